//! Expressions that depend on nothing, and so can be evaluated while the query is checked.

use lsh_rdf::sparql::walk::{Part, walk};
use lsh_rdf::sparql::{evaluate_closed, parameter_index};
use lsh_rdf::xsd::{Value, normalize};
use lsh_shacl::logic::Literals;
use oxrdf::Term;
use spargebra::algebra::{Expression, Function, GraphPattern};

use crate::provenance::is_nondeterministic;

/// The outcomes that a constant expression can have.
pub struct Outcomes {
    pub values: Vec<Term>,
    pub can_fail: bool,
}

/// Evaluates `expression`, unless its outcome depends on the solution, the data, a parameter or chance, or it
/// would stop the query.
///
/// Where literals are normalised there can be two outcomes: a store rewrites the constants of a query before it
/// evaluates them, and a server may not.
pub fn evaluate(expression: &Expression, literals: Literals) -> Option<Outcomes> {
    if !is_closed(expression) {
        return None;
    }
    let mut outcomes = vec![evaluate_closed(expression, &[]).ok()?];
    if literals == Literals::Normalized {
        outcomes.push(evaluate_closed(&with_normal_literals(expression), &[]).ok()?);
    }
    Some(Outcomes { can_fail: outcomes.contains(&None), values: outcomes.into_iter().flatten().collect() })
}

fn is_closed(expression: &Expression) -> bool {
    use Expression::*;
    match expression {
        Variable(_) | Bound(_) | Exists(_) => false,
        NamedNode(iri) => parameter_index(iri.as_str()).is_none(),
        Literal(_) => true,
        UnaryPlus(a) | UnaryMinus(a) | Not(a) => is_closed(a),
        Or(a, b)
        | And(a, b)
        | Equal(a, b)
        | SameTerm(a, b)
        | Greater(a, b)
        | GreaterOrEqual(a, b)
        | Less(a, b)
        | LessOrEqual(a, b)
        | Add(a, b)
        | Subtract(a, b)
        | Multiply(a, b)
        | Divide(a, b) => is_closed(b) && is_closed(a),
        If(a, b, c) => is_closed(a) && is_closed(b) && is_closed(c),
        In(subject, options) => is_closed(subject) && options.iter().all(is_closed),
        Coalesce(options) => options.iter().all(is_closed),
        // `IRI` depends on the query's base.
        FunctionCall(function, arguments) => {
            !is_nondeterministic(function) && *function != Function::Iri && arguments.iter().all(is_closed)
        }
    }
}

fn with_normal_literals(expression: &Expression) -> Expression {
    let mut wrapped = GraphPattern::Filter { expr: expression.clone(), inner: Box::default() };
    walk(&mut wrapped, &mut |part| {
        if let Part::Expression(Expression::Literal(literal)) = part
            && let Term::Literal(normal) = normalize(literal.as_ref().into())
        {
            *literal = normal;
        }
    });
    let GraphPattern::Filter { expr, .. } = wrapped else { unreachable!("the walk changes only literals") };
    expr
}

/// The value of `expression`, if it is a literal.
pub fn literal_value(expression: &Expression) -> Option<Value<'_>> {
    match expression {
        Expression::Literal(literal) => Some(Value::of(literal.as_ref())),
        _ => None,
    }
}
