//! Writes Turtle for people to read. Only the prefixes in use are declared, and blank nodes and lists are written
//! in place. The writer of oxttl streams, so it can do neither.

use std::collections::BTreeSet;
use std::fmt::Write;

use oxrdf::{TermRef, Triple};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Prefixes;
use crate::vocab::rdf;

/// Deeper blank nodes get labels, which bounds both the stack and the indentation.
const MAX_NESTING: usize = 12;
const LINE_WIDTH: usize = 100;

/// Returns the prefix declarations that `triples` need, and the statements.
pub fn write_turtle(triples: &[Triple], prefixes: &Prefixes) -> (String, String) {
    let mut writer = Writer {
        prefixes,
        by_subject: FxHashMap::default(),
        uses_as_object: FxHashMap::default(),
        written: FxHashSet::default(),
        used_prefixes: BTreeSet::new(),
        broken_lists: FxHashSet::default(),
    };
    for triple in triples {
        writer.by_subject.entry(triple.subject.as_ref().into()).or_default().push(triple);
        *writer.uses_as_object.entry(triple.object.as_ref()).or_default() += 1;
    }

    let subjects = triples.iter().map(|triple| TermRef::from(triple.subject.as_ref()));
    let roots: Vec<TermRef<'_>> = subjects.clone().filter(|&subject| !writer.can_nest(subject)).collect();
    let mut statements = String::new();
    // A subject that is still unwritten after the roots lies on a cycle, or too deep to be nested.
    for subject in roots.into_iter().chain(subjects) {
        if writer.written.insert(subject) {
            let _ = writeln!(statements, "{}", writer.statement(subject));
        }
    }

    let mut declarations = String::new();
    for prefix in writer.used_prefixes {
        let namespace = prefixes.namespace(prefix).expect("only declared prefixes are used");
        let _ = writeln!(declarations, "@prefix {prefix}: <{namespace}> .");
    }
    (declarations, statements)
}

struct Writer<'a> {
    prefixes: &'a Prefixes,
    by_subject: FxHashMap<TermRef<'a>, Vec<&'a Triple>>,
    uses_as_object: FxHashMap<TermRef<'a>, usize>,
    /// The subjects whose triples have been written, or are being written.
    written: FxHashSet<TermRef<'a>>,
    used_prefixes: BTreeSet<&'a str>,
    /// The cells that are known to start no list that can be written in brackets. Each is followed only once.
    broken_lists: FxHashSet<TermRef<'a>>,
}

/// A cell of an RDF list.
struct ListCell<'a> {
    node: TermRef<'a>,
    first: TermRef<'a>,
    rest: TermRef<'a>,
}

/// Whether `term` is a blank node whose label lsh made up. Such a label means nothing to the reader.
fn has_generated_label(term: TermRef<'_>) -> bool {
    matches!(term, TermRef::BlankNode(node) if node.as_str().starts_with('_'))
}

/// Joins `parts` with `separator` on one line, unless that line would be too long after `indent`.
fn on_one_line(parts: &[String], separator: &str, indent: &str) -> Option<String> {
    let line = parts.join(separator);
    if indent.len() + line.len() > LINE_WIDTH || line.contains('\n') { None } else { Some(line) }
}

impl<'a> Writer<'a> {
    /// Whether `node` can be written without a label, in the one place that refers to it.
    fn can_nest(&self, node: TermRef<'a>) -> bool {
        has_generated_label(node)
            && self.uses_as_object.get(&node) == Some(&1)
            && !self.written.contains(&node)
    }

    fn term(&mut self, term: TermRef<'a>) -> String {
        if let Some(prefix) = self.prefixes.used_by(term) {
            self.used_prefixes.insert(prefix);
        }
        self.prefixes.show(term)
    }

    fn statement(&mut self, subject: TermRef<'a>) -> String {
        let is_anonymous = has_generated_label(subject) && !self.uses_as_object.contains_key(&subject);
        let name = if is_anonymous { "[]".into() } else { self.term(subject) };
        // The first predicate stays on the line of the subject.
        format!("{name} {} .", self.properties(subject, 1).trim_start())
    }

    /// Writes the predicates and objects of `subject`, after a space or a line break.
    fn properties(&mut self, subject: TermRef<'a>, depth: usize) -> String {
        let triples = self.by_subject[&subject].clone();
        let indent = "  ".repeat(depth);
        let mut properties = Vec::new();
        for group in triples.chunk_by(|left, right| left.predicate == right.predicate) {
            let predicate = group[0].predicate.as_ref();
            let verb = if predicate == rdf::TYPE { "a".into() } else { self.term(predicate.into()) };
            properties.push(format!("{verb} {}", self.objects(group, depth + 1)));
        }
        match on_one_line(&properties, " ; ", &indent) {
            Some(line) => format!(" {line}"),
            None => format!("\n{indent}{}", properties.join(&format!(" ;\n{indent}"))),
        }
    }

    fn objects(&mut self, triples: &[&'a Triple], depth: usize) -> String {
        let objects: Vec<String> =
            triples.iter().map(|triple| self.object(triple.object.as_ref(), depth)).collect();
        let indent = "  ".repeat(depth);
        on_one_line(&objects, ", ", &indent).unwrap_or_else(|| objects.join(&format!(",\n{indent}")))
    }

    fn object(&mut self, node: TermRef<'a>, depth: usize) -> String {
        if node == rdf::NIL.into() {
            return "()".into();
        }
        if !self.can_nest(node) || depth > MAX_NESTING {
            return self.term(node);
        }
        if let Some(cells) = self.list(node) {
            self.written.extend(cells.iter().map(|cell| cell.node));
            let members: Vec<String> = cells.iter().map(|cell| self.object(cell.first, depth + 1)).collect();
            return format!("( {} )", members.join(" "));
        }
        self.written.insert(node);
        if self.by_subject.contains_key(&node) {
            format!("[{} ]", self.properties(node, depth))
        } else {
            "[]".into()
        }
    }

    /// The cells of the list that starts at `node`, if it is a list that nothing else refers into.
    fn list(&mut self, mut node: TermRef<'a>) -> Option<Vec<ListCell<'a>>> {
        let mut cells: Vec<ListCell<'a>> = Vec::new();
        while node != rdf::NIL.into() {
            let Some(cell) = self.list_cell(node) else {
                self.broken_lists.extend(cells.iter().map(|cell| cell.node));
                return None;
            };
            node = cell.rest;
            cells.push(cell);
        }
        Some(cells)
    }

    fn list_cell(&self, node: TermRef<'a>) -> Option<ListCell<'a>> {
        if !self.can_nest(node) || self.broken_lists.contains(&node) {
            return None;
        }
        match self.by_subject.get(&node)?[..] {
            [first, rest] if first.predicate == rdf::FIRST && rest.predicate == rdf::REST => {
                Some(ListCell { node, first: first.object.as_ref(), rest: rest.object.as_ref() })
            }
            _ => None,
        }
    }
}
