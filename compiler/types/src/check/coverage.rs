//! Whether the arms of a `match` cover every value, by specialising a matrix of patterns column by column.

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

fn is_wild(pattern: &Pattern) -> bool {
    matches!(pattern, Pattern::Any | Pattern::Bind(_))
}

/// The rows that `parts` accepts, with their first pattern replaced by its `arity` parts.
fn specialize<'p>(
    rows: &[Row<'p>],
    arity: usize,
    parts: impl Fn(&'p Pattern) -> Option<Row<'p>>,
) -> Vec<Row<'p>> {
    let open = |row: &Row<'p>| {
        Some(
            [if is_wild(row[0]) { vec![&Pattern::Any; arity] } else { parts(row[0])? }, row[1..].to_vec()]
                .concat(),
        )
    };
    rows.iter().filter_map(open).collect()
}

struct Coverage<'c, 'a> {
    checker: &'c mut Checker<'a>,
    span: Span,
    matrices: usize,
}

impl Checker<'_> {
    pub(super) fn check_coverage(&mut self, patterns: &[Pattern], subject: &Typed, span: Span) {
        let rows: Vec<Row<'_>> = patterns.iter().map(|pattern| vec![pattern]).collect();
        if let Some(missing) = (Coverage { checker: self, span: subject.span, matrices: 0 })
            .missing(&rows, std::slice::from_ref(&subject.ty))
        {
            let case =
                missing[0].strip_prefix('(').and_then(|it| it.strip_suffix(')')).unwrap_or(&missing[0]);
            let error = Diagnostic::new(Code::NonExhaustive, format!("this `match` has no arm for `{case}`"))
                .at(Span { end: subject.span.end, ..span }, "not every value is covered");
            self.report(error.help(format!("add `| {case} -> …` before `end`")));
        }
    }
}

impl Coverage<'_, '_> {
    /// A value for each column that no row matches.
    fn missing(&mut self, rows: &[Row<'_>], types: &[Type]) -> Option<Vec<String>> {
        self.matrices += 1;
        if rows.iter().any(|row| row.iter().all(|it| is_wild(it))) || types.iter().any(Type::is_vacuous) {
            return None;
        }
        let Some((ty, rest)) =
            types.split_first().filter(|_| !rows.is_empty() && self.matrices < MAX_MATRICES)
        else {
            return Some(vec!["_".into(); types.len()]);
        };
        let has = |test: fn(&Pattern) -> bool| rows.iter().any(|row| test(row[0]));
        if has(|it| matches!(it, Pattern::Some(_) | Pattern::None)) {
            let some =
                specialize(
                    rows,
                    1,
                    |it| if let Pattern::Some(inner) = it { Some(vec![inner]) } else { None },
                );
            let none = specialize(rows, 0, |it| matches!(it, Pattern::None).then(Vec::new));
            return self.case("some", &some, &[option_content(ty)?], rest).or_else(|| {
                let missing =
                    self.case("none", &none, &[], rest).filter(|_| matches!(ty, Type::Option(..)))?;
                let Type::Option(_, Some(axioms)) = ty else { return Some(missing) };
                self.checker.rely(axioms, self.span);
                None
            });
        }
        if has(|it| matches!(it, Pattern::Cons(_) | Pattern::Nil)) {
            let cons = specialize(rows, 2, |it| {
                if let Pattern::Cons(parts) = it { Some(parts.iter().collect()) } else { None }
            });
            let nil = specialize(rows, 0, |it| matches!(it, Pattern::Nil).then(Vec::new));
            let may_be_empty = matches!(ty, Type::List(_, Size::Any));
            return self
                .case("cons", &cons, &list_content(ty)?, rest)
                .or_else(|| may_be_empty.then(|| self.case("nil", &nil, &[], rest))?);
        }
        let mut otherwise = self.case("_", &specialize(rows, 0, |_| None), &[], rest)?;
        let constants: Vec<&Term> = rows
            .iter()
            .filter_map(|row| if let Pattern::Constant(term) = row[0] { Some(term) } else { None })
            .collect();
        if let Err(unnamed) = self.cover(&constants, ty) {
            otherwise[0] = unnamed;
            return Some(otherwise);
        }
        // The rows are grouped in one pass, since an `sh:in` can have thousands of members and each its arm.
        let mut wildcards = Vec::new();
        let mut naming: FxHashMap<&Term, Vec<Row<'_>>> = FxHashMap::default();
        for row in rows {
            match row[0] {
                Pattern::Constant(term) => naming.entry(term).or_default().push(row[1..].to_vec()),
                _ => wildcards.push(row[1..].to_vec()),
            }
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

    fn case(
        &mut self,
        constructor: &str,
        rows: &[Row<'_>],
        parts: &[Type],
        rest: &[Type],
    ) -> Option<Vec<String>> {
        let mut missing = self.missing(rows, &[parts, rest].concat())?;
        let arguments: Vec<String> = missing.drain(..parts.len()).collect();
        missing.insert(
            0,
            if parts.is_empty() {
                constructor.into()
            } else {
                format!("({constructor} {})", arguments.join(" "))
            },
        );
        Some(missing)
    }

    /// Whether every value of `ty` equals one of `constants`, as `sh:in` can guarantee. If not, one that
    /// does not, or `_`.
    fn cover(&mut self, constants: &[&Term], ty: &Type) -> Result<(), String> {
        let logic = &mut *self.checker.logic;
        let has_boolean = |wanted| {
            constants
                .iter()
                .any(|it| matches!(Value::of_term(it.as_ref()), Value::Boolean(value) if value == wanted))
        };
        let booleans = (has_boolean(true) && has_boolean(false)).then(|| logic.base(Base::Bool));
        let listed: Vec<_> = constants.iter().map(|&term| logic.constant(term)).collect();
        let listed = logic.one_of(listed);
        let covered = logic.or(booleans.into_iter().chain([listed]));
        if !constants.is_empty() && self.checker.subtype(ty, &Type::Node(covered), self.span).is_ok() {
            return Ok(());
        }
        let Some((home, shape)) = ty.as_node() else { return Err("_".into()) };
        Err(self
            .checker
            .within(home, |checker| checker.listed_value_outside(shape, covered))
            .filter(|_| !constants.is_empty())
            .unwrap_or_else(|| "_".into()))
    }
}
