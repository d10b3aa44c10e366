//! What an answer of `lsh rules` does not cover.

use lsh_diagnostic::{Location, Sources, count, printable};
use lsh_rules::Unchecked;
use lsh_shacl::skipped::Caveats;
use serde_json::{Value, json};

use crate::console::{Status, say};
use crate::verdict;

/// How many unchecked rules and constraints an answer in text lists.
const SHOWN: usize = 10;

pub struct Gaps {
    flags: verdict::Arguments,
    /// What the reader of the shapes skipped.
    pub caveats: Caveats,
    /// What it read, and the analysis or the application of the rules then skipped.
    pub unchecked: Vec<Unchecked>,
}

impl Gaps {
    pub fn new(flags: verdict::Arguments) -> Self {
        Self { flags, caveats: Caveats::default(), unchecked: Vec::new() }
    }

    fn forbids_unchecked(&self) -> bool {
        !self.unchecked.is_empty() && !self.flags.tolerance().allow_skipped
    }

    /// `status`, unless it is a yes that the gaps put in doubt.
    pub fn qualify(&self, status: Status) -> Status {
        if status == Status::Yes && self.forbids_unchecked() {
            return Status::Unknown;
        }
        self.flags.qualify(status, &self.caveats)
    }

    /// The lines that end a report. They are empty if there are no gaps.
    pub fn lines(&self, sources: &Sources) -> String {
        let mut lines = String::new();
        for unchecked in self.unchecked.iter().take(SHOWN) {
            lines += &format!("skipped: {}: {}\n", sources.locate(unchecked.span), unchecked.description);
        }
        if self.unchecked.len() > SHOWN {
            lines += &format!("skipped: {}\n", count(self.unchecked.len() - SHOWN, "other"));
        }
        printable(&lines).into_owned() + &verdict::lines(&self.caveats, sources)
    }

    /// Names the gaps on standard error, for output that has no place for them.
    pub fn tell(&self, sources: &Sources) {
        for line in self.lines(sources).lines() {
            say(line);
        }
    }

    pub fn hint(&self, status: Status) {
        if status == Status::Unknown && self.forbids_unchecked() {
            say("help: --allow-skipped answers for the rules and constraints that lsh can check");
        } else {
            self.flags.hint(status, &self.caveats);
        }
    }

    /// Adds `skipped` and `slips` to a report in JSON.
    pub fn add_fields(&self, report: &mut Value, sources: &Sources) {
        verdict::add_fields(report, &self.caveats, sources);
        let skipped = report["skipped"].as_array_mut().expect("`skipped` is a list");
        for unchecked in &self.unchecked {
            let Location { file, line, column, .. } = sources.locate(unchecked.span);
            skipped.push(
                json!({ "file": file, "line": line, "column": column, "description": unchecked.description }),
            );
        }
    }
}
