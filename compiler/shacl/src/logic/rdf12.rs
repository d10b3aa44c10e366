//! The two sorts of term that RDF 1.2 adds, and whether a proof must allow for them.

use lsh_rdf::vocab::{DIR_LANG_STRING, rdf};
use lsh_rdf::{Direction, TermView};
use oxrdf::TermRef;

use super::{Formula, Logic, NodeKind};

/// A set of the sorts of term that RDF 1.2 adds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rdf12Terms {
    pub triple_terms: bool,
    /// Strings with a direction, whose datatype is `rdf:dirLangString`.
    pub directions: bool,
}

impl Rdf12Terms {
    pub const NONE: Self = Self { triple_terms: false, directions: false };
    pub const TRIPLE_TERMS: Self = Self { triple_terms: true, directions: false };
    pub const DIRECTIONS: Self = Self { triple_terms: false, directions: true };
    pub const ALL: Self = Self { triple_terms: true, directions: true };

    /// The sort of `term`, if it is one of the two. A triple term may have a string with a direction in it.
    pub fn of(term: TermRef<'_>) -> Self {
        match TermView::of(term) {
            TermView::Triple(triple) => Self::TRIPLE_TERMS.union(Self::of(triple.object.as_ref())),
            TermView::Literal(literal) if literal.datatype() == DIR_LANG_STRING => Self::DIRECTIONS,
            _ => Self::NONE,
        }
    }

    /// The sorts that this build can read and make.
    pub(super) fn supported() -> Self {
        if Direction::all().next().is_some() { Self::ALL } else { Self::NONE }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            triple_terms: self.triple_terms || other.triple_terms,
            directions: self.directions || other.directions,
        }
    }

    pub fn without(self, other: Self) -> Self {
        Self {
            triple_terms: self.triple_terms && !other.triple_terms,
            directions: self.directions && !other.directions,
        }
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.without(other) != self
    }

    /// The sorts in words, such as "triple terms".
    pub fn describe(self) -> &'static str {
        match self {
            Self::TRIPLE_TERMS => "triple terms",
            Self::DIRECTIONS => "strings with a direction",
            _ => "triple terms or strings with a direction",
        }
    }
}

/// What a logic knows of those sorts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rdf12Use {
    /// The sorts that proofs take to have no terms. Whoever sets this must see to it that they have none.
    pub absent: Rdf12Terms,
    /// The sorts that the shapes or the program name, or have a term of.
    pub named: Rdf12Terms,
    /// The sorts but for which some proof for a program would have succeeded.
    pub obstructing: Rdf12Terms,
}

impl Logic {
    /// The sorts that a proof must allow for. What is named has terms even in a build that cannot read them, so
    /// that nothing is proved of it for want of any.
    pub fn possible_rdf_12_terms(&self) -> Rdf12Terms {
        Rdf12Terms::supported().union(self.rdf_12.named).without(self.rdf_12.absent)
    }

    pub fn name_rdf_12_terms(&mut self, terms: Rdf12Terms) {
        self.rdf_12.named = self.rdf_12.named.union(terms);
    }

    /// The node is an IRI or a blank node. Only those can be subjects.
    pub fn resource(&mut self) -> Formula {
        self.any_kind([NodeKind::Iri, NodeKind::Blank])
    }

    pub fn any_kind(&mut self, kinds: impl IntoIterator<Item = NodeKind>) -> Formula {
        let options: Vec<Formula> = kinds.into_iter().map(|kind| self.kind(kind)).collect();
        self.or(options)
    }

    /// The node is a string with a language, with or without a direction.
    pub fn tagged(&mut self) -> Formula {
        let options = [rdf::LANG_STRING, DIR_LANG_STRING].map(|datatype| self.exact_datatype(datatype));
        self.or(options)
    }
}
