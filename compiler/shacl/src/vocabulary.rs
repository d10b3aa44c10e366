//! The properties and classes that the shapes speak of, for telling a misspelling from a new word.

use std::collections::BTreeSet;
use std::sync::Arc;

use lsh_diagnostic::closest;
use lsh_rdf::vocab::{RDF, RDFS};
use lsh_rdf::{Graph, Index, local_name};
use oxrdf::{NamedNodeRef, Term};

use crate::{Component, Form, Logic, ResultKind, Shapes};

const RDF_TERMS: &str = "type first rest nil value subject predicate object List Property Statement Bag Seq Alt langString HTML JSON XMLLiteral";
const RDFS_TERMS: &str = "label comment subClassOf subPropertyOf domain range member seeAlso isDefinedBy Class Resource Literal Datatype Container";

pub struct Vocabulary {
    graph: Arc<Index>,
    iris: BTreeSet<String>,
}

impl Vocabulary {
    pub fn new(shapes: &Shapes, logic: &Logic) -> Self {
        let mut iris = BTreeSet::new();
        for (namespace, names) in [(RDF, RDF_TERMS), (RDFS, RDFS_TERMS)] {
            iris.extend(names.split(' ').map(|name| format!("{namespace}{name}")));
        }
        let mut constants = Vec::new();
        for (_, shape) in shapes.iter() {
            if let Some(path) = shape.path {
                constants.extend(logic.path(path).predicates());
            }
            constants.extend(shape.targets.iter().filter_map(|target| target.constant()));
            for constraint in &shape.constraints {
                if let ResultKind::Pair(_, _, other) = constraint.result_kind {
                    constants.extend(logic.path(other).predicates());
                }
                if !matches!(
                    constraint.component,
                    Component::Class
                        | Component::In
                        | Component::HasValue
                        | Component::RootClass
                        | Component::UniqueValuesFor
                ) {
                    continue;
                }
                for argument in &constraint.arguments {
                    if let Term::NamedNode(iri) = argument {
                        iris.insert(iri.as_str().into());
                    }
                }
            }
        }
        // Shapes that were inferred have formulas, and no file.
        if shapes.graph.size() == 0 {
            for part in logic.subformulas(shapes.theory.axioms().map(|(_, axiom)| axiom.formula)) {
                match logic.form(part) {
                    Form::AtLeast(_, path, _) => constants.extend(logic.path(*path).predicates()),
                    Form::Closed(allowed) => constants.extend(allowed.iter()),
                    _ => {}
                }
            }
        }
        iris.extend(constants.into_iter().map(|constant| logic.iri(constant).into()));
        Self { graph: Arc::clone(&shapes.graph), iris }
    }

    pub fn is_known(&self, iri: &str) -> bool {
        if self.iris.contains(iri) {
            return true;
        }
        let id = Some(self.graph.id(NamedNodeRef::new_unchecked(iri).into()));
        let is_subject = self.graph.matching([id, None, None]).next().is_some();
        is_subject || self.graph.matching([None, None, id]).next().is_some()
    }

    /// A known IRI in the same namespace that the unknown `iri` nearly spells.
    pub fn misspelt(&self, iri: &str) -> Option<String> {
        if self.is_known(iri) {
            return None;
        }
        let name = local_name(iri);
        let namespace = &iri[..iri.len() - name.len()];
        // Names that differ only in a number, such as :student1 and :student2, are no misspellings.
        let stem = |name: &str| name.trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
        let neighbours = self.iris.iter().filter_map(|known| known.strip_prefix(namespace));
        let meant = closest(name, neighbours.filter(|known| stem(known) != stem(name)))?;
        Some(format!("{namespace}{meant}"))
    }

    /// A known IRI with the name of the unknown `iri` in another namespace.
    pub fn namesake(&self, iri: &str) -> Option<String> {
        if self.is_known(iri) {
            return None;
        }
        self.iris.iter().find(|known| local_name(known) == local_name(iri)).cloned()
    }
}
