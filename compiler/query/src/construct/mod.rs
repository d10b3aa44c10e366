//! What holds of every graph that a CONSTRUCT query gives.
//!
//! Each triple of the output comes from a solution of the pattern. So a claim about the output is proved by
//! supposing the solutions that could break it, which make up a [`scenario`]. If the claim calls for further
//! triples, the prover shows that the input meets a [`sufficient`] condition for the solutions that give them.
//! What is left are claims about the input, which go to the reasoner.
//!
//! | Module | Job |
//! |---|---|
//! | [`prover`] | the prover's state, and its questions to the reasoner |
//! | [`suppose`] | the scenarios in which the output has a given triple |
//! | [`prove`] | proofs by the form of the claim |
//! | [`exists`], [`embed`] | proofs that the output has some triples |
//! | [`count`] | proofs that a node has few values |
//! | [`copy`] | predicates that the query copies unchanged |
//! | [`template`] | what the template says, whatever the pattern matches |
//! | [`infer`] | the search for claims that can be proved |
//! | [`refute`] | the search for an input that breaks a claim |

mod cases;
mod copy;
mod count;
mod embed;
mod exists;
mod infer;
mod prove;
mod prover;
mod refute;
mod scenario;
mod sufficient;
mod suppose;
mod template;

pub use infer::{Guarantee, Inferred};
use lsh_rdf::sparql::walk::pattern_of;
use lsh_rdf::sparql::{PatternView, Template, constant_of, positions};
use lsh_shacl::logic::Base;
use lsh_shacl::{Const, Formula, Logic, Theory};
use oxrdf::{BlankNode, Term};
pub use prover::Prover;
pub use refute::{OutputCounterexample, OutputVerdict};
use spargebra::term::TermPattern;
use sufficient::Sufficient;

use crate::Query;
use crate::analysis::Analysis;
use crate::facts::{Facts, Var};
use crate::triple::TripleOf;

/// What stands at one position of a triple of the template.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Slot {
    Const(Const),
    /// A variable or a parameter.
    Var(Var),
    /// The template's blank node of this number, which is a new node in each solution.
    Blank(usize),
}

impl Slot {
    fn is_blank(self) -> bool {
        matches!(self, Slot::Blank(_))
    }
}

/// The variables that must be bound for `slots` to be filled in.
fn vars_of(slots: impl IntoIterator<Item = Slot>) -> Vec<Var> {
    let mut vars = Vec::new();
    for slot in slots {
        if let Slot::Var(var) = slot {
            vars.push(var);
        }
    }
    vars.sort_unstable();
    vars.dedup();
    vars
}

/// A CONSTRUCT query, analysed.
#[derive(Clone, Debug)]
pub struct Transformation {
    runnable: Template,
    /// The triples of the template. The prover refers to one by its index here.
    triples: Vec<TripleOf<Slot>>,
    /// What is true when there is a solution.
    necessary: Facts,
    /// What is enough for there to be a solution.
    sufficient: Sufficient,
    parameters: Vec<Var>,
    /// Whether there is any parameter. One that stands only in VALUES or in an expression has no variable.
    takes_arguments: bool,
    /// Variables that identify a solution, if there are such: any two solutions disagree on one of them.
    key: Option<Vec<Var>>,
}

impl Transformation {
    /// `arguments` are the shapes of the query's parameters, and `theory` is that of its input.
    pub fn new(query: &Query, arguments: &[Formula], logic: &mut Logic, theory: &Theory) -> Self {
        let algebra = &query.template.query;
        let mut analysis = Analysis::new(logic, theory, arguments, algebra);
        analysis.keeps_provenance = true;
        let pattern = pattern_of(algebra);
        let mut necessary = analysis.pattern(pattern);
        let mut triples = Vec::new();
        if let spargebra::Query::Construct { template, .. } = algebra {
            let mut blanks = Vec::new();
            for triple in template {
                let terms = TripleOf::from(positions(triple));
                triples.push(terms.map(|term| analysis.slot(&term, &mut blanks, &mut necessary)));
            }
        }
        let sufficient = analysis.sufficient(pattern);
        let mut parameters = Vec::new();
        for (term, &var) in &analysis.terms {
            if matches!(term, Term::NamedNode(iri) if analysis.is_parameter(iri)) {
                parameters.push(var);
            }
        }
        let key = analysis.key(pattern);
        let takes_arguments = !query.parameters.is_empty();
        Self {
            runnable: query.template.clone(),
            triples,
            necessary,
            sufficient,
            parameters,
            takes_arguments,
            key,
        }
    }

    /// The triples of the template whose predicate can be `predicate`.
    fn emitting(&self, predicate: Const) -> impl Iterator<Item = usize> {
        (0..self.triples.len()).filter(move |&index| match self.triples[index].predicate {
            Slot::Const(own) => own == predicate,
            Slot::Var(_) => true,
            Slot::Blank(_) => false,
        })
    }

    /// Whether `slot` is a variable that is no parameter, and so differs between solutions.
    fn is_free(&self, slot: Slot) -> bool {
        matches!(slot, Slot::Var(var) if !self.parameters.contains(&var))
    }
}

impl Analysis<'_> {
    /// The slot for a term of the template. A new blank node joins `blanks`, and what is known of a parameter
    /// joins `facts`.
    fn slot(&mut self, term: &TermPattern, blanks: &mut Vec<BlankNode>, facts: &mut Facts) -> Slot {
        match PatternView::of(term) {
            PatternView::BlankNode(blank) => {
                if let Some(number) = blanks.iter().position(|earlier| earlier == blank) {
                    return Slot::Blank(number);
                }
                blanks.push(blank.clone());
                Slot::Blank(blanks.len() - 1)
            }
            PatternView::NamedNode(iri) if !self.is_parameter(iri) => Slot::Const(self.logic.constant(iri)),
            PatternView::Literal(literal) => Slot::Const(self.logic.constant(literal)),
            PatternView::Triple(_) if let Some(constant) = constant_of(term) => {
                Slot::Const(self.logic.constant(&constant))
            }
            // This is like a variable that a BIND may give some triple term, and that nothing is sure to bind.
            PatternView::Triple(_) => {
                let var = self.fresh();
                facts.0.extend(Facts::is(var, self.logic.base(Base::Triple)).optional(None).0);
                Slot::Var(var)
            }
            PatternView::NamedNode(_) | PatternView::Variable(_) => {
                let (var, about_term) = self.term(term);
                facts.0.extend(about_term.0);
                Slot::Var(var)
            }
        }
    }
}
