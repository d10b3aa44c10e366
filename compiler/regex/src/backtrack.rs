//! Matching by backtracking, for back-references, look-around and replacing. The choices wait on the heap, so only nested
//! subsearches recurse.

use std::ops::Range;

use super::charset::is_case_variant;
use super::program::{Instruction, Program};
use super::tree::{BackReference, Quantifier, Subsearch};

/// The steps or the memory ran out.
pub struct GaveUp;

#[derive(Clone, Copy)]
struct Thread {
    address: usize,
    /// A byte offset into the text.
    position: usize,
}

#[derive(Clone, Copy, Default)]
struct Counter {
    begun: u64,
    /// Where the current iteration began.
    start: usize,
}

/// A group that has not matched yet has the empty text, as XPath demands.
#[derive(Clone, Copy, Default)]
struct Group<'a> {
    text: &'a str,
    opened_at: usize,
}

/// What to do on the way back from a failure.
enum Undo<'a> {
    Resume(Thread),
    /// Resumes a reluctant loop with one more iteration.
    Iterate(usize, Thread),
    /// Resumes with one character fewer in a run, which must not end before `min_end`.
    Shorten {
        thread: Thread,
        min_end: usize,
    },
    RestoreCounter(usize, Counter),
    RestoreGroup(usize, Group<'a>),
}

pub struct Matcher<'a> {
    program: &'a Program,
    text: &'a str,
    counters: Vec<Counter>,
    groups: Vec<Group<'a>>,
    trail: Vec<Undo<'a>>,
    steps_left: usize,
}

impl<'a> Matcher<'a> {
    /// All its searches together may take `steps`.
    pub fn new(program: &'a Program, text: &'a str, steps: usize) -> Self {
        Self {
            program,
            text,
            counters: vec![Counter::default(); program.loops.len()],
            groups: vec![Group::default(); program.groups + 1],
            trail: Vec::with_capacity(16),
            steps_left: steps,
        }
    }

    /// The first match that begins at the byte offset `from` or later.
    pub fn find(&mut self, from: usize) -> Result<Option<Range<usize>>, GaveUp> {
        self.trail.clear();
        self.groups.fill(Group::default());
        let last_start = if self.program.is_anchored { 0 } else { self.text.len() };
        for position in from..=last_start {
            if self.text.is_char_boundary(position)
                && let Some(end) = self.search(Thread { address: 0, position }, None)?
            {
                return Ok(Some(position..end));
            }
        }
        Ok(None)
    }

    /// What a group took in the last match.
    pub fn group(&self, number: usize) -> &'a str {
        self.groups[number].text
    }

    /// The end of the first match from `thread`, which must be `required_end` if that is given.
    fn search(&mut self, mut thread: Thread, required_end: Option<usize>) -> Result<Option<usize>, GaveUp> {
        let floor = self.trail.len();
        loop {
            self.spend(1)?;
            lsh_memory::reserve(&mut self.trail, 2).map_err(|_| GaveUp)?;
            let is_accept = matches!(self.program.instructions[thread.address], Instruction::Accept);
            if is_accept && required_end.is_none_or(|end| end == thread.position) {
                self.drop_choices(floor);
                return Ok(Some(thread.position));
            }
            match self.step(thread)?.or_else(|| self.backtrack(floor)) {
                Some(next) => thread = next,
                None => return Ok(None),
            }
        }
    }

    fn spend(&mut self, steps: usize) -> Result<(), GaveUp> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or(GaveUp)?;
        Ok(())
    }

    /// Runs one instruction. `None` if it fails.
    fn step(&mut self, thread: Thread) -> Result<Option<Thread>, GaveUp> {
        let Thread { address, position } = thread;
        let (before, after) = self.text.split_at(position);
        let following = Thread { address: address + 1, position };
        Ok(match self.program.instructions[address] {
            Instruction::Accept => None,
            Instruction::Char(set) => match after.chars().next() {
                Some(c) if self.program.admits(set, c) => {
                    Some(Thread { position: position + c.len_utf8(), ..following })
                }
                _ => None,
            },
            Instruction::Assert(assertion) => {
                assertion.holds(before.chars().next_back(), after.chars().next()).then_some(following)
            }
            Instruction::Fork(address) => {
                self.trail.push(Undo::Resume(Thread { address, position }));
                Some(following)
            }
            Instruction::Jump(address) => Some(Thread { address, position }),
            Instruction::EnterLoop(index) => {
                let repeat = &self.program.loops[index];
                if let Some(set) = repeat.only_char
                    && repeat.quantifier.is_greedy
                {
                    return self.longest_run(
                        set,
                        repeat.quantifier,
                        Thread { address: repeat.exit, position },
                    );
                }
                self.set_counter(index, Counter::default());
                Some(following)
            }
            Instruction::LoopHead(index) => Some(self.iterate_or_leave(index, following)),
            Instruction::LoopTail(index) => {
                let repeat = &self.program.loops[index];
                let counter = self.counters[index];
                let is_idle = counter.start == position && counter.begun > repeat.quantifier.min;
                Some(Thread { address: if is_idle { repeat.exit } else { repeat.head }, position })
            }
            Instruction::OpenGroup(index) => {
                self.set_group(index, Group { opened_at: position, ..self.groups[index] });
                Some(following)
            }
            Instruction::CloseGroup(index) => {
                let opened_at = self.groups[index].opened_at;
                self.set_group(index, Group { text: &before[opened_at..], opened_at });
                Some(following)
            }
            Instruction::BackReference(reference) => {
                let length = self.repeated_length(reference, after)?;
                length.map(|length| Thread { position: position + length, ..following })
            }
            Instruction::Subsearch { kind, max_length, exit } => {
                let end = self.subsearch(kind, max_length, following)?;
                end.map(|position| Thread { address: exit, position })
            }
        })
    }

    /// A greedy loop over one set needs no counter, and one choice stands for all its shorter runs.
    fn longest_run(
        &mut self,
        set: usize,
        quantifier: Quantifier,
        mut exit: Thread,
    ) -> Result<Option<Thread>, GaveUp> {
        let mut length = 0;
        let mut min_end = exit.position;
        for c in self.text[exit.position..].chars() {
            if Some(length) == quantifier.max || !self.program.admits(set, c) {
                break;
            }
            length += 1;
            exit.position += c.len_utf8();
            if length == quantifier.min {
                min_end = exit.position;
            }
        }
        self.spend(length as usize)?;
        if length < quantifier.min {
            return Ok(None);
        }
        self.allow_shorter_run(exit, min_end);
        Ok(Some(exit))
    }

    fn allow_shorter_run(&mut self, thread: Thread, min_end: usize) {
        if thread.position > min_end {
            self.trail.push(Undo::Shorten { thread, min_end });
        }
    }

    fn iterate_or_leave(&mut self, index: usize, body: Thread) -> Thread {
        let repeat = &self.program.loops[index];
        let exit = Thread { address: repeat.exit, ..body };
        let begun = self.counters[index].begun;
        if Some(begun) == repeat.quantifier.max {
            return exit;
        }
        if begun >= repeat.quantifier.min {
            if !repeat.quantifier.is_greedy {
                self.trail.push(Undo::Iterate(index, body));
                return exit;
            }
            self.trail.push(Undo::Resume(exit));
        }
        self.begin_iteration(index, body)
    }

    fn begin_iteration(&mut self, index: usize, body: Thread) -> Thread {
        self.set_counter(index, Counter { begun: self.counters[index].begun + 1, start: body.position });
        body
    }

    /// The length of the start of `rest` that repeats the text of a group, if it does.
    fn repeated_length(&mut self, reference: BackReference, rest: &str) -> Result<Option<usize>, GaveUp> {
        let mut chars = rest.chars();
        for expected in self.groups[reference.group].text.chars() {
            self.spend(1)?;
            match chars.next() {
                Some(c) if c == expected || (reference.ignores_case && is_case_variant(c, expected)) => {}
                _ => return Ok(None),
            }
        }
        Ok(Some(rest.len() - chars.as_str().len()))
    }

    /// The position at which matching goes on after the group, if it does.
    fn subsearch(&mut self, kind: Subsearch, max_length: u64, body: Thread) -> Result<Option<usize>, GaveUp> {
        let holds = match kind {
            Subsearch::Atomic => return self.search(body, None),
            Subsearch::Ahead => self.search(body, None)?.is_some(),
            Subsearch::NotAhead => self.search(body, None)?.is_none(),
            Subsearch::Behind => self.matches_behind(body, max_length)?,
            Subsearch::NotBehind => !self.matches_behind(body, max_length)?,
        };
        Ok(holds.then_some(body.position))
    }

    fn matches_behind(&mut self, body: Thread, max_length: u64) -> Result<bool, GaveUp> {
        let mut before = self.text[..body.position].chars();
        for _ in 0..=max_length {
            let start = Thread { position: before.as_str().len(), ..body };
            if self.search(start, Some(body.position))?.is_some() {
                return Ok(true);
            }
            if before.next_back().is_none() {
                break;
            }
        }
        Ok(false)
    }

    fn set_counter(&mut self, index: usize, counter: Counter) {
        self.trail.push(Undo::RestoreCounter(index, self.counters[index]));
        self.counters[index] = counter;
    }

    fn set_group(&mut self, index: usize, group: Group<'a>) {
        self.trail.push(Undo::RestoreGroup(index, self.groups[index]));
        self.groups[index] = group;
    }

    /// Goes back to the latest choice above `floor`.
    fn backtrack(&mut self, floor: usize) -> Option<Thread> {
        while self.trail.len() > floor {
            match self.trail.pop()? {
                Undo::Resume(thread) => return Some(thread),
                Undo::Iterate(index, body) => return Some(self.begin_iteration(index, body)),
                Undo::Shorten { mut thread, min_end } => {
                    thread.position = self.text.floor_char_boundary(thread.position - 1);
                    self.allow_shorter_run(thread, min_end);
                    return Some(thread);
                }
                Undo::RestoreCounter(index, counter) => self.counters[index] = counter,
                Undo::RestoreGroup(index, group) => self.groups[index] = group,
            }
        }
        None
    }

    /// Makes a search final. What it captured can still be undone.
    fn drop_choices(&mut self, floor: usize) {
        let mut kept = floor;
        for at in floor..self.trail.len() {
            if matches!(self.trail[at], Undo::RestoreGroup(..)) {
                self.trail.swap(kept, at);
                kept += 1;
            }
        }
        self.trail.truncate(kept);
    }
}
