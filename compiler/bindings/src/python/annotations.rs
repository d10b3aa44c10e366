//! Types as Python's annotations, with a dataclass for each record.

use std::collections::BTreeSet;

use oxrdf::Term;
use oxrdf::vocab::xsd;

use super::RESERVED;
use super::text::string;
use crate::names::{Scope, identifier, type_name};
use crate::{Field, NodeKind, NodeType, Type};

/// The classes of one module.
pub struct Annotations {
    /// The names of the module.
    pub scope: Scope,
    /// The modules of Python's library that the annotations use.
    pub imports: BTreeSet<&'static str>,
    /// Each class comes after those that it uses.
    pub definitions: Vec<String>,
    /// The name of each class of the current program, by its body. A record that occurs twice gets one class.
    classes: Vec<(String, String)>,
}

impl Annotations {
    pub fn new(scope: Scope) -> Self {
        Self { scope, imports: BTreeSet::new(), definitions: Vec::new(), classes: Vec::new() }
    }

    pub fn start_program(&mut self) {
        self.classes.clear();
    }

    /// `owner` is the name of what has this type, after which a class is named.
    pub fn of(&mut self, ty: &Type, owner: &str) -> String {
        match ty {
            Type::Node(node) => self.of_node(node),
            Type::List { item, .. } if matches!(**item, Type::Record { .. }) => {
                format!("list[{}]", self.of(item, &format!("{owner} row")))
            }
            Type::List { item, .. } => format!("list[{}]", self.of(item, owner)),
            Type::Option { content } => format!("{} | None", self.of(content, owner)),
            Type::Record { fields } => self.class(fields, owner),
            Type::Graph { .. } => "lsh.Graph".into(),
            Type::Variable { .. } | Type::Never => "lsh.Term".into(),
            Type::Function { .. } => unreachable!("an interface has no function as a value"),
        }
    }

    fn of_node(&mut self, node: &NodeType) -> String {
        if let Some(strings) = listed_strings(node) {
            self.imports.insert("typing");
            return format!("typing.Literal[{}]", strings.join(", "));
        }
        match node.kind {
            NodeKind::Decimal | NodeKind::Number => self.imports.extend(["decimal"]),
            NodeKind::Date | NodeKind::DateTime => self.imports.extend(["datetime"]),
            _ => {}
        }
        let annotation = match node.kind {
            NodeKind::String | NodeKind::Text => "str",
            NodeKind::Int => "int",
            NodeKind::Decimal => "decimal.Decimal",
            NodeKind::Double => "float",
            NodeKind::Number => "int | decimal.Decimal | float",
            NodeKind::Bool => "bool",
            NodeKind::Date => "datetime.date",
            NodeKind::DateTime => "datetime.datetime",
            NodeKind::Literal => "lsh.Literal",
            NodeKind::Iri => "lsh.Iri",
            NodeKind::Blank => "lsh.BlankNode",
            NodeKind::Resource => "lsh.Iri | lsh.BlankNode",
            NodeKind::Node => "lsh.Term",
        };
        annotation.into()
    }

    fn class(&mut self, fields: &[Field], owner: &str) -> String {
        self.imports.insert("dataclasses");
        let mut scope = Scope::new(RESERVED);
        let mut body = String::new();
        for field in fields {
            let name = scope.claim(identifier(&field.name));
            body += &format!("    {name}: {}", self.of(&field.ty, &format!("{owner} {}", field.name)));
            if name != field.name {
                body += &format!(" = dataclasses.field(metadata={{\"lsh\": {}}})", string(&field.name));
            }
            body.push('\n');
        }
        if body.is_empty() {
            body = "    pass\n".into();
        }
        if let Some((_, name)) = self.classes.iter().find(|(known, _)| *known == body) {
            return name.clone();
        }
        let name = self.scope.claim(type_name(owner));
        self.definitions
            .push(format!("@dataclasses.dataclass(frozen=True, slots=True)\nclass {name}:\n{body}"));
        self.classes.push((body, name.clone()));
        name
    }
}

/// The only values of `node` as Python's literals, if its shape lists them and all are plain strings.
fn listed_strings(node: &NodeType) -> Option<Vec<String>> {
    let mut strings = Vec::new();
    for value in node.values.as_ref()? {
        match value {
            Term::Literal(literal) if literal.datatype() == xsd::STRING => {
                strings.push(string(literal.value()))
            }
            _ => return None,
        }
    }
    strings.sort();
    if strings.is_empty() || node.kind != NodeKind::String { None } else { Some(strings) }
}
