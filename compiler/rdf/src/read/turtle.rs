//! Turtle, TriG, N-Triples and N-Quads, through oxttl.
//!
//! oxttl does not say where a triple stands. To learn that, it is fed a few words at a time: a triple comes
//! out once its object has gone in.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Read};

use lsh_memory::OutOfMemory;
use memchr::{memchr_iter, memchr3, memmem};
use oxrdf::Quad;
use oxttl::nquads::LowLevelNQuadsParser;
use oxttl::trig::LowLevelTriGParser;
use oxttl::{NQuadsParser, TriGParser, TurtleParseError, TurtleSyntaxError};

use super::blank::Relabeller;
use super::dropped::Dropped;
use super::error::ParseError;
use super::format::Syntax;
use super::position::{Cursor, Position};
use super::{BlankScope, Document, Sink, Summary, declare_if_usable};
use crate::Prefixes;

/// oxttl rescans an unfinished token on every feed, so a longer one than this must arrive in growing pieces.
const PATIENCE_BYTES: usize = 16 << 10;
/// What oxttl may keep for an open bracket or a declared prefix, with room for its tables to double.
const ENTRY_COST: usize = 256;

impl From<TurtleSyntaxError> for ParseError {
    fn from(error: TurtleSyntaxError) -> Self {
        let start = error.location().start;
        let position = Position { line: start.line as usize + 1, column: start.column as usize + 1 };
        Self::malformed(error.message()).or_at(position)
    }
}

impl From<TurtleParseError> for ParseError {
    fn from(error: TurtleParseError) -> Self {
        match error {
            TurtleParseError::Io(cause) => cause.into(),
            TurtleParseError::Syntax(cause) => cause.into(),
        }
    }
}

/// An estimate of the memory that oxttl holds, which it does not charge for. Marks within strings are counted too.
#[derive(Default)]
struct ParserMemory {
    open_brackets: usize,
    /// These are the IRIs of prefix declarations.
    iris_since_triple: usize,
    last_charge: usize,
}

impl ParserMemory {
    fn charge_for(&mut self, text: &[u8]) -> Result<(), OutOfMemory> {
        let count = |mark| memchr_iter(mark, text).count();
        self.open_brackets += count(b'[') + count(b'(');
        self.open_brackets = self.open_brackets.saturating_sub(count(b']') + count(b')'));
        self.iris_since_triple += count(b'<');
        let held = (self.open_brackets + self.iris_since_triple) * ENTRY_COST;
        if held > self.last_charge + self.last_charge / 8 {
            self.last_charge = held;
            lsh_memory::charge(held)?;
        }
        lsh_memory::charge(2 * text.len())
    }
}

struct Progress {
    cursor: Cursor,
    memory: ParserMemory,
}

/// Follows what the parser reads.
struct Watched<'a, R> {
    input: R,
    progress: &'a RefCell<Progress>,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        let mut progress = self.progress.borrow_mut();
        progress.cursor.advance(&buffer[..length]);
        progress.memory.charge_for(&buffer[..length]).map_err(ParseError::from)?;
        Ok(length)
    }
}

fn trig_parser(document: &Document) -> TriGParser {
    TriGParser::new().with_base_iri(document.base_iri()).unwrap_or_default()
}

fn summary<'a>(
    declared: impl Iterator<Item = (&'a str, &'a str)>,
    end: Position,
) -> Result<Summary, ParseError> {
    let mut prefixes = Prefixes::default();
    for (prefix, namespace) in declared {
        declare_if_usable(&mut prefixes, prefix, namespace)?;
    }
    Ok(Summary { prefixes, dropped: Dropped::default(), end })
}

/// Whole lines of N-Quads. The sink is told no places.
pub(super) fn parse_block(scope: BlankScope, block: &[u8], sink: Sink<'_>) -> Result<(), ParseError> {
    let mut blanks = Relabeller::new(scope, false);
    for quad in NQuadsParser::new().for_slice(block) {
        blanks.pass_on(&quad?, Cursor::START, sink)?;
    }
    Ok(())
}

/// TriG at full speed. The sink is told how far the parser has read ahead.
pub(super) fn parse_in_bulk(
    document: &Document,
    input: impl Read,
    sink: Sink<'_>,
) -> Result<Summary, ParseError> {
    let progress = RefCell::new(Progress { cursor: Cursor::START, memory: ParserMemory::default() });
    let mut quads = trig_parser(document).for_reader(Watched { input, progress: &progress });
    let mut blanks = Relabeller::new(document.scope, true);
    let mut parse = || {
        for quad in quads.by_ref() {
            let mut progress = progress.borrow_mut();
            progress.memory.iris_since_triple = 0;
            blanks.pass_on(&quad?, progress.cursor, sink)?;
        }
        summary(quads.prefixes(), progress.borrow().cursor.position)
    };
    parse().map_err(|error| error.or_at(progress.borrow().cursor.position))
}

/// TriG or N-Quads, telling the sink where the line or the `;` after each triple's object is.
pub(super) fn parse_piecewise(
    document: &Document,
    syntax: Syntax,
    input: impl Read,
    sink: Sink<'_>,
) -> Result<Summary, ParseError> {
    let parser = if syntax == Syntax::Lines {
        PushParser::Lines(NQuadsParser::new().low_level())
    } else {
        PushParser::Trig(trig_parser(document).low_level())
    };
    let mut feeder = Feeder {
        parser,
        blanks: Relabeller::new(document.scope, syntax != Syntax::Lines),
        memory: ParserMemory::default(),
        cursor: Cursor::START,
        visible_end: Cursor::START,
    };
    feeder.run(BufReader::new(input), sink).map_err(|error| error.or_at(feeder.visible_end.position))
}

enum PushParser {
    Lines(LowLevelNQuadsParser),
    Trig(LowLevelTriGParser),
}

impl PushParser {
    /// An empty piece ends the input.
    fn feed(&mut self, piece: &[u8]) {
        match self {
            Self::Lines(parser) if piece.is_empty() => parser.end(),
            Self::Trig(parser) if piece.is_empty() => parser.end(),
            Self::Lines(parser) => parser.extend_from_slice(piece),
            Self::Trig(parser) => parser.extend_from_slice(piece),
        }
    }

    fn next_quad(&mut self) -> Option<Result<Quad, TurtleSyntaxError>> {
        match self {
            Self::Lines(parser) => parser.parse_next(),
            Self::Trig(parser) => parser.parse_next(),
        }
    }
}

struct Feeder {
    parser: PushParser,
    blanks: Relabeller,
    memory: ParserMemory,
    cursor: Cursor,
    /// The end of the last visible character that the parser has been given.
    visible_end: Cursor,
}

impl Feeder {
    fn run(&mut self, mut input: impl BufRead, sink: Sink<'_>) -> Result<Summary, ParseError> {
        let long_quotes = [memmem::Finder::new("\"\"\""), memmem::Finder::new("'''")];
        let mut piece = Vec::new();
        // An upper bound on the length of the token that the parser has not seen the end of.
        let mut unfinished = 0;
        let mut may_be_in_long_string = false;
        loop {
            let min_length = if unfinished > PATIENCE_BYTES { unfinished / 16 } else { 0 };
            if min_length > 0 {
                lsh_memory::charge(3 * unfinished)?;
            }
            read_piece(&mut input, min_length, &mut piece)?;
            if self.feed(&piece, sink)? > 0 {
                unfinished = 0;
                may_be_in_long_string = false;
            }
            let Some(&last) = piece.last() else { break };
            unfinished += piece.len();
            may_be_in_long_string |= long_quotes.iter().any(|quotes| quotes.find(&piece).is_some());
            if matches!(last, b'\n' | b'\r') && !may_be_in_long_string {
                unfinished = 0;
            }
        }
        let end = self.visible_end.position;
        match &self.parser {
            PushParser::Lines(_) => summary(std::iter::empty(), end),
            PushParser::Trig(parser) => summary(parser.prefixes(), end),
        }
    }

    /// Returns the number of triples that `piece` completes.
    fn feed(&mut self, piece: &[u8], sink: Sink<'_>) -> Result<usize, ParseError> {
        let (visible, space) = piece.split_at(piece.trim_ascii_end().len());
        if !visible.is_empty() {
            self.cursor.advance(visible);
            self.visible_end = self.cursor;
            self.memory.charge_for(visible)?;
        }
        self.cursor.advance(space);
        self.parser.feed(piece);
        let mut triples = 0;
        while let Some(quad) = self.parser.next_quad() {
            self.blanks.pass_on(&quad?, self.visible_end, sink)?;
            self.memory.iris_since_triple = 0;
            triples += 1;
        }
        Ok(triples)
    }
}

/// Reads `min_length` bytes, and on to the next line break or `;` if one comes soon.
fn read_piece(input: &mut impl BufRead, min_length: usize, piece: &mut Vec<u8>) -> io::Result<()> {
    piece.clear();
    if min_length > 0 {
        input.take(min_length as u64).read_to_end(piece)?;
    }
    while piece.len() < min_length + PATIENCE_BYTES {
        let available = input.fill_buf()?;
        let end = memchr3(b'\n', b'\r', b';', available);
        let length = end.map_or(available.len(), |end| end + 1);
        piece.extend_from_slice(&available[..length]);
        input.consume(length);
        if end.is_some() || length == 0 {
            break;
        }
    }
    Ok(())
}
