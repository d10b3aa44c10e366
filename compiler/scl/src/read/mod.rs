//! The paper's translation μ, from SCL to SHACL.
//!
//! An SCL formula has one free variable, so the parser builds a formula of the shape logic as it goes, and needs no
//! syntax tree. This file parses sentences, [`formula`] their formulas, and [`terms`] the tokens, terms and paths.

mod formula;
mod terms;

use indexmap::IndexMap;
use lsh_diagnostic::{Code, Diagnostic, FileId, Span};
use lsh_rdf::read::PathParser;
use lsh_rdf::sparql::scan::{Kind, Token, tokens};
use lsh_rdf::{Path, Prefixes, write_turtle};
use lsh_shacl::write::{NotCore, Writer};
use lsh_shacl::{Formula, Logic, Target};
use oxrdf::NamedOrBlankNode;

type Result<T> = std::result::Result<T, Box<Diagnostic>>;

/// Translates the SCL sentences of `text` to SHACL in Turtle.
pub fn to_shacl(file: FileId, text: &str) -> Result<String> {
    let mut parser = Parser {
        file,
        text,
        tokens: tokens(text).collect(),
        next: 0,
        depth: 0,
        logic: Logic::default(),
        prefixes: Prefixes::standard(),
        shapes: IndexMap::new(),
        targets: Vec::new(),
    };
    while parser.next < parser.tokens.len() {
        parser.sentence()?;
        parser.expect(";")?;
    }
    parser.write_shacl()
}

/// A shape that some `hasShape` mentions.
struct NamedShape {
    /// The formula that stands for the shape wherever it is mentioned.
    reference: Formula,
    first_use: Span,
    /// This is `None` until the shape's definition has been read.
    body: Option<Formula>,
}

/// A node shape to write.
struct NodeShape {
    name: NamedOrBlankNode,
    target: Option<Target>,
    body: Formula,
}

struct Parser<'a> {
    file: FileId,
    text: &'a str,
    tokens: Vec<Token<'a>>,
    /// The position of the next token.
    next: usize,
    /// How many formulas and paths enclose the one that is being read.
    depth: usize,
    logic: Logic,
    prefixes: Prefixes,
    shapes: IndexMap<NamedOrBlankNode, NamedShape>,
    /// Each target, with the formula that its nodes must meet.
    targets: Vec<(Target, Formula)>,
}

impl Parser<'_> {
    fn sentence(&mut self) -> Result<()> {
        if self.eat("prefix") {
            return self.prefix_declaration();
        }
        if self.eat("hasShape") {
            return self.node_target();
        }
        self.expect("∀")?;
        let (x, second_variable) = self.variables()?;
        let target = match second_variable {
            Some(y) => self.predicate_target(x, y)?,
            None if self.eat("isA") => self.class_target(x)?,
            None if self.eat("inGraph") => self.conditional_target(x)?,
            None => return self.definition(x),
        };
        self.expect("→")?;
        let body = self.disjunction(x)?;
        self.targets.push((target, body));
        Ok(())
    }

    /// Parses `p: <…>`.
    fn prefix_declaration(&mut self) -> Result<()> {
        let prefix = self.take(Kind::PrefixedName, "a prefix")?.trim_end_matches(':');
        let namespace = self.iri()?;
        self.prefixes.declare(prefix, namespace.as_str());
        Ok(())
    }

    /// Parses `(c, :S)`.
    fn node_target(&mut self) -> Result<()> {
        self.expect("(")?;
        let node = self.constant()?;
        self.expect(",")?;
        let shape = self.shape_name()?;
        self.expect(")")?;
        self.targets.push((Target::Node(node), self.shapes[shape].reference));
        Ok(())
    }

    /// Parses `[:p](x, y)` or `[^:p](x, y)`.
    fn predicate_target(&mut self, x: &str, y: &str) -> Result<Target> {
        let start = self.next;
        match self.path_atom(x, y)? {
            Path::Forward(predicate) => Ok(Target::SubjectsOf(predicate)),
            Path::Backward(predicate) => Ok(Target::ObjectsOf(predicate)),
            _ => Err(self.error(start, "a target has one predicate, or its inverse")),
        }
    }

    /// Parses `(x, :C)`.
    fn class_target(&mut self, x: &str) -> Result<Target> {
        self.expect_all(&["(", x, ","])?;
        let class = self.iri_constant()?;
        self.expect(")")?;
        Ok(Target::Class(class))
    }

    /// Parses `(x) ∧ ψ(x)`.
    fn conditional_target(&mut self, x: &str) -> Result<Target> {
        self.expect_all(&["(", x, ")", "∧"])?;
        Ok(Target::Where(self.conjunction(x)?))
    }

    /// Parses `hasShape(x, :S) ↔ ψ(x)`.
    fn definition(&mut self, x: &str) -> Result<()> {
        self.expect_all(&["hasShape", "(", x, ","])?;
        let start = self.next;
        let shape = self.shape_name()?;
        self.expect(")")?;
        if self.shapes[shape].body.is_some() {
            return Err(self.error(start, "this shape is defined twice"));
        }
        self.expect("↔")?;
        let body = self.disjunction(x)?;
        self.shapes[shape].body = Some(body);
        Ok(())
    }

    /// Parses the name of a shape, and returns its position in `shapes`. A new name is declared.
    fn shape_name(&mut self) -> Result<usize> {
        let start = self.next;
        let Ok(name) = NamedOrBlankNode::try_from(self.term()?) else {
            return Err(self.error(start, "a shape is named by an IRI or a blank node"));
        };
        if let Some(known) = self.shapes.get_index_of(&name) {
            return Ok(known);
        }
        let reference = self.logic.declare_group(1, true)[0];
        self.shapes.insert(name, NamedShape { reference, first_use: self.span(start), body: None });
        Ok(self.shapes.len() - 1)
    }

    fn write_shacl(&self) -> Result<String> {
        let mut writer = Writer::new(&self.logic);
        let mut node_shapes = Vec::new();
        for (name, shape) in &self.shapes {
            let Some(body) = shape.body else {
                let error = Diagnostic::new(Code::UnknownType, "this shape is never defined");
                return Err(error.at(shape.first_use, "add `∀x. hasShape(x, …) ↔ …;`").into());
            };
            writer.name(shape.reference, name.clone());
            node_shapes.push(NodeShape { name: name.clone(), target: None, body });
        }
        for &(target, body) in &self.targets {
            node_shapes.push(NodeShape { name: writer.fresh(), target: Some(target), body });
        }
        for NodeShape { name, target, body } in node_shapes {
            writer.add_type(&name, "NodeShape");
            let unusable = |error: NotCore| Diagnostic::new(Code::UnusableShapes, error.to_string());
            if let Some(target) = target {
                writer.target(&name, target).map_err(unusable)?;
            }
            writer.constrain(&name, body).map_err(unusable)?;
        }
        let (declarations, statements) = write_turtle(&writer.triples, &self.prefixes);
        Ok(format!("{declarations}\n{statements}"))
    }
}
