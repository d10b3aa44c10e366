//! The algebra in terms of slots, with what the planner must know about each pattern's variables.

use super::slot_set::SlotSet;
use super::{Aggregate, Predicates, SortKey, TripleTerm, Values};
use crate::Path;
use crate::sparql::expression::{Expr, Slot};

pub(super) struct Node {
    pub kind: NodeKind,
    /// The variables that a solution may bind.
    pub visible: SlotSet,
    /// The variables that every solution binds.
    pub certain: SlotSet,
    pub reads: Reads,
}

/// What a pattern or an expression depends on.
#[derive(Clone, Default)]
pub(super) struct Reads {
    /// Every variable that it mentions, except those that a subquery hides.
    pub variables: SlotSet,
    pub has_parameters: bool,
}

impl Reads {
    pub fn add(&mut self, other: &Reads) {
        self.variables.insert_all(&other.variables);
        self.has_parameters |= other.has_parameters;
    }
}

pub(super) struct AnalysedExpr {
    pub expr: Expr,
    pub reads: Reads,
    /// Whether it may give another value for the same solution.
    pub is_volatile: bool,
    pub has_exists: bool,
}

pub(super) enum NodeKind {
    /// `pattern` is the number of its statistics.
    Triple {
        triple: [Slot; 3],
        pattern: usize,
    },
    /// `patterns` are the numbers of the statistics of its steps.
    Path {
        subject: Slot,
        object: Slot,
        path: Path<Predicates>,
        patterns: Vec<usize>,
    },
    /// A triple pattern or a path, with the triple terms at its ends. Each comes before those within it.
    Unpack {
        inner: Box<Node>,
        terms: Vec<TripleTerm>,
    },
    Values(Values),
    Join(Vec<Node>),
    Union(Vec<Node>),
    LeftJoin {
        left: Box<Node>,
        right: Box<Node>,
        conditions: Vec<AnalysedExpr>,
    },
    Minus {
        left: Box<Node>,
        right: Box<Node>,
    },
    Lateral {
        left: Box<Node>,
        right: Box<Node>,
    },
    Filter {
        inner: Box<Node>,
        conditions: Vec<AnalysedExpr>,
    },
    Extend {
        inner: Box<Node>,
        variable: Slot,
        value: AnalysedExpr,
    },
    Graph {
        name: Slot,
        inner: Box<Node>,
    },
    /// The projected variables are the visible ones.
    Project(Box<Node>),
    Distinct(Box<Node>),
    Slice {
        inner: Box<Node>,
        start: usize,
        length: Option<usize>,
    },
    OrderBy {
        inner: Box<Node>,
        keys: Vec<SortKey>,
        key_reads: Reads,
    },
    Group {
        inner: Box<Node>,
        keys: Vec<Slot>,
        aggregates: Vec<Aggregate>,
        aggregate_reads: Reads,
    },
}

impl Node {
    pub fn join(operands: Vec<Node>) -> Node {
        let mut flat = Vec::new();
        let mut visible = SlotSet::default();
        let mut certain = SlotSet::default();
        let mut reads = Reads::default();
        for operand in operands {
            visible.insert_all(&operand.visible);
            certain.insert_all(&operand.certain);
            reads.add(&operand.reads);
            match operand.kind {
                NodeKind::Join(inner) => flat.extend(inner),
                _ => flat.push(operand),
            }
        }
        if flat.len() == 1 {
            return flat.remove(0);
        }
        Node { kind: NodeKind::Join(flat), visible, certain, reads }
    }

    pub fn union(left: Node, right: Node) -> Node {
        let visible = left.visible.union(&right.visible);
        let certain = left.certain.intersection(&right.certain);
        let mut reads = left.reads.clone();
        reads.add(&right.reads);
        let mut branches = match left.kind {
            NodeKind::Union(branches) => branches,
            _ => vec![left],
        };
        branches.push(right);
        Node { kind: NodeKind::Union(branches), visible, certain, reads }
    }

    /// A node with the variables of this one, which `wrap` makes a part of it.
    pub fn wrapped(self, wrap: impl FnOnce(Box<Node>) -> NodeKind) -> Node {
        Node {
            visible: self.visible.clone(),
            certain: self.certain.clone(),
            reads: self.reads.clone(),
            kind: wrap(self.into()),
        }
    }

    pub fn filtered(self, conditions: Vec<AnalysedExpr>) -> Node {
        let reads = reads_of(&conditions);
        let mut node = self.wrapped(|inner| NodeKind::Filter { inner, conditions });
        node.reads.add(&reads);
        node
    }

    pub fn extended(self, variable: Slot, value: AnalysedExpr) -> Node {
        let reads = value.reads.clone();
        let mut node = self.wrapped(|inner| NodeKind::Extend { inner, variable, value });
        node.visible.insert(variable);
        node.reads.add(&reads);
        node.reads.variables.insert(variable);
        node
    }

    pub fn projected(self, variables: SlotSet) -> Node {
        let mut node = self.wrapped(NodeKind::Project);
        node.certain = node.certain.intersection(&variables);
        node.reads.variables = variables.clone();
        node.visible = variables;
        node
    }
}

pub(super) fn reads_of(conditions: &[AnalysedExpr]) -> Reads {
    let mut reads = Reads::default();
    for condition in conditions {
        reads.add(&condition.reads);
    }
    reads
}
