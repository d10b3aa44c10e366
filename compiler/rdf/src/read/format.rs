//! Telling the syntax from the content, since names and extensions lie.

use std::path::Path;

use super::compact::is_compact;
use super::turtle::{self, Dialect};

/// How much of a file decides its syntax.
pub(super) const HEAD_BYTES: usize = 256 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    /// Turtle and its relatives.
    Turtle(Dialect),
    RdfXml,
    JsonLd,
    /// The SHACL compact syntax.
    Compact,
}

pub(super) fn detect(head: &[u8], path: &Path) -> Result<Syntax, String> {
    let head = String::from_utf8_lossy(&head[..head.len().min(HEAD_BYTES)]);
    let text = head.trim_start();
    let lower: String = text.chars().take(40).collect::<String>().to_lowercase();
    if lower.starts_with("<!doctype html") || lower.starts_with("<html") {
        return Err("this is an HTML page, not RDF; a download may have gone wrong".into());
    }
    if lower.starts_with("version https://git-lfs") {
        return Err("this is a Git LFS pointer, not the file it stands for".into());
    }
    let first_tag = text.split('>').next().unwrap_or_default();
    if text.starts_with("<?xml")
        || text.starts_with("<?") && first_tag.contains(char::is_whitespace)
        || text.starts_with("<!")
        || text.starts_with('<') && first_tag.contains("xmlns") && first_tag.contains(char::is_whitespace)
    {
        return if is_owl_xml(text) { Err(not_rdf("OWL/XML")) } else { Ok(Syntax::RdfXml) };
    }
    let marks: String = text.chars().filter(|c| !c.is_whitespace()).take(3).collect();
    if marks.starts_with("{\"") || marks.starts_with("[{") || marks == "{}" || marks == "[]" {
        return Ok(Syntax::JsonLd);
    }
    if is_compact(text, path) {
        return Ok(Syntax::Compact);
    }
    let first =
        text.split(['\n', '\r']).map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    if let Some(line) = first {
        if line.starts_with("Prefix(") || line.starts_with("Ontology(") {
            return Err(not_rdf("OWL's functional syntax"));
        }
        if line.starts_with("Prefix: ") || line.starts_with("Ontology:") {
            return Err(not_rdf("OWL's Manchester syntax"));
        }
    }
    let dialect = if first.is_some_and(turtle::is_n_quads) { Dialect::NQuads } else { Dialect::Trig };
    Ok(Syntax::Turtle(dialect))
}

fn not_rdf(owl_syntax: &str) -> String {
    format!("this is {owl_syntax}, which is not a syntax of RDF; save the ontology as Turtle or RDF/XML")
}

/// RDF/XML may have `owl:Ontology` as its root too, but it has none of these attributes.
fn is_owl_xml(text: &str) -> bool {
    let mut tags = text.split('<').skip(1).filter(|tag| !tag.starts_with(['?', '!']));
    let root = tags.next().unwrap_or_default().split(char::is_whitespace).next().unwrap_or_default();
    if root != "Ontology" && !root.ends_with(":Ontology") {
        return false;
    }
    let attributes = ["ontologyIRI=", "abbreviatedIRI=", "IRI="];
    text.split_whitespace().any(|word| attributes.iter().any(|attribute| word.starts_with(attribute)))
}
