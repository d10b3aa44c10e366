//! Shapes for examples. The type of a column says less than its filters do, so a node of that type may be one that
//! no row can have. Here each filter is replaced by a shape that is enough to pass it, or by `FALSE` if there is none.

use std::sync::Arc;

use lsh_rdf::sparql::walk::{Part, pattern_of, walk};
use lsh_rdf::vocab::{XSD, xsd};
use lsh_regex::Pattern;
use lsh_shacl::logic::{Comparison, Test};
use lsh_shacl::{Formula, Logic, Theory};
use oxrdf::{Literal, NamedNode, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

use crate::Query;
use crate::analysis::Analysis;
use crate::describe::necessary_shape;
use crate::facts::Facts;

/// For each column of `query`, a shape within its type whose nodes also pass the filters.
pub fn example_shapes(
    query: &Query,
    arguments: &[Formula],
    logic: &mut Logic,
    theory: &Theory,
) -> Vec<Formula> {
    let algebra = &query.template.query;
    let mut analysis = Analysis::new(logic, theory, arguments, algebra);
    analysis.is_for_example = true;
    let facts = analysis.pattern(pattern_of(algebra));
    let mut shapes = Vec::new();
    for variable in &query.template.columns {
        let var = analysis.variable(variable.as_str());
        shapes.push(necessary_shape(&facts, var, analysis.logic));
    }
    shapes
}

impl Analysis<'_> {
    /// Facts that make a solution of `context` pass `condition`, if the analysis is for an example.
    pub fn example_facts(&mut self, condition: &Expression, context: &Facts) -> Facts {
        if self.is_for_example { self.enough_for(condition, true, context) } else { Facts::default() }
    }

    fn enough_for(&mut self, condition: &Expression, outcome: bool, context: &Facts) -> Facts {
        match condition {
            Expression::Not(inner) => self.enough_for(inner, !outcome, context),
            Expression::And(first, second) | Expression::Or(first, second) => {
                let first = self.enough_for(first, outcome, context);
                let second = self.enough_for(second, outcome, context);
                if matches!(condition, Expression::And(..)) == outcome {
                    return first.and(second);
                }
                // A description leaves out a choice between facts about different variables.
                if first.vars() == second.vars() { Facts::either([first, second]) } else { first }
            }
            Expression::In(subject, options) => {
                let mut cases = Vec::new();
                for option in options {
                    let equality = Expression::Equal(subject.clone(), option.clone().into());
                    cases.push(self.enough_for(&equality, outcome, context));
                }
                if outcome {
                    Facts::either(cases)
                } else {
                    cases.into_iter().fold(Facts::default(), Facts::and)
                }
            }
            Expression::Bound(_) | Expression::Exists(_) => self.when(condition, outcome, context),
            _ => {
                let variables = variables_in(condition);
                // Nothing ties a computed value to the triples that an example shows.
                let vars = if variables.iter().any(|variable| self.is_computed(variable)) {
                    context.vars()
                } else {
                    variables.iter().map(|variable| self.variable(variable.as_str())).collect()
                };
                let shape = if vars.len() == 1 { self.passing(condition, outcome) } else { None };
                let mut facts = self.when(condition, outcome, context);
                for var in vars {
                    facts = facts.and(Facts::is(var, shape.unwrap_or(Formula::FALSE)));
                }
                facts
            }
        }
    }

    fn is_computed(&self, variable: &Variable) -> bool {
        let mut is_computed = false;
        walk(&mut pattern_of(self.query).clone(), &mut |part| match part {
            Part::Pattern(GraphPattern::Extend { variable: assigned, .. }) => {
                is_computed |= assigned == variable
            }
            Part::Pattern(GraphPattern::Group { aggregates, .. }) => {
                is_computed |= aggregates.iter().any(|(result, _)| result == variable)
            }
            _ => {}
        });
        is_computed
    }

    /// What the one variable of `condition` must meet for `outcome`, beyond what its type says of that outcome.
    fn passing(&mut self, condition: &Expression, outcome: bool) -> Option<Formula> {
        match condition {
            Expression::Equal(a, b) | Expression::SameTerm(a, b) => {
                self.equalling(a, b, outcome).or_else(|| self.equalling(b, a, outcome))
            }
            Expression::Greater(high, low) | Expression::Less(low, high) => {
                self.ordered(high, low, [Comparison::Above, Comparison::Below], outcome)
            }
            Expression::GreaterOrEqual(high, low) | Expression::LessOrEqual(low, high) => {
                self.ordered(high, low, [Comparison::AtLeast, Comparison::AtMost], outcome)
            }
            Expression::FunctionCall(function, arguments) => match (function, &arguments[..]) {
                (
                    Function::IsIri | Function::IsBlank | Function::IsLiteral | Function::IsNumeric,
                    [Expression::Variable(_)],
                ) => Some(Formula::TRUE),
                (Function::LangMatches, [tag, Expression::Literal(_)]) if is_call(tag, &Function::Lang) => {
                    Some(Formula::TRUE)
                }
                (Function::Regex, [text, Expression::Literal(source)]) => {
                    self.matching(text, source.value(), "", outcome)
                }
                (Function::Regex, [text, Expression::Literal(source), Expression::Literal(flags)]) => {
                    self.matching(text, source.value(), flags.value(), outcome)
                }
                (Function::Contains, [text, Expression::Literal(part)]) => {
                    self.matching(text, part.value(), "q", outcome)
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn equalling(&mut self, subject: &Expression, other: &Expression, is_equal: bool) -> Option<Formula> {
        match (subject, other) {
            (_, Expression::NamedNode(iri)) if self.is_parameter(iri) => None,
            (Expression::Variable(_), Expression::NamedNode(_)) => Some(Formula::TRUE),
            (Expression::Variable(_), Expression::Literal(literal)) if is_equal => {
                Some(self.logic.is(literal))
            }
            (Expression::Variable(_), Expression::Literal(literal)) => {
                let sides = [Comparison::Above, Comparison::Below].map(|side| self.bounded_by(side, literal));
                Some(self.logic.or(sides))
            }
            (_, Expression::NamedNode(datatype)) if is_call(subject, &Function::Datatype) => {
                Some(if is_equal { self.of_datatype(datatype) } else { Formula::TRUE })
            }
            (_, Expression::Literal(tag)) if is_call(subject, &Function::Lang) => {
                let language = self.logic.test(Test::Language(tag.value().to_ascii_lowercase().into()));
                Some(if is_equal || tag.value().is_empty() { Formula::TRUE } else { !language })
            }
            _ => None,
        }
    }

    /// The well-formed literals of `datatype`, and one that stands for the others.
    fn of_datatype(&mut self, datatype: &NamedNode) -> Formula {
        let mut options = vec![self.logic.datatype(datatype.as_ref())];
        if datatype.as_str().starts_with(XSD) && *datatype != xsd::STRING {
            options.push(self.logic.is(&Literal::new_typed_literal("abc", datatype.clone())));
        }
        self.logic.or(options)
    }

    /// The shape for comparing `high` with `low`, one of which is a constant. `comparisons` say how each of the two
    /// stands to the other.
    fn ordered(
        &mut self,
        high: &Expression,
        low: &Expression,
        comparisons: [Comparison; 2],
        outcome: bool,
    ) -> Option<Formula> {
        let (comparison, bound) = match (high, low) {
            (Expression::Variable(_), Expression::Literal(bound)) => (comparisons[0], bound),
            (Expression::Literal(bound), Expression::Variable(_)) => (comparisons[1], bound),
            _ => return None,
        };
        Some(self.bounded_by(if outcome { comparison } else { comparison.opposite() }, bound))
    }

    fn bounded_by(&mut self, comparison: Comparison, bound: &Literal) -> Formula {
        let bound = self.logic.constant(bound);
        self.logic.test(Test::Range(comparison, bound))
    }

    fn matching(&mut self, text: &Expression, source: &str, flags: &str, outcome: bool) -> Option<Formula> {
        if !matches!(text, Expression::Variable(_)) && !is_call(text, &Function::Str) {
            return None;
        }
        let pattern = Pattern::parse(source, flags).ok()?;
        let has_text = self.logic.test(Test::MinLength(0));
        let matches = self.logic.test(Test::Pattern(Arc::new(pattern)));
        Some(self.logic.and([has_text, matches.signed(outcome)]))
    }
}

/// Whether `expression` applies `function` to a variable.
fn is_call(expression: &Expression, function: &Function) -> bool {
    matches!(expression, Expression::FunctionCall(called, arguments)
        if called == function && matches!(arguments[..], [Expression::Variable(_)]))
}

fn variables_in(expression: &Expression) -> Vec<Variable> {
    let mut variables = Vec::new();
    walk(&mut GraphPattern::Filter { expr: expression.clone(), inner: Box::default() }, &mut |part| {
        if let Part::Expression(Expression::Variable(variable)) = part
            && !variables.contains(variable)
        {
            variables.push(variable.clone());
        }
    });
    variables
}
