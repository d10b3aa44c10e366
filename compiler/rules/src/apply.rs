//! Running rules on data until they add nothing.
//!
//! The rules take turns, and each sees all that was derived before its turn. Shapes may have thousands of rules, so
//! a rule sits out while none of the predicates that it reads has gained a triple, and new triples are indexed only
//! when a rule is about to read them.

use lsh_diagnostic::{Diagnostic, Span};
use lsh_rdf::sparql::Mint;
use lsh_rdf::{ActiveGraph, Graph, GraphError, Overlay, TermId, TripleSet};
use lsh_shacl::Logic;
use lsh_shacl::validate::Failure;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::derive::{Served, derive};
use crate::{Rule, rdfs};

/// A rule that makes up terms may never stop. It may add triples this many times,
const MAX_INVENTING_ROUNDS: usize = 500;
/// and this many of them, and ten for each triple of the data.
const MAX_INVENTED_TRIPLES: usize = 200_000;
pub const MAX_DERIVED_TRIPLES: usize = 50_000_000;

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct ApplyError {
    cause: Failure,
    /// It is `None` for RDFS inference.
    rule: Option<Span>,
}

impl ApplyError {
    pub fn diagnostic(&self) -> Diagnostic {
        match self.rule {
            Some(rule) => self.cause.diagnostic().at(rule, "while applying this rule"),
            None => self.cause.diagnostic(),
        }
    }
}

/// What one rule has done so far.
#[derive(Default)]
struct RuleState {
    /// The only predicates whose triples can matter to it; `None` if any can.
    reads: Option<Vec<TermId>>,
    /// How many derived triples there were when it last ran.
    seen: Option<usize>,
    served: Served,
    /// How many times it has added triples.
    rounds: usize,
    added: usize,
}

/// The triples that `rules` add to `data`.
pub fn apply(rules: &[Rule], data: &dyn Graph, logic: &Logic) -> Result<TripleSet, ApplyError> {
    Closure::new(data, logic).run(rules)
}

/// The triples that RDFS and `rules` together add to `data`. RDFS goes first in each round.
pub fn apply_with_rdfs(rules: &[Rule], data: &dyn Graph, logic: &Logic) -> Result<TripleSet, ApplyError> {
    Closure { rdfs: Some(RuleState::default()), ..Closure::new(data, logic) }.run(rules)
}

pub fn apply_within(
    rules: &[Rule],
    data: &dyn Graph,
    logic: &Logic,
    inventing_rounds: usize,
) -> Result<TripleSet, ApplyError> {
    Closure { inventing_rounds, ..Closure::new(data, logic) }.run(rules)
}

/// The data, and what has been derived from it so far.
struct Closure<'a> {
    data: &'a dyn Graph,
    logic: &'a Logic,
    inventing_rounds: usize,
    /// It is set if RDFS is applied.
    rdfs: Option<RuleState>,
    /// The derived triples in the order in which they came.
    log: Vec<[TermId; 3]>,
    /// The triples of the log are in `indexed`, except for its last few, which are in `unindexed`.
    indexed: TripleSet,
    unindexed: FxHashSet<[TermId; 3]>,
    /// For each predicate, the length of the log when it last gained a triple.
    last_gains: FxHashMap<TermId, usize>,
    mint: Mint,
}

impl<'a> Closure<'a> {
    fn new(data: &'a dyn Graph, logic: &'a Logic) -> Self {
        Self {
            data,
            logic,
            inventing_rounds: MAX_INVENTING_ROUNDS,
            rdfs: None,
            log: Vec::new(),
            indexed: TripleSet::default(),
            unindexed: FxHashSet::default(),
            last_gains: FxHashMap::default(),
            mint: Mint::default(),
        }
    }

    fn run(mut self, rules: &[Rule]) -> Result<TripleSet, ApplyError> {
        let mut states = Vec::new();
        for rule in rules {
            let reads =
                rule.reads.as_ref().map(|iris| iris.iter().map(|iri| self.data.id(iri.into())).collect());
            states.push(RuleState { reads, ..RuleState::default() });
        }
        let mut has_grown = true;
        while has_grown {
            self.saturate_rdfs().map_err(|cause| ApplyError { cause, rule: None })?;
            let before = self.log.len();
            for (rule, state) in rules.iter().zip(&mut states) {
                if state.seen.is_none_or(|seen| self.has_news_after(seen, state)) {
                    self.take_turn(rule, state)
                        .map_err(|cause| ApplyError { cause, rule: Some(rule.span) })?;
                }
            }
            has_grown = self.log.len() > before;
        }
        self.index().map_err(|cause| ApplyError { cause, rule: None })?;
        Ok(self.indexed)
    }

    /// Whether the log, after its first `length` triples, has one that the rule of `state` may read.
    fn has_news_after(&self, length: usize, state: &RuleState) -> bool {
        match &state.reads {
            Some(reads) => reads
                .iter()
                .any(|predicate| self.last_gains.get(predicate).is_some_and(|&gain| gain > length)),
            None => self.log.len() > length,
        }
    }

    fn saturate_rdfs(&mut self) -> Result<(), Failure> {
        let Some(mut state) = self.rdfs.take() else { return Ok(()) };
        while state.seen != Some(self.log.len()) {
            self.index()?;
            let delta = state.seen.replace(self.log.len()).map(|seen| &self.log[seen..]);
            let triples = rdfs::step(&Overlay::on(self.data, &self.indexed), delta)?;
            self.add(triples)?;
        }
        self.rdfs = Some(state);
        Ok(())
    }

    fn take_turn(&mut self, rule: &Rule, state: &mut RuleState) -> Result<(), Failure> {
        if self.has_news_after(self.log.len() - self.unindexed.len(), state) {
            self.index()?;
        }
        let delta = state.seen.replace(self.log.len()).map(|seen| &self.log[seen..]);
        let graph = Overlay::on(self.data, &self.indexed);
        let triples = derive(rule, &graph, delta, self.logic, &self.mint, &mut state.served)?;
        let added = self.add(triples)?;
        state.rounds += usize::from(added > 0);
        state.added += added;
        if added > 0 && self.seems_endless(state) && rule.makes_terms() {
            return Err(GraphError::limit("this rule keeps making up new terms, and may never stop").into());
        }
        Ok(())
    }

    fn seems_endless(&self, state: &RuleState) -> bool {
        if state.rounds > self.inventing_rounds {
            return true;
        }
        if state.rounds <= 1 || state.added <= MAX_INVENTED_TRIPLES {
            return false;
        }
        let data_needed = (state.added - MAX_INVENTED_TRIPLES).div_ceil(10);
        self.data.quads([None; 3], ActiveGraph::Union).take(data_needed).count() < data_needed
    }

    /// Logs those of `triples` that are new, and tells how many they are.
    fn add(&mut self, mut triples: Vec<[TermId; 3]>) -> Result<usize, Failure> {
        triples.sort_unstable();
        triples.dedup();
        let before = self.log.len();
        let graph = Overlay::on(self.data, &self.indexed);
        for triple @ [_, predicate, _] in triples {
            if self.unindexed.contains(&triple) || graph.has_match(triple.map(Some))? {
                continue;
            }
            if self.log.len() == MAX_DERIVED_TRIPLES {
                return Err(GraphError::limit(format!(
                    "the rules derive more than {MAX_DERIVED_TRIPLES} triples"
                ))
                .into());
            }
            if self.unindexed.len() == self.unindexed.capacity() {
                lsh_memory::charge(3 * self.unindexed.len() * size_of_val(&triple))?;
            }
            lsh_memory::reserve(&mut self.log, 1)?;
            self.log.push(triple);
            self.unindexed.insert(triple);
            self.last_gains.insert(predicate, self.log.len());
        }
        Ok(self.log.len() - before)
    }

    fn index(&mut self) -> Result<(), Failure> {
        let count = std::mem::take(&mut self.unindexed).len();
        if count > 0 {
            self.indexed.check_room(count)?;
            self.indexed.add_new(self.log[self.log.len() - count..].to_vec());
        }
        Ok(())
    }
}
