//! Atoms whose variables stand for unknown terms: unifying them, and reading them as a graph.

use lsh_shacl::{Const, Logic};

use crate::clause_index::ClauseIndex;
use crate::schema::{AllowedTerms, Atom, AtomTerm, SchemaPattern};
use crate::triple::TripleOf;

/// A closure stops at this many facts. That is sound, since nothing is concluded from a fact that it lacks.
const MAX_CLOSURE: usize = 500;

/// What a variable is known to be, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Term,
    /// An IRI or a blank node.
    Resource,
    Iri,
}

/// What RDF requires of each position of a triple.
const TRIPLE_SORTS: TripleOf<Sort> = TripleOf::new(Sort::Resource, Sort::Iri, Sort::Term);

/// No terms meet all that has been required of the variables.
pub struct Mismatch;

#[derive(Clone, Copy, Debug)]
enum Binding {
    Free(Sort),
    Bound(AtomTerm),
}

#[derive(Clone, Debug, Default)]
pub struct Substitution(Vec<Binding>);

fn sort_of(constant: Const, logic: &Logic) -> Sort {
    match logic.term(constant) {
        oxrdf::TermRef::NamedNode(_) => Sort::Iri,
        oxrdf::TermRef::BlankNode(_) => Sort::Resource,
        _ => Sort::Term,
    }
}

/// Moves the variables of a rule or a constraint onto fresh ones.
#[derive(Clone, Copy)]
pub struct Renaming {
    first: usize,
}

impl Renaming {
    pub fn variable(self, variable: usize) -> AtomTerm {
        AtomTerm::Variable(self.first + variable)
    }

    pub fn apply(self, atom: Atom) -> Atom {
        atom.map(|term| match term {
            AtomTerm::Variable(variable) => self.variable(variable),
            constant => constant,
        })
    }
}

impl Substitution {
    /// Makes `count` new variables.
    pub fn fresh(&mut self, count: usize) -> Renaming {
        let first = self.0.len();
        self.0.extend(std::iter::repeat_n(Binding::Free(Sort::Term), count));
        Renaming { first }
    }

    /// The constant or the free variable that `term` stands for.
    pub fn resolve(&self, mut term: AtomTerm) -> AtomTerm {
        while let AtomTerm::Variable(variable) = term
            && let Binding::Bound(next) = self.0[variable]
        {
            term = next;
        }
        term
    }

    pub fn resolve_atom(&self, atom: Atom) -> Atom {
        atom.map(|term| self.resolve(term))
    }

    pub fn sort(&self, term: AtomTerm, logic: &Logic) -> Sort {
        match self.resolve(term) {
            AtomTerm::Constant(constant) => sort_of(constant, logic),
            AtomTerm::Variable(variable) => match self.0[variable] {
                Binding::Free(sort) => sort,
                Binding::Bound(_) => unreachable!("a resolved variable is free"),
            },
        }
    }

    fn require(&mut self, term: AtomTerm, sort: Sort, logic: &Logic) -> Result<(), Mismatch> {
        let own = self.sort(term, logic);
        match self.resolve(term) {
            AtomTerm::Variable(variable) => self.0[variable] = Binding::Free(own.max(sort)),
            AtomTerm::Constant(_) if own < sort => return Err(Mismatch),
            AtomTerm::Constant(_) => {}
        }
        Ok(())
    }

    /// Requires `atom` to be a triple that RDF allows.
    pub fn require_triple(&mut self, atom: Atom, logic: &Logic) -> Result<(), Mismatch> {
        for (term, sort) in atom.zip(TRIPLE_SORTS) {
            self.require(term, sort, logic)?;
        }
        Ok(())
    }

    fn equate(&mut self, a: AtomTerm, b: AtomTerm, logic: &Logic) -> Result<(), Mismatch> {
        match (self.resolve(a), self.resolve(b)) {
            (a, b) if a == b => Ok(()),
            (free @ AtomTerm::Variable(variable), other) | (other, free @ AtomTerm::Variable(variable)) => {
                self.require(other, self.sort(free, logic), logic)?;
                self.0[variable] = Binding::Bound(other);
                Ok(())
            }
            _ => Err(Mismatch),
        }
    }

    pub fn unify(&mut self, left: Atom, right: Atom, logic: &Logic) -> Result<(), Mismatch> {
        for (a, b) in left.zip(right) {
            self.equate(a, b, logic)?;
        }
        Ok(())
    }

    /// Requires `atom` to be a triple that matches `pattern`.
    pub fn require_match(
        &mut self,
        atom: Atom,
        pattern: SchemaPattern,
        logic: &Logic,
    ) -> Result<(), Mismatch> {
        self.require_triple(atom, logic)?;
        for (term, admitted) in atom.zip(pattern) {
            match admitted {
                AllowedTerms::Only(constant) => self.equate(term, AtomTerm::Constant(constant), logic)?,
                AllowedTerms::NonLiteral => self.require(term, Sort::Resource, logic)?,
                AllowedTerms::Any => {}
            }
        }
        Ok(())
    }

    /// Adds to the resolved `facts` what `clauses` are sure to derive, whatever the variables stand for.
    pub fn close(&self, facts: &mut Vec<Atom>, clauses: &ClauseIndex<'_>, logic: &Logic) {
        let mut changed = !facts.is_empty();
        while changed && facts.len() < MAX_CLOSURE {
            changed = false;
            for clause in clauses.applying_to(facts) {
                for values in matches(&clause.body, facts, vec![None; clause.variables]) {
                    for atom in clause.head.iter().filter_map(|&atom| instantiate(atom, &values)) {
                        if self.is_triple(atom, logic) && !facts.contains(&atom) {
                            facts.push(atom);
                            changed = true;
                        }
                    }
                }
            }
        }
    }

    /// Whether RDF allows `atom`, whatever its variables stand for.
    fn is_triple(&self, atom: Atom, logic: &Logic) -> bool {
        atom.zip(TRIPLE_SORTS).into_iter().all(|(term, sort)| self.sort(term, logic) >= sort)
    }
}

/// The value of each variable of a rule or a constraint.
pub type Values = Vec<Option<AtomTerm>>;

/// The ways to extend `values` so that all of `body` is among `facts`, whose variables count as constants.
pub fn matches(body: &[Atom], facts: &[Atom], values: Values) -> Vec<Values> {
    let mut ways = vec![values];
    for &atom in body {
        let extended =
            ways.iter().flat_map(|values| facts.iter().filter_map(move |&fact| extend(values, atom, fact)));
        ways = extended.take(MAX_CLOSURE).collect();
    }
    ways
}

/// `values`, extended so that `atom` stands for `fact`, if they can be.
fn extend(values: &Values, atom: Atom, fact: Atom) -> Option<Values> {
    let mut values = values.clone();
    for (term, value) in atom.zip(fact) {
        let known = match term {
            AtomTerm::Variable(variable) => *values[variable].get_or_insert(value),
            constant => constant,
        };
        if known != value {
            return None;
        }
    }
    Some(values)
}

/// `atom` with its variables replaced, if they all have values.
fn instantiate(atom: Atom, values: &Values) -> Option<Atom> {
    let replaced = atom.map(|term| match term {
        AtomTerm::Variable(variable) => values[variable],
        constant => Some(constant),
    });
    replaced.transpose()
}
