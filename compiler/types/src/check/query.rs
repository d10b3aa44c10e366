//! Queries: the type of `query { … }`, and of the rows that a SELECT gives.

use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_query::construct::Transformation;
use lsh_query::{Column, Presence, Query, QueryForm};
use lsh_shacl::logic::Base;
use lsh_shacl::{AxiomId, Formula};
use lsh_syntax::ast::Name;

use super::{Checker, Typed};
use crate::core::Core;
use crate::explain::SelectQuery;
use crate::graph::{Construction, GraphId, GraphScope, Origin};
use crate::{Size, Type};

impl Checker<'_> {
    pub(super) fn query(&mut self, text: &Name, span: Span) -> Typed {
        let mut query = match Query::parse(&text.text, text.span, self.prefixes(), None) {
            Ok(query) => query,
            Err(error) => return self.fail(*error, span),
        };
        self.output.has_queries |= query.from.is_none() && query.template.reads_triples();
        self.output.diagnostics.extend(query.refusals());
        if let Some(error) = query.describe_refusal() {
            return self.fail(error, span);
        }
        let from = query.from.as_ref().map(|parameter| self.interpolated(parameter, None));
        let scope = match &from {
            None => None,
            Some(Typed { ty: Type::Graph(graph), .. }) => Some(*graph),
            Some(other) => {
                if !self.require(other, &Type::Graph(GraphId::ANY)) || other.ty == Type::Error {
                    return Typed::error(span);
                }
                Some(GraphId::ANY)
            }
        };
        // Every argument is checked before the error of one ends the work.
        let arguments: Vec<_> =
            query.parameters.iter().map(|parameter| self.query_argument(parameter, scope)).collect();
        let Some(arguments) = arguments.into_iter().collect::<Option<Vec<_>>>() else {
            return Typed::error(span);
        };
        let template = Arc::new(query.template.clone());
        for (number, argument) in arguments.iter().enumerate() {
            if argument.may_be_undefined {
                query.allow_undefined(number);
            }
        }
        let shapes = arguments.iter().map(|argument| argument.shape).collect();
        let ty = self.within(scope, |checker| checker.result_type(&query, shapes, span));
        let core = Core::Query {
            template,
            arguments: arguments.into_iter().map(|argument| argument.core).collect(),
            from: from.map(|graph| graph.core.into()),
            span,
        };
        Typed { core, ty, span }
    }

    fn result_type(&mut self, query: &Query, arguments: Vec<Formula>, span: Span) -> Type {
        let row = lsh_query::infer(query, &arguments, self.logic, &self.shapes.theory);
        let misspellings = lsh_query::misspellings(query, &self.vocabulary());
        self.output.diagnostics.extend(misspellings.into_iter().chain(row.warnings));
        match query.form() {
            QueryForm::Ask => Type::Node(self.logic.base(Base::Bool)),
            QueryForm::Construct => Type::Graph(self.constructed_graph(query, arguments, span)),
            _ => {
                let scope = self.graph_scope;
                let columns = row.columns.iter().map(|column| column.shape).collect();
                // Inference may check the query again.
                self.select_queries.retain(|earlier| earlier.span != span);
                self.select_queries.push(SelectQuery {
                    query: query.clone(),
                    span,
                    scope,
                    arguments,
                    columns,
                });
                let row = row_type(row.columns, scope, Some(&mut |axioms| self.data_premises(scope, axioms)));
                let has_rows = self.counts_rows && query.always_has_rows();
                self.output.has_counted_rows |= has_rows;
                Type::list(row, if has_rows { Size::NonEmpty } else { Size::Any })
            }
        }
    }

    /// The type of the graphs that the CONSTRUCT at `span` makes.
    fn constructed_graph(&mut self, query: &Query, arguments: Vec<Formula>, span: Span) -> GraphId {
        // Inference may check the query again, and must then find the same type.
        let known = self.graphs.find(|origin| match origin {
            Origin::Constructed(earlier) => {
                earlier.span == span && earlier.input == self.graph_scope && earlier.arguments == arguments
            }
            _ => false,
        });
        if let Some(known) = known {
            return known;
        }
        let query = Transformation::new(query, &arguments, self.logic, &self.shapes.theory);
        let construction = Construction { query, input: self.graph_scope, arguments, span };
        self.graphs.add(Origin::Constructed(construction.into()), None)
    }
}

/// The record type of the rows of a SELECT on a graph of `scope`.
///
/// A column that is bound only because of some axioms becomes an assured option, so that a program relies on
/// them only where it needs the value. `premises_of` gives the constraints of the data behind such axioms. If
/// it is `None`, all axioms are taken for granted, and the column is a plain node.
pub fn row_type(columns: Vec<Column>, scope: GraphScope, mut premises_of: Option<PremisesOf<'_>>) -> Type {
    let mut fields = Vec::new();
    for Column { name, shape, presence } in columns {
        let node = Type::node(scope, shape);
        let ty = match presence {
            Presence::Always(axioms) => match &mut premises_of {
                Some(premises_of) if !axioms.is_empty() => {
                    Type::Option(node.into(), Some(premises_of(&axioms).into()))
                }
                _ => node,
            },
            Presence::Sometimes => Type::option(node),
            Presence::Never => Type::option(Type::Never),
        };
        fields.push((name.into(), ty));
    }
    Type::Record(fields.into())
}

type PremisesOf<'f> = &'f mut dyn FnMut(&[AxiomId]) -> Vec<AxiomId>;
