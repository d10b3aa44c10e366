//! Properties that share no value add up along an alternative path.

use lsh_rdf::Path;
use lsh_shacl::logic::Pair;
use lsh_shacl::{Const, Form, Formula};

use super::lemmas::{Lemma, Restriction};
use super::{Label, Search};

impl Search<'_> {
    /// For each upper bound on an alternative: what one option has of the values leaves less room for the options
    /// that `label` makes disjoint from it.
    pub(super) fn disjointness_lemmas(&mut self, label: &Label, restrictions: &[Restriction]) -> Vec<Lemma> {
        let mut lemmas = Vec::new();
        for bound in restrictions.iter().filter(|bound| !bound.is_at_least() && bound.count > 1) {
            let Path::Alternative(options) = self.logic.path(bound.path).clone() else { continue };
            for own in restrictions.iter().filter(|own| own.is_at_least() && own.count < bound.count) {
                let own_path = self.logic.path(own.path);
                if !options.contains(own_path) {
                    continue;
                }
                let mut premises = vec![bound.literal];
                let mut others = Vec::new();
                for option in &options {
                    if let Some(disjointness) = self.disjointness(label, own_path, option) {
                        premises.push(disjointness);
                        others.push(option.clone());
                    }
                }
                if others.is_empty() {
                    continue;
                }
                let others = self.logic.intern_path(Path::alternative(others));
                let too_many = [
                    self.logic.at_least(own.count, own.path, bound.shape),
                    self.logic.at_least(bound.count - own.count, others, bound.shape),
                ];
                lemmas.push(Lemma::new(premises, !self.logic.and(too_many)));
            }
        }
        lemmas
    }

    /// The literal of `label` by which the two paths share no value.
    fn disjointness(&self, label: &Label, one: &Path<Const>, other: &Path<Const>) -> Option<Formula> {
        label.iter().copied().find(|&literal| match *self.logic.form(literal) {
            Form::Pair(Pair::Disjoint, left, right) if !literal.is_negated() && one != other => {
                let sides = [self.logic.path(left), self.logic.path(right)];
                sides == [one, other] || sides == [other, one]
            }
            _ => false,
        })
    }
}
