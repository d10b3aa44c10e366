//! The grammar of RDF 1.1 XML Syntax, section 7, as a stack with a frame for each open element.

use std::mem::take;

use oxiri::Iri;
use oxrdf::{BlankNode, LiteralRef, NamedNode, NamedNodeRef, NamedOrBlankNode, TermRef};
use rustc_hash::FxHashSet;

use super::attributes::{RdfAttributes, Scope, is_without_data, needs_rdf_12};
use super::events::{Attribute, Element, Event, Handler};
use super::literal::XmlLiteral;
use super::{append, is_blank};
use crate::read::dropped::{Dropped, Loss};
use crate::read::error::ParseError;
use crate::read::position::Cursor;
use crate::read::{BlankScope, Document, Sink};
use crate::vocab::{RDF, rdf};

/// A triple that waits for its object.
struct Statement {
    subject: NamedOrBlankNode,
    predicate: NamedNode,
    /// The IRI that `rdf:ID` gives to the triple.
    name: Option<NamedNode>,
}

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
        let scope = Scope { base: Iri::parse(document.base_iri()).ok().map(Into::into), language: None };
        let output = Output {
            sink,
            cursor: Cursor::START,
            blank_scope: document.scope,
            anonymous_nodes: 0,
            used_ids: FxHashSet::default(),
            dropped: Dropped::default(),
        };
        Self { current: Frame { content: Content::Root, scope }, outer: Vec::new(), output }
    }

    pub fn into_dropped(self) -> Dropped {
        self.output.dropped
    }

    fn start(&mut self, element: &Element<'_>) -> Result<(), ParseError> {
        let scope = self.current.scope.enter(element)?;
        let output = &mut self.output;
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
            Content::Root | Content::Nodes => properties_of(output.node_element(element, &scope)?),
            Content::Properties { subject, members } => {
                let predicate = if element.name.in_rdf() == Some("li") {
                    *members += 1;
                    NamedNode::new_unchecked(format!("{RDF}_{members}"))
                } else {
                    element.name.iri(&["Description"])?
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
                *statement = Statement { subject: cell, predicate: rdf::REST.into(), name: None };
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
                    None => scope.literal(&text),
                };
                self.output.complete(&statement, literal.into())
            }
            Content::Members(statement) => self.output.complete(&statement, rdf::NIL.into()),
            Content::Xml(statement, literal) => {
                let literal = LiteralRef::new_typed_literal(&literal.text, rdf::XML_LITERAL);
                self.output.complete(&statement, literal.into())
            }
            Content::Root | Content::Nodes | Content::Properties { .. } | Content::Nothing => Ok(()),
        }
    }
}

fn properties_of(subject: NamedOrBlankNode) -> Content {
    Content::Properties { subject, members: 0 }
}

/// Makes the nodes and triples of start tags.
struct Output<'a> {
    sink: Sink<'a>,
    cursor: Cursor,
    blank_scope: BlankScope,
    anonymous_nodes: usize,
    used_ids: FxHashSet<NamedNode>,
    dropped: Dropped,
}

impl Output<'_> {
    fn node_element(&mut self, element: &Element<'_>, scope: &Scope) -> Result<NamedOrBlankNode, ParseError> {
        let mut attributes = RdfAttributes::of(element, &mut self.dropped)?;
        let node = if let Some(about) = attributes.about.take() {
            scope.resolve(about)?.into()
        } else if let Some(id) = attributes.id.take() {
            self.new_id(id, scope)?.into()
        } else {
            self.blank_node(attributes.node_id.take())
        };
        let properties = take(&mut attributes.properties);
        attributes.check_all_taken(element)?;
        self.property_attributes(&node, &properties, scope)?;
        if element.name.in_rdf() != Some("Description") {
            let class = element.name.iri(&["li"])?;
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
        let statement = Statement { subject, predicate, name };
        let has_node_as_object = attributes.resource.is_some()
            || attributes.node_id.is_some()
            || !attributes.properties.is_empty();
        let content = if let Some(parse_type) = attributes.parse_type.take() {
            self.parse_type_content(parse_type, statement, element)?
        } else if has_node_as_object {
            let object = match attributes.resource.take() {
                Some(resource) => scope.resolve(resource)?.into(),
                None => self.blank_node(attributes.node_id.take()),
            };
            self.complete(&statement, object.as_ref().into())?;
            self.property_attributes(&object, &take(&mut attributes.properties), scope)?;
            Content::Nothing
        } else {
            let datatype = attributes.datatype.take().map(|datatype| scope.resolve(datatype)).transpose()?;
            Content::Object { statement, datatype, text: String::new() }
        };
        attributes.check_all_taken(element)?;
        Ok(content)
    }

    fn parse_type_content(
        &mut self,
        parse_type: &str,
        statement: Statement,
        element: &Element<'_>,
    ) -> Result<Content, ParseError> {
        match parse_type {
            "Resource" => {
                let node = self.anonymous_node();
                self.complete(&statement, node.as_ref().into())?;
                Ok(properties_of(node))
            }
            "Collection" => Ok(Content::Members(statement)),
            "Literal" => Ok(Content::Xml(statement, Box::default())),
            "Triple" => Err(needs_rdf_12("rdf:parseType=\"Triple\"")),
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
            let predicate = name.iri(&["Description", "li"])?;
            if predicate == rdf::TYPE {
                self.emit(node.as_ref().into(), rdf::TYPE, scope.resolve(value)?.as_ref().into())?;
            } else {
                self.emit(node.as_ref().into(), predicate.as_ref(), scope.literal(value).into())?;
            }
        }
        Ok(())
    }

    fn new_id(&mut self, id: &str, scope: &Scope) -> Result<NamedNode, ParseError> {
        let iri = scope.resolve(&format!("#{id}"))?;
        if self.used_ids.len() == self.used_ids.capacity() {
            lsh_memory::charge(3 * self.used_ids.len() * size_of::<NamedNode>())?;
        }
        if !self.used_ids.insert(iri.clone()) {
            let cause = format!("`rdf:ID=\"{id}\"` is used twice; use `rdf:about=\"#{id}\"` to refer to it");
            return Err(ParseError::malformed(cause));
        }
        Ok(iri)
    }

    fn blank_node(&mut self, label: Option<&str>) -> NamedOrBlankNode {
        match label {
            Some(label) => BlankNode::new_unchecked(self.blank_scope.label(label)).into(),
            None => self.anonymous_node(),
        }
    }

    fn anonymous_node(&mut self) -> NamedOrBlankNode {
        let label = self.blank_scope.anonymous_label(self.anonymous_nodes);
        self.anonymous_nodes += 1;
        BlankNode::new_unchecked(label).into()
    }

    /// Emits the statement, and its reification if it has a name.
    fn complete(&mut self, statement: &Statement, object: TermRef<'_>) -> Result<(), ParseError> {
        let subject = statement.subject.as_ref().into();
        self.emit(subject, statement.predicate.as_ref(), object)?;
        if let Some(name) = &statement.name {
            self.emit(name.into(), rdf::TYPE, rdf::STATEMENT.into())?;
            self.emit(name.into(), rdf::SUBJECT, subject)?;
            self.emit(name.into(), rdf::PREDICATE, statement.predicate.as_ref().into())?;
            self.emit(name.into(), rdf::OBJECT, object)?;
        }
        Ok(())
    }

    fn emit(
        &mut self,
        subject: TermRef<'_>,
        predicate: NamedNodeRef<'_>,
        object: TermRef<'_>,
    ) -> Result<(), ParseError> {
        Ok((self.sink)([subject, predicate.into(), object], None, self.cursor)?)
    }
}
