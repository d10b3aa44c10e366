//! Expressions: the dispatch, and the forms that need little.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_syntax::ast::{Binding, Expr, ExprKind, Parameter};

use super::{Checker, Definition, Typed};
use crate::core::Core;
use crate::{Meaning, Size, Type};

/// Types can double with each definition, and every later step walks them.
const MAX_TYPE_SIZE: usize = 10_000;
/// Shapes can deepen with each definition, and the reasoner and the evaluator recurse on them.
const MAX_SHAPE_HEIGHT: usize = 5_000;

impl Checker<'_> {
    /// `hint` is the type that the context wants. It gives a `fun` its parameter types; it checks nothing.
    pub(super) fn expr(&mut self, expr: &Expr, hint: Option<&Type>) -> Typed {
        let value = self.unlimited(expr, hint);
        self.mention(expr.span, &value.ty, Meaning::Value);
        let mut size = 0;
        let is_too_large = value.ty.any(&mut |part| {
            size += 1;
            size > MAX_TYPE_SIZE
                || part.as_node().is_some_and(|(_, shape)| self.logic.height(shape) > MAX_SHAPE_HEIGHT)
        });
        if is_too_large {
            let error = Diagnostic::new(Code::TooDeep, "the type of this is too large").at(
                expr.span,
                format!("it has more than {MAX_TYPE_SIZE} parts, or a shape {MAX_SHAPE_HEIGHT} levels deep"),
            );
            return self.fail(error, expr.span);
        }
        value
    }

    fn unlimited(&mut self, expr: &Expr, hint: Option<&Type>) -> Typed {
        let span = expr.span;
        let typed = |core, ty| Typed { core, ty, span };
        match &expr.kind {
            ExprKind::Error => Typed::error(span),
            ExprKind::Constant(constant) => {
                self.constant(constant, span).map_or(Typed::error(span), |term| {
                    let ty = Type::Node(self.logic.is(&term));
                    self.narrowed(typed(Core::Constant(term), ty))
                })
            }
            ExprKind::Variable(_) => {
                let value = self.apply(expr, &[], hint, span);
                self.narrowed(value)
            }
            ExprKind::Apply(function, arguments) => self.apply(function, arguments, hint, span),
            ExprKind::Nil(item) => typed(
                Core::List(vec![]),
                Type::list(item.as_ref().map_or(Type::Never, |item| self.annotation(item)), Size::Any),
            ),
            ExprKind::List(items) => {
                let hint = if let Some(Type::List(item, _)) = hint { Some(&**item) } else { None };
                let items: Vec<Typed> = items.iter().map(|item| self.expr(item, hint)).collect();
                let ty = Type::list(
                    self.join_all(&items.iter().collect::<Vec<_>>(), "items of this list"),
                    if items.is_empty() { Size::Any } else { Size::NonEmpty },
                );
                typed(Core::List(items.into_iter().map(|item| item.core).collect()), ty)
            }
            ExprKind::Record(fields) => {
                self.check_distinct("field", fields.iter().map(|(name, _)| name));
                let field = |(name, value): &(lsh_syntax::ast::Name, Expr)| {
                    let value = self.expr(value, hint.and_then(|hint| hint.field(&name.text)));
                    ((name.text.as_str().into(), value.core), (name.text.as_str().into(), value.ty))
                };
                let (values, types): (Vec<_>, Vec<_>) = fields.iter().map(field).unzip();
                typed(Core::Record(values), Type::Record(types.into()))
            }
            ExprKind::Function(parameters, body) => Typed { span, ..self.lambda(parameters, body, hint) },
            ExprKind::Let(binding, body) => self.local_definition(binding, body, hint, span),
            ExprKind::If(parts) => self.conditional(parts, hint, span),
            ExprKind::Match(subject, arms) => self.matching(subject, arms, hint, span),
            ExprKind::Project(projection) => {
                let value = self.projection(projection, hint, span);
                self.narrowed(value)
            }
            ExprKind::Query(text) => self.query(text, span),
            ExprKind::Annotated(inner, annotation) => {
                let ty = self.annotation(annotation);
                typed(self.expect(inner, &ty).core, ty)
            }
            ExprKind::Is(..) | ExprKind::Not(_) | ExprKind::And(_) | ExprKind::Or(_) => {
                self.condition(expr).value
            }
            ExprKind::Negate(operand) => self.negation(operand, span),
            ExprKind::Binary(operator, operator_span, operands) => {
                self.binary(*operator, *operator_span, operands, span)
            }
        }
    }

    fn lambda(&mut self, parameters: &[Parameter], body: &Expr, hint: Option<&Type>) -> Typed {
        let (given, result) = hint.map(|hint| hint.split(parameters.len())).unzip();
        let given = given.unwrap_or_default();
        let mut types = Vec::new();
        for (at, Parameter { name, annotation }) in parameters.iter().enumerate() {
            types.push(match (annotation, given.get(at), result) {
                (Some(annotation), ..) => self.annotation(annotation),
                (None, Some(&given), _) => given.clone(),
                (None, None, Some(vacuous)) if vacuous.is_vacuous() => vacuous.clone(),
                (None, None, Some(expected)) if !matches!(expected, Type::Variable(_)) => {
                    let message = format!(
                        "this function takes `{}`, but `{}` is expected",
                        name.text,
                        self.printer().expected(hint.unwrap_or(expected))
                    );
                    let error = Diagnostic::new(Code::Mismatch, message)
                        .at(name.span, "nothing is passed for this parameter");
                    return self.fail(
                        error.help("check the order of the arguments; the list comes last"),
                        name.span,
                    );
                }
                (None, None, _) => {
                    let error = Diagnostic::new(
                        Code::NeedsAnnotation,
                        format!("the type of `{}` cannot be inferred here", name.text),
                    )
                    .at(name.span, "only a `fun` that is passed to a function can leave it out");
                    self.fail(error.help(format!("write `fun ({} : TYPE) -> …`", name.text)), name.span).ty
                }
            });
        }
        let result = result.filter(|_| given.len() == parameters.len());
        self.function(parameters, &types, |checker| checker.expr(body, result))
    }

    /// The function of `parameters` whose body `check_body` checks; with no parameters, just that body.
    pub(super) fn function(
        &mut self,
        parameters: &[Parameter],
        types: &[Type],
        check_body: impl FnOnce(&mut Self) -> Typed,
    ) -> Typed {
        self.check_distinct("parameter", parameters.iter().map(|parameter| &parameter.name));
        let scope = self.locals.len();
        let locals: Vec<_> = parameters
            .iter()
            .zip(types)
            .map(|(parameter, ty)| self.bind(&parameter.name, ty.clone()))
            .collect();
        let body = check_body(self);
        self.locals.truncate(scope);
        if locals.is_empty() {
            body
        } else {
            Typed {
                core: Core::Function(None, locals, body.core.into()),
                ty: Type::function(types.iter().cloned(), body.ty),
                span: body.span,
            }
        }
    }

    fn local_definition(&mut self, binding: &Binding, body: &Expr, hint: Option<&Type>, span: Span) -> Typed {
        let local = self.fresh_local();
        let (value, schemes) = self.binding(binding);
        self.locals.push((
            binding.name.text.clone(),
            Definition { value: Core::Local(local), schemes, span: binding.name.span },
        ));
        let body = self.expr(body, hint);
        self.locals.pop();
        Typed { core: Core::Let(local, [value, body.core].into()), ty: body.ty, span }
    }
}
