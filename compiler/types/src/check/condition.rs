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

/// A variable or a constant, then fields and single projections. It always has the same value.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Place {
    Local(Local),
    Global(usize),
    Constant(Term),
    Field(Box<Place>, Arc<str>),
    Value(Box<Place>, PathId),
    /// The place, seen in the graph that its node came from.
    AtHome(Box<Place>),
}

impl Place {
    pub fn of(core: &Core) -> Option<Place> {
        Some(match core {
            Core::Local(local) => Place::Local(*local),
            Core::Global(index) => Place::Global(*index),
            Core::Constant(term) => Place::Constant(term.clone()),
            Core::Field(record, name, _) => Place::Field(Place::of(record)?.into(), name.clone()),
            Core::Read(owner, path, Read::One, _) => Place::Value(Place::of(owner)?.into(), *path),
            Core::AtHome(read) if let Core::Read(owner, path, Read::One, _) = &**read => {
                Place::Value(Place::AtHome(Place::of(owner)?.into()).into(), *path)
            }
            _ => return None,
        })
    }

    /// What a test says of a node holds in one graph, so the two views of a node are different places.
    pub fn seen_in(self, home: GraphScope) -> Place {
        if home.is_some() { Place::AtHome(self.into()) } else { self }
    }
}

type Narrowings = Vec<(Place, Formula)>;

pub(super) struct Condition {
    pub value: Typed,
    if_true: Narrowings,
    if_false: Narrowings,
}

pub(super) fn choose(test: Core, yes: Core, no: Core, span: Span) -> Core {
    Core::If([test, yes, no].into(), span)
}

pub(super) fn negate(test: Core, span: Span) -> Core {
    choose(test, boolean(false), boolean(true), span)
}

/// `read`, on the graph of a node of `home`.
pub(super) fn at_home(read: Core, home: GraphScope) -> Core {
    if home.is_some() { Core::AtHome(read.into()) } else { read }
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
        Typed { core: choose(test.value.core, yes.core, no.core, test.value.span), ty, span }
    }

    pub(super) fn condition(&mut self, expr: &Expr) -> Condition {
        let (span, ty) = (expr.span, Type::Node(self.logic.base(Base::Bool)));
        let (core, if_true, if_false) = match &expr.kind {
            ExprKind::Is(subject, shape) => {
                let subject = self.expr(subject, None);
                // Even a shape with an error narrows, so that the branches raise no further ones.
                let home = self.node(&subject).and_then(|(home, _)| home);
                let shape = self.within(home, |checker| checker.shape(shape));
                let mut narrow = |holds| {
                    let Some(place) = Place::of(&subject.core) else {
                        return Narrowings::new();
                    };
                    let learnt =
                        shape.map_or(Formula::FALSE, |shape| self.logic.lasting_part(shape.signed(holds)));
                    vec![(place.seen_in(home), learnt)]
                };
                let (if_true, if_false) = (narrow(true), narrow(false));
                (
                    at_home(Core::Is(subject.core.into(), shape.unwrap_or(Formula::TRUE), span), home),
                    if_true,
                    if_false,
                )
            }
            ExprKind::Not(inner) => {
                let inner = self.condition(inner);
                (negate(inner.value.core, span), inner.if_false, inner.if_true)
            }
            ExprKind::And(parts) => {
                let first = self.condition(&parts[0]);
                let second = self.assuming(&first.if_true, |checker| checker.condition(&parts[1]));
                let if_false = self.either(&first.if_false, &[&first.if_true[..], &second.if_false].concat());
                (
                    choose(first.value.core, second.value.core, boolean(false), span),
                    [first.if_true, second.if_true].concat(),
                    if_false,
                )
            }
            ExprKind::Or(parts) => {
                let first = self.condition(&parts[0]);
                let second = self.assuming(&first.if_false, |checker| checker.condition(&parts[1]));
                let if_true = self.either(&first.if_true, &[&first.if_false[..], &second.if_true].concat());
                (
                    choose(first.value.core, boolean(true), second.value.core, span),
                    if_true,
                    [first.if_false, second.if_false].concat(),
                )
            }
            _ => (self.expect(expr, &ty).core, vec![], vec![]),
        };
        Condition { value: Typed { core, ty, span }, if_true, if_false }
    }

    /// What is known when one of two sets of narrowings holds.
    fn either(&mut self, left: &Narrowings, right: &Narrowings) -> Narrowings {
        let mut common = Narrowings::new();
        for (place, _) in left {
            if !common.iter().any(|(known, _)| known == place) {
                let cases = [left, right].map(|side| {
                    self.logic.and(side.iter().filter(|(it, _)| it == place).map(|(_, shape)| *shape))
                });
                common.push((place.clone(), self.logic.or(cases)));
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

    pub(super) fn is_narrowed(&self, place: &Place) -> bool {
        self.narrowings.iter().any(|(it, _)| it == place)
    }

    /// `value` with all that the enclosing conditions say of it.
    pub(super) fn narrowed(&mut self, value: Typed) -> Typed {
        let place = if self.narrowings.is_empty() {
            None
        } else {
            let home =
                value.ty.parts().first().copied().unwrap_or(&value.ty).as_node().and_then(|(home, _)| home);
            Place::of(&value.core).map(|place| place.seen_in(home)).filter(|place| self.is_narrowed(place))
        };
        let Some(place) = place else { return value };
        let Some((home, shape)) = self.content(&value).as_node() else { return value };
        let learnt = self.narrowings.iter().filter(|(it, _)| *it == place).map(|(_, shape)| *shape);
        Typed { ty: Type::node(home, self.logic.and(learnt.chain([shape]))), ..value }
    }
}
