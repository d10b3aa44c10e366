//! Three things in the positions of a triple.

use std::ops::Index;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    Subject,
    Predicate,
    Object,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TripleOf<T> {
    pub subject: T,
    pub predicate: T,
    pub object: T,
}

impl<T> TripleOf<T> {
    /// Converts the subject, the predicate and the object, in that order.
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> TripleOf<U> {
        self.into_array().map(convert).into()
    }

    pub fn into_array(self) -> [T; 3] {
        [self.subject, self.predicate, self.object]
    }
}

impl<T> From<[T; 3]> for TripleOf<T> {
    fn from([subject, predicate, object]: [T; 3]) -> Self {
        Self { subject, predicate, object }
    }
}

impl<T> Index<Position> for TripleOf<T> {
    type Output = T;

    fn index(&self, position: Position) -> &T {
        match position {
            Position::Subject => &self.subject,
            Position::Predicate => &self.predicate,
            Position::Object => &self.object,
        }
    }
}
