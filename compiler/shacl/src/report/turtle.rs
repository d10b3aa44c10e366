//! The standard report graph.

use std::io::{self, Write};

use lsh_rdf::write_turtle;
use oxrdf::Literal;

use super::Reporter;
use crate::Component;
use crate::validate::Validation;
use crate::write::Writer;

impl Reporter<'_> {
    pub fn write_turtle(&self, validation: &Validation, out: &mut dyn Write) -> io::Result<()> {
        let mut writer = Writer::new(self.logic);
        let report = writer.fresh();
        writer.add_type(&report, "ValidationReport");
        writer.add(&report, "conforms", Literal::from(validation.findings.is_empty()));
        for finding in &validation.findings {
            let (shape, constraint) =
                (&self.shapes[finding.constraint.shape], &self.shapes[finding.constraint]);
            let result = writer.fresh();
            writer.add(&report, "result", result.clone());
            writer.add_type(&result, "ValidationResult");
            let path = finding
                .predicate
                .map(|it| self.term(it))
                .or_else(|| Some(writer.path(self.logic.path(shape.path?))));
            let properties = [
                ("focusNode", Some(self.term(finding.focus))),
                ("resultPath", path),
                ("value", finding.value.map(|it| self.term(it))),
                ("resultSeverity", Some(shape.severity.clone().into())),
                ("sourceShape", Some(shape.node.clone())),
                ("sourceConstraintComponent", Some(constraint.component.iri().into())),
                (
                    "sourceConstraint",
                    (constraint.component == Component::Sparql).then(|| constraint.arguments[0].clone()),
                ),
            ];
            let messages =
                self.messages(finding).iter().map(|message| ("resultMessage", Some(message.clone().into())));
            for (name, value) in properties.into_iter().chain(messages) {
                value.into_iter().for_each(|value| writer.add(&result, name, value));
            }
        }
        let (prefixes, body) = write_turtle(&writer.triples, self.prefixes);
        write!(out, "{prefixes}\n{body}")
    }
}
