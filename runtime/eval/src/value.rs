//! Values at run time.

use std::rc::Rc;

use bigdecimal::BigDecimal;
use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::{Number, Value as Literal};
use lsh_rdf::{Graph, TermId, TripleSet};
use oxrdf::{LiteralRef, Term, TermRef};

use crate::code::{CodeId, Symbol};
use crate::fault::Fault;
use crate::list::List;
use crate::native::Native;

/// The first seven are all nodes. A computed literal becomes a term of the graph only if it is looked up.
#[derive(Clone)]
pub enum Value {
    Term(TermId),
    /// A node that came from a graph value. Only reads that the checker has marked look at that graph.
    Member(TermId, Rc<TripleSet>),
    Bool(bool),
    Int(i64),
    Decimal(Rc<BigDecimal>),
    Double(f64),
    Text(Rc<str>),
    /// `none` inside this many `some`. Any other `some v` is just `v`.
    None(u32),
    List(List),
    Record(Record),
    Function(Rc<Function>),
    Graph(Rc<TripleSet>),
}

#[derive(Clone)]
pub struct Record(pub Rc<[(Symbol, Value)]>);

pub struct Function {
    pub body: Body,
    /// What a closure has captured, or the function and arguments of a partial application.
    pub held: Vec<Value>,
}

#[derive(Clone, Copy)]
pub enum Body {
    Code(CodeId),
    Native(&'static Native),
    Partial,
}

/// Records and closures can nest as deep as a loop runs, so whatever recurses on them grows the stack.
pub fn descend<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 4 << 20, work)
}

impl Drop for Function {
    fn drop(&mut self) {
        descend(|| self.held.clear());
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        let fields = Rc::get_mut(&mut self.0).into_iter().flatten();
        for (_, value) in fields.filter(|(_, value)| matches!(value, Value::Record(_) | Value::List(_))) {
            descend(|| *value = Value::NONE);
        }
    }
}

impl Record {
    pub fn get(&self, name: Symbol) -> Result<&Value, Fault> {
        self.0.iter().find(|(it, _)| *it == name).map(|(_, value)| value).ok_or(Fault::Unexpected("a record"))
    }
}

/// A term that is lent or made on the spot.
pub enum Node<'a> {
    Lent(TermRef<'a>),
    Made(Term),
}

impl Node<'_> {
    pub fn term(&self) -> TermRef<'_> {
        match self {
            Node::Lent(term) => *term,
            Node::Made(term) => term.as_ref(),
        }
    }

    /// An IRI's text, a literal's lexical form, or a blank node's label.
    pub fn text(&self) -> &str {
        match self.term() {
            TermRef::NamedNode(iri) => iri.as_str(),
            TermRef::BlankNode(node) => node.as_str(),
            TermRef::Literal(literal) => literal.value(),
        }
    }

    pub fn language(&self) -> &str {
        if let TermRef::Literal(literal) = self.term() { literal.language().unwrap_or_default() } else { "" }
    }

    pub fn literal(&self) -> Literal<'_> {
        Literal::of_term(self.term())
    }
}

impl Value {
    pub const NONE: Value = Value::None(0);

    pub fn constant(term: &Term, graph: &dyn Graph) -> Self {
        let direct = match Literal::of_term(term.as_ref()) {
            Literal::Boolean(value) => Some(Value::Bool(value)),
            Literal::Number(Number::Integer(value)) => Some(Value::Int(value)),
            _ => None,
        };
        // `01` is another term than `1`, and its type says so.
        direct
            .filter(|value| value.node(graph).is_ok_and(|node| node.term() == term.as_ref()))
            .unwrap_or_else(|| Value::Term(graph.id(term.as_ref())))
    }

    pub fn at_home(id: TermId, home: Option<&Rc<TripleSet>>) -> Self {
        home.map_or(Value::Term(id), |graph| Value::Member(id, Rc::clone(graph)))
    }

    /// The graph value that this node came from.
    pub fn home(&self) -> Option<&Rc<TripleSet>> {
        if let Value::Member(_, graph) = self { Some(graph) } else { None }
    }

    pub fn triples(&self) -> Result<&Rc<TripleSet>, Fault> {
        if let Value::Graph(triples) = self { Ok(triples) } else { Err(Fault::Unexpected("a graph")) }
    }

    pub fn some(self) -> Self {
        if let Value::None(depth) = self { Value::None(depth + 1) } else { self }
    }

    pub fn option(value: Option<Value>) -> Self {
        value.map_or(Value::NONE, Value::some)
    }

    /// What is inside an option.
    pub fn content(&self) -> Option<Value> {
        match self {
            Value::None(depth) => depth.checked_sub(1).map(Value::None),
            other => Some(other.clone()),
        }
    }

    pub fn function(body: Body, held: Vec<Value>) -> Self {
        Value::Function(Rc::new(Function { body, held }))
    }

    pub fn node<'a>(&'a self, graph: &'a dyn Graph) -> Result<Node<'a>, Fault> {
        Ok(match self {
            Value::Term(id) | Value::Member(id, _) => Node::Lent(graph.term(*id)),
            Value::Text(text) => Node::Lent(LiteralRef::new_simple_literal(text).into()),
            Value::Bool(value) => Node::Lent(
                LiteralRef::new_typed_literal(if *value { "true" } else { "false" }, xsd::BOOLEAN).into(),
            ),
            Value::Int(value) => Node::Made(oxrdf::Literal::from(*value).into()),
            Value::Double(value) => Node::Made(oxrdf::Literal::from(*value).into()),
            Value::Decimal(value) => Node::Made(
                oxrdf::Literal::new_typed_literal(value.normalized().to_plain_string(), xsd::DECIMAL).into(),
            ),
            Value::None(_) | Value::List(_) | Value::Record(_) | Value::Function(_) | Value::Graph(_) => {
                return Err(Fault::Unexpected("a value"));
            }
        })
    }

    pub fn id(&self, graph: &dyn Graph) -> Result<TermId, Fault> {
        if let Value::Term(id) | Value::Member(id, _) = self {
            Ok(*id)
        } else {
            Ok(graph.id(self.node(graph)?.term()))
        }
    }

    pub fn text<'a>(&'a self, graph: &'a dyn Graph) -> Result<&'a str, Fault> {
        match self.node(graph)? {
            Node::Lent(TermRef::Literal(literal))
                if literal.language().is_some() || literal.datatype() == xsd::STRING =>
            {
                Ok(literal.value())
            }
            _ => Err(Fault::Unexpected("text")),
        }
    }

    pub fn is_true(&self, graph: &dyn Graph) -> Result<bool, Fault> {
        match self {
            Value::Bool(value) => Ok(*value),
            _ if let Literal::Boolean(value) = self.node(graph)?.literal() => Ok(value),
            _ => Err(Fault::Unexpected("a boolean")),
        }
    }

    /// A node is also the list of itself.
    pub fn list(&self) -> Result<List, Fault> {
        match self {
            Value::List(list) => Ok(list.clone()),
            Value::None(_) | Value::Record(_) | Value::Function(_) | Value::Graph(_) => {
                Err(Fault::Unexpected("a value"))
            }
            node => Ok(List::from(vec![node.clone()])),
        }
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Value::Text(text.into())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Value::Text(text.into())
    }
}

impl FromIterator<Value> for Value {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> Self {
        Value::List(List::from(items.into_iter().collect::<Vec<_>>()))
    }
}
