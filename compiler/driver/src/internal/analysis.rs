//! What an editor asks about a file, which may have errors.

use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_syntax::unfinished::closers;
use lsh_types::{Meaning, Mention, Property, Type};

use super::CheckedProgram;
use crate::compiler::{Compiled, Root};
use crate::{Compiler, Loader};

/// Stands for the label that has not been typed yet.
const HOLE: &str = "hole";

pub struct Analysis {
    compiled: Compiled,
    name: String,
}

#[derive(Clone, Debug)]
pub struct Completion {
    pub label: String,
    /// The type, and for a property its cardinality.
    pub detail: String,
    /// The part of the text that `label` replaces.
    pub range: Range<usize>,
    pub is_name: bool,
}

impl Analysis {
    pub fn of(compiler: &Compiler, path: &Path) -> Self {
        Self { compiled: compiler.compile(Root::Draft(path)), name: path.display().to_string() }
    }

    /// Its `warnings` hold the errors too.
    pub fn parts(&self) -> &CheckedProgram {
        &self.compiled.parts
    }

    /// The mentions around `offset`, from the innermost.
    fn around(&self, offset: usize) -> Vec<&Mention> {
        let mut found: Vec<&Mention> = mentions_in(&self.compiled, &self.name)
            .filter(|it| (it.span.start..it.span.end).contains(&offset) && it.meaning != Meaning::Owner)
            .collect();
        found.sort_by_key(|it| it.span.end - it.span.start);
        found
    }

    fn property(&self, mention: &Mention) -> Option<Property> {
        let Meaning::Property(owner, path) = mention.meaning else { return None };
        let (home, _) = mention.ty.as_node()?;
        Some(self.parts().inspect(|checker| checker.within(home, |it| it.property(owner, path))))
    }

    /// The piece of the program at `offset`, and its type.
    pub fn hover(&self, offset: usize) -> Option<(Span, String)> {
        let mention = *self.around(offset).first()?;
        let text = match self.property(mention) {
            Some(property) => format!("{} : {}", property.label, detail(&property)),
            None => self.parts().show_types([&mention.ty]).pop()?.to_string(),
        };
        Some((mention.span, text))
    }

    /// Where the variable at `offset` is defined, or the property there is constrained.
    pub fn definitions(&self, offset: usize) -> Vec<Span> {
        let places = |mention: &Mention| match mention.meaning {
            Meaning::Variable(definition) => Some(vec![definition]),
            _ => self.property(mention).map(|property| property.constraints),
        };
        self.around(offset).into_iter().find_map(places).unwrap_or_default()
    }

    /// What may stand at `offset` of `text`, the content of the file at `path`.
    pub fn complete(compiler: &Compiler, path: &Path, text: &str, offset: usize) -> Vec<Completion> {
        let attempt = |repaired: String| {
            let loader = Patched { others: Arc::clone(&compiler.loader), path: path.into(), text: repaired };
            let analysis = Self::of(&Compiler { loader: Arc::new(loader), ..compiler.clone() }, path);
            completions(&analysis.compiled, &analysis.name, text, offset)
        };
        repairs(text, offset).into_iter().find_map(attempt).unwrap_or_default()
    }
}

fn detail(property: &Property) -> String {
    format!("{}, {}", property.value, property.cardinality())
}

/// The latest first, since inference may check something several times.
fn mentions_in<'a>(compiled: &'a Compiled, name: &'a str) -> impl Iterator<Item = &'a Mention> {
    compiled.mentions.iter().rev().filter(move |it| compiled.parts.sources.name(it.span.file) == name)
}

/// The word that ends at `offset`.
fn word(text: &str, offset: usize) -> Range<usize> {
    text[..offset].trim_end_matches(|c: char| c.is_alphanumeric() || "_:".contains(c)).len()..offset
}

/// Versions of `text` that may parse, with the word at `offset` made a name.
pub(super) fn repairs(text: &str, offset: usize) -> [String; 3] {
    let (before, after) = (format!("{}{HOLE}", &text[..word(text, offset).start]), &text[offset..]);
    let closed = format!("{before}{}", closers(&before));
    [format!("{before}{after}"), format!("{closed};{after}"), closed]
}

/// `None` if the text did not parse far enough to tell.
pub(super) fn completions(
    compiled: &Compiled,
    name: &str,
    text: &str,
    offset: usize,
) -> Option<Vec<Completion>> {
    let (parts, range) = (&compiled.parts, word(text, offset));
    let is_name = !text[..range.start].ends_with('.');
    let mut found: Vec<(String, String)> = if is_name {
        parts.scope.names().map(|name| (name.into(), String::new())).collect()
    } else {
        let is_dot = |it: &&Mention| it.meaning == Meaning::Owner && it.span.end == range.start;
        let ty = &mentions_in(compiled, name).find(is_dot)?.ty;
        // With the wrong dot before it, the label still helps: a quick fix then mends the dot.
        match if let Type::List(item, _) | Type::Option(item, _) = ty { &**item } else { ty } {
            ty if let Some((home, owner)) = ty.as_node() => {
                let properties = parts.inspect(|checker| checker.within(home, |it| it.properties(owner)));
                properties.iter().map(|it| (it.label.clone(), detail(it))).collect()
            }
            Type::Record(fields) => {
                let types = parts.show_types(fields.iter().map(|(_, ty)| ty));
                fields.iter().zip(types).map(|((name, _), ty)| (name.to_string(), ty.to_string())).collect()
            }
            _ => return None,
        }
    };
    found.sort();
    Some(
        found
            .into_iter()
            .map(|(label, detail)| Completion { label, detail, range: range.clone(), is_name })
            .collect(),
    )
}

/// Another loader's files, with one changed.
struct Patched {
    others: Arc<dyn Loader>,
    path: PathBuf,
    text: String,
}

impl Loader for Patched {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        if path == self.path { Ok(Box::new(Cursor::new(self.text.clone()))) } else { self.others.open(path) }
    }

    fn identity(&self, path: &Path) -> PathBuf {
        self.others.identity(path)
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        self.others.context(url)
    }
}
