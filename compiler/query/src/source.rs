//! A query as written: parsed, with its parameters, and with its tokens kept for pointing into it.

use std::ops::Range;

use lsh_diagnostic::{Code, Diagnostic, Span, closest};
use lsh_rdf::Prefixes;
use lsh_rdf::sparql::scan::{Kind, Token, tokens};
use lsh_rdf::sparql::walk::{Part, pattern_of, pattern_of_mut, walk};
use lsh_rdf::sparql::{QuerySyntaxError, Template, parameter_index, parameter_iri, syntax, variables_of};
use oxrdf::Variable;
use spargebra::algebra::GraphPattern;
use spargebra::term::GroundTerm;

use crate::aggregate::always_has_solution;
use crate::lint::failing_expressions;
use crate::parameters::{Parameter, Substituted};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueryForm {
    Select,
    Ask,
    Construct,
    Describe,
}

#[derive(Clone, Debug)]
pub struct Query {
    pub template: Template,
    pub parameters: Vec<Parameter>,
    /// The graph value that `FROM ${name}` puts in place of the data.
    pub from: Option<Parameter>,
    /// The prefixes in force, the query's own included.
    pub prefixes: Prefixes,
    /// The warnings that need only the text, and not the shapes.
    pub(crate) warnings: Vec<Diagnostic>,
    text: String,
    pub(crate) span: Span,
}

impl Query {
    /// Parses `text`, which stands at `span`.
    pub fn parse(
        text: &str,
        span: Span,
        prefixes: &Prefixes,
        base: Option<&str>,
    ) -> Result<Self, Box<Diagnostic>> {
        let substituted = Substituted::new(text, span)?;
        let locate = |range: &Range<usize>| span_within(span, substituted.original_range(range));
        let parsed = syntax::parse_query(&substituted.text, prefixes, base)
            .map_err(|error| syntax_error(&error, locate(&error.range), prefixes))?;
        let warnings = failing_expressions(&parsed, locate);
        let algebra = parsed.query;
        let columns = match &algebra {
            spargebra::Query::Select { pattern, .. } | spargebra::Query::Describe { pattern, .. } => {
                selected(pattern)
            }
            spargebra::Query::Construct { template, .. } => variables_of(template),
            spargebra::Query::Ask { .. } => Vec::new(),
        };
        let query = Self {
            template: Template { query: algebra, columns },
            parameters: substituted.parameters,
            from: substituted.from,
            prefixes: with_declarations(prefixes, text),
            warnings,
            text: text.into(),
            span,
        };
        if let Some((_, place)) = query.iris().find(|(iri, _)| parameter_index(iri).is_some()) {
            let error = Diagnostic::new(Code::QuerySyntax, "this IRI is reserved");
            return Err(error.at(place, "lsh uses this scheme for parameters").into());
        }
        Ok(query)
    }

    pub fn form(&self) -> QueryForm {
        match self.template.query {
            spargebra::Query::Select { .. } => QueryForm::Select,
            spargebra::Query::Ask { .. } => QueryForm::Ask,
            spargebra::Query::Construct { .. } => QueryForm::Construct,
            spargebra::Query::Describe { .. } => QueryForm::Describe,
        }
    }

    /// Whether the query has a solution on every graph.
    pub fn always_has_rows(&self) -> bool {
        always_has_solution(pattern_of(&self.template.query))
    }

    /// Makes the analysis allow for rows of VALUES in which the parameter of this number is UNDEF. The query
    /// is then fit only to be analysed.
    pub fn allow_undefined(&mut self, number: usize) {
        let parameter = Some(GroundTerm::from(parameter_iri(number)));
        walk(pattern_of_mut(&mut self.template.query), &mut |part| {
            if let Part::Pattern(GraphPattern::Values { bindings, .. }) = part
                && let Some(row) = bindings.iter().find(|row| row.contains(&parameter))
            {
                let row = row.iter().map(|cell| if *cell == parameter { None } else { cell.clone() });
                bindings.push(row.collect());
            }
        });
    }

    /// The place of the first token that `is_wanted`, or else of the whole query.
    fn find(&self, is_wanted: impl Fn(&Token<'_>) -> bool) -> Span {
        tokens(&self.text).find(is_wanted).map_or(self.span, |token| span_within(self.span, token.range))
    }

    /// The place of the first of `keywords` to appear, or else of the whole query.
    pub fn keyword(&self, keywords: &[&str]) -> Span {
        self.find(|token| keywords.iter().any(|keyword| token.is_keyword(keyword)))
    }

    pub(crate) fn variable(&self, name: &str) -> Span {
        self.find(|token| token.kind == Kind::Variable && &token.text[1..] == name)
    }

    pub(crate) fn variable_names(&self) -> impl Iterator<Item = &str> {
        tokens(&self.text).filter(|token| token.kind == Kind::Variable).map(|token| &token.text[1..])
    }

    /// Every IRI written in the query, in full.
    pub(crate) fn iris(&self) -> impl Iterator<Item = (String, Span)> {
        tokens(&self.text).filter_map(|token| {
            let iri = match token.kind {
                Kind::Iri => token.text[1..token.text.len() - 1].into(),
                Kind::PrefixedName => {
                    let (prefix, local) = token.text.split_once(':')?;
                    format!("{}{local}", self.prefixes.namespace(prefix)?)
                }
                _ => return None,
            };
            Some((iri, span_within(self.span, token.range)))
        })
    }
}

/// The place of `range`, which is counted from the start of `query`.
pub(crate) fn span_within(query: Span, range: Range<usize>) -> Span {
    Span::new(query.file, query.start + range.start..query.start + range.end)
}

/// `prefixes`, and those that the query `text` declares.
fn with_declarations(prefixes: &Prefixes, text: &str) -> Prefixes {
    let mut prefixes = prefixes.clone();
    let tokens: Vec<Token<'_>> = tokens(text).collect();
    for window in tokens.windows(3) {
        if let [keyword, name, namespace] = window
            && keyword.is_keyword("PREFIX")
        {
            prefixes.declare(name.text.trim_end_matches(':'), namespace.text.trim_matches(['<', '>']));
        }
    }
    prefixes
}

fn syntax_error(error: &QuerySyntaxError, span: Span, prefixes: &Prefixes) -> Diagnostic {
    if let Some(prefix) = &error.unknown_prefix {
        return unknown_prefix(prefix, span, prefixes);
    }
    let diagnostic = Diagnostic::new(Code::QuerySyntax, "this query is not valid").at(span, &error.message);
    match &error.help {
        Some(help) => diagnostic.help(help),
        None => diagnostic,
    }
}

/// The error for a prefix that nothing declares.
pub fn unknown_prefix(prefix: &str, span: Span, prefixes: &Prefixes) -> Diagnostic {
    let error = Diagnostic::new(Code::UnknownPrefix, format!("the prefix `{prefix}:` is not declared"))
        .at(span, "used here");
    let Some(meant) = closest(prefix, prefixes.iter().map(|(name, _)| name)) else {
        return error.help(format!(
            "declare it: `prefix {prefix}: <http://…>;` in a program, `PREFIX {prefix}: <http://…>` in a query"
        ));
    };
    let with_colon = Span { end: span.start + prefix.len() + 1, ..span };
    error.did_you_mean(with_colon, Some(format!("{meant}:")))
}

/// The columns of the SELECT query whose pattern this is.
fn selected(pattern: &GraphPattern) -> Vec<Variable> {
    match pattern {
        GraphPattern::Project { variables, .. } => variables.clone(),
        GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner }
        | GraphPattern::Slice { inner, .. } => selected(inner),
        _ => unreachable!("the pattern of a SELECT is a projection under its modifiers"),
    }
}
