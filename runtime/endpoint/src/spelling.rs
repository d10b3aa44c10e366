//! Sending literals back as the server spells them. It would not find `"x"@en-gb` where it has `"x"@en-GB`.

use std::collections::BTreeMap;

use lsh_rdf::GraphError;
use lsh_rdf::sparql::as_triple_pattern_mut;
use lsh_rdf::sparql::walk::{Part, pattern_of_mut, walk};
use oxrdf::{Literal, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, TermPattern, TriplePattern};

use crate::request::{Connection, Select, distinct};
use crate::vocabulary::{Blanks, Vocabulary};

/// How many spellings are looked up with one request.
const SPELLINGS_AT_ONCE: usize = 1000;

/// `query` with the server's spelling of each literal that it compares with the data.
pub fn respelt(
    mut query: Query,
    connection: &Connection,
    vocabulary: &Vocabulary,
) -> Result<Query, GraphError> {
    let mut unknown = Vec::new();
    each_matched_literal(&mut query, &mut |literal| {
        let spellings = vocabulary.possible_spellings(literal.as_ref());
        if spellings.len() > 1 && vocabulary.received_spelling(literal.as_ref()).is_none() {
            unknown.push(spellings);
        }
    });
    look_up(&unknown, connection, vocabulary)?;

    let mut respell = |literal: &mut Literal| {
        if let Some(spelling) = vocabulary.received_spelling(literal.as_ref()) {
            *literal = spelling;
        }
    };
    each_matched_literal(&mut query, &mut respell);
    each_compared_literal(&mut query, &mut respell);
    Ok(query)
}

/// Finds out which spellings the server has. Each item of `literals` has the spellings of one literal.
fn look_up(
    literals: &[Vec<Literal>],
    connection: &Connection,
    vocabulary: &Vocabulary,
) -> Result<(), GraphError> {
    let object = Variable::new_unchecked("object");
    let any_triple = TriplePattern {
        subject: Variable::new_unchecked("subject").into(),
        predicate: Variable::new_unchecked("predicate").into(),
        object: object.clone().into(),
    };
    // The graph's own spelling is what remains, so only the others are looked up.
    let others = literals.iter().flat_map(|spellings| &spellings[1..]).cloned().collect();
    let columns = [object];
    for alike in by_datatype(others) {
        for chunk in alike.chunks(SPELLINGS_AT_ONCE) {
            let bindings = chunk.iter().map(|literal| vec![Some(literal.clone().into())]).collect();
            let listed = GraphPattern::Values { variables: columns.to_vec(), bindings };
            let edge = GraphPattern::Bgp { patterns: vec![any_triple.clone()] };
            let joined = GraphPattern::Join { left: listed.into(), right: edge.into() };
            let table = connection.rows(&Select::new(distinct(joined, &columns), &columns))?;
            vocabulary.receive(&table, Blanks::Drop)?;
        }
    }
    // The first spelling that is noted stands.
    for spellings in literals {
        vocabulary.assume_own_spelling(spellings[0].as_ref());
    }
    Ok(())
}

/// `literals` in groups of one datatype. Virtuoso loses rows if one list has several.
pub fn by_datatype(literals: Vec<Literal>) -> Vec<Vec<Literal>> {
    let mut groups: BTreeMap<String, Vec<Literal>> = BTreeMap::new();
    for literal in literals {
        groups.entry(literal.datatype().as_str().into()).or_default().push(literal);
    }
    groups.into_values().collect()
}

/// Visits the literals in the triple patterns, paths and VALUES of `query`.
fn each_matched_literal(query: &mut Query, visit: &mut dyn FnMut(&mut Literal)) {
    walk(pattern_of_mut(query), &mut |part| match part {
        Part::Pattern(GraphPattern::Bgp { patterns }) => {
            for triple in patterns {
                each_literal_of(&mut triple.object, visit);
            }
        }
        Part::Pattern(GraphPattern::Path { subject, object, .. }) => {
            each_literal_of(subject, visit);
            each_literal_of(object, visit);
        }
        Part::Pattern(GraphPattern::Values { bindings, .. }) => {
            for cell in bindings.iter_mut().flatten() {
                if let Some(GroundTerm::Literal(literal)) = cell {
                    visit(literal);
                }
            }
        }
        _ => {}
    });
}

fn each_literal_of(term: &mut TermPattern, visit: &mut dyn FnMut(&mut Literal)) {
    if let TermPattern::Literal(literal) = term {
        visit(literal);
    } else if let Some(triple) = as_triple_pattern_mut(term) {
        each_literal_of(&mut triple.object, visit);
    }
}

/// Visits the literals that `query` assigns to a variable, or tests a variable against.
fn each_compared_literal(query: &mut Query, visit: &mut dyn FnMut(&mut Literal)) {
    let mut visit_operand = |operand: &mut Expression| {
        if let Expression::Literal(literal) = operand {
            visit(literal);
        }
    };
    let is_variable = |operand: &Expression| matches!(operand, Expression::Variable(_));
    walk(pattern_of_mut(query), &mut |part| match part {
        Part::Pattern(GraphPattern::Extend { expression, .. }) => visit_operand(expression),
        Part::Expression(Expression::Equal(left, right) | Expression::SameTerm(left, right))
            if is_variable(left) || is_variable(right) =>
        {
            visit_operand(left);
            visit_operand(right);
        }
        Part::Expression(Expression::In(subject, options)) if is_variable(subject) => {
            options.iter_mut().for_each(&mut visit_operand);
        }
        _ => {}
    });
}
