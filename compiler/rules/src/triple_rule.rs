//! A triple rule as datalog clauses, by way of the CONSTRUCT queries that say the same.
//!
//! Constants, unions, and paths of steps, sequences and alternatives are translated exactly. Any other expression is
//! over-approximated: by its input if it gives only nodes of that, and otherwise by a variable that may be any term.

use lsh_rdf::Path;
use lsh_shacl::{Const, Logic, NodeExpression, TripleRule};
use oxrdf::{NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use crate::datalog::{Datalog, FocusCase, translate};

/// Past this many ways, an expression is taken to give any term. A rule has the ways of three expressions multiplied.
const MAX_WAYS: usize = 8;

/// One way for an expression to give a node.
#[derive(Clone)]
struct Way {
    node: TermPattern,
    /// The triples that the graph has then.
    triples: Vec<TriplePattern>,
}

pub fn translate_triple_rule(
    rule: &TripleRule,
    cases: &[FocusCase],
    obstacle: Option<&'static str>,
    logic: &mut Logic,
) -> Datalog {
    let mut translator = Translator { logic, obstacle, variables: 0 };
    let [subjects, predicates, objects] = rule.expressions().map(|expression| translator.ways(expression));
    let mut datalog =
        Datalog { clauses: Vec::new(), predicates: Default::default(), obstacle: translator.obstacle };
    for subject in &subjects {
        for predicate in &predicates {
            for object in &objects {
                let Some(query) = construct(subject, predicate, object) else { continue };
                let part = translate(&query, cases, datalog.obstacle, logic);
                datalog.clauses.extend(part.clauses);
                datalog.predicates.extend(part.predicates);
                datalog.obstacle = part.obstacle;
            }
        }
    }
    datalog
}

/// `None` if the predicate is a constant that no triple can have.
fn construct(subject: &Way, predicate: &Way, object: &Way) -> Option<Query> {
    let name: NamedNodePattern = match &predicate.node {
        TermPattern::NamedNode(iri) => iri.clone().into(),
        TermPattern::Variable(variable) => variable.clone().into(),
        _ => return None,
    };
    let head = TriplePattern { subject: subject.node.clone(), predicate: name, object: object.node.clone() };
    let patterns = [&subject.triples[..], &predicate.triples, &object.triples].concat();
    Some(Query::Construct {
        template: vec![head],
        dataset: None,
        pattern: GraphPattern::Bgp { patterns },
        base_iri: None,
    })
}

struct Translator<'a> {
    logic: &'a Logic,
    obstacle: Option<&'static str>,
    variables: usize,
}

impl Translator<'_> {
    fn fresh(&mut self) -> TermPattern {
        self.variables += 1;
        Variable::new_unchecked(format!("node{}", self.variables)).into()
    }

    fn any_term(&mut self, obstacle: &'static str) -> Vec<Way> {
        self.obstacle.get_or_insert(obstacle);
        vec![Way { node: self.fresh(), triples: Vec::new() }]
    }

    fn bounded(&mut self, ways: Vec<Way>) -> Vec<Way> {
        if ways.len() > MAX_WAYS { self.any_term("so many unions") } else { ways }
    }

    fn ways(&mut self, expression: &NodeExpression) -> Vec<Way> {
        let just = |node: TermPattern| vec![Way { node, triples: Vec::new() }];
        let ways = match expression {
            NodeExpression::Focus => just(Variable::new_unchecked("this").into()),
            NodeExpression::Constant(term) => just(self.logic.term(*term).into_owned().into()),
            NodeExpression::Path { path, nodes } => {
                let starts = self.ways(nodes);
                self.along(self.logic.path(*path), starts)
            }
            NodeExpression::Union(operands) => {
                operands.iter().flat_map(|operand| self.ways(operand)).collect()
            }
            NodeExpression::Distinct(nodes) | NodeExpression::OrderBy { nodes, .. } => self.ways(nodes),
            NodeExpression::Filter { nodes, .. } => self.some_of(nodes, "sh:filterShape"),
            NodeExpression::Minus { nodes, .. } => self.some_of(nodes, "sh:minus"),
            NodeExpression::Slice { nodes, .. } => self.some_of(nodes, "sh:limit or sh:offset"),
            NodeExpression::Intersection(operands) => match operands.first() {
                Some(first) => self.some_of(first, "sh:intersection"),
                None => Vec::new(),
            },
            NodeExpression::If { then, otherwise, .. } => {
                [self.some_of(then, "sh:if"), self.ways(otherwise)].concat()
            }
            NodeExpression::Aggregate(..) => self.any_term("an aggregate"),
            NodeExpression::Call { .. } => self.any_term("a function"),
            NodeExpression::Query { .. } => self.any_term("a query within an expression"),
        };
        self.bounded(ways)
    }

    fn some_of(&mut self, nodes: &NodeExpression, obstacle: &'static str) -> Vec<Way> {
        self.obstacle.get_or_insert(obstacle);
        self.ways(nodes)
    }

    /// The ways to the values of `path` at the nodes of `ways`.
    fn along(&mut self, path: &Path<Const>, mut ways: Vec<Way>) -> Vec<Way> {
        match path {
            Path::Forward(predicate) | Path::Backward(predicate) => {
                for way in &mut ways {
                    let end = self.fresh();
                    let start = std::mem::replace(&mut way.node, end.clone());
                    let (subject, object) =
                        if matches!(path, Path::Forward(_)) { (start, end) } else { (end, start) };
                    let predicate = NamedNode::new_unchecked(self.logic.iri(*predicate)).into();
                    way.triples.push(TriplePattern { subject, predicate, object });
                }
            }
            Path::Sequence(steps) => {
                for step in steps {
                    ways = self.along(step, ways);
                }
            }
            Path::Alternative(options) => {
                ways = options.iter().flat_map(|option| self.along(option, ways.clone())).collect();
            }
            Path::ZeroOrOne(inner) => ways.extend(self.along(inner, ways.clone())),
            Path::ZeroOrMore(_) | Path::OneOrMore(_) => ways = self.any_term("a path that repeats"),
        }
        self.bounded(ways)
    }
}
