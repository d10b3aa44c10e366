//! The flags that say what may go unchecked behind a yes, and what a verdict says of it.

use lsh_diagnostic::Sources;
use lsh_shacl::skipped::{Caveats, Tolerance};
use serde_json::{Value, json};

use crate::console::{Status, say};

/// How many skipped constraints a verdict in text lists.
const SHOWN: usize = 5;

#[derive(clap::Args, Clone, Copy)]
#[group(skip)]
pub struct Arguments {
    /// Answer even if a constraint that lsh cannot check could change the answer
    #[arg(long)]
    allow_skipped: bool,
    /// Answer unknown in place of yes if the input has a slip, such as a misspelt sh: term
    #[arg(long)]
    strict: bool,
}

impl Arguments {
    pub fn tolerance(self) -> Tolerance {
        Tolerance { allow_skipped: self.allow_skipped, strict: self.strict }
    }

    /// `status`, unless it is a yes that `caveats` put in doubt.
    pub fn qualify(self, status: Status, caveats: &Caveats) -> Status {
        if status == Status::Yes && caveats.forbid_yes(self.tolerance()) { Status::Unknown } else { status }
    }

    /// Tells how to get an answer in spite of `caveats`, if they are why it is unknown.
    pub fn hint(self, status: Status, caveats: &Caveats) {
        if status == Status::Unknown && !self.allow_skipped && !caveats.skipped().is_empty() {
            say("help: --allow-skipped answers for the constraints that lsh can check");
        }
    }
}

/// Why the answer is unknown, when that is because of `caveats`.
pub fn reason(caveats: &Caveats) -> String {
    format!("not everything was checked ({})", caveats.summary().unwrap_or_default())
}

/// The lines that end a verdict in text. They are empty if everything was checked.
pub fn lines(caveats: &Caveats, sources: &Sources) -> String {
    match caveats.summary() {
        Some(summary) => format!("{}not checked: {summary}\n", caveats.lines(SHOWN, sources)),
        None => String::new(),
    }
}

/// Adds `skipped` and `slips` to a verdict in JSON.
pub fn add_fields(verdict: &mut Value, caveats: &Caveats, sources: &Sources) {
    verdict["skipped"] = caveats.skipped_json(sources);
    verdict["slips"] = json!(caveats.slips);
}
