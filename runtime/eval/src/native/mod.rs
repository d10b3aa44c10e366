//! The functions that the standard library declares `native`. None calls back into the machine: those
//! that call a function are [loops](crate::machine::loops) in bytecode.
//!
//! Those that look into a value of any type take its layout first, which the checker passes.

mod date;
mod duration;
mod encoding;
mod graph;
mod group;
mod hash;
mod list;
mod number;
mod pattern;
mod rdf_list;
mod text;

use std::io::Write;

use lsh_rdf::sparql::Batches;
use lsh_rdf::{Graph, Prefixes};
use lsh_shacl::Logic;
pub use pattern::PatternCache;

use crate::buffer::Buffer;
use crate::cancel::Cancellation;
use crate::code::BytecodeModule;
use crate::fault::Fault;
use crate::output::Printer;
use crate::value::{Value, intern};

/// What the machine and the natives can reach during an evaluation.
pub struct Context<'a> {
    pub module: &'a BytecodeModule,
    pub graph: &'a dyn Graph,
    /// The calls of queries, if a server answers them.
    pub batches: Option<&'a Batches>,
    pub logic: &'a Logic,
    pub prefixes: &'a Prefixes,
    /// The prefixes that the data's files declare.
    pub data_prefixes: &'a Prefixes,
    pub cancellation: &'a Cancellation,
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
    native("show", 2, |cx, args| {
        let mut text = Buffer::for_text();
        cx.printer().inline(&args[1], args[0].as_layout(), &mut text)?;
        Value::string(&text.into_string())
    }),
    native("turtle", 1, |cx, args| Value::string(&cx.printer().turtle(args[0].triples()?)?)),
    native("jsonld", 1, |cx, args| Value::string(&cx.printer().json_ld(args[0].triples()?)?)),
    native("ntriples", 1, |cx, args| {
        let mut text = Buffer::for_text();
        cx.printer().ntriples(&args[0], &mut text)?;
        Value::string(&text.into_string())
    }),
    native("print", 2, |cx, args| {
        cx.printer().text(&args[1], args[0].as_layout(), cx.out)?;
        Value::record(std::iter::empty())
    }),
    native("fail", 1, |cx, args| {
        let message = args[0].text(cx.graph)?;
        // The message is copied into a diagnostic, and again when that is rendered.
        lsh_memory::charge(4 * message.len())?;
        Err(Fault::Failed(message.into()))
    }),
];

/// The native function of this name. `none` is declared `native` too, but it is a constant and is not found
/// here.
pub fn find(name: &str) -> Option<&'static Native> {
    let families = [
        GENERAL,
        list::NATIVES,
        group::NATIVES,
        number::NATIVES,
        text::NATIVES,
        pattern::NATIVES,
        encoding::NATIVES,
        date::NATIVES,
        duration::NATIVES,
        rdf_list::NATIVES,
        graph::NATIVES,
    ];
    families.into_iter().flatten().find(|native| native.name == name)
}

impl<'a> Context<'a> {
    fn printer(&self) -> Printer<'a> {
        Printer {
            module: self.module,
            graph: self.graph,
            prefixes: self.prefixes,
            data_prefixes: self.data_prefixes,
        }
    }

    fn integer(&self, value: &Value) -> Result<i64, Fault> {
        crate::arithmetic::integer(value, self.graph)
    }

    /// A count or a position, with anything negative taken as zero.
    fn size(&self, value: &Value) -> Result<usize, Fault> {
        Ok(usize::try_from(self.integer(value)?).unwrap_or(0))
    }

    fn term(&self, term: impl Into<oxrdf::Term>) -> Result<Value, Fault> {
        Ok(Value::Term(intern(term.into().as_ref(), self.graph)?))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_declaration_has_a_native_with_as_many_parameters() {
        let lines = lsh_stdlib::MODULES.iter().flat_map(|(_, text)| text.lines());
        for (name, ty) in lines.filter_map(|line| line.strip_prefix("native ")?.split_once(" : ")) {
            if let Some(chunk) = crate::machine::loops::find(name) {
                let (_, after_function) = ty.split_once(')').expect("a loop takes a function first");
                assert_eq!(chunk.arity, after_function.matches("->").count(), "{name}");
                continue;
            }
            let takes_layout = [
                "show",
                "print",
                "distinct",
                "_group",
                "_hash_table",
                "_look_up",
                "_sort",
                "in_lang",
                "best_lang",
            ]
            .contains(&name);
            assert_eq!(
                super::find(name).map_or(0, |native| native.arity),
                ty.matches("->").count() + usize::from(takes_layout),
                "{name}"
            );
        }
    }
}
