//! Graph values, and reasoning inside them.
//!
//! A shape means something only in one graph, so the checker is always *in* a graph: the data, or any value
//! of one graph type. A proof there uses that type's guarantees, and relies on the constraints of the data
//! that those were proved from.

use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_query::construct::Prover;
use lsh_reason::Reasoner;
use lsh_shacl::logic::Base;
use lsh_shacl::{AxiomId, Formula, Shapes, Target};

use super::Checker;
use crate::Type;
use crate::graph::{GraphId, GraphScope, Origin};

impl Checker<'_> {
    /// Runs `work` with the guarantees of `scope` in place of the current ones.
    pub fn within<R>(&mut self, scope: GraphScope, work: impl FnOnce(&mut Self) -> R) -> R {
        let shapes = self.shapes_of(scope);
        let outer_scope = std::mem::replace(&mut self.graph_scope, scope);
        let outer_shapes = std::mem::replace(&mut self.shapes, shapes);
        let result = work(self);
        self.graph_scope = outer_scope;
        self.shapes = outer_shapes;
        result
    }

    /// What every graph of `scope` satisfies. The shapes of an undeclared graph type are inferred on first use.
    pub(crate) fn shapes_of(&mut self, scope: GraphScope) -> Arc<Shapes> {
        let Some(graph) = scope else { return Arc::clone(self.data) };
        if let Some(known) = &self.graphs[graph].shapes {
            return Arc::clone(known);
        }
        let mut shapes = Shapes::default();
        match self.graphs[graph].origin.clone() {
            Origin::Declared(_) => {}
            Origin::Constructed(construction) => {
                let input = self.shapes_of(construction.input);
                let inferred =
                    Prover::new(&construction.query, self.logic, &input.theory).infer(construction.span);
                for (target, shape) in inferred.guarantees {
                    shapes.state(target, shape, construction.span);
                }
            }
            Origin::Either(sides) => {
                for side in sides.map(|side| self.shapes_of(Some(side))) {
                    for (_, axiom) in side.theory.axioms().filter(|(_, axiom)| axiom.is_dependable) {
                        if self.guarantees(graph, axiom.target, axiom.formula).is_some() {
                            shapes.state(axiom.target, axiom.formula, axiom.span);
                        }
                    }
                }
            }
            Origin::Union(pieces) => shapes = self.surviving_shapes(&pieces),
        }
        Arc::clone(self.graphs[graph].shapes.insert(Arc::new(shapes)))
    }

    /// Proves that every node of `target` meets `shape` in every graph of this type, and gives the
    /// constraints of the data that the proof uses.
    pub(crate) fn guarantees(
        &mut self,
        graph: GraphId,
        target: Target,
        shape: Formula,
    ) -> Option<Vec<AxiomId>> {
        if let Some(known) = self.guarantees.get(&(graph, target, shape)) {
            return known.clone();
        }
        let found = match self.graphs[graph].origin.clone() {
            // Whatever was given this type has been relied on to have it.
            Origin::Declared(_) => {
                let shapes = self.shapes_of(Some(graph));
                let targeted = target.formula(self.logic);
                let is_stated =
                    shapes.theory.about(target).iter().any(|&axiom| shapes.theory[axiom].formula == shape);
                let holds = is_stated
                    || Reasoner::for_programs(self.logic, &shapes.theory).prove(targeted, shape).is_some();
                if holds { Some(Vec::new()) } else { None }
            }
            Origin::Constructed(construction) => {
                let input = self.shapes_of(construction.input);
                let used = Prover::new(&construction.query, self.logic, &input.theory).prove(target, shape);
                used.map(|used| self.data_premises(construction.input, &used))
            }
            Origin::Either(sides) => {
                let [first, second] = sides.map(|side| self.guarantees(side, target, shape));
                first.zip(second).map(|(first, second)| [first, second].concat())
            }
            Origin::Union(pieces) => self.survives(&pieces, target, shape).or_else(|| {
                // It may still follow from the guarantees that survive in several pieces.
                let targeted = target.formula(self.logic);
                let premises = self.within(Some(graph), |checker| checker.prove(targeted, shape))?;
                Some(premises.to_vec())
            }),
        };
        self.guarantees.insert((graph, target, shape), found.clone());
        found
    }

    /// The constraints of the data that `axioms`, of the theory of `scope`, rest on.
    pub fn data_premises(&mut self, scope: GraphScope, axioms: &[AxiomId]) -> Vec<AxiomId> {
        let Some(graph) = scope else { return axioms.to_vec() };
        let shapes = self.shapes_of(scope);
        let mut premises = Vec::new();
        for &id in axioms {
            let axiom = &shapes.theory[id];
            match self.guarantees(graph, axiom.target, axiom.formula) {
                Some(used) => premises.extend(used),
                // The axiom was proved once from the data's constraints, so relying on all of them is safe.
                None => premises.extend(self.data.theory.axioms().map(|(id, _)| id)),
            }
        }
        premises
    }

    /// Whether every graph of one type is of the other. If so, the program relies on that at `span`.
    pub(super) fn is_subgraph(&mut self, found: GraphId, expected: GraphId, span: Span) -> bool {
        if found == expected {
            return true;
        }
        match self.graphs[expected].origin {
            Origin::Declared(_) => {
                for (_, axiom) in self.shapes_of(Some(expected)).theory.axioms() {
                    let Some(used) = self.guarantees(found, axiom.target, axiom.formula) else {
                        return false;
                    };
                    self.rely(&used, span);
                }
                true
            }
            Origin::Either(sides) => sides.into_iter().any(|side| self.is_subgraph(found, side, span)),
            Origin::Constructed(_) | Origin::Union(_) => false,
        }
    }

    pub(super) fn either_graph(&mut self, sides: [GraphId; 2]) -> GraphId {
        let known = self.graphs.find(|origin| matches!(origin, Origin::Either(known) if *known == sides));
        known.unwrap_or_else(|| self.graphs.add(Origin::Either(sides), None))
    }

    /// Subtyping between nodes of which at least one belongs to a graph value.
    pub(super) fn is_submember(
        &mut self,
        (scope, sub): (GraphScope, Formula),
        (wanted, sup): (GraphScope, Formula),
        span: Span,
    ) -> bool {
        let is_same_graph = match (scope, wanted) {
            (Some(found), Some(expected)) => self.is_subgraph(found, expected, span),
            _ => false,
        };
        // What the term alone decides is true in every graph. Nothing else may cross from one to another.
        let may_cross = self.logic.is_about_term(sup) && wanted.is_none_or(|graph| graph == GraphId::ANY);
        (is_same_graph || may_cross) && self.within(scope, |checker| checker.entails(sub, sup, span))
    }

    /// What is true of a node of `shape` in every graph.
    pub(super) fn graph_independent_shape(&mut self, scope: GraphScope, shape: Formula) -> Formula {
        if self.logic.is_about_term(shape) && !self.logic.mentions_given(shape) {
            return shape;
        }
        self.within(scope, |checker| checker.least_base(shape))
    }

    /// The least built-in shape that contains `shape`.
    pub(super) fn least_base(&mut self, shape: Formula) -> Formula {
        let base = Base::ALL.into_iter().find(|&base| self.prove(shape, self.logic.base(base)).is_some());
        self.logic.base(base.unwrap_or(Base::Node))
    }

    /// A type for nodes that may belong to different graphs.
    pub(super) fn join_members(&mut self, sides: [(GraphScope, Formula); 2]) -> Type {
        let [(left_scope, left), (right_scope, right)] = sides;
        if left_scope == right_scope {
            return Type::node(left_scope, self.logic.or([left, right]));
        }
        let independent = [
            self.graph_independent_shape(left_scope, left),
            self.graph_independent_shape(right_scope, right),
        ];
        let either = self.union(&independent);
        self.node_or_literal(GraphId::ANY, either)
    }

    /// The type of a node of which only `shape` is kept. Literals are values, and need no graph.
    pub(super) fn node_or_literal(&mut self, graph: GraphId, shape: Formula) -> Type {
        let is_literal = self.prove(shape, self.logic.base(Base::Literal)).is_some();
        if is_literal { Type::Node(shape) } else { Type::Member(graph, shape) }
    }
}
