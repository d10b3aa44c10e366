//! A quick reader for the JSON-LD that tools write when they dump a graph.
//!
//! That is an array of nodes, or one object that starts with a plain [context](context) and has a `@graph` or is a
//! node. At any other feature, and at anything that would be dropped or refused, each function here gives `None`.
//! Nothing has been passed on by then, and the general parser reads the file instead. So this reader has no errors and
//! no warnings of its own, and the tests check that it gives exactly the general parser's graph.

mod context;
mod json;
#[cfg(test)]
mod tests;

use std::io::Read;

use context::{Coercion, Context};
use json::{Json, Kind, Member, Parser};
use oxrdf::{BlankNodeRef, Literal, LiteralRef, NamedNodeRef, TermRef};
use rustc_hash::FxHashMap;

use crate::dictionary::Dictionary;
use crate::read::dropped::Dropped;
use crate::read::error::ParseError;
use crate::read::position::Cursor;
use crate::read::turtle::is_plain_web_iri;
use crate::read::{BlankScope, Sink, Summary, declare_if_usable};
use crate::vocab::{needs_language, rdf, xsd};
use crate::{Prefixes, TermId};

/// The text is held whole, so a larger file is left to the general parser, which may be able to stream it.
const MAX_FILE_BYTES: usize = 1 << 30;
const PIECE_BYTES: usize = 64 << 10;
/// A double tells all numbers of this many digits apart.
const MAX_DIGITS: usize = 15;

/// `None` if the general parser must read the file.
pub(super) fn parse(
    scope: BlankScope,
    input: impl Read,
    sink: Sink<'_>,
) -> Option<Result<Summary, ParseError>> {
    let text = read_whole(input)?;
    let mut reader = Reader { scope, context: &Context::default(), graph: Graph::default() };
    let mut parser = Parser::new(&text);
    let is_object = parser.eat(b'{');
    let has_context = is_object && parser.eat_key("@context");
    let context = if has_context { Context::of(&parser.value()?)? } else { Context::default() };
    reader.context = &context;
    if has_context && (!parser.eat(b',') || parser.peek() == Some(b'}')) {
        return None;
    }
    if !is_object {
        reader.nodes(&mut parser)?;
    } else if parser.eat_key("@graph") {
        reader.nodes(&mut parser)?;
        parser.expect(b'}')?;
    } else {
        reader.node(&parser.members()?)?;
    }
    if parser.peek().is_some() {
        return None;
    }
    Some(reader.pass_on(&text, sink))
}

fn read_whole(mut input: impl Read) -> Option<String> {
    let mut bytes = Vec::new();
    while bytes.len() <= MAX_FILE_BYTES {
        lsh_memory::reserve(&mut bytes, PIECE_BYTES).ok()?;
        if input.by_ref().take(PIECE_BYTES as u64).read_to_end(&mut bytes).ok()? == 0 {
            return String::from_utf8(bytes).ok();
        }
    }
    None
}

fn is_iri(text: &str) -> bool {
    is_plain_web_iri(text.as_bytes()) || oxiri::Iri::parse(text).is_ok()
}

/// The literal that a JSON number stands for, if it is written without an exponent.
fn number(written: &str) -> Option<Literal> {
    let unsigned = written.strip_prefix('-').unwrap_or(written);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let has_leading_zero = whole.len() > 1 && whole.starts_with('0');
    if !is_digits(whole) || !is_digits(fraction) || has_leading_zero || unsigned.len() > MAX_DIGITS {
        return None;
    }
    if fraction.bytes().all(|digit| digit == b'0') {
        let integer = &written[..written.len() - unsigned.len() + whole.len()];
        return if integer == "-0" { None } else { Some(Literal::new_typed_literal(integer, xsd::INTEGER)) };
    }
    let mut canonical = format!("{:E}", written.parse::<f64>().ok()?);
    if !canonical.contains('.') {
        canonical = canonical.replace('E', ".0E");
    }
    Some(Literal::new_typed_literal(canonical, xsd::DOUBLE))
}

struct Statement {
    triple: [TermId; 3],
    /// The offset of the end of its object, or of the start if that is a node with statements of its own.
    end: usize,
}

#[derive(Default)]
struct Graph {
    terms: Dictionary,
    statements: Vec<Statement>,
    anonymous_nodes: usize,
    /// The IRI of each property and type that has been met, by its spelling.
    words: FxHashMap<String, TermId>,
    /// A buffer for joining the halves of an IRI.
    iri: String,
}

impl Graph {
    fn intern<'a>(&mut self, term: impl Into<TermRef<'a>>) -> Option<TermId> {
        self.terms.try_intern(term.into()).ok()
    }

    fn iri(&mut self, [namespace, local]: [&str; 2]) -> Option<TermId> {
        self.iri.clear();
        self.iri.push_str(namespace);
        self.iri.push_str(local);
        let known = self.terms.len();
        let id = self.terms.try_intern(NamedNodeRef::new_unchecked(&self.iri).into()).ok()?;
        if id.index() < known || is_iri(&self.iri) { Some(id) } else { None }
    }

    fn add(&mut self, triple: [TermId; 3], end: usize) -> Option<()> {
        lsh_memory::reserve(&mut self.statements, 1).ok()?;
        self.statements.push(Statement { triple, end });
        Some(())
    }
}

struct Reader<'a> {
    scope: BlankScope,
    context: &'a Context,
    graph: Graph,
}

impl Reader<'_> {
    /// Reads an array of nodes, holding only one of them at a time.
    fn nodes(&mut self, parser: &mut Parser<'_>) -> Option<()> {
        parser.expect(b'[')?;
        parser.separated(b']', |parser| self.node(parser.value()?.members()?))
    }

    fn node(&mut self, members: &[Member<'_>]) -> Option<()> {
        let subject = self.subject(members)?;
        self.properties(subject, members)
    }

    /// The keyword that `key` is, or is an alias of.
    fn keyword<'k>(&'k self, key: &'k str) -> Option<&'k str> {
        if key.starts_with('@') {
            return Some(key);
        }
        let meaning = &self.context.terms.get(key)?.iri;
        if meaning.starts_with('@') { Some(meaning) } else { None }
    }

    fn subject(&mut self, members: &[Member<'_>]) -> Option<TermId> {
        let mut written = None;
        for Member { key, value } in members {
            if self.keyword(key) == Some("@id") && written.replace(value.as_str()?).is_some() {
                return None;
            }
        }
        if let Some(written) = written {
            return self.reference(written);
        }
        let label = self.scope.anonymous_label(self.graph.anonymous_nodes);
        self.graph.anonymous_nodes += 1;
        self.graph.intern(BlankNodeRef::new_unchecked(&label))
    }

    fn reference(&mut self, written: &str) -> Option<TermId> {
        let Some(label) = written.strip_prefix("_:") else {
            return self.graph.iri(self.context.expand_reference(written)?);
        };
        BlankNodeRef::new(label).ok()?;
        self.graph.intern(BlankNodeRef::new_unchecked(&self.scope.label(label)))
    }

    /// The IRI of a property or a type.
    fn word(&mut self, written: &str) -> Option<TermId> {
        if let Some(&id) = self.graph.words.get(written) {
            return Some(id);
        }
        let id = self.graph.iri(self.context.expand_word(written)?)?;
        lsh_memory::charge(written.len() + 128).ok()?;
        self.graph.words.insert(written.into(), id);
        Some(id)
    }

    fn properties(&mut self, subject: TermId, members: &[Member<'_>]) -> Option<()> {
        let mut has_type = false;
        for Member { key, value } in members {
            match self.keyword(key) {
                Some("@id") => {}
                Some("@type") if !has_type => {
                    has_type = true;
                    let predicate = self.word(rdf::TYPE.as_str())?;
                    for class in value.items() {
                        let object = self.word(class.as_str()?)?;
                        self.graph.add([subject, predicate, object], class.end)?;
                    }
                }
                Some(_) => return None,
                None => {
                    let predicate = self.word(key)?;
                    let coercion =
                        self.context.terms.get(&**key).map_or(&Coercion::None, |term| &term.coercion);
                    for item in value.items() {
                        self.statement(subject, predicate, item, coercion)?;
                    }
                }
            }
        }
        Some(())
    }

    fn statement(
        &mut self,
        subject: TermId,
        predicate: TermId,
        value: &Json<'_>,
        coercion: &Coercion,
    ) -> Option<()> {
        let object = match (&value.kind, coercion) {
            (Kind::Null, _) => return Some(()),
            (Kind::String(text), Coercion::None) => {
                self.graph.intern(LiteralRef::new_simple_literal(text))?
            }
            (Kind::String(text), Coercion::Reference) => self.reference(text)?,
            (Kind::String(text), Coercion::Datatype(datatype)) => self.typed(text, datatype)?,
            (Kind::Boolean(truth), Coercion::None) => self.graph.intern(&Literal::from(*truth))?,
            (Kind::Number(written), Coercion::None) => self.graph.intern(&number(written)?)?,
            (Kind::Object(members), _) if members.iter().any(|member| member.key == "@value") => {
                self.value_object(members)?
            }
            (Kind::Object(members), _) => {
                let object = self.subject(members)?;
                let is_reference = members.iter().all(|member| self.keyword(&member.key) == Some("@id"));
                self.graph.add(
                    [subject, predicate, object],
                    if is_reference { value.end } else { value.start + 1 },
                )?;
                return self.properties(object, members);
            }
            _ => return None,
        };
        self.graph.add([subject, predicate, object], value.end)
    }

    fn value_object(&mut self, members: &[Member<'_>]) -> Option<TermId> {
        let (value, other) = match members {
            [only] => (&only.value, None),
            [value, other] | [other, value] if value.key == "@value" => (&value.value, Some(other)),
            _ => return None,
        };
        let Some(other) = other else {
            return match &value.kind {
                Kind::String(text) => self.graph.intern(LiteralRef::new_simple_literal(text)),
                Kind::Boolean(truth) => self.graph.intern(&Literal::from(*truth)),
                Kind::Number(written) => self.graph.intern(&number(written)?),
                _ => None,
            };
        };
        let annotation = other.value.as_str()?;
        match (self.keyword(&other.key)?, &value.kind) {
            ("@language", Kind::String(text)) => {
                self.graph.intern(&Literal::new_language_tagged_literal(&**text, annotation).ok()?)
            }
            ("@type", Kind::String(text)) => {
                let datatype = self.context.expand_word(annotation)?.concat();
                self.word(annotation)?;
                self.typed(text, &datatype)
            }
            ("@type", Kind::Number(written))
                if self.context.expand_word(annotation)?.concat() == xsd::INTEGER.as_str() =>
            {
                let integer = number(written)?;
                if integer.datatype() == xsd::INTEGER { self.graph.intern(&integer) } else { None }
            }
            _ => None,
        }
    }

    fn typed(&mut self, text: &str, datatype: &str) -> Option<TermId> {
        let datatype = NamedNodeRef::new_unchecked(datatype);
        if needs_language(datatype) {
            return None;
        }
        self.graph.intern(LiteralRef::new_typed_literal(text, datatype))
    }

    fn pass_on(&self, text: &str, sink: Sink<'_>) -> Result<Summary, ParseError> {
        let mut cursor = Cursor::START;
        for Statement { triple, end } in &self.graph.statements {
            cursor.advance(&text.as_bytes()[cursor.offset..*end]);
            let triple = triple.map(|id| self.graph.terms.term(id));
            sink(triple, None, cursor).map_err(|error| error.or_at(cursor.position))?;
        }
        cursor.advance(&text.as_bytes()[cursor.offset..]);
        let mut prefixes = Prefixes::default();
        for (term, definition) in &self.context.terms {
            if definition.is_prefix {
                declare_if_usable(&mut prefixes, term, &definition.iri)?;
            }
        }
        Ok(Summary { prefixes, dropped: Dropped::default(), end: cursor.position })
    }
}
