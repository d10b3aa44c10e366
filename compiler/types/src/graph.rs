//! The types of graph values.

use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_query::construct::Transformation;
use lsh_shacl::{Formula, Shapes};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct GraphId(usize);

impl GraphId {
    /// The type `graph`, which guarantees nothing.
    pub const ANY: GraphId = GraphId(0);
}

/// The graph that a shape speaks of: a graph value of the given type, or the program's data if it is `None`.
pub type GraphScope = Option<GraphId>;

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    /// The type was declared with `graph Name = shapes "…";`, or is the built-in `graph`, which has no shapes.
    Declared(Arc<str>),
    /// The graph is the output of a CONSTRUCT query.
    Constructed(Arc<Construction>),
    /// The graph has one of two types, as when it comes from the branches of an `if` or the items of a list.
    Either([GraphId; 2]),
    /// The graph is the `union` of graphs of these types, none of which is an `Either` or a `Union`.
    Union(Arc<[Piece]>),
}

/// The graphs of one type among those that a union merges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub graph: GraphId,
    /// Whether there is at least one such graph.
    pub is_certain: bool,
    /// Whether there may be several.
    pub may_repeat: bool,
}

#[derive(Debug)]
pub(crate) struct Construction {
    pub query: Transformation,
    pub input: GraphScope,
    pub arguments: Vec<Formula>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct GraphType {
    pub(crate) origin: Origin,
    /// What every graph of the type satisfies. Unless declared, it is inferred when a query first needs it.
    pub(crate) shapes: Option<Arc<Shapes>>,
}

/// Every graph type of a program.
#[derive(Clone, Debug)]
pub struct Graphs(Vec<GraphType>);

impl Default for Graphs {
    fn default() -> Self {
        Self(vec![GraphType { origin: Origin::Declared("graph".into()), shapes: Some(Arc::default()) }])
    }
}

impl Graphs {
    /// What every graph of this type is guaranteed, if the checker has had to work that out.
    pub fn known_shapes(&self, graph: GraphId) -> Option<&Arc<Shapes>> {
        self[graph].shapes.as_ref()
    }

    pub(crate) fn add(&mut self, origin: Origin, shapes: Option<Arc<Shapes>>) -> GraphId {
        self.0.push(GraphType { origin, shapes });
        GraphId(self.0.len() - 1)
    }

    pub(crate) fn find(&self, is_wanted: impl Fn(&Origin) -> bool) -> Option<GraphId> {
        self.0.iter().position(|graph| is_wanted(&graph.origin)).map(GraphId)
    }

    pub(crate) fn declared_shapes(&self) -> impl Iterator<Item = &Shapes> {
        self.0
            .iter()
            .filter(|graph| matches!(graph.origin, Origin::Declared(_)))
            .filter_map(|graph| graph.shapes.as_deref())
    }

    /// Whether the type is written with a name other than `graph`.
    pub(crate) fn has_own_name(&self, graph: GraphId) -> bool {
        self.name(graph) != "graph"
    }

    /// The name of the type as a program would write it.
    pub fn name(&self, graph: GraphId) -> &str {
        if let Origin::Declared(name) = &self[graph].origin { name } else { "graph" }
    }
}

impl std::ops::Index<GraphId> for Graphs {
    type Output = GraphType;

    fn index(&self, graph: GraphId) -> &GraphType {
        &self.0[graph.0]
    }
}

impl std::ops::IndexMut<GraphId> for Graphs {
    fn index_mut(&mut self, graph: GraphId) -> &mut GraphType {
        &mut self.0[graph.0]
    }
}
