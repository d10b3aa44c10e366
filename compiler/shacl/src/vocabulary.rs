//! The properties and classes that the shapes speak of, for telling a misspelling from a new word.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use lsh_diagnostic::closest;
use lsh_rdf::vocab::{RDF, RDFS};
use lsh_rdf::{Graph, Index, local_name};
use oxrdf::{NamedNodeRef, Term};

use crate::{Component, Constraint, Form, Logic, ResultKind, Shapes, Target};

/// The terms that every vocabulary has, by namespace and kind.
const BUILT_IN: [(&str, TermKind, &str); 5] = [
    (RDF, TermKind::Property, "type first rest value subject predicate object"),
    (RDF, TermKind::Class, "List Property Statement Bag Seq Alt"),
    (RDF, TermKind::Value, "nil langString HTML JSON XMLLiteral"),
    (
        RDFS,
        TermKind::Property,
        "label comment subClassOf subPropertyOf domain range member seeAlso isDefinedBy",
    ),
    (RDFS, TermKind::Class, "Class Resource Literal Datatype Container"),
];

/// What the shapes take a term for, or what the place of a term calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TermKind {
    Property,
    Class,
    /// A node that may be anything, as a member of `sh:in` or the subject of a pattern is.
    Value,
}

pub struct Vocabulary {
    graph: Arc<Index>,
    /// A term may have several kinds.
    kinds: BTreeMap<String, BTreeSet<TermKind>>,
}

impl Vocabulary {
    pub fn new(shapes: &Shapes, logic: &Logic) -> Self {
        let mut vocabulary = Self { graph: Arc::clone(&shapes.graph), kinds: BTreeMap::new() };
        for (namespace, kind, names) in BUILT_IN {
            for name in names.split(' ') {
                vocabulary.add(&format!("{namespace}{name}"), kind);
            }
        }
        let mut predicates = Vec::new();
        for (_, shape) in shapes.iter() {
            if let Some(path) = shape.path {
                predicates.extend(logic.path(path).predicates());
            }
            for &target in &shape.targets {
                let kind = match target {
                    Target::Class(_) => TermKind::Class,
                    Target::SubjectsOf(_) | Target::ObjectsOf(_) => TermKind::Property,
                    _ => TermKind::Value,
                };
                if let Some(term) = target.constant() {
                    vocabulary.add(logic.iri(term), kind);
                }
            }
            for constraint in &shape.constraints {
                if let ResultKind::Pair(_, _, other) = constraint.result_kind {
                    predicates.extend(logic.path(other).predicates());
                }
                vocabulary.add_arguments(constraint);
            }
        }
        // Shapes that were inferred have formulas, and no file.
        if shapes.graph.size() == 0 {
            for part in logic.subformulas(shapes.theory.axioms().map(|(_, axiom)| axiom.formula)) {
                match logic.form(part) {
                    Form::AtLeast(_, path, _) => predicates.extend(logic.path(*path).predicates()),
                    Form::Closed(allowed) => predicates.extend(allowed.iter()),
                    _ => {}
                }
            }
        }
        for predicate in predicates {
            vocabulary.add(logic.iri(predicate), TermKind::Property);
        }
        vocabulary
    }

    fn add(&mut self, iri: &str, kind: TermKind) {
        self.kinds.entry(iri.into()).or_default().insert(kind);
    }

    fn add_arguments(&mut self, constraint: &Constraint) {
        let kind = match constraint.component {
            Component::Class | Component::RootClass => TermKind::Class,
            Component::In | Component::HasValue => TermKind::Value,
            Component::UniqueValuesFor => TermKind::Property,
            _ => return,
        };
        for argument in &constraint.arguments {
            if let Term::NamedNode(iri) = argument {
                self.add(iri.as_str(), kind);
            }
        }
    }

    /// The known IRIs that could stand in place of `iri`, where a term of the kind `wanted` belongs.
    fn replacements(&self, iri: &str, wanted: TermKind) -> impl Iterator<Item = &str> {
        // Where the place does not tell a class from a property, the first letter does.
        let guessed = if local_name(iri).starts_with(char::is_uppercase) {
            TermKind::Class
        } else {
            TermKind::Property
        };
        let fitting = match wanted {
            TermKind::Property => [TermKind::Property; 2],
            TermKind::Class => [TermKind::Class, TermKind::Value],
            TermKind::Value => [guessed, TermKind::Value],
        };
        let terms =
            self.kinds.iter().filter(move |(_, kinds)| fitting.iter().any(|kind| kinds.contains(kind)));
        terms.map(|(known, _)| known.as_str())
    }

    pub fn is_known(&self, iri: &str) -> bool {
        if self.kinds.contains_key(iri) {
            return true;
        }
        let id = Some(self.graph.id(NamedNodeRef::new_unchecked(iri).into()));
        let is_subject = self.graph.matching([id, None, None]).next().is_some();
        is_subject || self.graph.matching([None, None, id]).next().is_some()
    }

    /// A known IRI of the `wanted` kind and the same namespace that the unknown `iri` nearly spells.
    pub fn misspelt(&self, iri: &str, wanted: TermKind) -> Option<String> {
        if self.is_known(iri) {
            return None;
        }
        let name = local_name(iri);
        let namespace = &iri[..iri.len() - name.len()];
        // Names that differ only in a number, such as :student1 and :student2, are no misspellings.
        let stem = |name: &str| name.trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
        let neighbours = self.replacements(iri, wanted).filter_map(|known| known.strip_prefix(namespace));
        let meant = closest(name, neighbours.filter(|known| stem(known) != stem(name)))?;
        Some(format!("{namespace}{meant}"))
    }

    /// A known IRI of the `wanted` kind with the name of the unknown `iri` in another namespace.
    pub fn namesake(&self, iri: &str, wanted: TermKind) -> Option<String> {
        if self.is_known(iri) {
            return None;
        }
        self.replacements(iri, wanted).find(|known| local_name(known) == local_name(iri)).map(String::from)
    }
}
