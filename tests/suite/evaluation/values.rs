//! The operators, functions, casts and aggregates of `spec/evaluation.md`.

use fastrand::Rng;
use lsh_rdf::Index;
use lsh_rdf::xsd::normalize;
use lsh_shacl::Pattern;
use oxigraph::store::Store;
use oxrdf::{GraphName, Quad};

use super::{answer, template};
use crate::random::pick;
use crate::random::queries::AWKWARD_TERMS;
use crate::support::{TURTLE, cases, parse_turtle};

/// Each line has an expression, `=>`, and its value as a term, or `error`.
#[track_caller]
fn assert_values(table: &str) {
    for line in table.trim().lines() {
        let (expression, expected) = line.split_once("=>").expect("an arrow");
        let expected = if expected.trim() == "error" { "UNDEF" } else { expected };
        let found = answer(&format!("SELECT ({expression} AS ?v) {{}}"), "");
        assert_eq!(found, answer(&format!("SELECT ?v {{ VALUES ?v {{ {expected} }} }}"), ""), "{expression}");
    }
}

#[test]
fn terms_stay_as_written() {
    assert_values(
        r#"
        STR(12.50) => "12.50"
        COALESCE(?none, 01) => 01
        IF(true, "5"^^xsd:int, 0) => "5"^^xsd:int
        DATATYPE("5"^^xsd:int) => xsd:int
        STRDT("05", xsd:int) => "05"^^xsd:int
        STRDT("a", rdf:langString) => error
        sameTerm(1.0, 1.00) => false
        1.0 = 1.00 => true
        "#,
    );
}

#[test]
fn triple_terms_are_made_and_taken_apart() {
    assert_values(
        r#"
        TRIPLE(:a, :p, 1 + 1) => <<( :a :p 2 )>>
        <<( :a a <<( :b :p 01 )>> )>> => <<( :a rdf:type <<( :b :p 01 )>> )>>
        TRIPLE("a", :p, 1) => error
        TRIPLE(<<( :a :p 1 )>>, :p, 1) => error
        TRIPLE(:a, BNODE(), 1) => error
        SUBJECT(<<( :a :p 1 )>>) => :a
        PREDICATE(<<( :a :p 1 )>>) => :p
        OBJECT(<<( :a :p 01 )>>) => 01
        OBJECT(:a) => error
        isTRIPLE(<<( :a :p 1 )>>) => true
        isTRIPLE(1 + 1) => false
        isIRI(<<( :a :p 1 )>>) || isLiteral(<<( :a :p 1 )>>) || isBlank(<<( :a :p 1 )>>) => false
        STR(<<( :a :p 1 )>>) => error
        <<( :a :p 1 )>> = <<( :a :p 1.0 )>> => true
        sameTerm(<<( :a :p 1 )>>, <<( :a :p 1.0 )>>) => false
        <<( :a :p "x"^^:t )>> = <<( :a :p "y"^^:t )>> => error
        <<( :a :p "x"^^:t )>> = <<( :b :p "y"^^:t )>> => false
        <<( :a :p 1 )>> = "x"^^:t => false
        <<( :a :p 1 )>> < <<( :a :p 2 )>> => error
        "#,
    );
}

#[test]
fn a_direction_goes_where_the_language_goes() {
    assert_values(
        r#"
        STRLANGDIR("a", "AR", "rtl") => "a"@ar--rtl
        STRLANGDIR("a", "ar", "RTL") => error
        STRLANGDIR("a", "", "rtl") => error
        STRDT("a", rdf:dirLangString) => error
        DATATYPE("a"@ar--rtl) => rdf:dirLangString
        LANG("a"@ar--rtl) => "ar"
        LANGDIR("a"@ar--rtl) => "rtl"
        LANGDIR("a"@ar) => ""
        LANGDIR(:a) => error
        hasLANG("a"@ar--rtl) && !hasLANG(:a) && !hasLANGDIR("a"@ar) => true
        "a"@ar--rtl = "a"@ar => false
        UCASE("a"@en--ltr) => "A"@en--ltr
        CONCAT("a"@en--ltr, "b"@en--ltr) => "ab"@en--ltr
        CONCAT("a"@en--ltr, "b"@en) => "ab"
        CONTAINS("ab"@en--ltr, "b"@en) => error
        !!"a"@en--ltr => true
        "#,
    );
}

#[test]
fn arithmetic_is_exact() {
    assert_values(
        r#"
        9223372036854775807 + 1 => 9223372036854775808
        -(-9223372036854775808) => 9223372036854775808
        0.0000000001 * 0.0000000001 => 0.00000000000000000001
        (100 / 12) * 0.21 => 1.74999999999999999999999999999999993
        1.50 + 1.50 => "3"^^xsd:decimal
        "1"^^xsd:byte + "1"^^xsd:byte => 2
        1 + "0.5"^^xsd:float => "1.5"^^xsd:float
        1 / 0 => error
        1 / 0e0 => "INF"^^xsd:double
        "300"^^xsd:byte + 1 => error
        ROUND(-2.5) => "-2"^^xsd:decimal
        ROUND(-2.5e0) => "-2"^^xsd:double
        ROUND(0.49999999999999994e0) => "0"^^xsd:double
        FLOOR(-0.000000000000000000000000001) => "-1"^^xsd:decimal
        ABS(-99999999999999999999999999999999999999999) => 99999999999999999999999999999999999999999
        "#,
    );
}

#[test]
fn comparisons() {
    assert_values(
        r#"
        0.000000000000000000000000001 > 0 => true
        "NaN"^^xsd:double < 1 => false
        "NaN"^^xsd:double = "NaN"^^xsd:double => false
        false < true => true
        1 = "1" => false
        1 < "1" => error
        "a"^^:own = "b"^^:own => error
        "a"^^:own = "a"@en => false
        "2020-01-01T00:00:00"^^xsd:dateTime = "2020-01-01T00:00:00Z"^^xsd:dateTime => error
        "2020-01-01T00:00:00"^^xsd:dateTime < "2020-01-02T00:00:00Z"^^xsd:dateTime => true
        "P1M"^^xsd:duration < "P30D"^^xsd:duration => error
        "P1D"^^xsd:duration = "PT24H"^^xsd:dayTimeDuration => true
        ?none NOT IN () => true
        1 IN (1 / 0, 1) => true
        2 IN (1 / 0, 1) => error
        !"abc"^^xsd:integer => true
        !"a"@en => false
        !:a => error
        "#,
    );
}

#[test]
fn casts() {
    assert_values(
        r#"
        xsd:int(" 09 ") => "9"^^xsd:int
        xsd:byte(127.9) => "127"^^xsd:byte
        xsd:byte(128) => error
        xsd:positiveInteger(false) => error
        xsd:integer("1.5") => error
        xsd:integer(1e20) => 100000000000000000000
        xsd:decimal(1e-1) => 0.1
        xsd:decimal("INF"^^xsd:double) => error
        xsd:double("inf") => error
        xsd:string(01.50) => "1.5"
        xsd:boolean("0") => false
        xsd:gYear("2020-03-04T05:06:07Z"^^xsd:dateTime) => "2020Z"^^xsd:gYear
        xsd:date("2023-02-29") => error
        xsd:date(:a) => error
        "2020-03-31"^^xsd:date - "P1M"^^xsd:yearMonthDuration => "2020-02-29"^^xsd:date
        "#,
    );
}

#[test]
fn patterns_are_those_of_xpath() {
    assert_values(
        r#"
        REGEX("the the", "([a-z]+) \\1") => true
        REGEX("axe", "^[a-z-[aeiou]]+$") => false
        REGEX("a", CONCAT("A", ""), "i") => true
        REGEX("a", "(") => error
        REPLACE("ab12"@en, "([a-z]+)([0-9]+)", "$1_$2") => "ab_12"@en
        REPLACE("ab", "a", "\\$\\\\") => "$\\b"
        REPLACE("ab", "(a)", "$12$2$0") => "a2ab"
        REPLACE("abab", "(a)|b", "[$1]") => "[a][][a][]"
        REPLACE("a.b", ".", "$", "q") => "a$b"
        REPLACE("ab", "a", "$") => error
        REPLACE("ab", "a", "\\n") => error
        REPLACE("aéa", "^a", "") => "éa"
        REPLACE("éab", "a*", "-") => "-é-b-"
        SUBSTR("12345", 1.5, 2.6) => "234"
        SUBSTR("12345", -1, 3) => "1"
        SUBSTR("é", 99999999999999999999) => ""
        "#,
    );
}

#[test]
fn any_replacement_is_applied_or_refused() {
    fn jumble(rng: &mut Rng, pieces: &[&str]) -> String {
        (0..rng.usize(..6)).map(|_| pick(rng, pieces)).collect()
    }
    for seed in cases(2000) {
        let rng = &mut Rng::with_seed(seed);
        let source = jumble(rng, &["a", "é", "(a)", "(é|)", ".", "*", "?", "^", "$", "|", "\\1", "(?=a)"]);
        let Ok(pattern) = Pattern::parse(&source, "") else { continue };
        let text = jumble(rng, &["a", "é", "b"]);
        assert_eq!(pattern.replace(&text, "$0").as_ref(), Ok(&text), "{source}");
        let has_match = pattern.replace(&text, "#").expect("a text").contains('#');
        assert_eq!(Some(has_match), pattern.is_match(&text), "{source} on {text}");
        let replacement = jumble(rng, &["$", "\\", "0", "1", "99999999999999999999", "é"]);
        let is_refused = pattern.replace(&text, &replacement).is_err();
        assert!(!is_refused || replacement.contains(['$', '\\']), "{replacement}");
    }
}

#[test]
fn aggregates() {
    let of = |aggregate: &str, values: &str| {
        answer(&format!("SELECT ({aggregate} AS ?r) {{ VALUES ?v {{ {values} }} }}"), "").remove(0)
    };
    assert_eq!(of("STR(MAX(?v))", "1.50 9.90"), "\"9.90\"");
    assert_eq!(of("SUM(?v)", "9223372036854775807 1"), "9223372036854775808");
    assert_eq!(of("COUNT(?v + 1)", "1 'a' UNDEF"), "1");
    assert_eq!(of("COUNT(DISTINCT ?v)", "1 01 1"), "2");
    assert_eq!(of("MIN(?v)", "1 UNDEF"), "-");
    assert_eq!(of("SAMPLE(?v)", "UNDEF 1"), "1");
    assert_eq!(of("AVG(?v)", ""), "0");
    assert_eq!(of("GROUP_CONCAT(?v ; SEPARATOR = '|')", ":a 01 'b'@en"), "\"http://example.org/a|01|b\"");
}

#[test]
fn a_limit_stops_the_query_and_is_no_missing_value() {
    let squares: String = (0..20).map(|n| format!("BIND(?v{n} * ?v{n} AS ?v{}) ", n + 1)).collect();
    for pattern in [
        format!("BIND(0.1 AS ?v0) {squares}"),
        format!("FILTER(REGEX('{}', '^(a|a)*\\\\1b'))", "a".repeat(40)),
        "BIND(YEAR('123456789012345678901234-01-01'^^xsd:date) AS ?v)".into(),
    ] {
        let outcome = template(&format!("ASK {{ {pattern} }}")).run(&Index::default(), &[], None);
        assert!(outcome.is_err_and(|error| error.is_limit), "{pattern}");
    }
}

#[test]
fn literals_are_normalised_as_a_store_does_it() {
    let more = "'inf'^^xsd:float, '24:00:00'^^xsd:time, '--02-28+00:00'^^xsd:gMonthDay, 'P13M'^^xsd:yearMonthDuration, \
        '2020+00:00'^^xsd:gYear, '-1'^^xsd:unsignedByte, 0.0000000000000000001, '2023-02-29'^^xsd:date";
    let turtle = format!("{TURTLE}:a :p {}, {more} .", AWKWARD_TERMS.join(", "));
    for triple in &parse_turtle(&turtle, "/".as_ref()) {
        let store = Store::new().expect("a store");
        store
            .insert(&Quad::new(triple.subject, triple.predicate, triple.object, GraphName::DefaultGraph))
            .expect("room");
        let stored = store.iter().next().expect("a quad").expect("no failure");
        assert_eq!(normalize(triple.object), stored.object);
    }
}
