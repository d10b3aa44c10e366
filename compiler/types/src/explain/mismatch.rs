//! A value whose type is not the one needed.

use lsh_diagnostic::{Code, Diagnostic};
use lsh_shacl::logic::Base;
use lsh_shacl::{Component, Form, Formula};

use super::projection::why_not;
use super::with_article;
use crate::check::{Mismatch, Typed};
use crate::core::{Core, Read};
use crate::{Checker, Size, Type};

impl Checker<'_> {
    pub(crate) fn report_mismatch(&mut self, value: &Typed, expected: &Type, mismatch: &Mismatch) {
        let (found_text, expected_text) =
            (self.printer().found(&value.ty), self.printer().expected(expected));
        let plain =
            Diagnostic::new(Code::Mismatch, format!("expected `{expected_text}`, found `{found_text}`"))
                .at(value.span, format!("this is `{found_text}`"));
        let mut error = match (&mismatch.found, &mismatch.expected) {
            (&Type::Node(found), &Type::Node(needed)) => self.not_contained(value, found, needed, plain),
            (&Type::Graph(found), &Type::Graph(needed)) => {
                self.not_conforming(found, needed, value.span).unwrap_or(plain)
            }
            (found, expected)
                if let (Some((home, found)), Some((wanted, needed))) =
                    (found.as_node(), expected.as_node()) =>
            {
                match (home, wanted) {
                    (Some(own), Some(wanted))
                        if let Some(error) = self.not_conforming(own, wanted, value.span) =>
                    {
                        error
                    }
                    _ if home.is_some() && wanted.is_some()
                        || wanted.is_none() && self.logic.is_about_term(needed) =>
                    {
                        self.within(home, |checker| checker.not_contained(value, found, needed, plain))
                    }
                    _ => self.other_graph(home, wanted, value.span),
                }
            }
            (Type::Record(_), Type::Record(needed)) => {
                let missing: Vec<&str> = needed
                    .iter()
                    .map(|(name, _)| &**name)
                    .filter(|name| mismatch.found.field(name).is_none())
                    .collect();
                Diagnostic::new(
                    Code::NoSuchField,
                    format!("a record with the field `{}` is needed", missing.join("`, `")),
                )
                .at(value.span, format!("this is `{found_text}`"))
            }
            (Type::List(item, Size::Projected), Type::Node(_) | Type::Member(..)) => self
                .within(item.as_node().and_then(|(home, _)| home), |checker| checker.repeated(value, plain)),
            (Type::List(_, Size::Any), Type::List(..)) => plain
                .note("the list may be empty")
                .help("take it apart with `match`, or use `maybe_first` for an option"),
            (Type::List(..), Type::Node(_)) => {
                plain.help("use `map` for each item, `join` for one text, or `match` to take the list apart")
            }
            (Type::Option(..), Type::List(..)) => plain.help("`option_list` turns an option into a list"),
            (Type::Option(..), _) => plain.note("it may be `none`").help(
                "say what to do then: `default VALUE x`, or `match x with some v -> … | none -> … end`",
            ),
            (Type::Function(..), _) => plain.help("this function may lack an argument"),
            _ => plain,
        };
        if !mismatch.fields.is_empty() {
            error.notes.insert(0, format!("the fault is in the field `{}`", mismatch.fields.join(".")));
        }
        self.report(error);
    }

    fn not_contained(
        &mut self,
        value: &Typed,
        found: Formula,
        needed: Formula,
        plain: Diagnostic,
    ) -> Diagnostic {
        if self.logic.as_base(needed).is_some() && self.prove(found, !needed).is_some() {
            let conversion = match self.logic.as_base(needed) {
                Some(Base::String | Base::Text) => Some("`str` gives the text of any node"),
                Some(Base::Int) if self.prove(found, self.logic.base(Base::Number)).is_some() => {
                    Some("`round`, `floor` and `ceil` give an int")
                }
                Some(Base::Int | Base::Decimal | Base::Number) => {
                    Some("`parse_int` and `parse_number` read a number from text; `++` joins texts")
                }
                _ => None,
            };
            return conversion.into_iter().fold(self.with_origin(plain, found), Diagnostic::help);
        }
        let (noun, wanted) = (self.noun(found), self.logic.show(needed, self.prefixes()));
        let phrase = if self.logic.has_name(needed) { with_article(&wanted) } else { format!("`{wanted}`") };
        let label = if value.ty == Type::node(self.home, found) {
            "it is needed as one here"
        } else {
            "a node within this is needed as one"
        };
        let mut error =
            Diagnostic::new(Code::NotContained, format!("{noun} is not guaranteed to be {phrase}"))
                .at(value.span, label);
        let unknown_literal = lsh_query::unknown_literal(self.logic);
        if self.logic.subformulas([found]).contains(&unknown_literal) && self.logic.as_base(needed).is_some()
        {
            let error = error.note(
                "a filter on DATATYPE also lets through ill-formed literals, such as \"abc\"^^xsd:integer",
            );
            return error.help(format!(
                "for a number, add `&& isNumeric(?x)` to the filter; or test the value with `is {wanted}`"
            ));
        }
        let mut unproved = needed;
        while let [_, _, ..] = self.logic.conjuncts(unproved)[..]
            && let Some(part) =
                self.logic.conjuncts(unproved).into_iter().find(|&part| self.prove(found, part).is_none())
        {
            unproved = part;
        }
        if unproved != needed {
            let source = self
                .shapes
                .iter()
                .flat_map(|(_, shape)| &shape.constraints)
                .filter(|it| it.component != Component::Property)
                .find(|it| it.formula == unproved);
            let part = self.logic.show(unproved, self.prefixes());
            error = match source.filter(|_| self.shapes.iter().any(|(_, shape)| shape.no_violation == needed))
            {
                Some(constraint) => error.at(constraint.span, format!("nothing proves `{part}`")),
                None => error.note(format!("nothing proves `{part}`")),
            };
        }
        let error = self.with_origin(error, found);
        let (error, _) = self.with_example(error, found, unproved, "is not one");
        let subject = Some(self.sources.snippet(value.span))
            .filter(|it| it.len() <= 30 && value.ty == Type::node(self.home, found))
            .unwrap_or("x");
        let error = error.help(format!("test it first: `if {subject} is {wanted} then … else …`"));
        if wanted == "text" || wanted == "string" {
            error.help(format!("or take its text: `str {subject}`"))
        } else {
            error
        }
    }

    /// Points at the property shapes that describe nodes of `found`, if those are a property's values.
    fn with_origin(&mut self, mut error: Diagnostic, found: Formula) -> Diagnostic {
        if let Some((path, owner)) = self.origin(found) {
            for property in self.property_shapes(owner, path).0.into_iter().take(2) {
                let remark = if property.is_violation() {
                    "this is what the shapes say of these values"
                } else {
                    "this has a severity that guarantees nothing"
                };
                error = error.at(property.span, remark);
            }
        }
        error
    }

    /// `x.p` is a list, and is used as one value.
    fn repeated(&mut self, value: &Typed, plain: Diagnostic) -> Diagnostic {
        let read = if let Core::AtHome(read) = &value.core { read } else { &value.core };
        let (Type::List(item, _), &Core::Read(_, path, Read::AtLeastOne, _)) = (&value.ty, read) else {
            return plain.help("`first` takes one of the values, and `map` goes through them all");
        };
        let owner = if let Some((_, shape)) = item.as_node()
            && let Form::AtLeast(_, _, owner) = *self.logic.form(shape)
        {
            owner
        } else {
            Formula::TRUE
        };
        let message = format!(
            "{} may have more than one {}",
            self.noun(owner),
            self.logic.show_path(path, self.prefixes())
        );
        let mut error = Diagnostic::new(Code::MaybeRepeated, message)
            .at(value.span, "this is a nonempty list, and one value is needed");
        for property in self.property_shapes(owner, path).0.into_iter().take(2) {
            error = error.at(property.span, why_not(&property, &Component::MaxCount, "sh:maxCount 1"));
        }
        let at_most_one = self.logic.at_most(1, path, Formula::TRUE);
        let (error, _) = self.with_example(error, owner, at_most_one, "has several");
        let taken = format!("(first {})", self.sources.snippet(value.span));
        error
            .fix(format!("take one with `{taken}`, or go through them all with `map`"), value.span, taken)
            .help("or guarantee it in the shapes with `sh:maxCount 1`")
    }
}
