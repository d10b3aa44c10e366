//! Expressions: the dispatch on their form, and the rules for constants, backtick strings, lists, records,
//! `fun` and `let`.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_shacl::logic::Base;
use lsh_syntax::ast::{Binding, Expr, ExprKind, Name, Parameter, TemplatePart};
use oxrdf::Literal;

use super::{Checker, Definition, Typed};
use crate::core::Core;
use crate::{Meaning, Size, Type};

/// Types can double with each definition, and every later step walks them.
const MAX_TYPE_SIZE: usize = 10_000;
/// Shapes can deepen with each definition, and the reasoner and the evaluator recurse on them.
const MAX_SHAPE_HEIGHT: usize = 5_000;

impl Checker<'_> {
    /// Infers the type of `expr`, within the limits on the size of types.
    ///
    /// `hint` is the type that the context wants. It gives a `fun` its parameter types; it checks nothing.
    pub(super) fn expr(&mut self, expr: &Expr, hint: Option<&Type>) -> Typed {
        let value = self.infer_expr(expr, hint);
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

    fn infer_expr(&mut self, expr: &Expr, hint: Option<&Type>) -> Typed {
        let span = expr.span;
        let typed = |core, ty| Typed { core, ty, span };
        match &expr.kind {
            ExprKind::Error => Typed::error(span),
            ExprKind::Constant(constant) => {
                let Some(term) = self.constant(constant, span) else { return Typed::error(span) };
                let ty = Type::Node(self.logic.is(&term));
                self.narrowed(typed(Core::Constant(term), ty))
            }
            ExprKind::Variable(_) => {
                let value = self.apply(expr, &[], hint, span);
                self.narrowed(value)
            }
            ExprKind::Template(parts) => self.template(parts, span),
            ExprKind::Previous => self.previous_value(span),
            // The parser has explained `x.method(a, b)`.
            ExprKind::Apply(function, arguments)
                if matches!(
                    (&function.kind, &arguments[0].kind),
                    (ExprKind::Project(_), ExprKind::Error)
                ) =>
            {
                Typed::error(span)
            }
            ExprKind::Apply(function, arguments) => self.apply(function, arguments, hint, span),
            ExprKind::Nil(annotation) => {
                let item = annotation.as_ref().map_or(Type::Never, |item| self.annotation(item));
                typed(Core::List(vec![]), Type::list(item, Size::Any))
            }
            ExprKind::List(items) => self.list(items, hint, span),
            ExprKind::Record(fields) => self.record(fields, hint, span),
            ExprKind::Function(parameters, body) => Typed { span, ..self.lambda(parameters, body, hint) },
            ExprKind::Let(binding, body) => self.local_definition(binding, body, hint, span),
            ExprKind::If(parts) => self.conditional(parts, hint, span),
            ExprKind::Match(subject, arms) => self.match_expr(subject, arms, hint, span),
            ExprKind::Project(projection) => {
                let value = self.projection(projection, hint, span);
                self.narrowed(value)
            }
            ExprKind::Query(text) => self.query(text, span),
            ExprKind::Annotated(inner, annotation) => {
                let ty = self.annotation(annotation);
                typed(self.check_expr(inner, &ty).core, ty)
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

    /// Checks a backtick string. It calls the runtime's own `join` and `str`, whatever those names mean here.
    fn template(&mut self, parts: &[TemplatePart], span: Span) -> Typed {
        let constant = |text: &str| Core::Constant(Literal::from(text).into());
        let call = |native: &str, arguments| Core::Apply(Core::Native(native.into()).into(), arguments, span);
        let mut texts = Vec::new();
        for part in parts {
            match part {
                TemplatePart::Text(text) => texts.push(constant(text)),
                TemplatePart::Interpolation(expr) => {
                    let value = self.expr(expr, None);
                    let ty = self.unwrap_assured(&value);
                    if ty.as_node().is_none() && !ty.is_vacuous() {
                        self.report_bad_interpolation(&value);
                    }
                    texts.push(call("str", vec![value.core]));
                }
            }
        }
        let core = call("join", vec![constant(""), Core::List(texts)]);
        Typed { core, ty: Type::Node(self.logic.base(Base::String)), span }
    }

    /// The value of the latest definition or expression, which a REPL's input that starts with `|>` passes on.
    fn previous_value(&mut self, span: Span) -> Typed {
        // No variable of a program has this name.
        const NAME: &str = "|>";
        let Some(global) = self.output.globals.last().filter(|global| !global.is_library) else {
            let error = Diagnostic::new(Code::Syntax, "there is no value yet for `|>` to pass on");
            return self.fail(error.at(span, "this takes the value of the input before it"), span);
        };
        let value = Core::Global(self.output.globals.len() - 1);
        let definition = Definition { value, schemes: vec![global.scheme.clone()], span: global.span };
        self.locals.push((NAME.into(), definition));
        let value = self.expr(&Expr::leaf(ExprKind::Variable(NAME.into()), span), None);
        self.locals.pop();
        value
    }

    fn list(&mut self, items: &[Expr], hint: Option<&Type>, span: Span) -> Typed {
        let item_hint = if let Some(Type::List(item, _)) = hint { Some(&**item) } else { None };
        let items: Vec<Typed> = items.iter().map(|item| self.expr(item, item_hint)).collect();
        let item_type = self.join_all(&items.iter().collect::<Vec<_>>(), "items of this list");
        let size = if items.is_empty() { Size::Any } else { Size::NonEmpty };
        let core = Core::List(items.into_iter().map(|item| item.core).collect());
        Typed { core, ty: Type::list(item_type, size), span }
    }

    fn record(&mut self, fields: &[(Name, Expr)], hint: Option<&Type>, span: Span) -> Typed {
        self.check_distinct("field", fields.iter().map(|(name, _)| name));
        let mut values = Vec::new();
        let mut types = Vec::new();
        for (name, expr) in fields {
            let value = self.expr(expr, hint.and_then(|hint| hint.field(&name.text)));
            values.push((name.text.as_str().into(), value.core));
            types.push((name.text.as_str().into(), value.ty));
        }
        Typed { core: Core::Record(values), ty: Type::Record(types.into()), span }
    }

    /// Checks a `fun`. A parameter without an annotation takes its type from `hint`.
    fn lambda(&mut self, parameters: &[Parameter], body: &Expr, hint: Option<&Type>) -> Typed {
        let (hinted_parameters, hinted_result) = match hint {
            Some(hint) => {
                let (hinted_parameters, rest) = hint.split(parameters.len());
                (hinted_parameters, Some(rest))
            }
            None => (Vec::new(), None),
        };
        let mut types = Vec::new();
        for (position, Parameter { name, annotation }) in parameters.iter().enumerate() {
            if let Some(annotation) = annotation {
                types.push(self.annotation(annotation));
            } else if let Some(&hinted) = hinted_parameters.get(position) {
                types.push(hinted.clone());
            } else if let Some(rest) = hinted_result
                && rest.is_vacuous()
            {
                types.push(rest.clone());
            } else if let Some(hint) = hint
                && !matches!(hinted_result, Some(Type::Variable(_)))
            {
                let expected = self.printer().expected(hint);
                let message = format!("this function takes `{}`, but `{expected}` is expected", name.text);
                let error = Diagnostic::new(Code::Mismatch, message)
                    .at(name.span, "nothing is passed for this parameter")
                    .help("check the order of the arguments; the list comes last");
                return self.fail(error, name.span);
            } else {
                let message = format!("the type of `{}` cannot be inferred here", name.text);
                let error = Diagnostic::new(Code::NeedsAnnotation, message)
                    .at(name.span, "only a `fun` that is passed to a function can leave it out")
                    .help(format!("write `fun ({} : TYPE) -> …`", name.text));
                self.report(error);
                types.push(Type::Error);
            }
        }
        let body_hint = if hinted_parameters.len() == parameters.len() { hinted_result } else { None };
        self.function(parameters, &types, |checker| checker.expr(body, body_hint))
    }

    /// Builds the function of `parameters` whose body `check_body` checks. Without parameters it is just that
    /// body.
    pub(super) fn function(
        &mut self,
        parameters: &[Parameter],
        types: &[Type],
        check_body: impl FnOnce(&mut Self) -> Typed,
    ) -> Typed {
        self.check_distinct("parameter", parameters.iter().map(|parameter| &parameter.name));
        let outer_locals = self.locals.len();
        let locals: Vec<_> = parameters
            .iter()
            .zip(types)
            .map(|(parameter, ty)| self.bind(&parameter.name, ty.clone()))
            .collect();
        let body = check_body(self);
        self.locals.truncate(outer_locals);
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
