//! An inferred shape in the words that a person would use: its datatype or its classes.

use lsh_shacl::logic::{Base, Test};
use lsh_shacl::{Form, Formula};

use crate::Reasoner;
use crate::search::{Scope, Search};

/// Candidates are taken from this many frames of the search.
const MAX_FRAMES: usize = 24;
const MAX_CANDIDATES: usize = 96;
const MAX_ALTERNATIVES: usize = 4;

impl Reasoner<'_> {
    /// A short shape that contains `shape`. The result is only for display, so the axioms behind it are not recorded.
    pub fn summarize(&mut self, shape: Formula) -> Formula {
        let is_constant = match self.logic.form(shape) {
            Form::OneOf(members) => {
                members.len() <= MAX_ALTERNATIVES && self.logic.term(members[0]).is_named_node()
            }
            _ => false,
        };
        if shape == Formula::FALSE || self.logic.has_name(shape) || is_constant {
            return shape;
        }
        let base = Base::ALL
            .into_iter()
            .find(|&base| self.prove(shape, self.logic.base(base)).is_some())
            .unwrap_or(Base::Node);
        if !base.datatypes().is_empty() {
            return self.logic.base(base);
        }
        let supertypes = self.narrowest_supertypes(shape);
        if !supertypes.is_empty() {
            return self.logic.and(supertypes);
        }
        let mut summaries = Vec::new();
        for alternative in self.alternatives(shape) {
            summaries.push(self.summarize(alternative));
        }
        if summaries.is_empty() || summaries.contains(&Formula::TRUE) {
            return self.logic.base(base);
        }
        self.logic.or(summaries)
    }

    /// The candidates that provably contain `shape`, without those that follow from another.
    fn narrowest_supertypes(&mut self, shape: Formula) -> Vec<Formula> {
        let mut proved = self.candidates(shape);
        proved.retain(|&candidate| self.prove(shape, candidate).is_some());
        for index in (0..proved.len()).rev() {
            let candidate = proved.remove(index);
            let is_implied = proved.iter().any(|&other| self.prove(other, candidate).is_some());
            if !is_implied {
                proved.insert(index, candidate);
            }
        }
        proved
    }

    /// The alternatives of the first short union among the conjuncts of `shape`, if there is one.
    fn alternatives(&self, shape: Formula) -> Vec<Formula> {
        for conjunct in self.logic.conjuncts(shape) {
            if let Form::And(parts) = self.logic.form(conjunct)
                && conjunct.is_negated()
                && parts.len() <= MAX_ALTERNATIVES
            {
                return parts.iter().map(|&part| !part).collect();
            }
        }
        Vec::new()
    }

    /// The classes, datatypes and named shapes that the search gives a node of `shape`.
    fn candidates(&mut self, shape: Formula) -> Vec<Formula> {
        let (logic, assumptions) = self.split(None);
        let mut search = Search::new(logic, assumptions, &[]);
        search.run(&[shape], Scope::GoalOnly);
        let (frames, _) = search.finish();
        let mut found = Vec::new();
        // The first frame is the node's own; the next ones are its neighbours, which say what their values are.
        for (index, frame) in frames.iter().take(MAX_FRAMES).enumerate() {
            for &literal in &frame.label {
                if index == 0 {
                    found.push(literal);
                } else if let Form::AtLeast(1, _, excluded) = *self.logic.form(literal)
                    && literal.is_negated()
                {
                    found.push(!excluded);
                }
            }
        }
        found.retain(|&candidate| match self.logic.form(candidate) {
            Form::Class(_) | Form::Test(Test::Datatype(_)) => !candidate.is_negated(),
            _ => self.logic.has_name(candidate) && self.logic.as_base(candidate).is_none(),
        });
        found.sort_by_key(|&candidate| (!matches!(self.logic.form(candidate), Form::Class(_)), candidate));
        found.dedup();
        found.truncate(MAX_CANDIDATES);
        found
    }
}
