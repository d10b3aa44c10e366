//! Custom targets: `sh:target` with a query or a target type, and `sh:targetNode` with a node expression.
//!
//! They are read after all the shapes, which their expressions may refer to.

use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::vocab::rdf;
use lsh_rdf::{Graph, TermId};
use oxrdf::{Term, Variable};

use super::expression::{ExpressionReader, OPERATORS};
use super::query::{QueryForm, WrittenQuery};
use super::sparql::parameter;
use super::{IllFormed, Reader, ShapesGraph, ill_formed, past_limit};
use crate::prebind::{Given, selected_variables};
use crate::skipped::{Effect, Skipped};
use crate::sparql::Check;
use crate::{NodeExpression, Target};

/// Whether a value of `sh:targetNode` is a node expression of SHACL 1.2, and not the node itself.
pub(super) fn is_node_expression(graph: &ShapesGraph, value: TermId) -> bool {
    if !graph.index.term(value).is_blank_node() {
        return false;
    }
    let is_call =
        |[_, predicate, _]: [TermId; 3]| graph.is_instance(predicate, graph.shacl("SPARQLFunction"));
    OPERATORS.iter().chain(&["nodes"]).any(|name| !graph.values(value, name).is_empty())
        || graph.index.matching([Some(value), None, None]).any(is_call)
}

/// The triples that give custom targets to `shape`, or to any shape.
fn custom_targets(graph: &ShapesGraph, shape: Option<TermId>) -> Vec<[TermId; 3]> {
    let with = |name| graph.index.matching([shape, Some(graph.shacl(name)), None]);
    let mut triples: Vec<_> =
        with("targetNode").filter(|&[.., value]| is_node_expression(graph, value)).collect();
    triples.extend(with("target"));
    triples.retain(|&[shape, _, target]| !graph.is_deactivated(shape) && !graph.is_deactivated(target));
    triples
}

impl Reader<'_> {
    pub(super) fn add_custom_targets(&mut self) {
        let graph = self.graph;
        for triple @ [shape, predicate, node] in custom_targets(graph, None) {
            let id = self.order.id(shape).expect("whatever has a target is a shape");
            let span = graph.span_of_triple(triple);
            let selection = if predicate == graph.shacl("target") {
                self.declared_target(shape, node, span)
            } else {
                self.target_expression(shape, node, span)
            };
            match selection {
                Ok(check) => {
                    let target = Target::Selected(self.opaque(check, span));
                    if !self.shapes[id.0].targets.contains(&target) {
                        self.shapes[id.0].targets.push(target);
                    }
                }
                Err(IllFormed { cause, help, .. }) => {
                    let description = format!("this target is not evaluated: {cause}");
                    let warning = Diagnostic::new(Code::NotEvaluated, "this target is not evaluated");
                    self.warnings.push(warning.at(span, cause).help(help));
                    self.skipped.push(Skipped { span, description, effect: Effect::Targets(id), triple });
                }
            }
        }
    }

    /// The custom targets of `shape`, for a constraint that depends on them. Those of `sh:target` refer to no shape,
    /// and so can be read at any time.
    pub(super) fn early_custom_targets(&mut self, shape: TermId) -> Result<Vec<Target>, IllFormed> {
        let graph = self.graph;
        let mut targets = Vec::new();
        for triple @ [_, predicate, node] in custom_targets(graph, Some(shape)) {
            let span = graph.span_of_triple(triple);
            if predicate == graph.shacl("target")
                && let Ok(check) = self.declared_target(shape, node, span)
            {
                targets.push(Target::Selected(self.opaque(check, span)));
            } else {
                let cause =
                    "it depends on a node expression in sh:targetNode, or on a target that is skipped";
                return Err(past_limit(cause, "select the nodes with an sh:SPARQLTarget"));
            }
        }
        Ok(targets)
    }

    /// Reads `node`, a value of `sh:target`, which has a query of its own or is of a type that has one.
    fn declared_target(&mut self, shape: TermId, node: TermId, span: Span) -> Result<Check, IllFormed> {
        let graph = self.graph;
        let mut holders = vec![node];
        if graph.values(node, "select").is_empty() {
            holders = graph.index.values(node, graph.index.id(rdf::TYPE.into())).to_vec();
            holders.retain(|&class| !graph.values(class, "select").is_empty());
        }
        let holder = match holders[..] {
            [only] => only,
            [] => {
                return Err(ill_formed(
                    "it has no SPARQL query, and neither has its type",
                    "give it an sh:select, or put its sh:SPARQLTargetType among the shapes",
                ));
            }
            _ => return Err(ill_formed("it has several target types", "write one target for each")),
        };
        let written = WrittenQuery::of(holder, QueryForm::Select, graph, &self.declarations.prefixes)?;
        self.target_query(&written, shape, span, arguments(graph, holder, node)?)
    }

    fn target_query(
        &mut self,
        written: &WrittenQuery,
        shape: TermId,
        span: Span,
        arguments: Vec<(String, Term)>,
    ) -> Result<Check, IllFormed> {
        let mut query = self.free_query(written, shape, span, Given::Neither, arguments)?;
        let this = Variable::new_unchecked("this");
        if query.template.columns.contains(&this) {
            query.template.columns = vec![this];
        } else if query.template.columns.len() != 1 {
            return Err(ill_formed("its query does not select ?this", "select the focus nodes as ?this"));
        }
        let expression =
            NodeExpression::Query { query: Arc::new(query), nodes: NodeExpression::Focus.into() };
        Ok(Check::Selected { expression, focus: None })
    }

    /// Reads `node`, a value of `sh:targetNode`. The focus node of its expression is the shape itself.
    fn target_expression(&mut self, shape: TermId, node: TermId, span: Span) -> Result<Check, IllFormed> {
        let graph = self.graph;
        // Whoever selects `?this` means the focus nodes, as in an `sh:SPARQLTarget`.
        if let Ok(written) = WrittenQuery::of(node, QueryForm::Select, graph, &self.declarations.prefixes)
            && graph.values(node, "nodes").is_empty()
            && selected_variables(&written.query).iter().any(|variable| variable.as_str() == "this")
        {
            return self.target_query(&written, shape, span, Vec::new());
        }
        let mut expressions = ExpressionReader::new(self, shape, span);
        let expression = expressions.read(node)?;
        let focus =
            if expressions.uses_focus { Some(self.logic.constant(graph.index.term(shape))) } else { None };
        Ok(Check::Selected { expression, focus })
    }
}

/// The value that `target` gives to each parameter of `target_type`, sorted by name.
fn arguments(
    graph: &ShapesGraph,
    target_type: TermId,
    target: TermId,
) -> Result<Vec<(String, Term)>, IllFormed> {
    let mut arguments = Vec::new();
    for &declaration in graph.values(target_type, "parameter") {
        let Some(parameter) = parameter(graph, declaration) else {
            return Err(ill_formed(
                "a parameter of its type has no name",
                "give each an sh:path, which is an IRI",
            ));
        };
        let name = graph.prefixes.show(graph.index.term(parameter.predicate));
        match *graph.index.values(target, parameter.predicate) {
            [value] => arguments.push((parameter.name, graph.index.term(value).into_owned())),
            [] if parameter.is_optional => {}
            [] => {
                return Err(ill_formed(
                    format!("it has no value for {name}"),
                    "give one, or make the parameter optional",
                ));
            }
            _ => {
                return Err(ill_formed(
                    format!("it has several values for {name}"),
                    "write one target for each",
                ));
            }
        }
    }
    arguments.sort_by(|(a, _), (b, _)| a.cmp(b));
    Ok(arguments)
}
