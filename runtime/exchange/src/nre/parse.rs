//! Parses a nested regular expression: a SPARQL path without `^`, with the tests `[ PATH ]` and `[= TERM ]`.

use lsh_diagnostic::{Code, Diagnostic, FileId, Span};
use lsh_rdf::read::PathParser;
use lsh_rdf::sparql::scan::{Kind, Token, tokens};
use lsh_rdf::sparql::walk::{Part, pattern_of_mut, walk};
use lsh_rdf::sparql::{MAX_QUERY_NESTING, MAX_QUERY_TOKENS, parse_query};
use lsh_rdf::vocab::rdf;
use lsh_rdf::{Path, Prefixes};
use oxrdf::Term;
use spargebra::algebra::GraphPattern;

use super::Step;
use crate::Result;

pub fn parse(text: &str, file: FileId, prefixes: &Prefixes) -> Result<Path<Step>> {
    let tokens: Vec<Token<'_>> = tokens(text).collect();
    let mut parser = Parser { text, remaining: &tokens, depth: 0, file, prefixes };
    parser.check_limits()?;
    let path = parser.path()?;
    if !parser.remaining.is_empty() {
        return Err(parser.error("`/` or `|` is expected here"));
    }
    Ok(path)
}

struct Parser<'a> {
    text: &'a str,
    remaining: &'a [Token<'a>],
    /// How many brackets are open.
    depth: usize,
    file: FileId,
    prefixes: &'a Prefixes,
}

impl PathParser for Parser<'_> {
    type Atom = Step;
    type Error = Box<Diagnostic>;
    const HAS_INVERSE: bool = false;

    fn eat(&mut self, symbol: &str) -> bool {
        let is_next = self.is_next(symbol);
        if is_next {
            self.remaining = &self.remaining[1..];
        }
        is_next
    }

    fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.error(&format!("`{symbol}` is expected here"))) }
    }

    fn atom(&mut self) -> Result<Step> {
        if self.eat("[") {
            return self.node_test();
        }
        if self.eat("!") {
            return Ok(Step::EdgeExcept(self.excluded_predicates()?));
        }
        Ok(Step::Edge(self.predicate()?))
    }

    fn nested_path(&mut self) -> Result<Path<Step>> {
        self.depth += 1;
        self.check_limits()?;
        let path = self.path()?;
        self.depth -= 1;
        Ok(path)
    }
}

impl Parser<'_> {
    fn is_next(&self, symbol: &str) -> bool {
        self.remaining.first().is_some_and(|token| token.text == symbol)
    }

    /// An error at the next token. If that token is `^`, the error explains why the language lacks it.
    fn error(&self, cause: &str) -> Box<Diagnostic> {
        let range = match self.remaining.first() {
            Some(token) => token.range.clone(),
            None => self.text.len()..self.text.len(),
        };
        let span = Span::new(self.file, range);
        if !self.is_next("^") {
            return Diagnostic::new(Code::QuerySyntax, "this path is not valid").at(span, cause).into();
        }
        Diagnostic::new(Code::UnsupportedQuery, "an inverse step has no certain answers here")
            .at(span, "this goes against an edge")
            .note(
                "one invented value stands for many, so going back from it would reach nodes that other \
                 solutions do not",
            )
            .help("start from the other end, or ask for an edge onward with `[ … ]`")
            .into()
    }

    fn check_limits(&self) -> Result<()> {
        if self.depth > MAX_QUERY_NESTING || self.remaining.len() > MAX_QUERY_TOKENS {
            let cause =
                format!("a path has at most {MAX_QUERY_NESTING} levels and {MAX_QUERY_TOKENS} tokens");
            return Err(self.error(&cause));
        }
        Ok(())
    }

    /// Parses what follows a `[`.
    fn node_test(&mut self) -> Result<Step> {
        let test = if self.eat("=") {
            let length = self.remaining.iter().take_while(|token| token.text != "]").count();
            Step::Is(self.term(length)?)
        } else {
            Step::Nested(self.nested_path()?.into())
        };
        self.expect("]")?;
        Ok(test)
    }

    /// Parses what follows a `!`.
    fn excluded_predicates(&mut self) -> Result<Vec<Term>> {
        if !self.eat("(") {
            return Ok(vec![self.predicate()?]);
        }
        if self.eat(")") {
            return Ok(Vec::new());
        }
        let mut predicates = vec![self.predicate()?];
        while self.eat("|") {
            predicates.push(self.predicate()?);
        }
        self.expect(")")?;
        Ok(predicates)
    }

    fn predicate(&mut self) -> Result<Term> {
        if self.eat("a") {
            return Ok(rdf::TYPE.into());
        }
        match self.remaining.first().map(|token| token.kind) {
            Some(Kind::Iri | Kind::PrefixedName) => self.term(1),
            _ => Err(self.error("a property, `(`, `[` or `!` is expected here")),
        }
    }

    /// Consumes the next `length` tokens as one term. The SPARQL parser reads it, so that it is spelt as in SPARQL.
    fn term(&mut self, length: usize) -> Result<Term> {
        let (spelling, rest) = self.remaining.split_at(length);
        let text = match (spelling.first(), spelling.last()) {
            (Some(first), Some(last)) => &self.text[first.range.start..last.range.end],
            _ => "",
        };
        let mut values = Vec::new();
        match parse_query(&format!("ASK {{ VALUES ?x {{ {text} }} }}"), self.prefixes, None) {
            Ok(mut query) => walk(pattern_of_mut(&mut query), &mut |part| {
                if let Part::Pattern(GraphPattern::Values { bindings, .. }) = part {
                    values.extend(bindings.drain(..).flatten());
                }
            }),
            Err(error) if error.unknown_prefix.is_some() => return Err(self.error(&error.message)),
            Err(_) => {}
        }
        let [Some(term)] = &values[..] else {
            return Err(self.error("one IRI or literal is expected here"));
        };
        self.remaining = rest;
        Ok(term.clone().into())
    }
}
