//! Databases for the tests of `lsh exchange`.

#[cfg(unix)]
mod cluster;
#[cfg(unix)]
mod postgresql;

use crate::support::{Folder, Output, lsh_in};

pub const RR: &str = "@prefix rr: <http://www.w3.org/ns/r2rml#> .\n";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Engine {
    Sqlite,
    /// The server that `tests/servers.sh` starts.
    Postgres,
}

/// A new database, and a folder for its `mapping.ttl` and `shapes.ttl`.
pub struct Database {
    pub folder: Folder,
    pub place: String,
    engine: Engine,
}

impl Engine {
    pub fn create(self, folder: Folder, sql: &str) -> Database {
        let place = match self {
            Engine::Sqlite => folder.path().join("test.db").display().to_string(),
            Engine::Postgres => {
                let server = std::env::var("LSH_TEST_POSTGRES").expect("the servers of tests/servers.sh");
                let name = format!("test{}", fastrand::u64(..));
                self.execute(&format!("{server}/postgres"), &format!("CREATE DATABASE {name}"));
                format!("{server}/{name}")
            }
        };
        self.execute(&place, sql);
        Database { folder, place, engine: self }
    }

    #[track_caller]
    pub fn execute(self, place: &str, sql: &str) {
        let outcome = match self {
            Engine::Sqlite => rusqlite::Connection::open(place)
                .and_then(|it| {
                    it.execute_batch(&format!("PRAGMA synchronous = OFF; PRAGMA foreign_keys = ON; {sql}"))
                })
                .map_err(|it| it.to_string()),
            Engine::Postgres => postgres::Client::connect(place, postgres::NoTls)
                .and_then(|mut it| it.batch_execute(sql))
                .map_err(|it| format!("{it:?}")),
        };
        assert_eq!(outcome, Ok(()), "{sql}");
    }

    /// `mapping` and `shapes` are Turtle without prefixes.
    pub fn setting(self, sql: &str, mapping: &str, shapes: &str) -> Database {
        self.create(
            Folder::new()
                .with_turtle("mapping.ttl", &format!("{RR}{mapping}"))
                .with_turtle("shapes.ttl", shapes),
            sql,
        )
    }
}

impl Database {
    #[track_caller]
    pub fn execute(&self, sql: &str) {
        self.engine.execute(&self.place, sql);
    }

    /// `lsh exchange`, without the shapes.
    pub fn exchange(&self, arguments: &[&str]) -> Output {
        lsh_in(
            self.folder.path(),
            &[&["exchange"], arguments, &["--mapping", "mapping.ttl", "--db", &self.place]].concat(),
            b"",
        )
    }

    pub fn with_shapes(&self, arguments: &[&str]) -> Output {
        self.exchange(&[arguments, &["--shapes", "shapes.ttl"]].concat())
    }

    /// The answer of `check`. After a no, the database holds the example, which has been seen to have no solution.
    #[track_caller]
    pub fn check(&self) -> String {
        let answer = self.with_shapes(&["check", "--format", "json"]).json();
        if answer["answer"] == "no" {
            self.execute(
                &answer["inserts"]
                    .as_array()
                    .into_iter()
                    .flatten()
                    .filter_map(|it| it.as_str())
                    .collect::<String>(),
            );
            self.with_shapes(&["export"]).says(1, &["E0309"]);
        }
        answer["answer"].as_str().unwrap_or_default().into()
    }
}

/// A term map: `f/{a}` is a template, `:p` a constant, and anything else a column.
fn term_map(short: &str) -> String {
    match short {
        _ if short.starts_with(':') => format!("[ rr:constant {short} ]"),
        _ if short.contains('{') => format!("[ rr:template \"http://example.org/{short}\" ]"),
        _ => format!("[ rr:column \"{short}\" ]"),
    }
}

/// A triples map, from a table or query to a triple such as `f/{a} :p b`.
pub fn rule(source: &str, triple: &str) -> String {
    let [subject, predicate, object] = triple.split(' ').collect::<Vec<_>>()[..] else { panic!("{triple}") };
    format!(
        "[] rr:logicalTable [ rr:{} {source:?} ] ; rr:subjectMap {} ; rr:predicateObjectMap [ rr:predicate {} ; rr:objectMap {} ] .\n",
        if source.contains(' ') { "sqlQuery" } else { "tableName" },
        term_map(subject),
        if predicate == "a" { "rdf:type" } else { predicate },
        term_map(object),
    )
}

pub fn rules(rules: &[(&str, &str)]) -> String {
    rules.iter().map(|(source, triple)| rule(source, triple)).collect()
}

/// Defines a test on SQLite, and the same on PostgreSQL, for each function of an [`Engine`].
macro_rules! on_each_engine {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            #[test]
            fn on_sqlite() {
                super::$name(super::Engine::Sqlite);
            }

            #[test]
            #[ignore = "needs tests/servers.sh"]
            fn on_postgres() {
                super::$name(super::Engine::Postgres);
            }
        }
    )*};
}
pub(crate) use on_each_engine;
