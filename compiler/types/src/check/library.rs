//! What the checker knows of the standard library beyond its signatures.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_regex::{Pattern, PatternError, ReplaceError};
use lsh_shacl::Formula;
use oxrdf::{Literal, TermRef};

use super::instance::Instantiation;
use super::{Checker, Typed};
use crate::core::Core;
use crate::ty::LayoutUse;
use crate::{Size, Type};

impl Checker<'_> {
    /// Reports the constant arguments with which a call of `callee` would fail whenever it ran.
    pub(super) fn check_constant_arguments(&mut self, callee: &Core, arguments: &[Option<Typed>]) {
        let Core::Native(name) = callee else { return };
        let checks: &[fn(&str, Span) -> Option<Diagnostic>] = match &**name {
            "matches" => &[pattern_error],
            "replace_pattern" => &[pattern_error, replacement_error],
            "with_lang" => &[language_tag_error],
            _ => return,
        };
        for (check, argument) in checks.iter().zip(arguments.iter().flatten()) {
            if let Type::Node(shape) = argument.ty
                && let Some(constant) = self.logic.single(shape)
                && let TermRef::Literal(literal) = self.logic.term(constant)
                && let Some(error) = check(literal.value(), argument.span)
            {
                self.report(error);
            }
        }
    }
}

/// Widens each type variable of a partial application whose values are only taken in and compared.
///
/// In `lookup_by (fun row -> row.id) rows`, the keys have the shape of `row.id`. The resulting function should
/// take any node all the same, since a node of another shape may well be equal to a key.
pub(super) fn widen_compared_variables(instance: &mut Instantiation) {
    for parameter in instance.layout_parameters.clone() {
        let variable = parameter.variable;
        if parameter.usage == LayoutUse::Equate
            && instance.upper[variable].is_none()
            && !is_handed_back(instance, variable)
            && let Some(bound) = &instance.lower[variable]
        {
            instance.lower[variable] = Some(widest_of_same_layout(bound));
        }
    }
}

/// Whether the function gives values of the variable to its caller, as its result or through a callback.
fn is_handed_back(instance: &Instantiation, variable: usize) -> bool {
    let mentions = |ty: &Type| ty.any(&mut |part| instance.position(part) == Some(variable));
    let is_callback = &mut |part: &Type| matches!(part, Type::Function(takes, _) if mentions(takes));
    mentions(instance.ty.final_result())
        || instance.ty.parameters().into_iter().any(|parameter| parameter.any(is_callback))
}

fn widest_of_same_layout(ty: &Type) -> Type {
    ty.map(&mut |part| match part {
        Type::Node(_) | Type::Member(..) => Some(Type::Node(Formula::TRUE)),
        Type::List(item, _) => Some(Type::list(widest_of_same_layout(item), Size::Any)),
        Type::Option(item, _) => Some(Type::option(widest_of_same_layout(item))),
        Type::Function(..) => Some(part.clone()),
        _ => None,
    })
}

fn pattern_error(source: &str, span: Span) -> Option<Diagnostic> {
    let error = Pattern::parse(source, "").err()?;
    let diagnostic = match error {
        PatternError::Invalid(_) => Diagnostic::new(Code::BadLiteral, "this is not a valid pattern").help(
            r#"patterns are those of `sh:pattern`, and within "…" each backslash is doubled: "\\(\\d+\\)""#,
        ),
        PatternError::TooLarge(_) => Diagnostic::new(Code::TooDeep, "this pattern is too large"),
    };
    Some(diagnostic.at(span, error.to_string()))
}

fn replacement_error(replacement: &str, span: Span) -> Option<Diagnostic> {
    // Whether a replacement is valid depends on neither the pattern nor the text.
    let any_pattern = Pattern::parse("x", "").expect("a letter is a pattern");
    if any_pattern.replace("", replacement) != Err(ReplaceError::InvalidReplacement) {
        return None;
    }
    let error = Diagnostic::new(Code::BadLiteral, "this is not a valid replacement")
        .at(span, r"a `$` must come before a digit, and a `\` before `$` or `\`")
        .help(r#""$1" is the text of the first group, "\\$" is a dollar sign, and "\\\\" is a backslash"#);
    Some(error)
}

fn language_tag_error(tag: &str, span: Span) -> Option<Diagnostic> {
    if tag.is_empty() || Literal::new_language_tagged_literal("", tag).is_ok() {
        return None;
    }
    let error = Diagnostic::new(Code::BadLiteral, format!("`{tag}` is not a language tag"))
        .at(span, "the tag comes first, and then the text")
        .help(r#"a tag looks like "nl" or "en-GB""#);
    Some(error)
}
