//! Counts the statements with a bad IRI or language tag, for the verdict of a lenient reading.

use lsh_memory::OutOfMemory;
use rustc_hash::FxHashMap;

use crate::read::dropped::{Dropped, Loss};
use crate::read::lenient::InvalidTerm;
use crate::read::position::Position;

/// A bad IRI or language tag.
pub(super) struct Culprit {
    pub text: String,
    pub cause: String,
}

struct Tally {
    term: InvalidTerm,
    statements: usize,
}

#[derive(Default)]
pub(super) struct SkippedStatements {
    by_culprit: FxHashMap<String, Tally>,
}

impl SkippedStatements {
    /// Counts a statement that the parser gave when it had read up to `position`.
    pub fn add(&mut self, culprit: Culprit, position: Position) -> Result<(), OutOfMemory> {
        let Culprit { text, cause } = culprit;
        lsh_memory::charge(2 * size_of::<Tally>() + text.len() + cause.len())?;
        let term = InvalidTerm { position, cause };
        self.by_culprit.entry(text).or_insert(Tally { term, statements: 0 }).statements += 1;
        Ok(())
    }

    /// Puts the statements in place of the warnings of `dropped` about the same terms, which know better places.
    pub fn report(mut self, dropped: &mut Dropped) {
        for loss in [Loss::MalformedIri, Loss::MalformedLanguage] {
            for example in dropped.remove(loss) {
                if let (Some(tally), Some(position)) =
                    (self.by_culprit.get_mut(&example.text), example.position)
                {
                    tally.term.position = position;
                }
            }
        }
        let mut tallies: Vec<Tally> = self.by_culprit.into_values().collect();
        tallies.sort_by(|a, b| (a.term.position, &a.term.cause).cmp(&(b.term.position, &b.term.cause)));
        for Tally { term, statements } in tallies {
            for _ in 0..statements {
                dropped.skipped.add(&term);
            }
        }
    }
}
