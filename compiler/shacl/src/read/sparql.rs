//! SHACL-SPARQL: `sh:sparql`, and constraint components with SPARQL validators.

use std::ops::Range;
use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::sparql::scan::{Kind, tokens};
use lsh_rdf::sparql::syntax::{ConstantPattern, parse_query};
use lsh_rdf::vocab::{OWL_IMPORTS, SH};
use lsh_rdf::{Graph, Path, Prefixes, TermId, local_name};
use lsh_regex::{Pattern, PatternError};
use oxrdf::{NamedNode, NamedNodeRef, Term, TermRef};
use spargebra::Query;

use super::{IllFormed, Reader, ShapesGraph, ill_formed, past_limit};
use crate::digest::digest_of_triples;
use crate::sparql::{SparqlConstraint, is_volatile, pre_bind, predicates_read};
use crate::{Component, Constraint, PathId, ResultKind, ShapeRule};

/// How many constraints the values of one shape may declare with one component.
const MAX_BINDINGS: usize = 10_000;

pub(super) struct Parameter {
    pub predicate: TermId,
    name: String,
    is_optional: bool,
}

pub(super) struct CustomComponent {
    node: TermId,
    iri: NamedNode,
    pub parameters: Vec<Parameter>,
}

impl CustomComponent {
    pub fn has_parameter(&self, predicate: TermId) -> bool {
        self.parameters.iter().any(|parameter| parameter.predicate == predicate)
    }
}

/// The components that the shapes graph declares.
pub(super) fn custom_components(graph: &ShapesGraph) -> Vec<CustomComponent> {
    let nodes = graph.instances(graph.shacl("ConstraintComponent"));
    nodes.into_iter().filter_map(|node| custom_component(graph, node)).collect()
}

fn custom_component(graph: &ShapesGraph, node: TermId) -> Option<CustomComponent> {
    let iri = graph.iri(node)?;
    if Component::BUILT_IN.iter().any(|component| component.iri() == iri) {
        return None;
    }
    let parameters: Vec<Parameter> = graph
        .values(node, "parameter")
        .iter()
        .filter_map(|&declaration| parameter(graph, declaration))
        .collect();
    let has_validator = ["validator", "nodeValidator", "propertyValidator"]
        .iter()
        .any(|name| !graph.values(node, name).is_empty());
    // The SHACL vocabulary declares components such as that of sh:js, which are recognised elsewhere.
    let is_only_vocabulary = !has_validator && iri.as_str().starts_with(SH);
    if is_only_vocabulary || parameters.iter().all(|parameter| parameter.is_optional) {
        return None;
    }
    Some(CustomComponent { node, iri: iri.into_owned(), parameters })
}

fn parameter(graph: &ShapesGraph, declaration: TermId) -> Option<Parameter> {
    let predicate = *graph.values(declaration, "path").first()?;
    let name = local_name(graph.iri(predicate)?.as_str()).into();
    Some(Parameter { predicate, name, is_optional: graph.is_true(declaration, "optional") })
}

impl Reader<'_> {
    /// Fills in `constraint` from `node`, a value of `sh:sparql`. The result is `None` if that is deactivated.
    pub(super) fn sparql_constraint(
        &mut self,
        shape: TermId,
        node: TermId,
        mut constraint: Constraint,
    ) -> Result<Option<Constraint>, IllFormed> {
        if self.flag(node, "deactivated") {
            return Ok(None);
        }
        self.executable(shape, node, vec![], &mut constraint)?;
        Ok(Some(constraint))
    }

    pub(super) fn custom_constraints(&mut self, shape: TermId, path: Option<PathId>) -> Vec<Constraint> {
        let graph = self.graph;
        let mut constraints = Vec::new();
        for component in self.components {
            let kinds = [if path.is_some() { "propertyValidator" } else { "nodeValidator" }, "validator"];
            let mut validators = kinds.iter().flat_map(|kind| graph.values(component.node, kind)).copied();
            let validator = validators.find(|&validator| {
                !graph.values(validator, "select").is_empty() || !graph.values(validator, "ask").is_empty()
            });
            for (number, binding) in bindings(graph, shape, &component.parameters).into_iter().enumerate() {
                let (first, value) = binding[0];
                let triple = [shape, first.predicate, value];
                let span = graph.span_of_triple(triple);
                if number == MAX_BINDINGS {
                    let cause =
                        format!("its parameters have more than {MAX_BINDINGS} combinations of values");
                    self.skip(
                        "this constraint",
                        triple,
                        past_limit(cause, "give each parameter fewer values"),
                    );
                    break;
                }
                let triples: Vec<[TermId; 3]> =
                    binding.iter().map(|(parameter, value)| [shape, parameter.predicate, *value]).collect();
                if self.is_switched_off(&triples) {
                    continue;
                }
                let Some(validator) = validator else {
                    let name = graph.prefixes.show(&component.iri);
                    let description =
                        format!("{name} is not evaluated: it has no SPARQL validator for this shape");
                    self.warnings
                        .push(Diagnostic::new(Code::NotEvaluated, &description).at(span, "used here"));
                    self.record_skipped_constraint(triple, description);
                    continue;
                };
                let mut constraint = Constraint::blank(
                    Component::Custom(component.iri.clone()),
                    span,
                    graph.index.term(value).into_owned(),
                );
                let parameters = binding.iter().map(|(parameter, value)| {
                    (parameter.name.clone(), graph.index.term(*value).into_owned())
                });
                match self.executable(shape, validator, parameters.collect(), &mut constraint) {
                    Ok(()) => {
                        if constraint.messages.is_empty() {
                            constraint.messages = graph.messages(component.node);
                        }
                        self.annotate(&triples, &mut constraint);
                        constraints.push(constraint);
                    }
                    Err(error) => self.skip("the validator of this constraint", triple, error),
                }
            }
        }
        constraints
    }

    /// Reads the query of `node`, a SPARQL constraint or a validator.
    fn executable(
        &mut self,
        shape: TermId,
        node: TermId,
        parameters: Vec<(String, Term)>,
        constraint: &mut Constraint,
    ) -> Result<(), IllFormed> {
        let graph = self.graph;
        let (is_ask, text) = match (graph.values(node, "select"), graph.values(node, "ask")) {
            (&[text], _) => (false, graph.text(text)),
            (_, &[text]) if !parameters.is_empty() => (true, graph.text(text)),
            _ => (false, None),
        };
        let text = text.ok_or_else(|| ill_formed("it has no query", "give it one sh:select, a string"))?;
        let path = self.order.id(shape).and_then(|id| self.shapes[id.0].path);
        let mut text = text.to_owned();
        if let Some(path) = path {
            let written = format!("({})", self.logic.show_path(path, &Prefixes::default()));
            let mentions: Vec<_> = variable_mentions(&text, "PATH").collect();
            for range in mentions.into_iter().rev() {
                text.replace_range(range, &written);
            }
        }
        let prefixes = self.declared_prefixes(node);
        let base_iri = graph.base_iris.first();
        let parsed = parse_query(&text, &prefixes, base_iri.map(String::as_str)).map_err(|error| {
            let line = text[..error.range.start].matches('\n').count() + 1;
            let cause = format!("in line {line} of its query: {error}");
            ill_formed(cause, "prefixes come from sh:prefixes, or else from the shapes file")
        })?;
        self.slips.extend(invalid_patterns(&parsed.constant_patterns, &text, constraint.span));
        let query = parsed.query;
        if !matches!((&query, is_ask), (Query::Ask { .. }, true) | (Query::Select { .. }, false)) {
            return Err(ill_formed(
                "its query is of the wrong kind",
                "sh:select takes a SELECT query, and sh:ask an ASK query",
            ));
        }
        let reads_current_shape = variable_mentions(&text, "currentShape").next().is_some();
        let reads_shapes_graph = variable_mentions(&text, "shapesGraph").next().is_some();
        let shape = graph.index.term(shape).into_owned();
        let used: Vec<_> =
            prefixes.iter().filter(|(prefix, _)| text.contains(&format!("{prefix}:"))).collect();
        // The key must differ wherever the answers can, so it has all that the query reads beside the data.
        let current_shape = if reads_current_shape { Some(&shape) } else { None };
        let shapes_read = if reads_shapes_graph {
            Some(digest_of_triples(&graph.index, predicates_read(&query).as_deref()))
        } else {
            None
        };
        let base = if has_relative_iri(&text) { base_iri } else { None };
        let key = format!("{text}\n{used:?}{parameters:?}{path:?}{current_shape:?}{shapes_read:?}{base:?}");
        let is_volatile = is_volatile(&query);
        let template = pre_bind(query, &parameters);
        if let Err(cause) = &template {
            let warning = Diagnostic::new(
                Code::IllFormedShape,
                "SHACL does not allow this query, so validating a node with it fails",
            );
            self.slips.push(
                warning
                    .at(constraint.span, cause)
                    .help("FILTER NOT EXISTS can replace MINUS, and FILTER … IN can replace VALUES"),
            );
        }
        let shapes_graph = if reads_shapes_graph { Some(Arc::clone(&graph.index)) } else { None };
        let sparql = Arc::new(SparqlConstraint {
            key,
            template,
            is_ask,
            is_volatile,
            path,
            shape,
            parameters,
            shapes_graph,
            span: constraint.span,
        });
        constraint.formula = self.logic.sparql(Arc::clone(&sparql));
        constraint.result_kind = ResultKind::Sparql(sparql);
        constraint.messages = graph.messages(node);
        Ok(())
    }

    /// The active rules, by the `sh:order` of their shapes, then by their own, and then as they are written.
    pub(super) fn rules(&mut self) -> Vec<ShapeRule> {
        let graph = self.graph;
        let mut rules = Vec::new();
        for triple @ [holder, _, node] in graph.triples_with("rule") {
            let Some(shape) = self.order.id(holder) else { continue };
            if self.shapes[shape.0].is_deactivated || self.flag(node, "deactivated") {
                continue;
            }
            let text = match *graph.values(node, "construct") {
                [query] => graph.text(query),
                _ => None,
            };
            let conditions = graph.values(node, "condition");
            let rule = ShapeRule {
                shape,
                span: graph.span_of_triple(triple),
                conditions: conditions
                    .iter()
                    .map(|&condition| graph.index.term(condition).into_owned())
                    .collect(),
                text: text.map(Into::into),
                prefixes: self.declared_prefixes(node),
                base: graph.base_iris.first().cloned(),
            };
            rules.push(OrderedRule {
                shape_order: order_of(graph, holder),
                own_order: order_of(graph, node),
                rule,
            });
        }
        rules.sort_by(|a, b| {
            a.shape_order
                .total_cmp(&b.shape_order)
                .then(a.own_order.total_cmp(&b.own_order))
                .then(a.rule.span.cmp(&b.rule.span))
        });
        rules.into_iter().map(|ordered| ordered.rule).collect()
    }

    /// The prefixes of `sh:prefixes`, on top of the file's own. Published shapes often count on the latter.
    fn declared_prefixes(&self, node: TermId) -> Prefixes {
        let graph = self.graph;
        let to_declarations = Path::Sequence(vec![
            Path::Forward(graph.shacl("prefixes")),
            Path::ZeroOrMore(Path::Forward(graph.index.id(OWL_IMPORTS.into())).into()),
            Path::Forward(graph.shacl("declare")),
        ]);
        let mut declared = graph.prefixes.clone();
        for &declaration in to_declarations.values(&*graph.index, node).unwrap_or_default().iter() {
            if let Some(prefix) = first_text(graph, declaration, "prefix")
                && let Some(namespace) = first_text(graph, declaration, "namespace")
            {
                declared.declare(prefix, namespace);
            }
        }
        declared
    }
}

struct OrderedRule {
    shape_order: f64,
    own_order: f64,
    rule: ShapeRule,
}

/// The `sh:order` of `node`, which is 0 unless it is given as a number.
fn order_of(graph: &ShapesGraph, node: TermId) -> f64 {
    let text = graph.values(node, "order").first().and_then(|&order| graph.text(order));
    text.and_then(|text| text.parse().ok()).unwrap_or(0.0)
}

/// The text of the first value of `sh:name`, if that is a literal or an IRI.
fn first_text<'a>(graph: &'a ShapesGraph, subject: TermId, name: &str) -> Option<&'a str> {
    match graph.index.term(*graph.values(subject, name).first()?) {
        TermRef::Literal(literal) => Some(literal.value()),
        TermRef::NamedNode(iri) => Some(iri.as_str()),
        _ => None,
    }
}

/// Where `query` has the variable `name`, written with `?` or `$`.
fn variable_mentions(query: &str, name: &str) -> impl Iterator<Item = Range<usize>> {
    tokens(query)
        .filter(move |token| token.kind == Kind::Variable && &token.text[1..] == name)
        .map(|token| token.range)
}

fn has_relative_iri(query: &str) -> bool {
    tokens(query).any(|token| {
        token.kind == Kind::Iri && NamedNodeRef::new(token.text.trim_matches(['<', '>'])).is_err()
    })
}

/// The values that `shape` gives to `parameters`: one binding for each constraint that it declares.
fn bindings<'a>(
    graph: &ShapesGraph,
    shape: TermId,
    parameters: &'a [Parameter],
) -> Vec<Vec<(&'a Parameter, TermId)>> {
    let mut bindings = vec![vec![]];
    for parameter in parameters {
        let values = graph.index.values(shape, parameter.predicate);
        if values.is_empty() && parameter.is_optional {
            continue;
        }
        let extended = bindings.iter().flat_map(|binding| {
            values.iter().map(move |&value| [&binding[..], &[(parameter, value)]].concat())
        });
        // One binding more than the limit shows the caller that the limit is passed.
        bindings = extended.take(MAX_BINDINGS + 1).collect();
    }
    bindings
}

/// A `FILTER` with an invalid pattern drops every solution, so its constraint would pass without a word.
fn invalid_patterns(patterns: &[ConstantPattern], query_text: &str, span: Span) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for pattern in patterns {
        let Err(error @ PatternError::Invalid(_)) = Pattern::parse(&pattern.source, &pattern.flags) else {
            continue;
        };
        let line = query_text[..pattern.range.start].matches('\n').count() + 1;
        warnings.push(
            Diagnostic::new(Code::IllFormedShape, "this constraint's query has an invalid pattern")
                .at(span, format!("in line {line} of its query: {error}"))
                .help("the call is always an error, so a FILTER with it drops every solution"),
        );
    }
    warnings
}
