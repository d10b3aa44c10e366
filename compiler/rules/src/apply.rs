//! Running rules on data until they add nothing.
//!
//! The rules take turns, and each sees all that was derived before its turn. Shapes may have thousands of rules, so
//! a rule sits out while none of the predicates that it reads has gained a triple, and new triples are indexed only
//! when a rule is about to read them.

use lsh_diagnostic::{Diagnostic, Span};
use lsh_rdf::sparql::Mint;
use lsh_rdf::{ActiveGraph, Graph, GraphError, Overlay, TermId, TripleSet};
use lsh_shacl::Logic;
use lsh_shacl::validate::{Evaluator, Failure};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::derive::{Served, derive, focus_nodes};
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
    /// How many derived triples there were when it last ran.
    seen: Option<usize>,
    served: Served,
    /// How many times it has added triples.
    rounds: usize,
    added: usize,
}

/// Rules in a row that have the same focus nodes and read the same predicates, as those of one shape often do.
struct Group<'r> {
    rules: &'r [Rule],
    states: Vec<RuleState>,
    /// The only predicates whose triples can matter to them; `None` if any can.
    reads: Option<Vec<TermId>>,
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
        let mut groups: Vec<Group<'_>> = rules
            .chunk_by(|a, b| a.focus() == b.focus() && a.reads == b.reads)
            .map(|rules| self.group(rules))
            .collect();
        let mut has_grown = true;
        while has_grown {
            self.saturate_rdfs().map_err(|cause| ApplyError { cause, rule: None })?;
            let before = self.log.len();
            for group in &mut groups {
                self.take_turns(group)?;
            }
            has_grown = self.log.len() > before;
        }
        self.index().map_err(|cause| ApplyError { cause, rule: None })?;
        Ok(self.indexed)
    }

    fn group<'r>(&self, rules: &'r [Rule]) -> Group<'r> {
        let reads =
            rules[0].reads.as_ref().map(|iris| iris.iter().map(|iri| self.data.id(iri.into())).collect());
        Group { rules, states: rules.iter().map(|_| RuleState::default()).collect(), reads }
    }

    fn take_turns(&mut self, group: &mut Group<'_>) -> Result<(), ApplyError> {
        let reads = group.reads.as_deref();
        let mut is_first_turn = true;
        for (rule, state) in group.rules.iter().zip(&mut group.states) {
            if state.seen.is_some_and(|seen| !self.has_news_after(seen, reads)) {
                continue;
            }
            let at_rule = |cause| ApplyError { cause, rule: Some(rule.span) };
            if self.has_news_after(self.log.len() - self.unindexed.len(), reads) {
                self.index().map_err(at_rule)?;
            }
            if is_first_turn && group.rules.len() > 1 && self.lacks_focus_nodes(rule).map_err(at_rule)? {
                for state in &mut group.states {
                    state.seen = Some(self.log.len());
                }
                break;
            }
            is_first_turn = false;
            self.take_turn(rule, state).map_err(at_rule)?;
        }
        Ok(())
    }

    fn lacks_focus_nodes(&self, rule: &Rule) -> Result<bool, Failure> {
        let Some(focus) = rule.focus() else { return Ok(false) };
        let graph = Overlay::on(self.data, &self.indexed);
        Ok(focus_nodes(focus, &mut Evaluator::new(self.logic, &graph))?.is_empty())
    }

    /// Whether the log, after its first `length` triples, has one whose predicate may be among `reads`.
    fn has_news_after(&self, length: usize, reads: Option<&[TermId]>) -> bool {
        match reads {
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
