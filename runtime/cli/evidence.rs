//! The evidence behind an answer, as lines of text.

use lambda_shacl::unstable::printable;
use lambda_shacl::{Answer, Constraint, Graph, Unchecked};

use crate::console::say;
use crate::flags::ToleranceFlags;
use crate::hints::ALLOW_SKIPPED;

/// How many skipped constraints, and how many invalid terms, an answer in text lists.
const SHOWN_SKIPPED: usize = 5;

pub fn graph_lines(graph: &Graph, indent: &str) -> String {
    let statements = graph.statements();
    if statements.is_empty() {
        return format!("{indent}(the empty graph)\n");
    }
    printable(&statements).lines().map(|line| format!("{indent}{line}\n")).collect()
}

pub fn constraint_text(constraint: &Constraint) -> String {
    printable(&format!("{}:{}: {}", constraint.file, constraint.line, constraint.description)).into_owned()
}

/// A line for each of the constraints that a proof used.
pub fn proof_lines(used: Option<&[Constraint]>, indent: &str) -> String {
    used.unwrap_or_default()
        .iter()
        .map(|constraint| format!("{indent}{}\n", constraint_text(constraint)))
        .collect()
}

/// The lines that end an answer. There are none if everything was checked.
pub fn unchecked_lines(unchecked: &Unchecked) -> String {
    let Some(summary) = unchecked.summary() else {
        return String::new();
    };
    let constraints = unchecked.skipped.iter().take(SHOWN_SKIPPED);
    let terms = unchecked.invalid_terms.iter().take(SHOWN_SKIPPED);
    let mut lines = String::new();
    for skipped in constraints.chain(terms) {
        lines += &format!("skipped: {}:{}: {}\n", skipped.file, skipped.line, skipped.description);
    }
    format!("{}not checked: {summary}\n", printable(&lines))
}

/// Tells how to get an answer, if skipped constraints may be why there is none.
pub fn hint_at_allowing(answer: Answer, unchecked: &Unchecked, flags: ToleranceFlags) {
    if answer == Answer::Unknown && !unchecked.skipped.is_empty() && !flags.allow_skipped {
        say(&format!("help: {ALLOW_SKIPPED}"));
    }
}
