//! Databases, opened for reading only, and read in one transaction.

mod catalogue;
mod postgres;
mod row;
mod sqlite;

use std::ops::ControlFlow;

pub use catalogue::{Attribute, ForeignKey, Table, Tuple};
pub use row::{Natural, Row};

/// What the database said, or what else went wrong.
pub type Fault = String;

/// An SQL identifier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identifier {
    pub name: String,
    pub is_delimited: bool,
}

pub trait Database {
    /// The names of the columns that `query` gives. It must be a single statement.
    fn columns(&mut self, query: &str) -> Result<Vec<String>, Fault>;

    fn rows(&mut self, query: &str, visit: &mut dyn FnMut(&Row) -> ControlFlow<()>) -> Result<(), Fault>;

    /// The position among `columns` of the one that `identifier` names.
    fn find(&self, identifier: &Identifier, columns: &[&str]) -> Option<usize>;

    /// `None` for anything but a base table, such as a view.
    fn table(&mut self, name: &[Identifier]) -> Result<Option<Table>, Fault>;

    /// Why a database with this schema would not take `tuples`, in this order. Keys are the caller's to keep.
    fn refusal(&mut self, tables: &[Table], tuples: &[Tuple]) -> Option<Fault>;

    fn insert(&self, table: &Table, tuple: &Tuple) -> String;
}

/// `place` is a PostgreSQL URL, or else the path of an SQLite file. `password` serves a URL without one.
pub fn open(place: &str, password: Option<String>) -> Result<Box<dyn Database>, Fault> {
    match place.split_once("://") {
        Some(("postgres" | "postgresql", _)) => Ok(Box::new(postgres::Postgres::open(place, password)?)),
        Some((scheme, _)) => Err(format!("lsh reads SQLite files and postgresql:// URLs, not {scheme}://")),
        // It is not repeated, as it may hold a password.
        None if place.contains("password=") => {
            Err("write a connection as a URL, postgresql://USER@HOST/DATABASE".into())
        }
        None => Ok(Box::new(sqlite::Sqlite::open(place).map_err(|cause| format!("`{place}`: {cause}"))?)),
    }
}

/// `name` as a delimited identifier.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

impl Identifier {
    /// Identifiers with dots between them, as in `schema."Table"`.
    pub fn parse_all(mut text: &str) -> Option<Vec<Self>> {
        let mut parts = Vec::new();
        loop {
            let (name, rest) = match text.strip_prefix('"') {
                Some(inner) => {
                    let mut is_inside = true;
                    let end = inner.find(|c| {
                        is_inside ^= c == '"';
                        !is_inside && c != '"'
                    });
                    let end = end.or((!is_inside).then_some(inner.len()))?;
                    (inner[..end - 1].replace("\"\"", "\""), &inner[end..])
                }
                None => {
                    let end = text
                        .find(|c: char| !c.is_alphanumeric() && c != '_' && c != '$')
                        .unwrap_or(text.len());
                    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
                        .then(|| (text[..end].into(), &text[end..]))?
                }
            };
            (!name.is_empty() && !name.contains('\0'))
                .then(|| parts.push(Self { name, is_delimited: text.starts_with('"') }))?;
            match rest {
                "" => return Some(parts),
                _ => text = rest.strip_prefix('.')?,
            }
        }
    }

    /// As SQL.
    pub fn join(parts: &[Self]) -> String {
        parts
            .iter()
            .map(|it| if it.is_delimited { quoted(&it.name) } else { it.name.clone() })
            .collect::<Vec<_>>()
            .join(".")
    }
}
