//! What a database's catalogue says of a table.

use super::{Identifier, Natural, quoted};

#[derive(Clone, Debug)]
pub struct Table {
    /// As SQL, and the same however the table was asked for.
    pub name: String,
    pub attributes: Vec<Attribute>,
    /// Sets of columns on which no two rows agree, NULLs aside.
    pub keys: Vec<Vec<usize>>,
    pub foreign_keys: Vec<ForeignKey>,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: String,
    /// `None` if it can hold values of any type.
    pub natural: Option<Natural>,
    pub is_nullable: bool,
    /// Whether two values are equal in SQL only if they have one lexical form.
    pub is_exact: bool,
    pub is_generated: bool,
    /// Values to try first, since its type or a CHECK may allow few others.
    pub hints: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct ForeignKey {
    pub columns: Vec<usize>,
    pub parent: Vec<Identifier>,
    /// Empty for the parent's first key.
    pub parent_columns: Vec<String>,
}

/// A row of one of a list of tables, as lexical forms.
#[derive(Clone, Debug, PartialEq)]
pub struct Tuple {
    pub table: usize,
    pub values: Vec<Option<String>>,
}

impl Table {
    pub fn position(&self, column: &str) -> Option<usize> {
        let by =
            |is_same: fn(&str, &str) -> bool| self.attributes.iter().position(|it| is_same(&it.name, column));
        by(str::eq).or_else(|| by(str::eq_ignore_ascii_case))
    }

    /// `clause` stands before `VALUES`.
    pub(super) fn insert(&self, tuple: &Tuple, clause: &str, literal: fn(Natural, &str) -> String) -> String {
        let given = self
            .attributes
            .iter()
            .zip(&tuple.values)
            .filter(|(it, value)| !it.is_generated || value.is_some());
        let written = |(it, value): (&Attribute, &Option<String>)| {
            (
                quoted(&it.name),
                value
                    .as_ref()
                    .map_or("NULL".into(), |value| literal(it.natural.unwrap_or(Natural::String), value)),
            )
        };
        let (names, values): (Vec<String>, Vec<String>) = given.map(written).unzip();
        format!("INSERT INTO {} ({}){clause} VALUES ({});", self.name, names.join(", "), values.join(", "))
    }
}

/// The strings that stand in quotes in `sql`.
pub(super) fn strings_in(sql: &str) -> impl Iterator<Item = String> {
    sql.split('\'').skip(1).step_by(2).map(Into::into)
}
