//! Access to databases. Each is opened for reading only, and is read in one transaction.

mod catalogue;
mod identifier;
mod postgres;
mod row;
mod sqlite;

use std::ops::ControlFlow;

pub use catalogue::{Attribute, ForeignKey, Table, Tuple};
pub use identifier::{Identifier, quoted};
pub use row::{NaturalType, Row};

/// The database's own message, or a description of what else went wrong.
pub type DatabaseError = String;

pub trait Database {
    /// The names of the columns that `query` gives. The query must be a single statement.
    fn columns(&mut self, query: &str) -> Result<Vec<String>, DatabaseError>;

    /// Gives each row of `query` to `visit`, until that breaks.
    fn rows(
        &mut self,
        query: &str,
        visit: &mut dyn FnMut(&Row) -> ControlFlow<()>,
    ) -> Result<(), DatabaseError>;

    /// The position among `columns` of the one that `identifier` names, by this database's rules on case.
    fn find_column(&self, identifier: &Identifier, columns: &[&str]) -> Option<usize>;

    /// Looks up a base table in the catalogue. Anything else, such as a view, gives `None`.
    fn table(&mut self, name: &[Identifier]) -> Result<Option<Table>, DatabaseError>;

    /// Fails if an empty database with this schema would refuse `tuples`, in this order. Nothing is written.
    /// The caller must have checked the keys and the foreign keys.
    fn check_insertable(&mut self, tables: &[Table], tuples: &[Tuple]) -> Result<(), DatabaseError>;

    /// The statement that inserts `tuple` into `table`.
    fn insert_statement(&self, table: &Table, tuple: &Tuple) -> String;
}

/// `place` is a connection string of PostgreSQL, or else the path of an SQLite file. `password` is used if the
/// connection string has none.
pub fn open(place: &str, password: Option<String>) -> Result<Box<dyn Database>, DatabaseError> {
    if postgres::is_connection_string(place) {
        return Ok(Box::new(postgres::Postgres::open(place, password)?));
    }
    if let Some((before, _)) = place.split_once("://") {
        // Whatever stands before the scheme may hold a password.
        let scheme = before.rsplit([' ', '=']).next().unwrap_or_default();
        return Err(format!("lsh reads SQLite files and postgresql:// URLs, not {scheme}://"));
    }
    Ok(Box::new(sqlite::Sqlite::open(place).map_err(|cause| format!("`{place}`: {cause}"))?))
}
