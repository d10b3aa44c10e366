//! The nodes whose verdict a change to the graph can alter.
//!
//! If a verdict differs, its evaluation reads a changed triple. Up to the first such triple it follows only
//! triples that both graphs have, so walking backwards from the change in the new graph finds the node.

use std::collections::hash_map::Entry;

use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Graph, Path, TermId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Evaluator, Failure};
use crate::{AxiomId, Const, Form, Formula, Logic, Target, Theory};

type Nodes = FxHashSet<TermId>;

struct Change<'a> {
    logic: &'a Logic,
    graph: &'a dyn Graph,
    /// The subject and object of each triple that came or went, by predicate.
    triples: FxHashMap<TermId, Vec<[TermId; 2]>>,
    /// For each formula without sign, the nodes at which it may have changed.
    touched: FxHashMap<Formula, Nodes>,
}

/// Each axiom with the targeted nodes to validate again, now that `graph` has gained or lost `changed`.
pub fn affected(
    theory: &Theory,
    logic: &Logic,
    graph: &dyn Graph,
    changed: &[[TermId; 3]],
) -> Result<Vec<(AxiomId, Vec<TermId>)>, Failure> {
    let mut change = Change { logic, graph, triples: FxHashMap::default(), touched: FxHashMap::default() };
    changed.iter().for_each(|&[subject, predicate, object]| {
        change.triples.entry(predicate).or_default().push([subject, object])
    });
    let formulas = logic.subformulas(theory.axioms().map(|(_, axiom)| axiom.formula));
    change.spread(&formulas)?;
    // Nothing tells which nodes a query's answer depends on.
    let is_upset = |part: &Formula| match logic.form(*part) {
        Form::Sparql(it) => {
            !changed.is_empty()
                && it.predicates().is_none_or(|all| {
                    all.iter().any(|it| change.triples.contains_key(&graph.id(it.as_ref().into())))
                })
        }
        _ => false,
    };
    let upset: FxHashSet<Formula> = formulas.into_iter().filter(is_upset).collect();
    let (mut evaluator, mut jobs) = (Evaluator::new(logic, graph), Vec::new());
    let mut newly_targeted: FxHashMap<Target, Nodes> = FxHashMap::default();
    for (id, axiom) in theory.axioms() {
        if !upset.is_empty() && logic.subformulas([axiom.formula]).iter().any(|it| upset.contains(it)) {
            jobs.push((id, evaluator.targeted(&[axiom.target])?));
            continue;
        }
        if let Entry::Vacant(entry) = newly_targeted.entry(axiom.target) {
            entry.insert(change.starts(&change.target_path(axiom.target))?);
        }
        let touched = change.touched.get(&axiom.formula.positive()).into_iter().flatten();
        let mut nodes = Vec::new();
        for &node in touched.chain(&newly_targeted[&axiom.target]) {
            nodes.extend(evaluator.is_targeted(axiom.target, node)?.then_some(node));
        }
        nodes.sort_unstable();
        nodes.dedup();
        jobs.push((id, nodes));
    }
    Ok(jobs)
}

impl Change<'_> {
    fn id(&self, constant: Const) -> TermId {
        self.graph.id(self.logic.term(constant))
    }

    fn path(&self, path: crate::PathId) -> Path<TermId> {
        self.logic.path(path).map(&mut |&it| self.id(it))
    }

    fn class_path(&self) -> Path<TermId> {
        let [types, superclasses] =
            [rdf::TYPE, rdfs::SUB_CLASS_OF].map(|it| Path::Forward(self.graph.id(it.into())));
        Path::Sequence(vec![types, Path::ZeroOrMore(superclasses.into())])
    }

    /// The path whose values decide whether a node is targeted.
    fn target_path(&self, target: Target) -> Path<TermId> {
        match target {
            Target::Node(_) => Path::IDENTITY,
            Target::Class(_) => self.class_path(),
            Target::SubjectsOf(predicate) => Path::Forward(self.id(predicate)),
            Target::ObjectsOf(predicate) => Path::Backward(self.id(predicate)),
        }
    }

    /// Fills in `touched`: first where a formula itself reads the change, then wherever one reads that formula.
    fn spread(&mut self, formulas: &[Formula]) -> Result<(), Failure> {
        let mut readers: FxHashMap<Formula, Vec<Formula>> = FxHashMap::default();
        let mut pending = Vec::new();
        let classed = self.starts(&self.class_path())?;
        for &formula in formulas {
            let body = self.logic.definition_of(formula).map(|it| it.body);
            self.logic
                .parts(formula)
                .iter()
                .chain(&body)
                .for_each(|part| readers.entry(part.positive()).or_default().push(formula));
            pending.push((
                formula,
                match self.logic.form(formula) {
                    Form::Class(_) => classed.clone(),
                    Form::AtLeast(_, path, _) | Form::UniqueLang(path) => self.starts(&self.path(*path))?,
                    Form::Pair(_, path, other) => self
                        .starts(&Path::Alternative(vec![self.path(*path), Path::Forward(self.id(*other))]))?,
                    Form::Closed(allowed) => {
                        let others = self
                            .triples
                            .iter()
                            .filter(|(predicate, _)| !allowed.iter().any(|&it| self.id(it) == **predicate));
                        others.flat_map(|(_, ends)| ends).map(|&[subject, _]| subject).collect()
                    }
                    _ => continue,
                },
            ));
        }
        while let Some((formula, mut nodes)) = pending.pop() {
            let known = self.touched.entry(formula).or_default();
            nodes.retain(|&node| known.insert(node));
            for &reader in readers.get(&formula).into_iter().flatten().filter(|_| !nodes.is_empty()) {
                pending.push((
                    reader,
                    match *self.logic.form(reader) {
                        Form::AtLeast(_, path, _) => self.before(&self.path(path), nodes.clone())?,
                        _ => nodes.clone(),
                    },
                ));
            }
        }
        Ok(())
    }

    /// The nodes from which following `path` can meet a changed triple.
    fn starts(&self, path: &Path<TermId>) -> Result<Nodes, Failure> {
        let ends = |predicate, end: usize| {
            self.triples.get(predicate).into_iter().flatten().map(|it| it[end]).collect()
        };
        Ok(match path {
            Path::Forward(predicate) => ends(predicate, 0),
            Path::Backward(predicate) => ends(predicate, 1),
            Path::Sequence(steps) => steps.iter().rev().try_fold(Nodes::default(), |later, step| {
                Ok::<_, Failure>(&self.before(step, later)? | &self.starts(step)?)
            })?,
            Path::Alternative(options) => options
                .iter()
                .try_fold(Nodes::default(), |all, it| Ok::<_, Failure>(&all | &self.starts(it)?))?,
            Path::ZeroOrOne(inner) => self.starts(inner)?,
            Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
                self.before(&Path::ZeroOrMore(inner.clone()), self.starts(inner)?)?
            }
        })
    }

    /// The nodes from which `path` leads to one of `nodes`.
    fn before(&self, path: &Path<TermId>, mut nodes: Nodes) -> Result<Nodes, Failure> {
        if let Path::ZeroOrMore(inner) = path {
            let mut frontier = nodes.clone();
            while !frontier.is_empty() {
                frontier = self.before(inner, frontier)?;
                frontier.retain(|&node| nodes.insert(node));
            }
            return Ok(nodes);
        }
        let (back, mut found) = (path.inverse(), Nodes::default());
        for node in nodes {
            found.extend(&*back.values(self.graph, node)?);
        }
        Ok(found)
    }
}
