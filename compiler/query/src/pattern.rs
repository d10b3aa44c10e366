//! The facts of each graph pattern.

use lsh_rdf::Path;
use lsh_rdf::sparql::constant_of;
use lsh_shacl::logic::Base;
use lsh_shacl::{Const, Formula, PathId};
use oxrdf::{NamedNode, Term, Variable};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};

use crate::analysis::{Analysis, names};
use crate::describe::{exact_shape, necessary_shape};
use crate::facts::{Fact, Facts, Var};
use crate::provenance::Body;
use crate::sparql12::is_open_triple_term;
use crate::support::unconditional_if;
use crate::triple::TripleOf;

impl Analysis<'_> {
    pub fn pattern(&mut self, pattern: &GraphPattern) -> Facts {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                let mut facts = Facts::default();
                for triple in patterns {
                    facts = facts.and(self.triple(triple));
                }
                facts
            }
            GraphPattern::Path { subject, path, object } => {
                let path = Path::from_sparql(path, &mut |iri| self.predicate(iri));
                let path = path.map(|path| self.logic.intern_path(path));
                self.edge(subject, path, object)
            }
            GraphPattern::Join { left, right } => self.pattern(left).and(self.pattern(right)),
            GraphPattern::Union { left, right } => Facts::either([self.pattern(left), self.pattern(right)]),
            GraphPattern::LeftJoin { left, right, expression } => {
                self.left_join(left, right, expression.as_ref())
            }
            GraphPattern::Filter { expr, inner } => {
                let facts = self.pattern(inner);
                let provenance = self.test_provenance(expr, &[inner], &facts);
                let for_example = self.example_facts(expr, &facts);
                self.filter(facts, expr).and(provenance).and(for_example)
            }
            GraphPattern::Minus { left, right } => {
                let facts = self.pattern(left);
                let absence = self.absence(&facts, right);
                let provenance = self.provenance(|| Body::minus(right), None, &[left], &facts);
                facts.and(absence).and(provenance)
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let facts = self.pattern(inner);
                let value = self.expression(expression, &facts);
                let provenance =
                    self.provenance(|| Body::expression(expression), Some(variable), &[inner], &facts);
                facts.and(self.bind(variable, value, provenance))
            }
            GraphPattern::Values { variables, bindings } => self.values(variables, bindings),
            GraphPattern::Graph { name, inner } => self.in_named_graph(name, inner),
            GraphPattern::Project { inner, variables } => {
                self.nested(&names(variables), |analysis| analysis.pattern(inner))
            }
            GraphPattern::Group { inner, variables, aggregates } => self.group(inner, variables, aggregates),
            GraphPattern::OrderBy { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner }
            | GraphPattern::Slice { inner, .. } => self.pattern(inner),
            GraphPattern::Service { inner, .. } => self.unconstrained(inner),
            GraphPattern::Lateral { left, right } => self.pattern(left).and(self.unconstrained(right)),
        }
    }

    /// Facts that let each variable of `pattern` be bound to any node, or to none.
    fn unconstrained(&mut self, pattern: &GraphPattern) -> Facts {
        let mut facts = Facts::default();
        for var in self.vars_in_scope(pattern) {
            facts = facts.and(Facts::is(var, Formula::TRUE).optional(None));
        }
        facts
    }

    /// The facts of GRAPH. Its variable is joined with the solutions of `inner`, and is not bound within it.
    fn in_named_graph(&mut self, name: &NamedNodePattern, inner: &GraphPattern) -> Facts {
        let saw_whole_graph = std::mem::replace(&mut self.scope.sees_whole_graph, false);
        let facts = self.pattern(inner);
        self.scope.sees_whole_graph = saw_whole_graph;
        let NamedNodePattern::Variable(name) = name else { return facts };
        facts.and(Facts::is(self.variable(name.as_str()), self.logic.resource()))
    }

    /// The facts of `path` leading from `subject` to `object`. If the path is unknown, both are merely bound.
    fn edge(&mut self, subject: &TermPattern, path: Option<PathId>, object: &TermPattern) -> Facts {
        let (from, about_subject) = self.term(subject);
        // A constant object goes into a shape. As a var, a class would connect all the patterns that mention it.
        let constant_object = match object {
            TermPattern::NamedNode(iri) if !self.is_parameter(iri) => Some(self.logic.is(iri)),
            TermPattern::Literal(literal) => Some(self.logic.is(literal)),
            _ => constant_of(object).map(|triple_term| self.logic.is(&triple_term)),
        };
        if let (Some(path), Some(value)) = (path, constant_object) {
            return about_subject.and(Facts::is(from, self.logic.some(path, value)));
        }
        let (to, about_object) = self.term(object);
        let link = match path {
            Some(path) => vec![Fact::Edge(from, path, to)],
            None => vec![Fact::Is(from, Formula::TRUE), Fact::Is(to, Formula::TRUE)],
        };
        about_subject.and(about_object).and(Facts(link))
    }

    fn triple(&mut self, triple: &TriplePattern) -> Facts {
        let mut predicate_is_iri = Facts::default();
        match &triple.predicate {
            NamedNodePattern::NamedNode(iri) => {
                if let Some(predicate) = self.predicate(iri) {
                    let path = self.logic.step(predicate);
                    return self.edge(&triple.subject, Some(path), &triple.object);
                }
            }
            NamedNodePattern::Variable(variable) => {
                predicate_is_iri = Facts::is(self.variable(variable.as_str()), self.logic.base(Base::Iri));
            }
        }
        let (subject, _) = self.term(&triple.subject);
        let (predicate, about_parameter) = self.term(&triple.predicate.clone().into());
        let (object, _) = self.term(&triple.object);
        self.edge(&triple.subject, None, &triple.object)
            .and(predicate_is_iri)
            .and(Facts::is(subject, self.logic.resource()))
            .and(about_parameter)
            .and(Fact::Triple(TripleOf { subject, predicate, object }).into())
    }

    /// The predicate that `iri` stands for. A parameter is a known predicate only if its type is a single IRI.
    fn predicate(&mut self, iri: &NamedNode) -> Option<Const> {
        let Some(shape) = self.parameter_shape(iri) else { return Some(self.logic.constant(iri)) };
        self.logic.single(shape).filter(|&constant| self.logic.term(constant).is_named_node())
    }

    /// The facts of VALUES. Each column is described by itself.
    fn values(&mut self, variables: &[Variable], rows: &[Vec<Option<GroundTerm>>]) -> Facts {
        let mut facts = if rows.is_empty() { Facts::impossible() } else { Facts::default() };
        for (column, variable) in variables.iter().enumerate() {
            let cells: Vec<&GroundTerm> = rows.iter().filter_map(|row| row[column].as_ref()).collect();
            if cells.is_empty() {
                continue;
            }
            let mut constants = Vec::new();
            let mut shapes = Vec::new();
            for &cell in &cells {
                match cell {
                    GroundTerm::NamedNode(iri) if let Some(shape) = self.parameter_shape(iri) => {
                        shapes.push(shape)
                    }
                    _ => constants.push(self.logic.constant(&Term::from(cell.clone()))),
                }
            }
            shapes.push(self.logic.one_of(constants));
            let bound = Facts::is(self.variable(variable.as_str()), self.logic.or(shapes));
            facts = facts.and(bound.optional(unconditional_if(cells.len() == rows.len())));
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
        let optional = self.pattern(right);
        if let Some(condition) = condition {
            let both = required.clone().and(optional.clone());
            let provenance = self.test_provenance(condition, &[left, right], &both);
            let for_example = self.example_facts(condition, &both);
            let matched = optional.and(self.when(condition, true, &both)).and(provenance).and(for_example);
            return required.and(matched.optional(None));
        }
        let mut always_matches = None;
        if let Some((var, needed)) = self.equivalent_shape(&required, right) {
            let known = necessary_shape(&required, var, self.logic);
            always_matches = self.prove(known, needed);
        }
        required.and(optional.optional(always_matches))
    }

    /// A variable and a shape such that `pattern` matches a solution of `context` exactly when the variable
    /// has the shape.
    pub fn equivalent_shape(&mut self, context: &Facts, pattern: &GraphPattern) -> Option<(Var, Formula)> {
        let GraphPattern::Bgp { patterns } = pattern else { return None };
        if !self.scope.sees_whole_graph
            || self.scope.is_correlated
            || !patterns.iter().all(|triple| self.has_exact_facts(triple))
        {
            return None;
        }
        let facts = self.pattern(pattern);
        let shared: Vec<Var> = facts.vars().into_iter().filter(|&var| context.mentions(var)).collect();
        match shared[..] {
            [var] if context.always_binds(var) => Some((var, exact_shape(&facts, var, self.logic)?)),
            _ => None,
        }
    }

    /// Whether the facts of `triple` say all that it does. Of a parameter they know only the type.
    fn has_exact_facts(&self, triple: &TriplePattern) -> bool {
        matches!(triple.subject, TermPattern::Variable(_) | TermPattern::BlankNode(_))
            && matches!(&triple.predicate, NamedNodePattern::NamedNode(iri) if !self.is_parameter(iri))
            && !is_open_triple_term(&triple.object)
            && !matches!(&triple.object, TermPattern::NamedNode(iri) if self.is_parameter(iri))
    }

    /// What follows for a solution of `context` from `pattern` having no match, as in MINUS and NOT EXISTS.
    pub fn absence(&mut self, context: &Facts, pattern: &GraphPattern) -> Facts {
        match self.equivalent_shape(context, pattern) {
            Some((var, shape)) => Facts::is(var, !shape),
            None => Facts::default(),
        }
    }
}
