//! Reads PostgreSQL databases. Values are fetched as text, so that every type has a lexical form, and through a
//! cursor, so that memory does not grow with the table.

mod connection;
mod value;

use std::error::Error;
use std::ops::ControlFlow;

use connection::Environment;
pub use connection::is_connection_string;
use postgres::types::{Kind, Type};
use postgres::{Client, SimpleQueryMessage};
use value::{Encoding, base, encoded_query};

use super::catalogue::strings_in;
use super::{
    Attribute, Database, DatabaseError, ForeignKey, Identifier, NaturalType, Row, Table, Tuple, quoted,
};

const FETCH: &str = "FETCH 5000 FROM lsh_rows";
/// Starts the one transaction. R2RML's queries are standard SQL, in which a backslash is an ordinary character, and
/// `check` reads them so. Every other setting that can change a query's result is left as the user has it.
const SESSION: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; \
    SET LOCAL standard_conforming_strings = on; SET LOCAL cursor_tuple_fraction = 1";
/// The environment variables that libpq turns into settings of the session.
const SESSION_VARIABLES: [(&str, &str); 3] =
    [("PGTZ", "TimeZone"), ("PGDATESTYLE", "DateStyle"), ("PGGEQO", "geqo")];

const EXACT_FLOATS: &str = "SELECT current_setting('extra_float_digits')::int >= \
    CASE WHEN current_setting('server_version_num')::int >= 120000 THEN 1 ELSE 3 END";
const TABLE: &str =
    "SELECT oid::regclass::text FROM pg_class WHERE oid = to_regclass($1) AND relkind IN ('r', 'p')";
/// For each column: its number, its name, whether it is NOT NULL, whether it is generated, whether its collation
/// is deterministic, and the checks on it.
const ATTRIBUTES: &str = "SELECT attnum, attname::text, attnotnull, attgenerated <> '', coalesce(collisdeterministic, true), \
    (SELECT coalesce(string_agg(pg_get_constraintdef(oid), ' '), '') FROM pg_constraint \
      WHERE contype = 'c' AND (conrelid = attrelid AND attnum = ANY (conkey) OR contypid = atttypid)) \
    FROM pg_attribute LEFT JOIN pg_collation ON pg_collation.oid = attcollation \
    WHERE attrelid = $1::text::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum";
/// A table's keys say nothing of the rows that it inherits from its children.
const KEYS: &str = "SELECT (indkey::int2[])[0:indnkeyatts - 1] FROM pg_index JOIN pg_class ON pg_class.oid = indrelid \
    WHERE indrelid = $1::text::regclass AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL \
    AND (relkind = 'p' OR NOT relhassubclass) ORDER BY NOT indisprimary";
const FOREIGN_KEYS: &str = "SELECT conkey, confrelid::regclass::text, \
    ARRAY(SELECT attname::text FROM unnest(confkey) WITH ORDINALITY AS k (number, at) \
      JOIN pg_attribute ON attrelid = confrelid AND attnum = number ORDER BY at) \
    FROM pg_constraint WHERE conrelid = $1::text::regclass AND contype = 'f' AND conparentid = 0";
const CHECKS: &str = "SELECT conname::text, pg_get_expr(conbin, conrelid) FROM pg_constraint WHERE conrelid = $1::text::regclass AND contype = 'c'";
/// The indexes that can refuse a row and yet are no keys.
const OTHER_INDEXES: &str = "SELECT indexrelid::regclass::text FROM pg_index WHERE indrelid = $1::text::regclass \
    AND (indisexclusion OR indisunique AND (indpred IS NOT NULL OR indexprs IS NOT NULL))";
const TYPES: &str = "SELECT format_type(atttypid, atttypmod) FROM pg_attribute \
    WHERE attrelid = $1::text::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum";

pub struct Postgres {
    client: Client,
    /// Whether the session writes floats with enough digits to tell any two apart.
    has_exact_floats: bool,
}

fn describe_error(error: postgres::Error) -> DatabaseError {
    if let Some(from_server) = error.as_db_error() {
        return from_server.message().into();
    }
    match error.source() {
        Some(cause) => format!("{error}: {cause}"),
        None => error.to_string(),
    }
}

/// Values of a type that is exported as text but does not accept every text.
fn examples(ty: &Type) -> Vec<String> {
    match (base(ty).kind(), base(ty)) {
        (Kind::Enum(labels), _) => labels.clone(),
        (Kind::Array(_), _) => vec!["{}".into()],
        (_, &Type::UUID) => (1..100).map(|number| format!("00000000-0000-0000-0000-{number:012}")).collect(),
        _ => vec![],
    }
}

fn sql_literal(natural_type: NaturalType, text: &str) -> String {
    if natural_type == NaturalType::Binary { format!("'\\x{text}'") } else { natural_type.sql_literal(text) }
}

/// Reads a row of [`ATTRIBUTES`], for a column of `column_type`.
fn read_attribute(row: &postgres::Row, column_type: &Type) -> Attribute {
    let is_required: bool = row.get(2);
    let is_generated: bool = row.get(3);
    let has_deterministic_collation: bool = row.get(4);
    let checks: &str = row.get(5);

    let ty = base(column_type);
    let natural_type = Encoding::of(ty).natural_type();
    let has_one_form_per_value = matches!(*ty, Type::TEXT | Type::VARCHAR | Type::UUID)
        || matches!(ty.kind(), Kind::Enum(_))
        || matches!(
            natural_type,
            NaturalType::Integer | NaturalType::Boolean | NaturalType::Date | NaturalType::Binary
        );
    Attribute {
        name: row.get(1),
        natural_type: Some(natural_type),
        is_nullable: !is_required,
        is_exact: has_deterministic_collation && has_one_form_per_value,
        is_generated,
        hints: strings_in(checks).chain(examples(ty)).collect(),
    }
}

/// Turns the catalogue's column numbers, which skip dropped columns, into positions among `all_numbers`.
fn positions(numbers: Vec<i16>, all_numbers: &[i16]) -> Vec<usize> {
    numbers.iter().filter_map(|number| all_numbers.iter().position(|other| other == number)).collect()
}

impl Postgres {
    /// `password` is used if the connection string has none.
    pub fn open(connection_string: &str, password: Option<String>) -> Result<Self, DatabaseError> {
        let environment = Environment::of_process();
        let mut client = connection::connect(connection_string, password, &environment)?;
        client.batch_execute(SESSION).map_err(describe_error)?;
        for (variable, setting) in SESSION_VARIABLES {
            if let Some(value) = environment.variable(variable)
                && !value.eq_ignore_ascii_case("default")
            {
                client
                    .execute("SELECT set_config($1, $2, true)", &[&setting, &value])
                    .map_err(|error| format!("{variable}: {}", describe_error(error)))?;
            }
        }
        client.batch_execute("SAVEPOINT lsh_start").map_err(describe_error)?;
        let has_exact_floats = client.query_one(EXACT_FLOATS, &[]).map_err(describe_error)?.get(0);
        Ok(Self { client, has_exact_floats })
    }

    /// Runs a query of the catalogue, whose one parameter is the name of a table.
    fn query_catalogue(&mut self, query: &str, table: &str) -> Result<Vec<postgres::Row>, DatabaseError> {
        self.client.query(query, &[&table]).map_err(describe_error)
    }

    /// Gives `visit` the rows of the open cursor, whose columns have `encodings`.
    fn fetch(
        &mut self,
        encodings: &[Encoding],
        visit: &mut dyn FnMut(&Row) -> ControlFlow<()>,
    ) -> Result<(), DatabaseError> {
        let mut row = Row::default();
        loop {
            let mut is_batch_empty = true;
            for message in self.client.simple_query(FETCH).map_err(describe_error)? {
                let SimpleQueryMessage::Row(values) = message else { continue };
                is_batch_empty = false;
                row.clear();
                for (column, encoding) in encodings.iter().enumerate() {
                    match values.try_get(column).map_err(describe_error)? {
                        Some(text) => encoding.push(text, &mut row)?,
                        None => row.push_null(),
                    }
                }
                if visit(&row).is_break() {
                    return Ok(());
                }
            }
            if is_batch_empty {
                return Ok(());
            }
        }
    }

    /// Checks `tuple`, which is one of `all_tuples`, against the table's indexes, types and CHECK constraints.
    fn check_tuple(
        &mut self,
        table: &Table,
        tuple: &Tuple,
        all_tuples: &[Tuple],
    ) -> Result<(), DatabaseError> {
        let has_other_rows = all_tuples.iter().filter(|other| other.table == tuple.table).count() > 1;
        if has_other_rows && let Some(index) = self.query_catalogue(OTHER_INDEXES, &table.name)?.first() {
            return Err(format!("the index {} may not allow them", index.get::<_, &str>(0)));
        }

        let types = self.query_catalogue(TYPES, &table.name)?;
        let mut casts = Vec::new();
        for ((attribute, value), ty) in table.attributes.iter().zip(&tuple.values).zip(types) {
            let value = attribute.value_sql(value.as_deref(), sql_literal);
            casts.push(format!("CAST({value} AS {}) AS {}", ty.get::<_, &str>(0), quoted(&attribute.name)));
        }
        let row = format!("(SELECT {}) AS lsh_row", casts.join(", "));
        self.client.execute(&format!("SELECT * FROM {row}"), &[]).map_err(describe_error)?;

        for check in self.query_catalogue(CHECKS, &table.name)? {
            let name: &str = check.get(0);
            let condition: &str = check.get(1);
            let query = format!("SELECT 1 FROM {row} WHERE NOT ({condition})");
            if self.client.execute(&query, &[]).map_err(describe_error)? > 0 {
                return Err(format!("CHECK constraint failed: {name}"));
            }
        }
        Ok(())
    }
}

impl Database for Postgres {
    fn columns(&mut self, query: &str) -> Result<Vec<String>, DatabaseError> {
        let statement = self.client.prepare(query).map_err(describe_error)?;
        Ok(statement.columns().iter().map(|column| column.name().into()).collect())
    }

    fn rows(
        &mut self,
        query: &str,
        visit: &mut dyn FnMut(&Row) -> ControlFlow<()>,
    ) -> Result<(), DatabaseError> {
        let statement = self.client.prepare(query).map_err(describe_error)?;
        let mut encodings = Vec::new();
        for column in statement.columns() {
            let encoding = Encoding::of(column.type_());
            encodings.push(if self.has_exact_floats { encoding.with_exact_floats() } else { encoding });
        }
        let query = encoded_query(query, &encodings);
        self.client
            .execute(&format!("DECLARE lsh_rows NO SCROLL CURSOR FOR {query}"), &[])
            .map_err(describe_error)?;
        self.fetch(&encodings, visit)?;
        self.client.batch_execute("CLOSE lsh_rows").map_err(describe_error)
    }

    /// PostgreSQL folds a name without quotes to lower case, and the SQL standard to upper case. Both are tried.
    fn find_column(&self, identifier: &Identifier, columns: &[&str]) -> Option<usize> {
        let position = |name: &str| columns.iter().position(|column| *column == name);
        if identifier.is_delimited {
            return position(&identifier.name);
        }
        position(&identifier.name.to_ascii_lowercase()).or_else(|| position(&identifier.name.to_uppercase()))
    }

    fn table(&mut self, name: &[Identifier]) -> Result<Option<Table>, DatabaseError> {
        let found = self.query_catalogue(TABLE, &Identifier::qualified_sql(name))?;
        let Some(found) = found.first() else { return Ok(None) };
        let name: String = found.get(0);

        let statement = self.client.prepare(&format!("SELECT * FROM {name}")).map_err(describe_error)?;
        let mut attributes = Vec::new();
        let mut column_numbers: Vec<i16> = Vec::new();
        for (row, column) in self.query_catalogue(ATTRIBUTES, &name)?.iter().zip(statement.columns()) {
            column_numbers.push(row.get(0));
            attributes.push(read_attribute(row, column.type_()));
        }
        let mut keys = Vec::new();
        for row in self.query_catalogue(KEYS, &name)? {
            keys.push(positions(row.get(0), &column_numbers));
        }
        let mut foreign_keys = Vec::new();
        for row in self.query_catalogue(FOREIGN_KEYS, &name)? {
            if let Some(parent) = Identifier::parse_qualified(row.get(1)) {
                let columns = positions(row.get(0), &column_numbers);
                foreign_keys.push(ForeignKey { columns, parent, parent_columns: row.get(2) });
            }
        }
        Ok(Some(Table { name, attributes, keys, foreign_keys }))
    }

    fn check_insertable(&mut self, tables: &[Table], tuples: &[Tuple]) -> Result<(), DatabaseError> {
        for tuple in tuples {
            if let Err(cause) = self.check_tuple(&tables[tuple.table], tuple, tuples) {
                // After a failed statement, the transaction runs no other until it is rolled back.
                self.client.batch_execute("ROLLBACK TO lsh_start").map_err(describe_error)?;
                return Err(cause);
            }
        }
        Ok(())
    }

    /// The clause lets an identity column be given a value, and is harmless elsewhere.
    fn insert_statement(&self, table: &Table, tuple: &Tuple) -> String {
        table.insert_statement(tuple, " OVERRIDING SYSTEM VALUE", sql_literal)
    }
}
