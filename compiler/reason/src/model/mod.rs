//! Finding example graphs. Nothing here is trusted: a graph counts once the validator has confirmed it.

mod bounded;
mod circuit;
mod guess;
mod unravel;

use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Graph, Index};
use lsh_shacl::validate::{Evaluator, Failure};
use lsh_shacl::{AxiomId, Const, Formula, Logic, Theory};
use oxrdf::{NamedOrBlankNode, Term, Triple};

use crate::Example;

/// Larger examples are shown as they were found.
const MAX_SHRUNK_TRIPLES: usize = 150;

pub struct Finder<'a> {
    logic: &'a mut Logic,
    theory: &'a Theory,
    goal: Formula,
    /// Terms that a failed attempt used, which may serve the next.
    hints: Vec<Term>,
}

/// What the validator found wrong with a graph: these axioms, or if there are none, the goal.
struct Rejection(Vec<AxiomId>);

fn triple(subject: &Term, predicate: &Term, object: &Term) -> Option<Triple> {
    let Term::NamedNode(predicate) = predicate else { return None };
    Some(Triple::new(NamedOrBlankNode::try_from(subject.clone()).ok()?, predicate.clone(), object.clone()))
}

impl<'a> Finder<'a> {
    pub fn new(logic: &'a mut Logic, theory: &'a Theory, goal: Formula) -> Self {
        Self { logic, theory, goal, hints: Vec::new() }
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
        let mut classes: indexmap::IndexSet<Const> =
            triples.iter().filter_map(|it| self.logic.find_constant(it.object.as_ref())).collect();
        let (mut links, mut next) = (Vec::new(), 0);
        while let Some(&class) = classes.get_index(next) {
            links
                .extend(self.theory.direct_superclasses(class).iter().map(|&superclass| (class, superclass)));
            classes.extend(self.theory.direct_superclasses(class));
            next += 1;
        }
        self.subclass_triples(links)
    }

    fn check(&self, triples: &[Triple], hierarchy: &[Triple], focus: &Term) -> Result<(), Rejection> {
        let graph = Index::from_triples(triples.iter().chain(hierarchy));
        let mut evaluator = Evaluator::new(self.logic, &graph);
        let mut violated = Vec::new();
        let mut run = || -> Result<bool, Failure> {
            if !evaluator.holds(self.goal, graph.id(focus.as_ref()))? {
                return Ok(false);
            }
            let (mut last_target, mut nodes) = (None, Vec::new());
            for (id, axiom) in self.theory.axioms() {
                if last_target.replace(axiom.target) != Some(axiom.target) {
                    nodes = evaluator.targeted(&[axiom.target])?;
                }
                for &node in &nodes {
                    violated.extend((!evaluator.holds(axiom.formula, node)?).then_some(id));
                }
            }
            Ok(violated.is_empty())
        };
        if run().unwrap_or(false) { Ok(()) } else { Err(Rejection(violated)) }
    }

    /// The graph as an example, without any triple that it can spare, if the validator accepts it.
    fn confirm(&self, mut triples: Vec<Triple>, focus: Term) -> Result<Example, Rejection> {
        let whole_hierarchy = self.subclass_triples(self.theory.hierarchy().iter().copied());
        self.check(&triples, &whole_hierarchy, &focus)?;
        let (found, hierarchy) = (triples.clone(), self.relevant_hierarchy(&triples));
        while triples.len() <= MAX_SHRUNK_TRIPLES {
            let before = triples.len();
            for at in (0..triples.len()).rev() {
                let spared = triples.remove(at);
                if self.check(&triples, &hierarchy, &focus).is_err() {
                    triples.insert(at, spared);
                }
            }
            if triples.len() == before {
                break;
            }
        }
        if !whole_hierarchy.is_empty() && self.check(&triples, &whole_hierarchy, &focus).is_err() {
            triples = found;
        }
        let mut subjects = indexmap::IndexSet::from([focus.clone()]);
        subjects.extend(triples.iter().map(|it| Term::from(it.subject.clone())));
        triples.sort_by_cached_key(|it| {
            (
                subjects.get_index_of(&Term::from(it.subject.clone())),
                it.predicate != rdf::TYPE,
                it.predicate.clone(),
            )
        });
        triples.extend(self.relevant_hierarchy(&triples));
        Ok(Example { triples, focus })
    }
}
