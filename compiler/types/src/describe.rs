//! Types as people and host programs see them.

use std::fmt;

use lsh_rdf::Prefixes;
use lsh_reason::Reasoner;
use lsh_shacl::logic::Base;
use lsh_shacl::{Formula, Logic, Theory};
use lsh_syntax::field_name;

use crate::{GraphId, Graphs, Size, Type};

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
        match self {
            Self::Node(text) | Self::Graph(text) | Self::Variable(text) => f.write_str(text),
            Self::List(item) => write_postfix(f, item, "list"),
            Self::NonEmpty(item) => write_postfix(f, item, "nonempty"),
            Self::Option(item) => write_postfix(f, item, "option"),
            Self::Record(fields) if fields.is_empty() => f.write_str("{}"),
            Self::Record(fields) => {
                let fields: Vec<String> =
                    fields.iter().map(|(name, ty)| format!("{} : {ty}", field_name(name))).collect();
                write!(f, "{{ {} }}", fields.join(", "))
            }
            Self::Function(from, to) if matches!(**from, Self::Function(..)) => write!(f, "({from}) -> {to}"),
            Self::Function(from, to) => write!(f, "{from} -> {to}"),
        }
    }
}

/// Writes `item` and then the type constructor, with parentheses where the item would bind less tightly.
fn write_postfix(f: &mut fmt::Formatter<'_>, item: &Description, constructor: &str) -> fmt::Result {
    let needs_parentheses = match item {
        Description::Function(..) => true,
        Description::Node(shape) => shape.contains(['&', '|', '[']) || shape.contains(" in "),
        _ => false,
    };
    if needs_parentheses { write!(f, "({item}) {constructor}") } else { write!(f, "{item} {constructor}") }
}

/// How much of a shape is shown.
#[derive(Clone, Copy, PartialEq)]
enum Detail {
    /// A summary is weaker than the shape, so it is true of a value but misleading as a requirement.
    Summary,
    Full,
}

impl Detail {
    /// The parameter of a function that is found is a requirement, and the other way round.
    fn for_parameter(self) -> Self {
        match self {
            Detail::Summary => Detail::Full,
            Detail::Full => Detail::Summary,
        }
    }
}

/// Turns the checker's types into descriptions.
pub struct TypePrinter<'a> {
    pub logic: &'a mut Logic,
    pub theory: &'a Theory,
    pub prefixes: &'a Prefixes,
    pub graphs: &'a Graphs,
}

impl TypePrinter<'_> {
    /// The type of a value.
    pub fn describe(&mut self, ty: &Type) -> Description {
        self.description(ty, Detail::Summary)
    }

    /// The type of a value, as text for a message.
    pub fn found(&mut self, ty: &Type) -> String {
        self.describe(ty).to_string()
    }

    /// A type that a value must have. Its shapes are shown in full.
    pub fn expected(&mut self, ty: &Type) -> String {
        self.description(ty, Detail::Full).to_string()
    }

    fn show_member(&mut self, graph: GraphId, shape: Formula, detail: Detail) -> String {
        let mut shown = shape;
        if detail == Detail::Summary {
            let theory = self.graphs.known_shapes(graph).map_or(self.theory, |shapes| &shapes.theory);
            shown = Reasoner::for_programs(self.logic, theory).summarize(shape);
            // A literal is the same value in every graph.
            if self.logic.as_base(shown).is_some_and(|base| base.is_within(Base::Literal)) {
                return self.logic.show(shown, self.prefixes);
            }
        }
        format!("{} in {}", self.logic.show(shown, self.prefixes), self.graphs.name(graph))
    }

    fn description(&mut self, ty: &Type, detail: Detail) -> Description {
        match ty {
            &Type::Node(shape) if detail == Detail::Summary => {
                let summary = Reasoner::for_programs(self.logic, self.theory).summarize(shape);
                Description::Node(self.logic.show(summary, self.prefixes))
            }
            &Type::Node(shape) => Description::Node(self.logic.show(shape, self.prefixes)),
            &Type::Member(graph, shape) => Description::Node(self.show_member(graph, shape, detail)),
            &Type::Graph(graph) => Description::Graph(self.graphs.name(graph).into()),
            Type::List(item, Size::Any) => Description::List(self.description(item, detail).into()),
            Type::List(item, _) => Description::NonEmpty(self.description(item, detail).into()),
            Type::Option(item, _) => Description::Option(self.description(item, detail).into()),
            Type::Record(fields) => Description::Record(
                fields.iter().map(|(name, ty)| (name.to_string(), self.description(ty, detail))).collect(),
            ),
            Type::Function(from, to) => Description::Function(
                self.description(from, detail.for_parameter()).into(),
                self.description(to, detail).into(),
            ),
            Type::Variable(variable) => Description::Variable(variable.name.to_string()),
            Type::Never => Description::Node("never".into()),
            Type::Error => Description::Node("_".into()),
        }
    }
}
