//! A CONSTRUCT query as datalog clauses.
//!
//! A query that is more than triples and `UNION` is over-approximated: its clauses keep only the triples that every
//! solution must match, so they derive at least what the query does.

use indexmap::IndexSet;
use lsh_rdf::sparql::walk::pattern_of;
use lsh_rdf::sparql::{PatternView, positions};
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_shacl::{Const, Logic, Target};
use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};

use crate::schema::{Atom, AtomTerm};
use crate::triple::TripleOf;

/// Unions are multiplied out up to this many clauses.
const MAX_CLAUSES: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Clause {
    pub body: Vec<Atom>,
    /// A variable that the body lacks may be any term.
    pub head: Vec<Atom>,
    pub variables: usize,
    /// Whether the rule also derives whatever this clause derives.
    pub is_exact: bool,
}

/// The clauses of one rule.
pub struct Datalog {
    pub clauses: Vec<Clause>,
    pub predicates: IndexSet<Const>,
    /// The first feature of the rule that takes it beyond datalog.
    pub obstacle: Option<&'static str>,
}

/// One way for `$this` to be a focus node.
pub struct FocusCase {
    /// The triples that the graph has in this case.
    triples: Vec<[TermPattern; 3]>,
    /// What `$this` is, for a node target.
    node: Option<Const>,
    /// Whether the triples are enough to make `$this` a focus node.
    is_exact: bool,
}

impl FocusCase {
    /// The one case of a rule that belongs to no shape.
    pub const UNCONDITIONAL: Self = Self { triples: Vec::new(), node: None, is_exact: true };
    /// The case of a target that lsh cannot evaluate, and that may therefore have any node.
    pub const UNKNOWN: Self = Self { triples: Vec::new(), node: None, is_exact: false };

    pub fn of_target(target: Target, logic: &Logic) -> Vec<Self> {
        let term = |constant| TermPattern::from(logic.term(constant).into_owned());
        // No variable of a query has a space in its name.
        let other = |name: &str| TermPattern::from(Variable::new_unchecked(format!("target {name}")));
        let exactly = |triple| Self { triples: vec![triple], node: None, is_exact: true };
        match target {
            Target::Node(node) => vec![Self { triples: vec![], node: Some(node), is_exact: true }],
            Target::SubjectsOf(predicate) => vec![exactly([this(), term(predicate), other("value")])],
            Target::ObjectsOf(predicate) => vec![exactly([other("owner"), term(predicate), this()])],
            Target::Where(_) | Target::Selected(_) => vec![Self::UNKNOWN],
            Target::Class(class) => {
                let rdf_type = TermPattern::from(rdf::TYPE.into_owned());
                let subclass_of = TermPattern::from(rdfs::SUB_CLASS_OF.into_owned());
                let direct = exactly([this(), rdf_type.clone(), term(class)]);
                let triples = vec![
                    [this(), rdf_type, other("type")],
                    [other("type"), subclass_of, other("superclass")],
                ];
                vec![direct, Self { triples, node: None, is_exact: false }]
            }
        }
    }
}

fn this() -> TermPattern {
    Variable::new_unchecked("this").into()
}

/// Translates the CONSTRUCT `query` once for each of `cases`. `obstacle` is one that is known already.
pub fn translate(
    query: &Query,
    cases: &[FocusCase],
    mut obstacle: Option<&'static str>,
    logic: &mut Logic,
) -> Datalog {
    let Query::Construct { template, dataset, .. } = query else { unreachable!("every rule is a CONSTRUCT") };
    let mut pattern = pattern_of(query);
    if let GraphPattern::Project { inner, .. } = pattern {
        pattern = inner;
    }
    let bodies = bodies(pattern, &mut obstacle);
    if template.iter().flat_map(positions).any(|term| matches!(term, TermPattern::BlankNode(_))) {
        obstacle.get_or_insert("a blank node in its template");
    }
    let mut terms = bodies.iter().flatten().chain(template).flat_map(positions);
    if terms.any(|term| matches!(PatternView::of(&term), PatternView::Triple(_))) {
        obstacle.get_or_insert("a triple term");
    }
    if dataset.is_some() {
        obstacle.get_or_insert("FROM");
    }
    let mut datalog = Datalog { clauses: Vec::new(), predicates: IndexSet::new(), obstacle };
    for case in cases {
        for body in &bodies {
            datalog.add_clause(case, body, template, logic);
        }
    }
    datalog
}

impl Datalog {
    fn add_clause(
        &mut self,
        case: &FocusCase,
        triples: &[TriplePattern],
        template: &[TriplePattern],
        logic: &mut Logic,
    ) {
        let mut builder = AtomBuilder { logic, this: case.node, variables: IndexSet::new() };
        let mut body = Vec::new();
        for triple in case.triples.iter().cloned().chain(triples.iter().map(positions)) {
            body.push(builder.atom(triple, Side::Body));
        }
        let mut head: Vec<Atom> =
            template.iter().map(|triple| builder.atom(positions(triple), Side::Head)).collect();
        if self.obstacle.is_none() {
            // CONSTRUCT makes no triple of a pattern with an unbound variable.
            let is_bound =
                |term: AtomTerm| !term.is_variable() || body.iter().any(|atom| atom.mentions(term));
            head.retain(|atom| atom.into_array().into_iter().all(is_bound));
        }
        let implied = if case.is_exact { 0 } else { case.triples.len() };
        for atom in body[implied..].iter().chain(&head) {
            self.predicates.extend(atom.predicate.constant());
        }
        let is_exact = case.is_exact && self.obstacle.is_none();
        self.clauses.push(Clause { body, head, variables: builder.variables.len(), is_exact });
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Body,
    Head,
}

#[derive(PartialEq, Eq, Hash)]
enum VariableName {
    Named(Variable),
    /// A blank node of the template has nothing to do with one of the body that has the same label.
    Blank(oxrdf::BlankNode, Side),
    /// Datalog has no terms with parts, so any term may stand for this.
    TripleTerm(TriplePattern, Side),
}

/// Numbers the variables of one clause.
struct AtomBuilder<'a> {
    logic: &'a mut Logic,
    /// The value of `$this`, if it is a constant.
    this: Option<Const>,
    variables: IndexSet<VariableName>,
}

impl AtomBuilder<'_> {
    fn atom(&mut self, triple: [TermPattern; 3], side: Side) -> Atom {
        TripleOf::from(triple).map(|term| self.term(term, side))
    }

    fn term(&mut self, term: TermPattern, side: Side) -> AtomTerm {
        if let Some(node) = self.this
            && term == this()
        {
            return AtomTerm::Constant(node);
        }
        let name = match PatternView::of(&term) {
            PatternView::NamedNode(iri) => return AtomTerm::Constant(self.logic.constant(iri)),
            PatternView::Literal(literal) => return AtomTerm::Constant(self.logic.constant(literal)),
            PatternView::BlankNode(node) => VariableName::Blank(node.clone(), side),
            PatternView::Triple(triple) => VariableName::TripleTerm(triple.clone(), side),
            PatternView::Variable(variable) => VariableName::Named(variable.clone()),
        };
        let (number, _) = self.variables.insert_full(name);
        AtomTerm::Variable(number)
    }
}

/// Sets of triples, one of which every solution of `pattern` matches. The first feature that is passed over is
/// recorded in `obstacle`.
fn bodies(pattern: &GraphPattern, obstacle: &mut Option<&'static str>) -> Vec<Vec<TriplePattern>> {
    let (feature, required) = match pattern {
        GraphPattern::Bgp { patterns } => return vec![patterns.clone()],
        GraphPattern::OrderBy { inner, .. } => return bodies(inner, obstacle),
        GraphPattern::Join { left, right } | GraphPattern::Union { left, right } => {
            let left = bodies(left, obstacle);
            let right = bodies(right, obstacle);
            let is_union = matches!(pattern, GraphPattern::Union { .. });
            let all = if is_union { [left, right].concat() } else { product(&left, &right) };
            if all.len() <= MAX_CLAUSES {
                return all;
            }
            ("so many unions", None)
        }
        GraphPattern::Filter { inner, .. } => ("FILTER", Some(inner)),
        GraphPattern::Extend { inner, .. } => ("BIND", Some(inner)),
        GraphPattern::LeftJoin { left, .. } => ("OPTIONAL", Some(left)),
        GraphPattern::Minus { left, .. } => ("MINUS", Some(left)),
        GraphPattern::Graph { inner, .. } => ("GRAPH", Some(inner)),
        GraphPattern::Path { .. } => ("a path", None),
        GraphPattern::Values { .. } => ("VALUES", None),
        _ => ("a subquery or a modifier", None),
    };
    obstacle.get_or_insert(feature);
    match required {
        Some(inner) => bodies(inner, obstacle),
        None => vec![vec![]],
    }
}

fn product(left: &[Vec<TriplePattern>], right: &[Vec<TriplePattern>]) -> Vec<Vec<TriplePattern>> {
    let mut joined = Vec::new();
    for first in left {
        for second in right {
            joined.push([&first[..], second].concat());
        }
    }
    joined
}
