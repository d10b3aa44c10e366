//! Terms that pass given tests: guessed, then checked.

use bigdecimal::{BigDecimal, RoundingMode};
use indexmap::IndexSet;
use lsh_rdf::vocab::{XSD, needs_language, rdf};
use lsh_rdf::xsd::{Value, integer_bounds, is_well_formed, normalize};
use lsh_rdf::{Direction, Language, triple_term};
use lsh_shacl::logic::{Literals, Test};
use lsh_shacl::{Formula, Logic};
use oxrdf::{BlankNode, Literal, NamedNode, NamedNodeRef, Term, TermRef, Triple};
use oxsdatatypes::DayTimeDuration;

use super::{Demand, LanguageRanges, Sort, admits, demands, domain, sorts, text};

const OTHER_DATATYPE: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://example.org/someDatatype");
const MAX_EXAMPLE_LENGTH: u64 = 100_000;
/// With more tests than this, each is sampled alone, and not in every combination.
const MAX_COMBINED_TESTS: usize = 8;
const SECONDS_PER_DAY: i64 = 86_400;

/// The `n`th ordinary text of `datatype`.
pub(super) fn plain_text(datatype: NamedNodeRef<'_>, n: usize) -> String {
    let year = 2000 + n;
    match datatype.as_str().strip_prefix(XSD).unwrap_or_default() {
        "negativeInteger" | "nonPositiveInteger" => format!("-{n}"),
        "decimal" => format!("{n}.5"),
        "boolean" => ["0", "true", "false", "1"][n % 4].into(),
        "date" => format!("{year}-01-01"),
        "dateTime" | "dateTimeStamp" => format!("{year}-01-01T00:00:00Z"),
        "time" => format!("{:02}:{:02}:00", n % 24, n / 24 % 60),
        "gYear" => year.to_string(),
        "gYearMonth" => format!("{year}-01"),
        "gMonth" => format!("--{:02}", n % 12 + 1),
        "gDay" => format!("---{:02}", n % 28 + 1),
        "gMonthDay" => format!("--01-{:02}", n % 28 + 1),
        "duration" | "dayTimeDuration" => format!("P{n}D"),
        "yearMonthDuration" => format!("P{n}Y"),
        "hexBinary" | "base64Binary" => format!("{n:04}"),
        "double" | "float" => n.to_string(),
        _ if integer_bounds(datatype).is_some() => n.to_string(),
        _ => letters(n),
    }
}

/// The `n`th of the texts "", "a" to "z", "aa", and so on.
fn letters(n: usize) -> String {
    if n == 0 {
        String::new()
    } else {
        letters((n - 1) / 26) + &char::from(b'a' + ((n - 1) % 26) as u8).to_string()
    }
}

/// Up to `wanted` distinct terms that meet all of `literals`, the plainest first.
pub fn examples(logic: &Logic, literals: &[Formula], wanted: usize) -> Vec<Term> {
    if let Some(domain) = domain(logic, literals) {
        return domain.into_iter().take(wanted).map(|member| logic.term(member).into_owned()).collect();
    }
    let demands = demands(logic, literals);
    let mut found = IndexSet::new();
    for sort in sorts(logic, &demands) {
        if found.len() >= wanted {
            break;
        }
        let texts = likely_texts(logic, sort, &demands, wanted);
        found.extend(passing_terms(logic, sort, &texts, literals));
        if found.len() < wanted && text::has_patterns(&demands) {
            let texts = matching_texts(sort, &demands, wanted);
            found.extend(passing_terms(logic, sort, &texts, literals));
        }
    }
    found.into_iter().take(wanted).collect()
}

/// The terms of `sort` that have one of `texts` and meet all of `literals`.
fn passing_terms(logic: &Logic, sort: Sort<'_>, texts: &[String], literals: &[Formula]) -> Vec<Term> {
    let language = LanguageRanges::of(&demands(logic, literals)).most_general_tag();
    let mut passing = Vec::new();
    for (index, text) in texts.iter().enumerate() {
        for term in terms(sort, text, index + 1, language) {
            if is_usable(logic, &term)
                && literals.iter().all(|&literal| admits(logic, literal, term.as_ref()))
            {
                passing.push(term);
            }
        }
    }
    passing
}

/// Terms that between them tend to meet every combination of `tests` that some term meets.
pub fn samples(logic: &Logic, tests: &[Formula], each: usize) -> Vec<Term> {
    combinations(logic, tests).iter().flat_map(|combination| examples(logic, combination, each)).collect()
}

fn combinations(logic: &Logic, tests: &[Formula]) -> Vec<Vec<Formula>> {
    if tests.len() > MAX_COMBINED_TESTS {
        return tests.iter().flat_map(|&test| [vec![test], vec![!test]]).collect();
    }
    // The combinations grow one test at a time, so that impossible ones are dropped early.
    let mut combinations = vec![vec![]];
    for &test in tests {
        let mut extended = Vec::new();
        for known in &combinations {
            for literal in [!test, test] {
                let combination = [&known[..], &[literal]].concat();
                if !super::is_empty(logic, &combination) {
                    extended.push(combination);
                }
            }
        }
        combinations = extended;
    }
    combinations
}

/// An invented IRI must be none that the shapes mention, and a literal must survive the store.
fn is_usable(logic: &Logic, term: &Term) -> bool {
    match term {
        Term::Literal(literal) => {
            is_well_formed(literal.as_ref())
                && (logic.literals() == Literals::Exact || normalize(term.as_ref()) == *term)
        }
        _ => logic.find_constant(term.as_ref()).is_none(),
    }
}

/// The terms of `sort` with `text`. `number` tells apart the blank nodes and the subtags that are made up.
fn terms(sort: Sort<'_>, text: &str, number: usize, language: Option<&str>) -> Vec<Term> {
    match sort {
        Sort::Iri => NamedNode::new(text).into_iter().map(Term::from).collect(),
        Sort::Blank => vec![BlankNode::new_unchecked(format!("b{number}")).into()],
        Sort::Other => vec![Literal::new_typed_literal(text, OTHER_DATATYPE).into()],
        Sort::Triple => {
            let [subject, predicate] = ["subject", "predicate"]
                .map(|name| NamedNode::new_unchecked(format!("http://example.org/{name}")));
            triple_term(Triple::new(subject, predicate, Literal::from(text))).into_iter().collect()
        }
        Sort::Typed(datatype) if needs_language(datatype) => {
            let tags = match language {
                Some(tag) => vec![tag.into(), format!("{tag}-x-{}", letters(number))],
                None => ["en", "fr", "zxx"].map(String::from).to_vec(),
            };
            let directions: Vec<Option<Direction>> =
                if datatype == rdf::LANG_STRING { vec![None] } else { Direction::all().map(Some).collect() };
            let mut strings = Vec::new();
            for tag in tags.iter().filter(|tag| Literal::new_language_tagged_literal("", *tag).is_ok()) {
                for &direction in &directions {
                    strings.push(Language { tag, direction }.literal(text).into());
                }
            }
            strings
        }
        Sort::Typed(datatype) => vec![Literal::new_typed_literal(text, datatype).into()],
    }
}

fn matching_texts(sort: Sort<'_>, demands: &[Demand<'_>], wanted: usize) -> Vec<String> {
    let found = text::texts(sort, demands, wanted.min(50) + 4).unwrap_or_default();
    let numbered: Vec<String> =
        found.iter().take(2).flat_map(|text| (1..=wanted).map(move |n| format!("{text}{n}"))).collect();
    [found, numbered].concat()
}

/// Ordinary texts of `sort`, texts near the bounds, and longer versions of both.
fn likely_texts(logic: &Logic, sort: Sort<'_>, demands: &[Demand<'_>], wanted: usize) -> Vec<String> {
    let spare = wanted + 8;
    let mut texts: Vec<String> = match sort {
        Sort::Typed(datatype) => (1..=spare).chain([0]).map(|n| plain_text(datatype, n)).collect(),
        Sort::Iri => (1..=spare)
            .map(|n| format!("http://example.org/node{n}"))
            .chain((0..spare).map(|n| format!("x:{}", letters(n))))
            .collect(),
        Sort::Blank | Sort::Triple | Sort::Other => (1..=spare).chain([0]).map(letters).collect(),
    };
    let mut bounds = Vec::new();
    for demand in demands {
        if let Test::Range(_, bound) = *demand.test {
            bounds.push(logic.term(bound));
        }
    }
    texts.extend(bounds.iter().flat_map(|&bound| near(bound, spare)));
    texts.extend(numbers_near(&bounds, spare));

    let is_number = is_numeric(sort);
    let (min_length, _) = text::lengths(demands);
    let min_length = min_length.min(MAX_EXAMPLE_LENGTH) as usize;
    let too_short: Vec<&String> = texts.iter().filter(|text| text.len() < min_length).collect();
    let mut padded = Vec::new();
    for text in &too_short {
        padded.push(if is_number { pad_numeral(text, min_length) } else { pad_text(text, min_length) });
    }
    // A duration takes zeros before its first number, and a time in the fraction of its seconds.
    for text in &too_short {
        let zeros = "0".repeat(min_length - text.len());
        padded.push(text.replacen('P', &format!("P{zeros}"), 1));
        padded.push(text.replacen('Z', &format!(".{zeros}Z"), 1));
    }
    // Leading zeros give a narrow range of numbers as many terms as are wanted.
    if is_number && !bounds.is_empty() && wanted > 1 {
        for zeros in 1..=wanted.min(12) {
            padded.extend(texts.iter().map(|text| pad_numeral(text, text.len() + zeros)));
        }
    }
    texts.extend(padded);
    texts
}

fn is_numeric(sort: Sort<'_>) -> bool {
    let Sort::Typed(datatype) = sort else { return false };
    let sample = Literal::new_typed_literal(plain_text(datatype, 1), datatype);
    matches!(Value::of(sample.as_ref()), Value::Number(_))
}

fn pad_numeral(numeral: &str, length: usize) -> String {
    match numeral.strip_prefix('-') {
        Some(digits) => format!("-{digits:0>0$}", length.saturating_sub(1)),
        None => "0".repeat(length.saturating_sub(numeral.len())) + numeral,
    }
}

fn pad_text(text: &str, length: usize) -> String {
    text.to_owned() + &"a".repeat(length.saturating_sub(text.chars().count()))
}

/// The numbers 1, -1, 2, -2 and so on, as far as `reach`.
fn offsets(reach: usize) -> impl Iterator<Item = i64> {
    (1..=reach as i64).flat_map(|offset| [offset, -offset])
}

/// Texts at and around a bound that is not a number.
fn near(bound: TermRef<'_>, reach: usize) -> Vec<String> {
    let TermRef::Literal(literal) = bound else { return vec![] };
    let text = literal.value();
    let seconds = offsets(reach).map(DayTimeDuration::new);
    let days = offsets(reach).map(|days| DayTimeDuration::new(days * SECONDS_PER_DAY));
    let mut texts = vec![text.to_owned()];
    match Value::of(literal) {
        Value::Date(date) => {
            texts.extend(
                days.filter_map(|offset| date.checked_add_day_time_duration(offset))
                    .map(|date| date.to_string()),
            );
        }
        Value::DateTime(time) => {
            let times = days.chain(seconds).filter_map(|offset| time.checked_add_day_time_duration(offset));
            texts.extend(times.map(|time| time.to_string()));
        }
        Value::Time(time) => {
            let times = seconds.filter_map(|offset| time.checked_add_day_time_duration(offset));
            texts.extend(times.map(|time| time.to_string()));
        }
        Value::Year(year) => {
            texts.extend(offsets(reach).map(|offset| format!("{:04}", year.year().saturating_add(offset))));
        }
        Value::YearMonth(month) => {
            texts.extend(offsets(1).map(|offset| format!("{:04}-01", month.year().saturating_add(offset))));
        }
        Value::Duration(_) => texts.extend(["P1000Y", "-P1000Y", "PT1S"].map(String::from)),
        Value::String(_) => {
            for n in 1..=reach {
                texts.extend([format!("{text}{}", letters(n)), format!("{text} {n}"), n.to_string()]);
            }
        }
        _ => {}
    }
    texts
}

/// Numerals at the numeric `bounds`, at the integers around them, and between them.
fn numbers_near(bounds: &[TermRef<'_>], reach: usize) -> Vec<String> {
    let mut points: Vec<BigDecimal> = Vec::new();
    for &bound in bounds {
        if let Value::Number(number) = Value::of_term(bound) {
            points.extend(number.exact().or_else(|| number.to_f64().to_string().parse().ok()));
        }
    }
    if points.is_empty() {
        return vec![];
    }
    points.sort();
    let mut found = points.clone();
    for offset in 0..=reach as i64 {
        for point in &points {
            let floor = point.with_scale_round(0, RoundingMode::Floor);
            found.extend([floor.clone() + offset, floor + -offset]);
        }
    }
    for pair in points.windows(2) {
        let mut between = pair[1].clone();
        for _ in 0..reach.min(30) {
            between = (&between + &pair[0]).half();
            found.push(between.clone());
        }
    }
    let mut numerals: Vec<String> = found.iter().map(BigDecimal::to_plain_string).collect();
    numerals.extend(["NaN", "INF", "-INF"].map(String::from));
    numerals
}
