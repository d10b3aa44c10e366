//! What follows a dot, where it was not meant as a property: a method, a field, or the first part of a name
//! that has a dot in it.
//!
//! The usual error would say that the shapes do not guarantee the property, which is true and no help.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_rdf::local_name;
use lsh_shacl::logic::Base;
use lsh_syntax::ast::{Constant, Dot, ExprKind, Iri, Label, Name, PathKind, Projection};
use lsh_syntax::foreign;

use crate::{Checker, Type};

/// A name as it is written with its dots, which the parser has taken for several.
struct DottedName {
    span: Span,
    /// Whether the shapes mention it.
    is_known: bool,
}

impl Checker<'_> {
    /// A better error than the usual one for `projection`, which reads `result` from `owner`.
    ///
    /// It is `None` unless the program is wrong anyway: either the projection `has_failed`, or it gives a list
    /// or an option, and a plain dot follows.
    pub(crate) fn misread_label(
        &mut self,
        projection: &Projection,
        owner: &Type,
        result: &Type,
        has_failed: bool,
    ) -> Option<Diagnostic> {
        let refuses_plain_dot = matches!(result, Type::List(..) | Type::Option(_, None));
        if matches!(owner, Type::Record(_)) || !(has_failed || refuses_plain_dot) {
            return None;
        }
        if let Some(error) = self.dotted_property(projection, has_failed) {
            return Some(error);
        }
        if !has_failed {
            return None;
        }
        match &projection.label {
            Label::Name(name) => {
                self.dotted_constant(projection).or_else(|| self.method(projection, name, owner))
            }
            Label::Column(name)
                if owner.as_node().is_some() && !self.sources.snippet(name.span).starts_with('?') =>
            {
                let error =
                    Diagnostic::new(Code::Mismatch, "a name in quotes reads a field, but this is a node")
                        .at(name.span, "a node has properties");
                Some(error.help("write the property as a prefixed name, or as an IRI in angle brackets"))
            }
            Label::Column(_) | Label::Path(_) => None,
        }
    }

    /// The error for `x.cim:Line.length`.
    fn dotted_property(&mut self, projection: &Projection, has_failed: bool) -> Option<Diagnostic> {
        let first_part = match &projection.label {
            Label::Name(name) => Iri::Bare(name.clone()),
            Label::Path(path) if let PathKind::Predicate(iri @ Iri::Prefixed(_)) = &path.kind => iri.clone(),
            _ => return None,
        };
        let DottedName { span, is_known } = self.dotted_name(&first_part)?;
        if !is_known && !self.looks_like_class(&first_part) {
            return None;
        }
        let colon = if matches!(first_part, Iri::Bare(_)) { ":" } else { "" };
        let name = format!("{colon}{}", self.sources.snippet(span));
        let code =
            if has_failed && projection.dot == Dot::Plain { Code::MaybeMissing } else { Code::Mismatch };
        let error = Diagnostic::new(code, format!("`{name}` is read as more than one property"))
            .at(span, "outside parentheses, each dot begins another read");
        let dot = self.sources.snippet(projection.dot_span);
        let help = format!("put a name that has a dot in parentheses: `{dot}({name})`");
        Some(error.fix(help, span, format!("({name})")))
    }

    /// The error for the constant `cim:PhaseCode.ABC`.
    fn dotted_constant(&mut self, projection: &Projection) -> Option<Diagnostic> {
        let ExprKind::Constant(Constant::Iri(first_part @ Iri::Prefixed(_))) = &projection.owner.kind else {
            return None;
        };
        let DottedName { span, is_known } = self.dotted_name(first_part)?;
        if !is_known {
            return None;
        }
        let name = self.sources.snippet(span);
        let escaped = name.replace(r"\.", ".").replace('.', r"\.");
        let error =
            Diagnostic::new(Code::MaybeMissing, format!("`{name}` is read as a node and its property"))
                .at(span, "the dot begins a read");
        Some(error.fix(
            format!("put a backslash before a dot that is a part of the name: `{escaped}`"),
            span,
            escaped,
        ))
    }

    /// The name that `first_part` begins, if a dot and a word follow it directly. Of several words, it takes as
    /// many as make a known name, and otherwise one.
    fn dotted_name(&mut self, first_part: &Iri) -> Option<DottedName> {
        let start = first_part.span();
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        let after = &self.sources.text(start.file)[start.end..];
        if !after.strip_prefix('.')?.starts_with(char::is_alphabetic) {
            return None;
        }
        let iri = self.expand_iri(first_part).ok()?;
        let vocabulary = self.vocabulary();
        let mut found = None;
        let mut length = 0;
        while after[length..].starts_with(['.', '-']) && after[length + 1..].starts_with(is_word) {
            length = after.len() - after[length + 1..].trim_start_matches(is_word).len();
            // In `x.p.ex:q`, the last word is a prefix.
            if after[length..].starts_with(':') {
                break;
            }
            let is_known = vocabulary.is_known(&format!("{}{}", iri.as_str(), &after[..length]));
            if is_known || found.is_none() {
                found = Some(DottedName { span: Span { end: start.end + length, ..start }, is_known });
            }
        }
        found
    }

    /// Whether the name starts with a capital, and no shape has it as its path.
    fn looks_like_class(&mut self, name: &Iri) -> bool {
        let Ok(iri) = self.expand_iri(name) else { return false };
        if !local_name(iri.as_str()).starts_with(char::is_uppercase) {
            return false;
        }
        let predicate = self.logic.constant(&iri);
        let path = self.logic.step(predicate);
        self.shapes.iter().all(|(_, shape)| shape.path != Some(path))
    }

    /// The error for `text.split(",")` and `list.length`.
    fn method(&mut self, projection: &Projection, name: &Name, owner: &Type) -> Option<Diagnostic> {
        let property = self.expand_iri(&Iri::Bare(name.clone())).ok();
        let is_property = property.is_some_and(|iri| self.vocabulary().is_known(iri.as_str()));
        let is_called = self.sources.text(name.span.file)[name.span.end..].starts_with('(');
        let function =
            if self.arity_of(&name.text) > 0 { Some(&*name.text) } else { foreign::renamed(&name.text) };
        let literal = self.logic.base(Base::Literal);
        let (is_literal, is_node) = match owner.as_node() {
            Some((scope, shape)) => {
                (self.within(scope, |checker| checker.prove(shape, literal)).is_some(), true)
            }
            None => (false, false),
        };
        let names_function_of_owner = function.is_some() && (is_literal || !is_node);
        if (is_property && !is_literal) || !(is_called || names_function_of_owner) {
            return None;
        }
        let function = match function {
            Some("length") if is_literal => Some("text_length"),
            other => other,
        };
        let owner = self.sources.snippet(projection.owner.span);
        let owner = if owner.len() > super::MAX_QUOTED_BYTES || owner.contains('\n') { "x" } else { owner };
        let help = match function {
            Some(function) => {
                let call =
                    if self.arity_of(function) > 1 { format!("{function} …") } else { function.into() };
                format!(
                    "`{function}` is a function, which takes the value last: `{call} {owner}`, or `{owner} |> {call}`"
                )
            }
            None => format!(
                "a function comes before its arguments, or after `|>`: `f {owner}`, or `{owner} |> f`"
            ),
        };
        let error = Diagnostic::new(Code::Mismatch, "values have no methods")
            .at(name.span, "a dot reads a property or a field, and calls no function");
        Some(error.help(help))
    }
}
