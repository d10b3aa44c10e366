//! Conditions in SPARQL text, for a server.

/// Which way a translation may differ from its formula.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Approximation {
    /// Wherever the condition holds, the formula does.
    Sufficient,
    /// Wherever the formula holds, the condition does.
    Necessary,
}

impl Approximation {
    pub fn opposite(self) -> Self {
        match self {
            Approximation::Sufficient => Approximation::Necessary,
            Approximation::Necessary => Approximation::Sufficient,
        }
    }

    /// The translation that is right for any formula.
    pub fn trivial(self) -> Condition {
        Condition::Known(self == Approximation::Necessary)
    }

    /// `expression`, or the trivial translation where it is an error. A filter would drop that row, negated or not.
    pub fn guarded(self, expression: &str) -> Condition {
        Condition::Sparql(format!("COALESCE({expression}, {})", self == Approximation::Necessary))
    }
}

/// A condition in SPARQL that is never an error, or one whose outcome is known.
#[derive(Clone, PartialEq)]
pub(super) enum Condition {
    Known(bool),
    Sparql(String),
}

impl Condition {
    pub fn not(self) -> Self {
        match self {
            Condition::Known(value) => Condition::Known(!value),
            Condition::Sparql(text) => Condition::Sparql(format!("!({text})")),
        }
    }

    pub fn all(parts: Vec<Condition>) -> Self {
        Self::connect(parts, "&&", true)
    }

    pub fn any(parts: Vec<Condition>) -> Self {
        Self::connect(parts, "||", false)
    }

    /// `neutral` is the outcome that a part can have without affecting `operator`.
    fn connect(parts: Vec<Condition>, operator: &str, neutral: bool) -> Self {
        let mut texts = Vec::new();
        for part in parts {
            match part {
                Condition::Known(value) if value == neutral => {}
                Condition::Known(_) => return part,
                Condition::Sparql(text) => texts.push(text),
            }
        }
        match &texts[..] {
            [] => Condition::Known(neutral),
            [only] => Condition::Sparql(only.clone()),
            _ => Condition::Sparql(format!("({})", texts.join(&format!(") {operator} (")))),
        }
    }

    /// `pattern`, as far as this condition holds. `None` if it never does.
    pub fn filtering(self, pattern: String) -> Option<String> {
        match self {
            Condition::Known(true) => Some(pattern),
            Condition::Known(false) => None,
            Condition::Sparql(text) => Some(format!("{pattern} FILTER ({text})")),
        }
    }

    /// That `pattern` has a match for which this condition holds.
    pub fn exists(self, pattern: String) -> Self {
        match self.filtering(pattern) {
            Some(filtered) => Condition::Sparql(format!("EXISTS {{ {filtered} }}")),
            None => Condition::Known(false),
        }
    }
}
