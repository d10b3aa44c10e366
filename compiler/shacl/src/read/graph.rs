//! The shapes files as one graph, with the place of each triple.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use lsh_diagnostic::{Diagnostic, FileId, Sources, Span};
use lsh_rdf::read::{Document, read_text};
use lsh_rdf::vocab::{OWL_CLASS, SH, rdf, rdfs, xsd};
use lsh_rdf::{Graph, Index, IndexBuilder, Path, Prefixes, TermId, local_name};
use oxrdf::{Literal, NamedNode, NamedNodeRef, TermRef};
use rustc_hash::{FxHashMap, FxHashSet};

use super::imports::Imports;
use super::{IllFormed, ill_formed, lint};
use crate::validate::{Reifiers, find_reifiers};

/// How far before its object a predicate is looked for.
const SEARCH_BYTES: usize = 4000;

#[derive(Clone)]
pub struct ShapesFile {
    pub document: Document,
    /// Where a program asked for the file.
    pub named_at: Option<Span>,
}

pub(super) struct ShapesGraph {
    pub index: Arc<Index>,
    pub prefixes: Prefixes,
    pub base_iris: Vec<String>,
    /// The values of `owl:imports` that name one of the files.
    pub imports: Vec<NamedNode>,
    /// What the files have lost in being read.
    pub warnings: Vec<Diagnostic>,
    sources: Sources,
    /// Where the text of each triple ends, give or take some punctuation.
    ends: FxHashMap<[TermId; 3], (FileId, usize)>,
    /// The files in the compact syntax, which does not spell out its predicates.
    compact_files: Vec<FileId>,
    /// The SHACL predicates in use, by local name.
    shacl: FxHashMap<Box<str>, TermId>,
    unknown_predicates: Vec<TermId>,
    reifiers: Reifiers,
    rdf_type: TermId,
    subclass_of: TermId,
}

impl ShapesGraph {
    pub fn load(
        files: &[ShapesFile],
        sources: &mut Sources,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Self> {
        let mut builder = IndexBuilder::default();
        let mut prefixes = Prefixes::default();
        let mut ends = FxHashMap::default();
        let mut compact_files = Vec::new();
        let mut failed = false;
        let mut imports = Imports::new(files.iter().map(|file| &file.document));
        let mut pending = VecDeque::from(files.to_vec());
        while let Some(ShapesFile { document, named_at }) = pending.pop_front() {
            let read = read_text(&*document.loader, &document.path).and_then(|text| {
                let file = sources.add(document.path.display().to_string(), text);
                if lsh_rdf::read::is_compact(sources.text(file), &document.path) {
                    compact_files.push(file);
                }
                let mut triples = Vec::new();
                let declared =
                    document.read_placed(sources.text(file), &mut builder, &mut |triple, end| {
                        ends.entry(triple).or_insert((file, end));
                        triples.push(triple);
                    })?;
                for imported in imports.follow(&document, &triples, &builder) {
                    pending.push_back(ShapesFile { document: imported, named_at });
                }
                Ok(declared)
            });
            match read {
                Ok(declared) => prefixes.fill_from(&declared),
                Err(error) => {
                    diagnostics.push(error.diagnostic(sources, named_at));
                    failed = true;
                }
            }
        }
        if failed {
            return None;
        }
        prefixes.fill_from(&Prefixes::standard());
        let warnings = builder.take_warnings();
        let index = builder.build();
        let mut shacl = FxHashMap::default();
        let mut unknown_predicates = Vec::new();
        for &predicate in index.predicates().iter() {
            if let TermRef::NamedNode(iri) = index.term(predicate)
                && let Some(name) = iri.as_str().strip_prefix(SH)
            {
                shacl.insert(name.into(), predicate);
                if !lint::is_shacl_term(name) {
                    unknown_predicates.push(predicate);
                }
            }
        }
        Some(Self {
            unknown_predicates,
            reifiers: find_reifiers(&index).unwrap_or_default(),
            rdf_type: index.id(rdf::TYPE.into()),
            subclass_of: index.id(rdfs::SUB_CLASS_OF.into()),
            base_iris: files.iter().map(|file| file.document.base_iri()).collect(),
            imports: imports.followed,
            index: Arc::new(index),
            sources: sources.clone(),
            prefixes,
            warnings,
            ends,
            compact_files,
            shacl,
        })
    }

    /// The id of the term `sh:name`.
    pub fn shacl(&self, name: &str) -> TermId {
        self.shacl
            .get(name)
            .copied()
            .unwrap_or_else(|| self.index.id(NamedNodeRef::new_unchecked(&format!("{SH}{name}")).into()))
    }

    /// The values of the property `sh:name`.
    pub fn values(&self, subject: TermId, name: &str) -> &[TermId] {
        self.shacl.get(name).map_or(&[], |&predicate| self.index.values(subject, predicate))
    }

    pub fn triples_with(&self, name: &str) -> impl Iterator<Item = [TermId; 3]> {
        self.index.matching([None, Some(self.shacl(name)), None])
    }

    pub fn reifiers(&self, triple: [TermId; 3]) -> &[TermId] {
        self.reifiers.get(&triple).map_or(&[], Vec::as_slice)
    }

    pub fn has_unknown_term(&self, subject: TermId) -> bool {
        self.unknown_predicates.iter().any(|&predicate| !self.index.values(subject, predicate).is_empty())
    }

    pub fn is_instance(&self, node: TermId, class: TermId) -> bool {
        let types = self.index.values(node, self.rdf_type);
        let superclasses = Path::OneOrMore(Path::Forward(self.subclass_of).into());
        let is_subclass = |&start: &TermId| {
            !self.index.values(start, self.subclass_of).is_empty()
                && superclasses.values(&*self.index, start).is_ok_and(|all| all.contains(&class))
        };
        types.contains(&class) || types.iter().any(is_subclass)
    }

    pub fn is_class(&self, node: TermId) -> bool {
        let classes =
            [self.index.id(rdfs::CLASS.into()), self.index.id(OWL_CLASS.into()), self.shacl("ShapeClass")];
        classes.into_iter().any(|class| self.is_instance(node, class))
    }

    pub fn is_deactivated(&self, node: TermId) -> bool {
        self.is_true(node, "deactivated")
    }

    /// Whether `true` is among the values of the property `sh:name`.
    pub fn is_true(&self, subject: TermId, name: &str) -> bool {
        self.values(subject, name).iter().any(|&value| matches!(self.boolean(value), Ok(true)))
    }

    pub fn instances(&self, class: TermId) -> Vec<TermId> {
        let path = Path::Sequence(vec![
            Path::ZeroOrMore(Path::Backward(self.subclass_of).into()),
            Path::Backward(self.rdf_type),
        ]);
        path.values(&*self.index, class).unwrap_or_default().into_owned()
    }

    pub fn iri(&self, id: TermId) -> Option<NamedNodeRef<'_>> {
        if let TermRef::NamedNode(iri) = self.index.term(id) { Some(iri) } else { None }
    }

    /// The text of a literal.
    pub fn text(&self, id: TermId) -> Option<&str> {
        if let TermRef::Literal(literal) = self.index.term(id) { Some(literal.value()) } else { None }
    }

    /// SHACL speaks only of `true`, so `"1"^^xsd:boolean` sets nothing.
    pub fn boolean(&self, id: TermId) -> Result<bool, IllFormed> {
        match self.index.term(id) {
            TermRef::Literal(literal) if literal.datatype() == xsd::BOOLEAN => Ok(literal.value() == "true"),
            _ => Err(ill_formed("this is not a boolean", "write true or false, without quotes")),
        }
    }

    pub fn messages(&self, node: TermId) -> Vec<Literal> {
        let mut messages = Vec::new();
        for &value in self.values(node, "message") {
            if let TermRef::Literal(message) = self.index.term(value) {
                messages.push(message.into_owned());
            }
        }
        messages
    }

    pub fn list(&self, head: TermId) -> Result<Vec<TermId>, IllFormed> {
        let [first, rest, nil] = [rdf::FIRST, rdf::REST, rdf::NIL].map(|iri| self.index.id(iri.into()));
        let mut members = Vec::new();
        let mut seen = FxHashSet::default();
        let mut cell = head;
        while cell != nil {
            match (self.index.values(cell, first), self.index.values(cell, rest)) {
                (&[member], &[next]) if seen.insert(cell) => {
                    members.push(member);
                    cell = next;
                }
                _ => {
                    return Err(ill_formed(
                        "this is not a well-formed list",
                        "put the members in brackets: ( a b )",
                    ));
                }
            }
        }
        Ok(members)
    }

    /// Where `subject sh:name object` stands.
    pub fn span(&self, subject: TermId, name: &str, object: TermId) -> Span {
        self.span_of_triple([subject, self.shacl(name), object])
    }

    /// A place that identifies `node`: its path, or else the first thing said about it or with it.
    pub fn span_of(&self, node: TermId) -> Span {
        let path = self.values(node, "path").first().map(|&path| [node, self.shacl("path"), path]);
        let first = |pattern| self.index.matching(pattern).min_by_key(|triple| self.ends[triple]);
        let triple =
            path.or_else(|| first([Some(node), None, None])).or_else(|| first([None, None, Some(node)]));
        self.span_of_triple(triple.expect("a node of the shapes graph is in some triple"))
    }

    /// The span from the predicate to the end of its object, or to the end of its line if that comes first.
    pub fn span_of_triple(&self, triple: [TermId; 3]) -> Span {
        let (file, end) = self.ends[&triple];
        let text = self.sources.text(file);
        let end = text.floor_char_boundary(end);
        let from = text.floor_char_boundary(end.saturating_sub(SEARCH_BYTES));
        let [_, predicate, _] = triple;
        let start = match self.find_predicate(predicate, text, from..end) {
            Some(start) if !self.compact_files.contains(&file) => start,
            _ => {
                let last_line = text[from..end].rsplit('\n').next().unwrap_or_default();
                end - last_line.trim_start().len()
            }
        };
        Span::new(file, start..start + statement_length(&text[start..end]))
    }

    /// Where the last mention of `predicate` within `range` of `text` begins.
    fn find_predicate(&self, predicate: TermId, text: &str, range: Range<usize>) -> Option<usize> {
        // `rdf:type` is mostly written `a`, so its name would be found in some other statement.
        if predicate == self.rdf_type {
            return None;
        }
        let name = local_name(self.iri(predicate)?.as_str());
        for (offset, _) in text[range.clone()].rmatch_indices(name) {
            let (before, rest) = text.split_at(range.start + offset);
            if before.ends_with([':', '#', '/']) && !rest[name.len()..].starts_with(char::is_alphanumeric) {
                return Some(
                    before.trim_end_matches(|c: char| !c.is_whitespace() && !"[;,({".contains(c)).len(),
                );
            }
        }
        None
    }
}

/// How much of `text` belongs to the predicate that it starts with.
fn statement_length(text: &str) -> usize {
    let mut end = text.len();
    let mut depth = 0;
    let mut in_string = false;
    let mut is_escaped = false;
    for (offset, c) in text.char_indices() {
        let closes_statement = matches!(c, ']' | ')' | ';') && depth == 0 && !in_string && !is_escaped;
        if c == '\n' || closes_statement {
            end = offset;
            break;
        }
        match c {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = true,
            '"' => in_string = !in_string,
            '[' | '(' if !in_string => depth += 1,
            ']' | ')' if !in_string => depth -= 1,
            _ => {}
        }
    }
    text[..end].trim_end_matches([' ', '\t', '\r', '.', ',', ';']).len()
}
