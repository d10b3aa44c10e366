//! The algebra as text, on one line and with every IRI in full.
//!
//! The text of a query has the solutions of its algebra on any server that follows the standard. For algebra
//! that the parser made, the printer undoes the parser's translation, so that a server gets much the query that
//! was written: aggregates are put back into SELECT and HAVING, and brackets stand only where they are needed.

mod expression;
mod pattern;
mod select;

use std::fmt::{Display, Write};

use lsh_diagnostic::with_deep_stack;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef, Variable};
use select::Clauses;
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, QueryDataset};

use crate::sparql::walk::pattern_of;

/// A literal of this datatype is printed as `"…"^^xsd:string`, which some servers tell apart from `"…"`.
pub const EXPLICIT_STRING: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("x-lsh-datatype:string");

#[derive(Default)]
struct Printer<'a> {
    text: String,
    /// The aggregates to print in place of their variables.
    aggregates: &'a [(Variable, AggregateExpression)],
}

pub fn print_query(query: &Query) -> String {
    let mut printer = Printer::default();
    with_deep_stack(|| printer.query(query));
    printer.text
}

impl<'a> Printer<'a> {
    fn write(&mut self, item: impl Display) {
        write!(self.text, "{item}").expect("writing to a string cannot fail");
    }

    fn literal(&mut self, literal: &Literal) {
        if literal.datatype() == EXPLICIT_STRING {
            self.write(format_args!("{}^^{}", Literal::from(literal.value()), xsd::STRING));
        } else {
            self.write(literal);
        }
    }

    /// Prints each of `items` with `print`, and `separator` between them.
    fn separated<T>(&mut self, items: &'a [T], separator: &str, print: fn(&mut Self, &'a T)) {
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.write(separator);
            }
            print(self, item);
        }
    }

    fn query(&mut self, query: &'a Query) {
        if let Some(base) = query.base_iri() {
            self.write(format_args!("BASE <{base}> "));
        }
        let pattern = pattern_of(query);
        match query {
            Query::Select { .. } => return self.select(pattern, query.dataset()),
            Query::Ask { .. } => self.write("ASK"),
            Query::Construct { template, .. } => {
                self.write("CONSTRUCT {");
                self.triples(template);
                self.write(" }");
            }
            Query::Describe { .. } => self.write("DESCRIBE *"),
        }
        self.dataset(query.dataset());
        self.clauses_after_projection(&Clauses::without_projection(pattern));
    }

    fn dataset(&mut self, dataset: Option<&QueryDataset>) {
        let Some(dataset) = dataset else { return };
        for graph in &dataset.default {
            self.write(format_args!(" FROM {graph}"));
        }
        for graph in dataset.named.iter().flatten() {
            self.write(format_args!(" FROM NAMED {graph}"));
        }
    }
}
