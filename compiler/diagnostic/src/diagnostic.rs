//! One error or warning, as data.

use serde_json::{Map, Value, json};

use crate::{Code, Remedy, Sources, Span};

/// Whether a diagnostic stops the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// It does.
    Error,
    /// It does not.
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
    /// Its kind.
    pub code: Code,
    /// One line that says what is wrong.
    pub message: String,
    /// The places involved. The first is where the fault lies.
    pub labels: Vec<Label>,
    /// Facts that explain the fault.
    pub notes: Vec<String>,
    /// Ways to repair it.
    pub helps: Vec<String>,
    /// The repairs that are a simple edit.
    pub fixes: Vec<Fix>,
    /// The helps that a front end may word again, by their positions in `helps`.
    remedies: Vec<(usize, Remedy)>,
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

    /// Adds advice that a front end may word again.
    #[doc(hidden)]
    pub fn remedy(mut self, remedy: Remedy, help: impl Into<String>) -> Self {
        self.remedies.push((self.helps.len(), remedy));
        self.help(help)
    }

    /// The diagnostic with each remedy in the words of `word`.
    #[doc(hidden)]
    pub fn reworded(mut self, word: impl Fn(&Remedy) -> String) -> Self {
        for (position, remedy) in &self.remedies {
            if let Some(help) = self.helps.get_mut(*position) {
                *help = word(remedy);
            }
        }
        self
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
        if self.code.as_str().starts_with('W') { Severity::Warning } else { Severity::Error }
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
        let placed = |span: Option<Span>, fields: Value| {
            let start = span.map(|span| sources.locate(span));
            let end = span.map(|span| sources.locate(Span { start: span.end, ..span }));
            let mut object = if let Value::Object(object) = fields { object } else { Map::new() };
            object.insert("file".into(), json!(start.as_ref().map(|at| &at.file)));
            object.insert("line".into(), json!(start.as_ref().map(|at| at.line)));
            object.insert("column".into(), json!(start.as_ref().map(|at| at.column)));
            object.insert("end_line".into(), json!(end.as_ref().map(|at| at.line)));
            object.insert("end_column".into(), json!(end.as_ref().map(|at| at.column)));
            Value::Object(object)
        };
        let severity = if self.is_error() { "error" } else { "warning" };
        let mut object = placed(
            self.span(),
            json!({ "severity": severity, "code": self.code.as_str(), "message": self.message }),
        );
        object["labels"] =
            self.labels.iter().map(|it| placed(Some(it.span), json!({ "message": it.message }))).collect();
        object["notes"] = json!(self.notes);
        object["help"] = json!(self.helps);
        object["fixes"] = self
            .fixes
            .iter()
            .map(|it| placed(Some(it.span), json!({ "replacement": it.replacement })))
            .collect();
        object.to_string()
    }
}
