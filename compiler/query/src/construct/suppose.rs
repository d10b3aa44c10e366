//! From a supposition about the output to the scenarios of the input in which it can be true.
//!
//! Each function here returns scenarios that *cover* the supposition: whenever it is true, one of them is. So
//! a claim that holds in each of them follows from the supposition.

use lsh_rdf::Path;
use lsh_rdf::vocab::rdfs;
use lsh_shacl::logic::Base;
use lsh_shacl::{AxiomId, Const, Form, Formula, PathId, Target};

use super::cases::Case;
use super::prover::{Prover, Step};
use super::scenario::{Contradiction, Node, Scenario, Solution, TemplatePosition};
use super::{Slot, vars_of};
use crate::facts::{Fact, Var};
use crate::support::all_of;
use crate::triple::{Position, TripleOf};

/// A scenario, and the node in it that a claim is about.
pub(super) struct Focus {
    pub scenario: Scenario,
    pub node: Node,
}

/// A scenario in which a triple of the template is put into the output, and the nodes of that triple.
pub(super) struct Emission {
    pub scenario: Scenario,
    pub nodes: TripleOf<Node>,
}

impl Emission {
    pub fn focus_on(self, position: Position) -> Focus {
        Focus { scenario: self.scenario, node: self.nodes[position] }
    }
}

/// A triple that is supposed to be in the output.
#[derive(Clone, Copy)]
pub(super) struct SupposedTriple {
    /// The triple of the template that it comes from.
    pub triple: usize,
    pub predicate: Option<Const>,
    /// A node of the scenario that stands in the triple, with its position.
    pub anchor: Option<(Position, Node)>,
    /// A variable that the solution binds, besides those of the triple.
    pub also_bound: Option<Var>,
}

impl SupposedTriple {
    /// A triple by which `node` has a value of `step`.
    pub fn from_node(triple: usize, node: Node, step: Step) -> Self {
        Self { triple, predicate: Some(step.predicate), anchor: Some((step.start, node)), also_bound: None }
    }
}

impl Prover<'_> {
    /// The ways for a node to be targeted in the output.
    pub(super) fn targeted(&mut self, target: Target) -> Vec<Focus> {
        let (predicate, position) = match target {
            Target::Node(constant) => {
                let mut scenario = Scenario::default();
                let node = scenario.shared(Slot::Const(constant), self.logic);
                return vec![Focus { scenario, node }];
            }
            Target::Where(shape) | Target::Selected(shape) => {
                let mut scenario = Scenario::default();
                let node = scenario.fresh();
                let ways = self.suppose(scenario, node, shape);
                return ways.into_iter().map(|scenario| Focus { scenario, node }).collect();
            }
            Target::Class(_) => (self.rdf_type, Position::Subject),
            Target::SubjectsOf(predicate) => (predicate, Position::Subject),
            Target::ObjectsOf(predicate) => (predicate, Position::Object),
        };
        let subclass_of = self.logic.constant(rdfs::SUB_CLASS_OF);
        let adds_no_types = self.copying(self.rdf_type).adds_nothing;
        let adds_no_subclasses = self.copying(subclass_of).adds_nothing;
        if let Target::Class(class) = target
            && let Some(axioms) = all_of([adds_no_types, adds_no_subclasses])
            && self.query.emitting(subclass_of).next().is_some()
        {
            return self.instances_from_input(class, &axioms);
        }
        let mut found = Vec::new();
        for triple in self.query.emitting(predicate) {
            for Emission { scenario, nodes } in self.emissions(&Scenario::default(), triple, Some(predicate))
            {
                let object_shape = match target {
                    Target::Class(class) => self.subclass_shape(class),
                    _ => Formula::TRUE,
                };
                for scenario in self.suppose(scenario, nodes.object, object_shape) {
                    found.push(Focus { scenario, node: nodes[position] });
                }
            }
        }
        found
    }

    /// The instances of `class` in the output, given the `axioms` by which types and subclasses are only
    /// copied. Each of them is then an instance in the input too.
    fn instances_from_input(&mut self, class: Const, axioms: &[AxiomId]) -> Vec<Focus> {
        let mut instances = Vec::new();
        for mut typed in self.targeted(Target::SubjectsOf(self.rdf_type)) {
            typed.scenario.axioms.extend(axioms);
            if typed.scenario.add(Fact::Is(typed.node, self.logic.class(class)), self.logic).is_ok() {
                instances.push(typed);
            }
        }
        instances
    }

    /// The ways for a new solution to put the template's `triple` into the output.
    pub(super) fn emissions(
        &mut self,
        scenario: &Scenario,
        triple: usize,
        predicate: Option<Const>,
    ) -> Vec<Emission> {
        self.suppose_triple(scenario, SupposedTriple { triple, predicate, anchor: None, also_bound: None })
    }

    /// The ways for `supposed` to be in the output.
    pub(super) fn suppose_triple(&mut self, scenario: &Scenario, supposed: SupposedTriple) -> Vec<Emission> {
        let slots = self.query.triples[supposed.triple];
        // A node that the query creates stands only where its own blank node does, and only in its solution.
        let mut existing_solution = None;
        if let Some((position, node)) = supposed.anchor {
            match scenario.creator(node) {
                Some(creator) if creator.slot == slots[position] => {
                    existing_solution = Some(creator.solution)
                }
                None if !slots[position].is_blank() => {}
                _ => return Vec::new(),
            }
        }
        let mut bound = vars_of(slots.into_array());
        bound.extend(supposed.also_bound);
        let cases = self.cases_binding(bound);
        let emissions =
            cases.iter().map(|case| self.instantiate(scenario, case, supposed, existing_solution));
        emissions.filter_map(Result::ok).collect()
    }

    /// Adds a solution that falls under `case` and gives `supposed`. If `existing_solution` is set, that
    /// solution of the scenario is extended instead.
    fn instantiate(
        &mut self,
        scenario: &Scenario,
        case: &Case,
        supposed: SupposedTriple,
        existing_solution: Option<usize>,
    ) -> Result<Emission, Contradiction> {
        let slots = self.query.triples[supposed.triple];
        let mut scenario = scenario.clone();
        let mut solution = match existing_solution {
            Some(index) => scenario.solutions[index].clone(),
            None => Solution::default(),
        };
        if let Some((position, node)) = supposed.anchor
            && self.query.is_free(slots[position])
        {
            solution.bind(slots[position], node);
        }
        for fact in &case.facts {
            let fact = fact.renamed(&mut |var| self.node(&mut scenario, &mut solution, Slot::Var(var)));
            scenario.add(fact, self.logic)?;
        }
        let nodes = slots.map(|slot| self.node(&mut scenario, &mut solution, slot));
        if let Some((position, node)) = supposed.anchor {
            scenario.merge(nodes[position], node)?;
        }
        // CONSTRUCT leaves out a triple whose predicate is no IRI, or whose subject is a literal or a triple term.
        let predicate_shape = match supposed.predicate {
            Some(predicate) => self.logic.one_of([predicate]),
            None => self.logic.base(Base::Iri),
        };
        scenario.add(Fact::Is(nodes.predicate, predicate_shape), self.logic)?;
        scenario.add(Fact::Is(nodes.subject, self.logic.resource()), self.logic)?;
        scenario.resolve_predicates(self.logic)?;
        scenario.axioms.extend(&case.axioms);
        for position in [Position::Subject, Position::Object] {
            scenario.origins.push((nodes[position], TemplatePosition { triple: supposed.triple, position }));
        }
        match existing_solution {
            Some(index) => scenario.solutions[index] = solution,
            None => scenario.solutions.push(solution),
        }
        Ok(Emission { scenario, nodes })
    }

    /// The node that `solution` gives to `slot`. It is made if there is none yet.
    pub(super) fn node(&mut self, scenario: &mut Scenario, solution: &mut Solution, slot: Slot) -> Node {
        if !self.query.is_free(slot) && !slot.is_blank() {
            return scenario.shared(slot, self.logic);
        }
        if let Some(node) = solution.get(slot) {
            return node;
        }
        let node = scenario.fresh();
        solution.bind(slot, node);
        if slot.is_blank() {
            scenario.facts.push(Fact::Is(node, self.logic.base(Base::Blank)));
        }
        node
    }

    /// The ways for `node` to have a value of `step` in the output. Each has that value as its focus.
    pub(super) fn values(&mut self, scenario: &Scenario, node: Node, step: Step) -> Vec<Focus> {
        let mut values = Vec::new();
        for triple in self.query.emitting(step.predicate) {
            for emission in self.suppose_triple(scenario, SupposedTriple::from_node(triple, node, step)) {
                values.push(emission.focus_on(step.end));
            }
        }
        values
    }

    /// What a node's type must be, in the output, for the node to be an instance of `class`.
    fn subclass_shape(&mut self, class: Const) -> Formula {
        let itself = self.logic.one_of([class]);
        let subclass_of = self.logic.constant(rdfs::SUB_CLASS_OF);
        if self.query.emitting(subclass_of).next().is_none() {
            return itself;
        }
        let upwards = self.logic.intern_path(Path::ZeroOrMore(Path::Forward(subclass_of).into()));
        self.logic.some(upwards, itself)
    }

    /// `shape` in terms of single steps, if it is a class or about a compound path.
    pub(super) fn unfolded(&mut self, shape: Formula) -> Option<Formula> {
        let Form::Class(class) = *self.logic.form(shape) else { return self.logic.expansion(shape) };
        let types = self.logic.step(self.rdf_type);
        let subclass = self.subclass_shape(class);
        Some(self.logic.some(types, subclass).signed(!shape.is_negated()))
    }

    /// The ways for `node` to meet `shape` in the output. A part of `shape` that cannot be used is ignored,
    /// which only supposes less.
    pub(super) fn suppose(&mut self, mut scenario: Scenario, node: Node, shape: Formula) -> Vec<Scenario> {
        if self.logic.is_about_term(shape) {
            let is_consistent = scenario.add(Fact::Is(node, shape), self.logic).is_ok()
                && scenario.resolve_predicates(self.logic).is_ok();
            return if is_consistent { vec![scenario] } else { Vec::new() };
        }
        if !self.spend() {
            return vec![scenario];
        }
        if let Some(simpler) = self.unfolded(shape) {
            return self.suppose(scenario, node, simpler);
        }
        match self.logic.form(shape).clone() {
            Form::And(parts) if shape.is_negated() => {
                parts.iter().flat_map(|&part| self.suppose(scenario.clone(), node, !part)).collect()
            }
            Form::And(parts) => {
                let mut ways = vec![scenario];
                for &part in parts.iter() {
                    ways = ways.into_iter().flat_map(|way| self.suppose(way, node, part)).collect();
                }
                ways
            }
            Form::AtLeast(_, path, value) if !shape.is_negated() => {
                self.suppose_value(scenario, node, path, value)
            }
            _ => vec![scenario],
        }
    }

    /// The ways for `node` to have a value of `path` that meets `shape`.
    fn suppose_value(
        &mut self,
        scenario: Scenario,
        node: Node,
        path: PathId,
        shape: Formula,
    ) -> Vec<Scenario> {
        if let Some(step) = self.as_step(path) {
            let values = self.values(&scenario, node, step);
            return values
                .into_iter()
                .flat_map(|value| self.suppose(value.scenario, value.node, shape))
                .collect();
        }
        let Path::ZeroOrMore(inner) = self.logic.path(path).clone() else { return vec![scenario] };
        // Either the node itself meets the shape, or it has a first step to take.
        let inner = self.logic.intern_path(*inner);
        let has_step = self.logic.some(inner, Formula::TRUE);
        let mut ways = self.suppose(scenario.clone(), node, shape);
        ways.extend(self.suppose(scenario, node, has_step));
        ways
    }
}
