//! The SPARQL texts of a shapes graph, whatever they belong to.

use std::ops::Range;
use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::sparql::Template;
use lsh_rdf::sparql::scan::{Kind, tokens};
use lsh_rdf::sparql::syntax::{ConstantPattern, parse_query};
use lsh_rdf::{Graph, TermId};
use lsh_regex::{Pattern, PatternError};
use oxrdf::{NamedNodeRef, Term};
use spargebra::Query;

use super::function::DeclaredFunctions;
use super::prefixes::QueryPrefixes;
use super::{IllFormed, Reader, ShapesGraph, ill_formed};
use crate::ShapeQuery;
use crate::digest::digest_of_triples;
use crate::function::{FunctionSet, calls_in};
use crate::prebind::{Given, bind_freely, parameter_names, selected_variables};
use crate::sparql::{is_volatile, predicates_read};

/// What a shapes graph declares for all of its queries.
pub(super) struct Declarations {
    pub prefixes: QueryPrefixes,
    pub functions: DeclaredFunctions,
}

impl Declarations {
    pub fn new(graph: &ShapesGraph) -> Self {
        let prefixes = QueryPrefixes::new(graph);
        let functions = DeclaredFunctions::new(graph, &prefixes);
        Self { prefixes, functions }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum QueryForm {
    Select,
    Ask,
    Construct,
}

impl QueryForm {
    /// The local name of the property whose value is such a query.
    pub fn property(self) -> &'static str {
        match self {
            QueryForm::Select => "select",
            QueryForm::Ask => "ask",
            QueryForm::Construct => "construct",
        }
    }

    fn of(query: &Query) -> Option<Self> {
        match query {
            Query::Select { .. } => Some(QueryForm::Select),
            Query::Ask { .. } => Some(QueryForm::Ask),
            Query::Construct { .. } => Some(QueryForm::Construct),
            Query::Describe { .. } => None,
        }
    }
}

/// A query that has been parsed, and not yet pre-bound.
pub(super) struct WrittenQuery {
    pub query: Query,
    /// The text, with the prefixes and the base that it depends on.
    pub key: String,
    text: String,
    constant_patterns: Vec<ConstantPattern>,
}

impl WrittenQuery {
    /// The one query of this form that `node` has.
    pub fn of(
        node: TermId,
        form: QueryForm,
        graph: &ShapesGraph,
        prefixes: &QueryPrefixes,
    ) -> Result<Self, IllFormed> {
        let name = form.property();
        let help = format!("give it one sh:{name}, a string");
        let text = match *graph.values(node, name) {
            [only] => graph.text(only),
            [] => None,
            _ => return Err(ill_formed("it has several queries", help)),
        };
        let text = text.ok_or_else(|| ill_formed("it has no query", help))?;
        Self::parse(text.into(), form, node, graph, prefixes)
    }

    /// Parses `text` with the prefixes of `node`.
    pub fn parse(
        text: String,
        form: QueryForm,
        node: TermId,
        graph: &ShapesGraph,
        prefixes: &QueryPrefixes,
    ) -> Result<Self, IllFormed> {
        let prefixes = prefixes.of(node, graph);
        let base_iri = graph.base_iris.first();
        let parsed = parse_query(&text, &prefixes, base_iri.map(String::as_str)).map_err(|error| {
            let cause = format!("in line {} of its query: {error}", line_at(&text, error.range.start));
            ill_formed(cause, "prefixes come from sh:prefixes, from sh:declare, or else from the shapes file")
        })?;
        if QueryForm::of(&parsed.query) != Some(form) {
            return Err(ill_formed(
                "its query is of the wrong kind",
                "sh:select takes a SELECT query, sh:ask an ASK query, and sh:construct a CONSTRUCT query",
            ));
        }
        let used: Vec<_> =
            prefixes.iter().filter(|(prefix, _)| text.contains(&format!("{prefix}:"))).collect();
        let base = if has_relative_iri(&text) { base_iri } else { None };
        let key = format!("{text}\n{used:?}{base:?}");
        Ok(Self { query: parsed.query, key, text, constant_patterns: parsed.constant_patterns })
    }

    pub fn mentions(&self, variable: &str) -> bool {
        variable_mentions(&self.text, variable).next().is_some()
    }

    /// Fails if this is a SELECT of more variables than one, or of none.
    pub fn require_one_result(&self) -> Result<(), IllFormed> {
        let selected = selected_variables(&self.query).len();
        if matches!(self.query, Query::Select { .. }) && selected != 1 {
            let cause = format!("its query selects {selected} variables");
            return Err(ill_formed(cause, "select the one variable that holds the result"));
        }
        Ok(())
    }

    /// A `FILTER` with an invalid pattern drops every solution, so a constraint would pass without a word.
    pub fn invalid_patterns(&self, span: Span) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for pattern in &self.constant_patterns {
            let Err(error @ PatternError::Invalid(_)) = Pattern::parse(&pattern.source, &pattern.flags)
            else {
                continue;
            };
            let line = line_at(&self.text, pattern.range.start);
            warnings.push(
                Diagnostic::new(Code::IllFormedShape, "this query has an invalid pattern")
                    .at(span, format!("in line {line} of its query: {error}"))
                    .help("the call is always an error, so a FILTER with it drops every solution"),
            );
        }
        warnings
    }
}

impl Reader<'_> {
    /// Pre-binds the query of a rule, a target or an expression of `shape`, which stands at `span`.
    pub(super) fn free_query(
        &mut self,
        written: &WrittenQuery,
        shape: TermId,
        span: Span,
        given: Given,
        parameters: Vec<(String, Term)>,
    ) -> Result<ShapeQuery, IllFormed> {
        let functions = self.declarations.functions.called_by(calls_in(&written.query))?;
        let template =
            bind_freely(written.query.clone(), parameter_names(given, &parameters)).map_err(not_allowed)?;
        self.slips.extend(written.invalid_patterns(span));
        let mut query = self.shape_query(written, template, shape, parameters, functions);
        query.key += &format!("{given:?}");
        Ok(query)
    }

    pub(super) fn shape_query(
        &self,
        written: &WrittenQuery,
        template: Template,
        shape: TermId,
        parameters: Vec<(String, Term)>,
        functions: FunctionSet,
    ) -> ShapeQuery {
        let index = &self.graph.index;
        let shape = index.term(shape).into_owned();
        // The key must differ wherever the answers can, so it has all that the query reads beside the data.
        let current_shape = if written.mentions("currentShape") { Some(&shape) } else { None };
        let mut shapes_read = None;
        let mut shapes_graph = None;
        if written.mentions("shapesGraph") {
            shapes_read = Some(digest_of_triples(index, predicates_read(&written.query).as_deref()));
            shapes_graph = Some(Arc::clone(index));
        }
        ShapeQuery {
            key: format!("{}{parameters:?}{current_shape:?}{shapes_read:?}{functions:?}", written.key),
            template,
            is_volatile: is_volatile(&written.query) || functions.is_volatile(),
            shape,
            parameters,
            shapes_graph,
            functions: if functions.0.is_empty() { None } else { Some(Arc::new(functions)) },
        }
    }
}

pub(super) fn not_allowed(cause: String) -> IllFormed {
    ill_formed(
        format!("SHACL does not allow its query: {cause}"),
        "a query can neither use SERVICE, nor assign to a variable that it is given",
    )
}

/// Where `query` has the variable `name`, written with `?` or `$`.
pub(super) fn variable_mentions(query: &str, name: &str) -> impl Iterator<Item = Range<usize>> {
    tokens(query)
        .filter(move |token| token.kind == Kind::Variable && &token.text[1..] == name)
        .map(|token| token.range)
}

fn has_relative_iri(query: &str) -> bool {
    tokens(query).any(|token| {
        token.kind == Kind::Iri && NamedNodeRef::new(token.text.trim_matches(['<', '>'])).is_err()
    })
}

fn line_at(text: &str, offset: usize) -> usize {
    text[..offset].matches('\n').count() + 1
}
