//! Finding example graphs. Nothing here is trusted: a graph counts once the validator has confirmed it.

pub mod assemble;
mod bounded;
mod circuit;
mod encoding;
mod guess;
mod signature;
mod unravel;

use indexmap::IndexSet;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Graph, Index, TermId};
use lsh_shacl::validate::{Evaluator, Failure};
use lsh_shacl::{AxiomId, Const, Form, Formula, Logic, PathId, Target, Theory};
use oxrdf::{NamedOrBlankNode, Term, Triple};
use rustc_hash::FxHashSet;

use crate::Example;

/// Larger examples are shown as they were found.
const MAX_SHRUNK_TRIPLES: usize = 150;

pub struct Finder<'a> {
    logic: &'a mut Logic,
    theory: &'a Theory,
    goal: Formula,
    /// Terms that a failed attempt used, which may serve the next.
    hints: Vec<Term>,
    target_nodes: TargetNodes,
}

/// Which target nodes a graph must satisfy.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TargetNodes {
    All,
    /// The graph must satisfy only the target nodes in its triples. This is only for the parts of an example,
    /// which is then confirmed as a whole.
    Mentioned,
}

/// What the validator found wrong with a graph: these axioms, or if there are none, the goal.
struct Rejection(Vec<AxiomId>);

/// The triple of these terms, if RDF allows it.
fn triple(subject: &Term, predicate: &Term, object: &Term) -> Option<Triple> {
    let Term::NamedNode(predicate) = predicate else { return None };
    Some(Triple::new(NamedOrBlankNode::try_from(subject.clone()).ok()?, predicate.clone(), object.clone()))
}

impl<'a> Finder<'a> {
    pub fn new(logic: &'a mut Logic, theory: &'a Theory, goal: Formula) -> Self {
        Self { logic, theory, goal, hints: Vec::new(), target_nodes: TargetNodes::All }
    }

    pub fn into_hints(self) -> Vec<Term> {
        self.hints
    }

    fn term(&self, constant: Const) -> Term {
        self.logic.term(constant).into_owned()
    }

    fn subclass_triples(&self, links: impl IntoIterator<Item = (Const, Const)>) -> Vec<Triple> {
        links
            .into_iter()
            .filter_map(|(sub, sup)| triple(&self.term(sub), &rdfs::SUB_CLASS_OF.into(), &self.term(sup)))
            .collect()
    }

    /// The part of the hierarchy above the classes that `triples` use.
    fn relevant_hierarchy(&self, triples: &[Triple]) -> Vec<Triple> {
        self.hierarchy_above(
            triples.iter().filter_map(|triple| self.logic.find_constant(triple.object.as_ref())),
        )
    }

    /// As much of the hierarchy as validating `triples` and `focus` can read. A large hierarchy would otherwise
    /// make every small example costly.
    fn readable_hierarchy(&self, triples: &[Triple], focus: &Term) -> Vec<Triple> {
        let ends = triples.iter().flat_map(|triple| [triple.subject.as_ref().into(), triple.object.as_ref()]);
        let named = ends.chain([focus.as_ref()]).filter_map(|term| self.logic.find_constant(term));
        let above = self.hierarchy_above(named.chain(self.required_nodes().iter().copied()));
        let subclass_of = self.logic.find_constant(rdfs::SUB_CLASS_OF.into());
        let is_targeted = !self.theory.conditional().is_empty()
            || subclass_of.is_some_and(|subclass_of| self.theory.targets_predicate(subclass_of));
        let goes_down = |path: &PathId| {
            subclass_of.is_some_and(|subclass_of| self.logic.path(*path).follows_backwards(&subclass_of))
        };
        let axioms = self.axioms_in_play(triples.iter().chain(&above));
        let roots = axioms.into_iter().map(|id| self.theory[id].formula).chain([self.goal]);
        let may_read_below = |formula: Formula| match self.logic.form(formula) {
            Form::AtLeast(_, path, _) | Form::UniqueLang(path) => goes_down(path),
            Form::Pair(_, path, other) => goes_down(path) || goes_down(other),
            Form::Sparql(_) | Form::Related(..) | Form::InGraph => true,
            _ => false,
        };
        if is_targeted || self.logic.subformulas(roots).into_iter().any(may_read_below) {
            return self.subclass_triples(self.theory.hierarchy().iter().copied());
        }
        above
    }

    /// The axioms that can have a focus node in a graph of `triples`, in order.
    fn axioms_in_play<'t>(&self, triples: impl Iterator<Item = &'t Triple>) -> Vec<AxiomId> {
        let mut targets: FxHashSet<Target> =
            self.required_nodes().iter().copied().map(Target::Node).collect();
        for triple in triples {
            if let Some(predicate) = self.logic.find_constant(triple.predicate.as_ref().into()) {
                targets.extend([Target::SubjectsOf(predicate), Target::ObjectsOf(predicate)]);
            }
            targets.extend(self.logic.find_constant(triple.subject.as_ref().into()).map(Target::Node));
            if let Some(object) = self.logic.find_constant(triple.object.as_ref()) {
                targets.extend([Target::Class(object), Target::Node(object)]);
            }
        }
        let mut axioms: Vec<AxiomId> =
            targets.into_iter().flat_map(|target| self.theory.about(target)).copied().collect();
        axioms.extend(self.theory.conditional());
        axioms.sort_unstable();
        axioms
    }

    /// The target nodes that are validated whether or not a triple has them.
    fn required_nodes(&self) -> &[Const] {
        match self.target_nodes {
            TargetNodes::All => self.theory.target_nodes(),
            TargetNodes::Mentioned => &[],
        }
    }

    fn hierarchy_above(&self, classes: impl Iterator<Item = Const>) -> Vec<Triple> {
        let mut classes: IndexSet<Const> = classes.collect();
        let mut links = Vec::new();
        let mut next = 0;
        while let Some(&class) = classes.get_index(next) {
            for &superclass in self.theory.direct_superclasses(class) {
                links.push((class, superclass));
                classes.insert(superclass);
            }
            next += 1;
        }
        self.subclass_triples(links)
    }

    /// Validates the graph of `triples` and `hierarchy`. A failure of the validator counts as a rejection.
    fn check(&self, triples: &[Triple], hierarchy: &[Triple], focus: &Term) -> Result<(), Rejection> {
        let graph = Index::from_triples(triples.iter().chain(hierarchy));
        let mut evaluator = Evaluator::new(self.logic, &graph);
        if !matches!(evaluator.holds(self.goal, graph.id(focus.as_ref())), Ok(true)) {
            return Err(Rejection(vec![]));
        }
        let mut violated = Vec::new();
        let axioms = self.axioms_in_play(triples.iter().chain(hierarchy));
        let consulted = self.consulted_classes(triples, &graph);
        let evaluation = self.find_violations(&mut evaluator, &axioms, &consulted, &mut violated);
        if evaluation.is_err() || !violated.is_empty() {
            return Err(Rejection(violated));
        }
        Ok(())
    }

    /// The classes that only the hierarchy describes, once `triples` are shown with their part of it. As in a
    /// validation, no custom target selects them.
    fn consulted_classes(&self, triples: &[Triple], graph: &Index) -> FxHashSet<TermId> {
        if self.theory.conditional().is_empty() {
            return FxHashSet::default();
        }
        let mut classes: FxHashSet<TermId> =
            self.theory.hierarchy_terms(self.logic).map(|[subclass, _]| graph.id(subclass)).collect();
        for shown in triples.iter().chain(&self.relevant_hierarchy(triples)) {
            classes.remove(&graph.id(shown.subject.as_ref().into()));
        }
        classes
    }

    fn find_violations(
        &self,
        evaluator: &mut Evaluator<'_>,
        axioms: &[AxiomId],
        consulted: &FxHashSet<TermId>,
        violated: &mut Vec<AxiomId>,
    ) -> Result<(), Failure> {
        for same_target in axioms.chunk_by(|&a, &b| self.theory[a].target == self.theory[b].target) {
            let target = self.theory[same_target[0]].target;
            let mut nodes = evaluator.targeted(&[target])?;
            if let Target::Selected(_) = target {
                nodes.retain(|node| !consulted.contains(node));
            }
            for &id in same_target {
                for &node in &nodes {
                    if !evaluator.holds(self.theory[id].formula, node)? {
                        violated.push(id);
                    }
                }
            }
        }
        Ok(())
    }

    /// The graph as an example, without any triple that it can spare, if the validator accepts it.
    fn confirm(&self, triples: Vec<Triple>, focus: Term) -> Result<Example, Rejection> {
        let readable = self.readable_hierarchy(&triples, &focus);
        self.check(&triples, &readable, &focus)?;
        if self.target_nodes == TargetNodes::Mentioned {
            return Ok(Example { triples, focus });
        }
        // Shrinking reads less of the hierarchy, so its result is checked again.
        let shrunk = self.shrink(triples.clone(), &focus);
        let is_confirmed = readable.is_empty() || self.check(&shrunk, &readable, &focus).is_ok();
        let mut triples = if is_confirmed { shrunk } else { triples };
        sort_for_display(&mut triples, &focus);
        triples.extend(self.relevant_hierarchy(&triples));
        Ok(Example { triples, focus })
    }

    /// Removes one triple after another, for as long as the rest is still an example.
    fn shrink(&self, mut triples: Vec<Triple>, focus: &Term) -> Vec<Triple> {
        if triples.len() > MAX_SHRUNK_TRIPLES {
            return triples;
        }
        let hierarchy = self.relevant_hierarchy(&triples);
        loop {
            let before = triples.len();
            for index in (0..triples.len()).rev() {
                let removed = triples.remove(index);
                if self.check(&triples, &hierarchy, focus).is_err() {
                    triples.insert(index, removed);
                }
            }
            if triples.len() == before {
                return triples;
            }
        }
    }
}

/// Groups `triples` by subject, with the focus node first, and puts the types of each subject first.
fn sort_for_display(triples: &mut [Triple], focus: &Term) {
    let mut subjects = IndexSet::from([focus.clone()]);
    subjects.extend(triples.iter().map(|triple| Term::from(triple.subject.clone())));
    triples.sort_by_cached_key(|triple| {
        let subject = subjects.get_index_of(&Term::from(triple.subject.clone()));
        (subject, triple.predicate != rdf::TYPE, triple.predicate.clone())
    });
}
