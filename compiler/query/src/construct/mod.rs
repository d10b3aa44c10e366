//! What holds of every graph that a CONSTRUCT query gives.
//!
//! Each triple of the output comes from a solution of the pattern. So a claim about the output is proved by
//! supposing the solutions that could break it (a [`scenario`]), and finding the solutions that it calls
//! for (by a [`recipe`]). What is left are claims about the input, which go to the reasoner.

mod cases;
mod copy;
mod count;
mod embed;
mod exists;
mod infer;
mod prove;
mod recipe;
mod refute;
mod scenario;

pub use infer::{Guarantee, Inferred};
use lsh_rdf::sparql::walk::pattern_of;
use lsh_rdf::sparql::{Template, positions};
use lsh_shacl::{Const, Formula, Logic, Theory};
use oxrdf::Term;
pub use prove::Prover;
use recipe::Recipe;
pub use refute::{Breach, OutputVerdict};
use spargebra::term::TermPattern;

use crate::Query;
use crate::facts::{Facts, Var};
use crate::pattern::Analysis;

/// One position of a triple of the template.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Slot {
    Const(Const),
    /// A variable or a parameter.
    Var(Var),
    /// A blank node of the template, which is new in each solution.
    Minted(usize),
}

/// A CONSTRUCT query, analysed.
#[derive(Clone, Debug)]
pub struct Transformation {
    template: Template,
    triples: Vec<[Slot; 3]>,
    /// What is true when there is a solution.
    facts: Facts,
    /// What is enough for there to be one.
    recipe: Recipe,
    parameters: Vec<Var>,
    /// If no two solutions agree on all of these wherever both bind them: those variables.
    key: Option<Vec<Var>>,
}

impl Transformation {
    /// `arguments` are the shapes of the query's parameters, and `theory` is that of its input.
    pub fn new(query: &Query, arguments: &[Formula], logic: &mut Logic, theory: &Theory) -> Self {
        let algebra = &query.template.query;
        let mut analysis = Analysis::new(logic, theory, arguments, algebra.dataset().is_none());
        analysis.keeps_provenance = true;
        let pattern = pattern_of(algebra);
        let mut facts = analysis.pattern(pattern);
        let mut labels = Vec::new();
        let mut slot = |term: TermPattern| match &term {
            TermPattern::BlankNode(_) => {
                Slot::Minted(labels.iter().position(|it| *it == term).unwrap_or_else(|| {
                    labels.push(term);
                    labels.len() - 1
                }))
            }
            TermPattern::NamedNode(iri) if analysis.argument(iri).is_none() => {
                Slot::Const(analysis.logic.constant(iri))
            }
            TermPattern::Literal(literal) => Slot::Const(analysis.logic.constant(literal)),
            _ => {
                let (var, about) = analysis.end(&term);
                facts.0.extend(about.0);
                Slot::Var(var)
            }
        };
        let written =
            if let spargebra::Query::Construct { template, .. } = algebra { &template[..] } else { &[] };
        let triples = written.iter().map(|triple| positions(triple).map(&mut slot)).collect();
        let recipe = analysis.recipe(pattern);
        let is_parameter =
            |term: &Term| matches!(term, Term::NamedNode(iri) if analysis.argument(iri).is_some());
        let parameters =
            analysis.terms.iter().filter(|(term, _)| is_parameter(term)).map(|(_, &var)| var).collect();
        let key = analysis.key(pattern);
        Self { template: query.template.clone(), triples, facts, recipe, parameters, key }
    }

    /// The variables that must be bound for `slots` to be filled in.
    fn vars(slots: &[Slot]) -> Vec<Var> {
        let mut vars: Vec<Var> = slots
            .iter()
            .filter_map(|slot| if let Slot::Var(var) = slot { Some(*var) } else { None })
            .collect();
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    /// The triples of the template whose predicate can be `predicate`.
    fn emitting(&self, predicate: Const) -> impl Iterator<Item = usize> {
        (0..self.triples.len()).filter(move |&at| match self.triples[at][1] {
            Slot::Const(own) => own == predicate,
            Slot::Var(_) => true,
            Slot::Minted(_) => false,
        })
    }
}
