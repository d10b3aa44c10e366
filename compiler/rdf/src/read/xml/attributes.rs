//! What the names and attributes of an element mean in RDF/XML.

use std::rc::Rc;

use oxiri::Iri;
use oxrdf::{Literal, LiteralRef, NamedNode};

use super::events::{Attribute, Element};
use super::namespaces::{Name, XML};
use super::placeholders::Placeholders;
use crate::read::dropped::{Dropped, Loss};
use crate::read::error::ParseError;
use crate::read::lenient::InvalidTerm;
use crate::read::position::Position;
use crate::read::turtle::{is_plain, is_plain_web_iri};
use crate::vocab::RDF;
use crate::xml_name::is_name;
use crate::{Direction, Language};

/// The names in the RDF namespace that are part of the syntax, and so name no class or property.
const SYNTAX_NAMES: [&str; 12] = [
    "RDF",
    "ID",
    "about",
    "parseType",
    "resource",
    "nodeID",
    "datatype",
    "annotation",
    "annotationNodeID",
    "bagID",
    "aboutEach",
    "aboutEachPrefix",
];
/// The Internationalization Tag Set, whose `its:dir` gives a text its direction.
const ITS: &str = "http://www.w3.org/2005/11/its";
/// Older files write these attributes without a prefix.
const UNPREFIXED_NAMES: [&str; 5] = ["ID", "about", "resource", "parseType", "type"];

impl<'a> Name<'a> {
    /// The local name, if the name is in the RDF namespace.
    pub fn in_rdf(self) -> Option<&'a str> {
        if self.namespace == RDF { Some(self.local) } else { None }
    }

    /// The class or property that the name stands for. Besides the syntax names, `rdf:{excluded}` is refused.
    pub fn iri(self, excluded: &[&str], placeholders: &mut Placeholders) -> Result<NamedNode, ParseError> {
        let written = self.written;
        if self.in_rdf().is_some_and(|local| SYNTAX_NAMES.contains(&local) || excluded.contains(&local)) {
            return Err(ParseError::malformed(format!("RDF/XML does not allow `{written}` here")));
        }
        if self.namespace.is_empty() {
            return Err(ParseError::malformed(format!("`{written}` needs a namespace in RDF/XML")));
        }
        let iri = [self.namespace, self.local].concat();
        if !is_plain_web_iri(iri.as_bytes())
            && let Err(cause) = Iri::parse(iri.as_str())
        {
            return placeholders.iri(format!("`{written}` gives the invalid IRI `{iri}`: {cause}"));
        }
        Ok(NamedNode::new_unchecked(iri))
    }
}

/// What an element inherits from those around it.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub base: Option<Rc<Iri<String>>>,
    pub language: Option<Rc<str>>,
    /// The value of `its:dir`, which is checked only where it counts.
    pub direction: Option<Rc<str>>,
    /// Whether `rdf:version` asks for RDF 1.2. Without it, directions and triple terms are passed over.
    pub is_rdf_12: bool,
}

impl Scope {
    /// The scope within `element`.
    pub fn enter(&self, element: &Element<'_>, placeholders: &mut Placeholders) -> Result<Self, ParseError> {
        let mut scope = self.clone();
        for &Attribute { name, value } in &element.attributes {
            match (name.namespace, name.local) {
                (XML, "base") => {
                    let base = self.resolve_iri(value).map_err(ParseError::malformed)?;
                    lsh_memory::charge(base.len())?;
                    scope.base = Some(Rc::new(base));
                }
                (XML, "lang") if value.is_empty() => scope.language = None,
                (XML, "lang") => {
                    scope.language = match Literal::new_language_tagged_literal("", value) {
                        Ok(tagged) => tagged.language().map(Rc::from),
                        Err(_) => Some(placeholders.text(InvalidTerm::language_cause(value))?.into()),
                    };
                }
                (ITS, "dir") if value.is_empty() => scope.direction = None,
                (ITS, "dir") => scope.direction = Some(value.into()),
                (RDF, "version") => scope.is_rdf_12 = !matches!(value, "" | "1.0" | "1.1"),
                _ => {}
            }
        }
        Ok(scope)
    }

    pub fn resolve(&self, reference: &str, placeholders: &mut Placeholders) -> Result<NamedNode, ParseError> {
        if is_plain_web_iri(reference.as_bytes()) {
            return Ok(NamedNode::new_unchecked(reference));
        }
        lsh_memory::charge(self.base.as_ref().map_or(0, |base| base.len()) + reference.len())?;
        if let Some(base) = &self.base
            && reference.strip_prefix('#').is_some_and(|fragment| is_plain(fragment.as_bytes()))
        {
            let fragment_length = base.fragment().map_or(0, |fragment| "#".len() + fragment.len());
            return Ok(NamedNode::new_unchecked([&base[..base.len() - fragment_length], reference].concat()));
        }
        match self.resolve_iri(reference) {
            Ok(iri) => Ok(iri.into()),
            Err(cause) => placeholders.iri(cause),
        }
    }

    fn resolve_iri(&self, reference: &str) -> Result<Iri<String>, String> {
        let resolved = match &self.base {
            Some(base) => base.resolve(reference),
            None => Iri::parse(reference.to_owned()),
        };
        resolved.map_err(|fault| InvalidTerm::iri_cause(reference, &fault))
    }

    /// The string with `text`. A direction that it cannot have is recorded in `dropped`, at `position`.
    pub fn literal<'a>(
        &'a self,
        text: &'a str,
        position: Position,
        dropped: &mut Dropped,
    ) -> Result<LiteralRef<'a>, ParseError> {
        let mut direction = None;
        if let Some(written) = &self.direction {
            if !self.is_rdf_12 {
                dropped.add(Loss::WithoutVersion, "its:dir", Some(position));
            } else if self.language.is_none() {
                dropped.add(Loss::Direction, "its:dir", Some(position));
            } else {
                let malformed = |cause| ParseError::malformed(format!("`its:dir=\"{written}\"`: {cause}"));
                direction = Some(Direction::parse(written).map_err(malformed)?);
            }
        }
        Ok(match &self.language {
            Some(tag) => Language { tag, direction }.literal(text),
            None => LiteralRef::new_simple_literal(text),
        })
    }
}

/// The attributes of a node or property element. The grammar takes those that it has a use for.
#[derive(Default)]
pub(super) struct RdfAttributes<'a> {
    pub id: Option<&'a str>,
    pub about: Option<&'a str>,
    pub node_id: Option<&'a str>,
    pub resource: Option<&'a str>,
    pub datatype: Option<&'a str>,
    pub parse_type: Option<&'a str>,
    pub annotation: Option<&'a str>,
    pub annotation_node_id: Option<&'a str>,
    pub properties: Vec<Attribute<'a>>,
}

impl<'a> RdfAttributes<'a> {
    pub fn of(element: &Element<'a>, dropped: &mut Dropped) -> Result<Self, ParseError> {
        let mut found = Self::default();
        for &Attribute { mut name, value } in &element.attributes {
            if name.namespace.is_empty() && UNPREFIXED_NAMES.contains(&name.local) {
                name.namespace = RDF;
            }
            if is_without_data(name) {
                continue;
            }
            let is_reserved = name.written.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("xml"));
            if is_reserved {
                dropped.add(Loss::IgnoredAttribute, name.written, Some(element.start));
                continue;
            }
            let slot = match name.in_rdf() {
                Some("ID" | "nodeID" | "annotationNodeID" | "bagID")
                    if !is_name(value) || value.contains(':') =>
                {
                    let cause =
                        format!("`{}` needs an XML name without a colon, not `{value}`", name.written);
                    return Err(ParseError::malformed(cause));
                }
                Some("ID") => &mut found.id,
                Some("about") => &mut found.about,
                Some("nodeID") => &mut found.node_id,
                Some("resource") => &mut found.resource,
                Some("datatype") => &mut found.datatype,
                Some("parseType") => &mut found.parse_type,
                Some("bagID") => {
                    dropped.add(Loss::IgnoredAttribute, name.written, Some(element.start));
                    continue;
                }
                Some("annotation") => &mut found.annotation,
                Some("annotationNodeID") => &mut found.annotation_node_id,
                _ => {
                    lsh_memory::reserve(&mut found.properties, 1)?;
                    found.properties.push(Attribute { name, value });
                    continue;
                }
            };
            if slot.replace(value).is_some() {
                return Err(ParseError::malformed(format!(
                    "the attribute `rdf:{}` is given twice",
                    name.local
                )));
            }
        }
        Ok(found)
    }

    /// Refuses any attribute that has not been taken, since its meaning would be lost.
    pub fn check_all_taken(&self, element: &Element<'_>) -> Result<(), ParseError> {
        let remaining = [
            self.id.and(Some("rdf:ID")),
            self.about.and(Some("rdf:about")),
            self.node_id.and(Some("rdf:nodeID")),
            self.resource.and(Some("rdf:resource")),
            self.datatype.and(Some("rdf:datatype")),
            self.parse_type.and(Some("rdf:parseType")),
            self.annotation.and(Some("rdf:annotation")),
            self.annotation_node_id.and(Some("rdf:annotationNodeID")),
            self.properties.first().map(|attribute| attribute.name.written),
        ];
        let Some(attribute) = remaining.into_iter().flatten().next() else { return Ok(()) };
        Err(ParseError::malformed(format!(
            "`{}` cannot have `{attribute}` in this place, or beside its other attributes",
            element.name.written
        )))
    }
}

/// Whether the attribute only tells how to read the file.
pub(super) fn is_without_data(name: Name<'_>) -> bool {
    matches!((name.namespace, name.local), (XML, _) | (RDF, "version") | (ITS, "dir" | "version"))
}
