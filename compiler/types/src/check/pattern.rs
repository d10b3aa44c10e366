//! `match` and its patterns.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_syntax::ast::{self, Expr, Name, PatternKind};

use super::{Checker, Typed};
use crate::core::{Core, Pattern};
use crate::{Size, Type};

/// The type of what `some` holds, if `ty` can be matched as an option.
pub(super) fn option_content(ty: &Type) -> Option<Type> {
    match ty {
        Type::Option(item, _) => Some(Type::clone(item)),
        Type::Node(_) | Type::Member(..) | Type::Never | Type::Error => Some(ty.clone()),
        _ => None,
    }
}

/// The types of the head and the tail, if `ty` can be matched as a list.
pub(super) fn list_content(ty: &Type) -> Option<[Type; 2]> {
    let item = match ty {
        Type::List(item, _) | Type::Option(item, Some(_)) => item,
        Type::Node(_) | Type::Member(..) | Type::Never | Type::Error => ty,
        _ => return None,
    };
    Some([item.clone(), Type::list(item.clone(), Size::Any)])
}

/// The word of this language for a constructor that is spelt as in another, such as `None`.
pub(super) fn intended_word(name: &str) -> Option<&'static str> {
    let word = match name.to_lowercase().as_str() {
        "none" | "nothing" | "null" => "none",
        "some" | "just" => "some",
        "nil" | "empty" => "nil",
        "cons" => "cons",
        "true" => "true",
        "false" => "false",
        _ => return None,
    };
    if word == name { None } else { Some(word) }
}

impl Checker<'_> {
    pub(super) fn match_expr(
        &mut self,
        subject: &Expr,
        arms: &[(ast::Pattern, Expr)],
        hint: Option<&Type>,
        span: Span,
    ) -> Typed {
        let subject = self.expr(subject, None);
        let mut patterns = Vec::new();
        let mut bodies = Vec::new();
        let mut are_valid = true;
        for (pattern, body) in arms {
            let outer_locals = self.locals.len();
            let errors = self.output.diagnostics.len();
            let mut names = Vec::new();
            patterns.push(self.pattern(pattern, &subject.ty, &mut names));
            self.check_distinct("variable", names);
            are_valid &= self.output.diagnostics.len() == errors;
            bodies.push(self.expr(body, hint));
            self.locals.truncate(outer_locals);
        }
        if are_valid {
            self.check_coverage(&patterns, &subject, span);
            self.check_reachability(arms, &patterns, &subject.ty);
        }
        let ty = self.join_all(&bodies.iter().collect::<Vec<_>>(), "arms of this `match`");
        let arms = patterns.into_iter().zip(bodies.into_iter().map(|body| body.core)).collect();
        Typed { core: Core::Match(subject.core.into(), arms, subject.span), ty, span }
    }

    fn pattern<'p>(&mut self, pattern: &'p ast::Pattern, ty: &Type, names: &mut Vec<&'p Name>) -> Pattern {
        let span = pattern.span;
        match &pattern.kind {
            PatternKind::Error => Pattern::Any,
            PatternKind::Constant(constant) => {
                self.node(&Typed::placeholder(ty.clone(), span));
                self.constant(constant, span).map_or(Pattern::Any, Pattern::Constant)
            }
            PatternKind::List(items) => {
                let [item, _] = self.as_list(ty, span);
                let items: Vec<Pattern> = items.iter().map(|part| self.pattern(part, &item, names)).collect();
                let mut list = Pattern::Nil;
                for head in items.into_iter().rev() {
                    list = Pattern::Cons([head, list].into());
                }
                list
            }
            PatternKind::Name(name, arguments) => match (name.text.as_str(), &arguments[..]) {
                ("none", []) => {
                    self.as_option(ty, span);
                    Pattern::None
                }
                ("some", [inner]) => {
                    let content = self.as_option(ty, span);
                    Pattern::Some(self.pattern(inner, &content, names).into())
                }
                ("cons", [head, tail]) => {
                    let [item, rest] = self.as_list(ty, span);
                    Pattern::Cons([self.pattern(head, &item, names), self.pattern(tail, &rest, names)].into())
                }
                ("_", []) => Pattern::Any,
                (word, []) if !matches!(word, "some" | "cons") => {
                    names.push(name);
                    Pattern::Bind(self.bind(name, ty.clone()))
                }
                _ => {
                    let error = Diagnostic::new(Code::Syntax, "this is not a pattern").at(
                        span,
                        "expected `some p`, `none`, `cons p q`, `nil`, `[p, q]`, a constant or a name",
                    );
                    self.report(error.did_you_mean(name.span, intended_word(&name.text)));
                    for argument in arguments {
                        self.pattern(argument, &Type::Error, names);
                    }
                    Pattern::Any
                }
            },
        }
    }

    fn as_option(&mut self, ty: &Type, span: Span) -> Type {
        option_content(ty).unwrap_or_else(|| self.wrong_pattern("an option", ty, span))
    }

    fn as_list(&mut self, ty: &Type, span: Span) -> [Type; 2] {
        let ty = self.unwrap_assured(&Typed::placeholder(ty.clone(), span));
        list_content(&ty).unwrap_or_else(|| [self.wrong_pattern("a list", &ty, span), Type::Error])
    }

    fn wrong_pattern(&mut self, kind: &str, ty: &Type, span: Span) -> Type {
        let message = format!("this pattern is for {kind}, but the value is `{}`", self.printer().found(ty));
        self.report(Diagnostic::new(Code::Mismatch, message).at(span, "this cannot match"));
        Type::Error
    }
}
