//! A test for a server whose engine repeats literals as they are written, and whose storage rewrites them. Jena's TDB
//! is one. It gives itself away by finding a stored value under a spelling that it does not have.

use lsh_rdf::GraphError;
use lsh_rdf::vocab::xsd;
use oxrdf::Variable;

use super::reply;
use crate::Client;

/// How many numbers, booleans and dates are tried.
const TRIALS: usize = 100;

/// Whether the server has rewritten literals among the triples that `sample` binds `?s`, `?p` and `?o` to. If it has
/// no number, boolean or date there, or turns the query down, this is false.
pub fn storage_rewrites(client: &Client, sample: &str) -> Result<bool, GraphError> {
    let boolean = xsd::BOOLEAN;
    let is_date = format!("DATATYPE(?o) IN ({}, {})", xsd::DATE, xsd::DATE_TIME);
    let query = format!(
        "SELECT ?text ?found WHERE {{
           {{ SELECT ?s ?p ?o WHERE {{ {sample} FILTER (isNumeric(?o) || DATATYPE(?o) = {boolean} || {is_date}) }} LIMIT {TRIALS} }}
           BIND(STR(?o) AS ?text)
           BIND(IF(?text = 'true', '1', IF(?text = 'false', '0', IF({is_date}, CONCAT(?text, ' '),
                IF(STRSTARTS(?text, '-'), CONCAT('-000', SUBSTR(?text, 2)), CONCAT('+000', ?text))))) AS ?other_text)
           BIND(STRDT(?other_text, DATATYPE(?o)) AS ?other)
           BIND(EXISTS {{ ?s ?p ?other }} && NOT EXISTS {{ ?s ?p ?stored FILTER sameTerm(?stored, ?other) }} AS ?found)
         }}"
    );
    let columns = ["text", "found"].map(Variable::new_unchecked);
    let table = match client.send(&query, reply::MEDIA_TYPE, |body| reply::read(body, &columns)) {
        Err(error) if error.is_refusal => return Ok(false),
        outcome => outcome?.table,
    };
    let is_found = (0..table.rows).any(|row| table.text(row, 1) == Some("true"));
    // Some servers find literals by value, and still keep them as they are written.
    let is_as_written = (0..table.rows).filter_map(|row| table.text(row, 0)).any(has_needless_digits);
    Ok(is_found && !is_as_written)
}

/// Whether `text` is a number as no server that rewrites them would spell it.
fn has_needless_digits(text: &str) -> bool {
    let digits = text.trim_start_matches('-').as_bytes();
    matches!(digits, [b'+', ..] | [b'0', b'0'..=b'9', ..])
}
