//! A subject, a predicate and an object of any one type.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TripleOf<T> {
    pub subject: T,
    pub predicate: T,
    pub object: T,
}

impl<T> TripleOf<T> {
    pub const fn new(subject: T, predicate: T, object: T) -> Self {
        Self { subject, predicate, object }
    }

    /// Applies `convert` to the subject, the predicate and the object, in that order.
    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> TripleOf<U> {
        TripleOf::new(convert(self.subject), convert(self.predicate), convert(self.object))
    }

    pub fn into_array(self) -> [T; 3] {
        [self.subject, self.predicate, self.object]
    }

    /// The two subjects, the two predicates and the two objects.
    pub fn zip<U>(self, other: TripleOf<U>) -> [(T, U); 3] {
        [(self.subject, other.subject), (self.predicate, other.predicate), (self.object, other.object)]
    }
}

impl<T> TripleOf<Option<T>> {
    /// The triple, if all three of its parts are there.
    pub fn transpose(self) -> Option<TripleOf<T>> {
        Some(TripleOf::new(self.subject?, self.predicate?, self.object?))
    }
}

impl<T> From<[T; 3]> for TripleOf<T> {
    fn from([subject, predicate, object]: [T; 3]) -> Self {
        Self { subject, predicate, object }
    }
}
