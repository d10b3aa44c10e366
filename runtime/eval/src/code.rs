//! Bytecode: the instructions of the stack machine, and the module that a program's run builds up.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_rdf::sparql::{Mint, PlanCache, Template};
use lsh_rdf::{Path, TermId};
use lsh_shacl::Formula;
use lsh_types::core::{self, Local, Operator, Read};
use oxsdatatypes::DateTime;

use crate::layout::Layout;
use crate::native::{Native, PatternCache};
use crate::value::Value;

/// The name of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol(usize);

/// A position among the chunks of a module.
#[derive(Clone, Copy)]
pub struct ChunkId(pub usize);

/// The place in the program that an instruction comes from. Instructions of the standard library have the
/// default site, which is no place, and their errors are reported where the program called the library.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Site(u32);

/// An operation pops its operands from the stack and pushes its result, unless it says otherwise.
///
/// The explicit tag makes dispatch a single look-up. Otherwise it would be packed into the tags of the operands.
#[repr(u8)]
pub enum Op {
    Constant(Value),
    /// Pushes a slot of the frame. The arguments come first, and count from 1.
    Slot(usize),
    /// Pushes the running function.
    Itself,
    /// Pops a value into a slot.
    Store(usize),
    /// Pushes a value that the running closure has captured.
    Captured(usize),
    Global(usize),
    /// Pops this many values, and makes a closure that captures them.
    Closure(ChunkId, usize),
    /// Pops a function and this many arguments. Just before `Return`, it is a tail call.
    Call(usize),
    /// Calls the running function, which is not among the operands, with all its arguments.
    CallItself {
        arguments: usize,
        /// That of the chunk.
        max_height: usize,
    },
    CallNative(&'static Native),
    Return,
    /// Does `Slot` and `Return` in one step.
    ReturnSlot(usize),
    Jump(usize),
    JumpUnless(usize),
    /// Does `Compare` and `JumpUnless` in one step.
    JumpUnlessHolds(Operator, Operands, usize),
    /// Pushes what the pattern binds in the value on top, or jumps if the value does not match.
    Match(MatchPattern, usize),
    /// Follows the last arm of a `match`. Only data that breaks its shapes gets here.
    NoMatch,
    /// Removes this many values from under the top one.
    Slide(usize),
    /// Pops a value, and pushes nothing.
    Discard,
    List(usize),
    /// Begins an empty list for a loop to build. It pushes nothing.
    BeginList,
    /// Pops a list, and begins one with the same items, for a loop to replace them.
    BeginReplacing,
    /// Moves the next item of that list to the top, or jumps if all have been replaced.
    NextToReplace {
        done: usize,
    },
    /// Pops a value into the place that the item has left.
    Replace,
    /// Moves the first item of the list in a slot to the top, or jumps if there is none.
    NextItem {
        list: usize,
        done: usize,
    },
    /// Pops a value onto the end of the list that was begun last.
    Append,
    /// Pushes the list that was begun last.
    EndList,
    Record(Box<[Symbol]>),
    Field(Symbol),
    /// Pushes a field of the record in a slot.
    FieldOfSlot(usize, Symbol),
    /// Reads a path at a node of the data.
    Read(Box<Path<TermId>>, Read),
    /// Reads a path in the graph value that the node came from.
    ReadInOwnGraph(Box<Path<TermId>>, Read),
    /// Pops the query's arguments, and the graph value under them if it runs on one.
    Query(Box<Query>),
    /// Tests a node against a shape, in the data.
    Is(Formula),
    /// Tests a node against a shape, in the graph value that the node came from.
    IsInOwnGraph(Formula),
    /// Compares two values by the layout that lies under them.
    EqualByLayout,
    /// Pops a layout for each of these variables, and substitutes them.
    Layout(Box<Layout>, Box<[Local]>),
    /// Makes the value on top polymorphic in these variables.
    Generic(Rc<[Local]>),
    /// Tests two nodes for equality or order.
    Compare(Operator, Operands),
    /// Does arithmetic, or joins two texts.
    Compute(Operator, Operands),
}

/// The two sides of an operator. A variable or a constant is read where it is, without a copy on the stack.
pub struct Operands {
    pub left: Operand,
    pub right: Operand,
    /// How many of them were computed onto the top of the stack, and are popped.
    pub computed: usize,
}

#[repr(u8)]
pub enum Operand {
    Slot(usize),
    Constant(Value),
}

pub struct Instruction {
    pub op: Op,
    pub site: Site,
}

pub struct Query {
    pub template: Arc<Template>,
    pub columns: Vec<Symbol>,
    pub arguments: usize,
    pub is_on_value: bool,
}

/// A pattern of a `match`, whose variables have become stack slots.
pub enum MatchPattern {
    Any,
    Bind,
    Constant(Value),
    None,
    Some(Box<MatchPattern>),
    Nil,
    Cons(Box<[MatchPattern; 2]>),
}

/// The bytecode of one function, or of one top-level definition.
#[derive(Default)]
pub struct Chunk {
    pub arity: usize,
    /// The most values that it has on the stack at once.
    pub max_height: usize,
    pub instructions: Vec<Instruction>,
}

/// A program as loaded for one graph.
pub struct BytecodeModule {
    pub chunks: Vec<Chunk>,
    pub globals: Vec<Value>,
    pub mint: Mint,
    pub plans: PlanCache,
    pub patterns: PatternCache,
    /// The value of `now`, once the run has asked for it.
    pub now: OnceCell<DateTime>,
    names: Vec<Arc<str>>,
    spans: Vec<Span>,
}

impl Symbol {
    /// The fields of the records that `group_by` makes.
    pub const KEY: Symbol = Symbol(0);
    pub const ITEMS: Symbol = Symbol(1);
    /// Those that `zip` makes.
    pub const FIRST: Symbol = Symbol(2);
    pub const SECOND: Symbol = Symbol(3);
    /// Those that `indexed` makes.
    pub const INDEX: Symbol = Symbol(4);
    pub const ITEM: Symbol = Symbol(5);
}

impl Default for BytecodeModule {
    fn default() -> Self {
        Self {
            chunks: Vec::new(),
            globals: Vec::new(),
            mint: Mint::default(),
            plans: PlanCache::default(),
            patterns: PatternCache::default(),
            now: OnceCell::new(),
            names: ["key", "items", "first", "second", "index", "item"].map(Arc::from).into(),
            spans: Vec::new(),
        }
    }
}

impl BytecodeModule {
    pub fn symbol(&mut self, name: &str) -> Symbol {
        if let Some(position) = self.names.iter().position(|known| **known == *name) {
            return Symbol(position);
        }
        self.names.push(name.into());
        Symbol(self.names.len() - 1)
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        &self.names[symbol.0]
    }

    pub fn site(&mut self, span: Span) -> Site {
        self.spans.push(span);
        Site(self.spans.len() as u32)
    }

    pub fn span(&self, site: Site) -> Option<Span> {
        // Sites count from 1, since 0 is the default site.
        let position = site.0.checked_sub(1)?;
        Some(self.spans[position as usize])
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
