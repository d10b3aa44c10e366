//! The constraints and targets that lsh does not evaluate. They are recognised, so that no verdict
//! passes over them in silence.

use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::vocab::{SH, rdf};
use lsh_rdf::{Graph, TermId};
use oxrdf::{Literal, NamedNode};

use super::lint::uses;
use super::{Reader, ShapesGraph};
use crate::skipped::{Effect, Regime, Skipped};
use crate::{Component, ShapeId};

pub const DASH: &str = "http://datashapes.org/dash#";

/// Properties of shapes that have one kind of effect, and are skipped for one reason.
struct Family {
    namespace: &'static str,
    names: &'static [&'static str],
    effect: fn(ShapeId) -> Effect,
    reason: &'static str,
}

const UNCHECKED_DASH: &str = "DASH constraints are checked only if their definitions are among the shapes";

const FAMILIES: [Family; 3] = [
    Family {
        namespace: SH,
        names: &["js"],
        effect: Effect::Constrains,
        reason: "JavaScript constraints are not checked",
    },
    Family {
        namespace: SH,
        names: &["values"],
        effect: Effect::ChangesValues,
        reason: "derived values are not computed",
    },
    Family {
        namespace: DASH,
        names: &[
            "closedByTypes",
            "coExistsWith",
            "hasValueIn",
            "hasValueWithClass",
            "nonRecursive",
            "reifiableBy",
            "rootClass",
            "singleLine",
            "stem",
            "subSetOf",
            "symmetric",
            "uniqueValueForClass",
            "uriStart",
        ],
        effect: Effect::Constrains,
        reason: UNCHECKED_DASH,
    },
];

/// The classes whose instances target themselves, outside SHACL.
const SHAPE_CLASSES: [(&str, &str); 1] = [(DASH, "ShapeClass")];

/// Whether `sh:name` is recognised here, and so no misspelling.
pub(super) fn is_unsupported_term(name: &str) -> bool {
    FAMILIES.iter().any(|family| family.namespace == SH && family.names.contains(&name))
}

fn id(graph: &ShapesGraph, namespace: &str, name: &str) -> TermId {
    graph.index.id(NamedNode::new_unchecked(format!("{namespace}{name}")).as_ref().into())
}

/// The nodes that are shapes because they have one of these properties or classes.
pub(super) fn subjects(graph: &ShapesGraph) -> Vec<TermId> {
    let mut subjects = Vec::new();
    for family in &FAMILIES {
        for name in family.names {
            let triples = graph.index.matching([None, Some(id(graph, family.namespace, name)), None]);
            subjects.extend(triples.map(|[subject, ..]| subject));
        }
    }
    for (namespace, name) in SHAPE_CLASSES {
        subjects.extend(graph.instances(id(graph, namespace, name)));
    }
    subjects
}

/// Why a constraint of SHACL Core with this value is not evaluated, if it is not.
pub(super) fn unsupported_value(
    graph: &ShapesGraph,
    component: &Component,
    value: TermId,
) -> Option<&'static str> {
    if *component == Component::NodeByExpression && graph.iri(value).is_none() {
        return Some("lsh checks it only if its value is the IRI of a shape");
    }
    if needs_dash(graph, component, value) { Some(UNCHECKED_DASH) } else { None }
}

/// Whether a constraint of SHACL Core with this value refers to a shape or a list of DASH that is not given.
fn needs_dash(graph: &ShapesGraph, component: &Component, value: TermId) -> bool {
    let is_undefined_in_dash = |node: TermId| {
        graph.iri(node).is_some_and(|iri| iri.as_str().starts_with(DASH))
            && graph.index.matching([Some(node), None, None]).next().is_none()
    };
    match component {
        Component::Node
        | Component::Not
        | Component::Property
        | Component::MemberShape
        | Component::SomeValue
        | Component::ReifierShape
        | Component::NodeByExpression => is_undefined_in_dash(value),
        Component::And | Component::Or | Component::Xone => {
            is_undefined_in_dash(value)
                || graph.list(value).unwrap_or_default().into_iter().any(is_undefined_in_dash)
        }
        _ => false,
    }
}

impl Reader<'_> {
    /// Records the unsupported parts of all active shapes, with one warning for each property.
    pub(super) fn skip_unsupported(&mut self) {
        let graph = self.graph;
        for family in &FAMILIES {
            for name in family.names {
                let predicate = id(graph, family.namespace, name);
                if !self.components.iter().any(|component| component.has_parameter(predicate)) {
                    let triples = graph.index.matching([None, Some(predicate), None]).collect();
                    self.skip_all(predicate, triples, family.effect, family.reason);
                }
            }
        }

        let rdf_type = graph.index.id(rdf::TYPE.into());
        for (namespace, name) in SHAPE_CLASSES {
            let class = id(graph, namespace, name);
            let mut triples: Vec<_> = graph.index.matching([None, Some(rdf_type), Some(class)]).collect();
            triples.retain(|&[shape, ..]| !graph.is_class(shape));
            self.skip_all(
                class,
                triples,
                Effect::Targets,
                "only an rdfs:Class or an owl:Class targets itself",
            );
        }

        self.skip_entailment();
    }

    /// A regime that validation applies gets no warning. It is skipped only by the verdicts that lack it.
    fn skip_entailment(&mut self) {
        let graph = self.graph;
        let simple = id(graph, "http://www.w3.org/ns/entailment/", "Simple");
        let mut unknown = Vec::new();
        for triple @ [.., regime] in graph.triples_with("entailment") {
            if Regime::of(regime, &graph.index).is_some() {
                let description = "sh:entailment is applied only when data from files is validated".into();
                let span = graph.span_of_triple(triple);
                self.skipped.push(Skipped { span, description, effect: Effect::Entails, triple });
            } else if regime != simple {
                unknown.push((triple, Effect::Entails));
            }
        }
        self.record(graph.shacl("entailment"), unknown, "lsh applies no regime but RDFS and sh:Rules");
    }

    fn skip_all(
        &mut self,
        term: TermId,
        triples: Vec<[TermId; 3]>,
        effect: fn(ShapeId) -> Effect,
        reason: &str,
    ) {
        let switched_off = self.graph.index.id(Literal::from(false).as_ref().into());
        let is_expression = term == self.graph.shacl("values");
        let mut effects = Vec::new();
        for triple @ [subject, _, value] in triples {
            let Some(shape) = self.order.id(subject) else {
                continue;
            };
            let is_off = (value == switched_off && !is_expression) || self.graph.is_deactivated(value);
            if !is_off && !self.graph.is_triple_deactivated(triple) && !self.shapes[shape.0].is_deactivated {
                effects.push((triple, effect(shape)));
            }
        }
        self.record(term, effects, reason);
    }

    fn record(&mut self, term: TermId, effects: Vec<([TermId; 3], Effect)>, reason: &str) {
        let graph = self.graph;
        let description =
            format!("{} is not evaluated: {reason}", graph.prefixes.show(graph.index.term(term)));
        let first = self.skipped.len();
        for (triple, effect) in effects {
            if let Effect::Constrains(shape) | Effect::ChangesValues(shape) = effect {
                self.shapes[shape.0].is_incomplete = true;
            }
            let span = graph.span_of_triple(triple);
            self.skipped.push(Skipped { span, description: description.clone(), effect, triple });
        }
        let added = &self.skipped[first..];
        if let Some(span) = added.iter().map(|skipped| skipped.span).min() {
            self.warnings.push(Diagnostic::new(Code::NotEvaluated, description).at(span, uses(added.len())));
        }
    }
}
