//! The node expressions of SHACL's Advanced Features. Each gives a list of nodes for a focus node.

use std::sync::Arc;

use oxrdf::NamedNode;

use crate::function::FunctionSet;
use crate::{Const, Formula, Logic, PathId, ShapeQuery};

type Operand = Box<NodeExpression>;

/// The `Debug` form is the same for expressions of one logic that are written alike.
#[derive(Clone, Debug)]
pub enum NodeExpression {
    Focus,
    Constant(Const),
    Path {
        path: PathId,
        nodes: Operand,
    },
    Filter {
        shape: Formula,
        nodes: Operand,
    },
    Union(Vec<NodeExpression>),
    Intersection(Vec<NodeExpression>),
    Minus {
        nodes: Operand,
        removed: Operand,
    },
    Distinct(Operand),
    /// `sh:offset` and `sh:limit`.
    Slice {
        nodes: Operand,
        offset: usize,
        limit: usize,
    },
    /// Each node is the focus node of `key`.
    OrderBy {
        nodes: Operand,
        key: Operand,
        is_descending: bool,
    },
    If {
        condition: Operand,
        then: Operand,
        otherwise: Operand,
    },
    Aggregate(Aggregate, Operand),
    /// The function is called with every combination of its arguments' nodes.
    Call {
        name: NamedNode,
        arguments: Vec<NodeExpression>,
        functions: Arc<FunctionSet>,
    },
    /// A SELECT of one variable or an ASK, which is run with each node as `$this`.
    Query {
        query: Arc<ShapeQuery>,
        nodes: Operand,
    },
}

/// A way to make one node of a list.
#[derive(Clone, Debug)]
pub enum Aggregate {
    Exists,
    Count,
    Min,
    Max,
    Sum,
    Concat { separator: String },
}

impl NodeExpression {
    /// The expression that gives no nodes.
    pub(crate) const NOTHING: Self = Self::Union(Vec::new());

    fn operands(&self) -> Vec<&NodeExpression> {
        match self {
            Self::Focus | Self::Constant(_) => vec![],
            Self::Path { nodes, .. }
            | Self::Filter { nodes, .. }
            | Self::Distinct(nodes)
            | Self::Slice { nodes, .. }
            | Self::Aggregate(_, nodes)
            | Self::Query { nodes, .. } => vec![nodes],
            Self::Union(operands) | Self::Intersection(operands) | Self::Call { arguments: operands, .. } => {
                operands.iter().collect()
            }
            Self::Minus { nodes, removed } => vec![nodes, removed],
            Self::OrderBy { nodes, key, .. } => vec![nodes, key],
            Self::If { condition, then, otherwise } => vec![condition, then, otherwise],
        }
    }

    /// This expression and all those within it.
    fn parts(&self) -> Vec<&NodeExpression> {
        let mut parts = vec![self];
        let mut next = 0;
        while let Some(part) = parts.get(next) {
            parts.extend(part.operands());
            next += 1;
        }
        parts
    }

    /// Whether it may give other nodes when it is evaluated again on the same data.
    pub fn is_volatile(&self, logic: &Logic) -> bool {
        self.parts().into_iter().any(|part| match part {
            Self::Filter { shape, .. } => logic.is_volatile(*shape),
            Self::Call { functions, .. } => functions.is_volatile(),
            Self::Query { query, .. } => query.is_volatile,
            _ => false,
        })
    }

    /// Whether it can give terms that neither the shapes nor the data have.
    pub fn makes_terms(&self) -> bool {
        let computes = |part| matches!(part, &Self::Aggregate(..) | &Self::Call { .. } | &Self::Query { .. });
        self.parts().into_iter().any(computes)
    }

    /// The only predicates whose triples can matter to it; `None` if any can.
    pub fn predicates(&self, logic: &Logic) -> Option<Vec<NamedNode>> {
        let mut predicates = Vec::new();
        for part in self.parts() {
            match part {
                Self::Path { path, .. } => {
                    for predicate in logic.path(*path).predicates() {
                        predicates.push(NamedNode::new_unchecked(logic.iri(predicate)));
                    }
                }
                Self::Filter { shape, .. } if !logic.is_about_term(*shape) => return None,
                Self::Call { functions, .. } => predicates.extend(functions.predicates()?),
                Self::Query { query, .. } => predicates.extend(query.predicates()?),
                _ => {}
            }
        }
        Some(predicates)
    }
}
