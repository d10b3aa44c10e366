//! Subtyping. Between shapes it is containment, which the reasoner proves.

use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_shacl::Formula;
use lsh_syntax::ast::Expr;

use super::{Checker, Typed};
use crate::{GraphScope, Size, Type};

/// The innermost pair of types that do not fit, and the fields that lead to it.
pub(crate) struct Mismatch {
    pub found: Type,
    pub expected: Type,
    pub fields: Vec<Arc<str>>,
}

impl Checker<'_> {
    /// On success the program relies, at `span`, on whatever the proofs used.
    pub(super) fn subtype(&mut self, found: &Type, expected: &Type, span: Span) -> Result<(), Mismatch> {
        let mark = self.mark();
        self.compare(found, expected, span).inspect_err(|_| self.roll_back(mark))
    }

    /// Whether `found` is a subtype of `expected`, without relying on it.
    pub(super) fn fits(&mut self, found: &Type, expected: &Type, span: Span) -> bool {
        let mark = self.mark();
        let fits = self.compare(found, expected, span).is_ok();
        self.roll_back(mark);
        fits
    }

    fn compare(&mut self, found: &Type, expected: &Type, span: Span) -> Result<(), Mismatch> {
        let mismatch = || Mismatch { found: found.clone(), expected: expected.clone(), fields: vec![] };
        match (found, expected) {
            (Type::Never | Type::Error, _) | (_, Type::Error) => Ok(()),
            (Type::Variable(a), Type::Variable(b)) if a == b => Ok(()),
            (&Type::Node(sub), &Type::Node(sup)) if self.entails(sub, sup, span) => Ok(()),
            (&Type::Graph(a), &Type::Graph(b)) if self.is_subgraph(a, b, span) => Ok(()),
            (Type::Member(..), Type::Node(_) | Type::Member(..)) | (Type::Node(_), Type::Member(..))
                if found
                    .as_node()
                    .zip(expected.as_node())
                    .is_some_and(|(a, b)| self.is_submember(a, b, span)) =>
            {
                Ok(())
            }
            // A stronger shape turns lists and options into nodes, and must not break the program.
            (Type::Node(_) | Type::Member(..), Type::List(item, _) | Type::Option(item, _)) => {
                self.compare(found, item, span)
            }
            (Type::List(a, size), Type::List(b, needed)) if *size != Size::Any || *needed == Size::Any => {
                self.compare(a, b, span)
            }
            (Type::Option(a, assured), Type::Option(b, needed)) if needed.is_none() || assured == needed => {
                self.compare(a, b, span)
            }
            (Type::Option(item, Some(axioms)), _) => {
                self.rely(axioms, span);
                self.compare(item, expected, span)
            }
            (Type::Record(_), Type::Record(needed)) => needed.iter().try_for_each(|(name, needed)| {
                self.compare(found.field(name).ok_or_else(mismatch)?, needed, span).map_err(|mut inner| {
                    inner.fields.insert(0, name.clone());
                    inner
                })
            }),
            (Type::Function(takes, gives), Type::Function(given, needed)) => {
                self.compare(given, takes, span).and_then(|()| self.compare(gives, needed, span))
            }
            _ => Err(mismatch()),
        }
    }

    /// Reports it if `value` does not have the type `expected`.
    pub(super) fn demand(&mut self, value: &Typed, expected: &Type) -> bool {
        let outcome = self.subtype(&value.ty, expected, value.span);
        outcome.map_err(|mismatch| self.report_mismatch(value, expected, &mismatch)).is_ok()
    }

    pub(super) fn expect(&mut self, expr: &Expr, expected: &Type) -> Typed {
        let value = self.expr(expr, Some(expected));
        self.demand(&value, expected);
        value
    }

    /// The type of `value`, taking an option that is sure to be `some` as its content.
    pub(super) fn content(&mut self, value: &Typed) -> Type {
        match &value.ty {
            Type::Option(item, Some(axioms)) => {
                self.rely(axioms, value.span);
                Type::clone(item)
            }
            other => other.clone(),
        }
    }

    /// The graph and the shape of `value`, which must be a node. `None` after an error.
    pub(super) fn node(&mut self, value: &Typed) -> Option<(GraphScope, Formula)> {
        match self.content(value) {
            ty if let Some(node) = ty.as_node() => Some(node),
            Type::Never => Some((None, Formula::FALSE)),
            _ => {
                self.demand(value, &Type::Node(Formula::TRUE));
                None
            }
        }
    }
}
