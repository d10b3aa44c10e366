//! Many questions about the same shapes, for messages and listings.
//!
//! Most such questions have the answer no, and a failed proof is costly: it has to describe a node and all that the
//! node leads to. A survey does that once for each shape, and keeps the description. What the described node
//! lacks does not follow from the shape, so only the rest is put to the search, which all questions share.
//!
//! A yes is proved, but its axioms are not recorded, and a no is a little less sure than a failed
//! [`Reasoner::prove`]. So no type may depend on a survey.

use lsh_rdf::Path;
use lsh_rdf::vocab::rdf;
use lsh_shacl::{Const, Form, Formula, Logic, Theory};
use rustc_hash::FxHashMap;

use crate::search::{FrameId, Label, Outcome, Search};
use crate::values::Room;
use crate::{Reasoner, reroot, values};

pub struct Survey<'a> {
    search: Search<'a>,
    pub(crate) theory: &'a Theory,
    samples: FxHashMap<Formula, Sample>,
}

/// What the search made of one shape.
#[derive(Clone, Copy)]
enum Sample {
    /// A node that meets the shape, and little else.
    Node(FrameId),
    Impossible,
    OutOfSteps,
}

impl Reasoner<'_> {
    pub fn survey(&mut self) -> Survey<'_> {
        let (logic, assumptions) = self.split(None);
        Survey {
            search: Search::new(logic, assumptions, &[]),
            theory: assumptions.theory,
            samples: FxHashMap::default(),
        }
    }
}

impl Survey<'_> {
    pub fn logic(&mut self) -> &mut Logic {
        self.search.logic_mut()
    }

    /// Whether every node that meets `sub` is found to meet `sup`.
    pub fn implies(&mut self, sub: Formula, sup: Formula) -> bool {
        if sub == sup || sup == Formula::TRUE {
            return true;
        }
        match self.sample(sub) {
            Sample::Impossible => return true,
            Sample::Node(frame) if self.can_fail(self.search.label_of(frame), sup) => return false,
            Sample::Node(_) | Sample::OutOfSteps => {}
        }
        if self.refutes(&[sub, !sup]) {
            return true;
        }
        let Some(cases) = reroot::cases(self.search.logic_mut(), self.theory, sub, sup) else { return false };
        cases.iter().all(|goals| goals.iter().any(|goal| self.refutes(goal)))
    }

    /// What the search has said of one node of `shape`. Whatever `shape` is found to imply outright is among it.
    pub(crate) fn facts(&mut self, shape: Formula) -> Vec<Formula> {
        match self.sample(shape) {
            Sample::Node(frame) => self.search.label_of(frame).iter().copied().collect(),
            Sample::Impossible | Sample::OutOfSteps => self.logic().conjuncts(shape),
        }
    }

    fn refutes(&mut self, goal: &[Formula]) -> bool {
        matches!(self.search.run_again(goal), Outcome::Refuted(_))
    }

    fn sample(&mut self, shape: Formula) -> Sample {
        *self.samples.entry(shape).or_insert_with(|| match self.search.run_again(&[shape]) {
            Outcome::Open(roots) => Sample::Node(roots[0]),
            Outcome::Refuted(_) => Sample::Impossible,
            Outcome::OutOfSteps => Sample::OutOfSteps,
        })
    }

    /// Whether it is plain that a node with `label` need not meet `shape`.
    fn can_fail(&self, label: &Label, shape: Formula) -> bool {
        if label.contains(&shape) {
            return false;
        }
        if label.contains(&!shape) {
            return true;
        }
        let logic = self.search.logic();
        let is_positive = !shape.is_negated();
        match *logic.form(shape) {
            Form::Class(_) => is_positive,
            Form::Test(_) | Form::OneOf(_) => self.can_pass(label, &[!shape]),
            Form::And(ref parts) if is_positive => parts.iter().any(|&part| self.can_fail(label, part)),
            Form::And(ref parts) if parts.iter().all(|&part| values::is_about_value(logic, part)) => {
                self.can_pass(label, parts)
            }
            Form::AtLeast(_, path, _) => match *logic.path(path) {
                Path::Forward(predicate) | Path::Backward(predicate) => !self.speaks_of(label, predicate),
                _ => false,
            },
            _ => false,
        }
    }

    /// Whether some term may pass `tests` and those of `label`.
    fn can_pass(&self, label: &Label, tests: &[Formula]) -> bool {
        let logic = self.search.logic();
        values::room(logic, &values::tests_in(logic, label.iter().chain(tests))) != Room::None
    }

    /// Whether anything could give a node with `label` a triple of `predicate`, or keep it from having one.
    fn speaks_of(&self, label: &Label, predicate: Const) -> bool {
        let logic = self.search.logic();
        if self.theory.targets_predicate(predicate) || logic.term(predicate) == rdf::TYPE.into() {
            return true;
        }
        label.iter().any(|&literal| match *logic.form(literal) {
            Form::AtLeast(_, path, _) => match logic.path(path) {
                Path::Forward(own) | Path::Backward(own) => *own == predicate,
                compound => compound.predicates().contains(&predicate),
            },
            Form::Closed(_) | Form::Pair(..) | Form::Related(..) => true,
            _ => false,
        })
    }
}
