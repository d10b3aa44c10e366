//! Warnings about queries that are valid and probably not what was meant.

use lsh_diagnostic::{Code, Diagnostic, closest};
use lsh_shacl::{Formula, Vocabulary};

use crate::analysis::Analysis;
use crate::describe::necessary_shape;
use crate::facts::Facts;
use crate::{Column, Presence, Query, QueryForm};

/// How many of a query's variables are tried for a contradiction. Each one's shape covers all that is
/// connected to it.
const TRIED_VARIABLES: usize = 3;

pub fn check(
    query: &Query,
    facts: &Facts,
    columns: &[Column],
    analysis: &mut Analysis<'_>,
) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for column in columns.iter().filter(|column| column.presence == Presence::Never) {
        warnings.push(never_bound(query, &column.name));
    }
    warnings.extend(contradiction(query, facts, analysis));
    warnings
}

fn never_bound(query: &Query, name: &str) -> Diagnostic {
    let (used, effect) = match query.form() {
        QueryForm::Construct => ("in the template", "the triples with this are left out"),
        _ => ("selected", "this is `none` in every row"),
    };
    let span = query.variable(name);
    let meant = closest(name, query.variable_names()).map(|meant| format!("?{meant}"));
    Diagnostic::new(Code::NeverBound, format!("?{name} is {used}, but never bound"))
        .at(span, effect)
        .did_you_mean(span, meant)
}

fn contradiction(query: &Query, facts: &Facts, analysis: &mut Analysis<'_>) -> Option<Diagnostic> {
    let span = query.keyword(&["WHERE"]);
    if facts.is_impossible() {
        let cause =
            "a filter in it is never true, perhaps because it uses a variable that is not bound there";
        return Some(Diagnostic::new(Code::EmptyQuery, "this query can match nothing").at(span, cause));
    }
    let mut vars = facts.vars().into_iter().filter(|&var| facts.always_binds(var)).take(TRIED_VARIABLES);
    let axioms = vars.find_map(|var| {
        let shape = necessary_shape(facts, var, analysis.logic);
        analysis.prove(shape, Formula::FALSE)
    })?;
    let message = if axioms.is_empty() {
        "this query can match nothing"
    } else {
        "this query can match nothing on data that conforms to the shapes"
    };
    let mut warning =
        Diagnostic::new(Code::EmptyQuery, message).at(span, "no node meets all of its patterns and filters");
    for axiom in axioms {
        warning = warning.at(analysis.theory[axiom].span, "this constraint rules it out");
    }
    Some(warning)
}

/// A warning for each IRI of the query that nearly spells a property or class of the shapes.
pub fn misspellings(query: &Query, vocabulary: &Vocabulary) -> Vec<Diagnostic> {
    // The template of a CONSTRUCT is free to introduce new properties and classes.
    let start = if query.form() == QueryForm::Construct { query.keyword(&["WHERE"]).start } else { 0 };
    let mut warnings = Vec::new();
    for (iri, span) in query.iris().filter(|(_, span)| span.start >= start) {
        let Some(meant) = vocabulary.misspelt(&iri) else { continue };
        let message = format!("the shapes do not mention {}", query.prefixes.show_iri(&iri));
        let warning = Diagnostic::new(Code::Misspelt, message).at(span, "this may match nothing");
        warnings.push(warning.did_you_mean(span, Some(query.prefixes.show_iri(&meant))));
    }
    warnings
}
