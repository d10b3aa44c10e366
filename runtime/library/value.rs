//! Values as they pass between a program and its host.

use lsh_rdf::xsd::{Number, Value as LiteralValue};
use lsh_rdf::{Prefixes, merge_prefixes};
use lsh_runtime::Argument;
use lsh_runtime::internal::ValueBuilder;
use oxrdf::{BlankNode, Literal, NamedNode, Term, Triple};

use crate::Graph;

/// A value of the language. Most Rust values convert to one with `into()`.
///
/// A value that a program gives has just the form of its [`Type`](crate::Type).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// An IRI, a blank node, a literal or a triple term. Texts, numbers and booleans are literals.
    Node(Term),
    /// A list.
    List(Vec<Value>),
    /// `some` value, or `none`.
    Option(Option<Box<Value>>),
    /// The name and the value of each field, in order.
    Record(Vec<(String, Value)>),
    /// A graph. It can be given for a parameter of a program, but not passed to a function.
    Graph(Graph),
    /// A function, which only the program itself can call.
    Function,
}

impl Value {
    /// The term, if this is a node.
    pub fn as_term(&self) -> Option<&Term> {
        match self {
            Value::Node(term) => Some(term),
            _ => None,
        }
    }

    /// The IRI, if this is one.
    pub fn as_iri(&self) -> Option<&NamedNode> {
        match self.as_term()? {
            Term::NamedNode(iri) => Some(iri),
            _ => None,
        }
    }

    /// The text, if this is a string with or without a language.
    pub fn as_str(&self) -> Option<&str> {
        let Term::Literal(literal) = self.as_term()? else {
            return None;
        };
        let is_text = literal.language().is_some() || literal.datatype() == oxrdf::vocab::xsd::STRING;
        if is_text { Some(literal.value()) } else { None }
    }

    /// The number, if this is an integer that fits.
    pub fn as_i64(&self) -> Option<i64> {
        match LiteralValue::of_term(self.as_term()?.as_ref()) {
            LiteralValue::Number(Number::Integer(integer)) => Some(integer),
            _ => None,
        }
    }

    /// The nearest double, if this is a number of any kind.
    pub fn as_f64(&self) -> Option<f64> {
        match LiteralValue::of_term(self.as_term()?.as_ref()) {
            LiteralValue::Number(number) => Some(number.to_f64()),
            _ => None,
        }
    }

    /// The truth value, if this is a boolean.
    pub fn as_bool(&self) -> Option<bool> {
        match LiteralValue::of_term(self.as_term()?.as_ref()) {
            LiteralValue::Boolean(boolean) => Some(boolean),
            _ => None,
        }
    }

    /// The items, if this is a list.
    pub fn as_list(&self) -> Option<&[Value]> {
        match self {
            Value::List(items) => Some(items),
            _ => None,
        }
    }

    /// The field `name`, if this is a record that has it.
    pub fn field(&self, name: &str) -> Option<&Value> {
        let Value::Record(fields) = self else {
            return None;
        };
        let (_, value) = fields.iter().find(|(field, _)| field == name)?;
        Some(value)
    }

    /// The error says what cannot be passed.
    pub(crate) fn to_argument(&self) -> Result<Argument, &'static str> {
        Ok(match self {
            Value::Node(term) => Argument::Node(term.clone()),
            Value::List(items) => {
                Argument::List(items.iter().map(Value::to_argument).collect::<Result<_, _>>()?)
            }
            Value::Option(None) => Argument::None,
            Value::Option(Some(content)) => match content.to_argument()? {
                Argument::None => return Err("`some none`"),
                argument => argument,
            },
            Value::Record(fields) => {
                let mut arguments = Vec::new();
                for (name, value) in fields {
                    arguments.push((name.clone(), value.to_argument()?));
                }
                Argument::Record(arguments)
            }
            Value::Graph(_) => return Err("a graph"),
            Value::Function => return Err("a function"),
        })
    }
}

macro_rules! nodes {
    ($($from:ty => $via:ty),*) => {$(
        impl From<$from> for Value {
            fn from(value: $from) -> Self {
                Self::Node(<$via>::from(value).into())
            }
        }
    )*};
}

nodes!(Term => Term, NamedNode => Term, BlankNode => Term, Literal => Term);
nodes!(&str => Literal, String => Literal, bool => Literal, i64 => Literal, f64 => Literal);

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(content: Option<T>) -> Self {
        Self::Option(content.map(|content| Box::new(content.into())))
    }
}

/// Makes [`Value`]s of the machine's own.
pub(crate) struct Builder {
    /// The program's prefixes, to write graphs by.
    pub prefixes: Prefixes,
    /// The prefixes for the namespaces that the program has none for.
    pub data_prefixes: Prefixes,
}

impl ValueBuilder for Builder {
    type Value = Value;

    fn node(&self, term: Term) -> Value {
        Value::Node(term)
    }

    fn list(&self, items: Vec<Value>) -> Value {
        Value::List(items)
    }

    fn option(&self, content: Option<Value>) -> Value {
        content.into()
    }

    fn record(&self, fields: Vec<(String, Value)>) -> Value {
        Value::Record(fields)
    }

    fn graph(&self, triples: Vec<Triple>) -> Value {
        let prefixes = merge_prefixes(&self.prefixes, &self.data_prefixes, &triples);
        Value::Graph(Graph::new(triples, &prefixes).without_labels())
    }

    fn function(&self) -> Value {
        Value::Function
    }
}
