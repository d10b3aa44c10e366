//! Parses the small parts of SCL: symbols, terms and paths. The tokens are those of SPARQL.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::Path;
use lsh_rdf::read::PathParser;
use lsh_rdf::sparql::scan::Kind;
use lsh_rdf::vocab::xsd;
use lsh_shacl::{Const, MAX_SHAPE_DEPTH};
use oxrdf::{BlankNode, Literal, NamedNode, Term};

use super::{Parser, Result};

/// One level of a shape can take three levels of SCL: a negation, a bracket and a quantifier.
const MAX_DEPTH: usize = 3 * MAX_SHAPE_DEPTH;
/// The longest symbol is `<->`, in which each character is a token.
const MAX_TOKENS_IN_SYMBOL: usize = 3;

/// How to type `symbol` without Unicode.
fn ascii_spelling(symbol: &str) -> &str {
    match symbol {
        "∀" => "forall",
        "∃" => "exists",
        "¬" => "not",
        "∧" => "and",
        "∨" => "or",
        "⊤" => "true",
        "⊥" => "false",
        "↔" => "<->",
        "→" => "->",
        "≤" => "<=",
        "≥" => ">=",
        _ => symbol,
    }
}

impl PathParser for Parser<'_> {
    type Atom = Const;
    type Error = Box<Diagnostic>;
    const HAS_INVERSE: bool = true;

    /// Accepts either spelling of `symbol`.
    fn eat(&mut self, symbol: &str) -> bool {
        let upcoming = &self.tokens[self.next..];
        for (position, token) in upcoming.iter().take(MAX_TOKENS_IN_SYMBOL).enumerate() {
            let written = &self.text[upcoming[0].range.start..token.range.end];
            if written == symbol || written == ascii_spelling(symbol) {
                self.next += position + 1;
                return true;
            }
        }
        false
    }

    fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.error(self.next, format!("expected `{symbol}`"))) }
    }

    fn atom(&mut self) -> Result<Const> {
        self.iri_constant()
    }

    fn nested_path(&mut self) -> Result<Path<Const>> {
        self.nested(Self::path)
    }
}

impl<'a> Parser<'a> {
    /// The span of the token at `position`. Past the end, it is that of the last token.
    pub(super) fn span(&self, position: usize) -> Span {
        let token = self.tokens.get(position).or(self.tokens.last());
        Span::new(self.file, token.map_or(0..0, |token| token.range.clone()))
    }

    pub(super) fn error(&self, position: usize, label: impl Into<String>) -> Box<Diagnostic> {
        Diagnostic::new(Code::Syntax, "this is not SCL").at(self.span(position), label).into()
    }

    fn error_at_previous(&self, label: impl Into<String>) -> Box<Diagnostic> {
        self.error(self.next - 1, label)
    }

    /// Runs `parse` one level deeper.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            return Err(self.error(self.next, format!("this is nested more than {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub(super) fn expect_all(&mut self, symbols: &[&str]) -> Result<()> {
        for symbol in symbols {
            self.expect(symbol)?;
        }
        Ok(())
    }

    fn next_kind(&self) -> Option<Kind> {
        self.tokens.get(self.next).map(|token| token.kind)
    }

    /// Consumes a token of `kind`, and returns its text. `what` describes it in an error.
    pub(super) fn take(&mut self, kind: Kind, what: &str) -> Result<&'a str> {
        if self.next_kind() != Some(kind) {
            return Err(self.error(self.next, format!("expected {what}")));
        }
        self.next += 1;
        Ok(self.tokens[self.next - 1].text)
    }

    /// Parses the one or two variables after a quantifier, and the dot.
    pub(super) fn variables(&mut self) -> Result<(&'a str, Option<&'a str>)> {
        let first = self.take(Kind::Word, "a variable")?;
        let second = if self.eat(",") { Some(self.take(Kind::Word, "a variable")?) } else { None };
        self.expect(".")?;
        Ok((first, second))
    }

    pub(super) fn number(&mut self) -> Result<u64> {
        let digits = self.take(Kind::Word, "a number")?;
        digits.parse().map_err(|_| self.error_at_previous("expected a whole number"))
    }

    pub(super) fn iri(&mut self) -> Result<NamedNode> {
        let iri = if self.next_kind() == Some(Kind::Iri) {
            self.take(Kind::Iri, "an IRI")?.trim_matches(['<', '>']).to_owned()
        } else {
            let name = self.take(Kind::PrefixedName, "an IRI")?;
            let (prefix, local) = name.split_once(':').expect("a prefixed name has a colon");
            let Some(namespace) = self.prefixes.namespace(prefix) else {
                return Err(self.error_at_previous("this prefix is not declared"));
            };
            format!("{namespace}{local}")
        };
        NamedNode::new(iri).map_err(|cause| self.error_at_previous(cause.to_string()))
    }

    pub(super) fn string(&mut self) -> Result<String> {
        match self.take(Kind::String, "a string")?.parse::<Literal>() {
            Ok(literal) => Ok(literal.value().into()),
            Err(cause) => Err(self.error_at_previous(cause.to_string())),
        }
    }

    pub(super) fn term(&mut self) -> Result<Term> {
        let sign = if self.eat("-") { "-" } else { "" };
        let start = self.next;
        let term = match self.next_kind() {
            Some(Kind::String) => self.quoted_literal()?.map(Term::from),
            Some(Kind::Word) => unquoted_term(sign, self.take(Kind::Word, "a term")?),
            _ => Some(self.iri()?.into()),
        };
        term.ok_or_else(|| self.error(start, "expected an IRI or a literal"))
    }

    /// Gives `None` if the literal's language tag is not valid.
    fn quoted_literal(&mut self) -> Result<Option<Literal>> {
        let text = self.string()?;
        if self.eat("@") {
            let language = self.take(Kind::Word, "a language")?;
            return Ok(Literal::new_language_tagged_literal(text, language).ok());
        }
        if self.eat("^^") {
            return Ok(Some(Literal::new_typed_literal(text, self.iri()?)));
        }
        Ok(Some(Literal::from(text)))
    }

    pub(super) fn constant(&mut self) -> Result<Const> {
        let term = self.term()?;
        Ok(self.logic.constant(&term))
    }

    pub(super) fn iri_constant(&mut self) -> Result<Const> {
        let iri = self.iri()?;
        Ok(self.logic.constant(&iri))
    }

    /// Parses `[π](x, y)`.
    pub(super) fn path_atom(&mut self, x: &str, y: &str) -> Result<Path<Const>> {
        if x == y {
            return Err(self.error(self.next, "a path leads to a new variable"));
        }
        let path = self.bracketed_path()?;
        self.expect_all(&["(", x, ",", y, ")"])?;
        Ok(path)
    }

    /// Parses `[π]`, or `[]` for the path from each node to itself.
    pub(super) fn bracketed_path(&mut self) -> Result<Path<Const>> {
        self.expect("[")?;
        if self.eat("]") {
            return Ok(Path::IDENTITY);
        }
        let path = self.path()?;
        self.expect("]")?;
        Ok(path)
    }
}

/// The blank node, number or Boolean that `word` spells after `sign`, if it spells one.
fn unquoted_term(sign: &str, word: &str) -> Option<Term> {
    if let Some(label) = word.strip_prefix("_:") {
        return Some(BlankNode::new(label).ok()?.into());
    }
    let literal: Literal = format!("{sign}{word}").parse().ok()?;
    if literal.datatype() == xsd::STRING { None } else { Some(literal.into()) }
}
