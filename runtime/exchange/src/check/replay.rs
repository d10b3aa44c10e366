//! Exports a few tuples that are in no database, by evaluating the setting's conjunctive queries on them.

use std::ops::ControlFlow;

use lsh_rdf::{Index, IndexBuilder};
use rustc_hash::FxHashMap;

use super::instance::{Atom, Instance, Variable};
use super::setting::Setting;
use crate::Result;
use crate::database::{NaturalType, Row, Table, Tuple};
use crate::export::{Emitter, Sink};

/// The value that a variable is bound to, with the type of a column in which it was found.
#[derive(Clone, Copy)]
struct Binding<'a> {
    value: Option<&'a str>,
    natural_type: NaturalType,
}

/// The bindings of the representative variables of a query's body.
type Bindings<'a> = FxHashMap<Variable, Binding<'a>>;

/// Gives `sink` all that the mapping exports from `tuples`. Fails if a row gives no valid term.
pub fn export(setting: &Setting<'_>, tables: &[Table], tuples: &[Tuple], sink: Sink<'_>) -> Result<()> {
    for query in &setting.queries {
        let mut emitter = Emitter::new(query.scan, setting.base);
        for bindings in matches(&query.body, tables, tuples) {
            let mut row = Row::default();
            for column in &query.selected {
                let binding = bindings[&query.body.representative(column.variable)];
                match binding.value {
                    Some(value) => row.push(value, binding.natural_type),
                    None => row.push_null(),
                }
            }
            if emitter.emit(&row, sink)?.is_break() {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// The graph that the mapping exports from `tuples`.
pub fn exported_graph(setting: &Setting<'_>, tables: &[Table], tuples: &[Tuple]) -> Result<Index> {
    let mut builder = IndexBuilder::default();
    export(setting, tables, tuples, &mut |quad| {
        builder.insert(quad.triple, None);
        ControlFlow::Continue(())
    })?;
    Ok(builder.build())
}

/// All ways to map the rows of `body` to `tuples`. This is a nested-loop join.
fn matches<'a>(body: &Instance, tables: &[Table], tuples: &'a [Tuple]) -> Vec<Bindings<'a>> {
    let mut matches = vec![Bindings::default()];
    for atom in &body.atoms {
        let mut extended = Vec::new();
        for bindings in &matches {
            for tuple in tuples.iter().filter(|tuple| tuple.table == atom.table) {
                if let Some(bindings) = bind(bindings.clone(), body, atom, &tables[atom.table], tuple) {
                    extended.push(bindings);
                }
            }
        }
        matches = extended;
    }
    matches
}

/// Extends `bindings` so that `atom` maps to `tuple`, unless that contradicts them or the conditions of `body`.
fn bind<'a>(
    mut bindings: Bindings<'a>,
    body: &Instance,
    atom: &Atom,
    table: &Table,
    tuple: &'a Tuple,
) -> Option<Bindings<'a>> {
    for (column, &variable) in atom.variables.iter().enumerate() {
        let value = tuple.values[column].as_deref();
        let facts = body.facts(variable);
        if facts.is_not_null && value.is_none() {
            return None;
        }
        if facts.constant.is_some() && facts.constant.as_deref() != value {
            return None;
        }
        let binding = Binding { value, natural_type: table.attributes[column].type_or_string() };
        if let Some(earlier) = bindings.insert(body.representative(variable), binding)
            && earlier.value != value
        {
            return None;
        }
    }
    Some(bindings)
}
