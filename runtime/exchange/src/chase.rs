//! The chase, which finds what must be added to the exported triples for them to fit the shapes.
//!
//! First the targets give types to nodes, and the types propagate along the exported triples until nothing
//! changes. The result is the paper's core pre-solution. Then each node gets the classes that it lacks, and an
//! invented value for each required predicate that it lacks. A constraint that no addition can meet is a clash.

use indexmap::IndexMap;
use lsh_memory::OutOfMemory;
use lsh_rdf::{Graph, Index, TermId};
use lsh_shacl::validate::Evaluator;
use lsh_shacl::{AxiomId, Const, Logic};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::Triple;
use crate::invent::{Inventor, Obstacle};
use crate::memory::{charge_for_entry, try_push};
use crate::schema::{NodeType, Requirement, ShapeSchema, TypeConstraint};

/// What it takes to keep and to explain one triple of a clash.
const BYTES_PER_CLASH_TRIPLE: usize = 128;

pub enum ChaseError {
    Clash(Box<Clash>),
    OutOfMemory(OutOfMemory),
}

impl From<OutOfMemory> for ChaseError {
    fn from(cause: OutOfMemory) -> Self {
        Self::OutOfMemory(cause)
    }
}

impl From<Clash> for ChaseError {
    fn from(clash: Clash) -> Self {
        Self::Clash(Box::new(clash))
    }
}

/// Why there is no solution.
pub struct Clash {
    pub node: TermId,
    pub kind: ClashKind,
    /// The axiom that cannot be met.
    pub axiom: AxiomId,
    /// The exported triples that bring the clash about.
    pub triples: Vec<Triple>,
}

pub enum ClashKind {
    /// The node has two values where it may have one.
    TwoValues { predicate: Const, first: TermId, second: TermId },
    /// The node fails a test on its term.
    WrongTerm,
    /// The node lacks a required value, and none can be invented.
    NoValue { predicate: Const, obstacle: Obstacle },
}

/// What a solution adds to the exported triples.
pub struct Completion<'a> {
    /// Exported nodes, each with a class that it must be given.
    pub instances: Vec<(TermId, Const)>,
    pub frontier: Vec<FrontierEdge>,
    pub inventor: Inventor<'a>,
}

/// An edge from an exported node to an invented value.
pub struct FrontierEdge {
    pub node: TermId,
    pub predicate: Const,
    /// The value's position in the inventor.
    pub value: usize,
}

/// The fact that a node has a type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct TypeFact {
    node: TermId,
    node_type: NodeType,
}

/// How a fact was first derived.
#[derive(Clone, Copy)]
struct Derivation {
    triple: Triple,
    /// The position of the fact that propagated along the triple. A fact that a target gives has none.
    premise: Option<usize>,
}

/// The facts, in the order of their derivation.
#[derive(Default)]
struct Typing {
    facts: IndexMap<TypeFact, Derivation, FxBuildHasher>,
}

impl Typing {
    fn add(&mut self, fact: TypeFact, derivation: Derivation) -> Result<(), OutOfMemory> {
        charge_for_entry::<(TypeFact, Derivation)>(self.facts.len(), self.facts.capacity())?;
        self.facts.entry(fact).or_insert(derivation);
        Ok(())
    }

    fn type_at(&self, position: usize) -> NodeType {
        self.facts.keys()[position].node_type
    }

    /// The triples that derive the fact at `position`, starting from the one that a target matched.
    fn provenance(&self, position: usize) -> Result<Vec<Triple>, OutOfMemory> {
        let mut triples = Vec::new();
        let mut current = Some(position);
        while let Some(position) = current {
            lsh_memory::charge(BYTES_PER_CLASH_TRIPLE)?;
            let Derivation { triple, premise } = self.facts[position];
            try_push(&mut triples, triple)?;
            current = premise;
        }
        triples.reverse();
        Ok(triples)
    }
}

pub fn chase<'a>(
    graph: &Index,
    schema: &'a ShapeSchema<'a>,
    logic: &mut Logic,
) -> Result<Completion<'a>, ChaseError> {
    let mut typing = type_targets(graph, schema, logic)?;
    propagate(&mut typing, graph, schema, logic)?;

    lsh_memory::charge(typing.facts.len() * size_of::<(TermId, usize)>())?;
    let mut by_node: Vec<(TermId, usize)> =
        typing.facts.keys().enumerate().map(|(position, fact)| (fact.node, position)).collect();
    by_node.sort_unstable();

    let completion =
        Completion { instances: Vec::new(), frontier: Vec::new(), inventor: Inventor::new(schema) };
    let mut completer =
        Completer { graph, schema, logic, typing: &typing, ids: FxHashMap::default(), completion };
    let mut positions = Vec::new();
    for group in by_node.chunk_by(|(left, _), (right, _)| left == right) {
        let (node, _) = group[0];
        positions.clear();
        positions.extend(group.iter().map(|&(_, position)| position));
        completer.complete(node, &positions)?;
    }
    Ok(completer.completion)
}

/// The facts that the targets of the shapes give.
fn type_targets(graph: &Index, schema: &ShapeSchema<'_>, logic: &Logic) -> Result<Typing, OutOfMemory> {
    let id = |constant| Some(graph.id(logic.term(constant)));
    let mut typing = Typing::default();
    for node_type in schema.types() {
        let pattern = match node_type {
            NodeType::Instance(class) => [None, id(schema.rdf_type), id(class)],
            NodeType::SubjectOf(predicate) | NodeType::ObjectOf(predicate) => [None, id(predicate), None],
            NodeType::Value(..) => continue,
        };
        for triple in graph.matching(pattern) {
            let [subject, _, object] = triple;
            let node = if matches!(node_type, NodeType::ObjectOf(_)) { object } else { subject };
            typing.add(TypeFact { node, node_type }, Derivation { triple, premise: None })?;
        }
    }
    Ok(typing)
}

/// Adds the facts that follow along the triples, and checks the constraints that no addition could repair.
fn propagate(
    typing: &mut Typing,
    graph: &Index,
    schema: &ShapeSchema<'_>,
    logic: &Logic,
) -> Result<(), ChaseError> {
    let mut evaluator = Evaluator::new(logic, graph);
    let mut position = 0;
    while let Some((&TypeFact { node, node_type }, _)) = typing.facts.get_index(position) {
        for &TypeConstraint { requirement, axiom } in schema.constraints_of(node_type) {
            match requirement {
                Requirement::Test(test) => {
                    // A test that cannot be evaluated is reported when the solution is validated.
                    if let Ok(false) = evaluator.holds(test, node) {
                        let triples = typing.provenance(position)?;
                        return Err(Clash { node, kind: ClashKind::WrongTerm, axiom, triples }.into());
                    }
                }
                Requirement::AtMostOne(predicate) => {
                    let predicate_id = evaluator.id(predicate);
                    if let &[first, second, ..] = graph.values(node, predicate_id) {
                        let mut triples = typing.provenance(position)?;
                        triples.extend([[node, predicate_id, first], [node, predicate_id, second]]);
                        let kind = ClashKind::TwoValues { predicate, first, second };
                        return Err(Clash { node, kind, axiom, triples }.into());
                    }
                }
                Requirement::Every(predicate, shape) => {
                    let predicate = evaluator.id(predicate);
                    for &value in graph.values(node, predicate) {
                        let fact = TypeFact { node: value, node_type: NodeType::Value(shape, axiom) };
                        typing.add(
                            fact,
                            Derivation { triple: [node, predicate, value], premise: Some(position) },
                        )?;
                    }
                }
                Requirement::Class(_) | Requirement::AtLeastOne(_) => {}
            }
        }
        position += 1;
    }
    Ok(())
}

/// Adds the classes and the values that the typed nodes lack.
struct Completer<'a, 'b> {
    graph: &'b Index,
    schema: &'a ShapeSchema<'a>,
    logic: &'b mut Logic,
    typing: &'b Typing,
    /// A cache of the graph's ids for the constants of the shapes.
    ids: FxHashMap<Const, TermId>,
    completion: Completion<'a>,
}

impl Completer<'_, '_> {
    fn id(&mut self, constant: Const) -> TermId {
        *self.ids.entry(constant).or_insert_with(|| self.graph.id(self.logic.term(constant)))
    }

    /// Completes `node`, whose facts are at `positions` in the typing.
    fn complete(&mut self, node: TermId, positions: &[usize]) -> Result<(), ChaseError> {
        let mut constraints = Vec::new();
        for &position in positions {
            constraints.extend_from_slice(self.schema.constraints_of(self.typing.type_at(position)));
        }
        let mut repaired = Vec::new();
        for &TypeConstraint { requirement, axiom } in &constraints {
            if repaired.contains(&requirement) {
                continue;
            }
            match requirement {
                Requirement::Class(class) if !self.has_class(node, class) => {
                    try_push(&mut self.completion.instances, (node, class))?;
                }
                Requirement::AtLeastOne(predicate) if !self.has_value(node, predicate) => {
                    let types = self.schema.value_types(&constraints, predicate);
                    let value = match self.completion.inventor.invent(types, self.logic) {
                        Ok(value) => value,
                        Err(obstacle) => {
                            let triples = self.triples_constraining(predicate, positions)?;
                            let kind = ClashKind::NoValue { predicate, obstacle };
                            return Err(Clash { node, kind, axiom, triples }.into());
                        }
                    };
                    try_push(&mut self.completion.frontier, FrontierEdge { node, predicate, value })?;
                }
                _ => continue,
            }
            repaired.push(requirement);
        }
        Ok(())
    }

    fn has_class(&mut self, node: TermId, class: Const) -> bool {
        let rdf_type = self.id(self.schema.rdf_type);
        let class = self.id(class);
        self.graph.values(node, rdf_type).contains(&class)
    }

    fn has_value(&mut self, node: TermId, predicate: Const) -> bool {
        let predicate = self.id(predicate);
        !self.graph.values(node, predicate).is_empty()
    }

    /// The provenance of those facts at `positions` that require a value of `predicate` or restrict its values.
    fn triples_constraining(
        &self,
        predicate: Const,
        positions: &[usize],
    ) -> Result<Vec<Triple>, OutOfMemory> {
        let is_relevant = |constraint: &TypeConstraint| match constraint.requirement {
            Requirement::AtLeastOne(own) | Requirement::Every(own, _) => own == predicate,
            _ => false,
        };
        let mut triples = Vec::new();
        for &position in positions {
            if self.schema.constraints_of(self.typing.type_at(position)).iter().any(is_relevant) {
                triples.extend(self.typing.provenance(position)?);
            }
        }
        Ok(triples)
    }
}
