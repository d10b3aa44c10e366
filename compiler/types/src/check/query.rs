//! `query { … }`.

use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_query::construct::Transformation;
use lsh_query::{Column, Parameter, Presence, Query, QueryForm};
use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use lsh_syntax::ast::{Expr, ExprKind, Name};

use super::{Checker, Typed};
use crate::core::Core;
use crate::graph::{Construction, GraphId, GraphScope, Origin};
use crate::{Size, Type};

impl Checker<'_> {
    pub(super) fn query(&mut self, text: &Name, span: Span) -> Typed {
        let query = match Query::parse(&text.text, text.span, self.prefixes(), None) {
            Ok(query) => query,
            Err(error) => return self.fail(*error, span),
        };
        self.output.has_queries |= query.from.is_none();
        self.output.diagnostics.extend(query.refusals());
        if let Some(error) = query.describe_refusal() {
            return self.fail(error, span);
        }
        let from = query.from.as_ref().map(|it| self.parameter(it));
        let home = match &from {
            None => None,
            Some(Typed { ty: Type::Graph(graph), .. }) => Some(*graph),
            Some(other) if self.demand(other, &Type::Graph(GraphId::ANY)) && other.ty != Type::Error => {
                Some(GraphId::ANY)
            }
            Some(_) => return Typed::error(span),
        };
        let arguments: Vec<Typed> = query.parameters.iter().map(|it| self.parameter(it)).collect();
        let shapes: Vec<_> = arguments.iter().map(|argument| self.passed(argument, home)).collect();
        let Some(shapes) = shapes.into_iter().collect::<Option<Vec<_>>>() else { return Typed::error(span) };
        let ty = self.within(home, |checker| checker.result_type(&query, shapes, span));
        let core = Core::Query {
            template: Arc::new(query.template),
            arguments: arguments.into_iter().map(|it| it.core).collect(),
            from: from.map(|it| it.core.into()),
            span,
        };
        Typed { core, ty, span }
    }

    fn parameter(&mut self, Parameter { name, span }: &Parameter) -> Typed {
        self.expr(&Expr::leaf(ExprKind::Variable(name.clone()), *span), None)
    }

    /// What a query on `home` may assume of `argument`. Two graphs of one type are still two graphs.
    fn passed(&mut self, argument: &Typed, home: GraphScope) -> Option<Formula> {
        let (own, shape) = self.node(argument)?;
        if own.is_none() && home.is_none() {
            return Some(shape);
        }
        let portable = self.portable(own, shape);
        self.within(own, |checker| checker.entails(shape, portable, argument.span));
        Some(portable)
    }

    fn result_type(&mut self, query: &Query, arguments: Vec<Formula>, span: Span) -> Type {
        let row = lsh_query::infer(query, &arguments, self.logic, &self.shapes.theory);
        let misspellings = lsh_query::misspellings(query, &self.vocabulary());
        self.output.diagnostics.extend(misspellings.into_iter().chain(row.warnings));
        match query.form() {
            QueryForm::Ask => Type::Node(self.logic.base(Base::Bool)),
            QueryForm::Construct => {
                // Inference may come by again, and must then find the same type.
                let known = self.graphs.find(|origin| {
                    matches!(origin, Origin::Constructed(it) if (it.span, it.input, &it.arguments) == (span, self.home, &arguments))
                });
                Type::Graph(known.unwrap_or_else(|| {
                    let query = Transformation::new(query, &arguments, self.logic, &self.shapes.theory);
                    let construction = Construction { query, input: self.home, arguments, span };
                    self.graphs.add(Origin::Constructed(construction.into()), None)
                }))
            }
            _ => Type::list(
                Type::Record(row.columns.into_iter().map(|it| self.column(it)).collect()),
                Size::Any,
            ),
        }
    }

    fn column(&mut self, Column { name, shape, presence }: Column) -> (Arc<str>, Type) {
        let node = Type::node(self.home, shape);
        let ty = match presence {
            Presence::Always(axioms) if axioms.is_empty() => node,
            Presence::Always(axioms) => {
                Type::Option(node.into(), Some(self.grounded(self.home, &axioms).into()))
            }
            Presence::Sometimes => Type::option(node),
            Presence::Never => Type::option(Type::Never),
        };
        (name.into(), ty)
    }
}
