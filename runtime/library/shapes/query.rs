//! The types of SPARQL queries.

use std::path::Path;

use lsh_compiler::internal::{parse_query, read_query};
use lsh_diagnostic::{Sources, with_deep_stack};
use lsh_rdf::Prefixes;
use lsh_types::{Graphs, TypePrinter};
use serde::Serialize;

use super::Shapes;
use crate::{Compiler, Diagnostics, Error, Result, Type, serialize};

/// A SELECT, ASK or CONSTRUCT query. It may use the prefixes of the shapes files.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Query<'a> {
    /// Its text.
    Text(&'a str),
    /// A file of the compiler's loader.
    File(&'a Path),
}

impl Query<'_> {
    pub(super) fn name(self) -> String {
        match self {
            Query::Text(_) => "<query>".into(),
            Query::File(path) => path.display().to_string(),
        }
    }

    pub(super) fn parse(
        self,
        compiler: &Compiler,
        prefixes: &Prefixes,
        sources: &mut Sources,
    ) -> Result<lsh_query::Query> {
        let parsed = match self {
            Query::Text(text) => parse_query(&self.name(), text, None, prefixes, sources),
            Query::File(path) => read_query(&compiler.loader, path, prefixes, sources),
        };
        parsed.map_err(|error| Error::at(*error, sources))
    }
}

/// What a query gives on every graph that conforms. Its types are serialised as a program would write them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct QueryType {
    /// For a SELECT, the record that each row is. It is `bool` for an ASK, and `graph` for a CONSTRUCT.
    #[serde(rename = "type", serialize_with = "serialize::as_text")]
    pub row: Type,
    /// The selected variables.
    pub columns: Vec<Column>,
    /// Misspelt terms, patterns that can match nothing, and the like.
    #[serde(serialize_with = "serialize::diagnostics")]
    pub warnings: Diagnostics,
    /// For a CONSTRUCT, shapes that every output satisfies, as SHACL in Turtle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shapes: Option<String>,
}

/// A selected variable.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Column {
    /// Its name, without the `?`.
    pub name: String,
    /// Its type, which is an option if it may be unbound.
    #[serde(rename = "type", serialize_with = "serialize::as_text")]
    pub ty: Type,
    /// Its type where it is bound.
    #[serde(serialize_with = "serialize::as_text")]
    pub shape: Type,
    /// Whether it may be unbound.
    pub optional: bool,
}

impl Shapes {
    /// Works out what `query` gives on every graph that conforms.
    pub fn type_query(&self, query: Query<'_>) -> Result<QueryType> {
        let shapes = &self.checked().shapes;
        let mut sources = self.checked().sources.clone();
        let query = with_deep_stack(|| query.parse(&self.compiler, &shapes.prefixes, &mut sources))?;
        let mut typed = with_deep_stack(|| lsh_compiler::internal::type_query(&query, self.checked()));
        let row = match &typed.row {
            None => Type::Graph { name: "graph".into() },
            Some(row) => {
                let mut printer = TypePrinter {
                    logic: &mut typed.logic,
                    theory: &shapes.theory,
                    prefixes: &query.prefixes,
                    graphs: &Graphs::default(),
                };
                Type::of(row, &mut printer)
            }
        };
        let warnings = Diagnostics::new(typed.warnings, sources);
        Ok(QueryType { columns: columns_of(&row), row, warnings, shapes: typed.shapes })
    }
}

fn columns_of(row: &Type) -> Vec<Column> {
    let Type::Record { fields } = row else {
        return Vec::new();
    };
    let mut columns = Vec::new();
    for field in fields {
        let (shape, optional) = match &field.ty {
            Type::Option { content } => (Type::clone(content), true),
            bound => (bound.clone(), false),
        };
        columns.push(Column { name: field.name.clone(), ty: field.ty.clone(), shape, optional });
    }
    columns
}
