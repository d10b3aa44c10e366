//! The values of expressions, and whether they can be errors.
//!
//! Oxigraph's numbers are bounded, so arithmetic on data can fail unless the shapes bound the data too.

use lsh_rdf::sparql::Template;
use lsh_rdf::sparql::walk::{Part, walk};
use lsh_rdf::xsd::{Number, Value, normalize};
use lsh_rdf::{Graph, Index};
use lsh_shacl::logic::{Base, Comparison, Test};
use lsh_shacl::{AxiomId, Formula};
use oxrdf::{Literal, Term, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

use crate::describe::Describer;
use crate::facts::Facts;
use crate::pattern::Analysis;

/// The axioms by which something holds, if it does.
pub type Support = Option<Vec<AxiomId>>;

pub fn all(supports: impl IntoIterator<Item = Support>) -> Support {
    Some(supports.into_iter().collect::<Option<Vec<_>>>()?.concat())
}

#[derive(Clone, Debug)]
pub struct Typed {
    /// What holds of the value, if there is one.
    pub shape: Formula,
    /// Why there always is one.
    pub total: Support,
    /// For an integer, a number of bits that its magnitude is known to fit in.
    pub bits: Option<u32>,
}

impl Typed {
    pub fn new(shape: Formula, total: Support) -> Self {
        Self { shape, total, bits: None }
    }
}

impl Analysis<'_> {
    /// The facts of `variable` being assigned `value`, with those of its `origin`.
    pub fn bind(&mut self, variable: &Variable, value: Typed, origin: Facts) -> Facts {
        let var = self.variable(variable.as_str());
        // The bound goes into the shape, where arithmetic on the variable finds it again.
        let shape = match value.bits {
            Some(bits) => {
                let bounded = self.within(bits);
                self.logic.and([value.shape, bounded])
            }
            None => value.shape,
        };
        if value.shape == Formula::FALSE {
            Facts::default()
        } else {
            Facts::is(var, shape).and(origin).optional(value.total)
        }
    }

    /// The integers whose magnitude fits in `bits`.
    fn within(&mut self, bits: u32) -> Formula {
        let limits = [(Comparison::AtLeast, -1i64 << bits), (Comparison::AtMost, 1 << bits)].map(
            |(comparison, limit)| {
                let limit = self.logic.constant(&Literal::from(limit));
                self.logic.test(Test::Range(comparison, limit))
            },
        );
        self.logic.and(limits.into_iter().chain([self.logic.base(Base::Int)]))
    }

    pub fn is(&mut self, value: &Typed, base: Base) -> Support {
        self.prove(value.shape, self.logic.base(base))
    }

    /// A bound on the magnitude of an integer.
    pub fn magnitude(&mut self, value: &Typed) -> Option<(u32, Vec<AxiomId>)> {
        value.bits.map(|bits| (bits, vec![])).or_else(|| {
            self.is(value, Base::Int)?;
            [15, 31, 48].into_iter().find_map(|bits| {
                let bounded = self.within(bits);
                Some((bits, self.prove(value.shape, bounded)?))
            })
        })
    }

    /// Why Oxigraph can compute with `value`, which it cannot with integers and decimals too wide for it.
    pub fn is_computable(&mut self, value: &Typed) -> Support {
        self.magnitude(value).map(|(_, axioms)| axioms).or_else(|| self.is(value, Base::Double)).or_else(
            || {
                let is_narrow = |&member| match Value::of_term(self.logic.term(member)) {
                    Value::Number(Number::Decimal(digits)) => digits.len() < 18,
                    _ => false,
                };
                let lsh_shacl::Form::OneOf(members) = self.logic.form(value.shape) else { return None };
                (!value.shape.is_negated() && members.iter().all(is_narrow)).then(Vec::new)
            },
        )
    }

    /// The first of `bases` that all `values` have, and otherwise `fallback`.
    pub fn common(&mut self, values: &[&Typed], bases: &[Base], fallback: Base) -> Formula {
        let found = bases
            .iter()
            .find_map(|&base| Some((base, all(values.iter().map(|value| self.is(value, base)))?)));
        let Some((base, axioms)) = found else { return self.logic.base(fallback) };
        let given = self.logic.given(&axioms, self.logic.base(base));
        if axioms.is_empty() { given } else { self.logic.and([given, self.logic.base(fallback)]) }
    }

    /// What remains true of a term that has passed through an expression, which may rewrite a literal.
    pub fn rewritten(&mut self, value: Typed) -> Typed {
        let unchanged = self.logic.or([!self.logic.base(Base::Literal), self.logic.base(Base::Text)]);
        let shape = match self.prove(value.shape, unchanged) {
            Some(axioms) => self.logic.given(&axioms, value.shape),
            None => {
                let family = self.common(
                    &[&value],
                    &[
                        Base::Int,
                        Base::Decimal,
                        Base::Double,
                        Base::Number,
                        Base::Bool,
                        Base::Date,
                        Base::DateTime,
                    ],
                    Base::Node,
                );
                let same_or_literal = self.logic.or([value.shape, self.logic.base(Base::Literal)]);
                self.logic.and([family, same_or_literal])
            }
        };
        Typed { shape, ..value }
    }

    /// The value of `expression`, when that is passed on as a result.
    pub fn expression(&mut self, expression: &Expression, context: &Facts) -> Typed {
        let value = self.operand(expression, context);
        match expression {
            Expression::Variable(_) => self.rewritten(value),
            Expression::NamedNode(iri) if self.argument(iri).is_some() => self.rewritten(value),
            _ => value,
        }
    }

    /// Like [`Analysis::expression`], for an argument, of which only the kind of value matters.
    pub fn operand(&mut self, expression: &Expression, context: &Facts) -> Typed {
        let boolean = self.logic.base(Base::Bool);
        match expression {
            Expression::NamedNode(iri) => {
                Typed::new(self.argument(iri).unwrap_or_else(|| self.logic.is(iri)), Some(vec![]))
            }
            Expression::Literal(literal) => {
                self.known([literal.clone().into(), normalize(literal.as_ref().into())])
            }
            Expression::Variable(variable) => {
                let var = self.variable(variable.as_str());
                let is_unknown = self.scope.is_correlated && !context.always_binds(var);
                Typed::new(
                    if is_unknown {
                        Formula::TRUE
                    } else {
                        Describer::new(self.logic).when_bound(context, var)
                    },
                    context.presence(var),
                )
            }
            Expression::Bound(_) | Expression::Exists(_) => Typed::new(boolean, Some(vec![])),
            Expression::Not(_) | Expression::And(..) | Expression::Or(..) => {
                Typed::new(boolean, self.decides(expression, context))
            }
            Expression::SameTerm(a, b) => {
                Typed::new(boolean, all([a, b].map(|it| self.operand(it, context).total)))
            }
            Expression::Equal(a, b) => {
                Typed::new(boolean, self.compares(a, std::slice::from_ref(b), true, context))
            }
            Expression::In(a, options) => Typed::new(boolean, self.compares(a, options, true, context)),
            Expression::Greater(a, b)
            | Expression::GreaterOrEqual(a, b)
            | Expression::Less(a, b)
            | Expression::LessOrEqual(a, b) => {
                Typed::new(boolean, self.compares(a, std::slice::from_ref(b), false, context))
            }
            Expression::If(condition, yes, no) => {
                let [yes, no] = [(yes, true), (no, false)].map(|(branch, outcome)| {
                    let narrowed = context.clone().and(self.when(condition, outcome, context));
                    if narrowed.is_impossible() {
                        Typed::new(Formula::FALSE, Some(vec![]))
                    } else {
                        self.expression(branch, &narrowed)
                    }
                });
                let total = all([self.decides(condition, context), yes.total, no.total]);
                Typed {
                    shape: self.logic.or([yes.shape, no.shape]),
                    total,
                    bits: yes.bits.zip(no.bits).map(|(a, b)| a.max(b)),
                }
            }
            Expression::Coalesce(options) => {
                let (mut shapes, mut total) = (Vec::new(), None::<Vec<AxiomId>>);
                for option in options {
                    if !total.as_ref().is_some_and(Vec::is_empty) {
                        let value = self.expression(option, context);
                        shapes.push(value.shape);
                        total = total.into_iter().chain(value.total).min_by_key(Vec::len);
                    }
                }
                Typed::new(self.logic.or(shapes), total)
            }
            _ if let Some(result) = evaluate(expression) => self.known(result),
            Expression::FunctionCall(function, arguments) => self.call(function, arguments, context),
            Expression::UnaryPlus(a) | Expression::UnaryMinus(a) => {
                self.arithmetic(expression, &[a], context)
            }
            Expression::Add(a, b)
            | Expression::Subtract(a, b)
            | Expression::Multiply(a, b)
            | Expression::Divide(a, b) => self.arithmetic(expression, &[a, b], context),
        }
    }

    /// A value that is one of `terms`, or an error if there are none.
    fn known(&mut self, terms: impl IntoIterator<Item = Term>) -> Typed {
        let terms: Vec<Term> = terms.into_iter().collect();
        let bits = match terms.first().map(|it| Value::of_term(it.as_ref())) {
            Some(Value::Number(Number::Integer(value))) => {
                Some(64 - value.unsigned_abs().leading_zeros()).filter(|&bits| bits <= 62)
            }
            _ => None,
        };
        let constants: Vec<_> = terms.iter().map(|term| self.logic.constant(term)).collect();
        Typed { shape: self.logic.one_of(constants), total: (!terms.is_empty()).then(Vec::new), bits }
    }

    /// Why `condition` is always true or false.
    fn decides(&mut self, condition: &Expression, context: &Facts) -> Support {
        match condition {
            Expression::Not(inner) => self.decides(inner, context),
            Expression::And(a, b) | Expression::Or(a, b) => {
                // The second operand matters only where the first has not settled the outcome.
                let narrowed =
                    context.clone().and(self.when(a, matches!(condition, Expression::And(..)), context));
                all([self.decides(a, context), self.decides(b, &narrowed)])
            }
            _ => {
                let value = self.operand(condition, context);
                all([self.is(&value, Base::Bool).or_else(|| self.is(&value, Base::String)), value.total])
            }
        }
    }

    /// Why comparing `subject` with each of `others` is never an error.
    fn compares(
        &mut self,
        subject: &Expression,
        others: &[Expression],
        for_equality: bool,
        context: &Facts,
    ) -> Support {
        let a = self.operand(subject, context);
        let resource = !self.logic.base(Base::Literal);
        let with = |other: &Expression| {
            let b = self.operand(other, context);
            let comparable = all([self.is(&a, Base::String), self.is(&b, Base::String)])
                .or_else(|| {
                    all([&a, &b].map(|it| {
                        if for_equality {
                            self.is_computable(it)
                        } else {
                            self.magnitude(it).map(|(_, axioms)| axioms)
                        }
                    }))
                })
                .or_else(|| {
                    [&a, &b]
                        .into_iter()
                        .filter(|_| for_equality)
                        .find_map(|it| self.prove(it.shape, resource))
                });
            all([b.total, comparable])
        };
        all(std::iter::once(a.total.clone()).chain(others.iter().map(with)))
    }

    fn arithmetic(&mut self, operation: &Expression, operands: &[&Expression], context: &Facts) -> Typed {
        let values: Vec<Typed> = operands.iter().map(|it| self.operand(it, context)).collect();
        let is_division = matches!(operation, Expression::Divide(..));
        // Dates and durations add and subtract too, but never with a number.
        let is_numeric = is_division
            || matches!(operation, Expression::Multiply(..))
            || values.iter().any(|it| self.is(it, Base::Number).is_some_and(|axioms| axioms.is_empty()));
        let exact: &[Base] = if is_division {
            &[Base::Decimal, Base::Number]
        } else {
            &[Base::Int, Base::Decimal, Base::Number]
        };
        let mut shape = self.common(
            &values.iter().collect::<Vec<_>>(),
            exact,
            if is_numeric { Base::Number } else { Base::Literal },
        );
        let bound = all(values.iter().map(|it| it.total.clone()));
        if let Some(axioms) = values.iter().find_map(|it| self.is(it, Base::Double)) {
            let double = self.logic.given(&axioms, self.logic.base(Base::Double));
            shape = self.logic.and([shape, double]);
            return Typed::new(
                shape,
                all(values.iter().map(|it| self.is_computable(it)).chain([bound, Some(axioms)])),
            );
        }
        let Some((sizes, axioms)) =
            values.iter().map(|it| self.magnitude(it)).collect::<Option<(Vec<u32>, Vec<_>)>>()
        else {
            return Typed::new(shape, None);
        };
        let axioms = axioms.concat();
        let bits = match operation {
            Expression::Divide(_, divisor) => {
                let is_safe =
                    matches!(literal_value(divisor), Some(Value::Number(Number::Integer(1..=1_000_000))));
                return Typed::new(shape, all([bound, Some(axioms).filter(|_| is_safe && sizes[0] <= 48)]));
            }
            Expression::Multiply(..) => sizes.iter().sum(),
            _ => sizes.iter().max().map_or(0, |most| most + 1),
        };
        let fits = bits <= 62;
        Typed {
            shape,
            bits: (fits && axioms.is_empty()).then_some(bits),
            total: all([bound, fits.then_some(axioms)]),
        }
    }
}

/// The outcome of an expression that depends on nothing: its value, or none for an error.
pub fn evaluate(expression: &Expression) -> Option<Option<Term>> {
    let variable = Variable::new_unchecked("value");
    let mut pattern = GraphPattern::Extend {
        inner: Box::default(),
        variable: variable.clone(),
        expression: expression.clone(),
    };
    let mut is_closed = true;
    walk(&mut pattern, &mut |part| {
        is_closed &= match part {
            Part::Expression(Expression::Variable(_) | Expression::Bound(_) | Expression::Exists(_)) => false,
            Part::Expression(Expression::NamedNode(iri)) => {
                lsh_rdf::sparql::parameter_index(iri.as_str()).is_none()
            }
            // `IRI` depends on the query's base.
            Part::Expression(Expression::FunctionCall(function, _)) => !matches!(
                function,
                Function::Rand
                    | Function::Now
                    | Function::Uuid
                    | Function::StrUuid
                    | Function::BNode
                    | Function::Iri
            ),
            _ => true,
        };
    });
    let template = is_closed.then(|| Template {
        query: spargebra::Query::Select { dataset: None, pattern, base_iri: None },
        columns: vec![variable],
    })?;
    let graph = Index::default();
    Some(template.run(&graph, &[], None).ok()?.cells.first()?.map(|id| graph.term(id).into_owned()))
}

/// The value of `expression`, if it is a literal.
pub fn literal_value(expression: &Expression) -> Option<Value<'_>> {
    if let Expression::Literal(it) = expression { Some(Value::of(it.as_ref())) } else { None }
}
