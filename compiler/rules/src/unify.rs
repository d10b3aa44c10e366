//! Atoms whose variables stand for unknown terms: unifying them, and reading them as a graph.

use lsh_shacl::{Const, Logic};

use crate::Clause;
use crate::schema::{Argument, Atom, Pattern, Place};

/// A closure stops here. It is only ever used for what it has.
const MAX_CLOSURE: usize = 500;

/// What a variable is known to be, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Term,
    /// An IRI or a blank node.
    Resource,
    Iri,
}

const POSITIONS: [Sort; 3] = [Sort::Resource, Sort::Iri, Sort::Term];

#[derive(Clone, Copy, Debug)]
enum Binding {
    Free(Sort),
    Bound(Argument),
}

#[derive(Clone, Debug, Default)]
pub struct Substitution(Vec<Binding>);

fn sort_of(constant: Const, logic: &Logic) -> Sort {
    match logic.term(constant) {
        oxrdf::TermRef::NamedNode(_) => Sort::Iri,
        oxrdf::TermRef::BlankNode(_) => Sort::Resource,
        oxrdf::TermRef::Literal(_) => Sort::Term,
    }
}

impl Substitution {
    /// Makes `count` variables, and gives the function that moves an atom's variables onto them.
    pub fn fresh(&mut self, count: usize) -> impl Fn(Atom) -> Atom + use<> {
        let first = self.0.len();
        self.0.extend(std::iter::repeat_n(Binding::Free(Sort::Term), count));
        move |atom| {
            atom.map(|it| if let Argument::Variable(at) = it { Argument::Variable(first + at) } else { it })
        }
    }

    pub fn resolve(&self, mut argument: Argument) -> Argument {
        while let Argument::Variable(at) = argument
            && let Binding::Bound(next) = self.0[at]
        {
            argument = next;
        }
        argument
    }

    pub fn resolved(&self, atom: &Atom) -> Atom {
        atom.map(|it| self.resolve(it))
    }

    pub fn sort(&self, argument: Argument, logic: &Logic) -> Sort {
        match self.resolve(argument) {
            Argument::Term(constant) => sort_of(constant, logic),
            Argument::Variable(at) => {
                if let Binding::Free(sort) = self.0[at] {
                    sort
                } else {
                    Sort::Term
                }
            }
        }
    }

    fn require(&mut self, argument: Argument, sort: Sort, logic: &Logic) -> Option<()> {
        let own = self.sort(argument, logic);
        match self.resolve(argument) {
            Argument::Variable(at) => self.0[at] = Binding::Free(own.max(sort)),
            Argument::Term(_) => (own >= sort).then_some(())?,
        }
        Some(())
    }

    /// Supposes that `atom` is a triple that RDF allows.
    pub fn make_triple(&mut self, atom: &Atom, logic: &Logic) -> Option<()> {
        atom.iter().zip(POSITIONS).try_for_each(|(&it, sort)| self.require(it, sort, logic))
    }

    fn equate(&mut self, a: Argument, b: Argument, logic: &Logic) -> Option<()> {
        match (self.resolve(a), self.resolve(b)) {
            (a, b) if a == b => Some(()),
            (free @ Argument::Variable(at), other) | (other, free @ Argument::Variable(at)) => {
                self.require(other, self.sort(free, logic), logic)?;
                self.0[at] = Binding::Bound(other);
                Some(())
            }
            _ => None,
        }
    }

    pub fn unify(&mut self, a: &Atom, b: &Atom, logic: &Logic) -> Option<()> {
        a.iter().zip(b).try_for_each(|(&a, &b)| self.equate(a, b, logic))
    }

    pub fn fit(&mut self, atom: &Atom, pattern: &Pattern, logic: &Logic) -> Option<()> {
        self.make_triple(atom, logic)?;
        atom.iter().zip(pattern).try_for_each(|(&argument, place)| match *place {
            Place::Term(term) => self.equate(argument, Argument::Term(term), logic),
            Place::Iri => self.require(argument, Sort::Resource, logic),
            Place::Any => Some(()),
        })
    }

    /// Adds to the resolved `facts` what `clauses` are sure to derive, whatever the variables stand for.
    pub fn close(&self, facts: &mut Vec<Atom>, clauses: &[&Clause], logic: &Logic) {
        let mut before = 0;
        while facts.len() > std::mem::replace(&mut before, facts.len()) && facts.len() < MAX_CLOSURE {
            for clause in clauses.iter().filter(|it| it.is_exact) {
                for values in matches(&clause.body, facts, vec![None; clause.variables]) {
                    for atom in clause.head.iter().filter_map(|atom| filled(atom, &values)) {
                        let is_triple =
                            atom.iter().zip(POSITIONS).all(|(&it, sort)| self.sort(it, logic) >= sort);
                        facts.extend((is_triple && !facts.contains(&atom)).then_some(atom));
                    }
                }
            }
        }
    }
}

/// The value of each variable of a rule or a constraint.
pub type Values = Vec<Option<Argument>>;

/// The ways to extend `values` so that all of `body` is among `facts`, whose variables count as constants.
pub fn matches(body: &[Atom], facts: &[Atom], values: Values) -> Vec<Values> {
    let extend = |values: &Values, atom: &Atom, fact: &Atom| {
        let mut values = values.clone();
        let agrees = |(own, &value): (&Argument, &Argument)| match *own {
            Argument::Variable(at) => *values[at].get_or_insert(value) == value,
            constant => constant == value,
        };
        atom.iter().zip(fact).all(agrees).then_some(values)
    };
    body.iter().fold(vec![values], |ways, atom| {
        let extended = ways.iter().flat_map(|it| facts.iter().filter_map(|fact| extend(it, atom, fact)));
        extended.take(MAX_CLOSURE).collect()
    })
}

fn filled(atom: &Atom, values: &Values) -> Option<Atom> {
    let value = |argument| if let Argument::Variable(at) = argument { values[at] } else { Some(argument) };
    Some([value(atom[0])?, value(atom[1])?, value(atom[2])?])
}
