//! Reading `sh:SPARQLFunction`. A faulty function gets no warning itself: whatever calls it is skipped.

use std::sync::Arc;

use lsh_diagnostic::count;
use lsh_rdf::{Prefixes, TermId};
use oxrdf::NamedNode;
use rustc_hash::FxHashMap;

use super::prefixes::QueryPrefixes;
use super::query::{QueryForm, WrittenQuery, not_allowed};
use super::rule::order_of;
use super::sparql::parameter;
use super::{IllFormed, ShapesGraph, ill_formed};
use crate::function::{Call, Function, FunctionParameter, FunctionSet, calls_in};
use crate::prebind::bind_freely;

pub(super) struct DeclaredFunctions {
    by_name: FxHashMap<NamedNode, Result<Arc<Function>, IllFormed>>,
    prefixes: Prefixes,
}

impl DeclaredFunctions {
    pub fn new(graph: &ShapesGraph, prefixes: &QueryPrefixes) -> Self {
        let mut by_name = FxHashMap::default();
        for node in graph.instances(graph.shacl("SPARQLFunction")) {
            if let Some(name) = graph.iri(node) {
                by_name.insert(name.into_owned(), read_function(node, graph, prefixes).map(Arc::new));
            }
        }
        Self { by_name, prefixes: graph.prefixes.clone() }
    }

    pub fn declares(&self, name: &NamedNode) -> bool {
        self.by_name.contains_key(name)
    }

    /// The functions that `calls` lead to, directly or not.
    pub fn called_by(&self, mut calls: Vec<Call>) -> Result<FunctionSet, IllFormed> {
        let mut called = FunctionSet::default();
        while let Some(call) = calls.pop() {
            let function = self.resolve(&call)?;
            if called.0.insert(call.name, Arc::clone(function)).is_none() {
                calls.extend(calls_in(&function.query));
            }
        }
        Ok(called)
    }

    fn resolve(&self, call: &Call) -> Result<&Arc<Function>, IllFormed> {
        let name = self.prefixes.show(&call.name);
        let function = match self.by_name.get(&call.name) {
            Some(Ok(function)) => function,
            Some(Err(error)) => {
                return Err(ill_formed(format!("{name} cannot be called: {}", error.cause), &error.help));
            }
            None => {
                let cause = format!("the function {name} is not defined");
                return Err(ill_formed(cause, "declare it among the shapes, as an sh:SPARQLFunction"));
            }
        };
        let most = function.parameters.len();
        let last_needed = function.parameters.iter().rposition(|parameter| !parameter.is_optional);
        if call.arguments > most || last_needed.is_some_and(|position| call.arguments <= position) {
            let cause = format!(
                "{name} has {}, and is given {}",
                count(most, "parameter"),
                count(call.arguments, "argument")
            );
            return Err(ill_formed(cause, "give one argument for each sh:parameter that is not optional"));
        }
        Ok(function)
    }
}

fn read_function(node: TermId, graph: &ShapesGraph, prefixes: &QueryPrefixes) -> Result<Function, IllFormed> {
    let form = match (graph.values(node, "select"), graph.values(node, "ask")) {
        (_, []) => QueryForm::Select,
        ([], _) => QueryForm::Ask,
        _ => return Err(ill_formed("it has several queries", "give it either sh:select or sh:ask")),
    };
    let written = WrittenQuery::of(node, form, graph, prefixes)?;
    written.require_one_result()?;
    if written.mentions("shapesGraph") {
        return Err(ill_formed(
            "$shapesGraph has no value in a function",
            "pass what it needs as an argument",
        ));
    }
    let parameters = parameters(node, graph)?;
    let names = parameters.iter().map(|parameter| Some(parameter.name.as_str())).collect();
    bind_freely(written.query.clone(), names).map_err(not_allowed)?;
    Ok(Function { key: format!("{}{parameters:?}", written.key), parameters, query: written.query })
}

/// The parameters of a function, by `sh:order` and then by name.
fn parameters(function: TermId, graph: &ShapesGraph) -> Result<Vec<FunctionParameter>, IllFormed> {
    let mut ordered = Vec::new();
    for &declaration in graph.values(function, "parameter") {
        let Some(declared) = parameter(graph, declaration) else {
            return Err(ill_formed(
                "one of its parameters has no name",
                "give each an sh:path, which is an IRI",
            ));
        };
        let parameter = FunctionParameter { name: declared.name, is_optional: declared.is_optional };
        ordered.push((order_of(graph, declaration), parameter));
    }
    ordered.sort_by(|(a_order, a), (b_order, b)| a_order.total_cmp(b_order).then(a.name.cmp(&b.name)));
    Ok(ordered.into_iter().map(|(_, parameter)| parameter).collect())
}
