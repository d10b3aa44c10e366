//! Reading RDF as people have it: any common syntax, compressed or not, whatever the file is called.

mod blank;
mod decode;
mod error;
mod format;
mod lines;
mod loader;
mod locate;
mod nesting;
mod stream;

use std::path::PathBuf;
use std::sync::Arc;

pub use blank::BlankScope;
pub use decode::{MAX_TEXT_BYTES, read_text};
pub use error::ReadError;
use format::Syntax;
pub use loader::{Loader, MemoryLoader, file_iri, file_path, normalize_path};
pub use locate::{Wanted, find_lines};

use crate::{IndexBuilder, Prefixes, TermId};

/// One RDF file, which can be read any number of times with the same result.
#[derive(Clone)]
pub struct Document {
    pub loader: Arc<dyn Loader>,
    pub path: PathBuf,
    pub scope: BlankScope,
}

impl Document {
    /// The files at `paths`, each once however it is named. `scope` is `BlankScope::Data` or `BlankScope::Shapes`.
    pub fn all<'a>(
        loader: &Arc<dyn Loader>,
        paths: impl IntoIterator<Item = &'a PathBuf>,
        scope: fn(usize) -> BlankScope,
    ) -> Vec<Self> {
        let mut seen = rustc_hash::FxHashSet::default();
        let distinct = paths.into_iter().filter(|path| seen.insert(loader.identity(path)));
        distinct
            .enumerate()
            .map(|(at, path)| Self { loader: Arc::clone(loader), path: path.clone(), scope: scope(at) })
            .collect()
    }

    /// Adds the file's triples to `index`, and returns the prefixes that it declares.
    pub fn read_into(&self, index: &mut IndexBuilder) -> Result<Prefixes, ReadError> {
        let (syntax, input) = self.open()?;
        let read_as = |syntax, input, index: &mut IndexBuilder| {
            stream::parse(self, syntax, input, &mut |triple, graph| {
                index.insert(triple, graph);
            })
        };
        if syntax != Syntax::Lines {
            return read_as(syntax, input, index).map_err(|error| self.place(error).with_excerpt(self));
        }
        let before = (index.triples.len(), index.named.len());
        let Err(as_lines) = lines::read(self, input, index) else { return Ok(Prefixes::default()) };
        // Turtle can start out looking like N-Triples.
        index.triples.truncate(before.0);
        index.named.truncate(before.1);
        read_as(Syntax::Trig, self.open()?.1, index)
            .map_err(|as_trig| as_lines.further(as_trig).with_excerpt(self))
    }

    /// The file's [`Index::subclass_links`](crate::Index::subclass_links).
    pub fn read_hierarchy(&self) -> Result<Vec<(oxrdf::NamedNode, oxrdf::NamedNode)>, ReadError> {
        let mut all = IndexBuilder::default();
        self.read_into(&mut all)?;
        Ok(all.build().subclass_links())
    }

    /// Like [`Document::read_into`] for the file's `text`, also telling `placed` where each triple ends.
    pub fn read_placed(
        &self,
        text: &str,
        index: &mut IndexBuilder,
        placed: &mut dyn FnMut([TermId; 3], usize),
    ) -> Result<Prefixes, ReadError> {
        let syntax = format::detect(text.as_bytes())
            .map_err(|cause| ReadError::malformed(self, cause, Some((1, 1))))?;
        let mut triples = Vec::new();
        let mut read_as = |syntax| {
            let mut part = IndexBuilder::default();
            triples.clear();
            let prefixes = locate::parse_placed(self, syntax, text.as_bytes(), &mut |triple, place| {
                triples.push((part.insert(triple, None), place.offset))
            })?;
            Ok((part, prefixes))
        };
        let (part, prefixes) = read_as(syntax)
            .or_else(|first: ReadError| {
                if syntax == Syntax::Lines {
                    read_as(Syntax::Trig).map_err(|second| first.further(second))
                } else {
                    Err(first)
                }
            })
            .map_err(|error| error.with_excerpt(self))?;
        let ids = index.dictionary.absorb(&part.dictionary);
        for (triple, offset) in triples {
            let triple = triple.map(|id| ids[id.index()]);
            index.push(triple, None);
            placed(triple, offset);
        }
        Ok(prefixes)
    }

    /// The RDF/XML and JSON-LD parsers give few positions, so a slower reading finds one.
    fn place(&self, error: ReadError) -> ReadError {
        let reread = || {
            self.open().and_then(|(syntax, input)| {
                locate::parse_placed(self, syntax, std::io::BufReader::new(input), &mut |_, _| {})
            })
        };
        if error.has_position() { error } else { reread().err().unwrap_or(error) }
    }

    /// The file's syntax, and its content as UTF-8.
    fn open(&self) -> Result<(Syntax, decode::Input), ReadError> {
        let unreadable = |cause| ReadError::unreadable(&self.path, &cause);
        let (head, input) = decode::open(&*self.loader, &self.path)
            .and_then(|input| decode::peek(input, format::HEAD_BYTES))
            .map_err(unreadable)?;
        let syntax = format::detect(&head)
            .map_err(|cause| ReadError::malformed(self, cause, Some((1, 1))).with_excerpt(self))?;
        Ok((syntax, input))
    }
}
