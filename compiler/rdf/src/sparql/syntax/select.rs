//! Grouping, projection and the other modifiers of a query, with the rules of scope that tie them together.

use std::ops::Range;

use oxrdf::Variable;
use rustc_hash::FxHashSet;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression};

use super::lexer::{Kind, Token};
use super::parser::{Parser, WrittenVariable};
use super::pattern::{conjoin, is_in_scope, join, variables_in_scope};
use super::{QuerySyntaxError, Result};

/// Where an aggregate stands.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum AggregatePlace {
    /// In SELECT, HAVING or ORDER BY. Only there does an aggregate have a value.
    #[default]
    AfterGrouping,
    /// In WHERE or GROUP BY.
    BeforeGrouping,
    InAggregate,
}

impl AggregatePlace {
    /// The error for the aggregate called `name`, which stands in this wrong place.
    pub fn error(self, name: Token<'_>) -> QuerySyntaxError {
        let (place, help) = if self == AggregatePlace::InAggregate {
            ("inside another aggregate", "compute the inner one in a subquery")
        } else {
            ("before the solutions are grouped", "test an aggregate in HAVING, and name it in SELECT")
        };
        QuerySyntaxError::new(format!("{} has no value {place}", name.text), name.range()).with_help(help)
    }
}

/// The aggregates of one query, collected while its clauses are read.
#[derive(Default)]
pub struct Aggregation {
    /// Where the parser is now.
    pub place: AggregatePlace,
    aggregates: Vec<(Variable, AggregateExpression)>,
    pub misplaced: Vec<QuerySyntaxError>,
}

impl Aggregation {
    /// The variable for the value of `aggregate`. It is `fresh`, unless the same aggregate came before.
    pub fn variable_for(&mut self, aggregate: AggregateExpression, fresh: Variable) -> Variable {
        if let Some((variable, _)) = self.aggregates.iter().find(|(_, earlier)| *earlier == aggregate) {
            return variable.clone();
        }
        self.aggregates.push((fresh.clone(), aggregate));
        fresh
    }
}

/// What a query does with its solutions.
pub enum Projection {
    /// ASK, CONSTRUCT and `DESCRIBE *` see every variable.
    Implicit,
    /// `SELECT *`, with the place of the star.
    Star(Range<usize>),
    Items(Vec<Selected>),
}

pub struct Selected {
    pub name: WrittenVariable,
    pub expression: Option<Expression>,
    /// The variables that must have one value in each group for this item to have one.
    pub reads: Vec<WrittenVariable>,
}

#[derive(Clone, Copy)]
pub enum Duplicates {
    Kept,
    Distinct,
    Reduced,
}

struct GroupKey {
    expression: Expression,
    name: Option<Variable>,
}

/// The clauses after WHERE.
#[derive(Default)]
struct Modifiers {
    keys: Vec<GroupKey>,
    having: Option<Expression>,
    order: Vec<OrderExpression>,
    offset: Option<usize>,
    limit: Option<usize>,
    values: Option<GraphPattern>,
}

/// Whether a query is grouped, and why.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Grouping {
    None,
    /// The query has aggregates but no GROUP BY, so all its solutions are one group.
    Implicit,
    ByKeys,
}

impl Parser<'_> {
    /// Reads the clauses from SELECT up to, but not including, FROM or WHERE.
    pub fn select_clause(&mut self) -> Result<(Projection, Duplicates)> {
        self.expect_keyword("SELECT")?;
        let duplicates = if self.eat_keyword("DISTINCT")? {
            Duplicates::Distinct
        } else if self.eat_keyword("REDUCED")? {
            Duplicates::Reduced
        } else {
            Duplicates::Kept
        };
        if self.eat("*")? {
            return Ok((Projection::Star(self.previous.range()), duplicates));
        }
        let mut items = Vec::new();
        while self.at_variable() || self.at("(") {
            items.push(self.selected()?);
        }
        if self.at_builtin_call() && self.peek().text == "(" {
            let help = "write it as in `(COUNT(?x) AS ?n)`";
            return Err(self.error("a selected expression needs brackets and a name").with_help(help));
        }
        if items.is_empty() {
            return Err(self.expected("a variable, `(` or `*`"));
        }
        Ok((Projection::Items(items), duplicates))
    }

    pub fn selected(&mut self) -> Result<Selected> {
        if self.at_variable() {
            let name = self.written_variable()?;
            return Ok(Selected { reads: vec![name.clone()], name, expression: None });
        }
        let reads_before = self.variable_reads.len();
        let (expression, name) = self.named_expression()?;
        Ok(Selected {
            name,
            expression: Some(expression),
            reads: self.variable_reads.split_off(reads_before),
        })
    }

    pub fn subquery(&mut self) -> Result<GraphPattern> {
        let outer = self.aggregation.replace(Aggregation::default());
        let (projection, duplicates) = self.select_clause()?;
        let pattern = self.where_clause()?;
        let pattern = self.finish_query(pattern, projection, duplicates)?;
        self.aggregation = outer;
        Ok(pattern)
    }

    pub fn where_clause(&mut self) -> Result<GraphPattern> {
        if !self.eat_keyword("WHERE")? && !self.at("{") {
            return Err(self.expected("WHERE or `{`"));
        }
        self.enter(AggregatePlace::BeforeGrouping);
        self.group_pattern()
    }

    fn enter(&mut self, place: AggregatePlace) {
        self.aggregation.as_mut().expect("every query collects its aggregates").place = place;
    }

    /// Reads the clauses after WHERE, and applies them and the projection to `pattern`.
    pub fn finish_query(
        &mut self,
        mut pattern: GraphPattern,
        projection: Projection,
        duplicates: Duplicates,
    ) -> Result<GraphPattern> {
        let modifiers = self.modifiers()?;
        // A clause that is out of order may be the very GROUP BY that the checks below would ask for.
        if self.token.kind != Kind::End && (self.open_brackets.is_empty() || !self.at("}")) {
            return Err(self.expected("the end of the query"));
        }
        let Aggregation { aggregates, mut misplaced, .. } =
            self.aggregation.take().expect("every query collects its aggregates");
        let grouping = if !modifiers.keys.is_empty() {
            Grouping::ByKeys
        } else if !aggregates.is_empty() {
            Grouping::Implicit
        } else {
            Grouping::None
        };
        let aggregate_variables: Vec<Variable> =
            aggregates.iter().map(|(variable, _)| variable.clone()).collect();
        if grouping != Grouping::None {
            pattern = self.grouped(pattern, modifiers.keys, aggregates);
        }
        if let Some(expr) = modifiers.having {
            pattern = GraphPattern::Filter { expr, inner: pattern.into() };
        }
        if let Some(values) = modifiers.values {
            pattern = join(pattern, values);
        }

        let scope_error = check_projection(&projection, &pattern, grouping).err();
        // A misplaced aggregate is tolerated in a SELECT that is otherwise valid. It also makes the query a
        // grouped one, so it is the likely cause of any error of scope.
        if !misplaced.is_empty() && (scope_error.is_some() || matches!(projection, Projection::Implicit)) {
            return Err(misplaced.remove(0));
        }
        if let Some(error) = scope_error {
            return Err(error);
        }
        self.misplaced_aggregates.append(&mut misplaced);

        let mut variables = Vec::new();
        if let Projection::Items(items) = projection {
            for Selected { name, expression, .. } in items {
                if !variables.contains(&name.variable) {
                    variables.push(name.variable.clone());
                }
                if let Some(expression) = expression {
                    pattern =
                        GraphPattern::Extend { inner: pattern.into(), variable: name.variable, expression };
                }
            }
        } else {
            variables.extend(variables_in_scope(&pattern));
            variables.retain(|variable| !aggregate_variables.contains(variable));
            variables.sort();
        }
        if !modifiers.order.is_empty() {
            pattern = GraphPattern::OrderBy { inner: pattern.into(), expression: modifiers.order };
        }
        pattern = GraphPattern::Project { inner: pattern.into(), variables };
        pattern = match duplicates {
            Duplicates::Kept => pattern,
            Duplicates::Distinct => GraphPattern::Distinct { inner: pattern.into() },
            Duplicates::Reduced => GraphPattern::Reduced { inner: pattern.into() },
        };
        if modifiers.offset.is_some() || modifiers.limit.is_some() {
            let start = modifiers.offset.unwrap_or(0);
            pattern = GraphPattern::Slice { inner: pattern.into(), start, length: modifiers.limit };
        }
        Ok(pattern)
    }

    /// Groups `pattern`. A key that is an expression is assigned to a variable first.
    fn grouped(
        &mut self,
        mut pattern: GraphPattern,
        keys: Vec<GroupKey>,
        aggregates: Vec<(Variable, AggregateExpression)>,
    ) -> GraphPattern {
        let mut variables = Vec::new();
        // An assignment never overwrites a variable. So a key whose name is taken, as in `(YEAR(?d) AS ?d)`, is
        // computed under a fresh name, and gets its own name once the grouping has hidden the old variable.
        let mut renamings: Vec<(Variable, Variable)> = Vec::new();
        for GroupKey { expression, name } in keys {
            if let Expression::Variable(variable) = &expression
                && name.as_ref().is_none_or(|name| name == variable)
                && !aggregates.iter().any(|(result, _)| result == variable)
            {
                variables.push(variable.clone());
                continue;
            }
            let variable = match name {
                Some(name) if !is_in_scope(&name, &pattern) => name,
                Some(taken) => {
                    let fresh = self.fresh_variable();
                    renamings.retain(|(_, name)| *name != taken);
                    renamings.push((fresh.clone(), taken));
                    fresh
                }
                None => self.fresh_variable(),
            };
            variables.push(variable.clone());
            pattern = GraphPattern::Extend { inner: pattern.into(), variable, expression };
        }
        // If the old variable is a key too, it still splits the groups, but under another name.
        for (_, name) in &renamings {
            if variables.contains(name) {
                let variable = self.fresh_variable();
                variables.retain(|key| key != name);
                variables.push(variable.clone());
                pattern =
                    GraphPattern::Extend { inner: pattern.into(), variable, expression: name.clone().into() };
            }
        }
        pattern = GraphPattern::Group { inner: pattern.into(), variables, aggregates };
        for (fresh, variable) in renamings {
            pattern = GraphPattern::Extend { inner: pattern.into(), variable, expression: fresh.into() };
        }
        pattern
    }

    fn modifiers(&mut self) -> Result<Modifiers> {
        let mut modifiers = Modifiers::default();
        if self.eat_keyword("GROUP")? {
            self.expect_keyword("BY")?;
            self.enter(AggregatePlace::BeforeGrouping);
            modifiers.keys.push(self.group_key()?);
            while self.at_variable() || self.at_constraint() {
                modifiers.keys.push(self.group_key()?);
            }
        }
        self.enter(AggregatePlace::AfterGrouping);
        if self.eat_keyword("HAVING")? {
            modifiers.having = Some(self.constraint()?);
            while self.at_constraint() {
                modifiers.having = Some(conjoin(modifiers.having, self.constraint()?));
            }
        }
        if self.eat_keyword("ORDER")? {
            self.expect_keyword("BY")?;
            modifiers.order.push(self.order_key()?);
            while self.at_variable() || self.at_constraint() || self.at_any_keyword(&["ASC", "DESC"]) {
                modifiers.order.push(self.order_key()?);
            }
        }
        modifiers.limit = self.row_count("LIMIT")?;
        modifiers.offset = self.row_count("OFFSET")?;
        if modifiers.limit.is_none() {
            modifiers.limit = self.row_count("LIMIT")?;
        }
        if self.eat_keyword("VALUES")? {
            modifiers.values = Some(self.values()?);
        }
        Ok(modifiers)
    }

    fn group_key(&mut self) -> Result<GroupKey> {
        if !self.eat("(")? {
            return Ok(GroupKey { expression: self.key()?, name: None });
        }
        let expression = self.expression()?;
        let name = if self.eat_keyword("AS")? { Some(self.variable()?) } else { None };
        self.expect(")")?;
        Ok(GroupKey { expression, name })
    }

    fn order_key(&mut self) -> Result<OrderExpression> {
        let direction = if self.eat_keyword("ASC")? {
            OrderExpression::Asc
        } else if self.eat_keyword("DESC")? {
            OrderExpression::Desc
        } else {
            return Ok(OrderExpression::Asc(self.key()?));
        };
        if !self.at("(") {
            let error = QuerySyntaxError::new(
                "a direction needs its key in brackets after it",
                self.previous.range(),
            );
            return Err(error.with_help("write it as in `ORDER BY DESC(?x)`"));
        }
        Ok(direction(self.bracketed_expression()?))
    }

    /// Reads a variable, a call, or an expression in brackets.
    fn key(&mut self) -> Result<Expression> {
        if self.at_variable() {
            return Ok(self.variable()?.into());
        }
        if !self.at_constraint() {
            return Err(self.expected("a variable or `(`"));
        }
        self.constraint()
    }

    /// Reads a LIMIT or an OFFSET, if that `keyword` comes next.
    fn row_count(&mut self, keyword: &str) -> Result<Option<usize>> {
        if !self.eat_keyword(keyword)? {
            return Ok(None);
        }
        if self.token.kind != Kind::Integer {
            return Err(self.expected("a whole number without a sign"));
        }
        let count = self
            .token
            .text
            .parse()
            .map_err(|_| self.error(format!("{keyword} is at most {}", usize::MAX)))?;
        self.advance()?;
        Ok(Some(count))
    }
}

/// Checks that `projection` assigns only to new variables, and reads only what a group has one value of.
fn check_projection(projection: &Projection, pattern: &GraphPattern, grouping: Grouping) -> Result<()> {
    let items = match projection {
        Projection::Star(star) if grouping != Grouping::None => {
            let error = QuerySyntaxError::new("`*` cannot be selected from groups", star.clone());
            return Err(error.with_help("list the keys of GROUP BY, and aggregates of the other variables"));
        }
        Projection::Implicit | Projection::Star(_) => return Ok(()),
        Projection::Items(items) => items,
    };
    let mut visible = variables_in_scope(pattern);
    let mut selected = FxHashSet::default();
    for Selected { name, expression, reads } in items {
        if grouping != Grouping::None
            && let Some(read) = reads.iter().find(|read| !visible.contains(&read.variable))
        {
            return Err(ungrouped(read, items, &visible, grouping));
        }
        let is_selected_again = !selected.insert(&name.variable);
        if expression.is_some() && (!visible.insert(name.variable.clone()) || is_selected_again) {
            let message = format!("{} is already in use, so it cannot name this value", name.variable);
            return Err(QuerySyntaxError::new(message, name.range.clone()).with_help("choose a new name"));
        }
    }
    Ok(())
}

/// The error for selecting `read`, which is not among the `visible` variables of a grouped query.
fn ungrouped(
    read: &WrittenVariable,
    items: &[Selected],
    visible: &FxHashSet<Variable>,
    grouping: Grouping,
) -> QuerySyntaxError {
    let variable = &read.variable;
    let alternative = format!("or use an aggregate of it, such as `SAMPLE({variable})`");
    if grouping == Grouping::ByKeys {
        let error =
            QuerySyntaxError::new(format!("{variable} is not a key of the GROUP BY"), read.range.clone());
        return error.with_help(format!("add {variable} to the GROUP BY, {alternative}"));
    }
    let mut missing = Vec::new();
    for other in items.iter().flat_map(|item| &item.reads) {
        let is_computed =
            items.iter().any(|item| item.expression.is_some() && item.name.variable == other.variable);
        let name = other.variable.to_string();
        let is_wanted = other.variable == *variable || !(is_computed || visible.contains(&other.variable));
        if is_wanted && !missing.contains(&name) {
            missing.push(name);
        }
    }
    let message = format!("{variable} is selected in a query with an aggregate, but there is no GROUP BY");
    QuerySyntaxError::new(message, read.range.clone())
        .with_help(format!("add `GROUP BY {}` after the `}}` of WHERE, {alternative}", missing.join(" ")))
}
