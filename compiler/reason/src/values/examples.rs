//! Terms that pass given tests: guessed, then checked.

use bigdecimal::{BigDecimal, RoundingMode};
use indexmap::IndexSet;
use lsh_rdf::vocab::{XSD, rdf};
use lsh_rdf::xsd::{Value, integer_bounds, is_well_formed, normalize};
use lsh_shacl::logic::{Literals, Test};
use lsh_shacl::{Formula, Logic};
use oxrdf::{BlankNode, Literal, NamedNode, NamedNodeRef, Term, TermRef};
use oxsdatatypes::DayTimeDuration;

use super::{Demand, Sort, admits, demands, domain, language_ranges, sorts, text};

const OTHER_DATATYPE: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://example.org/someDatatype");
const MAX_EXAMPLE_LENGTH: u64 = 100_000;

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

/// "a" to "z", then "aa".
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
        return domain.into_iter().take(wanted).map(|it| logic.term(it).into_owned()).collect();
    }
    let demands = demands(logic, literals);
    let mut found = IndexSet::new();
    for sort in sorts(logic, &demands) {
        for use_automata in [false, true] {
            if found.len() >= wanted || use_automata && !text::has_patterns(&demands) {
                break;
            }
            let texts = if use_automata {
                matching_texts(sort, &demands, wanted)
            } else {
                likely_texts(logic, sort, &demands, wanted)
            };
            let passes = |term: &Term| {
                is_usable(logic, term) && literals.iter().all(|&it| admits(logic, it, term.as_ref()))
            };
            found.extend(
                texts
                    .iter()
                    .enumerate()
                    .flat_map(|(at, text)| terms(sort, text, at, &demands))
                    .filter(passes),
            );
        }
    }
    found.into_iter().take(wanted).collect()
}

/// Terms that between them tend to meet every combination of `tests` that some term meets.
pub fn samples(logic: &Logic, tests: &[Formula], each: usize) -> Vec<Term> {
    let signed: Vec<Formula> = tests.iter().flat_map(|&test| [test, !test]).collect();
    let mut combinations: Vec<Vec<Formula>> = signed.iter().map(|&test| vec![test]).collect();
    if tests.len() <= 8 {
        // Grown one test at a time, so that impossible combinations are dropped early.
        combinations = tests.iter().fold(vec![vec![]], |known, &test| {
            let extended = known
                .into_iter()
                .flat_map(|some: Vec<Formula>| [!test, test].map(|it| [&some[..], &[it]].concat()));
            extended.filter(|it| !super::is_empty(logic, it)).collect()
        });
    }
    combinations.iter().flat_map(|combination| examples(logic, combination, each)).collect()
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

fn terms(sort: Sort<'_>, text: &str, at: usize, demands: &[Demand<'_>]) -> Vec<Term> {
    match sort {
        Sort::Iri => NamedNode::new(text).into_iter().map(Term::from).collect(),
        Sort::Blank => vec![BlankNode::new_unchecked(format!("b{}", at + 1)).into()],
        Sort::Other => vec![Literal::new_typed_literal(text, OTHER_DATATYPE).into()],
        Sort::Typed(rdf::LANG_STRING) => {
            let asked = language_ranges(demands, true)
                .into_iter()
                .filter(|&range| range != "*")
                .max_by_key(|range| range.len());
            let tags = asked.map_or_else(
                || ["en", "fr", "zxx"].map(String::from).to_vec(),
                |tag| vec![tag.into(), format!("{tag}-x-{}", letters(at + 1))],
            );
            tags.into_iter()
                .filter_map(|tag| Literal::new_language_tagged_literal(text, tag).ok())
                .map(Term::from)
                .collect()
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

fn likely_texts(logic: &Logic, sort: Sort<'_>, demands: &[Demand<'_>], wanted: usize) -> Vec<String> {
    let spare = wanted + 8;
    let mut texts: Vec<String> = match sort {
        Sort::Typed(datatype) => (1..=spare).chain([0]).map(|n| plain_text(datatype, n)).collect(),
        Sort::Iri => (1..=spare)
            .map(|n| format!("http://example.org/node{n}"))
            .chain((0..spare).map(|n| format!("x:{}", letters(n))))
            .collect(),
        Sort::Blank | Sort::Other => (1..=spare).chain([0]).map(letters).collect(),
    };
    let bounds: Vec<TermRef<'_>> = demands
        .iter()
        .filter_map(
            |(test, _)| if let Test::Range(_, bound) = test { Some(logic.term(*bound)) } else { None },
        )
        .collect();
    texts.extend(bounds.iter().flat_map(|&bound| near(bound, spare)));
    texts.extend(numbers_near(&bounds, spare));
    // Padding reaches a least length, and gives a narrow range of numbers as many terms as are wanted.
    let is_number = if let Sort::Typed(it) = sort {
        let sample = Literal::new_typed_literal(plain_text(it, 1), it);
        matches!(Value::of(sample.as_ref()), Value::Number(_))
    } else {
        false
    };
    let pad = |text: &String, length: usize| match (is_number, text.strip_prefix('-')) {
        (true, Some(digits)) => format!("-{digits:0>0$}", length.saturating_sub(1)),
        (true, None) => "0".repeat(length.saturating_sub(text.len())) + text,
        (false, _) => text.clone() + &"a".repeat(length.saturating_sub(text.chars().count())),
    };
    let least = text::lengths(demands).0.min(MAX_EXAMPLE_LENGTH) as usize;
    let short = || texts.iter().filter(|text| text.len() < least);
    // A duration takes zeros before its first number, and a time in the fraction of its seconds.
    let stretched = short().flat_map(|text| {
        let zeros = "0".repeat(least - text.len());
        [text.replacen('P', &format!("P{zeros}"), 1), text.replacen('Z', &format!(".{zeros}Z"), 1)]
    });
    let mut padded: Vec<String> = short().map(|text| pad(text, least)).chain(stretched).collect();
    if is_number && !bounds.is_empty() && wanted > 1 {
        padded.extend(
            (1..=wanted.min(12))
                .flat_map(|extra| texts.iter().map(move |text| pad(text, text.len() + extra))),
        );
    }
    [texts, padded].concat()
}

/// Texts at and around a bound that is not a number.
fn near(bound: TermRef<'_>, reach: usize) -> Vec<String> {
    let TermRef::Literal(literal) = bound else { return vec![] };
    let text = literal.value();
    let steps = |unit: i64| {
        (1..=reach as i64).flat_map(move |n| [n, -n]).map(move |n| DayTimeDuration::new(n * unit))
    };
    let around: Vec<String> = match Value::of(literal) {
        Value::Date(date) => steps(86_400)
            .filter_map(|step| date.checked_add_day_time_duration(step))
            .map(|it| it.to_string())
            .collect(),
        Value::DateTime(time) => steps(86_400)
            .chain(steps(1))
            .filter_map(|step| time.checked_add_day_time_duration(step))
            .map(|it| it.to_string())
            .collect(),
        Value::Time(time) => steps(1)
            .filter_map(|step| time.checked_add_day_time_duration(step))
            .map(|it| it.to_string())
            .collect(),
        Value::Year(year) => (1..=reach as i64)
            .flat_map(|n| [n, -n])
            .map(|n| format!("{:04}", year.year().saturating_add(n)))
            .collect(),
        Value::YearMonth(month) => {
            [1, -1].map(|n| format!("{:04}-01", month.year().saturating_add(n))).into()
        }
        Value::Duration(_) => ["P1000Y", "-P1000Y", "PT1S"].map(String::from).into(),
        Value::String(_) => (1..=reach)
            .flat_map(|n| [format!("{text}{}", letters(n)), format!("{text} {n}"), n.to_string()])
            .collect(),
        _ => vec![],
    };
    [vec![text.to_owned()], around].concat()
}

fn numbers_near(bounds: &[TermRef<'_>], reach: usize) -> Vec<String> {
    let exact = |&bound: &TermRef<'_>| match Value::of_term(bound) {
        Value::Number(number) => number.exact().or_else(|| number.to_f64().to_string().parse().ok()),
        _ => None,
    };
    let mut points: Vec<BigDecimal> = bounds.iter().filter_map(exact).collect();
    points.sort();
    let mut found: Vec<BigDecimal> = points.clone();
    for n in 0..=reach as i64 {
        found.extend(
            points
                .iter()
                .flat_map(|point| [n, -n].map(|n| point.with_scale_round(0, RoundingMode::Floor) + n)),
        );
    }
    for pair in points.windows(2) {
        found.extend(
            std::iter::successors(Some(pair[1].clone()), |last| Some((last + &pair[0]).half()))
                .skip(1)
                .take(reach.min(30)),
        );
    }
    let special = ["NaN", "INF", "-INF"].into_iter().filter(|_| !points.is_empty()).map(String::from);
    found.iter().map(BigDecimal::to_plain_string).chain(special).collect()
}
