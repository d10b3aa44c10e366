//! What the authors of a program and of its shapes have written about a name.

use lsh_diagnostic::{Sources, Span};
use lsh_rdf::{Graph, Index, Path};
use lsh_shacl::{PathId, Shape, Target};
use lsh_types::Property;
use oxrdf::{NamedNodeRef, TermRef};

use super::terms::all_shapes;
use crate::internal::CheckedProgram;

const DESCRIPTIONS: &[&str] = &[
    "http://www.w3.org/ns/shacl#description",
    "http://www.w3.org/2000/01/rdf-schema#comment",
    "http://www.w3.org/2004/02/skos/core#definition",
    "http://purl.org/dc/terms/description",
];
/// A label is shown only for a term that has no description.
const LABELS: &[&str] = &[
    "http://www.w3.org/ns/shacl#name",
    "http://www.w3.org/2000/01/rdf-schema#label",
    "http://www.w3.org/2004/02/skos/core#prefLabel",
];
/// A property that many shapes share has a description in each of them.
const MAX_PARAGRAPHS: usize = 3;

/// A node of a shapes graph.
struct Subject<'a> {
    graph: &'a Index,
    node: TermRef<'a>,
}

/// The comment on the lines just above the declaration whose name is at `name`.
pub fn comment_above(name: Span, sources: &Sources) -> Option<String> {
    let mut lines_upward = sources.text(name.file)[..name.start].rsplit('\n');
    let keywords: Vec<&str> = lines_upward.next()?.split_whitespace().collect();
    if !matches!(keywords[..], ["let"] | ["let", "rec"] | ["param"]) {
        return None;
    }
    let mut lines: Vec<&str> =
        lines_upward.map_while(|line| line.trim().strip_prefix('#')).map(str::trim).collect();
    lines.reverse();
    if lines.is_empty() { None } else { Some(lines.join("\n")) }
}

/// What the property shapes that apply say of `property`, and what its predicate says of itself.
pub fn describe_property(program: &CheckedProgram, path: PathId, property: &Property) -> Vec<String> {
    let applies = |shape: &Shape| shape.path == Some(path) && property.constraints.contains(&shape.span);
    let mut subjects = shapes_where(program, applies);
    if let Path::Forward(predicate) = program.logic.path(path) {
        subjects.extend(in_each_graph(program, program.logic.term(*predicate)));
    }
    paragraphs(&subjects)
}

/// What `iri` says of itself, and what the shapes say that have it as their class or as their path.
pub fn describe_term(program: &CheckedProgram, iri: &str) -> Vec<String> {
    let term = NamedNodeRef::new_unchecked(iri).into();
    let mut subjects = in_each_graph(program, term);
    if let Some(constant) = program.logic.find_constant(term) {
        subjects.extend(shapes_where(program, |shape| match shape.path {
            Some(path) => *program.logic.path(path) == Path::Forward(constant),
            None => shape.targets.contains(&Target::Class(constant)),
        }));
    }
    paragraphs(&subjects)
}

fn in_each_graph<'a>(program: &'a CheckedProgram, node: TermRef<'a>) -> Vec<Subject<'a>> {
    all_shapes(program).map(|shapes| Subject { graph: &shapes.graph, node }).collect()
}

fn shapes_where(program: &CheckedProgram, is_wanted: impl Fn(&Shape) -> bool) -> Vec<Subject<'_>> {
    let mut subjects = Vec::new();
    for shapes in all_shapes(program) {
        for (_, shape) in shapes.iter() {
            if is_wanted(shape) {
                subjects.push(Subject { graph: &shapes.graph, node: shape.node.as_ref() });
            }
        }
    }
    subjects
}

fn paragraphs(subjects: &[Subject<'_>]) -> Vec<String> {
    let mut paragraphs = Vec::new();
    for predicates in [DESCRIPTIONS, LABELS] {
        for subject in subjects {
            if let Some(text) = predicates.iter().find_map(|predicate| subject.text(predicate))
                && !paragraphs.contains(&text)
                && paragraphs.len() < MAX_PARAGRAPHS
            {
                paragraphs.push(text);
            }
        }
        if !paragraphs.is_empty() {
            break;
        }
    }
    paragraphs
}

impl Subject<'_> {
    /// A value of `predicate`: one in English or without a language if there is one, and otherwise any.
    fn text(&self, predicate: &str) -> Option<String> {
        let predicate = self.graph.id(NamedNodeRef::new_unchecked(predicate).into());
        let mut literals = Vec::new();
        for &value in self.graph.values(self.graph.id(self.node), predicate) {
            if let TermRef::Literal(literal) = self.graph.term(value) {
                literals.push(literal);
            }
        }
        let is_english = |tag: &str| tag.split('-').next() == Some("en");
        let preferred = literals.iter().find(|literal| literal.language().is_none_or(is_english));
        Some(preferred.or(literals.first())?.value().trim().to_owned())
    }
}
