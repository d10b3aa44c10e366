//! The deterministic automaton of a regular program, built only as far as texts lead into it.
//!
//! A thread is a place in the program, with the counters of the loops around it. A state is the set of threads
//! that the text so far has left alive. A transition is worked out when it is first taken, and then looked up.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::program::{Instruction, Program};

/// Past this size, matching forgets the states that it has built.
const MAX_CACHE_BYTES: usize = 4 << 20;
/// No transition may go through more threads than this.
const MAX_THREADS: usize = 1_000_000;
/// An [`Automaton`] never forgets a state, so it gives up after this many steps or bytes.
const MAX_EXPLORATION_STEPS: usize = 2_000_000;
const MAX_EXPLORATION_BYTES: usize = 32 << 20;

const UNBOUNDED: u64 = u64::MAX;

/// A state of an automaton. An ordinary one is the offset of its row of transitions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct State(u32);

impl State {
    pub const START: Self = Self(0);
    /// The text matches, whatever follows.
    pub const MATCHED: Self = Self(u32::MAX - 2);
    /// The text does not match, whatever follows.
    pub const DEAD: Self = Self(u32::MAX - 1);
    const NOT_BUILT: Self = Self(u32::MAX);

    fn is_ordinary(self) -> bool {
        self.0 < Self::MATCHED.0
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Counter {
    /// How many more iterations must begin.
    required: u64,
    /// How many more may begin.
    allowed: u64,
    /// Whether the current iteration is optional and has consumed nothing so far.
    is_idle: bool,
}

#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Thread {
    address: usize,
    /// The innermost loop comes last.
    counters: Vec<Counter>,
}

impl Thread {
    fn at(mut self, address: usize) -> Self {
        self.address = address;
        self
    }

    fn leaving_loop(mut self, exit: usize) -> Self {
        self.counters.pop();
        self.at(exit)
    }

    fn counter(&mut self) -> &mut Counter {
        self.counters.last_mut().expect("a thread in a loop has a counter")
    }
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Configuration {
    threads: Vec<Thread>,
    /// A character that assertions treat like the last one read.
    previous: Option<char>,
}

/// The part of an automaton that has been built.
#[derive(Default)]
pub(super) struct Cache {
    configurations: IndexSet<Configuration, FxBuildHasher>,
    /// A row for each configuration, with a column for each class of characters and one for the end of the text.
    transitions: Vec<State>,
    bytes: usize,
    steps_left: usize,
}

impl Cache {
    pub fn is_match(&mut self, program: &Program, mut text: &str, steps: usize) -> Option<bool> {
        if let Some(prefix) = &program.prefix {
            let Some(start) = prefix.find(text.as_bytes()) else { return Some(false) };
            text = &text[start..];
        }
        if self.transitions.is_empty() {
            self.intern(program, Configuration::default());
        }
        self.steps_left = steps;
        let mut state = State::START;
        for c in text.chars() {
            let mut next = self.transitions[state.0 as usize + program.alphabet.class_of(c)];
            if !next.is_ordinary() {
                if self.bytes > MAX_CACHE_BYTES {
                    state = self.forget_all_but(program, state);
                }
                next = self.next(program, state, Some(c))?;
                if !next.is_ordinary() {
                    return Some(next == State::MATCHED);
                }
            }
            state = next;
        }
        Some(self.next(program, state, None)? == State::MATCHED)
    }

    #[cold]
    fn forget_all_but(&mut self, program: &Program, state: State) -> State {
        let kept = self.configurations[state.0 as usize / row_length(program)].clone();
        *self = Self { steps_left: self.steps_left, ..Self::default() };
        self.intern(program, Configuration::default());
        self.intern(program, kept)
    }

    fn intern(&mut self, program: &Program, configuration: Configuration) -> State {
        let counters: usize = configuration.threads.iter().map(|thread| thread.counters.len()).sum();
        let bytes = size_of::<Configuration>()
            + size_of_val(&*configuration.threads)
            + counters * size_of::<Counter>();
        let (index, is_new) = self.configurations.insert_full(configuration);
        if is_new {
            self.transitions.resize((index + 1) * row_length(program), State::NOT_BUILT);
            self.bytes += bytes + row_length(program) * size_of::<State>();
        }
        State((index * row_length(program)) as u32)
    }

    /// The state after `input`, which is `None` at the end of the text. Gives `None` if the steps run out.
    #[inline]
    fn next(&mut self, program: &Program, state: State, input: Option<char>) -> Option<State> {
        if !state.is_ordinary() {
            return Some(state);
        }
        let column = match input {
            Some(c) => program.alphabet.class_of(c),
            None => program.alphabet.size(),
        };
        let cell = state.0 as usize + column;
        if self.transitions[cell] == State::NOT_BUILT {
            self.transitions[cell] = self.build_transition(program, state, input)?;
        }
        Some(self.transitions[cell])
    }

    #[cold]
    fn build_transition(&mut self, program: &Program, state: State, input: Option<char>) -> Option<State> {
        let Configuration { threads: mut pending, previous } =
            self.configurations[state.0 as usize / row_length(program)].clone();
        if previous.is_none() || !program.is_anchored {
            pending.push(Thread::default());
        }
        let mut seen = FxHashSet::default();
        let mut survivors = Vec::new();
        while let Some(mut thread) = pending.pop() {
            self.steps_left = self.steps_left.checked_sub(1 + thread.counters.len())?;
            if seen.len() * (1 + thread.counters.len() / 4) > MAX_THREADS {
                return None;
            }
            if !seen.insert(thread.clone()) {
                continue;
            }
            let following = thread.address + 1;
            match program.instructions[thread.address] {
                Instruction::Accept => return Some(State::MATCHED),
                Instruction::Char(set) => {
                    if input.is_some_and(|c| program.admits(set, c)) {
                        for counter in &mut thread.counters {
                            counter.is_idle = false;
                        }
                        survivors.push(thread.at(following));
                    }
                }
                Instruction::Assert(assertion) => {
                    if assertion.holds(previous, input) {
                        pending.push(thread.at(following));
                    }
                }
                _ => follow_control_flow(program, thread, &mut pending),
            }
        }
        let Some(c) = input else { return Some(State::DEAD) };
        if survivors.is_empty() && program.is_anchored {
            return Some(State::DEAD);
        }
        let configuration =
            Configuration { threads: without_subsumed(survivors), previous: Some(stand_in(c)) };
        Some(self.intern(program, configuration))
    }
}

fn row_length(program: &Program) -> usize {
    program.alphabet.size() + 1
}

/// One character for all those that the assertions treat like `c`.
fn stand_in(c: char) -> char {
    match c {
        '\n' => '\n',
        _ if regex_syntax::is_word_character(c) => 'a',
        _ => ' ',
    }
}

/// Adds the threads that come of an instruction which does not look at the text.
fn follow_control_flow(program: &Program, mut thread: Thread, pending: &mut Vec<Thread>) {
    let following = thread.address + 1;
    match program.instructions[thread.address] {
        Instruction::OpenGroup(_) | Instruction::CloseGroup(_) => pending.push(thread.at(following)),
        Instruction::Jump(target) => pending.push(thread.at(target)),
        Instruction::Fork(target) => pending.extend([thread.clone().at(following), thread.at(target)]),
        Instruction::EnterLoop(index) => {
            let repeat = &program.loops[index];
            let required = if repeat.body_always_matches_empty { 0 } else { repeat.quantifier.min };
            let allowed = repeat.quantifier.max.unwrap_or(UNBOUNDED);
            thread.counters.push(Counter { required, allowed, is_idle: false });
            pending.push(thread.at(following));
        }
        Instruction::LoopHead(index) => {
            let Counter { required, allowed, .. } = *thread.counter();
            if required == 0 {
                pending.push(thread.clone().leaving_loop(program.loops[index].exit));
            }
            if allowed > 0 {
                *thread.counter() = Counter {
                    required: required.saturating_sub(1),
                    allowed: if allowed == UNBOUNDED { UNBOUNDED } else { allowed - 1 },
                    is_idle: required == 0,
                };
                pending.push(thread.at(following));
            }
        }
        Instruction::LoopTail(index) => {
            // An idle thread could only leave the loop, as another did before this iteration.
            if !thread.counter().is_idle {
                pending.push(thread.at(program.loops[index].head));
            }
        }
        other => unreachable!("{other:?} is no control flow of a regular program"),
    }
}

/// Drops each thread that differs from another only in being allowed fewer iterations, and sorts the rest.
/// Otherwise nested counts would multiply the threads.
fn without_subsumed(mut threads: Vec<Thread>) -> Vec<Thread> {
    threads.sort_unstable_by(|a, b| b.cmp(a));
    let mut kept: Vec<Thread> = Vec::new();
    let mut rivals_by_demand: FxHashMap<(usize, Vec<u64>), Vec<usize>> = FxHashMap::default();
    for thread in threads {
        let required = thread.counters.iter().map(|counter| counter.required).collect();
        let rivals = rivals_by_demand.entry((thread.address, required)).or_default();
        let subsumes = |&rival: &usize| {
            kept[rival].counters.iter().zip(&thread.counters).all(|(its, own)| its.allowed >= own.allowed)
        };
        if !rivals.iter().any(subsumes) {
            rivals.push(kept.len());
            kept.push(thread);
        }
    }
    kept
}

/// A pattern's automaton, for exploring all texts at once. Its methods give `None` once it has grown too large.
pub struct Automaton<'a> {
    program: &'a Program,
    cache: Cache,
}

impl<'a> Automaton<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        let mut cache = Cache { steps_left: MAX_EXPLORATION_STEPS, ..Cache::default() };
        cache.intern(program, Configuration::default());
        Self { program, cache }
    }

    pub fn next(&mut self, state: State, c: char) -> Option<State> {
        if self.cache.bytes > MAX_EXPLORATION_BYTES {
            return None;
        }
        self.cache.next(self.program, state, Some(c))
    }

    /// Whether a text that ends in `state` matches.
    pub fn accepts(&mut self, state: State) -> Option<bool> {
        Some(self.cache.next(self.program, state, None)? == State::MATCHED)
    }

    /// Characters of one class have the same transitions.
    pub fn class_of(&self, c: char) -> usize {
        self.program.alphabet.class_of(c)
    }

    /// The characters at which the class can change, in order and from the first character on.
    pub fn class_boundaries(&self) -> &[char] {
        self.program.alphabet.interval_starts()
    }
}
