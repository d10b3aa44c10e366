//! Types as data, with enough structure to generate code from.

use std::fmt;

use lsh_compiler::Type as Description;
use lsh_diagnostic::with_deep_stack;
use lsh_reason::Reasoner;
use lsh_shacl::logic::Base;
use lsh_shacl::{AxiomId, Formula, Logic, Theory};
use lsh_types::{Size, TypePrinter};
use oxrdf::Term;
use serde::{Serialize, Serializer};

/// The type of a value. It is displayed as a program would write it.
///
/// What it says of a node holds in all data that conforms to the shapes. The gate validates by default only what
/// the program itself relies on, so a host that relies on the types uses `Program::for_host`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "type", rename_all = "camelCase", rename_all_fields = "camelCase")]
#[non_exhaustive]
pub enum Type {
    /// An IRI, a blank node or a literal.
    Node(NodeType),
    /// A list.
    List {
        /// The type of each item.
        item: Box<Type>,
        /// Whether there is always at least one.
        is_nonempty: bool,
    },
    /// A value, or `none`.
    Option {
        /// The type of the value.
        content: Box<Type>,
    },
    /// A record.
    Record {
        /// Its fields, in order.
        fields: Vec<Field>,
    },
    /// A function of one parameter. One of several gives a function of the rest.
    Function {
        /// The type that it takes.
        parameter: Box<Type>,
        /// The type that it gives.
        result: Box<Type>,
    },
    /// A graph.
    Graph {
        /// `graph`, or the name that its shapes were declared with.
        name: String,
    },
    /// A type variable.
    Variable {
        /// Such as `'a`.
        name: String,
    },
    /// The type of no value, such as an item of `[]`.
    Never,
}

/// A field of a record.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Field {
    /// Its name.
    pub name: String,
    /// Its type.
    #[serde(rename = "type")]
    pub ty: Type,
}

/// What is known of a node.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NodeType {
    /// The narrowest kind that it provably has.
    pub kind: NodeKind,
    /// The only terms that it can be, if its shape lists them, as `sh:in` does.
    #[serde(serialize_with = "serialize_terms")]
    pub values: Option<Vec<Term>>,
    /// Its shape as a program would write it. An inferred shape is cut down to its datatype or classes.
    pub shape: String,
}

fn serialize_terms<S: Serializer>(terms: &Option<Vec<Term>>, serializer: S) -> Result<S::Ok, S::Error> {
    let texts: Option<Vec<String>> = terms.as_ref().map(|terms| terms.iter().map(Term::to_string).collect());
    texts.serialize(serializer)
}

/// The kinds of node that the language has a word for. Every literal of a kind with a datatype is well-formed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum NodeKind {
    /// An `xsd:string`.
    String,
    /// A string, with or without a language.
    Text,
    /// An `xsd:integer`, or a literal of a type derived from it.
    Int,
    /// An integer or an `xsd:decimal`.
    Decimal,
    /// An `xsd:double` or an `xsd:float`.
    Double,
    /// A decimal or a double.
    Number,
    /// An `xsd:boolean`.
    Bool,
    /// An `xsd:date`.
    Date,
    /// An `xsd:dateTime` or an `xsd:dateTimeStamp`.
    DateTime,
    /// Any literal.
    Literal,
    /// An IRI.
    Iri,
    /// A blank node.
    Blank,
    /// An IRI or a blank node.
    Resource,
    /// Any node.
    Node,
}

impl Type {
    #[doc(hidden)]
    pub fn of(ty: &lsh_types::Type, printer: &mut TypePrinter<'_>) -> Self {
        with_deep_stack(|| {
            let description = printer.describe(ty);
            Self::convert(ty, description, printer)
        })
    }

    /// `description` has the words for `ty`, and the same structure.
    fn convert(ty: &lsh_types::Type, description: Description, printer: &mut TypePrinter<'_>) -> Self {
        use lsh_types::Type as Checked;
        match (ty, description) {
            (&Checked::Node(shape), Description::Node(text)) => {
                let theory = printer.theory;
                Type::Node(NodeType::of(shape, text, theory, printer))
            }
            (&Checked::Member(graph, shape), Description::Node(text)) => {
                // The constraints of the data say nothing about the nodes of another graph.
                let shapes = printer.graphs.known_shapes(graph).cloned().unwrap_or_default();
                Type::Node(NodeType::of(shape, text, &shapes.theory, printer))
            }
            (Checked::List(item, size), Description::List(words) | Description::NonEmpty(words)) => {
                Type::List {
                    item: Self::convert(item, *words, printer).into(),
                    is_nonempty: *size != Size::Any,
                }
            }
            (Checked::Option(content, _), Description::Option(words)) => {
                Type::Option { content: Self::convert(content, *words, printer).into() }
            }
            (Checked::Record(fields), Description::Record(words)) => {
                let mut converted = Vec::new();
                for ((_, ty), (name, words)) in fields.iter().zip(words) {
                    converted.push(Field { name, ty: Self::convert(ty, words, printer) });
                }
                Type::Record { fields: converted }
            }
            (Checked::Function(parameter, result), Description::Function(parameter_words, result_words)) => {
                Type::Function {
                    parameter: Self::convert(parameter, *parameter_words, printer).into(),
                    result: Self::convert(result, *result_words, printer).into(),
                }
            }
            (_, Description::Graph(name)) => Type::Graph { name },
            (_, Description::Variable(name)) => Type::Variable { name },
            (Checked::Never, _) => Type::Never,
            (ty, _) => unreachable!("the type {ty:?} of a checked program has no description"),
        }
    }

    fn description(&self) -> Description {
        let boxed = |ty: &Type| Box::new(ty.description());
        match self {
            Type::Node(node) => Description::Node(node.shape.clone()),
            Type::List { item, is_nonempty: false } => Description::List(boxed(item)),
            Type::List { item, is_nonempty: true } => Description::NonEmpty(boxed(item)),
            Type::Option { content } => Description::Option(boxed(content)),
            Type::Record { fields } => Description::Record(
                fields.iter().map(|field| (field.name.clone(), field.ty.description())).collect(),
            ),
            Type::Function { parameter, result } => Description::Function(boxed(parameter), boxed(result)),
            Type::Graph { name } => Description::Graph(name.clone()),
            Type::Variable { name } => Description::Variable(name.clone()),
            Type::Never => Description::Node("never".into()),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        with_deep_stack(|| self.description().fmt(f))
    }
}

impl NodeType {
    fn of(shape: Formula, text: String, theory: &Theory, printer: &mut TypePrinter<'_>) -> Self {
        let logic = &mut *printer.logic;
        let (kind, _) = narrowest_kind(shape, logic, theory);
        let members = Reasoner::for_programs(logic, theory).enumerate(shape);
        let values =
            members.map(|members| members.iter().map(|&member| logic.term(member).into_owned()).collect());
        Self { kind, values, shape: text }
    }
}

/// The first kind that every node of `shape` provably has, with the axioms of the proof.
pub(crate) fn narrowest_kind(shape: Formula, logic: &mut Logic, theory: &Theory) -> (NodeKind, Vec<AxiomId>) {
    let kinds = [
        (NodeKind::String, logic.base(Base::String)),
        (NodeKind::Text, logic.base(Base::Text)),
        (NodeKind::Int, logic.base(Base::Int)),
        (NodeKind::Decimal, logic.base(Base::Decimal)),
        (NodeKind::Double, logic.base(Base::Double)),
        (NodeKind::Number, logic.base(Base::Number)),
        (NodeKind::Bool, logic.base(Base::Bool)),
        (NodeKind::Date, logic.base(Base::Date)),
        (NodeKind::DateTime, logic.base(Base::DateTime)),
        (NodeKind::Literal, logic.base(Base::Literal)),
        (NodeKind::Iri, logic.base(Base::Iri)),
        (NodeKind::Blank, logic.base(Base::Blank)),
        (NodeKind::Resource, logic.or([logic.base(Base::Iri), logic.base(Base::Blank)])),
    ];
    let mut reasoner = Reasoner::for_programs(logic, theory);
    for (kind, formula) in kinds {
        if let Some(proof) = reasoner.prove(shape, formula) {
            return (kind, proof.axioms);
        }
    }
    (NodeKind::Node, Vec::new())
}
