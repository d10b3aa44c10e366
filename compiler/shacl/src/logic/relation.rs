//! Relations between nodes that no path expresses, and the RDF lists that one of them is about.

use std::sync::Arc;

use lsh_rdf::Path;
use lsh_rdf::vocab::{REIFIES, rdf};

use super::{Const, Form, Formula, Logic, PathId};

/// How a node leads to other nodes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// From a well-formed list to each member that it has more than once.
    RepeatedMember,
    /// From a node that has a value of some of these predicates, to each other node that has the same values of
    /// all of them.
    SameValues(Arc<[Const]>),
    /// From a node to the reifiers of its triples with this predicate.
    Reifier(Const),
    /// From a node to each value of this predicate whose triple has no reifier.
    UnreifiedValue(Const),
}

impl Logic {
    /// Some node to which `relation` leads meets `shape`.
    pub fn related(&mut self, relation: Relation, shape: Formula) -> Formula {
        if shape == Formula::FALSE {
            return Formula::FALSE;
        }
        // Whoever asks which predicates a relation reads has no way to add a constant.
        match relation {
            Relation::RepeatedMember => {
                self.list_members();
            }
            Relation::SameValues(_) => {}
            Relation::Reifier(_) | Relation::UnreifiedValue(_) => {
                self.constant(REIFIES);
            }
        }
        self.intern(Form::Related(relation, shape))
    }

    /// The predicates of the triples that decide where `relation` leads.
    pub fn predicates_of(&self, relation: &Relation) -> Vec<Const> {
        let known = |iri: oxrdf::NamedNodeRef<'_>| {
            self.find_constant(iri.into()).expect("a relation is built together with its predicates")
        };
        match relation {
            Relation::RepeatedMember => vec![known(rdf::FIRST), known(rdf::REST)],
            Relation::SameValues(predicates) => predicates.to_vec(),
            &Relation::Reifier(predicate) | &Relation::UnreifiedValue(predicate) => {
                vec![predicate, known(REIFIES)]
            }
        }
    }

    /// The path `rdf:rest*`, from a list to its cells and to `rdf:nil`.
    pub fn list_tails(&mut self) -> PathId {
        let rest = self.constant(rdf::REST);
        self.intern_path(Path::ZeroOrMore(Path::Forward(rest).into()))
    }

    /// The path `rdf:rest*/rdf:first`.
    pub fn list_members(&mut self) -> PathId {
        let tails = self.list_tails();
        let first = self.constant(rdf::FIRST);
        self.intern_path(Path::sequence([self.path(tails).clone(), Path::Forward(first)]))
    }

    /// The node is a SHACL list. Each cell has one `rdf:rest`, so a list that reaches `rdf:nil` has no cycle.
    pub fn list(&mut self) -> Formula {
        let is_nil = self.is(rdf::NIL);
        let mut end = vec![is_nil];
        let mut cell = vec![!is_nil];
        for predicate in [rdf::FIRST, rdf::REST] {
            let predicate = self.constant(predicate);
            let step = self.step(predicate);
            let has_value = self.some(step, Formula::TRUE);
            end.push(!has_value);
            cell.extend([has_value, self.at_most(1, step, Formula::TRUE)]);
        }
        let options = [self.and(end), self.and(cell)];
        let tail = self.or(options);
        let tails = self.list_tails();
        let parts = [self.every(tails, tail), self.some(tails, is_nil)];
        let list = self.and(parts);
        self.name_built_in(list, "[a list]");
        list
    }

    /// The node is a SHACL list, and meets `condition`.
    pub(crate) fn list_with(&mut self, condition: Formula) -> Formula {
        let list = self.list();
        self.and([list, condition])
    }

    /// A list has at least `length` members. It has one tail more than that, which is `rdf:nil`.
    pub(crate) fn min_list_length(&mut self, length: u64) -> Formula {
        if length == 0 {
            return Formula::TRUE;
        }
        let tails = self.list_tails();
        self.at_least(length.saturating_add(1), tails, Formula::TRUE)
    }
}
