//! Reading RDF as people have it: any common syntax, compressed or not, whatever the file is called.

mod blank;
mod compact;
mod compression;
mod decode;
mod dropped;
mod error;
mod excerpt;
mod folder;
mod format;
mod generated;
mod json_ld;
mod lenient;
mod loader;
mod locate;
mod options;
mod path_syntax;
mod position;
mod stream;
mod transcode;
mod turtle;
mod xml;

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

pub use blank::{BlankScope, FreshNodes};
pub use compact::is_compact;
pub use decode::{MAX_TEXT_BYTES, read_text};
use dropped::Dropped;
use error::ParseError;
pub use error::ReadError;
pub use folder::{Listing, rdf_files};
use format::Syntax;
pub use generated::QuadCollector;
pub use loader::{Loader, MemoryLoader, file_iri, file_path, normalize_path};
pub use locate::each_triple_with_line;
use lsh_diagnostic::{Code, Diagnostic};
use lsh_memory::OutOfMemory;
pub use options::ReadOptions;
use oxrdf::TermRef;
pub use path_syntax::PathParser;
use position::{Cursor, Position};
pub use stream::QuadReceiver;
use turtle::{IndexOutput, SinkOutput};

use crate::{IndexBuilder, Prefixes, TermId};

/// The memory that a caller of [`Document::read_placed`] is expected to need for the place of one triple.
const PLACE_COST: usize = 128;

/// Receives each triple, with the name of its graph and the end of the text that gave it.
type Sink<'a> = &'a mut dyn FnMut([TermRef<'_>; 3], Option<TermRef<'_>>, Cursor) -> Result<(), ParseError>;

/// What a file has besides its triples.
struct Summary {
    prefixes: Prefixes,
    dropped: Dropped,
    end: Position,
}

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

    /// The IRI that relative IRIs in the file resolve against.
    pub fn base_iri(&self) -> String {
        match self.loader.options().base() {
            Some(base) => base.as_str().into(),
            None => file_iri(&self.loader.identity(&self.path)),
        }
    }

    /// The warning for a data file that gave no triple.
    pub fn empty_warning(&self) -> Diagnostic {
        Diagnostic::new(Code::EmptyData, format!("`{}` holds no triples", self.path.display()))
    }

    /// Adds the file's triples and warnings to `index`, and returns the prefixes that it declares.
    pub fn read_into(&self, index: &mut IndexBuilder) -> Result<Prefixes, ReadError> {
        let read = self.parse_into(index).and_then(|summary| self.finish(summary, index));
        read.map_err(|error| ReadError::new(&*self.loader, &self.path, error))
    }

    /// Like [`Document::read_into`] for the file's `text`, also telling `placed` where each triple ends.
    pub fn read_placed(
        &self,
        text: &str,
        index: &mut IndexBuilder,
        placed: &mut dyn FnMut([TermId; 3], usize),
    ) -> Result<Prefixes, ReadError> {
        let read = self.parse_text_into(text, index, placed).and_then(|summary| self.finish(summary, index));
        read.map_err(|error| ReadError::new(&*self.loader, &self.path, error))
    }

    fn parse_into(&self, index: &mut IndexBuilder) -> Result<Summary, ParseError> {
        let (syntax, input) = self.open()?;
        if let Syntax::Turtle(dialect) = syntax {
            return turtle::read(self, dialect, input, &|| self.reopen(), &mut IndexOutput::new(index));
        }
        self.parse(syntax, input, &mut |triple, graph, _| {
            index.try_insert(triple, graph)?;
            Ok(())
        })
    }

    fn parse_text_into(
        &self,
        text: &str,
        index: &mut IndexBuilder,
        placed: &mut dyn FnMut([TermId; 3], usize),
    ) -> Result<Summary, ParseError> {
        let syntax = self.detect(text.as_bytes())?;
        let triples_before = index.triples.len();
        let mut ends = Vec::new();
        let text = text.as_bytes();
        let parsed = if let Syntax::Turtle(dialect) = syntax {
            let output = &mut IndexOutput::new(index).with_ends(&mut ends);
            let parsed = turtle::read(self, dialect, text, &|| Ok(Box::new(text)), output);
            for end in &mut ends {
                *end = turtle::end_of_clause(text, *end);
            }
            parsed
        } else {
            self.parse(syntax, text, &mut |triple, _, end| {
                index.try_insert(triple, None)?;
                lsh_memory::reserve(&mut ends, 1)?;
                ends.push(end.offset);
                Ok(())
            })
        };
        let summary = parsed.inspect_err(|_| index.triples.truncate(triples_before))?;
        lsh_memory::charge(index.triples.len() * PLACE_COST)
            .map_err(|cause| ParseError::from(cause).or_at(summary.end))?;
        for (&triple, end) in index.triples[triples_before..].iter().zip(ends) {
            placed(triple, end);
        }
        Ok(summary)
    }

    fn parse(&self, syntax: Syntax, input: impl Read, sink: Sink<'_>) -> Result<Summary, ParseError> {
        match syntax {
            Syntax::Turtle(dialect) => {
                turtle::read(self, dialect, input, &|| self.reopen(), &mut SinkOutput::new(sink))
            }
            Syntax::RdfXml => xml::parse(self, input, sink),
            Syntax::Compact => compact::parse(self, input, sink),
            Syntax::JsonLd => json_ld::parse(self, input, sink),
        }
    }

    /// Building the index cannot fail, so the file that would make it too large is refused here.
    fn finish(&self, summary: Summary, index: &mut IndexBuilder) -> Result<Prefixes, ParseError> {
        index.check_room_to_build().map_err(|cause| ParseError::from(cause).or_at(summary.end))?;
        index.warnings.extend(summary.dropped.warnings(&self.path));
        Ok(summary.prefixes)
    }

    /// The file's syntax, and its content as UTF-8.
    fn open(&self) -> Result<(Syntax, decode::Input), ParseError> {
        let input = decode::open(&*self.loader, &self.path)?;
        let (head, input) = decode::peek(input, format::HEAD_BYTES)?;
        Ok((self.detect(&head)?, input))
    }

    fn detect(&self, head: &[u8]) -> Result<Syntax, ParseError> {
        format::detect(head, &self.path).map_err(|cause| ParseError::malformed(cause).or_at(Position::START))
    }

    fn reopen(&self) -> Result<Box<dyn Read + '_>, ParseError> {
        Ok(decode::open(&*self.loader, &self.path)?)
    }
}

/// Keeps a prefix that a file declares, if lsh can write names with it.
fn declare_if_usable(prefixes: &mut Prefixes, prefix: &str, namespace: &str) -> Result<(), OutOfMemory> {
    let is_usable = prefix.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_')
        && !prefix.starts_with(|c: char| !c.is_alphabetic());
    if is_usable && oxiri::Iri::parse(namespace).is_ok() {
        lsh_memory::charge(1024 + 2 * (prefix.len() + namespace.len()))?;
        prefixes.declare(prefix, namespace);
    }
    Ok(())
}
