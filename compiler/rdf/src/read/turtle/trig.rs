//! The grammar of TriG, and so of Turtle, as a stack with a frame for each open bracket.
//!
//! A step reads all the tokens that it needs before it changes the stack. So if the text ends within a step,
//! the step can be taken again when more text has come.

use std::mem;

use super::directive::Directive;
use super::lexer::{Kind, Token};
use super::stop::Stop;
use super::table::Node;
use super::terms::TermReader;

/// The braces that the parser is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Braces<Name> {
    None,
    DefaultGraph,
    NamedGraph(Name),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Construct {
    Statement,
    /// `[ … ]`
    PropertyList,
    /// `( … )`. The frame's subject is the present cell.
    List,
    /// `{| … |}`
    Annotation,
}

/// What comes next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Subject,
    Predicate,
    /// What was taken for a subject may turn out to be the name of a graph.
    PredicateOrGraph,
    /// The subject has triples within it, so it may stand alone.
    PredicateOrEnd,
    AfterSemicolon,
    Object,
    AfterObject,
    AfterMember,
}

#[derive(Clone, Copy)]
struct Frame {
    construct: Construct,
    state: State,
    subject: Node,
    predicate: Node,
    object: Node,
    /// The reifier that `~` has named, until an annotation uses it.
    reifier: Option<Node>,
}

impl Frame {
    fn new(construct: Construct, state: State, subject: Node) -> Self {
        Self { construct, state, subject, predicate: Node::FIRST, object: Node::NIL, reifier: None }
    }

    fn triple(&self) -> [Node; 3] {
        [self.subject, self.predicate, self.object]
    }
}

pub(super) struct Grammar {
    pub braces: Braces<Node>,
    frame: Frame,
    outer: Vec<Frame>,
}

impl Grammar {
    pub fn new(braces: Braces<Node>) -> Self {
        Self { braces, frame: Frame::new(Construct::Statement, State::Subject, Node::NIL), outer: Vec::new() }
    }

    pub fn is_between_statements(&self) -> bool {
        self.frame.state == State::Subject
    }

    pub fn may_end(&self) -> bool {
        self.is_between_statements() && self.braces == Braces::None
    }

    pub fn graph(&self) -> Option<Node> {
        match self.braces {
            Braces::NamedGraph(name) => Some(name),
            Braces::None | Braces::DefaultGraph => None,
        }
    }

    #[inline(always)]
    pub fn step(&mut self, reader: &mut TermReader<'_, '_>) -> Result<(), Stop> {
        if self.frame.state == State::AfterMember {
            return self.after_member(reader);
        }
        let token = reader.lexer.next()?;
        match (self.frame.state, token.kind) {
            (State::Object, _) => return self.object(reader, token),
            (State::AfterObject, Kind::Comma) => self.frame.state = State::Object,
            (State::AfterObject | State::AfterSemicolon, Kind::Semicolon) => {
                self.frame.state = State::AfterSemicolon;
            }
            (State::AfterObject, Kind::Tilde | Kind::OpenAnnotation) => {
                return self.annotation(reader, token);
            }
            (State::AfterObject, _)
            | (
                State::AfterSemicolon | State::PredicateOrEnd,
                Kind::Dot | Kind::CloseBracket | Kind::CloseGraph | Kind::CloseAnnotation | Kind::FileEnd,
            ) => return self.close(reader, token),
            (State::Subject, _) => return self.statement(reader, token),
            (State::PredicateOrGraph, Kind::OpenGraph) => {
                self.enter(reader, Braces::NamedGraph(self.frame.subject));
            }
            _ => {
                self.frame.predicate = reader.predicate(token)?;
                self.frame.state = State::Object;
            }
        }
        Ok(())
    }

    fn statement(&mut self, reader: &mut TermReader<'_, '_>, token: Token) -> Result<(), Stop> {
        let is_outside = self.braces == Braces::None;
        if is_outside && matches!(token.kind, Kind::Word | Kind::Directive) {
            let keyword = reader.lexer.source(token);
            if let Some(directive) = Directive::of(keyword) {
                return reader.directive(directive, token);
            }
            if keyword.eq_ignore_ascii_case(b"graph") {
                let token = reader.lexer.next()?;
                let name = reader.resource(token, "the name of a graph")?;
                reader.expect(Kind::OpenGraph, "`{`")?;
                self.enter(reader, Braces::NamedGraph(name));
                return Ok(());
            }
        }
        match token.kind {
            Kind::OpenGraph if is_outside => self.enter(reader, Braces::DefaultGraph),
            Kind::CloseGraph if !is_outside => self.enter(reader, Braces::None),
            Kind::FileEnd => return Err(reader.lexer.unexpected(token, "`}`")),
            Kind::OpenBracket => self.open_property_list(reader)?,
            Kind::OpenList => self.open_list(reader)?,
            Kind::OpenReified => {
                self.frame.subject = reader.reified_triple(token, 0)?;
                self.frame.state = State::PredicateOrEnd;
            }
            _ => {
                self.frame.subject = reader.subject(token)?;
                self.frame.state = if is_outside { State::PredicateOrGraph } else { State::Predicate };
            }
        }
        Ok(())
    }

    fn enter(&mut self, reader: &mut TermReader<'_, '_>, braces: Braces<Node>) {
        self.braces = braces;
        self.frame.state = State::Subject;
        reader.graph = self.graph();
    }

    #[inline(always)]
    fn object(&mut self, reader: &mut TermReader<'_, '_>, token: Token) -> Result<(), Stop> {
        let object = match token.kind {
            Kind::OpenBracket => return self.open_property_list(reader),
            Kind::OpenList => return self.open_list(reader),
            Kind::OpenTripleTerm | Kind::OpenReified => reader.object(token, 0)?,
            _ => reader.simple_object(token, self.frame.construct == Construct::List)?,
        };
        self.complete_triple(reader, object)
    }

    #[inline(always)]
    fn complete_triple(&mut self, reader: &mut TermReader<'_, '_>, object: Node) -> Result<(), Stop> {
        let frame = &mut self.frame;
        frame.object = object;
        frame.reifier = None;
        frame.state =
            if frame.construct == Construct::List { State::AfterMember } else { State::AfterObject };
        reader.emit(frame.triple())
    }

    /// Takes `node` as the object that is due, or else as a subject that is followed by `after_subject`.
    fn accept(
        &mut self,
        reader: &mut TermReader<'_, '_>,
        node: Node,
        after_subject: State,
    ) -> Result<(), Stop> {
        if self.frame.state == State::Object {
            return self.complete_triple(reader, node);
        }
        self.frame.subject = node;
        self.frame.state = after_subject;
        Ok(())
    }

    fn open_property_list(&mut self, reader: &mut TermReader<'_, '_>) -> Result<(), Stop> {
        self.push(Frame::new(Construct::PropertyList, State::Predicate, reader.unlabelled()?))
    }

    fn open_list(&mut self, reader: &mut TermReader<'_, '_>) -> Result<(), Stop> {
        let after_bracket = reader.lexer.at;
        if reader.lexer.eat(b')')? {
            return self.accept(reader, Node::NIL, State::Predicate);
        }
        reader.lexer.at = after_bracket;
        let cell = reader.unlabelled()?;
        self.accept(reader, cell, State::Predicate)?;
        self.push(Frame::new(Construct::List, State::Object, cell))
    }

    fn after_member(&mut self, reader: &mut TermReader<'_, '_>) -> Result<(), Stop> {
        let cell = self.frame.subject;
        if reader.lexer.eat(b')')? {
            self.pop();
            return reader.emit([cell, Node::REST, Node::NIL]);
        }
        self.frame.subject = reader.unlabelled()?;
        self.frame.state = State::Object;
        reader.emit([cell, Node::REST, self.frame.subject])
    }

    /// `token` is `~` or `{|`.
    fn annotation(&mut self, reader: &mut TermReader<'_, '_>, token: Token) -> Result<(), Stop> {
        if token.kind == Kind::Tilde {
            let reifier = reader.reifier()?;
            self.frame.reifier = Some(reifier);
            return reader.emit_reification(reifier, self.frame.triple(), token);
        }
        let reifier = match self.frame.reifier.take() {
            Some(reifier) => reifier,
            None => {
                let reifier = reader.unlabelled()?;
                reader.emit_reification(reifier, self.frame.triple(), token)?;
                reifier
            }
        };
        self.push(Frame::new(Construct::Annotation, State::Predicate, reifier))
    }

    /// `token` must end what the frame stands for.
    fn close(&mut self, reader: &mut TermReader<'_, '_>, token: Token) -> Result<(), Stop> {
        match (self.frame.construct, token.kind) {
            (Construct::Statement, Kind::Dot) => self.frame.state = State::Subject,
            (Construct::Statement, Kind::CloseGraph) if self.braces != Braces::None => {
                self.enter(reader, Braces::None);
            }
            (Construct::PropertyList, Kind::CloseBracket) => {
                let node = self.frame.subject;
                self.pop();
                self.accept(reader, node, State::PredicateOrEnd)?;
            }
            (Construct::Annotation, Kind::CloseAnnotation) => self.pop(),
            (construct, _) => {
                let more = if self.frame.state == State::AfterObject { "`,`, `;`" } else { "a predicate" };
                let end = match construct {
                    Construct::Statement => ".",
                    Construct::PropertyList => "]",
                    Construct::List => ")",
                    Construct::Annotation => "|}",
                };
                return Err(reader.lexer.unexpected(token, &format!("{more} or `{end}`")));
            }
        }
        Ok(())
    }

    fn push(&mut self, frame: Frame) -> Result<(), Stop> {
        lsh_memory::reserve(&mut self.outer, 1)?;
        self.outer.push(mem::replace(&mut self.frame, frame));
        Ok(())
    }

    fn pop(&mut self) {
        self.frame = self.outer.pop().expect("a bracket is within a statement");
    }
}
