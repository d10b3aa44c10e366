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
    /// Runs `work` with the guarantees of `home` in place of the current ones.
    pub fn within<R>(&mut self, home: GraphScope, work: impl FnOnce(&mut Self) -> R) -> R {
        let shapes = self.shapes_of(home);
        let outer = (std::mem::replace(&mut self.home, home), std::mem::replace(&mut self.shapes, shapes));
        let result = work(self);
        (self.home, self.shapes) = outer;
        result
    }

    pub(crate) fn shapes_of(&mut self, home: GraphScope) -> Arc<Shapes> {
        let Some(graph) = home else { return Arc::clone(self.data) };
        if let Some(known) = &self.graphs[graph].shapes {
            return Arc::clone(known);
        }
        let mut shapes = Shapes::default();
        match self.graphs[graph].origin.clone() {
            Origin::Declared(_) => {}
            Origin::Constructed(it) => {
                let input = self.shapes_of(it.input);
                let inferred = Prover::new(&it.query, self.logic, &input.theory).infer(it.span);
                inferred
                    .guarantees
                    .into_iter()
                    .for_each(|(target, shape)| shapes.state(target, shape, it.span));
            }
            Origin::Either(sides) => {
                for side in sides.map(|side| self.shapes_of(Some(side))) {
                    for (_, axiom) in side.theory.axioms().filter(|(_, it)| it.is_dependable) {
                        if self.guarantees(graph, axiom.target, axiom.formula).is_some() {
                            shapes.state(axiom.target, axiom.formula, axiom.span);
                        }
                    }
                }
            }
        }
        Arc::clone(self.graphs[graph].shapes.insert(Arc::new(shapes)))
    }

    /// The constraints of the data by which every node of `target` meets `shape` in every such graph.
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
                let (shapes, targeted) = (self.shapes_of(Some(graph)), target.formula(self.logic));
                let is_stated =
                    shapes.theory.about(target).iter().any(|&it| shapes.theory[it].formula == shape);
                let proof = || Reasoner::for_programs(self.logic, &shapes.theory).prove(targeted, shape);
                (is_stated || { proof }().is_some()).then(Vec::new)
            }
            Origin::Constructed(it) => {
                let input = self.shapes_of(it.input);
                let used = Prover::new(&it.query, self.logic, &input.theory).prove(target, shape);
                used.map(|used| self.grounded(it.input, &used))
            }
            Origin::Either(sides) => {
                let [first, second] = sides.map(|side| self.guarantees(side, target, shape));
                first.zip(second).map(|(first, second)| [first, second].concat())
            }
        };
        self.guarantees.insert((graph, target, shape), found.clone());
        found
    }

    /// The constraints of the data that `axioms`, of the theory of `home`, rest on.
    pub(crate) fn grounded(&mut self, home: GraphScope, axioms: &[AxiomId]) -> Vec<AxiomId> {
        let Some(graph) = home else { return axioms.to_vec() };
        let (shapes, data) = (self.shapes_of(home), self.data);
        let grounds = |&id: &AxiomId| {
            let proved_again = self.guarantees(graph, shapes.theory[id].target, shapes.theory[id].formula);
            proved_again.unwrap_or_else(|| data.theory.axioms().map(|(id, _)| id).collect())
        };
        axioms.iter().flat_map(grounds).collect()
    }

    /// Whether every graph of one type is of the other. If so, the program relies on that at `span`.
    pub(super) fn is_subgraph(&mut self, found: GraphId, expected: GraphId, span: Span) -> bool {
        found == expected
            || match self.graphs[expected].origin {
                Origin::Declared(_) => self.shapes_of(Some(expected)).theory.axioms().all(|(_, axiom)| {
                    self.guarantees(found, axiom.target, axiom.formula)
                        .map(|used| self.rely(&used, span))
                        .is_some()
                }),
                Origin::Either(sides) => sides.into_iter().any(|side| self.is_subgraph(found, side, span)),
                Origin::Constructed(_) => false,
            }
    }

    pub(super) fn either_graph(&mut self, sides: [GraphId; 2]) -> GraphId {
        let known = self.graphs.find(|origin| matches!(origin, Origin::Either(it) if *it == sides));
        known.unwrap_or_else(|| self.graphs.add(Origin::Either(sides), None))
    }

    /// Subtyping between nodes of which at least one belongs to a graph value.
    pub(super) fn is_submember(
        &mut self,
        (home, sub): (GraphScope, Formula),
        (wanted, sup): (GraphScope, Formula),
        span: Span,
    ) -> bool {
        let is_same_graph = match (home, wanted) {
            (Some(found), Some(expected)) => self.is_subgraph(found, expected, span),
            _ => false,
        };
        // What the term alone decides is true in every graph. Nothing else may cross from one to another.
        let may_cross = self.logic.is_about_term(sup) && wanted.is_none_or(|it| it == GraphId::ANY);
        (is_same_graph || may_cross) && self.within(home, |checker| checker.entails(sub, sup, span))
    }

    /// What is true of a node of `shape` in every graph.
    pub(super) fn portable(&mut self, home: GraphScope, shape: Formula) -> Formula {
        if self.logic.is_about_term(shape) && !self.logic.mentions_given(shape) {
            return shape;
        }
        let base = self.within(home, |checker| {
            Base::ALL.into_iter().find(|&base| checker.prove(shape, checker.logic.base(base)).is_some())
        });
        self.logic.base(base.unwrap_or(Base::Node))
    }

    /// A type for nodes that may belong to different graphs.
    pub(super) fn join_members(&mut self, sides: [(GraphScope, Formula); 2]) -> Type {
        if sides[0].0 == sides[1].0 {
            return Type::node(sides[0].0, self.logic.or([sides[0].1, sides[1].1]));
        }
        let portable = sides.map(|(home, shape)| self.portable(home, shape));
        let either = self.union(&portable);
        self.homeless(GraphId::ANY, either)
    }

    /// The type of a node of which only `shape` is kept. Literals are values, and need no graph.
    pub(super) fn homeless(&mut self, graph: GraphId, shape: Formula) -> Type {
        let is_literal = self.prove(shape, self.logic.base(Base::Literal)).is_some();
        Type::node((!is_literal).then_some(graph), shape)
    }
}
