//! Conditions on a term alone, in the few words of SPARQL that servers agree on.
//!
//! - `sameTerm` is never used: Virtuoso makes it false for an IRI within `||` or `COALESCE`.
//! - `isIRI` never stands alone: Virtuoso makes it true for any subject, even a blank node.
//! - A regular expression is only matched against printable ASCII. In Java, `$` also matches before a last line break.
//! - Only ASCII is compared with a constant, which Virtuoso does not always decode.
//! - A language tag is put in lower case, since Jena keeps it as it is written.

use lsh_rdf::vocab::{DIR_LANG_STRING, XSD, rdf, xsd};
use lsh_rdf::{Direction, TermView};
use oxrdf::{Literal, LiteralRef, NamedNodeRef, TermRef};

use super::condition::{Approximation, Condition};
use crate::logic::{Comparison, Logic, NodeKind, Test};

const INTEGER: &str = "[+-]?[0-9]+";
const DATE: &str = "[1-9][0-9]{3}-(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|[1-9][0-9]{3}-(0[13-9]|1[0-2])-(29|30)|[1-9][0-9]{3}-(0[13578]|1[02])-31";
const TIME: &str = "([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]+)?";
const ZONE: &str = "(Z|[+-](0[0-9]|1[0-3]):[0-5][0-9])?";

/// Numbers with no more digits than these before and after the point compare exactly, even as doubles.
const WHOLE_DIGITS: usize = 10;
const FRACTION_DIGITS: usize = 5;

/// The most code units that a character takes in any encoding.
const MAX_UNITS_PER_CHARACTER: u64 = 4;

/// Lexical forms that are certainly valid.
fn valid_forms(datatype: NamedNodeRef<'_>) -> Option<String> {
    Some(match datatype {
        xsd::INTEGER => INTEGER.into(),
        xsd::LONG => "-?[0-9]{1,18}".into(),
        xsd::INT => "-?[0-9]{1,9}".into(),
        xsd::NON_NEGATIVE_INTEGER => "[0-9]+".into(),
        xsd::POSITIVE_INTEGER => "[1-9][0-9]*".into(),
        xsd::DECIMAL => format!("{INTEGER}([.][0-9]+)?"),
        xsd::DOUBLE | xsd::FLOAT => format!("{INTEGER}([.][0-9]+)?([eE]{INTEGER})?"),
        xsd::BOOLEAN => "true|false|0|1".into(),
        xsd::DATE => format!("({DATE}){ZONE}"),
        xsd::DATE_TIME => format!("({DATE})T{TIME}{ZONE}"),
        xsd::G_YEAR => "[1-9][0-9]{3}".into(),
        _ => return None,
    })
}

/// The translation of `test` at `node`.
pub(super) fn passes(logic: &Logic, node: &str, test: &Test, approximation: Approximation) -> Condition {
    let is_sufficient = approximation == Approximation::Sufficient;
    let expression = match test {
        Test::Kind(kind) => return Condition::Sparql(is_of_kind(node, *kind)),
        Test::Language(range) => Some(has_language(node, range)),
        &Test::Datatype(datatype) => {
            has_datatype(node, NamedNodeRef::new_unchecked(logic.iri(datatype)), approximation)
        }
        &Test::Range(comparison, bound) if is_sufficient => is_within(node, comparison, logic.term(bound)),
        &Test::MinLength(length) => has_length(node, length, approximation),
        Test::Pattern(pattern) if is_sufficient => {
            let portable = pattern.for_printable_ascii();
            portable.map(|portable| format!("{} && {}", is_text(node), matches(node, &portable)))
        }
        Test::Range(..) | Test::Pattern(_) => None,
    };
    match expression {
        Some(expression) => approximation.guarded(&expression),
        None => approximation.trivial(),
    }
}

fn is_of_kind(node: &str, kind: NodeKind) -> String {
    match kind {
        NodeKind::Iri => format!("isIRI({node}) && !isBlank({node})"),
        NodeKind::Blank => format!("isBlank({node})"),
        NodeKind::Literal => format!("isLiteral({node})"),
        NodeKind::Triple => format!("!isIRI({node}) && !isBlank({node}) && !isLiteral({node})"),
    }
}

fn has_language(node: &str, range: &str) -> String {
    let is_tagged = format!("isLiteral({node}) && LANG({node}) != \"\"");
    if range == "*" {
        return is_tagged;
    }
    let start = Literal::from(format!("{range}-"));
    format!("{is_tagged} && STRSTARTS(CONCAT(LCASE(LANG({node})), \"-\"), {start})")
}

fn has_datatype(node: &str, datatype: NamedNodeRef<'_>, approximation: Approximation) -> Option<String> {
    let is_sufficient = approximation == Approximation::Sufficient;
    Some(match datatype {
        rdf::LANG_STRING => format!("{} && {}", has_language(node, "*"), has_no_direction(node)),
        DIR_LANG_STRING if is_sufficient => return None,
        DIR_LANG_STRING => has_language(node, "*"),
        xsd::STRING | xsd::ANY_URI => is_typed(node, datatype),
        _ if !datatype.as_str().starts_with(XSD) => is_typed(node, datatype),
        _ if is_sufficient => is_written(node, datatype, &valid_forms(datatype)?),
        // lsh may read a literal as being of another datatype of XML Schema than the server says.
        _ => is_of_kind(node, NodeKind::Literal),
    })
}

fn is_typed(node: &str, datatype: NamedNodeRef<'_>) -> String {
    format!("isLiteral({node}) && LANG({node}) = \"\" && DATATYPE({node}) = {datatype}")
}

/// That `node` has `datatype` and one of the lexical `forms`.
fn is_written(node: &str, datatype: NamedNodeRef<'_>, forms: &str) -> String {
    format!("{} && {}", is_typed(node, datatype), matches(node, &format!("^({forms})$")))
}

/// That the string `node` has no direction, in SPARQL 1.1. Some servers give a string with a language no datatype.
fn has_no_direction(node: &str) -> String {
    format!("COALESCE(STR(DATATYPE({node})), \"\") != \"{}\"", DIR_LANG_STRING.as_str())
}

/// That `node` is an IRI or a string. The `STR` of another literal may differ from what the server sends for it.
fn is_text(node: &str) -> String {
    format!(
        "((isIRI({node}) && !isBlank({node})) || (isLiteral({node}) && (LANG({node}) != \"\" || DATATYPE({node}) = {})))",
        xsd::STRING
    )
}

fn is_printable_ascii(node: &str) -> String {
    format!("!REGEX(STR({node}), \"[^ -~]\")")
}

fn matches(node: &str, pattern: &str) -> String {
    format!("{} && REGEX(STR({node}), {})", is_printable_ascii(node), Literal::from(pattern))
}

/// A server may count bytes or UTF-16 code units in place of characters.
fn has_length(node: &str, length: u64, approximation: Approximation) -> Option<String> {
    let length = u32::try_from(length).ok()?;
    let units = format!("STRLEN(STR({node}))");
    if approximation == Approximation::Necessary {
        return Some(format!("!{} || {units} >= {length}", is_text(node)));
    }
    let is_plenty = format!("{units} > {}", u64::from(length.saturating_sub(1)) * MAX_UNITS_PER_CHARACTER);
    Some(format!("{} && {units} >= {length} && ({is_plenty} || {})", is_text(node), is_printable_ascii(node)))
}

/// A sufficient condition for a comparison with `bound`.
fn is_within(node: &str, comparison: Comparison, bound: TermRef<'_>) -> Option<String> {
    let TermRef::Literal(bound) = bound else { return None };
    if !is_short_number(bound) {
        return None;
    }
    let operator = match comparison {
        Comparison::Above => ">",
        Comparison::AtLeast => ">=",
        Comparison::Below => "<",
        Comparison::AtMost => "<=",
    };
    let whole = format!("-?[0-9]{{1,{WHOLE_DIGITS}}}");
    let is_integer = is_written(node, xsd::INTEGER, &whole);
    let is_decimal = is_written(node, xsd::DECIMAL, &format!("{whole}([.][0-9]{{1,{FRACTION_DIGITS}}})?"));
    Some(format!("(({is_integer}) || ({is_decimal})) && {node} {operator} {}", bound.value()))
}

fn is_short_number(number: LiteralRef<'_>) -> bool {
    let are_digits = |text: &str, most: usize| {
        (1..=most).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
    };
    let unsigned = number.value().strip_prefix('-').unwrap_or(number.value());
    match (number.datatype(), unsigned.split_once('.')) {
        (xsd::INTEGER | xsd::DECIMAL, None) => are_digits(unsigned, WHOLE_DIGITS),
        (xsd::DECIMAL, Some((whole, fraction))) => {
            are_digits(whole, WHOLE_DIGITS) && are_digits(fraction, FRACTION_DIGITS)
        }
        _ => false,
    }
}

/// That `node` is one of `members`.
pub(super) fn is_one_of(node: &str, members: &[TermRef<'_>], approximation: Approximation) -> Condition {
    let mut iris = Vec::new();
    let mut options = Vec::new();
    for &member in members {
        match TermView::of(member) {
            TermView::NamedNode(iri) => iris.push(iri.to_string()),
            TermView::BlankNode(_) => {}
            // The server may not know SPARQL 1.2.
            TermView::Triple(_) => options.push(approximation.trivial()),
            TermView::Literal(literal) => options.push(is_literal(node, literal, approximation)),
        }
    }
    if !iris.is_empty() {
        options.push(approximation.guarded(&format!("isIRI({node}) && {node} IN ({})", iris.join(", "))));
    }
    options.dedup();
    Condition::any(options)
}

fn is_literal(node: &str, literal: LiteralRef<'_>, approximation: Approximation) -> Condition {
    if Direction::of(literal).is_some() {
        return approximation.trivial();
    }
    let is_kept_as_written = literal.datatype() == xsd::STRING || literal.language().is_some();
    if approximation == Approximation::Necessary && !(is_kept_as_written && literal.value().is_ascii()) {
        return Condition::Sparql(is_of_kind(node, NodeKind::Literal));
    }
    let annotation = match literal.language() {
        Some(tag) => {
            let tag = Literal::from(tag.to_ascii_lowercase());
            format!("isLiteral({node}) && LCASE(LANG({node})) = {tag} && {}", has_no_direction(node))
        }
        None => is_typed(node, literal.datatype()),
    };
    approximation.guarded(&format!("{annotation} && STR({node}) = {}", Literal::from(literal.value())))
}

/// That `a` and `b` are different terms. Two spellings of one value may or may not be, so those are in doubt.
pub(super) fn differ(a: &str, b: &str, approximation: Approximation) -> Condition {
    let are_literals = format!("isLiteral({a}) && isLiteral({b})");
    let texts_differ = format!("STR({a}) != STR({b}) || LCASE(LANG({a})) != LCASE(LANG({b}))");
    if approximation == Approximation::Sufficient {
        return approximation.guarded(&format!("{a} != {b} && (!({are_literals}) || {texts_differ})"));
    }
    let datatype = |node| format!("COALESCE(STR(DATATYPE({node})), \"\")");
    // Virtuoso's `STR` rounds a double, and SPARQL 1.1 cannot see a direction.
    let may_differ = format!(
        "{texts_differ} || {} != {} || (isNumeric({a}) && {a} != {b}) || !({})",
        datatype(a),
        datatype(b),
        has_no_direction(a)
    );
    let are_one_resource = format!("(isIRI({a}) || isBlank({a})) && !isLiteral({b}) && {a} = {b}");
    approximation.guarded(&format!("IF({are_literals}, {may_differ}, !({are_one_resource}))"))
}

/// A necessary condition for `a` and `b` to be different strings in one language.
pub(super) fn share_language(a: &str, b: &str) -> Condition {
    Approximation::Necessary.guarded(&format!(
        "{} && isLiteral({b}) && LCASE(LANG({a})) = LCASE(LANG({b})) && (STR({a}) != STR({b}) || !({}))",
        has_language(a, "*"),
        has_no_direction(a)
    ))
}
