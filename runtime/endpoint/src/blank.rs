//! Blank nodes. The protocol lets a server label them anew in each reply, and then no two replies can be
//! put together. So the server is tested before labels from two replies are compared.

use lsh_rdf::{Graph, GraphError, TermId};
use oxrdf::BlankNode;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Session;

const SOME_BLANK_NODES: &str =
    "SELECT DISTINCT ?b WHERE { { ?b ?p ?o } UNION { ?s ?p ?b } FILTER isBlank(?b) }";

#[derive(Default)]
pub struct Blanks {
    by_label: FxHashMap<String, TermId>,
    /// The blank nodes that have come from the server.
    received: FxHashSet<TermId>,
    /// This is `None` until the server has been tested.
    are_labels_stable: Option<bool>,
}

impl Session<'_> {
    pub fn has_met_blanks(&self) -> bool {
        !self.known.blanks.received.is_empty()
    }

    /// The node that the server calls `label`.
    pub fn blank(&mut self, label: &str) -> TermId {
        let blanks = &mut self.known.blanks;
        if let Some(&node) = blanks.by_label.get(label) {
            return node;
        }
        let renamed = BlankNode::new_unchecked(format!("e{}", blanks.received.len()));
        let node = self.endpoint.id(renamed.as_ref().into());
        blanks.by_label.insert(label.into(), node);
        blanks.received.insert(node);
        node
    }

    /// Whether `node` is a blank node that did not come from the server.
    pub fn is_foreign_blank(&self, node: TermId) -> bool {
        self.endpoint.term(node).is_blank_node() && !self.known.blanks.received.contains(&node)
    }

    /// Fails unless a label means one node in every reply.
    pub fn require_stable_labels(&mut self) -> Result<(), GraphError> {
        let are_stable = match self.known.blanks.are_labels_stable {
            Some(are_stable) => are_stable,
            None => self.test_labels()?,
        };
        self.known.blanks.are_labels_stable = Some(are_stable);
        if !are_stable {
            return Err(GraphError::new(
                "the endpoint labels blank nodes anew in each reply, so lsh cannot follow one from one request \
                 to the next; read through them within one query, and select only IRIs and literals",
            ));
        }
        Ok(())
    }

    /// Asks for the second blank node in two ways. A server that numbers the nodes of each reply gives it the
    /// first node's label when it comes alone.
    fn test_labels(&self) -> Result<bool, GraphError> {
        Ok(match &self.labels("LIMIT 2")?[..] {
            [_, second] => self.labels("OFFSET 1 LIMIT 1")? == [second.clone()],
            [only] => self.labels("LIMIT 1")? == [only.clone()],
            _ => false,
        })
    }

    /// The labels of a `slice` of the server's blank nodes.
    fn labels(&self, slice: &str) -> Result<Vec<String>, GraphError> {
        let rows = self.endpoint.client.send_for_json(&format!("{SOME_BLANK_NODES} {slice}"))?.rows();
        Ok(rows.into_iter().filter_map(|row| Some(row.get("b")?.text()?.into())).collect())
    }
}
