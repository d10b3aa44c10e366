//! The instructions of the machine, and everything that a program's run builds up.

use std::rc::Rc;
use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_rdf::sparql::{Mint, Template};
use lsh_rdf::{Path, TermId};
use lsh_shacl::Formula;
use lsh_types::core::{self, Local, Operator, Read};

use crate::layout::Layout;
use crate::native::Native;
use crate::value::Value;

/// The name of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol(usize);

#[derive(Clone, Copy)]
pub struct CodeId(pub usize);

/// The place in the program that an instruction comes from. The standard library's have none, and
/// their errors are reported where the program called it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Site(u32);

pub enum Op {
    Constant(Value),
    /// The frame's slots start with the function itself, then its arguments.
    Slot(usize),
    Captured(usize),
    Global(usize),
    /// Takes the values to capture.
    Closure(CodeId, usize),
    /// Takes a function and its arguments. Just before `Return`, it is a tail call.
    Call(usize),
    CallNative(&'static Native),
    Return,
    Jump(usize),
    JumpUnless(usize),
    /// Pushes what the pattern binds in the value on top, or else jumps.
    Match(Pattern, usize),
    NoMatch,
    /// Removes this many values from under the top one.
    Slide(usize),
    List(usize),
    Record(Box<[Symbol]>),
    Field(Symbol),
    Read(Box<Path<TermId>>, Read),
    ReadAtHome(Box<Path<TermId>>, Read),
    /// Takes the graph value, if it has one, and then the arguments.
    Query(Box<Query>),
    Is(Formula),
    IsAtHome(Formula),
    /// Compares two values by a layout without variables.
    Equal(Layout),
    /// Takes a layout, and the two values to compare by it.
    EqualByLayout,
    /// Takes a layout for each of these variables, and substitutes them.
    Layout(Box<Layout>, Box<[Local]>),
    /// Makes the value on top polymorphic in these variables.
    Generic(Rc<[Local]>),
    Binary(Operator),
}

pub struct Query {
    pub template: Arc<Template>,
    pub columns: Vec<Symbol>,
    pub arguments: usize,
    pub is_on_value: bool,
}

pub enum Pattern {
    Any,
    Bind,
    Constant(Value),
    None,
    Some(Box<Pattern>),
    Nil,
    Cons(Box<[Pattern; 2]>),
}

#[derive(Default)]
pub struct Code {
    pub arity: usize,
    /// The most values that it has on the stack at once.
    pub max_height: usize,
    pub ops: Vec<(Op, Site)>,
}

/// A program as loaded for one graph.
pub struct BytecodeModule {
    pub codes: Vec<Code>,
    pub globals: Vec<Value>,
    pub mint: Mint,
    names: Vec<Arc<str>>,
    spans: Vec<Span>,
}

impl Symbol {
    /// The fields of the records that `group_by` makes.
    pub const KEY: Symbol = Symbol(0);
    pub const ITEMS: Symbol = Symbol(1);
}

impl Default for BytecodeModule {
    fn default() -> Self {
        Self {
            codes: Vec::new(),
            globals: Vec::new(),
            mint: Mint::default(),
            names: vec!["key".into(), "items".into()],
            spans: Vec::new(),
        }
    }
}

impl BytecodeModule {
    pub fn symbol(&mut self, name: &str) -> Symbol {
        Symbol(self.names.iter().position(|it| **it == *name).unwrap_or_else(|| {
            self.names.push(name.into());
            self.names.len() - 1
        }))
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        &self.names[symbol.0]
    }

    pub fn site(&mut self, span: Span) -> Site {
        self.spans.push(span);
        Site(self.spans.len() as u32)
    }

    pub fn span(&self, site: Site) -> Option<Span> {
        Some(self.spans[site.0.checked_sub(1)? as usize])
    }

    pub fn layout(&mut self, layout: &core::Layout) -> Layout {
        match layout {
            core::Layout::Leaf => Layout::Leaf,
            core::Layout::Variable(variable) => Layout::Variable(*variable),
            core::Layout::List(item) => Layout::List(self.layout(item).into()),
            core::Layout::Record(fields) => Layout::Record(
                fields.iter().map(|(name, field)| (self.symbol(name), self.layout(field))).collect(),
            ),
        }
    }
}

impl Site {
    pub fn or(self, caller: Site) -> Site {
        if self == Site::default() { caller } else { self }
    }
}
