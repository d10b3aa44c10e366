//! Whether anything can conform to a shape.

use std::collections::BTreeSet;

use lsh_compiler::internal::{Question, RelevantSkips, WrittenShape};
use lsh_diagnostic::count;
use lsh_reason::Reasoner;
use lsh_shacl::skipped::Severities;
use lsh_shacl::{Formula, Logic, ShapeId, Target};
use oxrdf::Term;
use serde::{Serialize, Serializer};

use super::Shapes;
use crate::{Answer, Constraint, Decision, Location, Result};

/// Whether each shape of a shapes graph can be satisfied.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Satisfiability {
    /// It is yes if every shape can be, with a graph that conforms. It has a proof if no graph conforms at all.
    #[serde(flatten)]
    pub decision: Decision,
    /// How many shapes have a name or a target, and so were tried.
    #[serde(skip)]
    pub tried: usize,
    /// The shapes that nothing can conform to.
    pub unsatisfiable: Vec<ShapeDecision>,
    /// The shapes that stay undecided.
    pub unknown: Vec<ShapeDecision>,
    /// The targeted classes that can have no instance, even if each shape can be satisfied.
    pub empty_classes: Vec<ShapeDecision>,
}

/// Whether one shape or class can have a node. It is serialised as its term alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ShapeDecision {
    /// The shape or the class.
    pub term: Term,
    /// The term, abbreviated by the prefixes of the shapes files.
    pub name: String,
    /// Where a shape stands.
    pub location: Option<Location>,
    /// The answer.
    pub decision: Decision,
}

impl Serialize for ShapeDecision {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.term)
    }
}

impl Shapes {
    /// Decides whether some node of some conforming graph has the shape `shape`, which is written as for
    /// [`Shapes::contains`]. A yes comes with an example, and a no with a proof.
    pub fn satisfiable(&self, shape: &str) -> Result<Decision> {
        let mut question = Question::new(&self.schema);
        let shape = question.shape("<shape>", shape)?;
        let logic = question.logic();
        let verdict = self.emptiness(shape.formula, logic);
        let (decision, skips) = self.judge(&verdict, &shape, logic);
        Ok(self.qualify(decision, self.is_overturned(&skips), skips))
    }

    /// Tries every shape that has a name or a target, and every targeted class.
    pub fn satisfiability(&self) -> Satisfiability {
        let shapes = &self.checked().shapes;
        let mut logic = self.checked().logic.clone();
        let any_graph = self.emptiness(Formula::TRUE, &mut logic);
        let (whole, mut skips) = self.judge(&any_graph, &WrittenShape::any(), &logic);
        let has_no_graph = whole.answer == Answer::No;

        let tried: Vec<_> = shapes
            .iter()
            .filter(|(_, shape)| shape.node.is_named_node() || !shape.targets.is_empty())
            .collect();
        let goals: Vec<Formula> = tried.iter().map(|(_, shape)| shape.no_violation).collect();
        let satisfied = Reasoner::new(&mut logic, &shapes.theory).satisfy_together(&goals);
        if satisfied.contains(&true) {
            skips.about_example.extend(shapes.skipped_in_force(Severities::OnlyViolations));
        }
        let mut unsatisfiable = Vec::new();
        let mut unknown = Vec::new();
        for (&(id, shape), is_satisfied) in tried.iter().zip(satisfied) {
            if is_satisfied {
                skips.decisive.extend(shapes.skipped_against(id, true));
                continue;
            }
            let verdict = if has_no_graph || shape.no_violation == Formula::TRUE {
                any_graph.clone()
            } else {
                self.emptiness(shape.no_violation, &mut logic)
            };
            let (decision, own_skips) = self.judge(&verdict, &WrittenShape::of(id, shapes), &logic);
            match decision.answer {
                // The verdict as a whole names what is skipped, so the shape need not be listed.
                _ if self.is_overturned(&own_skips) => {}
                Answer::Yes => {}
                Answer::No => unsatisfiable.push(self.shape_decision(id, decision)),
                Answer::Unknown => unknown.push(self.shape_decision(id, decision)),
            }
            skips.merge(own_skips);
        }
        let empty_classes = if has_no_graph { Vec::new() } else { self.empty_classes(&mut logic) };

        let is_overturned = unsatisfiable.is_empty() && self.is_overturned(&skips);
        let decision = if has_no_graph || (unsatisfiable.is_empty() && whole.answer == Answer::Unknown) {
            whole
        } else if !unsatisfiable.is_empty() {
            Decision::plain(Answer::No)
        } else if !unknown.is_empty() {
            Decision::unknown(format!("{} of {} stay undecided", unknown.len(), count(tried.len(), "shape")))
        } else {
            whole
        };
        let decision = self.qualify(decision, is_overturned, skips);
        Satisfiability { decision, tried: tried.len(), unsatisfiable, unknown, empty_classes }
    }

    /// The reasoner says yes if no node of a conforming graph meets `formula`.
    fn emptiness(&self, formula: Formula, logic: &mut Logic) -> lsh_reason::ContainmentVerdict {
        Reasoner::new(logic, &self.checked().shapes.theory).contains(formula, Formula::FALSE)
    }

    fn judge(
        &self,
        verdict: &lsh_reason::ContainmentVerdict,
        shape: &WrittenShape,
        logic: &Logic,
    ) -> (Decision, RelevantSkips<'_>) {
        let skips = RelevantSkips::about_emptiness(verdict, shape, &self.checked().shapes, logic);
        (self.decision(verdict, Answer::No, logic), skips)
    }

    /// Here the example is the yes, so it must be known to conform.
    fn is_overturned(&self, skips: &RelevantSkips<'_>) -> bool {
        let has_skips = !skips.decisive.is_empty() || !skips.about_example.is_empty();
        has_skips && !self.tolerance.0.allow_skipped
    }

    fn shape_decision(&self, id: ShapeId, decision: Decision) -> ShapeDecision {
        let checked = self.checked();
        let shape = &checked.shapes[id];
        ShapeDecision {
            term: shape.node.clone(),
            name: checked.shapes.prefixes.show(&shape.node),
            location: Some(checked.sources.locate(shape.span)),
            decision,
        }
    }

    fn empty_classes(&self, logic: &mut Logic) -> Vec<ShapeDecision> {
        let checked = self.checked();
        let shapes = &checked.shapes;
        let mut classes = BTreeSet::new();
        for (_, axiom) in shapes.theory.axioms() {
            if let Target::Class(class) = axiom.target {
                classes.insert(class);
            }
        }
        let mut empty = Vec::new();
        for class in classes {
            let instance = logic.class(class);
            let Some(proof) = Reasoner::new(logic, &shapes.theory).prove(instance, Formula::FALSE) else {
                continue;
            };
            if !self.tolerance.0.allow_skipped && !shapes.skipped_against_axioms(&proof.axioms).is_empty() {
                continue;
            }
            let used = Constraint::of_axioms(&proof.axioms, shapes, logic, &checked.sources);
            let term = logic.term(class).into_owned();
            let name = shapes.prefixes.show(&term);
            empty.push(ShapeDecision {
                term,
                name,
                location: None,
                decision: Decision::proved(Answer::No, used),
            });
        }
        empty
    }
}
