//! Calls of [`Functions`](crate::sparql::Functions). A body is planned at its first call, and the plan is kept.

use std::collections::hash_map::Entry;

use oxrdf::{Literal, NamedNode};
use rustc_hash::FxHashMap;

use super::{Cell, Executor, State, execute};
use crate::sparql::expression::Operand;
use crate::sparql::plan::{DataSource, Plan};
use crate::{GraphError, TermId};

const MAX_CALL_DEPTH: usize = 100;
const BYTES_PER_PLAN: usize = 16 << 10;

/// The functions that one query has called. Each has callees of its own, so a function may call itself.
#[derive(Default)]
pub(super) struct Callees {
    by_signature: FxHashMap<Signature, Callee>,
    /// How many calls are waiting for this query.
    depth: usize,
}

#[derive(PartialEq, Eq, Hash)]
struct Signature {
    name: NamedNode,
    is_given: Vec<bool>,
}

struct Callee {
    plan: Plan,
    state: State,
}

impl Executor<'_> {
    /// The value of a call, or `None` if it is an error.
    pub(super) fn call(
        &mut self,
        name: &NamedNode,
        operands: &[Option<Operand<'_>>],
    ) -> Result<Cell, GraphError> {
        let mut arguments = Vec::new();
        for operand in operands {
            // A body has no parameter for an argument without a value, so any id will do there.
            arguments.push(self.intern(operand.as_ref())?.unwrap_or(TermId::default()));
        }
        let signature =
            Signature { name: name.clone(), is_given: operands.iter().map(Option::is_some).collect() };
        let graph = self.graph;
        let depth = self.state.callees.depth + 1;
        let callee = match self.state.callees.by_signature.entry(signature) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                if depth > MAX_CALL_DEPTH {
                    let cause = format!("the calls of {name} are nested more than {MAX_CALL_DEPTH} deep");
                    return Err(GraphError::limit(cause));
                }
                let functions = self.plan.functions.as_ref().expect("a plan with a call has its functions");
                let Some(body) = functions.body(name, &entry.key().is_given) else { return Ok(None) };
                lsh_memory::charge(BYTES_PER_PLAN)?;
                let data = DataSource { graph, extra: None };
                let plan = Plan::new(&body.query, &body.columns, Some(data), Some(functions))?;
                let mut state = State::new(&plan, graph);
                state.callees.depth = depth;
                entry.insert(Callee { plan, state })
            }
        };
        let answers = execute(&callee.plan, &mut callee.state, graph, &arguments, None)?;
        if callee.plan.is_ask {
            return Ok(Some(graph.id(Literal::from(answers.rows > 0).as_ref().into())));
        }
        Ok(answers.cells.first().copied().flatten())
    }
}
