//! The types of values, and the type schemes of polymorphic definitions.

use std::sync::Arc;

use lsh_shacl::{AxiomId, Formula};

use crate::core::{Layout, Local};
use crate::graph::{GraphId, GraphScope};

pub type Fields = Arc<[(Arc<str>, Type)]>;

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    /// A node of the data.
    Node(Formula),
    /// A node that has this shape in its own graph, which is of this type.
    Member(GraphId, Formula),
    Graph(GraphId),
    List(Arc<Type>, Size),
    /// An option that carries axioms is *assured*: it is `some` on every graph that satisfies them. The program
    /// relies on those axioms only where it uses the option as its content.
    Option(Arc<Type>, Option<Arc<[AxiomId]>>),
    Record(Fields),
    Function(Arc<Type>, Arc<Type>),
    Variable(TypeVariable),
    /// The type of no value, such as an item of `[]`.
    Never,
    /// The type of an expression whose error has been reported. It fits everywhere.
    Error,
}

/// What is known of a list's length, from the most to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Size {
    /// The list holds the values of `x.p` and is not empty. Under stronger shapes it may be a single node
    /// instead.
    Projected,
    NonEmpty,
    Any,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TypeVariable {
    pub(crate) id: u32,
    pub(crate) name: Arc<str>,
}

impl TypeVariable {
    /// The parameter that holds this variable's layout. Locals and type variables are numbered together.
    pub(crate) fn layout_local(&self) -> Local {
        Local(self.id)
    }
}

/// What code does with the values of a type variable, from the least demanding use to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LayoutUse {
    /// It writes them, sorts them, or reads their language.
    Inspect,
    /// It tests them for equality, which cannot tell one function from another.
    Equate,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LayoutParameter {
    /// A position among the scheme's variables.
    pub variable: usize,
    pub usage: LayoutUse,
}

/// A type that holds for every choice of its variables.
#[derive(Clone, Debug)]
pub struct Scheme {
    pub(crate) variables: Vec<TypeVariable>,
    pub(crate) layout_parameters: Vec<LayoutParameter>,
    pub ty: Type,
}

impl Scheme {
    /// How many layouts the definition takes before its own arguments.
    pub fn layout_count(&self) -> usize {
        self.layout_parameters.len()
    }
}

impl From<Type> for Scheme {
    fn from(ty: Type) -> Self {
        Self { variables: vec![], layout_parameters: vec![], ty }
    }
}

impl Type {
    pub fn node(scope: GraphScope, shape: Formula) -> Type {
        scope.map_or(Type::Node(shape), |graph| Type::Member(graph, shape))
    }

    pub fn as_node(&self) -> Option<(GraphScope, Formula)> {
        match *self {
            Type::Node(shape) => Some((None, shape)),
            Type::Member(graph, shape) => Some((Some(graph), shape)),
            _ => None,
        }
    }

    pub(crate) fn list(item: Type, size: Size) -> Type {
        Type::List(item.into(), size)
    }

    pub(crate) fn option(item: Type) -> Type {
        Type::Option(item.into(), None)
    }

    pub(crate) fn function(parameters: impl DoubleEndedIterator<Item = Type>, result: Type) -> Type {
        let mut ty = result;
        for parameter in parameters.rev() {
            ty = Type::Function(parameter.into(), ty.into());
        }
        ty
    }

    /// The first `limit` parameters of a curried function, or all if it has fewer, and the type that is left.
    pub fn split(&self, limit: usize) -> (Vec<&Type>, &Type) {
        let mut parameters = Vec::new();
        let mut rest = self;
        while parameters.len() < limit
            && let Type::Function(parameter, result) = rest
        {
            parameters.push(&**parameter);
            rest = result;
        }
        (parameters, rest)
    }

    /// All the parameters of a curried function. Any other type has none.
    pub(crate) fn parameters(&self) -> Vec<&Type> {
        self.split(usize::MAX).0
    }

    /// What a curried function gives once it has all its arguments.
    pub(crate) fn final_result(&self) -> &Type {
        self.split(usize::MAX).1
    }

    /// The graph that this type's nodes belong to. It is the data for a type that is no node.
    pub(crate) fn graph_scope(&self) -> GraphScope {
        if let Type::Member(graph, _) = self { Some(*graph) } else { None }
    }

    pub(crate) fn has_error(&self) -> bool {
        self.any(&mut |part| *part == Type::Error)
    }

    /// Calls `action` on this type and on every type within it.
    pub(crate) fn visit(&self, action: &mut dyn FnMut(&Type)) {
        action(self);
        for part in self.parts() {
            part.visit(action);
        }
    }

    pub(crate) fn field(&self, name: &str) -> Option<&Type> {
        let Type::Record(fields) = self else { return None };
        fields.iter().find(|(field, _)| **field == *name).map(|(_, ty)| ty)
    }

    /// Whether no value of this type ever exists at run time, so that any use of it is acceptable.
    pub(crate) fn is_vacuous(&self) -> bool {
        matches!(self, Type::Never | Type::Error)
    }

    pub(crate) fn has_function(&self) -> bool {
        self.any(&mut |part| matches!(part, Type::Function(..)))
    }

    pub(crate) fn parts(&self) -> Vec<&Type> {
        match self {
            Type::List(item, _) | Type::Option(item, _) => vec![item],
            Type::Record(fields) => fields.iter().map(|(_, ty)| ty).collect(),
            Type::Function(parameter, result) => vec![parameter, result],
            _ => vec![],
        }
    }

    /// Whether this type or one within it passes `test`.
    pub fn any(&self, test: &mut dyn FnMut(&Type) -> bool) -> bool {
        test(self) || self.parts().into_iter().any(|part| part.any(test))
    }

    /// A copy of this type in which each part for which `replace` gives a type is replaced by that type.
    pub(crate) fn map(&self, replace: &mut dyn FnMut(&Type) -> Option<Type>) -> Type {
        if let Some(replacement) = replace(self) {
            return replacement;
        }
        match self {
            Type::List(item, size) => Type::list(item.map(replace), *size),
            Type::Option(item, assured) => Type::Option(item.map(replace).into(), assured.clone()),
            Type::Record(fields) => {
                Type::Record(fields.iter().map(|(name, ty)| (name.clone(), ty.map(replace))).collect())
            }
            Type::Function(parameter, result) => {
                Type::Function(parameter.map(replace).into(), result.map(replace).into())
            }
            _ => self.clone(),
        }
    }

    pub fn layout(&self) -> Layout {
        match self {
            Type::List(item, _) => Layout::List(item.layout().into()),
            Type::Option(item, _) => item.layout(),
            Type::Record(fields) => {
                Layout::Record(fields.iter().map(|(name, ty)| (name.clone(), ty.layout())).collect())
            }
            Type::Variable(variable) => Layout::Variable(variable.layout_local()),
            _ => Layout::Leaf,
        }
    }
}
