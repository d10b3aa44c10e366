//! What a condition's outcome says. An error is neither true nor false, so both outcomes tell something.

use lsh_rdf::basic_terms;
use lsh_rdf::sparql::constant_of;
use lsh_rdf::sparql::walk::{Part, pattern_of, walk};
use lsh_rdf::vocab::{DIR_LANG_STRING, XSD, rdf, xsd};
use lsh_rdf::xsd::{Number, Value};
use lsh_shacl::logic::{Base, Comparison, Test};
use lsh_shacl::{Formula, Logic};
use oxrdf::{Literal, NamedNodeRef, Term, TermRef};
use spargebra::algebra::{Expression, Function, GraphPattern};

use crate::analysis::Analysis;
use crate::constant::literal_value;
use crate::facts::{Facts, Var};
use crate::function::signature;
use crate::identity::Likeness;
use crate::sparql12::tested_shape;

impl Analysis<'_> {
    /// The facts of the solutions that have `facts` and pass `condition`.
    pub fn filter(&mut self, mut facts: Facts, condition: &Expression) -> Facts {
        if let Expression::And(first, second) = condition {
            let narrowed = self.filter(facts, first);
            return self.filter(narrowed, second);
        }
        let learnt = self.when(condition, true, &facts);
        // In a correlated scope, a variable may be bound without the pattern having bound it.
        if self.scope.is_correlated {
            return facts.and(learnt);
        }
        if let Expression::Not(inner) = condition
            && let Expression::Bound(variable) = &**inner
        {
            facts = facts.with_unbound(self.variable(variable.as_str()));
        }
        let mut now_bound = learnt.vars();
        // A constant that the filter mentions has its value whatever the pattern matched.
        now_bound.retain(|&var| self.is_variable(var) && facts.mentions(var) && learnt.always_binds(var));
        for var in now_bound {
            facts = facts.with_bound(var);
        }
        facts.and(learnt)
    }

    fn is_variable(&self, var: Var) -> bool {
        self.scope.variables.values().any(|&in_scope| in_scope == var)
    }

    /// The facts of a solution of `context` on which `condition` comes out as `outcome`.
    pub fn when(&mut self, condition: &Expression, outcome: bool, context: &Facts) -> Facts {
        match condition {
            Expression::Not(inner) => self.when(inner, !outcome, context),
            Expression::And(first, second) | Expression::Or(first, second) => {
                let first = self.when(first, outcome, context);
                let second = self.when(second, outcome, context);
                let needs_both = matches!(condition, Expression::And(..)) == outcome;
                if needs_both { first.and(second) } else { Facts::either([first, second]) }
            }
            Expression::Literal(literal) => match Value::of(literal.as_ref()) {
                Value::Boolean(value) if value != outcome => Facts::impossible(),
                _ => Facts::default(),
            },
            Expression::Bound(variable) if outcome => {
                self.meets(&variable.clone().into(), Formula::TRUE, context)
            }
            Expression::Exists(pattern) if outcome => self.existence(context, pattern),
            Expression::Exists(pattern) => self.absence(context, pattern),
            Expression::Equal(a, b) | Expression::SameTerm(a, b) => {
                let is_same_term = matches!(condition, Expression::SameTerm(..));
                let likeness = if is_same_term { Likeness::SameTerm } else { Likeness::EqualValue };
                let about_a = self.equality(a, b, likeness, outcome, context);
                about_a.and(self.equality(b, a, likeness, outcome, context))
            }
            Expression::In(subject, options) => {
                let cases = options
                    .iter()
                    .map(|option| self.equality(subject, option, Likeness::EqualValue, outcome, context));
                if outcome { Facts::either(cases) } else { Facts(cases.flat_map(|case| case.0).collect()) }
            }
            Expression::Greater(a, b) | Expression::Less(b, a) => {
                self.ordering(a, Comparison::Above, b, outcome, context)
            }
            Expression::GreaterOrEqual(a, b) | Expression::LessOrEqual(b, a) => {
                self.ordering(a, Comparison::AtLeast, b, outcome, context)
            }
            Expression::FunctionCall(Function::LangMatches, arguments)
                if let [Expression::FunctionCall(Function::Lang, tagged), Expression::Literal(range)] =
                    &arguments[..]
                    && !range.value().is_empty() =>
            {
                let language = self.logic.test(Test::Language(range.value().to_ascii_lowercase().into()));
                self.meets(&tagged[0], language.signed(outcome), context)
                    .and(self.evaluates(condition, context))
            }
            Expression::FunctionCall(function, arguments)
                if let Some(tested) = tested_shape(function, self.logic) =>
            {
                self.meets(&arguments[0], tested.signed(outcome), context)
            }
            Expression::FunctionCall(function, arguments) => {
                let tested = match function {
                    Function::IsIri => Base::Iri,
                    Function::IsBlank => Base::Blank,
                    Function::IsLiteral => Base::Literal,
                    Function::IsNumeric => Base::Number,
                    _ => return self.evaluates(condition, context),
                };
                self.meets(&arguments[0], self.logic.base(tested).signed(outcome), context)
            }
            _ => self.evaluates(condition, context),
        }
    }

    /// The facts of `expression` having a value that meets `shape`.
    pub fn meets(&mut self, expression: &Expression, shape: Formula, context: &Facts) -> Facts {
        let Expression::Variable(variable) = expression else { return self.evaluates(expression, context) };
        let var = self.variable(variable.as_str());
        if context.mentions(var) || self.scope.is_correlated {
            Facts::is(var, shape)
        } else {
            Facts::impossible()
        }
    }

    /// The facts of `expression` having a value: its operands have values too, of the types that it needs.
    fn evaluates(&mut self, expression: &Expression, context: &Facts) -> Facts {
        let mut facts = Facts::default();
        for (operand, base) in operand_types(expression) {
            facts = facts.and(self.meets(operand, self.logic.base(base), context));
        }
        facts
    }

    /// What comparing `subject` with `other` says about `subject`.
    fn equality(
        &mut self,
        subject: &Expression,
        other: &Expression,
        likeness: Likeness,
        is_equal: bool,
        context: &Facts,
    ) -> Facts {
        let passed =
            if is_equal { self.passed_on(subject, other, likeness, context) } else { Facts::default() };
        let (subject, shape) = match (subject, other) {
            (_, Expression::NamedNode(iri)) if self.is_parameter(iri) => (subject, Formula::TRUE),
            (Expression::FunctionCall(Function::Datatype, literal), Expression::NamedNode(datatype)) => {
                (&literal[0], self.with_datatype(datatype.as_ref(), is_equal))
            }
            (Expression::FunctionCall(Function::Lang, literal), Expression::Literal(tag))
                if tag.datatype() == xsd::STRING =>
            {
                let language = match (tag.value(), is_equal) {
                    ("", _) => self.logic.tagged().signed(!is_equal),
                    (tag, true) => self.logic.test(Test::Language(tag.to_ascii_lowercase().into())),
                    (_, false) => Formula::TRUE,
                };
                (&literal[0], self.logic.and([self.logic.base(Base::Literal), language]))
            }
            (_, Expression::NamedNode(iri)) => (subject, self.logic.is(iri).signed(is_equal)),
            // Text is equal only to the very same term. Other literals are equal if their values are.
            (_, Expression::Literal(text)) if text.datatype() == xsd::STRING || text.language().is_some() => {
                (subject, self.logic.is(text).signed(is_equal))
            }
            (_, Expression::Literal(literal)) if is_equal => (subject, self.logic.base(value_space(literal))),
            _ => (subject, Formula::TRUE),
        };
        self.meets(subject, shape, context).and(passed)
    }

    /// The shape of a term whose `DATATYPE` is, or is not, `datatype`. That function does not ask whether a
    /// literal is well-formed, as a shape does.
    fn with_datatype(&mut self, datatype: NamedNodeRef<'_>, is_equal: bool) -> Formula {
        if !is_equal {
            let other = !self.logic.exact_datatype(datatype);
            return self.logic.and([self.logic.base(Base::Literal), other]);
        }
        let well_formed = self.logic.datatype(datatype);
        let accepts_any_text =
            matches!(datatype, xsd::STRING | xsd::ANY_URI) || !datatype.as_str().starts_with(XSD);
        // Data cannot have an `rdf:langString` without a language, but a constant of the query can be one.
        // To RDF 1.1, `rdf:dirLangString` is a datatype like any other.
        let may_lack_language = datatype == DIR_LANG_STRING
            || datatype == rdf::LANG_STRING && has_untagged_lang_string(self.query);
        if accepts_any_text && !may_lack_language {
            return well_formed;
        }
        let ill_formed = unknown_literal(self.logic);
        self.logic.or([well_formed, ill_formed])
    }

    /// The facts of `high > low`, or of `high >= low`, coming out as `outcome`.
    fn ordering(
        &mut self,
        high: &Expression,
        comparison: Comparison,
        low: &Expression,
        outcome: bool,
        context: &Facts,
    ) -> Facts {
        let mirrored = if comparison.is_strict() { Comparison::Below } else { Comparison::AtMost };
        let high_shape = self.compared_with(low, comparison, outcome);
        let about_high = self.meets(high, high_shape, context);
        let low_shape = self.compared_with(high, mirrored, outcome);
        about_high.and(self.meets(low, low_shape, context))
    }

    /// The shape of a value whose `comparison` with `bound` comes out as `outcome`.
    fn compared_with(&mut self, bound: &Expression, comparison: Comparison, outcome: bool) -> Formula {
        let Expression::Literal(bound) = bound else { return Formula::TRUE };
        if !matches!(Value::of(bound.as_ref()), Value::Number(Number::Integer(_) | Number::Decimal(_))) {
            return self.logic.base(value_space(bound));
        }
        let comparison = if outcome { comparison } else { comparison.opposite() };
        let bound = self.logic.constant(bound);
        let in_range = self.logic.test(Test::Range(comparison, bound));
        // Comparing with a double rounds the bound, and every comparison with NaN is false.
        let in_range_or_double = self.logic.or([in_range, self.logic.base(Base::Double)]);
        self.logic.and([self.logic.base(Base::Number), in_range_or_double])
    }

    /// The facts of EXISTS. Only variables that are sure to be bound are known to be shared with its pattern.
    fn existence(&mut self, context: &Facts, pattern: &GraphPattern) -> Facts {
        let mut shared = Vec::new();
        for (name, &var) in &self.scope.variables {
            if context.always_binds(var) {
                shared.push(name.clone());
            }
        }
        shared.sort();
        // An assignment inside may overwrite a value from outside, and a subquery sees only some of those values.
        walk(&mut pattern.clone(), &mut |part| match part {
            Part::Pattern(GraphPattern::Extend { variable, .. }) => {
                shared.retain(|name| name != variable.as_str())
            }
            Part::Pattern(GraphPattern::Project { .. }) => shared.clear(),
            _ => {}
        });
        self.nested(&shared, |analysis| {
            analysis.scope.is_correlated = true;
            analysis.pattern(pattern)
        })
    }
}

fn has_untagged_lang_string(query: &spargebra::Query) -> bool {
    let mut found = false;
    let is_untagged = |part: TermRef<'_>| matches!(part, TermRef::Literal(literal) if literal.datatype() == rdf::LANG_STRING && literal.language().is_none());
    let mut check = |term: Term| found |= basic_terms(term.as_ref()).any(is_untagged);
    walk(&mut pattern_of(query).clone(), &mut |part| match part {
        Part::Expression(Expression::Literal(literal)) => check(literal.clone().into()),
        Part::Pattern(GraphPattern::Values { bindings, .. }) => {
            for cell in bindings.iter().flatten().flatten() {
                check(cell.clone().into());
            }
        }
        // A path of length zero passes a constant from one of its ends to the other.
        Part::Pattern(GraphPattern::Path { subject, object, .. }) => {
            for end in [subject, object] {
                if let Some(constant) = constant_of(end) {
                    check(constant);
                }
            }
        }
        _ => {}
    });
    found
}

/// The operands that must have values for `expression` to have one, each with the type that it must have.
fn operand_types(expression: &Expression) -> Vec<(&Expression, Base)> {
    match expression {
        Expression::Variable(_) => vec![(expression, Base::Node)],
        Expression::Multiply(a, b) | Expression::Divide(a, b) => vec![(a, Base::Number), (b, Base::Number)],
        Expression::Add(a, b) | Expression::Subtract(a, b) => {
            let is_number = |operand| matches!(literal_value(operand), Some(Value::Number(_)));
            let base = if is_number(a) || is_number(b) { Base::Number } else { Base::Literal };
            vec![(a, base), (b, base)]
        }
        Expression::FunctionCall(function, arguments) => {
            let bases = std::iter::once(signature(function).needs).chain(std::iter::repeat(Base::Node));
            arguments.iter().zip(bases).collect()
        }
        _ => Vec::new(),
    }
}

/// The shape of a literal that programs cannot compute with: it is ill-formed, or of an unknown datatype.
pub fn unknown_literal(logic: &mut Logic) -> Formula {
    let none_known =
        [Base::Text, Base::Number, Base::Bool, Base::Date, Base::DateTime].map(|base| !logic.base(base));
    logic.and(none_known.into_iter().chain([logic.base(Base::Literal)]))
}

/// What a literal must be to equal `literal` or to compare with it.
fn value_space(literal: &Literal) -> Base {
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
