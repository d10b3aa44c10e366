//! Proofs that a node meets a shape in the output, by the form of the shape.

use lsh_rdf::Path;
use lsh_shacl::{Const, Form, Formula, PathId, Target};

use super::Slot;
use super::prover::Prover;
use super::scenario::{Node, Scenario, TemplatePosition};
use super::suppose::{Focus, SupposedTriple};
use crate::support::{Support, UNCONDITIONAL, all_of};
use crate::triple::Position;

/// How deep the definitions of recursive shapes are unfolded where coinduction fails.
const MAX_UNFOLDINGS: usize = 3;

impl Prover<'_> {
    /// Proves that `node` meets `shape` in the output, or that `scenario` cannot arise.
    pub(super) fn holds(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        if !self.spend() {
            return None;
        }
        let mut axioms = self.by_form(scenario, node, shape).or_else(|| self.rules_out(scenario))?;
        axioms.extend(&scenario.axioms);
        Some(axioms)
    }

    fn holds_of_each(&mut self, foci: Vec<Focus>, shape: Formula) -> Support {
        all_of(foci.iter().map(|focus| self.holds(&focus.scenario, focus.node, shape)))
    }

    fn by_form(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        if self.logic.is_about_term(shape) {
            return self.require_of_input(scenario, node, shape);
        }
        if let Some(axioms) = self.is_unchanged(shape) {
            return all_of([Some(axioms), self.require_of_input(scenario, node, shape)]);
        }
        let is_positive = !shape.is_negated();
        match self.logic.form(shape).clone() {
            Form::And(parts) if is_positive => {
                all_of(parts.iter().map(|&part| self.by_form(scenario, node, part)))
            }
            Form::And(parts) => self.disjunction(scenario, node, parts.iter().map(|&part| !part).collect()),
            Form::Class(_) | Form::AtLeast(..) if is_positive => self.exists(scenario, node, shape),
            _ if let Some(simpler) = self.unfolded(shape) => self.by_form(scenario, node, simpler),
            // From here on, `AtLeast` is negated.
            Form::AtLeast(1, path, unwanted) => self.every_value(scenario, node, path, !unwanted),
            Form::AtLeast(count, path, value) => self.at_most(scenario, node, count - 1, path, value),
            Form::Closed(allowed) if is_positive => self.closed(scenario, node, &allowed),
            Form::UniqueLang(path) if is_positive => self.unique_lang(scenario, node, path),
            Form::Pair(relation, path, other) if is_positive => {
                self.pair(scenario, node, relation, path, other)
            }
            Form::Recursive(_) => self.recursive(scenario, node, shape),
            _ => {
                self.leave_open(scenario, Vec::new());
                None
            }
        }
    }

    /// Proves one option on the supposition that the others fail, or else all of them together.
    fn disjunction(&mut self, scenario: &Scenario, node: Node, options: Vec<Formula>) -> Support {
        let mut support = None;
        for &option in &options {
            if self.logic.is_about_term(option) {
                continue;
            }
            let others = options.iter().filter(|&&other| other != option);
            let others_fail = self.logic.and(others.map(|&other| !other));
            let ways = self.suppose(scenario.clone(), node, others_fail);
            support = all_of(ways.iter().map(|way| self.holds(way, node, option)));
            if support.is_some() {
                break;
            }
        }
        let whole = self.logic.or(options);
        support.or_else(|| self.exists(scenario, node, whole))
    }

    /// Proves that every value of `path` at `node` meets `shape`.
    fn every_value(&mut self, scenario: &Scenario, node: Node, path: PathId, shape: Formula) -> Support {
        if let Some(step) = self.as_step(path) {
            let values = self.values(scenario, node, step);
            return self.holds_of_each(values, shape);
        }
        // A closure reaches the node itself, and otherwise only nodes at which one of its steps ends.
        let mut axioms = self.by_form(scenario, node, shape)?;
        let Path::ZeroOrMore(inner) = self.logic.path(path).clone() else { return None };
        let inner = self.logic.intern_path(*inner);
        let has_no_step = self.logic.every(inner, Formula::FALSE);
        let further = self.by_form(scenario, node, has_no_step).or_else(|| self.every_end(inner, shape));
        axioms.extend(further?);
        Some(axioms)
    }

    /// Proves that every node at which `path` can end meets `shape`, wherever the path starts.
    fn every_end(&mut self, path: PathId, shape: Formula) -> Support {
        let mut targets = Vec::new();
        if let Some(step) = self.as_step(path) {
            targets.push(step.ends());
        } else if self.logic.path(path).has_closure() {
            return None;
        } else {
            for predicate in self.logic.path(path).predicates() {
                targets.extend([Target::SubjectsOf(predicate), Target::ObjectsOf(predicate)]);
            }
        }
        let ends = targets.into_iter().flat_map(|target| self.targeted(target)).collect();
        self.holds_of_each(ends, shape)
    }

    /// Proves that every triple with `node` as its subject has one of the `allowed` predicates.
    fn closed(&mut self, scenario: &Scenario, node: Node, allowed: &[Const]) -> Support {
        let is_allowed = self.logic.one_of(allowed.iter().copied());
        let mut predicates = Vec::new();
        for (triple, slots) in self.query.triples.iter().enumerate() {
            if matches!(slots.predicate, Slot::Const(predicate) if allowed.contains(&predicate)) {
                continue;
            }
            let anchor = Some((Position::Subject, node));
            let supposed = SupposedTriple { triple, predicate: None, anchor, also_bound: None };
            for emission in self.suppose_triple(scenario, supposed) {
                predicates.push(emission.focus_on(Position::Predicate));
            }
        }
        self.holds_of_each(predicates, is_allowed)
    }

    /// Proves a recursive shape by coinduction if it can, and otherwise by unfolding its definition.
    fn recursive(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        let definition = self.logic.definition_of(shape)?;
        if !definition.is_stratified {
            return None;
        }
        let body = definition.body;
        if !shape.is_negated()
            && let Some(axioms) = self.by_coinduction(scenario, node, shape, body)
        {
            return Some(axioms);
        }
        if self.unfoldings >= MAX_UNFOLDINGS {
            return None;
        }
        self.unfoldings += 1;
        let support = self.holds(scenario, node, body.signed(!shape.is_negated()));
        self.unfoldings -= 1;
        support
    }

    /// Proves `shape` of all the nodes at a position of the template where `node` stands. A recursive shape
    /// is a greatest fixpoint, so it may be assumed of those nodes while its `body` is proved of them.
    fn by_coinduction(&mut self, scenario: &Scenario, node: Node, shape: Formula, body: Formula) -> Support {
        let own_origins = scenario.origins.iter().filter(|(emitted, _)| scenario.are_merged(*emitted, node));
        let origins: Vec<TemplatePosition> = own_origins.map(|(_, origin)| *origin).collect();
        if origins.iter().any(|&origin| self.hypotheses.contains(&(origin, shape))) {
            return UNCONDITIONAL;
        }
        for origin in origins {
            let emissions = self.emissions(&Scenario::default(), origin.triple, None);
            let nodes = emissions.into_iter().map(|emission| emission.focus_on(origin.position)).collect();
            self.hypotheses.push((origin, shape));
            let support = self.holds_of_each(nodes, body);
            self.hypotheses.pop();
            if support.is_some() {
                return support;
            }
        }
        None
    }
}
