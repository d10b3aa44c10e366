//! Query plans.
//!
//! A plan is a pipeline of steps over one row of term ids. A step receives a row, and passes it on once for each way
//! in which it can extend it. So a triple pattern is a look-up in the index by whatever the row has bound so far, and
//! `OPTIONAL` and `EXISTS` are pipelines that start from the row at hand.
//!
//! The standard evaluates each operand of a join on its own, which is not always the same: a filter must not see a
//! variable that only a neighbouring group binds. An operand for which it matters becomes a [`Subquery`], which has
//! a row of its own and is joined by hashing.
//!
//! [`lower`] gives every term a slot and works out each pattern's variables, [`planner`] chooses the steps, and
//! [`join_order`] orders the operands of a join by the estimates of [`cost`].

mod cost;
mod join_order;
mod link;
mod lower;
mod modifiers;
mod node;
mod planner;
mod show;
mod slot_set;

use std::sync::Arc;

pub(super) use cost::DataSource;
use oxiri::Iri;
use oxrdf::Term;

use super::Functions;
use super::expression::{Expr, Slot};

pub(super) type Pipeline = Vec<Step>;

/// A plan holds no term ids, so it is right for any graph. It is quick for the one that it was made for.
#[derive(Debug)]
pub(super) struct Plan {
    pub root: Pipeline,
    /// The slots that make up a result.
    pub columns: Vec<Slot>,
    pub slots: Vec<SlotKind>,
    /// The constants of every `VALUES`. They may be many, and so have no slots.
    pub listed_terms: Vec<Term>,
    /// What each [`Expr::Exists`] refers to.
    pub tests: Vec<ExistenceTest>,
    pub hash_joins: usize,
    pub path_searches: usize,
    pub dataset: Dataset,
    pub base: Option<Arc<Iri<String>>>,
    pub functions: Option<Arc<dyn Functions>>,
    pub is_ask: bool,
    /// Whether the graph lends the results of [`crate::Graph::objects`], which is then the quickest way to read it.
    pub is_for_index: bool,
}

#[derive(Debug)]
pub(super) enum SlotKind {
    Variable(String),
    /// A blank node of a pattern, or a variable that the planner has added.
    Hidden,
    Constant(Term),
    Parameter(usize),
}

/// The graphs that `FROM` and `FROM NAMED` select. `None` leaves them as the data has them.
#[derive(Debug, Default)]
pub(super) struct Dataset {
    pub default: Option<Vec<Slot>>,
    pub named: Option<Vec<Slot>>,
}

#[derive(Debug)]
pub(super) enum Step {
    Scan(Scan),
    Path(PathSearch),
    SearchTripleTerms(TripleTermSearch),
    /// Binds the parts of a triple term that the row has, or checks them.
    Unpack(TripleTerm),
    /// Binds the slot to the name of each named graph, or checks that it is one.
    EachGraph(Slot),
    Values(Values),
    Filter(Expr),
    /// Binds the slot, or checks the term that it has. An error leaves the row as it is.
    Bind(Slot, Expr),
    Union(Vec<Pipeline>),
    Optional(Pipeline),
    /// Joins the solutions of a subquery as they come, without keeping them.
    Subquery(Subquery),
    HashJoin(Box<HashJoin>),
    Group(Group),
    Sort(Sort),
    Distinct {
        input: Pipeline,
        columns: Vec<Slot>,
    },
    Slice {
        input: Pipeline,
        start: usize,
        length: Option<usize>,
    },
    /// Shares the matches of the first step, a scan, among the cores. Only `columns` are passed on.
    Parallel {
        input: Pipeline,
        columns: Vec<Slot>,
    },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Scan {
    pub triple: [Slot; 3],
    /// The slot with the name of the graph, which the scan binds if it is free. `None` is the default graph.
    pub graph: Option<Slot>,
}

/// A pattern `<<( subject predicate object )>>`.
#[derive(Clone, Copy, Debug)]
pub(super) struct TripleTerm {
    pub whole: Slot,
    pub parts: [Slot; 3],
}

/// Narrows down the object of the scan that follows, by the parts of it that the row has bound.
#[derive(Debug)]
pub(super) struct TripleTermSearch {
    pub term: TripleTerm,
    pub scan: Scan,
}

/// The predicates that one step of a path may follow.
#[derive(Clone, Debug)]
pub(super) enum Predicates {
    Only(Slot),
    AllBut(Vec<Slot>),
}

/// A path with `*`, `+` or `?` at its top. Other paths become joins and unions.
#[derive(Debug)]
pub(super) struct PathSearch {
    pub number: usize,
    pub subject: Slot,
    pub object: Slot,
    pub graph: Option<Slot>,
    pub path: crate::Path<Predicates>,
    pub inverse: crate::Path<Predicates>,
    /// If one of these is bound, an end of the path counts as a constant. Only a constant is joined to itself by a
    /// path of no steps although no triple has it.
    pub anchors: Vec<Slot>,
    /// Whether an end or a predicate of the path is a parameter.
    pub has_parameters: bool,
}

#[derive(Debug)]
pub(super) struct Values {
    pub variables: Vec<Slot>,
    pub rows: Vec<Vec<ValuesCell>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ValuesCell {
    Undefined,
    /// An index into [`Plan::listed_terms`].
    Listed(usize),
    Parameter(Slot),
}

/// A pipeline that starts from a new row.
#[derive(Debug)]
pub(super) struct Subquery {
    pub inputs: Vec<Input>,
    pub pipeline: Pipeline,
    pub outputs: Vec<Slot>,
}

/// A term that is copied from the outer row into that of a subquery.
#[derive(Clone, Copy, Debug)]
pub(super) struct Input {
    pub from: Slot,
    pub to: Slot,
}

/// Evaluates `right` once for each combination of its inputs, and looks each row up among its solutions.
#[derive(Debug)]
pub(super) struct HashJoin {
    pub number: usize,
    pub kind: JoinKind,
    pub right: Subquery,
    /// The positions among the outputs of `right` that a row may have bound already.
    pub keys: Vec<usize>,
    pub uses_parameters: bool,
}

#[derive(Debug)]
pub(super) enum JoinKind {
    Inner,
    /// An inner join that skips pairs for which an equality cannot hold. The filter still follows it.
    ByValue(Equality),
    /// Keeps the rows that no solution agrees with while sharing one of these positions.
    Minus {
        shared: Vec<usize>,
    },
}

#[derive(Debug)]
pub(super) struct Equality {
    pub left: Expr,
    pub right: Expr,
}

#[derive(Debug, Default)]
pub(super) struct ExistenceTest {
    pub pipeline: Pipeline,
    /// The slots on which the outcome depends, besides the parameters.
    pub inputs: Vec<Slot>,
    pub uses_parameters: bool,
}

#[derive(Debug)]
pub(super) struct Group {
    pub input: Pipeline,
    pub keys: Vec<Slot>,
    pub aggregates: Vec<Aggregate>,
}

#[derive(Debug)]
pub(super) struct Aggregate {
    pub result: Slot,
    pub function: AggregateKind,
    pub argument: AggregateArgument,
    pub is_distinct: bool,
}

#[derive(Debug)]
pub(super) enum AggregateKind {
    Count,
    Sum,
    Average,
    Min,
    Max,
    Sample,
    Concat { separator: String },
}

#[derive(Debug)]
pub(super) enum AggregateArgument {
    /// `*`, with the variables that tell solutions apart.
    Solution(Vec<Slot>),
    Value(Expr),
}

#[derive(Debug)]
pub(super) struct Sort {
    pub input: Pipeline,
    pub keys: Vec<SortKey>,
    /// The slots that are passed on.
    pub columns: Vec<Slot>,
    /// How many rows are wanted, if not all.
    pub limit: Option<usize>,
    /// Whether rows with the same columns count as one towards the limit.
    pub is_distinct: bool,
}

#[derive(Debug)]
pub(super) struct SortKey {
    pub expression: Expr,
    pub is_descending: bool,
}
