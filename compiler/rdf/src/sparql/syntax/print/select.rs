//! The clauses of a query, recovered from the operators at the top of its algebra.

use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression, QueryDataset};

use super::Printer;
use crate::sparql::syntax::pattern::variables_in_scope;
use crate::sparql::walk::{Part, walk};

/// SPARQL cannot select nothing, so a projection without variables selects a constant.
const NO_COLUMNS: &str = "(1 AS ?lsh_nothing)";

/// A pattern, taken apart into what the clauses of one query can say.
pub struct Clauses<'a> {
    offset: usize,
    limit: Option<usize>,
    /// DISTINCT or REDUCED.
    modifier: Option<&'static str>,
    /// The selected variables. `None` stands for `*`.
    variables: Option<&'a [Variable]>,
    order: &'a [OrderExpression],
    /// The selected expressions, each with its name.
    assignments: Vec<(&'a Variable, &'a Expression)>,
    grouping: Option<Grouping<'a>>,
    /// What is left for WHERE.
    pattern: &'a GraphPattern,
}

struct Grouping<'a> {
    keys: &'a [Variable],
    aggregates: &'a [(Variable, AggregateExpression)],
    having: Option<&'a Expression>,
    /// A VALUES at the end of the query, which is joined with the groups.
    values: Option<&'a GraphPattern>,
}

impl<'a> Clauses<'a> {
    fn only_where(pattern: &'a GraphPattern) -> Self {
        Self {
            offset: 0,
            limit: None,
            modifier: None,
            variables: None,
            order: &[],
            assignments: Vec::new(),
            grouping: None,
            pattern,
        }
    }

    /// Takes off the operators from a slice down to an ordering, as far as they come in the standard's order.
    fn with_modifiers(pattern: &'a GraphPattern) -> Self {
        let mut clauses = Self::only_where(pattern);
        if let GraphPattern::Slice { inner, start, length } = clauses.pattern {
            clauses = Self { pattern: inner, offset: *start, limit: *length, ..clauses };
        }
        match clauses.pattern {
            GraphPattern::Distinct { inner } => {
                clauses = Self { pattern: inner, modifier: Some("DISTINCT"), ..clauses }
            }
            GraphPattern::Reduced { inner } => {
                clauses = Self { pattern: inner, modifier: Some("REDUCED"), ..clauses }
            }
            _ => {}
        }
        if let GraphPattern::Project { inner, variables } = clauses.pattern {
            clauses = Self { pattern: inner, variables: Some(variables), ..clauses };
        }
        if let GraphPattern::OrderBy { inner, expression } = clauses.pattern {
            clauses = Self { pattern: inner, order: expression, ..clauses };
        }
        clauses
    }

    fn of_select(pattern: &'a GraphPattern) -> Self {
        let mut clauses = Self::with_modifiers(pattern);
        let Some(variables) = clauses.variables else { return clauses };
        // SELECT evaluates its expressions from left to right, so the outermost assignment must be its last.
        let mut unassigned = variables;
        while let GraphPattern::Extend { inner, variable, expression } = clauses.pattern
            && let Some(position) = unassigned.iter().position(|selected| selected == variable)
        {
            clauses.assignments.push((variable, expression));
            clauses.pattern = inner;
            unassigned = &unassigned[..position];
        }
        let visible = variables_in_scope(clauses.pattern);
        let is_assigned = |variable| clauses.assignments.iter().any(|(assigned, _)| *assigned == variable);
        if variables.iter().all(|variable| visible.contains(variable) || is_assigned(variable)) {
            clauses.take_grouping();
        }
        clauses
    }

    /// The clauses for a form that has no projection. A pattern that needs one becomes a subquery.
    pub fn without_projection(pattern: &'a GraphPattern) -> Self {
        let mut clauses = Self::with_modifiers(pattern);
        clauses.take_grouping();
        let mut hidden = variables_in_scope(clauses.pattern);
        if let Some(grouping) = &clauses.grouping {
            hidden = grouping.values.map(variables_in_scope).unwrap_or_default();
            hidden.extend(grouping.keys.iter().cloned());
        }
        hidden.retain(|variable| clauses.variables.is_some_and(|projected| !projected.contains(variable)));
        if clauses.modifier.is_some() || !hidden.is_empty() {
            return Self::only_where(pattern);
        }
        clauses
    }

    /// Takes GROUP BY, HAVING and VALUES off the pattern, if it starts with them.
    fn take_grouping(&mut self) {
        let mut pattern = self.pattern;
        let mut values = None;
        if let GraphPattern::Join { left, right } = pattern
            && matches!(**right, GraphPattern::Values { .. })
        {
            values = Some(&**right);
            pattern = left;
        }
        let mut having = None;
        if let GraphPattern::Filter { expr, inner } = pattern {
            having = Some(expr);
            pattern = inner;
        }
        let GraphPattern::Group { inner, variables: keys, aggregates } = pattern else { return };
        let is_result = |variable: &Variable| aggregates.iter().any(|(result, _)| result == variable);
        let is_selected = self.variables.is_none_or(|selected| selected.iter().any(is_result));
        // An aggregate can replace its variable only where that is read after the grouping.
        if is_selected || reads_any(pattern, is_result) {
            return;
        }
        self.grouping = Some(Grouping { keys, aggregates, having, values });
        self.pattern = inner;
    }
}

/// Whether an expression within `pattern` reads a variable that `is_wanted`.
fn reads_any(pattern: &GraphPattern, is_wanted: impl Fn(&Variable) -> bool) -> bool {
    let mut found = false;
    walk(&mut pattern.clone(), &mut |part| {
        if let Part::Expression(Expression::Variable(variable)) = part {
            found |= is_wanted(variable);
        }
    });
    found
}

impl<'a> Printer<'a> {
    pub(super) fn select(&mut self, pattern: &'a GraphPattern, dataset: Option<&QueryDataset>) {
        let clauses = Clauses::of_select(pattern);
        let outer_aggregates = self.aggregates;
        self.aggregates = clauses.grouping.as_ref().map_or(&[], |grouping| grouping.aggregates);
        self.write("SELECT");
        if let Some(modifier) = clauses.modifier {
            self.write(format_args!(" {modifier}"));
        }
        match clauses.variables {
            None => self.write(" *"),
            Some([]) if variables_in_scope(clauses.pattern).is_empty() && clauses.grouping.is_none() => {
                self.write(" *")
            }
            Some([]) => self.write(format_args!(" {NO_COLUMNS}")),
            Some(variables) => self.selection(variables, &clauses),
        }
        self.dataset(dataset);
        self.clauses_after_projection(&clauses);
        self.aggregates = outer_aggregates;
    }

    fn selection(&mut self, variables: &[Variable], clauses: &Clauses<'a>) {
        for variable in variables {
            let Some((_, expression)) =
                clauses.assignments.iter().find(|(assigned, _)| *assigned == variable)
            else {
                self.write(format_args!(" {variable}"));
                continue;
            };
            self.write(" (");
            self.expression(expression);
            self.write(format_args!(" AS {variable})"));
        }
    }

    pub(super) fn clauses_after_projection(&mut self, clauses: &Clauses<'a>) {
        self.write(" WHERE ");
        self.group(clauses.pattern);
        if let Some(grouping) = &clauses.grouping {
            self.aggregates = grouping.aggregates;
            self.group_by(grouping.keys);
            if let Some(condition) = grouping.having {
                self.write(" HAVING ");
                self.bracketed(condition);
            }
        }
        if !clauses.order.is_empty() {
            self.write(" ORDER BY ");
            self.separated(clauses.order, " ", Self::order_key);
        }
        if clauses.offset > 0 {
            self.write(format_args!(" OFFSET {}", clauses.offset));
        }
        if let Some(limit) = clauses.limit {
            self.write(format_args!(" LIMIT {limit}"));
        }
        if let Some(Grouping { values: Some(values), .. }) = clauses.grouping {
            self.elements(values);
        }
    }

    fn order_key(&mut self, key: &'a OrderExpression) {
        let (direction, expression) = match key {
            OrderExpression::Asc(expression) => ("ASC", expression),
            OrderExpression::Desc(expression) => ("DESC", expression),
        };
        self.write(direction);
        self.bracketed(expression);
    }

    fn group_by(&mut self, keys: &'a [Variable]) {
        if !keys.is_empty() {
            self.write(" GROUP BY ");
            self.separated(keys, " ", |printer, key| printer.write(key));
        }
    }

    /// Prints a grouping by itself, as a query that selects its keys and each aggregate under its variable.
    pub(super) fn select_groups(
        &mut self,
        inner: &'a GraphPattern,
        keys: &'a [Variable],
        aggregates: &'a [(Variable, AggregateExpression)],
    ) {
        self.write("SELECT");
        for key in keys {
            self.write(format_args!(" {key}"));
        }
        for (variable, aggregate) in aggregates {
            self.write(" (");
            self.aggregate(aggregate);
            self.write(format_args!(" AS {variable})"));
        }
        self.write(" WHERE ");
        self.group(inner);
        self.group_by(keys);
    }
}
