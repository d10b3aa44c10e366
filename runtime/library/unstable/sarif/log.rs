//! The parts of SARIF 2.1.0 that lsh writes.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use lsh_diagnostic::{Sources, Span};
use lsh_rdf::read::file_iri;
use serde::Serialize;
use serde_json::{Value, json};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Error,
    Warning,
    Note,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct SarifResult {
    pub rule_id: String,
    pub level: Level,
    pub message: Message,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub locations: Vec<Location>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub related_locations: Vec<Location>,
}

#[derive(Debug, Serialize)]
pub struct Message {
    text: String,
}

impl Message {
    /// SARIF reads `{0}` as a placeholder and `[text](target)` as a link, so both are escaped.
    pub fn new(text: &str) -> Self {
        let mut text = text.replace('{', "{{").replace('}', "}}");
        if text.contains("](") {
            text = text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]");
        }
        Self { text }
    }
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Location {
    /// The related locations of a result must all differ, which their numbers see to.
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<usize>,
    physical_location: PhysicalLocation,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<Message>,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
struct PhysicalLocation {
    artifact_location: ArtifactLocation,
    region: Region,
}

#[derive(Debug, Serialize)]
struct ArtifactLocation {
    uri: String,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
struct Region {
    start_line: usize,
    #[serde(flatten)]
    extent: Option<Extent>,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
struct Extent {
    start_column: usize,
    end_line: usize,
    end_column: usize,
}

impl Location {
    pub fn of_line(file: &str, line: usize) -> Self {
        let physical_location = PhysicalLocation {
            artifact_location: ArtifactLocation { uri: uri_reference(file) },
            region: Region { start_line: line, extent: None },
        };
        Self { id: None, physical_location, message: None }
    }

    pub fn of_span(span: Span, sources: &Sources) -> Self {
        let start = sources.locate(span);
        let end = sources.locate(Span { start: span.end, ..span });
        let mut location = Self::of_line(&start.file, start.line);
        location.physical_location.region.extent =
            Some(Extent { start_column: start.column, end_line: end.line, end_column: end.column });
        location
    }

    /// The location as the related one with this number.
    pub fn related(self, number: usize, message: &str) -> Self {
        Self { id: Some(number), message: Some(Message::new(message)), ..self }
    }
}

/// A relative path stays relative, so that a code host finds the file in its own checkout.
fn uri_reference(file: &str) -> String {
    let path = Path::new(file);
    let path = path.strip_prefix(".").unwrap_or(path);
    let mut uri = String::new();
    if path.is_absolute() {
        for character in file_iri(path).chars() {
            push_encoded(character, character.is_ascii(), &mut uri);
        }
        return uri;
    }
    for character in path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/").chars() {
        push_encoded(character, character.is_ascii_alphanumeric() || "/-._~".contains(character), &mut uri);
    }
    uri
}

fn push_encoded(character: char, is_allowed: bool, uri: &mut String) {
    if is_allowed {
        uri.push(character);
        return;
    }
    for byte in character.to_string().bytes() {
        uri.push_str(&format!("%{byte:02X}"));
    }
}

/// Writes a log of one run, with a line for each result. `rules` has the description of each rule's id.
pub fn write(
    rules: &BTreeMap<String, String>,
    results: &[SarifResult],
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut descriptors: Vec<Value> = Vec::new();
    for (id, description) in rules {
        descriptors.push(json!({ "id": id, "shortDescription": Message::new(description) }));
    }
    let tool =
        json!({ "driver": { "name": "lsh", "version": env!("CARGO_PKG_VERSION"), "rules": descriptors } });
    write!(out, r#"{{"$schema":"{SCHEMA}","version":"2.1.0","runs":[{{"tool":{tool},"#)?;
    write!(out, r#""columnKind":"unicodeCodePoints","results":["#)?;
    for (number, result) in results.iter().enumerate() {
        out.write_all(if number == 0 { b"\n" } else { b",\n" })?;
        serde_json::to_writer(&mut *out, result)?;
    }
    writeln!(out, "]}}]}}")
}
