//! Searches for rows that make given requirements apply to given nodes.
//!
//! The search works backwards. A goal is met by a dependency whose triple gives the node a suitable type. Either
//! a target gives that type outright, or the type propagates from the triple's subject, which becomes a new goal.
//! Each step adds the dependency's rows to the instance, and a branch ends when the keys rule those rows out.
//! The search deepens iteratively, so that it finds small examples first.

use std::ops::ControlFlow;

use indexmap::IndexSet;
use lsh_reason::StepBudget;

use super::instance::{Conflict, Instance};
use super::setting::{Dependency, End, Setting, SkolemTerm};
use crate::ShapeSchema;
use crate::database::Table;
use crate::schema::{NodeType, Requirement};

/// How many edges a type may propagate along, in each round of the search.
const DEPTHS: [usize; 7] = [0, 1, 2, 4, 8, 32, 256];

/// The goal that `requirement` applies to `node`.
#[derive(Clone)]
struct Goal {
    requirement: Requirement,
    node: SkolemTerm,
    /// The goals that this one was set for, starting from the outermost.
    ancestors: Vec<(Requirement, SkolemTerm)>,
}

#[derive(Clone, Default)]
pub struct SearchState {
    pub instance: Instance,
    goals: Vec<Goal>,
    /// Two terms that must be able to differ.
    pub distinct: Option<[SkolemTerm; 2]>,
}

/// The ends of a triple that the rows of an instance export.
pub struct ExportedTriple {
    pub subject: SkolemTerm,
    pub object: SkolemTerm,
}

impl SearchState {
    pub fn add_goal(&mut self, requirement: Requirement, node: &SkolemTerm) {
        self.goals.push(Goal { requirement, node: node.clone(), ancestors: Vec::new() });
    }

    /// Adds a fresh copy of the rows of `dependency`.
    pub fn apply(&mut self, dependency: &Dependency) -> ExportedTriple {
        let offset = self.instance.absorb(&dependency.body);
        ExportedTriple {
            subject: dependency.subject.shifted(offset),
            object: dependency.object.shifted(offset),
        }
    }

    /// Assumes that two terms with the same constructor are equal.
    pub fn unify(&mut self, left: &SkolemTerm, right: &SkolemTerm) -> Result<(), Conflict> {
        for (&a, &b) in left.arguments.iter().zip(&right.arguments) {
            self.instance.equate(a, b)?;
        }
        Ok(())
    }

    fn are_equal(&self, left: &SkolemTerm, right: &SkolemTerm) -> bool {
        left.constructor == right.constructor
            && left.arguments.iter().zip(&right.arguments).all(|(&a, &b)| self.instance.are_equal(a, b))
    }

    /// Whether `goal` repeats one of its ancestors. Such a derivation has a shorter one, and need not be tried.
    fn is_circular(&self, goal: &Goal) -> bool {
        let mut ancestors = goal.ancestors.iter();
        ancestors
            .any(|(requirement, node)| *requirement == goal.requirement && self.are_equal(node, &goal.node))
    }

    /// The state in which `inference` has met `goal`.
    fn after(&self, inference: &Inference<'_>, goal: &Goal) -> Result<Self, Conflict> {
        let mut state = self.clone();
        let triple = state.apply(inference.dependency);
        match inference.end {
            End::Subject => state.unify(&triple.subject, &goal.node)?,
            End::Object => state.unify(&triple.object, &goal.node)?,
        }
        if let Some(requirement) = inference.premise {
            let mut ancestors = goal.ancestors.clone();
            ancestors.push((goal.requirement, goal.node.clone()));
            state.goals.push(Goal { requirement, node: triple.subject, ancestors });
        }
        Ok(state)
    }
}

/// One way to meet a goal.
struct Inference<'a> {
    dependency: &'a Dependency,
    /// The end of the dependency's triple that is the goal's node.
    end: End,
    /// The requirement that must apply to the triple's subject, if the type propagates from there.
    premise: Option<Requirement>,
}

pub enum SearchOutcome {
    /// The visitor has stopped the search.
    Stopped,
    /// The visitor has seen every instance that meets the goals.
    Exhausted,
    /// The search has run out of steps or of depth.
    GaveUp,
}

pub type Visitor<'a> = &'a mut dyn FnMut(&Instance) -> ControlFlow<()>;

pub struct Search<'a> {
    setting: &'a Setting<'a>,
    schema: &'a ShapeSchema<'a>,
    tables: &'a [Table],
    /// The steps that are left for all runs together.
    budget: StepBudget,
    /// Whether the current round has left out a branch, for lack of steps or of depth.
    is_incomplete: bool,
}

impl<'a> Search<'a> {
    pub fn new(
        setting: &'a Setting<'a>,
        schema: &'a ShapeSchema<'a>,
        tables: &'a [Table],
        budget: StepBudget,
    ) -> Self {
        Self { setting, schema, tables, budget, is_incomplete: false }
    }

    /// Gives `visit` each instance that meets the goals of `start`, until it breaks.
    pub fn run(&mut self, start: &SearchState, visit: Visitor<'_>) -> SearchOutcome {
        for max_depth in DEPTHS {
            self.is_incomplete = false;
            if self.explore(start.clone(), max_depth, visit).is_break() {
                return SearchOutcome::Stopped;
            }
            if !self.is_incomplete {
                return SearchOutcome::Exhausted;
            }
        }
        SearchOutcome::GaveUp
    }

    fn explore(&mut self, mut state: SearchState, max_depth: usize, visit: Visitor<'_>) -> ControlFlow<()> {
        const BACKTRACK: ControlFlow<()> = ControlFlow::Continue(());
        if self.budget.spend(1).is_err() {
            self.is_incomplete = true;
            return BACKTRACK;
        }
        if state.instance.enforce_keys(self.tables).is_err() {
            return BACKTRACK;
        }
        if let Some([first, second]) = &state.distinct
            && state.are_equal(first, second)
        {
            return BACKTRACK;
        }
        let Some(goal) = state.goals.pop() else { return visit(&state.instance) };
        if state.is_circular(&goal) {
            return BACKTRACK;
        }
        for inference in self.inferences(&goal) {
            if inference.premise.is_some() && goal.ancestors.len() >= max_depth {
                self.is_incomplete = true;
            } else if let Ok(next) = state.after(&inference, &goal) {
                self.explore(next, max_depth, visit)?;
            }
        }
        BACKTRACK
    }

    /// The ways to meet `goal`. Those without a premise come first.
    fn inferences(&self, goal: &Goal) -> Vec<Inference<'a>> {
        let meets_goal = |node_type: NodeType| {
            let constraints = self.schema.constraints_of(node_type);
            constraints.iter().any(|constraint| constraint.requirement == goal.requirement)
        };
        let mut inferences = Vec::new();
        for dependency in &self.setting.dependencies {
            for end in [End::Subject, End::Object] {
                if dependency.term(end).constructor == goal.node.constructor
                    && meets_goal(dependency.type_of(end))
                {
                    inferences.push(Inference { dependency, end, premise: None });
                }
            }
        }
        for dependency in &self.setting.dependencies {
            if dependency.object.constructor != goal.node.constructor {
                continue;
            }
            let mut premises = IndexSet::new();
            for constraint in self.setting.possible_constraints(dependency.subject.constructor, self.schema) {
                if constraint.value_type_along(dependency.predicate).is_some_and(meets_goal) {
                    premises.insert(constraint.requirement);
                }
            }
            for premise in premises {
                inferences.push(Inference { dependency, end: End::Object, premise: Some(premise) });
            }
        }
        inferences
    }
}
