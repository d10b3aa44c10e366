//! SPARQL-based constraints, with their pre-bound variables turned into parameters.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use lsh_rdf::Index;
use lsh_rdf::sparql::walk::{Part, pattern_of, pattern_of_mut, predicates_of, walk};
use lsh_rdf::sparql::{Template, parameter_index, parameter_iri};
use oxrdf::{Literal, NamedNode, Term, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

/// The variables that are bound before every query runs, by parameter number. `$value` is bound only for
/// ASK validators. The parameters of a custom component come after these.
pub(crate) const PRE_BOUND: [&str; 4] = ["this", "value", "shapesGraph", "currentShape"];

#[derive(Debug)]
pub struct SparqlConstraint {
    /// Equal for constraints that mean the same.
    pub(crate) key: String,
    /// The query, or why SHACL forbids running it.
    pub(crate) template: Result<Template, String>,
    pub(crate) is_ask: bool,
    /// Whether the query may answer differently when it is run again on the same data.
    pub(crate) is_volatile: bool,
    pub(crate) path: Option<crate::PathId>,
    pub(crate) shape: Term,
    pub(crate) parameters: Vec<(String, Term)>,
    /// Set when the query mentions `$shapesGraph`.
    pub(crate) shapes_graph: Option<Arc<Index>>,
    pub(crate) span: lsh_diagnostic::Span,
}

impl SparqlConstraint {
    /// The pattern of a SELECT query, in which the focus node is parameter 0.
    pub fn pattern(&self) -> Option<&GraphPattern> {
        match &self.template {
            Ok(template) if !self.is_ask => Some(pattern_of(&template.query)),
            _ => None,
        }
    }

    /// The only predicates whose triples can matter to it; `None` if any can.
    pub(crate) fn predicates(&self) -> Option<Vec<NamedNode>> {
        let pattern = pattern_of(&self.template.as_ref().ok()?.query);
        // A path of no steps, and the list of graphs, depend on every triple.
        let mut sees_all = self.is_volatile || (self.path.is_some() && self.is_ask);
        walk(&mut pattern.clone(), &mut |part| {
            sees_all |= matches!(part, Part::Pattern(GraphPattern::Path { .. } | GraphPattern::Graph { .. }))
        });
        let predicates = predicates_of(pattern)?;
        if sees_all || predicates.iter().any(|iri| parameter_index(iri.as_str()).is_some()) {
            return None;
        }
        Some(predicates)
    }
}

impl PartialEq for SparqlConstraint {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for SparqlConstraint {}

impl Hash for SparqlConstraint {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key.hash(state);
    }
}

/// Whether `query` calls a function that may give another value the next time.
pub(crate) fn is_volatile(query: &Query) -> bool {
    let mut is_volatile = false;
    walk(&mut pattern_of(query).clone(), &mut |part| {
        if let Part::Expression(Expression::FunctionCall(function, _)) = part {
            is_volatile |= matches!(
                function,
                Function::Rand | Function::Now | Function::Uuid | Function::StrUuid | Function::BNode
            );
        }
    });
    is_volatile
}

/// The only predicates of the shapes graph whose triples can matter to `query`; `None` if any can.
pub(crate) fn predicates_read(query: &Query) -> Option<Vec<NamedNode>> {
    let pattern = pattern_of(query);
    let mut has_open_path = false;
    walk(&mut pattern.clone(), &mut |part| {
        // A path of no steps between two variables matches every term of the graph.
        if let Part::Pattern(GraphPattern::Path { subject, object, .. }) = part {
            has_open_path |= is_free(subject) && is_free(object);
        }
    });
    if has_open_path { None } else { predicates_of(pattern) }
}

fn is_free(term: &TermPattern) -> bool {
    match term {
        TermPattern::Variable(variable) => variable.as_str() != "currentShape",
        TermPattern::BlankNode(_) => true,
        _ => false,
    }
}

/// Replaces the pre-bound variables of `query` by parameters, within the limits of SHACL's Appendix A.
pub(crate) fn pre_bind(mut query: Query, parameters: &[(String, Term)]) -> Result<Template, String> {
    let mut names = PRE_BOUND.to_vec();
    names.extend(parameters.iter().map(|(name, _)| name.as_str()));
    let is_ask = matches!(query, Query::Ask { .. });
    let mut binder = PreBinder { names, is_ask, projections: Vec::new(), objection: None };
    walk(pattern_of_mut(&mut query), &mut |part| match part {
        Part::Pattern(pattern) => binder.in_pattern(pattern),
        Part::Expression(expression) => binder.in_expression(expression),
    });
    // Projections are visited innermost first, so all but the last are subqueries.
    let columns = binder.projections.pop().unwrap_or_default();
    for variables in &binder.projections {
        if !variables.iter().any(|variable| variable.as_str() == "this") {
            return Err("a subquery does not select $this".into());
        }
    }
    match binder.objection {
        Some(objection) => Err(objection),
        None => Ok(Template { query, columns }),
    }
}

struct PreBinder<'a> {
    /// The name of each parameter.
    names: Vec<&'a str>,
    is_ask: bool,
    projections: Vec<Vec<Variable>>,
    /// Why SHACL forbids the query, if it does.
    objection: Option<String>,
}

impl PreBinder<'_> {
    /// The parameter that stands for `variable`, if that is pre-bound.
    fn parameter(&self, variable: &Variable) -> Option<NamedNode> {
        if variable.as_str() == "value" && !self.is_ask {
            return None;
        }
        self.names.iter().position(|&name| name == variable.as_str()).map(parameter_iri)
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
            GraphPattern::Minus { .. } => self.objection = Some("it uses MINUS".into()),
            GraphPattern::Service { .. } => self.objection = Some("it uses SERVICE".into()),
            GraphPattern::Values { .. } => self.objection = Some("it uses VALUES".into()),
            GraphPattern::Extend { variable, .. } if self.parameter(variable).is_some() => {
                self.objection = Some(format!("it assigns to {variable}"));
            }
            GraphPattern::Project { variables, .. } => self.projections.push(variables.clone()),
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
        if let Some(triple) = lsh_rdf::sparql::as_triple_pattern_mut(term) {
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
