//! Turns an instance into a legal database, by adding the rows that its foreign keys refer to, and by giving each
//! variable a value.

use rustc_hash::FxHashMap;

use super::instance::{Atom, Instance, Variable};
use super::sql::Catalogue;
use crate::database::{Attribute, NaturalType, Table, Tuple};
use crate::mapping::JoinCondition;

/// A parent row can need a parent in turn, so their number must be bounded.
const MAX_PARENTS: usize = 50;
/// Once a table that refers to itself has more rows than this, a row may be its own parent.
const MAX_ROWS_WITH_OTHER_PARENTS: usize = 2;

/// A foreign key whose tables and columns are given by position.
struct ResolvedForeignKey {
    child: usize,
    parent: usize,
    columns: Vec<JoinCondition<usize>>,
}

/// The tables that the mapping reads and those that they refer to, with their foreign keys.
pub struct RelationalSchema {
    pub tables: Vec<Table>,
    foreign_keys: Vec<ResolvedForeignKey>,
}

/// What to write into a text column. A column that is exported with a numeric datatype needs digits.
#[derive(Clone, Copy, PartialEq)]
pub enum TextStyle {
    Letters,
    Digits,
}

impl RelationalSchema {
    /// Takes the tables out of `catalogue`, after looking up the parents of their foreign keys.
    pub fn new(catalogue: &mut Catalogue<'_>) -> Self {
        let mut foreign_keys = Vec::new();
        let mut child = 0;
        while child < catalogue.tables.len() {
            for key in catalogue.tables[child].foreign_keys.clone() {
                let Ok(parent) = catalogue.look_up(&key.parent) else { continue };
                let parent_table = &catalogue.tables[parent];
                let mut parent_columns: Vec<usize> =
                    key.parent_columns.iter().filter_map(|name| parent_table.position(name)).collect();
                if parent_columns.is_empty() {
                    parent_columns = parent_table.keys.first().cloned().unwrap_or_default();
                }
                let pairs = key.columns.into_iter().zip(parent_columns);
                let columns = pairs.map(|(child, parent)| JoinCondition { child, parent }).collect();
                foreign_keys.push(ResolvedForeignKey { child, parent, columns });
            }
            child += 1;
        }
        Self { tables: std::mem::take(&mut catalogue.tables), foreign_keys }
    }

    /// Adds a parent for each row that needs one. Gives `None` if the keys forbid that, or if it does not end.
    pub fn with_parents(&self, mut instance: Instance) -> Option<Instance> {
        for _ in 0..MAX_PARENTS {
            self.mark_required_columns(&mut instance);
            let Some((key, orphan)) = self.find_orphan(&instance) else { return Some(instance) };
            let parent = if may_be_own_parent(&instance, key, &orphan) {
                orphan.variables.clone()
            } else {
                instance.add_atom(key.parent, &self.tables)
            };
            for column in &key.columns {
                instance.equate(orphan.variables[column.child], parent[column.parent]).ok()?;
            }
            instance.enforce_keys(&self.tables).ok()?;
        }
        None
    }

    fn mark_required_columns(&self, instance: &mut Instance) {
        for atom in instance.atoms.clone() {
            for (attribute, variable) in self.tables[atom.table].attributes.iter().zip(atom.variables) {
                if !attribute.is_nullable {
                    instance.facts_mut(variable).is_not_null = true;
                }
            }
        }
    }

    /// A row that refers to a parent which the instance lacks, with the foreign key by which it does.
    fn find_orphan(&self, instance: &Instance) -> Option<(&ResolvedForeignKey, Atom)> {
        for key in &self.foreign_keys {
            for child in instance.atoms.iter().filter(|atom| atom.table == key.child) {
                let needs_parent = key
                    .columns
                    .iter()
                    .all(|column| instance.facts(child.variables[column.child]).is_not_null);
                let is_parent = |parent: &Atom| {
                    parent.table == key.parent
                        && key.columns.iter().all(|column| {
                            instance.are_equal(child.variables[column.child], parent.variables[column.parent])
                        })
                };
                if needs_parent && !instance.atoms.iter().any(is_parent) {
                    return Some((key, child.clone()));
                }
            }
        }
        None
    }

    /// Gives a different value to each variable that cannot be NULL, as far as the types allow. The tuples are in
    /// the order of [`RelationalSchema::insertion_order`].
    pub fn ground(&self, instance: &Instance, style: TextStyle) -> Option<Vec<Tuple>> {
        let mut cells: Vec<(Variable, &Attribute)> = Vec::new();
        for atom in &instance.atoms {
            let variables = atom.variables.iter().map(|&variable| instance.representative(variable));
            cells.extend(variables.zip(&self.tables[atom.table].attributes));
        }

        let mut values: FxHashMap<Variable, String> = FxHashMap::default();
        for &(variable, _) in &cells {
            if let Some(constant) = &instance.facts(variable).constant {
                values.insert(variable, constant.clone());
            }
        }
        for &(variable, _) in &cells {
            if !instance.facts(variable).is_not_null || values.contains_key(&variable) {
                continue;
            }
            let columns: Vec<&Attribute> = cells
                .iter()
                .filter(|(other, _)| *other == variable)
                .map(|&(_, attribute)| attribute)
                .collect();
            let candidates = candidate_values(instance, variable, &columns, style, values.len() + 1);
            let unused =
                candidates.iter().find(|&candidate| !values.values().any(|taken| taken == candidate));
            let value = unused.unwrap_or(&candidates[variable % candidates.len()]);
            values.insert(variable, value.clone());
        }

        let mut tuples = Vec::new();
        for atom in &instance.atoms {
            let value_of = |&variable: &Variable| values.get(&instance.representative(variable)).cloned();
            tuples.push(Tuple { table: atom.table, values: atom.variables.iter().map(value_of).collect() });
        }
        self.insertion_order(tuples)
    }

    /// Sorts `tuples` so that parents come before their children. Gives `None` if that is impossible, or if the
    /// tuples break a key.
    pub fn insertion_order(&self, mut tuples: Vec<Tuple>) -> Option<Vec<Tuple>> {
        let mut inserted: Vec<Tuple> = Vec::new();
        while !tuples.is_empty() {
            let position = tuples.iter().position(|tuple| self.has_parents(tuple, &inserted))?;
            let next = tuples.remove(position);
            if inserted.iter().any(|earlier| self.agree_on_a_key(earlier, &next)) {
                return None;
            }
            inserted.push(next);
        }
        Some(inserted)
    }

    /// Whether each row that `tuple` refers to is among `inserted`, or is `tuple` itself.
    fn has_parents(&self, tuple: &Tuple, inserted: &[Tuple]) -> bool {
        for key in self.foreign_keys.iter().filter(|key| key.child == tuple.table) {
            let needs_parent = key.columns.iter().all(|column| tuple.values[column.child].is_some());
            let is_parent = |parent: &Tuple| {
                parent.table == key.parent
                    && key
                        .columns
                        .iter()
                        .all(|column| tuple.values[column.child] == parent.values[column.parent])
            };
            if needs_parent && !is_parent(tuple) && !inserted.iter().any(is_parent) {
                return false;
            }
        }
        true
    }

    fn agree_on_a_key(&self, left: &Tuple, right: &Tuple) -> bool {
        let agree =
            |&column: &usize| left.values[column].is_some() && left.values[column] == right.values[column];
        left.table == right.table && self.tables[left.table].keys.iter().any(|key| key.iter().all(agree))
    }
}

/// Whether `orphan` can refer to itself, which ends a chain of parents. Its referring values must occur nowhere else.
fn may_be_own_parent(instance: &Instance, key: &ResolvedForeignKey, orphan: &Atom) -> bool {
    let occurs_once = |variable: Variable| {
        let all_variables = instance.atoms.iter().flat_map(|atom| &atom.variables);
        all_variables.filter(|&&other| instance.are_equal(other, variable)).count() == 1
    };
    let row_count = instance.atoms.iter().filter(|atom| atom.table == key.child).count();
    key.parent == key.child
        && row_count > MAX_ROWS_WITH_OTHER_PARENTS
        && key.columns.iter().all(|column| occurs_once(orphan.variables[column.child]))
}

/// The values to try for `variable`, which occurs in `columns`: their hints, or else `count` generated values.
fn candidate_values(
    instance: &Instance,
    variable: Variable,
    columns: &[&Attribute],
    style: TextStyle,
    count: usize,
) -> Vec<String> {
    let narrowest =
        columns.iter().filter_map(|column| column.natural_type).min().unwrap_or(NaturalType::String);
    if narrowest == NaturalType::String && style == TextStyle::Letters {
        let hints: Vec<String> = columns.iter().flat_map(|column| column.hints.clone()).collect();
        if !hints.is_empty() {
            return hints;
        }
    }
    if instance.facts(variable).is_iri {
        return (1..=count).map(|number| format!("http://example.org/{number}")).collect();
    }
    (1..=count).map(|number| numbered_value(narrowest, number, style)).collect()
}

/// The value of `natural_type` that has `number`, counting from 1.
fn numbered_value(natural_type: NaturalType, number: usize, style: TextStyle) -> String {
    match natural_type {
        NaturalType::Boolean => (number % 2 == 1).to_string(),
        NaturalType::Date => format!("{}-01-01", 2000 + number),
        NaturalType::Time => format!("{:02}:{:02}:00", number / 60 % 24, number % 60),
        NaturalType::DateTime => format!("{}-01-01T00:00:00", 2000 + number),
        NaturalType::Binary => format!("{number:04X}"),
        NaturalType::Double => format!("{:E}", number as f64 + 0.5),
        NaturalType::String if style == TextStyle::Letters && number <= 26 => {
            char::from(b'a' + number as u8 - 1).into()
        }
        _ => number.to_string(),
    }
}
