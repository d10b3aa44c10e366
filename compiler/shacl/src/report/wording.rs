//! Constraints and results in plain words.

use lsh_diagnostic::count;
use lsh_rdf::vocab::rdf;
use lsh_rdf::{Prefixes, TermId, is_resource};
use oxrdf::{Literal, Term};

use super::Reporter;
use crate::logic::{Comparison, Pair};
use crate::validate::{Evaluator, InternedResult, list_members, repeated};
use crate::{Axiom, Component, ConstraintId, Logic, ResultKind, Shape, Shapes};

const SHOWN_MEMBERS: usize = 5;
const SHOWN_VALUES: usize = 3;
const SHOWN_CHARACTERS: usize = 100;

/// The first `limit` of `items` as a list, which ends in `…` if there are more.
fn listed<T>(items: &[T], limit: usize, show: impl Fn(&T) -> String) -> String {
    let mut shown: Vec<String> = items.iter().take(limit).map(show).collect();
    if items.len() > limit {
        shown.push("…".into());
    }
    shown.join(", ")
}

/// A shape by its IRI, or else as a type.
fn show_shape(shape: &Shape, logic: &Logic, prefixes: &Prefixes) -> String {
    if shape.node.is_named_node() {
        prefixes.show(&shape.node)
    } else {
        format!("`{}`", logic.show(shape.conforms, prefixes))
    }
}

/// What a constraint asks for, such as "`:name` needs at least 1 value".
fn demand(shapes: &Shapes, logic: &Logic, prefixes: &Prefixes, id: ConstraintId) -> String {
    let constraint = &shapes[id];
    let path = shapes[id.shape].path.map(|path| logic.show_path(path, prefixes));
    let argument = match constraint.result_kind {
        ResultKind::Pair(_, _, other) => logic.show_path(other, prefixes),
        _ => listed(&constraint.arguments, SHOWN_MEMBERS, |term| prefixes.show(term)),
    };
    let choice = if constraint.arguments.len() > 1 { format!("one of {argument}") } else { argument.clone() };
    let number = match constraint.arguments.first() {
        Some(Term::Literal(literal)) => literal.value().parse().unwrap_or(0),
        _ => 0,
    };
    let nested =
        listed(&constraint.nested, SHOWN_MEMBERS, |&shape| show_shape(&shapes[shape], logic, prefixes));
    let subject = path.as_deref().unwrap_or("the node");
    let each = |words: String| match &path {
        Some(path) => format!("each value of {path} must {words}"),
        None => format!("the node must {words}"),
    };
    match &constraint.component {
        Component::MinCount => format!("{subject} needs at least {}", count(number, "value")),
        Component::MaxCount => format!("{subject} allows at most {}", count(number, "value")),
        Component::QualifiedMinCount => {
            format!("{subject} needs at least {} conforming to {nested}", count(number, "value"))
        }
        Component::QualifiedMaxCount => {
            format!("{subject} allows at most {} conforming to {nested}", count(number, "value"))
        }
        Component::HasValue if path.is_some() => format!("{subject} needs the value {argument}"),
        Component::HasValue => each(format!("be {argument}")),
        Component::UniqueLang => format!("{subject} allows one value in each language"),
        Component::Class => each(format!("be an instance of {choice}")),
        Component::Datatype if constraint.arguments.len() > 1 => {
            each(format!("be a valid literal of {choice}"))
        }
        Component::Datatype => each(format!("be a valid {argument}")),
        Component::NodeKind if constraint.arguments.len() > 1 => {
            each(format!("be of one of the kinds {argument}"))
        }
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
        Component::Not => each(format!("not conform to {nested}")),
        Component::Node | Component::NodeByExpression | Component::Property => {
            each(format!("conform to {nested}"))
        }
        Component::And => each(format!("conform to all of {nested}")),
        Component::Or => each(format!("conform to one of {nested}")),
        Component::Xone => each(format!("conform to exactly one of {nested}")),
        Component::Pair(Pair::SubsetOf) => each(format!("be a value of {argument} too")),
        Component::ReifierShape => {
            format!("each reifier of a triple with {subject} must conform to {nested}")
        }
        Component::ReificationRequired => format!("each triple with {subject} needs a reifier"),
        Component::SingleLine => each("have no line break".into()),
        Component::MemberShape => each(format!("be a list whose members conform to {nested}")),
        Component::MinListLength => each(format!("be a list of at least {}", count(number, "member"))),
        Component::MaxListLength => each(format!("be a list of at most {}", count(number, "member"))),
        Component::UniqueMembers if constraint.arguments == [Literal::from(true).into()] => {
            each("be a list in which no member is repeated".into())
        }
        Component::UniqueMembers => each("be a list".into()),
        Component::SomeValue => format!("{subject} needs a value conforming to {nested}"),
        Component::RootClass => each(format!("be {choice} or a subclass of it")),
        Component::UniqueValuesFor => {
            each(format!("differ from every other target in its values of {argument}"))
        }
        Component::Closed if constraint.arguments[0].is_named_node() => {
            each("have only the properties that the shapes declare for its types".into())
        }
        Component::Closed => each("have only the properties of its closed shape".into()),
        Component::Sparql => format!("{subject} must pass a SPARQL constraint"),
        Component::Expression => each("make an expression true".into()),
        Component::Custom(iri) => format!("{subject} must pass {}", prefixes.show(iri)),
    }
}

impl Axiom {
    /// The axiom in words, such as "for every :Student, :name needs at least 1 value".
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

    fn remark_on_types(&self, node: TermId) -> String {
        let types = self.graph.objects(node, self.graph.id(rdf::TYPE.into())).unwrap_or_default();
        if types.is_empty() {
            return ", which has no rdf:type".into();
        }
        let shown: Vec<String> = types.iter().take(SHOWN_VALUES).map(|&class| self.brief(class)).collect();
        format!(", a {}", shown.join(", "))
    }

    /// `node`, of which `component` asks to be some kind of list, and what matters about it.
    fn describe_list(&self, component: &Component, node: TermId) -> String {
        let mut shown = self.brief(node);
        let members = match list_members(self.graph, node) {
            Ok(Some(members)) => members,
            Ok(None) => return format!("{shown}, which is not a well-formed list"),
            Err(_) => return shown,
        };
        // The label of a blank node tells nobody which list is meant.
        if self.graph.term(node).is_blank_node() {
            let first = listed(&members, SHOWN_MEMBERS, |&member| self.brief(member));
            shown = format!("({first})");
        }
        if *component == Component::UniqueMembers {
            let repeats = listed(&repeated(&members), SHOWN_VALUES, |&member| self.brief(member));
            return format!("{shown}, a list that repeats {repeats}");
        }
        format!("{shown}, a list of {}", count(members.len(), "member"))
    }

    /// What the data has instead, such as "`:bob` has none".
    pub fn observed(&self, result: &InternedResult) -> String {
        let (shape, constraint) = (&self.shapes[result.constraint.shape], &self.shapes[result.constraint]);
        let focus = self.brief(result.focus);
        let Some(value) = result.value else {
            let Some(path) = shape.path else { return focus };
            let Ok(values) = Evaluator::new(self.logic, self.graph).values(path, result.focus) else {
                return focus;
            };
            if values.is_empty() {
                return format!("{focus} has none");
            }
            return format!(
                "{focus} has {}: {}",
                values.len(),
                listed(&values, SHOWN_VALUES, |&value| self.brief(value))
            );
        };
        let is_about_class = constraint.component == Component::Class && is_resource(self.graph.term(value));
        let described = if is_about_class {
            self.brief(value) + &self.remark_on_types(value)
        } else if constraint.component.is_about_list() {
            self.describe_list(&constraint.component, value)
        } else {
            self.brief(value)
        };
        match result.predicate {
            Some(predicate)
                if matches!(constraint.result_kind, ResultKind::Closed(_)) || shape.path.is_none() =>
            {
                format!("{focus} has {} {}", self.brief(predicate), self.brief(value))
            }
            _ if shape.path.is_none() && constraint.component == Component::UniqueValuesFor => {
                format!("{focus} has the same as {}", self.brief(value))
            }
            _ if shape.path.is_none() && value == result.focus => described,
            _ => format!("{focus} has {described}"),
        }
    }
}
