//! The paper's IRI constructors: term maps apart from their columns. It needs them one-to-one and disjoint.

use lsh_rdf::vocab::{rdf, xsd};
use lsh_shacl::logic::{Base, Test};
use lsh_shacl::{Formula, Logic};
use oxrdf::{NamedNodeRef, Term};
use rustc_hash::FxHashSet;

use crate::database::Natural;
use crate::export::is_iri_safe;
use crate::mapping::{Kind, Value};
use crate::plan::Maker;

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
    /// A literal's datatype is always spelt out.
    pub kind: Kind,
    /// The texts around its columns.
    pub texts: Vec<String>,
    pub columns: Vec<Alphabet>,
    /// Whether some values give a relative IRI and others an absolute one, so that both can give the same.
    is_ambiguous: bool,
    pub span: lsh_diagnostic::Span,
}

#[derive(Clone, Copy)]
enum Symbol {
    Fixed(char),
    Run(Alphabet),
}

impl Constructor {
    pub fn new(maker: &Maker, naturals: &[Natural], base: Option<&str>) -> Self {
        let (mut texts, mut kind) = match &maker.value {
            Value::Constant(Term::Literal(it)) => (
                vec![it.value().into()],
                it.language().map_or(Kind::Typed(it.datatype().into()), |it| Kind::Tagged(it.into())),
            ),
            Value::Constant(iri) => (vec![iri.to_string().trim_matches(['<', '>']).into()], Kind::Iri),
            Value::Column(_) => (vec![String::new(); 2], maker.kind.clone()),
            Value::Template(texts, _) => (texts.clone(), maker.kind.clone()),
        };
        let is_column = matches!(maker.value, Value::Column(_));
        if kind == Kind::Literal {
            kind = Kind::Typed(if is_column { naturals[0].datatype() } else { xsd::STRING }.into());
        }
        let alphabet = |natural: &Natural| match natural {
            Natural::Integer => Alphabet::Digits,
            _ if kind == Kind::Iri && !is_column => Alphabet::Escaped,
            _ => Alphabet::Any,
        };
        let columns: Vec<Alphabet> = naturals.iter().map(alphabet).collect();
        let mut is_ambiguous = false;
        if let Some(base) = base.filter(|_| {
            kind == Kind::Iri && NamedNodeRef::new(&texts[0]).is_err() && !texts[0].contains("://")
        }) {
            is_ambiguous = columns.contains(&Alphabet::Any) || texts.iter().any(|it| it.contains(':'));
            texts[0].insert_str(0, if is_ambiguous { "" } else { base });
        }
        Self { kind, texts, columns, is_ambiguous, span: maker.span }
    }

    /// Whether the two give equal terms for equal values.
    pub fn is_same(&self, other: &Self) -> bool {
        let escapes = |it: &Self| it.kind == Kind::Iri && it.columns.contains(&Alphabet::Escaped);
        let is_raw = |it: &Self| it.kind == Kind::Iri && it.columns.contains(&Alphabet::Any);
        (&self.kind, &self.texts) == (&other.kind, &other.texts)
            && !(escapes(self) && is_raw(other) || is_raw(self) && escapes(other))
    }

    pub fn is_literal(&self) -> bool {
        !matches!(self.kind, Kind::Iri | Kind::Blank)
    }

    /// Whether a term tells the values that it was made from: reading it from the left, each one's end shows.
    pub fn is_injective(&self) -> bool {
        let ends = |(alphabet, after): (&Alphabet, &String)| match alphabet {
            Alphabet::Digits => after.starts_with(|c: char| !c.is_ascii_digit()),
            _ => after.chars().any(|c| !alphabet.has(c)),
        };
        !self.is_ambiguous && self.columns.iter().zip(&self.texts[1..]).rev().skip(1).all(ends)
    }

    fn symbols(&self) -> Vec<Symbol> {
        if self.is_ambiguous {
            return vec![Symbol::Run(Alphabet::Any)];
        }
        let runs = self.columns.iter().map(|&it| Some(Symbol::Run(it))).chain([None]);
        self.texts
            .iter()
            .zip(runs)
            .flat_map(|(text, run)| text.chars().map(Symbol::Fixed).chain(run))
            .collect()
    }

    /// Whether some term may come from both.
    pub fn overlaps(&self, other: &Self) -> bool {
        let (left, right) = (self.symbols(), other.symbols());
        let (mut pending, mut seen) = (vec![(0, 0)], FxHashSet::default());
        while let Some((a, b)) = pending.pop().filter(|_| self.kind == other.kind) {
            let next = match (left.get(a), right.get(b)) {
                (None, None) => return true,
                (Some(Symbol::Fixed(x)), Some(Symbol::Fixed(y))) => {
                    [(x == y).then_some((a + 1, b + 1)), None]
                }
                (Some(Symbol::Run(_)), Some(Symbol::Run(_))) => [Some((a + 1, b)), Some((a, b + 1))],
                (Some(Symbol::Run(run)), fixed) => [
                    Some((a + 1, b)),
                    matches!(fixed, Some(&Symbol::Fixed(c)) if run.has(c)).then_some((a, b + 1)),
                ],
                (fixed, Some(Symbol::Run(run))) => [
                    Some((a, b + 1)),
                    matches!(fixed, Some(&Symbol::Fixed(c)) if run.has(c)).then_some((a + 1, b)),
                ],
                _ => [None, None],
            };
            pending.extend(next.into_iter().flatten().filter(|&it| seen.insert(it)));
        }
        false
    }

    pub fn may_give(&self, iri: &str) -> bool {
        self.overlaps(&Self {
            kind: Kind::Iri,
            texts: vec![iri.into()],
            columns: vec![],
            is_ambiguous: false,
            span: self.span,
        })
    }

    /// Its one term, if it has no columns.
    pub fn constant(&self) -> Option<Term> {
        let [text] = &self.texts[..] else { return None };
        Some(match &self.kind {
            Kind::Iri => oxrdf::NamedNode::new_unchecked(text).into(),
            Kind::Typed(datatype) => oxrdf::Literal::new_typed_literal(text, datatype.clone()).into(),
            Kind::Tagged(language) => {
                oxrdf::Literal::new_language_tagged_literal_unchecked(text, language).into()
            }
            Kind::Blank | Kind::Literal => return None,
        })
    }

    /// A shape that all its terms meet.
    pub fn range(&self, logic: &mut Logic) -> Formula {
        match (self.constant(), &self.kind) {
            (Some(term), _) => logic.is(&term),
            (_, Kind::Iri) => logic.base(Base::Iri),
            (_, Kind::Blank) => logic.base(Base::Blank),
            (_, Kind::Literal) => logic.base(Base::Literal),
            (_, Kind::Typed(datatype)) => logic.exact_datatype(datatype.as_ref()),
            (_, Kind::Tagged(language)) => {
                let parts = [
                    logic.exact_datatype(rdf::LANG_STRING),
                    logic.test(Test::Language(language.as_str().into())),
                ];
                logic.and(parts)
            }
        }
    }
}
