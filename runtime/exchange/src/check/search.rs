//! The search for rows that give nodes some needs. It works backwards, from the need to the triple that
//! gives it, and stops wherever the keys rule the rows out.

use super::instance::Instance;
use super::setting::{Dependency, Made, Setting};
use crate::Needs;
use crate::database::Table;
use crate::needs::{Demand, Role};

/// How many edges a role may travel along, in each round.
const DEPTHS: [usize; 7] = [0, 1, 2, 4, 8, 32, 256];

#[derive(Clone)]
pub struct Goal {
    pub demand: Demand,
    pub node: Made,
    /// The goals that it serves.
    pub trail: Vec<(Demand, Made)>,
}

#[derive(Clone, Default)]
pub struct State {
    pub instance: Instance,
    pub goals: Vec<Goal>,
    /// Two terms that must be able to differ.
    pub distinct: Option<[Made; 2]>,
}

impl State {
    /// Adds the rows of `dependency`, and gives its subject and object.
    pub fn apply(&mut self, dependency: &Dependency) -> [Made; 2] {
        let shift = self.instance.absorb(&dependency.body);
        [dependency.subject.shifted(shift), dependency.object.shifted(shift)]
    }

    /// Supposes that two terms of one constructor are one.
    pub fn identify(&mut self, a: &Made, b: &Made) -> Option<()> {
        a.arguments.iter().zip(&b.arguments).try_for_each(|(&a, &b)| self.instance.equate(a, b))
    }

    fn are_same(&self, a: &Made, b: &Made) -> bool {
        a.constructor == b.constructor
            && a.arguments.iter().zip(&b.arguments).all(|(&a, &b)| self.instance.are_equal(a, b))
    }
}

pub enum Outcome<T> {
    Found(T),
    Never,
    GaveUp,
}

pub struct Search<'a> {
    pub setting: &'a Setting<'a>,
    pub needs: &'a Needs<'a>,
    pub tables: &'a [Table],
    pub steps_left: usize,
}

impl Search<'_> {
    /// Offers `accept` each instance that meets the goals of `start`, until it takes one.
    pub fn run<T>(&mut self, start: &State, accept: &mut dyn FnMut(&Instance) -> Option<T>) -> Outcome<T> {
        for depth in DEPTHS {
            let mut is_cut = false;
            match self.explore(start.clone(), depth, &mut is_cut, accept) {
                Some(found) => return Outcome::Found(found),
                None if !is_cut => return Outcome::Never,
                None => {}
            }
        }
        Outcome::GaveUp
    }

    fn explore<T>(
        &mut self,
        mut state: State,
        depth: usize,
        is_cut: &mut bool,
        accept: &mut dyn FnMut(&Instance) -> Option<T>,
    ) -> Option<T> {
        *is_cut |= self.steps_left == 0;
        self.steps_left = self.steps_left.checked_sub(1)?;
        state.instance.chase(self.tables)?;
        if state.distinct.as_ref().is_some_and(|[a, b]| state.are_same(a, b)) {
            return None;
        }
        let Some(goal) = state.goals.pop() else { return accept(&state.instance) };
        // A derivation that needs its own conclusion has a shorter one.
        if goal.trail.iter().any(|(demand, node)| *demand == goal.demand && state.are_same(node, &goal.node))
        {
            return None;
        }
        let ways = self.ways(&goal);
        *is_cut |= goal.trail.len() >= depth && ways.iter().any(|(.., passed)| passed.is_some());
        ways.into_iter().filter(|(.., passed)| passed.is_none() || goal.trail.len() < depth).find_map(
            |(dependency, end, passed)| {
                let mut state = state.clone();
                let ends = state.apply(dependency);
                state.identify(&ends[end], &goal.node)?;
                let trail = || [&goal.trail[..], &[(goal.demand, goal.node.clone())]].concat();
                state.goals.extend(passed.map(|demand| Goal {
                    demand,
                    node: ends[0].clone(),
                    trail: trail(),
                }));
                self.explore(state, depth, is_cut, accept)
            },
        )
    }

    /// Each dependency whose triple can bring `goal` about, which of its ends is the goal's node, and what its
    /// subject must need for that.
    fn ways<'s>(&self, goal: &Goal) -> Vec<(&'s Dependency, usize, Option<Demand>)>
    where
        Self: 's,
    {
        let setting: &'s Setting<'s> = self.setting;
        let gives = |role: Role| self.needs.of(role).iter().any(|it| it.demand == goal.demand);
        let (mut direct, mut passed) = (Vec::new(), Vec::new());
        for dependency in &setting.dependencies {
            for (end, (role, node)) in Setting::given_roles(dependency).enumerate() {
                direct.extend(
                    (node.constructor == goal.node.constructor && gives(role))
                        .then_some((dependency, end, None)),
                );
            }
            if dependency.object.constructor == goal.node.constructor {
                let mut owners = setting.needs_of(dependency.subject.constructor, self.needs);
                owners.retain(|it| {
                    matches!(it.demand, Demand::Every(own, _) if own == dependency.predicate)
                        && it.value_role().is_some_and(gives)
                });
                let demands: indexmap::IndexSet<Demand> = owners.iter().map(|it| it.demand).collect();
                passed.extend(demands.into_iter().map(|demand| (dependency, 1, Some(demand))));
            }
        }
        [direct, passed].concat()
    }
}
