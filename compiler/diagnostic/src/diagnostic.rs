//! One error or warning, as data.

use serde_json::{Value, json};

use crate::{Code, Remedy, SkippedTriples, Sources, Span};

/// Whether a diagnostic stops the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The work cannot go on.
    Error,
    /// The work goes on.
    Warning,
}

/// A remark attached to a place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// The place.
    pub span: Span,
    /// The remark.
    pub message: String,
}

/// An edit that may repair the fault.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fix {
    /// The text to replace.
    pub span: Span,
    /// What to put there.
    pub replacement: String,
}

/// An error or a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The kind of error or warning.
    pub code: Code,
    /// One line that says what is wrong.
    pub message: String,
    /// The places involved. The first is where the fault lies.
    pub labels: Vec<Label>,
    /// Facts that explain the fault.
    pub notes: Vec<String>,
    /// Ways to repair the fault.
    pub helps: Vec<String>,
    /// The repairs that are a simple edit.
    pub fixes: Vec<Fix>,
    /// The remedies that a front end may put in its own words, each with its position in `helps`.
    remedies: Vec<(usize, Remedy)>,
    skipped_triples: Option<Box<SkippedTriples>>,
}

impl Diagnostic {
    /// A diagnostic with no place yet.
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
            labels: vec![],
            notes: vec![],
            helps: vec![],
            fixes: vec![],
            remedies: vec![],
            skipped_triples: None,
        }
    }

    /// Adds a place. The first one added is the primary one.
    pub fn at(mut self, span: Span, message: impl Into<String>) -> Self {
        self.labels.push(Label { span, message: message.into() });
        self
    }

    /// Adds a note.
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Adds advice.
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.helps.push(help.into());
        self
    }

    /// Adds advice that a front end may put in its own words, for example to name a flag.
    #[doc(hidden)]
    pub fn remedy(mut self, remedy: Remedy, help: impl Into<String>) -> Self {
        self.remedies.push((self.helps.len(), remedy));
        self.help(help)
    }

    /// Replaces the advice for each remedy with the text that `describe` gives for it, if it gives one.
    #[doc(hidden)]
    pub fn reworded(mut self, describe: impl Fn(&Remedy) -> Option<String>) -> Self {
        for (position, remedy) in &self.remedies {
            if let Some(help) = self.helps.get_mut(*position)
                && let Some(text) = describe(remedy)
            {
                *help = text;
            }
        }
        self
    }

    /// Makes this the warning about `skipped`.
    #[doc(hidden)]
    pub fn with_skipped_triples(mut self, skipped: SkippedTriples) -> Self {
        self.skipped_triples = Some(skipped.into());
        self
    }

    /// The triples that a lenient reading skipped, if this warns of any.
    #[doc(hidden)]
    pub fn skipped_triples(&self) -> Option<&SkippedTriples> {
        self.skipped_triples.as_deref()
    }

    /// Adds advice that amounts to replacing `span`.
    pub fn fix(mut self, help: impl Into<String>, span: Span, replacement: impl Into<String>) -> Self {
        self.fixes.push(Fix { span, replacement: replacement.into() });
        self.help(help)
    }

    /// Offers `name`, if there is one, in place of `span`.
    pub fn did_you_mean(self, span: Span, name: Option<impl AsRef<str>>) -> Self {
        match name {
            Some(name) => self.fix(format!("did you mean `{}`?", name.as_ref()), span, name.as_ref()),
            None => self,
        }
    }

    /// Whether this is an error or a warning.
    pub fn severity(&self) -> Severity {
        if self.code.is_warning() { Severity::Warning } else { Severity::Error }
    }

    /// Whether this stops the work.
    pub fn is_error(&self) -> bool {
        self.severity() == Severity::Error
    }

    /// Where the fault lies.
    pub fn span(&self) -> Option<Span> {
        self.labels.first().map(|label| label.span)
    }

    /// The diagnostic as one line of JSON.
    pub fn to_json(&self, sources: &Sources) -> String {
        let severity = if self.is_error() { "error" } else { "warning" };
        let heading = json!({ "severity": severity, "code": self.code.as_str(), "message": self.message });
        let mut labels = Vec::new();
        for label in &self.labels {
            labels.push(with_place(json!({ "message": label.message }), Some(label.span), sources));
        }
        let mut fixes = Vec::new();
        for fix in &self.fixes {
            fixes.push(with_place(json!({ "replacement": fix.replacement }), Some(fix.span), sources));
        }
        let mut object = with_place(heading, self.span(), sources);
        object["labels"] = labels.into();
        object["notes"] = json!(self.notes);
        object["help"] = json!(self.helps);
        object["fixes"] = fixes.into();
        object.to_string()
    }
}

/// Adds to a JSON object the fields that say where `span` is. Without a span, they are null.
fn with_place(mut object: Value, span: Option<Span>, sources: &Sources) -> Value {
    let start = span.map(|span| sources.locate(span));
    let end = span.map(|span| sources.locate(Span { start: span.end, ..span }));
    object["file"] = json!(start.as_ref().map(|start| &start.file));
    object["line"] = json!(start.as_ref().map(|start| start.line));
    object["column"] = json!(start.as_ref().map(|start| start.column));
    object["end_line"] = json!(end.as_ref().map(|end| end.line));
    object["end_column"] = json!(end.as_ref().map(|end| end.column));
    object
}
