//! Expressions that depend on nothing, and so can be evaluated while the query is checked.

use lsh_rdf::sparql::walk::{Part, walk};
use lsh_rdf::sparql::{Template, parameter_index};
use lsh_rdf::xsd::Value;
use lsh_rdf::{Graph, Index};
use oxrdf::{Term, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

use crate::provenance::is_nondeterministic;

/// The outcome of an expression that depends on nothing.
pub enum Constant {
    Value(Term),
    Error,
}

/// Evaluates `expression`, unless its outcome depends on the solution, the data, a parameter or chance.
pub fn evaluate(expression: &Expression) -> Option<Constant> {
    let variable = Variable::new_unchecked("value");
    let mut pattern = GraphPattern::Extend {
        inner: Box::default(),
        variable: variable.clone(),
        expression: expression.clone(),
    };
    let mut is_closed = true;
    walk(&mut pattern, &mut |part| {
        if let Part::Expression(part) = part {
            is_closed &= !depends_on_context(part);
        }
    });
    if !is_closed {
        return None;
    }
    let query = spargebra::Query::Select { dataset: None, pattern, base_iri: None };
    let graph = Index::default();
    let answers = Template { query, columns: vec![variable] }.run(&graph, &[], None).ok()?;
    Some(match answers.cells.first()? {
        Some(id) => Constant::Value(graph.term(*id).into_owned()),
        None => Constant::Error,
    })
}

/// Whether `expression` depends on more than its operands.
fn depends_on_context(expression: &Expression) -> bool {
    match expression {
        Expression::Variable(_) | Expression::Bound(_) | Expression::Exists(_) => true,
        Expression::NamedNode(iri) => parameter_index(iri.as_str()).is_some(),
        // `IRI` depends on the query's base.
        Expression::FunctionCall(function, _) => is_nondeterministic(function) || *function == Function::Iri,
        _ => false,
    }
}

/// The value of `expression`, if it is a literal.
pub fn literal_value(expression: &Expression) -> Option<Value<'_>> {
    match expression {
        Expression::Literal(literal) => Some(Value::of(literal.as_ref())),
        _ => None,
    }
}
