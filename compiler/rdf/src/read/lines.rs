//! N-Triples and N-Quads, in parallel.
//!
//! The input is cut into blocks of whole lines. Workers read each block into a small index of its own,
//! and those are merged in order, so the ids do not depend on the number of cores. A block of plainly
//! written lines is split without copying, and its IRIs are checked once each. Any other block, and so
//! every error, is left to oxttl.

use std::cell::LazyCell;
use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::mpsc;

use oxrdf::{BlankNodeRef, Literal, LiteralRef, NamedNodeRef, TermRef};

use super::error::ParseError;
use super::position::{Position, count_line_breaks};
use super::{BlankScope, turtle};
use crate::vocab::rdf;
use crate::{IndexBuilder, TermId, threads};

const BLOCK_BYTES: usize = 1 << 20;
const MAX_LINE_BYTES: usize = 256 << 20;
/// The memory that parsing takes for each byte of a block: an unescaped copy and a dictionary, which both double.
const PARSING_COST: usize = 4;
/// Short terms take this much more for each byte, in tables. Only an ordinary block can be full of them.
const TABLE_COST: usize = 8;

struct ParsedBlock {
    part: Result<IndexBuilder, ParseError>,
    lines: usize,
    /// The block's memory, to be filled again.
    buffer: Vec<u8>,
}

/// Adds the statements of `input` to `index`, and returns the start of the last line.
pub(super) fn read(
    scope: BlankScope,
    mut input: impl Read,
    index: &mut IndexBuilder,
) -> Result<Position, ParseError> {
    let mut blocks = Blocks { input: &mut input, rest: Vec::new() };
    let window = 2 * threads::count();
    let may_use_threads =
        LazyCell::new(|| threads::have_room(window * BLOCK_BYTES * (PARSING_COST + TABLE_COST)));
    let mut in_flight = VecDeque::new();
    let mut spare = Vec::new();
    let mut lines = 0;
    // An error of the input waits for the blocks before it, which tell its line and may have errors of their own.
    let mut input_error = None;
    loop {
        while in_flight.len() < window && input_error.is_none() {
            match blocks.next(std::mem::take(&mut spare)) {
                Ok(Some(block)) => {
                    // A small file is not worth a thread.
                    let is_first = lines == 0 && in_flight.is_empty();
                    in_flight.push_back(start_parsing(scope, block, !is_first && *may_use_threads));
                }
                Ok(None) => break,
                Err(error) => input_error = Some(error),
            }
        }
        let block_start = Position::start_of_line(lines + 1);
        let Some(receiver) = in_flight.pop_front() else {
            return match input_error {
                Some(error) => Err(error.or_at(block_start)),
                None => Ok(block_start),
            };
        };
        let parsed = receiver.recv().map_err(io::Error::other)?;
        let part = parsed.part.map_err(|mut error| {
            error.position.get_or_insert(Position::START).line += lines;
            error
        })?;
        index.absorb(&part).map_err(|cause| ParseError::from(cause).or_at(block_start))?;
        lines += parsed.lines;
        spare = parsed.buffer;
    }
}

fn start_parsing(scope: BlankScope, block: Vec<u8>, may_use_thread: bool) -> mpsc::Receiver<ParsedBlock> {
    let (sender, receiver) = mpsc::channel();
    // A worker of the host's own pool must not wait for that pool.
    // An enormous line must have its memory before the next block is charged for.
    let is_inline =
        !may_use_thread || rayon::current_thread_index().is_some() || block.len() > 4 * BLOCK_BYTES;
    let work = move || drop(sender.send(parse_block(scope, block)));
    if is_inline {
        work();
    } else {
        rayon::spawn(work);
    }
    receiver
}

struct Blocks<'a> {
    input: &'a mut dyn Read,
    /// The start of a line that the last block cut.
    rest: Vec<u8>,
}

impl Blocks<'_> {
    fn next(&mut self, mut block: Vec<u8>) -> Result<Option<Vec<u8>>, ParseError> {
        block.clear();
        block.append(&mut self.rest);
        loop {
            let start = block.len();
            if start >= MAX_LINE_BYTES {
                return Err(ParseError::too_long("one line", MAX_LINE_BYTES));
            }
            lsh_memory::reserve(&mut block, BLOCK_BYTES)?;
            if self.input.take(BLOCK_BYTES as u64).read_to_end(&mut block)? < BLOCK_BYTES {
                break;
            }
            // A carriage return at the very end may be half of a CRLF.
            let searched = block[start..].strip_suffix(b"\r").unwrap_or(&block[start..]);
            if let Some(end) = memchr::memrchr2(b'\n', b'\r', searched) {
                self.rest.extend(block.drain(start + end + 1..));
                break;
            }
        }
        if block.is_empty() {
            return Ok(None);
        }
        lsh_memory::charge(block.len() * PARSING_COST + block.len().min(BLOCK_BYTES) * TABLE_COST)?;
        Ok(Some(block))
    }
}

fn parse_block(scope: BlankScope, buffer: Vec<u8>) -> ParsedBlock {
    let part = match parse_plain(scope, &buffer) {
        Some(part) => Ok(part),
        None => parse_strictly(scope, &buffer),
    };
    ParsedBlock { part, lines: count_line_breaks(&buffer), buffer }
}

fn parse_strictly(scope: BlankScope, block: &[u8]) -> Result<IndexBuilder, ParseError> {
    let mut part = IndexBuilder::default();
    turtle::parse_block(scope, block, &mut |triple, graph, _| part.try_insert(triple, graph).map(drop))?;
    Ok(part)
}

/// Gives `None` if the block holds anything unusual, whether or not that is wrong.
fn parse_plain(scope: BlankScope, block: &[u8]) -> Option<IndexBuilder> {
    let text = str::from_utf8(block).ok()?;
    let mut reader = PlainReader { part: IndexBuilder::default(), scope, last_subject: None };
    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', block).chain([block.len()]) {
        let line = text[start..end].trim_end_matches([' ', '\r']);
        start = end + 1;
        let is_skipped = line.is_empty() || (line.starts_with('#') && !line.contains('\r'));
        if !is_skipped {
            reader.line(line)?;
        }
    }
    if has_only_valid_terms(&reader.part) { Some(reader.part) } else { None }
}

/// Checks the IRIs and the language tags of `part`. Doing so here checks each once, however often it occurs.
fn has_only_valid_terms(part: &IndexBuilder) -> bool {
    let is_iri = |text: &str| oxiri::Iri::parse(text).is_ok();
    for id in 0..part.dictionary.len() as u32 {
        if let TermRef::NamedNode(iri) = part.dictionary.term(TermId(id))
            && !is_iri(iri.as_str())
        {
            return false;
        }
    }
    part.dictionary.annotations().all(|(text, is_language)| {
        if is_language {
            Literal::new_language_tagged_literal("", text).is_ok()
        } else {
            is_iri(text) && text != rdf::LANG_STRING.as_str()
        }
    })
}

/// Each method gives `None` if its input is not in the plain form, and then the general parser takes over.
struct PlainReader<'a> {
    part: IndexBuilder,
    scope: BlankScope,
    /// Files are mostly grouped by subject, so its text is compared before it is hashed.
    last_subject: Option<(&'a str, TermId)>,
}

impl<'a> PlainReader<'a> {
    fn line(&mut self, line: &'a str) -> Option<()> {
        let mut rest = line.strip_suffix('.')?;
        let subject = if let Some((text, id)) = self.last_subject
            && let Some(after_subject) = rest.strip_prefix(text)
        {
            rest = after_subject;
            id
        } else {
            self.resource(&mut rest)?
        };
        self.last_subject = Some((&line[..line.len() - 1 - rest.len()], subject));
        if !rest.starts_with('<') {
            return None;
        }
        let predicate = self.resource(&mut rest)?;
        let object = if rest.starts_with('"') { self.literal(&mut rest)? } else { self.resource(&mut rest)? };
        if !rest.is_empty() {
            let graph = self.resource(&mut rest)?;
            self.part.named.push([subject, predicate, object, graph]);
        }
        if !rest.is_empty() {
            return None;
        }
        self.part.triples.push([subject, predicate, object]);
        Some(())
    }

    /// Consumes an IRI or a blank node, and the space after it.
    fn resource(&mut self, rest: &mut &str) -> Option<TermId> {
        let word = take_word(rest)?;
        if let Some(label) = word.strip_prefix("_:") {
            let is_plain =
                !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
            if !is_plain {
                return None;
            }
            let label = self.scope.label(label);
            return Some(self.part.dictionary.intern(BlankNodeRef::new_unchecked(&label).into()));
        }
        Some(self.part.dictionary.intern(iri(word)?.into()))
    }

    fn literal(&mut self, rest: &mut &str) -> Option<TermId> {
        let value = unquote(rest)?;
        let suffix = take_word(rest)?;
        let lower;
        let literal = match suffix.strip_prefix('@') {
            None if suffix.is_empty() => LiteralRef::new_simple_literal(&value),
            None => {
                let datatype = iri(suffix.strip_prefix("^^")?)?;
                if !datatype.as_str().contains(':') {
                    return None;
                }
                LiteralRef::new_typed_literal(&value, datatype)
            }
            Some(tag) if tag.contains(':') => return None,
            Some(tag) => {
                lower = tag.to_ascii_lowercase();
                LiteralRef::new_language_tagged_literal_unchecked(&value, &lower)
            }
        };
        Some(self.part.dictionary.intern(literal.into()))
    }
}

/// Takes the text up to the next space, and the space.
fn take_word<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let (word, after) = rest.split_at(memchr::memchr(b' ', rest.as_bytes())?);
    *rest = &after[1..];
    Some(word)
}

fn iri(word: &str) -> Option<NamedNodeRef<'_>> {
    Some(NamedNodeRef::new_unchecked(word.strip_prefix('<')?.strip_suffix('>')?))
}

/// Takes a quoted string.
fn unquote<'a>(rest: &mut &'a str) -> Option<std::borrow::Cow<'a, str>> {
    let mut text = &rest[1..];
    let mut unescaped = String::new();
    loop {
        let (plain, after) = text.split_at(memchr::memchr3(b'"', b'\\', b'\r', text.as_bytes())?);
        let (escaped, length) = match after.as_bytes() {
            [b'"', ..] => {
                *rest = &after[1..];
                return Some(if unescaped.is_empty() { plain.into() } else { (unescaped + plain).into() });
            }
            [b'\\', b'n', ..] => ('\n', 2),
            [b'\\', b'r', ..] => ('\r', 2),
            [b'\\', b't', ..] => ('\t', 2),
            [b'\\', byte @ (b'"' | b'\\'), ..] => (char::from(*byte), 2),
            [b'\\', b'u', first, ..] if first.is_ascii_hexdigit() => {
                (char::from_u32(u32::from_str_radix(after.get(2..6)?, 16).ok()?)?, 6)
            }
            _ => return None,
        };
        unescaped.push_str(plain);
        unescaped.push(escaped);
        text = &after[length..];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed(part: &IndexBuilder) -> Vec<String> {
        let show =
            |ids: &[TermId]| ids.iter().map(|&id| part.dictionary.term(id).to_string()).collect::<String>();
        part.triples
            .iter()
            .map(|triple| show(triple))
            .chain(part.named.iter().map(|quad| show(quad)))
            .collect()
    }

    /// Every single-byte change of some sample lines is either declined or read as oxttl reads it.
    #[test]
    fn the_plain_reader_never_disagrees_with_oxttl() {
        let scope = BlankScope::Data(0);
        let sample = "<a:s> <a:p> \"x\\n\\u00e9\"@en-GB <a:g> .\n<a:s> <a:p> \"1\"^^<a:t> .\r\n# c\n_:b1 <a:p> _:d0 .\n".as_bytes();
        assert!(parse_plain(scope, sample).is_some());
        for at in 0..sample.len() {
            for replacement in (0..=127u8).map(|byte| vec![byte]).chain([vec![]]) {
                let block = [&sample[..at], &replacement, &sample[at + 1..]].concat();
                if let Some(plain) = parse_plain(scope, &block) {
                    let strict = parse_strictly(scope, &block)
                        .map(|part| listed(&part))
                        .map_err(|error| error.to_string());
                    assert_eq!(Ok(listed(&plain)), strict, "{}", block.escape_ascii());
                }
            }
        }
    }
}
