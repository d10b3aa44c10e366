//! Yes, no and unknown, and the graphs that come with them.

use lsh_diagnostic::printable;
use lsh_rdf::{Prefixes, write_turtle};
use lsh_reason::{Example, Proof};
use lsh_shacl::Shapes;
use oxrdf::Triple;
use serde_json::{Value, json};

use crate::console::Status;
use crate::schema::Workspace;

pub fn word(status: Status) -> &'static str {
    match status {
        Status::Yes => "yes",
        Status::Unknown => "unknown",
        Status::No | Status::Unusable => "no",
    }
}

/// The answer as a JSON object, with the example's graph and focus if there is one.
pub fn object(status: Status, example: Option<&Example>, prefixes: &Prefixes) -> Value {
    let mut object = json!({ "answer": word(status) });
    if let Some(example) = example {
        let (declarations, statements) = example.turtle(prefixes);
        (object["graph"], object["focus"]) =
            (json!(declarations + &statements), json!(example.focus.to_string()));
    }
    object
}

/// A graph as indented lines.
pub fn graph_lines(triples: &[Triple], prefixes: &Prefixes, indent: &str) -> String {
    match write_turtle(triples, prefixes).1 {
        statements if statements.is_empty() => format!("{indent}(the empty graph)\n"),
        statements => printable(&statements).lines().map(|line| format!("{indent}{line}\n")).collect(),
    }
}

/// Each constraint that `proof` used: its file, its line and what it says.
pub fn used(
    proof: &Proof,
    shapes: &Shapes,
    Workspace { logic, sources }: &Workspace,
) -> Vec<(String, usize, String)> {
    let describe = |&id| {
        let axiom: &lsh_shacl::Axiom = &shapes.theory[id];
        let place = sources.locate(axiom.span);
        (place.file, place.line, axiom.describe(shapes, logic, &shapes.prefixes))
    };
    proof.axioms.iter().map(describe).collect()
}

pub fn used_json(used: &[(String, usize, String)]) -> Value {
    used.iter()
        .map(|(file, line, description)| json!({ "file": file, "line": line, "description": description }))
        .collect()
}

pub fn used_lines(used: &[(String, usize, String)], indent: &str) -> String {
    used.iter().map(|(file, line, description)| format!("{indent}{file}:{line}: {description}\n")).collect()
}
