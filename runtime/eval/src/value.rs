//! Values at run time. Their constructors charge the memory budget.

use std::rc::Rc;

use bigdecimal::BigDecimal;
use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::{Number, Value as Literal};
use lsh_rdf::{Graph, TermId, TermView, TripleSet, heap_size};
use oxrdf::{LiteralRef, Term, TermRef};
use smol_str::{SmolStr, SmolStrBuilder};

use crate::code::{ChunkId, Symbol};
use crate::fault::{Fault, charge_for, check_items, check_text};
use crate::generic::Generic;
use crate::layout::Layout;
use crate::list::List;
use crate::native::Native;
use crate::release::release;

/// The variants from `Term` to `Text` are all nodes. A computed literal becomes a term of the graph only if
/// it is looked up.
#[derive(Clone)]
pub enum Value {
    Term(TermId),
    /// A node that came from a graph value. Only reads that the checker has marked look at that graph.
    Member(TermId, Rc<TripleSet>),
    Bool(bool),
    Int(i64),
    Decimal(Rc<BigDecimal>),
    Double(f64),
    /// A short text lies within the value, and takes no allocation.
    Text(SmolStr),
    /// This is `none` wrapped in the given number of `some`. Any other `some v` is just `v`.
    None(u32),
    List(List),
    Record(Record),
    Function(Rc<Function>),
    Graph(Rc<TripleSet>),
    /// An argument that the checker has added for a type variable.
    Layout(Rc<Layout>),
    Generic(Rc<Generic>),
}

// Lists and the stack are arrays of values, so their size decides much of a program's speed.
const _: () = assert!(size_of::<Value>() <= 24);

#[derive(Clone)]
pub struct Record(pub Rc<[(Symbol, Value)]>);

pub struct Function {
    pub body: Body,
    /// What a closure has captured, or the function and arguments of a partial application.
    pub held: Vec<Value>,
}

#[derive(Clone, Copy)]
pub enum Body {
    Chunk(ChunkId),
    Native(&'static Native),
    Partial,
}

/// Polymorphic calls can nest a value deeper than any written type, so whatever recurses on one grows the
/// stack.
pub fn descend<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 4 << 20, work)
}

impl Drop for Function {
    fn drop(&mut self) {
        for value in &mut self.held {
            release(value);
        }
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        if let Some(fields) = Rc::get_mut(&mut self.0) {
            for (_, value) in fields {
                release(value);
            }
        }
    }
}

impl Record {
    #[inline]
    pub fn get(&self, name: Symbol) -> &Value {
        let (_, value) =
            self.0.iter().find(|(known, _)| *known == name).expect("a record has every field of its type");
        value
    }
}

/// The RDF term that a value stands for. A computed number has no term until one is asked for.
pub enum Node<'a> {
    Borrowed(TermRef<'a>),
    Owned(Term),
}

impl Node<'_> {
    pub fn term(&self) -> TermRef<'_> {
        match self {
            Node::Borrowed(term) => *term,
            Node::Owned(term) => term.as_ref(),
        }
    }

    /// An IRI's text, a literal's lexical form, or a blank node's label. A triple term has no text of its own.
    pub fn text(&self) -> &str {
        match TermView::of(self.term()) {
            TermView::NamedNode(iri) => iri.as_str(),
            TermView::BlankNode(node) => node.as_str(),
            TermView::Literal(literal) => literal.value(),
            TermView::Triple(_) => "",
        }
    }

    pub fn language(&self) -> &str {
        if let TermRef::Literal(literal) = self.term() { literal.language().unwrap_or_default() } else { "" }
    }

    pub fn literal(&self) -> Literal<'_> {
        Literal::of_term(self.term())
    }
}

/// The id of a computed term. The graph keeps a copy of a new one until the run ends.
pub fn intern(term: TermRef<'_>, graph: &dyn Graph) -> Result<TermId, Fault> {
    charge_for::<u8>(2 * (size_of::<Term>() + heap_size(term)))?;
    Ok(graph.id(term))
}

impl Value {
    pub const NONE: Value = Value::None(0);

    /// The value of a constant in a program. Booleans, integers and strings are unboxed where that loses nothing.
    pub fn constant(term: &Term, graph: &dyn Graph) -> Self {
        let unboxed = match Literal::of_term(term.as_ref()) {
            Literal::Boolean(value) => Some(Value::Bool(value)),
            Literal::Number(Number::Integer(value)) => Some(Value::Int(value)),
            Literal::String(text) => Some(Value::Text(text.into())),
            _ => None,
        };
        // `01` is another term than `1`, and its type says so.
        if let Some(value) = unboxed
            && value.node(graph).is_ok_and(|node| node.term() == term.as_ref())
        {
            return value;
        }
        Value::Term(graph.id(term.as_ref()))
    }

    /// A node of the graph value `source`, or of the data if there is no such value.
    pub fn node_of(id: TermId, source: Option<&Rc<TripleSet>>) -> Self {
        match source {
            Some(graph) => Value::Member(id, Rc::clone(graph)),
            None => Value::Term(id),
        }
    }

    /// The graph value that this node came from.
    pub fn own_graph(&self) -> Option<&Rc<TripleSet>> {
        if let Value::Member(_, graph) = self { Some(graph) } else { None }
    }

    pub fn triples(&self) -> Result<&Rc<TripleSet>, Fault> {
        if let Value::Graph(triples) = self { Ok(triples) } else { Err(Fault::Unexpected("a graph")) }
    }

    pub fn some(self) -> Self {
        if let Value::None(depth) = self { Value::None(depth + 1) } else { self }
    }

    /// What is inside an option.
    pub fn content(&self) -> Option<Value> {
        match self {
            Value::None(depth) => depth.checked_sub(1).map(Value::None),
            other => Some(other.clone()),
        }
    }

    pub fn function(body: Body, held: Vec<Value>) -> Result<Self, Fault> {
        charge_for::<Value>(held.len() + 3)?;
        Ok(Value::Function(Rc::new(Function { body, held })))
    }

    pub fn record(fields: impl ExactSizeIterator<Item = (Symbol, Value)>) -> Result<Self, Fault> {
        charge_for::<(Symbol, Value)>(fields.len())?;
        Ok(Value::Record(Record(fields.collect())))
    }

    /// The list of `items`, of which there are at most `length`.
    pub fn array(length: usize, items: impl Iterator<Item = Value>) -> Result<Self, Fault> {
        let mut array = Self::room_for(length)?;
        array.extend(items);
        Ok(Value::List(array.into()))
    }

    /// Room for the items of a list.
    pub fn room_for(length: usize) -> Result<Vec<Value>, Fault> {
        check_items(length)?;
        charge_for::<Value>(length + 2)?;
        Ok(Vec::with_capacity(length))
    }

    #[inline]
    pub fn string(text: &str) -> Result<Self, Fault> {
        if text.len() <= SmolStr::INLINE_CAP {
            return Ok(Value::Text(SmolStr::new_inline(text)));
        }
        check_text(text.len())?;
        Ok(Value::Text(text.into()))
    }

    pub fn concatenation(left: &str, right: &str) -> Result<Self, Fault> {
        if left.len() + right.len() > SmolStr::INLINE_CAP {
            check_text(left.len() + right.len())?;
            return Value::string(&[left, right].concat());
        }
        let mut text = SmolStrBuilder::new();
        text.push_str(left);
        text.push_str(right);
        Ok(Value::Text(text.finish()))
    }

    pub fn layout(layout: Layout) -> Result<Self, Fault> {
        charge_for::<Layout>(1)?;
        Ok(Value::Layout(Rc::new(layout)))
    }

    pub fn as_layout(&self) -> &Layout {
        let Value::Layout(layout) = self else { unreachable!("the checker passes a layout here") };
        layout
    }

    pub fn node<'a>(&'a self, graph: &'a dyn Graph) -> Result<Node<'a>, Fault> {
        Ok(match self {
            Value::Term(id) | Value::Member(id, _) => Node::Borrowed(graph.term(*id)),
            Value::Text(text) => Node::Borrowed(LiteralRef::new_simple_literal(text).into()),
            Value::Bool(value) => Node::Borrowed(
                LiteralRef::new_typed_literal(if *value { "true" } else { "false" }, xsd::BOOLEAN).into(),
            ),
            Value::Int(value) => Node::Owned(oxrdf::Literal::from(*value).into()),
            Value::Double(value) => Node::Owned(oxrdf::Literal::from(*value).into()),
            Value::Decimal(value) => Node::Owned(
                oxrdf::Literal::new_typed_literal(value.normalized().to_plain_string(), xsd::DECIMAL).into(),
            ),
            _ => return Err(Fault::Unexpected("a value")),
        })
    }

    pub fn id(&self, graph: &dyn Graph) -> Result<TermId, Fault> {
        if let Value::Term(id) | Value::Member(id, _) = self {
            Ok(*id)
        } else {
            let node = self.node(graph)?;
            intern(node.term(), graph)
        }
    }

    #[inline]
    pub fn text<'a>(&'a self, graph: &'a dyn Graph) -> Result<&'a str, Fault> {
        if let Value::Text(text) = self { Ok(text) } else { self.text_of_term(graph) }
    }

    fn text_of_term<'a>(&'a self, graph: &'a dyn Graph) -> Result<&'a str, Fault> {
        match self.node(graph)? {
            Node::Borrowed(TermRef::Literal(literal))
                if literal.language().is_some() || literal.datatype() == xsd::STRING =>
            {
                Ok(literal.value())
            }
            _ => Err(Fault::Unexpected("text")),
        }
    }

    #[inline]
    pub fn is_true(&self, graph: &dyn Graph) -> Result<bool, Fault> {
        if let Value::Bool(value) = self { Ok(*value) } else { self.is_true_term(graph) }
    }

    fn is_true_term(&self, graph: &dyn Graph) -> Result<bool, Fault> {
        match self.node(graph)?.literal() {
            Literal::Boolean(value) => Ok(value),
            _ => Err(Fault::Unexpected("a boolean")),
        }
    }

    /// The value as a list that can be changed in place.
    #[inline]
    pub fn list_mut(&mut self) -> Result<&mut List, Fault> {
        if !matches!(self, Value::List(_)) {
            *self = Value::List(self.list()?);
        }
        let Value::List(list) = self else { unreachable!("the value has just been made a list") };
        Ok(list)
    }

    /// The value as a list. A node stands for the list of itself.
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
