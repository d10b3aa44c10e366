//! Parsing within limits, with errors that have a place.

use std::ops::Range;

use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};
use spargebra::{Query, SparqlParser, SparqlSyntaxError, Update};

use super::scan::{Kind, Token, tokens};
use super::walk::{Part, pattern_of_mut, walk};
use crate::Prefixes;

pub const MAX_QUERY_NESTING: usize = 64;
/// Not counting the rows of `VALUES` and the triples of `DATA`.
pub const MAX_QUERY_TOKENS: usize = 10_000;
/// spargebra tries some forms twice, so its time doubles with each one nested in another.
const MAX_BACKTRACKING_DEPTH: usize = 14;
const BACKTRACKING_FUNCTIONS: [&str; 4] = ["REGEX", "SUBSTR", "REPLACE", "GROUP_CONCAT"];

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct QuerySyntaxError {
    pub message: String,
    pub range: Range<usize>,
    /// Set when the fault is a prefix that nothing declares.
    pub unknown_prefix: Option<String>,
}

fn error(message: impl Into<String>, range: Range<usize>) -> QuerySyntaxError {
    QuerySyntaxError { message: message.into(), range, unknown_prefix: None }
}

pub fn parse_query(text: &str, prefixes: &Prefixes, base: Option<&str>) -> Result<Query, QuerySyntaxError> {
    parse(text, prefixes, base, SparqlParser::parse_query).map(with_standard_counts)
}

pub fn parse_update(text: &str, prefixes: &Prefixes) -> Result<Update, QuerySyntaxError> {
    parse(text, prefixes, None, SparqlParser::parse_update)
}

fn parse<T>(
    text: &str,
    prefixes: &Prefixes,
    base: Option<&str>,
    read: fn(SparqlParser, &str) -> Result<T, SparqlSyntaxError>,
) -> Result<T, QuerySyntaxError> {
    let tokens: Vec<Token<'_>> = tokens(text).collect();
    check_limits(&tokens)?;
    let mut parser = SparqlParser::new();
    if let Some(base) = base {
        parser = parser.with_base_iri(base).map_err(|cause| error(format!("bad base IRI: {cause}"), 0..0))?;
    }
    for (prefix, namespace) in prefixes.iter().filter(|(prefix, _)| text.contains(&format!("{prefix}:"))) {
        parser = parser
            .with_prefix(prefix, namespace)
            .map_err(|cause| error(format!("bad namespace for `{prefix}:`: {cause}"), 0..0))?;
    }
    read(parser, text).map_err(|cause| {
        undeclared_prefix(&tokens, prefixes).unwrap_or_else(|| explain(&cause.to_string(), text, &tokens))
    })
}

/// Oxigraph leaves `COUNT(expression)` unbound if the expression ever fails, where the standard skips that
/// solution. It does skip an unbound variable, so the expression is assigned to one first.
fn with_standard_counts(mut query: Query) -> Query {
    walk(pattern_of_mut(&mut query), &mut |part| {
        let Part::Pattern(GraphPattern::Group { inner, aggregates, .. }) = part else { return };
        for (result, aggregate) in aggregates {
            if let AggregateExpression::FunctionCall { name: AggregateFunction::Count, expr, .. } = aggregate
                && !matches!(expr, Expression::Variable(_))
            {
                let variable = Variable::new_unchecked(format!("{}_counted", result.as_str()));
                let expression = std::mem::replace(expr, variable.clone().into());
                **inner = GraphPattern::Extend { inner: std::mem::take(inner), variable, expression };
            }
        }
    });
    query
}

fn check_limits(tokens: &[Token<'_>]) -> Result<(), QuerySyntaxError> {
    let mut open: Vec<bool> = Vec::new();
    let (mut counted, mut rows_at) = (0, None);
    for (at, token) in tokens.iter().enumerate() {
        let before = |back: usize| at.checked_sub(back).map(|at| &tokens[at]);
        match token.text {
            "(" | "[" | "{" => {
                let is_retried = |name: &Token<'_>| {
                    matches!(name.kind, Kind::Iri | Kind::PrefixedName)
                        || name.text == "!"
                        || BACKTRACKING_FUNCTIONS.iter().any(|it| name.is_keyword(it))
                };
                let is_negated_call = before(2).is_some_and(|it| it.text == "!");
                open.push(token.text != "{" && before(1).is_some_and(is_retried) || is_negated_call);
            }
            ")" | "]" | "}" => drop(open.pop()),
            _ => {}
        }
        if token.is_keyword("VALUES") || token.is_keyword("DATA") {
            rows_at.get_or_insert(open.len());
        }
        rows_at.take_if(|depth| token.text == "}" && open.len() <= *depth);
        // Each operation of an update has the limit to itself.
        counted =
            if token.text == ";" && open.is_empty() { 0 } else { counted + usize::from(rows_at.is_none()) };
        let negations = (0..=MAX_BACKTRACKING_DEPTH)
            .take_while(|&back| before(back).is_some_and(|it| it.text == "!"))
            .count();
        let message = if open.len() > MAX_QUERY_NESTING {
            format!("brackets are nested more than {MAX_QUERY_NESTING} deep")
        } else if negations + open.iter().filter(|&&retried| retried).count() > MAX_BACKTRACKING_DEPTH {
            format!("calls, negations or blank nodes are nested more than {MAX_BACKTRACKING_DEPTH} deep")
        } else if counted > MAX_QUERY_TOKENS {
            format!("the query has more than {MAX_QUERY_TOKENS} tokens")
        } else {
            continue;
        };
        return Err(error(message, token.range.clone()));
    }
    Ok(())
}

fn undeclared_prefix(tokens: &[Token<'_>], prefixes: &Prefixes) -> Option<QuerySyntaxError> {
    let declared: Vec<&str> =
        tokens.windows(2).filter(|pair| pair[0].is_keyword("PREFIX")).map(|pair| pair[1].text).collect();
    tokens.iter().filter(|token| token.kind == Kind::PrefixedName).find_map(|token| {
        let prefix = &token.text[..token.text.find(':')?];
        let is_known =
            prefixes.namespace(prefix).is_some() || declared.contains(&&token.text[..=prefix.len()]);
        let range = token.range.start..token.range.start + prefix.len() + 1;
        (!is_known).then(|| QuerySyntaxError {
            unknown_prefix: Some(prefix.into()),
            ..error(format!("the prefix `{prefix}:` is not declared"), range)
        })
    })
}

/// spargebra offers its position and cause only as text: "error at 1:8: expected one of …".
fn explain(report: &str, text: &str, tokens: &[Token<'_>]) -> QuerySyntaxError {
    let position = || {
        let mut parts = report.strip_prefix("error at ")?.splitn(3, ':');
        let (line, column): (usize, usize) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        let line_start: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
        let offset =
            text[line_start..].char_indices().nth(column - 1).map_or(text.len(), |(at, _)| line_start + at);
        Some((
            offset,
            parts.next()?.trim_start().trim_start_matches("expected ").trim_start_matches("one of "),
        ))
    };
    let Some((offset, expected)) = position() else { return error(report, 0..text.len()) };
    // Rules that the grammar cannot express are reported as sentences among the expected tokens.
    let is_sentence =
        |item: &&str| item.matches(' ').count() >= 3 && item.starts_with(|c: char| c.is_ascii_alphabetic());
    let culprit = tokens.iter().find(|token| token.range.end > offset);
    if let Some(rule) = expected.split(", ").find(is_sentence) {
        return error(rule, culprit.or(tokens.first()).map_or(0..0, |token| token.range.clone()));
    }
    // Keywords are matched by reading ahead, so the reported position can lie past the real one.
    let culprit = tokens.iter().find(|token| token.range.end > offset.min(first_unknown_word(tokens)));
    match culprit {
        Some(token) => error(
            format!(
                "this is not valid SPARQL at or just before `{}`",
                token.text.chars().take(40).collect::<String>()
            ),
            token.range.clone(),
        ),
        None => error(
            "the query ends too early, or has a fault near its end",
            tokens.last().map_or(0..0, |token| token.range.clone()),
        ),
    }
}

const KEYWORDS: &str = "A ABS ADJUST AS ASC ASK AVG BASE BIND BNODE BOUND BY CEIL COALESCE CONCAT CONSTRUCT CONTAINS COUNT \
    DATATYPE DAY DESC DESCRIBE DISTINCT ENCODE_FOR_URI EXISTS FALSE FILTER FLOOR FROM GRAPH GROUP GROUP_CONCAT HAVING HOURS \
    IF IN IRI ISBLANK ISIRI ISLITERAL ISNUMERIC ISURI LANG LANGMATCHES LATERAL LCASE LIMIT MAX MD5 MIN MINUS MINUTES MONTH \
    NAMED NOT NOW OFFSET OPTIONAL ORDER PREFIX RAND REDUCED REGEX REPLACE ROUND SAMETERM SAMPLE SECONDS SELECT SEPARATOR \
    SERVICE SHA1 SHA256 SHA384 SHA512 SILENT STR STRAFTER STRBEFORE STRDT STRENDS STRLANG STRLEN STRSTARTS STRUUID SUBSTR \
    SUM TIMEZONE TRUE TZ UCASE UNDEF UNION URI UUID VALUES WHERE YEAR \
    ADD ALL CLEAR COPY CREATE DATA DEFAULT DELETE DROP INSERT INTO LOAD MOVE TO USING WITH";

/// The offset of the first bare word that SPARQL does not have.
fn first_unknown_word(tokens: &[Token<'_>]) -> usize {
    let is_unknown = |(at, token): &(usize, &Token<'_>)| {
        let is_language = *at > 0 && tokens[at - 1].text == "@";
        token.kind == Kind::Word
            && token.text.starts_with(char::is_alphabetic)
            && !is_language
            && !KEYWORDS.split(' ').any(|it| token.is_keyword(it))
    };
    tokens.iter().enumerate().find(is_unknown).map_or(usize::MAX, |(_, token)| token.range.start)
}
