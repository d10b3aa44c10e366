//! The nodes whose verdict a change to the graph can alter.
//!
//! If a verdict differs, its evaluation reads a changed triple. Up to the first such triple it follows only
//! triples that both graphs have, so walking backwards from the change in the new graph finds the node.

use std::collections::hash_map::Entry;

use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Graph, Path, TermId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::foresight::while_reading_types;
use super::{Evaluator, Failure};
use crate::{Axiom, AxiomId, Const, Form, Formula, Logic, Target, Theory};

type Nodes = FxHashSet<TermId>;

struct Edge {
    subject: TermId,
    object: TermId,
}

struct Change<'a> {
    logic: &'a Logic,
    graph: &'a dyn Graph,
    /// The triples that came or went, by predicate.
    triples: FxHashMap<TermId, Vec<Edge>>,
    /// For each formula without sign, the nodes at which it may have changed.
    touched: FxHashMap<Formula, Nodes>,
    reclassified: Reclassified,
}

/// The nodes that may have joined or left a class.
enum Reclassified {
    /// The hierarchy has changed, so these nodes count for any class.
    AnyClass(Nodes),
    ByType {
        /// For each class, those of its subclasses that some node has gained or lost as a type.
        types: FxHashMap<TermId, Vec<TermId>>,
        /// For each such type, those nodes.
        nodes: FxHashMap<TermId, Vec<TermId>>,
    },
}

/// Each axiom with the targeted nodes to validate again, now that `graph` has gained or lost `changed`.
pub fn affected(
    theory: &Theory,
    logic: &Logic,
    graph: &dyn Graph,
    changed: &[[TermId; 3]],
) -> Result<Vec<(AxiomId, Vec<TermId>)>, Failure> {
    let mut change = Change::new(logic, graph, changed)?;
    let formulas = logic.subformulas(theory.axioms().flat_map(|(_, axiom)| roots(axiom)));
    while_reading_types(theory, graph, changed, || change.spread(&formulas))?;
    let untraceable: FxHashSet<Formula> =
        formulas.into_iter().filter(|&formula| change.affects_unknown_nodes(formula)).collect();
    let mut evaluator = Evaluator::new(logic, graph);
    let mut jobs = Vec::new();
    let mut newly_targeted: FxHashMap<Target, Nodes> = FxHashMap::default();
    let mut is_targeted: FxHashMap<(Target, TermId), bool> = FxHashMap::default();
    for (id, axiom) in theory.axioms() {
        if !untraceable.is_empty()
            && logic.subformulas(roots(axiom)).iter().any(|part| untraceable.contains(part))
        {
            jobs.push((id, evaluator.targeted(&[axiom.target])?));
            continue;
        }
        if let Entry::Vacant(entry) = newly_targeted.entry(axiom.target) {
            entry.insert(change.retargeted(axiom.target)?);
        }
        let touched = change.touched.get(&axiom.formula.positive()).into_iter().flatten();
        let mut nodes = Vec::new();
        for &node in touched.chain(&newly_targeted[&axiom.target]) {
            let is_focus = match is_targeted.entry((axiom.target, node)) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(entry) => *entry.insert(evaluator.is_targeted(axiom.target, node)?),
            };
            if is_focus {
                nodes.push(node);
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        jobs.push((id, nodes));
    }
    Ok(jobs)
}

/// The formulas that decide whether a node breaks `axiom`.
fn roots(axiom: &Axiom) -> impl Iterator<Item = Formula> {
    axiom.target.condition().into_iter().chain([axiom.formula])
}

impl<'a> Change<'a> {
    fn new(logic: &'a Logic, graph: &'a dyn Graph, changed: &[[TermId; 3]]) -> Result<Self, Failure> {
        let mut change = Self {
            logic,
            graph,
            triples: FxHashMap::default(),
            touched: FxHashMap::default(),
            reclassified: Reclassified::AnyClass(Nodes::default()),
        };
        for &[subject, predicate, object] in changed {
            change.triples.entry(predicate).or_default().push(Edge { subject, object });
        }
        change.reclassified = change.find_reclassified()?;
        Ok(change)
    }

    fn id(&self, constant: Const) -> TermId {
        self.graph.id(self.logic.term(constant))
    }

    fn path(&self, path: crate::PathId) -> Path<TermId> {
        self.logic.path(path).map(&mut |&predicate| self.id(predicate))
    }

    fn find_reclassified(&self) -> Result<Reclassified, Failure> {
        let rdf_type = self.graph.id(rdf::TYPE.into());
        let subclass_of = self.graph.id(rdfs::SUB_CLASS_OF.into());
        let superclasses = Path::ZeroOrMore(Path::Forward(subclass_of).into());
        if self.triples.contains_key(&subclass_of) {
            let classes = Path::Sequence(vec![Path::Forward(rdf_type), superclasses]);
            return Ok(Reclassified::AnyClass(self.starts(&classes)?));
        }
        let mut types: FxHashMap<TermId, Vec<TermId>> = FxHashMap::default();
        let mut nodes: FxHashMap<TermId, Vec<TermId>> = FxHashMap::default();
        for edge in self.triples.get(&rdf_type).into_iter().flatten() {
            nodes.entry(edge.object).or_default().push(edge.subject);
        }
        for &changed_type in nodes.keys() {
            for &class in superclasses.values(self.graph, changed_type)?.iter() {
                types.entry(class).or_default().push(changed_type);
            }
        }
        Ok(Reclassified::ByType { types, nodes })
    }

    /// The nodes that may have joined or left `class`.
    fn reclassified_for(&self, class: Const) -> Nodes {
        match &self.reclassified {
            Reclassified::AnyClass(nodes) => nodes.clone(),
            Reclassified::ByType { types, nodes } => {
                let types = types.get(&self.id(class)).into_iter().flatten();
                types.flat_map(|changed_type| &nodes[changed_type]).copied().collect()
            }
        }
    }

    /// The nodes that may have joined or left `target`.
    fn retargeted(&self, target: Target) -> Result<Nodes, Failure> {
        match target {
            // A change to what a custom target reads makes all its nodes suspects, so it does not come here.
            Target::Node(_) | Target::Selected(_) => Ok(Nodes::default()),
            Target::Class(class) => Ok(self.reclassified_for(class)),
            Target::SubjectsOf(predicate) => self.starts(&Path::Forward(self.id(predicate))),
            Target::ObjectsOf(predicate) => self.starts(&Path::Backward(self.id(predicate))),
            Target::Where(shape) => {
                let mut nodes = self.ends();
                nodes.extend(self.touched.get(&shape.positive()).into_iter().flatten());
                Ok(nodes)
            }
        }
    }

    /// The subjects and objects of the changed triples.
    fn ends(&self) -> Nodes {
        self.triples.values().flatten().flat_map(|edge| [edge.subject, edge.object]).collect()
    }

    /// Whether the change may alter `formula` at nodes to which no path leads back, so that all are validated.
    fn affects_unknown_nodes(&self, formula: Formula) -> bool {
        match self.logic.form(formula) {
            Form::Sparql(constraint) => match constraint.predicates() {
                Some(predicates) => {
                    predicates.iter().any(|iri| self.triples.contains_key(&self.graph.id(iri.into())))
                }
                None => !self.triples.is_empty(),
            },
            Form::Related(relation, shape) => {
                let predicates = self.logic.predicates_of(relation);
                self.touched.get(&shape.positive()).is_some_and(|nodes| !nodes.is_empty())
                    || predicates.into_iter().any(|predicate| self.triples.contains_key(&self.id(predicate)))
            }
            _ => false,
        }
    }

    /// Fills in `touched`: first where a formula itself reads the change, then wherever one reads that formula.
    fn spread(&mut self, formulas: &[Formula]) -> Result<(), Failure> {
        let mut readers: FxHashMap<Formula, Vec<Formula>> = FxHashMap::default();
        let mut pending = Vec::new();
        for &formula in formulas {
            let body = self.logic.definition_of(formula).map(|definition| definition.body);
            for part in self.logic.parts(formula).iter().chain(&body) {
                readers.entry(part.positive()).or_default().push(formula);
            }
            let nodes = match self.logic.form(formula) {
                Form::Class(class) => self.reclassified_for(*class),
                Form::AtLeast(_, path, _) | Form::UniqueLang(path) => self.starts(&self.path(*path))?,
                Form::Pair(_, path, other) => {
                    self.starts(&Path::Alternative(vec![self.path(*path), self.path(*other)]))?
                }
                Form::Closed(allowed) => self.subjects_of_others(allowed),
                Form::InGraph => self.ends(),
                _ => continue,
            };
            pending.push((formula, nodes));
        }
        while let Some((formula, mut nodes)) = pending.pop() {
            let known = self.touched.entry(formula).or_default();
            nodes.retain(|&node| known.insert(node));
            if nodes.is_empty() {
                continue;
            }
            for &reader in readers.get(&formula).into_iter().flatten() {
                let reading = match *self.logic.form(reader) {
                    Form::AtLeast(_, path, _) => self.before(&self.path(path), nodes.clone())?,
                    _ => nodes.clone(),
                };
                pending.push((reader, reading));
            }
        }
        Ok(())
    }

    /// The subjects of the changed triples whose predicate is none of `allowed`.
    fn subjects_of_others(&self, allowed: &[Const]) -> Nodes {
        let mut subjects = Nodes::default();
        for (&predicate, edges) in &self.triples {
            if !allowed.iter().any(|&constant| self.id(constant) == predicate) {
                subjects.extend(edges.iter().map(|edge| edge.subject));
            }
        }
        subjects
    }

    /// The nodes from which following `path` can meet a changed triple.
    fn starts(&self, path: &Path<TermId>) -> Result<Nodes, Failure> {
        let edges = |predicate: &TermId| self.triples.get(predicate).into_iter().flatten();
        let mut nodes = Nodes::default();
        match path {
            Path::Forward(predicate) => nodes.extend(edges(predicate).map(|edge| edge.subject)),
            Path::Backward(predicate) => nodes.extend(edges(predicate).map(|edge| edge.object)),
            Path::Sequence(steps) => {
                for step in steps.iter().rev() {
                    nodes = self.before(step, nodes)?;
                    nodes.extend(self.starts(step)?);
                }
            }
            Path::Alternative(options) => {
                for option in options {
                    nodes.extend(self.starts(option)?);
                }
            }
            Path::ZeroOrOne(inner) => nodes = self.starts(inner)?,
            Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
                nodes = self.before(&Path::ZeroOrMore(inner.clone()), self.starts(inner)?)?;
            }
        }
        Ok(nodes)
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
        let back = path.inverse();
        let mut found = Nodes::default();
        for node in nodes {
            found.extend(&*back.values(self.graph, node)?);
        }
        Ok(found)
    }
}
