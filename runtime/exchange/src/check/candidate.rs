//! Lists the ways in which the chase could fail at the terms of a constructor.
//!
//! There are three: a term fails a test, a node has two values where it may have one, or a node lacks a value of
//! which the constraints demand what no term has. Each candidate is a starting state for the search.

use lsh_diagnostic::Verdict;
use lsh_reason::Reasoner;
use lsh_shacl::{AxiomId, Const, Formula, Logic, Theory};
use oxrdf::Term;

use super::instance::Variable;
use super::search::SearchState;
use super::setting::{Dependency, Setting, SkolemTerm};
use crate::ShapeSchema;
use crate::invent::{InventedKind, InventedValue, Inventor, Obstacle};
use crate::schema::{Requirement, TypeConstraint};

/// Every subset of the constraints on a missing value is tried, if there are no more than this.
const MAX_COMBINED: usize = 12;

/// A clash that some database may have.
pub struct CandidateClash {
    /// The axiom that would be broken.
    pub axiom: AxiomId,
    pub start: SearchState,
    /// A variable, and a value for it that would make a term fail its test.
    pub failing_value: Option<(Variable, String)>,
}

#[derive(Default)]
pub struct Candidates {
    pub clashes: Vec<CandidateClash>,
    /// The axioms that require a value, and for which the list of clashes may be incomplete.
    pub undecided: Vec<AxiomId>,
}

pub fn find_candidates(setting: &Setting<'_>, schema: &ShapeSchema<'_>, logic: &mut Logic) -> Candidates {
    let mut found = Candidates::default();
    for (position, constructor) in setting.constructors.iter().enumerate() {
        let mut start = SearchState::default();
        let arguments = constructor.columns.iter().map(|_| start.instance.fresh_variable()).collect();
        let node = SkolemTerm { constructor: position, arguments };
        Finder { setting, schema, logic, node, start, found: &mut found }.find();
    }
    found
}

/// Finds the candidates for one constructor.
struct Finder<'a> {
    setting: &'a Setting<'a>,
    schema: &'a ShapeSchema<'a>,
    logic: &'a mut Logic,
    /// The constructor, applied to fresh variables.
    node: SkolemTerm,
    /// A state that has only the variables of the node.
    start: SearchState,
    found: &'a mut Candidates,
}

impl Finder<'_> {
    fn find(&mut self) {
        let constraints = self.setting.possible_constraints(self.node.constructor, self.schema);
        let is_literal = self.setting.constructors[self.node.constructor].is_literal();
        for (position, &TypeConstraint { requirement, axiom }) in constraints.iter().enumerate() {
            if constraints[..position].iter().any(|earlier| earlier.requirement == requirement) {
                continue;
            }
            match requirement {
                Requirement::Test(test) => self.failed_test(test, axiom),
                Requirement::AtMostOne(predicate) => self.two_values(predicate, axiom),
                Requirement::AtLeastOne(predicate) if !is_literal => {
                    self.impossible_value(predicate, axiom, &constraints);
                }
                _ => {}
            }
        }
    }

    fn failed_test(&mut self, test: Formula, axiom: AxiomId) {
        let constructor = &self.setting.constructors[self.node.constructor];
        let range = constructor.range(self.logic);
        let mut failing_value = None;
        match Reasoner::new(self.logic, &Theory::default()).contains(range, test) {
            Verdict::Yes(_) => return,
            Verdict::No(example) => {
                if let Term::Literal(literal) = &example.focus
                    && constructor.is_bare_column()
                {
                    failing_value = Some((self.node.arguments[0], literal.value().to_owned()));
                }
            }
            Verdict::Unknown(_) => {}
        }
        let mut start = self.start.clone();
        start.add_goal(Requirement::Test(test), &self.node);
        self.found.clashes.push(CandidateClash { axiom, start, failing_value });
    }

    /// Adds a candidate for each two dependencies that give the node a value. The two may be the same.
    fn two_values(&mut self, predicate: Const, axiom: AxiomId) {
        let dependencies: Vec<&Dependency> =
            self.setting.dependencies_from(self.node.constructor, predicate).collect();
        for (position, first) in dependencies.iter().enumerate() {
            for second in &dependencies[position..] {
                let mut start = self.start.clone();
                let first = start.apply(first);
                let second = start.apply(second);
                if start.unify(&first.subject, &self.node).is_err()
                    || start.unify(&second.subject, &self.node).is_err()
                {
                    continue;
                }
                start.distinct = Some([first.object, second.object]);
                start.add_goal(Requirement::AtMostOne(predicate), &self.node);
                self.found.clashes.push(CandidateClash { axiom, start, failing_value: None });
            }
        }
    }

    /// Adds a candidate for each minimal set of `constraints` that no value of `predicate` can meet.
    fn impossible_value(&mut self, predicate: Const, axiom: AxiomId, constraints: &[TypeConstraint]) {
        let mut on_values = constraints.to_vec();
        on_values.retain(|constraint| constraint.value_type_along(predicate).is_some());
        on_values.sort_unstable();
        on_values.dedup_by_key(|constraint| constraint.requirement);

        let mut tester = ValueTester {
            schema: self.schema,
            logic: self.logic,
            inventor: Inventor::new(self.schema),
            predicate,
            is_undecided: false,
        };
        for contradiction in tester.minimal_contradictions(&on_values) {
            let mut start = self.start.clone();
            for constraint in contradiction {
                start.add_goal(constraint.requirement, &self.node);
            }
            start.add_goal(Requirement::AtLeastOne(predicate), &self.node);
            self.found.clashes.push(CandidateClash { axiom, start, failing_value: None });
        }
        if tester.is_undecided
            || tester.inventor.values.values().any(|value| may_interfere(value, self.setting))
        {
            self.found.undecided.push(axiom);
        }
    }
}

/// Whether `value` must be one particular IRI, and could thereby bring its constraints to another node.
fn may_interfere(value: &InventedValue, setting: &Setting<'_>) -> bool {
    let InventedKind::Example(Term::NamedNode(iri)) = &value.kind else { return false };
    let may_be_exported = setting
        .constructors
        .iter()
        .any(|constructor| !constructor.columns.is_empty() && constructor.may_give(iri.as_str()));
    !value.classes.is_empty() || !value.edges.is_empty() || may_be_exported
}

/// Tests sets of constraints on the values of one predicate, by trying to invent a value that meets them.
struct ValueTester<'a> {
    schema: &'a ShapeSchema<'a>,
    logic: &'a mut Logic,
    inventor: Inventor<'a>,
    predicate: Const,
    /// Whether some set of constraints could not be decided, or was not tried.
    is_undecided: bool,
}

impl ValueTester<'_> {
    fn is_contradictory(&mut self, constraints: &[TypeConstraint]) -> bool {
        match self.inventor.invent(self.schema.value_types(constraints, self.predicate), self.logic) {
            Ok(_) => false,
            Err(Obstacle::Contradiction { .. }) => true,
            Err(_) => {
                self.is_undecided = true;
                false
            }
        }
    }

    fn minimal_contradictions(&mut self, constraints: &[TypeConstraint]) -> Vec<Vec<TypeConstraint>> {
        let mut minimal: Vec<Vec<TypeConstraint>> = Vec::new();
        if !self.is_contradictory(constraints) {
            return minimal;
        }
        if constraints.len() > MAX_COMBINED {
            self.is_undecided = true;
        }
        // The bits of `mask` choose the members, so every set comes after all of its subsets.
        let count = constraints.len().min(MAX_COMBINED);
        for mask in 0..1_usize << count {
            let subset: Vec<TypeConstraint> =
                (0..count).filter(|bit| mask & (1 << bit) != 0).map(|bit| constraints[bit]).collect();
            let has_smaller =
                minimal.iter().any(|smaller| smaller.iter().all(|member| subset.contains(member)));
            if !has_smaller && self.is_contradictory(&subset) {
                minimal.push(subset);
            }
        }
        minimal
    }
}
