//! Modules and definitions.

use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::Prefixes;
use lsh_syntax::ast::{self, Binding, Expr, ExprKind, Item, Module, Name, Parameter};
use oxrdf::NamedNode;

use super::apply::MAX_ROUNDS;
use super::layout::{native_parameters, refined_parameters};
use super::{Checker, Definition, Exports, Role, Typed, most_general};
use crate::core::{Core, Global};
use crate::graph::Origin;
use crate::{Meaning, Scheme, Type};

impl Checker<'_> {
    /// Checks a module whose imports have been checked, and returns what it defines.
    pub fn module(&mut self, module: &Module, imports: &[&Exports], role: Role) -> Exports {
        let mut own = Exports::default();
        self.open_module(module, imports, role, &mut own);
        for item in &module.items {
            if let Item::Graph(name, file) = item {
                self.declare_graph(name, file, &mut own);
            }
        }
        // Adjacent shape declarations form one group. Every other item is a group of its own.
        for group in module.items.chunk_by(|a, b| matches!((a, b), (Item::Shape(..), Item::Shape(..)))) {
            let mut shapes = Vec::new();
            for item in group {
                if let Item::Shape(name, body) = item {
                    shapes.push((name, body));
                }
            }
            self.declare_shapes(&shapes);
            for (name, _) in shapes {
                own.shapes.insert(name.text.clone(), self.module.shapes[&name.text]);
            }
            if let Some((name, definition)) = self.item(&group[0], role) {
                if !name.text.starts_with('_') {
                    own.values.insert(name.text.clone(), definition.clone());
                }
                self.module.values.insert(name.text.clone(), definition);
            }
            self.type_variables.clear();
        }
        match role {
            Role::Library => self.library.values.extend(own.values.clone()),
            Role::Input => self.input = Some(self.module.clone()),
            Role::Imported | Role::Main => {}
        }
        own
    }

    /// Sets up the names and prefixes that `module` starts with.
    fn open_module(&mut self, module: &Module, imports: &[&Exports], role: Role, own: &mut Exports) {
        if role == Role::Input
            && let Some(earlier_inputs) = self.input.take()
        {
            self.module = earlier_inputs;
        } else {
            self.module = self.library.clone();
        }
        for item in &module.items {
            if let Item::Prefix { prefix, namespace } = item {
                self.declare_prefix(prefix, namespace, own);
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
        if role == Role::Library {
            self.module.prefixes.fill_from(&Prefixes::standard());
        } else {
            self.module.prefixes.fill_from(&self.shapes.prefixes);
        }
    }

    fn declare_graph(&mut self, name: &Name, file: &Name, own: &mut Exports) {
        let loaded = self.graph_shapes.iter().find(|(span, _)| *span == file.span);
        // An unfinished input of a REPL is checked without its files being read.
        let shapes = loaded.map(|(_, shapes)| Arc::clone(shapes)).unwrap_or_default();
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

    /// Checks an item, and gives the value that it defines, if any.
    fn item<'i>(&mut self, item: &'i Item, role: Role) -> Option<(&'i Name, Definition)> {
        match item {
            Item::Prefix { .. } | Item::File(..) | Item::Shape(..) | Item::Graph(..) => None,
            Item::Let(binding) => Some((&binding.name, self.global_definition(binding, role))),
            Item::Param(param) => Some((&param.name, self.param(param, role))),
            Item::Expr(expr) => {
                self.global_expression(expr, role);
                None
            }
            Item::Native(name, _) | Item::Refine(name, _) if role != Role::Library => {
                let message = "only the standard library may declare a type without a proof";
                self.report(Diagnostic::new(Code::Syntax, message).at(name.span, "define this with `let`"));
                None
            }
            Item::Native(name, annotation) => Some((name, self.native(name, annotation))),
            Item::Refine(name, annotation) => Some((name, self.refinement(name, annotation))),
        }
    }

    fn global_definition(&mut self, binding: &Binding, role: Role) -> Definition {
        let index = self.output.globals.len();
        let span = binding.name.span;
        let (value, schemes) = self.binding(binding);
        self.output.globals.push(Global {
            name: Some(binding.name.text.clone()),
            span,
            scheme: most_general(&schemes).clone(),
            value,
            is_library: role == Role::Library,
        });
        Definition { value: Core::Global(index), schemes, span }
    }

    fn global_expression(&mut self, expr: &Expr, role: Role) {
        let earlier_reliances = self.output.reliances.len();
        let Typed { core, ty, span } = self.expr(expr, None);
        if role == Role::Imported {
            // The expression is never evaluated, so the program does not rely on its proofs.
            self.output.reliances.truncate(earlier_reliances);
            return;
        }
        let is_library = role == Role::Library;
        self.output.globals.push(Global { name: None, span, scheme: ty.into(), value: core, is_library });
    }

    fn native(&mut self, name: &Name, annotation: &ast::Type) -> Definition {
        let ty = self.annotation(annotation);
        let variables = self.type_variables.clone();
        let layout_parameters = native_parameters(&name.text, &variables);
        let schemes = vec![Scheme { variables, layout_parameters, ty }];
        Definition { value: Core::Native(name.text.as_str().into()), schemes, span: name.span }
    }

    /// The definition of `name` with one more scheme, which is tried before the others.
    fn refinement(&mut self, name: &Name, annotation: &ast::Type) -> Definition {
        let ty = self.annotation(annotation);
        let variables = self.type_variables.clone();
        let refined = self.module.values.get(&name.text);
        let mut definition = refined.expect("the standard library refines only what it has defined").clone();
        let layout_parameters = refined_parameters(most_general(&definition.schemes), &variables);
        definition.schemes.insert(0, Scheme { variables, layout_parameters, ty });
        definition
    }

    /// The value and types of a definition.
    pub(super) fn binding(&mut self, binding: &Binding) -> (Core, Vec<Scheme>) {
        // An alias of a polymorphic function keeps all its schemes.
        let is_plain = binding.parameters.is_empty() && binding.result.is_none() && !binding.is_recursive;
        if is_plain
            && let ExprKind::Variable(name) = &binding.body.kind
            && let Some(original) = self.find(name)
            && original.schemes.iter().any(|scheme| !scheme.variables.is_empty())
        {
            return (original.value.clone(), original.schemes.clone());
        }
        let outer_variables = self.type_variables.len();
        let first_fresh = self.fresh;
        let parameters: Vec<Type> =
            binding.parameters.iter().map(|parameter| self.annotated_parameter(parameter)).collect();
        let declared = binding.result.as_ref().map(|annotation| self.annotation(annotation));
        let value = if binding.is_recursive {
            self.recursive(binding, &parameters, declared)
        } else {
            self.binding_value(binding, &parameters, declared.as_ref())
        };
        self.type_variables.truncate(outer_variables);
        self.mention(binding.name.span, &value.ty, Meaning::Value);
        // Variables made since the definition began occur nowhere outside it, so it holds for any types.
        let mut variables = Vec::new();
        value.ty.visit(&mut |part| {
            if let Type::Variable(variable) = part
                && variable.id > first_fresh
                && !variables.contains(variable)
            {
                variables.push(variable.clone());
            }
        });
        let (core, scheme) = self.generalize(value.core, value.ty, variables);
        (core, vec![scheme])
    }

    fn annotated_parameter(&mut self, Parameter { name, annotation }: &Parameter) -> Type {
        if let Some(annotation) = annotation {
            return self.annotation(annotation);
        }
        let error =
            Diagnostic::new(Code::NeedsAnnotation, format!("the parameter `{}` needs a type", name.text))
                .at(name.span, "named functions annotate their parameters");
        self.report(error.help(format!(
            "write `({} : TYPE)`, with a type such as `string`, `class :Person` or `'a list`",
            name.text
        )));
        Type::Error
    }

    fn binding_value(&mut self, binding: &Binding, parameters: &[Type], declared: Option<&Type>) -> Typed {
        self.function(&binding.parameters, parameters, |checker| match declared {
            Some(declared) => Typed { ty: declared.clone(), ..checker.check_expr(&binding.body, declared) },
            None => checker.expr(&binding.body, None),
        })
    }

    /// Checks a `let rec`. If its result type is not declared, that type is found by iteration from `never`.
    fn recursive(&mut self, binding: &Binding, parameters: &[Type], declared: Option<Type>) -> Typed {
        let name = &binding.name;
        if parameters.is_empty() && !matches!(binding.body.kind, ExprKind::Function(..)) {
            let message = format!("`{}` is defined by itself, but is no function", name.text);
            let error = Diagnostic::new(Code::Mismatch, message).at(name.span, "`let rec` needs a parameter");
            return self.fail(error, name.span);
        }
        // The function calls itself at the same types, so it needs no layouts passed again.
        let itself = self.fresh_local();
        let mut result = declared.clone().unwrap_or(Type::Never);
        for round in 1..=MAX_ROUNDS {
            let checkpoint = self.checkpoint();
            let assumed = Type::function(parameters.iter().cloned(), result.clone());
            self.locals.push((name.text.clone(), Definition::local(itself, assumed.clone(), name.span)));
            let mut value = self.binding_value(binding, parameters, declared.as_ref());
            self.locals.pop();
            if let Core::Function(own, ..) = &mut value.core {
                *own = Some(itself);
            }
            if self.has_failed_since(checkpoint) {
                return value;
            }
            if self.subtype(&value.ty, &assumed, name.span).is_ok() {
                return if value.ty.has_error() { value } else { Typed { ty: assumed, ..value } };
            }
            let (_, found_result) = value.ty.split(parameters.len());
            let grown = self.join(&result, found_result);
            self.roll_back(checkpoint);
            let Some(grown) = grown else { break };
            if !self.may_retry() {
                break;
            }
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
