//! A value whose type is not the one needed.

use lsh_diagnostic::{Code, Diagnostic};
use lsh_reason::Reasoner;
use lsh_shacl::logic::Base;
use lsh_shacl::{Component, Form, Formula};

use super::projection::why_not;
use super::{MAX_QUOTED_BYTES, with_article};
use crate::check::{Mismatch, Typed};
use crate::core::{Core, Read};
use crate::{Checker, GraphScope, Size, Type};

impl Checker<'_> {
    pub(crate) fn report_mismatch(&mut self, value: &Typed, expected: &Type, mismatch: &Mismatch) {
        let found_text = self.printer().found(&value.ty);
        let expected_text = self.printer().expected(expected);
        let plain =
            Diagnostic::new(Code::Mismatch, format!("expected `{expected_text}`, found `{found_text}`"))
                .at(value.span, format!("this is `{found_text}`"));
        let mut error = match (&mismatch.found, &mismatch.expected) {
            (&Type::Node(found), &Type::Node(needed)) => self.not_contained(value, found, needed, plain),
            (&Type::Graph(found), &Type::Graph(needed)) => {
                self.not_conforming(found, needed, value.span).unwrap_or(plain)
            }
            (found, expected) if let (Some(found), Some(needed)) = (found.as_node(), expected.as_node()) => {
                self.member_mismatch(value, found, needed, plain)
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
            (Type::List(item, Size::Projected), Type::Node(_) | Type::Member(..)) => {
                self.within(item.graph_scope(), |checker| checker.repeated(value, plain))
            }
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

    /// Explains a mismatch between nodes of which at least one belongs to a graph value.
    fn member_mismatch(
        &mut self,
        value: &Typed,
        (found_scope, found): (GraphScope, Formula),
        (needed_scope, needed): (GraphScope, Formula),
        plain: Diagnostic,
    ) -> Diagnostic {
        let is_shape_at_fault = match (found_scope, needed_scope) {
            (Some(found_graph), Some(needed_graph)) => {
                if let Some(error) = self.not_conforming(found_graph, needed_graph, value.span) {
                    return error;
                }
                true
            }
            (_, None) => self.logic.is_about_term(needed),
            (None, Some(_)) => false,
        };
        if is_shape_at_fault {
            self.within(found_scope, |checker| checker.not_contained(value, found, needed, plain))
        } else {
            self.other_graph(found_scope, needed_scope, value.span)
        }
    }

    /// Explains that the shape `found` is not contained in `needed`.
    fn not_contained(
        &mut self,
        value: &Typed,
        found: Formula,
        needed: Formula,
        plain: Diagnostic,
    ) -> Diagnostic {
        let needed_base = self.logic.as_base(needed);
        if let Some(base) = needed_base
            && Reasoner::for_programs(self.logic, &self.shapes.theory).survey().implies(found, !needed)
        {
            let conversion = self.conversion_help(found, base);
            let mut error = self.with_origin(plain, found);
            if let Some(help) = conversion {
                error = error.help(help);
            }
            return error;
        }

        let noun = self.noun(found);
        let wanted = self.logic.show(needed, self.prefixes());
        let phrase = if self.logic.has_name(needed) { with_article(&wanted) } else { format!("`{wanted}`") };
        let is_whole_value = value.ty == Type::node(self.graph_scope, found);
        let label =
            if is_whole_value { "it is needed as one here" } else { "a node within this is needed as one" };
        let mut error =
            Diagnostic::new(Code::NotContained, format!("{noun} is not guaranteed to be {phrase}"))
                .at(value.span, label);
        let unknown_literal = lsh_query::unknown_literal(self.logic);
        let may_be_ill_formed =
            self.logic.is_about_term(needed) && self.logic.subformulas([found]).contains(&unknown_literal);
        if may_be_ill_formed {
            error = error.note(
                "a filter on DATATYPE also lets through ill-formed literals, such as \"abc\"^^xsd:integer",
            );
        }
        if may_be_ill_formed && needed_base.is_some_and(|base| base.is_within(Base::Number)) {
            return error
                .help(format!("add `&& isNumeric(?x)` to the filter; or test the value with `is {wanted}`"));
        }

        let unproved = self.unproved_conjunct(found, needed);
        if unproved != needed {
            error = self.with_unproved_part(error, unproved, needed);
        }
        error = self.with_origin(error, found);
        (error, _) = self.with_example(error, found, unproved, "is not one");
        let snippet = self.sources.snippet(value.span);
        let subject = if is_whole_value && snippet.len() <= MAX_QUOTED_BYTES { snippet } else { "x" };
        error = error.help(format!("test it first: `if {subject} is {wanted} then … else …`"));
        if matches!(needed_base, Some(Base::Text | Base::String)) {
            error = error.help(format!("or take its text: `str {subject}`"));
        }
        error
    }

    /// Names the functions that turn a node of `found` into one of `needed`.
    fn conversion_help(&mut self, found: Formula, needed: Base) -> Option<&'static str> {
        match needed {
            Base::String | Base::Text => Some("`str` gives the text of any node"),
            Base::Int if self.prove(found, self.logic.base(Base::Number)).is_some() => {
                Some("`round`, `floor` and `ceil` give an int")
            }
            Base::Int | Base::Decimal | Base::Number => {
                Some("`parse_int` and `parse_number` read a number from text; `++` joins texts")
            }
            _ => None,
        }
    }

    /// The innermost conjunct of `needed` that does not follow from `found`.
    fn unproved_conjunct(&mut self, found: Formula, needed: Formula) -> Formula {
        let mut unproved = needed;
        loop {
            let conjuncts = self.logic.conjuncts(unproved);
            if conjuncts.len() < 2 {
                return unproved;
            }
            match conjuncts.into_iter().find(|&part| self.prove(found, part).is_none()) {
                Some(part) => unproved = part,
                None => return unproved,
            }
        }
    }

    /// Names `unproved`, a part of `needed`. If `needed` comes from the shapes files, the constraint is
    /// pointed at.
    fn with_unproved_part(&self, error: Diagnostic, unproved: Formula, needed: Formula) -> Diagnostic {
        let remark = format!("nothing proves `{}`", self.logic.show(unproved, self.prefixes()));
        let is_from_files = self.shapes.iter().any(|(_, shape)| shape.no_violation == needed);
        let mut constraints = self.shapes.iter().flat_map(|(_, shape)| &shape.constraints);
        let source = constraints
            .find(|constraint| constraint.component != Component::Property && constraint.formula == unproved);
        match source {
            Some(constraint) if is_from_files => error.at(constraint.span, remark),
            _ => error.note(remark),
        }
    }

    /// Points at the property shapes that describe nodes of `found`, if those are a property's values.
    fn with_origin(&mut self, mut error: Diagnostic, found: Formula) -> Diagnostic {
        if let Some((path, owner)) = self.origin(found) {
            for property in self.property_shapes(owner, path).applying.into_iter().take(2) {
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

    /// Explains that `x.p` is a list where one value is needed.
    fn repeated(&mut self, value: &Typed, plain: Diagnostic) -> Diagnostic {
        let read = if let Core::InOwnGraph(read) = &value.core { read } else { &value.core };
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
        for property in self.property_shapes(owner, path).applying.into_iter().take(2) {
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
