//! What may stand at the cursor, in an editor or a REPL.

use std::collections::BTreeSet;
use std::ops::Range;

use lsh_rdf::sparql::scan::{self, Kind};
use lsh_syntax::field_name;
use lsh_syntax::unfinished::{Surroundings, closers, surroundings};
use lsh_types::{Meaning, Type};

use super::terms::{Terms, prefixes_at};
use super::{detail, mentions_in};
use crate::compiler::Compiled;
use crate::internal::CheckedProgram;

/// Stands for the label that has not been typed yet.
const HOLE: &str = "hole";

#[derive(Clone, Debug)]
pub struct Completion {
    pub label: String,
    /// After a dot, this is the type, and for a property also its cardinality. Elsewhere it is empty.
    pub detail: String,
    /// The part of the text that `label` replaces.
    pub range: Range<usize>,
    pub kind: CompletionKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompletionKind {
    Variable,
    Field,
    Property,
    Class,
}

/// The completions that have been found for one place.
struct Offers {
    range: Range<usize>,
    found: Vec<Completion>,
}

impl Offers {
    fn add(&mut self, kind: CompletionKind, label: String, detail: String) {
        self.found.push(Completion { label, detail, range: self.range.clone(), kind });
    }

    fn add_names(&mut self, program: &CheckedProgram) {
        for name in program.scope.names() {
            self.add(CompletionKind::Variable, name.into(), String::new());
        }
    }

    /// Adds the classes of the shapes, and their properties unless only a class can stand here. `write` spells an
    /// IRI.
    fn add_terms(&mut self, program: &CheckedProgram, needs_class: bool, write: impl Fn(&str) -> String) {
        let Terms { classes, properties } = Terms::of(program);
        for class in classes {
            self.add(CompletionKind::Class, write(class), String::new());
        }
        if !needs_class {
            for property in properties {
                self.add(CompletionKind::Property, write(property), String::new());
            }
        }
    }
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The start of the name that ends at `offset`, which may have a prefix, hyphens and dots.
fn dotted_name_start(text: &str, offset: usize) -> usize {
    text[..offset].trim_end_matches(|c| is_word(c) || ":.-".contains(c)).len()
}

/// The word of a program that ends at `offset`. In `x.(cim:Line.le`, it starts with the parenthesis.
fn word_before(text: &str, offset: usize) -> Range<usize> {
    let name_start = dotted_name_start(text, offset);
    if text[..name_start].ends_with(".(") {
        return name_start - 1..offset;
    }
    text[..offset].trim_end_matches(|c| is_word(c) || c == ':').len()..offset
}

/// Versions of `text` that may parse, with the word at `offset` made a name.
pub fn repairs(text: &str, offset: usize) -> [String; 3] {
    let word = word_before(text, offset);
    let before = format!("{}{HOLE}", &text[..word.start]);
    let mut after = &text[offset..];
    if text[word].starts_with('(') {
        after = after.strip_prefix(')').unwrap_or(after);
    }
    let closed = format!("{before}{}", closers(&before));
    [format!("{before}{after}"), format!("{closed};{after}"), closed]
}

/// What may stand at `offset` of the file `name`. It is `None` if the text did not parse far enough to tell.
pub fn completions(compiled: &Compiled, name: &str, text: &str, offset: usize) -> Option<Vec<Completion>> {
    let program = &compiled.program;
    let mut offers = Offers { range: word_before(text, offset), found: Vec::new() };
    let before = &text[..offers.range.start];
    match surroundings(text, offset) {
        Surroundings::Prose => {}
        Surroundings::Query(sparql) => offers = in_query(program, text, sparql, offset),
        Surroundings::Code if before.ends_with('.') => add_labels(&mut offers, compiled, name, text)?,
        Surroundings::Code if text[offers.range.clone()].contains(':') => {
            let needs_class = before.split(|c| !is_word(c)).rfind(|word| !word.is_empty()) == Some("class");
            offers.add_terms(program, needs_class, |iri| {
                let written = program.prefixes.show_dotted_iri(iri);
                if written.starts_with('<') { written } else { written.replace('.', r"\.") }
            });
        }
        Surroundings::Code => offers.add_names(program),
    }
    offers.found.sort_by(|a, b| a.label.cmp(&b.label).then_with(|| a.detail.cmp(&b.detail)));
    Some(offers.found)
}

/// Adds the fields or the properties of what stands before the dot.
fn add_labels(offers: &mut Offers, compiled: &Compiled, name: &str, text: &str) -> Option<()> {
    let program = &compiled.program;
    let dot = mentions_in(compiled, name)
        .find(|mention| mention.meaning == Meaning::Owner && mention.span.end == offers.range.start)?;
    // With the wrong dot before it, the label still helps: a quick fix then mends the dot.
    let owner = if let Type::List(item, _) | Type::Option(item, _) = &dot.ty { &**item } else { &dot.ty };
    if let Type::Record(fields) = owner {
        let types = program.show_types(fields.iter().map(|(_, ty)| ty));
        for ((name, _), ty) in fields.iter().zip(types) {
            offers.add(CompletionKind::Field, field_name(name).into(), ty.to_string());
        }
        return Some(());
    }
    let (scope, shape) = owner.as_node()?;
    let is_opened = text[offers.range.clone()].starts_with('(');
    let is_closed = is_opened && text[offers.range.end..].starts_with(')');
    for property in program.inspect(|checker| checker.within(scope, |checker| checker.properties(shape))) {
        let mut label = property.label.clone();
        if is_opened && !label.starts_with('(') {
            label = format!("({label})");
        }
        if is_closed {
            label.pop();
        }
        offers.add(CompletionKind::Property, label, detail(&property));
    }
    Some(())
}

/// What may stand at `offset` of the query whose text is at `sparql`.
fn in_query(program: &CheckedProgram, text: &str, sparql: Range<usize>, offset: usize) -> Offers {
    // A dot after a variable or a number ends a triple, and is no part of a name.
    let mut start = dotted_name_start(text, offset);
    if let Some(dot) = text[start..offset].split(':').next().and_then(|prefix| prefix.rfind('.')) {
        start += dot + 1;
    }
    let mut offers = Offers { range: start..offset, found: Vec::new() };
    let before = &text[sparql.start..start];
    let last_token = scan::tokens(before).last();
    let gap = &before[last_token.as_ref().map_or(0, |token| token.range.end)..];
    let is_in_comment = gap.rsplit(['\n', '\r']).next().is_some_and(|line| line.contains('#'));
    let cursor = offset - sparql.start;
    let mut tokens = scan::tokens(&text[sparql.clone()]);
    let is_in_string = tokens
        .any(|token| token.kind == Kind::String && token.range.start < cursor && cursor < token.range.end);
    if is_in_comment || is_in_string {
        return offers;
    }

    if text[..dotted_name_start(text, offset)].ends_with("${") {
        if before.ends_with("${") {
            offers.add_names(program);
        }
    } else if before.ends_with('?') {
        offers.range.start -= 1;
        let mut variables = BTreeSet::new();
        for token in scan::tokens(&text[sparql]) {
            if token.kind == Kind::Variable && token.range.start != before.len() - 1 {
                variables.insert(token.text);
            }
        }
        for variable in variables {
            offers.add(CompletionKind::Variable, variable.into(), String::new());
        }
    } else {
        let needs_class = last_token.is_some_and(|token| matches!(token.text, "a" | "rdf:type"));
        let prefixes = prefixes_at(program, text, offset);
        offers.add_terms(program, needs_class, |iri| prefixes.show_dotted_iri(iri));
    }
    offers
}
