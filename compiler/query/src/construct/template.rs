//! What the template alone says of the output, whatever the pattern matches.

use lsh_rdf::vocab::{rdf, rdfs};
use lsh_shacl::{Const, Logic, Target};

use super::{Slot, Transformation};
use crate::triple::Position;

impl Transformation {
    /// The predicates that the output can have, unless the template has a variable in that position.
    pub fn predicates(&self) -> Option<Vec<Const>> {
        let mut predicates = Vec::new();
        for triple in &self.triples {
            let Slot::Const(predicate) = triple.predicate else { return None };
            predicates.push(predicate);
        }
        Some(predicates)
    }

    /// Whether every node of `target` in the output is a blank node that the template creates.
    pub fn creates_all(&self, target: Target, logic: &mut Logic) -> bool {
        let (predicate, position) = match target {
            Target::Node(_) | Target::Where(_) | Target::Selected(_) => return false,
            Target::Class(_) => (logic.constant(rdf::TYPE), Position::Subject),
            Target::SubjectsOf(predicate) => (predicate, Position::Subject),
            Target::ObjectsOf(predicate) => (predicate, Position::Object),
        };
        let has_subclasses = self.emitting(logic.constant(rdfs::SUB_CLASS_OF)).next().is_some();
        self.emitting(predicate).map(|index| self.triples[index]).all(|triple| {
            let gives_other_class = match (target, triple.object) {
                (Target::Class(class), Slot::Const(given)) => given != class && !has_subclasses,
                _ => false,
            };
            gives_other_class || triple[position].is_blank()
        })
    }
}
