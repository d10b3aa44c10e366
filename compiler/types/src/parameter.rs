//! The inputs that a program declares with `param`.

use lsh_diagnostic::Span;

use crate::core::{Core, Global};
use crate::{GraphId, Type};

#[derive(Clone, Copy, Debug)]
pub struct Parameter<'a> {
    pub name: &'a str,
    pub ty: &'a Type,
    pub default: Option<&'a Core>,
    /// The place of its name.
    pub span: Span,
    /// Its position among the globals.
    pub index: usize,
}

impl<'a> Parameter<'a> {
    /// The parameters among `globals`, in order.
    pub fn all(globals: &'a [Global]) -> impl Iterator<Item = Self> {
        globals.iter().enumerate().filter_map(|(index, global)| {
            let Core::Parameter(default) = &global.value else { return None };
            let name = global.name.as_deref().expect("a parameter has a name");
            Some(Self { name, ty: &global.scheme.ty, default: default.as_deref(), span: global.span, index })
        })
    }

    pub fn is_option(self) -> bool {
        matches!(self.ty, Type::Option(..))
    }

    /// The type of the graph that it takes, if it takes one.
    pub fn graph_type(self) -> Option<GraphId> {
        if let Type::Graph(graph) = self.ty.without_option() { Some(*graph) } else { None }
    }

    /// Whether its value is too large to be typed in: a graph, a record or a list of records.
    pub fn takes_file(self) -> bool {
        self.ty.any(&mut |part| matches!(part, Type::Graph(_) | Type::Record(_)))
    }
}

impl Type {
    /// The content of an option. Any other type is itself.
    pub fn without_option(&self) -> &Type {
        if let Type::Option(content, _) = self { content } else { self }
    }
}
