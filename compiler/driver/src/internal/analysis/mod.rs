//! What an editor asks about a file, which may have errors.

mod completion;
mod documentation;
mod terms;

use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use completion::{Completion, CompletionKind};
pub(super) use completion::{completions, repairs};
use documentation::{comment_above, describe_property, describe_term};
use lsh_diagnostic::Span;
use lsh_syntax::style::{Style, Styled, styles};
use lsh_syntax::unfinished::{Surroundings, surroundings};
use lsh_types::{Meaning, Mention, Property, Type};
use rustc_hash::FxHashSet;
use terms::{Terms, expand, prefixes_at};

use super::CheckedProgram;
use crate::compiler::{Compiled, Root};
use crate::{Compiler, Loader, ReadOptions};

pub struct Analysis {
    compiled: Compiled,
    name: String,
}

/// What there is to say about a piece of a program.
pub struct Hover {
    pub span: Span,
    /// The type, or what kind of term it is.
    pub heading: String,
    pub documentation: Documentation,
}

pub enum Documentation {
    /// The paragraphs that a comment or the shapes have for it, if any.
    Paragraphs(Vec<String>),
    /// The name of a function of the standard library, which the manual describes.
    Library(String),
}

impl Analysis {
    pub fn of(compiler: &Compiler, path: &Path) -> Self {
        Self { compiled: compiler.compile(Root::Draft(path)), name: path.display().to_string() }
    }

    /// The program as far as it was checked. Its `warnings` hold the errors too.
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

    /// The innermost piece of the program at `offset`.
    pub fn hover(&self, offset: usize) -> Option<Hover> {
        let program = self.checked();
        let mentions = self.around(offset);
        if let Some(mention) = mentions.first()
            && let Meaning::Property(_, path) = mention.meaning
            && let Some(property) = self.property(mention)
        {
            let heading = format!("{} : {}", property.label, detail(&property));
            let documentation = Documentation::Paragraphs(describe_property(program, path, &property));
            return Some(Hover { span: mention.span, heading, documentation });
        }
        if let Some(hover) = self.hover_on_term(offset) {
            return Some(hover);
        }
        let Mention { span, ty, .. } = mentions.first()?;
        // A name that is no use of a variable may be the place of a definition.
        let mut definition = *span;
        for mention in &mentions {
            if let Meaning::Variable(defined_at) = mention.meaning {
                definition = defined_at;
            }
        }
        let is_library =
            lsh_stdlib::MODULES.iter().any(|(name, _)| *name == program.sources.name(definition.file));
        let documentation = if is_library {
            Documentation::Library(program.sources.snippet(definition).into())
        } else {
            Documentation::Paragraphs(comment_above(definition, &program.sources).into_iter().collect())
        };
        Some(Hover { span: *span, heading: program.show_type(ty).to_string(), documentation })
    }

    /// The IRI at `offset`, in a query or outside one, if the shapes say what it is.
    fn hover_on_term(&self, offset: usize) -> Option<Hover> {
        let program = self.checked();
        let file = program.sources.find(&self.name)?;
        let text = program.sources.text(file);
        let (range, _) = styles(text)
            .into_iter()
            .find(|(range, style)| *style == Style::Iri && range.contains(&offset))?;
        let written = &text[range.clone()];
        let iri = expand(written, &prefixes_at(program, text, offset))?;
        let paragraphs = describe_term(program, &iri);
        let terms = Terms::of(program);
        let heading = if terms.classes.contains(&*iri) {
            format!("class {written}")
        } else if terms.properties.contains(&*iri) {
            format!("property {written}")
        } else if paragraphs.is_empty() {
            return None;
        } else {
            written.into()
        };
        Some(Hover {
            span: Span::new(file, range),
            heading,
            documentation: Documentation::Paragraphs(paragraphs),
        })
    }

    /// The parts of `text`, the content of the file, that get a colour.
    pub fn styles(&self, text: &str) -> Vec<Styled> {
        let mut functions = FxHashSet::default();
        for mention in mentions_in(&self.compiled, &self.name) {
            if matches!(mention.ty, Type::Function(..)) {
                functions.insert(mention.span.start..mention.span.end);
            }
        }
        let mut styled = styles(text);
        for (range, style) in &mut styled {
            if *style == Style::Variable && functions.contains(range) {
                *style = Style::Function;
            }
        }
        styled
    }

    pub fn is_in_query(text: &str, offset: usize) -> bool {
        matches!(surroundings(text, offset), Surroundings::Query(_))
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

    fn list(&self, path: &Path) -> io::Result<Option<Vec<PathBuf>>> {
        self.others.list(path)
    }
}
