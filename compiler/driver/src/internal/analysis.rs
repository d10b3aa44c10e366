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
use crate::{Compiler, Loader, ReadOptions};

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

    /// The program as far as mention was checked. Its `warnings` hold the errors too.
    pub fn checked(&self) -> &CheckedProgram {
        &self.compiled.program
    }

    /// The mentions around `offset`, starting with the innermost.
    fn around(&self, offset: usize) -> Vec<&Mention> {
        let mut found: Vec<&Mention> = mentions_in(&self.compiled, &self.name)
            .filter(|mention| {
                (mention.span.start..mention.span.end).contains(&offset) && mention.meaning != Meaning::Owner
            })
            .collect();
        found.sort_by_key(|mention| mention.span.end - mention.span.start);
        found
    }

    fn property(&self, mention: &Mention) -> Option<Property> {
        let Meaning::Property(owner, path) = mention.meaning else { return None };
        let (scope, _) = mention.ty.as_node()?;
        Some(self.checked().inspect(|checker| checker.within(scope, |checker| checker.property(owner, path))))
    }

    /// The piece of the program at `offset`, and its type.
    pub fn hover(&self, offset: usize) -> Option<(Span, String)> {
        let mention = *self.around(offset).first()?;
        let text = match self.property(mention) {
            Some(property) => format!("{} : {}", property.label, detail(&property)),
            None => self.checked().show_type(&mention.ty).to_string(),
        };
        Some((mention.span, text))
    }

    /// Where the variable at `offset` is defined, or the property there is constrained.
    pub fn definitions(&self, offset: usize) -> Vec<Span> {
        for mention in self.around(offset) {
            if let Meaning::Variable(definition) = mention.meaning {
                return vec![definition];
            }
            if let Some(property) = self.property(mention) {
                return property.constraints;
            }
        }
        Vec::new()
    }

    /// What may stand at `offset` of `text`, the content of the file at `path`.
    pub fn complete(compiler: &Compiler, path: &Path, text: &str, offset: usize) -> Vec<Completion> {
        for repaired in repairs(text, offset) {
            let loader =
                PatchedLoader { others: Arc::clone(&compiler.loader), path: path.into(), text: repaired };
            let analysis = Self::of(&Compiler { loader: Arc::new(loader), ..compiler.clone() }, path);
            if let Some(found) = completions(&analysis.compiled, &analysis.name, text, offset) {
                return found;
            }
        }
        Vec::new()
    }
}

fn detail(property: &Property) -> String {
    format!("{}, {}", property.value, property.cardinality())
}

/// The mentions in the file `name`. The latest comes first, since inference may check something several times.
fn mentions_in<'a>(compiled: &'a Compiled, name: &'a str) -> impl Iterator<Item = &'a Mention> {
    compiled
        .mentions
        .iter()
        .rev()
        .filter(move |mention| compiled.program.sources.name(mention.span.file) == name)
}

/// The word that ends at `offset`.
fn word_before(text: &str, offset: usize) -> Range<usize> {
    text[..offset].trim_end_matches(|c: char| c.is_alphanumeric() || "_:".contains(c)).len()..offset
}

/// Versions of `text` that may parse, with the word at `offset` made a name.
pub(super) fn repairs(text: &str, offset: usize) -> [String; 3] {
    let before = format!("{}{HOLE}", &text[..word_before(text, offset).start]);
    let after = &text[offset..];
    let closed = format!("{before}{}", closers(&before));
    [format!("{before}{after}"), format!("{closed};{after}"), closed]
}

/// What may stand at `offset` of the file `name`. It is `None` if the text did not parse far enough to tell.
pub(super) fn completions(
    compiled: &Compiled,
    name: &str,
    text: &str,
    offset: usize,
) -> Option<Vec<Completion>> {
    let program = &compiled.program;
    let range = word_before(text, offset);
    let is_name = !text[..range.start].ends_with('.');
    let completion =
        |label: String, detail: String| Completion { label, detail, range: range.clone(), is_name };
    let mut found = Vec::new();
    if is_name {
        for name in program.scope.names() {
            found.push(completion(name.into(), String::new()));
        }
    } else {
        let dot = mentions_in(compiled, name)
            .find(|mention| mention.meaning == Meaning::Owner && mention.span.end == range.start)?;
        // With the wrong dot before it, the label still helps: a quick fix then mends the dot.
        let owner = if let Type::List(item, _) | Type::Option(item, _) = &dot.ty { &**item } else { &dot.ty };
        if let Type::Record(fields) = owner {
            let types = program.show_types(fields.iter().map(|(_, ty)| ty));
            for ((name, _), ty) in fields.iter().zip(types) {
                found.push(completion(name.to_string(), ty.to_string()));
            }
        } else {
            let (scope, shape) = owner.as_node()?;
            for property in
                program.inspect(|checker| checker.within(scope, |checker| checker.properties(shape)))
            {
                found.push(completion(property.label.clone(), detail(&property)));
            }
        }
    }
    found.sort_by(|a, b| a.label.cmp(&b.label).then_with(|| a.detail.cmp(&b.detail)));
    Some(found)
}

/// A loader that serves another loader's files, except for one whose text it replaces.
struct PatchedLoader {
    others: Arc<dyn Loader>,
    path: PathBuf,
    text: String,
}

impl Loader for PatchedLoader {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        if path == self.path { Ok(Box::new(Cursor::new(self.text.clone()))) } else { self.others.open(path) }
    }

    fn identity(&self, path: &Path) -> PathBuf {
        self.others.identity(path)
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        self.others.context(url)
    }

    fn options(&self) -> ReadOptions {
        self.others.options()
    }
}
