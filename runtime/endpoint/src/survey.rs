//! Warnings that the server's spelling of literals can make an answer differ from the one on files.

use std::collections::BTreeSet;

use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::vocab::{XSD, xsd};
use lsh_rdf::xsd::is_stored_by_value;
use lsh_rdf::{GraphError, Prefixes};
use oxrdf::{Literal, LiteralRef, NamedNode, NamedNodeRef, TermRef};

use crate::request::{
    Connection, Dialect, Rewriting, SAMPLE_SIZE, Select, Table, in_parallel, sample_of_any_triples,
};
use crate::vocabulary::Vocabulary;
use crate::{Predicates, Workload};

const PREDICATES_AT_ONCE: usize = 20;
const SHOWN_PREDICATES: usize = 5;

/// The columns of [`kinds_of_literals`].
const PREDICATE: usize = 0;
const DATATYPE: usize = 1;
const TAG: usize = 2;

/// Looks at the datatypes and language tags of the properties that `workload` reads.
pub fn survey(
    connection: &Connection,
    vocabulary: &Vocabulary,
    workload: &Workload,
    prefixes: &Prefixes,
) -> Result<Vec<Diagnostic>, GraphError> {
    let samples = samples(&workload.surveyed);
    let mut rewritten = BTreeSet::new();
    let mut is_refused = false;
    let mut rewriting = connection.dialect.rewriting;
    for (sample, outcome) in
        samples.iter().zip(in_parallel(&samples, |sample| kinds_of_literals(connection, sample)))
    {
        let table = match outcome {
            Err(error) if error.is_refusal => {
                is_refused = true;
                continue;
            }
            outcome => outcome?,
        };
        let mut has_rewritable_literals = false;
        for row in 0..table.rows {
            if let Some(tag) = table.text(row, TAG)
                && Literal::new_language_tagged_literal("", tag).is_ok()
            {
                vocabulary.note_spelling(LiteralRef::new_language_tagged_literal_unchecked("", tag));
            }
            if let Some(predicate) = table.get(row, PREDICATE)
                && let Some(TermRef::NamedNode(datatype)) = table.get(row, DATATYPE)
                && may_be_rewritten(datatype, connection.dialect)
            {
                has_rewritable_literals = true;
                rewritten.insert(prefixes.show(predicate));
            }
        }
        // The sample by which the dialect was found may have had no number.
        if has_rewritable_literals && rewriting == Rewriting::None && connection.storage_rewrites(sample)? {
            rewriting = Rewriting::Other;
        }
    }

    let mut warnings = Vec::new();
    if (workload.normalizes || rewriting != Rewriting::None) && (is_refused || !rewritten.is_empty()) {
        warnings.push(rewriting_warning(rewriting, rewritten));
    }
    if workload.has_queries
        && let Some(spellings) = vocabulary.tag_with_several_spellings()
    {
        let message = format!("the endpoint spells one language tag as `{}`", spellings.join("` and as `"));
        let note = "lsh takes those to be the same, but a query on the endpoint may tell them apart";
        warnings.push(Diagnostic::new(Code::Rewritten, message).note(note));
    }
    if workload.has_intricate_queries && connection.dialect.is_virtuoso() {
        warnings.push(virtuoso_warning());
    }
    Ok(warnings)
}

fn virtuoso_warning() -> Diagnostic {
    let message =
        "the endpoint seems to be Virtuoso, which answers some queries otherwise than the standard says";
    Diagnostic::new(Code::Rewritten, message)
        .note("this concerns MINUS, EXISTS, VALUES, paths, and expressions that meet a term of the wrong kind")
        .help("keep a query to triple patterns, UNION and OPTIONAL, and do the rest in the program or in SHACL Core")
}

fn may_be_rewritten(datatype: NamedNodeRef<'_>, dialect: Dialect) -> bool {
    if dialect.has_own_ways() {
        return datatype != xsd::STRING && datatype.as_str().starts_with(XSD);
    }
    is_stored_by_value(datatype)
}

/// Patterns that bind `?s`, `?p` and `?o` to some triples of each predicate.
fn samples(predicates: &Predicates) -> Vec<String> {
    let Predicates::Only(predicates) = predicates else { return vec![sample_of_any_triples()] };
    let sample = |predicate: &NamedNode| {
        format!("{{ SELECT ?s ({predicate} AS ?p) ?o WHERE {{ ?s {predicate} ?o }} LIMIT {SAMPLE_SIZE} }}")
    };
    let together = |chunk: &[NamedNode]| chunk.iter().map(sample).collect::<Vec<_>>().join(" UNION ");
    predicates.chunks(PREDICATES_AT_ONCE).map(together).collect()
}

/// Each predicate of `sample`, with the datatypes and the language tags of its values.
fn kinds_of_literals(connection: &Connection, sample: &str) -> Result<Table, GraphError> {
    connection.rows(&Select::parse(&format!(
        "SELECT DISTINCT ?p (DATATYPE(?o) AS ?datatype) (LANG(?o) AS ?tag) WHERE {{ {sample} FILTER isLiteral(?o) }}"
    ))?)
}

/// `predicates` are the names of the properties that are known to be affected.
fn rewriting_warning(rewriting: Rewriting, predicates: BTreeSet<String>) -> Diagnostic {
    let message = match rewriting {
        Rewriting::None => "the endpoint's literals are rewritten, since the program was checked for a store",
        Rewriting::AsOxigraph | Rewriting::Other => {
            "the endpoint rewrites literals, so the answer may differ from the one on files"
        }
    };
    let mut warning = Diagnostic::new(Code::Rewritten, message);
    if !predicates.is_empty() {
        let mut shown = predicates.iter().take(SHOWN_PREDICATES).cloned().collect::<Vec<_>>().join(", ");
        if predicates.len() > SHOWN_PREDICATES {
            shown += &format!(" and {} more", predicates.len() - SHOWN_PREDICATES);
        }
        warning = warning.note(format!("this concerns the values of {shown}"));
    }
    warning.note(
        "the spelling of a number, boolean or date is lost: `01`, `1` and `\"1\"^^xsd:int` may be one term",
    )
}
