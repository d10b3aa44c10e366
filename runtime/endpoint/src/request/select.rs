//! A SELECT query, and the other queries that lsh makes of it.

use lsh_rdf::sparql::parse_query;
use lsh_rdf::sparql::syntax::print_query;
use lsh_rdf::sparql::walk::{Part, pattern_of, pattern_of_mut, walk};
use lsh_rdf::{GraphError, Prefixes};
use oxrdf::{Literal, Variable};
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression};

#[derive(Clone)]
pub struct Select {
    query: Query,
    pub columns: Vec<Variable>,
}

/// The OFFSET and LIMIT of a query.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Slice {
    pub offset: usize,
    pub limit: Option<usize>,
}

impl Slice {
    /// How many of `total` rows the slice has.
    pub fn rows_of(self, total: usize) -> usize {
        total.saturating_sub(self.offset).min(self.limit.unwrap_or(usize::MAX))
    }

    pub fn of(self, pattern: GraphPattern) -> GraphPattern {
        GraphPattern::Slice { inner: pattern.into(), start: self.offset, length: self.limit }
    }
}

pub fn project(pattern: GraphPattern, variables: &[Variable]) -> GraphPattern {
    GraphPattern::Project { inner: pattern.into(), variables: variables.into() }
}

pub fn distinct(pattern: GraphPattern, variables: &[Variable]) -> GraphPattern {
    GraphPattern::Distinct { inner: project(pattern, variables).into() }
}

/// The projection under the OFFSET, LIMIT and DISTINCT of `pattern`, or whatever stands in its place.
fn projection_of(mut pattern: &mut GraphPattern) -> &mut GraphPattern {
    while let GraphPattern::Slice { inner, .. }
    | GraphPattern::Distinct { inner }
    | GraphPattern::Reduced { inner } = pattern
    {
        pattern = inner;
    }
    pattern
}

impl Select {
    /// The query for the `columns` of `pattern`, which is a projection of them.
    pub fn new(pattern: GraphPattern, columns: &[Variable]) -> Self {
        Self { query: Query::Select { dataset: None, pattern, base_iri: None }, columns: columns.into() }
    }

    /// The query for the `columns` of the pattern of `query`.
    pub fn of(query: &Query, columns: &[Variable]) -> Self {
        let pattern = pattern_of(query).clone();
        let query =
            Query::Select { dataset: query.dataset().cloned(), pattern, base_iri: query.base_iri().cloned() };
        Self { query, columns: columns.into() }
    }

    /// Parses a query that lsh has written itself.
    pub fn parse(text: &str) -> Result<Self, GraphError> {
        let query = parse_query(text, &Prefixes::default(), None).map_err(GraphError::new)?;
        let mut columns = Vec::new();
        pattern_of(&query).on_in_scope_variable(|variable| columns.push(variable.clone()));
        Ok(Self { query, columns })
    }

    pub fn pattern(&self) -> &GraphPattern {
        pattern_of(&self.query)
    }

    pub fn text(&self) -> String {
        print_query(&self.query)
    }

    /// Whether the query reads the endpoint's default graph, and so can stand inside another query.
    pub fn reads_default_graph(&self) -> bool {
        self.query.dataset().is_none()
    }

    /// Another query on the same dataset.
    pub fn with(&self, pattern: GraphPattern, columns: Vec<Variable>) -> Self {
        let query = Query::Select {
            dataset: self.query.dataset().cloned(),
            pattern,
            base_iri: self.query.base_iri().cloned(),
        };
        Self { query, columns }
    }

    /// A variable that is no column of the query.
    pub fn fresh_variable(&self, stem: &str) -> Variable {
        let mut name = format!("lsh_{stem}");
        while self.columns.iter().any(|column| column.as_str() == name) {
            name.push('_');
        }
        Variable::new_unchecked(name)
    }

    pub fn slice(&self) -> Slice {
        match *self.pattern() {
            GraphPattern::Slice { start, length, .. } => Slice { offset: start, limit: length },
            _ => Slice::default(),
        }
    }

    fn unsliced_pattern(&self) -> GraphPattern {
        match self.pattern() {
            GraphPattern::Slice { inner, .. } => (**inner).clone(),
            whole => whole.clone(),
        }
    }

    /// The same rows, as another `slice` of them.
    pub fn sliced(&self, slice: Slice) -> Self {
        self.with(slice.of(project(self.pattern().clone(), &self.columns)), self.columns.clone())
    }

    /// The query, which has no slice, with a LIMIT.
    pub fn limited_to(&self, rows: usize) -> Self {
        self.with(Slice { offset: 0, limit: Some(rows) }.of(self.pattern().clone()), self.columns.clone())
    }

    /// Whether the query, or a query within it, has an ORDER BY.
    pub fn is_ordered(&self) -> bool {
        let mut is_ordered = false;
        walk(&mut self.pattern().clone(), &mut |part| {
            is_ordered |= matches!(part, Part::Pattern(GraphPattern::OrderBy { .. }));
        });
        is_ordered
    }

    /// The queries within this one that have an OFFSET and no LIMIT.
    pub fn open_ended_subqueries(&self) -> Vec<Self> {
        let mut found = Vec::new();
        walk(&mut self.unsliced_pattern(), &mut |part| {
            if let Part::Pattern(pattern @ GraphPattern::Slice { start: 1.., length: None, .. }) = part {
                found.push(self.with(pattern.clone(), Vec::new()));
            }
        });
        found
    }

    /// The query with a further row and a further column, which is bound in that row alone.
    pub fn with_closing_row(&self) -> Self {
        let variable = self.fresh_variable("end");
        let mut columns = self.columns.clone();
        columns.push(variable.clone());
        let closing_row =
            GraphPattern::Extend { inner: Box::default(), variable, expression: Literal::from(1).into() };
        let both = GraphPattern::Union { left: self.pattern().clone().into(), right: closing_row.into() };
        self.with(project(both, &columns), columns)
    }

    /// The query, sorted by these columns after any keys that it has.
    pub fn ordered_by(mut self, columns: &[Variable]) -> Self {
        if let GraphPattern::Project { inner, .. } = projection_of(pattern_of_mut(&mut self.query))
            && !columns.is_empty()
        {
            let (rows, mut keys) = match std::mem::take(&mut **inner) {
                GraphPattern::OrderBy { inner, expression } => (inner, expression),
                rows => (rows.into(), Vec::new()),
            };
            keys.extend(columns.iter().map(|column| OrderExpression::Asc(column.clone().into())));
            **inner = GraphPattern::OrderBy { inner: rows, expression: keys };
        }
        self
    }

    /// The query without its OFFSET and LIMIT.
    pub fn unsliced(&self) -> Self {
        self.with(self.unsliced_pattern(), self.columns.clone())
    }

    /// The query that counts the rows of this one.
    pub fn counted(&self) -> Self {
        let mut rows = self.pattern().clone();
        // The order decides which rows a slice has, but some servers slice only what is ordered.
        if self.slice() == Slice::default()
            && let GraphPattern::Project { inner, .. } = projection_of(&mut rows)
            && let GraphPattern::OrderBy { inner: unordered, .. } = &mut **inner
        {
            **inner = std::mem::take(&mut **unordered);
        }
        let aggregate = Variable::new_unchecked("lsh_count");
        let variable = self.fresh_variable("rows");
        let aggregates = vec![(aggregate.clone(), AggregateExpression::CountSolutions { distinct: false })];
        let group = GraphPattern::Group { inner: rows.into(), variables: Vec::new(), aggregates };
        let count = GraphPattern::Extend {
            inner: group.into(),
            variable: variable.clone(),
            expression: aggregate.into(),
        };
        let columns = vec![variable];
        self.with(project(count, &columns), columns)
    }

    /// The query with a further column, which is computed from the others.
    pub fn with_column(mut self, variable: Variable, expression: Expression) -> Self {
        let projection = projection_of(pattern_of_mut(&mut self.query));
        if !matches!(projection, GraphPattern::Project { .. }) {
            *projection = project(std::mem::take(projection), &self.columns);
        }
        let GraphPattern::Project { inner, variables } = projection else {
            unreachable!("it was just made one")
        };
        let rows = match &mut **inner {
            GraphPattern::OrderBy { inner, .. } => inner,
            _ => inner,
        };
        **rows = GraphPattern::Extend { inner: std::mem::take(rows), variable: variable.clone(), expression };
        variables.push(variable.clone());
        self.columns.push(variable);
        self
    }
}
