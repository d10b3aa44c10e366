//! The targets that SHACL 1.2 adds: `sh:targetWhere` in the shapes, and `sh:shape` in the data.

use lsh_rdf::{ActiveGraph, Graph, Path, TermId};
use oxrdf::Term;
use rustc_hash::FxHashMap;

use super::{Evaluator, Failure};
use crate::logic::{Form, Formula};
use crate::write::shacl;
use crate::{ShapeId, Shapes, Target};

/// For each shape, the nodes of which `graph` itself says by `sh:shape` that they have it.
pub(super) fn targets_in_data(
    shapes: &Shapes,
    graph: &dyn Graph,
) -> Result<FxHashMap<ShapeId, Vec<TermId>>, Failure> {
    let mut by_name: FxHashMap<TermId, Vec<TermId>> = FxHashMap::default();
    for quad in graph.quads([None, Some(graph.id(shacl("shape").as_ref().into())), None], ActiveGraph::Union)
    {
        let ([node, _, name], _) = quad?;
        by_name.entry(name).or_default().push(node);
    }
    let mut targets = FxHashMap::default();
    if by_name.is_empty() {
        return Ok(targets);
    }
    for (id, shape) in shapes.iter() {
        if let Term::NamedNode(name) = &shape.node
            && !shape.is_deactivated
            && let Some(nodes) = by_name.remove(&graph.id(name.into()))
        {
            targets.insert(id, nodes);
        }
    }
    Ok(targets)
}

impl Evaluator<'_> {
    pub(super) fn is_in_graph(&self, node: TermId) -> Result<bool, Failure> {
        if self.graph.has_match([Some(node), None, None])? {
            return Ok(true);
        }
        self.require_local_graph()?;
        Ok(self.graph.has_match([None, None, Some(node)])?)
    }

    /// Whether `node` is a subject or an object of the graph, and meets `shape`.
    pub(super) fn is_node_meeting(&mut self, shape: Formula, node: TermId) -> Result<bool, Failure> {
        Ok(self.holds(shape, node)? && (self.wider_target(shape).is_some() || self.is_in_graph(node)?))
    }

    fn require_local_graph(&self) -> Result<(), Failure> {
        if self.graph.server().is_none() {
            return Ok(());
        }
        let cause = "a sh:targetWhere would have to look through the whole endpoint; \
            give its shape an sh:class, or a property with sh:minCount 1";
        Err(Failure::Constraint { cause: cause.into(), span: None })
    }

    /// The subjects and objects of the graph that meet `shape`.
    pub(super) fn nodes_meeting(&mut self, shape: Formula) -> Result<Vec<TermId>, Failure> {
        let candidates = match self.wider_target(shape) {
            None if shape == Formula::FALSE => Vec::new(),
            Some(target) => self.targeted(&[target])?,
            None => self.all_nodes()?,
        };
        let mut nodes = Vec::new();
        for node in candidates {
            if self.holds(shape, node)? {
                nodes.push(node);
            }
        }
        Ok(nodes)
    }

    /// A target that an index can answer, and that has every node which meets `shape`.
    fn wider_target(&self, shape: Formula) -> Option<Target> {
        let mut wider = None;
        for part in self.logic.all_conjuncts(shape) {
            match *self.logic.form(part) {
                _ if part.is_negated() => {}
                Form::Class(class) => return Some(Target::Class(class)),
                Form::AtLeast(_, path, _) => match *self.logic.path(path) {
                    Path::Forward(predicate) => wider = Some(Target::SubjectsOf(predicate)),
                    Path::Backward(predicate) => wider = Some(Target::ObjectsOf(predicate)),
                    _ => {}
                },
                _ => {}
            }
        }
        wider
    }

    fn all_nodes(&self) -> Result<Vec<TermId>, Failure> {
        self.require_local_graph()?;
        let mut nodes = Vec::new();
        for quad in self.graph.quads([None, None, None], ActiveGraph::Union) {
            let ([subject, _, object], _) = quad?;
            lsh_memory::reserve(&mut nodes, 2)?;
            nodes.extend([subject, object]);
        }
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes)
    }
}
