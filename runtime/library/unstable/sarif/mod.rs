//! Reports, diagnostics and diffs as SARIF 2.1.0, which code hosts show beside the lines at fault.

mod log;

use std::collections::BTreeMap;
use std::io::{self, Write};

use log::{Level, Location, Message, SarifResult};
use lsh_rdf::local_name;
use lsh_shacl::SeverityRank;

use crate::{Answer, Code, Constraint, Diagnostic, Diff, Report, Sources, Unchecked, ValidationResult};

/// A SARIF log with one run, to which results are added.
#[derive(Debug, Default)]
pub struct Sarif {
    /// The description of each rule that has a result.
    rules: BTreeMap<String, String>,
    results: Vec<SarifResult>,
}

impl Sarif {
    /// Adds an error or a warning.
    pub fn add_diagnostic(&mut self, diagnostic: &Diagnostic, sources: &Sources) {
        let mut text = diagnostic.message.clone();
        let mut locations = Vec::new();
        let mut related_locations = Vec::new();
        for (number, label) in diagnostic.labels.iter().enumerate() {
            let location = Location::of_span(label.span, sources);
            if number > 0 {
                related_locations.push(location.related(number, &label.message));
                continue;
            }
            locations.push(location);
            if !label.message.is_empty() {
                text += &format!("\n{}", label.message);
            }
        }
        for note in &diagnostic.notes {
            text += &format!("\nnote: {note}");
        }
        for help in &diagnostic.helps {
            text += &format!("\nhelp: {help}");
        }
        self.results.push(SarifResult {
            rule_id: rule(&mut self.rules, diagnostic.code.as_str(), diagnostic.code.summary()),
            level: if diagnostic.is_error() { Level::Error } else { Level::Warning },
            message: Message::new(&text),
            locations,
            related_locations,
        });
    }

    /// Adds the results of a validation, and what it did not check. `answer` is the verdict that was drawn from it.
    pub fn add_report(&mut self, report: &Report, answer: Answer) {
        for (result, sentence) in report.results().zip(report.sentences()) {
            self.add_validation_result(&result, &sentence);
        }
        self.add_unchecked(&report.unchecked(), answer);
    }

    fn add_validation_result(&mut self, result: &ValidationResult, sentence: &str) {
        let component = &result.source_constraint_component;
        let constraint = Location::of_line(&result.shapes_file, result.shapes_line);
        let mut locations = Vec::new();
        let mut related_locations = Vec::new();
        if let (Some(file), Some(line)) = (&result.data_file, result.data_line) {
            locations.push(Location::of_line(file, line));
            related_locations.push(constraint.related(1, "the constraint"));
        } else {
            locations.push(constraint);
        }
        let description = format!("The data breaks a constraint of the kind {component}.");
        self.results.push(SarifResult {
            rule_id: rule(&mut self.rules, local_name(component.as_str()), &description),
            level: match SeverityRank::of(&result.result_severity) {
                SeverityRank::Violation | SeverityRank::Custom => Level::Error,
                SeverityRank::Warning => Level::Warning,
                SeverityRank::Info | SeverityRank::Debug | SeverityRank::Trace => Level::Note,
            },
            message: Message::new(sentence),
            locations,
            related_locations,
        });
    }

    /// Adds the changes that are breaking or undecided, the advisories, and what the comparison did not check.
    pub fn add_diff(&mut self, diff: &Diff) {
        for change in &diff.changes {
            let demand = &change.constraint.description;
            if let Some(example) = &change.decision.example {
                let focus = example.graph.abbreviate(&example.focus);
                let graph = example.graph.statements();
                let text = format!("{demand}\nThis graph conformed, and now {focus} does not:\n{graph}");
                let rule_id =
                    rule(&mut self.rules, "breaking-change", "A graph that conformed no longer does.");
                self.add_change(rule_id, Level::Error, &text, &change.constraint);
            } else if let Some(reason) = &change.decision.reason {
                let rule_id =
                    rule(&mut self.rules, "undecided-change", "It is unknown whether a change is breaking.");
                self.add_change(rule_id, Level::Warning, &format!("{demand}\n{reason}"), &change.constraint);
            }
        }
        for advisory in &diff.advisories {
            let rule_id = rule(
                &mut self.rules,
                "new-advisory",
                "A new constraint gives results that are no Violations.",
            );
            let text = format!("new {}: {}", advisory.severity, advisory.constraint.description);
            self.add_change(rule_id, Level::Note, &text, &advisory.constraint);
        }
        self.add_unchecked(&diff.decision.unchecked, diff.decision.answer);
    }

    fn add_change(&mut self, rule_id: String, level: Level, text: &str, constraint: &Constraint) {
        self.results.push(SarifResult {
            rule_id,
            level,
            message: Message::new(text.trim_end()),
            locations: vec![Location::of_line(&constraint.file, constraint.line)],
            related_locations: Vec::new(),
        });
    }

    /// A log without errors reads as a yes, so an answer that is unknown for lack of checking gets one.
    fn add_unchecked(&mut self, unchecked: &Unchecked, answer: Answer) {
        let Some(summary) = unchecked.summary() else { return };
        if answer != Answer::Unknown {
            return;
        }
        let mut locations = Vec::new();
        let mut related_locations = Vec::new();
        for (number, skipped) in unchecked.skipped.iter().enumerate() {
            if locations.is_empty() {
                locations.push(Location::of_line(&skipped.file, skipped.line));
            }
            let location = Location::of_line(&skipped.file, skipped.line);
            related_locations.push(location.related(number + 1, &skipped.description));
        }
        self.results.push(SarifResult {
            rule_id: rule(&mut self.rules, Code::Unchecked.as_str(), Code::Unchecked.summary()),
            level: Level::Error,
            message: Message::new(&format!(
                "the answer is unknown, since not everything was checked: {summary}"
            )),
            locations,
            related_locations,
        });
    }

    /// Writes the log as JSON.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        log::write(&self.rules, &self.results, out)
    }
}

/// Declares a rule, and gives its id.
fn rule(rules: &mut BTreeMap<String, String>, id: &str, description: &str) -> String {
    rules.entry(id.into()).or_insert_with(|| description.into());
    id.into()
}
