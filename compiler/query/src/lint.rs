//! Warnings about queries that are valid and probably not what was meant.

use lsh_diagnostic::{Code, Diagnostic, closest};
use lsh_shacl::{Formula, Vocabulary};

use crate::describe::Describer;
use crate::facts::Facts;
use crate::pattern::Analysis;
use crate::{Column, Presence, Query, QueryForm};

/// How many of a query's variables are tried for a contradiction. Each sees all that is connected to it.
const TRIED_VARIABLES: usize = 3;

pub fn check(
    query: &Query,
    facts: &Facts,
    columns: &[Column],
    analysis: &mut Analysis<'_>,
) -> Vec<Diagnostic> {
    let (used, effect) = match query.form() {
        QueryForm::Construct => ("in the template", "the triples with this are left out"),
        _ => ("selected", "this is `none` in every row"),
    };
    let never_bound = columns.iter().filter(|column| column.presence == Presence::Never).map(|column| {
        let span = query.variable(&column.name);
        let warning =
            Diagnostic::new(Code::NeverBound, format!("?{} is {used}, but never bound", column.name))
                .at(span, effect);
        warning
            .did_you_mean(span, closest(&column.name, query.variable_names()).map(|name| format!("?{name}")))
    });
    never_bound.chain(contradiction(query, facts, analysis)).collect()
}

fn contradiction(query: &Query, facts: &Facts, analysis: &mut Analysis<'_>) -> Option<Diagnostic> {
    let place = query.keyword(&["WHERE"]);
    if facts.is_impossible() {
        let warning = Diagnostic::new(Code::EmptyQuery, "this query can match nothing");
        return Some(warning.at(
            place,
            "a filter in it is never true, perhaps because it uses a variable that is not bound there",
        ));
    }
    let mut vars = facts.vars().into_iter().filter(|&var| facts.always_binds(var)).take(TRIED_VARIABLES);
    let axioms = vars.find_map(|var| {
        let shape = Describer::new(analysis.logic).when_bound(facts, var);
        analysis.prove(shape, Formula::FALSE)
    })?;
    let message = if axioms.is_empty() {
        "this query can match nothing"
    } else {
        "this query can match nothing on data that conforms to the shapes"
    };
    let warning =
        Diagnostic::new(Code::EmptyQuery, message).at(place, "no node meets all of its patterns and filters");
    Some(axioms.iter().fold(warning, |warning, &axiom| {
        warning.at(analysis.theory[axiom].span, "this constraint rules it out")
    }))
}

/// A warning for each IRI of the query that nearly spells a property or class of the shapes.
pub fn misspellings(query: &Query, vocabulary: &Vocabulary) -> Vec<Diagnostic> {
    let warn = |(iri, span): (String, _)| {
        let meant = query.prefixes.show_iri(&vocabulary.misspelt(&iri)?);
        let warning = Diagnostic::new(
            Code::Misspelt,
            format!("the shapes do not mention {}", query.prefixes.show_iri(&iri)),
        );
        Some(warning.at(span, "this may match nothing").did_you_mean(span, Some(meant)))
    };
    // A template may coin any words.
    let start = if query.form() == QueryForm::Construct { query.keyword(&["WHERE"]).start } else { 0 };
    query.iris().filter(|(_, span)| span.start >= start).filter_map(warn).collect()
}
