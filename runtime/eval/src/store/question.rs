//! What is asked of a store, in term ids.

use lsh_rdf::{ActiveGraph, TermId};

/// A triple, with its graph's name unless the union was asked for.
pub type IdQuad = ([TermId; 3], Option<TermId>);

/// The quads that have each of the terms that are given.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Question {
    pub subject: Option<TermId>,
    pub predicate: Option<TermId>,
    pub object: Option<TermId>,
    /// This is only given for [`Graphs::Named`].
    pub graph: Option<TermId>,
    pub graphs: Graphs,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Graphs {
    Union,
    Named,
}

/// All the quads of one predicate, which is what a scan reads and a table holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Extent {
    pub predicate: TermId,
    pub graphs: Graphs,
}

impl Question {
    pub fn new([subject, predicate, object]: [Option<TermId>; 3], scope: ActiveGraph) -> Self {
        let (graphs, graph) = match scope {
            ActiveGraph::Union => (Graphs::Union, None),
            ActiveGraph::Named(name) => (Graphs::Named, Some(name)),
            ActiveGraph::EachNamed => (Graphs::Named, None),
        };
        Self { subject, predicate, object, graph, graphs }
    }

    /// The extent that has the whole answer, if one does.
    pub fn extent(self) -> Option<Extent> {
        Some(Extent { predicate: self.predicate?, graphs: self.graphs })
    }
}

impl Extent {
    pub fn question(self) -> Question {
        let Self { predicate, graphs } = self;
        Question { subject: None, predicate: Some(predicate), object: None, graph: None, graphs }
    }
}
