//! One term of a reply in JSON.

use std::borrow::Cow;
use std::fmt;

use lsh_rdf::sparql::syntax::EXPLICIT_STRING;
use lsh_rdf::vocab::xsd;
use lsh_rdf::{Direction, GraphError, Language, TermId, Terms, triple_of, triple_term};
use oxrdf::{BlankNodeRef, Literal, LiteralRef, NamedNodeRef};
use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, Deserializer, MapAccess, Visitor};

#[derive(Deserialize)]
pub struct Cell<'j> {
    #[serde(rename = "type")]
    kind: Kind,
    #[serde(borrow)]
    value: Content<'j>,
    datatype: Option<String>,
    #[serde(rename = "xml:lang")]
    language: Option<String>,
    #[serde(rename = "its:dir")]
    direction: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Uri,
    Bnode,
    #[serde(alias = "typed-literal")]
    Literal,
    Triple,
}

enum Content<'j> {
    Text(Cow<'j, str>),
    Triple(Box<TripleCells<'j>>),
}

#[derive(Deserialize)]
struct TripleCells<'j> {
    #[serde(borrow)]
    subject: Cell<'j>,
    predicate: Cell<'j>,
    object: Cell<'j>,
}

/// Deriving this for an untagged enum would copy every text.
impl<'de: 'j, 'j> Deserialize<'de> for Content<'j> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ContentVisitor)
    }
}

struct ContentVisitor;

impl<'j> Visitor<'j> for ContentVisitor {
    type Value = Content<'j>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a string, or the parts of a triple")
    }

    fn visit_borrowed_str<E: de::Error>(self, text: &'j str) -> Result<Content<'j>, E> {
        Ok(Content::Text(text.into()))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Content<'j>, E> {
        Ok(Content::Text(text.to_owned().into()))
    }

    fn visit_map<A: MapAccess<'j>>(self, parts: A) -> Result<Content<'j>, A::Error> {
        Ok(Content::Triple(Deserialize::deserialize(MapAccessDeserializer::new(parts))?))
    }
}

/// An IRI that a server sends goes into later queries, so it must not be able to close its own brackets.
fn iri(text: &str) -> Result<NamedNodeRef<'_>, GraphError> {
    let is_forbidden =
        |byte| matches!(byte, 0..=b' ' | b'<' | b'>' | b'"' | b'{' | b'}' | b'|' | b'^' | b'`' | b'\\');
    if text.bytes().any(is_forbidden) {
        return Err(GraphError::new(format!("the endpoint sent {text:?} as an IRI, which it is not")));
    }
    Ok(NamedNodeRef::new_unchecked(text))
}

impl Cell<'_> {
    pub fn intern(&self, terms: &Terms) -> Result<TermId, GraphError> {
        match (&self.kind, &self.value) {
            (Kind::Bnode, Content::Text(label)) => {
                Ok(terms.intern(BlankNodeRef::new_unchecked(label).into()))
            }
            (Kind::Uri, Content::Text(text)) => Ok(terms.intern(iri(text)?.into())),
            (Kind::Literal, Content::Text(text)) => Ok(terms.intern(self.literal(text)?.into())),
            (Kind::Triple, Content::Triple(parts)) => parts.intern(terms),
            _ => Err(GraphError::new("the endpoint sent a term whose value does not fit its type")),
        }
    }

    fn literal<'a>(&'a self, text: &'a str) -> Result<LiteralRef<'a>, GraphError> {
        if let Some(tag) = &self.language
            && !tag.is_empty()
        {
            if Literal::new_language_tagged_literal("", tag).is_err() {
                return Err(GraphError::new(format!(
                    "the endpoint sent {tag:?} as a language tag, which it is not"
                )));
            }
            let direction = self.direction.as_deref().map(Direction::parse).transpose();
            let direction =
                direction.map_err(|cause| GraphError::new(format!("in the endpoint's reply, {cause}")))?;
            return Ok(Language { tag, direction }.literal(text));
        }
        match self.datatype.as_deref().map(iri).transpose()? {
            None => Ok(LiteralRef::new_simple_literal(text)),
            Some(xsd::STRING) => Ok(LiteralRef::new_typed_literal(text, EXPLICIT_STRING)),
            Some(datatype) => Ok(LiteralRef::new_typed_literal(text, datatype)),
        }
    }
}

impl TripleCells<'_> {
    fn intern(&self, terms: &Terms) -> Result<TermId, GraphError> {
        let parts = [self.subject.intern(terms)?, self.predicate.intern(terms)?, self.object.intern(terms)?];
        let Some(triple) = triple_of(parts.map(|id| terms.get(id))) else {
            return Err(GraphError::new(
                "the endpoint sent a triple term whose subject or predicate RDF 1.2 does not allow",
            ));
        };
        let term = triple_term(triple)
            .map_err(|cause| GraphError::limit(format!("in the endpoint's reply, {cause}")))?;
        Ok(terms.intern(term.as_ref()))
    }
}
