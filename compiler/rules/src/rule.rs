//! Rules: CONSTRUCT queries, and what they are as datalog.

use indexmap::{IndexMap, IndexSet};
use lsh_diagnostic::{Code, Diagnostic, Span, count};
use lsh_rdf::sparql::walk::pattern_of;
use lsh_rdf::sparql::{Template, parameter_iri, positions};
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_shacl::skipped::skipped_for_rule;
use lsh_shacl::{Const, Formula, Logic, ShapeRule, Shapes, Target};
use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};

use crate::Unchecked;
use crate::schema::{Argument, Atom};

/// Unions are multiplied out up to this many clauses.
const MAX_CLAUSES: usize = 64;

/// The numbers that pre-binding gives to `$shapesGraph` and `$currentShape`.
const SHAPES_GRAPH_PARAMETER: usize = 2;
const CURRENT_SHAPE_PARAMETER: usize = 3;

#[derive(Clone, Debug)]
pub struct Rule {
    pub span: Span,
    pub(crate) template: Template,
    /// For a rule of a shape: the targets, and what they must meet. Each such node is the query's parameter.
    pub(crate) focus: Option<(Vec<Target>, Formula)>,
    /// Whatever the rule derives, one of these derives.
    pub clauses: Vec<Clause>,
    /// The predicates of its clauses, but for the `rdfs:subClassOf` that a class target implies.
    pub(crate) predicates: IndexSet<Const>,
    /// The first thing that takes it beyond datalog.
    pub obstacle: Option<&'static str>,
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub body: Vec<Atom>,
    /// A variable that the body lacks may be any term.
    pub head: Vec<Atom>,
    pub variables: usize,
    /// Whether the rule also derives whatever this derives.
    pub is_exact: bool,
}

impl Rule {
    /// `template` must be a CONSTRUCT.
    pub fn new(template: Template, span: Span, logic: &mut Logic) -> Self {
        let mut rule = Self {
            span,
            focus: None,
            clauses: vec![],
            predicates: IndexSet::new(),
            obstacle: None,
            template,
        };
        rule.translate(
            &rule.template.query.clone(),
            &[Start { triples: vec![], node: None, is_exact: true }],
            logic,
        );
        rule
    }

    /// The `sh:SPARQLRule`s of `shapes` in their order. Any other rule gets a warning, and joins `unchecked`.
    pub fn of_shapes(
        shapes: &Shapes,
        logic: &mut Logic,
        unchecked: &mut Vec<Unchecked>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Vec<Self> {
        let mut rules = Vec::new();
        let mut left_out: IndexMap<String, Vec<Span>> = IndexMap::new();
        for rule in &shapes.rules {
            if let Some(skipped) = skipped_for_rule(shapes, rule).first() {
                let description =
                    format!("the focus nodes of this rule are not known: {}", skipped.description);
                unchecked.push(Unchecked { span: rule.span, description });
            }
            match Self::of_shape(rule, shapes, logic) {
                Ok(rule) => rules.push(rule),
                Err(cause) => {
                    unchecked.push(Unchecked {
                        span: rule.span,
                        description: format!("this rule is left out: {cause}"),
                    });
                    left_out.entry(cause).or_default().push(rule.span);
                }
            }
        }
        warnings.extend(left_out.into_iter().map(|(cause, places)| {
            let warning = Diagnostic::new(Code::NotEvaluated, "this rule is left out").at(places[0], cause);
            if places.len() > 1 {
                warning.note(format!("and {} for the same reason", count(places.len() - 1, "other")))
            } else {
                warning
            }
        }));
        rules
    }

    fn of_shape(rule: &ShapeRule, shapes: &Shapes, logic: &mut Logic) -> Result<Self, String> {
        let (query, template) = rule.parse()?;
        if reads_shapes_graph(&template) {
            return Err("$shapesGraph and $currentShape have no value in a rule".into());
        }
        let condition = |node| shapes.find(node).map(|it| it.conforms).ok_or("its sh:condition is no shape");
        let condition = logic.and(rule.conditions.iter().map(condition).collect::<Result<Vec<_>, _>>()?);
        let targets = shapes[rule.shape].targets.clone();
        let mut starts: Vec<Start> = targets.iter().flat_map(|&target| starts(target, logic)).collect();
        let has_unknown_focus = !skipped_for_rule(shapes, rule).is_empty();
        if has_unknown_focus {
            starts.push(Start { triples: vec![], node: None, is_exact: false });
        }
        let obstacle = if has_unknown_focus {
            Some("a target or a condition that is skipped")
        } else {
            (condition != Formula::TRUE).then_some("sh:condition")
        };
        let mut rule = Self {
            span: rule.span,
            template,
            focus: Some((targets, condition)),
            clauses: vec![],
            predicates: IndexSet::new(),
            obstacle,
        };
        rule.translate(&query, &starts, logic);
        Ok(rule)
    }

    fn translate(&mut self, query: &Query, starts: &[Start], logic: &mut Logic) {
        let Query::Construct { template: head, dataset, .. } = query else { return };
        let mut pattern = pattern_of(query);
        if let GraphPattern::Project { inner, .. } = pattern {
            pattern = inner;
        }
        let bodies = bodies(pattern, &mut self.obstacle);
        if head.iter().flat_map(positions).any(|it| matches!(it, TermPattern::BlankNode(_))) {
            self.obstacle.get_or_insert("a blank node in its template");
        }
        if dataset.is_some() {
            self.obstacle.get_or_insert("FROM");
        }
        for (start, body) in starts.iter().flat_map(|start| bodies.iter().map(move |body| (start, body))) {
            let mut variables = IndexSet::new();
            let mut argument = |term: TermPattern, is_head: bool| match term {
                _ if let Some(node) = start.node
                    && term == this() =>
                {
                    Argument::Term(node)
                }
                TermPattern::NamedNode(iri) => Argument::Term(logic.constant(&iri)),
                TermPattern::Literal(literal) => Argument::Term(logic.constant(&literal)),
                TermPattern::BlankNode(node) => {
                    Argument::Variable(variables.insert_full((node.to_string(), is_head)).0)
                }
                TermPattern::Variable(name) => {
                    Argument::Variable(variables.insert_full((name.to_string(), false)).0)
                }
            };
            let body: Vec<Atom> = start
                .triples
                .iter()
                .cloned()
                .chain(body.iter().map(positions))
                .map(|it| it.map(|term| argument(term, false)))
                .collect();
            let mut head: Vec<Atom> =
                head.iter().map(|it| positions(it).map(|term| argument(term, true))).collect();
            if self.obstacle.is_none() {
                let is_bound = |it: &Argument| {
                    matches!(it, Argument::Term(_)) || body.iter().flatten().any(|own| own == it)
                };
                head.retain(|atom| atom.iter().all(is_bound));
            }
            let implied = if start.is_exact { 0 } else { start.triples.len() };
            for atom in body[implied..].iter().chain(&head) {
                if let Argument::Term(predicate) = atom[1] {
                    self.predicates.insert(predicate);
                }
            }
            self.clauses.push(Clause {
                body,
                head,
                variables: variables.len(),
                is_exact: start.is_exact && self.obstacle.is_none(),
            });
        }
    }
}

/// One way for `$this` to be targeted.
struct Start {
    /// Triples that are there when it is.
    triples: Vec<[TermPattern; 3]>,
    /// What `$this` is, for a node target.
    node: Option<Const>,
    /// Whether the triples are enough for it to be targeted.
    is_exact: bool,
}

fn reads_shapes_graph(template: &Template) -> bool {
    let query = template.query.to_string();
    [SHAPES_GRAPH_PARAMETER, CURRENT_SHAPE_PARAMETER]
        .into_iter()
        .any(|it| query.contains(&parameter_iri(it).to_string()))
}

fn this() -> TermPattern {
    Variable::new_unchecked("this").into()
}

fn starts(target: Target, logic: &Logic) -> Vec<Start> {
    let term = |constant| TermPattern::from(logic.term(constant).into_owned());
    let other = |name: &str| TermPattern::from(Variable::new_unchecked(format!("target {name}")));
    let [rdf_type, subclass_of] =
        [rdf::TYPE, rdfs::SUB_CLASS_OF].map(|it| TermPattern::from(it.into_owned()));
    let exactly = |triple| Start { triples: vec![triple], node: None, is_exact: true };
    match target {
        Target::Node(node) => vec![Start { triples: vec![], node: Some(node), is_exact: true }],
        Target::SubjectsOf(predicate) => vec![exactly([this(), term(predicate), other("value")])],
        Target::ObjectsOf(predicate) => vec![exactly([other("owner"), term(predicate), this()])],
        Target::Class(class) => {
            let triples = vec![
                [this(), rdf_type.clone(), other("type")],
                [other("type"), subclass_of, other("superclass")],
            ];
            vec![exactly([this(), rdf_type, term(class)]), Start { triples, node: None, is_exact: false }]
        }
    }
}

/// Sets of triples, one of which every solution matches.
fn bodies(pattern: &GraphPattern, obstacle: &mut Option<&'static str>) -> Vec<Vec<TriplePattern>> {
    let (feature, kept) = match pattern {
        GraphPattern::Bgp { patterns } => return vec![patterns.clone()],
        GraphPattern::OrderBy { inner, .. } => return bodies(inner, obstacle),
        GraphPattern::Join { left, right } | GraphPattern::Union { left, right } => {
            let [left, right] = [left, right].map(|side| bodies(side, obstacle));
            let all: Vec<_> = match pattern {
                GraphPattern::Union { .. } => [left, right].concat(),
                _ => left.iter().flat_map(|a| right.iter().map(move |b| [&a[..], b].concat())).collect(),
            };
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
    kept.map_or_else(|| vec![vec![]], |inner| bodies(inner, obstacle))
}
