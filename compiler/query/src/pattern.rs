//! The facts of each graph pattern.

use lsh_rdf::Path;
use lsh_rdf::sparql::parameter_index;
use lsh_reason::Reasoner;
use lsh_shacl::logic::Base;
use lsh_shacl::{AxiomId, Const, Formula, Logic, PathId, Theory};
use oxrdf::{NamedNode, Term, Variable};
use rustc_hash::FxHashMap;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};

use crate::describe::Describer;
use crate::facts::{Fact, Facts, Var};

/// Where in the query a pattern stands.
#[derive(Clone, Default)]
pub struct Scope {
    pub variables: FxHashMap<String, Var>,
    /// The variable of the enclosing `GRAPH`.
    graph: Option<Variable>,
    /// Whether patterns are matched in the data graph, of which the shapes speak, and not a part of it.
    pub sees_whole_graph: bool,
    /// Whether a variable that the pattern leaves unbound may have a value from outside, as in EXISTS.
    pub is_correlated: bool,
}

pub struct Analysis<'a> {
    pub logic: &'a mut Logic,
    pub theory: &'a Theory,
    arguments: &'a [Formula],
    pub scope: Scope,
    /// Blank nodes, constants and parameters, which no scope hides.
    pub terms: FxHashMap<Term, Var>,
    vars: usize,
    /// Whether the facts also say how values were computed.
    pub keeps_provenance: bool,
}

impl<'a> Analysis<'a> {
    pub fn new(
        logic: &'a mut Logic,
        theory: &'a Theory,
        arguments: &'a [Formula],
        sees_whole_graph: bool,
    ) -> Self {
        Self {
            logic,
            theory,
            arguments,
            scope: Scope { sees_whole_graph, ..Scope::default() },
            terms: FxHashMap::default(),
            vars: 0,
            keeps_provenance: false,
        }
    }

    fn fresh(&mut self) -> Var {
        self.vars += 1;
        Var(self.vars)
    }

    pub fn variable(&mut self, name: &str) -> Var {
        let fresh = self.fresh();
        *self.scope.variables.entry(name.into()).or_insert(fresh)
    }

    pub fn prove(&mut self, sub: Formula, sup: Formula) -> Option<Vec<AxiomId>> {
        Some(Reasoner::for_programs(self.logic, self.theory).prove(sub, sup)?.axioms)
    }

    /// The shape of the parameter that `iri` stands for.
    pub fn argument(&self, iri: &NamedNode) -> Option<Formula> {
        self.arguments.get(parameter_index(iri.as_str())?).copied()
    }

    fn constant(&mut self, term: &Term) -> Formula {
        if let Term::NamedNode(iri) = term
            && let Some(shape) = self.argument(iri)
        {
            return shape;
        }
        self.logic.is(term)
    }

    /// Runs `work` in a scope that shares only the variables named `shared` with this one.
    pub fn nested<R>(&mut self, shared: &[String], work: impl FnOnce(&mut Self) -> R) -> R {
        let variables = shared.iter().map(|name| (name.clone(), self.variable(name))).collect();
        let inner = Scope { variables, graph: self.scope.graph.clone(), ..self.scope };
        let outer = std::mem::replace(&mut self.scope, inner);
        let result = work(self);
        self.scope = outer;
        result
    }

    pub fn pattern(&mut self, pattern: &GraphPattern) -> Facts {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                patterns.iter().fold(self.graph_name(), |facts, triple| facts.and(self.triple(triple)))
            }
            GraphPattern::Path { subject, path, object } => {
                let path = Path::from_sparql(path, &mut |iri| self.predicate(iri))
                    .map(|path| self.logic.intern_path(path));
                self.graph_name().and(self.edge(subject, path, object))
            }
            GraphPattern::Join { left, right } => self.pattern(left).and(self.pattern(right)),
            GraphPattern::Union { left, right } => Facts::either([self.pattern(left), self.pattern(right)]),
            GraphPattern::LeftJoin { left, right, expression } => {
                self.left_join(left, right, expression.as_ref())
            }
            GraphPattern::Filter { expr, inner } => {
                let facts = self.pattern(inner);
                let passed = self.passed(expr, &[inner], &facts);
                self.filter(facts, expr).and(passed)
            }
            GraphPattern::Minus { left, right } => {
                let facts = self.pattern(left);
                let absence = self.absence(&facts, right);
                let passed = self.computed(&format_args!("MINUS {right}"), None, &[left], &facts);
                facts.and(absence).and(passed)
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let facts = self.pattern(inner);
                let value = self.expression(expression, &facts);
                let origin = self.computed(expression, Some(variable), &[inner], &facts);
                facts.and(self.bind(variable, value, origin))
            }
            GraphPattern::Values { variables, bindings } => self.values(variables, bindings),
            GraphPattern::Graph { name, inner } => {
                let variable =
                    if let NamedNodePattern::Variable(it) = name { Some(it.clone()) } else { None };
                let within = Scope {
                    variables: FxHashMap::default(),
                    is_correlated: self.scope.is_correlated || variable.is_some(),
                    graph: variable,
                    sees_whole_graph: false,
                };
                let outer = std::mem::replace(&mut self.scope, within);
                self.scope.variables = outer.variables;
                // Oxigraph binds the graph's name at each triple pattern, so a group without one may not.
                let facts = self.pattern(inner).and(self.graph_name().optional(None));
                self.scope = Scope { variables: std::mem::take(&mut self.scope.variables), ..outer };
                facts
            }
            GraphPattern::Project { inner, variables } => {
                self.nested(&names(variables), |analysis| analysis.pattern(inner))
            }
            GraphPattern::Group { inner, variables, aggregates } => self.group(inner, variables, aggregates),
            GraphPattern::OrderBy { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner }
            | GraphPattern::Slice { inner, .. } => self.pattern(inner),
            GraphPattern::Service { inner, .. } => self.anything(inner),
            GraphPattern::Lateral { left, right } => self.pattern(left).and(self.anything(right)),
        }
    }

    /// Each variable of `pattern` may be bound to any node.
    fn anything(&mut self, pattern: &GraphPattern) -> Facts {
        let mut facts = Facts::default();
        pattern.on_in_scope_variable(|variable| {
            facts.0.extend(Facts::is(self.variable(variable.as_str()), Formula::TRUE).optional(None).0)
        });
        facts
    }

    fn graph_name(&mut self) -> Facts {
        self.scope.graph.clone().map_or_else(Facts::default, |name| {
            Facts::is(self.variable(name.as_str()), !self.logic.base(Base::Literal))
        })
    }

    /// The var of a subject or object, and what its being that term says.
    pub fn end(&mut self, term: &TermPattern) -> (Var, Facts) {
        let term: Term = match term {
            TermPattern::Variable(variable) => return (self.variable(variable.as_str()), Facts::default()),
            TermPattern::NamedNode(it) => it.clone().into(),
            TermPattern::BlankNode(it) => it.clone().into(),
            TermPattern::Literal(it) => it.clone().into(),
        };
        let fresh = self.fresh();
        let var = *self.terms.entry(term.clone()).or_insert(fresh);
        (var, if term.is_blank_node() { Facts::default() } else { Facts::is(var, self.constant(&term)) })
    }

    fn edge(&mut self, subject: &TermPattern, path: Option<PathId>, object: &TermPattern) -> Facts {
        let (from, facts) = self.end(subject);
        // A constant object, such as a class, is not to tie together all that mention it.
        let fixed = match object {
            TermPattern::NamedNode(iri) if self.argument(iri).is_none() => Some(self.logic.is(iri)),
            TermPattern::Literal(literal) => Some(self.logic.is(literal)),
            _ => None,
        };
        if let (Some(path), Some(value)) = (path, fixed) {
            return facts.and(Facts::is(from, self.logic.some(path, value)));
        }
        let (to, more) = self.end(object);
        let edge = path.map_or_else(
            || vec![Fact::Is(from, Formula::TRUE), Fact::Is(to, Formula::TRUE)],
            |path| vec![Fact::Edge(from, path, to)],
        );
        facts.and(more).and(Facts(edge))
    }

    fn triple(&mut self, TriplePattern { subject, predicate, object }: &TriplePattern) -> Facts {
        let (path, about_predicate) = match predicate {
            NamedNodePattern::NamedNode(iri) => {
                (self.predicate(iri).map(|it| self.logic.step(it)), Facts::default())
            }
            NamedNodePattern::Variable(variable) => {
                (None, Facts::is(self.variable(variable.as_str()), self.logic.base(Base::Iri)))
            }
        };
        let about_subject = if path.is_none() {
            let [(from, _), (via, about), (to, _)] =
                [subject, &predicate.clone().into(), object].map(|it| self.end(it));
            let whole = Facts(vec![Fact::Triple([from, via, to])]);
            Facts::is(from, !self.logic.base(Base::Literal)).and(about).and(whole)
        } else {
            Facts::default()
        };
        self.edge(subject, path, object).and(about_predicate).and(about_subject)
    }

    /// A parameter is a known predicate only if its type is a single IRI.
    fn predicate(&mut self, iri: &NamedNode) -> Option<Const> {
        let Some(shape) = self.argument(iri) else { return Some(self.logic.constant(iri)) };
        self.logic.single(shape).filter(|&it| self.logic.term(it).is_named_node())
    }

    fn values(&mut self, variables: &[Variable], rows: &[Vec<Option<GroundTerm>>]) -> Facts {
        let mut facts = if rows.is_empty() { Facts::impossible() } else { Facts::default() };
        for (column, variable) in variables.iter().enumerate() {
            let (mut constants, mut cases) = (Vec::new(), Vec::new());
            for cell in rows.iter().filter_map(|row| row[column].as_ref()) {
                match cell {
                    GroundTerm::NamedNode(iri) if self.argument(iri).is_some() => {
                        cases.extend(self.argument(iri))
                    }
                    _ => constants.push(self.logic.constant(&Term::from(cell.clone()))),
                }
            }
            let cells = constants.len() + cases.len();
            cases.push(self.logic.one_of(constants));
            if cells > 0 {
                facts = facts.and(
                    Facts::is(self.variable(variable.as_str()), self.logic.or(cases))
                        .optional((cells == rows.len()).then(Vec::new)),
                );
            }
        }
        facts
    }

    fn left_join(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        condition: Option<&Expression>,
    ) -> Facts {
        let required = self.pattern(left);
        let mut optional = self.pattern(right);
        let assured_by =
            self.test_for(&required, right).filter(|_| condition.is_none()).and_then(|(var, needed)| {
                let known = Describer::new(self.logic).when_bound(&required, var);
                self.prove(known, needed)
            });
        if let Some(condition) = condition {
            let both = required.clone().and(optional.clone());
            let passed = self.passed(condition, &[left, right], &both);
            optional = optional.and(self.when(condition, true, &both)).and(passed);
        }
        required.and(optional.optional(assured_by))
    }

    /// If `pattern` matches a solution of `context` just when one of its variables has some shape: that
    /// variable and shape.
    pub fn test_for(&mut self, context: &Facts, pattern: &GraphPattern) -> Option<(Var, Formula)> {
        let GraphPattern::Bgp { patterns } = pattern else { return None };
        let is_fixed = |it: &TriplePattern| {
            let is_parameter = |iri: &NamedNode| self.argument(iri).is_some();
            matches!(it.subject, TermPattern::Variable(_) | TermPattern::BlankNode(_))
                && matches!(&it.predicate, NamedNodePattern::NamedNode(iri) if !is_parameter(iri))
                && !matches!(&it.object, TermPattern::NamedNode(iri) if is_parameter(iri))
        };
        if !self.scope.sees_whole_graph || self.scope.is_correlated || !patterns.iter().all(is_fixed) {
            return None;
        }
        let facts = self.pattern(pattern);
        let shared: Vec<Var> = facts.vars().into_iter().filter(|&var| context.mentions(var)).collect();
        match shared[..] {
            [var] if context.always_binds(var) => {
                Some((var, Describer::new(self.logic).exactly(&facts, var)?))
            }
            _ => None,
        }
    }

    /// What follows for a solution of `context` from `pattern` having no match, as in MINUS and NOT EXISTS.
    pub fn absence(&mut self, context: &Facts, pattern: &GraphPattern) -> Facts {
        self.test_for(context, pattern).map_or_else(Facts::default, |(var, shape)| Facts::is(var, !shape))
    }
}

pub fn names(variables: &[Variable]) -> Vec<String> {
    variables.iter().map(|it| it.as_str().into()).collect()
}
