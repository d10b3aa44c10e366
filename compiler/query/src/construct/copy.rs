//! Predicates whose triples are the same in the input and the output. A shape about those alone is unchanged.

use lsh_rdf::vocab::rdfs;
use lsh_shacl::{Const, Form, Formula};

use super::prove::Prover;
use super::scenario::Scenario;
use crate::expression::{Support, all};
use crate::facts::Fact;

#[derive(Clone, Debug)]
pub struct Copying {
    /// Why each of its triples in the output is one of the input,
    pub adds_nothing: Support,
    /// and if so, why the converse holds.
    loses_nothing: Support,
}

impl Prover<'_> {
    pub(super) fn copying(&mut self, predicate: Const) -> Copying {
        if let Some(known) = self.copies.get(&predicate) {
            return known.clone();
        }
        let (path, mut input) = (self.logic.step(predicate), Scenario::default());
        let ways = self
            .query
            .emitting(predicate)
            .flat_map(|it| self.emitted(&input, it, Some(predicate), None, &[]));
        let adds_nothing = all(ways.map(|(way, [from, _, to])| {
            way.facts.contains(&Fact::Edge(way.find(from), path, way.find(to))).then_some(way.axioms)
        }));
        let [from, to] = [input.fresh(), input.fresh()];
        input.facts.push(Fact::Edge(from, path, to));
        let loses_nothing = adds_nothing.as_ref().and_then(|_| self.has_triple(&input, from, predicate, to));
        self.copies.entry(predicate).or_insert(Copying { adds_nothing, loses_nothing }).clone()
    }

    /// Why `shape` means the same in the output as in the input.
    pub(super) fn is_unchanged(&mut self, shape: Formula) -> Support {
        let mut predicates = Vec::new();
        for part in self.logic.subformulas([shape]) {
            predicates.extend(match self.logic.form(part).clone() {
                Form::Class(_) => vec![self.rdf_type, self.logic.constant(rdfs::SUB_CLASS_OF)],
                Form::AtLeast(_, path, _) | Form::UniqueLang(path) => self.logic.path(path).predicates(),
                Form::Pair(_, path, other) => [self.logic.path(path).predicates(), vec![other]].concat(),
                Form::Closed(_) | Form::Sparql(_) => return None,
                _ => vec![],
            });
        }
        all(predicates.into_iter().map(|predicate| {
            let Copying { adds_nothing, loses_nothing } = self.copying(predicate);
            all([adds_nothing, loses_nothing])
        }))
    }
}
