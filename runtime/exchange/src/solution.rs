//! The paper's minimal universal simulation solution: the export, with the classes and the values that its
//! shapes require.

use std::ops::ControlFlow;

use lsh_diagnostic::{Code, Diagnostic};
use lsh_memory::OutOfMemory;
use lsh_rdf::read::QuadCollector;
use lsh_rdf::{Graph, Index, Overlay, Prefixes, TermId, TripleSet};
use lsh_shacl::skipped::{Severities, Skipped, applicable};
use lsh_shacl::validate::validate_axioms;
use lsh_shacl::{AxiomId, Logic, Shapes};
use oxrdf::{BlankNode, NamedNodeRef, TermRef};
use rustc_hash::FxHashMap;

use crate::chase::{ChaseError, Completion, chase};
use crate::database::Database;
use crate::explain::Explainer;
use crate::invent::INVENTED;
use crate::memory::{solution_too_large, try_push};
use crate::{Plan, Result, ShapeSchema, Triple, export};

/// An estimate of the memory that the terms of one invented value take.
const BYTES_PER_INVENTED_VALUE: usize = 1024;
/// An estimate of the memory that a triple takes while a [`TripleSet`] is made of it.
pub const BYTES_PER_ADDED_TRIPLE: usize = 96;

pub struct Solution {
    pub exported: Index,
    /// The `rdf:type` triples that the shapes imply for exported nodes.
    pub implied: Vec<Triple>,
    /// The triples that have an invented value. Here each invented value is a blank node of its own.
    pub invented: Vec<Triple>,
    /// For each of those blank nodes, the term that it is written as. The data may have that term too.
    pub written_as: FxHashMap<TermId, TermId>,
}

/// An error with the code `OutsideSetting` means that it is not known whether there is a solution.
pub fn solve(
    plan: &Plan,
    database: &mut dyn Database,
    schema: &ShapeSchema<'_>,
    logic: &mut Logic,
    prefixes: &Prefixes,
) -> Result<Solution> {
    let exported = export_to_index(plan, database)?;
    let completion = match chase(&exported, schema, logic) {
        Ok(completion) => completion,
        Err(ChaseError::OutOfMemory(cause)) => return Err(solution_too_large(cause).into()),
        Err(ChaseError::Clash(clash)) => {
            let mut explainer = Explainer::new(&clash, &exported);
            export(plan, database, &mut |quad| explainer.observe(quad))?;
            return Err(explainer.diagnostic(schema, logic, prefixes).into());
        }
    };
    let solution = Solution::new(exported, completion, schema, logic).map_err(solution_too_large)?;
    solution.validate(schema.shapes, logic, prefixes)?;
    Ok(solution)
}

fn export_to_index(plan: &Plan, database: &mut dyn Database) -> Result<Index> {
    let mut collector = QuadCollector::default();
    let mut failure = None;
    export(plan, database, &mut |quad| {
        let Err(cause) = collector.insert(quad.triple, quad.graph) else {
            return ControlFlow::Continue(());
        };
        failure = Some(solution_too_large(cause).at(quad.scan.span(), "memory ran out among these rows"));
        ControlFlow::Break(())
    })?;
    if let Some(error) = failure {
        return Err(error.into());
    }
    Ok(collector.build().map_err(solution_too_large)?)
}

impl Solution {
    fn new(
        exported: Index,
        completion: Completion<'_>,
        schema: &ShapeSchema<'_>,
        logic: &Logic,
    ) -> std::result::Result<Self, OutOfMemory> {
        let id = |constant| exported.id(logic.term(constant));
        let rdf_type = id(schema.rdf_type);

        // Bisimilar values share a blank node, under a label that no exported blank node can have.
        lsh_memory::charge(completion.inventor.values.len() * BYTES_PER_INVENTED_VALUE)?;
        let bisimulation_classes = completion.inventor.bisimulation_classes();
        let mut blank_nodes = Vec::new();
        for number in &bisimulation_classes {
            blank_nodes.push(exported.id(BlankNode::new_unchecked(format!("null{number}")).as_ref().into()));
        }

        let mut invented = Vec::new();
        for edge in completion.frontier {
            try_push(&mut invented, [edge.node, id(edge.predicate), blank_nodes[edge.value]])?;
        }
        let mut written_as = FxHashMap::default();
        for (position, value) in completion.inventor.values.values().enumerate() {
            let node = blank_nodes[position];
            if written_as.contains_key(&node) {
                continue;
            }
            let term = value.kind.term(bisimulation_classes[position] + 1);
            written_as.insert(node, exported.id(term.as_ref()));
            for &class in &value.classes {
                try_push(&mut invented, [node, rdf_type, id(class)])?;
            }
            for &(predicate, target) in &value.edges {
                try_push(&mut invented, [node, id(predicate), blank_nodes[target]])?;
            }
        }

        let mut implied = Vec::new();
        for (node, class) in completion.instances {
            try_push(&mut implied, [node, rdf_type, id(class)])?;
        }
        Ok(Self { exported, implied, invented, written_as })
    }

    fn invented_as_written(&self) -> impl Iterator<Item = Triple> {
        self.invented.iter().map(|triple| triple.map(|id| self.written_as.get(&id).copied().unwrap_or(id)))
    }

    /// The quads to write. Those with an invented value are in a graph of their own.
    pub fn quads(&self) -> impl Iterator<Item = ([TermRef<'_>; 3], Option<TermRef<'_>>)> {
        let invented_graph = self.exported.id(NamedNodeRef::new_unchecked(INVENTED).into());
        let implied = self.implied.iter().map(|&triple| (triple, None));
        let invented = self.invented_as_written().map(move |triple| (triple, Some(invented_graph)));
        let term = |id| self.exported.term(id);
        let quads = self.exported.each_quad().chain(implied).chain(invented);
        quads.map(move |(triple, graph)| (triple.map(term), graph.map(term)))
    }

    /// The skipped constraints that could apply to the solution.
    pub fn skipped<'a>(&self, shapes: &'a Shapes, logic: &Logic) -> Result<Vec<&'a Skipped>> {
        if shapes.skipped.is_empty() {
            return Ok(Vec::new());
        }
        let added = self.added()?;
        let graph = Overlay::on(&self.exported, &added);
        Ok(applicable(shapes, logic, &graph, Severities::OnlyViolations)
            .map_err(|failure| failure.diagnostic())?)
    }

    /// The triples that are written beside the exported ones.
    fn added(&self) -> Result<TripleSet> {
        let count = self.implied.len() + self.invented.len();
        lsh_memory::charge(count * BYTES_PER_ADDED_TRIPLE).map_err(solution_too_large)?;
        let mut added: Vec<Triple> = self.implied.iter().copied().chain(self.invented_as_written()).collect();
        added.retain(|triple| self.exported.matching(triple.map(Some)).next().is_none());
        Ok(added.into())
    }

    /// Validates the solution against all the shapes, including the constraints that the chase leaves out.
    fn validate(&self, shapes: &Shapes, logic: &Logic, prefixes: &Prefixes) -> Result<()> {
        let added = self.added()?;
        let graph = Overlay::on(&self.exported, &added);
        let axioms: Vec<AxiomId> = shapes.theory.axioms().map(|(id, _)| id).collect();
        let results =
            validate_axioms(shapes, logic, &graph, &axioms).map_err(|failure| failure.diagnostic())?;
        let Some((broken, result)) = results.first() else { return Ok(()) };

        let axiom = &shapes.theory[*broken];
        let node = prefixes.show(self.exported.term(result.focus));
        let message = format!(
            "no solution was found: {node} breaks a constraint that lsh does not complete graphs for"
        );
        let error = Diagnostic::new(Code::OutsideSetting, message);
        Err(error.at(axiom.span, axiom.describe(shapes, logic, prefixes)).into())
    }
}
