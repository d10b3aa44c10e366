//! A parser that is given a file block by block, and that can start between any two statements.

use std::mem;

use lsh_memory::OutOfMemory;
use oxrdf::{NamedOrBlankNode, NamedOrBlankNodeRef};

use super::blocks::{Block, MAX_TOKEN_BYTES};
use super::declarations::Declarations;
use super::lexer::Lexer;
use super::n_quads::Lines;
use super::stop::{Failure, Place, Stop};
use super::table::{Node, TermTable};
use super::terms::TermReader;
use super::trig::{Braces, Grammar};
use super::{Dialect, Settings};
use crate::TermId;
use crate::read::error::ParseError;
use crate::read::position::Cursor;

/// Turtle seldom has a triple in fewer bytes than this.
const BYTES_PER_QUAD: usize = 20;
const MAX_EXPECTED_QUADS: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(super) struct Quad {
    pub triple: [Node; 3],
    pub graph: Option<Node>,
    /// Where it ends in the text that was being parsed.
    pub end: u32,
}

/// What a parser has read.
pub(in crate::read) struct Parsed {
    pub(super) terms: TermTable,
    /// The id in the index of each term that has joined it.
    pub(super) ids: Vec<Option<TermId>>,
    /// The quads that have not been delivered.
    pub(super) quads: Vec<Quad>,
    /// Where each of them ends in the file, if the settings ask for that.
    pub(super) ends: Vec<Cursor>,
}

impl Parsed {
    /// Growing step by step would touch twice as much fresh memory, which is slow.
    fn make_room(&mut self, text_bytes: usize) -> Result<(), OutOfMemory> {
        let quads = MAX_EXPECTED_QUADS.min(text_bytes / BYTES_PER_QUAD);
        lsh_memory::reserve(&mut self.quads, quads)?;
        self.terms.reserve(quads / 2)
    }
}

/// All that a parser knows between two statements.
#[derive(Clone)]
pub(super) struct Context {
    declarations: Declarations,
    braces: Braces<NamedOrBlankNode>,
}

impl Context {
    pub fn at_start(declarations: Declarations) -> Self {
        Self { declarations, braces: Braces::None }
    }

    /// Whether the text after either context means the same. Both must come from one reading of a file.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.declarations.changes == other.declarations.changes && self.braces == other.braces
    }
}

pub(super) struct Parser {
    settings: Settings,
    pub declarations: Declarations,
    grammar: Grammar,
    pub parsed: Parsed,
    /// The text from the step that the last block cut short.
    unread: Vec<u8>,
    unread_start: Cursor,
    /// That step is tried again when its text has doubled, so that a very long string takes linear time.
    retry_length: usize,
}

impl Parser {
    pub fn new(settings: Settings, context: Context) -> Result<Self, ParseError> {
        let mut terms = TermTable::new();
        let braces = match context.braces {
            Braces::None => Braces::None,
            Braces::DefaultGraph => Braces::DefaultGraph,
            Braces::NamedGraph(name) => Braces::NamedGraph(match name.as_ref() {
                NamedOrBlankNodeRef::NamedNode(iri) => terms.add_iri("", iri.as_str())?,
                NamedOrBlankNodeRef::BlankNode(node) => terms.add_blank(node.as_str())?,
            }),
        };
        Ok(Self {
            settings,
            declarations: context.declarations,
            grammar: Grammar::new(braces),
            parsed: Parsed { terms, ids: Vec::new(), quads: Vec::new(), ends: Vec::new() },
            unread: Vec::new(),
            unread_start: Cursor::START,
            retry_length: 0,
        })
    }

    /// The context from which a new parser would go on just as this one. There is none within a statement.
    pub fn context(&self) -> Option<Context> {
        if !self.unread.is_empty() || !self.grammar.is_between_statements() {
            return None;
        }
        let braces = match self.grammar.braces {
            Braces::None => Braces::None,
            Braces::DefaultGraph => Braces::DefaultGraph,
            Braces::NamedGraph(name) => Braces::NamedGraph(self.parsed.terms.resource(name)?),
        };
        Some(Context { declarations: self.declarations.clone(), braces })
    }

    /// Reads the next block. The quads of the block before must have been delivered.
    pub fn feed(&mut self, block: &Block) -> Result<(), ParseError> {
        if self.unread.is_empty() {
            return self.parse(&block.text, block.start, block);
        }
        let start = self.unread_start;
        lsh_memory::reserve(&mut self.unread, block.text.len())
            .map_err(|cause| ParseError::from(cause).or_at(start.position))?;
        self.unread.extend_from_slice(&block.text);
        if self.unread.len() < self.retry_length && !block.is_last {
            return Ok(());
        }
        let text = mem::take(&mut self.unread);
        self.parse(&text, start, block)
    }

    /// `text` is at `start` in the file, and ends with `block`.
    fn parse(&mut self, text: &[u8], start: Cursor, block: &Block) -> Result<(), ParseError> {
        self.parsed.make_room(text.len()).map_err(|cause| ParseError::from(cause).or_at(start.position))?;
        let lexer = Lexer::new(text, self.settings.dialect, block.is_last);
        let mut reader =
            TermReader::new(lexer, start, self.settings, &mut self.declarations, &mut self.parsed);
        reader.graph = self.grammar.graph();
        let stopped = take_steps(&mut self.grammar, &mut reader);
        let step_start = reader.lexer.at;
        let outcome = match stopped {
            Ok(()) => Ok(()),
            Err(Stop::NeedsMoreText) => self.keep_unread(text, start, step_start),
            Err(Stop::Failed(failure)) => {
                let Failure { error, place } = *failure;
                let cursor = match place {
                    Place::Offset(offset) => start.after(&text[..offset]),
                    Place::Step => start.after(&text[..step_start]),
                    Place::FileEnd => block.visible_end,
                };
                Err(error.or_at(cursor.position))
            }
        };
        if self.settings.wants_ends {
            self.find_ends(text, start).map_err(|error| error.or_at(start.position))?;
        }
        outcome
    }

    fn keep_unread(&mut self, text: &[u8], start: Cursor, step_start: usize) -> Result<(), ParseError> {
        let (read, unread) = text.split_at(step_start);
        if unread.is_empty() {
            return Ok(());
        }
        self.unread_start = start.after(read);
        let position = self.unread_start.position;
        if unread.len() >= MAX_TOKEN_BYTES {
            return Err(ParseError::too_long("one term", MAX_TOKEN_BYTES).or_at(position));
        }
        lsh_memory::charge(unread.len()).map_err(|cause| ParseError::from(cause).or_at(position))?;
        self.unread = unread.to_vec();
        self.retry_length = MAX_TOKEN_BYTES.min(2 * unread.len());
        Ok(())
    }

    fn find_ends(&mut self, text: &[u8], start: Cursor) -> Result<(), ParseError> {
        let Parsed { quads, ends, .. } = &mut self.parsed;
        lsh_memory::reserve(ends, quads.len())?;
        let mut cursor = start;
        for quad in quads {
            cursor.advance(&text[cursor.offset - start.offset..quad.end as usize]);
            ends.push(cursor);
        }
        Ok(())
    }
}

/// Takes steps to the end of the file. If one stops, it is undone, and the lexer is left at its first token.
fn take_steps(grammar: &mut Grammar, reader: &mut TermReader<'_, '_>) -> Result<(), Stop> {
    let mut lines = Lines::default();
    loop {
        if grammar.may_end() && reader.lexer.peek()?.is_none() {
            return Ok(());
        }
        let step_start = reader.lexer.at;
        let quads_before = reader.parsed.quads.len();
        let outcome = match reader.settings.dialect {
            Dialect::Trig => grammar.step(reader),
            Dialect::NQuads => lines.step(reader),
        };
        if let Err(stop) = outcome {
            reader.parsed.quads.truncate(quads_before);
            reader.lexer.at = step_start;
            reader.lexer.peek()?;
            return Err(stop);
        }
    }
}
