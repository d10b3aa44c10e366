//! What a file says that does not reach the graph: one warning for each kind of loss, with a few examples.

use std::collections::BTreeMap;
use std::path::Path;

use lsh_diagnostic::{Code, Diagnostic, count};

use super::lenient::SkippedTriples;
use super::position::Position;

const MAX_EXAMPLES: usize = 10;
const MAX_SHOWN_CHARACTERS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Loss {
    MalformedIri,
    MalformedLabel,
    MalformedLanguage,
    UnmappedKey,
    UnknownKeyword,
    Direction,
    WithoutVersion,
    IgnoredAttribute,
    UnknownParseType,
}

impl Loss {
    fn what_happens(self) -> &'static str {
        match self {
            Loss::MalformedIri => "has IRIs that are not valid, and the statements that use them are dropped",
            Loss::MalformedLabel => {
                "has blank node labels that are not valid, and the statements that use them are dropped"
            }
            Loss::MalformedLanguage => "has language tags that are not valid, and their values are dropped",
            Loss::UnmappedKey => {
                "has keys that its context does not map to IRIs, and their values are dropped"
            }
            Loss::UnknownKeyword => "has keys that only look like keywords, and their values are dropped",
            Loss::Direction => "gives a direction to strings that cannot have one, and it is dropped",
            Loss::WithoutVersion => "has RDF 1.2 without declaring it, and that part is dropped",
            Loss::IgnoredAttribute => "has attributes that state nothing in RDF/XML, and they are dropped",
            Loss::UnknownParseType => {
                "has unknown values of `rdf:parseType`, so what they enclose is read as an XML literal"
            }
        }
    }

    fn help(self) -> &'static str {
        match self {
            Loss::MalformedIri => "an IRI is absolute, and writes a space as `%20`",
            Loss::MalformedLabel => "use letters, digits, `_` and `-` in a label",
            Loss::MalformedLanguage => "a language tag looks like `en` or `en-GB`",
            Loss::UnmappedKey => {
                "map each key in `@context` or set `@vocab`; to drop a key on purpose, map it to `null`"
            }
            Loss::UnknownKeyword => "keywords are in lower case, as in `@id` and `@type`",
            Loss::Direction => {
                if cfg!(feature = "rdf-12") {
                    "only a string with a language can have a direction"
                } else {
                    "directions are part of RDF 1.2, and lsh was built without the feature `rdf-12`"
                }
            }
            Loss::WithoutVersion => "add `rdf:version=\"1.2\"` to `rdf:RDF`",
            Loss::IgnoredAttribute => "remove them, or state them as properties of a node",
            Loss::UnknownParseType => "the parse types are `Resource`, `Collection`, `Literal` and `Triple`",
        }
    }
}

pub(super) struct Example {
    pub text: String,
    pub position: Option<Position>,
}

#[derive(Default)]
struct Group {
    examples: Vec<Example>,
    /// How often something other than the examples was dropped.
    others: usize,
}

#[derive(Default)]
pub(super) struct Dropped {
    groups: BTreeMap<Loss, Group>,
    pub skipped: SkippedTriples,
}

impl Dropped {
    pub fn add(&mut self, loss: Loss, text: &str, position: Option<Position>) {
        let group = self.groups.entry(loss).or_default();
        if group.examples.iter().any(|example| example.text == text) {
            return;
        }
        if group.examples.len() < MAX_EXAMPLES {
            group.examples.push(Example { text: text.into(), position });
        } else {
            group.others += 1;
        }
    }

    /// `other` has other kinds of loss than `self`.
    pub fn merge(&mut self, other: Dropped) {
        self.groups.extend(other.groups);
    }

    /// Forgets the losses of one kind, and returns their examples.
    pub fn remove(&mut self, loss: Loss) -> Vec<Example> {
        self.groups.remove(&loss).unwrap_or_default().examples
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    pub fn examples_mut(&mut self) -> impl Iterator<Item = (Loss, &mut Example)> {
        self.groups
            .iter_mut()
            .flat_map(|(&loss, group)| group.examples.iter_mut().map(move |example| (loss, example)))
    }

    pub fn warnings(&self, path: &Path) -> Vec<Diagnostic> {
        let file = path.display();
        let mut warnings = Vec::from_iter(self.skipped.warning(path));
        for (loss, group) in &self.groups {
            let mut warning = Diagnostic::new(Code::DroppedData, format!("`{file}` {}", loss.what_happens()));
            for Example { text, position } in &group.examples {
                let text = shortened(text);
                warning = warning.note(match position {
                    Some(Position { line, column }) => format!("`{text}`, first at {file}:{line}:{column}"),
                    None => format!("`{text}`"),
                });
            }
            if group.others > 0 {
                warning = warning.note(format!("and {}", count(group.others, "more case")));
            }
            warnings.push(warning.help(loss.help()));
        }
        warnings
    }
}

pub(super) fn shortened(text: &str) -> String {
    let start: String = text.chars().take(MAX_SHOWN_CHARACTERS).collect();
    let ellipsis = if start.len() < text.len() { "…" } else { "" };
    format!("{}{ellipsis}", start.replace(char::is_control, "\u{fffd}"))
}
