//! The functions that the standard library declares `native`. None calls back into the machine.

mod date;
mod list;
mod number;
mod text;

use std::io::Write;
use std::rc::Rc;

use lsh_rdf::{Graph, Prefixes};
use lsh_shacl::Logic;

use crate::code::{Image, Layout};
use crate::fault::Fault;
use crate::output::Printer;
use crate::value::{Record, Value};

pub struct Context<'a> {
    pub image: &'a Image,
    pub graph: &'a dyn Graph,
    pub logic: &'a Logic,
    pub prefixes: &'a Prefixes,
    /// Where `print` writes.
    pub out: &'a mut dyn Write,
}

pub struct Native {
    name: &'static str,
    pub arity: usize,
    pub run: fn(&mut Context<'_>, &[Value]) -> Result<Value, Fault>,
}

const fn native(
    name: &'static str,
    arity: usize,
    run: fn(&mut Context<'_>, &[Value]) -> Result<Value, Fault>,
) -> Native {
    Native { name, arity, run }
}

static GENERAL: &[Native] = &[
    native("some", 1, |_, args| Ok(args[0].clone().some())),
    native("show", 1, |cx, args| Ok(cx.printer().inline(&args[0], &Layout::Any)?.into())),
    native("turtle", 1, |cx, args| Ok(cx.printer().turtle(args[0].triples()?).into())),
    native("ntriples", 1, |cx, args| {
        let mut text = Vec::new();
        cx.printer().ntriples(&args[0], &mut text)?;
        Ok(String::from_utf8_lossy(&text).as_ref().into())
    }),
    native("print", 1, |cx, args| {
        cx.printer().text(&args[0], &Layout::Any, cx.out)?;
        Ok(Value::Record(Record(Rc::new([]))))
    }),
];

/// `None` for `none`, the one native that is no function.
pub fn find(name: &str) -> Option<&'static Native> {
    [GENERAL, list::NATIVES, number::NATIVES, text::NATIVES, date::NATIVES]
        .into_iter()
        .flatten()
        .find(|native| native.name == name)
}

impl<'a> Context<'a> {
    fn printer(&self) -> Printer<'a> {
        Printer { image: self.image, graph: self.graph, prefixes: self.prefixes }
    }

    fn integer(&self, value: &Value) -> Result<i64, Fault> {
        crate::arithmetic::integer(value, self.graph)
    }

    /// A count or a position, with anything negative taken as zero.
    fn size(&self, value: &Value) -> Result<usize, Fault> {
        Ok(usize::try_from(self.integer(value)?).unwrap_or(0))
    }

    fn term(&self, term: impl Into<oxrdf::Term>) -> Value {
        Value::Term(self.graph.id(term.into().as_ref()))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_declaration_has_a_native_with_as_many_parameters() {
        let lines = lsh_stdlib::MODULES.iter().flat_map(|(_, text)| text.lines());
        for (name, ty) in lines.filter_map(|line| line.strip_prefix("native ")?.split_once(" : ")) {
            assert_eq!(
                super::find(name).map_or(0, |native| native.arity),
                ty.matches("->").count(),
                "{name}"
            );
        }
    }
}
