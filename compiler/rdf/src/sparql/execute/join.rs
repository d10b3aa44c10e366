//! Hash joins: by the terms of shared variables, or by the values of two expressions.
//!
//! A table only narrows down the candidates. Merging a candidate with the row then checks the shared variables, and
//! the filter that follows checks the values, so that two keys may have one hash.

use std::hash::{BuildHasher, Hash};

use lsh_memory::OutOfMemory;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::rows::{Rows, hash_cells, make_room};
use super::{Cell, Executor, Flow, Halt, Row, Sink, finish};
use crate::GraphError;
use crate::sparql::expression::{Expr, Operand, OperandValue};
use crate::sparql::plan::{Equality, HashJoin, JoinKind, Step};
use crate::xsd::{Numeric, Precision};

/// A row is compared with this many solutions sooner than an index is built for them.
const MAX_UNINDEXED_ROWS: usize = 4;
/// What a table takes even if it is empty.
const BYTES_PER_TABLE: usize = 512;
const PRECISIONS: [Precision; 3] = [Precision::Exact, Precision::Float, Precision::Double];

/// The tables of one join, for each combination of its inputs.
#[derive(Default)]
pub(super) struct Tables {
    /// The last table to be used, which is nearly always the next one too.
    latest: Option<Box<Table>>,
    earlier: FxHashMap<Vec<Cell>, Box<Table>>,
    uses_parameters: bool,
}

impl Tables {
    pub fn forget_if_parameterised(&mut self) {
        if self.uses_parameters {
            *self = Self::default();
        }
    }
}

struct Table {
    inputs: Vec<Cell>,
    solutions: Rows,
    partitions: Vec<Partition>,
    by_value: Buckets<ValueKey>,
    /// The solutions that leave the variable of the equality unbound, so that a later pattern may bind it.
    without_value: Vec<usize>,
}

/// A bit for each of the first 64 keys of a join.
type KeyMask = u64;

/// The solutions that bind the same keys. An unbound variable agrees with any term, so it cannot be hashed.
struct Partition {
    bound_keys: KeyMask,
    members: Vec<usize>,
    /// For the keys that both sides bind, the members by the hash of those.
    indexes: FxHashMap<KeyMask, Buckets<u64>>,
}

/// Solution numbers by key, each list in the order of insertion.
struct Buckets<K> {
    ends: FxHashMap<K, ListEnds>,
    entries: Vec<ListEntry>,
}

struct ListEnds {
    first: usize,
    last: usize,
}

struct ListEntry {
    solution: usize,
    next: Option<usize>,
}

impl<K: Eq + Hash> Buckets<K> {
    fn new() -> Self {
        Self { ends: FxHashMap::default(), entries: Vec::new() }
    }

    fn insert(&mut self, key: K, solution: usize) -> Result<(), OutOfMemory> {
        let added = self.entries.len();
        lsh_memory::reserve(&mut self.entries, 1)?;
        make_room(&mut self.ends)?;
        self.entries.push(ListEntry { solution, next: None });
        let ends = self.ends.entry(key).or_insert(ListEnds { first: added, last: added });
        if ends.last != added {
            self.entries[ends.last].next = Some(added);
            ends.last = added;
        }
        Ok(())
    }

    fn get(&self, key: &K) -> impl Iterator<Item = usize> + use<'_, K> {
        let first = self.ends.get(key).map(|ends| ends.first);
        std::iter::successors(first, |&entry| self.entries[entry].next)
            .map(|entry| self.entries[entry].solution)
    }
}

/// What two terms share if `=` holds between them.
#[derive(PartialEq, Eq, Hash)]
enum ValueKey {
    /// Equality of numbers depends on the types of both, so a number is filed once for each type that may ask for it.
    Number {
        stored: Precision,
        asking: Precision,
        hash: u64,
    },
    Other(u64),
}

fn number_key(number: &Numeric, stored: Precision, asking: Precision) -> ValueKey {
    // Adding zero turns a negative zero into the positive one.
    let hash = match stored.max(asking) {
        Precision::Exact => FxBuildHasher.hash_one(number.to_string()),
        Precision::Float => (number.to_f32() + 0.0).to_bits().into(),
        Precision::Double => (number.to_f64() + 0.0).to_bits(),
    };
    ValueKey::Number { stored, asking, hash }
}

/// `key_for` makes the key of a number, for each precision that the other side may have.
fn value_keys(value: &Operand<'_>, key_for: impl Fn(&Numeric, Precision) -> ValueKey) -> Vec<ValueKey> {
    let hash = match value.value() {
        OperandValue::Number(number) => return PRECISIONS.map(|other| key_for(&number, other)).into(),
        OperandValue::Boolean(value) => value.into(),
        OperandValue::Temporal(value) => FxBuildHasher.hash_one(value.fingerprint()),
        // Equal triple terms have the same subject and predicate, and objects that are equal.
        OperandValue::Triple(triple) => FxBuildHasher.hash_one((&triple.subject, &triple.predicate)),
        _ => value.with_term(|term| FxBuildHasher.hash_one(term)),
    };
    vec![ValueKey::Other(hash)]
}

fn key_mask(cells: impl Iterator<Item = Cell>) -> KeyMask {
    let mut mask = 0;
    for (bit, cell) in cells.take(KeyMask::BITS as usize).enumerate() {
        mask |= KeyMask::from(cell.is_some()) << bit;
    }
    mask
}

fn hash_keys(cells: impl Iterator<Item = Cell>, mask: KeyMask) -> u64 {
    let numbered = cells.take(KeyMask::BITS as usize).enumerate();
    hash_cells(numbered.filter(|(bit, _)| mask >> bit & 1 == 1).map(|(_, cell)| cell))
}

fn keys_of_solution<'r>(join: &'r HashJoin, solution: &'r [Cell]) -> impl Iterator<Item = Cell> + 'r {
    join.keys.iter().map(|&position| solution[position])
}

fn keys_of_row<'r>(join: &'r HashJoin, row: &'r Row) -> impl Iterator<Item = Cell> + 'r {
    join.keys.iter().map(|&position| row[join.right.outputs[position]])
}

type VisitSolution<'v> = &'v mut dyn FnMut(&[Cell], &mut Row) -> Flow;

impl Table {
    fn partition(&mut self, join: &HashJoin) -> Result<(), OutOfMemory> {
        let mut positions = FxHashMap::default();
        for (number, solution) in self.solutions.iter().enumerate() {
            let bound_keys = key_mask(keys_of_solution(join, solution));
            let position = *positions.entry(bound_keys).or_insert_with(|| {
                self.partitions.push(Partition {
                    bound_keys,
                    members: Vec::new(),
                    indexes: FxHashMap::default(),
                });
                self.partitions.len() - 1
            });
            let members = &mut self.partitions[position].members;
            lsh_memory::reserve(members, 1)?;
            members.push(number);
        }
        Ok(())
    }

    /// Visits the solutions that may agree with `row`. It skips those that share none of the keys `required`, if given.
    fn visit_candidates(
        &mut self,
        join: &HashJoin,
        required: Option<KeyMask>,
        row: &mut Row,
        visit: VisitSolution<'_>,
    ) -> Flow {
        let row_keys = key_mask(keys_of_row(join, row));
        for partition in &mut self.partitions {
            let shared = row_keys & partition.bound_keys;
            if required.is_some_and(|required| required & shared == 0) {
                continue;
            }
            if shared == 0 || partition.members.len() <= MAX_UNINDEXED_ROWS {
                for &member in &partition.members {
                    visit(self.solutions.get(member), row)?;
                }
                continue;
            }
            let index = partition.indexes.entry(shared).or_insert_with(Buckets::new);
            if index.entries.is_empty() {
                for &member in &partition.members {
                    index.insert(
                        hash_keys(keys_of_solution(join, self.solutions.get(member)), shared),
                        member,
                    )?;
                }
            }
            let hash = hash_keys(keys_of_row(join, row), shared);
            for member in index.get(&hash) {
                visit(self.solutions.get(member), row)?;
            }
        }
        Ok(())
    }
}

impl<'a> Executor<'a> {
    pub(super) fn hash_join(&mut self, join: &'a HashJoin, row: &mut Row, next: Sink<'_, 'a>) -> Flow {
        let outputs = &join.right.outputs;
        match &join.kind {
            JoinKind::Inner => self.with_table(join, row, |executor, table, row| {
                table.visit_candidates(join, None, row, &mut |solution, row| {
                    executor.merge_stored(outputs, solution, row, next)
                })
            }),
            JoinKind::Minus { shared } => self.with_table(join, row, |executor, table, row| {
                if executor.is_subtracted(join, shared, table, row)? { Ok(()) } else { next(executor, row) }
            }),
            JoinKind::ByValue(equality) => self.join_by_value(join, equality, row, next),
        }
    }

    fn is_subtracted(
        &mut self,
        join: &HashJoin,
        shared: &[usize],
        table: &mut Table,
        row: &mut Row,
    ) -> Result<bool, GraphError> {
        let outputs = &join.right.outputs;
        let mut required = None;
        if join.keys.len() <= KeyMask::BITS as usize {
            let bits = join.keys.iter().enumerate().filter(|(_, position)| shared.contains(position));
            required = Some(bits.map(|(bit, _)| 1 << bit).sum());
        }
        let mut is_subtracted = false;
        finish(table.visit_candidates(join, required, row, &mut |solution, row| {
            self.count_step()?;
            let both_bind =
                |&position: &usize| solution[position].is_some() && row[outputs[position]].is_some();
            let agrees =
                |position: &usize| !both_bind(position) || solution[*position] == row[outputs[*position]];
            is_subtracted = shared.iter().any(both_bind) && join.keys.iter().all(agrees);
            if is_subtracted { Err(Halt::Satisfied) } else { Ok(()) }
        }))?;
        Ok(is_subtracted)
    }

    fn join_by_value(
        &mut self,
        join: &'a HashJoin,
        equality: &Equality,
        row: &mut Row,
        next: Sink<'_, 'a>,
    ) -> Flow {
        let outputs = &join.right.outputs;
        let Some(value) = self.evaluate(&equality.left, row)? else {
            if !matches!(equality.left, Expr::Slot(_)) {
                return Ok(());
            }
            return self.with_table(join, row, |executor, table, row| {
                table
                    .solutions
                    .iter()
                    .try_for_each(|solution| executor.merge_stored(outputs, solution, row, next))
            });
        };
        // For a term that equals only itself, the graph's own index serves as the table. The scan then runs in
        // this row, so it must have no variable that a subquery hides.
        if let ([Step::Scan(scan)], Expr::Slot(variable), Operand::Stored(id, _)) =
            (&join.right.pipeline[..], &equality.right, &value)
            && value.equals_only_itself()
            && scan.triple.contains(variable)
            && scan
                .triple
                .iter()
                .all(|slot| outputs.contains(slot) || self.state.initial_row[*slot].is_some())
        {
            return self.merge([(*variable, Some(*id))], row, &mut |executor, row| {
                executor.scan(scan, &[], row, next)
            });
        }
        let keys = value_keys(&value, |number, stored| number_key(number, stored, number.precision()));
        self.with_table(join, row, |executor, table, row| {
            let candidates = keys.iter().flat_map(|key| table.by_value.get(key));
            for number in candidates.chain(table.without_value.iter().copied()) {
                executor.merge_stored(outputs, table.solutions.get(number), row, next)?;
            }
            Ok(())
        })
    }

    /// Lends `probe` the table for the inputs that `row` has. A step is never entered again while it runs.
    fn with_table(
        &mut self,
        join: &'a HashJoin,
        row: &mut Row,
        probe: impl FnOnce(&mut Self, &mut Table, &mut Row) -> Flow,
    ) -> Flow {
        let mut table = self.take_table(join, row)?;
        let flow = probe(self, &mut table, row);
        // A failure may have left an index half built.
        if !matches!(flow, Err(Halt::Failure(_))) {
            self.state.tables[join.number].latest = Some(table);
        }
        flow
    }

    fn take_table(&mut self, join: &'a HashJoin, row: &Row) -> Result<Box<Table>, GraphError> {
        let inputs = join.right.inputs.iter().map(|input| row[input.from]);
        let tables = &mut self.state.tables[join.number];
        tables.uses_parameters = join.uses_parameters;
        if let Some(latest) = tables.latest.take() {
            if latest.inputs.iter().copied().eq(inputs.clone()) {
                return Ok(latest);
            }
            make_room(&mut tables.earlier)?;
            tables.earlier.insert(latest.inputs.clone(), latest);
        }
        let inputs: Vec<Cell> = inputs.collect();
        match tables.earlier.remove(&inputs) {
            Some(table) => Ok(table),
            None => self.build_table(join, inputs, row),
        }
    }

    fn build_table(
        &mut self,
        join: &'a HashJoin,
        inputs: Vec<Cell>,
        row: &Row,
    ) -> Result<Box<Table>, GraphError> {
        lsh_memory::charge(BYTES_PER_TABLE)?;
        let outputs = &join.right.outputs;
        let mut table = Box::new(Table {
            inputs,
            solutions: Rows::new(outputs.len()),
            partitions: Vec::new(),
            by_value: Buckets::new(),
            without_value: Vec::new(),
        });
        let mut own_row = self.row_for(&join.right, row);
        finish(self.run(&join.right.pipeline, &mut own_row, &mut |executor, solution| {
            let number = table.solutions.len();
            table.solutions.push(outputs.iter().map(|&slot| solution[slot]))?;
            let JoinKind::ByValue(equality) = &join.kind else { return Ok(()) };
            if let Some(value) = executor.evaluate(&equality.right, solution)? {
                for key in value_keys(&value, |value, asking| number_key(value, value.precision(), asking)) {
                    table.by_value.insert(key, number)?;
                }
            } else if matches!(equality.right, Expr::Slot(_)) {
                lsh_memory::reserve(&mut table.without_value, 1)?;
                table.without_value.push(number);
            }
            Ok(())
        }))?;
        if !matches!(join.kind, JoinKind::ByValue(_)) {
            table.partition(join)?;
        }
        Ok(table)
    }
}
