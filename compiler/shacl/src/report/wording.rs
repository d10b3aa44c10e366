//! Constraints and results in plain words.

use lsh_diagnostic::count;
use lsh_rdf::vocab::rdf;
use lsh_rdf::{Prefixes, TermId};
use oxrdf::{Term, TermRef};

use super::Reporter;
use crate::logic::{Comparison, Pair};
use crate::validate::{Evaluator, InternedResult};
use crate::{Axiom, Component, ConstraintId, Logic, ResultKind, Shapes};

const SHOWN_MEMBERS: usize = 5;
const SHOWN_CHARACTERS: usize = 100;

fn listed(terms: &[Term], prefixes: &Prefixes) -> String {
    let shown: Vec<String> = terms.iter().take(SHOWN_MEMBERS).map(|term| prefixes.show(term)).collect();
    shown.join(", ") + if terms.len() > SHOWN_MEMBERS { ", …" } else { "" }
}

/// What a constraint asks for, such as "`:name` needs at least 1 value".
fn demand(shapes: &Shapes, logic: &Logic, prefixes: &Prefixes, id: ConstraintId) -> String {
    let constraint = &shapes[id];
    let path = shapes[id.shape].path.map(|path| logic.show_path(path, prefixes));
    let argument = listed(&constraint.arguments, prefixes);
    let number = constraint
        .arguments
        .first()
        .and_then(|it| if let Term::Literal(it) = it { it.value().parse().ok() } else { None })
        .unwrap_or(0);
    let nested = |at: usize| match &shapes[constraint.nested[at]] {
        shape if shape.node.is_named_node() => prefixes.show(&shape.node),
        shape => format!("`{}`", logic.show(shape.conforms, prefixes)),
    };
    let alternatives = || {
        (0..constraint.nested.len().min(SHOWN_MEMBERS)).map(nested).collect::<Vec<_>>().join(", ")
            + if constraint.nested.len() > SHOWN_MEMBERS { ", …" } else { "" }
    };
    let subject = path.clone().unwrap_or_else(|| "the node".into());
    let each = |words: String| {
        path.as_ref().map_or_else(
            || format!("the node must {words}"),
            |path| format!("each value of {path} must {words}"),
        )
    };
    match &constraint.component {
        Component::MinCount => format!("{subject} needs at least {}", count(number, "value")),
        Component::MaxCount => format!("{subject} allows at most {}", count(number, "value")),
        Component::QualifiedMinCount => {
            format!("{subject} needs at least {} conforming to {}", count(number, "value"), nested(0))
        }
        Component::QualifiedMaxCount => {
            format!("{subject} allows at most {} conforming to {}", count(number, "value"), nested(0))
        }
        Component::HasValue if path.is_some() => format!("{subject} needs the value {argument}"),
        Component::HasValue => each(format!("be {argument}")),
        Component::UniqueLang => format!("{subject} allows one value in each language"),
        Component::Class => each(format!("be an instance of {argument}")),
        Component::Datatype => each(format!("be a valid {argument}")),
        Component::NodeKind => each(format!("be of the kind {argument}")),
        Component::Range(Comparison::Above) => each(format!("be greater than {argument}")),
        Component::Range(Comparison::AtLeast) => each(format!("be at least {argument}")),
        Component::Range(Comparison::Below) => each(format!("be less than {argument}")),
        Component::Range(Comparison::AtMost) => each(format!("be at most {argument}")),
        Component::MinLength => each(format!("have at least {}", count(number, "character"))),
        Component::MaxLength => each(format!("have at most {}", count(number, "character"))),
        Component::Pattern => each(format!("match {argument}")),
        Component::LanguageIn => each(format!("be in one of the languages {argument}")),
        Component::In => each(format!("be one of ({argument})")),
        Component::Pair(Pair::Equals) => format!("{subject} must have the same values as {argument}"),
        Component::Pair(Pair::Disjoint) => format!("{subject} must share no value with {argument}"),
        Component::Pair(Pair::LessThan) => each(format!("be less than each value of {argument}")),
        Component::Pair(Pair::LessThanOrEquals) => each(format!("be at most each value of {argument}")),
        Component::Not => each(format!("not conform to {}", nested(0))),
        Component::Node | Component::Property => each(format!("conform to {}", nested(0))),
        Component::And => each(format!("conform to all of {}", alternatives())),
        Component::Or => each(format!("conform to one of {}", alternatives())),
        Component::Xone => each(format!("conform to exactly one of {}", alternatives())),
        Component::Closed => each("have only the properties of its closed shape".into()),
        Component::Sparql => format!("{subject} must pass a SPARQL constraint"),
        Component::Custom(iri) => format!("{subject} must pass {}", prefixes.show(iri)),
    }
}

impl Axiom {
    /// Such as "for every :Student, :name needs at least 1 value".
    pub fn describe(&self, shapes: &Shapes, logic: &Logic, prefixes: &Prefixes) -> String {
        let route: String =
            self.route.iter().map(|&path| format!(", at each {}", logic.show_path(path, prefixes))).collect();
        format!(
            "for {}{route}, {}",
            self.target.describe(logic, prefixes),
            demand(shapes, logic, prefixes, self.constraint)
        )
    }
}

impl Reporter<'_> {
    pub fn demand(&self, id: ConstraintId) -> String {
        demand(self.shapes, self.logic, self.prefixes, id)
    }

    fn brief(&self, id: TermId) -> String {
        let text = self.prefixes.show(self.graph.term(id));
        match text.char_indices().nth(SHOWN_CHARACTERS) {
            Some((end, _)) if self.graph.term(id).is_literal() => format!("{}…", &text[..end]),
            _ => text,
        }
    }

    /// What the data has instead, such as "`:bob` has none".
    pub fn observed(&self, result: &InternedResult) -> String {
        let (shape, constraint) = (&self.shapes[result.constraint.shape], &self.shapes[result.constraint]);
        let focus = self.brief(result.focus);
        let Some(value) = result.value else {
            let values = shape
                .path
                .and_then(|path| Evaluator::new(self.logic, self.graph).values(path, result.focus).ok());
            return match values.as_deref() {
                None => focus,
                Some([]) => format!("{focus} has none"),
                Some(values) => {
                    let shown: Vec<String> = values.iter().take(3).map(|&it| self.brief(it)).collect();
                    format!(
                        "{focus} has {}: {}{}",
                        values.len(),
                        shown.join(", "),
                        if values.len() > 3 { ", …" } else { "" }
                    )
                }
            };
        };
        let remark = match (&constraint.component, self.graph.term(value)) {
            (Component::Class, TermRef::NamedNode(_) | TermRef::BlankNode(_)) => {
                match self.graph.objects(value, self.graph.id(rdf::TYPE.into())).unwrap_or_default()[..] {
                    [] => ", which has no rdf:type".into(),
                    ref types => format!(
                        ", a {}",
                        types.iter().take(3).map(|&it| self.brief(it)).collect::<Vec<_>>().join(", ")
                    ),
                }
            }
            _ => String::new(),
        };
        match result.predicate {
            Some(predicate)
                if matches!(constraint.result_kind, ResultKind::Closed(_)) || shape.path.is_none() =>
            {
                format!("{focus} has {} {}", self.brief(predicate), self.brief(value))
            }
            _ if shape.path.is_none() && value == result.focus => format!("{focus}{remark}"),
            _ => format!("{focus} has {}{remark}", self.brief(value)),
        }
    }
}
