//! An R2RML mapping, as written.

mod read;

use lsh_diagnostic::Span;
use lsh_rdf::Prefixes;
use oxrdf::{NamedNode, Term};

use crate::database::Identifier;

pub struct Mapping {
    pub(crate) maps: Vec<TriplesMap>,
    pub prefixes: Prefixes,
    /// The file's `@base`.
    pub base: Option<String>,
    /// What the file has lost in being read.
    pub warnings: Vec<lsh_diagnostic::Diagnostic>,
}

pub struct TriplesMap {
    pub table: LogicalTable,
    pub subject: TermMap,
    pub graphs: Vec<TermMap>,
    /// Each `rr:class` is one of these too.
    pub properties: Vec<PredicateObjectMap>,
}

#[derive(Clone, Debug)]
pub struct LogicalTable {
    pub source: Source,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Table(Vec<Identifier>),
    Query(String),
}

pub struct PredicateObjectMap {
    pub predicates: Vec<TermMap>,
    pub objects: Vec<Object>,
    pub graphs: Vec<TermMap>,
}

pub enum Object {
    Term(TermMap),
    /// The subjects of another triples map, where each child column equals its parent column.
    Reference {
        parent: usize,
        conditions: Vec<[Identifier; 2]>,
        span: Span,
    },
}

/// `C` is how it refers to a column.
#[derive(Clone, Debug)]
pub struct TermMap<C = Identifier> {
    pub value: Value<C>,
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Value<C> {
    Constant(Term),
    Column(C),
    /// The texts around the columns, and the columns.
    Template(Vec<String>, Vec<C>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Iri,
    Blank,
    /// With its natural datatype.
    Literal,
    Typed(NamedNode),
    Tagged(String),
}

impl LogicalTable {
    /// As it stands after `FROM`. The line break ends any comment.
    pub fn sql(&self) -> String {
        match &self.source {
            Source::Table(name) => Identifier::join(name),
            Source::Query(query) => format!("({query}\n)"),
        }
    }
}

impl<C> TermMap<C> {
    pub fn columns(&self) -> &[C] {
        match &self.value {
            Value::Constant(_) => &[],
            Value::Column(column) => std::slice::from_ref(column),
            Value::Template(_, columns) => columns,
        }
    }
}
