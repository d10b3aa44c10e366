//! How fields are serialised whose types have no such form of their own.

use std::fmt::Display;

use serde::ser::Error as _;
use serde::{Serialize, Serializer};

use crate::Diagnostics;

/// A term is written as in N-Triples, and a type as in a program.
pub fn as_text<S: Serializer>(value: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

/// Each diagnostic is the object that `Diagnostic::to_json` writes.
pub fn diagnostics<S: Serializer>(diagnostics: &Diagnostics, serializer: S) -> Result<S::Ok, S::Error> {
    let mut objects = Vec::new();
    for diagnostic in diagnostics.iter() {
        let object: serde_json::Value =
            diagnostic.to_json(diagnostics.sources()).parse().map_err(S::Error::custom)?;
        objects.push(object);
    }
    objects.serialize(serializer)
}
