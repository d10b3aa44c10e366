//! Runs a [`Plan`].
//!
//! There is one row, which the steps bind and unbind as they backtrack. Each step calls the next for each of its
//! results, so nothing is copied or kept unless a step needs all its input, and a `LIMIT` or an `EXISTS` stops the
//! steps before it at once.

mod call;
mod graphs;
mod group;
mod join;
mod locality;
mod parallel;
mod path;
mod rows;
mod sort;
mod triple_term;

use oxrdf::{NamedNode, TermRef};
use rustc_hash::FxHashMap;

use self::rows::RowSet;
use super::expression::{CallState, Environment, Expr, Operand, Slot, catch_error};
use super::plan::{Plan, SlotKind, Step, Subquery, Values, ValuesCell};
use super::{Answers, ExtraGraph, parameter_iri};
use crate::{Graph, GraphError, TermId, heap_size};

pub(super) const MAX_ROWS: usize = 50_000_000;
const STEPS_BETWEEN_CANCELLATION_CHECKS: u64 = 1024;
/// The outcome of an `EXISTS` is remembered if it took this many steps, since many rows may ask the same.
const REMEMBERED_TEST_STEPS: u64 = 32;
const BYTES_PER_TERM: usize = 128;
const TERMS_BETWEEN_CHARGES: usize = 8192;

type Cell = Option<TermId>;
type Row = [Cell];

/// Why a pipeline ends before it has given all its rows.
enum Halt {
    /// A consumer has all the rows that it wants.
    Satisfied,
    Failure(Box<GraphError>),
}

impl From<GraphError> for Halt {
    fn from(failure: GraphError) -> Self {
        Halt::Failure(failure.into())
    }
}

impl From<lsh_memory::OutOfMemory> for Halt {
    fn from(error: lsh_memory::OutOfMemory) -> Self {
        GraphError::from(error).into()
    }
}

type Flow = Result<(), Halt>;

/// For the consumer at the very end of a pipeline, which alone can be satisfied.
fn finish(flow: Flow) -> Result<(), GraphError> {
    match flow {
        Ok(()) | Err(Halt::Satisfied) => Ok(()),
        Err(Halt::Failure(failure)) => Err(*failure),
    }
}

/// Receives each row that comes out of a pipeline. It must leave the row as it found it.
type Sink<'s, 'a> = &'s mut dyn FnMut(&mut Executor<'a>, &mut Row) -> Flow;

/// What a plan keeps from one run to the next, while the graph stays the same.
pub(super) struct State {
    /// A row with only the constants and the parameters.
    initial_row: Vec<Cell>,
    listed_terms: Vec<TermId>,
    tables: Vec<join::Tables>,
    test_outcomes: Vec<TestOutcomes>,
    closures: Vec<path::Closures>,
    triple_terms: triple_term::TripleTermTables,
    graph_names: Option<Vec<TermId>>,
    calls: CallState,
    callees: call::Callees,
    /// The slots that have been bound by merging, and must be unbound on the way back.
    trail: Vec<Slot>,
    /// How many rows have been looked at. It also tells one solution from the next.
    steps: u64,
    /// The highest id of a computed term so far, and how many terms have raised it.
    newest_term: TermId,
    new_terms: usize,
}

#[derive(Default)]
struct TestOutcomes {
    by_inputs: FxHashMap<Vec<Cell>, bool>,
    /// A buffer for looking up the inputs of a row.
    inputs: Vec<Cell>,
}

impl State {
    pub fn new(plan: &Plan, graph: &dyn Graph) -> Self {
        let mut initial_row = Vec::new();
        for kind in &plan.slots {
            initial_row.push(match kind {
                SlotKind::Constant(term) => Some(graph.id(term.as_ref())),
                _ => None,
            });
        }
        let listed_terms = plan.listed_terms.iter().map(|term| graph.id(term.as_ref())).collect();
        Self::with_terms(plan, initial_row, listed_terms)
    }

    fn with_terms(plan: &Plan, initial_row: Vec<Cell>, listed_terms: Vec<TermId>) -> Self {
        fn defaults<T: Default>(count: usize) -> Vec<T> {
            (0..count).map(|_| T::default()).collect()
        }
        Self {
            initial_row,
            listed_terms,
            tables: defaults(plan.hash_joins),
            test_outcomes: defaults(plan.tests.len()),
            closures: defaults(plan.path_searches),
            triple_terms: FxHashMap::default(),
            graph_names: None,
            calls: CallState::new(plan.base.clone()),
            callees: call::Callees::default(),
            trail: Vec::new(),
            steps: 0,
            newest_term: TermId::default(),
            new_terms: 0,
        }
    }

    /// Binds the parameters, and forgets what was worked out for their old terms.
    fn set_arguments(&mut self, plan: &Plan, graph: &dyn Graph, arguments: &[TermId]) {
        for (cell, kind) in self.initial_row.iter_mut().zip(&plan.slots) {
            if let SlotKind::Parameter(index) = *kind {
                let argument = arguments.get(index).copied();
                *cell = Some(argument.unwrap_or_else(|| graph.id(TermRef::from(&parameter_iri(index)))));
            }
        }
        // `FROM` may name a parameter.
        if plan.dataset.default.is_some() {
            self.triple_terms.clear();
        }
        for tables in &mut self.tables {
            tables.forget_if_parameterised();
        }
        for (outcomes, test) in self.test_outcomes.iter_mut().zip(&plan.tests) {
            if test.uses_parameters && !outcomes.by_inputs.is_empty() {
                *outcomes = TestOutcomes::default();
            }
        }
    }
}

pub(super) fn execute(
    plan: &Plan,
    state: &mut State,
    graph: &dyn Graph,
    arguments: &[TermId],
    extra: Option<&ExtraGraph>,
) -> Result<Answers, GraphError> {
    graph.check_cancelled()?;
    state.set_arguments(plan, graph, arguments);
    let mut row = state.initial_row.clone();
    let mut executor = Executor { plan, graph, extra, state };
    let mut answers = Answers::default();
    finish(executor.run(&plan.root, &mut row, &mut |_, row| {
        answers.rows += 1;
        if plan.is_ask {
            return Err(Halt::Satisfied);
        }
        if answers.rows > MAX_ROWS {
            let cause =
                format!("the query has more than {MAX_ROWS} solutions; its patterns may share no variable");
            return Err(GraphError::limit(cause).into());
        }
        lsh_memory::reserve(&mut answers.cells, plan.columns.len())?;
        answers.cells.extend(plan.columns.iter().map(|&slot| row[slot]));
        Ok(())
    }))?;
    Ok(answers)
}

struct Executor<'a> {
    plan: &'a Plan,
    graph: &'a dyn Graph,
    extra: Option<&'a ExtraGraph>,
    state: &'a mut State,
}

impl<'a> Executor<'a> {
    #[inline]
    fn run(&mut self, steps: &'a [Step], row: &mut Row, sink: Sink<'_, 'a>) -> Flow {
        match steps.split_first() {
            None => sink(self, row),
            Some((Step::Scan(scan), rest)) => self.scan(scan, rest, row, sink),
            Some((step, rest)) => {
                self.run_step(step, row, &mut |executor, row| executor.run(rest, row, sink))
            }
        }
    }

    fn run_step(&mut self, step: &'a Step, row: &mut Row, next: Sink<'_, 'a>) -> Flow {
        match step {
            Step::Scan(scan) => self.scan(scan, &[], row, next),
            Step::Path(search) => self.search_path(search, row, next),
            Step::SearchTripleTerms(search) => self.search_triple_terms(search, row, next),
            Step::Unpack(term) => self.unpack(term, row, next),
            Step::EachGraph(slot) => self.each_graph(*slot, row, next),
            Step::Values(values) => self.values(values, row, next),
            Step::Filter(condition) => {
                let outcome = catch_error(condition.truth(&mut Solution { executor: self, row }))?;
                if outcome == Some(true) { next(self, row) } else { Ok(()) }
            }
            Step::Bind(slot, value) => {
                let term = self.evaluate_to_id(value, row)?;
                self.merge([(*slot, term)], row, next)
            }
            Step::Union(branches) => {
                for branch in branches {
                    self.count_step()?;
                    self.run(branch, row, next)?;
                }
                Ok(())
            }
            Step::Optional(branch) => {
                let mut has_match = false;
                self.run(branch, row, &mut |executor, row| {
                    has_match = true;
                    next(executor, row)
                })?;
                if has_match { Ok(()) } else { next(self, row) }
            }
            Step::Subquery(subquery) => {
                let mut own_row = self.row_for(subquery, row);
                self.run(&subquery.pipeline, &mut own_row, &mut |executor, solution| {
                    executor.merge(subquery.outputs.iter().map(|&slot| (slot, solution[slot])), row, next)
                })
            }
            Step::HashJoin(join) => self.hash_join(join, row, next),
            Step::Group(group) => self.group(group, row, next),
            Step::Sort(sort) => self.sort(sort, row, next),
            Step::Distinct { input, columns } => {
                let mut seen = RowSet::new(columns.len());
                self.run(input, row, &mut |executor, row| {
                    let entry = seen.insert(columns.iter().map(|&slot| row[slot]))?;
                    if entry.is_new { next(executor, row) } else { Ok(()) }
                })
            }
            Step::Slice { input, start, length } => self.slice(input, *start, *length, row, next),
            Step::Parallel { input, columns } => self.run_in_parallel(input, columns, row, next),
        }
    }

    /// Every loop over rows calls this, so that a cancellation reaches into it.
    #[inline]
    fn count_step(&mut self) -> Result<(), GraphError> {
        self.state.steps += 1;
        if self.state.steps.is_multiple_of(STEPS_BETWEEN_CANCELLATION_CHECKS) {
            return self.graph.check_cancelled();
        }
        Ok(())
    }

    /// Passes the row on with `bindings` added, unless it disagrees with them.
    #[inline]
    fn merge(
        &mut self,
        bindings: impl IntoIterator<Item = (Slot, Cell)>,
        row: &mut Row,
        next: Sink<'_, 'a>,
    ) -> Flow {
        let mark = self.state.trail.len();
        let mut agrees = true;
        for (slot, cell) in bindings {
            if cell.is_none() || row[slot] == cell {
                continue;
            }
            if row[slot].is_some() {
                agrees = false;
                break;
            }
            row[slot] = cell;
            self.state.trail.push(slot);
        }
        let flow = if agrees { next(self, row) } else { Ok(()) };
        for slot in self.state.trail.drain(mark..) {
            row[slot] = None;
        }
        flow
    }

    /// [`Executor::merge`] for one of many stored rows, whose `cells` belong to `slots`.
    #[inline]
    fn merge_stored(&mut self, slots: &[Slot], cells: &[Cell], row: &mut Row, next: Sink<'_, 'a>) -> Flow {
        self.count_step()?;
        self.merge(slots.iter().copied().zip(cells.iter().copied()), row, next)
    }

    fn row_for(&self, subquery: &Subquery, outer: &Row) -> Vec<Cell> {
        let mut row = self.state.initial_row.clone();
        for input in &subquery.inputs {
            row[input.to] = outer[input.from];
        }
        row
    }

    fn values(&mut self, values: &Values, row: &mut Row, next: Sink<'_, 'a>) -> Flow {
        let mut cells = Vec::new();
        for listed in &values.rows {
            cells.clear();
            cells.extend(listed.iter().map(|cell| match *cell {
                ValuesCell::Undefined => None,
                ValuesCell::Listed(index) => Some(self.state.listed_terms[index]),
                ValuesCell::Parameter(slot) => row[slot],
            }));
            self.merge_stored(&values.variables, &cells, row, next)?;
        }
        Ok(())
    }

    fn slice(
        &mut self,
        input: &'a [Step],
        start: usize,
        length: Option<usize>,
        row: &mut Row,
        next: Sink<'_, 'a>,
    ) -> Flow {
        if length == Some(0) {
            return Ok(());
        }
        let end = length.map(|length| start.saturating_add(length));
        let mut seen = 0;
        let mut is_full = false;
        let flow = self.run(input, row, &mut |executor, row| {
            seen += 1;
            if seen > start {
                next(executor, row)?;
            }
            is_full = Some(seen) == end;
            if is_full { Err(Halt::Satisfied) } else { Ok(()) }
        });
        if is_full { Ok(()) } else { flow }
    }

    /// `None` for an error.
    #[inline]
    fn evaluate(&mut self, expr: &Expr, row: &mut Row) -> Result<Option<Operand<'a>>, GraphError> {
        catch_error(expr.evaluate(&mut Solution { executor: self, row }))
    }

    #[inline]
    fn evaluate_to_id(&mut self, expr: &Expr, row: &mut Row) -> Result<Cell, GraphError> {
        if let Expr::Slot(slot) = expr {
            return Ok(row[*slot]);
        }
        let value = self.evaluate(expr, row)?;
        self.intern(value.as_ref())
    }

    /// The id of a value. The graph keeps a new term for good, in storage that grows by doubling.
    fn intern(&mut self, value: Option<&Operand<'_>>) -> Result<Cell, GraphError> {
        let id = match value {
            None => return Ok(None),
            Some(Operand::Stored(id, _)) => return Ok(Some(*id)),
            Some(computed) => computed.with_term(|term| {
                lsh_memory::charge(BYTES_PER_TERM + heap_size(term)).map(|()| self.graph.id(term))
            })?,
        };
        if id > self.state.newest_term {
            self.state.newest_term = id;
            self.state.new_terms += 1;
            if self.state.new_terms.is_multiple_of(TERMS_BETWEEN_CHARGES) {
                lsh_memory::charge(self.state.new_terms * BYTES_PER_TERM)?;
            }
        }
        Ok(Some(id))
    }

    fn exists(&mut self, number: usize, row: &mut Row) -> Result<bool, GraphError> {
        let test = &self.plan.tests[number];
        let outcomes = &mut self.state.test_outcomes[number];
        if !outcomes.by_inputs.is_empty() {
            outcomes.inputs.clear();
            outcomes.inputs.extend(test.inputs.iter().map(|&slot| row[slot]));
            if let Some(&known) = outcomes.by_inputs.get(&outcomes.inputs) {
                return Ok(known);
            }
        }
        let steps_before = self.state.steps;
        let mut has_match = false;
        finish(self.run(&test.pipeline, row, &mut |_, _| {
            has_match = true;
            Err(Halt::Satisfied)
        }))?;
        if self.state.steps - steps_before >= REMEMBERED_TEST_STEPS {
            let known = &mut self.state.test_outcomes[number].by_inputs;
            rows::make_room(known)?;
            known.insert(test.inputs.iter().map(|&slot| row[slot]).collect(), has_match);
        }
        Ok(has_match)
    }
}

/// A row, as an expression sees it.
struct Solution<'s, 'a> {
    executor: &'s mut Executor<'a>,
    row: &'s mut Row,
}

impl<'a> Environment<'a> for Solution<'_, 'a> {
    #[inline]
    fn get(&self, slot: Slot) -> Option<Operand<'a>> {
        let id = self.row[slot]?;
        Some(Operand::Stored(id, self.executor.graph.term(id)))
    }

    fn exists(&mut self, number: usize) -> Result<bool, GraphError> {
        self.executor.exists(number, self.row)
    }

    fn call(
        &mut self,
        name: &NamedNode,
        arguments: &[Option<Operand<'a>>],
    ) -> Result<Option<Operand<'a>>, GraphError> {
        let value = self.executor.call(name, arguments)?;
        Ok(value.map(|id| Operand::Stored(id, self.executor.graph.term(id))))
    }

    fn call_state(&mut self) -> &mut CallState {
        let state = &mut *self.executor.state;
        state.calls.enter_solution(state.steps);
        &mut state.calls
    }
}
