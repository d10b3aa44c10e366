//! What can go wrong at run time, and the limits.

use std::io;

use lsh_diagnostic::{Code, Diagnostic, Remedy, Span};
use lsh_memory::OutOfMemory;
use lsh_rdf::GraphError;
use lsh_shacl::validate::Failure;

/// How many calls may wait for a result at once. Tail calls do not wait.
pub const MAX_CALL_DEPTH: usize = 5_000_000;
/// How many tail calls may follow one another. This limit is what stops an endless loop.
pub const MAX_TAIL_CALLS: u32 = 120_000_000;
pub const MAX_LIST_ITEMS: usize = 50_000_000;
pub const MAX_TEXT_BYTES: usize = 1 << 30;
/// The bytes that an allocation takes for its reference counts and the allocator's header.
const ALLOCATION_OVERHEAD: usize = 32;
const MAX_QUOTED_CHARACTERS: usize = 60;

/// Why an evaluation stopped without a value.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    /// The program called `fail` with this message.
    #[error("{0}")]
    Failed(Box<str>),
    /// A pattern, a replacement or a language tag that the program computed is not valid.
    #[error("{0}")]
    Malformed(Box<str>),
    #[error("{0}")]
    PatternLimit(Box<str>),
    #[error("`{0}` of an empty list")]
    EmptyList(&'static str),
    #[error("integer overflow")]
    Overflow,
    #[error("{0}")]
    Arithmetic(&'static str),
    #[error("more than {MAX_CALL_DEPTH} calls are waiting for a result")]
    TooDeep,
    #[error("a loop has made more than {MAX_TAIL_CALLS} calls")]
    TooLong,
    #[error("a list would have more than {MAX_LIST_ITEMS} items")]
    ListTooLarge,
    #[error("a text would be larger than 1 GB")]
    TextTooLarge,
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
    /// The types rule this out, so the data has not been through the gate.
    #[error("the shapes guarantee {0} here, and the data has something else")]
    Unexpected(&'static str),
    #[error("{0}")]
    BrokenRead(Box<str>),
    #[error("the graph cannot be read: {0}")]
    Graph(#[from] GraphError),
    #[error(transparent)]
    Validation(#[from] Box<Failure>),
    #[error("the evaluation was interrupted")]
    Interrupted,
    #[error("the output cannot be written: {0}")]
    Output(io::Error),
}

pub const OVERFLOW: Fault = Fault::Overflow;
pub const DIVISION_BY_ZERO: Fault = Fault::Arithmetic("division by zero");

pub fn check_items(items: usize) -> Result<(), Fault> {
    if items > MAX_LIST_ITEMS { Err(Fault::ListTooLarge) } else { Ok(()) }
}

/// Checks that a text of this size can be built.
#[inline]
pub fn check_text(bytes: usize) -> Result<(), Fault> {
    if bytes > MAX_TEXT_BYTES {
        return Err(Fault::TextTooLarge);
    }
    charge_for::<u8>(bytes)
}

/// Charges the memory budget for one allocation of `count` items.
#[inline]
pub fn charge_for<T>(count: usize) -> Result<(), Fault> {
    Ok(lsh_memory::charge(count.saturating_mul(size_of::<T>()).saturating_add(ALLOCATION_OVERHEAD))?)
}

/// The beginning of a text of the program or the data, for a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED_CHARACTERS) {
        Some((end, _)) => format!("`{}…`", &text[..end]),
        None => format!("`{text}`"),
    }
}

impl Fault {
    /// The error for this fault, which happened while the code at `span` was evaluated.
    pub fn diagnostic(&self, span: Span) -> Diagnostic {
        let label = match self {
            Fault::Failed(_) => "the program calls `fail` here",
            _ => "while evaluating this",
        };
        let diagnostic = Diagnostic::new(self.code(), self.to_string()).at(span, label);
        match self {
            Fault::EmptyList(_) => {
                diagnostic.help("use `match` or `maybe_first`; `first` takes only lists that cannot be empty")
            }
            Fault::Overflow => {
                diagnostic.help("integers have 64 bits; for larger numbers, compute with a decimal such as `1.0 * n`")
            }
            Fault::TooDeep | Fault::TooLong => {
                diagnostic.help("the recursion may never end; check that each call comes closer to a base case")
            }
            Fault::OutOfMemory(_) => {
                diagnostic.help("check that each recursion ends, and filter long lists before combining them")
            }
            Fault::Unexpected(_) | Fault::BrokenRead(_) => diagnostic.remedy(
                Remedy::FindBrokenConstraint,
                "the data was not validated, or has changed since; a validation shows which constraint it breaks",
            ),
            Fault::Graph(error) => error.advise(diagnostic),
            _ => diagnostic,
        }
    }

    fn code(&self) -> Code {
        match self {
            Fault::Failed(_) => Code::Failed,
            Fault::Malformed(_) => Code::BadLiteral,
            Fault::EmptyList(_) => Code::EmptyList,
            Fault::Overflow | Fault::Arithmetic(_) => Code::Arithmetic,
            Fault::TooDeep
            | Fault::TooLong
            | Fault::ListTooLarge
            | Fault::TextTooLarge
            | Fault::PatternLimit(_)
            | Fault::OutOfMemory(_) => Code::Limit,
            Fault::Unexpected(_) | Fault::BrokenRead(_) => Code::BrokenGuarantee,
            Fault::Graph(error) => error.diagnostic().code,
            Fault::Output(_) | Fault::Interrupted => Code::Io,
            Fault::Validation(failure) => failure.diagnostic().code,
        }
    }
}
