//! Recursive shapes: groups of definitions that mean their greatest fixpoint.

use rustc_hash::FxHashMap;

use super::{Form, Formula, Logic};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DefinitionId(u32);

#[derive(Clone, Debug)]
pub struct Definition {
    pub body: Formula,
    /// The first of the definitions that lie on a cycle with this one.
    pub group: DefinitionId,
    /// This is false when the cycle passes through negation. Then nothing follows from the definition.
    pub is_stratified: bool,
}

impl Logic {
    /// Makes `size` mutually recursive definitions, each to be given its body by [`Logic::define`].
    pub fn declare_group(&mut self, size: usize, is_stratified: bool) -> Vec<Formula> {
        let group = DefinitionId(self.definitions.len() as u32);
        self.definitions
            .extend(std::iter::repeat_n(Definition { body: Formula::TRUE, group, is_stratified }, size));
        self.group_names(group, size)
    }

    fn group_names(&mut self, group: DefinitionId, size: usize) -> Vec<Formula> {
        (0..size as u32).map(|offset| self.intern(Form::Recursive(DefinitionId(group.0 + offset)))).collect()
    }

    /// Gives `name`, which must come from [`Logic::declare_group`], its body.
    pub fn define(&mut self, name: Formula, body: Formula) {
        let Form::Recursive(definition) = *self.form(name) else {
            unreachable!("only a declared recursive shape is given a body")
        };
        self.definitions[definition.0 as usize].body = body;
        self.summaries[name.index()].height = self.summaries[body.index()].height + 1;
    }

    pub fn definition(&self, definition: DefinitionId) -> &Definition {
        &self.definitions[definition.0 as usize]
    }

    /// The definition that `formula` names, if it is a recursive shape.
    pub fn definition_of(&self, formula: Formula) -> Option<&Definition> {
        if let Form::Recursive(definition) = self.form(formula) {
            Some(self.definition(*definition))
        } else {
            None
        }
    }

    /// An earlier group with the same definitions as `names`, as when two files share a recursive shape.
    pub(crate) fn equal_group(&mut self, names: &[Formula]) -> Option<Vec<Formula>> {
        let own = self.definition_of(*names.first()?)?.clone();
        let earlier: Vec<Definition> = self.definitions[..own.group.0 as usize].to_vec();
        for group in earlier.chunk_by(|a, b| a.group == b.group) {
            if group.len() != names.len() || group[0].is_stratified != own.is_stratified {
                continue;
            }
            let earlier_names = self.group_names(group[0].group, group.len());
            let mut renaming = names.iter().copied().zip(earlier_names.iter().copied()).collect();
            let is_equal = names.iter().zip(group).all(|(&name, other)| {
                let body = self.definition_of(name).expect("a group consists of recursive shapes").body;
                self.substitute(body, &mut renaming) == other.body
            });
            if is_equal {
                return Some(earlier_names);
            }
        }
        None
    }

    /// `formula` with recursive shapes replaced. The map, whose keys have no sign, also serves as the memo.
    pub fn substitute(&mut self, formula: Formula, replaced: &mut FxHashMap<Formula, Formula>) -> Formula {
        if !self.mentions_recursion(formula) {
            return formula;
        }
        if let Some(known) = replaced.get(&formula.positive()) {
            return known.signed(!formula.is_negated());
        }
        let mut parts = self.parts(formula).to_vec();
        for part in &mut parts {
            *part = self.substitute(*part, replaced);
        }
        let result = match self.form(formula).clone() {
            Form::And(_) if parts.len() == 1 => self.enclosed(parts[0]),
            Form::And(_) => self.and(parts),
            Form::AtLeast(count, path, _) => self.at_least(count, path, parts[0]),
            Form::Related(relation, _) => self.related(relation, parts[0]),
            Form::Given(axioms, _) => self.given(&axioms, parts[0]),
            _ => formula.positive(),
        };
        replaced.insert(formula.positive(), result);
        result.signed(!formula.is_negated())
    }
}
