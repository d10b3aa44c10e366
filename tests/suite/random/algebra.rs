//! SPARQL's algebra as the standard defines it: each operand is evaluated on its own, and joins are nested loops.
//!
//! It shares only the functions on terms with the engine. As in Jena, `EXISTS` joins each leaf of its pattern with the
//! solution at hand, and a subquery sees only what it projects of that solution.

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use lsh_rdf::sparql::walk::pattern_of;
use lsh_rdf::sparql::{constant_of, evaluate_closed, parameter_index, parameter_iri, positions};
use lsh_rdf::xsd::{Number, Value};
use lsh_rdf::{ActiveGraph, Graph, TermId, term_order, triple_parts};
use oxrdf::{Literal, NamedNode, Term, TermRef, Variable};
use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression,
    PropertyPathExpression,
};
use spargebra::term::{NamedNodePattern, TermPattern};

/// A join with more pairs than this is given up.
const MAX_PAIRS: usize = 20_000;

/// The terms of variables (`?x`) and of blank nodes (`_:b`), by name.
type Solution = BTreeMap<String, TermId>;
type Triples = BTreeSet<[TermId; 3]>;
type Pairs = BTreeSet<(TermId, TermId)>;

pub struct Evaluation {
    pub rows: Vec<Vec<Option<TermId>>>,
    /// Whether the standard allows other rows too, as it does for `SAMPLE`.
    pub is_open: bool,
}

/// `None` if there are too many solutions on the way.
pub fn evaluate(
    query: &Query,
    columns: &[Variable],
    graph: &dyn Graph,
    arguments: &[TermId],
) -> Option<Evaluation> {
    let triples = |scope| graph.quads([None; 3], scope).map(|quad| quad.expect("a quad"));
    let mut default: Triples = triples(ActiveGraph::Union).map(|(triple, _)| triple).collect();
    let mut named: BTreeMap<TermId, Triples> = BTreeMap::new();
    for (triple, name) in triples(ActiveGraph::EachNamed) {
        named.entry(name.expect("a name")).or_default().insert(triple);
    }
    if let Some(dataset) = query.dataset() {
        let with_content = |name: &NamedNode| {
            let id = graph.id(name.into());
            (id, named.get(&id).cloned().unwrap_or_default())
        };
        default = dataset.default.iter().flat_map(|name| with_content(name).1).collect();
        named = dataset.named.iter().flatten().map(with_content).collect();
    }
    let evaluator =
        Evaluator { graph, arguments, named, is_open: Cell::new(false), is_too_large: Cell::new(false) };
    let solutions =
        evaluator.pattern(pattern_of(query), Context { active: &default, outer: &Solution::new() });
    if evaluator.is_too_large.get() {
        return None;
    }
    let row = |solution: &Solution| {
        columns.iter().map(|column| solution.get(&column.to_string()).copied()).collect()
    };
    Some(Evaluation { rows: solutions.iter().map(row).collect(), is_open: evaluator.is_open.get() })
}

struct Evaluator<'a> {
    graph: &'a dyn Graph,
    arguments: &'a [TermId],
    named: BTreeMap<TermId, Triples>,
    is_open: Cell<bool>,
    is_too_large: Cell<bool>,
}

#[derive(Clone, Copy)]
struct Context<'a> {
    active: &'a Triples,
    /// The solution that an enclosing `EXISTS` tests.
    outer: &'a Solution,
}

fn merge(left: &Solution, right: &Solution) -> Option<Solution> {
    let mut merged = left.clone();
    for (name, term) in right {
        if merged.entry(name.clone()).or_insert(*term) != term {
            return None;
        }
    }
    Some(merged)
}

fn restrict(solution: &Solution, variables: &[Variable]) -> Solution {
    let mut restricted = solution.clone();
    restricted.retain(|name, _| variables.iter().any(|variable| variable.to_string() == *name));
    restricted
}

fn distinct<T: Ord + Clone>(mut items: Vec<T>) -> Vec<T> {
    let mut seen = BTreeSet::new();
    items.retain(|item| seen.insert(item.clone()));
    items
}

fn in_scope(pattern: &GraphPattern) -> Vec<Variable> {
    let mut variables = Vec::new();
    pattern.on_in_scope_variable(|variable| variables.push(variable.clone()));
    variables
}

impl Evaluator<'_> {
    fn constant(&self, term: TermRef<'_>) -> TermId {
        match term {
            TermRef::NamedNode(iri) if let Some(index) = parameter_index(iri.as_str()) => {
                self.arguments[index]
            }
            _ => self.graph.id(term),
        }
    }

    /// The term that a position of a pattern is fixed to, by being a constant or by `outer`.
    fn fixed(&self, term: &TermPattern, outer: &Solution) -> Option<TermId> {
        match term {
            TermPattern::Triple(_) => Some(self.constant(constant_of(term)?.as_ref())),
            TermPattern::NamedNode(iri) => Some(self.constant(iri.into())),
            TermPattern::Literal(literal) => Some(self.constant(literal.into())),
            _ => outer.get(&term.to_string()).copied(),
        }
    }

    fn unify(&self, patterns: &[TermPattern], terms: &[TermId], outer: &Solution) -> Option<Solution> {
        let mut solution = outer.clone();
        for (pattern, &term) in patterns.iter().zip(terms) {
            if let TermPattern::Triple(inner) = pattern {
                let TermRef::Triple(triple) = self.graph.term(term) else { return None };
                let parts = triple_parts(triple).map(|part| self.graph.id(part));
                solution = self.unify(&positions(inner), &parts, &solution)?;
                continue;
            }
            match self.fixed(pattern, &solution) {
                Some(fixed) if fixed != term => return None,
                Some(_) => {}
                None => _ = solution.insert(pattern.to_string(), term),
            }
        }
        Some(solution)
    }

    fn join(&self, left: &[Solution], right: &[Solution]) -> Vec<Solution> {
        if left.len() * right.len() > MAX_PAIRS {
            self.is_too_large.set(true);
            return Vec::new();
        }
        left.iter().flat_map(|left| right.iter().filter_map(|right| merge(left, right))).collect()
    }

    fn pattern(&self, pattern: &GraphPattern, context: Context<'_>) -> Vec<Solution> {
        if self.is_too_large.get() {
            return Vec::new();
        }
        let outer = std::slice::from_ref(context.outer);
        let evaluate = |pattern: &GraphPattern| self.pattern(pattern, context);
        match pattern {
            GraphPattern::Bgp { patterns } => {
                let mut solutions = outer.to_vec();
                for triple in patterns {
                    let positions = positions(triple);
                    let matches =
                        context.active.iter().filter_map(|it| self.unify(&positions, it, context.outer));
                    solutions = self.join(&solutions, &matches.collect::<Vec<_>>());
                }
                solutions
            }
            GraphPattern::Path { subject, path, object } => self.path(subject, path, object, context),
            GraphPattern::Values { variables, bindings } => {
                let mut rows = Vec::new();
                for binding in bindings {
                    let mut row = Solution::new();
                    for (variable, term) in variables.iter().zip(binding) {
                        if let Some(term) = term {
                            row.insert(
                                variable.to_string(),
                                self.constant(Term::from(term.clone()).as_ref()),
                            );
                        }
                    }
                    rows.push(row);
                }
                self.join(&rows, outer)
            }
            GraphPattern::Join { left, right } => self.join(&evaluate(left), &evaluate(right)),
            GraphPattern::Union { left, right } => [evaluate(left), evaluate(right)].concat(),
            GraphPattern::Lateral { left, right } => evaluate(left)
                .iter()
                .flat_map(|outer| self.pattern(right, Context { outer, ..context }))
                .collect(),
            GraphPattern::LeftJoin { left, right, expression } => {
                let right = evaluate(right);
                let mut solutions = Vec::new();
                for left in evaluate(left) {
                    let mut matches = self.join(std::slice::from_ref(&left), &right);
                    if let Some(condition) = expression {
                        matches.retain(|solution| self.holds(condition, solution, context));
                    }
                    solutions.extend(if matches.is_empty() { vec![left] } else { matches });
                }
                solutions
            }
            GraphPattern::Minus { left, right } => {
                let mut shared = in_scope(left);
                shared.retain(|variable| in_scope(right).contains(variable));
                let subtracted = evaluate(right);
                let removes = |left: &Solution, right: &Solution| {
                    restrict(left, &shared).keys().any(|name| right.contains_key(name))
                        && merge(left, right).is_some()
                };
                let mut solutions = evaluate(left);
                solutions.retain(|left| !subtracted.iter().any(|right| removes(left, right)));
                solutions
            }
            GraphPattern::Filter { expr, inner } => {
                let mut solutions = evaluate(inner);
                solutions.retain(|solution| self.holds(expr, solution, context));
                solutions
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let extend = |solution: Solution| match self.value(expression, &solution, context) {
                    Some(value) => merge(&solution, &Solution::from([(variable.to_string(), value)])),
                    None => Some(solution),
                };
                evaluate(inner).into_iter().filter_map(extend).collect()
            }
            GraphPattern::Graph { name, inner } => self.in_graphs(name, inner, context),
            GraphPattern::Project { inner, variables } => {
                let solutions =
                    self.pattern(inner, Context { outer: &restrict(context.outer, variables), ..context });
                let projected: Vec<_> =
                    solutions.iter().map(|solution| restrict(solution, variables)).collect();
                self.join(&projected, outer)
            }
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => distinct(evaluate(inner)),
            GraphPattern::Slice { inner, start, length } => {
                evaluate(inner).into_iter().skip(*start).take(length.unwrap_or(usize::MAX)).collect()
            }
            GraphPattern::OrderBy { inner, expression } => self.order(evaluate(inner), expression, context),
            GraphPattern::Group { inner, variables, aggregates } => {
                self.join(&self.group(evaluate(inner), variables, aggregates, context), outer)
            }
            GraphPattern::Service { .. } => panic!("no query of the tests has a SERVICE"),
        }
    }

    fn in_graphs(
        &self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
        context: Context<'_>,
    ) -> Vec<Solution> {
        let mut solutions = Vec::new();
        for (&id, active) in &self.named {
            if let Some(naming) = self.unify(&[name.clone().into()], &[id], context.outer) {
                solutions.extend(self.join(&self.pattern(inner, Context { active, ..context }), &[naming]));
            }
        }
        solutions
    }

    fn path(
        &self,
        subject: &TermPattern,
        path: &PropertyPathExpression,
        object: &TermPattern,
        context: Context<'_>,
    ) -> Vec<Solution> {
        let ends = [subject.clone(), object.clone()];
        let unify = |(start, end): (TermId, TermId)| self.unify(&ends, &[start, end], context.outer);
        match path {
            PropertyPathExpression::Reverse(inner) => self.path(object, inner, subject, context),
            PropertyPathExpression::Alternative(first, second) => {
                [self.path(subject, first, object, context), self.path(subject, second, object, context)]
                    .concat()
            }
            PropertyPathExpression::Sequence(first, second) => {
                let middle = TermPattern::from(oxrdf::BlankNode::default());
                self.join(
                    &self.path(subject, first, &middle, context),
                    &self.path(&middle, second, object, context),
                )
            }
            PropertyPathExpression::NamedNode(_) | PropertyPathExpression::NegatedPropertySet(_) => {
                self.edges(path, context.active).into_iter().filter_map(unify).collect()
            }
            _ => {
                let mut nodes: BTreeSet<TermId> =
                    context.active.iter().flat_map(|&[s, _, o]| [s, o]).collect();
                nodes.extend(ends.iter().filter_map(|end| self.fixed(end, context.outer)));
                self.relation(path, &nodes, context.active).into_iter().filter_map(unify).collect()
            }
        }
    }

    fn edges(&self, step: &PropertyPathExpression, triples: &Triples) -> Vec<(TermId, TermId)> {
        let follows = |predicate: TermId| match step {
            PropertyPathExpression::NamedNode(iri) => self.constant(iri.into()) == predicate,
            PropertyPathExpression::NegatedPropertySet(iris) => {
                iris.iter().all(|iri| self.constant(iri.into()) != predicate)
            }
            _ => panic!("{step} is no single step"),
        };
        triples.iter().filter(|triple| follows(triple[1])).map(|&[s, _, o]| (s, o)).collect()
    }

    fn relation(&self, path: &PropertyPathExpression, nodes: &BTreeSet<TermId>, triples: &Triples) -> Pairs {
        let of = |inner: &PropertyPathExpression| self.relation(inner, nodes, triples);
        let identity: Pairs = nodes.iter().map(|&node| (node, node)).collect();
        match path {
            PropertyPathExpression::Reverse(inner) => of(inner).into_iter().map(|(a, b)| (b, a)).collect(),
            PropertyPathExpression::Sequence(first, second) => compose(&of(first), &of(second)),
            PropertyPathExpression::Alternative(first, second) => &of(first) | &of(second),
            PropertyPathExpression::ZeroOrOne(inner) => &of(inner) | &identity,
            PropertyPathExpression::OneOrMore(inner) => transitive_closure(of(inner)),
            PropertyPathExpression::ZeroOrMore(inner) => &transitive_closure(of(inner)) | &identity,
            _ => self.edges(path, triples).into_iter().collect(),
        }
    }

    fn order(
        &self,
        solutions: Vec<Solution>,
        keys: &[OrderExpression],
        context: Context<'_>,
    ) -> Vec<Solution> {
        let mut keyed = Vec::new();
        for solution in solutions {
            let value = |(OrderExpression::Asc(key) | OrderExpression::Desc(key)): &OrderExpression| {
                self.value(key, &solution, context)
            };
            keyed.push((keys.iter().map(value).collect::<Vec<_>>(), solution));
        }
        keyed.sort_by(|(left, _), (right, _)| {
            let mut ordering = Ordering::Equal;
            for (position, key) in keys.iter().enumerate() {
                let ascending = self.compare(left[position], right[position]);
                let is_descending = matches!(key, OrderExpression::Desc(_));
                ordering = ordering.then(if is_descending { ascending.reverse() } else { ascending });
            }
            ordering
        });
        keyed.into_iter().map(|(_, solution)| solution).collect()
    }

    fn compare(&self, left: Option<TermId>, right: Option<TermId>) -> Ordering {
        let (Some(left), Some(right)) = (left, right) else { return left.is_some().cmp(&right.is_some()) };
        let [left, right] = [left, right].map(|id| self.graph.term(id));
        if let (TermRef::Triple(left), TermRef::Triple(right)) = (left, right)
            && left.subject == right.subject
            && left.predicate == right.predicate
        {
            let [left, right] = [left, right].map(|triple| self.graph.id(triple.object.as_ref()));
            return self.compare(Some(left), Some(right));
        }
        let value = Value::of_term(left);
        let has_spellings = !matches!(value, Value::String(_) | Value::Tagged(_) | Value::Other);
        if has_spellings && value.total_cmp(&Value::of_term(right)).is_eq() {
            return Ordering::Equal;
        }
        term_order(left, right)
    }

    fn group(
        &self,
        solutions: Vec<Solution>,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
        context: Context<'_>,
    ) -> Vec<Solution> {
        let mut groups: BTreeMap<Solution, Vec<Solution>> = BTreeMap::new();
        if keys.is_empty() {
            groups.insert(Solution::new(), Vec::new());
        }
        for mut solution in solutions {
            solution.retain(|name, _| name.starts_with('?'));
            groups.entry(restrict(&solution, keys)).or_default().push(solution);
        }
        let mut results = Vec::new();
        for (mut result, members) in groups {
            for (variable, aggregate) in aggregates {
                if let Some(value) = self.aggregate(aggregate, &members, context) {
                    result.insert(variable.to_string(), self.graph.id(value.as_ref()));
                }
            }
            results.push(result);
        }
        results
    }

    fn aggregate(
        &self,
        aggregate: &AggregateExpression,
        members: &[Solution],
        context: Context<'_>,
    ) -> Option<Term> {
        let count = |number: usize| Term::from(Literal::from(number as i64));
        let (function, values) = match aggregate {
            AggregateExpression::CountSolutions { distinct: false } => return Some(count(members.len())),
            AggregateExpression::CountSolutions { .. } => {
                return Some(count(distinct(members.to_vec()).len()));
            }
            AggregateExpression::FunctionCall { name, expr, distinct: is_distinct } => {
                let values = members.iter().map(|member| self.value(expr, member, context)).collect();
                (name, if *is_distinct { distinct(values) } else { values })
            }
        };
        let terms: Vec<Term> = values.iter().flatten().map(|&id| self.graph.term(id).into_owned()).collect();
        let is_inexact = |term: &Term| {
            matches!(Value::of_term(term.as_ref()), Value::Number(Number::Float(_) | Number::Double(_)))
        };
        let depends_on_order = match function {
            AggregateFunction::Sum | AggregateFunction::Avg => {
                terms.len() > 2 && terms.iter().any(is_inexact)
            }
            AggregateFunction::Sample | AggregateFunction::GroupConcat { .. } => {
                terms.iter().any(|term| *term != terms[0])
            }
            _ => false,
        };
        self.is_open.set(self.is_open.get() || depends_on_order);
        let by_order = |left: &Term, right: &Term| term_order(left.as_ref(), right.as_ref());
        match function {
            AggregateFunction::Count => Some(count(terms.len())),
            AggregateFunction::Sample => terms.into_iter().next(),
            _ if terms.len() < values.len() => None,
            AggregateFunction::Min => terms.into_iter().min_by(by_order),
            AggregateFunction::Max => terms.into_iter().max_by(by_order),
            AggregateFunction::Avg if !terms.is_empty() => {
                let number = count(terms.len());
                apply(Expression::Divide, sum(terms)?, number)
            }
            AggregateFunction::Sum | AggregateFunction::Avg => sum(terms),
            AggregateFunction::GroupConcat { separator } => {
                let mut texts = Vec::new();
                for term in &terms {
                    texts.push(match term {
                        Term::NamedNode(iri) => iri.as_str().to_owned(),
                        Term::Literal(literal) => literal.value().to_owned(),
                        other => other.to_string(),
                    });
                }
                Some(Literal::from(texts.join(separator.as_deref().unwrap_or(" "))).into())
            }
            AggregateFunction::Custom(_) => panic!("no query of the tests has a custom aggregate"),
        }
    }

    fn holds(&self, condition: &Expression, solution: &Solution, context: Context<'_>) -> bool {
        let truth = Expression::Not(Expression::Not(condition.clone().into()).into());
        self.value(&truth, solution, context) == Some(self.graph.id(Literal::from(true).as_ref().into()))
    }

    fn value(&self, expression: &Expression, solution: &Solution, context: Context<'_>) -> Option<TermId> {
        let mut terms = Vec::new();
        let mut closed = expression.clone();
        self.close(&mut closed, Context { outer: solution, ..context }, &mut terms);
        Some(self.graph.id(evaluate_closed(&closed, &terms).expect("no limit is passed")?.as_ref()))
    }

    /// Replaces what `expression` reads from the solution `context.outer` by parameters, whose terms go to `terms`.
    fn close(&self, expression: &mut Expression, context: Context<'_>, terms: &mut Vec<Term>) {
        let boolean = |value: bool| Some(self.graph.id(Literal::from(value).as_ref().into()));
        let leaf = match expression {
            Expression::NamedNode(iri) => Some(self.constant(iri.as_ref().into())),
            Expression::Literal(literal) => Some(self.constant(literal.as_ref().into())),
            Expression::Variable(variable) => context.outer.get(&variable.to_string()).copied(),
            Expression::Bound(variable) => boolean(context.outer.contains_key(&variable.to_string())),
            Expression::Exists(pattern) => boolean(!self.pattern(pattern, context).is_empty()),
            _ => {
                return operands(expression)
                    .into_iter()
                    .for_each(|operand| self.close(operand, context, terms));
            }
        };
        *expression = match leaf {
            Some(id) => {
                terms.push(self.graph.term(id).into_owned());
                parameter_iri(terms.len() - 1).into()
            }
            None => Expression::Coalesce(Vec::new()),
        };
    }
}

fn operands(expression: &mut Expression) -> Vec<&mut Expression> {
    use Expression::*;
    match expression {
        NamedNode(_) | Literal(_) | Variable(_) | Bound(_) | Exists(_) => Vec::new(),
        UnaryPlus(a) | UnaryMinus(a) | Not(a) => vec![a],
        Or(a, b) | And(a, b) | Equal(a, b) | SameTerm(a, b) => vec![a, b],
        Greater(a, b) | GreaterOrEqual(a, b) | Less(a, b) | LessOrEqual(a, b) => vec![a, b],
        Add(a, b) | Subtract(a, b) | Multiply(a, b) | Divide(a, b) => vec![a, b],
        If(a, b, c) => vec![a, b, c],
        In(a, rest) => std::iter::once(&mut **a).chain(rest).collect(),
        FunctionCall(Function::Rand | Function::BNode, _) => panic!("no query of the tests is random"),
        Coalesce(all) | FunctionCall(_, all) => all.iter_mut().collect(),
    }
}

fn apply(
    operator: fn(Box<Expression>, Box<Expression>) -> Expression,
    left: Term,
    right: Term,
) -> Option<Term> {
    let parameter = |index| Box::new(Expression::from(parameter_iri(index)));
    evaluate_closed(&operator(parameter(0), parameter(1)), &[left, right]).expect("no limit is passed")
}

fn sum(terms: Vec<Term>) -> Option<Term> {
    terms.into_iter().try_fold(Literal::from(0).into(), |total, term| apply(Expression::Add, total, term))
}

fn compose(first: &Pairs, second: &Pairs) -> Pairs {
    let mut pairs = Pairs::new();
    for &(start, middle) in first {
        pairs.extend(second.iter().filter(|pair| pair.0 == middle).map(|&(_, end)| (start, end)));
    }
    pairs
}

fn transitive_closure(mut pairs: Pairs) -> Pairs {
    loop {
        let larger = &pairs | &compose(&pairs, &pairs);
        if larger == pairs {
            return pairs;
        }
        pairs = larger;
    }
}
