//! The theory of values: whether one term can pass a set of tests, and terms that do.
//!
//! Terms are divided into sorts, within each of which the tests on kind and datatype are constant. A sort
//! is ruled out by its ranges, its languages or its text, each taken alone; what only their combination
//! excludes goes unnoticed. Examples are guessed near the bounds and then checked against the real tests.

mod examples;
mod range;
mod text;

pub use examples::{examples, samples};
use lsh_rdf::vocab::{DIR_LANG_STRING, needs_language, rdf, xsd};
use lsh_rdf::xsd::INTEGER_TYPES;
use lsh_shacl::logic::{NodeKind, Rdf12Terms, Test, language_matches};
use lsh_shacl::{Const, Form, Formula, Logic};
use oxrdf::{NamedNodeRef, TermRef};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Sort<'a> {
    Iri,
    Blank,
    Triple,
    /// The well-formed literals of a datatype.
    Typed(NamedNodeRef<'a>),
    /// Literals with no order and no language, and none of the datatypes asked about.
    Other,
}

impl Sort<'_> {
    fn in_rdf_12(self) -> Rdf12Terms {
        match self {
            Sort::Triple => Rdf12Terms::TRIPLE_TERMS,
            Sort::Typed(DIR_LANG_STRING) => Rdf12Terms::DIRECTIONS,
            _ => Rdf12Terms::NONE,
        }
    }
}

/// The datatypes of RDF 1.1 with an order or a language, apart from strings and integers.
const NOTABLE_TYPES: [NamedNodeRef<'_>; 14] = [
    xsd::DECIMAL,
    rdf::LANG_STRING,
    xsd::DOUBLE,
    xsd::FLOAT,
    xsd::BOOLEAN,
    xsd::DATE,
    xsd::DATE_TIME,
    xsd::DATE_TIME_STAMP,
    xsd::TIME,
    xsd::G_YEAR,
    xsd::G_YEAR_MONTH,
    xsd::DURATION,
    xsd::DAY_TIME_DURATION,
    xsd::YEAR_MONTH_DURATION,
];

/// A test that a term must pass, or must fail.
#[derive(Clone, Copy)]
struct Demand<'a> {
    test: &'a Test,
    must_pass: bool,
}

/// Whether `literal` is a test on the term itself, or a list of terms.
pub fn is_about_value(logic: &Logic, literal: Formula) -> bool {
    matches!(logic.form(literal), Form::Test(_) | Form::OneOf(_))
}

/// The literals of `label` that belong to the theory of values.
pub fn tests_in<'a>(logic: &Logic, label: impl IntoIterator<Item = &'a Formula>) -> Vec<Formula> {
    label.into_iter().copied().filter(|&literal| is_about_value(logic, literal)).collect()
}

fn demands<'a>(logic: &'a Logic, literals: &[Formula]) -> Vec<Demand<'a>> {
    let mut demands = Vec::new();
    for &literal in literals {
        if let Form::Test(test) = logic.form(literal) {
            demands.push(Demand { test, must_pass: !literal.is_negated() });
        }
    }
    demands
}

/// Whether `term` may meet `literal`. A pattern that gives up counts both ways.
pub fn admits(logic: &Logic, literal: Formula, term: TermRef<'_>) -> bool {
    let holds = match logic.form(literal) {
        Form::Test(test) => logic.passes(test, term),
        Form::OneOf(members) => {
            Some(logic.find_constant(term).is_some_and(|constant| members.binary_search(&constant).is_ok()))
        }
        _ => None,
    };
    holds != Some(literal.is_negated())
}

/// The terms that meet all of `literals`, in ascending order, if one of those lists the candidates.
pub fn domain(logic: &Logic, literals: &[Formula]) -> Option<Vec<Const>> {
    let mut lists = Vec::new();
    for &literal in literals {
        if let Form::OneOf(members) = logic.form(literal)
            && !literal.is_negated()
        {
            lists.push(members);
        }
    }
    let mut members = lists.into_iter().min_by_key(|members| members.len())?.to_vec();
    members.retain(|&member| literals.iter().all(|&literal| admits(logic, literal, logic.term(member))));
    Some(members)
}

/// Whether some term may meet a set of tests.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Room {
    None,
    OnlyInRdf12,
    Some,
}

/// Some of `literals`, which have no [`room`], that no term meets together.
pub fn conflict(logic: &Logic, literals: &[Formula]) -> Vec<Formula> {
    let mut conflict = literals.to_vec();
    for index in (0..conflict.len()).rev() {
        let dropped = conflict.remove(index);
        if !is_empty(logic, &conflict) {
            conflict.insert(index, dropped);
        }
    }
    conflict
}

fn is_empty(logic: &Logic, literals: &[Formula]) -> bool {
    room(logic, literals) == Room::None
}

pub fn room(logic: &Logic, literals: &[Formula]) -> Room {
    if let Some(domain) = domain(logic, literals) {
        return if domain.is_empty() { Room::None } else { Room::Some };
    }
    let demands = demands(logic, literals);
    let is_empty =
        |&sort: &Sort<'_>| range::is_empty(logic, sort, &demands) || text::is_empty(sort, &demands);
    let first = sorts(logic, &demands).find(|sort| !is_empty(sort));
    match first {
        None => Room::None,
        Some(sort) if sort.in_rdf_12() == Rdf12Terms::NONE => Room::Some,
        Some(_) => Room::OnlyInRdf12,
    }
}

/// The sorts that the tests on kind, datatype and language allow, the plainest first.
fn sorts<'a>(logic: &'a Logic, demands: &'a [Demand<'a>]) -> impl Iterator<Item = Sort<'a>> {
    candidate_sorts(logic, demands).into_iter().filter(move |&sort| is_allowed(logic, sort, demands))
}

/// The sort of the datatype that `demands` ask for, or else every sort, with those of RDF 1.2 last.
fn candidate_sorts<'a>(logic: &'a Logic, demands: &[Demand<'_>]) -> Vec<Sort<'a>> {
    for demand in demands {
        if let Test::Datatype(datatype) = *demand.test
            && demand.must_pass
        {
            return vec![Sort::Typed(NamedNodeRef::new_unchecked(logic.iri(datatype)))];
        }
    }
    let mut sorts = vec![Sort::Iri, Sort::Typed(xsd::STRING)];
    sorts.extend(INTEGER_TYPES.iter().map(|&(datatype, _)| Sort::Typed(datatype)));
    sorts.extend(NOTABLE_TYPES.map(Sort::Typed));
    sorts.extend([Sort::Blank, Sort::Other, Sort::Typed(DIR_LANG_STRING), Sort::Triple]);
    sorts
}

fn is_allowed(logic: &Logic, sort: Sort<'_>, demands: &[Demand<'_>]) -> bool {
    if sort.in_rdf_12().without(logic.possible_rdf_12_terms()) != Rdf12Terms::NONE {
        return false;
    }
    let kind = match sort {
        Sort::Iri => NodeKind::Iri,
        Sort::Blank => NodeKind::Blank,
        Sort::Triple => NodeKind::Triple,
        Sort::Typed(_) | Sort::Other => NodeKind::Literal,
    };
    let is_tagged = matches!(sort, Sort::Typed(datatype) if needs_language(datatype));
    for &Demand { test, must_pass } in demands {
        let can_be_met = match test {
            Test::Kind(wanted) => (*wanted == kind) == must_pass,
            Test::Datatype(wanted) => {
                matches!(sort, Sort::Typed(datatype) if datatype.as_str() == logic.iri(*wanted)) == must_pass
            }
            Test::Language(_) => !must_pass || is_tagged,
            _ => true,
        };
        if !can_be_met {
            return false;
        }
    }
    !is_tagged || LanguageRanges::of(demands).admit_a_tag()
}

/// The language ranges that a tag must match, and those that it must not.
#[derive(Default)]
struct LanguageRanges<'a> {
    required: Vec<&'a str>,
    forbidden: Vec<&'a str>,
}

impl<'a> LanguageRanges<'a> {
    fn of(demands: &[Demand<'a>]) -> Self {
        let mut ranges = Self::default();
        for demand in demands {
            match demand.test {
                Test::Language(range) if demand.must_pass => ranges.required.push(range),
                Test::Language(range) => ranges.forbidden.push(range),
                _ => {}
            }
        }
        ranges
    }

    /// The longest required range is itself the most general tag that can match them all.
    fn most_general_tag(&self) -> Option<&'a str> {
        self.required.iter().copied().filter(|&range| range != "*").max_by_key(|range| range.len())
    }

    fn admit_a_tag(&self) -> bool {
        let Some(tag) = self.most_general_tag() else { return !self.forbidden.contains(&"*") };
        self.required.iter().all(|range| language_matches(tag, range))
            && !self.forbidden.iter().any(|range| language_matches(tag, range))
    }
}
