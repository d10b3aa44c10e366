//! The paper's IRI constructors. A constructor is a term map without the names of its columns, so it is a function
//! from values to terms. The check needs the constructors to be one-to-one, and their ranges to be disjoint.

use lsh_diagnostic::Span;
use lsh_rdf::vocab::{rdf, xsd};
use lsh_shacl::logic::{Base, Test};
use lsh_shacl::{Formula, Logic};
use oxrdf::{Literal, NamedNode, NamedNodeRef, Term};
use rustc_hash::FxHashSet;

use crate::database::NaturalType;
use crate::mapping::{TermSource, TermType};
use crate::plan::ResolvedTermMap;
use crate::term_factory::is_iri_safe;

/// The characters that a column can put into a term, from the fewest to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Alphabet {
    Digits,
    Escaped,
    Any,
}

impl Alphabet {
    fn has(self, character: char) -> bool {
        match self {
            Alphabet::Digits => character.is_ascii_digit() || character == '-',
            Alphabet::Escaped => is_iri_safe(character) || character == '%',
            Alphabet::Any => true,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Constructor {
    /// This is never [`TermType::Literal`], because a literal's datatype is always spelt out.
    term_type: TermType,
    /// The texts before, between and after the columns.
    texts: Vec<String>,
    pub columns: Vec<Alphabet>,
    /// Whether some values give a relative IRI and others an absolute one, so that both can give the same term.
    is_ambiguous: bool,
    pub span: Span,
}

/// A part of the regular expression that describes the texts of a constructor's terms.
#[derive(Clone, Copy)]
enum Symbol {
    Fixed(char),
    /// Any number of characters of the alphabet.
    Run(Alphabet),
}

impl Constructor {
    /// `column_types` has the type of each column of `map`.
    pub fn new(map: &ResolvedTermMap, column_types: &[NaturalType], base: Option<&str>) -> Self {
        let texts = match &map.source {
            TermSource::Constant(Term::Literal(literal)) => vec![literal.value().into()],
            TermSource::Constant(Term::NamedNode(iri)) => vec![iri.as_str().into()],
            TermSource::Constant(_) => unreachable!("a constant of a mapping is an IRI or a literal"),
            TermSource::Column(_) => vec![String::new(); 2],
            TermSource::Template { texts, .. } => texts.clone(),
        };
        let term_type = match (&map.source, &map.term_type) {
            (TermSource::Constant(Term::Literal(literal)), _) => match literal.language() {
                Some(language) => TermType::Tagged(language.into()),
                None => TermType::Typed(literal.datatype().into()),
            },
            (TermSource::Column(_), TermType::Literal) => TermType::Typed(column_types[0].datatype().into()),
            (_, TermType::Literal) => TermType::Typed(xsd::STRING.into()),
            (_, other) => other.clone(),
        };
        let is_iri_template = term_type == TermType::Iri && matches!(map.source, TermSource::Template { .. });
        let mut columns = Vec::new();
        for column_type in column_types {
            columns.push(match column_type {
                NaturalType::Integer => Alphabet::Digits,
                _ if is_iri_template => Alphabet::Escaped,
                _ => Alphabet::Any,
            });
        }
        let mut constructor = Self { term_type, texts, columns, is_ambiguous: false, span: map.span };
        if let Some(base) = base {
            constructor.apply_base(base);
        }
        constructor
    }

    /// Puts `base` before a constructor whose IRIs are all relative, and marks one whose IRIs may be.
    fn apply_base(&mut self, base: &str) {
        let start = &self.texts[0];
        let is_absolute = NamedNodeRef::new(start).is_ok() || start.contains("://");
        if self.term_type != TermType::Iri || is_absolute {
            return;
        }
        let may_have_scheme =
            self.columns.contains(&Alphabet::Any) || self.texts.iter().any(|text| text.contains(':'));
        if may_have_scheme {
            self.is_ambiguous = true;
        } else {
            self.texts[0].insert_str(0, base);
        }
    }

    /// Whether the two give equal terms for equal values.
    pub fn is_same(&self, other: &Self) -> bool {
        if self.term_type != other.term_type || self.texts != other.texts {
            return false;
        }
        // A template escapes its values in an IRI, and a column that is a whole IRI does not.
        let only_left_escapes = |left: &Self, right: &Self| {
            left.columns.contains(&Alphabet::Escaped) && right.columns.contains(&Alphabet::Any)
        };
        self.term_type != TermType::Iri || !(only_left_escapes(self, other) || only_left_escapes(other, self))
    }

    /// Widens the alphabets to cover those of `other`, which must be the same constructor.
    pub fn widen(&mut self, other: &Self) {
        for (own, &other) in self.columns.iter_mut().zip(&other.columns) {
            *own = other.max(*own);
        }
    }

    pub fn is_literal(&self) -> bool {
        !matches!(self.term_type, TermType::Iri | TermType::Blank)
    }

    /// Whether the text of a term is exactly the value of one column.
    pub fn is_bare_column(&self) -> bool {
        self.texts == ["", ""]
    }

    /// Whether a term determines the values that it was made from. It does if the text after each column, except
    /// the last, shows where the value ends.
    pub fn is_injective(&self) -> bool {
        let shows_the_end = |(alphabet, text_after): (&Alphabet, &String)| match alphabet {
            Alphabet::Digits => text_after.starts_with(|c: char| !c.is_ascii_digit()),
            _ => text_after.chars().any(|c| !alphabet.has(c)),
        };
        let Some((_, all_but_last)) = self.columns.split_last() else { return !self.is_ambiguous };
        !self.is_ambiguous && all_but_last.iter().zip(&self.texts[1..]).all(shows_the_end)
    }

    fn symbols(&self) -> Vec<Symbol> {
        if self.is_ambiguous {
            return vec![Symbol::Run(Alphabet::Any)];
        }
        let mut symbols: Vec<Symbol> = self.texts[0].chars().map(Symbol::Fixed).collect();
        for (&alphabet, text_after) in self.columns.iter().zip(&self.texts[1..]) {
            symbols.push(Symbol::Run(alphabet));
            symbols.extend(text_after.chars().map(Symbol::Fixed));
        }
        symbols
    }

    /// Whether some term may come from both constructors.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.term_type == other.term_type && match_a_common_text(&self.symbols(), &other.symbols())
    }

    pub fn may_give(&self, iri: &str) -> bool {
        let fixed: Vec<Symbol> = iri.chars().map(Symbol::Fixed).collect();
        self.term_type == TermType::Iri && match_a_common_text(&self.symbols(), &fixed)
    }

    /// The constructor's only term, if it has no columns.
    pub fn constant(&self) -> Option<Term> {
        let [text] = &self.texts[..] else { return None };
        Some(match &self.term_type {
            TermType::Iri => NamedNode::new_unchecked(text).into(),
            TermType::Typed(datatype) => Literal::new_typed_literal(text, datatype.clone()).into(),
            TermType::Tagged(language) => {
                Literal::new_language_tagged_literal_unchecked(text, language).into()
            }
            TermType::Blank | TermType::Literal => return None,
        })
    }

    /// A shape that all the constructor's terms meet.
    pub fn range(&self, logic: &mut Logic) -> Formula {
        if let Some(term) = self.constant() {
            return logic.is(&term);
        }
        match &self.term_type {
            TermType::Iri => logic.base(Base::Iri),
            TermType::Blank => logic.base(Base::Blank),
            TermType::Literal => logic.base(Base::Literal),
            TermType::Typed(datatype) => logic.exact_datatype(datatype.as_ref()),
            TermType::Tagged(language) => {
                let is_tagged = logic.exact_datatype(rdf::LANG_STRING);
                let has_language = logic.test(Test::Language(language.as_str().into()));
                logic.and([is_tagged, has_language])
            }
        }
    }
}

/// Whether some text matches both expressions. This searches the product of their automata, where a state is a
/// position in each.
fn match_a_common_text(left: &[Symbol], right: &[Symbol]) -> bool {
    let mut pending = vec![(0, 0)];
    let mut seen = FxHashSet::default();
    while let Some((i, j)) = pending.pop() {
        if !seen.insert((i, j)) {
            continue;
        }
        // A run may end at any point.
        if let Some(Symbol::Run(_)) = left.get(i) {
            pending.push((i + 1, j));
        }
        if let Some(Symbol::Run(_)) = right.get(j) {
            pending.push((i, j + 1));
        }
        match (left.get(i), right.get(j)) {
            (None, None) => return true,
            (Some(Symbol::Fixed(a)), Some(Symbol::Fixed(b))) if a == b => pending.push((i + 1, j + 1)),
            (Some(Symbol::Run(alphabet)), Some(&Symbol::Fixed(c))) if alphabet.has(c) => {
                pending.push((i, j + 1))
            }
            (Some(&Symbol::Fixed(c)), Some(Symbol::Run(alphabet))) if alphabet.has(c) => {
                pending.push((i + 1, j))
            }
            _ => {}
        }
    }
    false
}
