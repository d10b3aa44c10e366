//! Rules run until they add nothing. One that makes blank nodes, or calls a function like `UUID()`, would add
//! something each time, so it fires only once for each solution.

use lsh_rdf::sparql::walk::{Part, pattern_of, walk};
use lsh_rdf::sparql::{PatternView, Template, basic_patterns, is_cast};
use lsh_shacl::{Logic, TripleRule};
use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};

#[derive(Clone, Debug)]
pub(crate) enum Repetition {
    /// Firing again for a solution gives the same triples.
    Harmless,
    /// The rule fires once for each focus node, and each combination of values in these columns of its query.
    OnceFor(Vec<usize>),
}

impl Repetition {
    pub fn of_triple_rule(rule: &TripleRule, logic: &Logic) -> Self {
        if rule.expressions().iter().any(|expression| expression.is_volatile(logic)) {
            Repetition::OnceFor(Vec::new())
        } else {
            Repetition::Harmless
        }
    }

    /// Solutions are told apart by the variables of the template. For one whose value differs from run to run, the
    /// variables that it is computed from stand in, and `template` gets columns for them.
    ///
    /// `may_call_volatile` says that a function of the shapes graph may give another value each time.
    pub fn of_query(template: &mut Template, may_call_volatile: bool) -> Self {
        let Query::Construct { template: triples, .. } = &template.query else {
            unreachable!("every rule is a CONSTRUCT")
        };
        let mut terms = triples.iter().flat_map(basic_patterns);
        let has_blank_nodes = terms.any(|term| matches!(PatternView::of(&term), PatternView::BlankNode(_)));

        let mut volatile: Vec<Variable> = Vec::new();
        let mut inputs = Vec::new();
        // An assignment is visited after those that it can read.
        walk(&mut pattern_of(&template.query).clone(), &mut |part| {
            let Part::Pattern(GraphPattern::Extend { variable, expression, .. }) = part else { return };
            let uses = Uses::of(expression, may_call_volatile);
            if uses.has_volatile_call || uses.variables.iter().any(|used| volatile.contains(used)) {
                volatile.push(variable.clone());
                inputs.extend(uses.variables);
            }
        });
        let is_volatile = template.columns.iter().any(|column| volatile.contains(column));
        if !is_volatile && !has_blank_nodes {
            return Repetition::Harmless;
        }
        for input in inputs {
            if is_volatile && !template.columns.contains(&input) {
                template.columns.push(input);
            }
        }
        let columns = 0..template.columns.len();
        Repetition::OnceFor(columns.filter(|&column| !volatile.contains(&template.columns[column])).collect())
    }
}

/// What an expression mentions.
#[derive(Default)]
struct Uses {
    variables: Vec<Variable>,
    has_volatile_call: bool,
}

impl Uses {
    fn of(expression: &Expression, may_call_volatile: bool) -> Self {
        let mut uses = Self::default();
        let nothing = GraphPattern::Bgp { patterns: Vec::new() };
        walk(&mut GraphPattern::Filter { expr: expression.clone(), inner: nothing.into() }, &mut |part| {
            match part {
                Part::Expression(Expression::Variable(variable)) => uses.variables.push(variable.clone()),
                Part::Expression(Expression::FunctionCall(function, _)) => {
                    uses.has_volatile_call |= match function {
                        Function::Rand
                        | Function::Now
                        | Function::Uuid
                        | Function::StrUuid
                        | Function::BNode => true,
                        Function::Custom(name) => may_call_volatile && !is_cast(name.as_ref()),
                        _ => false,
                    };
                }
                _ => {}
            }
        });
        uses
    }
}
