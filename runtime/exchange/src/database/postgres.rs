//! PostgreSQL. Values are fetched as text through a cursor, so that every type has a form and memory stays flat.

use std::error::Error;
use std::ops::ControlFlow;
use std::time::Duration;

use postgres::config::SslMode;
use postgres::types::{Kind, Type};
use postgres::{Client, Config, NoTls, SimpleQueryMessage};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::catalogue::strings_in;
use super::{Attribute, Database, Fault, ForeignKey, Identifier, Natural, Row, Table, Tuple, quoted};

const FETCH: &str = "FETCH 5000 FROM lsh_rows";
const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
const SESSION: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL DateStyle = 'ISO'; \
    SET LOCAL TimeZone = 'UTC'; SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex'; \
    SET LOCAL standard_conforming_strings = on; SET LOCAL cursor_tuple_fraction = 1; SAVEPOINT lsh_start";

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
const OTHER_INDEXES: &str = "SELECT indexrelid::regclass::text FROM pg_index WHERE indrelid = $1::text::regclass \
    AND (indisexclusion OR indisunique AND (indpred IS NOT NULL OR indexprs IS NOT NULL))";
const TYPES: &str = "SELECT format_type(atttypid, atttypmod) FROM pg_attribute \
    WHERE attrelid = $1::text::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum";

pub struct Postgres(Client);

fn fault(error: postgres::Error) -> Fault {
    match (error.as_db_error(), error.source()) {
        (Some(said), _) => said.message().into(),
        (_, Some(cause)) if cause.to_string() == "password missing" => {
            "it needs a password; set PGPASSWORD".into()
        }
        (_, Some(cause)) => format!("{error}: {cause}"),
        _ => error.to_string(),
    }
}

fn base(ty: &Type) -> &Type {
    if let Kind::Domain(inner) = ty.kind() { base(inner) } else { ty }
}

fn natural(ty: &Type) -> Natural {
    match *base(ty) {
        Type::BOOL => Natural::Boolean,
        Type::INT2 | Type::INT4 | Type::INT8 => Natural::Integer,
        Type::NUMERIC => Natural::Decimal,
        Type::FLOAT4 | Type::FLOAT8 => Natural::Double,
        Type::DATE => Natural::Date,
        Type::TIME | Type::TIMETZ => Natural::Time,
        Type::TIMESTAMP | Type::TIMESTAMPTZ => Natural::DateTime,
        Type::BYTEA => Natural::Binary,
        _ => Natural::String,
    }
}

fn examples(ty: &Type) -> Vec<String> {
    match (base(ty).kind(), base(ty)) {
        (Kind::Enum(labels), _) => labels.clone(),
        (Kind::Array(_), _) => vec!["{}".into()],
        (_, &Type::UUID) => (1..100).map(|it| format!("00000000-0000-0000-0000-{it:012}")).collect(),
        _ => vec![],
    }
}

fn literal(natural: Natural, text: &str) -> String {
    if natural == Natural::Binary { format!("'\\x{text}'") } else { natural.literal(text) }
}

impl Postgres {
    /// No message repeats the URL, which may hold a password.
    pub fn open(url: &str, password: Option<String>) -> Result<Self, Fault> {
        // The driver knows no `verify-full`, and its `require` does just that.
        let mut config: Config = url
            .replace("sslmode=verify-full", "sslmode=require")
            .parse()
            .map_err(|_| "the URL is not of the form postgresql://USER@HOST:PORT/DATABASE?sslmode=…")?;
        if let Some(password) = password.filter(|_| config.get_password().is_none()) {
            config.password(password);
        }
        config.connect_timeout(config.get_connect_timeout().copied().unwrap_or(CONNECT_TIMEOUT));
        let secure = MakeRustlsConnect::with_native_certs()
            .map_err(|_| "the system has no root certificates".to_owned());
        let mut client = match secure.and_then(|(tls, _)| config.connect(tls).map_err(fault)) {
            // Unless TLS is required, a certificate that cannot be verified is as good as none.
            Err(cause) if config.get_ssl_mode() != SslMode::Require && cause.contains("certificate") => {
                config.connect(NoTls).map_err(fault)?
            }
            outcome => outcome?,
        };
        client.batch_execute(SESSION).map_err(fault)?;
        Ok(Self(client))
    }

    fn about(&mut self, query: &str, table: &str) -> Result<Vec<postgres::Row>, Fault> {
        self.0.query(query, &[&table]).map_err(fault)
    }

    /// Evaluates each table's types and CHECKs on the values, without writing them anywhere.
    fn try_tuple(&mut self, table: &Table, tuple: &Tuple, is_alone: bool) -> Result<(), Fault> {
        if let Some(index) = self.about(OTHER_INDEXES, &table.name)?.first().filter(|_| !is_alone) {
            return Err(format!("the index {} may not allow them", index.get::<_, &str>(0)));
        }
        let typed = |((attribute, value), ty): ((&Attribute, &Option<String>), postgres::Row)| {
            let value = value
                .as_ref()
                .map_or("NULL".into(), |it| literal(attribute.natural.unwrap_or(Natural::String), it));
            format!("CAST({value} AS {}) AS {}", ty.get::<_, &str>(0), quoted(&attribute.name))
        };
        let row: Vec<String> = table
            .attributes
            .iter()
            .zip(&tuple.values)
            .zip(self.about(TYPES, &table.name)?)
            .map(typed)
            .collect();
        let row = format!("(SELECT {}) AS lsh_row", row.join(", "));
        self.0.execute(&format!("SELECT * FROM {row}"), &[]).map_err(fault)?;
        for check in self.about(CHECKS, &table.name)? {
            if self
                .0
                .execute(&format!("SELECT 1 FROM {row} WHERE NOT ({})", check.get::<_, &str>(1)), &[])
                .map_err(fault)?
                > 0
            {
                return Err(format!("CHECK constraint failed: {}", check.get::<_, &str>(0)));
            }
        }
        Ok(())
    }
}

impl Database for Postgres {
    fn columns(&mut self, query: &str) -> Result<Vec<String>, Fault> {
        Ok(self.0.prepare(query).map_err(fault)?.columns().iter().map(|it| it.name().into()).collect())
    }

    fn rows(&mut self, query: &str, visit: &mut dyn FnMut(&Row) -> ControlFlow<()>) -> Result<(), Fault> {
        let types: Vec<Natural> =
            self.0.prepare(query).map_err(fault)?.columns().iter().map(|it| natural(it.type_())).collect();
        self.0.execute(&format!("DECLARE lsh_rows NO SCROLL CURSOR FOR {query}"), &[]).map_err(fault)?;
        let (mut row, mut has_more) = (Row::default(), true);
        'fetching: while std::mem::take(&mut has_more) {
            for message in self.0.simple_query(FETCH).map_err(fault)? {
                let SimpleQueryMessage::Row(values) = message else { continue };
                row.clear();
                for (at, &natural) in types.iter().enumerate() {
                    match (values.try_get(at).map_err(fault)?, natural) {
                        (None, _) => row.push_null(),
                        (Some(text), Natural::Integer) => row.push(text, natural),
                        (Some(text), Natural::Boolean) => row.push(text == "t", natural),
                        (Some(text), Natural::Binary) => {
                            row.push(text.trim_start_matches("\\x").to_uppercase(), natural)
                        }
                        (Some(text), _) => row.push_sql(text, natural),
                    }
                }
                has_more = true;
                if visit(&row).is_break() {
                    break 'fetching;
                }
            }
        }
        self.0.batch_execute("CLOSE lsh_rows").map_err(fault)
    }

    /// A regular identifier is folded: down by PostgreSQL, and up by the standard.
    fn find(&self, Identifier { name, is_delimited }: &Identifier, columns: &[&str]) -> Option<usize> {
        let spellings = if *is_delimited {
            vec![name.clone()]
        } else {
            vec![name.to_ascii_lowercase(), name.to_uppercase()]
        };
        spellings.iter().find_map(|name| columns.iter().position(|it| it == name))
    }

    fn table(&mut self, name: &[Identifier]) -> Result<Option<Table>, Fault> {
        let query =
            "SELECT oid::regclass::text FROM pg_class WHERE oid = to_regclass($1) AND relkind IN ('r', 'p')";
        let Some(name) = self.about(query, &Identifier::join(name))?.first().map(|it| it.get::<_, String>(0))
        else {
            return Ok(None);
        };
        let (statement, rows) = (
            self.0.prepare(&format!("SELECT * FROM {name}")).map_err(fault)?,
            self.about(ATTRIBUTES, &name)?,
        );
        let attribute = |(row, column): (&postgres::Row, &postgres::Column)| {
            let (ty, natural) = (base(column.type_()), natural(column.type_()));
            let is_plain =
                matches!(*ty, Type::TEXT | Type::VARCHAR | Type::UUID) || matches!(ty.kind(), Kind::Enum(_));
            Attribute {
                name: row.get(1),
                natural: Some(natural),
                is_nullable: !row.get::<_, bool>(2),
                is_exact: row.get(4)
                    && (is_plain
                        || matches!(
                            natural,
                            Natural::Integer | Natural::Boolean | Natural::Date | Natural::Binary
                        )),
                is_generated: row.get(3),
                hints: strings_in(row.get(5)).chain(examples(ty)).collect(),
            }
        };
        let positions = |numbers: Vec<i16>| {
            numbers.iter().filter_map(|it| rows.iter().position(|row| row.get::<_, i16>(0) == *it)).collect()
        };
        let foreign_key = |row: &postgres::Row| {
            Some(ForeignKey {
                columns: positions(row.get(0)),
                parent: Identifier::parse_all(row.get(1))?,
                parent_columns: row.get(2),
            })
        };
        Ok(Some(Table {
            attributes: rows.iter().zip(statement.columns()).map(attribute).collect(),
            keys: self.about(KEYS, &name)?.iter().map(|row| positions(row.get(0))).collect(),
            foreign_keys: self.about(FOREIGN_KEYS, &name)?.iter().filter_map(foreign_key).collect(),
            name,
        }))
    }

    fn refusal(&mut self, tables: &[Table], tuples: &[Tuple]) -> Option<Fault> {
        let is_alone = |tuple: &Tuple| tuples.iter().filter(|it| it.table == tuple.table).count() == 1;
        let cause =
            tuples.iter().try_for_each(|it| self.try_tuple(&tables[it.table], it, is_alone(it))).err()?;
        Some(self.0.batch_execute("ROLLBACK TO lsh_start").map_or_else(fault, |()| cause))
    }

    /// The clause lets an identity column be given a value, and is harmless elsewhere.
    fn insert(&self, table: &Table, tuple: &Tuple) -> String {
        table.insert(tuple, " OVERRIDING SYSTEM VALUE", literal)
    }
}
