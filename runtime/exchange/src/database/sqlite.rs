//! SQLite files. A column's declared type says what its values mean, as far as they are of that type.

use std::ops::ControlFlow;

use rusqlite::config::DbConfig;
use rusqlite::types::{FromSql, ValueRef};
use rusqlite::{Connection, OpenFlags};

use super::catalogue::strings_in;
use super::{Attribute, Database, Fault, ForeignKey, Identifier, Natural, Row, Table, Tuple, quoted};

pub struct Sqlite(Connection);

fn fault(error: rusqlite::Error) -> Fault {
    match error {
        rusqlite::Error::SqlInputError { msg, .. } => msg,
        other => other.to_string(),
    }
}

fn natural(declared: &str) -> Option<Natural> {
    const WORDS: [(&[&str], Natural); 9] = [
        (&["BOOL"], Natural::Boolean),
        (&["DATETIME", "TIMESTAMP"], Natural::DateTime),
        (&["DATE"], Natural::Date),
        (&["TIME"], Natural::Time),
        (&["INT"], Natural::Integer),
        (&["CHAR", "CLOB", "TEXT"], Natural::String),
        (&["BLOB", "BINARY"], Natural::Binary),
        (&["REAL", "FLOA", "DOUB"], Natural::Double),
        (&["DEC", "NUMERIC"], Natural::Decimal),
    ];
    let declared = declared.to_uppercase();
    WORDS.iter().find(|(words, _)| words.iter().any(|it| declared.contains(it))).map(|(_, natural)| *natural)
}

/// The parts of a CREATE TABLE that its outermost commas separate.
fn definitions(sql: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    sql.split(move |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 1 && matches!(c, ',' | '(')
    })
}

impl Sqlite {
    pub fn open(path: &str) -> Result<Self, Fault> {
        // Without this, some names would mean a new database in memory.
        let path = std::fs::canonicalize(path).map_err(|cause| cause.to_string())?;
        let connection = Connection::open_with_flags(
            path,
            OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX,
        )
        .map_err(fault)?;
        // Otherwise a misspelt "column" is taken for a string.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false).map_err(fault)?;
        connection.execute_batch("BEGIN").map_err(fault)?;
        let database = Self(connection);
        database.list::<i64>("SELECT count(*) FROM sqlite_schema WHERE name = ?1", "").map(|_| database)
    }

    /// The rows of a query of one parameter.
    fn select<T>(
        &self,
        query: &str,
        name: &str,
        read: impl FnMut(&rusqlite::Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>, Fault> {
        self.0.prepare(query).and_then(|mut it| it.query_map([name], read)?.collect()).map_err(fault)
    }

    fn list<T: FromSql>(&self, query: &str, name: &str) -> Result<Vec<T>, Fault> {
        self.select(query, name, |row| row.get(0))
    }

    fn keys(&self, name: &str) -> Result<Vec<Vec<usize>>, Fault> {
        let mut keys =
            vec![self.list::<i64>("SELECT cid FROM pragma_table_xinfo(?1) WHERE pk > 0 ORDER BY pk", name)?];
        for index in self
            .list::<String>("SELECT name FROM pragma_index_list(?1) WHERE \"unique\" AND NOT partial", name)?
        {
            keys.push(self.list("SELECT cid FROM pragma_index_info(?1)", &index)?);
        }
        // An expression has a negative number.
        let columns =
            |key: Vec<i64>| key.into_iter().map(|it| usize::try_from(it).ok()).collect::<Option<Vec<_>>>();
        Ok(keys.into_iter().filter_map(columns).filter(|key| !key.is_empty()).collect())
    }

    fn foreign_keys(&self, name: &str, table: &Table) -> Result<Vec<ForeignKey>, Fault> {
        let query =
            "SELECT id, \"table\", \"from\", \"to\" FROM pragma_foreign_key_list(?1) ORDER BY id, seq";
        let parts: Vec<(i64, String, String, Option<String>)> =
            self.select(query, name, |row| row.try_into())?;
        let key = |parts: &[(i64, String, String, Option<String>)]| ForeignKey {
            columns: parts.iter().filter_map(|it| table.position(&it.2)).collect(),
            parent: vec![Identifier { name: parts[0].1.clone(), is_delimited: true }],
            parent_columns: parts.iter().filter_map(|it| it.3.clone()).collect(),
        };
        Ok(parts.chunk_by(|a, b| a.0 == b.0).map(key).collect())
    }

    fn try_copy(&self, tables: &[Table], tuples: &[Tuple]) -> Result<(), Fault> {
        let copy = Connection::open_in_memory().map_err(fault)?;
        let query = "SELECT sql FROM sqlite_schema WHERE '\"' || replace(tbl_name, '\"', '\"\"') || '\"' = ?1 \
            AND type IN ('table', 'index') AND sql IS NOT NULL ORDER BY type DESC";
        // Not every parent table is copied, and the caller has seen to the foreign keys.
        copy.execute_batch("PRAGMA foreign_keys = OFF").map_err(fault)?;
        for table in tables {
            self.list::<String>(query, &table.name)?
                .iter()
                .try_for_each(|it| copy.execute(it, []).map(drop))
                .map_err(fault)?;
        }
        tuples
            .iter()
            .try_for_each(|it| copy.execute(&self.insert(&tables[it.table], it), []).map(drop))
            .map_err(fault)
    }
}

impl Database for Sqlite {
    fn columns(&mut self, query: &str) -> Result<Vec<String>, Fault> {
        let statement = self.0.prepare(query).map_err(fault)?;
        Ok(statement.column_names().map(Into::into).collect())
    }

    fn rows(&mut self, query: &str, visit: &mut dyn FnMut(&Row) -> ControlFlow<()>) -> Result<(), Fault> {
        let mut statement = self.0.prepare(query).map_err(fault)?;
        let declared: Vec<Option<Natural>> = statement.columns().map(|it| natural(it.decl_type()?)).collect();
        let (mut rows, mut row) = (statement.query([]).map_err(fault)?, Row::default());
        while let Some(values) = rows.next().map_err(fault)? {
            row.clear();
            for (at, &declared) in declared.iter().enumerate() {
                match (values.get_ref(at).map_err(fault)?, declared) {
                    (ValueRef::Null, _) => row.push_null(),
                    (ValueRef::Integer(value @ (0 | 1)), Some(Natural::Boolean)) => {
                        row.push(value == 1, Natural::Boolean)
                    }
                    (ValueRef::Integer(value), Some(Natural::Decimal)) => row.push(value, Natural::Decimal),
                    (ValueRef::Integer(value), _) => row.push(value, Natural::Integer),
                    (ValueRef::Real(value), Some(Natural::Decimal)) if value.is_finite() => {
                        row.push(value, Natural::Decimal)
                    }
                    (ValueRef::Real(value), _) => row.push_double(value),
                    (ValueRef::Blob(bytes), _) => row.push(
                        bytes.iter().map(|it| format!("{it:02X}")).collect::<String>(),
                        Natural::Binary,
                    ),
                    (ValueRef::Text(bytes), declared) => {
                        let text = str::from_utf8(bytes).map_err(|_| {
                            format!(
                                "the text {:?} is not UTF-8",
                                String::from_utf8_lossy(&bytes[..bytes.len().min(60)])
                            )
                        })?;
                        row.push_sql(text, declared.unwrap_or(Natural::String));
                    }
                }
            }
            if visit(&row).is_break() {
                break;
            }
        }
        Ok(())
    }

    /// SQLite ignores case, even between quotes.
    fn find(&self, identifier: &Identifier, columns: &[&str]) -> Option<usize> {
        let exact = columns.iter().position(|it| *it == identifier.name);
        exact.or_else(|| columns.iter().position(|it| it.eq_ignore_ascii_case(&identifier.name)))
    }

    fn table(&mut self, name: &[Identifier]) -> Result<Option<Table>, Fault> {
        let query = "SELECT name, sql FROM sqlite_schema WHERE type = 'table' AND rootpage > 0 AND name = ?1 COLLATE NOCASE";
        let found: Vec<(String, String)> =
            self.select(query, name.last().map_or("", |it| &it.name), |row| row.try_into())?;
        let Some((name, sql)) = found.first() else { return Ok(None) };
        let attribute = |row: &rusqlite::Row<'_>| {
            let (name, declared, is_required, is_generated): (String, String, bool, bool) = row.try_into()?;
            let about = || definitions(sql).filter(|it| it.to_lowercase().contains(&name.to_lowercase()));
            // A type of the user's own, such as UUID, is taken for text.
            let natural = natural(&declared)
                .or((!matches!(&*declared.to_uppercase(), "" | "ANY")).then_some(Natural::String));
            let is_exact = !matches!(natural, Some(Natural::Double | Natural::Decimal))
                && !about().any(|it| it.to_uppercase().contains("COLLATE"));
            let hints =
                about().filter(|it| it.to_uppercase().contains("CHECK")).flat_map(strings_in).collect();
            Ok(Attribute { name, natural, is_nullable: !is_required, is_exact, is_generated, hints })
        };
        let attributes = self.select(
            "SELECT name, type, \"notnull\" OR pk, hidden > 0 FROM pragma_table_xinfo(?1)",
            name,
            attribute,
        )?;
        let table = Table { name: quoted(name), attributes, keys: self.keys(name)?, foreign_keys: vec![] };
        Ok(Some(Table { foreign_keys: self.foreign_keys(name, &table)?, ..table }))
    }

    fn refusal(&mut self, tables: &[Table], tuples: &[Tuple]) -> Option<Fault> {
        self.try_copy(tables, tuples).err()
    }

    fn insert(&self, table: &Table, tuple: &Tuple) -> String {
        table.insert(tuple, "", Natural::literal)
    }
}
