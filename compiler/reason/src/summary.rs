//! An inferred shape in the words that a person would use: its datatype or its classes.

use lsh_shacl::logic::{Base, Test};
use lsh_shacl::{Const, Form, Formula};
use rustc_hash::FxHashSet;

use crate::{Reasoner, Survey};

const MAX_CANDIDATES: usize = 96;
const MAX_ALTERNATIVES: usize = 4;

impl Reasoner<'_> {
    /// A short shape that contains `shape`. The result is only for display, so the axioms behind it are not recorded.
    pub fn summarize(&mut self, shape: Formula) -> Formula {
        self.survey().summarize(shape)
    }
}

impl Survey<'_> {
    /// Like [`Reasoner::summarize`].
    pub fn summarize(&mut self, shape: Formula) -> Formula {
        let logic = self.logic();
        let is_constant = match logic.form(shape) {
            Form::OneOf(members) => {
                members.len() <= MAX_ALTERNATIVES && logic.term(members[0]).is_named_node()
            }
            _ => false,
        };
        if shape == Formula::FALSE || logic.has_name(shape) || is_constant {
            return shape;
        }
        let mut bases = Base::ALL.map(|base| (base, logic.base(base))).into_iter();
        let (base, base_shape) =
            bases.find(|&(_, base)| self.implies(shape, base)).expect("the last base type has every node");
        if !base.datatypes().is_empty() {
            return base_shape;
        }
        let supertypes = self.narrowest_supertypes(shape);
        if !supertypes.is_empty() {
            return self.logic().and(supertypes);
        }
        let mut summaries = Vec::new();
        for alternative in self.alternatives(shape) {
            summaries.push(self.summarize(alternative));
        }
        if summaries.is_empty() || summaries.contains(&Formula::TRUE) {
            return base_shape;
        }
        self.logic().or(summaries)
    }

    /// The candidates that provably contain `shape`, without those that follow from another.
    fn narrowest_supertypes(&mut self, shape: Formula) -> Vec<Formula> {
        let mut proved = self.candidates(shape);
        proved.retain(|&candidate| self.implies(shape, candidate));
        // The hierarchy settles most pairs without a search.
        for is_within in [Self::is_subclass, Self::implies] {
            for index in (0..proved.len()).rev() {
                let candidate = proved.remove(index);
                if !proved.iter().any(|&other| is_within(self, other, candidate)) {
                    proved.insert(index, candidate);
                }
            }
        }
        proved
    }

    fn is_subclass(&mut self, sub: Formula, sup: Formula) -> bool {
        let logic = &*self.logic();
        let (&Form::Class(sub), &Form::Class(sup)) = (logic.form(sub), logic.form(sup)) else { return false };
        let mut seen = FxHashSet::default();
        let mut pending: Vec<Const> = vec![sub];
        while let Some(class) = pending.pop() {
            if seen.insert(class) {
                pending.extend(self.theory.direct_superclasses(class));
            }
        }
        seen.contains(&sup)
    }

    /// The alternatives of the first short union among the conjuncts of `shape`, if there is one.
    fn alternatives(&mut self, shape: Formula) -> Vec<Formula> {
        let logic = self.logic();
        for conjunct in logic.conjuncts(shape) {
            if let Form::And(parts) = logic.form(conjunct)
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
        let mut found = self.facts(shape);
        let logic = self.logic();
        found.retain(|&candidate| match logic.form(candidate) {
            Form::Class(_) | Form::Test(Test::Datatype(_)) => !candidate.is_negated(),
            _ => logic.has_name(candidate) && logic.as_base(candidate).is_none(),
        });
        found.sort_by_key(|&candidate| (!matches!(logic.form(candidate), Form::Class(_)), candidate));
        found.truncate(MAX_CANDIDATES);
        found
    }
}
