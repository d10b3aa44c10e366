//! Whether the arms of a `match` cover every value, by specialising a matrix of patterns column by column.
//!
//! Each row holds what is left of one arm. The values of the first column are split by constructor, and each
//! case continues with the rows that accept that constructor. A case with no rows left is a value that no arm
//! matches, and is written as a pattern for the error.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::xsd::Value;
use lsh_shacl::logic::Base;
use oxrdf::Term;
use rustc_hash::FxHashMap;

use super::pattern::{list_content, option_content};
use super::{Checker, Typed};
use crate::core::Pattern;
use crate::{Size, Type};

/// The problem is exponential at worst. Past this many matrices, a catch-all arm is asked for.
const MAX_MATRICES: usize = 100_000;

type Row<'p> = Vec<&'p Pattern>;

fn is_wildcard(pattern: &Pattern) -> bool {
    matches!(pattern, Pattern::Any | Pattern::Bind(_))
}

/// The head of a pattern that is no wildcard and no constant.
#[derive(Clone, Copy)]
enum Constructor {
    Some,
    None,
    Cons,
    Nil,
}

/// The rows that accept `constructor`, each with its first pattern replaced by that pattern's parts.
fn specialize<'p>(rows: &[Row<'p>], constructor: Constructor) -> Vec<Row<'p>> {
    let arity = match constructor {
        Constructor::None | Constructor::Nil => 0,
        Constructor::Some => 1,
        Constructor::Cons => 2,
    };
    let mut specialized = Vec::new();
    for row in rows {
        let mut opened: Row<'p> = match (row[0], constructor) {
            (Pattern::Any | Pattern::Bind(_), _) => vec![&Pattern::Any; arity],
            (Pattern::Some(content), Constructor::Some) => vec![content],
            (Pattern::Cons(parts), Constructor::Cons) => parts.iter().collect(),
            (Pattern::None, Constructor::None) | (Pattern::Nil, Constructor::Nil) => vec![],
            _ => continue,
        };
        opened.extend(&row[1..]);
        specialized.push(opened);
    }
    specialized
}

struct Coverage<'c, 'a> {
    checker: &'c mut Checker<'a>,
    span: Span,
    matrices: usize,
}

impl Checker<'_> {
    pub(super) fn check_coverage(&mut self, patterns: &[Pattern], subject: &Typed, span: Span) {
        let rows: Vec<Row<'_>> = patterns.iter().map(|pattern| vec![pattern]).collect();
        let mut coverage = Coverage { checker: self, span: subject.span, matrices: 0 };
        let Some(missing) = coverage.missing(&rows, std::slice::from_ref(&subject.ty)) else { return };
        let case =
            missing[0].strip_prefix('(').and_then(|inner| inner.strip_suffix(')')).unwrap_or(&missing[0]);
        let error = Diagnostic::new(Code::NonExhaustive, format!("this `match` has no arm for `{case}`"))
            .at(Span { end: subject.span.end, ..span }, "not every value is covered");
        self.report(error.help(format!("add `| {case} -> …` before `end`")));
    }
}

impl Coverage<'_, '_> {
    /// Finds values that no row matches, and writes a pattern for each column. It gives `None` if there are
    /// none.
    fn missing(&mut self, rows: &[Row<'_>], types: &[Type]) -> Option<Vec<String>> {
        self.matrices += 1;
        let has_catch_all = rows.iter().any(|row| row.iter().all(|pattern| is_wildcard(pattern)));
        if has_catch_all || types.iter().any(Type::is_vacuous) {
            return None;
        }
        if rows.is_empty() || self.matrices >= MAX_MATRICES {
            return Some(vec!["_".into(); types.len()]);
        }
        let (ty, rest) = types.split_first().expect("a row without columns is a catch-all");
        if rows.iter().any(|row| matches!(row[0], Pattern::Some(_) | Pattern::None)) {
            self.missing_option(rows, ty, rest)
        } else if rows.iter().any(|row| matches!(row[0], Pattern::Cons(_) | Pattern::Nil)) {
            self.missing_list(rows, ty, rest)
        } else {
            self.missing_constant(rows, ty, rest)
        }
    }

    fn missing_option(&mut self, rows: &[Row<'_>], ty: &Type, rest: &[Type]) -> Option<Vec<String>> {
        let some_rows = specialize(rows, Constructor::Some);
        if let Some(missing) = self.case("some", &some_rows, &[option_content(ty)?], rest) {
            return Some(missing);
        }
        let missing = self.case("none", &specialize(rows, Constructor::None), &[], rest)?;
        match ty {
            Type::Option(_, None) => Some(missing),
            Type::Option(_, Some(axioms)) => {
                self.checker.rely(axioms, self.span);
                None
            }
            // A node is `some` of itself.
            _ => None,
        }
    }

    fn missing_list(&mut self, rows: &[Row<'_>], ty: &Type, rest: &[Type]) -> Option<Vec<String>> {
        let cons_rows = specialize(rows, Constructor::Cons);
        if let Some(missing) = self.case("cons", &cons_rows, &list_content(ty)?, rest) {
            return Some(missing);
        }
        if !matches!(ty, Type::List(_, Size::Any)) {
            return None;
        }
        self.case("nil", &specialize(rows, Constructor::Nil), &[], rest)
    }

    fn missing_constant(&mut self, rows: &[Row<'_>], ty: &Type, rest: &[Type]) -> Option<Vec<String>> {
        // The rows are grouped in one pass, since an `sh:in` can have thousands of members and each its arm.
        let mut constants = Vec::new();
        let mut wildcards = Vec::new();
        let mut naming: FxHashMap<&Term, Vec<Row<'_>>> = FxHashMap::default();
        for row in rows {
            if let Pattern::Constant(term) = row[0] {
                constants.push(term);
                naming.entry(term).or_default().push(row[1..].to_vec());
            } else {
                wildcards.push(row[1..].to_vec());
            }
        }
        let mut otherwise = self.case("_", &wildcards, &[], rest)?;
        if let Some(unnamed) = self.value_outside(&constants, ty) {
            otherwise[0] = unnamed;
            return Some(otherwise);
        }
        for constant in constants {
            let Some(mut equal) = naming.remove(constant) else { continue };
            equal.extend_from_slice(&wildcards);
            if let Some(missing) = self.case(&self.checker.prefixes().show(constant), &equal, &[], rest) {
                return Some(missing);
            }
        }
        None
    }

    /// Continues with the values that `constructor` makes, whose parts have the types `parts`.
    fn case(
        &mut self,
        constructor: &str,
        rows: &[Row<'_>],
        parts: &[Type],
        rest: &[Type],
    ) -> Option<Vec<String>> {
        let mut missing = self.missing(rows, &[parts, rest].concat())?;
        let arguments: Vec<String> = missing.drain(..parts.len()).collect();
        let pattern = if parts.is_empty() {
            constructor.into()
        } else {
            format!("({constructor} {})", arguments.join(" "))
        };
        missing.insert(0, pattern);
        Some(missing)
    }

    /// A pattern for a value of `ty` that is none of `constants`. There may be no such value, as under `sh:in`.
    fn value_outside(&mut self, constants: &[&Term], ty: &Type) -> Option<String> {
        if constants.is_empty() {
            return Some("_".into());
        }
        let logic = &mut *self.checker.logic;
        let mut cases = Vec::new();
        if has_boolean(constants, true) && has_boolean(constants, false) {
            cases.push(logic.base(Base::Bool));
        }
        let listed: Vec<_> = constants.iter().map(|&term| logic.constant(term)).collect();
        cases.push(logic.one_of(listed));
        let covered = logic.or(cases);
        if self.checker.subtype(ty, &Type::Node(covered), self.span).is_ok() {
            return None;
        }
        let Some((scope, shape)) = ty.as_node() else { return Some("_".into()) };
        let example = self.checker.within(scope, |checker| checker.listed_value_outside(shape, covered));
        Some(example.unwrap_or_else(|| "_".into()))
    }
}

fn has_boolean(constants: &[&Term], wanted: bool) -> bool {
    constants
        .iter()
        .any(|term| matches!(Value::of_term(term.as_ref()), Value::Boolean(value) if value == wanted))
}
