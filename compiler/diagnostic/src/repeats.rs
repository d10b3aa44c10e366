//! Warnings that say the same thing of several places. Text shows such a warning once.

use std::collections::HashMap;

use crate::{Code, Diagnostic, Sources, Span, count};

/// A note names at most this many further places.
const MAX_NAMED_PLACES: usize = 20;

/// All that a warning says, apart from where the fault lies.
#[derive(PartialEq, Eq, Hash)]
struct Wording<'a> {
    code: Code,
    message: &'a str,
    labels: Vec<&'a str>,
    other_spans: Vec<Span>,
    notes: &'a [String],
    helps: &'a [String],
}

impl<'a> Wording<'a> {
    fn of(warning: &'a Diagnostic) -> Self {
        Self {
            code: warning.code,
            message: &warning.message,
            labels: warning.labels.iter().map(|label| label.message.as_str()).collect(),
            other_spans: warning.labels.iter().skip(1).map(|label| label.span).collect(),
            notes: &warning.notes,
            helps: &warning.helps,
        }
    }
}

struct Group<'a> {
    first: &'a Diagnostic,
    sources: &'a Sources,
    /// The places of the repeats, as `file:line:column`.
    places: Vec<String>,
}

/// The diagnostics in order, with the repeats of a warning made a note on the first. Errors stay as they are.
pub fn group_repeats<'a>(
    diagnostics: impl IntoIterator<Item = (&'a Diagnostic, &'a Sources)>,
) -> Vec<(Diagnostic, &'a Sources)> {
    let mut groups: Vec<Group<'a>> = Vec::new();
    let mut positions = HashMap::new();
    for (diagnostic, sources) in diagnostics {
        if let Some(span) = diagnostic.span()
            && !diagnostic.is_error()
        {
            let position = *positions.entry(Wording::of(diagnostic)).or_insert(groups.len());
            if let Some(group) = groups.get_mut(position) {
                let location = sources.locate(span);
                group.places.push(format!("{location}:{}", location.column));
                continue;
            }
        }
        groups.push(Group { first: diagnostic, sources, places: Vec::new() });
    }
    groups.into_iter().map(|group| (group.diagnostic(), group.sources)).collect()
}

impl Group<'_> {
    fn diagnostic(&self) -> Diagnostic {
        if self.places.is_empty() {
            return self.first.clone();
        }
        let mut note = format!("the same holds in {}:", count(self.places.len(), "more place"));
        for place in self.places.iter().take(MAX_NAMED_PLACES) {
            note += &format!("\n  {place}");
        }
        if self.places.len() > MAX_NAMED_PLACES {
            note += "\n  …";
        }
        self.first.clone().note(note)
    }
}
