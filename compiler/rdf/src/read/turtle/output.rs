//! Where the parsed quads go, in the order of the file.

use std::mem;

use lsh_memory::OutOfMemory;

use super::parser::{Parsed, Quad};
use super::table::{Labels, Node, TermTable};
use crate::read::Sink;
use crate::read::error::ParseError;
use crate::read::lenient::SkippedTriples;
use crate::{IndexBuilder, TermId};

pub(in crate::read) trait Output {
    /// Whether it needs to know where each triple ends.
    fn wants_ends(&self) -> bool;

    /// Takes the quads out of `parsed`. Those with an invalid term are counted in `skipped`.
    fn deliver(
        &mut self,
        parsed: &mut Parsed,
        labels: &mut Labels,
        skipped: &mut SkippedTriples,
    ) -> Result<(), ParseError>;

    /// The file is about to be read from its start again, in another syntax.
    fn restart(&mut self);
}

/// Adds the quads to an index. A term gets its id with its first triple, however the file was cut.
pub(in crate::read) struct IndexOutput<'a> {
    index: &'a mut IndexBuilder,
    /// Receives the offset at which each triple ends.
    ends: Option<&'a mut Vec<usize>>,
    triples_before: usize,
    named_before: usize,
}

impl<'a> IndexOutput<'a> {
    pub fn new(index: &'a mut IndexBuilder) -> Self {
        Self { triples_before: index.triples.len(), named_before: index.named.len(), index, ends: None }
    }

    /// Merges all graphs, and notes the end of each triple in `ends`.
    pub fn with_ends(self, ends: &'a mut Vec<usize>) -> Self {
        Self { ends: Some(ends), ..self }
    }

    #[inline(always)]
    fn id(&mut self, node: Node, parsed: &mut Parsed, labels: &mut Labels) -> Result<TermId, OutOfMemory> {
        match parsed.ids[node.index()] {
            Some(id) => Ok(id),
            None => self.intern(node, parsed, labels),
        }
    }

    #[inline(never)]
    fn intern(
        &mut self,
        node: Node,
        parsed: &mut Parsed,
        labels: &mut Labels,
    ) -> Result<TermId, OutOfMemory> {
        parsed.terms.label(node, labels)?;
        let id = parsed.terms.with_term(node, |term| self.index.dictionary.try_intern(term))?;
        parsed.ids[node.index()] = Some(id);
        Ok(id)
    }
}

impl Output for IndexOutput<'_> {
    fn wants_ends(&self) -> bool {
        self.ends.is_some()
    }

    fn deliver(
        &mut self,
        parsed: &mut Parsed,
        labels: &mut Labels,
        skipped: &mut SkippedTriples,
    ) -> Result<(), ParseError> {
        let quads = mem::take(&mut parsed.quads);
        let quad_ends = mem::take(&mut parsed.ends);
        let new_terms = parsed.terms.len() - parsed.ids.len();
        lsh_memory::reserve(&mut parsed.ids, new_terms)?;
        parsed.ids.resize(parsed.terms.len(), None);
        lsh_memory::reserve(&mut self.index.triples, quads.len())?;
        lsh_memory::charge(quads.len() * size_of::<[TermId; 3]>())?;
        for (number, quad) in quads.iter().enumerate() {
            if skip_if_invalid(quad, &parsed.terms, skipped) {
                continue;
            }
            let [subject, predicate, object] = quad.triple;
            let subject = self.id(subject, parsed, labels)?;
            let predicate = self.id(predicate, parsed, labels)?;
            let object = self.id(object, parsed, labels)?;
            self.index.triples.push([subject, predicate, object]);
            if let Some(ends) = &mut self.ends {
                lsh_memory::reserve(ends, 1)?;
                ends.push(quad_ends[number].offset);
                // The other nodes must get the labels that they have when the file is read as data.
                if let Some(graph) = quad.graph {
                    parsed.terms.label(graph, labels)?;
                }
            } else if let Some(graph) = quad.graph {
                let graph = self.id(graph, parsed, labels)?;
                lsh_memory::reserve(&mut self.index.named, 1)?;
                self.index.named.push([subject, predicate, object, graph]);
            }
        }
        Ok(())
    }

    fn restart(&mut self) {
        self.index.triples.truncate(self.triples_before);
        self.index.named.truncate(self.named_before);
        if let Some(ends) = &mut self.ends {
            ends.clear();
        }
    }
}

/// Gives each quad to a sink. That cannot be undone, so a new reading must start with the quads of the one before,
/// which are then left out.
pub(in crate::read) struct SinkOutput<'a> {
    sink: Sink<'a>,
    /// How many quads the sink has had.
    given: usize,
    /// How many quads this reading has met.
    met: usize,
}

impl<'a> SinkOutput<'a> {
    pub fn new(sink: Sink<'a>) -> Self {
        Self { sink, given: 0, met: 0 }
    }
}

impl Output for SinkOutput<'_> {
    fn wants_ends(&self) -> bool {
        true
    }

    fn deliver(
        &mut self,
        parsed: &mut Parsed,
        labels: &mut Labels,
        skipped: &mut SkippedTriples,
    ) -> Result<(), ParseError> {
        let Parsed { terms, quads, ends, .. } = parsed;
        for (quad, end) in quads.drain(..).zip(ends.drain(..)) {
            if skip_if_invalid(&quad, terms, skipped) {
                continue;
            }
            for node in quad.triple.into_iter().chain(quad.graph) {
                terms.label(node, labels)?;
            }
            self.met += 1;
            if self.met <= self.given {
                continue;
            }
            self.given += 1;
            let [subject, predicate, object] = quad.triple;
            let graph = quad.graph.map(|name| terms.get(name));
            terms.with_term(object, |object| {
                (self.sink)([terms.get(subject), terms.get(predicate), object], graph, end)
            })?;
        }
        Ok(())
    }

    fn restart(&mut self) {
        self.met = 0;
    }
}

/// Counts `quad` as skipped if it has an invalid term, and tells whether it has.
#[inline(always)]
fn skip_if_invalid(quad: &Quad, terms: &TermTable, skipped: &mut SkippedTriples) -> bool {
    let [subject, predicate, object] = quad.triple;
    for node in [subject, predicate, object, quad.graph.unwrap_or(subject)] {
        if let Some(term) = terms.invalid(node) {
            skipped.add(term);
            return true;
        }
    }
    false
}
