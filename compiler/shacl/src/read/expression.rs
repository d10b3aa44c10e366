//! Reading node expressions, and the constraint `sh:expression`.

use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_rdf::vocab::SH;
use lsh_rdf::{Graph, TermId};
use rustc_hash::FxHashSet;

use super::query::{QueryForm, WrittenQuery};
use super::{IllFormed, Reader, ShapesGraph, ill_formed, past_limit};
use crate::expression::Aggregate;
use crate::function::Call;
use crate::prebind::Given;
use crate::sparql::{Check, SparqlConstraint};
use crate::{Constraint, Formula, NodeExpression, PathId, ResultKind};

/// Bounds an expression that shares its parts.
const MAX_EXPRESSION_PARTS: usize = 1000;

/// The properties that each make a blank node an expression of one kind.
pub(super) const OPERATORS: [&str; 19] = [
    "ask",
    "count",
    "distinct",
    "exists",
    "filterShape",
    "groupConcat",
    "if",
    "intersection",
    "limit",
    "max",
    "min",
    "minus",
    "offset",
    "orderBy",
    "path",
    "select",
    "sparqlExpr",
    "sum",
    "union",
];

/// The properties that go with an operator.
pub(super) const OPERANDS: [&str; 5] = ["desc", "else", "nodes", "separator", "then"];

/// The shapes that the expression constraints of `shape` filter by.
pub(super) fn filter_shapes(graph: &ShapesGraph, shape: TermId) -> Vec<TermId> {
    let filter_shape = graph.shacl("filterShape");
    let mut pending = graph.values(shape, "expression").to_vec();
    let mut seen = FxHashSet::default();
    let mut shapes = Vec::new();
    while let Some(node) = pending.pop() {
        if !graph.index.term(node).is_blank_node() || !seen.insert(node) {
            continue;
        }
        for [_, predicate, object] in graph.index.matching([Some(node), None, None]) {
            if predicate == filter_shape {
                // An IRI of which nothing is said must not become a shape that accepts everything.
                if graph.index.matching([Some(object), None, None]).next().is_some()
                    || graph.iri(object).is_none()
                {
                    shapes.push(object);
                }
            } else {
                pending.push(object);
            }
        }
    }
    shapes
}

impl Reader<'_> {
    /// Fills in `constraint` from `node`, a value of `sh:expression` of `shape`, which has the path `path`.
    /// The result is `None` if the expression is deactivated.
    pub(super) fn expression_constraint(
        &mut self,
        shape: TermId,
        path: PathId,
        node: TermId,
        mut constraint: Constraint,
    ) -> Result<Option<Constraint>, IllFormed> {
        if self.graph.is_deactivated(node) {
            return Ok(None);
        }
        let mut expressions = ExpressionReader::new(self, shape, constraint.span);
        expressions.is_constraint = true;
        let expression = expressions.read(node)?;
        let each = self.opaque(Check::Expression(expression), constraint.span);
        constraint.formula = self.logic.every(path, each);
        constraint.result_kind = ResultKind::EachValue(each);
        constraint.messages = self.graph.messages(node);
        Ok(Some(constraint))
    }

    /// The formula for a `check` of an expression.
    pub(super) fn opaque(&mut self, check: Check, span: Span) -> Formula {
        let (Check::Expression(expression) | Check::Selected { expression, .. }) = &check else {
            unreachable!("the formula of a query is made where the query is read")
        };
        let constraint = SparqlConstraint {
            key: format!("{check:?}"),
            is_volatile: expression.is_volatile(self.logic),
            predicates: expression.predicates(self.logic),
            check,
            span,
        };
        self.logic.sparql(Arc::new(constraint))
    }
}

/// Reads the expressions of one constraint, target or rule.
pub(super) struct ExpressionReader<'r, 'a> {
    reader: &'r mut Reader<'a>,
    shape: TermId,
    span: Span,
    /// Whether the expressions are part of the meaning of `shape`.
    is_constraint: bool,
    parts: usize,
    /// The nodes of the expressions that enclose the current one.
    enclosing: Vec<TermId>,
    /// Whether anything that has been read may depend on the focus node.
    pub uses_focus: bool,
}

impl<'r, 'a> ExpressionReader<'r, 'a> {
    pub fn new(reader: &'r mut Reader<'a>, shape: TermId, span: Span) -> Self {
        Self { reader, shape, span, is_constraint: false, parts: 0, enclosing: Vec::new(), uses_focus: false }
    }

    pub fn read(&mut self, node: TermId) -> Result<NodeExpression, IllFormed> {
        let graph = self.reader.graph;
        self.parts += 1;
        if self.parts > MAX_EXPRESSION_PARTS {
            let cause = format!("the expression has more than {MAX_EXPRESSION_PARTS} parts");
            return Err(past_limit(cause, "move some of it into an sh:SPARQLFunction"));
        }
        let term = graph.index.term(node);
        if graph.iri(node).is_some_and(|iri| iri.as_str().strip_prefix(SH) == Some("this")) {
            self.uses_focus = true;
            return Ok(NodeExpression::Focus);
        }
        if !term.is_blank_node() {
            return Ok(NodeExpression::Constant(self.reader.logic.constant(term)));
        }
        if self.enclosing.contains(&node) {
            return Err(ill_formed(
                "the expression contains itself",
                "use a path with sh:zeroOrMorePath to repeat a step",
            ));
        }
        self.enclosing.push(node);
        let mut operators = Vec::from(OPERATORS);
        operators.retain(|name| !graph.values(node, name).is_empty());
        let expression = match operators[..] {
            [] => self.call(node),
            [operator] => self.operation(node, operator),
            [first, second, ..] => Err(ill_formed(
                format!("one expression has both sh:{first} and sh:{second}"),
                "write two expressions, and give one to the other as its sh:nodes",
            )),
        };
        self.enclosing.pop();
        expression
    }

    /// The expression that is the one value of `sh:name`.
    pub fn required(&mut self, node: TermId, name: &str) -> Result<NodeExpression, IllFormed> {
        let missing = || ill_formed(format!("it has no sh:{name}"), format!("give it one sh:{name}"));
        self.optional(node, name)?.ok_or_else(missing)
    }

    fn optional(&mut self, node: TermId, name: &str) -> Result<Option<NodeExpression>, IllFormed> {
        match self.value(node, name)? {
            Some(value) => Ok(Some(self.read(value)?)),
            None => Ok(None),
        }
    }

    fn value(&self, node: TermId, name: &str) -> Result<Option<TermId>, IllFormed> {
        match *self.reader.graph.values(node, name) {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            _ => Err(ill_formed(
                format!("it has several values of sh:{name}"),
                "join expressions with sh:union",
            )),
        }
    }

    /// The expression of `sh:nodes`, or else the focus node.
    fn input(&mut self, node: TermId) -> Result<Box<NodeExpression>, IllFormed> {
        let input = self.optional(node, "nodes")?;
        self.uses_focus |= input.is_none();
        Ok(input.unwrap_or(NodeExpression::Focus).into())
    }

    fn list(&mut self, head: TermId) -> Result<Vec<NodeExpression>, IllFormed> {
        self.reader.graph.list(head)?.into_iter().map(|member| self.read(member)).collect()
    }

    fn operation(&mut self, node: TermId, operator: &str) -> Result<NodeExpression, IllFormed> {
        let graph = self.reader.graph;
        let value = self.value(node, operator)?.expect("the node has its operator");
        Ok(match operator {
            "path" => NodeExpression::Path { path: self.reader.other_path(value)?, nodes: self.input(node)? },
            "filterShape" => {
                NodeExpression::Filter { shape: self.filter_shape(value)?, nodes: self.input(node)? }
            }
            "union" => NodeExpression::Union(self.list(value)?),
            "intersection" => NodeExpression::Intersection(self.list(value)?),
            "minus" => NodeExpression::Minus { nodes: self.input(node)?, removed: self.read(value)?.into() },
            "distinct" => NodeExpression::Distinct(self.read(value)?.into()),
            "limit" => {
                NodeExpression::Slice { nodes: self.input(node)?, offset: 0, limit: self.size(value)? }
            }
            "offset" => NodeExpression::Slice {
                nodes: self.input(node)?,
                offset: self.size(value)?,
                limit: usize::MAX,
            },
            "orderBy" => NodeExpression::OrderBy {
                nodes: self.input(node)?,
                key: self.read(value)?.into(),
                is_descending: graph.is_true(node, "desc"),
            },
            "if" => NodeExpression::If {
                condition: self.read(value)?.into(),
                then: self.optional(node, "then")?.unwrap_or(NodeExpression::NOTHING).into(),
                otherwise: self.optional(node, "else")?.unwrap_or(NodeExpression::NOTHING).into(),
            },
            "select" | "ask" | "sparqlExpr" => self.query(node, operator, value)?,
            _ => NodeExpression::Aggregate(self.aggregate(node, operator)?, self.read(value)?.into()),
        })
    }

    fn aggregate(&self, node: TermId, operator: &str) -> Result<Aggregate, IllFormed> {
        Ok(match operator {
            "exists" => Aggregate::Exists,
            "count" => Aggregate::Count,
            "min" => Aggregate::Min,
            "max" => Aggregate::Max,
            "sum" => Aggregate::Sum,
            "groupConcat" => match self.value(node, "separator")? {
                Some(separator) => Aggregate::Concat { separator: self.reader.string(separator)?.into() },
                None => Aggregate::Concat { separator: String::new() },
            },
            _ => unreachable!("every operator is read"),
        })
    }

    fn size(&self, value: TermId) -> Result<usize, IllFormed> {
        Ok(usize::try_from(self.reader.count(value)?).unwrap_or(usize::MAX))
    }

    fn query(&mut self, node: TermId, operator: &str, value: TermId) -> Result<NodeExpression, IllFormed> {
        let graph = self.reader.graph;
        let prefixes = &self.reader.declarations.prefixes;
        let written = match operator {
            "ask" => WrittenQuery::of(node, QueryForm::Ask, graph, prefixes)?,
            "select" => WrittenQuery::of(node, QueryForm::Select, graph, prefixes)?,
            _ => {
                let text = format!("SELECT ({}\nAS ?lsh_result) WHERE {{}}", self.reader.string(value)?);
                WrittenQuery::parse(text, QueryForm::Select, node, graph, prefixes)?
            }
        };
        written.require_one_result()?;
        let query = self.reader.free_query(&written, self.shape, self.span, Given::This, Vec::new())?;
        let input = self.optional(node, "nodes")?;
        self.uses_focus |= input.is_some() || written.mentions("this");
        Ok(NodeExpression::Query {
            query: Arc::new(query),
            nodes: input.unwrap_or(NodeExpression::Focus).into(),
        })
    }

    /// A function expression is a node with one list, whose predicate names the function.
    fn call(&mut self, node: TermId) -> Result<NodeExpression, IllFormed> {
        let graph = self.reader.graph;
        let mut lists: Vec<_> = graph.index.matching([Some(node), None, None]).collect();
        lists.retain(|&[.., object]| graph.list(object).is_ok());
        let [[_, predicate, list]] = lists[..] else {
            return Err(ill_formed(
                "this is not a node expression",
                "write sh:this, a constant, [ sh:path … ] or the like, or a call such as [ ex:function ( sh:this ) ]",
            ));
        };
        let name = graph.iri(predicate).expect("a predicate is an IRI").into_owned();
        let arguments = self.list(list)?;
        let call = Call { name: name.clone(), arguments: arguments.len() };
        let functions = self.reader.declarations.functions.called_by(vec![call])?;
        Ok(NodeExpression::Call { name, arguments, functions: Arc::new(functions) })
    }

    /// Nothing keeps track of the sign with which an expression uses a shape. So the shape must be wholly checked,
    /// and cannot lie on a cycle with the expression.
    fn filter_shape(&self, node: TermId) -> Result<Formula, IllFormed> {
        let Reader { order, shapes, .. } = &*self.reader;
        let Some(first) = order.id(node) else {
            return Err(ill_formed(
                "its sh:filterShape is no shape",
                "name a shape of the shapes graph, or write one in [ ]",
            ));
        };
        let own = order.id(self.shape).expect("an expression belongs to a shape");
        if self.is_constraint && order.are_on_one_cycle(own, first) {
            return Err(ill_formed(
                "its sh:filterShape refers back to the shape that has the expression",
                "state the recursion with sh:node",
            ));
        }
        if self.reader.lacks_a_part(first) {
            return Err(ill_formed(
                "a part of its sh:filterShape is left out",
                "another warning tells which, and why",
            ));
        }
        Ok(shapes[first.0].conforms)
    }
}
