//! From a constraint that fails to the results that the standard asks for.

use lsh_rdf::{Nodes, TermId};
use rustc_hash::FxHashSet;

use super::{Evaluator, Failure, Finding};
use crate::{Axiom, Component, ConstraintId, Rule, ShapeId, Shapes};

const MAX_CAUSE_DEPTH: usize = 3;
const MAX_CAUSES: usize = 8;

impl Finding {
    pub(super) fn new(constraint: ConstraintId, focus: TermId, value: Option<TermId>) -> Self {
        Self { constraint, focus, value, predicate: None, messages: vec![], causes: vec![] }
    }
}

/// The results being gathered for one focus node.
struct Gathering<'a> {
    shapes: &'a Shapes,
    out: &'a mut Vec<Finding>,
    /// Property shapes still to be explained. They can nest as deep as the data goes.
    pending: Vec<(ShapeId, TermId)>,
    /// How many levels of causes lie above.
    depth: usize,
}

impl<'g> Evaluator<'g> {
    pub(super) fn validate_node(
        &mut self,
        shapes: &Shapes,
        shape: ShapeId,
        focus: TermId,
        out: &mut Vec<Finding>,
    ) -> Result<(), Failure> {
        self.gather(&mut Gathering { shapes, out, pending: vec![(shape, focus)], depth: 0 })
    }

    pub(super) fn validate_axiom(
        &mut self,
        shapes: &Shapes,
        axiom: &Axiom,
        target: TermId,
    ) -> Result<Vec<Finding>, Failure> {
        let constraint = &shapes[axiom.constraint];
        let mut out = Vec::new();
        if self.holds(axiom.formula, target).map_err(|failure| failure.or_at(constraint.span))? {
            return Ok(out);
        }
        let mut nodes = vec![target];
        for &path in &axiom.route {
            nodes = nodes
                .into_iter()
                .map(|node| self.values(path, node))
                .collect::<Result<Vec<_>, _>>()?
                .concat();
            nodes.sort_unstable();
            nodes.dedup();
        }
        let mut gathering = Gathering { shapes, out: &mut out, pending: vec![], depth: 0 };
        for node in nodes {
            self.check(axiom.constraint, node, &mut gathering)?;
        }
        self.gather(&mut gathering)?;
        Ok(out)
    }

    fn gather(&mut self, gathering: &mut Gathering<'_>) -> Result<(), Failure> {
        let mut visited = FxHashSet::default();
        while let Some((id, focus)) = gathering.pending.pop() {
            let shape = &gathering.shapes[id];
            if gathering.depth > 0 && gathering.out.len() >= MAX_CAUSES
                || shape.is_recursive && !visited.insert((id, focus))
            {
                continue;
            }
            let before = gathering.pending.len();
            for index in 0..shape.constraints.len() {
                self.check(ConstraintId { shape: id, index }, focus, gathering)?;
            }
            gathering.pending[before..].reverse();
        }
        Ok(())
    }

    fn check(
        &mut self,
        id: ConstraintId,
        focus: TermId,
        gathering: &mut Gathering<'_>,
    ) -> Result<(), Failure> {
        let (shape, constraint) = (&gathering.shapes[id.shape], &gathering.shapes[id]);
        if let (&Rule::Property(nested), None) = (&constraint.rule, shape.path) {
            gathering.pending.push((nested, focus));
            return Ok(());
        }
        let is_costly = matches!(constraint.rule, Rule::Sparql(_));
        let mut run = || {
            if !is_costly && self.holds(constraint.formula, focus)? {
                Ok(())
            } else {
                self.explain(id, focus, gathering)
            }
        };
        run().map_err(|failure| failure.or_at(constraint.span))
    }

    fn explain(
        &mut self,
        id: ConstraintId,
        focus: TermId,
        gathering: &mut Gathering<'_>,
    ) -> Result<(), Failure> {
        let (shape, constraint) = (&gathering.shapes[id.shape], &gathering.shapes[id]);
        let values = |evaluator: &mut Self| {
            shape.path.map_or(Ok(Nodes::from(vec![focus])), |path| evaluator.values(path, focus))
        };
        let finding = |value| Finding::new(id, focus, value);
        match &constraint.rule {
            Rule::Focus => gathering.out.push(finding(None)),
            &Rule::Property(nested) => {
                gathering.pending.extend(values(self)?.iter().map(|&value| (nested, value)))
            }
            &Rule::EachValue(formula) => {
                for &value in values(self)?.iter() {
                    if !self.holds(formula, value)? {
                        let causes = self.causes(gathering.shapes, id, value, gathering.depth);
                        gathering.out.push(Finding { causes, ..finding(Some(value)) });
                    }
                }
            }
            Rule::Closed(allowed) => {
                for &value in values(self)?.iter() {
                    for predicate in self.forbidden_predicates(allowed, value)? {
                        let objects = self.graph.objects(value, predicate)?;
                        gathering.out.extend(
                            objects.iter().map(|&object| Finding {
                                predicate: Some(predicate),
                                ..finding(Some(object))
                            }),
                        );
                    }
                }
            }
            &Rule::UniqueLang(path) => gathering
                .out
                .extend(std::iter::repeat_n(finding(None), self.repeated_languages(path, focus)?)),
            Rule::Sparql(sparql) => {
                let templates =
                    if constraint.messages.is_empty() { &shape.messages } else { &constraint.messages };
                for solution in self.solutions(sparql, focus)? {
                    gathering.out.push(solution.finding(
                        self.graph,
                        finding(None),
                        shape.path.is_none(),
                        templates,
                    ));
                }
            }
            &Rule::Pair(relation, path, predicate) => {
                let faults = self.pair_faults(relation, path, predicate, focus, usize::MAX)?;
                gathering.out.extend(faults.into_iter().map(|value| finding(Some(value))));
            }
        }
        Ok(())
    }

    fn causes(&mut self, shapes: &Shapes, id: ConstraintId, value: TermId, depth: usize) -> Vec<Finding> {
        let constraint = &shapes[id];
        let mut causes = Vec::new();
        if depth < MAX_CAUSE_DEPTH && constraint.component != Component::Not {
            let pending = constraint.nested.iter().rev().map(|&nested| (nested, value)).collect();
            // Shapes that the verdict never needed may fail to evaluate; that costs only their explanation.
            let _ = self.gather(&mut Gathering { shapes, out: &mut causes, pending, depth: depth + 1 });
            causes.truncate(MAX_CAUSES);
        }
        causes
    }
}
