//! A pattern as instructions. A count is a loop with a counter, so a program is no larger than its tree.

use memchr::memmem::Finder;

use super::alphabet::Alphabet;
use super::charset::CharSet;
use super::tree::{Assertion, BackReference, Node, Quantifier, Subsearch, Tree};

/// Unless it names an address, an instruction is followed by the next.
#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    /// Consumes one character of the set with this index.
    Char(usize),
    Assert(Assertion),
    /// Goes on with the next instruction, or else at this address.
    Fork(usize),
    Jump(usize),
    /// Starts the counter of the loop with this index. Its `LoopHead` comes next.
    EnterLoop(usize),
    /// Begins an iteration of the loop, or leaves it.
    LoopHead(usize),
    /// Ends an iteration. An optional iteration that consumed nothing is the last.
    LoopTail(usize),
    OpenGroup(usize),
    CloseGroup(usize),
    BackReference(BackReference),
    /// The group's instructions come next, and end in an `Accept` of their own.
    Subsearch {
        kind: Subsearch,
        max_length: u64,
        exit: usize,
    },
    Accept,
}

pub struct Loop {
    pub quantifier: Quantifier,
    pub body_always_matches_empty: bool,
    /// The index of a set, if the body is just one character of it.
    pub only_char: Option<usize>,
    pub head: usize,
    pub exit: usize,
}

pub struct Program {
    pub instructions: Vec<Instruction>,
    pub loops: Vec<Loop>,
    sets: Vec<CharSet>,
    /// For each set, a bit for each ASCII character.
    ascii_members: Vec<u128>,
    pub alphabet: Alphabet,
    pub groups: usize,
    /// Whether it has no back-reference and no subsearch.
    pub is_regular: bool,
    /// Whether a match can only begin at the start of the text.
    pub is_anchored: bool,
    /// Finds the text that every match begins with, if the program is regular and has one.
    pub prefix: Option<Finder<'static>>,
}

impl Program {
    pub fn compile(tree: &Tree) -> Self {
        let mut program = Self {
            instructions: Vec::new(),
            loops: Vec::new(),
            sets: tree.sets.clone(),
            ascii_members: tree.sets.iter().map(ascii_members).collect(),
            prefix: None,
            alphabet: Alphabet::new(&tree.sets),
            groups: tree.groups,
            is_regular: true,
            is_anchored: tree.root.is_anchored(),
        };
        program.emit(&tree.root);
        program.instructions.push(Instruction::Accept);
        let prefix = tree.literal_prefix();
        if program.is_regular && !program.is_anchored && !prefix.is_empty() {
            program.prefix = Some(Finder::new(&prefix).into_owned());
        }
        program
    }

    /// Whether the set with the index `set` has `c`.
    #[inline]
    pub fn admits(&self, set: usize, c: char) -> bool {
        if c.is_ascii() {
            self.ascii_members[set] >> u32::from(c) & 1 == 1
        } else {
            self.sets[set].contains(c)
        }
    }

    fn emit(&mut self, node: &Node) {
        match node {
            Node::Char(set) => self.instructions.push(Instruction::Char(*set)),
            Node::Assertion(assertion) => self.instructions.push(Instruction::Assert(*assertion)),
            Node::Sequence(parts) => {
                for part in parts {
                    self.emit(part);
                }
            }
            Node::Alternation(options) => self.emit_alternation(options),
            Node::Repeat(body, quantifier) => self.emit_loop(body, *quantifier),
            Node::Capture(body, group) => {
                self.instructions.push(Instruction::OpenGroup(*group));
                self.emit(body);
                self.instructions.push(Instruction::CloseGroup(*group));
            }
            Node::BackReference(reference) => {
                self.is_regular = false;
                self.instructions.push(Instruction::BackReference(*reference));
            }
            Node::Subsearch(body, kind) => {
                self.is_regular = false;
                let start = self.placeholder();
                self.emit(body);
                self.instructions.push(Instruction::Accept);
                let exit = self.instructions.len();
                self.instructions[start] =
                    Instruction::Subsearch { kind: *kind, max_length: body.max_length(), exit };
            }
        }
    }

    fn emit_alternation(&mut self, options: &[Node]) {
        let (last, others) = options.split_last().expect("an alternation has options");
        let mut jumps = Vec::new();
        for option in others {
            let fork = self.placeholder();
            self.emit(option);
            jumps.push(self.placeholder());
            self.instructions[fork] = Instruction::Fork(self.instructions.len());
        }
        self.emit(last);
        for jump in jumps {
            self.instructions[jump] = Instruction::Jump(self.instructions.len());
        }
    }

    fn emit_loop(&mut self, body: &Node, quantifier: Quantifier) {
        let index = self.loops.len();
        self.instructions.push(Instruction::EnterLoop(index));
        let head = self.instructions.len();
        self.loops.push(Loop {
            quantifier,
            body_always_matches_empty: body.always_matches_empty(),
            only_char: if let Node::Char(set) = body { Some(*set) } else { None },
            head,
            exit: 0,
        });
        self.instructions.push(Instruction::LoopHead(index));
        self.emit(body);
        self.instructions.push(Instruction::LoopTail(index));
        self.loops[index].exit = self.instructions.len();
    }

    /// Keeps an address for an instruction whose target is not known yet.
    fn placeholder(&mut self) -> usize {
        self.instructions.push(Instruction::Accept);
        self.instructions.len() - 1
    }
}

fn ascii_members(set: &CharSet) -> u128 {
    (0..128_u8).filter(|&code| set.contains(code.into())).map(|code| 1 << code).sum()
}
