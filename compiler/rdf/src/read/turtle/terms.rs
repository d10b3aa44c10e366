//! From tokens to terms, for both grammars.
//!
//! Most terms are written many times. Each is looked up by the bytes that spell it, so it is checked, expanded
//! and unescaped only once in a block.

use std::borrow::Cow;

use oxiri::{Iri, IriRef};
use oxrdf::Literal;

use super::declarations::{Declarations, Namespace, is_plain};
use super::known::{KnownTerms, Spelling};
use super::lexer::{Kind, Lexer, Token};
use super::parser::{Parsed, Quad};
use super::spelling::{self, BadEscape, Escapes, unescape};
use super::stop::{Stop, shown};
use super::table::Node;
use super::{Dialect, Settings, Skipping};
use crate::read::error::ParseError;
use crate::read::lenient::InvalidTerm;
use crate::read::position::Cursor;
use crate::{Language, TermError, vocab};

/// What follows the string of a literal.
enum Suffix<'t> {
    None,
    Language { tag: &'t [u8], start: usize },
    Datatype(Token),
}

/// Reads the terms of one text.
pub(super) struct TermReader<'t, 'p> {
    pub lexer: Lexer<'t>,
    pub settings: Settings,
    pub declarations: &'p mut Declarations,
    pub parsed: &'p mut Parsed,
    /// The graph that triples go to.
    pub graph: Option<Node>,
    /// The valid terms by their spelling, under the present declarations.
    known: KnownTerms<'t>,
    start: Cursor,
    /// The place of the last invalid term. Counting on from there keeps the work linear.
    last_invalid: Cursor,
}

impl<'t, 'p> TermReader<'t, 'p> {
    /// The lexer's text is at `start` in the file.
    pub fn new(
        lexer: Lexer<'t>,
        start: Cursor,
        settings: Settings,
        declarations: &'p mut Declarations,
        parsed: &'p mut Parsed,
    ) -> Self {
        let known = KnownTerms::new(lexer.text);
        Self { lexer, settings, declarations, parsed, graph: None, known, start, last_invalid: start }
    }

    /// Adds a triple that ends where the lexer is.
    #[inline(always)]
    pub fn emit(&mut self, triple: [Node; 3]) -> Result<(), Stop> {
        lsh_memory::reserve(&mut self.parsed.quads, 1)?;
        self.parsed.quads.push(Quad { triple, graph: self.graph, end: self.lexer.at as u32 });
        Ok(())
    }

    /// After a declaration, the same spelling may mean another IRI.
    pub fn forget_spellings(&mut self) {
        self.known.clear();
    }

    pub fn unlabelled(&mut self) -> Result<Node, Stop> {
        Ok(self.parsed.terms.add_unlabelled()?)
    }

    /// Consumes a token of `kind`, which `expected` describes.
    pub fn expect(&mut self, kind: Kind, expected: &str) -> Result<Token, Stop> {
        let token = self.lexer.next()?;
        if token.kind != kind {
            return Err(self.lexer.unexpected(token, expected));
        }
        Ok(token)
    }

    /// Consumes the string after the keyword `VERSION`. The version is only a hint to the reader.
    pub fn version(&mut self) -> Result<(), Stop> {
        let token = self.expect(Kind::String, "a version in quotes, such as `\"1.2\"`")?;
        self.string_value(token)?;
        Ok(())
    }

    /// The IRI or blank node that `token` is.
    #[inline(always)]
    pub fn resource(&mut self, token: Token, expected: &str) -> Result<Node, Stop> {
        match token.kind {
            Kind::Iri | Kind::PrefixedName | Kind::BlankLabel => self.single_token(token),
            Kind::Anonymous if self.settings.dialect == Dialect::Trig => self.unlabelled(),
            _ => Err(self.lexer.unexpected(token, expected)),
        }
    }

    /// The subject that starts with `token` and has no triples within it.
    #[inline(always)]
    pub fn subject(&mut self, token: Token) -> Result<Node, Stop> {
        if self.starts_literal(token) {
            self.literal(token, false)?;
            let literal = shown(&self.lexer.text[token.start..self.lexer.at]);
            return self.invalid(token.start, format!("the literal `{literal}` cannot be a subject"));
        }
        if token.kind == Kind::OpenTripleTerm {
            let cause =
                "a triple term cannot be a subject; to say something about a triple, write `<< s p o >>`";
            return Err(Stop::malformed(token.start, cause));
        }
        self.resource(token, "a subject")
    }

    #[inline(always)]
    pub fn predicate(&mut self, token: Token) -> Result<Node, Stop> {
        match token.kind {
            Kind::Iri | Kind::PrefixedName => self.single_token(token),
            Kind::Word if self.lexer.source(token) == b"a" && self.settings.dialect == Dialect::Trig => {
                Ok(Node::TYPE)
            }
            _ => Err(self.lexer.unexpected(token, "a predicate")),
        }
    }

    /// The object that starts with `token`, if it is a resource or a literal.
    #[inline(always)]
    pub fn simple_object(&mut self, token: Token, is_in_list: bool) -> Result<Node, Stop> {
        if self.starts_literal(token) {
            return self.literal(token, is_in_list);
        }
        self.resource(token, if is_in_list { "a member of the list or `)`" } else { "an object" })
    }

    #[inline(always)]
    fn starts_literal(&self, token: Token) -> bool {
        match token.kind {
            Kind::String | Kind::LongString | Kind::Integer | Kind::Decimal | Kind::Double => true,
            Kind::Word => matches!(self.lexer.source(token), b"true" | b"false"),
            _ => false,
        }
    }

    #[inline(always)]
    fn single_token(&mut self, token: Token) -> Result<Node, Stop> {
        let spelling = self.known.spelling(token.start..token.end);
        match self.known.get(spelling) {
            Some(node) => Ok(node),
            None => self.new_single_token(token, spelling),
        }
    }

    #[inline(never)]
    fn new_single_token(&mut self, token: Token, spelling: Spelling) -> Result<Node, Stop> {
        self.check_dialect(token)?;
        let text = self.lexer.text_of(token)?;
        let terms = &mut self.parsed.terms;
        let node = match token.kind {
            Kind::Iri => self.iri(token, text)?,
            Kind::PrefixedName => self.prefixed_name(token, text)?,
            Kind::BlankLabel => self.blank_node(token, text)?,
            Kind::Integer => terms.add_typed(text, Node::INTEGER)?,
            Kind::Decimal => terms.add_typed(text, Node::DECIMAL)?,
            Kind::Double => terms.add_typed(text, Node::DOUBLE)?,
            Kind::Word => terms.add_typed(text, Node::BOOLEAN)?,
            _ => unreachable!("the token is not a term"),
        };
        self.remember(spelling, node)
    }

    fn check_dialect(&self, token: Token) -> Result<(), Stop> {
        let is_allowed = match token.kind {
            _ if self.settings.dialect == Dialect::Trig => true,
            Kind::Iri | Kind::BlankLabel => true,
            Kind::String => self.lexer.source(token).starts_with(b"\""),
            _ => false,
        };
        if !is_allowed {
            let cause = "N-Quads writes each IRI in `<` and `>`, and each literal in double quotes";
            return Err(self.lexer.bad_token(token, cause.into()));
        }
        Ok(())
    }

    /// An invalid term is not remembered, since each use of it has a place of its own.
    #[inline]
    fn remember(&mut self, spelling: Spelling, node: Node) -> Result<Node, Stop> {
        if self.parsed.terms.invalid(node).is_none() {
            self.known.insert(spelling, node)?;
        }
        Ok(node)
    }

    /// The term at `offset` is wrong in a way that a lenient reading skips.
    #[cold]
    fn invalid(&mut self, offset: usize, cause: String) -> Result<Node, Stop> {
        if self.settings.skipping == Skipping::Nothing {
            return Err(Stop::at(offset, ParseError::skippable(cause)));
        }
        let counted = self.last_invalid.offset - self.start.offset;
        // A literal subject is found after the faults within it, and then shares their place.
        if offset > counted {
            self.last_invalid.advance(&self.lexer.text[counted..offset]);
        }
        Ok(self.parsed.terms.add_invalid(InvalidTerm { position: self.last_invalid.position, cause })?)
    }

    /// The absolute IRI for `text`, which has its angle brackets, or else why there is none.
    pub fn resolve(&self, text: &'t str) -> Result<Cow<'t, str>, String> {
        let written = &text[1..text.len() - 1];
        let resolved = match unescape(written, Escapes::Numeric) {
            Ok(Cow::Borrowed(reference)) => self.declarations.resolve(reference),
            Ok(Cow::Owned(reference)) => {
                self.declarations.resolve(&reference).map(|iri| iri.into_owned().into())
            }
            Err(BadEscape { cause, .. }) => return Err(InvalidTerm::iri_cause(written, &cause)),
        };
        resolved.map_err(|cause| InvalidTerm::iri_cause(written, &cause))
    }

    fn iri(&mut self, token: Token, text: &'t str) -> Result<Node, Stop> {
        let cause = match self.resolve(text) {
            Ok(iri) => return Ok(self.parsed.terms.add_iri("", &iri)?),
            Err(cause) => cause,
        };
        let is_relative =
            unescape(&text[1..text.len() - 1], Escapes::Numeric).is_ok_and(|iri| IriRef::parse(iri).is_ok());
        if is_relative && self.settings.skipping == Skipping::AllButRelativeIris {
            return Err(Stop::at(token.start, ParseError::skippable(cause)));
        }
        self.invalid(token.start, cause)
    }

    fn prefixed_name(&mut self, token: Token, text: &str) -> Result<Node, Stop> {
        let colon = text.bytes().position(|byte| byte == b':').expect("a prefixed name has a colon");
        let (prefix, written) = (&text[..colon], &text[colon + 1..]);
        let Some(namespace) = self.declarations.namespace(prefix) else {
            let cause = if self.lexer.text[token.end..].starts_with(b"//") {
                "a whole IRI needs `<` and `>` around it".into()
            } else {
                let prefix = shown(prefix.as_bytes());
                format!("the prefix `{prefix}:` is not declared; add `@prefix {prefix}: <…> .` before it")
            };
            return Err(self.lexer.bad_token(token, cause));
        };
        if let Namespace::Open(namespace) = namespace
            && is_plain(written.as_bytes())
        {
            return Ok(self.parsed.terms.add_iri(namespace, written)?);
        }
        let Some(local_name) = spelling::local_name(written) else {
            let cause =
                format!("`{}` has a character that a prefixed name cannot have", shown(text.as_bytes()));
            return Err(self.lexer.bad_token(token, cause));
        };
        let cause = match namespace {
            Namespace::Invalid(cause) => cause.clone(),
            Namespace::Open(namespace) | Namespace::Valid(namespace) => {
                let iri = format!("{namespace}{local_name}");
                match Iri::parse(iri.as_str()) {
                    Err(cause) => InvalidTerm::iri_cause(&iri, &cause),
                    Ok(_) if spelling::has_whole_percent_escapes(written) => {
                        return Ok(self.parsed.terms.add_iri("", &iri)?);
                    }
                    Ok(_) => InvalidTerm::iri_cause(text, &"`%` needs two hexadecimal digits after it"),
                }
            }
        };
        self.invalid(token.start, cause)
    }

    fn blank_node(&mut self, token: Token, text: &str) -> Result<Node, Stop> {
        let label = &text["_:".len()..];
        if !spelling::is_blank_label(label) {
            let cause = format!("`{}` is not a valid label for a blank node", shown(text.as_bytes()));
            return Err(self.lexer.bad_token(token, cause));
        }
        Ok(self.parsed.terms.add_blank(&self.settings.scope.label(label))?)
    }

    fn literal(&mut self, token: Token, is_in_list: bool) -> Result<Node, Stop> {
        if !matches!(token.kind, Kind::String | Kind::LongString) {
            return self.single_token(token);
        }
        let suffix = self.suffix(is_in_list)?;
        let spelling = self.known.spelling(token.start..self.lexer.at);
        if let Some(node) = self.known.get(spelling) {
            return Ok(node);
        }
        self.check_dialect(token)?;
        let value = self.string_value(token)?;
        let node = match suffix {
            Suffix::None => self.parsed.terms.add_string(&value)?,
            Suffix::Language { tag, start } => self.tagged_literal(&value, tag, start)?,
            Suffix::Datatype(datatype) => self.typed_literal(&value, datatype)?,
        };
        self.remember(spelling, node)
    }

    #[inline(always)]
    fn suffix(&mut self, is_in_list: bool) -> Result<Suffix<'t>, Stop> {
        let string_end = self.lexer.at;
        match self.lexer.peek()? {
            Some(b'@') => {
                let start = self.lexer.at;
                Ok(Suffix::Language { tag: self.lexer.language_tag(is_in_list), start })
            }
            Some(b'^') if self.lexer.text[self.lexer.at..].starts_with(b"^^") => {
                self.lexer.at += 2;
                let datatype = self.lexer.next()?;
                if !matches!(datatype.kind, Kind::Iri | Kind::PrefixedName) {
                    return Err(self.lexer.unexpected(datatype, "a datatype"));
                }
                Ok(Suffix::Datatype(datatype))
            }
            _ => {
                self.lexer.at = string_end;
                Ok(Suffix::None)
            }
        }
    }

    fn string_value(&self, token: Token) -> Result<Cow<'t, str>, Stop> {
        let quotes = if token.kind == Kind::LongString { 3 } else { 1 };
        let text = self.lexer.text_of(token)?;
        lsh_memory::charge(2 * text.len())?;
        unescape(&text[quotes..text.len() - quotes], Escapes::All)
            .map_err(|BadEscape { offset, cause }| Stop::malformed(token.start + quotes + offset, cause))
    }

    /// The `@` before `tag` is at `start`.
    fn tagged_literal(&mut self, value: &str, tag: &[u8], start: usize) -> Result<Node, Stop> {
        let token = Token { kind: Kind::Directive, start, end: start + 1 + tag.len() };
        let tag = &self.lexer.text_of(token)?[1..];
        if tag.chars().any(char::is_whitespace) {
            return Err(self.lexer.unexpected(token, "a language tag"));
        }
        let Language { tag: language, direction } = match Language::split(tag) {
            Ok(language) => language,
            Err(cause @ TermError::UnknownDirection) => return self.invalid(start, cause.to_string()),
            Err(cause) => return Err(Stop::malformed(start, cause.to_string())),
        };
        let is_plain =
            matches!(language.len(), 2 | 3) && language.bytes().all(|byte| byte.is_ascii_alphabetic());
        if !is_plain && Literal::new_language_tagged_literal("", language).is_err() {
            return self.invalid(start, InvalidTerm::language_cause(tag));
        }
        Ok(self.parsed.terms.add_tagged(value, language, direction)?)
    }

    fn typed_literal(&mut self, value: &str, token: Token) -> Result<Node, Stop> {
        let datatype = self.single_token(token)?;
        if self.parsed.terms.invalid(datatype).is_some() {
            return Ok(datatype);
        }
        if vocab::needs_language(self.parsed.terms.iri(datatype)) {
            let cause =
                "a literal of this datatype needs a language tag, such as `@en`, in place of the datatype";
            return self.invalid(token.start, cause.into());
        }
        Ok(self.parsed.terms.add_typed(value, datatype)?)
    }
}
