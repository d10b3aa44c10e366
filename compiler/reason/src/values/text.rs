//! Patterns and lengths: a search through the product of their automata.

use std::collections::VecDeque;

use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::integer_bounds;
use lsh_shacl::logic::Test;
use lsh_shacl::pattern::{Automaton, Pattern, State};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Demand, Sort};

const MAX_STATES: usize = 20_000;
const ANY_TEXT: &str = "(?s:.)*";

/// The least length of a text of the sort, and an expression that matches at least all of them.
fn lexical_space(sort: Sort<'_>) -> (u64, &'static str) {
    match sort {
        Sort::Iri => (2, r#"[a-zA-Z][a-zA-Z0-9+.\-]*:[^\x00-\x20<>"{}|^`\\]*"#),
        Sort::Typed(datatype) if integer_bounds(datatype).is_some() => (1, r"[+\-]?[0-9]+"),
        Sort::Typed(xsd::DECIMAL) => (1, r"[+\-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)"),
        Sort::Typed(xsd::DOUBLE | xsd::FLOAT) => {
            (1, r"[+\-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+\-]?[0-9]+)?|INF)|NaN")
        }
        Sort::Typed(xsd::BOOLEAN) => (1, "true|false|1|0"),
        Sort::Typed(xsd::G_YEAR) => (4, r"-?[0-9]{4,}(Z|[+\-][0-9]{2}:[0-9]{2})?"),
        Sort::Typed(xsd::DATE) => {
            (10, r"-?[0-9]{4,}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])(Z|[+\-][0-9]{2}:[0-9]{2})?")
        }
        Sort::Typed(xsd::DATE_TIME | xsd::DATE_TIME_STAMP) => (
            19,
            r"-?[0-9]{4,}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])T[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]*)?(Z|[+\-][0-9]{2}:[0-9]{2})?",
        ),
        _ => (0, ANY_TEXT),
    }
}

/// The least and the greatest length that `demands` allow.
pub(super) fn lengths(demands: &[Demand<'_>]) -> (u64, u64) {
    let mut min = 0;
    let mut max = u64::MAX;
    for demand in demands {
        match *demand.test {
            Test::MinLength(length) if demand.must_pass => min = min.max(length),
            Test::MinLength(length) => max = max.min(length.saturating_sub(1)),
            _ => {}
        }
    }
    (min, max)
}

pub(super) fn has_patterns(demands: &[Demand<'_>]) -> bool {
    demands.iter().any(|demand| matches!(demand.test, Test::Pattern(_)))
}

/// Whether the patterns and lengths among `demands` provably leave no term of `sort`.
pub(super) fn is_empty(sort: Sort<'_>, demands: &[Demand<'_>]) -> bool {
    if matches!(sort, Sort::Blank | Sort::Triple) {
        return demands
            .iter()
            .any(|demand| demand.must_pass && matches!(demand.test, Test::MinLength(_) | Test::Pattern(_)));
    }
    let (min, max) = lengths(demands);
    let (shortest, _) = lexical_space(sort);
    if min.max(shortest) > max {
        return true;
    }
    has_patterns(demands) && texts(sort, demands, 1).is_some_and(|found| found.is_empty())
}

/// An automaton, and whether it must accept the text or reject it.
struct Requirement<'a> {
    automaton: Automaton<'a>,
    must_match: bool,
}

impl Requirement<'_> {
    /// Whether no text can meet the requirement once the automaton is in `state`.
    fn is_lost_in(&self, state: State) -> bool {
        state == if self.must_match { State::DEAD } else { State::MATCHED }
    }
}

/// A text, with the state in which it leaves each automaton.
struct Prefix {
    text: String,
    length: u64,
    states: Vec<State>,
}

/// Up to `wanted` of the shortest texts that meet the patterns and lengths. An empty list proves that
/// there are none, whereas `None` means that the search gave up first.
pub(super) fn texts(sort: Sort<'_>, demands: &[Demand<'_>], wanted: usize) -> Option<Vec<String>> {
    let (_, expression) = lexical_space(sort);
    let whole_text = format!("^(?:{expression})$");
    let lexical_pattern = Pattern::parse(&whole_text, "").expect("the lexical spaces are valid patterns");
    let mut requirements = vec![Requirement { automaton: lexical_pattern.automaton()?, must_match: true }];
    for &Demand { test, must_pass } in demands {
        // A pattern without an automaton is left out, which can only admit more texts.
        if let Test::Pattern(pattern) = test
            && let Some(automaton) = pattern.automaton()
        {
            requirements.push(Requirement { automaton, must_match: must_pass });
        }
    }
    let (min, max) = lengths(demands);
    let alphabet = alphabet(&requirements);
    let mut visits: FxHashMap<(Vec<State>, u64), usize> = FxHashMap::default();
    let empty = Prefix { text: String::new(), length: 0, states: vec![State::START; requirements.len()] };
    let mut pending = VecDeque::from([empty]);
    let mut found = Vec::new();
    for _ in 0..MAX_STATES {
        let Some(prefix) = pending.pop_front() else { return Some(found) };
        if prefix.length >= min && meets_all(&mut requirements, &prefix.states)? {
            found.push(prefix.text.clone());
        }
        if found.len() >= wanted {
            return Some(found);
        }
        if prefix.length >= max {
            continue;
        }
        let length = prefix.length + 1;
        let relevant_length = if max == u64::MAX { length.min(min) } else { length };
        for &c in &alphabet {
            let mut states = Vec::new();
            for (requirement, &state) in requirements.iter_mut().zip(&prefix.states) {
                states.push(requirement.automaton.next(state, c)?);
            }
            if requirements.iter().zip(&states).any(|(requirement, &state)| requirement.is_lost_in(state)) {
                continue;
            }
            let seen = visits.entry((states.clone(), relevant_length)).or_default();
            if *seen < wanted {
                *seen += 1;
                pending.push_back(Prefix { text: format!("{}{c}", prefix.text), length, states });
            }
        }
    }
    if found.is_empty() { None } else { Some(found) }
}

fn meets_all(requirements: &mut [Requirement<'_>], states: &[State]) -> Option<bool> {
    for (requirement, &state) in requirements.iter_mut().zip(states) {
        if requirement.automaton.accepts(state)? != requirement.must_match {
            return Some(false);
        }
    }
    Some(true)
}

/// One character for each class that the automata tell apart, the most readable first.
fn alphabet(requirements: &[Requirement<'_>]) -> Vec<char> {
    let mut candidates: Vec<char> = ('a'..='z').chain('1'..='9').chain('A'..='Z').chain(' '..='~').collect();
    for requirement in requirements {
        candidates.extend(requirement.automaton.class_boundaries());
    }
    candidates.sort_by_key(|c| c.is_control());
    let mut seen = FxHashSet::default();
    candidates.retain(|&c| {
        let classes: Vec<usize> =
            requirements.iter().map(|requirement| requirement.automaton.class_of(c)).collect();
        seen.insert(classes)
    });
    candidates
}
