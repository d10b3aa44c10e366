//! Blank nodes. The protocol lets a server label them anew in each reply, and then no two replies can be
//! put together. So before labels from two replies are compared, the server is tested.

use lsh_rdf::{Graph, GraphError, TermId};
use oxrdf::BlankNode;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Link;

const SOME_BLANK_NODES: &str =
    "SELECT DISTINCT ?b WHERE { { ?b ?p ?o } UNION { ?s ?p ?b } FILTER isBlank(?b) }";

#[derive(Default)]
pub struct Blanks {
    by_label: FxHashMap<String, TermId>,
    known: FxHashSet<TermId>,
    are_labels_stable: Option<bool>,
}

impl Link<'_> {
    pub fn has_met_blanks(&self) -> bool {
        !self.state.blanks.known.is_empty()
    }

    pub fn blank(&mut self, label: &str) -> TermId {
        let Blanks { by_label, known, .. } = &mut self.state.blanks;
        let name = || BlankNode::new_unchecked(format!("e{}", known.len()));
        let id = *by_label.entry(label.into()).or_insert_with(|| self.endpoint.id(name().as_ref().into()));
        known.insert(id);
        id
    }

    pub fn is_foreign_blank(&self, node: TermId) -> bool {
        self.endpoint.term(node).is_blank_node() && !self.state.blanks.known.contains(&node)
    }

    /// Fails unless a label means one node in every reply.
    pub fn require_stable_labels(&mut self) -> Result<(), GraphError> {
        let labels = |slice: &str| {
            let rows = self.endpoint.client.ask(&format!("{SOME_BLANK_NODES} {slice}"))?.rows();
            Ok::<Vec<String>, GraphError>(
                rows.into_iter().filter_map(|mut row| Some(row.remove("b")?.value)).collect(),
            )
        };
        let are_stable = match self.state.blanks.are_labels_stable {
            Some(known) => known,
            // A server that numbers the nodes of each reply gives the second node the first one's label.
            None => match &labels("LIMIT 2")?[..] {
                [_, second] => labels("OFFSET 1 LIMIT 1")? == [second.clone()],
                [only] => labels("LIMIT 1")? == [only.clone()],
                _ => false,
            },
        };
        self.state.blanks.are_labels_stable = Some(are_stable);
        are_stable.then_some(()).ok_or_else(|| {
            GraphError::new(
                "the endpoint labels blank nodes anew in each reply, so lsh cannot follow one from one request \
                 to the next; read through them within one query, and select only IRIs and literals",
            )
        })
    }
}
