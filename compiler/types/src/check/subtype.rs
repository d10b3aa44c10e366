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
    /// Checks that `found` is a subtype of `expected`. On success the program relies, at `span`, on whatever
    /// the proofs used.
    pub(super) fn subtype(&mut self, found: &Type, expected: &Type, span: Span) -> Result<(), Mismatch> {
        let checkpoint = self.checkpoint();
        let outcome = self.compare(found, expected, span);
        if outcome.is_err() {
            self.roll_back(checkpoint);
        }
        outcome
    }

    /// Whether `found` is a subtype of `expected`, without relying on it.
    pub(super) fn fits(&mut self, found: &Type, expected: &Type, span: Span) -> bool {
        let checkpoint = self.checkpoint();
        let fits = self.compare(found, expected, span).is_ok();
        self.roll_back(checkpoint);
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
                if let (Some(sub), Some(sup)) = (found.as_node(), expected.as_node())
                    && self.is_submember(sub, sup, span) =>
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
            (Type::Record(_), Type::Record(needed_fields)) => {
                for (name, needed) in needed_fields.iter() {
                    let Some(field) = found.field(name) else { return Err(mismatch()) };
                    if let Err(mut inner) = self.compare(field, needed, span) {
                        inner.fields.insert(0, name.clone());
                        return Err(inner);
                    }
                }
                Ok(())
            }
            (Type::Function(parameter, result), Type::Function(needed_parameter, needed_result)) => {
                self.compare(needed_parameter, parameter, span)?;
                self.compare(result, needed_result, span)
            }
            _ => Err(mismatch()),
        }
    }

    /// Tells whether `value` has the type `expected`, and reports an error if it does not.
    pub(super) fn require(&mut self, value: &Typed, expected: &Type) -> bool {
        let Err(mismatch) = self.subtype(&value.ty, expected, value.span) else { return true };
        self.report_mismatch(value, expected, &mismatch);
        false
    }

    /// Checks `expr` against the type `expected`.
    pub(super) fn check_expr(&mut self, expr: &Expr, expected: &Type) -> Typed {
        let value = self.expr(expr, Some(expected));
        self.require(&value, expected);
        value
    }

    /// The type of `value`, taking an option that is sure to be `some` as its content.
    pub(super) fn unwrap_assured(&mut self, value: &Typed) -> Type {
        match &value.ty {
            Type::Option(item, Some(axioms)) => {
                self.rely(axioms, value.span);
                Type::clone(item)
            }
            other => other.clone(),
        }
    }

    /// The graph and the shape of `value`, which must be a node. It gives `None` after an error.
    pub(super) fn node(&mut self, value: &Typed) -> Option<(GraphScope, Formula)> {
        match self.unwrap_assured(value) {
            ty if let Some(node) = ty.as_node() => Some(node),
            Type::Never => Some((None, Formula::FALSE)),
            _ => {
                self.require(value, &Type::Node(Formula::TRUE));
                None
            }
        }
    }
}
