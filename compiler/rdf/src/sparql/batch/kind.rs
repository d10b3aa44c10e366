//! Which terms may share a column of VALUES.

use oxrdf::TermRef;

use crate::xsd::Value;

/// Virtuoso loses rows if a column mixes kinds of literal, so the calls of a batch agree in their arguments' kinds.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum TermKind {
    Resource,
    Literal {
        datatype: Box<str>,
        language: Option<Box<str>>,
    },
    /// Virtuoso joins the numbers 0 and 1 with `false` and `true`, but tells them apart as constants. Each of these is
    /// a kind of its own, so it is shared by its whole batch, and is sent as a constant.
    TruthValue(String),
}

impl TermKind {
    pub(super) fn of(term: TermRef<'_>) -> Self {
        let TermRef::Literal(literal) = term else { return Self::Resource };
        let is_truth_value = match Value::of_term(term) {
            Value::Boolean(_) => true,
            Value::Number(_) => {
                literal.value().parse::<f64>().is_ok_and(|number| [0.0, 1.0].contains(&number))
            }
            _ => false,
        };
        if is_truth_value {
            return Self::TruthValue(literal.to_string());
        }
        Self::Literal {
            datatype: literal.datatype().as_str().into(),
            language: literal.language().map(Box::from),
        }
    }
}
