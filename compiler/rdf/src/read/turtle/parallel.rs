//! Reads the blocks of a file on all cores, with the result of reading them one after the other.
//!
//! A worker parses a later block on the guess that it starts between two statements, in the context that
//! holds at present. When that block's turn comes, the parser has read all the text before it, and so knows
//! whether the guess was right. If it was, the worker's parser takes over. If not, the work is dropped, and the
//! block is parsed as if there were no workers. So no result rests on a guess.

use std::cell::LazyCell;
use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::mpsc;

use super::Settings;
use super::blocks::{Block, BlockSizes, Blocks};
use super::declarations::Declarations;
use super::output::Output;
use super::parser::{Context, Parser};
use super::table::Labels;
use crate::read::Summary;
use crate::read::dropped::Dropped;
use crate::read::error::ParseError;
use crate::threads;

/// The memory that parsing takes for each byte of a block that is full of short terms.
const PARSING_COST: usize = 16;

/// A block that a worker has parsed from the context `guess`.
struct Speculation {
    block: Block,
    guess: Context,
    parser: Result<Parser, ParseError>,
}

pub(super) fn read(
    input: &mut dyn Read,
    settings: Settings,
    declarations: Declarations,
    sizes: BlockSizes,
    output: &mut impl Output,
) -> Result<Summary, ParseError> {
    let mut blocks = Blocks::new(input, sizes);
    let mut parser = Parser::new(settings, Context::at_start(declarations))?;
    let mut labels = Labels::new(settings.scope);
    let mut dropped = Dropped::default();
    let window = LazyCell::new(|| window(sizes));
    let mut in_flight: VecDeque<mpsc::Receiver<Speculation>> = VecDeque::new();
    loop {
        let changes_before = parser.declarations.changes;
        let block = match in_flight.pop_front() {
            Some(receiver) => resume(&mut parser, receiver.recv().map_err(io::Error::other)?)?,
            None => {
                let block = blocks.next()?;
                parser.feed(&block)?;
                block
            }
        };
        let context = parser.context();
        // While each block declares something, any guess would be wrong.
        if let Some(context) = &context
            && parser.declarations.changes == changes_before
        {
            while blocks.has_more_text() && in_flight.len() < *window {
                in_flight.push_back(speculate(blocks.next()?, settings, context.clone()));
            }
        }
        let end = block.visible_end.position;
        output
            .deliver(&mut parser.parsed, &mut labels, &mut dropped.skipped)
            .map_err(|error| error.or_at(end))?;
        if block.is_last {
            let prefixes =
                parser.declarations.prefixes().map_err(|cause| ParseError::from(cause).or_at(end))?;
            return Ok(Summary { prefixes, dropped, end });
        }
        // A new parser has no terms, so the memory for them does not grow with the file.
        if let Some(context) = context {
            parser = Parser::new(settings, context)?;
        }
        blocks.recycle(block);
    }
}

/// How many blocks the workers may have at once.
fn window(sizes: BlockSizes) -> usize {
    let blocks = 2 * threads::count();
    // A worker of the host's own pool must not wait for that pool.
    let is_worker = rayon::current_thread_index().is_some();
    if is_worker || !threads::have_room(blocks * sizes.largest * PARSING_COST) { 0 } else { blocks }
}

fn speculate(block: Block, settings: Settings, guess: Context) -> mpsc::Receiver<Speculation> {
    let (sender, receiver) = mpsc::channel();
    rayon::spawn(move || {
        let parser = Parser::new(settings, guess.clone()).and_then(|mut parser| {
            parser.feed(&block)?;
            Ok(parser)
        });
        // The receiver is gone if an earlier block has failed.
        let _ = sender.send(Speculation { block, guess, parser });
    });
    receiver
}

/// Brings `parser` to the end of the speculation's block, and gives that block.
fn resume(parser: &mut Parser, speculation: Speculation) -> Result<Block, ParseError> {
    if parser.context().is_some_and(|context| context.is_same_as(&speculation.guess)) {
        *parser = speculation.parser?;
    } else {
        parser.feed(&speculation.block)?;
    }
    Ok(speculation.block)
}
