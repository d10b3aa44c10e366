//! An inferred shape in the words that a person would use: its datatype or its classes.

use lsh_shacl::logic::{Base, Test};
use lsh_shacl::{Form, Formula};

use crate::Reasoner;
use crate::search::Search;

const MAX_CANDIDATES: usize = 24;
const MAX_ALTERNATIVES: usize = 4;

impl Reasoner<'_> {
    /// A short shape that contains `shape`. It is for showing, and so relies on nothing.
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
        let mut proved: Vec<Formula> =
            self.candidates(shape).into_iter().filter(|&it| self.prove(shape, it).is_some()).collect();
        for at in (0..proved.len()).rev() {
            let candidate = proved.remove(at);
            if !proved.clone().into_iter().any(|other| self.prove(other, candidate).is_some()) {
                proved.insert(at, candidate);
            }
        }
        if !proved.is_empty() {
            return self.logic.and(proved);
        }
        let is_union = |it: &Formula| {
            it.is_negated()
                && matches!(self.logic.form(*it), Form::And(parts) if parts.len() <= MAX_ALTERNATIVES)
        };
        let options = self
            .logic
            .conjuncts(shape)
            .into_iter()
            .find(is_union)
            .map(|union| self.logic.parts(union).to_vec())
            .unwrap_or_default();
        let options: Vec<Formula> = options.into_iter().map(|option| self.summarize(!option)).collect();
        if options.is_empty() || options.contains(&Formula::TRUE) {
            self.logic.base(base)
        } else {
            self.logic.or(options)
        }
    }

    /// The classes, datatypes and named shapes that the search gives a node of `shape`.
    fn candidates(&mut self, shape: Formula) -> Vec<Formula> {
        let (logic, assumptions) = self.split(None);
        let mut search = Search::new(logic, assumptions, &[]);
        search.run(&[shape], false);
        let (frames, _) = search.finish();
        let mut found = Vec::new();
        // The first frame is the node's own; the next ones are its neighbours, which say what their values are.
        for (at, frame) in frames.iter().take(MAX_CANDIDATES).enumerate() {
            for &literal in &frame.label {
                found.push(match *self.logic.form(literal) {
                    Form::AtLeast(1, _, outside) if literal.is_negated() && at > 0 => !outside,
                    _ if at == 0 => literal,
                    _ => continue,
                });
            }
        }
        found.retain(|&it| match self.logic.form(it) {
            Form::Class(_) | Form::Test(Test::Datatype(_)) => !it.is_negated(),
            _ => self.logic.has_name(it) && self.logic.as_base(it).is_none(),
        });
        found.sort_by_key(|&it| (!matches!(self.logic.form(it), Form::Class(_)), it));
        found.dedup();
        found.truncate(4 * MAX_CANDIDATES);
        found
    }
}
