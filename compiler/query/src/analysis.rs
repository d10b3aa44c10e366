//! The state of the analysis of one query: its scopes, its variables and its parameters.

use lsh_rdf::sparql::{PatternView, constant_of, parameter_index};
use lsh_reason::Reasoner;
use lsh_shacl::logic::Base;
use lsh_shacl::{Formula, Logic, Theory};
use oxrdf::{NamedNode, Term, Variable};
use rustc_hash::FxHashMap;
use spargebra::algebra::GraphPattern;
use spargebra::term::TermPattern;

use crate::facts::{Facts, Var};
use crate::support::Support;

/// Where in the query a pattern stands.
#[derive(Clone, Default)]
pub struct Scope {
    pub variables: FxHashMap<String, Var>,
    /// Whether patterns are matched in the whole data graph, of which the shapes speak, and not in a part of it.
    pub sees_whole_graph: bool,
    /// Whether a variable that the pattern leaves unbound may have a value from outside, as in EXISTS.
    pub is_correlated: bool,
}

pub struct Analysis<'a> {
    pub logic: &'a mut Logic,
    pub theory: &'a Theory,
    pub query: &'a spargebra::Query,
    /// The shapes of the query's parameters.
    arguments: &'a [Formula],
    pub scope: Scope,
    /// The vars of blank nodes, constants and parameters, which no scope hides.
    pub terms: FxHashMap<Term, Var>,
    /// The vars of triple terms, by those of their parts.
    pub triple_terms: FxHashMap<Vec<Var>, Var>,
    var_count: usize,
    /// Whether the facts also say how values were computed.
    pub keeps_provenance: bool,
    /// Whether the facts also say what is enough to pass each filter. They are then no longer true of every solution.
    pub is_for_example: bool,
}

impl<'a> Analysis<'a> {
    pub fn new(
        logic: &'a mut Logic,
        theory: &'a Theory,
        arguments: &'a [Formula],
        query: &'a spargebra::Query,
    ) -> Self {
        Self {
            logic,
            theory,
            query,
            arguments,
            scope: Scope { sees_whole_graph: query.dataset().is_none(), ..Scope::default() },
            terms: FxHashMap::default(),
            triple_terms: FxHashMap::default(),
            var_count: 0,
            keeps_provenance: false,
            is_for_example: false,
        }
    }

    pub fn fresh(&mut self) -> Var {
        self.var_count += 1;
        Var(self.var_count)
    }

    /// The var that the variable `name` is in the current scope.
    pub fn variable(&mut self, name: &str) -> Var {
        let fresh = self.fresh();
        *self.scope.variables.entry(name.into()).or_insert(fresh)
    }

    /// The vars that `pattern` can bind, possibly with repeats.
    pub fn vars_in_scope(&mut self, pattern: &GraphPattern) -> Vec<Var> {
        let mut vars = Vec::new();
        pattern.on_in_scope_variable(|variable| vars.push(self.variable(variable.as_str())));
        vars
    }

    /// The var of a term of a triple pattern, and what is known of it if it is a constant or a parameter.
    pub fn term(&mut self, term: &TermPattern) -> (Var, Facts) {
        let term: Term = match PatternView::of(term) {
            PatternView::Variable(variable) => return (self.variable(variable.as_str()), Facts::default()),
            PatternView::NamedNode(iri) => iri.clone().into(),
            PatternView::BlankNode(blank) => blank.clone().into(),
            PatternView::Literal(literal) => literal.clone().into(),
            PatternView::Triple(triple) => match constant_of(term) {
                Some(constant) => constant,
                None => return self.triple_term(triple),
            },
        };
        let fresh = self.fresh();
        let var = *self.terms.entry(term.clone()).or_insert(fresh);
        let facts = match &term {
            Term::BlankNode(_) => Facts::default(),
            Term::NamedNode(iri) => Facts::is(var, self.iri_shape(iri)),
            constant => Facts::is(var, self.logic.is(constant)),
        };
        (var, facts)
    }

    /// The shape of the parameter that `iri` stands for, if it stands for one.
    pub fn parameter_shape(&self, iri: &NamedNode) -> Option<Formula> {
        self.arguments.get(parameter_index(iri.as_str())?).copied()
    }

    pub fn is_parameter(&self, iri: &NamedNode) -> bool {
        self.parameter_shape(iri).is_some()
    }

    /// The shape of an IRI of the algebra, which is a parameter or a constant.
    pub fn iri_shape(&mut self, iri: &NamedNode) -> Formula {
        self.parameter_shape(iri).unwrap_or_else(|| self.logic.is(iri))
    }

    /// Proves that every node of the shape `sub` has the shape `sup`.
    pub fn prove(&mut self, sub: Formula, sup: Formula) -> Support {
        Some(Reasoner::for_programs(self.logic, self.theory).prove(sub, sup)?.axioms)
    }

    /// Proves that every node of `shape` has one of the types `bases`.
    pub fn prove_one_of(&mut self, shape: Formula, bases: &[Base]) -> Support {
        let options: Vec<Formula> = bases.iter().map(|&base| self.logic.base(base)).collect();
        let wanted = self.logic.or(options);
        self.prove(shape, wanted)
    }

    /// Runs `work` in a scope that shares only the variables named `shared` with this one.
    pub fn nested<R>(&mut self, shared: &[String], work: impl FnOnce(&mut Self) -> R) -> R {
        let variables = shared.iter().map(|name| (name.clone(), self.variable(name))).collect();
        let inner = Scope { variables, ..self.scope };
        let outer = std::mem::replace(&mut self.scope, inner);
        let result = work(self);
        self.scope = outer;
        result
    }
}

pub fn names(variables: &[Variable]) -> Vec<String> {
    variables.iter().map(|variable| variable.as_str().into()).collect()
}
