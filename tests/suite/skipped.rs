//! A constraint that was skipped is part of every verdict.
