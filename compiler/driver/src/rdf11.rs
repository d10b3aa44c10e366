//! Programs that are right only on the terms of RDF 1.1.
//!
//! In RDF 1.1, a node that is no IRI and no blank node is a literal, and a string with a language is an
//! `rdf:langString`. A program that needs such a fact is checked again, on the assumption that the terms of RDF 1.2
//! which stood in its way do not occur. That is sound because each way in for a term is then closed: the program
//! and its shapes must not make or name one, the gate looks through the data, and a host's arguments are checked.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::sparql::walk::{Part, pattern_of, predicates_of, walk};
use lsh_rdf::sparql::{Function12, as_triple_pattern, constant_of, parameter_index, positions};
use lsh_rdf::vocab::rdf;
use lsh_shacl::Logic;
use lsh_shacl::logic::Rdf12Terms;
use lsh_types::Checked;
use lsh_types::core::{Core, Global};
use oxrdf::{NamedNode, Term};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::TermPattern;

use crate::internal::{CheckedProgram, subexpressions};

/// The sorts of term that a program relies on never meeting. Most programs have none.
#[derive(Clone, Debug, Default)]
pub struct AbsentTerms {
    pub sorts: Rdf12Terms,
    /// The places that do not check without the assumption.
    pub spans: Vec<Span>,
}

impl CheckedProgram {
    /// The predicates whose values the program or its proofs may meet, or `None` if that is any predicate.
    pub fn reachable_predicates(&self) -> Option<Vec<NamedNode>> {
        let mut predicates = vec![rdf::TYPE.into(), rdf::FIRST.into(), rdf::REST.into()];
        for predicate in self.logic.followed_predicates() {
            predicates.push(NamedNode::new_unchecked(self.logic.iri(predicate)));
        }
        for expression in expressions(&self.globals) {
            if let Core::Query { template, .. } = expression {
                predicates.extend(predicates_read(&template.query)?);
            }
        }
        predicates.sort_unstable();
        predicates.dedup();
        Some(predicates)
    }
}

/// Runs `check`, which is given the `globals` to go on from. If terms of RDF 1.2 stood in its way, it is run again
/// without them, and `absent` grows.
pub(crate) fn check_with_fallback(
    logic: &mut Logic,
    absent: &mut AbsentTerms,
    globals: Vec<Global>,
    check: &dyn Fn(&mut Logic, Vec<Global>) -> Checked,
) -> Checked {
    let earlier = globals.len();
    logic.rdf_12.obstructing = Rdf12Terms::NONE;
    let mut checked = check(logic, globals);
    let places: Vec<Span> = errors(&checked).filter_map(Diagnostic::span).collect();
    let mut assumed = Rdf12Terms::NONE;
    while errors(&checked).next().is_some() {
        name_own_terms(&checked.globals, logic);
        let wider = assumed.union(logic.rdf_12.obstructing.without(logic.rdf_12.named));
        if wider == assumed {
            break;
        }
        assumed = wider;
        logic.rdf_12.absent = assumed;
        checked.globals.truncate(earlier);
        checked = check(logic, checked.globals);
        logic.rdf_12.absent = Rdf12Terms::NONE;
    }
    if assumed != Rdf12Terms::NONE {
        absent.sorts = absent.sorts.union(assumed);
        absent.spans.extend(places);
    }
    // An error may have hidden a part of the program, and a later input of a REPL adds parts.
    if absent.sorts != Rdf12Terms::NONE {
        name_own_terms(&checked.globals, logic);
        if absent.sorts.overlaps(logic.rdf_12.named) {
            checked.diagnostics.push(conflict(absent));
        }
    }
    checked
}

fn errors(checked: &Checked) -> impl Iterator<Item = &Diagnostic> {
    checked.diagnostics.iter().filter(|diagnostic| diagnostic.is_error())
}

fn conflict(absent: &AbsentTerms) -> Diagnostic {
    let sorts = absent.sorts.describe();
    let mut error = Diagnostic::new(
        Code::Mismatch,
        format!("the program uses RDF 1.2, but is right only without {sorts}"),
    );
    for &span in &absent.spans {
        error = error.at(span, "this does not allow for them");
    }
    error.help("test the node with `is` before using it")
}

fn expressions(globals: &[Global]) -> Vec<&Core> {
    let mut found: Vec<&Core> = globals.iter().map(|global| &global.value).collect();
    let mut next = 0;
    while let Some(&expression) = found.get(next) {
        found.extend(subexpressions(expression));
        next += 1;
    }
    found
}

/// Tells `logic` of the terms that the constants and the queries of the program may make.
fn name_own_terms(globals: &[Global], logic: &mut Logic) {
    for expression in expressions(globals) {
        match expression {
            Core::Constant(term) => logic.name_rdf_12_terms(Rdf12Terms::of(term.as_ref())),
            Core::Query { template, .. } if is_sparql_12(&template.query) => {
                logic.name_rdf_12_terms(Rdf12Terms::ALL)
            }
            _ => {}
        }
    }
}

fn is_sparql_12(query: &Query) -> bool {
    let is_new = |term: Term| Rdf12Terms::of(term.as_ref()) != Rdf12Terms::NONE;
    let is_new_pattern =
        |term: &TermPattern| as_triple_pattern(term).is_some() || constant_of(term).is_some_and(is_new);
    let mut found = false;
    if let Query::Construct { template, .. } = query {
        found |= template.iter().flat_map(positions).any(|term| is_new_pattern(&term));
    }
    walk(&mut pattern_of(query).clone(), &mut |part| {
        found |= match part {
            Part::Expression(Expression::Literal(literal)) => is_new(literal.clone().into()),
            Part::Expression(Expression::FunctionCall(function, _)) => Function12::of(function).is_some(),
            Part::Pattern(GraphPattern::Bgp { patterns }) => {
                patterns.iter().flat_map(positions).any(|term| is_new_pattern(&term))
            }
            Part::Pattern(GraphPattern::Path { subject, object, .. }) => {
                is_new_pattern(subject) || is_new_pattern(object)
            }
            Part::Pattern(GraphPattern::Values { bindings, .. }) => {
                bindings.iter().flatten().flatten().any(|cell| is_new(cell.clone().into()))
            }
            _ => false,
        };
    });
    found
}

/// The predicates whose values `query` may bind, or `None` if that is any predicate.
pub(crate) fn predicates_read(query: &Query) -> Option<Vec<NamedNode>> {
    let pattern = pattern_of(query);
    let mut binds_any_term = matches!(query, Query::Describe { .. });
    walk(&mut pattern.clone(), &mut |part| {
        // A path of no steps between two variables matches every term of the graph.
        if let Part::Pattern(GraphPattern::Path { subject, object, .. }) = part {
            binds_any_term |= constant_of(subject).is_none() && constant_of(object).is_none();
        }
    });
    let predicates = predicates_of(pattern)?;
    if binds_any_term || predicates.iter().any(|iri| parameter_index(iri.as_str()).is_some()) {
        return None;
    }
    Some(predicates)
}
