//! SHACL-SPARQL: `sh:sparql`, and constraint components with SPARQL validators.

use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::vocab::SH;
use lsh_rdf::{Graph, Prefixes, TermId, local_name};
use oxrdf::{NamedNode, Term};

use super::query::{QueryForm, WrittenQuery, variable_mentions};
use super::{IllFormed, Reader, ShapesGraph, ill_formed, past_limit};
use crate::function::calls_in;
use crate::prebind::{Given, bind_in_constraint, parameter_names};
use crate::sparql::{Check, SparqlConstraint};
use crate::{Component, Constraint, PathId, ResultKind};

/// How many constraints the values of one shape may declare with one component.
const MAX_BINDINGS: usize = 10_000;

pub(super) struct Parameter {
    pub predicate: TermId,
    pub name: String,
    pub is_optional: bool,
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

pub(super) fn parameter(graph: &ShapesGraph, declaration: TermId) -> Option<Parameter> {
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
        let form = if is_ask { QueryForm::Ask } else { QueryForm::Select };
        let written = WrittenQuery::parse(text, form, node, graph, &self.declarations.prefixes)?;
        self.slips.extend(written.invalid_patterns(constraint.span));
        // The call of an unknown function is a failure of the validation, once a node meets it.
        let mut calls = calls_in(&written.query);
        calls.retain(|call| self.declarations.functions.declares(&call.name));
        let functions = self.declarations.functions.called_by(calls)?;
        let given = if is_ask { Given::ThisAndValue } else { Given::This };
        let sparql = match bind_in_constraint(written.query.clone(), parameter_names(given, &parameters)) {
            Ok(template) => {
                let query = self.shape_query(&written, template, shape, parameters, functions);
                SparqlConstraint {
                    key: format!("{}{path:?}", query.key),
                    is_volatile: query.is_volatile,
                    predicates: if is_ask && path.is_some() { None } else { query.predicates() },
                    check: if is_ask { Check::Ask(query, path) } else { Check::Select(query) },
                    span: constraint.span,
                }
            }
            Err(cause) => {
                self.slips.push(forbidden_query(&cause, constraint.span));
                SparqlConstraint {
                    key: format!("forbidden {}{parameters:?}{path:?}", written.key),
                    is_volatile: false,
                    predicates: None,
                    check: Check::Forbidden(cause),
                    span: constraint.span,
                }
            }
        };
        let sparql = Arc::new(sparql);
        constraint.formula = self.logic.sparql(Arc::clone(&sparql));
        constraint.result_kind = ResultKind::Sparql(sparql);
        constraint.messages = graph.messages(node);
        Ok(())
    }
}

fn forbidden_query(cause: &str, span: Span) -> Diagnostic {
    Diagnostic::new(
        Code::IllFormedShape,
        "SHACL does not allow this query, so validating a node with it fails",
    )
    .at(span, cause)
    .help("FILTER NOT EXISTS can replace MINUS, and FILTER … IN can replace VALUES")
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
