//! Lists as the arguments of a query. A row of VALUES that has one becomes a row for each item.
//!
//! The items go into the algebra as terms, and never into text.

use lsh_rdf::TermId;
use lsh_rdf::sparql::walk::{Part, pattern_of_mut, walk};
use lsh_rdf::sparql::{Template, parameter_index, parameter_iri};
use oxrdf::{TermRef, Variable};
use spargebra::algebra::GraphPattern;
use spargebra::term::GroundTerm;

use crate::fault::{Fault, charge_for};
use crate::native::Context;
use crate::value::Value;

type Row = Vec<Option<GroundTerm>>;

/// A query and its arguments, none of which is a list.
pub struct Expanded {
    pub template: Template,
    pub arguments: Vec<TermId>,
}

pub fn expand(template: &Template, arguments: &[Value], context: &Context<'_>) -> Result<Expanded, Fault> {
    let mut terms = Vec::new();
    for (number, argument) in arguments.iter().enumerate() {
        terms.push(match argument {
            // No cell will name this parameter. It only keeps the numbers of the others.
            Value::List(_) => context.graph.id(parameter_iri(number).as_ref().into()),
            node => node.id(context.graph)?,
        });
    }
    let mut expansion = Expansion { arguments, terms, context };
    let mut template = template.clone();
    let mut outcome = Ok(());
    walk(pattern_of_mut(&mut template.query), &mut |part| {
        if let Part::Pattern(GraphPattern::Values { variables, bindings }) = part
            && outcome.is_ok()
        {
            outcome = expansion.block(variables, bindings);
        }
    });
    outcome?;
    Ok(Expanded { template, arguments: expansion.terms })
}

struct Expansion<'a, 'c> {
    arguments: &'a [Value],
    /// The term of each parameter, those that the expansion adds included.
    terms: Vec<TermId>,
    context: &'a Context<'c>,
}

impl Expansion<'_, '_> {
    fn block(&mut self, variables: &[Variable], rows: &mut Vec<Row>) -> Result<(), Fault> {
        for row in std::mem::take(rows) {
            // The checker has made sure that a list fills its whole row.
            if let Some(Some(GroundTerm::NamedNode(iri))) = row.first()
                && let Some(number) = parameter_index(iri.as_str())
                && let Value::List(items) = &self.arguments[number]
            {
                lsh_memory::reserve(rows, items.len())?;
                for item in items.iter() {
                    let cells = variables.iter().map(|variable| self.cell(item, variable));
                    rows.push(cells.collect::<Result<Row, Fault>>()?);
                }
            } else {
                rows.push(row);
            }
        }
        Ok(())
    }

    /// What `item` gives to `variable`: itself if it is a node, and otherwise its field of that name.
    fn cell(&mut self, item: &Value, variable: &Variable) -> Result<Option<GroundTerm>, Fault> {
        let Context { graph, module, .. } = *self.context;
        let mut value = item;
        if let Value::Record(record) = item {
            let field = record.0.iter().find(|(name, _)| module.name(*name) == variable.as_str());
            value = &field.expect("a record has every field of its type").1;
        }
        if let Value::None(_) = value {
            return Ok(None);
        }
        let node = value.node(graph)?;
        // The plan and the graph each keep a copy too.
        charge_for::<u8>(3 * (size_of::<GroundTerm>() + node.text().len()))?;
        // For a server each item is a parameter, so that lists of one length give one query, which can go in batches.
        let is_local = graph.server().is_none();
        Ok(Some(match node.term() {
            TermRef::Literal(literal) if is_local => literal.into_owned().into(),
            TermRef::NamedNode(iri) if is_local && parameter_index(iri.as_str()).is_none() => {
                iri.into_owned().into()
            }
            // The algebra has no constant for a blank node, nor for an IRI that looks like a parameter.
            _ => {
                self.terms.push(value.id(graph)?);
                parameter_iri(self.terms.len() - 1).into()
            }
        }))
    }
}
