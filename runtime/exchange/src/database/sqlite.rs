//! Reads SQLite files. A column can hold values of any type, so its declared type says what a value means only
//! when the value is of that type.

use std::ops::ControlFlow;

use rusqlite::config::DbConfig;
use rusqlite::types::{FromSql, ValueRef};
use rusqlite::{Connection, OpenFlags};

use super::catalogue::strings_in;
use super::{
    Attribute, Database, DatabaseError, ForeignKey, Identifier, NaturalType, Row, Table, Tuple, quoted,
};

/// A message quotes at most this much of a text that is not UTF-8.
const SHOWN_BYTES: usize = 60;

const TABLE: &str =
    "SELECT name, sql FROM sqlite_schema WHERE type = 'table' AND rootpage > 0 AND name = ?1 COLLATE NOCASE";
const ATTRIBUTES: &str = "SELECT name, type, \"notnull\" OR pk, hidden > 0 FROM pragma_table_xinfo(?1)";
const PRIMARY_KEY: &str = "SELECT cid FROM pragma_table_xinfo(?1) WHERE pk > 0 ORDER BY pk";
const UNIQUE_INDEXES: &str = "SELECT name FROM pragma_index_list(?1) WHERE \"unique\" AND NOT partial";
const INDEX_COLUMNS: &str = "SELECT cid FROM pragma_index_info(?1)";
const FOREIGN_KEYS: &str =
    "SELECT id, \"table\", \"from\", \"to\" FROM pragma_foreign_key_list(?1) ORDER BY id, seq";
/// The statements that create a table and then its indexes. The parameter is the table's quoted name.
const CREATE_STATEMENTS: &str = "SELECT sql FROM sqlite_schema WHERE '\"' || replace(tbl_name, '\"', '\"\"') || '\"' = ?1 \
    AND type IN ('table', 'index') AND sql IS NOT NULL ORDER BY type DESC";

pub struct Sqlite {
    connection: Connection,
}

/// One column of a foreign key.
struct ForeignKeyColumn {
    /// The number of the foreign key, which all its columns share.
    key: i64,
    parent_table: String,
    column: String,
    parent_column: Option<String>,
}

fn describe_error(error: rusqlite::Error) -> DatabaseError {
    match error {
        rusqlite::Error::SqlInputError { msg, .. } => msg,
        other => other.to_string(),
    }
}

/// Like SQLite itself, this goes by the words that a declared type contains.
fn natural_type(declared: &str) -> Option<NaturalType> {
    const WORDS: [(&[&str], NaturalType); 9] = [
        (&["BOOL"], NaturalType::Boolean),
        (&["DATETIME", "TIMESTAMP"], NaturalType::DateTime),
        (&["DATE"], NaturalType::Date),
        (&["TIME"], NaturalType::Time),
        (&["INT"], NaturalType::Integer),
        (&["CHAR", "CLOB", "TEXT"], NaturalType::String),
        (&["BLOB", "BINARY"], NaturalType::Binary),
        (&["REAL", "FLOA", "DOUB"], NaturalType::Double),
        (&["DEC", "NUMERIC"], NaturalType::Decimal),
    ];
    let declared = declared.to_uppercase();
    for (words, natural_type) in WORDS {
        if words.iter().any(|word| declared.contains(word)) {
            return Some(natural_type);
        }
    }
    None
}

/// The parts of a CREATE TABLE that its outermost commas separate.
fn definitions(sql: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    sql.split(move |c| {
        match c {
            '(' => depth += 1,
            ')' => depth -= 1,
            _ => {}
        }
        depth == 1 && matches!(c, ',' | '(')
    })
}

/// Reads a row of [`ATTRIBUTES`]. Collations and checks are found only in the statement `create_table`.
fn read_attribute(row: &rusqlite::Row<'_>, create_table: &str) -> rusqlite::Result<Attribute> {
    let (name, declared, is_required, is_generated): (String, String, bool, bool) = row.try_into()?;
    let natural_type = match &*declared.to_uppercase() {
        "" | "ANY" => None,
        // A type of the user's own, such as UUID, is taken for text.
        _ => Some(natural_type(&declared).unwrap_or(NaturalType::String)),
    };
    let mut is_exact = !matches!(natural_type, Some(NaturalType::Double | NaturalType::Decimal));
    let mut hints = Vec::new();
    for definition in definitions(create_table) {
        if !definition.to_lowercase().contains(&name.to_lowercase()) {
            continue;
        }
        let uppercase = definition.to_uppercase();
        if uppercase.contains("COLLATE") {
            is_exact = false;
        }
        if uppercase.contains("CHECK") {
            hints.extend(strings_in(definition));
        }
    }
    Ok(Attribute { name, natural_type, is_nullable: !is_required, is_exact, is_generated, hints })
}

/// Adds to `row` a value from a column whose type is `declared`.
#[inline]
fn push_value(
    row: &mut Row,
    value: ValueRef<'_>,
    declared: Option<NaturalType>,
) -> Result<(), DatabaseError> {
    match (value, declared) {
        (ValueRef::Null, _) => row.push_null(),
        (ValueRef::Integer(value @ (0 | 1)), Some(NaturalType::Boolean)) => {
            row.push(value == 1, NaturalType::Boolean)
        }
        (ValueRef::Integer(value), Some(NaturalType::Decimal)) => row.push(value, NaturalType::Decimal),
        (ValueRef::Integer(value), _) => row.push(value, NaturalType::Integer),
        (ValueRef::Real(value), Some(NaturalType::Decimal)) if value.is_finite() => {
            row.push(value, NaturalType::Decimal)
        }
        (ValueRef::Real(value), _) => row.push_double(value),
        (ValueRef::Blob(bytes), _) => {
            let digits: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
            row.push(digits, NaturalType::Binary);
        }
        (ValueRef::Text(bytes), _) => {
            let Ok(text) = str::from_utf8(bytes) else {
                let start = String::from_utf8_lossy(&bytes[..bytes.len().min(SHOWN_BYTES)]);
                return Err(format!("the text {start:?} is not UTF-8"));
            };
            row.push_sql(text, declared.unwrap_or(NaturalType::String));
        }
    }
    Ok(())
}

impl Sqlite {
    pub fn open(path: &str) -> Result<Self, DatabaseError> {
        // Without this, some names would mean a new database in memory.
        let path = std::fs::canonicalize(path).map_err(|cause| cause.to_string())?;
        let connection = Connection::open_with_flags(
            path,
            OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX,
        )
        .map_err(describe_error)?;
        // Otherwise a misspelt "column" is taken for a string.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false).map_err(describe_error)?;
        connection.execute_batch("BEGIN").map_err(describe_error)?;
        let database = Self { connection };
        // SQLite notices that a file is no database only when it first reads the file.
        database.select_column::<i64>("SELECT count(*) FROM sqlite_schema WHERE name = ?1", "")?;
        Ok(database)
    }

    /// The rows of a query that has one parameter, each converted by `read`.
    fn select<T>(
        &self,
        query: &str,
        parameter: &str,
        read: impl FnMut(&rusqlite::Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>, DatabaseError> {
        let mut statement = self.connection.prepare(query).map_err(describe_error)?;
        let rows = statement.query_map([parameter], read).map_err(describe_error)?;
        rows.collect::<Result<_, _>>().map_err(describe_error)
    }

    /// The values of a query that has one parameter and one column.
    fn select_column<T: FromSql>(&self, query: &str, parameter: &str) -> Result<Vec<T>, DatabaseError> {
        self.select(query, parameter, |row| row.get(0))
    }

    fn keys(&self, table: &str) -> Result<Vec<Vec<usize>>, DatabaseError> {
        let mut candidates: Vec<Vec<i64>> = vec![self.select_column(PRIMARY_KEY, table)?];
        for index in self.select_column::<String>(UNIQUE_INDEXES, table)? {
            candidates.push(self.select_column(INDEX_COLUMNS, &index)?);
        }
        let mut keys = Vec::new();
        for numbers in candidates {
            // An index on an expression is no key. The expression has a negative column number.
            let columns: Result<Vec<usize>, _> = numbers.into_iter().map(usize::try_from).collect();
            if let Ok(columns) = columns
                && !columns.is_empty()
            {
                keys.push(columns);
            }
        }
        Ok(keys)
    }

    fn foreign_keys(&self, name: &str, table: &Table) -> Result<Vec<ForeignKey>, DatabaseError> {
        let all_columns = self.select(FOREIGN_KEYS, name, |row| {
            let (key, parent_table, column, parent_column) = row.try_into()?;
            Ok(ForeignKeyColumn { key, parent_table, column, parent_column })
        })?;
        let mut keys = Vec::new();
        for parts in all_columns.chunk_by(|left, right| left.key == right.key) {
            keys.push(ForeignKey {
                columns: parts.iter().filter_map(|part| table.position(&part.column)).collect(),
                parent: vec![Identifier::delimited(&parts[0].parent_table)],
                parent_columns: parts.iter().filter_map(|part| part.parent_column.clone()).collect(),
            });
        }
        Ok(keys)
    }
}

impl Database for Sqlite {
    fn columns(&mut self, query: &str) -> Result<Vec<String>, DatabaseError> {
        let statement = self.connection.prepare(query).map_err(describe_error)?;
        Ok(statement.column_names().map(Into::into).collect())
    }

    fn rows(
        &mut self,
        query: &str,
        visit: &mut dyn FnMut(&Row) -> ControlFlow<()>,
    ) -> Result<(), DatabaseError> {
        let mut statement = self.connection.prepare(query).map_err(describe_error)?;
        let declared_types: Vec<Option<NaturalType>> =
            statement.columns().map(|column| natural_type(column.decl_type()?)).collect();
        let mut rows = statement.query([]).map_err(describe_error)?;
        let mut row = Row::default();
        while let Some(values) = rows.next().map_err(describe_error)? {
            row.clear();
            for (column, &declared) in declared_types.iter().enumerate() {
                push_value(&mut row, values.get_ref(column).map_err(describe_error)?, declared)?;
            }
            if visit(&row).is_break() {
                break;
            }
        }
        Ok(())
    }

    /// SQLite ignores case, even between quotes.
    fn find_column(&self, identifier: &Identifier, columns: &[&str]) -> Option<usize> {
        let exact = columns.iter().position(|column| *column == identifier.name);
        exact.or_else(|| columns.iter().position(|column| column.eq_ignore_ascii_case(&identifier.name)))
    }

    fn table(&mut self, name: &[Identifier]) -> Result<Option<Table>, DatabaseError> {
        let Some(unqualified) = name.last() else { return Ok(None) };
        let found: Vec<(String, String)> = self.select(TABLE, &unqualified.name, |row| row.try_into())?;
        let Some((name, create_table)) = found.first() else { return Ok(None) };
        let attributes = self.select(ATTRIBUTES, name, |row| read_attribute(row, create_table))?;
        let mut table =
            Table { name: quoted(name), attributes, keys: self.keys(name)?, foreign_keys: Vec::new() };
        table.foreign_keys = self.foreign_keys(name, &table)?;
        Ok(Some(table))
    }

    /// Inserts the tuples into empty copies of the tables, in memory.
    fn check_insertable(&mut self, tables: &[Table], tuples: &[Tuple]) -> Result<(), DatabaseError> {
        let copy = Connection::open_in_memory().map_err(describe_error)?;
        // Not every parent table is copied, and the caller has checked the foreign keys.
        copy.execute_batch("PRAGMA foreign_keys = OFF").map_err(describe_error)?;
        for table in tables {
            for statement in self.select_column::<String>(CREATE_STATEMENTS, &table.name)? {
                copy.execute(&statement, []).map_err(describe_error)?;
            }
        }
        for tuple in tuples {
            copy.execute(&self.insert_statement(&tables[tuple.table], tuple), []).map_err(describe_error)?;
        }
        Ok(())
    }

    fn insert_statement(&self, table: &Table, tuple: &Tuple) -> String {
        table.insert_statement(tuple, "", NaturalType::sql_literal)
    }
}
