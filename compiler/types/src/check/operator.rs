//! Arithmetic, comparison and `++`.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::vocab::xsd;
use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use lsh_syntax::ast::{Expr, ExprKind, Operator};
use oxrdf::Literal;

use super::condition::negate;
use super::{Checker, Typed};
use crate::core::Core;
use crate::ty::LayoutUse;
use crate::{Size, Type};

const ORDERED: [Base; 5] = [Base::Number, Base::Text, Base::Date, Base::DateTime, Base::Bool];

impl Checker<'_> {
    pub(super) fn negation(&mut self, operand: &Expr, span: Span) -> Typed {
        let minus_one = Literal::from(-1);
        let factor =
            Typed { ty: Type::Node(self.logic.is(&minus_one)), core: Core::Constant(minus_one.into()), span };
        let operands = [factor, self.expr(operand, None)];
        let ty = self.arithmetic(Operator::Multiply, &operands);
        Typed { core: Core::Binary(Operator::Multiply, operands.map(|it| it.core).into(), span), ty, span }
    }

    pub(super) fn binary(&mut self, operator: Operator, at: Span, written: &[Expr; 2], span: Span) -> Typed {
        let operands = written.each_ref().map(|operand| self.expr(operand, None));
        let boolean = Type::Node(self.logic.base(Base::Bool));
        let ty = match operator {
            Operator::Equal | Operator::NotEqual => {
                let common = self.comparable(&operands, at);
                let layout = self.layout_of(&common, LayoutUse::Equate);
                let equal = Core::Equal(operands.map(|it| it.core).into(), layout, at);
                return Typed {
                    core: if operator == Operator::Equal { equal } else { negate(equal, at) },
                    ty: boolean,
                    span,
                };
            }
            Operator::Concat if is_append(&operands, written) => {
                let ty = self.appended(&operands);
                return Typed {
                    core: Core::Apply(
                        Core::Native("append".into()).into(),
                        operands.map(|it| it.core).into(),
                        at,
                    ),
                    ty,
                    span,
                };
            }
            Operator::Concat => {
                let text = Type::Node(self.logic.base(Base::Text));
                operands.iter().for_each(|operand| _ = self.demand(operand, &text));
                Type::Node(self.logic.base(Base::String))
            }
            Operator::Add | Operator::Subtract | Operator::Multiply | Operator::Divide => {
                self.arithmetic(operator, &operands)
            }
            Operator::Less | Operator::LessOrEqual | Operator::Greater | Operator::GreaterOrEqual => {
                self.ordered(&operands);
                boolean
            }
        };
        Typed { core: Core::Binary(operator, operands.map(|it| it.core).into(), at), ty, span }
    }

    fn has_base(&mut self, value: &Typed, base: Base) -> bool {
        self.fits(&value.ty, &Type::Node(self.logic.base(base)), value.span)
    }

    fn demand_base(&mut self, values: &[Typed], base: Base) -> bool {
        let expected = Type::Node(self.logic.base(base));
        self.demand_all(values, &expected)
    }

    fn demand_all(&mut self, values: &[Typed], expected: &Type) -> bool {
        values.iter().filter(|value| !self.demand(value, expected)).count() == 0
    }

    fn arithmetic(&mut self, operator: Operator, operands: &[Typed; 2]) -> Type {
        let exact: &[Base] =
            if operator == Operator::Divide { &[Base::Decimal] } else { &[Base::Int, Base::Decimal] };
        let common = exact.iter().copied().find(|&base| operands.iter().all(|it| self.has_base(it, base)));
        if !self.demand_base(operands, common.unwrap_or(Base::Number))
            || operands.iter().any(|it| it.ty == Type::Error)
        {
            return Type::Error;
        }
        let double = if common.is_none() {
            operands.iter().position(|it| self.has_base(it, Base::Double))
        } else {
            None
        };
        let inexact = double.is_some_and(|at| self.demand_base(&operands[at..=at], Base::Double));
        Type::Node(self.logic.base(common.unwrap_or(if inexact { Base::Double } else { Base::Number })))
    }

    /// The shapes within each of which any two values have an order.
    fn ordered_kinds(&mut self) -> Vec<Formula> {
        let mut kinds = ORDERED.map(|base| self.logic.base(base)).to_vec();
        let durations = [xsd::DURATION, xsd::DAY_TIME_DURATION, xsd::YEAR_MONTH_DURATION];
        let durations = durations.map(|datatype| self.logic.datatype(datatype));
        kinds.push(self.logic.or(durations));
        kinds.extend(
            [xsd::TIME, xsd::G_YEAR, xsd::G_YEAR_MONTH].map(|datatype| self.logic.datatype(datatype)),
        );
        kinds
    }

    fn ordered(&mut self, operands: &[Typed; 2]) {
        let mut best = Type::Node(self.logic.base(Base::Number));
        let mut most_fitting = 0;
        for kind in self.ordered_kinds().into_iter().map(Type::Node) {
            let fitting = operands.iter().filter(|it| self.fits(&it.ty, &kind, it.span)).count();
            if fitting > most_fitting {
                best = kind;
                most_fitting = fitting;
            }
            if fitting == operands.len() {
                break;
            }
        }
        let before = self.output.diagnostics.len();
        if !self.demand_all(operands, &best)
            && let Some(error) = self.output.diagnostics.get_mut(before)
        {
            error.notes.push(
                "an ordering compares two values of one kind: numbers, texts, booleans, dates, times or durations"
                    .into(),
            );
        }
    }

    /// The type at which two values are compared for equality.
    fn comparable(&mut self, [left, right]: &[Typed; 2], at: Span) -> Type {
        let common = self.join(&left.ty, &right.ty);
        let has_function = common.as_ref().is_some_and(Type::has_function);
        common.filter(|_| !has_function).unwrap_or_else(|| {
            let [this, that] = [left, right].map(|it| self.printer().found(&it.ty));
            let error = Diagnostic::new(
                Code::BadOperands,
                if has_function { "functions cannot be compared" } else { "these can never be equal" },
            );
            self.fail(
                error
                    .at(at, "compared here")
                    .at(left.span, format!("this is `{this}`"))
                    .at(right.span, format!("this is `{that}`")),
                at,
            )
            .ty
        })
    }

    fn appended(&mut self, operands: &[Typed; 2]) -> Type {
        let parts = operands.each_ref().map(|operand| match self.content(operand) {
            Type::List(item, size) => (Typed { ty: Type::clone(&item), ..Typed::error(operand.span) }, size),
            ty @ (Type::Node(_) | Type::Member(..) | Type::Never | Type::Error) => {
                (Typed { ty, ..Typed::error(operand.span) }, Size::NonEmpty)
            }
            _ => {
                self.demand(operand, &Type::list(Type::Node(Formula::TRUE), Size::Any));
                (Typed::error(operand.span), Size::Any)
            }
        });
        Type::list(
            self.join_all(&[&parts[0].0, &parts[1].0], "items of these lists"),
            parts[0].1.min(parts[1].1).max(Size::NonEmpty),
        )
    }
}

/// `++` appends if an operand is a list whatever the shapes say, so stronger shapes never change its
/// meaning. Beside a string that is written out, a list is more likely a mistake.
fn is_append(operands: &[Typed; 2], written: &[Expr; 2]) -> bool {
    let is_text = |(value, expr): (&Typed, &Expr)| {
        matches!(
            (&value.ty, &expr.kind),
            (Type::Node(_) | Type::Member(..), ExprKind::Constant(_) | ExprKind::Binary(..))
        )
    };
    operands.iter().any(|it| matches!(it.ty, Type::List(_, Size::NonEmpty | Size::Any)))
        && !operands.iter().zip(written).any(is_text)
}
