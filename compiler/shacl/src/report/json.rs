//! The report as JSON.

use std::io::{self, Write};

use lsh_rdf::Prefixes;
use serde_json::{Value, json};

use super::{Conformance, Reporter};
use crate::Component;
use crate::validate::Finding;

impl Reporter<'_> {
    /// Terms are written as in N-Triples, and paths as in SPARQL.
    pub fn write_json(&self, conformance: &Conformance<'_>, out: &mut dyn Write) -> io::Result<()> {
        let answer = match conformance.conforms() {
            Some(true) => "yes",
            Some(false) => "no",
            None => "unknown",
        };
        write!(out, r#"{{"conforms":{},"answer":"{answer}","#, conformance.conforms() == Some(true))?;
        write!(out, r#""skipped":{},"#, conformance.caveats.skipped_json(self.sources))?;
        write!(out, r#""slips":{},"results":["#, conformance.caveats.slips)?;
        for (at, finding) in conformance.validation.findings.iter().enumerate() {
            write!(out, "{}\n{}", if at == 0 { "" } else { "," }, self.json(finding))?;
        }
        writeln!(out, "]}}")
    }

    fn json(&self, finding: &Finding) -> Value {
        let (shape, constraint) = (&self.shapes[finding.constraint.shape], &self.shapes[finding.constraint]);
        let place = self.sources.locate(constraint.span);
        let message = |it: &oxrdf::Literal| json!({ "text": it.value(), "language": it.language() });
        json!({
            "focusNode": self.graph.term(finding.focus).to_string(),
            "resultPath": self.path(finding).map(|path| path.show(&|it| Prefixes::default().show(it))),
            "value": finding.value.map(|it| self.graph.term(it).to_string()),
            "resultSeverity": shape.severity.to_string(),
            "sourceShape": shape.node.to_string(),
            "sourceConstraintComponent": constraint.component.iri().to_string(),
            "sourceConstraint": (constraint.component == Component::Sparql).then(|| constraint.arguments[0].to_string()),
            "resultMessages": self.messages(finding).iter().map(message).collect::<Value>(),
            "description": self.demand(finding.constraint),
            "shapesFile": place.file,
            "shapesLine": place.line,
            "causes": finding.causes.iter().map(|cause| self.json(cause)).collect::<Value>(),
        })
    }
}
