//! SPARQL-based constraints, with their pre-bound variables turned into parameters.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use lsh_rdf::Index;
use lsh_rdf::sparql::walk::{Part, pattern_of, pattern_of_mut, predicates_of, walk};
use lsh_rdf::sparql::{Template, parameter_index, parameter_iri};
use oxrdf::{Literal, NamedNode, Term, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};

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
        self.template.as_ref().ok().filter(|_| !self.is_ask).map(|it| pattern_of(&it.query))
    }

    /// The only predicates whose triples can matter to it; `None` if any can.
    pub(crate) fn predicates(&self) -> Option<Vec<NamedNode>> {
        let pattern = pattern_of(&self.template.as_ref().ok()?.query);
        // A path of no steps, and the list of graphs, depend on every triple.
        let mut sees_all = self.is_volatile || (self.path.is_some() && self.is_ask);
        walk(&mut pattern.clone(), &mut |part| {
            sees_all |= matches!(part, Part::Pattern(GraphPattern::Path { .. } | GraphPattern::Graph { .. }))
        });
        predicates_of(pattern)
            .filter(|all| !sees_all && all.iter().all(|it| parameter_index(it.as_str()).is_none()))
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
    let is_ask = matches!(query, Query::Ask { .. });
    let names: Vec<&str> =
        PRE_BOUND.into_iter().chain(parameters.iter().map(|(name, _)| name.as_str())).collect();
    let number = |variable: &Variable| {
        names.iter().position(|&name| name == variable.as_str()).filter(|&at| at != 1 || is_ask)
    };
    let bind = |term: &mut TermPattern| {
        if let TermPattern::Variable(variable) = term
            && let Some(at) = number(variable)
        {
            *term = parameter_iri(at).into();
        }
    };
    let bind_name = |name: &mut NamedNodePattern| {
        if let NamedNodePattern::Variable(variable) = name
            && let Some(at) = number(variable)
        {
            *name = parameter_iri(at).into();
        }
    };
    let mut fault = None;
    // Projections are visited innermost first, so all but the last are subqueries.
    let mut projections: Vec<Vec<Variable>> = Vec::new();
    walk(pattern_of_mut(&mut query), &mut |part| match part {
        Part::Pattern(GraphPattern::Bgp { patterns }) => {
            for triple in patterns {
                bind(&mut triple.subject);
                bind_name(&mut triple.predicate);
                bind(&mut triple.object);
            }
        }
        Part::Pattern(GraphPattern::Path { subject, object, .. }) => {
            [subject, object].into_iter().for_each(bind)
        }
        Part::Pattern(GraphPattern::Graph { name, .. }) => bind_name(name),
        Part::Pattern(GraphPattern::Minus { .. }) => fault = Some("it uses MINUS".into()),
        Part::Pattern(GraphPattern::Service { .. }) => fault = Some("it uses SERVICE".into()),
        Part::Pattern(GraphPattern::Values { .. }) => fault = Some("it uses VALUES".into()),
        Part::Pattern(GraphPattern::Extend { variable, .. }) if number(variable).is_some() => {
            fault = Some(format!("it assigns to {variable}"))
        }
        Part::Pattern(GraphPattern::Project { variables, .. }) => projections.push(variables.clone()),
        Part::Pattern(_) => {}
        Part::Expression(expression) => match expression {
            Expression::Variable(variable) => {
                *expression = number(variable).map_or(expression.clone(), |at| parameter_iri(at).into())
            }
            Expression::Bound(variable) if number(variable).is_some() => {
                *expression = Literal::from(true).into()
            }
            _ => {}
        },
    });
    let columns = projections.pop().unwrap_or_default();
    if projections.iter().any(|variables| !variables.iter().any(|it| it.as_str() == "this")) {
        fault = Some("a subquery does not select $this".into());
    }
    fault.map_or(Ok(Template { query, columns }), Err)
}
