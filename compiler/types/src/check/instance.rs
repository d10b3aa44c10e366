//! The type variables of one use of a scheme, and the bounds that the arguments put on them.

use super::Checker;
use crate::ty::{LayoutParameter, TypeVariable};
use crate::{Scheme, Type};

/// A scheme with fresh variables. The bounds are in the order of the variables.
#[derive(Clone)]
pub(super) struct Instantiation {
    pub ty: Type,
    pub variables: Vec<TypeVariable>,
    pub layout_parameters: Vec<LayoutParameter>,
    pub lower: Vec<Option<Type>>,
    pub upper: Vec<Option<Type>>,
}

/// Which side of a type variable another type is to lie on.
#[derive(Clone, Copy)]
pub(super) enum Bound {
    Lower,
    Upper,
}

impl Bound {
    fn opposite(self) -> Self {
        match self {
            Bound::Lower => Bound::Upper,
            Bound::Upper => Bound::Lower,
        }
    }
}

fn position_among(variables: &[TypeVariable], ty: &Type) -> Option<usize> {
    let Type::Variable(wanted) = ty else { return None };
    variables.iter().position(|variable| variable == wanted)
}

impl Instantiation {
    /// The position of `ty` among the variables, if it is one of them.
    pub fn position(&self, ty: &Type) -> Option<usize> {
        position_among(&self.variables, ty)
    }

    /// Replaces each variable in `ty` by its bound. One without bounds becomes `unknown`, if that is given.
    pub fn solved(&self, ty: &Type, unknown: Option<&Type>) -> Type {
        ty.map(&mut |part| {
            let position = self.position(part)?;
            let bound = self.lower[position].as_ref().or(self.upper[position].as_ref());
            bound.or(unknown).cloned()
        })
    }

    /// The solved types of the parameters of `function`.
    pub fn solved_parameters(&self, function: &Type, unknown: Option<&Type>) -> Vec<Type> {
        function.parameters().into_iter().map(|parameter| self.solved(parameter, unknown)).collect()
    }

    /// Whether `ty` mentions any of the variables.
    pub fn is_open(&self, ty: &Type) -> bool {
        ty.any(&mut |part| self.position(part).is_some())
    }
}

impl Checker<'_> {
    pub(super) fn instantiate(&mut self, scheme: &Scheme) -> Instantiation {
        let variables: Vec<TypeVariable> =
            scheme.variables.iter().map(|variable| self.fresh_variable(variable.name.clone())).collect();
        let ty = scheme.ty.map(&mut |part| {
            let position = position_among(&scheme.variables, part)?;
            Some(Type::Variable(variables[position].clone()))
        });
        Instantiation {
            ty,
            lower: vec![None; variables.len()],
            upper: vec![None; variables.len()],
            variables,
            layout_parameters: scheme.layout_parameters.clone(),
        }
    }

    /// Bounds the variables by the types of those arguments that are known.
    pub(super) fn constrain_by_arguments(&mut self, instance: &mut Instantiation, known: &[Option<Type>]) {
        let ty = instance.ty.clone();
        for (parameter, argument) in ty.parameters().into_iter().zip(known) {
            if let Some(argument) = argument {
                self.constrain(instance, parameter, argument, Bound::Lower);
            }
        }
    }

    /// Records what the variables of `formal` must be for `actual` to be a lower or an upper bound of it.
    pub(super) fn constrain(
        &mut self,
        instance: &mut Instantiation,
        formal: &Type,
        actual: &Type,
        bound: Bound,
    ) {
        if let Some(position) = instance.position(formal) {
            if !instance.is_open(actual) {
                self.add_bound(instance, position, actual, bound);
            }
            return;
        }
        match (formal, actual) {
            (_, Type::Never | Type::Error) => {
                for part in formal.parts() {
                    self.constrain(instance, part, actual, bound);
                }
            }
            (Type::List(item, _), Type::List(actual_item, _))
            | (Type::Option(item, _), Type::Option(actual_item, _))
            | (Type::List(item, _), Type::Option(actual_item, Some(_))) => {
                self.constrain(instance, item, actual_item, bound);
            }
            (Type::List(item, _) | Type::Option(item, _), Type::Node(_) | Type::Member(..)) => {
                self.constrain(instance, item, actual, bound);
            }
            (Type::Record(fields), _) => {
                for (name, field) in fields.iter() {
                    if let Some(actual_field) = actual.field(name) {
                        self.constrain(instance, field, actual_field, bound);
                    }
                }
            }
            (Type::Function(parameter, result), Type::Function(actual_parameter, actual_result)) => {
                self.constrain(instance, parameter, actual_parameter, bound.opposite());
                self.constrain(instance, result, actual_result, bound);
            }
            _ => {}
        }
    }

    fn add_bound(&mut self, instance: &mut Instantiation, position: usize, ty: &Type, bound: Bound) {
        match bound {
            Bound::Lower => {
                // If there is no join, the old bound stays, and checking the argument reports the mismatch.
                let lower = match instance.lower[position].take() {
                    Some(known) => self.join(&known, ty).unwrap_or(known),
                    None => ty.clone(),
                };
                instance.lower[position] = Some(lower);
            }
            Bound::Upper if *ty == Type::Never => {}
            Bound::Upper => {
                let upper = match instance.upper[position].take() {
                    Some(known) => self.meet(&known, ty),
                    None => ty.clone(),
                };
                instance.upper[position] = Some(upper);
            }
        }
    }
}
