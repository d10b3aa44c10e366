//! The batches that a fragile server is spared.
//!
//! Each form here is one that Virtuoso 7.2 has answered wrongly in a batch of random queries, or crashed on, although
//! it answers the calls one by one.

use spargebra::algebra::GraphPattern;
use spargebra::term::GroundTerm;

use super::combine::{Arguments, Form};
use crate::sparql::walk::{Part, walk, walk_expression};

/// Whether a fragile server may be sent the calls of `pattern` in this `form`.
pub(super) fn is_safe(pattern: &GraphPattern, form: Form) -> bool {
    let mut is_safe = !selects_an_outer_variable(pattern);
    walk(&mut pattern.clone(), &mut |part| {
        let Part::Pattern(operator) = part else { return };
        is_safe &= !has_operand_that_begins_empty(operator);
        is_safe &= match form {
            Form::Join => is_safe_in_join(operator),
            Form::Union => !matches!(
                operator,
                GraphPattern::Group { .. } | GraphPattern::OrderBy { .. } | GraphPattern::Slice { .. }
            ),
        };
    });
    is_safe
}

/// Whether a fragile server may be sent `arguments` in this `form`. It can lose the rows of a VALUES with tags.
pub(super) fn are_safe(arguments: &Arguments<'_>, form: Form) -> bool {
    let is_tagged = |parameter| match arguments.get(0, parameter) {
        GroundTerm::Literal(literal) => literal.language().is_some(),
        _ => false,
    };
    match form {
        Form::Join => arguments
            .parameters
            .iter()
            .all(|&parameter| !is_tagged(parameter) || arguments.is_shared(parameter)),
        Form::Union => true,
    }
}

/// It is not if it is an OPTIONAL with a UNION in it, or assigns the value of an EXISTS.
fn is_safe_in_join(operator: &mut GraphPattern) -> bool {
    let mut is_safe = true;
    match operator {
        GraphPattern::LeftJoin { right, .. } => {
            walk(right, &mut |part| is_safe &= !matches!(part, Part::Pattern(GraphPattern::Union { .. })));
        }
        GraphPattern::Extend { expression, .. } => {
            walk_expression(expression, &mut |part| is_safe &= !matches!(part, Part::Pattern(_)));
        }
        _ => {}
    }
    is_safe
}

/// Whether a subquery selects a variable that only triples outside it bind.
fn selects_an_outer_variable(pattern: &GraphPattern) -> bool {
    let mut in_triples = Vec::new();
    let mut unbound = Vec::new();
    let mut last_unbound = Vec::new();
    walk(&mut pattern.clone(), &mut |part| match part {
        Part::Pattern(triples @ GraphPattern::Bgp { .. }) => {
            triples.on_in_scope_variable(|variable| in_triples.push(variable.clone()));
        }
        // Projections are visited innermost first, so all but the last are subqueries.
        Part::Pattern(GraphPattern::Project { inner, variables }) => {
            unbound.append(&mut last_unbound);
            last_unbound.clone_from(variables);
            inner.on_in_scope_variable(|variable| last_unbound.retain(|selected| selected != variable));
        }
        _ => {}
    });
    unbound.iter().any(|variable| in_triples.contains(variable))
}

fn has_operand_that_begins_empty(operator: &GraphPattern) -> bool {
    use GraphPattern::*;
    match operator {
        Join { right, .. } | LeftJoin { right, .. } | Minus { right, .. } => begins_empty(right),
        Union { left, right } => begins_empty(left) || begins_empty(right),
        _ => false,
    }
}

/// Whether `pattern` has no triples before its first OPTIONAL, MINUS, BIND or FILTER.
fn begins_empty(pattern: &GraphPattern) -> bool {
    use GraphPattern::*;
    match pattern {
        Bgp { patterns } => patterns.is_empty(),
        Join { left: first, .. }
        | LeftJoin { left: first, .. }
        | Minus { left: first, .. }
        | Filter { inner: first, .. }
        | Extend { inner: first, .. }
        | Project { inner: first, .. } => begins_empty(first),
        _ => false,
    }
}
