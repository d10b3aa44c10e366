//! What the code that the macros generate calls. It may change with any version, as that code does.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::OnceLock;

use lsh_diagnostic::{Code, Diagnostic};
use oxrdf::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term};
use oxsdatatypes::{Date, DateTime, Decimal};

use crate::{Arguments, Compiler, Data, Error, Graph, Instance, MemoryLoader, Program, Result, Value};

const ARCHIVE_NAME: &str = "program.lshc";

/// A `.lshc` file, which is checked at its first use on each kind of data.
pub struct Compiled {
    archive: &'static [u8],
    for_files: OnceLock<Program>,
    for_stores: OnceLock<Program>,
}

impl Compiled {
    pub const fn new(archive: &'static [u8]) -> Self {
        Self { archive, for_files: OnceLock::new(), for_stores: OnceLock::new() }
    }

    pub fn run<T: Convert>(&self, data: &Data, arguments: Arguments) -> Result<T> {
        T::from_value(self.start(data, arguments)?.result()?)
    }

    pub fn call<T: Convert>(
        &self,
        data: &Data,
        arguments: Arguments,
        name: &str,
        values: &[Value],
    ) -> Result<T> {
        T::from_value(self.start(data, arguments)?.call(name, values)?)
    }

    fn start(&self, data: &Data, arguments: Arguments) -> Result<Instance<'static>> {
        let is_for_store = data.rewrites_literals();
        let kept = if is_for_store { &self.for_stores } else { &self.for_files };
        let program = match kept.get() {
            Some(program) => program,
            None => {
                let mut compiler = Compiler::new(MemoryLoader::new().with(ARCHIVE_NAME, self.archive));
                if is_for_store {
                    compiler = compiler.for_store();
                }
                let program = compiler.check(ARCHIVE_NAME)?.for_host();
                kept.get_or_init(|| program)
            }
        };
        program.gate(data).with_arguments(arguments).pass()
    }
}

/// A Rust type that stands for a type of the language.
pub trait Convert: Sized {
    fn from_value(value: Value) -> Result<Self>;
    fn into_value(self) -> Value;
}

/// The gate has made the types true, so this is a fault of lsh, or data that changed after the gate.
fn unexpected(value: &Value, expected: &str) -> Error {
    let message = format!("the shapes guarantee {expected}, and the program gave {value:?}");
    Error::placeless(Diagnostic::new(Code::BrokenGuarantee, message))
}

/// RDF's numbers and years have no bounds, and Rust's do.
fn parse<T: FromStr<Err: Display>>(value: Value, rust_type: &str) -> Result<T> {
    let literal = Literal::from_value(value)?;
    literal.value().parse().map_err(|cause| {
        Error::placeless(Diagnostic::new(
            Code::Limit,
            format!("{literal} does not fit in {rust_type}: {cause}"),
        ))
    })
}

/// The fields of a record that have not been converted yet.
pub struct Fields(Vec<(String, Value)>);

impl Fields {
    pub fn of(value: Value) -> Result<Self> {
        match value {
            Value::Record(fields) => Ok(Self(fields)),
            other => Err(unexpected(&other, "a record")),
        }
    }

    pub fn take<T: Convert>(&mut self, name: &str) -> Result<T> {
        let Some(position) = self.0.iter().position(|(field, _)| field == name) else {
            return Err(unexpected(&Value::Record(self.0.clone()), &format!("the field `{name}`")));
        };
        let (_, value) = self.0.swap_remove(position);
        T::from_value(value)
    }
}

/// Implements [`Convert`] for a type that is written as a node, given how it is read from a value.
macro_rules! nodes {
    ($($ty:ty, $via:ty, |$value:ident| $read:expr;)*) => {$(
        impl Convert for $ty {
            fn from_value($value: Value) -> Result<Self> {
                $read
            }

            fn into_value(self) -> Value {
                Value::Node(<$via>::from(self).into())
            }
        }
    )*};
}

nodes! {
    Term, Term, |value| match value {
        Value::Node(term) => Ok(term),
        other => Err(unexpected(&other, "a node")),
    };
    NamedNode, Term, |value| match value {
        Value::Node(Term::NamedNode(iri)) => Ok(iri),
        other => Err(unexpected(&other, "an IRI")),
    };
    BlankNode, Term, |value| match value {
        Value::Node(Term::BlankNode(node)) => Ok(node),
        other => Err(unexpected(&other, "a blank node")),
    };
    NamedOrBlankNode, Term, |value| match value {
        Value::Node(Term::NamedNode(iri)) => Ok(iri.into()),
        Value::Node(Term::BlankNode(node)) => Ok(node.into()),
        other => Err(unexpected(&other, "an IRI or a blank node")),
    };
    Literal, Term, |value| match value {
        Value::Node(Term::Literal(literal)) => Ok(literal),
        other => Err(unexpected(&other, "a literal")),
    };
    String, Literal, |value| value.as_str().map(String::from).ok_or_else(|| unexpected(&value, "a string"));
    bool, Literal, |value| value.as_bool().ok_or_else(|| unexpected(&value, "a boolean"));
    f64, Literal, |value| value.as_f64().ok_or_else(|| unexpected(&value, "a number"));
    i64, Literal, |value| parse(value, "an i64");
    Decimal, Literal, |value| parse(value, "a Decimal");
    Date, Literal, |value| parse(value, "a Date");
    DateTime, Literal, |value| parse(value, "a DateTime");
}

impl<T: Convert> Convert for Vec<T> {
    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::List(items) => items.into_iter().map(T::from_value).collect(),
            other => Err(unexpected(&other, "a list")),
        }
    }

    fn into_value(self) -> Value {
        Value::List(self.into_iter().map(T::into_value).collect())
    }
}

impl<T: Convert> Convert for Option<T> {
    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::Option(content) => content.map(|content| T::from_value(*content)).transpose(),
            // The shapes may guarantee more of a store than of files, since it has fewer kinds of literal.
            content => T::from_value(content).map(Some),
        }
    }

    fn into_value(self) -> Value {
        self.map(T::into_value).into()
    }
}

impl Convert for Graph {
    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::Graph(graph) => Ok(graph),
            other => Err(unexpected(&other, "a graph")),
        }
    }

    fn into_value(self) -> Value {
        Value::Graph(self)
    }
}
