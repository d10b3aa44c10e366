//! The W3C suites of the RDF 1.1 syntaxes.
