//! Modules and definitions.

use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::Prefixes;
use lsh_syntax::ast::{Binding, ExprKind, Item, Module, Name, Parameter};
use oxrdf::NamedNode;

use super::apply::MAX_ROUNDS;
use super::layout::{native_parameters, refined_parameters};
use super::{Checker, Definition, Exports, Role, Typed};
use crate::core::{Core, Global};
use crate::graph::Origin;
use crate::{Meaning, Scheme, Type};

impl Checker<'_> {
    /// Checks a module whose imports have been checked, and returns what it defines.
    pub fn module(&mut self, module: &Module, imports: &[&Exports], role: Role) -> Exports {
        let mut own = Exports::default();
        self.module = self.input.take_if(|_| role == Role::Input).unwrap_or_else(|| self.library.clone());
        for item in &module.items {
            if let Item::Prefix { prefix, namespace } = item {
                self.declare_prefix(prefix, namespace, &mut own);
            }
        }
        for import in imports {
            self.module.values.extend(import.values.clone());
            self.module.shapes.extend(import.shapes.clone());
            self.module.graphs.extend(import.graphs.clone());
            own.prefixes.fill_from(&import.prefixes);
        }
        let earlier = std::mem::replace(&mut self.module.prefixes, own.prefixes.clone());
        self.module.prefixes.fill_from(&earlier);
        // The shapes files may give `xsd:` another meaning, but not for the library.
        self.module.prefixes.fill_from(&if role == Role::Library {
            Prefixes::standard()
        } else {
            self.shapes.prefixes.clone()
        });
        for item in &module.items {
            if let Item::Graph(name, file) = item {
                self.declare_graph(name, file, &mut own);
            }
        }
        for run in module.items.chunk_by(|a, b| matches!((a, b), (Item::Shape(..), Item::Shape(..)))) {
            let shapes: Vec<_> = run
                .iter()
                .filter_map(|item| if let Item::Shape(name, ty) = item { Some((name, ty)) } else { None })
                .collect();
            self.declare_shapes(&shapes);
            own.shapes
                .extend(shapes.iter().map(|(name, _)| (name.text.clone(), self.module.shapes[&name.text])));
            if let Some((name, definition)) = self.item(&run[0], role) {
                if !name.text.starts_with('_') {
                    own.values.insert(name.text.clone(), definition.clone());
                }
                self.module.values.insert(name.text.clone(), definition);
            }
            self.type_variables.clear();
        }
        if role == Role::Library {
            self.library.values.extend(own.values.clone());
        }
        if role == Role::Input {
            self.input = Some(self.module.clone());
        }
        own
    }

    fn declare_graph(&mut self, name: &Name, file: &Name, own: &mut Exports) {
        let shapes =
            self.graph_shapes.iter().find(|(span, _)| *span == file.span).map(|(_, it)| Arc::clone(it));
        let shapes = shapes.unwrap_or_default();
        self.module.prefixes.fill_from(&shapes.prefixes);
        let graph = self.graphs.add(Origin::Declared(name.text.as_str().into()), Some(shapes));
        self.module.graphs.insert(name.text.clone(), graph);
        if own.graphs.insert(name.text.clone(), graph).is_some() {
            let error =
                Diagnostic::new(Code::Duplicate, format!("the graph type `{}` is declared twice", name.text));
            self.report(error.at(name.span, "declared again here"));
        }
    }

    fn declare_prefix(&mut self, prefix: &str, namespace: &Name, own: &mut Exports) {
        if let Err(cause) = NamedNode::new(&namespace.text) {
            self.report(
                Diagnostic::new(Code::BadLiteral, "this is not a valid IRI")
                    .at(namespace.span, cause.to_string()),
            );
        } else if own.prefixes.namespace(prefix).is_some_and(|earlier| earlier != namespace.text) {
            self.report(
                Diagnostic::new(Code::Duplicate, format!("the prefix `{prefix}:` is declared twice"))
                    .at(namespace.span, "a prefix has one meaning in a file"),
            );
        } else {
            own.prefixes.declare(prefix, &namespace.text);
        }
    }

    fn item<'i>(&mut self, item: &'i Item, role: Role) -> Option<(&'i Name, Definition)> {
        let (index, is_library) = (self.output.globals.len(), role == Role::Library);
        match item {
            Item::Prefix { .. } | Item::File(..) | Item::Shape(..) | Item::Graph(..) => None,
            Item::Let(binding) => {
                let (value, schemes) = self.binding(binding);
                let scheme = schemes[schemes.len() - 1].clone();
                self.output.globals.push(Global {
                    name: Some(binding.name.text.clone()),
                    span: binding.name.span,
                    scheme,
                    value,
                    is_library,
                });
                Some((
                    &binding.name,
                    Definition { value: Core::Global(index), schemes, span: binding.name.span },
                ))
            }
            Item::Expr(expr) => {
                let relied = self.output.reliances.len();
                let Typed { core, ty, span } = self.expr(expr, None);
                match role {
                    Role::Imported => self.output.reliances.truncate(relied),
                    _ => self.output.globals.push(Global {
                        name: None,
                        span,
                        scheme: ty.into(),
                        value: core,
                        is_library,
                    }),
                }
                None
            }
            Item::Native(name, _) | Item::Refine(name, _) if !is_library => {
                self.report(
                    Diagnostic::new(
                        Code::Syntax,
                        "only the standard library may declare a type without a proof",
                    )
                    .at(name.span, "define this with `let`"),
                );
                None
            }
            Item::Native(name, annotation) | Item::Refine(name, annotation) => {
                let ty = self.annotation(annotation);
                let variables = self.type_variables.clone();
                let refined =
                    self.module.values.get(&name.text).filter(|_| matches!(item, Item::Refine(..))).cloned();
                let mut definition = refined.unwrap_or(Definition {
                    value: Core::Native(name.text.as_str().into()),
                    schemes: vec![],
                    span: name.span,
                });
                let layout_parameters = match definition.schemes.last() {
                    Some(general) => refined_parameters(general, &variables),
                    None => native_parameters(&name.text, &variables),
                };
                definition.schemes.insert(0, Scheme { variables, layout_parameters, ty });
                Some((name, definition))
            }
        }
    }

    /// The value and types of a definition.
    pub(super) fn binding(&mut self, binding: &Binding) -> (Core, Vec<Scheme>) {
        if let (ExprKind::Variable(name), [], None, false) =
            (&binding.body.kind, &binding.parameters[..], &binding.result, binding.is_recursive)
            && let Some(alias) =
                self.find(name).filter(|it| it.schemes.iter().any(|scheme| !scheme.variables.is_empty()))
        {
            return (alias.value.clone(), alias.schemes.clone());
        }
        let (outer_variables, first_fresh) = (self.type_variables.len(), self.fresh);
        let parameters: Vec<Type> =
            binding.parameters.iter().map(|parameter| self.annotated_parameter(parameter)).collect();
        let declared = binding.result.as_ref().map(|annotation| self.annotation(annotation));
        let value = if binding.is_recursive {
            self.recursive(binding, &parameters, declared)
        } else {
            self.defined(binding, &parameters, declared.as_ref())
        };
        self.type_variables.truncate(outer_variables);
        self.mention(binding.name.span, &value.ty, Meaning::Value);
        // Variables made since the definition began occur nowhere outside it, so it holds for any types.
        let mut variables = Vec::new();
        value.ty.any(&mut |part| {
            if let Type::Variable(variable) = part
                && variable.id > first_fresh
                && !variables.contains(variable)
            {
                variables.push(variable.clone());
            }
            false
        });
        let (core, scheme) = self.generalize(value.core, value.ty, variables);
        (core, vec![scheme])
    }

    fn annotated_parameter(&mut self, Parameter { name, annotation }: &Parameter) -> Type {
        annotation.as_ref().map(|annotation| self.annotation(annotation)).unwrap_or_else(|| {
            let error =
                Diagnostic::new(Code::NeedsAnnotation, format!("the parameter `{}` needs a type", name.text))
                    .at(name.span, "named functions annotate their parameters");
            self.report(error.help(format!(
                "write `({} : TYPE)`, with a type such as `string`, `class :Person` or `'a list`",
                name.text
            )));
            Type::Error
        })
    }

    fn defined(&mut self, binding: &Binding, parameters: &[Type], declared: Option<&Type>) -> Typed {
        self.function(&binding.parameters, parameters, |checker| match declared {
            Some(declared) => Typed { ty: declared.clone(), ..checker.expect(&binding.body, declared) },
            None => checker.expr(&binding.body, None),
        })
    }

    /// Without a declared result, the result is found by iteration from `never`.
    fn recursive(&mut self, binding: &Binding, parameters: &[Type], declared: Option<Type>) -> Typed {
        let name = &binding.name;
        if parameters.is_empty() && !matches!(binding.body.kind, ExprKind::Function(..)) {
            return self.fail(
                Diagnostic::new(
                    Code::Mismatch,
                    format!("`{}` is defined by itself, but is no function", name.text),
                )
                .at(name.span, "`let rec` needs a parameter"),
                name.span,
            );
        }
        // The function calls itself at the same types, so it needs no layouts passed again.
        let itself = self.fresh_local();
        let mut result = declared.clone().unwrap_or(Type::Never);
        for round in 1..=MAX_ROUNDS {
            let (mark, assumed) = (self.mark(), Type::function(parameters.iter().cloned(), result.clone()));
            self.locals.push((
                name.text.clone(),
                Definition {
                    value: Core::Local(itself),
                    schemes: vec![assumed.clone().into()],
                    span: name.span,
                },
            ));
            let mut value = self.defined(binding, parameters, declared.as_ref());
            self.locals.pop();
            if let Core::Function(own, ..) = &mut value.core {
                *own = Some(itself);
            }
            if self.has_failed_since(mark) {
                return value;
            }
            if self.subtype(&value.ty, &assumed, name.span).is_ok() {
                return if value.ty.any(&mut |part| *part == Type::Error) {
                    value
                } else {
                    Typed { ty: assumed, ..value }
                };
            }
            let grown = self.join(&result, value.ty.split(parameters.len()).1);
            self.roll_back(mark);
            let Some(grown) = grown.filter(|_| self.may_retry()) else { break };
            result = if round > 1 { self.widen(&grown) } else { grown };
        }
        let error = Diagnostic::new(
            Code::NeedsAnnotation,
            format!("the result type of `{}` cannot be inferred", name.text),
        )
        .at(name.span, "it depends on itself");
        self.fail(error.help("write it after the parameters: `let rec f (x : int) : int = …`"), name.span)
    }
}
