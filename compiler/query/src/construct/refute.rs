//! Inputs whose output breaks a claim. The prover's doubts suggest them, and each is confirmed by
//! validating it, running the query and validating the result.

use lsh_diagnostic::Verdict;
use lsh_diagnostic::with_deep_stack;
use lsh_rdf::sparql::Mint;
use lsh_rdf::vocab::{rdfs, xsd};
use lsh_rdf::{Graph, Index, Overlay, TripleSet, owned_triples};
use lsh_reason::{Example, Reasoner};
use lsh_shacl::logic::Base;
use lsh_shacl::validate::{Evaluator, satisfies};
use lsh_shacl::{AxiomId, Formula, Target};
use oxrdf::{BlankNode, Literal, NamedNode, Term, Triple};

use super::prove::Prover;
use super::scenario::{Node, Scenario};
use crate::facts::Fact;

/// Whether every output meets a constraint. A yes has the guarantees of the input that it rests on.
pub type OutputVerdict = Verdict<Vec<AxiomId>, Box<Breach>>;

#[derive(Clone, Debug)]
pub struct Breach {
    /// A conforming input. Its focus is the node that fails in the output.
    pub input: Example,
    pub output: Vec<Triple>,
}

impl Prover<'_> {
    /// Whether every node of `target` meets `shape` in every output.
    pub fn decide(&mut self, target: Target, shape: Formula) -> OutputVerdict {
        if let Some(axioms) = self.prove(target, shape) {
            return Verdict::Yes(axioms);
        }
        self.doubts = Some(vec![]);
        self.attempt(target, shape, true);
        let mut doubts = self.doubts.take().unwrap_or_default();
        doubts.extend(self.targeted(target).into_iter().map(|(scenario, _)| (scenario, vec![])));
        let mut tried = Vec::new();
        let tries =
            [false, true].into_iter().flat_map(|names_nodes| doubts.iter().map(move |it| (it, names_nodes)));
        let breach = with_deep_stack(|| {
            tries.into_iter().find_map(|((scenario, failing), names_nodes)| {
                let goals = self.goals(scenario.clone(), failing, names_nodes);
                (!tried.contains(&goals)).then(|| tried.push(goals.clone()))?;
                let input = self.input_for(&goals)?;
                [input.clone(), self.varied(input)].into_iter().find_map(|it| self.shrunk(it, target, shape))
            })
        });
        breach.map_or(Verdict::Unknown(()), |it| Verdict::No(it.into()))
    }

    /// A shape for each part of `scenario`. A shape cannot close a cycle, except through a named node.
    fn goals(
        &mut self,
        mut scenario: Scenario,
        failing: &[(Node, Formula)],
        names_nodes: bool,
    ) -> Vec<Formula> {
        for &(node, shape) in failing {
            scenario.facts.push(Fact::Is(scenario.find(node), shape));
        }
        for at in 0..scenario.facts.len() {
            if let Fact::Triple([from, predicate, to]) = scenario.facts[at]
                && scenario.constant(predicate).is_none()
            {
                let other = self.logic.constant(&example_iri("other"));
                scenario.facts.push(Fact::Edge(from, self.logic.step(other), to));
            }
        }
        let is_matched = |node, scenario: &Scenario| {
            scenario.minter(node).is_none()
                && !scenario
                    .facts
                    .iter()
                    .any(|it| matches!(it, Fact::Computed(it) if it.result == Some(node)))
        };
        for node in scenario.nodes().filter(|_| names_nodes).collect::<Vec<_>>() {
            let (name, literal) =
                (self.logic.is(&example_iri(&format!("n{}", node.0 + 1))), self.logic.base(Base::Literal));
            if is_matched(node, &scenario)
                && self.entails(&scenario, node, !name).is_none()
                && self.entails(&scenario, node, literal).is_none()
            {
                scenario.facts.push(Fact::Is(node, name));
            }
        }
        let parts = scenario.parts().into_iter().filter(|part| is_matched(part[0], &scenario));
        let mut goals: Vec<Formula> = parts.map(|part| scenario.describe(part[0], self.logic)).collect();
        goals.retain(|&goal| !self.logic.is_about_term(goal));
        goals
    }

    /// Examples of `goals`, side by side.
    fn input_for(&mut self, goals: &[Formula]) -> Option<Vec<Triple>> {
        let mut input: Vec<Triple> = Vec::new();
        for (at, &goal) in (if goals.is_empty() { &[Formula::TRUE] } else { goals }).iter().enumerate() {
            let Verdict::No(example) = Reasoner::new(self.logic, self.theory).contains(goal, Formula::FALSE)
            else {
                return None;
            };
            let apart = |term: Term| match &term {
                _ if at == 0 || self.logic.find_constant(term.as_ref()).is_some() => term,
                Term::NamedNode(iri) => {
                    NamedNode::new_unchecked(format!("{}_{}", iri.as_str(), at + 1)).into()
                }
                Term::BlankNode(node) => {
                    BlankNode::new_unchecked(format!("{}_{}", node.as_str(), at + 1)).into()
                }
                Term::Literal(_) => term,
            };
            for Triple { subject, predicate, object } in example.triples {
                let triple = Triple::new(
                    oxrdf::NamedOrBlankNode::try_from(apart(subject.into())).ok()?,
                    predicate,
                    apart(object),
                );
                input.extend((!input.contains(&triple)).then_some(triple));
            }
        }
        Some(input)
    }

    /// `input` with no made-up string or integer used twice, so that values which may differ do.
    fn varied(&self, mut input: Vec<Triple>) -> Vec<Triple> {
        for at in 1..input.len() {
            let object = &input[at].object;
            if let Term::Literal(literal) = object
                && input[..at].iter().any(|it| it.object == *object)
                && self.logic.find_constant(object.as_ref()).is_none()
                && [xsd::STRING, xsd::INTEGER].contains(&literal.datatype())
            {
                input[at].object =
                    Literal::new_typed_literal(format!("{}{at}", literal.value()), literal.datatype()).into();
            }
        }
        input
    }

    /// The breach that `input` is, without any triple that it can spare.
    fn shrunk(&self, mut input: Vec<Triple>, target: Target, shape: Formula) -> Option<Breach> {
        let mut breach = self.breach(&input, target, shape)?;
        for at in (0..input.len()).rev() {
            let spared = input.remove(at);
            match self.breach(&input, target, shape).filter(|_| spared.predicate != rdfs::SUB_CLASS_OF) {
                Some(smaller) => breach = smaller,
                None => input.insert(at, spared),
            }
        }
        Some(breach)
    }

    fn breach(&self, input: &[Triple], target: Target, shape: Formula) -> Option<Breach> {
        // The value of a parameter is not ours to choose.
        self.query.parameters.is_empty().then_some(())?;
        let graph = Index::from_triples(input.iter().chain(&self.theory.hierarchy_triples(self.logic)));
        satisfies(self.theory, self.logic, &graph).then_some(())?;
        let made = TripleSet::from(self.query.template.construct(&graph, &[], None, &Mint::default()).ok()?);
        let output = Overlay::alone(&graph, &made);
        let mut evaluator = Evaluator::new(self.logic, &output);
        let targeted = evaluator.targeted(&[target]).ok()?;
        let focus = targeted.into_iter().find(|&node| matches!(evaluator.holds(shape, node), Ok(false)))?;
        Some(Breach {
            input: Example { triples: input.to_vec(), focus: graph.term(focus).into_owned() },
            output: owned_triples(&graph, made.matching([None; 3])),
        })
    }
}

fn example_iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/{name}"))
}
