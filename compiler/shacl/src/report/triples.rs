//! The standard report graph as triples, for a host that keeps it in memory.

use lsh_diagnostic::Answer;
use lsh_rdf::Path;
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{BlankNode, Literal, NamedNode, Term, Triple};

use super::{Conformance, Reporter};
use crate::validate::InternedResult;
use crate::write::shacl;

impl Reporter<'_> {
    /// `answer` is whether the data conforms if only the `disallowed` severities count, or the usual ones if there
    /// are none. Every result has a message.
    pub fn triples(
        &self,
        conformance: &Conformance<'_>,
        answer: Answer,
        disallowed: &[NamedNode],
    ) -> Vec<Triple> {
        let mut graph = ReportGraph::default();
        // The labels are random, so that they are not those of the data or of another report.
        let report = BlankNode::default();
        graph.add(&report, rdf::TYPE, shacl("ValidationReport"));
        if answer != Answer::Unknown {
            graph.add(&report, shacl("conforms"), Literal::from(answer == Answer::Yes));
        }
        for severity in disallowed {
            graph.add(&report, shacl("conformanceDisallows"), severity.clone());
        }
        for comment in self.comments(conformance.caveats) {
            graph.add(&report, rdfs::COMMENT, Literal::from(comment));
        }
        for result in &conformance.validation.results {
            let node = self.add_result(result, &mut graph);
            graph.add(&report, shacl("result"), node);
        }
        graph.triples
    }

    fn add_result(&self, result: &InternedResult, graph: &mut ReportGraph) -> BlankNode {
        let constraint = &self.shapes[result.constraint];
        let node = BlankNode::default();
        graph.add(&node, rdf::TYPE, shacl("ValidationResult"));
        graph.add(&node, shacl("focusNode"), self.term(result.focus));
        if let Some(path) = self.path(result) {
            let path = graph.path(&path);
            graph.add(&node, shacl("resultPath"), path);
        }
        if let Some(value) = result.value {
            graph.add(&node, shacl("value"), self.term(value));
        }
        graph.add(&node, shacl("resultSeverity"), self.shapes.severity(result.constraint).clone());
        graph.add(&node, shacl("sourceShape"), self.shapes[result.constraint.shape].node.clone());
        graph.add(&node, shacl("sourceConstraintComponent"), constraint.component.iri());
        if constraint.component.has_source_constraint() {
            graph.add(&node, shacl("sourceConstraint"), constraint.arguments[0].clone());
        }
        let messages = self.messages(result);
        if messages.is_empty() {
            graph.add(&node, shacl("resultMessage"), Literal::from(self.sentence(result)));
        }
        for message in messages {
            graph.add(&node, shacl("resultMessage"), message.clone());
        }
        node
    }
}

#[derive(Default)]
struct ReportGraph {
    triples: Vec<Triple>,
}

impl ReportGraph {
    fn add(&mut self, subject: &BlankNode, predicate: impl Into<NamedNode>, object: impl Into<Term>) {
        self.triples.push(Triple::new(subject.clone(), predicate, object));
    }

    fn path(&mut self, path: &Path<Term>) -> Term {
        let (operator, operand) = match path {
            Path::Forward(predicate) => return predicate.clone(),
            Path::Sequence(steps) => return self.paths(steps),
            Path::Alternative(options) => ("alternativePath", self.paths(options)),
            Path::Backward(predicate) => ("inversePath", predicate.clone()),
            Path::ZeroOrOne(inner) => ("zeroOrOnePath", self.path(inner)),
            Path::ZeroOrMore(inner) => ("zeroOrMorePath", self.path(inner)),
            Path::OneOrMore(inner) => ("oneOrMorePath", self.path(inner)),
        };
        let node = BlankNode::default();
        self.add(&node, shacl(operator), operand);
        node.into()
    }

    fn paths(&mut self, paths: &[Path<Term>]) -> Term {
        let mut list = Term::from(rdf::NIL);
        for path in paths.iter().rev() {
            let member = self.path(path);
            let cell = BlankNode::default();
            self.add(&cell, rdf::FIRST, member);
            self.add(&cell, rdf::REST, list);
            list = cell.into();
        }
        list
    }
}
