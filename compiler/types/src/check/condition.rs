//! Conditions, and what each outcome says about the nodes that they test.

use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_shacl::logic::Base;
use lsh_shacl::{Formula, PathId};
use lsh_syntax::ast::{Expr, ExprKind};
use oxrdf::{Literal, Term};

use super::{Checker, Typed};
use crate::core::{Core, Local, Read};
use crate::{GraphScope, Type};

/// An expression that a test can narrow, because it has the same value wherever it is written: a variable or
/// a constant, followed by any number of fields and single-valued projections.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum AccessPath {
    Local(Local),
    Global(usize),
    Constant(Term),
    Field(Box<AccessPath>, Arc<str>),
    Value(Box<AccessPath>, PathId),
    /// The inner path, seen in the graph that its node came from.
    InOwnGraph(Box<AccessPath>),
}

impl AccessPath {
    pub fn of(core: &Core) -> Option<AccessPath> {
        Some(match core {
            Core::Local(local) => AccessPath::Local(*local),
            Core::Global(index) => AccessPath::Global(*index),
            Core::Constant(term) => AccessPath::Constant(term.clone()),
            Core::Field(record, name, _) => AccessPath::Field(AccessPath::of(record)?.into(), name.clone()),
            Core::Read(owner, path, Read::One, _) => AccessPath::Value(AccessPath::of(owner)?.into(), *path),
            Core::InOwnGraph(read) if let Core::Read(owner, path, Read::One, _) = &**read => {
                AccessPath::Value(AccessPath::InOwnGraph(AccessPath::of(owner)?.into()).into(), *path)
            }
            _ => return None,
        })
    }

    /// What a test says of a node holds in one graph, so the two views of a node are different paths.
    pub fn seen_in(self, scope: GraphScope) -> AccessPath {
        if scope.is_some() { AccessPath::InOwnGraph(self.into()) } else { self }
    }
}

type Narrowings = Vec<(AccessPath, Formula)>;

/// A boolean expression, and what each of its outcomes says about the nodes that it tests.
pub(super) struct Condition {
    pub value: Typed,
    pub if_true: Narrowings,
    if_false: Narrowings,
}

pub(super) fn if_then_else(test: Core, yes: Core, no: Core, span: Span) -> Core {
    Core::If([test, yes, no].into(), span)
}

pub(super) fn negate(test: Core, span: Span) -> Core {
    if_then_else(test, boolean(false), boolean(true), span)
}

/// Makes `read` look at the graph that its node came from, unless that is the data.
pub(super) fn in_own_graph(read: Core, scope: GraphScope) -> Core {
    if scope.is_some() { Core::InOwnGraph(read.into()) } else { read }
}

/// The shapes that `narrowings` give to `access`.
fn shapes_at<'n>(narrowings: &'n Narrowings, access: &'n AccessPath) -> impl Iterator<Item = Formula> + 'n {
    narrowings.iter().filter(move |(narrowed, _)| narrowed == access).map(|(_, shape)| *shape)
}

fn boolean(value: bool) -> Core {
    Core::Constant(Literal::from(value).into())
}

impl Checker<'_> {
    pub(super) fn conditional(
        &mut self,
        [test, yes, no]: &[Expr; 3],
        hint: Option<&Type>,
        span: Span,
    ) -> Typed {
        let test = self.condition(test);
        let yes = self.assuming(&test.if_true, |checker| checker.expr(yes, hint));
        let no = self.assuming(&test.if_false, |checker| checker.expr(no, hint));
        let ty = self.join_all(&[&yes, &no], "branches of this `if`");
        Typed { core: if_then_else(test.value.core, yes.core, no.core, test.value.span), ty, span }
    }

    pub(super) fn condition(&mut self, expr: &Expr) -> Condition {
        let span = expr.span;
        let ty = Type::Node(self.logic.base(Base::Bool));
        match &expr.kind {
            ExprKind::Is(subject, shape) => {
                let subject = self.expr(subject, None);
                let scope = self.node(&subject).and_then(|(scope, _)| scope);
                let shape = self.within(scope, |checker| checker.shape(shape));
                let if_true = self.narrowing(&subject.core, scope, shape);
                let if_false = self.narrowing(&subject.core, scope, shape.map(|shape| !shape));
                let test = Core::Is(subject.core.into(), shape.unwrap_or(Formula::TRUE), span);
                Condition { value: Typed { core: in_own_graph(test, scope), ty, span }, if_true, if_false }
            }
            ExprKind::Not(inner) => {
                let inner = self.condition(inner);
                let core = negate(inner.value.core, span);
                Condition {
                    value: Typed { core, ty, span },
                    if_true: inner.if_false,
                    if_false: inner.if_true,
                }
            }
            ExprKind::And(parts) => {
                let first = self.condition(&parts[0]);
                let second = self.assuming(&first.if_true, |checker| checker.condition(&parts[1]));
                let if_false = self.either(&first.if_false, &[&first.if_true[..], &second.if_false].concat());
                let if_true = [first.if_true, second.if_true].concat();
                let core = if_then_else(first.value.core, second.value.core, boolean(false), span);
                Condition { value: Typed { core, ty, span }, if_true, if_false }
            }
            ExprKind::Or(parts) => {
                let first = self.condition(&parts[0]);
                let second = self.assuming(&first.if_false, |checker| checker.condition(&parts[1]));
                let if_true = self.either(&first.if_true, &[&first.if_false[..], &second.if_true].concat());
                let if_false = [first.if_false, second.if_false].concat();
                let core = if_then_else(first.value.core, boolean(true), second.value.core, span);
                Condition { value: Typed { core, ty, span }, if_true, if_false }
            }
            _ => {
                let core = self.check_expr(expr, &ty).core;
                Condition { value: Typed { core, ty, span }, if_true: vec![], if_false: vec![] }
            }
        }
    }

    /// What is learnt from `subject` having `shape`, which is `None` if the shape had an error.
    fn narrowing(&mut self, subject: &Core, scope: GraphScope, shape: Option<Formula>) -> Narrowings {
        let Some(access) = AccessPath::of(subject) else { return Narrowings::new() };
        let learnt = match shape {
            Some(shape) => self.logic.lasting_part(shape),
            // Even a shape with an error narrows, so that the branches raise no further errors.
            None => Formula::FALSE,
        };
        vec![(access.seen_in(scope), learnt)]
    }

    /// What is known when one of two sets of narrowings holds.
    fn either(&mut self, left: &Narrowings, right: &Narrowings) -> Narrowings {
        let mut common = Narrowings::new();
        for (access, _) in left {
            if !common.iter().any(|(known, _)| known == access) {
                let on_left = self.logic.and(shapes_at(left, access));
                let on_right = self.logic.and(shapes_at(right, access));
                common.push((access.clone(), self.logic.or([on_left, on_right])));
            }
        }
        common
    }

    fn assuming<R>(&mut self, narrowings: &Narrowings, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.narrowings.len();
        self.narrowings.extend(narrowings.iter().cloned());
        let result = work(self);
        self.narrowings.truncate(outer);
        result
    }

    pub(super) fn is_narrowed(&self, access: &AccessPath) -> bool {
        self.narrowings.iter().any(|(narrowed, _)| narrowed == access)
    }

    /// Adds to the type of `value` all that the enclosing conditions say of it.
    pub(super) fn narrowed(&mut self, value: Typed) -> Typed {
        if self.narrowings.is_empty() {
            return value;
        }
        let Some(access) = AccessPath::of(&value.core) else { return value };
        let node_type = if let Type::Option(content, _) = &value.ty { content } else { &value.ty };
        let access = access.seen_in(node_type.graph_scope());
        if !self.is_narrowed(&access) {
            return value;
        }
        let Some((scope, shape)) = self.unwrap_assured(&value).as_node() else { return value };
        let narrower = self.logic.and(shapes_at(&self.narrowings, &access).chain([shape]));
        Typed { ty: Type::node(scope, narrower), ..value }
    }
}
