//! Graph values as Turtle, JSON-LD and N-Triples.

use std::io::{self, Write};

use lsh_rdf::{BlankLabels, TripleSet, merge_prefixes, owned_triples, write_json_ld, write_turtle_with};
use oxrdf::Triple;

use super::{Printer, quoted_length};
use crate::fault::{Fault, charge_for};
use crate::value::Value;

impl Printer<'_> {
    pub fn turtle(&self, graph: &TripleSet) -> Result<String, Fault> {
        // The text is held about six times: as the copied terms, in parts, in a buffer that doubles, and
        // joined.
        let triples = self.copy(graph, 6)?;
        let prefixes = merge_prefixes(self.prefixes, self.data_prefixes, &triples);
        let (declarations, statements) = write_turtle_with(&triples, &prefixes, BlankLabels::WhereNeeded);
        Ok(declarations + &statements)
    }

    pub fn json_ld(&self, graph: &TripleSet) -> Result<String, Fault> {
        // Beside the copies that Turtle takes, a statement is held as a tree of JSON values.
        let triples = self.copy(graph, 8)?;
        let prefixes = merge_prefixes(self.prefixes, self.data_prefixes, &triples);
        write_json_ld(&triples, &prefixes).map_err(|cause| Fault::Output(io::Error::other(cause)))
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
