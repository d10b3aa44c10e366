//! Matching triple patterns in the graphs of a query's dataset.

use rustc_hash::FxHashSet;

use super::locality::BySubject;
use super::{Cell, Executor, Flow, Row, Sink};
use crate::sparql::expression::Slot;
use crate::sparql::plan::{Scan, Step};
use crate::{ActiveGraph, GraphError, Nodes, QuadIter, TermId};

/// The nodes that an index lends are sorted.
fn has_node(nodes: Nodes<'_>, node: TermId) -> bool {
    match nodes {
        Nodes::Borrowed(sorted) => sorted.binary_search(&node).is_ok(),
        Nodes::Owned(collected) => collected.contains(&node),
    }
}

/// Whether one of `steps` looks triples up by the subject in `slot`.
fn looks_up_subject(steps: &[Step], slot: Slot) -> bool {
    steps.iter().any(|step| match step {
        Step::Scan(scan) => scan.triple[0] == slot,
        Step::Optional(branch) => looks_up_subject(branch, slot),
        Step::Union(branches) => branches.iter().any(|branch| looks_up_subject(branch, slot)),
        _ => false,
    })
}

impl<'a> Executor<'a> {
    /// Runs `rest` for each match.
    pub(super) fn scan(&mut self, scan: &Scan, rest: &'a [Step], row: &mut Row, sink: Sink<'_, 'a>) -> Flow {
        let [subject_slot, predicate_slot, object_slot] = scan.triple;
        let pattern = [row[subject_slot], row[predicate_slot], row[object_slot]];
        let graph = self.graph;
        if self.plan.is_for_index && scan.graph.is_none() && self.plan.dataset.default.is_none() {
            match pattern {
                [Some(subject), Some(predicate), Some(object)] => {
                    self.count_step()?;
                    let is_present = has_node(graph.objects(subject, predicate)?, object);
                    return if is_present { self.run(rest, row, sink) } else { Ok(()) };
                }
                [Some(subject), Some(predicate), None] => {
                    return self.bind_each(object_slot, &graph.objects(subject, predicate)?, rest, row, sink);
                }
                [None, Some(predicate), Some(object)] => {
                    return self.bind_each(
                        subject_slot,
                        &graph.subjects(predicate, object)?,
                        rest,
                        row,
                        sink,
                    );
                }
                _ => {}
            }
        }
        let matches = match scan.graph {
            None => self.matches_before(scan, rest, pattern),
            Some(slot) if row[slot].is_none() => self.in_each_named_graph(pattern),
            Some(slot) => self.matches(pattern, row[slot]),
        };
        for quad in matches {
            self.count_step()?;
            let (triple, name) = quad?;
            let bindings = scan.triple.into_iter().zip(triple.map(Some));
            let graph_binding = scan.graph.map(|slot| (slot, name));
            self.merge(bindings.chain(graph_binding), row, &mut |executor, row| {
                executor.run(rest, row, sink)
            })?;
        }
        Ok(())
    }

    /// Binds a free slot to each of `terms` in turn.
    #[inline]
    fn bind_each(
        &mut self,
        slot: Slot,
        terms: &[TermId],
        rest: &'a [Step],
        row: &mut Row,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        for &term in terms {
            self.count_step()?;
            row[slot] = Some(term);
            let flow = self.run(rest, row, sink);
            row[slot] = None;
            flow?;
        }
        Ok(())
    }

    /// The matches of a scan of the default graph, in the order that suits the steps `rest`.
    pub(super) fn matches_before(&self, scan: &Scan, rest: &[Step], pattern: [Cell; 3]) -> QuadIter<'a> {
        let matches = self.in_default_graph(pattern);
        let is_whole_predicate = matches!(pattern, [None, Some(_), None]);
        if self.plan.is_for_index && is_whole_predicate && looks_up_subject(rest, scan.triple[0]) {
            return Box::new(BySubject::new(matches));
        }
        matches
    }

    /// The matches in the named graph `name`, or without one in the default graph.
    pub(super) fn matches(&self, pattern: [Cell; 3], name: Option<TermId>) -> QuadIter<'a> {
        let graph = self.graph;
        let Some(name) = name else { return self.in_default_graph(pattern) };
        if let Some(extra) = self.extra
            && extra.name() == name
        {
            return Box::new(extra.triples().matching(pattern).map(move |triple| Ok((triple, Some(name)))));
        }
        if !self.is_selected(name) {
            return Box::new(std::iter::empty());
        }
        graph.quads(pattern, ActiveGraph::Named(name))
    }

    /// With `FROM`, the default graph is a merge, which has a triple once however many graphs have it.
    fn in_default_graph(&self, pattern: [Cell; 3]) -> QuadIter<'a> {
        let graph = self.graph;
        let Some(slots) = &self.plan.dataset.default else { return graph.quads(pattern, ActiveGraph::Union) };
        let names = self.names(slots);
        let is_merge = names.len() > 1;
        let mut seen = FxHashSet::default();
        let quads = names.into_iter().flat_map(move |name| graph.quads(pattern, ActiveGraph::Named(name)));
        Box::new(quads.filter(move |quad| match quad {
            Ok((triple, _)) if is_merge => seen.insert(*triple),
            _ => true,
        }))
    }

    fn in_each_named_graph(&self, pattern: [Cell; 3]) -> QuadIter<'a> {
        let graph = self.graph;
        let Some(slots) = &self.plan.dataset.named else {
            return graph.quads(pattern, ActiveGraph::EachNamed);
        };
        Box::new(
            self.names(slots)
                .into_iter()
                .flat_map(move |name| graph.quads(pattern, ActiveGraph::Named(name))),
        )
    }

    /// The distinct graph names in the slots of `FROM` or `FROM NAMED`.
    fn names(&self, slots: &[Slot]) -> Vec<TermId> {
        let mut names: Vec<TermId> = slots.iter().filter_map(|&slot| self.state.initial_row[slot]).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// Whether `FROM NAMED`, if there is one, lets the query see this graph.
    fn is_selected(&self, name: TermId) -> bool {
        match &self.plan.dataset.named {
            Some(slots) => slots.iter().any(|&slot| self.state.initial_row[slot] == Some(name)),
            None => true,
        }
    }

    pub(super) fn each_graph(&mut self, slot: Slot, row: &mut Row, next: Sink<'_, 'a>) -> Flow {
        if let Some(name) = row[slot] {
            return if self.is_graph_name(name)? { next(self, row) } else { Ok(()) };
        }
        for name in self.graph_names()? {
            self.merge_stored(&[slot], &[Some(name)], row, next)?;
        }
        Ok(())
    }

    fn is_graph_name(&self, name: TermId) -> Result<bool, GraphError> {
        if self.extra.is_some_and(|extra| extra.name() == name) {
            return Ok(true);
        }
        if self.plan.dataset.named.is_some() {
            return Ok(self.is_selected(name));
        }
        Ok(self.matches([None; 3], Some(name)).next().transpose()?.is_some())
    }

    fn graph_names(&mut self) -> Result<Vec<TermId>, GraphError> {
        if let Some(slots) = &self.plan.dataset.named {
            return Ok(self.names(slots));
        }
        if let Some(names) = &self.state.graph_names {
            return Ok(names.clone());
        }
        let mut seen = FxHashSet::default();
        let mut names = Vec::new();
        for quad in self.graph.quads([None; 3], ActiveGraph::EachNamed) {
            self.count_step()?;
            if let (_, Some(name)) = quad?
                && seen.insert(name)
            {
                names.push(name);
            }
        }
        self.state.graph_names = Some(names.clone());
        Ok(names)
    }
}
