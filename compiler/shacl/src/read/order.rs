//! Which nodes are shapes, and an order that reads each after those it refers to.

use indexmap::IndexSet;
use lsh_rdf::{Graph, TermId, is_resource};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, EdgeRef};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::ShapesGraph;
use super::expression::filter_shapes;
use super::sparql::CustomComponent;
use crate::{Component, ShapeId};

/// One shape, or all that lie on a cycle together.
pub(super) struct Group {
    /// Each member comes after the members that it refers to, except for those in `cuts`.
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
        let mut nodes: IndexSet<TermId, FxBuildHasher> =
            declared_shapes(graph, components).into_iter().collect();
        // The weight of an edge says whether it passes through negation.
        let mut edges: DiGraph<(), bool> = DiGraph::new();
        let mut links = Vec::new();
        // Whatever a shape refers to is a shape too, so `nodes` grows along the way.
        while let Some(&node) = nodes.get_index(edges.node_count()) {
            let from = edges.add_node(());
            for (other, is_negative) in references(graph, node) {
                if is_resource(graph.index.term(other)) {
                    let (to, _) = nodes.insert_full(other);
                    links.push((from, NodeIndex::new(to), is_negative));
                }
            }
        }
        edges.extend_with_edges(links);
        Self { nodes, groups: groups(&edges) }
    }

    pub fn id(&self, node: TermId) -> Option<ShapeId> {
        self.nodes.get_index_of(&node).map(ShapeId)
    }

    pub fn are_on_one_cycle(&self, a: ShapeId, b: ShapeId) -> bool {
        let mut cycles = self.groups.iter().filter(|group| !group.cuts.is_empty());
        cycles.any(|group| group.members.contains(&a) && group.members.contains(&b))
    }
}

/// The nodes that are shapes by their type, a target, a rule or a parameter, in ascending order.
fn declared_shapes(graph: &ShapesGraph, components: &[CustomComponent]) -> Vec<TermId> {
    let built_in = Component::BUILT_IN;
    let targets =
        ["targetNode", "targetClass", "targetSubjectsOf", "targetObjectsOf", "targetWhere", "target"];
    let mut shapes = Vec::new();
    for name in built_in.iter().map(Component::parameter).chain(targets).chain(["rule"]) {
        shapes.extend(graph.triples_with(name).map(|[subject, ..]| subject));
    }
    for class in ["NodeShape", "PropertyShape", "ShapeClass"] {
        shapes.extend(graph.instances(graph.shacl(class)));
    }
    for parameter in components.iter().flat_map(|component| &component.parameters) {
        shapes.extend(
            graph.index.matching([None, Some(parameter.predicate), None]).map(|[subject, ..]| subject),
        );
    }
    let conditions = graph.triples_with("targetWhere").map(|[.., condition]| condition);
    shapes.extend(conditions.filter(|&condition| is_resource(graph.index.term(condition))));
    // An IRI that nothing else makes a shape is more likely a mistake than a shape that accepts everything.
    let filters = graph.triples_with("filterShape").chain(graph.triples_with("condition"));
    let is_written_in_place =
        |&node: &TermId| graph.index.term(node).is_blank_node() && graph.list(node).is_err();
    shapes.extend(filters.map(|[.., shape]| shape).filter(is_written_in_place));
    shapes.extend(super::unsupported::subjects(graph));
    shapes.sort_unstable();
    shapes
}

/// The strongly connected components of `edges`, each after those that it refers to.
fn groups(edges: &DiGraph<(), bool>) -> Vec<Group> {
    let mut finish_times = vec![0; edges.node_count()];
    let mut search = DfsPostOrder::empty(edges);
    let mut clock = 0;
    for root in edges.node_indices() {
        search.move_to(root);
        while let Some(node) = search.next(edges) {
            clock += 1;
            finish_times[node.index()] = clock;
        }
    }
    kosaraju_scc(edges).into_iter().map(|members| group(members, edges, &finish_times)).collect()
}

/// Every cycle has a back edge of the depth-first search, so the cycles are cut where those edges end.
fn group(mut members: Vec<NodeIndex>, edges: &DiGraph<(), bool>, finish_times: &[usize]) -> Group {
    members.sort_by_key(|member| finish_times[member.index()]);
    let inside: FxHashSet<NodeIndex> = members.iter().copied().collect();
    let mut cuts: IndexSet<ShapeId, FxBuildHasher> = IndexSet::default();
    let mut is_stratified = true;
    for &member in &members {
        for edge in edges.edges(member).filter(|edge| inside.contains(&edge.target())) {
            let is_negative = *edge.weight();
            is_stratified &= !is_negative;
            if finish_times[edge.target().index()] >= finish_times[member.index()] {
                cuts.insert(ShapeId(edge.target().index()));
            }
        }
    }
    let members = members.iter().map(|member| ShapeId(member.index())).collect();
    Group { members, cuts: cuts.into_iter().collect(), is_stratified }
}

/// The shapes that `node` refers to, each with whether it does so through negation.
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
    for name in ["memberShape", "someValue", "reifierShape", "nodeByExpression"] {
        found.extend(graph.values(node, name).iter().map(|&other| (other, false)));
    }
    if !graph.values(node, "uniqueValuesFor").is_empty() {
        found.extend(graph.values(node, "targetWhere").iter().map(|&other| (other, true)));
    }
    for (name, is_negative) in [("and", false), ("or", false), ("xone", true)] {
        let members = graph.values(node, name).iter().flat_map(|&list| graph.list(list).unwrap_or_default());
        found.extend(members.map(|other| (other, is_negative)));
    }
    found.extend(filter_shapes(graph, node).into_iter().map(|other| (other, true)));
    found.extend(siblings(graph, node).into_iter().map(|other| (other, true)));
    found
}

/// The qualified value shapes that those of `node` must be disjoint from.
pub(super) fn siblings(graph: &ShapesGraph, node: TermId) -> Vec<TermId> {
    if !graph.is_true(node, "qualifiedValueShapesDisjoint") {
        return vec![];
    }
    let own = graph.values(node, "qualifiedValueShape");
    let parents = graph.index.matching([None, Some(graph.shacl("property")), Some(node)]);
    let properties = parents.flat_map(|[parent, ..]| graph.values(parent, "property"));
    properties
        .flat_map(|&property| graph.values(property, "qualifiedValueShape"))
        .copied()
        .filter(|shape| !own.contains(shape))
        .collect()
}
