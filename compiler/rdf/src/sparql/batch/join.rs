//! A batch as a join with a table, which has a row for each call: its number and its arguments.
//!
//! To *lift* a pattern is to rewrite it so that it has the solutions of all calls, each with the number of its call.
//! The parameters become variables, the table goes to the innermost place that needs it, and the number joins every
//! projection and grouping on the way out. Each rule below keeps the solutions of each call as they are. A pattern
//! that no rule fits is not lifted, and neither is one that a server would have to match against the whole table.

use oxrdf::{Literal, NamedNode, NamedNodeRef, Term, Variable};
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression, PropertyPathExpression,
};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};

use super::combine::{Arguments, Names, call_number, for_each_node};
use super::kind::TermKind;
use crate::sparql::parameter_index;
use crate::sparql::remote::{parameters_of, substitute};
use crate::sparql::walk::{Part, predicates_of, walk, walk_expression};

const NO_NODE: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:x-lsh:no-node");

/// The SELECT `pattern` for all the calls at once, if it can be lifted.
pub(super) fn joined(
    mut pattern: GraphPattern,
    arguments: &Arguments<'_>,
    names: &Names,
    is_server_fragile: bool,
) -> Option<GraphPattern> {
    // An argument that all calls share is put in as it is, which any place allows.
    let mut is_ambiguous = false;
    substitute(&mut pattern, &mut |parameter| {
        if !arguments.is_shared(parameter) {
            return None;
        }
        let first = arguments.get(0, parameter);
        is_ambiguous |=
            matches!(first, GroundTerm::NamedNode(iri) if parameter_index(iri.as_str()).is_some());
        Some(first.clone())
    });
    if is_ambiguous {
        return None;
    }
    let mut without_values = pattern.clone();
    walk(&mut without_values, &mut |part| {
        if let Part::Pattern(GraphPattern::Values { bindings, .. }) = part {
            bindings.clear();
        }
    });
    Lifting { arguments, names, tabled: parameters_of(&without_values), is_server_fragile }
        .lift(pattern, Needs::Number)
}

/// What the solutions of a lifted pattern must bind.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Needs {
    Number,
    NumberAndArguments,
}

impl Needs {
    /// These needs, and those of an operator that `reads_arguments` or not.
    fn and(self, reads_arguments: bool) -> Self {
        if reads_arguments { Self::NumberAndArguments } else { self }
    }
}

struct Lifting<'a> {
    arguments: &'a Arguments<'a>,
    names: &'a Names,
    /// The parameters that have a column in the table.
    tabled: Vec<usize>,
    is_server_fragile: bool,
}

fn join(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Join { left: left.into(), right: right.into() }
}

fn has_parameters(pattern: &GraphPattern) -> bool {
    !parameters_of(pattern).is_empty()
}

impl Lifting<'_> {
    fn lift(&self, pattern: GraphPattern, needs: Needs) -> Option<GraphPattern> {
        use GraphPattern::*;
        if !has_parameters(&pattern) {
            return self.lift_constant(pattern);
        }
        if is_basic(&pattern) {
            return Some(join(self.table(), self.with_variables(pattern)?));
        }
        Some(match pattern {
            Join { left, right } if !has_parameters(&left) => join(self.lift(*right, needs)?, *left),
            Join { left, right } if !has_parameters(&right) => join(self.lift(*left, needs)?, *right),
            // Each side gets a table of its own, from which a server can begin.
            Join { left, right } => join(self.lift(*left, needs)?, self.lift(*right, Needs::Number)?),
            LeftJoin { left, right, mut expression } => {
                let (right, mut needs) = self.right_side(*right, needs)?;
                if let Some(condition) = &mut expression {
                    needs = needs.and(self.in_expression(condition)?);
                }
                LeftJoin { left: self.lift(*left, needs)?.into(), right: right.into(), expression }
            }
            Minus { left, right } => {
                // MINUS removes nothing unless its sides share a variable, and lifting makes them share one.
                if has_parameters(&right) && !share_a_variable(&left, &right) {
                    return None;
                }
                let (right, needs) = self.right_side(*right, needs)?;
                Minus { left: self.lift(*left, needs)?.into(), right: right.into() }
            }
            Union { left, right } => Union {
                left: self.lift_branch(*left, needs)?.into(),
                right: self.lift_branch(*right, needs)?.into(),
            },
            Filter { mut expr, inner } => {
                let needs = needs.and(self.in_expression(&mut expr)?);
                Filter { expr, inner: self.lift(*inner, needs)?.into() }
            }
            Extend { inner, variable, mut expression } => {
                let needs = needs.and(self.in_expression(&mut expression)?);
                Extend { inner: self.lift(*inner, needs)?.into(), variable, expression }
            }
            OrderBy { inner, expression: mut keys } => {
                let mut needs = needs;
                for OrderExpression::Asc(key) | OrderExpression::Desc(key) in &mut keys {
                    needs = needs.and(self.in_expression(key)?);
                }
                keys.insert(0, OrderExpression::Asc(self.names.call().into()));
                OrderBy { inner: self.lift(*inner, needs)?.into(), expression: keys }
            }
            Project { inner, mut variables } => {
                variables.extend(self.columns(needs));
                Project { inner: self.lift(*inner, needs)?.into(), variables }
            }
            Distinct { inner } | Reduced { inner } => Distinct { inner: self.lift(*inner, needs)?.into() },
            Group { inner, variables, aggregates } => {
                self.lift_group(*inner, variables, aggregates, needs)?
            }
            Values { variables, bindings } => self.lift_values(variables, &bindings, needs)?,
            Bgp { .. } | Path { .. } | Graph { .. } | Slice { .. } | Lateral { .. } | Service { .. } => {
                return None;
            }
        })
    }

    /// In `?s :p ?o FILTER (?o = ${x})` a server can look a constant up, but would pair each triple with each call.
    /// So a pattern without parameters is lifted only if it reads no triples.
    fn lift_constant(&self, pattern: GraphPattern) -> Option<GraphPattern> {
        if pattern == GraphPattern::default() {
            return Some(self.table());
        }
        if !predicates_of(&pattern)?.is_empty() {
            return None;
        }
        Some(join(self.table(), pattern))
    }

    fn lift_branch(&self, branch: GraphPattern, needs: Needs) -> Option<GraphPattern> {
        if has_parameters(&branch) { self.lift(branch, needs) } else { Some(join(self.table(), branch)) }
    }

    /// The right side of an OPTIONAL or a MINUS, such that it matches only the left side's solutions of the same
    /// call, and what those must bind for that.
    fn right_side(&self, right: GraphPattern, needs: Needs) -> Option<(GraphPattern, Needs)> {
        if !has_parameters(&right) {
            Some((right, needs))
        } else if is_basic(&right) {
            Some((self.with_variables(right)?, Needs::NumberAndArguments))
        } else {
            Some((self.lift(right, Needs::Number)?, needs))
        }
    }

    fn lift_group(
        &self,
        inner: GraphPattern,
        mut keys: Vec<Variable>,
        mut aggregates: Vec<(Variable, AggregateExpression)>,
        needs: Needs,
    ) -> Option<GraphPattern> {
        let mut reads_arguments = false;
        for (_, aggregate) in &mut aggregates {
            if let AggregateExpression::FunctionCall { expr, .. } = aggregate {
                reads_arguments |= self.in_expression(expr)?;
            }
        }
        if keys.is_empty() {
            return Some(
                self.one_group_each(self.lift(inner, Needs::Number.and(reads_arguments))?, aggregates),
            );
        }
        keys.extend(self.columns(needs));
        let inner = self.lift(inner, needs.and(reads_arguments))?;
        Some(GraphPattern::Group { inner: inner.into(), variables: keys, aggregates })
    }

    /// Without GROUP BY, a call has a group even if it has no solutions.
    fn one_group_each(
        &self,
        lifted: GraphPattern,
        aggregates: Vec<(Variable, AggregateExpression)>,
    ) -> GraphPattern {
        let renamed = |variable: &Variable, role| {
            Variable::new_unchecked(format!("{}_{role}_{}", self.names.call().as_str(), variable.as_str()))
        };
        let mut partial = Vec::new();
        let mut completions = Vec::new();
        for (result, aggregate) in aggregates {
            let Some(empty) = value_of_empty_group(&aggregate) else {
                partial.push((result, aggregate));
                continue;
            };
            let value = renamed(&result, "value");
            let size = renamed(&result, "size");
            partial.push((value.clone(), aggregate));
            partial.push((size.clone(), AggregateExpression::CountSolutions { distinct: false }));
            let completion = Expression::If(
                Expression::Bound(size).into(),
                Box::new(value.into()),
                Box::new(empty.into()),
            );
            completions.push((result, completion));
        }
        let groups = GraphPattern::Group {
            inner: lifted.into(),
            variables: vec![self.names.call()],
            aggregates: partial,
        };
        let mut pattern =
            GraphPattern::LeftJoin { left: self.table().into(), right: groups.into(), expression: None };
        for (variable, expression) in completions {
            pattern = GraphPattern::Extend { inner: pattern.into(), variable, expression };
        }
        pattern
    }

    /// A VALUES with its rows for each call, unless a column would mix kinds of terms.
    fn lift_values(
        &self,
        mut variables: Vec<Variable>,
        rows: &[Vec<Option<GroundTerm>>],
        needs: Needs,
    ) -> Option<GraphPattern> {
        let mut bindings = Vec::new();
        for call in 0..self.arguments.rows.len() {
            let mut copy = GraphPattern::Values { variables: Vec::new(), bindings: rows.to_vec() };
            substitute(&mut copy, &mut |parameter| Some(self.arguments.get(call, parameter).clone()));
            let GraphPattern::Values { bindings: own_rows, .. } = copy else {
                unreachable!("it is still a VALUES")
            };
            for mut row in own_rows {
                row.extend(self.row(call, needs));
                bindings.push(row);
            }
        }
        let kind =
            |cell: &Option<GroundTerm>| cell.clone().map(|term| TermKind::of(Term::from(term).as_ref()));
        for column in 0..variables.len() {
            if rows.len() > 1 && bindings.iter().any(|row| kind(&row[column]) != kind(&bindings[0][column])) {
                return None;
            }
        }
        variables.extend(self.columns(needs));
        Some(self.values(variables, bindings))
    }

    fn table(&self) -> GraphPattern {
        let needs = Needs::NumberAndArguments;
        let bindings = (0..self.arguments.rows.len()).map(|call| self.row(call, needs)).collect();
        self.values(self.columns(needs), bindings)
    }

    fn values(&self, variables: Vec<Variable>, bindings: Vec<Vec<Option<GroundTerm>>>) -> GraphPattern {
        let values = GraphPattern::Values { variables: variables.clone(), bindings };
        if self.is_server_fragile {
            return values;
        }
        // Unless Oxigraph begins with a VALUES, it goes through all of it for each solution. It hashes a subquery.
        GraphPattern::Project { inner: values.into(), variables }
    }

    fn columns(&self, needs: Needs) -> Vec<Variable> {
        let mut columns = vec![self.names.call()];
        if needs == Needs::NumberAndArguments {
            columns.extend(self.tabled.iter().map(|&parameter| self.names.numbered("argument", parameter)));
        }
        columns
    }

    fn row(&self, call: usize, needs: Needs) -> Vec<Option<GroundTerm>> {
        let mut row = vec![Some(call_number(call).into())];
        if needs == Needs::NumberAndArguments {
            row.extend(
                self.tabled.iter().map(|&parameter| Some(self.arguments.get(call, parameter).clone())),
            );
        }
        row
    }

    /// The variable for `iri`, if that is a parameter.
    fn variable(&self, iri: &NamedNode) -> Option<Variable> {
        Some(self.names.numbered("argument", parameter_index(iri.as_str())?))
    }

    /// `pattern` with variables for its parameters, unless one stands where no variable may.
    fn with_variables(&self, mut pattern: GraphPattern) -> Option<GraphPattern> {
        walk(&mut pattern, &mut |part| {
            let Part::Pattern(pattern) = part else { return };
            if let GraphPattern::Bgp { patterns } = pattern {
                for triple in patterns {
                    self.in_triple(triple);
                }
            }
            for_each_node(pattern, &mut |node| {
                if let TermPattern::NamedNode(iri) = node
                    && let Some(variable) = self.variable(iri)
                {
                    *node = variable.into();
                }
            });
        });
        if has_parameters(&pattern) { None } else { Some(pattern) }
    }

    /// Deals with the places of `triple` at which no literal may stand.
    fn in_triple(&self, triple: &mut TriplePattern) {
        // Virtuoso may find a triple whose subject is a literal. All calls agree in whether an argument is one.
        if let TermPattern::NamedNode(iri) = &mut triple.subject
            && let Some(parameter) = parameter_index(iri.as_str())
            && matches!(self.arguments.get(0, parameter), GroundTerm::Literal(_))
        {
            *iri = NO_NODE.into_owned();
        }
        if let NamedNodePattern::NamedNode(iri) = &triple.predicate
            && let Some(variable) = self.variable(iri)
        {
            triple.predicate = variable.into();
        }
    }

    /// Puts variables for the parameters of `expression`, and tells whether it had any.
    fn in_expression(&self, expression: &mut Expression) -> Option<bool> {
        let mut had_parameters = false;
        let mut is_liftable = true;
        // The parts come innermost first, so the EXISTS are judged in a pass of their own.
        walk_expression(expression, &mut |part| {
            if let Part::Expression(Expression::Exists(pattern)) = part {
                is_liftable &= !has_parameters(pattern) || is_plain_test(pattern);
            }
        });
        walk_expression(expression, &mut |part| match part {
            Part::Expression(Expression::Exists(pattern)) if has_parameters(pattern) => {
                had_parameters = true;
                match self.with_variables(std::mem::take(pattern)) {
                    Some(lifted) => **pattern = lifted,
                    None => is_liftable = false,
                }
            }
            Part::Expression(expression) => {
                if let Expression::NamedNode(iri) = expression
                    && let Some(variable) = self.variable(iri)
                {
                    had_parameters = true;
                    *expression = variable.into();
                }
            }
            Part::Pattern(_) => {}
        });
        if is_liftable { Some(had_parameters) } else { None }
    }
}

/// Whether `pattern` has only triples and paths, such that putting a term for a variable is the same as a join.
fn is_basic(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Bgp { .. } => true,
        // A path of no steps leads from any constant to itself, but from a variable only if its term is in the graph.
        GraphPattern::Path { path, .. } => !may_be_empty(path) || !has_parameters(pattern),
        GraphPattern::Join { left, right } => is_basic(left) && is_basic(right),
        GraphPattern::Graph { inner, .. } => is_basic(inner),
        _ => false,
    }
}

/// Whether servers agree that, within EXISTS, all of `pattern` sees the variables from outside.
fn is_plain_test(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Filter { inner, .. } => is_basic(inner),
        GraphPattern::Union { left, right } => is_basic(left) && is_basic(right),
        _ => is_basic(pattern),
    }
}

fn may_be_empty(path: &PropertyPathExpression) -> bool {
    use PropertyPathExpression::*;
    match path {
        NamedNode(_) | NegatedPropertySet(_) => false,
        ZeroOrMore(_) | ZeroOrOne(_) => true,
        Reverse(inner) | OneOrMore(inner) => may_be_empty(inner),
        Sequence(first, second) => may_be_empty(first) && may_be_empty(second),
        Alternative(first, second) => may_be_empty(first) || may_be_empty(second),
    }
}

fn share_a_variable(left: &GraphPattern, right: &GraphPattern) -> bool {
    let of_left = always_bound(left);
    always_bound(right).iter().any(|variable| of_left.contains(variable))
}

/// Some of the variables that every solution of `pattern` binds.
fn always_bound(pattern: &GraphPattern) -> Vec<Variable> {
    use GraphPattern::*;
    let mut variables = Vec::new();
    match pattern {
        Bgp { .. } | Path { .. } => pattern.on_in_scope_variable(|variable| variables.push(variable.clone())),
        Join { left, right } => variables = [always_bound(left), always_bound(right)].concat(),
        LeftJoin { left: inner, .. }
        | Minus { left: inner, .. }
        | Filter { inner, .. }
        | Extend { inner, .. } => {
            variables = always_bound(inner);
        }
        _ => {}
    }
    variables
}

/// `None` if the aggregate then has no value.
fn value_of_empty_group(aggregate: &AggregateExpression) -> Option<Literal> {
    use AggregateFunction::*;
    match aggregate {
        AggregateExpression::CountSolutions { .. } => Some(0.into()),
        AggregateExpression::FunctionCall { name: Count | Sum | Avg, .. } => Some(0.into()),
        AggregateExpression::FunctionCall { name: GroupConcat { .. }, .. } => Some("".into()),
        AggregateExpression::FunctionCall { name: Min | Max | Sample | Custom(_), .. } => None,
    }
}
