//! The grammar of the SHACL compact syntax, and the triples that each of its rules gives.
//!
//! ```text
//! document   = directive* (("shape" iri ("->" iri+)? | "shapeClass" iri) body)*
//! body       = "{" ((choice+ | path (count | choice)*) ".")* "}"
//! count      = "[" integer ".." (integer | "*") "]"
//! choice     = "!"? atom ("|" "!"? atom)*
//! atom       = parameter "=" (term | "[" term* "]") | node kind | iri | "@" iri | body
//! ```
//!
//! An atom that follows no path can only be a parameter.

use lsh_diagnostic::{closest, with_deep_stack};
use oxrdf::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple};

use crate::Prefixes;
use crate::read::BlankScope;
use crate::sparql::QuerySyntaxError;
use crate::sparql::syntax::lexer::{Kind, token_at};
use crate::sparql::syntax::parser::Parser;
use crate::vocab::{OWL_IMPORTS, OWL_ONTOLOGY, RDF, SH, XSD, rdf, rdfs, xsd};

type Result<T> = std::result::Result<T, QuerySyntaxError>;

const NODE_KINDS: [&str; 6] =
    ["BlankNode", "IRI", "Literal", "BlankNodeOrIRI", "BlankNodeOrLiteral", "IRIOrLiteral"];

#[rustfmt::skip]
const SHARED_PARAMETERS: [&str; 21] = [
    "deactivated", "severity", "message", "class", "datatype", "nodeKind", "minExclusive", "minInclusive",
    "maxExclusive", "maxInclusive", "minLength", "maxLength", "pattern", "flags", "languageIn", "equals",
    "disjoint", "closed", "ignoredProperties", "hasValue", "in",
];
const NODE_PARAMETERS: [&str; 3] = ["targetNode", "targetObjectsOf", "targetSubjectsOf"];
#[rustfmt::skip]
const PROPERTY_PARAMETERS: [&str; 7] = [
    "uniqueLang", "lessThan", "lessThanOrEquals", "qualifiedValueShape", "qualifiedMinCount",
    "qualifiedMaxCount", "qualifiedValueShapesDisjoint",
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum ShapeKind {
    Node,
    Property,
}

/// A triple, and the end of the text that gave it.
pub struct PlacedTriple {
    pub triple: Triple,
    pub end: usize,
}

pub struct Parsed {
    /// They are in the order of their ends.
    pub triples: Vec<PlacedTriple>,
    pub prefixes: Prefixes,
}

/// A parameter and its value. Whose it is becomes known only when no `|` follows.
struct Atom {
    parameter: NamedNode,
    value: Term,
    end: usize,
}

pub struct Grammar<'a> {
    tokens: Parser<'a>,
    scope: BlankScope,
    blank_nodes: usize,
    triples: Vec<PlacedTriple>,
}

fn shacl(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{SH}{name}"))
}

/// Whether a bare IRI after a path is a datatype, and not a class.
fn is_datatype(iri: &NamedNode) -> bool {
    let in_rdf = iri.as_str().strip_prefix(RDF);
    iri.as_str().starts_with(XSD)
        || matches!(in_rdf, Some("langString" | "dirLangString" | "HTML" | "XMLLiteral" | "JSON"))
}

impl<'a> Grammar<'a> {
    pub fn parse(text: &'a str, base: &str, scope: BlankScope) -> Result<Parsed> {
        let tokens = Parser::new(text, &Prefixes::standard(), Some(base))?;
        let mut grammar = Self { tokens, scope, blank_nodes: 0, triples: Vec::new() };
        with_deep_stack(|| grammar.document())?;
        grammar.triples.sort_by_key(|placed| placed.end);
        Ok(Parsed { triples: grammar.triples, prefixes: grammar.tokens.prefixes })
    }

    fn document(&mut self) -> Result<()> {
        let mut imports = Vec::new();
        while self.tokens.token.kind != Kind::End {
            self.tokens.restart_token_count();
            if self.eat_directive("BASE")? {
                self.tokens.base = Some(self.tokens.iri_reference()?);
            } else if self.eat_directive("PREFIX")? {
                self.prefix()?;
            } else if self.eat_directive("IMPORTS")? {
                let value = self.iri("the IRI of the ontology to import")?.into();
                imports.push(self.atom(OWL_IMPORTS.into(), value));
            } else {
                self.shape()?;
            }
        }
        let base = self.tokens.base.as_ref().expect("a file has a base IRI");
        // The ontology is what Turtle writes as `<>`, which is the base without its fragment.
        let document = base.as_str().split_once('#').map_or(base.as_str(), |(document, _)| document);
        let ontology = NamedOrBlankNode::from(NamedNode::new_unchecked(document));
        self.state(&ontology, Atom { parameter: rdf::TYPE.into(), value: OWL_ONTOLOGY.into(), end: 0 });
        for import in imports {
            self.state(&ontology, import);
        }
        Ok(())
    }

    fn eat_directive(&mut self, name: &str) -> Result<bool> {
        if !self.tokens.token.text.eq_ignore_ascii_case(name) {
            return Ok(false);
        }
        self.tokens.advance()?;
        Ok(true)
    }

    fn prefix(&mut self) -> Result<()> {
        let token = self.tokens.token;
        let (Kind::PrefixedName, Some((prefix, ""))) = (token.kind, token.text.split_once(':')) else {
            return Err(self.expected("a prefix with its colon"));
        };
        self.tokens.advance()?;
        let namespace = self.tokens.iri_reference()?;
        self.tokens.prefixes.declare(prefix, namespace.as_str());
        Ok(())
    }

    fn shape(&mut self) -> Result<()> {
        let is_class = self.tokens.eat("shapeClass")?;
        if !is_class && !self.tokens.eat("shape")? {
            return Err(self.expected("`shape`, `shapeClass` or a directive"));
        }
        let shape = NamedOrBlankNode::from(self.iri("the IRI of the shape")?);
        self.state_here(&shape, rdf::TYPE.into(), shacl("NodeShape").into());
        if is_class {
            self.state_here(&shape, rdf::TYPE.into(), rdfs::CLASS.into());
        } else if self.eat_symbol("->")? {
            loop {
                let class = self.iri("a target class")?;
                self.state_here(&shape, shacl("targetClass"), class.into());
                if !self.tokens.at_iri() {
                    break;
                }
            }
        }
        self.body(&shape)
    }

    fn body(&mut self, shape: &NamedOrBlankNode) -> Result<()> {
        self.expect_symbol("{", "`{`")?;
        while !self.eat_symbol("}")? {
            self.tokens.restart_token_count();
            if self.tokens.at_iri() || self.tokens.at("^") || self.tokens.at("(") {
                self.property_shape(shape)?;
            } else {
                self.choice(shape, ShapeKind::Node)?;
                while !self.at_end_of_constraint() {
                    self.choice(shape, ShapeKind::Node)?;
                }
            }
            self.expect_symbol(".", "the `.` that ends each constraint")?;
        }
        Ok(())
    }

    fn at_end_of_constraint(&self) -> bool {
        self.tokens.at(".") || self.tokens.at("}") || self.tokens.token.kind == Kind::End
    }

    fn property_shape(&mut self, shape: &NamedOrBlankNode) -> Result<()> {
        let property = self.blank_node();
        let path = self.path()?;
        self.state_here(shape, shacl("property"), property.clone().into());
        self.state_here(&property, shacl("path"), path);
        while !self.at_end_of_constraint() {
            if self.eat_symbol("[")? {
                self.count(&property)?;
            } else {
                self.choice(&property, ShapeKind::Property)?;
            }
        }
        Ok(())
    }

    fn count(&mut self, property: &NamedOrBlankNode) -> Result<()> {
        let min = self.integer("the least number of values, as in `[0..1]`")?;
        self.expect_symbol("..", "`..`, as in `[0..1]`")?;
        let max = if self.eat_symbol("*")? { None } else { Some(self.integer("a number or `*`")?) };
        self.expect_symbol("]", "`]`")?;
        if min.value() != "0" {
            self.state_here(property, shacl("minCount"), min.into());
        }
        if let Some(max) = max {
            self.state_here(property, shacl("maxCount"), max.into());
        }
        Ok(())
    }

    fn integer(&mut self, expected: &str) -> Result<Literal> {
        if self.tokens.token.kind != Kind::Integer {
            return Err(self.expected(expected));
        }
        Ok(Literal::new_typed_literal(self.tokens.advance()?.text, xsd::INTEGER))
    }

    fn choice(&mut self, shape: &NamedOrBlankNode, kind: ShapeKind) -> Result<()> {
        let first = self.negation(kind)?;
        if !self.tokens.at("|") {
            self.state(shape, first);
            return Ok(());
        }
        let mut options = vec![self.described(first)];
        while self.eat_symbol("|")? {
            let option = self.negation(kind)?;
            options.push(self.described(option));
        }
        let list = self.list(options);
        self.state_here(shape, shacl("or"), list);
        Ok(())
    }

    fn negation(&mut self, kind: ShapeKind) -> Result<Atom> {
        let is_negated = self.eat_symbol("!")?;
        let atom = match kind {
            ShapeKind::Node => self.parameter(kind)?,
            ShapeKind::Property => self.property_atom()?,
        };
        if !is_negated {
            return Ok(atom);
        }
        let end = atom.end;
        Ok(Atom { parameter: shacl("not"), value: self.described(atom), end })
    }

    fn property_atom(&mut self) -> Result<Atom> {
        if self.tokens.at_iri() {
            let iri = self.tokens.iri()?;
            let parameter = if is_datatype(&iri) { "datatype" } else { "class" };
            return Ok(self.atom(shacl(parameter), iri.into()));
        }
        if NODE_KINDS.contains(&self.tokens.token.text) {
            let kind = shacl(self.tokens.advance()?.text);
            return Ok(self.atom(shacl("nodeKind"), kind.into()));
        }
        if self.eat_symbol("@")? {
            let shape = self.iri("the IRI of a shape")?;
            return Ok(self.atom(shacl("node"), shape.into()));
        }
        if self.tokens.at("{") {
            let nested = self.blank_node();
            let end = self.tokens.token.end();
            self.body(&nested)?;
            return Ok(Atom { parameter: shacl("node"), value: nested.into(), end });
        }
        self.parameter(ShapeKind::Property)
    }

    fn parameter(&mut self, kind: ShapeKind) -> Result<Atom> {
        let name = self.tokens.token.text;
        let own: &[&str] = match kind {
            ShapeKind::Node => &NODE_PARAMETERS,
            ShapeKind::Property => &PROPERTY_PARAMETERS,
        };
        if !SHARED_PARAMETERS.contains(&name) && !own.contains(&name) {
            return Err(self.no_parameter(kind, own));
        }
        self.tokens.advance()?;
        self.expect_symbol("=", "`=`")?;
        if !self.eat_symbol("[")? {
            let value = self.term()?;
            return Ok(self.atom(shacl(name), value));
        }
        let end = self.tokens.previous.end();
        let mut members = Vec::new();
        while !self.eat_symbol("]")? {
            self.tokens.restart_token_count();
            members.push(self.term()?);
        }
        Ok(Atom { parameter: shacl(name), value: self.list(members), end })
    }

    fn no_parameter(&self, kind: ShapeKind, own: &[&str]) -> QuerySyntaxError {
        let error = self.expected(match kind {
            ShapeKind::Node => "a path, or a parameter of a node shape such as `closed=true`",
            ShapeKind::Property => {
                "a count, a type, a node kind, a shape or a parameter such as `minLength=1`"
            }
        });
        let name = self.tokens.token.text;
        if matches!(name, "minCount" | "maxCount") {
            return error.with_help("counts follow a path, as in `ex:name [1..1]`");
        }
        let known = SHARED_PARAMETERS.iter().chain(own).chain(&NODE_KINDS).copied();
        match closest(name, known) {
            Some(near) if self.tokens.token.kind == Kind::Word && near != name => {
                error.with_help(format!("did you mean `{near}`?"))
            }
            _ => error,
        }
    }

    fn term(&mut self) -> Result<Term> {
        if self.tokens.at_iri() {
            return Ok(self.tokens.iri()?.into());
        }
        if !self.tokens.at_literal() {
            return Err(self.expected("an IRI or a literal"));
        }
        if self.tokens.token.kind == Kind::String && self.is_shape_reference_next() {
            return Ok(Literal::new_simple_literal(self.tokens.string()?).into());
        }
        Ok(self.tokens.literal()?.into())
    }

    /// Whether the token after the next starts like a language tag, but is the `@ex` of `@ex:Shape`.
    fn is_shape_reference_next(&self) -> bool {
        let after = self.tokens.peek();
        after.kind == Kind::LanguageTag
            && token_at(self.tokens.text, after.start + 1).kind == Kind::PrefixedName
    }

    fn path(&mut self) -> Result<Term> {
        let mut options = vec![self.sequence()?];
        while self.eat_symbol("|")? {
            options.push(self.sequence()?);
        }
        if options.len() == 1 {
            return Ok(options.swap_remove(0));
        }
        let list = self.list(options);
        Ok(self.path_node("alternativePath", list))
    }

    fn sequence(&mut self) -> Result<Term> {
        let mut steps = vec![self.step()?];
        while self.eat_symbol("/")? {
            steps.push(self.step()?);
        }
        Ok(if steps.len() == 1 { steps.swap_remove(0) } else { self.list(steps) })
    }

    fn step(&mut self) -> Result<Term> {
        let is_inverse = self.eat_symbol("^")?;
        let mut path;
        if self.eat_symbol("(")? {
            path = self.path()?;
            self.expect_symbol(")", "`)`")?;
        } else {
            path = self.iri("a property")?.into();
        }
        for (symbol, operator) in [("?", "zeroOrOnePath"), ("*", "zeroOrMorePath"), ("+", "oneOrMorePath")] {
            if self.eat_symbol(symbol)? {
                path = self.path_node(operator, path);
                break;
            }
        }
        Ok(if is_inverse { self.path_node("inversePath", path) } else { path })
    }

    fn path_node(&mut self, operator: &str, operand: Term) -> Term {
        let atom = self.atom(shacl(operator), operand);
        self.described(atom)
    }

    fn iri(&mut self, expected: &str) -> Result<NamedNode> {
        if !self.tokens.at_iri() {
            return Err(self.expected(expected));
        }
        self.tokens.iri()
    }

    /// Moves past `symbol` if the text goes on with it. SPARQL's lexer may cut the text elsewhere, as in `0..1`.
    fn eat_symbol(&mut self, symbol: &str) -> Result<bool> {
        if !self.tokens.text[self.tokens.token.start..].starts_with(symbol) {
            return Ok(false);
        }
        for _ in symbol.bytes() {
            self.tokens.shorten_token(Kind::Symbol, 1);
            self.tokens.advance()?;
        }
        Ok(true)
    }

    fn expect_symbol(&mut self, symbol: &str, expected: &str) -> Result<()> {
        if self.eat_symbol(symbol)? { Ok(()) } else { Err(self.expected(expected)) }
    }

    fn expected(&self, expected: &str) -> QuerySyntaxError {
        let found = match self.tokens.token.kind {
            Kind::End => "the file ends".to_owned(),
            Kind::UnclosedString => "found a string that is never closed".to_owned(),
            _ => format!("found `{}`", self.tokens.token.text.escape_debug()),
        };
        self.tokens.error(format!("the SHACL compact syntax expects {expected}, but {found}"))
    }

    fn blank_node(&mut self) -> NamedOrBlankNode {
        self.blank_nodes += 1;
        BlankNode::new_unchecked(self.scope.anonymous_label(self.blank_nodes)).into()
    }

    /// An atom that ends with the last token read.
    fn atom(&self, parameter: NamedNode, value: Term) -> Atom {
        Atom { parameter, value, end: self.tokens.previous.end() }
    }

    fn state(&mut self, subject: &NamedOrBlankNode, atom: Atom) {
        let triple = Triple::new(subject.clone(), atom.parameter, atom.value);
        self.triples.push(PlacedTriple { triple, end: atom.end });
    }

    fn state_here(&mut self, subject: &NamedOrBlankNode, parameter: NamedNode, value: Term) {
        let atom = self.atom(parameter, value);
        self.state(subject, atom);
    }

    /// A new blank node that has only `atom`.
    fn described(&mut self, atom: Atom) -> Term {
        let node = self.blank_node();
        self.state(&node, atom);
        node.into()
    }

    fn list(&mut self, members: Vec<Term>) -> Term {
        let mut rest = Term::from(rdf::NIL);
        for member in members.into_iter().rev() {
            let cell = self.blank_node();
            self.state_here(&cell, rdf::FIRST.into(), member);
            self.state_here(&cell, rdf::REST.into(), rest);
            rest = cell.into();
        }
        rest
    }
}
