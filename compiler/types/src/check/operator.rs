//! Arithmetic, comparison and `++`.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::vocab::xsd;
use lsh_reason::Reasoner;
use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use lsh_syntax::ast::{Expr, ExprKind, Operator};
use oxrdf::Literal;

use super::condition::negate;
use super::reliance::Outcome;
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
        Typed {
            core: Core::Binary(Operator::Multiply, operands.map(|operand| operand.core).into(), span),
            ty,
            span,
        }
    }

    pub(super) fn binary(
        &mut self,
        operator: Operator,
        operator_span: Span,
        written: &[Expr; 2],
        span: Span,
    ) -> Typed {
        let operands = written.each_ref().map(|operand| self.expr(operand, None));
        let boolean = Type::Node(self.logic.base(Base::Bool));
        let ty = match operator {
            Operator::Equal | Operator::NotEqual => {
                let common = self.comparable(&operands, operator_span);
                let layout = self.layout_of(&common, LayoutUse::Equate);
                let equal = Core::Equal(operands.map(|operand| operand.core).into(), layout, operator_span);
                let core = if operator == Operator::Equal { equal } else { negate(equal, operator_span) };
                return Typed { core, ty: boolean, span };
            }
            Operator::Concat if is_append(&operands, written) => {
                let ty = self.appended(&operands);
                let arguments = operands.map(|operand| operand.core).into();
                let core = Core::Apply(Core::Native("append".into()).into(), arguments, operator_span);
                return Typed { core, ty, span };
            }
            Operator::Concat => {
                self.require_base(&operands, Base::Text);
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
        Typed {
            core: Core::Binary(operator, operands.map(|operand| operand.core).into(), operator_span),
            ty,
            span,
        }
    }

    fn has_base(&mut self, value: &Typed, base: Base) -> bool {
        self.fits(&value.ty, &Type::Node(self.logic.base(base)), value.span)
    }

    fn require_base(&mut self, values: &[Typed], base: Base) -> bool {
        let expected = Type::Node(self.logic.base(base));
        self.require_all(values, &expected)
    }

    fn require_all(&mut self, values: &[Typed], expected: &Type) -> bool {
        let mut all_fit = true;
        for value in values {
            all_fit &= self.require(value, expected);
        }
        all_fit
    }

    /// The result type of an arithmetic operator: the narrowest kind of number that the operands are sure to give.
    fn arithmetic(&mut self, operator: Operator, operands: &[Typed; 2]) -> Type {
        let Some(any_number) = self.arithmetic_outcome(Base::Number, operands) else {
            self.require_base(operands, Base::Number);
            return Type::Error;
        };
        if operands.iter().any(|operand| operand.ty == Type::Error) {
            return Type::Error;
        }
        let mut results = vec![Base::Decimal, Base::Double];
        if operator != Operator::Divide {
            results.insert(0, Base::Int);
        }
        let (chosen, shape) = self
            .least_reliant(results, &any_number, |checker, base| checker.arithmetic_outcome(base, operands));
        let needed = self.operand_bases(chosen.unwrap_or(Base::Number), operands);
        for (operand, base) in operands.iter().zip(needed) {
            self.require_base(std::slice::from_ref(operand), base);
        }
        Type::Node(shape)
    }

    /// What it takes for arithmetic on `operands` to give a `result`, if it is sure to.
    fn arithmetic_outcome(&mut self, result: Base, operands: &[Typed; 2]) -> Option<Outcome> {
        let [left, right] =
            self.operand_bases(result, operands).map(|base| Type::Node(self.logic.base(base)));
        let subtypings = [[&operands[0].ty, &left], [&operands[1].ty, &right]];
        self.outcome(self.logic.base(result), &subtypings, operands[0].span)
    }

    /// What the operands must be for their result to be a `result`. One double is enough to give a double.
    fn operand_bases(&mut self, result: Base, [left, _]: &[Typed; 2]) -> [Base; 2] {
        match result {
            Base::Double if self.has_base(left, Base::Double) => [Base::Double, Base::Number],
            Base::Double => [Base::Number, Base::Double],
            _ => [result, result],
        }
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

    /// Checks that the operands of an ordering are of one kind. An error names the kind that most of them have.
    fn ordered(&mut self, operands: &[Typed; 2]) {
        let mut best = Type::Node(self.logic.base(Base::Number));
        let mut most_fitting = 0;
        let mut kinds = self.ordered_kinds();
        // A test may have given both operands a kind that the shapes rule out. It then needs none of their constraints.
        if let Some(tested) = kinds.iter().position(|&kind| self.are_outright(operands, kind)) {
            kinds.swap(0, tested);
        }
        for kind in kinds.into_iter().map(Type::Node) {
            let fitting =
                operands.iter().filter(|operand| self.fits(&operand.ty, &kind, operand.span)).count();
            if fitting > most_fitting {
                best = kind;
                most_fitting = fitting;
            }
            if fitting == operands.len() {
                break;
            }
        }
        let before = self.output.diagnostics.len();
        if !self.require_all(operands, &best)
            && let Some(error) = self.output.diagnostics.get_mut(before)
        {
            error.notes.push(
                "an ordering compares two values of one kind: numbers, texts, booleans, dates, times or durations"
                    .into(),
            );
        }
    }

    /// Whether `operands` are of `kind` whatever the shapes say.
    fn are_outright(&mut self, operands: &[Typed; 2], kind: Formula) -> bool {
        let mut reasoner = Reasoner::for_programs(self.logic, &self.shapes.theory);
        operands.iter().all(|operand| {
            operand.ty.as_node().is_some_and(|(_, shape)| reasoner.holds_without_axioms(shape, kind))
        })
    }

    /// The type at which two values are compared for equality.
    fn comparable(&mut self, [left, right]: &[Typed; 2], operator_span: Span) -> Type {
        let message = match self.join(&left.ty, &right.ty) {
            Some(common) if !common.has_function() => return common,
            Some(_) => "functions cannot be compared",
            None => "these can never be equal",
        };
        let error = Diagnostic::new(Code::BadOperands, message)
            .at(operator_span, "compared here")
            .at(left.span, format!("this is `{}`", self.printer().found(&left.ty)))
            .at(right.span, format!("this is `{}`", self.printer().found(&right.ty)));
        self.report(error);
        Type::Error
    }

    /// The type of two lists appended.
    fn appended(&mut self, [front, back]: &[Typed; 2]) -> Type {
        let (front_item, front_size) = self.list_operand(front);
        let (back_item, back_size) = self.list_operand(back);
        let item = self.join_all(&[&front_item, &back_item], "items of these lists");
        let may_be_empty = front_size == Size::Any && back_size == Size::Any;
        Type::list(item, if may_be_empty { Size::Any } else { Size::NonEmpty })
    }

    /// An item of `operand`, which must be a list or a node, and what is known of its length.
    fn list_operand(&mut self, operand: &Typed) -> (Typed, Size) {
        match self.unwrap_assured(operand) {
            Type::List(item, size) => (Typed::placeholder(Type::clone(&item), operand.span), size),
            ty @ (Type::Node(_) | Type::Member(..) | Type::Never | Type::Error) => {
                (Typed::placeholder(ty, operand.span), Size::NonEmpty)
            }
            _ => {
                self.require(operand, &Type::list(Type::Node(Formula::TRUE), Size::Any));
                (Typed::error(operand.span), Size::Any)
            }
        }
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
    operands.iter().any(|operand| matches!(operand.ty, Type::List(_, Size::NonEmpty | Size::Any)))
        && !operands.iter().zip(written).any(is_text)
}
