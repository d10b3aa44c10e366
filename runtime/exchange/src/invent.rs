//! Invents the values that the shapes require and the data lacks. The paper calls them null values.
//!
//! There is one value for each set of types, which keeps their number finite even when the shapes are recursive.
//! A value can require further values, so inventing one explores the sets of types that it leads to, breadth first.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use lsh_diagnostic::Verdict;
use lsh_memory::OutOfMemory;
use lsh_rdf::{Graph, Index};
use lsh_reason::Reasoner;
use lsh_shacl::validate::Evaluator;
use lsh_shacl::{AxiomId, Const, Formula, Logic, Theory};
use oxrdf::{BlankNode, Literal, NamedNode, Term};
use rustc_hash::FxHashMap;

use crate::schema::{NodeType, Requirement, ShapeSchema, TypeConstraint};

/// The name of the graph that holds the invented triples, and the start of each invented name.
pub const INVENTED: &str = "urn:x-lsh:invented";
/// The number of invented values can be exponential in the size of the shapes.
pub const MAX_INVENTED: usize = 100_000;
/// An estimate of the memory that an invented value takes for each of its constraints.
const BYTES_PER_CONSTRAINT: usize = 256;

/// The kind of term that an invented value is written as.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum InventedKind {
    Iri,
    String,
    LanguageString,
    Blank,
    /// No term with an invented name passes the value's tests, so this term, which passes them, stands in.
    Example(Term),
}

impl InventedKind {
    pub fn term(&self, number: usize) -> Term {
        let name = format!("{INVENTED}:{number}");
        match self {
            Self::Iri => NamedNode::new_unchecked(name).into(),
            Self::String => Literal::from(name).into(),
            Self::LanguageString => Literal::new_language_tagged_literal_unchecked(name, "und").into(),
            Self::Blank => BlankNode::new_unchecked(format!("invented{number}")).into(),
            Self::Example(term) => term.clone(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct InventedValue {
    pub kind: InventedKind,
    pub classes: Vec<Const>,
    /// Each required predicate, with the position of its value in the inventor.
    pub edges: Vec<(Const, usize)>,
}

/// Why a value was not invented.
#[derive(Clone, Debug)]
pub enum Obstacle {
    /// The value requires another at the end of `path`, and no term passes the tests of `axioms` on that one.
    Contradiction {
        path: Vec<Const>,
        axioms: Vec<AxiomId>,
    },
    /// It is not known whether any term passes the tests of `axioms`.
    Undecided {
        axioms: Vec<AxiomId>,
    },
    TooMany,
    OutOfMemory(OutOfMemory),
}

/// Whether some term passes a test, and if so of which kind it is.
type Satisfiability = Verdict<InventedKind, (), ()>;

/// The edge by which the exploration first reached a set of types.
#[derive(Clone, Copy)]
struct IncomingEdge {
    /// The position of the set that requires the edge.
    source: usize,
    predicate: Const,
}

/// The sets of types that one call of [`Inventor::invent`] has reached. Only the first has no incoming edge.
type Reached = IndexMap<Vec<NodeType>, Option<IncomingEdge>>;

pub struct Inventor<'a> {
    schema: &'a ShapeSchema<'a>,
    /// The value for each sorted set of types.
    pub values: IndexMap<Vec<NodeType>, InventedValue>,
    satisfiability: FxHashMap<Formula, Satisfiability>,
}

impl<'a> Inventor<'a> {
    pub fn new(schema: &'a ShapeSchema<'a>) -> Self {
        Self { schema, values: IndexMap::new(), satisfiability: FxHashMap::default() }
    }

    /// Invents a value that has `types`, and all the values that it requires. Returns its position.
    pub fn invent(&mut self, types: Vec<NodeType>, logic: &mut Logic) -> Result<usize, Obstacle> {
        if let Some(known) = self.values.get_index_of(&types) {
            return Ok(known);
        }
        let first = self.values.len();
        let mut reached = Reached::from([(types, None)]);
        let mut invented = Vec::new();
        while invented.len() < reached.len() {
            if first + invented.len() >= MAX_INVENTED {
                return Err(Obstacle::TooMany);
            }
            invented.push(self.value_for(invented.len(), &mut reached, logic)?);
        }
        self.values.extend(reached.into_keys().zip(invented));
        Ok(first)
    }

    /// Makes the value for the set of types at `current`, and adds to `reached` the sets that it requires.
    fn value_for(
        &mut self,
        current: usize,
        reached: &mut Reached,
        logic: &mut Logic,
    ) -> Result<InventedValue, Obstacle> {
        let mut constraints = Vec::new();
        for &node_type in &reached.keys()[current] {
            constraints.extend_from_slice(self.schema.constraints_of(node_type));
        }
        lsh_memory::charge(constraints.len() * BYTES_PER_CONSTRAINT).map_err(Obstacle::OutOfMemory)?;

        let mut tests = Vec::new();
        let mut axioms = Vec::new();
        for &TypeConstraint { requirement, axiom } in &constraints {
            if let Requirement::Test(test) = requirement {
                tests.push(test);
                axioms.push(axiom);
            }
        }
        let test = logic.and(tests);
        let kind = match self.satisfiability.entry(test).or_insert_with(|| find_kind(test, logic)) {
            Verdict::Yes(kind) => kind.clone(),
            Verdict::No(()) => {
                return Err(Obstacle::Contradiction { path: path_to(current, reached), axioms });
            }
            Verdict::Unknown(()) => return Err(Obstacle::Undecided { axioms }),
        };

        let mut value = InventedValue { kind, classes: Vec::new(), edges: Vec::new() };
        let requirements: BTreeSet<Requirement> =
            constraints.iter().map(|constraint| constraint.requirement).collect();
        for requirement in requirements {
            match requirement {
                Requirement::Class(class) => value.classes.push(class),
                Requirement::AtLeastOne(predicate) => {
                    let types = self.schema.value_types(&constraints, predicate);
                    let edge = IncomingEdge { source: current, predicate };
                    value.edges.push((predicate, self.position_for(types, edge, reached)));
                }
                _ => {}
            }
        }
        Ok(value)
    }

    /// The position that the value for `types` has, or will have once all of `reached` is invented.
    fn position_for(&self, types: Vec<NodeType>, edge: IncomingEdge, reached: &mut Reached) -> usize {
        if let Some(known) = self.values.get_index_of(&types) {
            return known;
        }
        let entry = reached.entry(types);
        let position = self.values.len() + entry.index();
        entry.or_insert(Some(edge));
        position
    }

    /// For each value, the number of its class under bisimulation. No query can tell the values of a class apart.
    ///
    /// All values start in one class, which is split by kind, classes and edges until nothing changes.
    pub fn bisimulation_classes(&self) -> Vec<usize> {
        let mut class_of = vec![0; self.values.len()];
        let mut class_count = 0;
        loop {
            let mut signatures = IndexSet::new();
            let mut refined = Vec::with_capacity(class_of.len());
            for value in self.values.values() {
                let edges: Vec<(Const, usize)> =
                    value.edges.iter().map(|&(predicate, target)| (predicate, class_of[target])).collect();
                let (class, _) = signatures.insert_full((&value.kind, &value.classes, edges));
                refined.push(class);
            }
            if signatures.len() == class_count {
                return refined;
            }
            class_count = signatures.len();
            class_of = refined;
        }
    }
}

/// The predicates that lead from the first set of types to the one at `position`.
fn path_to(mut position: usize, reached: &Reached) -> Vec<Const> {
    let mut path = Vec::new();
    while let Some(edge) = reached[position] {
        path.push(edge.predicate);
        position = edge.source;
    }
    path.reverse();
    path
}

/// Prefers a term whose name shows that it is invented, and otherwise asks the reasoner for any term.
fn find_kind(test: Formula, logic: &mut Logic) -> Satisfiability {
    let graph = Index::default();
    for kind in [InventedKind::Iri, InventedKind::String, InventedKind::LanguageString, InventedKind::Blank] {
        let node = graph.id(kind.term(1).as_ref());
        if let Ok(true) = Evaluator::new(logic, &graph).holds(test, node) {
            return Verdict::Yes(kind);
        }
    }
    match Reasoner::new(logic, &Theory::default()).contains(test, Formula::FALSE) {
        Verdict::No(example) => Verdict::Yes(InventedKind::Example(example.focus)),
        Verdict::Yes(_) => Verdict::No(()),
        Verdict::Unknown(_) => Verdict::Unknown(()),
    }
}
