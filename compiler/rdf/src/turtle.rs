//! Turtle for people to read: only the prefixes in use, with blank nodes and lists written in place.
//!
//! oxttl's writer streams, so it can do neither.

use std::collections::BTreeSet;
use std::fmt::Write;

use oxrdf::{TermRef, Triple};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Prefixes;
use crate::vocab::rdf;

/// Deeper blank nodes get labels, which bounds both the stack and the indentation.
const MAX_NESTING: usize = 12;
const LINE_WIDTH: usize = 100;

/// The prefix declarations that `triples` need, and the statements.
pub fn write_turtle(triples: &[Triple], prefixes: &Prefixes) -> (String, String) {
    let mut writer = Writer {
        prefixes,
        about: FxHashMap::default(),
        mentions: FxHashMap::default(),
        done: FxHashSet::default(),
        used: BTreeSet::new(),
        broken_lists: FxHashSet::default(),
    };
    for triple in triples {
        writer.about.entry(triple.subject.as_ref().into()).or_default().push(triple);
        *writer.mentions.entry(triple.object.as_ref()).or_default() += 1;
    }
    let mut body = String::new();
    let subjects = || triples.iter().map(|triple| TermRef::from(triple.subject.as_ref()));
    let roots: Vec<_> = subjects().filter(|&subject| !writer.can_nest(subject)).collect();
    // What is left after the roots lies on a cycle or too deep.
    for subject in roots.into_iter().chain(subjects()) {
        if writer.done.insert(subject) {
            let is_anonymous = subject.is_blank_node() && !writer.mentions.contains_key(&subject);
            let name = if is_anonymous && subject.to_string().starts_with("_:_") {
                "[]".into()
            } else {
                writer.name(subject)
            };
            let _ = writeln!(body, "{name}{} .", writer.properties(subject, 1).replacen("\n  ", " ", 1));
        }
    }
    let declare =
        |prefix: &&str| format!("@prefix {prefix}: <{}> .\n", prefixes.namespace(prefix).unwrap_or_default());
    (writer.used.iter().map(declare).collect(), body)
}

struct Writer<'a> {
    prefixes: &'a Prefixes,
    about: FxHashMap<TermRef<'a>, Vec<&'a Triple>>,
    mentions: FxHashMap<TermRef<'a>, usize>,
    done: FxHashSet<TermRef<'a>>,
    used: BTreeSet<&'a str>,
    /// Cells known to start no list that can be written in brackets, so that each is followed only once.
    broken_lists: FxHashSet<TermRef<'a>>,
}

impl<'a> Writer<'a> {
    /// Labels that start with `_` are ones that lsh made up, and so mean nothing to the reader.
    fn can_nest(&self, node: TermRef<'a>) -> bool {
        matches!(node, TermRef::BlankNode(blank) if blank.as_str().starts_with('_'))
            && self.mentions.get(&node) == Some(&1)
            && !self.done.contains(&node)
    }

    fn name(&mut self, term: TermRef<'a>) -> String {
        self.used.extend(self.prefixes.used_by(term));
        self.prefixes.show(term)
    }

    /// The predicates and objects of `subject`, after a space or a line break.
    fn properties(&mut self, subject: TermRef<'a>, depth: usize) -> String {
        let triples = self.about.get(&subject).cloned().unwrap_or_default();
        let indent = "  ".repeat(depth);
        let join = |parts: Vec<String>, mark: &str, indent: &str| {
            let line = parts.join(&format!("{mark} "));
            match line.len() + indent.len() > LINE_WIDTH || line.contains('\n') {
                true => (parts.join(&format!("{mark}\n{indent}")), true),
                false => (line, false),
            }
        };
        let mut parts = Vec::new();
        for run in triples.chunk_by(|a, b| a.predicate == b.predicate) {
            let verb = if run[0].predicate == rdf::TYPE {
                "a".into()
            } else {
                self.name(run[0].predicate.as_ref().into())
            };
            let objects = run.iter().map(|triple| self.object(triple.object.as_ref(), depth + 1)).collect();
            parts.push(format!("{verb} {}", join(objects, ",", &format!("{indent}  ")).0));
        }
        match join(parts, " ;", &indent) {
            (text, true) => format!("\n{indent}{text}"),
            (text, false) => format!(" {text}"),
        }
    }

    fn object(&mut self, node: TermRef<'a>, depth: usize) -> String {
        if node == rdf::NIL.into() {
            return "()".into();
        }
        if !self.can_nest(node) || depth > MAX_NESTING {
            return self.name(node);
        }
        if let Some(cells) = self.list_cells(node) {
            self.done.extend(cells.iter().map(|(cell, _)| *cell));
            let members: Vec<String> =
                cells.into_iter().map(|(_, member)| self.object(member, depth + 1)).collect();
            return format!("( {} )", members.join(" "));
        }
        self.done.insert(node);
        if self.about.contains_key(&node) {
            format!("[{} ]", self.properties(node, depth))
        } else {
            "[]".into()
        }
    }

    /// Each cell with its member, if `cell` starts a list that nothing else refers into.
    fn list_cells(&mut self, mut cell: TermRef<'a>) -> Option<Vec<(TermRef<'a>, TermRef<'a>)>> {
        let mut cells = Vec::new();
        while cell != rdf::NIL.into() {
            let is_free = self.can_nest(cell) && !self.broken_lists.contains(&cell);
            match self.about.get(&cell).map(Vec::as_slice) {
                Some(&[first, rest])
                    if is_free && first.predicate == rdf::FIRST && rest.predicate == rdf::REST =>
                {
                    cells.push((cell, first.object.as_ref()));
                    cell = rest.object.as_ref();
                }
                _ => {
                    self.broken_lists.extend(cells.iter().map(|(cell, _)| *cell));
                    return None;
                }
            }
        }
        Some(cells)
    }
}
