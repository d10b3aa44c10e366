//! Chooses how to read a text, by the type that its value must have.

use std::rc::Rc;

use lsh_compiler::internal::CheckedProgram;
use lsh_rdf::{Graph, Prefixes};
use lsh_shacl::Formula;
use lsh_shacl::validate::Evaluator;
use lsh_types::{Size, Type};
use rustc_hash::FxHashMap;

use super::csv::Rows;
use super::json;
use super::misfit::{Misfit, Problem};
use super::node::Datatypes;
use crate::code::BytecodeModule;
use crate::fault::check_items;
use crate::run::Run;
use crate::value::Value;

/// Reads the text of one argument.
pub struct Reader<'a> {
    pub program: &'a CheckedProgram,
    pub graph: &'a dyn Graph,
    pub evaluator: Evaluator<'a>,
    /// The prefixes of the program, and then those of the data.
    pub prefixes: Prefixes,
    /// Gives the symbols of fields.
    pub module: &'a mut BytecodeModule,
    pub datatypes: FxHashMap<Formula, Rc<Datatypes>>,
    /// What was skipped or made up, each as the rest of a sentence about the text.
    pub remarks: Vec<String>,
}

impl<'a> Reader<'a> {
    pub fn new(run: &'a mut Run<'_>) -> Self {
        let mut prefixes = run.checked.prefixes.clone();
        prefixes.fill_from(&run.state.data_prefixes);
        Self {
            program: run.checked,
            graph: run.graph,
            evaluator: Evaluator::new(&run.checked.logic, run.graph),
            prefixes,
            module: &mut run.state.module,
            datatypes: FxHashMap::default(),
            remarks: Vec::new(),
        }
    }

    /// Reads the whole text of an argument. The queries that check its nodes on a server share requests.
    pub fn argument_in_batches(&mut self, text: &str, ty: &Type) -> Result<Value, Problem> {
        let Some(batches) = self.evaluator.batches().cloned() else { return self.argument(text, ty) };
        let reset = |reader: &mut Self| {
            reader.evaluator = reader.evaluator.fresh();
            reader.remarks.clear();
        };
        batches.in_rounds(self.graph, self, |reader| reader.argument(text, ty), reset)
    }

    fn argument(&mut self, text: &str, ty: &Type) -> Result<Value, Problem> {
        if matches!(ty, Type::Option(..)) && text.is_empty() {
            return Ok(Value::NONE);
        }
        match ty.without_option() {
            Type::List(item, size)
                if !json::is_structure(text)
                    && let Type::Record(fields) = &**item =>
            {
                let rows = self.table(text, fields)?;
                self.list(rows, *size)
            }
            _ if matches!(ty, Type::Option(..)) && text == "none" && !self.is_text(ty) => Ok(Value::NONE),
            content => self.cell(text, content),
        }
    }

    /// Reads a value that is no option. A list of nodes may be written with commas, and any structure as JSON.
    pub fn cell(&mut self, text: &str, ty: &Type) -> Result<Value, Problem> {
        match ty {
            &Type::Node(shape) => self.node(text, shape),
            Type::List(item, size)
                if !json::is_structure(text)
                    && let Type::Node(shape) = **item =>
            {
                let items = self.separated_nodes(text, shape)?;
                self.list(items, *size)
            }
            Type::List(_, size) if text.trim().is_empty() => self.list(Vec::new(), *size),
            _ => self.json(text, ty),
        }
    }

    fn separated_nodes(&mut self, text: &str, shape: Formula) -> Result<Vec<Value>, Problem> {
        let mut items = Vec::new();
        for row in Rows::new(text, 0, b',') {
            let row = row?;
            if row.is_blank_line() {
                continue;
            }
            for cell in &row.cells {
                let item = self.node(cell.trimmed(), shape);
                let item = item.map_err(|problem| problem.within(format!("item {}", items.len() + 1)))?;
                lsh_memory::reserve(&mut items, 1)?;
                items.push(item);
            }
        }
        Ok(items)
    }

    pub fn list(&self, items: Vec<Value>, size: Size) -> Result<Value, Problem> {
        if items.is_empty() && size != Size::Any {
            return Err(Misfit::new("the list is empty, and its type is `nonempty`").into());
        }
        check_items(items.len())?;
        Ok(Value::List(items.into()))
    }
}
