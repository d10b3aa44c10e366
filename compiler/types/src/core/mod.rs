//! The core language: what is left when names are resolved and types have done their work.
//!
//! Subtyping has no run-time form. A node stands for the list of itself, `some v` is `v`, and a record may
//! have more fields than its type. Whatever compares or writes a value therefore takes the [`Layout`] of its
//! type, and a polymorphic definition that does so takes layouts as its first arguments.

mod show;

use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_rdf::sparql::Template;
use lsh_shacl::{AxiomId, Formula, PathId};
pub use lsh_syntax::ast::Operator;
pub use lsh_syntax::field_name;
use oxrdf::Term;
pub use show::show;

use crate::Scheme;

/// A parameter or local definition. No two in a program are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Local(pub(crate) u32);

#[derive(Clone, Debug)]
pub enum Core {
    Constant(Term),
    Local(Local),
    /// An index into the program's globals.
    Global(usize),
    /// The value that the host gives for a `param`, or else this default. It is always the whole of a global.
    Parameter(Option<Box<Core>>),
    /// A function or constant of the runtime.
    Native(Arc<str>),
    /// The function can call itself by the first local, if there is one.
    Function(Option<Local>, Vec<Local>, Box<Core>),
    Apply(Box<Core>, Vec<Core>, Span),
    Let(Local, Box<[Core; 2]>),
    If(Box<[Core; 3]>, Span),
    Match(Box<Core>, Vec<(Pattern, Core)>, Span),
    List(Vec<Core>),
    Record(Vec<(Arc<str>, Core)>),
    Field(Box<Core>, Arc<str>, Span),
    Read(Box<Core>, PathId, Read, Span),
    /// A query with its arguments, on the graph value `from` or else on the data.
    Query {
        template: Arc<Template>,
        arguments: Vec<Core>,
        from: Option<Box<Core>>,
        span: Span,
    },
    /// A `Read` or an `Is` that looks at the graph that the node came from, and not at the data.
    InOwnGraph(Box<Core>),
    Is(Box<Core>, Formula, Span),
    Equal(Box<[Core; 2]>, Layout, Span),
    /// A layout as an argument.
    Layout(Layout),
    /// A polymorphic value that takes work to compute. It is evaluated once, with these layout variables
    /// left open, and is then applied to layouts as a function would be.
    Generic(Vec<Local>, Box<Core>),
    /// Arithmetic, an ordering, or the joining of two texts.
    Binary(Operator, Box<[Core; 2]>, Span),
}

/// How many values a projection has been proved to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Read {
    One,
    AtLeastOne,
    /// The owner may itself be `none`.
    AtMostOne,
    /// The owner may itself be an option or a list.
    All,
}

#[derive(Clone, Debug)]
pub enum Pattern {
    Any,
    Bind(Local),
    Constant(Term),
    None,
    Some(Box<Pattern>),
    Nil,
    Cons(Box<[Pattern; 2]>),
}

/// The lists and records of a type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Layout {
    /// A node, a function or a graph.
    Leaf,
    /// The layout passed for a type variable. If no definition binds it, no value has that type.
    Variable(Local),
    List(Box<Layout>),
    Record(Vec<(Arc<str>, Layout)>),
}

/// A top-level definition or expression. They are evaluated in order.
#[derive(Clone, Debug)]
pub struct Global {
    /// An expression has no name.
    pub name: Option<String>,
    pub span: Span,
    pub scheme: Scheme,
    pub value: Core,
    pub is_library: bool,
}

/// The program relies on `axiom` at `span`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reliance {
    pub axiom: AxiomId,
    pub span: Span,
}
