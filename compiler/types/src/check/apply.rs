//! Application, with local inference of type arguments.
//!
//! Each type variable gathers lower bounds from the arguments, and becomes their least upper bound. Plain
//! arguments go first, so that a `fun` knows its parameters. If a function's result feeds back into its own
//! parameters, as in `fold`, it is checked again with the wider type. Inference only proposes: every
//! argument is then checked against the instance by ordinary subtyping.

use lsh_diagnostic::{Code, Diagnostic, Span, count};
use lsh_shacl::Form;
use lsh_syntax::ast::{Expr, ExprKind};
use lsh_syntax::foreign;

use super::instance::{Bound, Instantiation};
use super::library::widen_compared_variables;
use super::{Checker, Typed, most_general};
use crate::core::Core;
use crate::{Scheme, Type};

/// How often one function is checked before its types must have settled.
pub(super) const MAX_ROUNDS: usize = 5;
/// Nested folds multiply their rounds, so a program has a budget for all of them.
const MAX_RETRIES: usize = 20_000;

/// The outcome of checking the arguments that one function type takes.
struct Call {
    result: Type,
    /// What the callee takes before its own arguments.
    layouts: Vec<Core>,
}

impl Checker<'_> {
    /// Counts one more retry, and tells whether the program's budget allows it.
    pub(super) fn may_retry(&mut self) -> bool {
        self.retries += 1;
        self.retries <= MAX_RETRIES
    }

    /// Checks the application of `function` to `arguments`. A use of a variable is an application to none.
    pub(super) fn apply(
        &mut self,
        function: &Expr,
        arguments: &[Expr],
        hint: Option<&Type>,
        span: Span,
    ) -> Typed {
        let mut checked: Vec<Option<Typed>> = vec![None; arguments.len()];
        let (mut callee, mut schemes) = self.callee(function, arguments, &mut checked);
        if let Some(specialized) = self.specialize(&callee, arguments, &mut checked, hint) {
            callee = specialized.callee;
            schemes = vec![specialized.ty.into()];
        }
        let mut operands = Vec::new();
        let mut done = 0;
        // The result of a polymorphic function may turn out to be a function, which takes further arguments.
        let ty = loop {
            let general = &most_general(&schemes).ty;
            let end = arguments.len().min(done + general.parameters().len());
            if end == done && done < arguments.len() {
                for position in done..arguments.len() {
                    if checked[position].is_none() {
                        checked[position] = Some(self.expr(&arguments[position], Some(&Type::Error)));
                    }
                }
                break self.not_a_function(general, function, &arguments[done], done);
            }
            let is_last = end == arguments.len();
            let result_hint = if is_last { hint } else { None };
            let call = self.call(&schemes, &arguments[done..end], &mut checked[done..end], result_hint, span);
            operands.extend(call.layouts);
            if is_last {
                break call.result;
            }
            done = end;
            schemes = vec![call.result.into()];
        };
        self.check_constant_arguments(&callee, &checked);
        operands.extend(checked.into_iter().flatten().map(|argument| argument.core));
        let core = if operands.is_empty() { callee } else { Core::Apply(callee.into(), operands, span) };
        Typed { core, ty, span }
    }

    /// The core term and the schemes of `function`. Arguments that had to be checked first go into `checked`.
    fn callee(
        &mut self,
        function: &Expr,
        arguments: &[Expr],
        checked: &mut [Option<Typed>],
    ) -> (Core, Vec<Scheme>) {
        if let ExprKind::Variable(name) = &function.kind {
            return match self.variable(name, function.span) {
                Some(definition) => (definition.value, definition.schemes),
                None => (Typed::error(function.span).core, vec![Type::Error.into()]),
            };
        }
        // In `x |> fun y -> …` it is the argument that gives the function its parameter.
        let is_lambda = matches!(function.kind, ExprKind::Function(..));
        if is_lambda {
            for (slot, argument) in checked.iter_mut().zip(arguments) {
                *slot = Some(self.expr(argument, None));
            }
        }
        let any_result = Type::Variable(self.fresh_variable("'r".into()));
        let wanted = Type::function(checked.iter().flatten().map(|argument| argument.ty.clone()), any_result);
        let callee = self.expr(function, if is_lambda { Some(&wanted) } else { None });
        (callee.core, vec![callee.ty.into()])
    }

    fn not_a_function(&mut self, ty: &Type, function: &Expr, extra: &Expr, given: usize) -> Type {
        if ty.is_vacuous() {
            return ty.clone();
        }
        // In `a and b`, the unknown word is the whole mistake, and has been reported.
        if let ExprKind::Variable(word) = &extra.kind
            && self.find(word).is_none()
            && foreign::advice(word).is_some()
        {
            return Type::Error;
        }
        let shown = self.printer().found(ty);
        let error = match given {
            0 => Diagnostic::new(Code::NotAFunction, format!("`{shown}` is not a function"))
                .at(function.span, "this cannot take an argument")
                .at(extra.span, "but it is given this"),
            _ => Diagnostic::new(Code::NotAFunction, "too many arguments")
                .at(extra.span, "this one is extra")
                .at(function.span, format!("this takes {} and gives `{shown}`", count(given, "argument"))),
        };
        let help = match (&extra.kind, ty) {
            (ExprKind::Variable(name), _) if matches!(name.as_str(), "mod" | "div") => {
                "`mod` and `div` are functions, which come first: `mod a b`"
            }
            (ExprKind::List(_), Type::List(..)) => {
                "a list has no index; use `first`, `last`, or `maybe_first (drop n xs)`"
            }
            (ExprKind::List(_), Type::Record(_)) => "a field is read with a dot: `r.name`, or `r.\"@id\"`",
            _ => "an operator, a comma, a `;` or a pair of parentheses may be missing",
        };
        self.report(error.help(help));
        Type::Error
    }

    /// Checks `arguments`, for each of which the schemes have a parameter.
    fn call(
        &mut self,
        schemes: &[Scheme],
        arguments: &[Expr],
        checked: &mut [Option<Typed>],
        hint: Option<&Type>,
        span: Span,
    ) -> Call {
        let general = most_general(schemes);
        if general.variables.is_empty() && arguments.is_empty() && schemes.len() == 1 {
            return Call { result: general.ty.clone(), layouts: vec![] };
        }
        let mut instance = self.instantiate(general);
        self.check_plain_arguments(&instance, arguments, checked);

        // A partial application that is passed on as a function will be given these arguments in its turn.
        let later_arguments = hint.map(Type::parameters).unwrap_or_default();
        let mut known: Vec<Option<Type>> =
            checked.iter().map(|slot| slot.as_ref().map(|argument| argument.ty.clone())).collect();
        known.extend(later_arguments.iter().map(|&ty| Some(ty.clone())));
        let refinements = &schemes[..schemes.len() - 1];
        if let Some(signature) = self.least_reliant_signature(schemes, &known, span) {
            instance = self.instantiate(&signature.into());
        } else if let Some(refined) =
            refinements.iter().find_map(|scheme| self.instantiate_if_it_fits(scheme, &known, span))
        {
            instance = refined;
        } else {
            self.constrain_by_arguments(&mut instance, &known);
        }

        let ty = instance.ty.clone();
        let (parameters, result) = ty.split(arguments.len());
        // Once all arguments are known, a variable that none has bounded stands for no value.
        let is_partial = result.parameters().len() > later_arguments.len();
        let unknown = if is_partial { None } else { Some(&Type::Never) };
        if is_partial {
            self.forget_selections(&mut instance, &result.parameters());
        }
        self.check_functions(&mut instance, &parameters, arguments, checked, unknown);
        if is_partial {
            widen_compared_variables(&mut instance);
        }
        let mut all_fit = true;
        for (argument, parameter) in checked.iter().flatten().zip(parameters) {
            let expected = instance.solved(parameter, unknown);
            if let Err(mismatch) = self.subtype(&argument.ty, &expected, argument.span) {
                // Inferred shapes are long, so variables are shown as written unless a shape is at fault.
                let is_about_shapes = mismatch.expected.as_node().is_some();
                self.report_mismatch(
                    argument,
                    if is_about_shapes { &expected } else { parameter },
                    &mismatch,
                );
                all_fit = false;
            }
        }
        let mut layouts = Vec::new();
        for parameter in &instance.layout_parameters {
            let variable = Type::Variable(instance.variables[parameter.variable].clone());
            layouts.push(self.layout_argument(&instance.solved(&variable, unknown), parameter.usage, span));
        }
        let result = instance.solved(result, if all_fit { unknown } else { Some(&Type::Error) });
        Call { result, layouts }
    }

    /// Checks every argument except the functions whose types depend on the others.
    fn check_plain_arguments(
        &mut self,
        instance: &Instantiation,
        arguments: &[Expr],
        checked: &mut [Option<Typed>],
    ) {
        for ((parameter, argument), slot) in instance.ty.parameters().into_iter().zip(arguments).zip(checked)
        {
            let must_wait = matches!(parameter, Type::Function(..)) && instance.is_open(parameter);
            if slot.is_some() || must_wait {
                continue;
            }
            let hint = if instance.position(parameter).is_some() { None } else { Some(parameter) };
            *slot = Some(self.expr(argument, hint));
        }
    }

    /// Instantiates a refinement, if all its parameters are given and the known arguments fit them.
    fn instantiate_if_it_fits(
        &mut self,
        scheme: &Scheme,
        known: &[Option<Type>],
        span: Span,
    ) -> Option<Instantiation> {
        let mut instance = self.instantiate(scheme);
        self.constrain_by_arguments(&mut instance, known);
        for (position, parameter) in instance.ty.parameters().into_iter().enumerate() {
            if let Some(argument) = known.get(position)?
                && !self.fits(argument, &instance.solved(parameter, Some(&Type::Never)), span)
            {
                return None;
            }
        }
        Some(instance)
    }

    /// Checks the arguments that have waited for the others, until the types they are given stop growing.
    fn check_functions(
        &mut self,
        instance: &mut Instantiation,
        parameters: &[&Type],
        arguments: &[Expr],
        checked: &mut [Option<Typed>],
        unknown: Option<&Type>,
    ) {
        let waiting: Vec<usize> =
            (0..arguments.len()).filter(|&position| checked[position].is_none()).collect();
        for &position in &waiting {
            self.widen_callback_variables(instance, parameters[position]);
        }
        for round in 1..=MAX_ROUNDS {
            let checkpoint = self.checkpoint();
            let old_bounds = instance.lower.clone();
            let mut assumed_inputs = Vec::new();
            for &position in &waiting {
                let parameter = parameters[position];
                let inputs = instance.solved_parameters(parameter, unknown);
                let hint = Type::function(inputs.iter().cloned(), parameter.final_result().clone());
                let argument = self.expr(&arguments[position], Some(&hint));
                self.constrain(instance, parameter, &argument.ty, Bound::Lower);
                checked[position] = Some(argument);
                assumed_inputs.push((parameter, inputs));
            }
            let has_grown = |instance: &Instantiation| {
                assumed_inputs
                    .iter()
                    .any(|(parameter, inputs)| instance.solved_parameters(parameter, unknown) != *inputs)
            };
            if !has_grown(instance) {
                return;
            }

            let has_failed = self.has_failed_since(checkpoint);
            let mut next = instance.clone();
            for (variable, old) in old_bounds.into_iter().enumerate() {
                let Some(new) = next.lower[variable].take() else { continue };
                next.lower[variable] = match old {
                    // Carried into the next round, the type of an error would hide that very error.
                    old if has_failed && new.has_error() => old,
                    // Keeping the old bound would rely on what the new one only takes as given.
                    Some(_) if round == 1 && self.takes_as_given(&new) => Some(new),
                    Some(old) if old == new || self.fits(&new, &old, arguments[0].span) => Some(old),
                    // A bound that keeps growing jumps to a wide one, so that the rounds come to an end.
                    Some(_) if round > 1 => match &next.upper[variable] {
                        Some(upper) if self.fits(&new, upper, arguments[0].span) => Some(upper.clone()),
                        _ => Some(self.widen(&new)),
                    },
                    _ => Some(new),
                };
            }
            if !has_grown(&next) || round == MAX_ROUNDS || !self.may_retry() {
                if !has_failed {
                    *instance = next;
                }
                return;
            }
            *instance = next;
            self.roll_back(checkpoint);
        }
    }

    /// Widens the variables that are bounded by constants and occur in a callback that `function` takes.
    /// What a `fun` passes to a callback, as under `fix`, is seldom just the first value.
    fn widen_callback_variables(&mut self, instance: &mut Instantiation, function: &Type) {
        let mut callbacks = function.parameters();
        callbacks.retain(|parameter| matches!(parameter, Type::Function(..)));
        for variable in 0..instance.variables.len() {
            if let Some(Type::Node(shape)) = instance.lower[variable]
                && matches!(self.logic.form(shape), Form::OneOf(_))
                && callbacks
                    .iter()
                    .any(|callback| callback.any(&mut |part| instance.position(part) == Some(variable)))
            {
                instance.lower[variable] = Some(self.widen(&Type::Node(shape)));
            }
        }
    }
}
