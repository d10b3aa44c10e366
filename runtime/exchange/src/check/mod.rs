//! Decides whether every legal database has a solution (the paper's section 5).
//!
//! 1. The mapping is translated into dependencies ([`setting`]).
//! 2. The ways in which the chase could fail are listed as candidate clashes ([`candidate`]).
//! 3. For each candidate, a search looks for rows of variables that bring it about ([`search`]).
//! 4. Those rows are made into a legal database ([`witness`]), which is exported ([`replay`]) and chased.
//!
//! The answer is no only if that chase fails. It is yes only if every search ends without finding rows, and
//! nothing is outside the setting.

mod candidate;
mod constructor;
mod instance;
mod replay;
mod search;
mod setting;
mod sql;
mod witness;

use std::ops::ControlFlow;

use candidate::{CandidateClash, find_candidates};
use instance::Instance;
use lsh_diagnostic::{Code, Diagnostic, Verdict};
use lsh_rdf::Prefixes;
use lsh_reason::StepBudget;
use lsh_shacl::{AxiomId, Logic};
use search::{Search, SearchOutcome};
use setting::Setting;
use sql::Catalogue;
use witness::{RelationalSchema, TextStyle};

use crate::chase::{ChaseError, ClashKind, chase};
use crate::database::{Database, Tuple};
use crate::explain::Explainer;
use crate::invent::Obstacle;
use crate::{Plan, ShapeSchema};

/// The steps of all searches together. A bound is needed because the problem is coNP-complete.
const MAX_STEPS: u64 = 1_000_000;
/// How many instances are tried for one candidate clash.
const MAX_TRIES: usize = 20;

/// Whether every database has a solution. An unknown comes with warnings that say what is in the way.
pub type Consistency = Verdict<(), Unsolvable, Vec<Diagnostic>>;

/// A database that has no solution.
pub struct Unsolvable {
    /// The INSERT statements that turn an empty database into this one.
    pub inserts: Vec<String>,
    pub reason: Box<Diagnostic>,
}

/// Tuples whose chase fails, with the explanation of the clash.
struct Counterexample {
    tuples: Vec<Tuple>,
    clash: Diagnostic,
}

pub fn check(
    plan: &Plan,
    database: &mut dyn Database,
    schema: &ShapeSchema<'_>,
    logic: &mut Logic,
    prefixes: &Prefixes,
) -> Consistency {
    let mut catalogue = Catalogue { database, tables: Vec::new() };
    let setting = &Setting::new(plan, &mut catalogue, schema, logic);
    let relations = &RelationalSchema::new(&mut catalogue);
    let mut warnings = setting.warnings.clone();
    warnings.extend(schema.left_out(logic));
    let candidates = find_candidates(setting, schema, logic);

    let database = catalogue.database;
    let mut checker = Checker { setting, schema, relations, logic, prefixes, database, warnings };
    for axiom in candidates.undecided {
        checker
            .warn_undecided(axiom, "it is not known whether a missing value can always be invented".into());
    }
    let mut search = Search::new(setting, schema, &relations.tables, StepBudget::new(MAX_STEPS));
    for candidate in &candidates.clashes {
        match checker.rule_out(candidate, &mut search) {
            Verdict::Yes(()) => {}
            Verdict::No(database) => return Verdict::No(database),
            Verdict::Unknown(cause) => checker.warn_undecided(candidate.axiom, cause),
        }
    }
    if checker.warnings.is_empty() { Verdict::Yes(()) } else { Verdict::Unknown(checker.warnings) }
}

struct Checker<'a> {
    setting: &'a Setting<'a>,
    schema: &'a ShapeSchema<'a>,
    relations: &'a RelationalSchema,
    logic: &'a mut Logic,
    prefixes: &'a Prefixes,
    database: &'a mut dyn Database,
    /// The reasons why the answer cannot be yes.
    warnings: Vec<Diagnostic>,
}

impl Checker<'_> {
    fn warn_undecided(&mut self, axiom: AxiomId, cause: String) {
        let axiom = &self.schema.shapes.theory[axiom];
        let message = format!("undecided: {}", axiom.describe(self.schema.shapes, self.logic, self.prefixes));
        // Two warnings with one headline would tell the reader nothing more than the first.
        if !self.warnings.iter().any(|warning| warning.message == message) {
            self.warnings.push(Diagnostic::new(Code::OutsideSetting, message).at(axiom.span, cause));
        }
    }

    /// Decides whether all databases are free of `candidate`. An unknown comes with its cause.
    fn rule_out(
        &mut self,
        candidate: &CandidateClash,
        search: &mut Search<'_>,
    ) -> Verdict<(), Unsolvable, String> {
        let mut unsolvable = None;
        let mut failures = Vec::new();
        let outcome = search.run(&candidate.start, &mut |instance| {
            match self.confirm(instance, candidate) {
                Ok(database) => unsolvable = Some(database),
                Err(cause) => failures.push(cause),
            }
            if unsolvable.is_some() || failures.len() >= MAX_TRIES {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        });
        if let Some(database) = unsolvable {
            return Verdict::No(database);
        }
        if let Some(cause) = failures.into_iter().next() {
            return Verdict::Unknown(cause);
        }
        match outcome {
            SearchOutcome::Exhausted => Verdict::Yes(()),
            SearchOutcome::GaveUp => {
                Verdict::Unknown("the search for rows that break this ran out of steps".into())
            }
            SearchOutcome::Stopped => unreachable!("the search is stopped only after a success or a failure"),
        }
    }

    /// Makes `instance` into a legal database that has no solution. The error says why that did not work.
    fn confirm(&mut self, instance: &Instance, candidate: &CandidateClash) -> Result<Unsolvable, String> {
        let mut variants = vec![instance.clone()];
        if let Some((variable, value)) = &candidate.failing_value {
            let mut failing = instance.clone();
            if failing.assign(*variable, value.clone()).is_ok() {
                variants.push(failing);
            }
        }
        let mut cause = "lsh finds neither a proof nor rows that break this".to_owned();
        for variant in variants {
            let Some(variant) = self.relations.with_parents(variant) else { continue };
            for style in [TextStyle::Letters, TextStyle::Digits] {
                let Some(tuples) = self.relations.ground(&variant, style) else { continue };
                let Some(example) = self.as_counterexample(tuples) else { continue };
                let example = self.minimise(example);
                match self.database.check_insertable(&self.relations.tables, &example.tuples) {
                    Ok(()) => return Ok(self.to_unsolvable(example)),
                    Err(refusal) => {
                        cause = format!("the rows that lsh finds to break this are not allowed: {refusal}")
                    }
                }
            }
        }
        Err(cause)
    }

    /// Drops each tuple that the example can do without.
    fn minimise(&mut self, mut example: Counterexample) -> Counterexample {
        for position in (0..example.tuples.len()).rev() {
            let mut fewer = example.tuples.clone();
            fewer.remove(position);
            if let Some(fewer) = self.relations.insertion_order(fewer)
                && let Some(smaller) = self.as_counterexample(fewer)
            {
                example = smaller;
            }
        }
        example
    }

    /// Exports and chases `tuples`. Gives `None` unless that proves that they have no solution.
    fn as_counterexample(&mut self, tuples: Vec<Tuple>) -> Option<Counterexample> {
        let tables = &self.relations.tables;
        let graph = replay::exported_graph(self.setting, tables, &tuples).ok()?;
        let Err(ChaseError::Clash(clash)) = chase(&graph, self.schema, self.logic) else { return None };
        if let ClashKind::NoValue { obstacle, .. } = &clash.kind
            && !matches!(obstacle, Obstacle::Contradiction { .. })
        {
            return None;
        }
        let mut explainer = Explainer::new(&clash, &graph);
        replay::export(self.setting, tables, &tuples, &mut |quad| explainer.observe(quad))
            .expect("the same tuples have just been exported");
        Some(Counterexample { clash: explainer.diagnostic(self.schema, self.logic, self.prefixes), tuples })
    }

    fn to_unsolvable(&self, example: Counterexample) -> Unsolvable {
        let mut inserts = Vec::new();
        for tuple in &example.tuples {
            inserts.push(self.database.insert_statement(&self.relations.tables[tuple.table], tuple));
        }
        Unsolvable { inserts, reason: example.clash.into() }
    }
}
