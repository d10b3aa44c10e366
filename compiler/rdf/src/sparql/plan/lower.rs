//! From spargebra's algebra to [`Node`]s.

use std::sync::Arc;

use oxrdf::{NamedNode, Term, TermRef, Variable};
use rustc_hash::FxHashMap;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression, PropertyPathExpression,
};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern};

use super::node::{AnalysedExpr, Node, NodeKind, Reads, reads_of};
use super::slot_set::SlotSet;
use super::{
    Aggregate, AggregateArgument, AggregateKind, Predicates, Scan, SlotKind, SortKey, TripleTerm, Values,
    ValuesCell,
};
use crate::sparql::Functions;
use crate::sparql::expression::{Expr, Resolver, Slot, compile, is_volatile};
use crate::sparql::{PatternView, as_triple_pattern, constant_of, parameter_index, positions};
use crate::{GraphError, Path};

#[derive(Default)]
pub(super) struct Lowering {
    pub slots: Vec<SlotKind>,
    pub listed_terms: Vec<Term>,
    /// The triple patterns for which statistics are wanted.
    pub patterns: Vec<Scan>,
    /// The pattern of each `EXISTS`, until the planner takes it.
    pub existence_patterns: Vec<Option<Node>>,
    functions: Option<Arc<dyn Functions>>,
    known_slots: FxHashMap<TermPattern, Slot>,
    /// The name in the enclosing `GRAPH`.
    graph: Option<Slot>,
}

impl Resolver for Lowering {
    fn variable(&mut self, variable: &Variable) -> Slot {
        self.slot(&variable.clone().into())
    }

    fn term(&mut self, term: TermRef<'_>) -> Slot {
        self.slot(&term.into_owned().into())
    }

    fn exists(&mut self, pattern: &GraphPattern) -> Result<usize, GraphError> {
        let node = self.pattern(pattern)?;
        self.existence_patterns.push(Some(node));
        Ok(self.existence_patterns.len() - 1)
    }

    fn defines(&self, name: &NamedNode) -> bool {
        self.functions.as_ref().is_some_and(|functions| functions.defines(name))
    }
}

impl Lowering {
    pub fn new(functions: Option<Arc<dyn Functions>>) -> Self {
        Self { functions, ..Self::default() }
    }

    fn slot(&mut self, term: &TermPattern) -> Slot {
        if let Some(&slot) = self.known_slots.get(term) {
            return slot;
        }
        self.slots.push(match PatternView::of(term) {
            PatternView::Variable(variable) => SlotKind::Variable(variable.as_str().into()),
            PatternView::BlankNode(_) => SlotKind::Hidden,
            PatternView::Literal(literal) => SlotKind::Constant(literal.clone().into()),
            PatternView::Triple(_) => {
                SlotKind::Constant(constant_of(term).expect("any other triple term is taken apart"))
            }
            PatternView::NamedNode(iri) => match parameter_index(iri.as_str()) {
                Some(index) => SlotKind::Parameter(index),
                None => SlotKind::Constant(iri.clone().into()),
            },
        });
        self.known_slots.insert(term.clone(), self.slots.len() - 1);
        self.slots.len() - 1
    }

    /// The slot of a subject or an object. The triple terms that must be taken apart to match it join `terms`.
    fn end(&mut self, term: &TermPattern, terms: &mut Vec<TripleTerm>) -> Slot {
        let Some(triple) = as_triple_pattern(term) else { return self.slot(term) };
        if constant_of(term).is_some() {
            return self.slot(term);
        }
        let whole = self.hidden_slot();
        let place = terms.len();
        let parts = positions(triple).map(|part| self.end(&part, terms));
        terms.insert(place, TripleTerm { whole, parts });
        whole
    }

    fn unpacked(&self, inner: Node, terms: Vec<TripleTerm>) -> Node {
        if terms.is_empty() {
            return inner;
        }
        let mut own = Reads::default();
        for part in terms.iter().flat_map(|term| term.parts) {
            self.note_read(part, &mut own);
        }
        let mut node = inner.wrapped(|inner| NodeKind::Unpack { inner, terms });
        node.visible.insert_all(&own.variables);
        node.certain.insert_all(&own.variables);
        node.reads.add(&own);
        node
    }

    pub fn hidden_slot(&mut self) -> Slot {
        self.slots.push(SlotKind::Hidden);
        self.slots.len() - 1
    }

    pub fn iris(&mut self, iris: &[NamedNode]) -> Vec<Slot> {
        iris.iter().map(|iri| self.term(iri.into())).collect()
    }

    pub fn variables(&mut self, variables: &[Variable]) -> Vec<Slot> {
        variables.iter().map(|variable| self.variable(variable)).collect()
    }

    fn name(&mut self, name: &NamedNodePattern) -> Slot {
        self.slot(&name.clone().into())
    }

    fn note_read(&self, slot: Slot, reads: &mut Reads) {
        match self.slots[slot] {
            SlotKind::Variable(_) | SlotKind::Hidden => reads.variables.insert(slot),
            SlotKind::Parameter(_) => reads.has_parameters = true,
            SlotKind::Constant(_) => {}
        }
    }

    pub fn analyse(&self, expr: Expr) -> AnalysedExpr {
        let mut reads = Reads::default();
        let mut has_volatile_call = false;
        let mut has_exists = false;
        expr.walk(&mut |part| match part {
            Expr::Slot(slot) | Expr::Bound(slot) => self.note_read(*slot, &mut reads),
            Expr::Call { function, .. } => has_volatile_call |= is_volatile(function),
            // The query that defines it may call anything.
            Expr::Defined { .. } => has_volatile_call = true,
            Expr::Exists(number) => {
                has_exists = true;
                reads.add(&self.existence_patterns[*number].as_ref().expect("it is not planned yet").reads);
            }
            _ => {}
        });
        AnalysedExpr { expr, reads, is_volatile: has_volatile_call, has_exists }
    }

    fn expression(&mut self, expression: &Expression) -> Result<AnalysedExpr, GraphError> {
        let expr = compile(expression, self)?;
        Ok(self.analyse(expr))
    }

    /// The conjuncts of a filter, which can each be applied as soon as its variables are bound.
    fn conditions(&mut self, expression: &Expression) -> Result<Vec<AnalysedExpr>, GraphError> {
        let conjuncts = match compile(expression, self)? {
            Expr::And(conjuncts) => conjuncts,
            other => vec![other],
        };
        Ok(conjuncts.into_iter().map(|conjunct| self.analyse(conjunct)).collect())
    }

    pub fn pattern(&mut self, pattern: &GraphPattern) -> Result<Node, GraphError> {
        Ok(match pattern {
            GraphPattern::Bgp { patterns } => {
                let mut triples = Vec::new();
                for triple in patterns {
                    let mut terms = Vec::new();
                    let slots = positions(triple).map(|term| self.end(&term, &mut terms));
                    let scan = self.triple(slots);
                    triples.push(self.unpacked(scan, terms));
                }
                Node::join(triples)
            }
            GraphPattern::Path { subject, path, object } => {
                let mut terms = Vec::new();
                let subject = self.end(subject, &mut terms);
                let object = self.end(object, &mut terms);
                let search = self.path(subject, path, object);
                self.unpacked(search, terms)
            }
            GraphPattern::Values { variables, bindings } => self.values(variables, bindings),
            GraphPattern::Join { left, right } => Node::join(vec![self.pattern(left)?, self.pattern(right)?]),
            GraphPattern::Union { left, right } => Node::union(self.pattern(left)?, self.pattern(right)?),
            GraphPattern::LeftJoin { left, right, expression } => {
                self.left_join(left, right, expression.as_ref())?
            }
            GraphPattern::Minus { left, right } => {
                let left = self.pattern(left)?;
                let right = self.pattern(right)?;
                let reads = right.reads.clone();
                let mut node = left.wrapped(|left| NodeKind::Minus { left, right: right.into() });
                node.reads.add(&reads);
                node
            }
            GraphPattern::Lateral { left, right } => {
                let left = self.pattern(left)?;
                let right = self.pattern(right)?;
                with_right_operand(left, right, |left, right| NodeKind::Lateral { left, right })
            }
            GraphPattern::Filter { expr, inner } => self.pattern(inner)?.filtered(self.conditions(expr)?),
            GraphPattern::Extend { inner, variable, expression } => {
                self.extend(inner, variable, expression)?
            }
            GraphPattern::Graph { name, inner } => self.named_graph(name, inner)?,
            GraphPattern::Project { inner, variables } => {
                self.pattern(inner)?.projected(self.variables(variables).into_iter().collect())
            }
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                self.pattern(inner)?.wrapped(NodeKind::Distinct)
            }
            GraphPattern::Slice { inner, start, length } => self
                .pattern(inner)?
                .wrapped(|inner| NodeKind::Slice { inner, start: *start, length: *length }),
            GraphPattern::OrderBy { inner, expression } => self.order_by(inner, expression)?,
            GraphPattern::Group { inner, variables, aggregates } => {
                self.group(inner, variables, aggregates)?
            }
            GraphPattern::Service { silent: true, .. } => Node::join(Vec::new()),
            GraphPattern::Service { name, .. } => {
                return Err(GraphError::new(format!("the service {name} is not supported")));
            }
        })
    }

    /// A pattern each of whose solutions binds all the variables among `slots`.
    fn leaf(&self, kind: NodeKind, slots: &[Slot]) -> Node {
        let mut reads = Reads::default();
        for &slot in slots {
            self.note_read(slot, &mut reads);
        }
        Node { kind, visible: reads.variables.clone(), certain: reads.variables.clone(), reads }
    }

    fn want_statistics(&mut self, triple: [Slot; 3]) -> usize {
        self.patterns.push(Scan { triple, graph: self.graph });
        self.patterns.len() - 1
    }

    fn triple(&mut self, triple: [Slot; 3]) -> Node {
        let pattern = self.want_statistics(triple);
        self.leaf(NodeKind::Triple { triple, pattern }, &triple)
    }

    /// The standard's translation of paths. Only what is repeated remains a path.
    fn path(&mut self, subject: Slot, path: &PropertyPathExpression, object: Slot) -> Node {
        match path {
            PropertyPathExpression::NamedNode(predicate) => {
                let predicate = self.term(predicate.into());
                self.triple([subject, predicate, object])
            }
            PropertyPathExpression::Reverse(inner) => self.path(object, inner, subject),
            PropertyPathExpression::Sequence(first, second) => {
                let middle = self.hidden_slot();
                Node::join(vec![self.path(subject, first, middle), self.path(middle, second, object)])
            }
            PropertyPathExpression::Alternative(first, second) => {
                Node::union(self.path(subject, first, object), self.path(subject, second, object))
            }
            PropertyPathExpression::NegatedPropertySet(excluded) => {
                let predicate = self.hidden_slot();
                let mut conditions = Vec::new();
                for excluded in self.iris(excluded) {
                    let is_excluded = Expr::SameTerm([Expr::Slot(predicate), Expr::Slot(excluded)].into());
                    conditions.push(self.analyse(Expr::Not(is_excluded.into())));
                }
                self.triple([subject, predicate, object]).filtered(conditions)
            }
            PropertyPathExpression::ZeroOrOne(_)
            | PropertyPathExpression::ZeroOrMore(_)
            | PropertyPathExpression::OneOrMore(_) => self.repeated_path(subject, path, object),
        }
    }

    fn repeated_path(&mut self, subject: Slot, path: &PropertyPathExpression, object: Slot) -> Node {
        let path = self.steps(path);
        let any = self.hidden_slot();
        let mut patterns = Vec::new();
        let mut has_parameters = false;
        for step in path.predicates() {
            let (predicate, named) = match step {
                Predicates::Only(predicate) => (predicate, vec![predicate]),
                Predicates::AllBut(excluded) => (any, excluded),
            };
            has_parameters |= named.iter().any(|&slot| matches!(self.slots[slot], SlotKind::Parameter(_)));
            patterns.push(self.want_statistics([any, predicate, any]));
        }
        let mut node = self.leaf(NodeKind::Path { subject, object, path, patterns }, &[subject, object]);
        node.reads.has_parameters |= has_parameters;
        node
    }

    fn steps(&mut self, path: &PropertyPathExpression) -> Path<Predicates> {
        match path {
            PropertyPathExpression::NamedNode(iri) => Path::Forward(Predicates::Only(self.term(iri.into()))),
            PropertyPathExpression::NegatedPropertySet(iris) => {
                Path::Forward(Predicates::AllBut(self.iris(iris)))
            }
            PropertyPathExpression::Reverse(inner) => self.steps(inner).inverse(),
            PropertyPathExpression::Sequence(a, b) => Path::sequence([self.steps(a), self.steps(b)]),
            PropertyPathExpression::Alternative(a, b) => Path::alternative([self.steps(a), self.steps(b)]),
            PropertyPathExpression::ZeroOrOne(inner) => Path::ZeroOrOne(self.steps(inner).into()),
            PropertyPathExpression::ZeroOrMore(inner) => Path::ZeroOrMore(self.steps(inner).into()),
            PropertyPathExpression::OneOrMore(inner) => Path::OneOrMore(self.steps(inner).into()),
        }
    }

    fn values(&mut self, variables: &[Variable], bindings: &[Vec<Option<GroundTerm>>]) -> Node {
        let variables = self.variables(variables);
        let visible: SlotSet = variables.iter().copied().collect();
        let mut certain = visible.clone();
        let mut reads = Reads { variables: visible.clone(), has_parameters: false };
        let mut rows = Vec::new();
        for binding in bindings {
            let mut row = Vec::new();
            for (&variable, term) in variables.iter().zip(binding) {
                row.push(match term {
                    None => {
                        certain.remove(variable);
                        ValuesCell::Undefined
                    }
                    Some(GroundTerm::NamedNode(iri)) if parameter_index(iri.as_str()).is_some() => {
                        reads.has_parameters = true;
                        ValuesCell::Parameter(self.term(iri.into()))
                    }
                    Some(term) => {
                        self.listed_terms.push(term.clone().into());
                        ValuesCell::Listed(self.listed_terms.len() - 1)
                    }
                });
            }
            rows.push(row);
        }
        Node { kind: NodeKind::Values(Values { variables, rows }), visible, certain, reads }
    }

    fn left_join(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        condition: Option<&Expression>,
    ) -> Result<Node, GraphError> {
        let left = self.pattern(left)?;
        let right = self.pattern(right)?;
        let conditions = match condition {
            Some(condition) => self.conditions(condition)?,
            None => Vec::new(),
        };
        let reads = reads_of(&conditions);
        let mut node =
            with_right_operand(left, right, |left, right| NodeKind::LeftJoin { left, right, conditions });
        node.reads.add(&reads);
        Ok(node)
    }

    fn extend(
        &mut self,
        inner: &GraphPattern,
        variable: &Variable,
        value: &Expression,
    ) -> Result<Node, GraphError> {
        let inner = self.pattern(inner)?;
        let variable = self.variable(variable);
        let value = self.expression(value)?;
        if !inner.visible.contains(variable) {
            return Ok(inner.extended(variable, value));
        }
        // `GROUP BY (YEAR(?d) AS ?d)` replaces a variable, so the old one is projected away first.
        let temporary = self.hidden_slot();
        let mut kept = inner.visible.clone();
        kept.remove(variable);
        kept.insert(temporary);
        let without_old = inner.extended(temporary, value).projected(kept);
        Ok(without_old.extended(variable, self.analyse(Expr::Slot(temporary))))
    }

    fn named_graph(&mut self, name: &NamedNodePattern, inner: &GraphPattern) -> Result<Node, GraphError> {
        let name = self.name(name);
        let outer = self.graph.replace(name);
        let inner = self.pattern(inner)?;
        self.graph = outer;
        let mut own = Reads::default();
        self.note_read(name, &mut own);
        let mut node = inner.wrapped(|inner| NodeKind::Graph { name, inner });
        node.visible.insert_all(&own.variables);
        node.certain.insert_all(&own.variables);
        node.reads.add(&own);
        Ok(node)
    }

    fn order_by(&mut self, inner: &GraphPattern, order: &[OrderExpression]) -> Result<Node, GraphError> {
        let inner = self.pattern(inner)?;
        let mut keys = Vec::new();
        let mut key_reads = Reads::default();
        for key in order {
            let (OrderExpression::Asc(expression) | OrderExpression::Desc(expression)) = key;
            let value = self.expression(expression)?;
            key_reads.add(&value.reads);
            keys.push(SortKey {
                expression: value.expr,
                is_descending: matches!(key, OrderExpression::Desc(_)),
            });
        }
        let mut node = inner.wrapped(|inner| NodeKind::OrderBy { inner, keys, key_reads: key_reads.clone() });
        node.reads.add(&key_reads);
        Ok(node)
    }

    fn group(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        calls: &[(Variable, AggregateExpression)],
    ) -> Result<Node, GraphError> {
        let inner = self.pattern(inner)?;
        let keys = self.variables(keys);
        let mut visible: SlotSet = keys.iter().copied().collect();
        let certain = visible.intersection(&inner.certain);
        let mut aggregate_reads = Reads::default();
        let mut aggregates = Vec::new();
        for (result, call) in calls {
            let aggregate = self.aggregate(result, call, &inner, &mut aggregate_reads)?;
            visible.insert(aggregate.result);
            aggregates.push(aggregate);
        }
        let mut reads = inner.reads.clone();
        reads.add(&aggregate_reads);
        reads.variables.insert_all(&visible);
        let kind = NodeKind::Group { inner: inner.into(), keys, aggregates, aggregate_reads };
        Ok(Node { kind, visible, certain, reads })
    }

    fn aggregate(
        &mut self,
        result: &Variable,
        call: &AggregateExpression,
        inner: &Node,
        reads: &mut Reads,
    ) -> Result<Aggregate, GraphError> {
        let result = self.variable(result);
        match call {
            AggregateExpression::CountSolutions { distinct } => {
                let mut variables = Vec::new();
                for slot in inner.visible.iter() {
                    if *distinct && matches!(self.slots[slot], SlotKind::Variable(_)) {
                        variables.push(slot);
                        reads.variables.insert(slot);
                    }
                }
                let argument = AggregateArgument::Solution(variables);
                Ok(Aggregate { result, function: AggregateKind::Count, argument, is_distinct: *distinct })
            }
            AggregateExpression::FunctionCall { name, expr, distinct } => {
                let value = self.expression(expr)?;
                reads.add(&value.reads);
                let argument = AggregateArgument::Value(value.expr);
                Ok(Aggregate { result, function: aggregate_kind(name)?, argument, is_distinct: *distinct })
            }
        }
    }
}

/// A pattern whose solutions extend those of `left`, and may bind the variables of `right`.
fn with_right_operand(
    left: Node,
    right: Node,
    combine: impl FnOnce(Box<Node>, Box<Node>) -> NodeKind,
) -> Node {
    let visible = right.visible.clone();
    let reads = right.reads.clone();
    let mut node = left.wrapped(|left| combine(left, right.into()));
    node.visible.insert_all(&visible);
    node.reads.add(&reads);
    node
}

fn aggregate_kind(function: &AggregateFunction) -> Result<AggregateKind, GraphError> {
    Ok(match function {
        AggregateFunction::Count => AggregateKind::Count,
        AggregateFunction::Sum => AggregateKind::Sum,
        AggregateFunction::Avg => AggregateKind::Average,
        AggregateFunction::Min => AggregateKind::Min,
        AggregateFunction::Max => AggregateKind::Max,
        AggregateFunction::Sample => AggregateKind::Sample,
        AggregateFunction::GroupConcat { separator } => {
            AggregateKind::Concat { separator: separator.as_deref().unwrap_or(" ").into() }
        }
        AggregateFunction::Custom(name) => {
            return Err(GraphError::new(format!("the custom aggregate {name} is not supported")));
        }
    })
}
