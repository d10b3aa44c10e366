//! Which nodes are shapes, and an order that reads each after those it refers to.

use indexmap::IndexSet;
use lsh_rdf::{Graph, TermId};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, EdgeRef};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::ShapesGraph;
use super::sparql::CustomComponent;
use crate::{Component, ShapeId};

/// One shape, or all that lie on a cycle together.
pub(super) struct Group {
    /// Each comes after the members it refers to, except for those in `cuts`.
    pub members: Vec<ShapeId>,
    /// The members that become recursive definitions.
    pub cuts: Vec<ShapeId>,
    pub is_stratified: bool,
}

pub(super) struct ShapeOrder {
    pub nodes: IndexSet<TermId, FxBuildHasher>,
    pub groups: Vec<Group>,
}

impl ShapeOrder {
    pub fn new(graph: &ShapesGraph, components: &[CustomComponent]) -> Self {
        let declaring = Component::BUILT_IN;
        let properties = declaring.iter().map(Component::parameter).chain([
            "targetNode",
            "targetClass",
            "targetSubjectsOf",
            "targetObjectsOf",
        ]);
        let mut found: Vec<TermId> =
            properties.flat_map(|name| graph.triples_with(name)).map(|[subject, ..]| subject).collect();
        found.extend(
            ["NodeShape", "PropertyShape"].into_iter().flat_map(|class| graph.instances(graph.shacl(class))),
        );
        let custom = components.iter().flat_map(|component| &component.parameters);
        found.extend(
            custom
                .flat_map(|parameter| graph.index.matching([None, Some(parameter.predicate), None]))
                .map(|[subject, ..]| subject),
        );
        found.extend(super::unsupported::subjects(graph));
        found.sort_unstable();
        let mut nodes: IndexSet<TermId, FxBuildHasher> = found.into_iter().collect();

        // An edge says whether it passes through negation.
        let mut edges: DiGraph<(), bool> = DiGraph::new();
        let mut links = Vec::new();
        while let Some(&node) = nodes.get_index(edges.node_count()) {
            let from = edges.add_node(());
            for (other, is_negative) in
                references(graph, node).into_iter().filter(|(it, _)| !graph.index.term(*it).is_literal())
            {
                links.push((from, NodeIndex::new(nodes.insert_full(other).0), is_negative));
            }
        }
        edges.extend_with_edges(links);
        Self { nodes, groups: groups(&edges) }
    }

    pub fn id(&self, node: TermId) -> Option<ShapeId> {
        self.nodes.get_index_of(&node).map(ShapeId)
    }
}

fn groups(edges: &DiGraph<(), bool>) -> Vec<Group> {
    let mut finished = vec![0; edges.node_count()];
    let (mut search, mut clock) = (DfsPostOrder::empty(edges), 0);
    for root in edges.node_indices() {
        search.move_to(root);
        while let Some(node) = search.next(edges) {
            clock += 1;
            finished[node.index()] = clock;
        }
    }
    let group = |mut members: Vec<NodeIndex>| {
        members.sort_by_key(|member| finished[member.index()]);
        let inside: FxHashSet<NodeIndex> = members.iter().copied().collect();
        let inner_edges = || {
            members
                .iter()
                .flat_map(|&member| edges.edges(member))
                .filter(|edge| inside.contains(&edge.target()))
        };
        let backward =
            inner_edges().filter(|edge| finished[edge.target().index()] >= finished[edge.source().index()]);
        let cuts: IndexSet<ShapeId, FxBuildHasher> =
            backward.map(|edge| ShapeId(edge.target().index())).collect();
        Group {
            is_stratified: inner_edges().all(|edge| !edge.weight()),
            cuts: cuts.into_iter().collect(),
            members: members.iter().map(|member| ShapeId(member.index())).collect(),
        }
    };
    kosaraju_scc(edges).into_iter().map(group).collect()
}

fn references(graph: &ShapesGraph, node: TermId) -> Vec<(TermId, bool)> {
    if graph.is_deactivated(node) {
        return vec![];
    }
    let is_bounded_above = !graph.values(node, "qualifiedMaxCount").is_empty();
    let mut found = Vec::new();
    for (name, is_negative) in
        [("node", false), ("property", false), ("not", true), ("qualifiedValueShape", is_bounded_above)]
    {
        found.extend(graph.values(node, name).iter().map(|&other| (other, is_negative)));
    }
    for (name, is_negative) in [("and", false), ("or", false), ("xone", true)] {
        let members = graph.values(node, name).iter().flat_map(|&list| graph.list(list).unwrap_or_default());
        found.extend(members.map(|other| (other, is_negative)));
    }
    found.extend(siblings(graph, node).into_iter().map(|other| (other, true)));
    found
}

/// The qualified value shapes that those of `node` must be disjoint from.
pub(super) fn siblings(graph: &ShapesGraph, node: TermId) -> Vec<TermId> {
    if !graph
        .values(node, "qualifiedValueShapesDisjoint")
        .iter()
        .any(|&value| graph.boolean(value).unwrap_or(false))
    {
        return vec![];
    }
    let own = graph.values(node, "qualifiedValueShape");
    let parents = graph.index.matching([None, Some(graph.shacl("property")), Some(node)]);
    let properties = parents.flat_map(|[parent, ..]| graph.values(parent, "property"));
    properties
        .flat_map(|&property| graph.values(property, "qualifiedValueShape"))
        .copied()
        .filter(|it| !own.contains(it))
        .collect()
}
