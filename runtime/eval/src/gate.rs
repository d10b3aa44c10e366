//! The gate: before a program runs, the data must meet what its proofs relied on.

use std::collections::BTreeMap;

use lsh_compiler::Diagnostics;
use lsh_compiler::internal::CheckedProgram;
use lsh_diagnostic::{Code, Diagnostic, Remedy, Sources, Span, count};
use lsh_rdf::read::Document;
use lsh_rdf::{Graph, TermId};
use lsh_shacl::logic::Rdf12Terms;
use lsh_shacl::report::{Reporter, ValidationResult};
use lsh_shacl::skipped::{self, Caveats, Severities, Tolerance};
use lsh_shacl::validate::{
    Failure, InternedResult, affected, find_rdf_12_term, nodes_of, validate, validate_axioms, validate_nodes,
};
use lsh_shacl::{AxiomId, Component, ConstraintId, Shapes};

const SHOWN_NODES: usize = 3;
const SHOWN_USES: usize = 3;
const KEPT_RESULTS_PER_CONSTRAINT: usize = 1000;

/// Which constraints are checked before a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Validate {
    /// The constraints that the program's proofs used.
    #[default]
    Relied,
    /// Every constraint of severity Violation.
    All,
    /// The data is trusted.
    None,
}

/// Validates one graph against the shapes of one program.
#[derive(Clone, Copy)]
pub struct Gate<'a> {
    program: &'a CheckedProgram,
    reporter: Reporter<'a>,
}
/// Why a constraint was validated. This decides how its violation is explained.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// The program's proofs use this axiom.
    Relied(AxiomId),
    /// The user has asked for all constraints to be validated before the program runs.
    Requested,
    /// A store must still conform after a change.
    StoreChange,
    /// The graph is given for the parameter whose name stands here.
    Argument(Span),
}

/// The results of one constraint.
struct Violations<'r> {
    purpose: Purpose,
    results: Vec<&'r InternedResult>,
}

/// Why a program may not run, or a store may not change.
#[derive(Clone, Debug)]
pub struct Rejection {
    /// The first violations of each constraint. There are none if the failure is of another kind.
    pub results: Vec<ValidationResult>,
    /// The errors.
    pub diagnostics: Diagnostics,
}

impl Rejection {
    pub(crate) fn of(error: Diagnostic, sources: &Sources) -> Self {
        Diagnostics::new(vec![error], sources.clone()).into()
    }
}

impl From<Diagnostics> for Rejection {
    fn from(diagnostics: Diagnostics) -> Self {
        Self { results: Vec::new(), diagnostics }
    }
}

/// The outcome of finding that a graph is fit to be a store.
#[derive(Clone, Debug)]
pub struct Admission {
    /// How many pairs of a constraint and a node were validated.
    pub validated: usize,
    /// What was not checked.
    pub caveats: Caveats,
}

/// Fails unless `graph`, which came from the files `data`, is fit to be a store with the shapes of `program`.
pub fn admit(
    program: &CheckedProgram,
    graph: &dyn Graph,
    data: &[Document],
    tolerance: Tolerance,
) -> Result<Admission, Rejection> {
    Gate::new(program, graph, data).admit(None, tolerance)
}

/// [`admit`] for a graph that was fit until it gained or lost `changed`, which may name more triples than that.
/// Only the nodes that those can affect are validated.
pub fn admit_change(
    program: &CheckedProgram,
    graph: &dyn Graph,
    changed: &[[TermId; 3]],
    data: &[Document],
    tolerance: Tolerance,
) -> Result<Admission, Rejection> {
    let gate = Gate::new(program, graph, data);
    let nodes = affected(&program.shapes.theory, &program.logic, graph, changed);
    gate.admit(Some(nodes.map_err(|failure| gate.failed(&failure))?), tolerance)
}

/// What a validation of all Violations in `graph` leaves unchecked.
pub fn caveats(program: &CheckedProgram, graph: &dyn Graph) -> Result<Caveats, Failure> {
    let skipped = skipped::applicable(&program.shapes, &program.logic, graph, Severities::OnlyViolations)?;
    Ok(Caveats::new(skipped, program.shapes.slips).with_skipped_triples(&program.shapes.skipped_triples))
}

impl<'a> Gate<'a> {
    /// `data` are the files that `graph` came from, if any, for the lines in errors.
    pub fn new(program: &'a CheckedProgram, graph: &'a dyn Graph, data: &'a [Document]) -> Self {
        Self {
            program,
            reporter: Reporter {
                shapes: &program.shapes,
                logic: &program.logic,
                graph,
                sources: &program.sources,
                prefixes: &program.prefixes,
                data,
            },
        }
    }

    /// Decides whether the program may run. `relied` are the axioms that its proofs use.
    pub fn check(&self, relied: &[AxiomId], mode: Validate) -> Result<(), Rejection> {
        if mode == Validate::None {
            return Ok(());
        }
        let Reporter { shapes, logic, graph, .. } = self.reporter;
        let results =
            validate_axioms(shapes, logic, graph, relied).map_err(|failure| self.failed(&failure))?;
        self.refuse(results.iter().map(|(axiom, result)| (Purpose::Relied(*axiom), result)))?;
        if mode == Validate::Relied {
            return Ok(());
        }
        let results = validate(shapes, logic, graph).map_err(|failure| self.failed(&failure))?.results;
        let violations = results.iter().filter(|result| shapes[result.constraint].is_violation());
        self.refuse(violations.map(|result| (Purpose::Requested, result)))
    }

    /// Fails if the program could meet a term of RDF 1.2 that it relies on never meeting.
    pub(crate) fn check_absent_terms(&self) -> Result<(), Rejection> {
        let absent = &self.program.absent_terms;
        if absent.sorts == Rdf12Terms::NONE {
            return Ok(());
        }
        let Reporter { graph, prefixes, .. } = self.reporter;
        let predicates = self.program.reachable_predicates();
        let found = find_rdf_12_term(graph, absent.sorts, predicates.as_deref())
            .map_err(|failure| self.failed(&failure))?;
        let Some(triple) = found else { return Ok(()) };
        let message = format!("the program relies on the data having no {}", absent.sorts.describe());
        let mut error = Diagnostic::new(Code::Gate, message);
        for &span in absent.spans.iter().take(SHOWN_USES) {
            error = error.at(span, "this does not allow for them");
        }
        let [subject, predicate, object] = triple.map(|id| prefixes.show(graph.term(id)));
        let help = if absent.sorts.triple_terms {
            "a node may be an `iri`, a `blank`, a `literal` or a `triple`; test it with `is` before using it"
        } else {
            "a string with a direction is `text`, but no `rdf:langString`; test it with `is` before using it"
        };
        let error = error.note(format!("{subject} has {predicate} {object}")).help(help);
        Err(Rejection::of(error, &self.program.sources))
    }

    /// Decides whether the graph has the type of the parameter at `parameter`, whose shapes are `shapes`.
    pub fn check_argument(mut self, shapes: &'a Shapes, parameter: Span) -> Result<(), Rejection> {
        self.reporter.shapes = shapes;
        let Reporter { logic, graph, .. } = self.reporter;
        let axioms: Vec<AxiomId> = shapes.theory.axioms().map(|(id, _)| id).collect();
        let results =
            validate_axioms(shapes, logic, graph, &axioms).map_err(|failure| self.failed(&failure))?;
        self.refuse(results.iter().map(|(_, result)| (Purpose::Argument(parameter), result)))
    }

    /// Decides whether a change to a store may commit. `focus_nodes` lists the nodes to validate against each
    /// axiom. Without it, all targeted nodes are validated.
    pub fn admit(
        self,
        focus_nodes: Option<Vec<(AxiomId, Vec<TermId>)>>,
        tolerance: Tolerance,
    ) -> Result<Admission, Rejection> {
        let Reporter { shapes, logic, graph, .. } = self.reporter;
        let focus_nodes = match focus_nodes {
            Some(focus_nodes) => focus_nodes,
            None => {
                let axioms: Vec<AxiomId> = shapes.theory.axioms().map(|(id, _)| id).collect();
                nodes_of(shapes, logic, graph, &axioms).map_err(|failure| self.failed(&failure))?
            }
        };
        let results =
            validate_nodes(shapes, logic, graph, &focus_nodes).map_err(|failure| self.failed(&failure))?;
        self.refuse(results.iter().map(|(_, result)| (Purpose::StoreChange, result)))?;

        let caveats = if tolerance.allow_skipped {
            // Finding out which skipped constraints apply could read the whole store at every change.
            Caveats::new(shapes.skipped_in_force(Severities::OnlyViolations), shapes.slips)
                .with_skipped_triples(&shapes.skipped_triples)
        } else {
            caveats(self.program, graph).map_err(|failure| self.failed(&failure))?
        };
        let consequence = "nothing was changed, since it is unknown whether the result would conform";
        caveats
            .require_yes(tolerance, consequence)
            .map_err(|error| Rejection::of(*error, &self.program.sources))?;
        let validated = focus_nodes.iter().map(|(_, nodes)| nodes.len()).sum();
        Ok(Admission { validated, caveats })
    }

    /// The rejection for a validation that could not finish.
    fn failed(&self, failure: &Failure) -> Rejection {
        Rejection::of(failure.diagnostic(), &self.program.sources)
    }

    /// Fails with an error for each constraint that has results. It succeeds if there are none.
    fn refuse<'r>(
        &self,
        results: impl Iterator<Item = (Purpose, &'r InternedResult)>,
    ) -> Result<(), Rejection> {
        let mut by_constraint: BTreeMap<ConstraintId, Violations<'_>> = BTreeMap::new();
        for (purpose, result) in results {
            let violations =
                by_constraint.entry(result.constraint).or_insert(Violations { purpose, results: Vec::new() });
            violations.results.push(result);
        }
        if by_constraint.is_empty() {
            return Ok(());
        }

        let mut shown: Vec<&InternedResult> = Vec::new();
        for Violations { results, .. } in by_constraint.values_mut() {
            results.sort_by_key(|result| (result.focus, result.value));
            results.dedup_by_key(|result| (result.focus, result.value));
            shown.extend(results.iter().take(SHOWN_NODES));
        }
        // Finding lines reads the data files again, so it is done once for all constraints.
        let mut places = self.reporter.locate(&shown).into_iter();
        let mut errors = Vec::new();
        let mut kept = Vec::new();
        for (&constraint, violations) in &by_constraint {
            errors.push(self.error(constraint, violations, &mut places));
            for result in violations.results.iter().take(KEPT_RESULTS_PER_CONSTRAINT) {
                kept.push(self.reporter.result(result));
            }
        }
        let all_results = by_constraint.values().flat_map(|violations| &violations.results).copied();
        if let Some(hint) = self.reporter.missing_hierarchy(all_results) {
            errors.push(hint);
        }
        Err(Rejection { results: kept, diagnostics: Diagnostics::new(errors, self.program.sources.clone()) })
    }

    /// The error for one constraint. `places` gives the file and line of each result that is shown.
    fn error(
        &self,
        id: ConstraintId,
        violations: &Violations<'_>,
        places: &mut dyn Iterator<Item = Option<String>>,
    ) -> Diagnostic {
        let Violations { purpose, results } = violations;
        let constraint = &self.reporter.shapes[id];
        let demand = self.reporter.demand(id);
        let mut error = match purpose {
            Purpose::Relied(_) => Diagnostic::new(
                Code::Gate,
                format!("the data breaks a constraint that the program relies on: {demand}"),
            ),
            Purpose::Requested => {
                Diagnostic::new(Code::Gate, format!("the data breaks a constraint: {demand}"))
            }
            Purpose::Argument(parameter) => {
                let name = self.program.sources.snippet(*parameter);
                Diagnostic::new(
                    Code::Gate,
                    format!("the graph `{name}` breaks a constraint of its type: {demand}"),
                )
                .at(*parameter, "the parameter")
            }
            Purpose::StoreChange => Diagnostic::new(
                Code::Rejected,
                format!("nothing was changed, since the result would break a constraint: {demand}"),
            ),
        };
        if let Purpose::Relied(axiom) = purpose {
            let uses = self.program.reliances.iter().filter(|reliance| reliance.axiom == *axiom);
            for reliance in uses.take(SHOWN_USES) {
                error = error.at(reliance.span, "this relies on it");
            }
        }
        error = error.at(constraint.span, "the constraint");
        for result in results.iter().take(SHOWN_NODES) {
            let place = places.next().flatten().map(|place| format!("{place}: ")).unwrap_or_default();
            let mut lines = vec![format!("{place}{}", self.reporter.observed(result))];
            self.reporter.causes(result, 1, &mut lines);
            error = error.note(lines.join("\n"));
        }
        if results.len() > SHOWN_NODES {
            error = error.note(format!("and {}", count(results.len() - SHOWN_NODES, "more result")));
            if *purpose != Purpose::StoreChange {
                error = error.remedy(Remedy::ListResults, "a validation lists all the results");
            }
        }
        match purpose {
    Purpose::Relied(_) => error.help(repair_advice(&constraint.component)),
    Purpose::Requested => error.remedy(
        Remedy::ValidateRelied,
        "the program does not rely on this, and runs if only the constraints that it relies on are validated",
    ),
    Purpose::Argument(_) => error.help("repair the graph, or give the parameter a type that asks less, such as `graph`"),
    Purpose::StoreChange => error,
}
    }
}

fn repair_advice(component: &Component) -> &'static str {
    match component {
        Component::MinCount => "repair the data, or read the property with `?.` or `*.`, which need no value",
        Component::MaxCount => "repair the data, or read the property with `*.`, which allows several values",
        _ => "repair the data, or test the node with `is` before using it",
    }
}
