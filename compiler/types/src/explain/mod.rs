//! Type errors in the user's terms: which node, which property, which shape, and what to do.

mod graph;
mod mismatch;
mod projection;

use lsh_diagnostic::Diagnostic;
use lsh_diagnostic::Verdict;
use lsh_rdf::Path;
use lsh_rdf::xsd::Value;
use lsh_reason::{Example, Reasoner};
use lsh_shacl::logic::Base;
use lsh_shacl::{Component, Form, Formula, PathId};
pub(crate) use projection::Unproved;

use crate::Checker;

/// Finding a counterexample costs far more than a failed proof, so only the first errors get one.
const MAX_EXAMPLES: usize = 20;
const MAX_EXAMPLE_LINES: usize = 10;

impl Checker<'_> {
    /// The nodes of `shape`, such as "a :Student" or "a value of :advisor".
    fn noun(&mut self, shape: Formula) -> String {
        let summary = Reasoner::for_programs(self.logic, &self.shapes.theory).summarize(shape);
        let first = if self.logic.has_name(summary) { summary } else { self.logic.conjuncts(summary)[0] };
        let is_vague = matches!(self.logic.as_base(first), Some(Base::Node | Base::Iri | Base::Literal));
        let origin = self.origin(shape).filter(|_| is_vague);
        let name = match self.logic.form(first) {
            Form::Class(class) if !first.is_negated() => self.prefixes().show(self.logic.term(*class)),
            Form::OneOf(members) if members.len() == 1 && !first.is_negated() => {
                return self.prefixes().show(self.logic.term(members[0]));
            }
            _ if let Some((path, _)) = origin => {
                format!("value of {}", self.logic.show_path(path, self.prefixes()))
            }
            _ if self.logic.has_name(first) => self.logic.show(first, self.prefixes()),
            _ => return "this node".into(),
        };
        with_article(&name)
    }

    /// If `shape` says that its nodes are values of a property: that path, and the shape of their owners.
    fn origin(&mut self, shape: Formula) -> Option<(PathId, Formula)> {
        let (back, owner) =
            self.logic.conjuncts(shape).into_iter().find_map(|part| match *self.logic.form(part) {
                Form::AtLeast(1, back, owner)
                    if !part.is_negated() && !matches!(self.logic.path(back), Path::Forward(_)) =>
                {
                    Some((back, owner))
                }
                _ => None,
            })?;
        Some((self.logic.inverse(back), owner))
    }

    /// A term that meets `shape` and not `covered`, if it is one that an `sh:in` lists, or a boolean.
    pub(crate) fn listed_value_outside(&mut self, shape: Formula, covered: Formula) -> Option<String> {
        let Verdict::No(example) =
            Reasoner::for_programs(self.logic, &self.shapes.theory).contains(shape, covered)
        else {
            return None;
        };
        let is_named = |term: &oxrdf::Term| {
            self.shapes
                .iter()
                .flat_map(|(_, it)| &it.constraints)
                .any(|it| it.component == Component::In && it.arguments.contains(term))
        };
        let is_boolean = matches!(Value::of_term(example.focus.as_ref()), Value::Boolean(_));
        (is_named(&example.focus) || is_boolean).then(|| self.prefixes().show(&example.focus))
    }

    /// Adds to `error` a graph in which a node meets `found` and not `needed`, or why there is none to show.
    fn with_example(
        &mut self,
        error: Diagnostic,
        found: Formula,
        needed: Formula,
        failing: &str,
    ) -> (Diagnostic, Option<Example>) {
        if self.output.diagnostics.len() >= MAX_EXAMPLES {
            return (error, None);
        }
        match Reasoner::for_programs(self.logic, &self.shapes.theory).contains(found, needed) {
            Verdict::Yes(_) => {
                (error.note("it may follow from constraints that a program cannot rely on"), None)
            }
            Verdict::Unknown(reason) => {
                (error.note(format!("lsh can neither prove nor refute it: {reason}")), None)
            }
            Verdict::No(example) => {
                let (focus, (_, turtle)) =
                    (self.prefixes().show(&example.focus), example.turtle(self.prefixes()));
                let note = match turtle.is_empty() {
                    true => format!("for example, {focus} {failing} in the empty graph"),
                    false => format!(
                        "this graph conforms to the shapes, yet {focus} {failing}:\n  {}",
                        excerpt(&turtle)
                    ),
                };
                (error.note(note), Some(example))
            }
        }
    }
}

/// The first lines of `turtle`, to stand indented in a note.
fn excerpt(turtle: &str) -> String {
    let mut lines: Vec<&str> = turtle.lines().take(MAX_EXAMPLE_LINES + 1).collect();
    lines.iter_mut().skip(MAX_EXAMPLE_LINES).for_each(|line| *line = "…");
    if lines.is_empty() { "(the empty graph)".into() } else { lines.join("\n  ") }
}

/// "a :Student", "an :age".
fn with_article(name: &str) -> String {
    let spoken = name.trim_start_matches([':', '`']).to_lowercase();
    let starts_with_vowel = spoken.starts_with(['a', 'e', 'i', 'o', 'u'])
        && !spoken.starts_with("uni")
        && !spoken.starts_with("us");
    format!("{} {name}", if starts_with_vowel { "an" } else { "a" })
}
