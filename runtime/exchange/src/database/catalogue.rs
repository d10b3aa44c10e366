//! What a database's catalogue says about a table.

use super::{Identifier, NaturalType, quoted};

#[derive(Clone, Debug)]
pub struct Table {
    /// The name in SQL. It is the same however the table's name was spelt when it was looked up.
    pub name: String,
    pub attributes: Vec<Attribute>,
    /// The sets of columns on which no two rows agree, unless one of the values is NULL.
    pub keys: Vec<Vec<usize>>,
    pub foreign_keys: Vec<ForeignKey>,
}

/// A column of a base table.
#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: String,
    /// This is `None` if the column can hold values of any type.
    pub natural_type: Option<NaturalType>,
    pub is_nullable: bool,
    /// Whether two values are equal in SQL only if they have the same lexical form.
    pub is_exact: bool,
    pub is_generated: bool,
    /// The values to try first in an example, since the column's type or a CHECK may allow few others.
    pub hints: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct ForeignKey {
    pub columns: Vec<usize>,
    pub parent: Vec<Identifier>,
    /// An empty list stands for the parent's first key.
    pub parent_columns: Vec<String>,
}

/// A row of a base table.
#[derive(Clone, Debug, PartialEq)]
pub struct Tuple {
    /// The table's position in the list of tables that goes with the tuple.
    pub table: usize,
    /// The lexical form of each value, or `None` for NULL.
    pub values: Vec<Option<String>>,
}

/// Writes a lexical form as an SQL literal, in the dialect of one database.
pub(super) type LiteralWriter = fn(NaturalType, &str) -> String;

impl Attribute {
    /// A column without a type is treated as text.
    pub fn type_or_string(&self) -> NaturalType {
        self.natural_type.unwrap_or(NaturalType::String)
    }

    /// The SQL for `value` in this column.
    pub(super) fn value_sql(&self, value: Option<&str>, write_literal: LiteralWriter) -> String {
        match value {
            Some(text) => write_literal(self.type_or_string(), text),
            None => "NULL".into(),
        }
    }
}

impl Table {
    /// The position of `column`. A name in the same case is preferred to one in another.
    pub fn position(&self, column: &str) -> Option<usize> {
        let exact = self.attributes.iter().position(|attribute| attribute.name == column);
        exact.or_else(|| {
            self.attributes.iter().position(|attribute| attribute.name.eq_ignore_ascii_case(column))
        })
    }

    /// The statement that inserts `tuple`, with `clause` before `VALUES`.
    pub(super) fn insert_statement(
        &self,
        tuple: &Tuple,
        clause: &str,
        write_literal: LiteralWriter,
    ) -> String {
        let mut names = Vec::new();
        let mut values = Vec::new();
        for (attribute, value) in self.attributes.iter().zip(&tuple.values) {
            if attribute.is_generated && value.is_none() {
                continue;
            }
            names.push(quoted(&attribute.name));
            values.push(attribute.value_sql(value.as_deref(), write_literal));
        }
        format!("INSERT INTO {} ({}){clause} VALUES ({});", self.name, names.join(", "), values.join(", "))
    }
}

/// The strings that stand in single quotes in `sql`.
pub(super) fn strings_in(sql: &str) -> impl Iterator<Item = String> {
    sql.split('\'').skip(1).step_by(2).map(Into::into)
}
