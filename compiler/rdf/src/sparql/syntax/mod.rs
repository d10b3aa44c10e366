//! SPARQL as text: the grammar, with spans, and the printer.
