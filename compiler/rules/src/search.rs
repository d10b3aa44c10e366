//! Instances on which a rule fires, or whose closure breaks an existential constraint.
//!
//! The search works backwards from the triple in question to triples of the instance, and then adds those
//! that the constraints demand. A state is the most general graph of its kind, and rules only add, so if a
//! state already has what the constraint asks for, all graphs of its kind do. When every branch ends so, the
//! constraint is kept. An instance counts only once the real rules have been run on it.

use indexmap::IndexMap;
use lsh_diagnostic::Verdict;
use lsh_rdf::vocab::rdfs;
use lsh_rdf::{Graph, Index, Overlay, TermId};
use lsh_shacl::Logic;
use lsh_shacl::validate::Evaluator;
use oxrdf::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple};

use crate::apply::{apply_within, fires};
use crate::schema::{ANY_TRIPLE, Argument, Atom, Existential, Origin, Place, Schema, is_within};
use crate::unify::{Sort, Substitution, Values, matches};
use crate::{Clause, Consequence, Rule};

/// How many rules, or constraints, may follow one another.
const DEPTHS: [usize; 7] = [1, 2, 3, 5, 8, 16, 64];
const STEPS: usize = 20_000;
/// What running one rule on a possible example counts as, and how often it may make up terms there.
const RULE_STEPS: usize = 40;
const INVENTING_ROUNDS: usize = 6;

/// Whether something can happen. A yes has an instance of the schema on which it does.
pub type Possibility = Verdict<Vec<Triple>, ()>;

#[derive(Clone, Default)]
struct State {
    variables: Substitution,
    /// Triples that are yet to be explained, each with those that it serves to derive.
    goals: Vec<(Atom, Vec<Atom>)>,
    /// The triples of the instance, each with the number of constraints that led to it.
    instance: Vec<(Atom, usize)>,
    /// Every triple that the derivation uses.
    used: Vec<Atom>,
}

#[derive(Clone, Copy)]
enum Question<'a> {
    Fires(&'a Rule),
    /// Whether the triple, which matches the constraint's body, can lack its head.
    Breaks(&'a Existential, Atom),
    /// Whether the constraint can be broken at an instance of a subclass.
    BreaksBelow(&'a Existential),
}

pub struct Searcher<'a> {
    schema: &'a Schema,
    rules: &'a [Rule],
    consequence: &'a Consequence,
    logic: &'a Logic,
    clauses: Vec<&'a Clause>,
    /// Constraints that every closure is known to meet.
    kept: Vec<&'a Existential>,
    depth: usize,
    steps_left: usize,
    /// Whether some branch was given up.
    is_cut: bool,
}

impl<'a> Searcher<'a> {
    pub fn new(
        schema: &'a Schema,
        rules: &'a [Rule],
        consequence: &'a Consequence,
        logic: &'a Logic,
    ) -> Self {
        let active = rules.iter().zip(&consequence.may_fire).filter(|(_, may_fire)| **may_fire);
        let clauses = active.flat_map(|(rule, _)| &rule.clauses).collect();
        Self {
            schema,
            rules,
            consequence,
            logic,
            clauses,
            kept: vec![],
            depth: 0,
            steps_left: 0,
            is_cut: false,
        }
    }

    /// Whether the rule at `index` derives anything from the closure of some instance.
    pub fn firing(&mut self, index: usize) -> Possibility {
        let rule = &self.rules[index];
        let start = |(clause, head): (&Clause, &Atom)| {
            let mut state = State::default();
            let own = state.variables.fresh(clause.variables);
            state.variables.make_triple(&own(*head), self.logic)?;
            self.with_goals(state, clause.body.iter().map(|&it| own(it)), &[])
        };
        let heads = rule.clauses.iter().flat_map(|clause| clause.head.iter().map(move |head| (clause, head)));
        let starts: Vec<State> =
            heads.filter(|_| self.consequence.may_fire[index]).filter_map(start).collect();
        self.deepen(Question::Fires(rule), |searcher, question| {
            starts.iter().find_map(|it| searcher.explore(it, question))
        })
    }

    /// For each existential constraint, whether the closure of some instance breaks it.
    pub fn breaches(&mut self) -> Vec<Possibility> {
        let mut findings = vec![Verdict::Unknown(()); self.schema.existentials.len()];
        // One constraint's being kept may be why another is.
        let mut kept_before = usize::MAX;
        while std::mem::replace(&mut kept_before, self.kept.len()) != self.kept.len() {
            for (constraint, possibility) in self
                .schema
                .existentials
                .iter()
                .zip(&mut findings)
                .filter(|(_, it)| **it == Verdict::Unknown(()))
            {
                let mut state = State::default();
                let triple = state.variables.fresh(Existential::VARIABLES)(constraint.body);
                *possibility = self.deepen(Question::Breaks(constraint, triple), |searcher, question| {
                    searcher
                        .derivations(&state, &triple, &[])
                        .iter()
                        .find_map(|it| searcher.explore(it, question))
                });
                self.kept.extend((*possibility == Verdict::No(())).then_some(constraint));
            }
        }
        for (constraint, possibility) in self.schema.existentials.iter().zip(&mut findings) {
            if !matches!(possibility, Verdict::Yes(_)) {
                match self.breach_through_subclass(constraint) {
                    Verdict::No(()) => {}
                    other => *possibility = other,
                }
            }
        }
        findings
    }

    /// A class is one triple only until the rules derive a subclass of it. This is `Never` if they cannot.
    fn breach_through_subclass(&mut self, constraint: &'a Existential) -> Possibility {
        let class = constraint.origin.and_then(|origin| origin.body_class);
        let subclass_of = self.logic.find_constant(rdfs::SUB_CLASS_OF.into());
        let (Some(class), Some(subclass_of)) = (class, subclass_of) else { return Verdict::No(()) };
        let [node, rdf_type, _] = constraint.body;
        let own_type = Argument::Variable(Existential::VARIABLES);
        let other_type = Argument::Variable(Existential::VARIABLES + 1);
        let mut possibility = Verdict::No(());
        // Examples are likeliest with a direct subclass. A longer chain of subclasses still has a last link.
        for subclass in [own_type, other_type] {
            let mut state = State::default();
            let own = state.variables.fresh(Existential::VARIABLES + 2);
            let goals =
                [[node, rdf_type, own_type], [subclass, Argument::Term(subclass_of), Argument::Term(class)]];
            let Some(start) = self.with_goals(state, goals.into_iter().map(own), &[]) else { continue };
            match self.deepen(Question::BreaksBelow(constraint), |searcher, question| {
                searcher.explore(&start, question)
            }) {
                Verdict::No(()) => {}
                Verdict::Unknown(()) => possibility = Verdict::Unknown(()),
                example => return example,
            }
        }
        possibility
    }

    fn deepen(
        &mut self,
        question: Question<'a>,
        search: impl Fn(&mut Self, Question<'a>) -> Option<Vec<Triple>>,
    ) -> Possibility {
        self.steps_left = STEPS;
        for depth in DEPTHS {
            (self.depth, self.is_cut) = (depth, false);
            match search(self, question) {
                Some(instance) => return Verdict::Yes(instance),
                None if !self.is_cut => return Verdict::No(()),
                None => {}
            }
        }
        Verdict::Unknown(())
    }

    /// `None` if a goal is a triple that no closure has, or one that it is to derive.
    fn with_goals(
        &self,
        mut state: State,
        goals: impl Iterator<Item = Atom>,
        ancestors: &[Atom],
    ) -> Option<State> {
        for goal in goals {
            state.variables.make_triple(&goal, self.logic)?;
            let closure = &self.consequence.schema;
            let is_possible = closure.may_be_unlimited(state.variables.resolve(goal[1]))
                || closure
                    .patterns
                    .iter()
                    .any(|it| state.variables.clone().fit(&goal, it, self.logic).is_some());
            if !is_possible {
                return None;
            }
            state.goals.push((goal, ancestors.into()));
            state.used.push(goal);
        }
        let is_circular = |(goal, ancestors): &(Atom, Vec<Atom>)| {
            ancestors.iter().any(|it| state.variables.resolved(it) == state.variables.resolved(goal))
        };
        (!state.goals.iter().any(is_circular)).then_some(state)
    }

    /// The ways for a rule to derive `goal`.
    fn derivations(&self, state: &State, goal: &Atom, ancestors: &[Atom]) -> Vec<State> {
        let ancestors = [ancestors, &[*goal]].concat();
        let derive = |clause: &Clause, head: &Atom| {
            let differs = |at: usize| matches!((head[at], state.variables.resolve(goal[at])), (Argument::Term(a), Argument::Term(b)) if a != b);
            let mut state = Some(state).filter(|_| !(0..3).any(differs))?.clone();
            let own = state.variables.fresh(clause.variables);
            state.variables.unify(goal, &own(*head), self.logic)?;
            state.variables.make_triple(goal, self.logic)?;
            self.with_goals(state, clause.body.iter().map(|&it| own(it)), &ancestors)
        };
        self.clauses
            .iter()
            .flat_map(|clause| clause.head.iter().filter_map(|head| derive(clause, head)))
            .collect()
    }

    /// The ways for the instance itself to have `triple`.
    fn instances(&self, state: &State, triple: &Atom, generation: usize) -> Vec<State> {
        let fit = |pattern| {
            let mut variables = state.variables.clone();
            variables.fit(triple, pattern, self.logic)?;
            let instance = [&state.instance[..], &[(*triple, generation)]].concat();
            Some(State { variables, instance, goals: state.goals.clone(), used: state.used.clone() })
        };
        let unlimited =
            self.schema.may_be_unlimited(state.variables.resolve(triple[1])).then_some(&ANY_TRIPLE);
        unlimited.into_iter().chain(&self.schema.patterns).filter_map(fit).collect()
    }

    fn explore(&mut self, state: &State, question: Question<'_>) -> Option<Vec<Triple>> {
        self.is_cut |= self.steps_left == 0;
        self.steps_left = self.steps_left.checked_sub(1)?;
        if matches!(question, Question::Breaks(constraint, triple) if self.is_safe(state, constraint, &triple))
        {
            return None;
        }
        let mut state = state.clone();
        let next = if let Some((goal, ancestors)) = state.goals.pop() {
            let mut derivations = self.derivations(&state, &goal, &ancestors);
            if ancestors.len() >= self.depth {
                self.is_cut |= !std::mem::take(&mut derivations).is_empty();
            }
            [self.instances(&state, &goal, 0), derivations].concat()
        } else if let Some((demanded, generation)) = self.unmet(&mut state) {
            let mut added = self.instances(&state, &demanded, generation);
            if generation > self.depth {
                self.is_cut |= !std::mem::take(&mut added).is_empty();
            }
            // A demand that never ends is met by a triple that is there already. That only helps to find examples.
            let reused =
                state.instance.iter().filter(|_| generation > self.depth).filter_map(|(known, _)| {
                    let mut state = state.clone();
                    state.variables.unify(&demanded, known, self.logic).map(|()| state)
                });
            added.extend(reused);
            added
        } else {
            let confirmed = [false, true].into_iter().find_map(|it| self.confirmed(&state, question, it));
            self.is_cut |= confirmed.is_none();
            self.steps_left = self.steps_left.saturating_sub(RULE_STEPS * self.rules.len());
            return confirmed;
        };
        next.iter().find_map(|state| self.explore(state, question))
    }

    /// A triple that a constraint demands of the instance, and how many constraints have led to it.
    fn unmet(&self, state: &mut State) -> Option<(Atom, usize)> {
        let facts: Vec<Atom> = state.instance.iter().map(|(it, _)| state.variables.resolved(it)).collect();
        let mut pairs =
            (0..facts.len()).flat_map(|at| self.schema.existentials.iter().map(move |it| (at, it)));
        pairs.find_map(|(at, constraint)| {
            let values = trigger(constraint, &facts[at])
                .filter(|it| matches(&[constraint.head], &facts, it.clone()).is_empty())?;
            Some((demand(constraint, &values, &mut state.variables), state.instance[at].1 + 1))
        })
    }

    /// Whether, in every graph of this kind, `triple` comes with what `constraint` asks for.
    fn is_safe(&self, state: &State, constraint: &Existential, triple: &Atom) -> bool {
        let mut variables = state.variables.clone();
        let triple = variables.resolved(triple);
        let mut facts: Vec<Atom> = state
            .used
            .iter()
            .chain(state.instance.iter().map(|(it, _)| it))
            .map(|it| variables.resolved(it))
            .collect();
        // Of the triples that break the constraint, take one with the shortest derivation: its premises do not.
        let premises = facts.clone().into_iter().map(|fact| (fact, constraint));
        facts.push(triple);
        let kept = facts.clone().into_iter().flat_map(|fact| self.kept.iter().map(move |&it| (fact, it)));
        for (fact, known) in premises.chain(kept) {
            if let Some(values) = trigger(known, &fact) {
                let demanded = demand(known, &values, &mut variables);
                if variables.make_triple(&demanded, self.logic).is_none() {
                    return true;
                }
                facts.push(demanded);
            }
        }
        variables.close(&mut facts, &self.clauses, self.logic);
        trigger(constraint, &triple)
            .is_some_and(|values| !matches(&[constraint.head], &facts, values).is_empty())
    }

    /// A predicate that was taken to be unlimited may since have turned out to be a limited one.
    fn is_allowed(&self, triple: &Atom, variables: &Substitution) -> bool {
        let triple = variables.resolved(triple);
        let places = triple.map(|argument| match argument {
            Argument::Term(term) => Place::Term(term),
            Argument::Variable(_) if variables.sort(argument, self.logic) == Sort::Term => Place::Any,
            Argument::Variable(_) => Place::Iri,
        });
        self.schema.may_be_unlimited(triple[1])
            || self.schema.patterns.iter().any(|&pattern| is_within(places, pattern, self.logic))
    }

    /// The instance with a new term for each variable, if the real rules then do what is asked.
    fn confirmed(&self, state: &State, question: Question<'_>, prefers_blank: bool) -> Option<Vec<Triple>> {
        if !state.instance.iter().all(|(triple, _)| self.is_allowed(triple, &state.variables)) {
            return None;
        }
        let mut made: IndexMap<usize, Term> = IndexMap::new();
        let mut number = 0;
        let mut term = |argument| match state.variables.resolve(argument) {
            Argument::Term(constant) => self.logic.term(constant).into_owned(),
            Argument::Variable(at) => made
                .entry(at)
                .or_insert_with(|| {
                    loop {
                        number += 1;
                        let term: Term = match state.variables.sort(argument, self.logic) {
                            Sort::Term => Literal::from(format!("v{number}")).into(),
                            Sort::Resource if prefers_blank => {
                                BlankNode::new_unchecked(format!("node{number}")).into()
                            }
                            _ => NamedNode::new_unchecked(format!("http://example.org/node{number}")).into(),
                        };
                        if self.logic.find_constant(term.as_ref()).is_none() {
                            break term;
                        }
                    }
                })
                .clone(),
        };
        let mut instance = Vec::new();
        for (atom, _) in state.instance.iter().rev() {
            let [subject, Term::NamedNode(predicate), object] = atom.map(&mut term) else { return None };
            let triple = Triple::new(NamedOrBlankNode::try_from(subject).ok()?, predicate, object);
            instance.extend((!instance.contains(&triple)).then_some(triple));
        }
        let graph = Index::from_triples(&instance);
        let derived = apply_within(self.rules, &graph, self.logic, INVENTING_ROUNDS).ok()?;
        let closure = Overlay::on(&graph, &derived);
        let happens = match question {
            Question::Fires(rule) => fires(rule, &closure, self.logic),
            Question::Breaks(constraint, _) | Question::BreaksBelow(constraint) => {
                is_broken(constraint, &closure, self.logic)
            }
        };
        happens.then_some(instance)
    }
}

fn trigger(constraint: &Existential, fact: &Atom) -> Option<Values> {
    matches(&[constraint.body], &[*fact], vec![None; Existential::VARIABLES]).pop()
}

/// The head of `constraint`, with new variables where `values` has none.
fn demand(constraint: &Existential, values: &Values, variables: &mut Substitution) -> Atom {
    let fresh = variables.fresh(Existential::VARIABLES)(constraint.head);
    [0, 1, 2].map(|at| {
        if let Argument::Variable(it) = constraint.head[at] {
            values[it].unwrap_or(fresh[at])
        } else {
            fresh[at]
        }
    })
}

fn is_broken(constraint: &Existential, graph: &dyn Graph, logic: &Logic) -> bool {
    if let Some(Origin { target, formula, .. }) = constraint.origin {
        let mut evaluator = Evaluator::new(logic, graph);
        let nodes = evaluator.targeted(&[target]).unwrap_or_default();
        return nodes.into_iter().any(|node| matches!(evaluator.holds(formula, node), Ok(false)));
    }
    let solutions = |atom: Atom, values: [Option<TermId>; Existential::VARIABLES]| {
        let pattern = atom.map(|argument| match argument {
            Argument::Term(constant) => Some(graph.id(logic.term(constant))),
            Argument::Variable(at) => values[at],
        });
        graph.quads(pattern, lsh_rdf::ActiveGraph::Union).flatten().filter_map(move |(triple, _)| {
            let mut values = values;
            let agrees = |(argument, id)| !matches!(argument, Argument::Variable(at) if *values[at].get_or_insert(id) != id);
            atom.into_iter().zip(triple).all(agrees).then_some(values)
        })
    };
    solutions(constraint.body, [None; Existential::VARIABLES])
        .any(|values| solutions(constraint.head, values).next().is_none())
}
