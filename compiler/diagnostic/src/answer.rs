//! Yes, no and unknown.

use std::fmt;

/// The answer to a question that lsh cannot always decide.
///
/// They are ordered from the best to the worst, so the answer to "do all of these hold?" is their maximum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Answer {
    /// It is so.
    Yes,
    /// lsh could show neither that it is so, nor that it is not.
    #[default]
    Unknown,
    /// It is not so.
    No,
}

impl std::ops::Not for Answer {
    type Output = Answer;

    fn not(self) -> Answer {
        match self {
            Answer::Yes => Answer::No,
            Answer::Unknown => Answer::Unknown,
            Answer::No => Answer::Yes,
        }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Answer::Yes => "yes",
            Answer::Unknown => "unknown",
            Answer::No => "no",
        })
    }
}

/// An [`Answer`] with its evidence, which is of another kind for each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict<Y, N, U = ()> {
    Yes(Y),
    No(N),
    Unknown(U),
}

impl<Y, N, U> Verdict<Y, N, U> {
    pub fn answer(&self) -> Answer {
        match self {
            Verdict::Yes(_) => Answer::Yes,
            Verdict::No(_) => Answer::No,
            Verdict::Unknown(_) => Answer::Unknown,
        }
    }
}
