//! The classes and properties that a program's shapes speak of.

use std::collections::BTreeSet;

use lsh_rdf::Prefixes;
use lsh_rdf::sparql::scan::{self, Token};
use lsh_shacl::{Component, Shapes, Target};
use lsh_syntax::unfinished::{Surroundings, surroundings};
use oxrdf::Term;

use crate::internal::CheckedProgram;

#[derive(Default)]
pub struct Terms<'a> {
    pub classes: BTreeSet<&'a str>,
    pub properties: BTreeSet<&'a str>,
}

impl<'a> Terms<'a> {
    pub fn of(program: &'a CheckedProgram) -> Self {
        let logic = &program.logic;
        let mut terms = Self::default();
        for shapes in all_shapes(program) {
            for &(subclass, superclass) in shapes.theory.hierarchy() {
                terms.classes.extend([logic.iri(subclass), logic.iri(superclass)]);
            }
            for (_, shape) in shapes.iter() {
                if let Some(path) = shape.path {
                    for predicate in logic.path(path).predicates() {
                        terms.properties.insert(logic.iri(predicate));
                    }
                }
                for target in &shape.targets {
                    match *target {
                        Target::Class(class) => terms.classes.extend([logic.iri(class)]),
                        Target::SubjectsOf(predicate) | Target::ObjectsOf(predicate) => {
                            terms.properties.insert(logic.iri(predicate));
                        }
                        _ => {}
                    }
                }
                for constraint in
                    shape.constraints.iter().filter(|constraint| constraint.component == Component::Class)
                {
                    for argument in &constraint.arguments {
                        if let Term::NamedNode(class) = argument {
                            terms.classes.insert(class.as_str());
                        }
                    }
                }
            }
        }
        // A class may be a blank node, which has no IRI.
        terms.classes.remove("");
        terms
    }
}

impl CheckedProgram {
    /// Whether `written` is the prefixed name or the IRI of a class that the shapes speak of.
    pub fn names_class(&self, written: &str) -> bool {
        expand(written, &self.prefixes).is_some_and(|iri| Terms::of(self).classes.contains(&*iri))
    }
}

/// The shapes of the data, and then those of each graph type.
pub fn all_shapes(program: &CheckedProgram) -> impl Iterator<Item = &Shapes> {
    std::iter::once(&*program.shapes).chain(program.graph_shapes.iter().map(|(_, shapes)| &**shapes))
}

/// The IRI that a prefixed name, or an IRI in angle brackets, stands for.
pub fn expand(written: &str, prefixes: &Prefixes) -> Option<String> {
    if let Some(rest) = written.strip_prefix('<') {
        return rest.strip_suffix('>').map(String::from);
    }
    let (prefix, local) = written.split_once(':')?;
    Some(format!("{}{}", prefixes.namespace(prefix)?, local.replace('\\', "")))
}

/// The program's prefixes, and those that a query around `offset` declares for itself.
pub fn prefixes_at(program: &CheckedProgram, text: &str, offset: usize) -> Prefixes {
    let mut prefixes = program.prefixes.clone();
    if let Surroundings::Query(sparql) = surroundings(text, offset) {
        let tokens: Vec<Token<'_>> = scan::tokens(&text[sparql]).collect();
        for declaration in tokens.windows(3) {
            if declaration[0].is_keyword("PREFIX")
                && let Some(prefix) = declaration[1].text.strip_suffix(':')
                && let Some(namespace) = expand(declaration[2].text, &Prefixes::default())
            {
                prefixes.declare(prefix, &namespace);
            }
        }
    }
    prefixes
}
