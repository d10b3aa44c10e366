//! SHACL-SPARQL: `sh:sparql`, and constraint components with SPARQL validators.

use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::sparql::parse_query;
use lsh_rdf::sparql::scan::{Kind, tokens};
use lsh_rdf::vocab::{OWL_IMPORTS, SH};
use lsh_rdf::{Graph, Path, Prefixes, TermId, local_name};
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
    let parameter = |&declaration: &TermId| {
        let predicate = *graph.values(declaration, "path").first()?;
        let is_optional =
            graph.values(declaration, "optional").iter().any(|&it| graph.boolean(it).unwrap_or(false));
        Some(Parameter { predicate, name: local_name(graph.iri(predicate)?.as_str()).into(), is_optional })
    };
    let component = |node: TermId| {
        let iri = graph
            .iri(node)
            .filter(|iri| !Component::BUILT_IN.iter().any(|it| it.iri() == *iri))?
            .into_owned();
        let parameters: Vec<Parameter> =
            graph.values(node, "parameter").iter().filter_map(parameter).collect();
        let has_validator = ["validator", "nodeValidator", "propertyValidator"]
            .iter()
            .any(|name| !graph.values(node, name).is_empty());
        // The SHACL vocabulary declares components such as that of sh:js, which are recognised elsewhere.
        let is_only_vocabulary = !has_validator && iri.as_str().starts_with(SH);
        if is_only_vocabulary || parameters.iter().all(|parameter| parameter.is_optional) {
            return None;
        }
        Some(CustomComponent { node, iri, parameters })
    };
    graph.instances(graph.shacl("ConstraintComponent")).into_iter().filter_map(component).collect()
}

impl Reader<'_> {
    pub(super) fn sparql_constraint(
        &mut self,
        shape: TermId,
        node: TermId,
        constraint: &mut Constraint,
    ) -> Result<bool, IllFormed> {
        if self.flag(node, "deactivated") {
            return Ok(false);
        }
        self.executable(shape, node, vec![], constraint).map(|()| true)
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
                    Ok(()) if constraint.messages.is_empty() => constraints
                        .push(Constraint { messages: graph.messages(component.node), ..constraint }),
                    Ok(()) => constraints.push(constraint),
                    Err(fault) => self.skip("the validator of this constraint", triple, fault),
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
            let places: Vec<_> = tokens(&text)
                .filter(|it| it.kind == Kind::Variable && &it.text[1..] == "PATH")
                .map(|it| it.range)
                .collect();
            places.into_iter().rev().for_each(|range| text.replace_range(range, &written));
        }
        let prefixes = self.declared_prefixes(node);
        let query =
            parse_query(&text, &prefixes, graph.base_iris.first().map(String::as_str)).map_err(|error| {
                let line = text[..error.range.start].matches('\n').count() + 1;
                ill_formed(
                    format!("in line {line} of its query: {error}"),
                    "prefixes come from sh:prefixes, or else from the shapes file",
                )
            })?;
        if !matches!((&query, is_ask), (Query::Ask { .. }, true) | (Query::Select { .. }, false)) {
            return Err(ill_formed(
                "its query is of the wrong kind",
                "sh:select takes a SELECT query, and sh:ask an ASK query",
            ));
        }
        let mentions =
            |name: &str| tokens(&text).any(|it| it.kind == Kind::Variable && &it.text[1..] == name);
        let shape = graph.index.term(shape).into_owned();
        let used: Vec<_> =
            prefixes.iter().filter(|(prefix, _)| text.contains(&format!("{prefix}:"))).collect();
        // The key must differ wherever the answers can, so it has all that the query reads beside the data.
        let current_shape = mentions("currentShape").then_some(&shape);
        let shapes_read = mentions("shapesGraph")
            .then(|| digest_of_triples(&graph.index, predicates_read(&query).as_deref()));
        let base = if has_relative_iri(&text) { graph.base_iris.first() } else { None };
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
        let shapes_graph = mentions("shapesGraph").then(|| Arc::clone(&graph.index));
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
        (constraint.formula, constraint.result_kind) =
            (self.logic.sparql(Arc::clone(&sparql)), ResultKind::Sparql(sparql));
        constraint.messages = graph.messages(node);
        Ok(())
    }

    pub(super) fn rules(&mut self) -> Vec<ShapeRule> {
        let graph = self.graph;
        let order = |node| {
            graph.values(node, "order").first().map_or(0.0, |&it| match graph.index.term(it) {
                TermRef::Literal(literal) => literal.value().parse().unwrap_or(0.0),
                _ => 0.0_f64,
            })
        };
        let mut rules = Vec::new();
        for [holder, predicate, node] in graph.index.matching([None, Some(graph.shacl("rule")), None]) {
            let Some(shape) = self.order.id(holder).filter(|id| !self.shapes[id.0].is_deactivated) else {
                continue;
            };
            if !self.flag(node, "deactivated") {
                let rule = ShapeRule {
                    shape,
                    span: graph.span_of_triple([holder, predicate, node]),
                    conditions: graph
                        .values(node, "condition")
                        .iter()
                        .map(|&it| graph.index.term(it).into_owned())
                        .collect(),
                    text: if let &[text] = graph.values(node, "construct") {
                        graph.text(text).map(Into::into)
                    } else {
                        None
                    },
                    prefixes: self.declared_prefixes(node),
                    base: graph.base_iris.first().cloned(),
                };
                rules.push(([order(holder), order(node)], rule));
            }
        }
        rules.sort_by(|(a, first), (b, second)| {
            a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])).then(first.span.cmp(&second.span))
        });
        rules.into_iter().map(|(_, rule)| rule).collect()
    }

    /// Those of `sh:prefixes`, over the file's own: published shapes often count on the latter.
    fn declared_prefixes(&self, node: TermId) -> Prefixes {
        let graph = self.graph;
        let [declare, prefixes] = ["declare", "prefixes"].map(|name| Path::Forward(graph.shacl(name)));
        let imports = Path::ZeroOrMore(Path::Forward(graph.index.id(OWL_IMPORTS.into())).into());
        let mut declared = graph.prefixes.clone();
        for &declaration in Path::Sequence(vec![prefixes, imports, declare])
            .values(&*graph.index, node)
            .unwrap_or_default()
            .iter()
        {
            let text = |name| {
                graph
                    .values(declaration, name)
                    .first()
                    .and_then(|&it| graph.text(it).or_else(|| Some(graph.iri(it)?.as_str())))
            };
            if let (Some(prefix), Some(namespace)) = (text("prefix"), text("namespace")) {
                declared.declare(prefix, namespace);
            }
        }
        declared
    }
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
    parameters.iter().fold(vec![vec![]], |bindings, parameter| {
        match graph.index.values(shape, parameter.predicate) {
            [] if parameter.is_optional => bindings,
            values => {
                let extended = bindings.iter().flat_map(|binding| {
                    values.iter().map(move |&value| [&binding[..], &[(parameter, value)]].concat())
                });
                extended.take(MAX_BINDINGS + 1).collect()
            }
        }
    })
}
