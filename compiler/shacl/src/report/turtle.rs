//! The standard report graph, written one result at a time.

use std::io::{self, Write};

use lsh_diagnostic::Answer;
use lsh_rdf::vocab::rdfs;
use lsh_rdf::{Path, Prefixes};
use oxrdf::{Literal, Term};

use super::{Conformance, Reporter};
use crate::skipped::Caveats;
use crate::validate::InternedResult;
use crate::write::shacl;

impl Reporter<'_> {
    /// If the verdict is unknown, the report has no `sh:conforms`.
    pub fn write_turtle(&self, conformance: &Conformance<'_>, out: &mut dyn Write) -> io::Result<()> {
        let results = &conformance.validation.results;
        // The prefixes come first, so a first pass finds those in use.
        let mut writer = TurtleWriter { prefixes: self.prefixes, used: Default::default() };
        let heading = self.heading(conformance, &mut writer);
        for result in results {
            self.result_properties(result, &mut writer);
        }
        for prefix in &writer.used {
            let namespace = self.prefixes.namespace(prefix).expect("a prefix that a term uses is declared");
            writeln!(out, "@prefix {prefix}: <{namespace}> .")?;
        }

        write!(out, "\n[] {heading}")?;
        for result in results {
            let result = self.result_properties(result, &mut writer);
            write!(out, " ;\n  {} [\n    {result} ]", writer.shacl("result"))?;
        }
        writeln!(out, " .")
    }

    fn heading(&self, conformance: &Conformance<'_>, writer: &mut TurtleWriter<'_>) -> String {
        let mut properties = vec![format!("a {}", writer.shacl("ValidationReport"))];
        if conformance.answer() != Answer::Unknown {
            let conforms = conformance.answer() == Answer::Yes;
            properties.push(writer.property("conforms", &Literal::from(conforms).into()));
        }
        for comment in self.comments(conformance.caveats) {
            properties.push(format!("{} {}", writer.term(&rdfs::COMMENT.into()), Literal::from(comment)));
        }
        properties.join(" ;\n  ")
    }

    pub(super) fn comments(&self, caveats: &Caveats) -> Vec<String> {
        let mut comments: Vec<String> = caveats.summary().into_iter().collect();
        for skipped in caveats.skipped() {
            comments.push(format!("skipped: {}: {}", self.sources.locate(skipped.span), skipped.description));
        }
        comments
    }

    fn result_properties(&self, result: &InternedResult, writer: &mut TurtleWriter<'_>) -> String {
        let shape = &self.shapes[result.constraint.shape];
        let constraint = &self.shapes[result.constraint];
        let mut properties = vec![
            format!("a {}", writer.shacl("ValidationResult")),
            writer.property("focusNode", &self.term(result.focus)),
        ];
        if let Some(path) = self.path(result) {
            properties.push(format!("{} {}", writer.shacl("resultPath"), writer.path(&path)));
        }
        if let Some(value) = result.value {
            properties.push(writer.property("value", &self.term(value)));
        }
        properties
            .push(writer.property("resultSeverity", &self.shapes.severity(result.constraint).clone().into()));
        properties.push(writer.property("sourceShape", &shape.node));
        properties.push(writer.property("sourceConstraintComponent", &constraint.component.iri().into()));
        if constraint.component.has_source_constraint() {
            properties.push(writer.property("sourceConstraint", &constraint.arguments[0]));
        }
        for message in self.messages(result) {
            properties.push(writer.property("resultMessage", &message.clone().into()));
        }
        properties.join(" ;\n    ")
    }
}

/// Writes terms, and remembers the prefixes that they use.
struct TurtleWriter<'a> {
    prefixes: &'a Prefixes,
    used: std::collections::BTreeSet<&'a str>,
}

impl TurtleWriter<'_> {
    fn term(&mut self, term: &Term) -> String {
        self.used.extend(self.prefixes.used_by(term.as_ref()));
        self.prefixes.show(term)
    }

    fn shacl(&mut self, name: &str) -> String {
        self.term(&shacl(name).into())
    }

    fn property(&mut self, name: &str, value: &Term) -> String {
        format!("{} {}", self.shacl(name), self.term(value))
    }

    fn path(&mut self, path: &Path<Term>) -> String {
        let (operator, operand) = match path {
            Path::Forward(predicate) => return self.term(predicate),
            Path::Sequence(steps) => return self.paths(steps),
            Path::Alternative(options) => ("alternativePath", self.paths(options)),
            Path::Backward(predicate) => ("inversePath", self.term(predicate)),
            Path::ZeroOrOne(inner) => ("zeroOrOnePath", self.path(inner)),
            Path::ZeroOrMore(inner) => ("zeroOrMorePath", self.path(inner)),
            Path::OneOrMore(inner) => ("oneOrMorePath", self.path(inner)),
        };
        format!("[ {} {operand} ]", self.shacl(operator))
    }

    fn paths(&mut self, paths: &[Path<Term>]) -> String {
        let members: Vec<String> = paths.iter().map(|path| self.path(path)).collect();
        format!("( {} )", members.join(" "))
    }
}
