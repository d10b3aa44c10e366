//! Evaluating node expressions.

use std::collections::hash_map::Entry;
use std::rc::Rc;
use std::sync::Arc;

use lsh_rdf::sparql::{Answers, Functions, Prepared, evaluate_closed, parameter_iri};
use lsh_rdf::vocab::rdf;
use lsh_rdf::{Graph, TermId, term_order};
use oxrdf::{Literal, NamedNode, Term, TermRef};
use rustc_hash::{FxHashMap, FxHashSet};
use spargebra::algebra::Expression;

use super::{Evaluator, Failure};
use crate::expression::Aggregate;
use crate::function::FunctionSet;
use crate::sparql::{Check, SparqlConstraint};
use crate::{Form, Formula, NodeExpression, ShapeQuery};

/// How many nodes an expression may give, and how many calls it may make for one focus node.
const MAX_NODES: usize = 50_000_000;
/// How often the shape of an `sh:filterShape` may itself have an expression with one.
const MAX_FILTER_DEPTH: usize = 32;

/// What an evaluator keeps for expressions.
#[derive(Default)]
pub(super) struct ExpressionState<'a> {
    /// The nodes of each custom target in ascending order, by the address of its condition.
    selected: FxHashMap<usize, Rc<[TermId]>>,
    /// The body of each call, by the address of its functions and by which arguments have a value.
    bodies: FxHashMap<(usize, Vec<bool>), Body<'a>>,
    /// Filter shapes have an evaluator of their own, since this one may be in the middle of a fixpoint.
    filter: Option<Box<Evaluator<'a>>>,
    filter_depth: usize,
}

struct Body<'a> {
    query: Prepared<'a>,
    is_ask: bool,
}

impl Evaluator<'_> {
    /// The nodes that `expression` gives for `focus`, with any repeats.
    pub fn nodes(&mut self, expression: &NodeExpression, focus: TermId) -> Result<Vec<TermId>, Failure> {
        Ok(match expression {
            NodeExpression::Focus => vec![focus],
            NodeExpression::Constant(constant) => vec![self.id(*constant)],
            NodeExpression::Path { path, nodes } => {
                let mut values = Vec::new();
                for node in distinct(self.nodes(nodes, focus)?) {
                    append(&mut values, &self.values(*path, node)?)?;
                }
                distinct(values)
            }
            NodeExpression::Filter { shape, nodes } => {
                let nodes = self.nodes(nodes, focus)?;
                self.conforming(*shape, nodes)?
            }
            NodeExpression::Union(operands) => {
                let mut all = Vec::new();
                for operand in operands {
                    append(&mut all, &self.nodes(operand, focus)?)?;
                }
                all
            }
            NodeExpression::Intersection(operands) => self.intersection(operands, focus)?,
            NodeExpression::Minus { nodes, removed } => {
                let removed = FxHashSet::from_iter(self.nodes(removed, focus)?);
                let mut nodes = self.nodes(nodes, focus)?;
                nodes.retain(|node| !removed.contains(node));
                nodes
            }
            NodeExpression::Distinct(nodes) => distinct(self.nodes(nodes, focus)?),
            NodeExpression::Slice { nodes, offset, limit } => {
                self.nodes(nodes, focus)?.into_iter().skip(*offset).take(*limit).collect()
            }
            NodeExpression::OrderBy { nodes, key, is_descending } => {
                let nodes = self.nodes(nodes, focus)?;
                self.ordered(nodes, key, *is_descending)?
            }
            NodeExpression::If { condition, then, otherwise } => {
                let branch = if self.gives_true(condition, focus)? { then } else { otherwise };
                self.nodes(branch, focus)?
            }
            NodeExpression::Aggregate(aggregate, nodes) => {
                let nodes = self.nodes(nodes, focus)?;
                Vec::from_iter(aggregated(aggregate, &nodes, self.graph)?)
            }
            NodeExpression::Call { name, arguments, functions } => {
                self.calls(name, arguments, functions, focus)?
            }
            NodeExpression::Query { query, nodes } => {
                let nodes = self.nodes(nodes, focus)?;
                self.query_results(query, nodes)?
            }
        })
    }

    /// Whether `expression` gives `true`, and nothing else.
    pub(super) fn gives_true(&mut self, expression: &NodeExpression, focus: TermId) -> Result<bool, Failure> {
        let nodes = self.nodes(expression, focus)?;
        let truth = literal(true, self.graph);
        Ok(!nodes.is_empty() && nodes.iter().all(|&node| node == truth))
    }

    /// `selected` is the formula of the target.
    pub(super) fn nodes_of_custom_target(&mut self, selected: Formula) -> Result<Rc<[TermId]>, Failure> {
        let Form::Sparql(target) = self.logic.form(selected) else {
            unreachable!("the formula of a custom target is opaque")
        };
        self.selected_nodes(target)
    }

    /// The nodes of a custom target, in ascending order.
    pub(super) fn selected_nodes(&mut self, target: &SparqlConstraint) -> Result<Rc<[TermId]>, Failure> {
        let address = std::ptr::from_ref(target).addr();
        if let Some(known) = self.expressions.selected.get(&address) {
            return Ok(Rc::clone(known));
        }
        let Check::Selected { expression, focus } = &target.check else {
            unreachable!("only a custom target selects nodes")
        };
        let focus = match focus {
            Some(shape) => self.id(*shape),
            // The expression does not read its focus node.
            None => self.graph.id(rdf::NIL.into()),
        };
        let mut nodes = self.nodes(expression, focus).map_err(|failure| failure.or_at(target.span))?;
        nodes.sort_unstable();
        nodes.dedup();
        let nodes: Rc<[TermId]> = nodes.into();
        self.expressions.selected.insert(address, Rc::clone(&nodes));
        Ok(nodes)
    }

    fn conforming(&mut self, shape: Formula, nodes: Vec<TermId>) -> Result<Vec<TermId>, Failure> {
        let depth = self.expressions.filter_depth + 1;
        if depth > MAX_FILTER_DEPTH {
            return Err(Failure::limit(format!(
                "filter shapes are nested more than {MAX_FILTER_DEPTH} deep"
            )));
        }
        if self.expressions.filter.is_none() {
            self.expressions.filter = Some(self.fresh().into());
        }
        let filter = self.expressions.filter.as_mut().expect("it has just been made");
        filter.expressions.filter_depth = depth;
        let mut conforming = Vec::new();
        for node in nodes {
            // The cost of a formula leaves out the shapes within its expressions, so every answer is remembered.
            if filter.holds_remembering(shape, node, 0)? {
                conforming.push(node);
            }
        }
        Ok(conforming)
    }

    fn intersection(&mut self, operands: &[NodeExpression], focus: TermId) -> Result<Vec<TermId>, Failure> {
        let Some((first, others)) = operands.split_first() else { return Ok(Vec::new()) };
        let mut nodes = self.nodes(first, focus)?;
        for other in others {
            let other = FxHashSet::from_iter(self.nodes(other, focus)?);
            nodes.retain(|node| other.contains(node));
        }
        Ok(nodes)
    }

    fn ordered(
        &mut self,
        nodes: Vec<TermId>,
        key: &NodeExpression,
        is_descending: bool,
    ) -> Result<Vec<TermId>, Failure> {
        let graph = self.graph;
        let mut keyed = Vec::new();
        for node in nodes {
            keyed.push((self.nodes(key, node)?.first().map(|&key| graph.term(key)), node));
        }
        keyed.sort_by(|&(a, _), &(b, _)| {
            let ascending = match (a, b) {
                (Some(a), Some(b)) => term_order(a, b),
                _ => a.is_some().cmp(&b.is_some()),
            };
            if is_descending { ascending.reverse() } else { ascending }
        });
        Ok(keyed.into_iter().map(|(_, node)| node).collect())
    }

    fn query_results(&mut self, query: &ShapeQuery, nodes: Vec<TermId>) -> Result<Vec<TermId>, Failure> {
        let mut results = Vec::new();
        for node in nodes {
            let answers = self.prepared(query)?.run(node, node)?;
            append(&mut results, &nodes_of(answers, query.template.is_ask(), self.graph))?;
        }
        Ok(results)
    }

    /// The values of a function for every combination of its arguments. An argument without nodes is left out.
    fn calls(
        &mut self,
        name: &NamedNode,
        arguments: &[NodeExpression],
        functions: &Arc<FunctionSet>,
        focus: TermId,
    ) -> Result<Vec<TermId>, Failure> {
        let graph = self.graph;
        let mut choices = Vec::new();
        let mut combinations: usize = 1;
        for argument in arguments {
            let nodes = self.nodes(argument, focus)?;
            combinations = combinations.saturating_mul(nodes.len().max(1));
            choices.push(nodes);
        }
        let is_given: Vec<bool> = choices.iter().map(|nodes| !nodes.is_empty()).collect();
        let body = match self.expressions.bodies.entry((Arc::as_ptr(functions).addr(), is_given.clone())) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let Some(template) = functions.body(name, &is_given) else { return Ok(Vec::new()) };
                let query = template.prepare_with_functions(graph, None, functions.clone())?;
                entry.insert(Body { query, is_ask: template.is_ask() })
            }
        };
        if combinations > MAX_NODES {
            return Err(Failure::limit(format!("an expression calls {name} more than {MAX_NODES} times")));
        }
        let mut results = Vec::new();
        for number in 0..combinations {
            let answers = body.query.run(&combination(&choices, number), None)?;
            append(&mut results, &nodes_of(answers, body.is_ask, graph))?;
        }
        Ok(results)
    }
}

/// One node of each of `choices`, with the last changing fastest as `number` grows. An empty choice gets any id.
fn combination(choices: &[Vec<TermId>], mut number: usize) -> Vec<TermId> {
    let mut chosen = vec![TermId::default(); choices.len()];
    for (place, nodes) in chosen.iter_mut().zip(choices).rev() {
        if !nodes.is_empty() {
            *place = nodes[number % nodes.len()];
            number /= nodes.len();
        }
    }
    chosen
}

/// The answer of an ASK, or the bindings of a SELECT's one variable.
fn nodes_of(answers: Answers, is_ask: bool, graph: &dyn Graph) -> Vec<TermId> {
    if is_ask {
        vec![literal(answers.rows > 0, graph)]
    } else {
        answers.cells.into_iter().flatten().collect()
    }
}

fn literal(value: impl Into<Literal>, graph: &dyn Graph) -> TermId {
    graph.id(value.into().as_ref().into())
}

fn distinct(mut nodes: Vec<TermId>) -> Vec<TermId> {
    if nodes.len() > 1 {
        let mut seen = FxHashSet::default();
        nodes.retain(|&node| seen.insert(node));
    }
    nodes
}

fn append(nodes: &mut Vec<TermId>, more: &[TermId]) -> Result<(), Failure> {
    if nodes.len() + more.len() > MAX_NODES {
        return Err(Failure::limit(format!("an expression gives more than {MAX_NODES} nodes")));
    }
    lsh_memory::reserve(nodes, more.len())?;
    nodes.extend(more);
    Ok(())
}

fn aggregated(aggregate: &Aggregate, nodes: &[TermId], graph: &dyn Graph) -> Result<Option<TermId>, Failure> {
    let order = |a: &TermId, b: &TermId| term_order(graph.term(*a), graph.term(*b));
    Ok(match aggregate {
        Aggregate::Exists => Some(literal(!nodes.is_empty(), graph)),
        Aggregate::Count => Some(literal(nodes.len() as u64, graph)),
        Aggregate::Min => nodes.iter().copied().min_by(order),
        Aggregate::Max => nodes.iter().copied().max_by(order),
        Aggregate::Sum => sum(nodes, graph)?.map(|total| graph.id(total.as_ref())),
        Aggregate::Concat { separator } => Some(literal(concatenation(nodes, separator, graph)?, graph)),
    })
}

/// The sum by SPARQL's arithmetic, or `None` if one of the nodes is no number.
fn sum(nodes: &[TermId], graph: &dyn Graph) -> Result<Option<Term>, Failure> {
    let [left, right] = [0, 1].map(|index| Box::new(Expression::from(parameter_iri(index))));
    let addition = Expression::Add(left, right);
    let mut total = Term::from(Literal::from(0));
    for &node in nodes {
        let Some(next) = evaluate_closed(&addition, &[total, graph.term(node).into_owned()])? else {
            return Ok(None);
        };
        total = next;
    }
    Ok(Some(total))
}

fn concatenation(nodes: &[TermId], separator: &str, graph: &dyn Graph) -> Result<String, Failure> {
    let mut texts = Vec::new();
    for &node in nodes {
        let text = match graph.term(node) {
            TermRef::Literal(literal) => literal.value().to_owned(),
            TermRef::NamedNode(iri) => iri.as_str().to_owned(),
            other => other.to_string(),
        };
        lsh_memory::charge(text.len())?;
        texts.push(text);
    }
    // The text is held twice: here, and by the graph.
    lsh_memory::charge(2 * texts.iter().map(|text| text.len() + separator.len()).sum::<usize>())?;
    Ok(texts.join(separator))
}
