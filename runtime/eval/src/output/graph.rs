//! Graph values as Turtle and N-Triples.

use std::io::Write;

use lsh_rdf::{TripleSet, owned_triples, write_turtle};
use oxrdf::Triple;

use super::{Printer, quoted_length};
use crate::fault::{Fault, charge_for};
use crate::value::Value;

impl Printer<'_> {
    pub fn turtle(&self, graph: &TripleSet) -> Result<String, Fault> {
        // The text is held about six times: as the copied terms, in parts, in a buffer that doubles, and
        // joined.
        let triples = self.copy(graph, 6)?;
        let mut prefixes = self.prefixes.clone();
        prefixes.fill_from(self.data_prefixes);
        let (declarations, statements) = write_turtle(&triples, &prefixes);
        Ok(declarations + &statements)
    }

    pub fn ntriples(&self, graph: &Value, out: &mut dyn Write) -> Result<(), Fault> {
        for triple in self.copy(graph.triples()?, 1)? {
            writeln!(out, "{triple} .")?;
        }
        Ok(())
    }

    /// Copies the triples in order, after charging the memory budget for `copies` of their text.
    fn copy(&self, graph: &TripleSet, copies: usize) -> Result<Vec<Triple>, Fault> {
        let mut text_bytes = 0;
        for id in graph.matching([None; 3]).flatten() {
            text_bytes += quoted_length(self.graph.term(id));
        }
        charge_for::<u8>(text_bytes * copies + 4 * graph.size() * size_of::<Triple>())?;
        Ok(owned_triples(self.graph, graph.matching([None; 3])))
    }
}
