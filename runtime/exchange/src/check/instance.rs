//! A database whose values are variables, and the equalities that its keys force among them.
//!
//! Variables that are equal form a class of a union-find, and what is known about the value is kept once for the
//! class, at its lowest variable. An instance is cloned at each step of the search, and grows by absorbing others.

use petgraph::unionfind::UnionFind;

use crate::database::Table;

/// An unknown value. It stands for a lexical form, so it can be in columns of different types.
pub type Variable = usize;

/// What is known about the value of a variable.
#[derive(Clone, Debug, Default)]
pub struct ValueFacts {
    pub constant: Option<String>,
    pub is_not_null: bool,
    /// Whether the value is used as a whole IRI.
    pub is_iri: bool,
}

/// Two different constants would have to be equal.
pub struct Conflict;

/// A row of variables.
#[derive(Clone, Debug)]
pub struct Atom {
    pub table: usize,
    /// A variable for each column of the table.
    pub variables: Vec<Variable>,
}

#[derive(Clone, Debug, Default)]
pub struct Instance {
    classes: UnionFind<Variable>,
    /// For each root of the union-find, the lowest variable of its class. Examples depend on this choice, which
    /// is stable where the root is not.
    lowest: Vec<Variable>,
    facts: Vec<ValueFacts>,
    pub atoms: Vec<Atom>,
}

impl Instance {
    pub fn fresh_variable(&mut self) -> Variable {
        let variable = self.classes.new_set();
        self.lowest.push(variable);
        self.facts.push(ValueFacts::default());
        variable
    }

    /// Adds a row of fresh variables to `table`, and returns them.
    pub fn add_atom(&mut self, table: usize, tables: &[Table]) -> Vec<Variable> {
        let variables: Vec<Variable> =
            tables[table].attributes.iter().map(|_| self.fresh_variable()).collect();
        self.atoms.push(Atom { table, variables: variables.clone() });
        variables
    }

    /// Adds a copy of `other`. Returns the offset that was added to each of its variables.
    pub fn absorb(&mut self, other: &Instance) -> usize {
        let offset = self.facts.len();
        for (variable, facts) in other.facts.iter().enumerate() {
            let copy = self.fresh_variable();
            self.facts[copy] = facts.clone();
            self.union(other.representative(variable) + offset, copy);
        }
        for atom in &other.atoms {
            let variables = atom.variables.iter().map(|variable| variable + offset).collect();
            self.atoms.push(Atom { table: atom.table, variables });
        }
        offset
    }

    /// The lowest variable that is equal to `variable`.
    pub fn representative(&self, variable: Variable) -> Variable {
        self.lowest[self.classes.find(variable)]
    }

    /// Joins the class of `other` to the one that `kept` represents.
    fn union(&mut self, kept: Variable, other: Variable) {
        self.classes.union(kept, other);
        self.lowest[self.classes.find(kept)] = kept;
    }

    pub fn facts(&self, variable: Variable) -> &ValueFacts {
        &self.facts[self.representative(variable)]
    }

    pub fn facts_mut(&mut self, variable: Variable) -> &mut ValueFacts {
        let representative = self.representative(variable);
        &mut self.facts[representative]
    }

    /// Whether the two variables are known to have the same value.
    pub fn are_equal(&self, a: Variable, b: Variable) -> bool {
        let a = self.representative(a);
        let b = self.representative(b);
        let constant = &self.facts[a].constant;
        a == b || (constant.is_some() && *constant == self.facts[b].constant)
    }

    /// Makes the two variables one, whose value may still be NULL.
    fn merge(&mut self, a: Variable, b: Variable) -> Result<(), Conflict> {
        let a = self.representative(a);
        let b = self.representative(b);
        if a == b {
            return Ok(());
        }
        let (kept, dropped) = if a < b { (a, b) } else { (b, a) };
        self.union(kept, dropped);
        let added = std::mem::take(&mut self.facts[dropped]);
        let facts = &mut self.facts[kept];
        facts.is_not_null |= added.is_not_null;
        facts.is_iri |= added.is_iri;
        if facts.constant.is_none() {
            facts.constant = added.constant;
        } else if added.constant.is_some() && added.constant != facts.constant {
            return Err(Conflict);
        }
        Ok(())
    }

    /// Assumes that SQL finds the two variables equal, which also means that neither is NULL.
    pub fn equate(&mut self, a: Variable, b: Variable) -> Result<(), Conflict> {
        self.facts_mut(a).is_not_null = true;
        self.merge(a, b)
    }

    /// Assumes that `variable` has the value `constant`.
    pub fn assign(&mut self, variable: Variable, constant: String) -> Result<(), Conflict> {
        let holder = self.fresh_variable();
        self.facts[holder].constant = Some(constant);
        self.equate(variable, holder)
    }

    /// Chases the keys: any two rows that agree on a key become one row.
    pub fn enforce_keys(&mut self, tables: &[Table]) -> Result<(), Conflict> {
        while let Some((first, second)) = self.find_key_violation(tables) {
            let duplicate = self.atoms.remove(second);
            for (column, &variable) in duplicate.variables.iter().enumerate() {
                self.merge(self.atoms[first].variables[column], variable)?;
            }
        }
        Ok(())
    }

    /// The positions of two rows that agree on a key, the earlier one first.
    fn find_key_violation(&self, tables: &[Table]) -> Option<(usize, usize)> {
        for (second, later) in self.atoms.iter().enumerate() {
            for (first, earlier) in self.atoms[..second].iter().enumerate() {
                let agree =
                    |&column: &usize| self.are_equal(earlier.variables[column], later.variables[column]);
                if earlier.table == later.table
                    && tables[later.table].keys.iter().any(|key| key.iter().all(agree))
                {
                    return Some((first, second));
                }
            }
        }
        None
    }
}
