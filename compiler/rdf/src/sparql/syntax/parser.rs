//! The parser's state, and its movement over tokens within the limits.

use std::hash::BuildHasher;
use std::ops::Range;

use oxiri::Iri;
use oxrdf::{BlankNode, Variable};
use rustc_hash::FxBuildHasher;

use super::keywords::{is_keyword, keywords, strip_keyword};
use super::lexer::{Kind, Token, token_at};
use super::select::Aggregation;
use super::term::{BlankLabels, undeclared_prefix};
use super::{ConstantPattern, MAX_QUERY_NESTING, MAX_QUERY_TOKENS, QuerySyntaxError, Result};
use crate::Prefixes;

/// A longer word is not split into keywords. Each split reads the rest of the word again.
const MAX_SPLIT_WORD: usize = 100;
/// How many tokens after a split name an error is still blamed on that name.
const BLAME_DISTANCE: usize = 3;

/// A variable, and where it is written.
#[derive(Clone)]
pub struct WrittenVariable {
    pub variable: Variable,
    pub range: Range<usize>,
}

/// A name such as `a:b` whose prefix is not declared, and which was read as a keyword and the name `:b`.
struct SplitName<'a> {
    name: Token<'a>,
    tokens_since: usize,
}

pub struct Parser<'a> {
    pub text: &'a str,
    /// The next token.
    pub token: Token<'a>,
    pub previous: Token<'a>,
    pub open_brackets: Vec<Token<'a>>,
    counted_tokens: usize,
    /// Tokens do not count towards the limit while plain data is read.
    is_in_data: bool,
    split_name: Option<SplitName<'a>>,

    pub base: Option<Iri<String>>,
    pub prefixes: Prefixes,
    pub blank_labels: BlankLabels<'a>,
    /// The start of the names that the parser makes up. It does not occur in the text.
    fresh_stem: String,
    fresh_count: usize,

    /// The aggregates of the innermost query. An update has none outside its subqueries.
    pub aggregation: Option<Aggregation>,
    /// The variables that expressions read, except where they need not be keys of a GROUP BY.
    pub variable_reads: Vec<WrittenVariable>,
    pub constant_patterns: Vec<ConstantPattern>,
    pub misplaced_aggregates: Vec<QuerySyntaxError>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, prefixes: &Prefixes, base: Option<&str>) -> Result<Self> {
        let base = base.map(|base| Iri::parse(base.to_owned())).transpose();
        let base = base.map_err(|cause| QuerySyntaxError::new(format!("bad base IRI: {cause}"), 0..0))?;
        Ok(Self {
            text,
            token: token_at(text, 0),
            previous: Token { kind: Kind::End, text: "", start: 0 },
            open_brackets: Vec::new(),
            counted_tokens: 0,
            is_in_data: false,
            split_name: None,
            base,
            prefixes: prefixes.clone(),
            blank_labels: BlankLabels::default(),
            fresh_stem: fresh_stem(text),
            fresh_count: 0,
            aggregation: None,
            variable_reads: Vec::new(),
            constant_patterns: Vec::new(),
            misplaced_aggregates: Vec::new(),
        })
    }

    /// Moves past the next token, and returns it.
    pub fn advance(&mut self) -> Result<Token<'a>> {
        let token = self.token;
        if !self.is_in_data {
            self.counted_tokens += 1;
        }
        if self.counted_tokens > MAX_QUERY_TOKENS {
            return Err(self.error(format!("the query has more than {MAX_QUERY_TOKENS} tokens")));
        }
        match token.text {
            "(" | "[" | "{" | "<<(" | "<<" | "{|" if self.open_brackets.len() == MAX_QUERY_NESTING => {
                return Err(self.error(format!("brackets are nested more than {MAX_QUERY_NESTING} deep")));
            }
            "(" | "[" | "{" | "<<(" | "<<" | "{|" => self.open_brackets.push(token),
            ")" | "]" | "}" | ")>>" | ">>" | "|}" => {
                self.open_brackets.pop();
            }
            _ => {}
        }
        if let Some(split) = &mut self.split_name {
            split.tokens_since += 1;
        }
        self.previous = token;
        self.token = token_at(self.text, token.end());
        Ok(token)
    }

    /// Cuts the next token down to its first `length` bytes, which are a token of the given kind.
    pub fn shorten_token(&mut self, kind: Kind, length: usize) {
        self.token = Token { kind, text: &self.token.text[..length], start: self.token.start };
    }

    /// The token after the next.
    pub fn peek(&self) -> Token<'a> {
        token_at(self.text, self.token.end())
    }

    /// The range from `start` to the end of the last token read.
    pub fn range_from(&self, start: usize) -> Range<usize> {
        start..self.previous.end()
    }

    /// Runs `read` on data, whose tokens do not count towards the limit.
    pub fn uncounted<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.is_in_data = true;
        let data = read(self);
        self.is_in_data = false;
        data
    }

    pub fn restart_token_count(&mut self) {
        self.counted_tokens = 0;
    }

    pub fn at(&self, symbol: &str) -> bool {
        self.token.text == symbol
    }

    /// Moves past `symbol` if it comes next, and says whether it did.
    pub fn eat(&mut self, symbol: &str) -> Result<bool> {
        if !self.at(symbol) {
            return Ok(false);
        }
        self.advance()?;
        Ok(true)
    }

    pub fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol)? { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    pub fn at_keyword(&self, keyword: &str) -> bool {
        if !matches!(self.token.kind, Kind::Word | Kind::PrefixedName) {
            return false;
        }
        match strip_keyword(self.token.text, keyword) {
            Some("") => true,
            Some(rest) => self.can_split_off(rest),
            None => false,
        }
    }

    pub fn at_any_keyword(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.at_keyword(keyword))
    }

    /// Whether the next token means nothing as a whole, while its `rest` after a keyword can start a token.
    /// Examples are `LIMIT10`, `ORDERBY`, and `a:Student` where only the empty prefix is declared.
    fn can_split_off(&self, rest: &str) -> bool {
        let word = self.token.text.split_once(':').map_or(self.token.text, |(prefix, _)| prefix);
        let has_meaning = match self.token.kind {
            Kind::PrefixedName => self.prefixes.namespace(word).is_some(),
            _ => is_keyword(word),
        };
        if has_meaning || word.len() > MAX_SPLIT_WORD {
            return false;
        }
        let next = token_at(rest, 0);
        if let Some((prefix, _)) = next.text.split_once(':')
            && self.prefixes.namespace(prefix).is_some()
        {
            return true;
        }
        next.is_number()
            || next.kind == Kind::BlankLabel
            || matches!(next.text, "." | "-")
            || keywords().any(|keyword| strip_keyword(rest, keyword).is_some())
    }

    /// Moves past `keyword` if it comes next, and says whether it did.
    pub fn eat_keyword(&mut self, keyword: &str) -> Result<bool> {
        if !self.at_keyword(keyword) {
            return Ok(false);
        }
        if self.token.kind == Kind::PrefixedName {
            self.split_name = Some(SplitName { name: self.token, tokens_since: 0 });
        }
        self.shorten_token(Kind::Word, keyword.len());
        self.advance()?;
        Ok(true)
    }

    pub fn expect_keyword(&mut self, keyword: &str) -> Result<()> {
        if self.eat_keyword(keyword)? { Ok(()) } else { Err(self.expected(keyword)) }
    }

    /// An error at the next token.
    pub fn error(&self, message: impl Into<String>) -> QuerySyntaxError {
        QuerySyntaxError::new(message, self.token.range())
    }

    /// The error to report for `error`. If a name has just been split, its prefix was more likely forgotten.
    pub fn root_cause(&self, error: QuerySyntaxError) -> QuerySyntaxError {
        match &self.split_name {
            Some(split) if split.tokens_since <= BLAME_DISTANCE => undeclared_prefix(split.name),
            _ => error,
        }
    }

    fn fresh_name(&mut self) -> String {
        self.fresh_count += 1;
        format!("{}_{}", self.fresh_stem, self.fresh_count)
    }

    pub fn fresh_variable(&mut self) -> Variable {
        Variable::new_unchecked(self.fresh_name())
    }

    pub fn fresh_blank_node(&mut self) -> BlankNode {
        BlankNode::new_unchecked(self.fresh_name())
    }
}

/// A name that does not occur in `text`. It depends only on the text, so parsing is repeatable.
fn fresh_stem(text: &str) -> String {
    let mut number = FxBuildHasher.hash_one(text);
    loop {
        let stem = format!("lsh{number:x}");
        if !text.contains(&stem) {
            return stem;
        }
        number = number.wrapping_add(1);
    }
}
