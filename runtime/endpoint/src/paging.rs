//! All the rows of a query, from a server that may silently cut its replies short.

use lsh_rdf::sparql::walk::pattern_of;
use lsh_rdf::sparql::{Answers, parse_query};
use lsh_rdf::{Graph, GraphError, Prefixes};
use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::{GraphPattern, OrderExpression};

use crate::Link;

const MAX_ROWS: usize = 50_000_000;

#[derive(Default)]
pub struct Caps {
    /// The most rows that a reply has had. One with fewer was not cut short.
    longest: usize,
    /// Whether a reply of that length has turned out to be cut short.
    is_cap: bool,
}

/// A SELECT query, in the parts that go into other queries.
#[derive(Clone)]
pub struct Select {
    pub pattern: GraphPattern,
    pub columns: Vec<Variable>,
    /// `BASE`, if it has one.
    prologue: String,
    /// Its `FROM` clauses.
    dataset: Option<spargebra::algebra::QueryDataset>,
}

fn select(pattern: GraphPattern) -> String {
    Query::Select { dataset: None, pattern, base_iri: None }.to_string()
}

impl Select {
    pub fn of(query: &Query, columns: &[Variable]) -> Self {
        let prologue = query.base_iri().map(|it| format!("BASE <{it}> ")).unwrap_or_default();
        Self {
            pattern: pattern_of(query).clone(),
            columns: columns.into(),
            prologue,
            dataset: query.dataset().cloned(),
        }
    }

    /// For lsh's own queries.
    pub fn parse(text: &str) -> Result<Self, GraphError> {
        let query = parse_query(text, &Prefixes::default(), None).map_err(GraphError::new)?;
        let mut columns = Vec::new();
        pattern_of(&query).on_in_scope_variable(|it| columns.push(it.clone()));
        Ok(Self::of(&query, &columns))
    }

    /// Whether it reads the endpoint's default graph, and so can stand inside another query.
    pub fn is_plain(&self) -> bool {
        self.dataset.is_none()
    }

    fn text(&self) -> String {
        format!(
            "{}{}",
            self.prologue,
            Query::Select { dataset: self.dataset.clone(), pattern: self.pattern.clone(), base_iri: None }
        )
    }

    /// A query that selects `selection` from the rows of `pattern`.
    fn around(&self, selection: &str, pattern: GraphPattern) -> String {
        let dataset = self.dataset.as_ref().map(ToString::to_string).unwrap_or_default();
        format!("{}SELECT {selection}{dataset} WHERE {{ {{ {} }} }}", self.prologue, select(pattern))
    }

    fn limit(&self) -> Option<usize> {
        if let GraphPattern::Slice { length, .. } = self.pattern { length } else { None }
    }

    /// Its own offset, and the query without that or a limit, in an order that leaves no ties.
    fn ordered(&self) -> (usize, GraphPattern) {
        let (start, mut pattern) = match self.pattern.clone() {
            GraphPattern::Slice { inner, start, .. } => (start, *inner),
            whole => (0, whole),
        };
        let mut place = &mut pattern;
        while let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = place {
            place = inner;
        }
        if let GraphPattern::Project { inner, .. } = place {
            let (rows, mut expression) = match std::mem::take(&mut **inner) {
                GraphPattern::OrderBy { inner, expression } => (inner, expression),
                rows => (rows.into(), vec![]),
            };
            expression.extend(self.columns.iter().map(|it| OrderExpression::Asc(it.clone().into())));
            **inner =
                if expression.is_empty() { *rows } else { GraphPattern::OrderBy { inner: rows, expression } };
        }
        (start, pattern)
    }
}

impl Link<'_> {
    /// One reply.
    fn fetch(&mut self, text: &str, columns: &[Variable]) -> Result<Answers, GraphError> {
        let rows = self.endpoint.client.ask(text)?.rows();
        let (mut answers, mut needs_test) =
            (Answers { rows: rows.len(), cells: Vec::new() }, self.has_met_blanks());
        for cell in rows.iter().flat_map(|row| columns.iter().map(|it| row.get(it.as_str()))) {
            answers.cells.push(match cell.map(|it| it.term().map(|term| (it, term))).transpose()? {
                None => None,
                Some((_, Some(term))) => Some(self.endpoint.id(term.as_ref())),
                Some((cell, None)) => {
                    if std::mem::take(&mut needs_test) {
                        self.require_stable_labels()?;
                    }
                    Some(self.blank(&cell.value))
                }
            });
        }
        Ok(answers)
    }

    fn count(&mut self, query: &Select) -> Result<usize, GraphError> {
        let rows =
            self.endpoint.client.ask(&query.around("(COUNT(*) AS ?lsh_rows)", query.pattern.clone()))?.rows();
        let count = rows.first().and_then(|row| row.get("lsh_rows")?.value.parse().ok());
        count.ok_or_else(|| GraphError::new("the endpoint does not say how many rows a query has"))
    }

    /// One reply, and whether it has all the rows.
    pub fn first_page(&mut self, query: &Select) -> Result<(Answers, bool), GraphError> {
        let answers = self.fetch(&query.text(), &query.columns)?;
        let Caps { longest, is_cap } = self.state.caps;
        if answers.rows < longest.max(1) || Some(answers.rows) == query.limit() {
            return Ok((answers, true));
        }
        let is_whole = !(is_cap && answers.rows == longest) && self.count(query)? <= answers.rows;
        self.state.caps = Caps { longest: answers.rows, is_cap: !is_whole };
        Ok((answers, is_whole))
    }

    pub fn rows(&mut self, query: &Select) -> Result<Answers, GraphError> {
        let (first, is_whole) = self.first_page(query)?;
        let total = if is_whole { first.rows } else { self.count(query)? };
        if total <= first.rows {
            return Ok(first);
        }
        if total > MAX_ROWS {
            return Err(GraphError::limit(format!("the query has more than {MAX_ROWS} solutions")));
        }
        let ((start, ordered), width) = (query.ordered(), query.columns.len());
        let mut all = Answers::default();
        while all.rows < total {
            // Each page repeats the last row of the one before, which shows whether the rows have shifted.
            let overlap = usize::from(all.rows > 0 && first.rows > 1);
            let (offset, length) = (start + all.rows - overlap, first.rows.min(total - all.rows + overlap));
            // Virtuoso refuses to sort beyond its cap, unless the offset is outside the query that sorts.
            let text = format!("{} OFFSET {offset} LIMIT {length}", query.around("*", ordered.clone()));
            let page = self.fetch(&text, &query.columns)?;
            if page.rows != length
                || page.cells[..overlap * width] != all.cells[all.cells.len() - overlap * width..]
            {
                return Err(GraphError::new(format!(
                    "the endpoint gives {} rows at a time, and its pages do not fit together; the data may have changed meanwhile",
                    first.rows
                )));
            }
            all.cells.extend(&page.cells[overlap * width..]);
            all.rows += length - overlap;
        }
        Ok(all)
    }
}
