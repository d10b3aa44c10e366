//! All the rows of a query, from a server that may silently cut its replies short.
//!
//! A reply that is shorter than an earlier one cannot have been cut. For any other, the server is asked to count
//! the rows. If some are missing, the query is given a total order and read again, page by page.

use lsh_rdf::sparql::syntax::{print_dataset, print_query};
use lsh_rdf::sparql::walk::pattern_of;
use lsh_rdf::sparql::{Answers, parse_query};
use lsh_rdf::{Graph, GraphError, Prefixes};
use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::{GraphPattern, OrderExpression, QueryDataset};

use crate::Session;

const MAX_ROWS: usize = 50_000_000;

/// What is known of the server's limit on the rows of one reply.
#[derive(Clone, Copy, Default)]
pub struct RowLimit {
    /// The most rows that a reply has had.
    longest_reply: usize,
    /// Whether a reply of that length has turned out to be cut short.
    is_reached: bool,
}

/// The rows of one reply.
pub struct Page {
    pub answers: Answers,
    /// Whether the query has no other rows.
    pub is_complete: bool,
}

/// A SELECT query, in the parts that go into other queries.
#[derive(Clone)]
pub struct Select {
    pub pattern: GraphPattern,
    pub columns: Vec<Variable>,
    /// The `BASE` declaration, or nothing.
    prologue: String,
    /// The `FROM` clauses.
    dataset: Option<QueryDataset>,
}

fn select(pattern: GraphPattern, dataset: Option<QueryDataset>) -> String {
    print_query(&Query::Select { dataset, pattern, base_iri: None })
}

impl Select {
    pub fn of(query: &Query, columns: &[Variable]) -> Self {
        let prologue = query.base_iri().map(|base| format!("BASE <{base}> ")).unwrap_or_default();
        Self {
            pattern: pattern_of(query).clone(),
            columns: columns.into(),
            prologue,
            dataset: query.dataset().cloned(),
        }
    }

    /// Parses a query that lsh has written itself.
    pub fn parse(text: &str) -> Result<Self, GraphError> {
        let query = parse_query(text, &Prefixes::default(), None).map_err(GraphError::new)?;
        let mut columns = Vec::new();
        pattern_of(&query).on_in_scope_variable(|variable| columns.push(variable.clone()));
        Ok(Self::of(&query, &columns))
    }

    /// Whether the query reads the endpoint's default graph, and so can stand inside another query.
    pub fn reads_default_graph(&self) -> bool {
        self.dataset.is_none()
    }

    fn text(&self) -> String {
        format!("{}{}", self.prologue, select(self.pattern.clone(), self.dataset.clone()))
    }

    /// A query that selects `selection` from the rows of `pattern`.
    fn around(&self, selection: &str, pattern: GraphPattern) -> String {
        let dataset = print_dataset(self.dataset.as_ref());
        format!("{}SELECT {selection}{dataset} WHERE {{ {{ {} }} }}", self.prologue, select(pattern, None))
    }

    fn limit(&self) -> Option<usize> {
        match self.pattern {
            GraphPattern::Slice { length, .. } => length,
            _ => None,
        }
    }

    fn offset(&self) -> usize {
        match self.pattern {
            GraphPattern::Slice { start, .. } => start,
            _ => 0,
        }
    }

    /// The pattern without its offset and limit, in an order that leaves no ties.
    fn totally_ordered(&self) -> GraphPattern {
        let mut pattern = match self.pattern.clone() {
            GraphPattern::Slice { inner, .. } => *inner,
            whole => whole,
        };
        let mut projection = &mut pattern;
        while let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = projection {
            projection = inner;
        }
        if let GraphPattern::Project { inner, .. } = projection {
            let (rows, mut keys) = match std::mem::take(&mut **inner) {
                GraphPattern::OrderBy { inner, expression } => (inner, expression),
                rows => (rows.into(), Vec::new()),
            };
            keys.extend(self.columns.iter().map(|column| OrderExpression::Asc(column.clone().into())));
            **inner =
                if keys.is_empty() { *rows } else { GraphPattern::OrderBy { inner: rows, expression: keys } };
        }
        pattern
    }
}

impl Session<'_> {
    /// Sends `text`, and reads the `columns` of the reply.
    fn fetch(&mut self, text: &str, columns: &[Variable]) -> Result<Answers, GraphError> {
        let rows = self.endpoint.client.send_for_json(text)?.rows();
        let had_blanks_before = self.has_met_blanks();
        let mut answers = Answers { rows: rows.len(), cells: Vec::new() };
        for row in &rows {
            for column in columns {
                let Some(cell) = row.get(column.as_str()) else {
                    answers.cells.push(None);
                    continue;
                };
                let term = cell.term(&mut |label| {
                    if had_blanks_before {
                        self.require_stable_labels()?;
                    }
                    let node = self.blank(label);
                    Ok(self.endpoint.term(node).into_owned())
                })?;
                answers.cells.push(Some(self.endpoint.id(term.as_ref())));
            }
        }
        Ok(answers)
    }

    fn count(&mut self, query: &Select) -> Result<usize, GraphError> {
        let text = query.around("(COUNT(*) AS ?lsh_rows)", query.pattern.clone());
        let rows = self.endpoint.client.send_for_json(&text)?.rows();
        let count = rows.first().and_then(|row| row.get("lsh_rows")?.text()?.parse().ok());
        count.ok_or_else(|| GraphError::new("the endpoint does not say how many rows a query has"))
    }

    pub fn first_page(&mut self, query: &Select) -> Result<Page, GraphError> {
        let answers = self.fetch(&query.text(), &query.columns)?;
        let limit = self.known.row_limit;
        if answers.rows == 0 || answers.rows < limit.longest_reply || Some(answers.rows) == query.limit() {
            return Ok(Page { answers, is_complete: true });
        }
        let is_at_known_limit = limit.is_reached && answers.rows == limit.longest_reply;
        let is_complete = !is_at_known_limit && self.count(query)? <= answers.rows;
        self.known.row_limit = RowLimit { longest_reply: answers.rows, is_reached: !is_complete };
        Ok(Page { answers, is_complete })
    }

    /// All the rows of `query`.
    pub fn rows(&mut self, query: &Select) -> Result<Answers, GraphError> {
        let first = self.first_page(query)?;
        if first.is_complete {
            return Ok(first.answers);
        }
        let total = self.count(query)?;
        if total <= first.answers.rows {
            return Ok(first.answers);
        }
        if total > MAX_ROWS {
            return Err(GraphError::limit(format!("the query has more than {MAX_ROWS} solutions")));
        }
        self.read_pages(query, total, first.answers.rows)
    }

    /// Reads the `total` rows of `query`, at most `page_size` at a time.
    fn read_pages(&mut self, query: &Select, total: usize, page_size: usize) -> Result<Answers, GraphError> {
        // Virtuoso refuses to sort beyond its limit, unless the offset is outside the query that sorts.
        let sorted = query.around("*", query.totally_ordered());
        let mut all = Answers::default();
        while all.rows < total {
            // Each page repeats the last row of the one before, which shows whether the rows have shifted.
            let repeated_rows = usize::from(all.rows > 0 && page_size > 1);
            let repeated_cells = repeated_rows * query.columns.len();
            let offset = query.offset() + all.rows - repeated_rows;
            let length = page_size.min(total - all.rows + repeated_rows);
            let page = self.fetch(&format!("{sorted} OFFSET {offset} LIMIT {length}"), &query.columns)?;
            if page.rows != length || !all.cells.ends_with(&page.cells[..repeated_cells]) {
                return Err(GraphError::new(format!(
                    "the endpoint gives {page_size} rows at a time, and its pages do not fit together; the data may have changed meanwhile"
                )));
            }
            all.cells.extend(&page.cells[repeated_cells..]);
            all.rows += length - repeated_rows;
        }
        Ok(all)
    }
}
