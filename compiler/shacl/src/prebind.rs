//! Pre-binding: the variables of a query that have values before it runs become its parameters.

use lsh_rdf::sparql::walk::{Part, pattern_of, pattern_of_mut, walk};
use lsh_rdf::sparql::{Template, as_triple_pattern_mut, parameter_iri, variables_of};
use oxrdf::{Literal, NamedNode, Term, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

/// The variables that may be bound before a query of a shape runs, by parameter number. The parameters of a custom
/// component or of a target type come after these.
pub(crate) const PRE_BOUND: [&str; 4] = ["this", "value", "shapesGraph", "currentShape"];

/// Which of `$this` and `$value` a query is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Given {
    Neither,
    This,
    ThisAndValue,
}

/// The variable of each parameter of a shape's query, or `None` if the query is not given that parameter.
pub(crate) fn parameter_names(given: Given, parameters: &[(String, Term)]) -> Vec<Option<&str>> {
    let [this, value, shapes_graph, current_shape] = PRE_BOUND.map(Some);
    let mut names = match given {
        Given::Neither => vec![None, None],
        Given::This => vec![this, None],
        Given::ThisAndValue => vec![this, value],
    };
    names.extend([shapes_graph, current_shape]);
    names.extend(parameters.iter().map(|(name, _)| Some(name.as_str())));
    names
}

/// Pre-binds the query of a constraint, within the limits of SHACL's Appendix A.
pub(crate) fn bind_in_constraint(query: Query, names: Vec<Option<&str>>) -> Result<Template, String> {
    let mut objection = None;
    let mut projections = Vec::new();
    walk(&mut pattern_of(&query).clone(), &mut |part| match part {
        Part::Pattern(GraphPattern::Minus { .. }) => objection = Some("it uses MINUS"),
        Part::Pattern(GraphPattern::Values { .. }) => objection = Some("it uses VALUES"),
        Part::Pattern(GraphPattern::Project { variables, .. }) => projections.push(variables.clone()),
        _ => {}
    });
    // Projections are visited innermost first, so all but the last are subqueries.
    let columns = projections.pop().unwrap_or_default();
    for variables in &projections {
        if !variables.iter().any(|variable| variable.as_str() == "this") {
            objection = Some("a subquery does not select $this");
        }
    }
    if let Some(objection) = objection {
        return Err(objection.into());
    }
    let query = PreBinder { names, objection: None }.bind(query)?;
    Ok(Template { query, columns })
}

/// Pre-binds the query of a rule, a target, a function or an expression. Published ones use `MINUS`, `VALUES` and
/// subqueries, so these are allowed, and a pre-bound variable has its value within them too.
pub(crate) fn bind_freely(mut query: Query, names: Vec<Option<&str>>) -> Result<Template, String> {
    let mut binder = PreBinder { names, objection: None };
    binder.keep_minus_joined(pattern_of_mut(&mut query));
    let mut query = binder.bind(query)?;
    let mut columns = selected_variables(&query);
    match &mut query {
        Query::Construct { template, .. } => {
            for triple in template.iter_mut() {
                binder.in_triple(triple);
            }
            columns = variables_of(template);
        }
        Query::Select { pattern, .. } => {
            // The pattern no longer binds a pre-bound variable that is selected.
            if let [selected] = &mut columns[..]
                && let Some(parameter) = binder.parameter(selected)
            {
                *selected = Variable::new_unchecked("lsh_selected");
                let inner = extended(pattern, selected, parameter.into());
                *pattern = GraphPattern::Project { inner: inner.into(), variables: vec![selected.clone()] };
            }
        }
        Query::Ask { .. } | Query::Describe { .. } => {}
    }
    Ok(Template { query, columns })
}

/// The variables that a SELECT gives. Any other query has none.
pub(crate) fn selected_variables(query: &Query) -> Vec<Variable> {
    let mut variables = Vec::new();
    if let Query::Select { pattern, .. } = query {
        pattern.on_in_scope_variable(|variable| variables.push(variable.clone()));
    }
    variables
}

fn extended(pattern: &GraphPattern, variable: &Variable, expression: Expression) -> GraphPattern {
    GraphPattern::Extend { inner: pattern.clone().into(), variable: variable.clone(), expression }
}

struct PreBinder<'a> {
    /// The variable of each parameter.
    names: Vec<Option<&'a str>>,
    /// Why the query cannot be pre-bound, if it cannot.
    objection: Option<String>,
}

impl PreBinder<'_> {
    fn bind(&mut self, mut query: Query) -> Result<Query, String> {
        walk(pattern_of_mut(&mut query), &mut |part| match part {
            Part::Pattern(pattern) => self.in_pattern(pattern),
            Part::Expression(expression) => self.in_expression(expression),
        });
        match self.objection.take() {
            Some(objection) => Err(objection),
            None => Ok(query),
        }
    }

    /// The parameter that stands for `variable`, if that is pre-bound.
    fn parameter(&self, variable: &Variable) -> Option<NamedNode> {
        self.names.iter().position(|&name| name == Some(variable.as_str())).map(parameter_iri)
    }

    /// `MINUS` removes nothing unless its sides share a variable. Where they share a pre-bound one, which is about
    /// to become a constant, both get a new variable in its place.
    fn keep_minus_joined(&self, pattern: &mut GraphPattern) {
        let mut count = 0;
        walk(pattern, &mut |part| {
            let Part::Pattern(GraphPattern::Minus { left, right }) = part else { return };
            let mut is_joined = false;
            right.on_in_scope_variable(|variable| is_joined |= self.parameter(variable).is_some());
            if is_joined {
                count += 1;
                let shared = Variable::new_unchecked(format!("lsh_shared_{count}"));
                **left = extended(left, &shared, Literal::from(true).into());
                **right = extended(right, &shared, Literal::from(true).into());
            }
        });
    }

    fn in_pattern(&mut self, pattern: &mut GraphPattern) {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                for triple in patterns {
                    self.in_triple(triple);
                }
            }
            GraphPattern::Path { subject, object, .. } => {
                self.in_term(subject);
                self.in_term(object);
            }
            GraphPattern::Graph { name, .. } => self.in_name(name),
            GraphPattern::Service { .. } => self.objection = Some("it uses SERVICE".into()),
            GraphPattern::Values { variables, .. } => {
                if let Some(variable) = variables.iter().find(|variable| self.parameter(variable).is_some()) {
                    self.objection = Some(format!("its VALUES assigns to {variable}"));
                }
            }
            GraphPattern::Extend { variable, .. } if self.parameter(variable).is_some() => {
                self.objection = Some(format!("it assigns to {variable}"));
            }
            _ => {}
        }
    }

    fn in_expression(&self, expression: &mut Expression) {
        match expression {
            Expression::Variable(variable) if let Some(parameter) = self.parameter(variable) => {
                *expression = parameter.into();
            }
            Expression::Bound(variable) if self.parameter(variable).is_some() => {
                *expression = Literal::from(true).into();
            }
            _ => {}
        }
    }

    fn in_triple(&self, triple: &mut TriplePattern) {
        self.in_term(&mut triple.subject);
        self.in_name(&mut triple.predicate);
        self.in_term(&mut triple.object);
    }

    fn in_term(&self, term: &mut TermPattern) {
        if let Some(triple) = as_triple_pattern_mut(term) {
            self.in_triple(triple);
        } else if let TermPattern::Variable(variable) = term
            && let Some(parameter) = self.parameter(variable)
        {
            *term = parameter.into();
        }
    }

    fn in_name(&self, name: &mut NamedNodePattern) {
        if let NamedNodePattern::Variable(variable) = name
            && let Some(parameter) = self.parameter(variable)
        {
            *name = parameter.into();
        }
    }
}
