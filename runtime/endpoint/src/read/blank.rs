//! Blank nodes. The protocol lets a server label them anew in each reply, as Jena does, and then the blank nodes of
//! two replies cannot be told to be the same or different.
//!
//! So the server is tested when it first sends one. If its labels do not last, every blank node comes from a single
//! reply, the *snapshot*, which has each triple with a blank node that the work may read. The blank nodes of all other
//! replies are dropped, and the snapshot fills in for them.

use lsh_rdf::sparql::Answers;
use lsh_rdf::{GraphError, TermId, TripleSet, has_blank_node};
use oxrdf::TermRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{OBJECT, Reader, SUBJECT, Step};
use crate::Predicates;
use crate::request::{Page, Select, Slice, Table};
use crate::vocabulary::Blanks;

/// Beyond this many predicates, a snapshot is asked for with a variable in their place.
const MAX_NAMED_PREDICATES: usize = 200;

#[derive(Default)]
pub struct BlankNodes {
    /// This is `None` until the server has been tested.
    are_labels_stable: Option<bool>,
    snapshot: Option<TripleSet>,
    /// The snapshot from before the data may have changed.
    earlier_snapshot: Option<TripleSet>,
    /// Whether the blank nodes of a query's reply are in use, which no snapshot can be matched with.
    has_loose_nodes: bool,
    /// The nodes that no later reply can be matched with.
    lost: FxHashSet<TermId>,
}

impl BlankNodes {
    pub fn snapshot(&self) -> Option<&TripleSet> {
        self.snapshot.as_ref()
    }

    pub fn forget(&mut self) {
        if let Some(snapshot) = self.snapshot.take() {
            self.earlier_snapshot = Some(snapshot);
        }
    }
}

fn cannot_follow(reason: &str) -> GraphError {
    GraphError::new(format!("the endpoint labels blank nodes anew in each reply, and {reason}"))
}

impl Reader<'_> {
    /// Whether a label means one node in every reply.
    pub fn are_labels_stable(&mut self) -> Result<bool, GraphError> {
        if let Some(are_stable) = self.known.blanks.are_labels_stable {
            return Ok(are_stable);
        }
        let are_stable = self.connection.dialect.is_virtuoso() || self.test_labels()?;
        self.known.blanks.are_labels_stable = Some(are_stable);
        Ok(are_stable)
    }

    /// Asks for the second blank node in two ways. A server that numbers the nodes of each reply gives it the
    /// first node's label when it comes alone.
    fn test_labels(&self) -> Result<bool, GraphError> {
        let pattern = match &self.workload.read {
            Predicates::Only(predicates) if (1..=MAX_NAMED_PREDICATES).contains(&predicates.len()) => {
                let sides = predicates.iter().map(|iri| format!("{{ ?b {iri} ?o }} UNION {{ ?s {iri} ?b }}"));
                sides.collect::<Vec<_>>().join(" UNION ")
            }
            _ => "{ ?b ?p ?o } UNION { ?s ?p ?b }".to_owned(),
        };
        let blanks = Select::parse(&format!("SELECT DISTINCT ?b WHERE {{ {pattern} FILTER isBlank(?b) }}"))?;
        let labels = |offset, limit| {
            let slice = Slice { offset, limit: Some(limit) };
            self.connection
                .unchecked_rows(&blanks.with(slice.of(blanks.pattern().clone()), blanks.columns.clone()))
        };
        let first_two = labels(0, 2)?;
        let second = labels(1, 1)?;
        Ok(match (first_two.rows, second.rows) {
            (2, 1) => first_two.get(1, 0) == second.get(0, 0),
            // The server gives one row at a time, and shows by two labels that it does not count from zero.
            (1, 1) => {
                first_two.get(0, 0) != second.get(0, 0) && first_two.get(0, 0) == labels(0, 1)?.get(0, 0)
            }
            // One node cannot be mistaken for another, but the snapshot of it is small in any case.
            _ => false,
        })
    }

    /// The rows of a reply about `steps`. If its blank nodes cannot be used, they are dropped, and there is a snapshot.
    pub(super) fn receive_values(&mut self, table: &Table, steps: &[Step]) -> Result<Answers, GraphError> {
        if !table.has_blank_nodes() || self.are_labels_stable()? {
            return self.vocabulary.receive(table, Blanks::Keep);
        }
        for &step in steps {
            self.take_snapshot(step)?;
        }
        self.vocabulary.receive(table, Blanks::Drop)
    }

    /// Whether all that there is to know of `node` comes from the snapshot.
    pub(super) fn needs_snapshot(&mut self, node: TermId) -> Result<bool, GraphError> {
        if !has_blank_node(self.vocabulary.term(node)) {
            return Ok(false);
        }
        Ok(self.known.blanks.snapshot.is_some() || !self.are_labels_stable()?)
    }

    pub(super) fn require_not_lost(&self, node: TermId) -> Result<(), GraphError> {
        if self.known.blanks.lost.contains(&node) {
            return Err(cannot_follow("this one is from before its data changed; find the node again"));
        }
        Ok(())
    }

    /// Makes sure that there is a snapshot, and that it answers `step`.
    pub(super) fn take_snapshot(&mut self, step: Step) -> Result<(), GraphError> {
        let is_covered = match step.predicate().map(|predicate| self.vocabulary.term(predicate)) {
            Some(TermRef::NamedNode(predicate)) => self.workload.read.contains(predicate),
            _ => self.workload.read == Predicates::Any,
        };
        if !is_covered {
            return Err(GraphError::new(
                "a blank node of the endpoint cannot be read along a property that was not known at the start",
            ));
        }
        if self.known.blanks.snapshot.is_some() {
            return Ok(());
        }
        if self.known.blanks.has_loose_nodes {
            return Err(cannot_follow(
                "only the endpoint can evaluate the query that gave some; read through them within that query",
            ));
        }

        let table = self.fetch_snapshot()?;
        let mut snapshot = self.triples_with_blank_nodes(&table)?;
        // A server labels the same data in the same way, as a rule, and then the earlier nodes can stay in use.
        if let Some(earlier) = self.known.blanks.earlier_snapshot.take()
            && !self.are_labels_stable()?
            && !earlier.matching([None; 3]).eq(snapshot.matching([None; 3]))
        {
            self.known.blanks.lost.extend(self.vocabulary.retire_labels());
            snapshot = self.triples_with_blank_nodes(&table)?;
        }
        self.add_cohorts_of(&snapshot);
        self.known.blanks.snapshot = Some(snapshot);
        Ok(())
    }

    fn fetch_snapshot(&mut self) -> Result<Table, GraphError> {
        let pattern = match &self.workload.read {
            Predicates::Only(predicates) if predicates.len() <= MAX_NAMED_PREDICATES => {
                let branches = predicates.iter().map(|iri| format!("{{ ?s {iri} ?o BIND({iri} AS ?p) }}"));
                branches.collect::<Vec<_>>().join(" UNION ")
            }
            _ => "?s ?p ?o".to_owned(),
        };
        // A triple term may have a blank node within it.
        let has_blank_node = "isBlank(?s) || !(isIRI(?o) || isLiteral(?o))";
        let query =
            Select::parse(&format!("SELECT ?s ?p ?o WHERE {{ {pattern} FILTER ({has_blank_node}) }}"))?;
        if self.are_labels_stable()? {
            return self.connection.rows(&query);
        }
        match self.connection.first_page(&query)? {
            Page { table, is_complete: true } => Ok(table),
            Page { table, is_complete: false } => Err(cannot_follow(&format!(
                "one reply of {} rows cannot hold all their triples; raise its limit, or read through them \
                 within a query that selects only IRIs and literals",
                table.rows
            ))),
        }
    }

    fn triples_with_blank_nodes(&self, table: &Table) -> Result<TripleSet, GraphError> {
        let mut triples = Vec::new();
        for row in self.vocabulary.receive(table, Blanks::Keep)?.cells.chunks(3) {
            if let [Some(subject), Some(predicate), Some(object)] = *row {
                triples.push([subject, predicate, object]);
            }
        }
        Ok(triples.into())
    }

    /// Lets the IRIs and literals next to blank nodes be read in batches, as if a batch had given them.
    fn add_cohorts_of(&mut self, snapshot: &TripleSet) {
        let mut by_predicate: FxHashMap<TermId, Vec<[TermId; 3]>> = FxHashMap::default();
        for triple @ [_, predicate, _] in snapshot.matching([None; 3]) {
            by_predicate.entry(predicate).or_default().push(triple);
        }
        for triples in by_predicate.values() {
            for position in [SUBJECT, OBJECT] {
                self.known.cache.add_cohort(triples.iter().map(|triple| triple[position]), None);
            }
        }
    }

    /// Whether some blank node of the server is in use, or may be.
    pub fn has_met_blank_nodes(&self) -> bool {
        let blanks = &self.known.blanks;
        blanks.has_loose_nodes || blanks.snapshot.is_some() || blanks.earlier_snapshot.is_some()
    }

    /// Takes the blank nodes of one query's reply as they are. None from another reply may be in use, now or later.
    pub fn receive_loose_nodes(&mut self, table: &Table) -> Result<Answers, GraphError> {
        // A query of the validator's can be replaced by a plainer one, and its nodes will be read from.
        if !self.workload.has_queries {
            return Err(GraphError::refusal("the blank nodes of a reply cannot be read from"));
        }
        // The values that have been read may lack what a snapshot filled in.
        self.known.cache.forget();
        self.known.blanks.snapshot = None;
        self.known.blanks.has_loose_nodes = true;
        self.vocabulary.receive(table, Blanks::Keep)
    }
}

/// The error for a query whose blank nodes can be had neither from the server nor from the snapshot.
pub fn unmatched_blank_nodes(cause: &GraphError) -> GraphError {
    let mut error = cannot_follow(&format!(
        "lsh cannot evaluate this query in its place: {cause}; select only IRIs and literals"
    ));
    error.is_refusal = true;
    error
}
