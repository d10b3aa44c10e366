//! The SPARQL grammar and printer.
