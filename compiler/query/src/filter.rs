//! What a condition's outcome says. An error is neither true nor false, so both outcomes tell something.

use lsh_rdf::vocab::{rdf, xsd};
use lsh_rdf::xsd::{Number, Value, integer_bounds};
use lsh_shacl::logic::{Base, Comparison, Test};
use lsh_shacl::{Formula, Logic};
use oxrdf::{Literal, NamedNodeRef};
use spargebra::algebra::{Expression, Function, GraphPattern};

use crate::expression::literal_value;
use crate::facts::Facts;
use crate::function::signature;
use crate::pattern::Analysis;

impl Analysis<'_> {
    pub fn filter(&mut self, mut facts: Facts, condition: &Expression) -> Facts {
        if let Expression::And(first, second) = condition {
            let narrowed = self.filter(facts, first);
            return self.filter(narrowed, second);
        }
        let learnt = self.when(condition, true, &facts);
        if !self.scope.is_correlated {
            if let Expression::Not(inner) = condition
                && let Expression::Bound(variable) = &**inner
            {
                facts = facts.with_unbound(self.variable(variable.as_str()));
            }
            // A constant that the filter mentions has its value whatever the pattern matched.
            let is_variable = |var| self.scope.variables.values().any(|&it| it == var);
            let now_bound: Vec<_> = learnt
                .vars()
                .into_iter()
                .filter(|&var| is_variable(var) && facts.mentions(var) && learnt.always_binds(var))
                .collect();
            facts = now_bound.into_iter().fold(facts, Facts::with_bound);
        }
        facts.and(learnt)
    }

    /// The facts of a solution of `context` on which `condition` comes out as `outcome`.
    pub fn when(&mut self, condition: &Expression, outcome: bool, context: &Facts) -> Facts {
        match condition {
            Expression::Not(inner) => self.when(inner, !outcome, context),
            Expression::And(a, b) | Expression::Or(a, b) => {
                let [a, b] = [a, b].map(|it| self.when(it, outcome, context));
                if matches!(condition, Expression::And(..)) == outcome {
                    a.and(b)
                } else {
                    Facts::either([a, b])
                }
            }
            Expression::Literal(it)
                if let Value::Boolean(value) = Value::of(it.as_ref())
                    && value != outcome =>
            {
                Facts::impossible()
            }
            Expression::Bound(variable) if outcome => {
                self.meets(&variable.clone().into(), Formula::TRUE, context)
            }
            Expression::Exists(pattern) if outcome => self.presence_of(context, pattern),
            Expression::Exists(pattern) => self.absence(context, pattern),
            Expression::Equal(a, b) | Expression::SameTerm(a, b) => {
                self.equality(a, b, outcome, context).and(self.equality(b, a, outcome, context))
            }
            Expression::In(subject, options) => {
                let cases: Vec<Facts> =
                    options.iter().map(|option| self.equality(subject, option, outcome, context)).collect();
                if outcome {
                    Facts::either(cases)
                } else {
                    cases.into_iter().fold(Facts::default(), Facts::and)
                }
            }
            Expression::Greater(a, b) | Expression::Less(b, a) => {
                self.ordering(a, Comparison::Above, b, outcome, context)
            }
            Expression::GreaterOrEqual(a, b) | Expression::LessOrEqual(b, a) => {
                self.ordering(a, Comparison::AtLeast, b, outcome, context)
            }
            Expression::FunctionCall(function, arguments) => {
                let kind = match (function, &arguments[..]) {
                    (Function::IsIri, _) => self.logic.base(Base::Iri),
                    (Function::IsBlank, _) => self.logic.base(Base::Blank),
                    (Function::IsLiteral, _) => self.logic.base(Base::Literal),
                    // A number too wide for Oxigraph is not numeric to it, so "false" says nothing.
                    (Function::IsNumeric, _) if outcome => self.logic.base(Base::Number),
                    (
                        Function::LangMatches,
                        [Expression::FunctionCall(Function::Lang, tagged), Expression::Literal(range)],
                    ) if !range.value().is_empty() => {
                        let language =
                            self.logic.test(Test::Language(range.value().to_ascii_lowercase().into()));
                        return self
                            .meets(&tagged[0], language.signed(outcome), context)
                            .and(self.evaluates(condition, context));
                    }
                    _ => return self.evaluates(condition, context),
                };
                self.meets(&arguments[0], kind.signed(outcome), context)
            }
            _ => self.evaluates(condition, context),
        }
    }

    /// `expression` has a value that meets `shape`.
    fn meets(&mut self, expression: &Expression, shape: Formula, context: &Facts) -> Facts {
        let Expression::Variable(variable) = expression else { return self.evaluates(expression, context) };
        let var = self.variable(variable.as_str());
        if context.mentions(var) || self.scope.is_correlated {
            Facts::is(var, shape)
        } else {
            Facts::impossible()
        }
    }

    /// `expression` has a value, and so have the arguments that it needs.
    fn evaluates(&mut self, expression: &Expression, context: &Facts) -> Facts {
        let operands: Vec<(&Expression, Base)> = match expression {
            Expression::Variable(_) => vec![(expression, Base::Node)],
            Expression::Multiply(a, b) | Expression::Divide(a, b) => {
                vec![(a, Base::Number), (b, Base::Number)]
            }
            Expression::Add(a, b) | Expression::Subtract(a, b) => {
                let is_number = |it| matches!(literal_value(it), Some(Value::Number(_)));
                let base = if is_number(a) || is_number(b) { Base::Number } else { Base::Literal };
                vec![(a, base), (b, base)]
            }
            Expression::FunctionCall(function, arguments) => arguments
                .iter()
                .enumerate()
                .map(|(at, it)| (it, if at == 0 { signature(function).needs } else { Base::Node }))
                .collect(),
            _ => vec![],
        };
        operands.into_iter().fold(Facts::default(), |facts, (operand, base)| {
            facts.and(self.meets(operand, self.logic.base(base), context))
        })
    }

    /// What comparing `subject` with `other` says about `subject`.
    fn equality(
        &mut self,
        subject: &Expression,
        other: &Expression,
        is_equal: bool,
        context: &Facts,
    ) -> Facts {
        let (subject, shape) = match (subject, other) {
            (_, Expression::NamedNode(iri)) if self.argument(iri).is_some() => (subject, Formula::TRUE),
            (Expression::FunctionCall(Function::Datatype, literal), Expression::NamedNode(datatype)) => {
                (&literal[0], self.with_datatype(datatype.as_ref(), is_equal))
            }
            (Expression::FunctionCall(Function::Lang, literal), Expression::Literal(tag))
                if tag.datatype() == xsd::STRING =>
            {
                let language = match (tag.value(), is_equal) {
                    ("", _) => self.logic.exact_datatype(rdf::LANG_STRING).signed(!is_equal),
                    (tag, true) => self.logic.test(Test::Language(tag.to_ascii_lowercase().into())),
                    (_, false) => Formula::TRUE,
                };
                (&literal[0], self.logic.and([self.logic.base(Base::Literal), language]))
            }
            (_, Expression::NamedNode(iri)) => (subject, self.logic.is(iri).signed(is_equal)),
            (_, Expression::Literal(it)) if it.datatype() == xsd::STRING || it.language().is_some() => {
                (subject, self.logic.is(it).signed(is_equal))
            }
            (_, Expression::Literal(it)) if is_equal => (subject, self.logic.base(family(it))),
            _ => (subject, Formula::TRUE),
        };
        self.meets(subject, shape, context)
    }

    /// `DATATYPE` sees literals as the store rewrites them, and does not ask whether they are well-formed.
    fn with_datatype(&mut self, datatype: NamedNodeRef<'_>, is_equal: bool) -> Formula {
        let literal = self.logic.base(Base::Literal);
        let is_rewritten = datatype != xsd::INTEGER && integer_bounds(datatype).is_some()
            || datatype == xsd::DATE_TIME_STAMP;
        let own = self.logic.exact_datatype(datatype);
        if !is_equal {
            return self.logic.and([literal, if is_rewritten { Formula::TRUE } else { !own }]);
        }
        let well_formed = match datatype {
            xsd::INTEGER => self.logic.base(Base::Int),
            xsd::DATE_TIME => self.logic.base(Base::DateTime),
            xsd::STRING | xsd::ANY_URI | rdf::LANG_STRING => return own,
            _ if !datatype.as_str().starts_with(lsh_rdf::vocab::XSD) => return own,
            _ => own,
        };
        let ill_formed = unknown_literal(self.logic);
        self.logic.or([well_formed, ill_formed])
    }

    /// The outcome of "`high` is above, or at least, `low`".
    fn ordering(
        &mut self,
        high: &Expression,
        comparison: Comparison,
        low: &Expression,
        outcome: bool,
        context: &Facts,
    ) -> Facts {
        let mirrored = if comparison.is_strict() { Comparison::Below } else { Comparison::AtMost };
        let mut facts = Facts::default();
        for (subject, comparison, bound) in [(high, comparison, low), (low, mirrored, high)] {
            let shape = match bound {
                Expression::Literal(bound)
                    if matches!(Value::of(bound.as_ref()), Value::Number(Number::Integer(_))) =>
                {
                    let range = Test::Range(
                        if outcome { comparison } else { comparison.opposite() },
                        self.logic.constant(bound),
                    );
                    let within = self.logic.test(range);
                    let exact_or_rounded = self.logic.or([within, self.logic.base(Base::Double)]);
                    self.logic.and([self.logic.base(Base::Number), exact_or_rounded])
                }
                Expression::Literal(bound) => self.logic.base(family(bound)),
                _ => Formula::TRUE,
            };
            facts = facts.and(self.meets(subject, shape, context));
        }
        facts
    }

    /// The facts of EXISTS. Only variables that are sure to be bound are known to be shared with it.
    fn presence_of(&mut self, context: &Facts, pattern: &GraphPattern) -> Facts {
        let mut shared: Vec<String> = self
            .scope
            .variables
            .iter()
            .filter(|(_, var)| context.always_binds(**var))
            .map(|(name, _)| name.clone())
            .collect();
        shared.sort();
        // Oxigraph lets an assignment inside overwrite a value from outside, and subqueries see only part of it.
        lsh_rdf::sparql::walk::walk(&mut pattern.clone(), &mut |part| match part {
            lsh_rdf::sparql::walk::Part::Pattern(GraphPattern::Extend { variable, .. }) => {
                shared.retain(|name| name != variable.as_str())
            }
            lsh_rdf::sparql::walk::Part::Pattern(GraphPattern::Project { .. }) => shared.clear(),
            _ => {}
        });
        self.nested(&shared, |analysis| {
            analysis.scope.is_correlated = true;
            analysis.pattern(pattern)
        })
    }
}

/// All that is known of a literal which may be ill-formed: it is none that programs compute with.
pub fn unknown_literal(logic: &mut Logic) -> Formula {
    let none_known =
        [Base::Text, Base::Number, Base::Bool, Base::Date, Base::DateTime].map(|base| !logic.base(base));
    logic.and(none_known.into_iter().chain([logic.base(Base::Literal)]))
}

/// What a literal must be to equal `literal` or to compare with it.
fn family(literal: &Literal) -> Base {
    match Value::of(literal.as_ref()) {
        Value::Number(_) => Base::Number,
        Value::Boolean(_) => Base::Bool,
        Value::DateTime(_) => Base::DateTime,
        Value::Date(_) => Base::Date,
        Value::String(_) => Base::String,
        Value::Tagged(_) => Base::Text,
        _ => Base::Literal,
    }
}
