//! The properties and classes that the shapes speak of, for telling a misspelling from a new word.

use std::collections::BTreeSet;
use std::sync::Arc;

use lsh_diagnostic::closest;
use lsh_rdf::vocab::{RDF, RDFS};
use lsh_rdf::{Graph, Index, local_name};
use oxrdf::{NamedNodeRef, Term};

use crate::{Component, Form, Logic, Shapes, Target};

const RDF_TERMS: &str = "type first rest nil value subject predicate object List Property Statement Bag Seq Alt langString HTML JSON XMLLiteral";
const RDFS_TERMS: &str = "label comment subClassOf subPropertyOf domain range member seeAlso isDefinedBy Class Resource Literal Datatype Container";

pub struct Vocabulary {
    graph: Arc<Index>,
    iris: BTreeSet<String>,
}

impl Vocabulary {
    pub fn new(shapes: &Shapes, logic: &Logic) -> Self {
        let standard = [(RDF, RDF_TERMS), (RDFS, RDFS_TERMS)]
            .into_iter()
            .flat_map(|(namespace, names)| names.split(' ').map(move |name| format!("{namespace}{name}")));
        let mut iris: BTreeSet<String> = standard.collect();
        for (_, shape) in shapes.iter() {
            let targeted = shape.targets.iter().map(
                |&(Target::Node(it) | Target::Class(it) | Target::SubjectsOf(it) | Target::ObjectsOf(it))| it,
            );
            iris.extend(
                shape
                    .path
                    .iter()
                    .flat_map(|&path| logic.path(path).predicates())
                    .chain(targeted)
                    .map(|it| logic.iri(it).into()),
            );
            let naming = shape.constraints.iter().filter(|it| {
                matches!(
                    it.component,
                    Component::Class | Component::In | Component::HasValue | Component::Pair(_)
                )
            });
            iris.extend(naming.flat_map(|it| &it.arguments).filter_map(|it| {
                if let Term::NamedNode(iri) = it { Some(iri.as_str().into()) } else { None }
            }));
        }
        // Shapes that were inferred have formulas, and no file.
        let stated = shapes.theory.axioms().filter(|_| shapes.graph.size() == 0).map(|(_, it)| it.formula);
        for part in logic.subformulas(stated) {
            let named = match logic.form(part) {
                Form::AtLeast(_, path, _) => logic.path(*path).predicates(),
                Form::Closed(allowed) => allowed.to_vec(),
                _ => vec![],
            };
            iris.extend(named.into_iter().map(|it| logic.iri(it).into()));
        }
        Self { graph: Arc::clone(&shapes.graph), iris }
    }

    pub fn is_known(&self, iri: &str) -> bool {
        let graph = &*self.graph;
        let id = || Some(graph.id(NamedNodeRef::new_unchecked(iri).into()));
        self.iris.contains(iri)
            || [[id(), None, None], [None, None, id()]]
                .into_iter()
                .any(|pattern| graph.matching(pattern).next().is_some())
    }

    /// A known IRI in the same namespace that the unknown `iri` nearly spells.
    pub fn misspelt(&self, iri: &str) -> Option<String> {
        let name = local_name(iri);
        let namespace = &iri[..iri.len() - name.len()];
        // Names that differ only in a number, such as :student1 and :student2, are siblings.
        let stem = |name: &str| name.trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
        let siblings =
            self.iris.iter().filter_map(|it| it.strip_prefix(namespace)).filter(|it| stem(it) != stem(name));
        (!self.is_known(iri))
            .then(|| closest(name, siblings))
            .flatten()
            .map(|meant| format!("{namespace}{meant}"))
    }

    /// A known IRI with the name of the unknown `iri` in another namespace.
    pub fn namesake(&self, iri: &str) -> Option<String> {
        self.iris.iter().find(|it| local_name(it) == local_name(iri) && !self.is_known(iri)).cloned()
    }
}
