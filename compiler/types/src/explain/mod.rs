//! Type errors in the user's terms: which node, which property, which shape, and what to do.

mod example;
mod graph;
mod interpolation;
mod label;
mod mismatch;
mod projection;

pub(crate) use example::SelectQuery;
use lsh_diagnostic::{Diagnostic, Verdict};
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
/// A suggested repair writes `x` in place of an expression that is longer than this.
const MAX_QUOTED_BYTES: usize = 30;

impl Checker<'_> {
    /// A phrase for the nodes of `shape`, such as "a :Student" or "a value of :advisor".
    fn noun(&mut self, shape: Formula) -> String {
        let summary = Reasoner::for_programs(self.logic, &self.shapes.theory).summarize(shape);
        let first = if self.logic.has_name(summary) { summary } else { self.logic.conjuncts(summary)[0] };
        let is_vague = matches!(self.logic.as_base(first), Some(Base::Node | Base::Iri | Base::Literal));
        let origin = self.origin(shape);
        let name = match self.logic.form(first) {
            Form::Class(class) if !first.is_negated() => self.prefixes().show(self.logic.term(*class)),
            Form::OneOf(members) if members.len() == 1 && !first.is_negated() => {
                return self.prefixes().show(self.logic.term(members[0]));
            }
            _ if is_vague && let Some((path, _)) = origin => {
                format!("value of {}", self.logic.show_path(path, self.prefixes()))
            }
            _ if self.logic.has_name(first) => self.logic.show(first, self.prefixes()),
            _ => return "this node".into(),
        };
        with_article(&name)
    }

    /// The path and the shape of the owners, if `shape` says that its nodes are the values of a property.
    fn origin(&mut self, shape: Formula) -> Option<(PathId, Formula)> {
        for part in self.logic.conjuncts(shape) {
            if let Form::AtLeast(1, backward, owner) = *self.logic.form(part)
                && !part.is_negated()
                && !matches!(self.logic.path(backward), Path::Forward(_))
            {
                return Some((self.logic.inverse(backward), owner));
            }
        }
        None
    }

    /// A term that meets `shape` and not `covered`, if it is one that an `sh:in` lists, or a boolean.
    pub(crate) fn listed_value_outside(&mut self, shape: Formula, covered: Formula) -> Option<String> {
        let Verdict::No(example) =
            Reasoner::for_programs(self.logic, &self.shapes.theory).contains(shape, covered)
        else {
            return None;
        };
        let mut constraints = self.shapes.iter().flat_map(|(_, shape)| &shape.constraints);
        let is_listed = constraints.any(|constraint| {
            constraint.component == Component::In && constraint.arguments.contains(&example.focus)
        });
        let is_boolean = matches!(Value::of_term(example.focus.as_ref()), Value::Boolean(_));
        if is_listed || is_boolean { Some(self.prefixes().show(&example.focus)) } else { None }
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
        let passing = self.passing_filters(found);
        match Reasoner::for_programs(self.logic, &self.shapes.theory).contains(passing, needed) {
            // That no node which is known to pass the filters fails says nothing of the others.
            Verdict::Yes(_) if passing != found => (error, None),
            Verdict::Yes(_) => {
                (error.note("it may follow from constraints that a program cannot rely on"), None)
            }
            Verdict::Unknown(reason) => {
                (error.note(format!("lsh can neither prove nor refute it: {reason}")), None)
            }
            Verdict::No(example) => {
                let focus = self.prefixes().show(&example.focus);
                let (_, turtle) = example.turtle(self.prefixes());
                let note = if turtle.is_empty() {
                    format!("for example, {focus} {failing} in the empty graph")
                } else {
                    format!(
                        "this graph conforms to the shapes, yet {focus} {failing}:\n  {}",
                        excerpt(&turtle)
                    )
                };
                (error.note(note), Some(example))
            }
        }
    }
}

/// The first lines of `turtle`, to stand indented in a note.
fn excerpt(turtle: &str) -> String {
    let mut lines: Vec<&str> = turtle.lines().take(MAX_EXAMPLE_LINES + 1).collect();
    if let Some(first_omitted) = lines.get_mut(MAX_EXAMPLE_LINES) {
        *first_omitted = "…";
    }
    if lines.is_empty() { "(the empty graph)".into() } else { lines.join("\n  ") }
}

/// Puts the indefinite article before `name`, as in "a :Student" and "an :age".
fn with_article(name: &str) -> String {
    let spoken = name.trim_start_matches([':', '`']).to_lowercase();
    let starts_with_vowel = spoken.starts_with(['a', 'e', 'i', 'o', 'u'])
        && !spoken.starts_with("uni")
        && !spoken.starts_with("us");
    format!("{} {name}", if starts_with_vowel { "an" } else { "a" })
}
