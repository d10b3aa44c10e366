//! Patterns and lengths: a search through the product of their automata.

use std::collections::VecDeque;

use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::integer_bounds;
use lsh_shacl::logic::Test;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use rustc_hash::FxHashMap;

use super::{Demand, Sort};

const MAX_STATES: usize = 20_000;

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
        _ => (0, "(?s:.)*"),
    }
}

/// The least and the greatest length that `demands` allow.
pub(super) fn lengths(demands: &[Demand<'_>]) -> (u64, u64) {
    demands.iter().fold((0, u64::MAX), |(min, max), demand| match *demand {
        (&Test::MinLength(length), true) => (min.max(length), max),
        (&Test::MinLength(length), false) => (min, max.min(length.saturating_sub(1))),
        _ => (min, max),
    })
}

pub(super) fn has_patterns(demands: &[Demand<'_>]) -> bool {
    demands.iter().any(|(test, _)| matches!(test, Test::Pattern(_)))
}

pub(super) fn is_empty(sort: Sort<'_>, demands: &[Demand<'_>]) -> bool {
    if sort == Sort::Blank {
        return demands.iter().any(|demand| matches!(demand, (Test::MinLength(_) | Test::Pattern(_), true)));
    }
    let (min, max) = lengths(demands);
    min.max(lexical_space(sort).0) > max
        || has_patterns(demands) && texts(sort, demands, 1).is_some_and(|found| found.is_empty())
}

struct Automaton {
    dfa: DFA,
    cache: Cache,
    must_match: bool,
}

impl Automaton {
    /// `None` for back-references and look-around, which no automaton has.
    fn new(expression: &str, must_match: bool) -> Option<Self> {
        // Clearing the cache would renumber the states, so the search gives up instead.
        let config = DFA::config()
            .match_kind(MatchKind::All)
            .minimum_cache_clear_count(Some(0))
            .cache_capacity(16 << 20);
        let dfa = DFA::builder().configure(config).build(expression).ok()?;
        Some(Self { cache: dfa.create_cache(), dfa, must_match })
    }
}

/// Up to `wanted` of the shortest texts that meet the patterns and lengths. None at all is a proof that
/// there are none; `None` means that the search gave up first.
pub(super) fn texts(sort: Sort<'_>, demands: &[Demand<'_>], wanted: usize) -> Option<Vec<String>> {
    let pattern = |&(test, holds): &Demand<'_>| {
        if let Test::Pattern(it) = test {
            Automaton::new(&format!("(?s:.)*(?:{})(?s:.)*", it.translated()), holds)
        } else {
            None
        }
    };
    let mut automata: Vec<Automaton> =
        demands.iter().filter_map(pattern).chain(Automaton::new(lexical_space(sort).1, true)).collect();
    let (min, max) = lengths(demands);
    let bytes = alphabet(&automata);
    let anchored = start::Config::new().anchored(Anchored::Yes);
    let initial: Vec<LazyStateID> = automata
        .iter_mut()
        .map(|it| it.dfa.start_state(&mut it.cache, &anchored).ok())
        .collect::<Option<_>>()?;
    let mut visits: FxHashMap<(Vec<LazyStateID>, u64), usize> = FxHashMap::default();
    let (mut pending, mut found) = (VecDeque::from([(initial, 0, Vec::new())]), Vec::new());
    for _ in 0..MAX_STATES {
        let Some((states, length, text)) = pending.pop_front().filter(|_| found.len() < wanted) else {
            return Some(found);
        };
        let mut accepts = length >= min;
        for (automaton, &state) in automata.iter_mut().zip(&states) {
            accepts &= automaton.dfa.next_eoi_state(&mut automaton.cache, state).ok()?.is_match()
                == automaton.must_match;
        }
        found.extend(accepts.then(|| String::from_utf8_lossy(&text).into_owned()));
        for &byte in &bytes {
            let length = length + u64::from(byte & 0xC0 != 0x80);
            let next: Vec<LazyStateID> = automata
                .iter_mut()
                .zip(&states)
                .map(|(it, &state)| it.dfa.next_state(&mut it.cache, state, byte).ok())
                .collect::<Option<_>>()?;
            if length > max || automata.iter().zip(&next).any(|(it, state)| it.must_match && state.is_dead())
            {
                continue;
            }
            let counted = if max == u64::MAX { length.min(min) } else { length };
            let seen = visits.entry((next.clone(), counted)).or_default();
            if *seen < wanted {
                *seen += 1;
                pending.push_back((next, length, [&text[..], &[byte]].concat()));
            }
        }
    }
    Some(found).filter(|found| !found.is_empty())
}

/// One byte for each class that the automata tell apart, the most readable first.
fn alphabet(automata: &[Automaton]) -> Vec<u8> {
    let readable = (b'a'..=b'z').chain(b'1'..=b'9').chain(b'A'..=b'Z').chain(b' '..=b'~').chain(0..=255);
    let mut seen = rustc_hash::FxHashSet::default();
    let class = |byte: u8| {
        (byte & 0xC0 == 0x80, automata.iter().map(|it| it.dfa.byte_classes().get(byte)).collect::<Vec<_>>())
    };
    readable.filter(|&byte| seen.insert(class(byte))).collect()
}
