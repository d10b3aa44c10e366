//! The relations that are no paths, as circuits over the variables of the triples.

use lsh_rdf::vocab::{REIFIES, rdf};
use lsh_rdf::{Path, triple_of, triple_term};
use lsh_shacl::Const;
use lsh_shacl::logic::Relation;
use oxrdf::{NamedNodeRef, Term};

use super::{Encoding, complement};
use crate::sat::Lit;

impl Encoding<'_> {
    /// For each term, whether `relation` leads to it from `node`.
    pub(super) fn related(&mut self, relation: &Relation, node: usize) -> Vec<Lit> {
        let nodes = 0..self.signature.terms.len();
        match relation {
            Relation::RepeatedMember => nodes.map(|member| self.is_repeated(member, node)).collect(),
            Relation::SameValues(key) => nodes.map(|other| self.have_same_values(key, node, other)).collect(),
            &Relation::Reifier(predicate) => {
                let mut reifiers = Vec::new();
                for reifier in nodes.clone() {
                    let mut options = Vec::new();
                    for value in nodes.clone() {
                        let both = [
                            self.edge(node, predicate, value),
                            self.reifies(reifier, node, predicate, value),
                        ];
                        options.push(self.circuit.and(both));
                    }
                    reifiers.push(self.circuit.or(options));
                }
                reifiers
            }
            &Relation::UnreifiedValue(predicate) => {
                let mut values = Vec::new();
                for value in nodes.clone() {
                    let mut conditions = vec![self.edge(node, predicate, value)];
                    conditions
                        .extend(nodes.clone().map(|reifier| !self.reifies(reifier, node, predicate, value)));
                    values.push(self.circuit.and(conditions));
                }
                values
            }
        }
    }

    /// Whether `reifier` reifies a triple. The triple term is not among the terms, so no path leads to it.
    fn reifies(&mut self, reifier: usize, subject: usize, predicate: Const, object: usize) -> Lit {
        let terms = &self.signature.terms;
        let triple = triple_of([terms[subject].as_ref(), self.logic.term(predicate), terms[object].as_ref()]);
        match triple.map(triple_term) {
            Some(Ok(term)) if !self.is_too_large() => {
                let reifies = self.triple(reifier, REIFIES.into(), term);
                // By a second triple, whatever forbids `rdf:reifies` sees that the reifier has it.
                let seen = self.row(&Path::Forward(self.predicate(REIFIES)), reifier);
                self.circuit.solver.add(seen.iter().copied().chain([!reifies]));
                reifies
            }
            _ => !self.circuit.yes,
        }
    }

    fn predicate(&self, iri: NamedNodeRef<'_>) -> Const {
        self.logic.find_constant(iri.into()).expect("a relation is built together with its predicates")
    }

    /// Whether two cells of `list` have `member`. That the list is well-formed is left to the validator.
    fn is_repeated(&mut self, member: usize, list: usize) -> Lit {
        let cells = self.row(&Path::ZeroOrMore(Path::Forward(self.predicate(rdf::REST)).into()), list);
        let holders = self.row(&Path::Backward(self.predicate(rdf::FIRST)), member);
        let both = cells.iter().zip(holders.iter()).map(|(&a, &b)| self.circuit.and([a, b])).collect();
        self.circuit.at_least(2, both)
    }

    fn have_same_values(&mut self, key: &[Const], node: usize, other: usize) -> Lit {
        if node == other || self.is_too_large() {
            return !self.circuit.yes;
        }
        let mut values = Vec::new();
        let mut conditions = Vec::new();
        for &predicate in key {
            let own = self.row(&Path::Forward(predicate), node);
            let others = self.row(&Path::Forward(predicate), other);
            values.extend(own.iter());
            conditions.push(self.no_pair(&own, &complement(&others), Term::eq));
            conditions.push(self.no_pair(&complement(&own), &others, Term::eq));
        }
        conditions.push(self.circuit.or(values));
        self.circuit.and(conditions)
    }

    pub(super) fn in_graph(&mut self, node: usize) -> Lit {
        let mut triples = vec![!self.closed(&[], node)];
        let mut predicates = self.signature.predicates.clone();
        if self.signature.has_class_terms {
            predicates.extend([self.signature.rdf_type, self.signature.subclass_of]);
        }
        for predicate in predicates {
            triples.extend(self.row(&Path::Backward(predicate), node).iter());
        }
        self.circuit.or(triples)
    }
}
