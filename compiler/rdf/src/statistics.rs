//! What a graph tells the query planner about a triple pattern.

use rustc_hash::FxHashSet;

use crate::{GraphError, QuadIter};

/// A back end without counts of its own reads this many matches.
const SAMPLE_SIZE: usize = 256;
/// If there are more and it cannot tell how many, it guesses that there are this many times as many.
const GUESSED_EXCESS: f64 = 100.0;

/// Estimates for the triples that match a pattern.
#[derive(Clone, Copy, Debug, Default)]
pub struct Statistics {
    pub triples: f64,
    /// How many different subjects they have.
    pub subjects: f64,
    /// How many different objects they have.
    pub objects: f64,
}

impl Statistics {
    /// Estimates from the first of the `matches`.
    pub(crate) fn sample(matches: QuadIter<'_>) -> Result<Self, GraphError> {
        let (known_to_exist, _) = matches.size_hint();
        let mut subjects = FxHashSet::default();
        let mut objects = FxHashSet::default();
        let mut triples = 0;
        for quad in matches.take(SAMPLE_SIZE) {
            let ([subject, _, object], _) = quad?;
            subjects.insert(subject);
            objects.insert(object);
            triples += 1;
        }
        let scale = if triples < SAMPLE_SIZE {
            1.0
        } else if known_to_exist >= SAMPLE_SIZE {
            known_to_exist as f64 / SAMPLE_SIZE as f64
        } else {
            GUESSED_EXCESS
        };
        Ok(Self {
            triples: scale * triples as f64,
            subjects: scale * subjects.len() as f64,
            objects: scale * objects.len() as f64,
        })
    }

    /// The estimates for two sets of triples together.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            triples: self.triples + other.triples,
            subjects: self.subjects + other.subjects,
            objects: self.objects + other.objects,
        }
    }
}
