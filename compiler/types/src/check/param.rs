//! The inputs of a program.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_syntax::ast::{Expr, Name, Param};
use oxrdf::Term;

use super::{Checker, Definition, Role};
use crate::core::{Core, Global};
use crate::{Meaning, Parameter, Scheme, Type};

impl Checker<'_> {
    /// Checks a `param`. The program may assume its type, since the runtime validates every argument against it.
    pub(super) fn param(&mut self, Param { name, annotation, default }: &Param, role: Role) -> Definition {
        let mut ty = self.annotation(annotation);
        if !self.is_input_type(&ty, annotation.span) {
            ty = Type::Error;
        }
        // At the prompt of a REPL, any name may be declared anew.
        if role != Role::Input {
            self.check_new_param(name);
        }
        let default = match default {
            Some(default) => Some(self.param_default(default, &ty)),
            None if matches!(ty, Type::Option(..)) => Some(Core::Native("none".into())),
            None => None,
        };
        self.mention(name.span, &ty, Meaning::Value);
        let index = self.output.globals.len();
        let scheme = Scheme::from(ty);
        self.output.globals.push(Global {
            name: Some(name.text.clone()),
            span: name.span,
            scheme: scheme.clone(),
            value: Core::Parameter(default.map(Box::new)),
            is_library: false,
        });
        Definition { value: Core::Global(index), schemes: vec![scheme], span: name.span }
    }

    /// Only the data can tell whether an IRI has a class, say, so the runtime validates such a default as it would
    /// an argument.
    fn param_default(&mut self, default: &Expr, ty: &Type) -> Core {
        let value = self.expr(default, Some(ty));
        let is_iri = matches!(value.core, Core::Constant(Term::NamedNode(_)));
        let depends_on_data =
            matches!(*ty.without_option(), Type::Node(shape) if !self.logic.is_about_term(shape));
        if !is_iri || !depends_on_data {
            self.require(&value, ty);
        }
        value.core
    }

    /// The parameters of all modules share one set of names.
    fn check_new_param(&mut self, name: &Name) {
        let namesake = Parameter::all(&self.output.globals).find(|earlier| earlier.name == name.text);
        if let Some(earlier) = namesake {
            let error =
                Diagnostic::new(Code::Duplicate, format!("the parameter `{}` is declared twice", name.text))
                    .at(name.span, "declared again here")
                    .at(earlier.span, "first declared here");
            self.report(error);
        }
    }

    /// Tells whether values of `ty` can come from outside, and reports an error if they cannot.
    fn is_input_type(&mut self, ty: &Type, span: Span) -> bool {
        if matches!(ty.without_option(), Type::Graph(_)) {
            return true;
        }
        let mut obstacle = None;
        ty.visit(&mut |part| obstacle = obstacle.or(obstacle_to_input(part)));
        let Some(obstacle) = obstacle else { return true };
        let error = Diagnostic::new(Code::BadParameter, "a parameter cannot have this type")
            .at(span, obstacle)
            .note("a parameter is a graph, or is made of shapes, lists, options and records");
        self.report(error);
        false
    }
}

fn obstacle_to_input(ty: &Type) -> Option<&'static str> {
    match ty {
        Type::Function(..) => Some("a function cannot be passed in"),
        Type::Variable(_) => Some("a type variable does not say how to read the value"),
        Type::Never => Some("no value has the type `never`"),
        Type::Graph(_) => Some("a graph needs a parameter of its own"),
        Type::Member(..) => {
            Some("a node of a graph value cannot be passed in; pass its IRI, and query the graph")
        }
        Type::Option(content, _) if matches!(**content, Type::Option(..)) => {
            Some("an empty value could mean `none` or `some none`")
        }
        Type::Node(_) | Type::List(..) | Type::Option(..) | Type::Record(_) | Type::Error => None,
    }
}
