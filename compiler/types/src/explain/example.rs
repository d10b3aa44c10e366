//! Examples that fit the filters of the query that a node came from.

use lsh_diagnostic::Span;
use lsh_query::Query;
use lsh_shacl::{Form, Formula, Logic};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Checker, GraphScope};

/// A SELECT query as it was checked.
pub(crate) struct SelectQuery {
    pub query: Query,
    pub span: Span,
    pub scope: GraphScope,
    pub arguments: Vec<Formula>,
    /// The shape of each column.
    pub columns: Vec<Formula>,
}

impl Checker<'_> {
    /// `shape`, with the shape of each column in it narrowed to nodes that pass the filters of the column's query.
    pub(super) fn passing_filters(&mut self, shape: Formula) -> Formula {
        let parts: FxHashSet<Formula> = self.logic.subformulas([shape]).into_iter().collect();
        let mut replacements = FxHashMap::default();
        // If two queries have a column of one shape, the later one is more likely to be meant.
        for SelectQuery { query, scope, arguments, columns, .. } in self.select_queries.iter().rev() {
            // A base type does not tell where its node came from.
            let is_new_part = |column: &Formula| {
                parts.contains(&column.positive())
                    && self.logic.as_base(*column).is_none()
                    && !replacements.contains_key(column)
            };
            let wanted: Vec<bool> = columns.iter().map(is_new_part).collect();
            if *scope != self.graph_scope || !wanted.contains(&true) {
                continue;
            }
            let narrower = lsh_query::example_shapes(query, arguments, self.logic, &self.shapes.theory);
            for position in (0..columns.len()).filter(|&position| wanted[position]) {
                replacements.insert(columns[position], narrower[position]);
            }
        }
        replace(self.logic, shape, &mut replacements)
    }
}

/// `shape` with the parts that it demands replaced. The map also serves as the memo.
fn replace(logic: &mut Logic, shape: Formula, replacements: &mut FxHashMap<Formula, Formula>) -> Formula {
    if let Some(&known) = replacements.get(&shape) {
        return known;
    }
    let is_positive = !shape.is_negated();
    let result = match logic.form(shape).clone() {
        Form::And(parts) => {
            let mut replaced = Vec::new();
            for part in parts.iter() {
                replaced.push(replace(logic, part.signed(is_positive), replacements).signed(is_positive));
            }
            if *replaced == *parts { shape } else { logic.and(replaced).signed(is_positive) }
        }
        Form::AtLeast(count, path, value) if is_positive => {
            let value = replace(logic, value, replacements);
            logic.at_least(count, path, value)
        }
        _ => shape,
    };
    replacements.insert(shape, result);
    result
}
