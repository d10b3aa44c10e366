//! The functions of the standard library whose result type depends on more than a signature can say.
//!
//! A call of one gets a signature of its own, made from its arguments, and is then checked as any other call is.

use std::sync::Arc;

use lsh_syntax::ast::{Expr, ExprKind};

use super::{Checker, Typed};
use crate::core::Core;
use crate::graph::{GraphId, Piece};
use crate::{Size, Type};

/// What one call runs, and at which type.
pub(super) struct Specialized {
    pub callee: Core,
    pub ty: Type,
}

impl Checker<'_> {
    /// The signature for this call of `callee`, if it has one of its own. The arguments that had to be checked for
    /// it go into `checked`. `hint` is the type that is wanted of the call.
    pub(super) fn specialize(
        &mut self,
        callee: &Core,
        arguments: &[Expr],
        checked: &mut [Option<Typed>],
        hint: Option<&Type>,
    ) -> Option<Specialized> {
        let name: Arc<str> = match callee {
            Core::Native(name) => Arc::clone(name),
            // While a library function is being defined, its global does not exist yet.
            &Core::Global(index) => {
                let global = self.output.globals.get(index).filter(|global| global.is_library)?;
                global.name.as_deref()?.into()
            }
            _ => return None,
        };
        // A function that is passed on, as in `map rdf_list heads`, will be given an argument of this type.
        let later_argument = hint.and_then(|hint| hint.parameters().first().copied());
        let ty = match (&*name, arguments) {
            ("union", [graphs]) => self.union_call(graphs, &mut checked[0])?,
            ("union", []) => self.union_of_list(later_argument?)?,
            ("rdf_list", [head]) => {
                let head = checked[0].insert(self.expr(head, None));
                return self.rdf_list_of(&head.ty);
            }
            ("rdf_list", []) => return self.rdf_list_of(later_argument?),
            ("filter", [test, list]) => {
                self.selection(test, list, checked, |item| Type::list(item, Size::Any))?
            }
            ("find", [test, list]) => self.selection(test, list, checked, Type::option)?,
            _ => return None,
        };
        Some(Specialized { callee: callee.clone(), ty })
    }

    /// A list that is written out says which graphs there are, and that each is there once.
    fn union_call(&mut self, graphs: &Expr, checked: &mut Option<Typed>) -> Option<Type> {
        let wanted = Type::list(Type::Graph(GraphId::ANY), Size::Any);
        let ExprKind::List(items) = &graphs.kind else {
            let list = checked.insert(self.expr(graphs, Some(&wanted)));
            return self.union_of_list(&list.ty);
        };
        let mut cores = Vec::new();
        let mut pieces = Vec::new();
        let mut has_failed = false;
        for item in items {
            let item = self.check_expr(item, &Type::Graph(GraphId::ANY));
            match item.ty {
                Type::Graph(graph) => pieces.push(Piece { graph, is_certain: true, may_repeat: false }),
                Type::Never => {}
                _ => has_failed = true,
            }
            cores.push(item.core);
        }
        *checked = Some(Typed { core: Core::List(cores), ty: wanted.clone(), span: graphs.span });
        let result = if has_failed { Type::Error } else { Type::Graph(self.union_graph(pieces)) };
        Some(Type::Function(wanted.into(), result.into()))
    }

    fn union_of_list(&mut self, list: &Type) -> Option<Type> {
        let result = match list {
            Type::List(item, size) if let Type::Graph(graph) = **item => {
                let piece = Piece { graph, is_certain: *size != Size::Any, may_repeat: true };
                Type::Graph(self.union_graph(vec![piece]))
            }
            _ if list.has_error() => Type::Error,
            _ => return None,
        };
        Some(Type::Function(list.clone().into(), result.into()))
    }

    /// The members of an RDF list are the values of a path, and are typed as those of any projection.
    fn rdf_list_of(&mut self, head: &Type) -> Option<Specialized> {
        let head = if let Type::Option(content, Some(_)) = head { content } else { head };
        let (scope, shape) = head.as_node()?;
        let path = self.logic.list_members();
        let member = self.logic.value_of(shape, path);
        let members = Type::list(Type::node(scope, member), Size::Any);
        // The shapes of the data say nothing of the graph value that a node may once have come from.
        let native = if scope.is_some() { "rdf_list" } else { "rdf_list_in_data" };
        Some(Specialized {
            callee: Core::Native(native.into()),
            ty: Type::Function(head.clone().into(), members.into()),
        })
    }
}
