//! Types as people and host programs see them.

use std::fmt;

use lsh_rdf::Prefixes;
use lsh_reason::Reasoner;
use lsh_shacl::logic::Base;
use lsh_shacl::{Logic, Theory};

use crate::{Graphs, Size, Type};

/// A type, as data. It is displayed as a program would write it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Description {
    /// A node of this shape, such as `string` or `class :Person`. An inferred shape is cut down to its
    /// datatype or classes.
    Node(String),
    /// A list that may be empty.
    List(Box<Description>),
    /// A list with at least one item.
    NonEmpty(Box<Description>),
    /// A value, or `none`.
    Option(Box<Description>),
    /// The name and type of each field.
    Record(Vec<(String, Description)>),
    /// The parameter and the result.
    Function(Box<Description>, Box<Description>),
    /// A graph: `graph`, or the name that its shapes were declared with.
    Graph(String),
    /// A type variable, such as `'a`.
    Variable(String),
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut postfix = |item: &Self, word| match item {
            Self::Function(..) => write!(f, "({item}) {word}"),
            Self::Node(shape) if shape.contains(['&', '|', '[']) || shape.contains(" in ") => {
                write!(f, "({item}) {word}")
            }
            _ => write!(f, "{item} {word}"),
        };
        match self {
            Self::Node(text) | Self::Graph(text) | Self::Variable(text) => f.write_str(text),
            Self::List(item) => postfix(item, "list"),
            Self::NonEmpty(item) => postfix(item, "nonempty"),
            Self::Option(item) => postfix(item, "option"),
            Self::Record(fields) if fields.is_empty() => f.write_str("{}"),
            Self::Record(fields) => {
                let fields: Vec<String> = fields.iter().map(|(name, ty)| format!("{name} : {ty}")).collect();
                write!(f, "{{ {} }}", fields.join(", "))
            }
            Self::Function(from, to) if matches!(**from, Self::Function(..)) => write!(f, "({from}) -> {to}"),
            Self::Function(from, to) => write!(f, "{from} -> {to}"),
        }
    }
}

pub struct TypePrinter<'a> {
    pub logic: &'a mut Logic,
    pub theory: &'a Theory,
    pub prefixes: &'a Prefixes,
    pub graphs: &'a Graphs,
}

impl TypePrinter<'_> {
    /// The type of a value.
    pub fn describe(&mut self, ty: &Type) -> Description {
        self.description(ty, true)
    }

    pub fn found(&mut self, ty: &Type) -> String {
        self.describe(ty).to_string()
    }

    /// A type that a value must have. Its shapes are shown in full.
    pub fn expected(&mut self, ty: &Type) -> String {
        self.description(ty, false).to_string()
    }

    fn description(&mut self, ty: &Type, may_weaken: bool) -> Description {
        match ty {
            &Type::Node(shape) if may_weaken => {
                let summary = Reasoner::for_programs(self.logic, self.theory).summarize(shape);
                Description::Node(self.logic.show(summary, self.prefixes))
            }
            &Type::Node(shape) => Description::Node(self.logic.show(shape, self.prefixes)),
            &Type::Member(graph, shape) => {
                let theory = self.graphs[graph].shapes.as_ref().map_or(self.theory, |it| &it.theory);
                let shown = if may_weaken {
                    Reasoner::for_programs(self.logic, theory).summarize(shape)
                } else {
                    shape
                };
                let is_value =
                    may_weaken && self.logic.as_base(shown).is_some_and(|it| it.is_within(Base::Literal));
                let home = if is_value { String::new() } else { format!(" in {}", self.graphs.name(graph)) };
                Description::Node(self.logic.show(shown, self.prefixes) + &home)
            }
            &Type::Graph(graph) => Description::Graph(self.graphs.name(graph).into()),
            Type::List(item, Size::Any) => Description::List(self.description(item, may_weaken).into()),
            Type::List(item, _) => Description::NonEmpty(self.description(item, may_weaken).into()),
            Type::Option(item, _) => Description::Option(self.description(item, may_weaken).into()),
            Type::Record(fields) => Description::Record(
                fields
                    .iter()
                    .map(|(name, ty)| (name.to_string(), self.description(ty, may_weaken)))
                    .collect(),
            ),
            Type::Function(from, to) => Description::Function(
                self.description(from, !may_weaken).into(),
                self.description(to, may_weaken).into(),
            ),
            Type::Variable(variable) => Description::Variable(variable.name.to_string()),
            Type::Never => Description::Node("never".into()),
            Type::Error => Description::Node("_".into()),
        }
    }
}
