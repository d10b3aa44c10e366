//! An R2RML mapping, as it is written. The names follow the standard's.

mod read;
mod strings;
mod vocabulary;

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::Prefixes;
use oxrdf::{NamedNode, Term};

use crate::database::Identifier;

pub struct Mapping {
    pub(crate) maps: Vec<TriplesMap>,
    pub prefixes: Prefixes,
    /// The file's `@base`.
    pub base: Option<String>,
    /// The warnings about what was dropped or ignored when the file was read.
    pub warnings: Vec<Diagnostic>,
}

pub struct TriplesMap {
    pub table: LogicalTable,
    pub subject: TermMap,
    pub graphs: Vec<TermMap>,
    /// The predicate-object maps, including one for each `rr:class`.
    pub properties: Vec<PredicateObjectMap>,
}

#[derive(Clone, Debug)]
pub struct LogicalTable {
    pub source: TableSource,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TableSource {
    /// The qualified name of a table or a view.
    Table(Vec<Identifier>),
    Query(String),
}

pub struct PredicateObjectMap {
    pub predicates: Vec<TermMap>,
    pub objects: Vec<ObjectMap>,
    pub graphs: Vec<TermMap>,
}

pub enum ObjectMap {
    Term(TermMap),
    /// The objects are the subjects of the triples map at position `parent`, for its rows that meet `conditions`.
    Reference {
        parent: usize,
        conditions: Vec<JoinCondition>,
        span: Span,
    },
}

/// Two columns that must be equal. `C` is the type that refers to a column.
#[derive(Clone, Copy)]
pub struct JoinCondition<C = Identifier> {
    pub child: C,
    pub parent: C,
}

/// `C` is the type that refers to a column.
#[derive(Clone, Debug)]
pub struct TermMap<C = Identifier> {
    pub source: TermSource<C>,
    pub term_type: TermType,
    pub span: Span,
}

/// Where a term map takes the text of its term from.
#[derive(Clone, Debug)]
pub enum TermSource<C> {
    Constant(Term),
    Column(C),
    /// The texts stand before, between and after the columns, so there is one more of them.
    Template {
        texts: Vec<String>,
        columns: Vec<C>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TermType {
    Iri,
    Blank,
    /// A literal with the natural datatype of its value.
    Literal,
    /// A literal with this datatype.
    Typed(NamedNode),
    /// A literal with this language tag.
    Tagged(String),
}

impl LogicalTable {
    /// The SQL that stands after `FROM`. The line break ends any comment in a query.
    pub fn sql(&self) -> String {
        match &self.source {
            TableSource::Table(name) => Identifier::qualified_sql(name),
            TableSource::Query(query) => format!("({query}\n)"),
        }
    }
}

impl<C> TermMap<C> {
    pub fn columns(&self) -> &[C] {
        match &self.source {
            TermSource::Constant(_) => &[],
            TermSource::Column(column) => std::slice::from_ref(column),
            TermSource::Template { columns, .. } => columns,
        }
    }
}

fn invalid(span: Span, cause: impl Into<String>) -> Box<Diagnostic> {
    Diagnostic::new(Code::InvalidMapping, "this mapping is not valid R2RML").at(span, cause).into()
}
