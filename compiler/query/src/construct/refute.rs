//! Inputs whose output breaks a claim.
//!
//! The goals that the prover left open suggest such inputs, and the reasoner builds them. None of that is
//! trusted: each input is confirmed by validating it, running the query and validating the result.

use lsh_diagnostic::{Verdict, with_deep_stack};
use lsh_rdf::sparql::Mint;
use lsh_rdf::vocab::{rdfs, xsd};
use lsh_rdf::{Graph, Index, Overlay, TripleSet, owned_triples};
use lsh_reason::{Example, Reasoner};
use lsh_shacl::logic::Base;
use lsh_shacl::validate::{Evaluator, satisfies};
use lsh_shacl::{AxiomId, Formula, Target};
use oxrdf::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple};

use super::cases::AssuredChoices;
use super::prover::{OpenGoal, Prover};
use super::scenario::{Node, Scenario};
use crate::facts::Fact;

/// Whether every output meets a constraint. A yes has the axioms about the input that it relies on.
pub type OutputVerdict = Verdict<Vec<AxiomId>, Box<OutputCounterexample>>;

#[derive(Clone, Debug)]
pub struct OutputCounterexample {
    /// A conforming input. Its focus is the node that fails in the output.
    pub input: Example,
    pub output: Vec<Triple>,
}

/// How the nodes of a scenario are described to the reasoner.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Naming {
    Anonymous,
    /// Each node that can be an IRI gets one of its own. A shape can close a cycle only through a named node.
    Named,
}

impl Prover<'_> {
    /// Whether every node of `target` meets `shape` in every output.
    pub fn decide(&mut self, target: Target, shape: Formula) -> OutputVerdict {
        if let Some(axioms) = self.prove(target, shape) {
            return Verdict::Yes(axioms);
        }
        self.open_goals = Some(Vec::new());
        self.attempt(target, shape, AssuredChoices::RelyOnShapes);
        let mut open_goals = self.open_goals.take().expect("an attempt does not stop the recording");
        for focus in self.targeted(target) {
            open_goals.push(OpenGoal { scenario: focus.scenario, failing: Vec::new() });
        }
        match with_deep_stack(|| self.refute(&open_goals, target, shape)) {
            Some(counterexample) => Verdict::No(counterexample.into()),
            None => Verdict::Unknown(()),
        }
    }

    fn refute(
        &mut self,
        open_goals: &[OpenGoal],
        target: Target,
        shape: Formula,
    ) -> Option<OutputCounterexample> {
        let mut tried = Vec::new();
        for naming in [Naming::Anonymous, Naming::Named] {
            for open_goal in open_goals {
                let shapes = self.shapes_of_input(open_goal, naming);
                if tried.contains(&shapes) {
                    continue;
                }
                let input = self.input_with(&shapes);
                tried.push(shapes);
                let Some(input) = input else { continue };
                let varied = self.with_distinct_literals(input.clone());
                let found = self.shrunk(input, target, shape).or_else(|| self.shrunk(varied, target, shape));
                if found.is_some() {
                    return found;
                }
            }
        }
        None
    }

    /// A shape for each component of the input in which `open_goal` fails.
    fn shapes_of_input(&mut self, open_goal: &OpenGoal, naming: Naming) -> Vec<Formula> {
        let mut scenario = open_goal.scenario.clone();
        for goal in &open_goal.failing {
            scenario.facts.push(Fact::Is(scenario.find(goal.node), goal.shape));
        }
        // A triple whose predicate is unknown gets one that no shape mentions.
        for index in 0..scenario.facts.len() {
            if let Fact::Triple(triple) = scenario.facts[index]
                && scenario.constant(triple.predicate).is_none()
            {
                let other = self.logic.constant(&example_iri("other"));
                scenario.facts.push(Fact::Edge(triple.subject, self.logic.step(other), triple.object));
            }
        }
        if naming == Naming::Named {
            self.name_nodes(&mut scenario);
        }
        let roots = scenario.component_roots().into_iter().filter(|&root| is_from_input(&scenario, root));
        let mut shapes: Vec<Formula> = roots.map(|root| scenario.describe(root, self.logic)).collect();
        shapes.retain(|&shape| !self.logic.is_about_term(shape));
        shapes
    }

    fn name_nodes(&mut self, scenario: &mut Scenario) {
        let nodes: Vec<Node> = scenario.nodes().collect();
        for node in nodes {
            let has_name = self.logic.is(&example_iri(&format!("n{}", node.0 + 1)));
            let is_literal = self.logic.base(Base::Literal);
            if is_from_input(scenario, node)
                && self.entails(scenario, node, !has_name).is_none()
                && self.entails(scenario, node, is_literal).is_none()
            {
                scenario.facts.push(Fact::Is(node, has_name));
            }
        }
    }

    /// An input that has an example of each of `shapes`, side by side.
    fn input_with(&mut self, shapes: &[Formula]) -> Option<Vec<Triple>> {
        let shapes = if shapes.is_empty() { &[Formula::TRUE] } else { shapes };
        let mut input = Vec::new();
        for (index, &shape) in shapes.iter().enumerate() {
            let verdict = Reasoner::new(self.logic, self.theory).contains(shape, Formula::FALSE);
            let Verdict::No(example) = verdict else { return None };
            for Triple { subject, predicate, object } in example.triples {
                let subject = NamedOrBlankNode::try_from(self.renamed_apart(subject.into(), index))
                    .expect("renaming keeps the kind of a term");
                let triple = Triple::new(subject, predicate, self.renamed_apart(object, index));
                if !input.contains(&triple) {
                    input.push(triple);
                }
            }
        }
        Some(input)
    }

    /// A term of the example number `index`, renamed so that examples share no made-up node.
    fn renamed_apart(&self, term: Term, index: usize) -> Term {
        if index == 0 || self.logic.find_constant(term.as_ref()).is_some() {
            return term;
        }
        match &term {
            Term::NamedNode(iri) => {
                NamedNode::new_unchecked(format!("{}_{}", iri.as_str(), index + 1)).into()
            }
            Term::BlankNode(node) => {
                BlankNode::new_unchecked(format!("{}_{}", node.as_str(), index + 1)).into()
            }
            _ => term,
        }
    }

    /// `input` with no made-up string or integer used twice, so that values which may differ do.
    fn with_distinct_literals(&self, mut input: Vec<Triple>) -> Vec<Triple> {
        for index in 1..input.len() {
            let object = &input[index].object;
            if let Term::Literal(literal) = object
                && input[..index].iter().any(|earlier| earlier.object == *object)
                && self.logic.find_constant(object.as_ref()).is_none()
                && [xsd::STRING, xsd::INTEGER].contains(&literal.datatype())
            {
                let distinct = format!("{}{index}", literal.value());
                input[index].object = Literal::new_typed_literal(distinct, literal.datatype()).into();
            }
        }
        input
    }

    /// If `input` is a counterexample: that counterexample, without any triple that it can spare.
    fn shrunk(&self, mut input: Vec<Triple>, target: Target, shape: Formula) -> Option<OutputCounterexample> {
        let mut counterexample = self.confirm(&input, target, shape)?;
        for index in (0..input.len()).rev() {
            // The hierarchy is added when an input is confirmed, so its triples would always seem needless.
            if input[index].predicate == rdfs::SUB_CLASS_OF {
                continue;
            }
            let removed = input.remove(index);
            match self.confirm(&input, target, shape) {
                Some(smaller) => counterexample = smaller,
                None => input.insert(index, removed),
            }
        }
        Some(counterexample)
    }

    /// Checks that `input` conforms, and that some node of `target` fails `shape` in its output.
    fn confirm(&self, input: &[Triple], target: Target, shape: Formula) -> Option<OutputCounterexample> {
        // The caller of the query chooses the values of its parameters, so no input alone is a counterexample.
        if self.query.takes_arguments {
            return None;
        }
        let graph = Index::from_triples(input.iter().chain(&self.theory.hierarchy_triples(self.logic)));
        if !satisfies(self.theory, self.logic, &graph) {
            return None;
        }
        let constructed =
            TripleSet::from(self.query.runnable.construct(&graph, &[], None, &Mint::default()).ok()?);
        let output = Overlay::alone(&graph, &constructed);
        let mut evaluator = Evaluator::new(self.logic, &output);
        let targeted = evaluator.targeted(&[target]).ok()?;
        let focus = targeted.into_iter().find(|&node| matches!(evaluator.holds(shape, node), Ok(false)))?;
        Some(OutputCounterexample {
            input: Example { triples: input.to_vec(), focus: graph.term(focus).into_owned() },
            output: owned_triples(&graph, constructed.matching([None; 3])),
        })
    }
}

/// Whether `node` is a term of the input, and not one that the query creates or computes.
fn is_from_input(scenario: &Scenario, node: Node) -> bool {
    let computes_node =
        |fact: &Fact| matches!(fact, Fact::Computed(computed) if computed.result == Some(node));
    scenario.creator(node).is_none() && !scenario.facts.iter().any(computes_node)
}

fn example_iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/{name}"))
}
