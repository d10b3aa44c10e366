//! Rules: CONSTRUCT queries on their own, and the rules of shapes.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use lsh_diagnostic::{Code, Diagnostic, Span, count};
use lsh_rdf::sparql::Template;
use lsh_rdf::sparql::walk::{Part, pattern_of_mut, walk};
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_shacl::skipped::{shortfall_of_rule, skipped_for_rule};
use lsh_shacl::{
    Const, ConstructRule, Formula, Logic, RuleBody, ShapeQuery, ShapeRule, Shapes, Target, TripleRule,
};
use oxrdf::NamedNode;
use spargebra::algebra::GraphPattern;

use crate::LeftOut;
use crate::datalog::{Clause, Datalog, FocusCase, translate};
use crate::repetition::Repetition;
use crate::triple_rule::translate_triple_rule;

#[derive(Clone, Debug)]
pub struct Rule {
    pub span: Span,
    pub(crate) derivation: Derivation,
    pub(crate) repetition: Repetition,
    /// The only predicates whose triples can matter to it; `None` if any can.
    pub(crate) reads: Option<Vec<NamedNode>>,
    /// Whatever the rule derives, one of these derives.
    pub clauses: Vec<Clause>,
    /// The predicates of its clauses, except the `rdfs:subClassOf` that a class target implies.
    pub(crate) predicates: IndexSet<Const>,
    /// The first feature of the rule that takes it beyond datalog.
    pub obstacle: Option<&'static str>,
}

/// How a rule finds its triples.
#[derive(Clone, Debug)]
pub(crate) enum Derivation {
    Query(Template),
    QueryOfShape(Focus, ShapeQuery),
    Triple(Focus, Arc<TripleRule>),
}

/// The nodes to which the rule of a shape applies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Focus {
    pub targets: Vec<Target>,
    pub condition: Formula,
}

impl Rule {
    /// `template` must be a CONSTRUCT.
    pub fn new(mut template: Template, span: Span, logic: &mut Logic) -> Self {
        let Datalog { clauses, predicates, obstacle } =
            translate(&template.query, &[FocusCase::UNCONDITIONAL], None, logic);
        let repetition = Repetition::of_query(&mut template, false);
        Self {
            span,
            derivation: Derivation::Query(template),
            repetition,
            reads: None,
            clauses,
            predicates,
            obstacle,
        }
    }

    /// The rules of `shapes` in their order. One that cannot be applied gets a warning, and joins `unchecked`, as
    /// does one whose focus nodes are not all known.
    pub fn of_shapes(
        shapes: &Shapes,
        logic: &mut Logic,
        unchecked: &mut Vec<LeftOut>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Vec<Self> {
        let mut rules = Vec::new();
        let mut left_out: IndexMap<&str, Vec<Span>> = IndexMap::new();
        for rule in &shapes.rules {
            if let Some(shortfall) = shortfall_of_rule(shapes, rule, &[]) {
                unchecked.push(LeftOut { span: shortfall.span, description: shortfall.description });
            }
            match &rule.body {
                Ok(body) => rules.push(Self::of_shape(rule, body, shapes, logic)),
                Err(cause) => left_out.entry(cause).or_default().push(rule.span),
            }
        }
        for (cause, spans) in left_out {
            let mut warning =
                Diagnostic::new(Code::NotEvaluated, "this rule is left out").at(spans[0], cause);
            if spans.len() > 1 {
                warning =
                    warning.note(format!("and {} for the same reason", count(spans.len() - 1, "other")));
            }
            warnings.push(warning);
        }
        rules
    }

    fn of_shape(rule: &ShapeRule, body: &RuleBody, shapes: &Shapes, logic: &mut Logic) -> Self {
        let condition = logic.and(rule.conditions.iter().map(|&condition| shapes[condition].conforms));
        let focus = Focus { targets: shapes[rule.shape].targets.clone(), condition };
        let mut cases: Vec<FocusCase> =
            focus.targets.iter().flat_map(|&target| FocusCase::of_target(target, logic)).collect();
        let mut obstacle = None;
        if !skipped_for_rule(shapes, rule, &[]).is_empty() {
            cases.push(FocusCase::UNKNOWN);
            obstacle = Some("a target or a condition that is skipped");
        } else if condition != Formula::TRUE {
            obstacle = Some("sh:condition");
        } else if focus.targets.iter().any(|target| target.condition().is_some()) {
            obstacle = Some("sh:targetWhere or a custom target");
        }
        let Datalog { clauses, predicates, obstacle } = match body {
            RuleBody::Construct(construct) => translate_construct(construct, &cases, obstacle, logic),
            RuleBody::Triple(triple) => translate_triple_rule(triple, &cases, obstacle, logic),
        };
        let reads = predicates_read(&focus, body, logic);
        let (derivation, repetition) = match body {
            RuleBody::Construct(construct) => {
                let mut query = construct.query.clone();
                let repetition = Repetition::of_query(&mut query.template, query.is_volatile);
                (Derivation::QueryOfShape(focus, query), repetition)
            }
            RuleBody::Triple(triple) => {
                (Derivation::Triple(focus, Arc::clone(triple)), Repetition::of_triple_rule(triple, logic))
            }
        };
        Self { span: rule.span, derivation, repetition, reads, clauses, predicates, obstacle }
    }

    pub(crate) fn focus(&self) -> Option<&Focus> {
        match &self.derivation {
            Derivation::Query(_) => None,
            Derivation::QueryOfShape(focus, _) | Derivation::Triple(focus, _) => Some(focus),
        }
    }

    /// Whether it can derive terms that neither it nor the data has.
    pub(crate) fn makes_terms(&self) -> bool {
        match &self.derivation {
            Derivation::Query(template) => template.makes_terms(),
            Derivation::QueryOfShape(focus, query) => focus.makes_terms() || query.template.makes_terms(),
            Derivation::Triple(focus, triple) => {
                focus.makes_terms() || triple.expressions().iter().any(|expression| expression.makes_terms())
            }
        }
    }
}

impl Focus {
    fn makes_terms(&self) -> bool {
        self.targets.iter().any(|target| matches!(target, Target::Selected(_)))
    }
}

fn translate_construct(
    rule: &ConstructRule,
    cases: &[FocusCase],
    obstacle: Option<&'static str>,
    logic: &mut Logic,
) -> Datalog {
    if !rule.reads_shapes {
        return translate(&rule.written, cases, obstacle, logic);
    }
    // What the rule finds in the shapes graph need not be in the data.
    let mut query = rule.written.clone();
    walk(pattern_of_mut(&mut query), &mut |part| {
        if let Part::Pattern(pattern @ GraphPattern::Graph { .. }) = part {
            *pattern = GraphPattern::Bgp { patterns: Vec::new() };
        }
    });
    translate(&query, cases, obstacle.or(Some("the shapes graph")), logic)
}

fn predicates_read(focus: &Focus, body: &RuleBody, logic: &Logic) -> Option<Vec<NamedNode>> {
    if !logic.is_about_term(focus.condition) {
        return None;
    }
    let mut predicates = Vec::new();
    for &target in &focus.targets {
        match target {
            Target::Node(_) => {}
            Target::Class(_) => predicates.extend([rdf::TYPE.into_owned(), rdfs::SUB_CLASS_OF.into_owned()]),
            Target::SubjectsOf(predicate) | Target::ObjectsOf(predicate) => {
                predicates.push(NamedNode::new_unchecked(logic.iri(predicate)));
            }
            _ => return None,
        }
    }
    match body {
        RuleBody::Construct(construct) => predicates.extend(construct.query.predicates()?),
        RuleBody::Triple(triple) => {
            for expression in triple.expressions() {
                predicates.extend(expression.predicates(logic)?);
            }
        }
    }
    Some(predicates)
}
