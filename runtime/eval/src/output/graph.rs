//! Graph values as Turtle and N-Triples.

use std::io::Write;

use lsh_rdf::{TripleSet, owned_triples, write_turtle};

use super::Printer;
use crate::fault::Fault;
use crate::value::Value;

impl Printer<'_> {
    pub fn turtle(&self, graph: &TripleSet) -> String {
        let (declarations, statements) =
            write_turtle(&owned_triples(self.graph, graph.matching([None; 3])), self.prefixes);
        declarations + &statements
    }

    pub fn ntriples(&self, graph: &Value, out: &mut dyn Write) -> Result<(), Fault> {
        let triples = owned_triples(self.graph, graph.triples()?.matching([None; 3]));
        Ok(triples.iter().try_for_each(|triple| writeln!(out, "{triple} ."))?)
    }
}
