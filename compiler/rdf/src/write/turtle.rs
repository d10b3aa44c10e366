//! A graph as Turtle.

use std::fmt::Write;

use oxrdf::{LiteralRef, TermRef, Triple};

use super::names::{Names, PrefixedName};
use super::outline::{BlankLabels, Object, Outline, Property, Statement};
use crate::prefixes::shows_datatype;
use crate::vocab::rdf;
use crate::{Prefixes, as_triple_term, triple_parts};

const LINE_WIDTH: usize = 100;

/// Returns the prefix declarations that `triples` need, and the statements. Blank nodes keep their labels.
pub fn write_turtle(triples: &[Triple], prefixes: &Prefixes) -> (String, String) {
    write_turtle_with(triples, prefixes, BlankLabels::Kept)
}

/// Returns the prefix declarations that `triples` need, and the statements.
pub fn write_turtle_with(triples: &[Triple], prefixes: &Prefixes, labels: BlankLabels) -> (String, String) {
    let mut writer = Writer { names: Names::new(prefixes) };
    let mut statements = String::new();
    for statement in Outline::new(triples, labels) {
        let _ = writeln!(statements, "{}", writer.statement(&statement));
    }
    let mut declarations = String::new();
    for (prefix, namespace) in writer.names.used {
        let _ = writeln!(declarations, "@prefix {prefix}: <{namespace}> .");
    }
    (declarations, statements)
}

struct Writer<'a> {
    names: Names<'a>,
}

/// Joins `parts` with `separator` on one line, unless that line would be too long after `indent`.
fn on_one_line(parts: &[String], separator: &str, indent: &str) -> Option<String> {
    let line = parts.join(separator);
    if indent.len() + line.len() > LINE_WIDTH || line.contains('\n') { None } else { Some(line) }
}

impl<'a> Writer<'a> {
    fn iri(&mut self, iri: &'a str) -> String {
        match self.names.abbreviate(iri) {
            Some(PrefixedName { prefix, local }) => format!("{prefix}:{local}"),
            None => format!("<{iri}>"),
        }
    }

    fn term(&mut self, term: TermRef<'a>) -> String {
        match term {
            TermRef::NamedNode(iri) => self.iri(iri.as_str()),
            TermRef::Literal(literal) if shows_datatype(literal) => {
                let quoted = LiteralRef::new_simple_literal(literal.value());
                format!("{quoted}^^{}", self.iri(literal.datatype().as_str()))
            }
            _ if let Some(triple) = as_triple_term(term) => {
                let [subject, predicate, object] = triple_parts(triple).map(|part| self.term(part));
                format!("<<( {subject} {predicate} {object} )>>")
            }
            _ => self.names.prefixes.show(term),
        }
    }

    fn statement(&mut self, statement: &Statement<'a>) -> String {
        let subject = match statement.subject {
            Some(subject) => self.term(subject),
            None => "[]".into(),
        };
        // The first predicate stays on the line of the subject.
        format!("{subject} {} .", self.properties(&statement.properties, 1).trim_start())
    }

    /// Writes predicates and their objects, after a space or a line break.
    fn properties(&mut self, properties: &[Property<'a>], depth: usize) -> String {
        let indent = "  ".repeat(depth);
        let mut parts = Vec::new();
        for Property { predicate, objects } in properties {
            let verb = if *predicate == rdf::TYPE { "a".into() } else { self.iri(predicate.as_str()) };
            parts.push(format!("{verb} {}", self.objects(objects, depth + 1)));
        }
        match on_one_line(&parts, " ; ", &indent) {
            Some(line) => format!(" {line}"),
            None => format!("\n{indent}{}", parts.join(&format!(" ;\n{indent}"))),
        }
    }

    fn objects(&mut self, objects: &[Object<'a>], depth: usize) -> String {
        let parts: Vec<String> = objects.iter().map(|object| self.object(object, depth)).collect();
        let indent = "  ".repeat(depth);
        on_one_line(&parts, ", ", &indent).unwrap_or_else(|| parts.join(&format!(",\n{indent}")))
    }

    fn object(&mut self, object: &Object<'a>, depth: usize) -> String {
        match object {
            Object::Term(term) => self.term(*term),
            Object::Nested(properties) if properties.is_empty() => "[]".into(),
            Object::Nested(properties) => format!("[{} ]", self.properties(properties, depth)),
            Object::List(members) if members.is_empty() => "()".into(),
            Object::List(members) => self.list(members, depth),
        }
    }

    fn list(&mut self, members: &[Object<'a>], depth: usize) -> String {
        let parts: Vec<String> = members.iter().map(|member| self.object(member, depth + 1)).collect();
        let indent = "  ".repeat(depth);
        let line = on_one_line(&parts, " ", &indent).unwrap_or_else(|| parts.join(&format!("\n{indent}")));
        format!("( {line} )")
    }
}
