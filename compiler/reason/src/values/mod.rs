//! The theory of values: whether one term can pass a set of tests, and terms that do.
//!
//! Terms are divided into sorts, within each of which the tests on kind and datatype are constant. A sort
//! is ruled out by its ranges, its languages or its text, each taken alone; what only their combination
//! excludes goes unnoticed. Examples are guessed near the bounds and then checked against the real tests.

mod examples;
mod range;
mod text;

pub use examples::{examples, samples};
use lsh_rdf::vocab::{rdf, xsd};
use lsh_rdf::xsd::INTEGER_TYPES;
use lsh_shacl::logic::{NodeKind, Test, language_matches};
use lsh_shacl::{Const, Form, Formula, Logic};
use oxrdf::{NamedNodeRef, TermRef};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Sort<'a> {
    Iri,
    Blank,
    /// The well-formed literals of a datatype.
    Typed(NamedNodeRef<'a>),
    /// Literals with no order and no language, and none of the datatypes asked about.
    Other,
}

/// The datatypes with an order or a language, apart from strings and integers.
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

/// A test, and whether it must pass.
type Demand<'a> = (&'a Test, bool);

pub fn is_about_value(logic: &Logic, literal: Formula) -> bool {
    matches!(logic.form(literal), Form::Test(_) | Form::OneOf(_))
}

fn demands<'a>(logic: &'a Logic, literals: &[Formula]) -> Vec<Demand<'a>> {
    literals
        .iter()
        .filter_map(
            |&it| if let Form::Test(test) = logic.form(it) { Some((test, !it.is_negated())) } else { None },
        )
        .collect()
}

/// Whether `term` may meet `literal`. A pattern that gives up counts both ways.
pub fn admits(logic: &Logic, literal: Formula, term: TermRef<'_>) -> bool {
    let holds = match logic.form(literal) {
        Form::Test(test) => logic.passes(test, term),
        Form::OneOf(members) => {
            Some(logic.find_constant(term).is_some_and(|it| members.binary_search(&it).is_ok()))
        }
        _ => None,
    };
    holds != Some(literal.is_negated())
}

/// The terms that meet all of `literals`, if one of those lists the candidates.
pub fn domain(logic: &Logic, literals: &[Formula]) -> Option<Vec<Const>> {
    let lists = literals
        .iter()
        .filter(|it| !it.is_negated())
        .filter_map(|&it| if let Form::OneOf(members) = logic.form(it) { Some(members) } else { None });
    let shortest = lists.min_by_key(|members| members.len())?;
    Some(
        shortest
            .iter()
            .copied()
            .filter(|&member| literals.iter().all(|&it| admits(logic, it, logic.term(member))))
            .collect(),
    )
}

/// Some of `literals` that no term meets together, if that can be shown.
pub fn conflict(logic: &Logic, literals: &[Formula]) -> Option<Vec<Formula>> {
    if !is_empty(logic, literals) {
        return None;
    }
    let mut conflict = literals.to_vec();
    for at in (0..conflict.len()).rev() {
        let dropped = conflict.remove(at);
        if !is_empty(logic, &conflict) {
            conflict.insert(at, dropped);
        }
    }
    Some(conflict)
}

fn is_empty(logic: &Logic, literals: &[Formula]) -> bool {
    if let Some(domain) = domain(logic, literals) {
        return domain.is_empty();
    }
    let demands = demands(logic, literals);
    sorts(logic, &demands)
        .all(|sort| range::is_empty(logic, sort, &demands) || text::is_empty(sort, &demands))
}

/// The sorts that the tests on kind, datatype and language allow, the plainest first.
fn sorts<'a>(logic: &'a Logic, demands: &'a [Demand<'a>]) -> impl Iterator<Item = Sort<'a>> {
    let asked = demands.iter().find_map(|demand| {
        if let (Test::Datatype(datatype), true) = demand { Some(logic.iri(*datatype)) } else { None }
    });
    let known = [xsd::STRING].into_iter().chain(INTEGER_TYPES.iter().map(|it| it.0)).chain(NOTABLE_TYPES);
    let general = [Sort::Iri]
        .into_iter()
        .chain(known.map(Sort::Typed))
        .chain([Sort::Blank, Sort::Other])
        .filter(move |_| asked.is_none());
    let fits = move |sort: &Sort<'_>| {
        let kind = match sort {
            Sort::Iri => NodeKind::Iri,
            Sort::Blank => NodeKind::Blank,
            Sort::Typed(_) | Sort::Other => NodeKind::Literal,
        };
        let is_tagged = *sort == Sort::Typed(rdf::LANG_STRING);
        demands.iter().all(|&(test, holds)| match test {
            Test::Kind(wanted) => (*wanted == kind) == holds,
            Test::Datatype(wanted) => {
                matches!(sort, Sort::Typed(it) if it.as_str() == logic.iri(*wanted)) == holds
            }
            Test::Language(_) => !holds || is_tagged,
            _ => true,
        }) && (!is_tagged || has_language(demands))
    };
    asked.map(|it| Sort::Typed(NamedNodeRef::new_unchecked(it))).into_iter().chain(general).filter(fits)
}

fn language_ranges<'a>(demands: &[Demand<'a>], wanted: bool) -> Vec<&'a str> {
    demands
        .iter()
        .filter_map(|&(test, holds)| {
            if let (Test::Language(range), true) = (test, holds == wanted) { Some(&**range) } else { None }
        })
        .collect()
}

/// The longest range asked for is itself the most general tag that can do.
fn has_language(demands: &[Demand<'_>]) -> bool {
    let (asked, barred) = (language_ranges(demands, true), language_ranges(demands, false));
    match asked.iter().filter(|&&range| range != "*").max_by_key(|range| range.len()) {
        Some(tag) => {
            asked.iter().all(|range| language_matches(tag, range))
                && !barred.iter().any(|range| language_matches(tag, range))
        }
        None => !barred.contains(&"*"),
    }
}
