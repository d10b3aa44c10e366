//! Application, with local inference of type arguments.
//!
//! Each type variable gathers lower bounds from the arguments, and becomes their least upper bound. Plain
//! arguments go first, so that a `fun` knows its parameters. If a function's result feeds back into its own
//! parameters, as in `fold`, it is checked again with the wider type. Inference only proposes: every
//! argument is then checked against the instance by ordinary subtyping.

use lsh_diagnostic::{Code, Diagnostic, Span, count};
use lsh_shacl::Form;
use lsh_syntax::ast::{Expr, ExprKind};

use super::{Checker, Typed};
use crate::core::Core;
use crate::ty::{LayoutParameter, TypeVariable};
use crate::{Scheme, Type};

/// How often one function is checked before its types must have settled.
pub(super) const MAX_ROUNDS: usize = 5;
/// Nested folds multiply their rounds, so a program has a budget for all of them.
const MAX_RETRIES: usize = 20_000;

/// The type variables of one use of a scheme.
#[derive(Clone)]
struct Instance {
    ty: Type,
    variables: Vec<TypeVariable>,
    layout_parameters: Vec<LayoutParameter>,
    lower: Vec<Option<Type>>,
    upper: Vec<Option<Type>>,
}

struct Call {
    result: Type,
    /// What the callee takes before its own arguments.
    layouts: Vec<Core>,
}

impl Instance {
    fn position(&self, ty: &Type) -> Option<usize> {
        self.variables.iter().position(|it| matches!(ty, Type::Variable(variable) if variable == it))
    }

    /// `ty` as far as it is known. A variable without bounds becomes `unknown`, or else stays as it is.
    fn solved(&self, ty: &Type, unknown: Option<&Type>) -> Type {
        ty.map(&mut |part| {
            self.position(part)
                .and_then(|at| self.lower[at].as_ref().or(self.upper[at].as_ref()).or(unknown).cloned())
        })
    }

    fn is_open(&self, ty: &Type) -> bool {
        ty.any(&mut |part| self.position(part).is_some())
    }
}

impl Checker<'_> {
    pub(super) fn may_retry(&mut self) -> bool {
        self.retries += 1;
        self.retries <= MAX_RETRIES
    }

    /// With no arguments, this is a use of a variable.
    pub(super) fn apply(
        &mut self,
        function: &Expr,
        arguments: &[Expr],
        hint: Option<&Type>,
        span: Span,
    ) -> Typed {
        let mut checked: Vec<Option<Typed>> = vec![None; arguments.len()];
        let (callee, mut schemes) = match &function.kind {
            ExprKind::Variable(name) => self
                .variable(name, function.span)
                .map_or((Typed::error(span).core, vec![Type::Error.into()]), |it| (it.value, it.schemes)),
            kind => {
                // In `x |> fun y -> …` it is the argument that gives the function its parameter.
                let is_lambda = matches!(kind, ExprKind::Function(..));
                checked
                    .iter_mut()
                    .zip(arguments)
                    .filter(|_| is_lambda)
                    .for_each(|(slot, argument)| *slot = Some(self.expr(argument, None)));
                let wanted = Type::function(
                    checked.iter().flatten().map(|it| it.ty.clone()),
                    Type::Variable(self.fresh_variable("'r".into())),
                );
                let callee = self.expr(function, is_lambda.then_some(&wanted));
                (callee.core, vec![callee.ty.into()])
            }
        };
        let mut operands = Vec::new();
        let mut done = 0;
        let ty = loop {
            let general = &schemes[schemes.len() - 1].ty;
            let taken = general.split(arguments.len() - done).0.len();
            if taken == 0 && done < arguments.len() {
                let (general, rest) = (general.clone(), done..arguments.len());
                rest.for_each(|at| {
                    _ = checked[at].get_or_insert_with(|| self.expr(&arguments[at], Some(&Type::Error)))
                });
                break self.not_a_function(&general, function, &arguments[done], done);
            }
            let range = done..done + taken;
            done += taken;
            let Call { result, layouts } = self.call(
                &schemes,
                &arguments[range.clone()],
                &mut checked[range],
                hint.filter(|_| done == arguments.len()),
                span,
            );
            operands.extend(layouts);
            if done == arguments.len() {
                break result;
            }
            schemes = vec![result.into()];
        };
        operands.extend(checked.into_iter().flatten().map(|argument| argument.core));
        let core = if operands.is_empty() { callee } else { Core::Apply(callee.into(), operands, span) };
        Typed { core, ty, span }
    }

    fn not_a_function(&mut self, ty: &Type, function: &Expr, extra: &Expr, given: usize) -> Type {
        if ty.is_vacuous() {
            return ty.clone();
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
        self.fail(
            error.help("an operator, a comma, a `;` or a pair of parentheses may be missing"),
            extra.span,
        )
        .ty
    }

    fn instantiate(&mut self, scheme: &Scheme) -> Instance {
        let variables: Vec<TypeVariable> =
            scheme.variables.iter().map(|it| self.fresh_variable(it.name.clone())).collect();
        let renamed = |part: &Type| {
            scheme.variables.iter().position(|it| matches!(part, Type::Variable(variable) if variable == it))
        };
        let ty = scheme.ty.map(&mut |part| renamed(part).map(|at| Type::Variable(variables[at].clone())));
        Instance {
            ty,
            lower: vec![None; variables.len()],
            upper: vec![None; variables.len()],
            variables,
            layout_parameters: scheme.layout_parameters.clone(),
        }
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
        let general = &schemes[schemes.len() - 1];
        if general.variables.is_empty() && arguments.is_empty() && schemes.len() == 1 {
            return Call { result: general.ty.clone(), layouts: vec![] };
        }
        // What is passed on as a function will be given these arguments in its turn.
        let later: Vec<Type> =
            hint.map(|hint| hint.split(usize::MAX).0.into_iter().cloned().collect()).unwrap_or_default();
        let probe = self.instantiate(general);
        for (at, parameter) in probe.ty.split(arguments.len()).0.into_iter().enumerate() {
            let waits = matches!(parameter, Type::Function(..)) && probe.is_open(parameter);
            if checked[at].is_none() && !waits {
                checked[at] = Some(
                    self.expr(&arguments[at], Some(parameter).filter(|it| probe.position(it).is_none())),
                );
            }
        }
        let known: Vec<Option<Type>> = checked
            .iter()
            .map(|it| Some(it.as_ref()?.ty.clone()))
            .chain(later.iter().cloned().map(Some))
            .collect();
        let narrower = schemes[..schemes.len() - 1]
            .iter()
            .find_map(|scheme| self.instantiate_if_it_fits(scheme, &known, span));
        let mut instance = narrower.unwrap_or_else(|| self.bounded(probe, &known));
        let ty = instance.ty.clone();
        let (parameters, result) = ty.split(arguments.len());
        let is_partial = result.split(usize::MAX).0.len() > later.len();
        let unknown = Some(&Type::Never).filter(|_| !is_partial);
        self.check_functions(&mut instance, &parameters, arguments, checked, unknown);
        let mut is_sound = true;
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
                is_sound = false;
            }
        }
        let mut layouts = Vec::new();
        for parameter in &instance.layout_parameters {
            let variable = Type::Variable(instance.variables[parameter.variable].clone());
            layouts.push(self.layout_argument(&instance.solved(&variable, unknown), parameter.usage, span));
        }
        let result = instance.solved(result, if is_sound { unknown } else { Some(&Type::Error) });
        Call { result, layouts }
    }

    fn bounded(&mut self, mut instance: Instance, known: &[Option<Type>]) -> Instance {
        let ty = instance.ty.clone();
        for (parameter, argument) in ty.split(known.len()).0.into_iter().zip(known) {
            argument.iter().for_each(|argument| self.constrain(&mut instance, parameter, argument, true));
        }
        instance
    }

    /// A refinement applies when all its plain parameters are given, and fit.
    fn instantiate_if_it_fits(
        &mut self,
        scheme: &Scheme,
        known: &[Option<Type>],
        span: Span,
    ) -> Option<Instance> {
        let instance = self.instantiate(scheme);
        let instance = self.bounded(instance, known);
        let mut parameters = instance.ty.split(usize::MAX).0.into_iter().enumerate();
        let fits = parameters.all(|(at, parameter)| match known.get(at) {
            Some(Some(argument)) => {
                self.fits(argument, &instance.solved(parameter, Some(&Type::Never)), span)
            }
            Some(None) => true,
            None => false,
        });
        fits.then_some(instance)
    }

    /// Checks the arguments that have waited for the others, until the types they are given stop growing.
    fn check_functions(
        &mut self,
        instance: &mut Instance,
        parameters: &[&Type],
        arguments: &[Expr],
        checked: &mut [Option<Typed>],
        unknown: Option<&Type>,
    ) {
        let waiting: Vec<usize> = (0..arguments.len()).filter(|&at| checked[at].is_none()).collect();
        let inputs = |instance: &Instance, at: usize| -> Vec<Type> {
            parameters[at].split(usize::MAX).0.into_iter().map(|it| instance.solved(it, unknown)).collect()
        };
        // What a `fun` passes to a function that it is given, as under `fix`, is seldom just the first value.
        let callbacks: Vec<&Type> = waiting
            .iter()
            .flat_map(|&at| parameters[at].split(usize::MAX).0)
            .filter(|it| matches!(it, Type::Function(..)))
            .collect();
        for at in 0..instance.variables.len() {
            let is_passed =
                callbacks.iter().any(|it| it.any(&mut |part| instance.position(part) == Some(at)));
            if let Some(Type::Node(shape)) = instance.lower[at]
                && is_passed
                && matches!(self.logic.form(shape), Form::OneOf(_))
            {
                instance.lower[at] = Some(self.widen(&Type::Node(shape)));
            }
        }
        for round in 1..=MAX_ROUNDS {
            let (mark, before) = (self.mark(), instance.lower.clone());
            let mut given = Vec::new();
            for &at in &waiting {
                given.push(inputs(instance, at));
                let hint = Type::function(
                    inputs(instance, at).into_iter(),
                    parameters[at].split(usize::MAX).1.clone(),
                );
                let argument = self.expr(&arguments[at], Some(&hint));
                self.constrain(instance, parameters[at], &argument.ty, true);
                checked[at] = Some(argument);
            }
            let has_grown = |instance: &Instance| {
                waiting.iter().zip(&given).any(|(&at, given)| inputs(instance, at) != *given)
            };
            if !has_grown(instance) {
                return;
            }
            let (has_failed, mut next) = (self.has_failed_since(mark), instance.clone());
            for (at, old) in before.into_iter().enumerate() {
                let Some(new) = next.lower[at].take() else { continue };
                next.lower[at] = match old {
                    // Carried into the next round, the type of an error would hide that very error.
                    old if has_failed && new.any(&mut |part| *part == Type::Error) => old,
                    Some(old) if old == new || self.fits(&new, &old, arguments[0].span) => Some(old),
                    Some(_) if round > 1 => Some(next.upper[at].clone().unwrap_or_else(|| self.widen(&new))),
                    _ => Some(new),
                };
            }
            let is_last = !has_grown(&next) || round == MAX_ROUNDS || !self.may_retry();
            if !(is_last && has_failed) {
                *instance = next;
            }
            if is_last {
                return;
            }
            self.roll_back(mark);
        }
    }

    /// Notes what the variables of `pattern` must be for `actual` to be its subtype, or else its supertype.
    fn constrain(&mut self, instance: &mut Instance, pattern: &Type, actual: &Type, is_below: bool) {
        if let Some(at) = instance.position(pattern) {
            match (is_below, instance.lower[at].clone(), instance.upper[at].clone()) {
                _ if instance.is_open(actual) => {}
                (true, None, _) => instance.lower[at] = Some(actual.clone()),
                (true, Some(known), _) => instance.lower[at] = self.join(&known, actual).or(Some(known)),
                (false, _, known) if *actual != Type::Never => {
                    instance.upper[at] =
                        Some(known.map_or_else(|| actual.clone(), |known| self.meet(&known, actual)))
                }
                (false, ..) => {}
            }
            return;
        }
        match (pattern, actual) {
            (_, Type::Never | Type::Error) => {
                pattern.parts().into_iter().for_each(|part| self.constrain(instance, part, actual, is_below))
            }
            (Type::List(item, _), Type::List(actual, _))
            | (Type::Option(item, _), Type::Option(actual, _))
            | (Type::List(item, _), Type::Option(actual, Some(_))) => {
                self.constrain(instance, item, actual, is_below);
            }
            (Type::List(item, _) | Type::Option(item, _), Type::Node(_) | Type::Member(..)) => {
                self.constrain(instance, item, actual, is_below)
            }
            (Type::Record(fields), _) => fields.iter().for_each(|(name, field)| {
                actual.field(name).into_iter().for_each(|it| self.constrain(instance, field, it, is_below))
            }),
            (Type::Function(takes, gives), Type::Function(actual_takes, actual_gives)) => {
                self.constrain(instance, takes, actual_takes, !is_below);
                self.constrain(instance, gives, actual_gives, is_below);
            }
            _ => {}
        }
    }
}
