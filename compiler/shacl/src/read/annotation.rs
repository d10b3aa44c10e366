//! What the reifiers of a constraint's triples say of that one constraint: its severity, its messages, and whether
//! it is deactivated.

use lsh_rdf::TermId;
use oxrdf::NamedNode;

use super::{Reader, ShapesGraph, ill_formed};
use crate::{Component, Constraint};

impl ShapesGraph {
    /// Whether a reifier of `triple` deactivates the constraint that the triple belongs to.
    pub fn is_triple_deactivated(&self, triple: [TermId; 3]) -> bool {
        self.reifiers(triple).iter().any(|&reifier| self.is_deactivated(reifier))
    }

    /// Whether a reifier gives some constraint of `shape` the severity Violation.
    pub fn has_annotated_violation(&self, shape: TermId) -> bool {
        let mut reifiers =
            self.index.matching([Some(shape), None, None]).flat_map(|triple| self.reifiers(triple));
        reifiers.any(|&reifier| self.values(reifier, "severity").contains(&self.shacl("Violation")))
    }

    /// The triple that declares a constraint of `component`, and those of its further parameters.
    pub fn constraint_triples(&self, triple: [TermId; 3], component: &Component) -> Vec<[TermId; 3]> {
        let [shape, ..] = triple;
        let mut triples = vec![triple];
        for name in component.further_parameters() {
            triples.extend(self.values(shape, name).iter().map(|&value| [shape, self.shacl(name), value]));
        }
        triples
    }
}

impl Reader<'_> {
    /// Whether one of `triples`, which make up a constraint, is annotated as deactivated.
    pub(super) fn is_switched_off(&mut self, triples: &[[TermId; 3]]) -> bool {
        let graph = self.graph;
        let mut is_off = false;
        for &reifier in triples.iter().flat_map(|&triple| graph.reifiers(triple)) {
            is_off |= self.flag(reifier, "deactivated");
        }
        is_off
    }

    /// Gives `constraint`, which `triples` make up, its severity and any messages of its own.
    pub(super) fn annotate(&mut self, triples: &[[TermId; 3]], constraint: &mut Constraint) {
        let graph = self.graph;
        let [node, ..] = triples[0];
        let shape = self.order.id(node).expect("the subject of a constraint is a shape");
        let reifiers: Vec<TermId> =
            triples.iter().flat_map(|&triple| graph.reifiers(triple)).copied().collect();
        let own_severity = self.annotated_severity(&reifiers, &constraint.component);
        constraint.severity = own_severity.unwrap_or_else(|| self.shapes[shape.0].severity.clone());
        let messages: Vec<_> = reifiers.iter().flat_map(|&reifier| graph.messages(reifier)).collect();
        if !messages.is_empty() {
            constraint.messages = messages;
        }
    }

    fn annotated_severity(&mut self, reifiers: &[TermId], component: &Component) -> Option<NamedNode> {
        let graph = self.graph;
        let mut stated = Vec::new();
        for &reifier in reifiers {
            stated.extend(graph.values(reifier, "severity").iter().map(|&severity| (reifier, severity)));
        }
        let &(reifier, severity) = stated.first()?;
        let error = match graph.iri(severity) {
            _ if *component == Component::Property => ill_formed(
                "a property shape reports its results with its own severity",
                "move the sh:severity into the property shape",
            ),
            Some(iri) if stated.iter().all(|&(_, other)| other == severity) => return Some(iri.into_owned()),
            _ => ill_formed(
                "a constraint has one severity, an IRI",
                "write sh:Violation, sh:Warning or sh:Info",
            ),
        };
        // The constraint is still checked, so its shape lacks nothing.
        let was_incomplete = self.is_incomplete;
        self.ignore("this sh:severity", graph.span(reifier, "severity", severity), error);
        self.is_incomplete = was_incomplete;
        None
    }
}
