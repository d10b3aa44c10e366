//! Predicates whose triples are the same in the input and the output. A shape that mentions only such
//! predicates means the same in both.

use lsh_rdf::vocab::rdfs;
use lsh_shacl::{Const, Form, Formula};

use super::prover::Prover;
use super::scenario::Scenario;
use super::suppose::Emission;
use crate::facts::Fact;
use crate::support::{Support, all_of};

/// How the triples of one predicate in the output relate to those in the input.
#[derive(Clone, Debug)]
pub struct Copying {
    /// The proof that each triple of the output is in the input.
    pub adds_nothing: Support,
    /// The proof that each triple of the input is in the output. It is sought only if nothing is added.
    loses_nothing: Support,
}

impl Prover<'_> {
    pub(super) fn copying(&mut self, predicate: Const) -> Copying {
        if let Some(known) = self.copies.get(&predicate) {
            return known.clone();
        }
        let adds_nothing = self.adds_nothing(predicate);
        let loses_nothing = if adds_nothing.is_some() { self.loses_nothing(predicate) } else { None };
        self.copies.entry(predicate).or_insert(Copying { adds_nothing, loses_nothing }).clone()
    }

    fn adds_nothing(&mut self, predicate: Const) -> Support {
        let path = self.logic.step(predicate);
        let mut axioms = Vec::new();
        for triple in self.query.emitting(predicate) {
            for Emission { scenario, nodes } in self.emissions(&Scenario::default(), triple, Some(predicate))
            {
                let copied = Fact::Edge(scenario.find(nodes.subject), path, scenario.find(nodes.object));
                if !scenario.facts.contains(&copied) {
                    return None;
                }
                axioms.extend(scenario.axioms);
            }
        }
        Some(axioms)
    }

    fn loses_nothing(&mut self, predicate: Const) -> Support {
        let mut input = Scenario::default();
        let subject = input.fresh();
        let object = input.fresh();
        input.facts.push(Fact::Edge(subject, self.logic.step(predicate), object));
        self.has_triple(&input, subject, predicate, object)
    }

    /// Proves that `shape` means the same in the output as in the input.
    pub(super) fn is_unchanged(&mut self, shape: Formula) -> Support {
        let mut axioms = Vec::new();
        for predicate in self.predicates_read_by(shape)? {
            let Copying { adds_nothing, loses_nothing } = self.copying(predicate);
            axioms.extend(all_of([adds_nothing, loses_nothing])?);
        }
        Some(axioms)
    }

    /// The predicates on which `shape` depends, or `None` if it may depend on any.
    fn predicates_read_by(&mut self, shape: Formula) -> Option<Vec<Const>> {
        let mut predicates = Vec::new();
        for part in self.logic.subformulas([shape]) {
            match self.logic.form(part).clone() {
                Form::Class(_) => predicates.extend([self.rdf_type, self.logic.constant(rdfs::SUB_CLASS_OF)]),
                Form::AtLeast(_, path, _) | Form::UniqueLang(path) => {
                    predicates.extend(self.logic.path(path).predicates())
                }
                Form::Pair(_, path, other) => {
                    predicates.extend(self.logic.path(path).predicates());
                    predicates.extend(self.logic.path(other).predicates());
                }
                Form::Related(relation, _) => predicates.extend(self.logic.predicates_of(&relation)),
                Form::Closed(_) | Form::InGraph | Form::Sparql(_) => return None,
                _ => {}
            }
        }
        Some(predicates)
    }
}
