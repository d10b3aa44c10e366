//! Types as Rust's types, with a struct for each record.

use super::{KEYWORDS, SUPPORT};
use crate::names::{Scope, identifier, type_name};
use crate::{Field, NodeKind, Type};

/// The structs of one module.
pub struct Structs {
    scope: Scope,
    pub definitions: String,
    /// The name of each struct, by its fields. A record that occurs twice gets one struct.
    known: Vec<(String, String)>,
}

impl Structs {
    pub fn new() -> Self {
        let scope = Scope::new(&format!("{KEYWORDS} Box Err None Ok Option Result Some String Vec"));
        Self { scope, definitions: String::new(), known: Vec::new() }
    }

    /// `owner` is the name of what has this type, after which a struct is named.
    pub fn of(&mut self, ty: &Type, owner: &str) -> String {
        match ty {
            Type::Node(node) => of_kind(node.kind),
            Type::List { item, .. } if matches!(**item, Type::Record { .. }) => {
                format!("Vec<{}>", self.of(item, &format!("{owner} row")))
            }
            Type::List { item, .. } => format!("Vec<{}>", self.of(item, owner)),
            Type::Option { content } => format!("Option<{}>", self.of(content, owner)),
            Type::Record { fields } => self.record(fields, owner),
            Type::Graph { .. } => "::lambda_shacl::Graph".into(),
            Type::Variable { .. } | Type::Never => of_kind(NodeKind::Node),
            Type::Function { .. } => unreachable!("an interface has no function as a value"),
        }
    }

    fn record(&mut self, fields: &[Field], owner: &str) -> String {
        let mut scope = Scope::new(KEYWORDS);
        let mut declarations = String::new();
        let mut reads = String::new();
        let mut writes = String::new();
        for field in fields {
            let name = scope.claim(identifier(&field.name));
            let ty = self.of(&field.ty, &format!("{owner} {}", field.name));
            let written = &field.name;
            declarations += &format!("#[doc = {:?}] pub {name}: {ty},\n", format!("The field `{written}`."));
            reads += &format!("{name}: _fields.take({written:?})?,\n");
            writes += &format!("({written:?}.into(), {SUPPORT}::Convert::into_value(self.{name})),\n");
        }
        if let Some((_, name)) = self.known.iter().find(|(known, _)| *known == declarations) {
            return name.clone();
        }
        let name = self.scope.claim(type_name(if owner.is_empty() { "record" } else { owner }));
        self.definitions += &format!(
            "/// A record of the program, or a row of its query.
            #[derive(Clone, Debug, PartialEq)]
            pub struct {name} {{ {declarations} }}

            impl {SUPPORT}::Convert for {name} {{
                fn from_value(value: ::lambda_shacl::Value) -> ::lambda_shacl::Result<Self> {{
                    let mut _fields = {SUPPORT}::Fields::of(value)?;
                    Ok(Self {{ {reads} }})
                }}

                fn into_value(self) -> ::lambda_shacl::Value {{
                    ::lambda_shacl::Value::Record(::std::vec![{writes}])
                }}
            }}\n"
        );
        self.known.push((declarations, name.clone()));
        name
    }
}

fn of_kind(kind: NodeKind) -> String {
    let path = match kind {
        NodeKind::String => return "String".into(),
        NodeKind::Int => return "i64".into(),
        NodeKind::Double | NodeKind::Number => return "f64".into(),
        NodeKind::Bool => return "bool".into(),
        NodeKind::Decimal => "oxsdatatypes::Decimal",
        NodeKind::Date => "oxsdatatypes::Date",
        NodeKind::DateTime => "oxsdatatypes::DateTime",
        NodeKind::Text | NodeKind::Literal => "oxigraph::model::Literal",
        NodeKind::Iri => "oxigraph::model::NamedNode",
        NodeKind::Blank => "oxigraph::model::BlankNode",
        NodeKind::Resource => "oxigraph::model::NamedOrBlankNode",
        NodeKind::Node => "oxigraph::model::Term",
    };
    format!("::lambda_shacl::{path}")
}
