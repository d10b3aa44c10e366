//! Where in its file a triple stands.
//!
//! The parsers report no positions, so they are fed a few words at a time: a triple comes out once its
//! object has gone in.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read};

use oxrdf::{Term, TermRef};
use rustc_hash::FxHashMap;

use super::format::Syntax;
use super::{Document, ReadError, stream};
use crate::Prefixes;

/// The end of the text that the parser has been given.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place {
    pub offset: usize,
    /// The line of the last visible character, from 1.
    pub line: usize,
}

struct Trickle<'a, R> {
    input: R,
    place: &'a Cell<Place>,
    offset: usize,
    line: usize,
    /// How much has been given since the parser last produced a triple.
    unanswered: &'a Cell<usize>,
}

/// The parsers rescan an unfinished token on every feed, so a very long one must arrive in large pieces.
const PATIENCE_BYTES: usize = 16 << 10;

impl<R: BufRead> Read for Trickle<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let available = self.input.fill_buf()?;
        let available = &available[..available.len().min(out.len())];
        let piece = match memchr::memchr2(b'\n', b';', available) {
            Some(end) if self.unanswered.get() < PATIENCE_BYTES => &available[..=end],
            _ => available,
        };
        let (length, visible) = (piece.len(), piece.trim_ascii_end());
        out[..length].copy_from_slice(piece);
        let lines = |text: &[u8]| memchr::memchr_iter(b'\n', text).count();
        if !visible.is_empty() {
            self.place.set(Place { offset: self.offset + visible.len(), line: self.line + lines(visible) });
        }
        let is_comment = visible.trim_ascii_start().starts_with(b"#");
        self.unanswered.set(self.unanswered.get() + if is_comment { 0 } else { length });
        (self.offset, self.line) = (self.offset + length, self.line + lines(piece));
        self.input.consume(length);
        Ok(length)
    }
}

pub(super) fn parse_placed(
    document: &Document,
    syntax: Syntax,
    input: impl BufRead,
    sink: &mut dyn FnMut([TermRef<'_>; 3], Place),
) -> Result<Prefixes, ReadError> {
    let (place, unanswered) = (Cell::new(Place { offset: 0, line: 1 }), Cell::new(0));
    let input = Trickle { input, place: &place, offset: 0, line: 1, unanswered: &unanswered };
    let parsed = stream::parse(document, syntax, input, &mut |triple, _| {
        unanswered.set(0);
        sink(triple, place.get());
    });
    parsed.map_err(|error| error.or_at_line(place.get().line))
}

/// A pattern whose first occurrence is to be found. The subject or the object must be given.
pub type Wanted = [Option<Term>; 3];

/// For each pattern, the first line of `document` with a triple that matches it.
pub fn find_lines(document: &Document, wanted: &[Wanted]) -> Vec<Option<usize>> {
    let mut by_term: FxHashMap<TermRef<'_>, Vec<usize>> = FxHashMap::default();
    for (at, [subject, _, object]) in wanted.iter().enumerate() {
        if let Some(term) = subject.as_ref().or(object.as_ref()) {
            by_term.entry(term.as_ref()).or_default().push(at);
        }
    }
    let mut lines = vec![None; wanted.len()];
    let mut search = |forced: Option<Syntax>| {
        let (syntax, input) = document.open()?;
        parse_placed(document, forced.unwrap_or(syntax), BufReader::new(input), &mut |triple, place| {
            let candidates = |term| by_term.get(&term).cloned().unwrap_or_default();
            for at in [triple[0], triple[2]].into_iter().flat_map(candidates) {
                if wanted[at]
                    .iter()
                    .zip(triple)
                    .all(|(want, got)| want.as_ref().is_none_or(|it| it.as_ref() == got))
                {
                    lines[at].get_or_insert(place.line);
                }
            }
        })
    };
    // The file was read before, so a failure means Turtle that starts like N-Triples, or a file since changed.
    let _ = search(None).or_else(|_| search(Some(Syntax::Trig)));
    lines
}
