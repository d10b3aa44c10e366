//! IRIs, literals, variables and blank nodes, and the prologue that gives IRIs their meaning.

use oxiri::Iri;
use oxrdf::{BlankNode, Literal, NamedNode, Variable};
use rustc_hash::FxHashMap;
use spargebra::term::NamedNodePattern;

use super::advice::quote;
use super::lexer::{Kind, Token, quotes};
use super::parser::{Parser, WrittenVariable};
use super::{QuerySyntaxError, Result};
use crate::Language;
use crate::vocab::xsd;

/// Where each blank node label has been used. A label may be used in only one block of patterns, and in only
/// one `INSERT DATA` of an update.
#[derive(Default)]
pub struct BlankLabels<'a> {
    pub in_patterns: FxHashMap<&'a str, usize>,
    pub in_data: FxHashMap<&'a str, usize>,
    /// The number of the block that is being read.
    pub block: usize,
    blocks: usize,
}

impl BlankLabels<'_> {
    pub fn start_block(&mut self) {
        self.blocks += 1;
        self.block = self.blocks;
    }
}

pub fn undeclared_prefix(name: Token<'_>) -> QuerySyntaxError {
    let (prefix, _) = split_name(name);
    let range = name.start..name.start + prefix.len() + 1;
    QuerySyntaxError {
        unknown_prefix: Some(prefix.into()),
        ..QuerySyntaxError::new(format!("the prefix `{prefix}:` is not declared"), range)
    }
}

/// The prefix and the local part of a prefixed name.
fn split_name(name: Token<'_>) -> (&str, &str) {
    name.text.split_once(':').expect("a prefixed name has a colon")
}

pub fn blank_node(label: Token<'_>) -> BlankNode {
    BlankNode::new_unchecked(&label.text["_:".len()..])
}

impl Parser<'_> {
    /// Reads any `BASE`, `PREFIX` and `VERSION` declarations.
    pub fn prologue(&mut self) -> Result<()> {
        loop {
            if self.eat_keyword("BASE")? {
                self.base = Some(self.iri_reference()?);
            } else if self.eat_keyword("PREFIX")? {
                if self.token.kind != Kind::PrefixedName || !split_name(self.token).1.is_empty() {
                    let error = self.expected("a prefix");
                    return Err(error.with_help("a prefix ends with a colon, as in `PREFIX ex: <…>`"));
                }
                let (prefix, _) = split_name(self.advance()?);
                let namespace = self.iri_reference()?;
                self.prefixes.declare(prefix, namespace.as_str());
            } else if self.eat_keyword("VERSION")? {
                // Each version of SPARQL is a part of the latest, so the declaration changes nothing.
                if self.token.kind != Kind::String || quotes(self.token.text).len() > 1 {
                    return Err(self.expected("a version in single or double quotes, such as \"1.2\""));
                }
                self.string()?;
            } else {
                return Ok(());
            }
            if self.at(".") {
                return Err(self.error("in SPARQL a declaration has no final `.`"));
            }
        }
    }

    pub fn at_iri(&self) -> bool {
        matches!(self.token.kind, Kind::Iri | Kind::PrefixedName)
    }

    pub fn iri(&mut self) -> Result<NamedNode> {
        if self.token.kind != Kind::PrefixedName {
            return Ok(self.iri_reference()?.into());
        }
        let (prefix, local) = split_name(self.token);
        let Some(namespace) = self.prefixes.namespace(prefix) else {
            return Err(undeclared_prefix(self.token));
        };
        let iri = NamedNode::new(format!("{namespace}{}", local.replace('\\', ""))).map_err(|cause| {
            self.error(format!("{} does not give a valid IRI: {cause}", quote(self.token)))
        })?;
        self.advance()?;
        Ok(iri)
    }

    /// Reads `<…>`, and resolves it against the base.
    pub fn iri_reference(&mut self) -> Result<Iri<String>> {
        if self.token.kind != Kind::Iri {
            return Err(self.expected("an IRI"));
        }
        let written = unescape(self.token, 1)?;
        let resolved = match &self.base {
            Some(base) => base.resolve(&written),
            None => Iri::parse(written.clone()),
        };
        let iri = resolved.map_err(|cause| {
            if oxiri::IriRef::parse(written.as_str()).is_ok() && self.base.is_none() {
                let error =
                    self.error(format!("{} is a relative IRI, and there is no base", quote(self.token)));
                return error.with_help("write the whole IRI, or declare `BASE <…>`");
            }
            self.error(format!("{} is not a valid IRI: {cause}", quote(self.token)))
        })?;
        self.advance()?;
        Ok(iri)
    }

    pub fn at_variable(&self) -> bool {
        self.token.kind == Kind::Variable
    }

    pub fn variable(&mut self) -> Result<Variable> {
        if !self.at_variable() {
            return Err(self.expected("a variable"));
        }
        Ok(Variable::new_unchecked(&self.advance()?.text[1..]))
    }

    pub fn written_variable(&mut self) -> Result<WrittenVariable> {
        let range = self.token.range();
        Ok(WrittenVariable { variable: self.variable()?, range })
    }

    pub fn variable_or_iri(&mut self) -> Result<NamedNodePattern> {
        if self.at_variable() {
            return Ok(self.variable()?.into());
        }
        if !self.at_iri() {
            return Err(self.expected("a variable or an IRI"));
        }
        Ok(self.iri()?.into())
    }

    /// Whether a sign comes next, and a number directly after it. The two are then one literal.
    pub fn at_signed_number(&self) -> bool {
        if !self.at("+") && !self.at("-") {
            return false;
        }
        let next = self.peek();
        next.is_number() && next.start == self.token.end()
    }

    pub fn at_literal(&self) -> bool {
        self.token.kind == Kind::String
            || self.token.is_number()
            || ((self.at("+") || self.at("-")) && self.peek().is_number())
            || self.at_any_keyword(&["true", "false"])
    }

    /// Reads the literal that [`Parser::at_literal`] has found.
    pub fn literal(&mut self) -> Result<Literal> {
        if self.token.kind == Kind::String {
            return self.quoted_literal();
        }
        if self.eat_keyword("true")? {
            return Ok(true.into());
        }
        if self.eat_keyword("false")? {
            return Ok(false.into());
        }
        let sign = if self.token.is_number() { "" } else { self.advance()?.text };
        let number = self.advance()?;
        let datatype = match number.kind {
            Kind::Integer => xsd::INTEGER,
            Kind::Decimal => xsd::DECIMAL,
            Kind::Double => xsd::DOUBLE,
            _ => unreachable!("any other literal is a number"),
        };
        Ok(Literal::new_typed_literal(format!("{sign}{}", number.text), datatype))
    }

    fn quoted_literal(&mut self) -> Result<Literal> {
        let value = self.string()?;
        if self.eat("^^")? {
            return Ok(Literal::new_typed_literal(value, self.iri()?));
        }
        if self.token.kind != Kind::LanguageTag {
            return Ok(Literal::new_simple_literal(value));
        }
        let language =
            Language::split(&self.token.text[1..]).map_err(|cause| self.error(cause.to_string()))?;
        let tag = &language.tag.to_ascii_lowercase();
        if let Err(cause) = Literal::new_language_tagged_literal("", tag) {
            return Err(self.error(format!("{} is not a valid language tag: {cause}", quote(self.token))));
        }
        self.advance()?;
        Ok(Language { tag, ..language }.literal(&value).into_owned())
    }

    pub fn string(&mut self) -> Result<String> {
        if self.token.kind != Kind::String {
            return Err(self.expected("a string"));
        }
        let token = self.advance()?;
        unescape(token, quotes(token.text).len())
    }
}

/// The content of a string or an IRI, which has a delimiter of `delimiter_length` bytes on each side.
fn unescape(token: Token<'_>, delimiter_length: usize) -> Result<String> {
    let mut rest = &token.text[delimiter_length..token.text.len() - delimiter_length];
    let mut content = String::with_capacity(rest.len());
    while let Some(backslash) = rest.find('\\') {
        content += &rest[..backslash];
        rest = &rest[backslash..];
        let Some((character, length)) = escape_sequence(rest, token.kind) else {
            let start = token.end() - delimiter_length - rest.len();
            let written: String = rest.chars().take(2).collect();
            let error =
                QuerySyntaxError::new("this is not a valid escape sequence", start..start + written.len());
            return Err(error.with_help(match written.as_str() {
                "\\u" | "\\U" => {
                    "`\\u` takes four hexadecimal digits and `\\U` eight, which must name a character"
                }
                _ if token.kind == Kind::Iri => "an IRI cannot have a backslash",
                _ => "write `\\\\` for a backslash, also in the pattern of a REGEX",
            }));
        };
        content.push(character);
        rest = &rest[length..];
    }
    Ok(content + rest)
}

/// The character that the escape sequence at the start of `text` stands for, and the length of that sequence.
fn escape_sequence(text: &str, within: Kind) -> Option<(char, usize)> {
    let character = match text.as_bytes().get(1)? {
        b'u' => return Some((code_point(text.get(2..6)?)?, 6)),
        b'U' => return Some((code_point(text.get(2..10)?)?, 10)),
        _ if within == Kind::Iri => return None,
        b't' => '\t',
        b'b' => '\u{8}',
        b'n' => '\n',
        b'r' => '\r',
        b'f' => '\u{C}',
        b'"' => '"',
        b'\'' => '\'',
        b'\\' => '\\',
        _ => return None,
    };
    Some((character, 2))
}

fn code_point(digits: &str) -> Option<char> {
    if !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return None;
    }
    char::from_u32(u32::from_str_radix(digits, 16).ok()?)
}
