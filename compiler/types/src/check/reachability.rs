//! Arms of a `match` that the arms above them leave no value for.
//!
//! The values are split by constructor, column by column, and in each case the first row left is reached. What
//! the shapes guarantee plays no part: an arm for `none` stays welcome when a property becomes required.

use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::xsd::Value;
use lsh_shacl::logic::Base;
use lsh_syntax::ast::{self, Expr, Name, PatternKind};
use oxrdf::Term;
use rustc_hash::FxHashMap;

use super::Checker;
use super::pattern::{intended_word, list_content, option_content};
use crate::Type;
use crate::core::Pattern;

/// The problem is exponential at worst. After this many rows, the arms in doubt count as reached.
const MAX_ROWS: usize = 1_000_000;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Constructor<'p> {
    None,
    Some,
    Nil,
    Cons,
    Boolean(bool),
    /// An integer or a decimal, by its shortest digits.
    Number(String),
    Term(&'p Term),
}

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Option,
    List,
    Constant,
}

impl<'p> Constructor<'p> {
    /// The head of `pattern`. A pattern that matches anything has none.
    fn of(pattern: &'p Pattern) -> Option<Self> {
        Some(match pattern {
            Pattern::Any | Pattern::Bind(_) => return None,
            Pattern::None => Self::None,
            Pattern::Some(_) => Self::Some,
            Pattern::Nil => Self::Nil,
            Pattern::Cons(_) => Self::Cons,
            Pattern::Constant(term) => match Value::of_term(term.as_ref()) {
                Value::Boolean(value) => Self::Boolean(value),
                Value::Number(number) if let Some(digits) = number.canonical() => Self::Number(digits),
                _ => Self::Term(term),
            },
        })
    }

    fn family(&self) -> Family {
        match self {
            Self::None | Self::Some => Family::Option,
            Self::Nil | Self::Cons => Family::List,
            Self::Boolean(_) | Self::Number(_) | Self::Term(_) => Family::Constant,
        }
    }

    /// The types of what this constructor holds in a value of `ty`.
    fn part_types(&self, ty: &Type) -> Vec<Type> {
        match self {
            Self::Some => vec![option_content(ty).unwrap_or(Type::Error)],
            Self::Cons => list_content(ty).unwrap_or([Type::Error, Type::Error]).into(),
            _ => vec![],
        }
    }
}

struct Row<'p> {
    arm: usize,
    patterns: Vec<&'p Pattern>,
}

impl<'p> Row<'p> {
    fn matches_anything(&self) -> bool {
        self.patterns.iter().all(|pattern| matches!(pattern, Pattern::Any | Pattern::Bind(_)))
    }

    /// The row with its first pattern replaced by that pattern's `arity` parts.
    fn opened(&self, arity: usize) -> Row<'p> {
        let mut patterns = match self.patterns[0] {
            Pattern::Some(content) => vec![&**content],
            Pattern::Cons(parts) => parts.iter().collect(),
            _ => vec![&Pattern::Any; arity],
        };
        patterns.extend(&self.patterns[1..]);
        Row { arm: self.arm, patterns }
    }
}

struct Reachability {
    boolean: Type,
    is_reached: Vec<bool>,
    rows_visited: usize,
}

impl Reachability {
    fn visit(&mut self, mut rows: &[Row<'_>], types: &[Type]) {
        if let Some(last) = rows.iter().position(Row::matches_anything) {
            rows = &rows[..=last];
        }
        self.rows_visited += rows.len();
        if rows.len() <= 1 || self.rows_visited > MAX_ROWS {
            return self.reach_all(rows);
        }
        let mut cases: FxHashMap<Constructor<'_>, Vec<usize>> = FxHashMap::default();
        let mut wildcards = Vec::new();
        for (position, row) in rows.iter().enumerate() {
            match Constructor::of(row.patterns[0]) {
                Some(constructor) => cases.entry(constructor).or_default().push(position),
                None => wildcards.push(position),
            }
        }
        // A node can be matched as an option, as a list and as a constant, and those cases overlap.
        let families: Vec<Family> = cases.keys().map(Constructor::family).collect();
        if families.windows(2).any(|pair| pair[0] != pair[1]) {
            return self.reach_all(rows);
        }
        let is_complete = match families.first() {
            Some(Family::Option | Family::List) => cases.len() == 2,
            _ => {
                cases.contains_key(&Constructor::Boolean(true))
                    && cases.contains_key(&Constructor::Boolean(false))
                    && types[0] == self.boolean
            }
        };
        for (constructor, mut positions) in cases {
            positions.extend(&wildcards);
            positions.sort_unstable();
            self.visit_case(rows, &positions, constructor.part_types(&types[0]), &types[1..]);
        }
        if !is_complete {
            self.visit_case(rows, &wildcards, vec![], &types[1..]);
        }
    }

    fn visit_case(&mut self, rows: &[Row<'_>], positions: &[usize], parts: Vec<Type>, rest: &[Type]) {
        let opened: Vec<Row<'_>> =
            positions.iter().map(|&position| rows[position].opened(parts.len())).collect();
        self.visit(&opened, &[&parts, rest].concat());
    }

    fn reach_all(&mut self, rows: &[Row<'_>]) {
        for row in rows {
            self.is_reached[row.arm] = true;
        }
    }
}

/// The variables that `pattern` binds.
fn binders<'p>(pattern: &'p ast::Pattern, found: &mut Vec<&'p Name>) {
    match &pattern.kind {
        PatternKind::Name(name, parts) if parts.is_empty() => {
            if !matches!(name.text.as_str(), "_" | "none") {
                found.push(name);
            }
        }
        PatternKind::Name(_, parts) | PatternKind::List(parts) => {
            for part in parts {
                binders(part, found);
            }
        }
        PatternKind::Constant(_) | PatternKind::Error => {}
    }
}

fn has_syntax_error(pattern: &ast::Pattern) -> bool {
    match &pattern.kind {
        PatternKind::Name(_, parts) | PatternKind::List(parts) => parts.iter().any(has_syntax_error),
        PatternKind::Constant(_) => false,
        PatternKind::Error => true,
    }
}

impl Checker<'_> {
    /// Warns of each arm that no value reaches. `patterns` are the elaborated patterns of `arms`.
    pub(super) fn check_reachability(
        &mut self,
        arms: &[(ast::Pattern, Expr)],
        patterns: &[Pattern],
        subject: &Type,
    ) {
        if arms.iter().any(|(pattern, _)| has_syntax_error(pattern)) {
            return;
        }
        let rows: Vec<Row<'_>> =
            patterns.iter().enumerate().map(|(arm, pattern)| Row { arm, patterns: vec![pattern] }).collect();
        let boolean = Type::Node(self.logic.base(Base::Bool));
        let mut search = Reachability { boolean, is_reached: vec![false; arms.len()], rows_visited: 0 };
        search.visit(&rows, std::slice::from_ref(subject));
        let is_reached = search.is_reached;

        // The variable in an earlier arm that is most likely the mistake.
        let mut culprit: Option<&Name> = None;
        for (arm, (pattern, _)) in arms.iter().enumerate() {
            if !is_reached[arm] {
                self.report(unreachable_arm(pattern, culprit));
                continue;
            }
            let mut names = Vec::new();
            binders(pattern, &mut names);
            if let Some(name) = names.iter().find(|name| intended_word(&name.text).is_some()) {
                culprit = Some(name);
            } else if culprit.is_none() && matches!(patterns[arm], Pattern::Bind(_)) {
                culprit = names.first().copied();
            }
        }
    }
}

fn unreachable_arm(pattern: &ast::Pattern, culprit: Option<&Name>) -> Diagnostic {
    let warning = Diagnostic::new(Code::UnreachableArm, "this arm can never be reached")
        .at(pattern.span, "the arms above match every value that this does");
    let Some(name) = culprit else { return warning };
    warning
        .at(name.span, format!("`{}` is a new variable, so it matches anything", name.text))
        .did_you_mean(name.span, intended_word(&name.text))
}
