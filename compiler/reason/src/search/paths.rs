//! What a restriction on a path says about the path's parts.
//!
//! "Some value" reduces exactly. A count does not, since two routes may meet, so it gets bounds from both sides.

use lsh_rdf::Path;
use lsh_shacl::{Const, Form, Formula};

use super::lemmas::Restriction;
use super::{Label, Search};

/// How many ways of dividing a count between two parts of a path are stated, from each end.
const DIVISIONS: u64 = 3;

impl Search<'_> {
    pub(super) fn path_consequences(&mut self, restriction: Restriction) -> Vec<Formula> {
        let Restriction { literal, count, path, shape } = restriction;
        let holds = restriction.is_at_least();
        match self.logic.path(path).clone() {
            Path::Forward(_) | Path::Backward(_) if !holds => vec![],
            Path::Forward(predicate) => {
                let mut class = None;
                if predicate == self.rdf_type
                    && let Some(term) = self.logic.single(shape)
                {
                    class = Some(self.logic.class(term));
                }
                let mut found = vec![self.logic.some(path, Formula::TRUE)];
                found.extend(self.facts_of_subject());
                found.extend(class);
                found
            }
            Path::Backward(_) => vec![self.logic.some(path, Formula::TRUE)],
            Path::ZeroOrMore(step) if count == 1 => {
                let further = self.at_least(1, *step, literal.positive());
                vec![self.logic.or([shape, further]).signed(holds)]
            }
            _ if count == 1 => self.logic.expansion(literal).into_iter().collect(),
            compound if holds => {
                let mut found = vec![self.logic.some(path, shape)];
                found.extend(self.necessary(count, compound, shape));
                found
            }
            compound => {
                self.sufficient(count, compound, shape).into_iter().map(|condition| !condition).collect()
            }
        }
    }

    fn at_least(&mut self, count: u64, path: Path<Const>, shape: Formula) -> Formula {
        let path = self.logic.intern_path(path);
        self.logic.at_least(count, path, shape)
    }

    /// Formulas that hold wherever `path` has `count` values that meet `shape`.
    fn necessary(&mut self, count: u64, path: Path<Const>, shape: Formula) -> Vec<Formula> {
        let mut divisions: Vec<u64> =
            (1..=DIVISIONS.min(count)).flat_map(|part| [part, count + 1 - part]).collect();
        divisions.sort_unstable();
        divisions.dedup();
        let mut found = Vec::new();
        match path {
            Path::Sequence(mut steps) => {
                let first = steps.remove(0);
                let rest = Path::sequence(steps);
                // Either more than `few` first steps lead on, or one of those few has its share of the values.
                for few in divisions.into_iter().chain([count - 1]).filter(|&few| few < count) {
                    let leads_on = self.at_least(1, rest.clone(), shape);
                    let has_share = self.at_least(count.div_ceil(few), rest.clone(), shape);
                    let cases = [
                        self.at_least(few + 1, first.clone(), leads_on),
                        self.at_least(1, first.clone(), has_share),
                    ];
                    found.push(self.logic.or(cases));
                }
            }
            Path::Alternative(mut options) => {
                let first = options.remove(0);
                let rest = Path::alternative(options);
                for part in divisions {
                    let cases = [
                        self.at_least(part, first.clone(), shape),
                        self.at_least(count + 1 - part, rest.clone(), shape),
                    ];
                    found.push(self.logic.or(cases));
                }
            }
            Path::ZeroOrOne(inner) => found.extend(self.with_itself(count, *inner, shape)),
            Path::ZeroOrMore(inner) => found.extend(self.with_itself(count, Path::OneOrMore(inner), shape)),
            Path::OneOrMore(inner) => {
                let further = self.at_least(1, (*inner).clone(), Formula::TRUE);
                let cases =
                    [self.at_least(count, (*inner).clone(), shape), self.at_least(1, *inner, further)];
                found.push(self.logic.or(cases));
            }
            Path::Forward(_) | Path::Backward(_) => {}
        }
        found
    }

    /// The necessary conditions for a path whose values are the node itself and those of `others`.
    fn with_itself(&mut self, count: u64, others: Path<Const>, shape: Formula) -> [Formula; 2] {
        let all_others = self.at_least(count, others.clone(), shape);
        [self.at_least(count - 1, others, shape), self.logic.or([shape, all_others])]
    }

    /// Formulas each of which gives `path` at least `count` values that meet `shape`.
    fn sufficient(&mut self, count: u64, path: Path<Const>, shape: Formula) -> Vec<Formula> {
        match path {
            Path::Sequence(mut steps) => {
                let first = steps.remove(0);
                let rest = Path::sequence(steps);
                let mut found = Vec::new();
                if matches!(rest, Path::ZeroOrOne(_) | Path::ZeroOrMore(_)) {
                    found.push(self.at_least(count, first.clone(), shape));
                }
                let enough = self.at_least(count, rest, shape);
                found.push(self.at_least(1, first, enough));
                found
            }
            Path::Alternative(options) => {
                options.into_iter().map(|option| self.at_least(count, option, shape)).collect()
            }
            Path::ZeroOrOne(inner) => vec![self.at_least(count, *inner, shape)],
            Path::ZeroOrMore(inner) => vec![self.at_least(count, Path::OneOrMore(inner), shape)],
            Path::OneOrMore(inner) => {
                let enough = self.at_least(count, Path::ZeroOrMore(inner.clone()), shape);
                vec![self.at_least(count, (*inner).clone(), shape), self.at_least(1, *inner, enough)]
            }
            Path::Forward(_) | Path::Backward(_) => vec![],
        }
    }

    /// The goals of the closures in `label` that it puts off to a later node.
    pub(super) fn postponed_goals(&self, label: &Label) -> Vec<Formula> {
        let mut goals = Vec::new();
        for &literal in label {
            if let Form::AtLeast(1, path, goal) = *self.logic.form(literal)
                && !literal.is_negated()
                && matches!(self.logic.path(path), Path::ZeroOrMore(_))
                && !label.contains(&goal)
            {
                goals.push(goal);
            }
        }
        goals
    }
}
