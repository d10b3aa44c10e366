//! The W3C evaluation tests of SPARQL, compared by their results.
