//! Passing layouts, so that polymorphic code sees a value as its type says.
//!
//! Subtyping leaves a value as it is: its fields keep their order, hidden ones stay, and a node does not become
//! a list. Only comparing and writing could tell, and they go by the layout of the static type. Where that
//! type has a variable, the definition that binds the variable takes its layout as an argument, and each use
//! of the definition passes one. Definitions that only move values about, such as `map`, take none.

use lsh_diagnostic::{Code, Diagnostic, Span};

use super::Checker;
use crate::core::{Core, Layout};
use crate::ty::{LayoutParameter, LayoutUse, TypeVariable};
use crate::{Scheme, Type};

/// The natives that take a layout, and the type variable that it is for.
const NATIVE_LAYOUTS: [(&str, &str, LayoutUse); 9] = [
    ("show", "'a", LayoutUse::Inspect),
    ("print", "'a", LayoutUse::Inspect),
    ("in_lang", "'a", LayoutUse::Inspect),
    ("best_lang", "'a", LayoutUse::Inspect),
    ("_sort", "'k", LayoutUse::Inspect),
    ("_group", "'k", LayoutUse::Equate),
    ("_hash_table", "'k", LayoutUse::Equate),
    ("_look_up", "'k", LayoutUse::Equate),
    ("distinct", "'a", LayoutUse::Equate),
];

fn parameter_named(name: &str, usage: LayoutUse, variables: &[TypeVariable]) -> LayoutParameter {
    let variable = variables.iter().position(|variable| *variable.name == *name);
    LayoutParameter { variable: variable.expect("the standard library declares this variable"), usage }
}

pub(super) fn native_parameters(native: &str, variables: &[TypeVariable]) -> Vec<LayoutParameter> {
    let mut parameters = Vec::new();
    for (name, variable, usage) in NATIVE_LAYOUTS {
        if name == native {
            parameters.push(parameter_named(variable, usage, variables));
        }
    }
    parameters
}

/// A refinement runs the code of the `general` scheme, so it takes the same layouts. Variables pair up by name.
pub(super) fn refined_parameters(general: &Scheme, variables: &[TypeVariable]) -> Vec<LayoutParameter> {
    let mut parameters = Vec::new();
    for parameter in &general.layout_parameters {
        let name = &general.variables[parameter.variable].name;
        parameters.push(parameter_named(name, parameter.usage, variables));
    }
    parameters
}

impl Checker<'_> {
    /// The layout of `ty`. The definitions that bind its variables will take their layouts.
    pub(super) fn layout_of(&mut self, ty: &Type, usage: LayoutUse) -> Layout {
        self.note_layout_use(ty, usage);
        ty.layout()
    }

    fn note_layout_use(&mut self, ty: &Type, usage: LayoutUse) {
        match ty {
            Type::Variable(variable) => {
                let known = self.layout_uses.entry(variable.layout_local()).or_insert(usage);
                *known = usage.max(*known);
            }
            Type::Function(..) => {}
            _ => {
                for part in ty.parts() {
                    self.note_layout_use(part, usage);
                }
            }
        }
    }

    /// What a use at `span` passes for a type variable that stands for `ty`.
    pub(super) fn layout_argument(&mut self, ty: &Type, usage: LayoutUse, span: Span) -> Core {
        if usage == LayoutUse::Equate && ty.has_function() {
            let label = format!("this tests values of `{}` for equality", self.printer().found(ty));
            let warning = Diagnostic::new(Code::IncomparableFunctions, "all functions count as equal here")
                .at(span, label)
                .help("compare by a part that holds no function, such as a name");
            self.report(warning);
        }
        Core::Layout(self.layout_of(ty, usage))
    }

    /// Makes `value` polymorphic in `variables`, with a parameter for each layout that it needs.
    pub(super) fn generalize(&self, value: Core, ty: Type, variables: Vec<TypeVariable>) -> (Core, Scheme) {
        let mut layout_parameters = Vec::new();
        let mut locals = Vec::new();
        for (position, variable) in variables.iter().enumerate() {
            if let Some(&usage) = self.layout_uses.get(&variable.layout_local()) {
                layout_parameters.push(LayoutParameter { variable: position, usage });
                locals.push(variable.layout_local());
            }
        }
        let value = match value {
            _ if locals.is_empty() => value,
            Core::Function(..) => Core::Function(None, locals, value.into()),
            // Under a function, its work and its output would be repeated at each use.
            _ => Core::Generic(locals, value.into()),
        };
        (value, Scheme { variables, layout_parameters, ty })
    }
}
