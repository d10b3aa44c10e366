//! The report as text, with the results of one constraint together.

use std::io::{self, Write};

use indexmap::IndexMap;
use lsh_diagnostic::{Answer, count, printable};
use lsh_rdf::local_name;

use super::{Conformance, Reporter};
use crate::ConstraintId;
use crate::validate::InternedResult;

impl Reporter<'_> {
    /// Shows at most `shown` results of each constraint.
    pub fn write_text(
        &self,
        conformance: &Conformance<'_>,
        shown: usize,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let Conformance { validation, caveats, .. } = conformance;
        let mut groups: IndexMap<ConstraintId, Vec<&InternedResult>> = IndexMap::new();
        for result in &validation.results {
            groups.entry(result.constraint).or_default().push(result);
        }
        groups.sort_by_key(|id, _| (self.shapes.severity_rank(*id), self.shapes[*id].span));
        let listed: Vec<&InternedResult> =
            groups.values().flat_map(|group| group.iter().take(shown)).copied().collect();
        let mut places = self.locate(&listed).into_iter();
        let mut totals: IndexMap<String, usize> = IndexMap::new();
        for (&id, group) in &groups {
            let severity = local_name(self.shapes.severity(id).as_str()).to_lowercase();
            let lines = self.group_lines(&severity, group, shown, &mut places);
            writeln!(out, "{}\n", printable(&lines.join("\n")))?;
            *totals.entry(severity).or_default() += group.len();
        }
        let totals: Vec<String> = totals.iter().map(|(severity, &number)| count(number, severity)).collect();
        out.write_all(caveats.lines(shown, self.sources).as_bytes())?;
        let checked = count(validation.focus_nodes, "focus node");
        let unchecked = caveats.summary().map(|summary| format!("; {summary}")).unwrap_or_default();
        match conformance.answer() {
            Answer::Yes if caveats.skipped().is_empty() => {
                writeln!(out, "The data conforms ({checked} checked{unchecked}).")
            }
            Answer::Yes => {
                writeln!(out, "The data conforms to the other constraints ({checked} checked{unchecked}).")
            }
            Answer::No => {
                let constraints = count(groups.len(), "constraint");
                writeln!(
                    out,
                    "The data does not conform: {}, from {constraints}{unchecked}.",
                    totals.join(", ")
                )
            }
            Answer::Unknown => writeln!(
                out,
                "Unknown: no results, but not everything was checked ({checked} checked{unchecked})."
            ),
        }
    }

    /// The lines for `group`, the results of one constraint. `places` has the place of each result that is shown.
    fn group_lines(
        &self,
        severity: &str,
        group: &[&InternedResult],
        shown: usize,
        places: &mut impl Iterator<Item = Option<String>>,
    ) -> Vec<String> {
        let id = group[0].constraint;
        let mut lines = vec![
            format!("{severity}: {} ({})", self.demand(id), count(group.len(), "result")),
            format!("  constraint: {}", self.source(id)),
        ];
        let mut last_message = None;
        for result in group.iter().take(shown) {
            let message = self.preferred_message(result);
            if message != last_message
                && let Some(message) = message
            {
                let words: Vec<&str> = message.split_whitespace().collect();
                lines.push(format!("  message: {}", words.join(" ")));
            }
            last_message = message;
            lines.push(match places.next().flatten() {
                Some(place) => format!("  {place}: {}", self.observed(result)),
                None => format!("  {}", self.observed(result)),
            });
            self.causes(result, 2, &mut lines);
        }
        if group.len() > shown {
            lines.push(format!("  and {} more", group.len() - shown));
        }
        lines
    }

    /// One result by itself, in a few lines.
    pub fn sentence(&self, result: &InternedResult) -> String {
        let mut lines = vec![format!("{}: {}", self.demand(result.constraint), self.observed(result))];
        lines.extend(self.preferred_message(result).map(String::from));
        self.causes(result, 0, &mut lines);
        lines.join("\n")
    }

    fn source(&self, id: ConstraintId) -> String {
        let constraint = &self.shapes[id];
        let name = match &constraint.component {
            crate::Component::Custom(iri) => self.prefixes.show(iri),
            component => format!("sh:{}", component.parameter()),
        };
        format!("{name} at {}", self.sources.locate(constraint.span))
    }

    fn preferred_message<'b>(&'b self, result: &'b InternedResult) -> Option<&'b str> {
        let messages = self.messages(result);
        messages
            .iter()
            .find(|message| message.language().is_none_or(|tag| tag.starts_with("en")))
            .or(messages.first())
            .map(|message| message.value())
    }

    /// Adds a line for each nested cause of `result`.
    pub fn causes(&self, result: &InternedResult, depth: usize, lines: &mut Vec<String>) {
        for cause in &result.causes {
            let id = cause.constraint;
            lines.push(format!(
                "{}because {} ({}): {}",
                "  ".repeat(depth),
                self.demand(id),
                self.source(id),
                self.observed(cause)
            ));
            self.causes(cause, depth + 1, lines);
        }
    }
}
