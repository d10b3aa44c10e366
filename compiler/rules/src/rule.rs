//! Rules: CONSTRUCT queries, on their own or as the `sh:SPARQLRule`s of shapes.

use indexmap::{IndexMap, IndexSet};
use lsh_diagnostic::{Code, Diagnostic, Span, count};
use lsh_rdf::sparql::{Template, parameter_iri};
use lsh_shacl::skipped::skipped_for_rule;
use lsh_shacl::{Const, Formula, Logic, ShapeRule, Shapes, Target};

use crate::LeftOut;
use crate::datalog::{Clause, Datalog, FocusCase, translate};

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
    /// The predicates of its clauses, except the `rdfs:subClassOf` that a class target implies.
    pub(crate) predicates: IndexSet<Const>,
    /// The first feature of the rule that takes it beyond datalog.
    pub obstacle: Option<&'static str>,
}

impl Rule {
    /// `template` must be a CONSTRUCT.
    pub fn new(template: Template, span: Span, logic: &mut Logic) -> Self {
        let Datalog { clauses, predicates, obstacle } =
            translate(&template.query, &[FocusCase::UNCONDITIONAL], None, logic);
        Self { span, template, focus: None, clauses, predicates, obstacle }
    }

    /// The `sh:SPARQLRule`s of `shapes` in their order. Any other rule gets a warning, and joins `unchecked`.
    pub fn of_shapes(
        shapes: &Shapes,
        logic: &mut Logic,
        unchecked: &mut Vec<LeftOut>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Vec<Self> {
        let mut rules = Vec::new();
        let mut left_out: IndexMap<String, Vec<Span>> = IndexMap::new();
        for rule in &shapes.rules {
            if let Some(skipped) = skipped_for_rule(shapes, rule).first() {
                let description =
                    format!("the focus nodes of this rule are not known: {}", skipped.description);
                unchecked.push(LeftOut { span: rule.span, description });
            }
            match Self::of_shape(rule, shapes, logic) {
                Ok(rule) => rules.push(rule),
                Err(cause) => {
                    unchecked.push(LeftOut {
                        span: rule.span,
                        description: format!("this rule is left out: {cause}"),
                    });
                    left_out.entry(cause).or_default().push(rule.span);
                }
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

    fn of_shape(rule: &ShapeRule, shapes: &Shapes, logic: &mut Logic) -> Result<Self, String> {
        let (query, template) = rule.parse()?;
        if reads_shapes_graph(&template) {
            return Err("$shapesGraph and $currentShape have no value in a rule".into());
        }
        let mut conditions = Vec::new();
        for node in &rule.conditions {
            conditions.push(shapes.find(node).ok_or("its sh:condition is no shape")?.conforms);
        }
        let condition = logic.and(conditions);
        let targets = shapes[rule.shape].targets.clone();
        let mut cases: Vec<FocusCase> =
            targets.iter().flat_map(|&target| FocusCase::of_target(target, logic)).collect();
        let mut obstacle = None;
        if !skipped_for_rule(shapes, rule).is_empty() {
            cases.push(FocusCase::UNKNOWN);
            obstacle = Some("a target or a condition that is skipped");
        } else if targets.iter().any(|target| target.condition().is_some()) {
            obstacle = Some("sh:targetWhere");
        } else if condition != Formula::TRUE {
            obstacle = Some("sh:condition");
        }
        let Datalog { clauses, predicates, obstacle } = translate(&query, &cases, obstacle, logic);
        Ok(Self {
            span: rule.span,
            template,
            focus: Some((targets, condition)),
            clauses,
            predicates,
            obstacle,
        })
    }
}

fn reads_shapes_graph(template: &Template) -> bool {
    let query = template.query.to_string();
    [SHAPES_GRAPH_PARAMETER, CURRENT_SHAPE_PARAMETER]
        .into_iter()
        .any(|parameter| query.contains(&parameter_iri(parameter).to_string()))
}
