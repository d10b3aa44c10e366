//! From a constraint that fails to the results that the standard asks for.

use indexmap::IndexSet;
use lsh_memory::OutOfMemory;
use lsh_rdf::TermId;
use oxrdf::Literal;
use rustc_hash::FxHashSet;

use super::evaluate::{REMEMBERED_COST, REMEMBERED_VALUE_COST, make_room};
use super::hubs::Selection;
use super::rdf12::ReifiedValue;
use super::{Evaluator, Failure, InternedResult, list_members};
use crate::logic::{Form, Formula, PathId, Relation};
use crate::{Axiom, Component, ConstraintId, ResultKind, ShapeId, Shapes};

const MAX_CAUSE_DEPTH: usize = 3;
const MAX_CAUSES: usize = 8;

impl InternedResult {
    pub(super) fn new(constraint: ConstraintId, focus: TermId, value: Option<TermId>) -> Self {
        Self { constraint, focus, value, predicate: None, messages: vec![], causes: vec![] }
    }

    /// Roughly what its messages and causes take.
    fn heap_bytes(&self) -> usize {
        let messages = self.messages.iter().map(|message| size_of::<Literal>() + message.value().len());
        let causes = self.causes.iter().map(|cause| size_of::<Self>() + cause.heap_bytes());
        messages.chain(causes).sum()
    }
}

/// The results being gathered for one focus node.
struct Gathering<'a> {
    shapes: &'a Shapes,
    out: &'a mut Vec<InternedResult>,
    /// Property shapes still to be explained. They can nest as deep as the data goes.
    pending: Vec<(ShapeId, TermId)>,
    /// How many levels of causes lie above.
    depth: usize,
    /// The node that is being validated. Other focus nodes may lead to any of the rest again.
    root: Option<TermId>,
}

impl Gathering<'_> {
    fn is_full(&self) -> bool {
        self.depth > 0 && self.out.len() >= MAX_CAUSES
    }

    fn push(&mut self, result: InternedResult) -> Result<(), OutOfMemory> {
        lsh_memory::charge(result.heap_bytes())?;
        lsh_memory::reserve(self.out, 1)?;
        self.out.push(result);
        Ok(())
    }
}

impl<'g> Evaluator<'g> {
    pub(super) fn validate_node(
        &mut self,
        shapes: &Shapes,
        shape: ShapeId,
        focus: TermId,
        out: &mut Vec<InternedResult>,
    ) -> Result<(), Failure> {
        self.gather(&mut Gathering {
            shapes,
            out,
            pending: vec![(shape, focus)],
            depth: 0,
            root: Some(focus),
        })
    }

    pub(super) fn validate_axiom(
        &mut self,
        shapes: &Shapes,
        axiom: &Axiom,
        target: TermId,
    ) -> Result<Vec<InternedResult>, Failure> {
        let constraint = &shapes[axiom.constraint];
        let mut out = Vec::new();
        if self.holds(axiom.formula, target).map_err(|failure| failure.or_at(constraint.span))? {
            return Ok(out);
        }
        let nodes = self.suspects_along(axiom, target).map_err(|failure| failure.or_at(constraint.span))?;
        let mut gathering = Gathering { shapes, out: &mut out, pending: vec![], depth: 0, root: None };
        for node in nodes {
            self.check(axiom.constraint, node, &mut gathering)?;
        }
        self.gather(&mut gathering)?;
        Ok(out)
    }

    /// The nodes at the end of the axiom's route from `target`, without those that are seen to pass.
    fn suspects_along(&mut self, axiom: &Axiom, target: TermId) -> Result<Vec<TermId>, Failure> {
        let mut nodes = vec![target];
        // What a node on the route meets if it leads to a result.
        let mut failing = !axiom.formula;
        for &path in &axiom.route {
            failing = match *self.logic.form(failing) {
                Form::AtLeast(1, own, rest) if own == path && !failing.is_negated() => rest,
                _ => Formula::TRUE,
            };
            let mut next = FxHashSet::default();
            for node in nodes {
                next.extend(self.values_meeting(failing, Some(path), node)?);
            }
            nodes = next.into_iter().collect();
            nodes.sort_unstable();
        }
        Ok(nodes)
    }

    /// The value nodes of `focus` that meet `formula`.
    fn values_meeting(
        &mut self,
        formula: Formula,
        path: Option<PathId>,
        focus: TermId,
    ) -> Result<Vec<TermId>, Failure> {
        match path {
            Some(path) => Ok(self.select(path, focus, Selection::all_meeting(formula))?.into_values()),
            None if self.holds(formula, focus)? => Ok(vec![focus]),
            None => Ok(Vec::new()),
        }
    }

    fn gather(&mut self, gathering: &mut Gathering<'_>) -> Result<(), Failure> {
        let mut visited = FxHashSet::default();
        while let Some((id, focus)) = gathering.pending.pop() {
            let shape = &gathering.shapes[id];
            if gathering.is_full() || shape.is_recursive && !visited.insert((id, focus)) {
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
        if let (&ResultKind::Property(nested), None) = (&constraint.result_kind, shape.path) {
            gathering.pending.push((nested, focus));
            return Ok(());
        }
        // A result that does not affect conformance is no cause of another.
        if gathering.depth > 0 && !constraint.affects_conformance() {
            return Ok(());
        }
        // The formula is not asked first if it costs as much as the results, or if it does not rule them out.
        let skips_formula = match &constraint.result_kind {
            ResultKind::Sparql(_) => true,
            ResultKind::Closed(allowed) => allowed.by_type.is_some(),
            &ResultKind::Property(nested) => gathering.shapes[nested].has_remarks,
            _ => false,
        };
        let from_cost = if gathering.root == Some(focus) { REMEMBERED_COST } else { REMEMBERED_VALUE_COST };
        let mut run = || {
            if !skips_formula && self.holds_remembering(constraint.formula, focus, from_cost)? {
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
        let result = |value| InternedResult::new(id, focus, value);
        match &constraint.result_kind {
            ResultKind::Focus => gathering.push(result(None))?,
            &ResultKind::Property(nested) => {
                let property = &gathering.shapes[nested];
                let may_have_results = if property.has_remarks { Formula::TRUE } else { !property.conforms };
                let failing = self.values_meeting(may_have_results, shape.path, focus)?;
                gathering.pending.extend(failing.into_iter().map(|value| (nested, value)));
            }
            &ResultKind::EachValue(formula) => {
                for value in self.values_meeting(!formula, shape.path, focus)? {
                    if gathering.is_full() {
                        break;
                    }
                    let causes = self.causes(id, value, gathering)?;
                    gathering.push(InternedResult { causes, ..result(Some(value)) })?;
                }
            }
            ResultKind::Closed(allowed) => {
                let open = match *self.logic.form(constraint.formula) {
                    Form::AtLeast(1, _, open)
                        if constraint.formula.is_negated() && allowed.by_type.is_none() =>
                    {
                        open
                    }
                    _ => Formula::TRUE,
                };
                for value in self.values_meeting(open, shape.path, focus)? {
                    if !self.forbidden.contains_key(&(id, value)) {
                        let predicates = self.forbidden_predicates(allowed, value)?;
                        if predicates.is_empty() {
                            continue;
                        }
                        make_room(&mut self.forbidden, 1)?;
                        self.forbidden.insert((id, value), predicates);
                    }
                    for &predicate in &self.forbidden[&(id, value)] {
                        for &object in self.graph.objects(value, predicate)?.iter() {
                            gathering.push(InternedResult {
                                predicate: Some(predicate),
                                ..result(Some(object))
                            })?;
                        }
                    }
                }
            }
            &ResultKind::SharedKey(shares_key) => {
                for value in self.values_meeting(shares_key, shape.path, focus)? {
                    // At a node shape the value would only repeat the focus node, so the other node is named.
                    let shown = match self.logic.form(shares_key) {
                        Form::Related(relation, target) if shape.path.is_none() => {
                            self.find_related(relation, *target, value)?
                        }
                        _ => Some(value),
                    };
                    gathering.push(result(shown))?;
                }
            }
            &ResultKind::EachReifier(predicate, formula) => {
                for ReifiedValue { value, reifiers } in self.reified_values(predicate, focus)? {
                    for reifier in reifiers {
                        if !self.holds(formula, reifier)? {
                            let causes = self.causes(id, reifier, gathering)?;
                            gathering.push(InternedResult { causes, ..result(Some(value)) })?;
                        }
                    }
                }
            }
            &ResultKind::Unreified(predicate) => {
                for value in self.related(&Relation::UnreifiedValue(predicate), focus)? {
                    gathering.push(result(Some(value)))?;
                }
            }
            &ResultKind::UniqueLang(path) => {
                for _ in 0..self.repeated_languages(path, focus)? {
                    gathering.push(result(None))?;
                }
            }
            ResultKind::Sparql(sparql) => {
                let templates =
                    if constraint.messages.is_empty() { &shape.messages } else { &constraint.messages };
                for solution in self.solutions(sparql, focus)? {
                    gathering.push(solution.result(
                        self.graph,
                        result(None),
                        shape.path.is_none(),
                        templates,
                    ))?;
                }
            }
            &ResultKind::Pair(relation, path, other) => {
                for value in self.values_breaking_pair(relation, path, other, focus)? {
                    gathering.push(result(Some(value)))?;
                }
            }
        }
        Ok(())
    }

    /// The first few results of `value` for the shapes that the constraint `id` refers to.
    fn causes(
        &mut self,
        id: ConstraintId,
        value: TermId,
        outer: &Gathering<'_>,
    ) -> Result<Vec<InternedResult>, Failure> {
        let constraint = &outer.shapes[id];
        if outer.depth >= MAX_CAUSE_DEPTH
            || constraint.component == Component::Not
            || constraint.nested.is_empty()
        {
            return Ok(Vec::new());
        }
        let key = (id, value, outer.depth);
        if let Some(known) = self.causes.get(&key) {
            return Ok(known.clone());
        }
        let mut causes = Vec::new();
        let mut nodes = IndexSet::from([value]);
        if constraint.component == Component::MemberShape {
            nodes = list_members(self.graph, value)?.into_iter().flatten().collect();
        }
        let mut pending = Vec::new();
        for &node in nodes.iter().rev() {
            pending.extend(constraint.nested.iter().rev().map(|&nested| (nested, node)));
        }
        let mut inner = Gathering {
            shapes: outer.shapes,
            out: &mut causes,
            pending,
            depth: outer.depth + 1,
            root: outer.root,
        };
        // Shapes that the verdict never needed may fail to evaluate; that costs only their explanation.
        let _ = self.gather(&mut inner);
        causes.truncate(MAX_CAUSES);
        causes.shrink_to_fit();
        if outer.root != Some(value) {
            make_room(&mut self.causes, 1)?;
            self.causes.insert(key, causes.clone());
        }
        Ok(causes)
    }
}
