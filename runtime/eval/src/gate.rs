//! The gate: before a program runs, the data must meet what its proofs relied on.

use std::collections::BTreeMap;

use lsh_compiler::Diagnostics;
use lsh_compiler::internal::CheckedProgram;
use lsh_diagnostic::{Code, Diagnostic, Remedy, Sources, count};
use lsh_rdf::read::Document;
use lsh_rdf::{Graph, TermId};
use lsh_shacl::report::{Reporter, ValidationResult};
use lsh_shacl::skipped::{self, Caveats, Severities, Tolerance};
use lsh_shacl::validate::{Failure, InternedResult, nodes_of, validate, validate_axioms, validate_nodes};
use lsh_shacl::{AxiomId, Component, ConstraintId};

const SHOWN_NODES: usize = 3;
const SHOWN_USES: usize = 3;
const KEPT_RESULTS_PER_CONSTRAINT: usize = 1000;

/// Which constraints are checked before a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Validate {
    /// Those that the program's proofs used.
    #[default]
    Relied,
    /// Every constraint of severity Violation.
    All,
    /// The data is trusted.
    None,
}

#[derive(Clone, Copy)]
pub struct Gate<'a> {
    parts: &'a CheckedProgram,
    reporter: Reporter<'a>,
    /// Whether it is a change to a store that is judged, and not the data for a program.
    is_for_change: bool,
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

/// That a graph is fit to be a store.
#[derive(Clone, Debug)]
pub struct Admission {
    /// How many pairs of a constraint and a node were validated.
    pub validated: usize,
    /// What was not checked.
    pub caveats: Caveats,
}

/// Fails unless `graph`, which came from the files `data`, is fit to be a store with the shapes of `parts`.
pub fn admit(
    parts: &CheckedProgram,
    graph: &dyn Graph,
    data: &[Document],
    tolerance: Tolerance,
) -> Result<Admission, Rejection> {
    Gate::new(parts, graph, data).admit(None, tolerance)
}

/// What a validation of all Violations in `graph` leaves unchecked.
pub fn caveats(parts: &CheckedProgram, graph: &dyn Graph) -> Result<Caveats, Failure> {
    let skipped = skipped::applicable(&parts.shapes, &parts.logic, graph, Severities::OnlyViolations)?;
    Ok(Caveats::new(skipped, parts.shapes.slips))
}

impl<'a> Gate<'a> {
    /// `data` are the files that `graph` came from, if any, for the lines in errors.
    pub fn new(parts: &'a CheckedProgram, graph: &'a dyn Graph, data: &'a [Document]) -> Self {
        Self {
            parts,
            is_for_change: false,
            reporter: Reporter {
                shapes: &parts.shapes,
                logic: &parts.logic,
                graph,
                sources: &parts.sources,
                prefixes: &parts.prefixes,
                data,
            },
        }
    }

    pub fn check(&self, relied: &[AxiomId], mode: Validate) -> Result<(), Rejection> {
        if mode != Validate::None {
            self.check_axioms(relied)?;
        }
        if mode != Validate::All {
            return Ok(());
        }
        let Reporter { shapes, logic, graph, .. } = self.reporter;
        let results = validate(shapes, logic, graph)
            .map_err(|failure| Rejection::of(failure.diagnostic(), &self.parts.sources))?
            .results;
        self.refuse(
            results
                .iter()
                .filter(|it| shapes[it.constraint.shape].is_violation())
                .map(|result| (None, result)),
        )
    }

    /// Judges a change to a store, at the nodes of `jobs` or else at all.
    pub fn admit(
        self,
        jobs: Option<Vec<(AxiomId, Vec<TermId>)>>,
        tolerance: Tolerance,
    ) -> Result<Admission, Rejection> {
        let Reporter { shapes, logic, graph, .. } = self.reporter;
        let everything =
            || nodes_of(shapes, logic, graph, &shapes.theory.axioms().map(|(id, _)| id).collect::<Vec<_>>());
        let jobs = jobs
            .map_or_else(everything, Ok)
            .map_err(|failure| Rejection::of(failure.diagnostic(), &self.parts.sources))?;
        let results = validate_nodes(shapes, logic, graph, &jobs)
            .map_err(|failure| Rejection::of(failure.diagnostic(), &self.parts.sources))?;
        Self { is_for_change: true, ..self }.refuse(results.iter().map(|(_, result)| (None, result)))?;
        let caveats = if tolerance.allow_skipped {
            // InternedResult out which of them apply could read the whole store at every change.
            Caveats::new(shapes.skipped_in_force(Severities::OnlyViolations), shapes.slips)
        } else {
            caveats(self.parts, graph)
                .map_err(|failure| Rejection::of(failure.diagnostic(), &self.parts.sources))?
        };
        let consequence = "nothing was changed, since it is unknown whether the result would conform";
        caveats
            .require_yes(tolerance, consequence)
            .map_err(|error| Rejection::of(*error, &self.parts.sources))?;
        Ok(Admission { validated: jobs.iter().map(|(_, nodes)| nodes.len()).sum(), caveats })
    }

    fn check_axioms(&self, axioms: &[AxiomId]) -> Result<(), Rejection> {
        let Reporter { shapes, logic, graph, .. } = self.reporter;
        let results = validate_axioms(shapes, logic, graph, axioms)
            .map_err(|failure| Rejection::of(failure.diagnostic(), &self.parts.sources))?;
        self.refuse(results.iter().map(|(axiom, result)| (Some(*axiom), result)))
    }

    /// An error for each constraint that has results.
    fn refuse<'f>(
        &self,
        results: impl Iterator<Item = (Option<AxiomId>, &'f InternedResult)>,
    ) -> Result<(), Rejection> {
        let mut groups: BTreeMap<ConstraintId, (Option<AxiomId>, Vec<&InternedResult>)> = BTreeMap::new();
        for (axiom, result) in results {
            groups.entry(result.constraint).or_insert((axiom, vec![])).1.push(result);
        }
        if groups.is_empty() {
            return Ok(());
        }
        for (_, results) in groups.values_mut() {
            results.sort_by_key(|it| (it.focus, it.value));
            results.dedup_by_key(|it| (it.focus, it.value));
        }
        let shown: Vec<&InternedResult> =
            groups.values().flat_map(|(_, results)| results.iter().take(SHOWN_NODES)).copied().collect();
        let mut places = self.reporter.locate(&shown).into_iter();
        let mut errors: Vec<Diagnostic> = groups
            .iter()
            .map(|(&constraint, (axiom, results))| self.error(constraint, *axiom, results, &mut places))
            .collect();
        errors.extend(
            self.reporter.missing_hierarchy(groups.values().flat_map(|(_, results)| results).copied()),
        );
        let kept = groups.values().flat_map(|(_, results)| results.iter().take(KEPT_RESULTS_PER_CONSTRAINT));
        Err(Rejection {
            results: kept.map(|result| self.reporter.result(result)).collect(),
            diagnostics: Diagnostics::new(errors, self.parts.sources.clone()),
        })
    }

    fn error(
        &self,
        id: ConstraintId,
        axiom: Option<AxiomId>,
        results: &[&InternedResult],
        places: &mut dyn Iterator<Item = Option<String>>,
    ) -> Diagnostic {
        let constraint = &self.parts.shapes[id];
        let which = if axiom.is_some() { "a constraint that the program relies on" } else { "a constraint" };
        let mut error = match self.reporter.demand(id) {
            demand if self.is_for_change => Diagnostic::new(
                Code::Rejected,
                format!("nothing was changed, since the result would break a constraint: {demand}"),
            ),
            demand => Diagnostic::new(Code::Gate, format!("the data breaks {which}: {demand}")),
        };
        for reliance in self.parts.reliances.iter().filter(|it| Some(it.axiom) == axiom).take(SHOWN_USES) {
            error = error.at(reliance.span, "this relies on it");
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
            if !self.is_for_change {
                error = error.remedy(Remedy::ListResults, "a validation lists all the results");
            }
        }
        match constraint.component {
            _ if self.is_for_change => error,
            _ if axiom.is_none() => {
                error.remedy(Remedy::ValidateRelied, "the program does not rely on this, and runs if only the constraints that it relies on are validated")
            }
            Component::MinCount => {
                error.help("repair the data, or read the property with `?.` or `*.`, which need no value")
            }
            Component::MaxCount => {
                error.help("repair the data, or read the property with `*.`, which allows several values")
            }
            _ => error.help("repair the data, or test the node with `is` before using it"),
        }
    }
}
