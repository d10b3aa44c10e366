//! Matching the parts of triple terms.
//!
//! The index knows a triple term only as a whole. So a pattern such as `?r rdf:reifies <<( ?s :p ?o )>>` is a scan
//! that binds the whole, and a step that takes it apart. Where the row has parts already, a step before the scan finds
//! the few terms that have them.

use rustc_hash::FxHashMap;

use super::{Cell, Executor, Flow, Row, Sink, rows};
use crate::sparql::expression::Operand;
use crate::sparql::plan::{TripleTerm, TripleTermSearch};
use crate::{GraphError, TermId, as_triple_term, triple_of, triple_parts, triple_term};

/// The triple terms that are objects of one predicate.
#[derive(Default)]
pub(super) struct TripleTermTable {
    by_subject: FxHashMap<TermId, Vec<TermId>>,
    by_object: FxHashMap<TermId, Vec<TermId>>,
}

/// The table for each predicate. That of `None` is for all predicates.
pub(super) type TripleTermTables = FxHashMap<Cell, TripleTermTable>;

impl<'a> Executor<'a> {
    /// Binds the parts of the whole term, or checks those that the row has.
    pub(super) fn unpack(&mut self, term: &TripleTerm, row: &mut Row, next: Sink<'_, 'a>) -> Flow {
        let whole = row[term.whole].expect("the step before has bound the whole term");
        let Some(parts) = self.parts_of(whole)? else { return Ok(()) };
        self.merge(term.parts.into_iter().zip(parts.map(Some)), row, next)
    }

    /// Binds the whole term to each that the scan after this step may match, or leaves it to the scan.
    pub(super) fn search_triple_terms(
        &mut self,
        search: &TripleTermSearch,
        row: &mut Row,
        next: Sink<'_, 'a>,
    ) -> Flow {
        let TripleTerm { whole, parts } = search.term;
        let [subject_slot, predicate_slot, _] = search.scan.triple;
        if row[subject_slot].is_some() || row[whole].is_some() {
            return next(self, row);
        }
        let is_in_default_graph = search.scan.graph.is_none();
        let candidates = match parts.map(|slot| row[slot]) {
            [Some(subject), Some(predicate), Some(object)] => {
                Vec::from_iter(self.term_with([subject, predicate, object])?)
            }
            [Some(subject), _, _] if is_in_default_graph => self
                .cached_triple_terms(row[predicate_slot])?
                .by_subject
                .get(&subject)
                .cloned()
                .unwrap_or_default(),
            [_, _, Some(object)] if is_in_default_graph => self
                .cached_triple_terms(row[predicate_slot])?
                .by_object
                .get(&object)
                .cloned()
                .unwrap_or_default(),
            _ => return next(self, row),
        };
        for candidate in candidates {
            self.merge_stored(&[whole], &[Some(candidate)], row, next)?;
        }
        Ok(())
    }

    /// `None` if no triple term can have these parts.
    fn term_with(&mut self, parts: [TermId; 3]) -> Result<Cell, GraphError> {
        let triple = triple_of(parts.map(|id| self.graph.term(id)));
        let term = triple.and_then(|triple| triple_term(triple).ok());
        self.intern(term.map(Operand::Owned).as_ref())
    }

    /// `None` if `whole` is no triple term.
    fn parts_of(&mut self, whole: TermId) -> Result<Option<[TermId; 3]>, GraphError> {
        let graph = self.graph;
        let Some(triple) = as_triple_term(graph.term(whole)) else { return Ok(None) };
        let mut ids = [TermId::default(); 3];
        for (id, part) in ids.iter_mut().zip(triple_parts(triple)) {
            *id = self.intern(Some(&Operand::Borrowed(part)))?.expect("a value has an id");
        }
        Ok(Some(ids))
    }

    fn cached_triple_terms(&mut self, predicate: Cell) -> Result<&TripleTermTable, GraphError> {
        if !self.state.triple_terms.contains_key(&predicate) {
            let table = self.triple_term_table(predicate)?;
            self.state.triple_terms.insert(predicate, table);
        }
        Ok(&self.state.triple_terms[&predicate])
    }

    fn triple_term_table(&mut self, predicate: Cell) -> Result<TripleTermTable, GraphError> {
        let mut objects = Vec::new();
        for quad in self.matches([None, predicate, None], None) {
            self.count_step()?;
            let ([_, _, object], _) = quad?;
            lsh_memory::reserve(&mut objects, 1)?;
            objects.push(object);
        }
        objects.sort_unstable();
        objects.dedup();
        let mut table = TripleTermTable::default();
        for whole in objects {
            let Some([subject, _, object]) = self.parts_of(whole)? else { continue };
            rows::make_room(&mut table.by_subject)?;
            table.by_subject.entry(subject).or_default().push(whole);
            rows::make_room(&mut table.by_object)?;
            table.by_object.entry(object).or_default().push(whole);
        }
        Ok(table)
    }
}
