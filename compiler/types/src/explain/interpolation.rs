//! A value that has no single text, in the `${…}` of a backtick string.

use lsh_diagnostic::{Code, Diagnostic};

use crate::check::Typed;
use crate::{Checker, Size, Type};

impl Checker<'_> {
    pub(crate) fn report_bad_interpolation(&mut self, value: &Typed) {
        let found = self.printer().found(&value.ty);
        let help = match &value.ty {
            Type::Option(..) => "it may be `none`; say what to write then: `default \"\" x`",
            Type::List(_, Size::Projected) => {
                "there may be several values; take the `first`, or write them all: `join \", \" (map str xs)`"
            }
            Type::List(..) => "make one text of the items: `join \", \" (map str xs)`",
            Type::Record(_) => "read one of its fields, or write it whole with `show`",
            Type::Function(..) => "this function may lack an argument",
            Type::Graph(_) => "`turtle` writes a graph as text",
            _ => "`show` writes a value of any type",
        };
        let error = Diagnostic::new(Code::Mismatch, format!("`{found}` cannot be put into a string"))
            .at(value.span, "`${…}` takes a text, a number or another single node");
        self.report(error.help(help));
    }
}
