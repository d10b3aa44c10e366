//! The grammar of RDF 1.2 XML Syntax, as a stack with a frame for each open element.

use std::mem::take;

use oxiri::Iri;
use oxrdf::{LiteralRef, NamedNode, NamedOrBlankNode};

use super::attributes::{RdfAttributes, Scope, is_without_data};
use super::events::{Attribute, Element, Event, Handler};
use super::literal::XmlLiteral;
use super::output::{Output, Statement};
use super::{append, is_blank};
use crate::read::dropped::{Dropped, Loss};
use crate::read::error::ParseError;
use crate::read::position::Cursor;
use crate::read::{Document, Sink};
use crate::vocab::{RDF, needs_language, rdf};

/// What an open element may still contain.
enum Content {
    /// That of the file itself: `rdf:RDF`, or one node.
    Root,
    /// That of `rdf:RDF`.
    Nodes,
    /// `members` counts the `rdf:li` among them.
    Properties {
        subject: NamedOrBlankNode,
        members: u64,
    },
    /// A text or one node.
    Object {
        statement: Statement,
        datatype: Option<NamedNode>,
        text: String,
    },
    /// The members of a collection. The statement's object is the rest of the list.
    Members(Statement),
    Xml(Statement, Box<XmlLiteral>),
    /// The one node whose one triple is the statement's object.
    TripleTerm(Statement),
    /// Anything, which is passed over.
    Ignored,
    /// That of a property that has its object.
    Nothing,
}

struct Frame {
    content: Content,
    scope: Scope,
}

pub(super) struct Grammar<'a> {
    current: Frame,
    outer: Vec<Frame>,
    output: Output<'a>,
}

impl Handler for Grammar<'_> {
    fn handle(&mut self, event: Event<'_>, end: Cursor) -> Result<(), ParseError> {
        self.output.cursor = end;
        if let Content::Xml(_, literal) = &mut self.current.content {
            let is_over = literal.depth == 0 && matches!(event, Event::End(_));
            if !is_over {
                return literal.write(event);
            }
        }
        match event {
            Event::Start(element) => self.start(&element),
            Event::End(_) => self.end(),
            Event::Text(text) => self.text(text),
            Event::Comment(_) | Event::Instruction(_) => Ok(()),
        }
    }
}

impl<'a> Grammar<'a> {
    pub fn new(document: &Document, sink: Sink<'a>) -> Self {
        let scope = Scope { base: Iri::parse(document.base_iri()).ok().map(Into::into), ..Scope::default() };
        let output = Output::new(document, sink);
        Self { current: Frame { content: Content::Root, scope }, outer: Vec::new(), output }
    }

    pub fn into_dropped(self) -> Dropped {
        self.output.dropped
    }

    fn start(&mut self, element: &Element<'_>) -> Result<(), ParseError> {
        let output = &mut self.output;
        output.placeholders.position = element.start;
        let scope = self.current.scope.enter(element, &mut output.placeholders)?;
        let content = match &mut self.current.content {
            Content::Root if element.name.in_rdf() == Some("RDF") => {
                for attribute in &element.attributes {
                    if !is_without_data(attribute.name) && attribute.name.local != "schemaLocation" {
                        output.dropped.add(
                            Loss::IgnoredAttribute,
                            attribute.name.written,
                            Some(element.start),
                        );
                    }
                }
                Content::Nodes
            }
            Content::Root | Content::Nodes | Content::TripleTerm(_) => {
                properties_of(output.node_element(element, &scope)?)
            }
            Content::Ignored => Content::Ignored,
            Content::Properties { subject, members } => {
                let predicate = if element.name.in_rdf() == Some("li") {
                    *members += 1;
                    NamedNode::new_unchecked(format!("{RDF}_{members}"))
                } else {
                    element.name.iri(&["Description"], &mut output.placeholders)?
                };
                output.property_element(subject.clone(), predicate, element, &scope)?
            }
            Content::Object { statement, datatype: None, text } if is_blank(text) => {
                let node = output.node_element(element, &scope)?;
                output.complete(statement, node.as_ref().into())?;
                self.current.content = Content::Nothing;
                properties_of(node)
            }
            Content::Members(statement) => {
                let cell = output.anonymous_node();
                output.complete(statement, cell.as_ref().into())?;
                let node = output.node_element(element, &scope)?;
                output.emit(cell.as_ref().into(), rdf::FIRST, node.as_ref().into())?;
                *statement =
                    Statement { subject: cell, predicate: rdf::REST.into(), name: None, reifier: None };
                properties_of(node)
            }
            Content::Object { .. } | Content::Nothing | Content::Xml(..) => {
                return Err(ParseError::malformed(format!(
                    "`{}` is within a property that already has a value or a datatype; \
                     for markup in a text, use `rdf:parseType=\"Literal\"`",
                    element.name.written
                )));
            }
        };
        lsh_memory::reserve(&mut self.outer, 1)?;
        self.outer.push(std::mem::replace(&mut self.current, Frame { content, scope }));
        Ok(())
    }

    fn text(&mut self, more: &str) -> Result<(), ParseError> {
        match &mut self.current.content {
            Content::Object { text, .. } => append(text, more),
            Content::Ignored => Ok(()),
            _ if is_blank(more) => Ok(()),
            Content::Nothing => {
                Err(ParseError::malformed("this text is in a property that already has a value"))
            }
            _ => Err(ParseError::malformed("this text belongs to no property")),
        }
    }

    fn end(&mut self) -> Result<(), ParseError> {
        let outer = self.outer.pop().expect("the tokenizer pairs each end tag with a start tag");
        let Frame { content, scope } = std::mem::replace(&mut self.current, outer);
        match content {
            Content::Object { statement, datatype, text } => {
                let literal = match &datatype {
                    Some(datatype) => LiteralRef::new_typed_literal(&text, datatype),
                    None => scope.literal(&text, self.output.cursor.position, &mut self.output.dropped)?,
                };
                self.output.complete(&statement, literal.into())
            }
            Content::Members(statement) => self.output.complete(&statement, rdf::NIL.into()),
            Content::Xml(statement, literal) => {
                let literal = LiteralRef::new_typed_literal(&literal.text, rdf::XML_LITERAL);
                self.output.complete(&statement, literal.into())
            }
            Content::TripleTerm(statement) => {
                let term = self.output.end_triple_term()?;
                self.output.complete(&statement, term.as_ref())
            }
            Content::Root
            | Content::Nodes
            | Content::Properties { .. }
            | Content::Ignored
            | Content::Nothing => Ok(()),
        }
    }
}

fn properties_of(subject: NamedOrBlankNode) -> Content {
    Content::Properties { subject, members: 0 }
}

/// What start tags state.
impl Output<'_> {
    fn node_element(&mut self, element: &Element<'_>, scope: &Scope) -> Result<NamedOrBlankNode, ParseError> {
        let mut attributes = RdfAttributes::of(element, &mut self.dropped)?;
        let node = if let Some(about) = attributes.about.take() {
            scope.resolve(about, &mut self.placeholders)?.into()
        } else if let Some(id) = attributes.id.take() {
            self.new_id(id, scope)?.into()
        } else {
            self.blank_node(attributes.node_id.take())
        };
        let properties = take(&mut attributes.properties);
        attributes.check_all_taken(element)?;
        self.property_attributes(&node, &properties, scope)?;
        if element.name.in_rdf() != Some("Description") {
            let class = element.name.iri(&["li"], &mut self.placeholders)?;
            self.emit(node.as_ref().into(), rdf::TYPE, class.as_ref().into())?;
        }
        Ok(node)
    }

    fn property_element(
        &mut self,
        subject: NamedOrBlankNode,
        predicate: NamedNode,
        element: &Element<'_>,
        scope: &Scope,
    ) -> Result<Content, ParseError> {
        let mut attributes = RdfAttributes::of(element, &mut self.dropped)?;
        let name = attributes.id.take().map(|id| self.new_id(id, scope)).transpose()?;
        let reifier = match attributes.annotation.take() {
            Some(iri) => Some(scope.resolve(iri, &mut self.placeholders)?.into()),
            None => attributes.annotation_node_id.take().map(|label| self.blank_node(Some(label))),
        };
        let statement = Statement { subject, predicate, name, reifier };
        let has_node_as_object = attributes.resource.is_some()
            || attributes.node_id.is_some()
            || !attributes.properties.is_empty();
        let content = if let Some(parse_type) = attributes.parse_type.take() {
            self.parse_type_content(parse_type, statement, element, scope)?
        } else if has_node_as_object {
            let object = match attributes.resource.take() {
                Some(resource) => scope.resolve(resource, &mut self.placeholders)?.into(),
                None => self.blank_node(attributes.node_id.take()),
            };
            self.complete(&statement, object.as_ref().into())?;
            self.property_attributes(&object, &take(&mut attributes.properties), scope)?;
            Content::Nothing
        } else {
            let datatype = match attributes.datatype.take() {
                Some(written) => self.datatype(written, scope)?,
                None => None,
            };
            Content::Object { statement, datatype, text: String::new() }
        };
        attributes.check_all_taken(element)?;
        Ok(content)
    }

    /// `None` if the datatype only repeats that the text has a language, as some editors write it.
    fn datatype(&mut self, written: &str, scope: &Scope) -> Result<Option<NamedNode>, ParseError> {
        let datatype = scope.resolve(written, &mut self.placeholders)?;
        if !needs_language(datatype.as_ref()) {
            return Ok(Some(datatype));
        }
        if scope.language.is_some() {
            return Ok(None);
        }
        Ok(Some(self.placeholders.iri("a literal of this datatype needs a language; add `xml:lang`".into())?))
    }

    fn parse_type_content(
        &mut self,
        parse_type: &str,
        statement: Statement,
        element: &Element<'_>,
        scope: &Scope,
    ) -> Result<Content, ParseError> {
        match parse_type {
            "Resource" => {
                let node = self.anonymous_node();
                self.complete(&statement, node.as_ref().into())?;
                Ok(properties_of(node))
            }
            "Collection" => Ok(Content::Members(statement)),
            "Literal" => Ok(Content::Xml(statement, Box::default())),
            "Triple" if scope.is_rdf_12 => {
                self.start_triple_term()?;
                Ok(Content::TripleTerm(statement))
            }
            "Triple" => {
                self.dropped.add(Loss::WithoutVersion, "rdf:parseType=\"Triple\"", Some(element.start));
                Ok(Content::Ignored)
            }
            _ => {
                self.dropped.add(Loss::UnknownParseType, parse_type, Some(element.start));
                Ok(Content::Xml(statement, Box::default()))
            }
        }
    }

    fn property_attributes(
        &mut self,
        node: &NamedOrBlankNode,
        properties: &[Attribute<'_>],
        scope: &Scope,
    ) -> Result<(), ParseError> {
        for Attribute { name, value } in properties {
            let predicate = name.iri(&["Description", "li"], &mut self.placeholders)?;
            if predicate == rdf::TYPE {
                let class = scope.resolve(value, &mut self.placeholders)?;
                self.emit(node.as_ref().into(), rdf::TYPE, class.as_ref().into())?;
            } else {
                let literal = scope.literal(value, self.cursor.position, &mut self.dropped)?;
                self.emit(node.as_ref().into(), predicate.as_ref(), literal.into())?;
            }
        }
        Ok(())
    }
}
