//! The minimal universal simulation solution: the export, with the types and the values that its shapes need.

use std::ops::ControlFlow;

use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::{Graph, Index, IndexBuilder, Overlay, Prefixes, TermId, TripleSet};
use lsh_shacl::skipped::{Severities, Skipped, applicable};
use lsh_shacl::validate::validate_axioms;
use lsh_shacl::{AxiomId, Logic, Shapes};
use oxrdf::{BlankNode, NamedNodeRef, TermRef};
use rustc_hash::FxHashMap;

use crate::chase::{Completion, chase};
use crate::database::Database;
use crate::explain::Explainer;
use crate::invent::INVENTED;
use crate::{Needs, Plan, Result, export};

pub struct Solution {
    pub exported: Index,
    /// The `rdf:type` triples that the shapes imply for exported nodes.
    pub implied: Vec<[TermId; 3]>,
    /// The triples that have an invented value, each of which is a blank node of its own here.
    pub invented: Vec<[TermId; 3]>,
    /// How each invented value is written. That may be a term that the data has too.
    pub looks: FxHashMap<TermId, TermId>,
}

/// An error of the code `OutsideSetting` means that it is not known whether there is a solution.
pub fn solve(
    plan: &Plan,
    database: &mut dyn Database,
    needs: &Needs<'_>,
    logic: &mut Logic,
    prefixes: &Prefixes,
) -> Result<Solution> {
    let mut builder = IndexBuilder::default();
    export(plan, database, &mut |quad| ControlFlow::Continue(_ = builder.insert(quad.triple, quad.graph)))?;
    let exported = builder.build();
    let solution = match chase(&exported, needs, logic) {
        Ok(completion) => Solution::new(exported, &completion, needs, logic),
        Err(clash) => {
            let mut explainer = Explainer::new(&clash, &exported);
            export(plan, database, &mut |quad| explainer.observe(quad))?;
            return Err(explainer.diagnostic(needs, logic, prefixes).into());
        }
    };
    solution.confirm(needs, logic, prefixes).map(|()| solution)
}

impl Solution {
    fn new(
        exported: Index,
        Completion { types, frontier, inventor }: &Completion<'_>,
        needs: &Needs<'_>,
        logic: &Logic,
    ) -> Self {
        let id = |constant| exported.id(logic.term(constant));
        let classes = inventor.classes();
        // No exported blank node has such a label.
        let value =
            |at: usize| exported.id(BlankNode::new_unchecked(format!("null{}", classes[at])).as_ref().into());
        let mut invented: Vec<_> =
            frontier.iter().map(|&(node, predicate, at)| [node, id(predicate), value(at)]).collect();
        let mut looks = FxHashMap::default();
        for (at, it) in inventor.values.values().enumerate() {
            if looks.insert(value(at), exported.id(it.look.term(classes[at] + 1).as_ref())).is_none() {
                invented.extend(it.classes.iter().map(|&class| [value(at), id(needs.rdf_type), id(class)]));
                invented
                    .extend(it.edges.iter().map(|&(predicate, to)| [value(at), id(predicate), value(to)]));
            }
        }
        let implied = types.iter().map(|&(node, class)| [node, id(needs.rdf_type), id(class)]).collect();
        Self { exported, implied, invented, looks }
    }

    fn written(&self) -> impl Iterator<Item = [TermId; 3]> {
        self.invented.iter().map(|triple| triple.map(|id| self.looks.get(&id).copied().unwrap_or(id)))
    }

    /// The quads to write. Those with an invented value are in a graph of their own.
    pub fn quads(&self) -> impl Iterator<Item = ([TermRef<'_>; 3], Option<TermRef<'_>>)> {
        let marked = Some(self.exported.id(NamedNodeRef::new_unchecked(INVENTED).into()));
        let added =
            self.implied.iter().map(|&it| (it, None)).chain(self.written().map(move |it| (it, marked)));
        self.exported.each_quad().chain(added).map(|(triple, graph)| {
            (triple.map(|id| self.exported.term(id)), graph.map(|id| self.exported.term(id)))
        })
    }

    /// The skipped constraints that could apply to the solution.
    pub fn skipped<'a>(&self, shapes: &'a Shapes, logic: &Logic) -> Result<Vec<&'a Skipped>> {
        if shapes.skipped.is_empty() {
            return Ok(Vec::new());
        }
        let added = self.added();
        let graph = Overlay::on(&self.exported, &added);
        Ok(applicable(shapes, logic, &graph, Severities::OnlyViolations)
            .map_err(|failure| failure.diagnostic())?)
    }

    /// The triples that are written beside the exported ones.
    fn added(&self) -> TripleSet {
        let mut added: Vec<[TermId; 3]> = self.implied.iter().copied().chain(self.written()).collect();
        added.retain(|triple| self.exported.matching(triple.map(Some)).next().is_none());
        added.into()
    }

    /// The validator has the last word, also on the constraints that the chase leaves out.
    fn confirm(&self, needs: &Needs<'_>, logic: &Logic, prefixes: &Prefixes) -> Result<()> {
        let added = self.added();
        let axioms: Vec<AxiomId> = needs.shapes.theory.axioms().map(|(id, _)| id).collect();
        let results = validate_axioms(needs.shapes, logic, &Overlay::on(&self.exported, &added), &axioms)
            .map_err(|it| it.diagnostic())?;
        let Some((axiom, result)) = results.first() else { return Ok(()) };
        let (axiom, node) = (&needs.shapes.theory[*axiom], prefixes.show(self.exported.term(result.focus)));
        let message = format!(
            "no solution was found: {node} breaks a constraint that lsh does not complete graphs for"
        );
        Err(Diagnostic::new(Code::OutsideSetting, message)
            .at(axiom.span, axiom.describe(needs.shapes, logic, prefixes))
            .into())
    }
}
