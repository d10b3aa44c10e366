//! What the names and attributes of an element mean in RDF/XML.

use std::rc::Rc;

use oxiri::Iri;
use oxrdf::{Literal, LiteralRef, NamedNode};

use super::events::{Attribute, Element};
use super::namespaces::{Name, XML};
use crate::read::dropped::{Dropped, Loss};
use crate::read::error::ParseError;
use crate::vocab::RDF;
use crate::xml_name::is_name;

/// The names in the RDF namespace that are part of the syntax, and so name no class or property.
const SYNTAX_NAMES: [&str; 10] = [
    "RDF",
    "ID",
    "about",
    "parseType",
    "resource",
    "nodeID",
    "datatype",
    "bagID",
    "aboutEach",
    "aboutEachPrefix",
];
/// Older files write these attributes without a prefix.
const UNPREFIXED_NAMES: [&str; 5] = ["ID", "about", "resource", "parseType", "type"];

impl<'a> Name<'a> {
    /// The local name, if the name is in the RDF namespace.
    pub fn in_rdf(self) -> Option<&'a str> {
        if self.namespace == RDF { Some(self.local) } else { None }
    }

    /// The class or property that the name stands for. Besides the syntax names, `rdf:{excluded}` is refused.
    pub fn iri(self, excluded: &[&str]) -> Result<NamedNode, ParseError> {
        let written = self.written;
        if self.in_rdf().is_some_and(|local| SYNTAX_NAMES.contains(&local) || excluded.contains(&local)) {
            return Err(ParseError::malformed(format!("RDF/XML does not allow `{written}` here")));
        }
        if self.namespace.is_empty() {
            return Err(ParseError::malformed(format!("`{written}` needs a namespace in RDF/XML")));
        }
        let iri = [self.namespace, self.local].concat();
        if let Err(cause) = Iri::parse(iri.as_str()) {
            return Err(ParseError::malformed(format!("`{written}` gives the invalid IRI `{iri}`: {cause}")));
        }
        Ok(NamedNode::new_unchecked(iri))
    }
}

/// What an element inherits from those around it.
#[derive(Clone)]
pub(super) struct Scope {
    pub base: Option<Rc<Iri<String>>>,
    pub language: Option<Rc<str>>,
}

impl Scope {
    /// The scope within `element`.
    pub fn enter(&self, element: &Element<'_>) -> Result<Self, ParseError> {
        let mut scope = self.clone();
        for &Attribute { name, value } in &element.attributes {
            match (name.namespace, name.local) {
                (XML, "base") => scope.base = Some(Rc::new(self.resolve_iri(value)?)),
                (XML, "lang") if value.is_empty() => scope.language = None,
                (XML, "lang") => {
                    let tagged = Literal::new_language_tagged_literal("", value).map_err(|cause| {
                        ParseError::malformed(format!("`{value}` is not a valid language tag: {cause}"))
                    })?;
                    scope.language = tagged.language().map(Rc::from);
                }
                _ => {}
            }
        }
        Ok(scope)
    }

    pub fn resolve(&self, reference: &str) -> Result<NamedNode, ParseError> {
        Ok(NamedNode::new_unchecked(self.resolve_iri(reference)?.into_inner()))
    }

    fn resolve_iri(&self, reference: &str) -> Result<Iri<String>, ParseError> {
        let resolved = match &self.base {
            Some(base) => {
                lsh_memory::charge(base.len() + reference.len())?;
                base.resolve(reference)
            }
            None => Iri::parse(reference.to_owned()),
        };
        resolved.map_err(|cause| ParseError::malformed(format!("`{reference}` is not a valid IRI: {cause}")))
    }

    pub fn literal<'a>(&'a self, text: &'a str) -> LiteralRef<'a> {
        match &self.language {
            Some(language) => LiteralRef::new_language_tagged_literal_unchecked(text, language),
            None => LiteralRef::new_simple_literal(text),
        }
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
                Some("ID" | "nodeID" | "bagID") if !is_name(value) || value.contains(':') => {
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
                Some("annotation" | "annotationNodeID") => return Err(needs_rdf_12(name.written)),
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
    name.namespace == XML || name.in_rdf() == Some("version")
}

pub(super) fn needs_rdf_12(what: &str) -> ParseError {
    ParseError::malformed(format!("`{what}` is part of RDF 1.2, and lsh reads RDF 1.1"))
}
