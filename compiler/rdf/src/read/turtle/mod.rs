//! Turtle, TriG, N-Triples and N-Quads, as of RDF 1.2.
//!
//! [`blocks`] cuts the file, and [`parallel`] has a [`parser`] read each block. The parser takes the steps of
//! [`trig`] or [`n_quads`], which get tokens from [`lexer`] and terms from [`terms`]. [`output`] takes the quads
//! in the order of the file.
//!
//! lsh has its own parser, since it needs the place of each triple, must go on after an invalid term, and must
//! start in the middle of a file. The tests compare it with oxttl.

mod blocks;
mod declarations;
mod directive;
mod known;
mod lexer;
mod n_quads;
mod output;
mod parallel;
mod parser;
mod quoted;
mod scan;
mod spelling;
mod stop;
mod table;
mod terms;
#[cfg(test)]
mod tests;
mod trig;

use std::io::Read;

use blocks::{Block, BlockSizes};
use declarations::Declarations;
pub(super) use declarations::{is_plain, is_plain_web_iri};
use output::Output;
pub(super) use output::{IndexOutput, SinkOutput};
use oxiri::Iri;
use oxrdf::TermRef;
use parser::{Context, Parser};

use super::error::{ErrorKind, ParseError};
use super::position::Cursor;
use super::{BlankScope, Document, Summary};

/// How far after its object the text of a triple is taken to reach.
const MAX_TRAILING_BYTES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    /// N-Quads, and so N-Triples.
    NQuads,
    /// TriG, and so Turtle.
    Trig,
}

/// Which invalid terms cost only their triples, and not the file.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Skipping {
    Nothing,
    /// A relative IRI is invalid in N-Quads, but the file may be Turtle.
    AllButRelativeIris,
    All,
}

#[derive(Clone, Copy)]
struct Settings {
    dialect: Dialect,
    skipping: Skipping,
    scope: BlankScope,
    wants_ends: bool,
}

/// Opens the file at its start again.
pub(super) type Reopen<'a> = &'a dyn Fn() -> Result<Box<dyn Read + 'a>, ParseError>;

/// Reads `input`, which starts like a file in `dialect`.
pub(super) fn read(
    document: &Document,
    dialect: Dialect,
    mut input: impl Read,
    reopen: Reopen<'_>,
    output: &mut impl Output,
) -> Result<Summary, ParseError> {
    if dialect == Dialect::Trig {
        return read_as(document, Dialect::Trig, Skipping::All, &mut input, output);
    }
    // Turtle can start out looking like N-Triples. Up to this error, it has the same triples in both syntaxes.
    let as_n_quads =
        match read_as(document, Dialect::NQuads, Skipping::AllButRelativeIris, &mut input, output) {
            Err(error) if error.kind == ErrorKind::Malformed => error,
            outcome => return outcome,
        };
    if as_n_quads.is_skippable && document.loader.options().is_lenient() {
        // The two syntaxes differ from here on, and a sink cannot give triples back, so Turtle is tried without one.
        let mut discard = |_: [TermRef<'_>; 3], _: Option<TermRef<'_>>, _| Ok(());
        let trial = &mut SinkOutput::new(&mut discard);
        if let Err(as_trig) = read_as(document, Dialect::Trig, Skipping::All, &mut reopen()?, trial) {
            return read_as(document, Dialect::NQuads, Skipping::All, &mut reopen()?, output)
                .map_err(|error| as_trig.further(error));
        }
    }
    read_as(document, Dialect::Trig, Skipping::All, &mut reopen()?, output)
        .map_err(|error| error.further(as_n_quads))
}

/// One reading of the file from its start. `skipping` counts only if the reading is lenient.
fn read_as(
    document: &Document,
    dialect: Dialect,
    skipping: Skipping,
    input: &mut dyn Read,
    output: &mut impl Output,
) -> Result<Summary, ParseError> {
    output.restart();
    let skipping = if document.loader.options().is_lenient() { skipping } else { Skipping::Nothing };
    let settings = Settings { dialect, skipping, scope: document.scope, wants_ends: output.wants_ends() };
    let base = match dialect {
        Dialect::NQuads => None,
        Dialect::Trig => Iri::parse(document.base_iri()).ok(),
    };
    parallel::read(input, settings, Declarations::new(base), BlockSizes::USUAL, output)
}

/// Whether `line` is a line of N-Quads, apart from any invalid terms.
pub(super) fn is_n_quads(line: &str) -> bool {
    let settings = Settings {
        dialect: Dialect::NQuads,
        skipping: Skipping::All,
        scope: BlankScope::Data(0),
        wants_ends: false,
    };
    let block = Block { text: line.into(), start: Cursor::START, visible_end: Cursor::START, is_last: true };
    let parser = Parser::new(settings, Context::at_start(Declarations::new(None)));
    parser.is_ok_and(|mut parser| parser.feed(&block).is_ok())
}

/// Moves `end`, which is after the object of a triple, on to the next `;` or the end of the line. A message
/// about the triple then shows all of a list, or of a row of objects.
pub(super) fn end_of_clause(text: &[u8], end: usize) -> usize {
    let rest = &text[end..text.len().min(end + MAX_TRAILING_BYTES)];
    match memchr::memchr3(b'\n', b'\r', b';', rest) {
        Some(mark) => end + rest[..=mark].trim_ascii_end().len(),
        None if rest.len() < MAX_TRAILING_BYTES => end + rest.trim_ascii_end().len(),
        None => end,
    }
}
