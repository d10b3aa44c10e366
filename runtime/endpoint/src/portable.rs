//! Rewritings that make a query mean the same on a server as on files.

use lsh_rdf::sparql::walk::{Part, pattern_of, pattern_of_mut, walk};
use lsh_rdf::sparql::{as_triple_pattern_mut, is_cast};
use lsh_rdf::vocab::xsd;
use oxrdf::{BlankNode, Variable};
use rustc_hash::FxHashMap;
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};
use spargebra::term::TermPattern;

/// Oxigraph leaves `COUNT(expression)` unbound if the expression ever fails, where the standard skips that
/// solution. It does skip an unbound variable, so the expression is assigned to a variable first.
pub fn with_portable_counts(mut query: Query) -> Query {
    walk(pattern_of_mut(&mut query), &mut |part| {
        let Part::Pattern(GraphPattern::Group { inner, aggregates, .. }) = part else { return };
        for (result, aggregate) in aggregates {
            if let AggregateExpression::FunctionCall { name: AggregateFunction::Count, expr, .. } = aggregate
                && !matches!(expr, Expression::Variable(_))
            {
                let variable = Variable::new_unchecked(format!("{}_counted", result.as_str()));
                let expression = std::mem::replace(expr, variable.clone().into());
                **inner = GraphPattern::Extend { inner: std::mem::take(inner), variable, expression };
            }
        }
    });
    query
}

/// Virtuoso refuses a blank node at an end of a path such as `:p*`, and `a/rdfs:subClassOf*` has one in its middle.
/// A variable that is not selected means the same.
pub fn with_variables_in_paths(mut query: Query) -> Query {
    let mut ends: FxHashMap<BlankNode, usize> = FxHashMap::default();
    let mut sees_all_variables = false;
    walk(pattern_of_mut(&mut query), &mut |part| match part {
        Part::Pattern(GraphPattern::Path { subject, object, .. }) => {
            for end in [subject, object] {
                if let TermPattern::BlankNode(node) = end {
                    let number = ends.len();
                    ends.entry(node.clone()).or_insert(number);
                }
            }
        }
        Part::Pattern(GraphPattern::Project { variables, .. }) => sees_all_variables |= variables.is_empty(),
        Part::Pattern(GraphPattern::Group { aggregates, .. }) => {
            let counts_distinct_rows = AggregateExpression::CountSolutions { distinct: true };
            sees_all_variables |= aggregates.iter().any(|(_, aggregate)| *aggregate == counts_distinct_rows);
        }
        _ => {}
    });
    if sees_all_variables {
        return query;
    }
    walk(pattern_of_mut(&mut query), &mut |part| match part {
        Part::Pattern(GraphPattern::Path { subject, object, .. }) => {
            name_blank_nodes([subject, object], &ends)
        }
        Part::Pattern(GraphPattern::Bgp { patterns }) => {
            for triple in patterns {
                name_blank_nodes([&mut triple.subject, &mut triple.object], &ends);
            }
        }
        _ => {}
    });
    query
}

/// Replaces each of `nodes` by a variable, within `terms`.
fn name_blank_nodes(terms: [&mut TermPattern; 2], nodes: &FxHashMap<BlankNode, usize>) {
    for term in terms {
        if let Some(triple) = as_triple_pattern_mut(term) {
            name_blank_nodes([&mut triple.subject, &mut triple.object], nodes);
        } else if let TermPattern::BlankNode(node) = term
            && let Some(number) = nodes.get(node)
        {
            *term = Variable::new_unchecked(format!("lsh_step{number}")).into();
        }
    }
}

/// Virtuoso makes `isIRI` true for any variable that stands as a subject, even if its value is a blank node.
pub fn with_strict_iri_tests(mut query: Query) -> Query {
    walk(pattern_of_mut(&mut query), &mut |part| {
        if let Part::Expression(call) = part
            && let Expression::FunctionCall(Function::IsIri, arguments) = call
            && let [Expression::Variable(_)] = arguments[..]
        {
            let is_blank = Expression::FunctionCall(Function::IsBlank, arguments.clone());
            *call = Expression::And(call.clone().into(), Expression::Not(is_blank.into()).into());
        }
    });
    query
}

/// lsh has every language tag in lower case, so `LANG` gives it so too.
pub fn with_lower_case_tags(mut query: Query) -> Query {
    walk(pattern_of_mut(&mut query), &mut |part| {
        if let Part::Expression(call @ Expression::FunctionCall(Function::Lang, _)) = part {
            *call = Expression::FunctionCall(Function::LCase, vec![call.clone()]);
        }
    });
    query
}

/// The variables whose values `query` computes, by arithmetic or a cast. Each server spells those in its own way.
pub fn computed_variables(query: &Query) -> Vec<Variable> {
    let mut computed = Vec::new();
    walk(&mut pattern_of(query).clone(), &mut |part| match part {
        Part::Pattern(GraphPattern::Group { aggregates, .. }) => {
            for (result, aggregate) in aggregates {
                if let AggregateExpression::FunctionCall {
                    name: AggregateFunction::Sum | AggregateFunction::Avg,
                    ..
                } = aggregate
                {
                    computed.push(result.clone());
                }
            }
        }
        Part::Pattern(GraphPattern::Extend { variable, expression, .. })
            if is_computed(expression, &computed) =>
        {
            computed.push(variable.clone());
        }
        _ => {}
    });
    computed
}

fn is_computed(expression: &Expression, computed: &[Variable]) -> bool {
    use Expression::{Add, Divide, FunctionCall, Multiply, Subtract, UnaryMinus, UnaryPlus};
    match expression {
        Expression::Variable(variable) => computed.contains(variable),
        Add(..) | Subtract(..) | Multiply(..) | Divide(..) | UnaryPlus(_) | UnaryMinus(_) => true,
        FunctionCall(Function::Custom(name), _) => is_cast(name.as_ref()) && *name != xsd::STRING,
        FunctionCall(function, _) => {
            use Function::{Abs, Ceil, Day, Floor, Hours, Minutes, Month, Round, Seconds, Year};
            matches!(function, Abs | Ceil | Floor | Round | Year | Month | Day | Hours | Minutes | Seconds)
        }
        _ => false,
    }
}
