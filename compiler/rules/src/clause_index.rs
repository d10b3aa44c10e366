//! Finding the few clauses that bear on a triple, among the thousands that large shapes have.

use indexmap::IndexSet;
use lsh_shacl::Const;
use rustc_hash::FxHashMap;

use crate::Clause;
use crate::schema::Atom;

/// The predicate and the object of an atom, as far as they are constants.
type Key = (Option<Const>, Option<Const>);

#[derive(Default)]
pub struct ClauseIndex<'a> {
    /// Each distinct clause. The other fields hold positions in this, so that the order of the rules is kept.
    clauses: IndexSet<&'a Clause>,
    /// The clauses by the predicate of each atom of their heads. `None` stands for a variable.
    by_head: FxHashMap<Option<Const>, Vec<usize>>,
    /// The exact clauses, by the first atom of their bodies.
    by_premise: FxHashMap<Key, Vec<usize>>,
}

impl<'a> ClauseIndex<'a> {
    pub fn add(&mut self, clause: &'a Clause) {
        let (position, is_new) = self.clauses.insert_full(clause);
        if !is_new {
            return;
        }
        for atom in &clause.head {
            self.by_head.entry(atom.predicate.constant()).or_default().push(position);
        }
        if clause.is_exact {
            let key = clause.body.first().map(key_of).unwrap_or_default();
            self.by_premise.entry(key).or_default().push(position);
        }
    }

    /// The clauses that may derive `goal`, whose variables stand for any term.
    pub fn deriving(&self, goal: Atom) -> Vec<&'a Clause> {
        let Some(predicate) = goal.predicate.constant() else {
            return self.clauses.iter().copied().collect();
        };
        self.at([Some(predicate), None].iter().filter_map(|key| self.by_head.get(key)))
    }

    /// The exact clauses whose bodies may be among `facts`, whose variables match no constant.
    pub fn applying_to(&self, facts: &[Atom]) -> Vec<&'a Clause> {
        let mut keys = IndexSet::new();
        for (predicate, object) in facts.iter().map(key_of) {
            keys.extend([(predicate, object), (predicate, None), (None, object), (None, None)]);
        }
        self.at(keys.iter().filter_map(|key| self.by_premise.get(key)))
    }

    fn at<'p>(&self, lists: impl Iterator<Item = &'p Vec<usize>>) -> Vec<&'a Clause> {
        let mut positions: Vec<usize> = lists.flatten().copied().collect();
        positions.sort_unstable();
        positions.dedup();
        positions.into_iter().map(|position| self.clauses[position]).collect()
    }
}

fn key_of(atom: &Atom) -> Key {
    (atom.predicate.constant(), atom.object.constant())
}
