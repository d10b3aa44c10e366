//! Turning the result of a search into a real graph, and testing a constraint on a real graph.

use indexmap::{IndexMap, IndexSet};
use lsh_rdf::{ActiveGraph, Graph, TermId};
use lsh_shacl::Logic;
use lsh_shacl::validate::Evaluator;
use oxrdf::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple};

use crate::schema::{Atom, AtomTerm, Existential, Origin};
use crate::unify::{Sort, Substitution};

/// What a variable becomes if it may be an IRI or a blank node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resources {
    Iris,
    BlankNodes,
}

/// The triples of `atoms`, with a new term for each free variable, or `None` if RDF does not allow one of them.
pub fn ground(
    atoms: impl Iterator<Item = Atom>,
    variables: &Substitution,
    resources: Resources,
    logic: &Logic,
) -> Option<Vec<Triple>> {
    let mut grounder = Grounder { variables, resources, logic, terms: IndexMap::new(), last_number: 0 };
    let mut triples = IndexSet::new();
    for atom in atoms {
        let terms = atom.map(|term| grounder.term(term));
        let subject = NamedOrBlankNode::try_from(terms.subject).ok()?;
        let Term::NamedNode(predicate) = terms.predicate else { return None };
        triples.insert(Triple::new(subject, predicate, terms.object));
    }
    Some(triples.into_iter().collect())
}

struct Grounder<'a> {
    variables: &'a Substitution,
    resources: Resources,
    logic: &'a Logic,
    /// The term that each free variable has been given.
    terms: IndexMap<usize, Term>,
    last_number: usize,
}

impl Grounder<'_> {
    fn term(&mut self, term: AtomTerm) -> Term {
        let variable = match self.variables.resolve(term) {
            AtomTerm::Constant(constant) => return self.logic.term(constant).into_owned(),
            AtomTerm::Variable(variable) => variable,
        };
        if !self.terms.contains_key(&variable) {
            let fresh = self.fresh(self.variables.sort(term, self.logic));
            self.terms.insert(variable, fresh);
        }
        self.terms[&variable].clone()
    }

    /// A term that neither the rules nor the schema mention.
    fn fresh(&mut self, sort: Sort) -> Term {
        loop {
            self.last_number += 1;
            let number = self.last_number;
            let term: Term = match sort {
                Sort::Term => Literal::from(format!("v{number}")).into(),
                Sort::Resource if self.resources == Resources::BlankNodes => {
                    BlankNode::new_unchecked(format!("node{number}")).into()
                }
                Sort::Resource | Sort::Iri => {
                    NamedNode::new_unchecked(format!("http://example.org/node{number}")).into()
                }
            };
            if self.logic.find_constant(term.as_ref()).is_none() {
                return term;
            }
        }
    }
}

/// Whether `graph` is seen to break `constraint`. A constraint that comes from SHACL is judged by the validator.
pub fn is_broken(constraint: &Existential, graph: &dyn Graph, logic: &Logic) -> bool {
    if let Some(Origin { target, formula, .. }) = constraint.origin {
        let mut evaluator = Evaluator::new(logic, graph);
        let Ok(nodes) = evaluator.targeted(&[target]) else { return false };
        return nodes.into_iter().any(|node| matches!(evaluator.holds(formula, node), Ok(false)));
    }
    solutions(constraint.body, [None; Existential::VARIABLES], graph, logic)
        .any(|solution| solutions(constraint.head, solution, graph, logic).next().is_none())
}

/// The value of each variable of a constraint.
type Solution = [Option<TermId>; Existential::VARIABLES];

/// The ways to extend `known` so that `atom` is a triple of `graph`.
fn solutions(
    atom: Atom,
    known: Solution,
    graph: &dyn Graph,
    logic: &Logic,
) -> impl Iterator<Item = Solution> {
    let pattern = atom.map(|term| match term {
        AtomTerm::Constant(constant) => Some(graph.id(logic.term(constant))),
        AtomTerm::Variable(variable) => known[variable],
    });
    let quads = graph.quads(pattern.into_array(), ActiveGraph::Union).flatten();
    quads.filter_map(move |(triple, _)| bind(atom, triple, known))
}

/// The result is `None` if a variable that `atom` has twice would get two values.
fn bind(atom: Atom, triple: [TermId; 3], mut solution: Solution) -> Option<Solution> {
    for (term, id) in atom.zip(triple.into()) {
        if let AtomTerm::Variable(variable) = term
            && *solution[variable].get_or_insert(id) != id
        {
            return None;
        }
    }
    Some(solution)
}
