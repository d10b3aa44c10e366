//! Warnings about queries that are valid and probably not what was meant.

use std::ops::Range;

use lsh_diagnostic::{Code, Diagnostic, Span, closest, printable};
use lsh_rdf::sparql::syntax::ParsedQuery;
use lsh_rdf::sparql::walk::{Part, pattern_of, walk, walk_path};
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_regex::{Pattern, PatternError};
use lsh_shacl::{Formula, TermKind, Vocabulary};
use oxrdf::NamedNode;
use rustc_hash::FxHashMap;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern};

use crate::analysis::Analysis;
use crate::describe::necessary_shape;
use crate::facts::Facts;
use crate::{Column, Presence, Query, QueryForm};

/// How many of a query's variables are tried for a contradiction. Each one's shape covers all that is
/// connected to it.
const TRIED_VARIABLES: usize = 3;
/// How much of a regular expression a message quotes.
const MAX_QUOTED_CHARACTERS: usize = 60;

pub fn check(
    query: &Query,
    facts: &Facts,
    columns: &[Column],
    analysis: &mut Analysis<'_>,
) -> Vec<Diagnostic> {
    // An expression that always fails is the cause of what the other warnings would say.
    if !query.warnings.is_empty() {
        return query.warnings.clone();
    }
    let mut warnings = Vec::new();
    for column in columns.iter().filter(|column| column.presence == Presence::Never) {
        warnings.push(never_bound(query, &column.name));
    }
    warnings.extend(contradiction(query, facts, analysis));
    warnings
}

/// The warnings for expressions that can never have a value. `locate` gives the place of a range of the text.
pub fn failing_expressions(parsed: &ParsedQuery, locate: impl Fn(&Range<usize>) -> Span) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for pattern in &parsed.constant_patterns {
        let Err(error) = Pattern::parse(&pattern.source, &pattern.flags) else { continue };
        let effect = match error {
            PatternError::Invalid(_) => {
                "the call is always an error, so a FILTER drops every row and a BIND binds nothing"
            }
            PatternError::TooLarge(_) => "the query stops when it reaches this call",
        };
        let quoted: String = pattern.source.chars().take(MAX_QUOTED_CHARACTERS).collect();
        let message =
            format!("the pattern `{}` cannot be compiled, so it matches nothing", printable(&quoted));
        warnings.push(
            Diagnostic::new(Code::EmptyQuery, message)
                .at(locate(&pattern.range), error.to_string())
                .help(effect),
        );
    }
    for aggregate in &parsed.misplaced_aggregates {
        let mut warning = Diagnostic::new(Code::NeverBound, "this aggregate is never bound")
            .at(locate(&aggregate.range), &aggregate.message);
        if let Some(help) = &aggregate.help {
            warning = warning.help(help);
        }
        warnings.push(warning);
    }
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
    let kinds = kinds_of_iris(query);
    let mut warnings = Vec::new();
    for (iri, span) in query.iris().filter(|(_, span)| span.start >= start) {
        let kind = kinds.get(&iri).copied().unwrap_or(TermKind::Value);
        let Some(meant) = vocabulary.misspelt(&iri, kind) else { continue };
        let message = format!("the shapes do not mention {}", query.prefixes.show_iri(&iri));
        let warning = Diagnostic::new(Code::Misspelt, message).at(span, "this may match nothing");
        warnings.push(warning.did_you_mean(span, Some(query.prefixes.show_iri(&meant))));
    }
    warnings
}

/// The IRIs that the patterns of `query` use as properties or as classes.
fn kinds_of_iris(query: &Query) -> FxHashMap<String, TermKind> {
    let mut kinds = FxHashMap::default();
    let mut note_step = |predicate: &NamedNode, object: &TermPattern| {
        kinds.insert(predicate.as_str().to_owned(), TermKind::Property);
        if let TermPattern::NamedNode(class) = object
            && (*predicate == rdf::TYPE || *predicate == rdfs::SUB_CLASS_OF)
        {
            kinds.entry(class.as_str().to_owned()).or_insert(TermKind::Class);
        }
    };
    walk(&mut pattern_of(&query.template.query).clone(), &mut |part| match part {
        Part::Pattern(GraphPattern::Bgp { patterns }) => {
            for triple in patterns {
                if let NamedNodePattern::NamedNode(predicate) = &triple.predicate {
                    note_step(predicate, &triple.object);
                }
            }
        }
        Part::Pattern(GraphPattern::Path { path, object, .. }) => {
            walk_path(path, &mut |predicate| note_step(predicate, object))
        }
        _ => {}
    });
    kinds
}
