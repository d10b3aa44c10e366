//! One query for several calls, and the way back from its rows to the answers of each.
//!
//! Each row carries the number of its call, since a server may not give an argument back as it was sent.

use oxrdf::{Literal, TermRef, Variable};
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, GraphPattern, OrderExpression};
use spargebra::term::{GroundTerm, TermPattern};

use super::{join, union};
use crate::sparql::syntax::print_query;
use crate::sparql::walk::{Part, pattern_of, walk};
use crate::sparql::{Answers, Template, as_triple_pattern_mut};
use crate::{Graph, GraphError};

/// A join leaves LIMIT to lsh. It is given up if it has more than this many rows to spare for each call.
const SPARE_ROWS: usize = 30;
/// Virtuoso refuses to sort for a higher LIMIT.
const MAX_LIMIT: usize = 10_000;

#[derive(Clone, Copy)]
pub(super) enum Form {
    /// The query once, joined with a table of the arguments. This is fast, but some queries have no such form.
    Join,
    /// A copy of the query for each call.
    Union,
}

/// The arguments of the calls of a batch.
pub(super) struct Arguments<'a> {
    /// The number of the parameter in each column, in ascending order.
    pub parameters: &'a [usize],
    /// A row for each call.
    pub rows: Vec<Vec<GroundTerm>>,
}

impl Arguments<'_> {
    /// Whether all calls have the same argument for `parameter`.
    pub(super) fn is_shared(&self, parameter: usize) -> bool {
        (1..self.rows.len()).all(|call| self.get(call, parameter) == self.get(0, parameter))
    }

    pub(super) fn get(&self, call: usize, parameter: usize) -> &GroundTerm {
        &self.rows[call][self.parameters.binary_search(&parameter).expect("each parameter has a column")]
    }
}

pub(super) fn call_number(call: usize) -> Literal {
    Literal::from(call as i64)
}

/// Names for variables that the query does not have.
pub(super) struct Names {
    prefix: String,
}

impl Names {
    fn outside(query: &Query) -> Self {
        let text = print_query(query);
        let mut prefix = "lsh_call".to_owned();
        while text.contains(&format!("?{prefix}")) {
            prefix.push('_');
        }
        Self { prefix }
    }

    /// The variable that has the number of the call.
    pub(super) fn call(&self) -> Variable {
        Variable::new_unchecked(&self.prefix)
    }

    pub(super) fn numbered(&self, role: &str, number: usize) -> Variable {
        Variable::new_unchecked(format!("{}_{role}{number}", self.prefix))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Slice {
    pub offset: usize,
    pub limit: Option<usize>,
}

impl Slice {
    pub(super) const WHOLE: Self = Self { offset: 0, limit: None };

    pub(super) fn is_whole(self) -> bool {
        self.offset == 0 && self.limit.is_none()
    }

    fn has(self, position: usize) -> bool {
        position >= self.offset && self.limit.is_none_or(|limit| position - self.offset < limit)
    }
}

/// The outermost clauses of a SELECT.
#[derive(Clone)]
pub(super) struct Select {
    pub slice: Slice,
    pub is_distinct: bool,
    pub projection: Vec<Variable>,
    pub order: Vec<OrderExpression>,
    pub body: GraphPattern,
}

impl Select {
    fn of(template: &Template) -> Self {
        let mut body = pattern_of(&template.query).clone();
        let mut slice = Slice::WHOLE;
        let mut is_distinct = false;
        let mut projection = template.columns.clone();
        let mut order = Vec::new();
        if template.is_ask() {
            if let GraphPattern::Project { inner, .. } = body {
                body = *inner;
            }
            return Self { slice, is_distinct: true, projection: Vec::new(), order, body };
        }
        if let GraphPattern::Slice { inner, start, length } = body {
            slice = Slice { offset: start, limit: length };
            body = *inner;
        }
        if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = body {
            is_distinct = true;
            body = *inner;
        }
        if let GraphPattern::Project { inner, variables } = body {
            projection = variables;
            body = *inner;
        }
        if let GraphPattern::OrderBy { inner, expression } = body {
            order = expression;
            body = *inner;
        }
        Self { slice, is_distinct, projection, order, body }
    }

    pub(super) fn into_pattern(self) -> GraphPattern {
        let mut pattern = self.body;
        if !self.order.is_empty() {
            pattern = GraphPattern::OrderBy { inner: pattern.into(), expression: self.order };
        }
        pattern = GraphPattern::Project { inner: pattern.into(), variables: self.projection };
        if self.is_distinct {
            pattern = GraphPattern::Distinct { inner: pattern.into() };
        }
        if !self.slice.is_whole() {
            pattern = GraphPattern::Slice {
                inner: pattern.into(),
                start: self.slice.offset,
                length: self.slice.limit,
            };
        }
        pattern
    }
}

/// Makes the queries for the batches of one template.
pub(super) struct Combiner {
    template: Template,
    names: Names,
    columns: Vec<Variable>,
    is_server_fragile: bool,
    /// The query without blank nodes. This is `None` if it has no such form.
    select: Option<Select>,
}

impl Combiner {
    pub(super) fn new(template: &Template, is_server_fragile: bool) -> Self {
        let names = Names::outside(&template.query);
        let mut select = Select::of(template);
        let is_same = name_blank_nodes(&mut select.body, &names);
        let mut columns = vec![names.call()];
        if !template.is_ask() {
            columns.extend(template.columns.iter().cloned());
        }
        Self {
            template: template.clone(),
            names,
            columns,
            is_server_fragile,
            select: if is_same { Some(select) } else { None },
        }
    }

    /// `None` unless the calls have the same answers in this form as alone.
    pub(super) fn combine(&self, form: Form, arguments: &Arguments<'_>) -> Option<(Query, Batch)> {
        let mut select = self.select.clone()?;
        let calls = arguments.rows.len();
        let mut slice = Slice::WHOLE;
        let mut max_rows = None;
        let pattern = match form {
            Form::Join => {
                std::mem::swap(&mut slice, &mut select.slice);
                let mut pattern =
                    join::joined(select.into_pattern(), arguments, &self.names, self.is_server_fragile)?;
                if let Some(limit) = slice.limit {
                    let rows_of_call = limit.saturating_add(slice.offset).saturating_add(SPARE_ROWS);
                    max_rows = Some(rows_of_call.saturating_mul(calls).min(MAX_LIMIT));
                    pattern = GraphPattern::Slice { inner: pattern.into(), start: 0, length: max_rows };
                }
                pattern
            }
            Form::Union => {
                if self.template.is_ask() {
                    select.is_distinct = false;
                    select.slice.limit = Some(1);
                    // Virtuoso does not always heed that limit.
                    slice = select.slice;
                }
                union::copies(select, arguments, &self.names)?
            }
        };
        let original = &self.template.query;
        let query = Query::Select {
            dataset: original.dataset().cloned(),
            pattern,
            base_iri: original.base_iri().cloned(),
        };
        Some((query, Batch { form, calls, width: self.columns.len(), slice, max_rows }))
    }

    /// The columns of each batch's query: the number of the call, and then those of the template.
    pub(super) fn columns(&self) -> &[Variable] {
        &self.columns
    }
}

/// Replaces the blank nodes of `pattern` by variables, since a label may not occur in two groups of a query.
/// Tells whether the pattern still means the same, as it does unless it counts distinct solutions.
fn name_blank_nodes(pattern: &mut GraphPattern, names: &Names) -> bool {
    let mut labels = Vec::new();
    let mut counts_solutions = false;
    walk(pattern, &mut |part| {
        let Part::Pattern(pattern) = part else { return };
        if let GraphPattern::Group { aggregates, .. } = pattern {
            let distinct_count = AggregateExpression::CountSolutions { distinct: true };
            counts_solutions |= aggregates.iter().any(|(_, aggregate)| *aggregate == distinct_count);
        }
        for_each_node(pattern, &mut |node| {
            let TermPattern::BlankNode(label) = node else { return };
            let number = labels.iter().position(|known| known == label).unwrap_or(labels.len());
            if number == labels.len() {
                labels.push(label.clone());
            }
            *node = names.numbered("blank", number).into();
        });
    });
    labels.is_empty() || !counts_solutions
}

/// Visits the subjects and objects of `pattern`, if it is a basic graph pattern or a path.
pub(super) fn for_each_node(pattern: &mut GraphPattern, visit: &mut dyn FnMut(&mut TermPattern)) {
    let mut pending = Vec::new();
    match pattern {
        GraphPattern::Bgp { patterns } => {
            for triple in patterns {
                pending.extend([&mut triple.subject, &mut triple.object]);
            }
        }
        GraphPattern::Path { subject, object, .. } => pending.extend([subject, object]),
        _ => {}
    }
    while let Some(node) = pending.pop() {
        visit(node);
        if let Some(triple) = as_triple_pattern_mut(node) {
            pending.extend([&mut triple.subject, &mut triple.object]);
        }
    }
}

/// How to read the reply to the query of a batch.
pub(super) struct Batch {
    pub form: Form,
    pub calls: usize,
    /// The number of columns.
    width: usize,
    /// The rows to keep of each call.
    slice: Slice,
    /// The LIMIT of the query. A reply that reaches it may lack rows.
    max_rows: Option<usize>,
}

impl Batch {
    /// The answers of each call, from those of the query.
    pub(super) fn split(&self, graph: &dyn Graph, answers: &Answers) -> Result<Vec<Answers>, GraphError> {
        if self.max_rows.is_some_and(|max_rows| answers.rows >= max_rows) {
            return Err(GraphError::refusal("a batch has too many rows"));
        }
        lsh_memory::charge(size_of_val(&*answers.cells))?;
        let mut parts = vec![Answers::default(); self.calls];
        let mut positions = vec![0; self.calls];
        for row in answers.cells.chunks(self.width) {
            let call = match row[0].map(|id| graph.term(id)) {
                Some(TermRef::Literal(number)) => number.value().parse::<usize>().ok(),
                _ => None,
            };
            let Some(call) = call.filter(|&call| call < self.calls) else {
                return Err(GraphError::refusal("a row of a batch belongs to none of its calls"));
            };
            if self.slice.has(positions[call]) {
                parts[call].rows += 1;
                parts[call].cells.extend(&row[1..]);
            }
            positions[call] += 1;
        }
        Ok(parts)
    }
}
