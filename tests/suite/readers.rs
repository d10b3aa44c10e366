//! The readers drop and alter nothing in silence.
