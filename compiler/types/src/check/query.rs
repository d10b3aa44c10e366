//! `query { … }`.

use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_query::{Column, Form, Presence, Query};
use lsh_shacl::logic::Base;
use lsh_syntax::ast::{Expr, ExprKind, Name};

use super::{Checker, Typed};
use crate::core::Core;
use crate::{Size, Type};

impl Checker<'_> {
    pub(super) fn query(&mut self, text: &Name, span: Span) -> Typed {
        let query = match Query::parse(&text.text, text.span, self.prefixes(), None) {
            Ok(query) => query,
            Err(error) => return self.fail(*error, span),
        };
        self.output.has_queries = true;
        self.output.diagnostics.extend(query.refusals());
        if let Some(error) = query.graph_refusal("only SELECT and ASK can be run") {
            return self.fail(error, span);
        }
        let arguments: Vec<Typed> = query
            .parameters
            .iter()
            .map(|it| self.expr(&Expr::leaf(ExprKind::Variable(it.name.clone()), it.span), None))
            .collect();
        let shapes: Vec<_> = arguments.iter().map(|argument| self.node(argument)).collect();
        let Some(shapes) = shapes.into_iter().collect::<Option<Vec<_>>>() else { return Typed::error(span) };
        let row = lsh_query::infer(&query, &shapes, self.logic, &self.shapes.theory);
        let misspellings = lsh_query::misspellings(&query, self.vocabulary());
        self.output.diagnostics.extend(misspellings.into_iter().chain(row.warnings));
        let (form, arguments) = (query.form(), arguments.into_iter().map(|it| it.core).collect());
        let (core, ty) = match form {
            Form::Ask => (
                Core::Ask(Arc::new(query.template), arguments, span),
                Type::Node(self.logic.base(Base::Bool)),
            ),
            _ => (
                Core::Select(Arc::new(query.template), arguments, span),
                Type::list(Type::Record(row.columns.into_iter().map(field).collect()), Size::Any),
            ),
        };
        Typed { core, ty, span }
    }
}

fn field(Column { name, shape, presence }: Column) -> (Arc<str>, Type) {
    let ty = match presence {
        Presence::Always(axioms) if axioms.is_empty() => Type::Node(shape),
        Presence::Always(axioms) => Type::Option(Type::Node(shape).into(), Some(axioms.into())),
        Presence::Sometimes => Type::option(Type::Node(shape)),
        Presence::Never => Type::option(Type::Never),
    };
    (name.into(), ty)
}
