//! The SPARQL grammar and printer. spargebra's parser is the oracle for the algebra.

use std::path::PathBuf;

use fastrand::Rng;
use lsh_rdf::Prefixes;
use lsh_rdf::sparql::scan::tokens;
use lsh_rdf::sparql::syntax::{self, print_query};
use lsh_rdf::sparql::walk::{Part, pattern_of_mut, walk};
use lsh_rdf::sparql::{MAX_QUERY_NESTING, MAX_QUERY_TOKENS};
use oxrdf::Literal;
use oxrdf::vocab::{rdf, xsd};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::{Query, SparqlParser};

use crate::manifest::{MF, each_entry, file_of, value};
use crate::random::pick;
use crate::random::queries::Queries;
use crate::support::{cases, files_in, public_data, read};

const EXAMPLE: &str = "http://example.org/";

/// Queries that have every form of the grammar between them.
const QUERIES: &[&str] = &[
    "BASE <http://example.org/a/> PREFIX b: <b#> SELECT DISTINCT ?s (?o + 1 AS ?p) FROM <g> FROM NAMED b:h { ?s b:p ?o } ORDER BY DESC(?o) ?s STR(?s) LIMIT 3 OFFSET 2",
    "SELECT REDUCED * { ?s a :C ; :p 1, -2.5, +3e0, true, 'a'@en-GB, '''b\n'c'''^^:t, \"\\u00e9\\t\" ; ; . }",
    "SELECT * { [ :p ( 1 [ :q _:b ] () ) ] :r [] . ( ?x ) :s _:b . [ :t :u\\.v%20 ] }",
    "SELECT * { ?s ^:p/(:q|^:r)*/!(:s|^a)+ ?o . ?o (:p/:q)?|!^:r|^(^:s) ?s }",
    "SELECT * { ?s :p ?o OPTIONAL { ?o :q ?x FILTER (?x) } OPTIONAL { { ?o :r ?y FILTER (?s) } } MINUS { ?s a :D } }",
    "SELECT * { { ?s :p ?o FILTER (?o) } BIND (1 AS ?b) { ?s :q ?x } UNION { ?s :r ?x } UNION { { ?a ?b ?c } UNION {} } }",
    "SELECT * { GRAPH ?g { ?s :p ?o } SERVICE SILENT :s { ?s :q ?x } LATERAL { SELECT ?y { ?s :r ?y } LIMIT 1 } }",
    "SELECT * { VALUES ?a { 1 UNDEF :b } VALUES (?c ?d) { (1 'x') (UNDEF false) } VALUES () { () } } VALUES ?e {}",
    "SELECT ?s (COUNT(*) AS ?n) (SUM(DISTINCT ?o) / COUNT(?o) AS ?m) { ?s :p ?o } GROUP BY ?s (STR(?o) AS ?t) LANG(?o) HAVING (COUNT(*) > 1) (MIN(?o)) ORDER BY AVG(?o) VALUES ?s { :a }",
    "SELECT (GROUP_CONCAT(DISTINCT ?o; SEPARATOR = '\"') AS ?c) (COUNT(DISTINCT *) AS ?n) (SAMPLE(?s) AS ?t) { ?s ?p ?o }",
    "ASK { FILTER ((?a + ?b) * ?c - (?d - ?e) / (?f * ?g) = -(?h) && !(?i || ?j) && (?k < ?l) != (?m >= ?n)) }",
    "ASK { FILTER (?a NOT IN (1, ?b) || ?a IN () || !(!?c) || NOT EXISTS { ?a :p ?b } || !(NOT EXISTS {})) FILTER :f(?a, 1) }",
    "ASK { FILTER (IF(BOUND(?a), COALESCE(?b, BNODE()), sameTerm(URI(?c), ADJUST(NOW(), ?d))) && REGEX(?a, 'x', 'i')) }",
    "CONSTRUCT { ?s :p [ :q ?o ] . _:b :r ( 1 ) } WHERE { ?s :p ?o . _:b :q ?s } ORDER BY ?s LIMIT 1",
    "CONSTRUCT FROM :g WHERE { ?s :p ?o }",
    "VERSION '1.2' SELECT * { ?r :p <<( ?s a <<( [] ?p 'x'@ar--rtl )>> )>> VALUES ?t { <<( :a :p <<( :b a 1 )>> )>> } }",
    "ASK { << ?s :p ?o ~ ?r >> . ?a :q ?b ~ :r FILTER (<<( ?s a 1 )>> = TRIPLE(SUBJECT(?t), PREDICATE(?t), OBJECT(?t))) }",
    "ASK { FILTER (isTRIPLE(?t) && !!hasLANG(?a) && hasLANGDIR(STRLANGDIR(?a, LANG(?b), LANGDIR(?b)))) }",
];

const UPDATES: &[&str] = &[
    "",
    "INSERT DATA { :a :p 1, [ :q ( 2 ) ] . GRAPH :g { _:b :p 'x' } . :b :p _:b } ; DELETE DATA { :a :p 1 GRAPH :g {} } ;",
    "INSERT DATA { :a :p 1 :b :p 2 }",
    "INSERT DATA { :a :p <<( _:b :q 1 )>> } ; DELETE DATA { :a :p 1 ~ :r } ; DELETE WHERE { ?r :p <<( ?s :q ?o )>> }",
    "DELETE WHERE { ?s :p ?o . ?o :q () GRAPH ?g { ?s :r ?x . ?x :s 1 } }",
    "WITH :g DELETE { ?s :p ?o } INSERT { ?s :q _:b GRAPH :h { ?s :r 1 } } WHERE { ?s :p ?o, _:b }",
    "WITH :g INSERT { ?s :q 1 } USING :h USING NAMED :i WHERE { { SELECT ?s (COUNT(*) AS ?n) { ?s :p _:b } GROUP BY ?s } } ; DELETE { ?s :p 1 } WHERE { ?s :p _:b }",
    "LOAD SILENT :d INTO GRAPH :g ; LOAD :d ; CLEAR DEFAULT ; CLEAR SILENT NAMED ; DROP ALL ; DROP GRAPH :g ; CREATE SILENT GRAPH :g",
    "ADD DEFAULT TO :g ; COPY SILENT GRAPH :g TO DEFAULT ; MOVE SILENT :g TO GRAPH :h ; MOVE :g TO :g",
];

fn prefixes() -> Prefixes {
    let mut prefixes = Prefixes::standard();
    prefixes.declare("", EXAMPLE);
    prefixes
}

fn parse(text: &str) -> Query {
    syntax::parse_query(text, &prefixes(), None).unwrap_or_else(|error| panic!("{error}\n{text}")).query
}

fn oracle() -> SparqlParser {
    let mut parser = SparqlParser::new();
    for (prefix, namespace) in prefixes().iter() {
        parser = parser.with_prefix(prefix, namespace).expect("a valid namespace");
    }
    parser
}

/// Numbers the variables and blank nodes that either parser has made up, in order of appearance.
fn with_numbered_names(algebra: &str) -> String {
    let mut made_up = Vec::new();
    let mut numbered = String::new();
    for token in tokens(algebra) {
        let name = token.text.strip_prefix('?').or(token.text.strip_prefix("_:")).unwrap_or_default();
        if name.starts_with("lsh") || (name.len() > 20 && name.chars().all(|c| c.is_ascii_hexdigit())) {
            if !made_up.contains(&name) {
                made_up.push(name);
            }
            numbered +=
                &format!("#{} ", made_up.iter().position(|known| *known == name).expect("a known name"));
        } else {
            numbered += &format!("{} ", token.text);
        }
    }
    numbered
}

/// spargebra reads the `-1` of an expression as a negation, and the standard as one literal.
fn attach_sign(expression: &mut Expression) {
    let (sign, operand) = match &*expression {
        Expression::UnaryMinus(operand) => ('-', operand),
        Expression::UnaryPlus(operand) => ('+', operand),
        _ => return,
    };
    if let Expression::Literal(number) = &**operand
        && [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE].contains(&number.datatype())
    {
        *expression =
            Literal::new_typed_literal(format!("{sign}{}", number.value()), number.datatype()).into();
    }
}

/// The operands of nested joins, with neighbouring basic graph patterns merged.
fn collect_operands(pattern: GraphPattern, operands: &mut Vec<GraphPattern>) {
    match (pattern, operands.last_mut()) {
        (GraphPattern::Join { left, right }, _) => {
            collect_operands(*left, operands);
            collect_operands(*right, operands);
        }
        (GraphPattern::Bgp { patterns }, Some(GraphPattern::Bgp { patterns: earlier })) => {
            earlier.extend(patterns)
        }
        (other, _) => operands.push(other),
    }
}

/// Associates joins to the left. The printer leaves out braces around triples, and so may regroup joins.
fn reassociate(pattern: &mut GraphPattern) {
    if !matches!(pattern, GraphPattern::Join { .. }) {
        return;
    }
    let mut operands = Vec::new();
    collect_operands(std::mem::take(pattern), &mut operands);
    let joined = operands
        .into_iter()
        .reduce(|left, right| GraphPattern::Join { left: left.into(), right: right.into() });
    *pattern = joined.expect("a join has operands");
}

/// The algebra of `query`, up to made-up names, the signs of numbers, `OFFSET 0` and the association of joins.
fn normal_form(query: &Query) -> String {
    let mut query = query.clone();
    walk(pattern_of_mut(&mut query), &mut |part| match part {
        Part::Expression(expression) => attach_sign(expression),
        Part::Pattern(pattern) => {
            if let GraphPattern::Slice { inner, start: 0, length: None } = pattern {
                *pattern = std::mem::take(inner);
            }
            reassociate(pattern);
        }
    });
    with_numbered_names(&query.to_sse())
}

/// Checks that both parsers read the printed `query` as the same algebra.
fn assert_round_trip(query: &Query, context: &str) {
    let printed = print_query(query);
    let reread = syntax::parse_query(&printed, &Prefixes::default(), None)
        .unwrap_or_else(|error| panic!("{error}\n{context}\n{printed}"));
    assert_eq!(normal_form(&reread.query), normal_form(query), "\n{context}\n{printed}");
    let by_oracle =
        SparqlParser::new().parse_query(&printed).unwrap_or_else(|error| panic!("{error}\n{printed}"));
    assert_eq!(normal_form(&by_oracle), normal_form(query), "\n{context}\n{printed}");
}

/// The range and the whole message of the error in `text`.
fn mistake(text: &str, is_update: bool) -> (std::ops::Range<usize>, String) {
    let error = if is_update {
        syntax::parse_update(text, &prefixes(), None).err()
    } else {
        syntax::parse_query(text, &prefixes(), None).err()
    };
    let error = error.unwrap_or_else(|| panic!("no error in {text}"));
    (error.range.clone(), error.to_string())
}

/// Checks that `marked` has its error between `«` and `»`, and that the message has `advice`.
fn assert_blames(marked: &str, advice: &str, is_update: bool) {
    let text = marked.replace(['«', '»'], "");
    let (range, message) = mistake(&text, is_update);
    let found = format!("{}«{}»{}", &text[..range.start], &text[range.clone()], &text[range.end..]);
    assert_eq!(found, marked, "{message}");
    assert!(message.contains(advice), "{marked}\n{message}");
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_w3c_syntax_tests() {
    /// The tests that demand an error where lsh is lenient, each with the reason.
    const LENIENT: [(&str, &str); 1] = [("syn-bad-26.rq", "`?x<?a&&?b>?y` can only mean two comparisons")];
    let root = public_data("w3c-sparql");
    let mut tested = 0;
    let mut wrong = Vec::new();
    for manifest in ["sparql10/manifest.ttl", "sparql11/manifest-sparql11-query.ttl"] {
        each_entry(&root.join(manifest), &mut |manifest, entry| {
            let kind = value(manifest, entry, rdf::TYPE.as_str(), "").expect("a type").to_string();
            if !kind.contains("SyntaxTest") {
                return;
            }
            let file = file_of(&value(manifest, entry, MF, "action").expect("a query"));
            let base = format!("file://{}", file.display());
            let parsed = syntax::parse_query(&read(&file), &Prefixes::default(), Some(&base));
            let is_lenient = LENIENT.iter().any(|(name, _)| file.ends_with(name));
            if parsed.is_ok() != (kind.contains("Positive") || is_lenient) {
                wrong.push(format!("{}: {:?}", file.display(), parsed.err()));
            }
            tested += 1;
        });
    }
    println!("{tested} syntax tests");
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(tested >= 290);
}

/// In `<a><b>+11`, spargebra takes the sign of the number for the operator of a path.
const MISREAD_BY_SPARGEBRA: [&str; 3] =
    ["syntax-general-04.rq", "syntax-general-07.rq", "syntax-general-10.rq"];

/// Compares the parsers on `files`, and returns how many of them both read.
fn compare_on(files: &[PathBuf]) -> usize {
    let mut compared = 0;
    for file in files {
        let text = read(file);
        let base = format!("file://{}", file.display());
        let by_oracle = SparqlParser::new().with_base_iri(&base).expect("a valid base").parse_query(&text);
        let Ok(expected) = by_oracle else { continue };
        let parsed = syntax::parse_query(&text, &Prefixes::default(), Some(&base))
            .unwrap_or_else(|error| panic!("{}: {error}", file.display()));
        if MISREAD_BY_SPARGEBRA.iter().any(|name| file.ends_with(name)) {
            assert_ne!(normal_form(&parsed.query), normal_form(&expected), "{}", file.display());
        } else {
            assert_eq!(normal_form(&parsed.query), normal_form(&expected), "{}", file.display());
        }
        if !matches!(expected, Query::Describe { .. }) {
            assert_round_trip(&parsed.query, &text);
        }
        compared += 1;
    }
    println!("{compared} of {} queries compared", files.len());
    compared
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_w3c_queries_get_the_algebra_of_spargebra() {
    let root = public_data("w3c-sparql");
    let mut files = Vec::new();
    for version in ["sparql10", "sparql11"] {
        for entry in std::fs::read_dir(root.join(version)).expect("a folder") {
            let folder = entry.expect("an entry").path();
            if folder.is_dir() {
                files.extend(files_in(&folder, "rq"));
            }
        }
    }
    assert!(compare_on(&files) >= 690);
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_published_queries_get_the_algebra_of_spargebra() {
    let set = public_data("real-shapes/epo-ted");
    assert!(compare_on(&files_in(&set.join("queries"), "rq")) >= 40);
}

#[test]
fn every_form_gets_the_algebra_of_spargebra() {
    for text in QUERIES {
        let expected = oracle().parse_query(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert_eq!(normal_form(&parse(text)), normal_form(&expected), "{text}");
        assert_round_trip(&parse(text), text);
    }
    for text in UPDATES {
        let expected = oracle().parse_update(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let parsed =
            syntax::parse_update(text, &prefixes(), None).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert_eq!(with_numbered_names(&parsed.to_sse()), with_numbered_names(&expected.to_sse()), "{text}");
    }
}

fn random_query(rng: &mut Rng) -> String {
    if rng.u8(..4) == 0 { Queries::new(rng, None).construct() } else { Queries::new(rng, None).select().0 }
}

#[test]
fn random_queries_survive_printing() {
    let mut compared = 0;
    let seeds = cases(2000);
    for seed in seeds.clone() {
        let text = random_query(&mut Rng::with_seed(seed));
        let Ok(expected) = oracle().parse_query(&text) else { continue };
        let query = parse(&text);
        assert_eq!(normal_form(&query), normal_form(&expected), "seed {seed}: {text}");
        assert_round_trip(&query, &format!("seed {seed}: {text}"));
        compared += 1;
    }
    assert!(compared * 2 >= seeds.count());
}

#[test]
fn each_pair_of_texts_means_the_same() {
    let pairs = [
        ("ASK { ?s ?p TRUE FILTER (False) }", "ASK { ?s ?p true FILTER (false) }"),
        ("ASK { ?s :a.b.c :d.e.f. }", "ASK { ?s <http://example.org/a.b.c> <http://example.org/d.e.f> }"),
        ("SELECT ?k { ?s :p ?n } GROUP BY (?n AS ?k)", "SELECT ?k { ?s :p ?n BIND (?n AS ?k) } GROUP BY ?k"),
        ("SELECT ?n { ?s :p ?n } GROUP BY (?n AS ?n)", "SELECT ?n { ?s :p ?n } GROUP BY ?n"),
        ("ASK { FILTER (?a<<x:b>) }", "ASK { FILTER (?a < <x:b>) }"),
        ("ASK{<<?s?p<x:o>~?r>>?q?x}", "ASK { ?r rdf:reifies <<( ?s ?p <x:o> )>> ; ?q ?x }"),
        (
            "ASK { ?s :p ?o ~ ?r {| :q 1 |} {| :q 2 |} }",
            "ASK { ?r rdf:reifies <<( ?s :p ?o )>> ; :q 1 . [] rdf:reifies <<( ?s :p ?o )>> ; :q 2 . ?s :p ?o }",
        ),
        ("SELECT ?s ?s { ?s :p 1 }", "SELECT ?s { ?s :p 1 }"),
        ("ASK { ?s :p +1 }", "ASK { ?s :p '+1'^^xsd:integer }"),
        ("ASK { ?s :p+ 1 }", "ASK { ?s (:p)+ '1'^^xsd:integer }"),
        ("ASK { FILTER (-1.50 < ?x -1) }", "ASK { FILTER ('-1.50'^^xsd:decimal < (?x - 1)) }"),
        ("ASK { FILTER (COALESCE (CONCAT ( ), BNODE ())) }", "ASK { FILTER (COALESCE(CONCAT(), BNODE())) }"),
        ("ASK{FILTER(?a<1&&?b>2||?c<=?d&&?e>3)}", "ASK { FILTER (?a < 1 && ?b > 2 || ?c <= ?d && ?e > 3) }"),
        (
            "SELECTDISTINCT?s{?s a:C FILTERNOTEXISTS{?s :p true.?s :q 1.}}ORDERBY?s LIMIT10",
            "SELECT DISTINCT ?s { ?s a :C FILTER NOT EXISTS { ?s :p true . ?s :q 1 } } ORDER BY ?s LIMIT 10",
        ),
        ("PREFIX a: <x:> PREFIX filter: <y:> ASK { filter:s a:p 1 }", "ASK { <y:s> <x:p> 1 }"),
        ("ASK { _:b :p 1 FILTER EXISTS {} _:b :q 2 }", "ASK { _:b :p 1 ; :q 2 FILTER EXISTS {} }"),
    ];
    for (text, plain) in pairs {
        assert_eq!(with_numbered_names(&parse(text).to_sse()), with_numbered_names(&parse(plain).to_sse()));
    }
    let update = syntax::parse_update("CLEAR ALL ; PREFIX e: <x:> DROP GRAPH e:g", &prefixes(), None);
    assert_eq!(update.expect("an update").operations.len(), 2);
}

#[test]
fn the_printer_keeps_brackets_and_restores_aggregates() {
    let printed = [
        ("SELECT (((?a + ?b) * ?c) AS ?d) {}", "SELECT ((?a + ?b) * ?c AS ?d) WHERE { }"),
        (
            "ASK { FILTER (?a - (?b - ?c) > (?a - ?b) - ?c) }",
            "ASK WHERE { FILTER (?a - (?b - ?c) > ?a - ?b - ?c) }",
        ),
        (
            "SELECT ?s (COUNT(*) AS ?n) (?n * ?n AS ?m) { ?s ?p ?o } GROUP BY ?s HAVING (SUM(?o)) ORDER BY MAX(?o)",
            "SELECT ?s (COUNT(*) AS ?n) (?n * ?n AS ?m) WHERE { ?s ?p ?o . } GROUP BY ?s HAVING (SUM(?o)) ORDER BY ASC(MAX(?o))",
        ),
        (
            "ASK { ?s ?p ?o } GROUP BY ?s HAVING (SUM(?o))",
            "ASK WHERE { ?s ?p ?o . } GROUP BY ?s HAVING (SUM(?o))",
        ),
        (
            "SELECT ?o (MIN(?o) AS ?m) { ?s ?p ?o } GROUP BY (STR(?o) AS ?o)",
            "SELECT (?#0 AS ?o) (MIN(?o) AS ?m) WHERE { ?s ?p ?o . BIND (STR(?o) AS ?#0) } GROUP BY ?#0",
        ),
        ("DESCRIBE ?s { ?s ?p ?o }", "DESCRIBE * WHERE { SELECT ?s WHERE { ?s ?p ?o . } }"),
    ];
    for (text, expected) in printed {
        let expected = with_numbered_names(&expected.replace("?#", "?lsh"));
        assert_eq!(with_numbered_names(&print_query(&parse(text))), expected);
    }
}

#[test]
fn mistakes_in_queries_are_blamed_on_their_token() {
    let mistakes = [
        ("SELECT «?c» ?d (COUNT(?x) AS ?n) { ?x :in ?c, ?d }", "add `GROUP BY ?c ?d`"),
        ("SELECT ?c «?d» (COUNT(?x) AS ?n) { ?x :in ?c, ?d } GROUP BY ?c", "add ?d to the GROUP BY"),
        ("SELECT (SUM(?x) + «?y» AS ?n) { ?x :p ?y }", "GROUP BY ?y"),
        ("SELECT * { { SELECT «?x» { ?x :p ?y } ORDER BY COUNT(?y) } ?x :q ?z }", "no GROUP BY"),
        ("ASK { ?s :p/:q ?o «{|» :r 1 |} }", "a path cannot have an annotation"),
        ("ASK { ?r :p <<( ?s :p ?o «>>» }", "`<<( ?s ?p ?o )>>`"),
        ("ASK { ?r :p <<( «<<» ?s :p ?o >> :q 1 )>> }", "cannot stand in a triple term"),
        ("ASK { FILTER (?t = «<<» ?s :p ?o >>) }", "only as a subject or an object"),
        ("ASK { VALUES ?t { <<( «?s» :p 1 )>> } }", "BIND"),
        ("ASK { ?s :p 'x'«@ar--RTL» }", "`ltr` or `rtl`"),
        ("SELECT «*» { ?x :p ?y } GROUP BY ?x", "list the keys"),
        ("SELECT ?x { ?x :p ?y FILTER («COUNT»(?y) > 1) }", "HAVING"),
        ("ASK { BIND («MAX»(?y) AS ?z) }", "before the solutions are grouped"),
        ("SELECT (1 AS «?x») { ?x :p ?y }", "already in use"),
        ("SELECT * { ?x :p ?y BIND (1 AS «?y») }", "already in use"),
        ("SELECT * { ?x :p ?y «LATERAL» { BIND (1 AS ?y) } }", "already in use"),
        ("SELECT «COUNT»(?x) { ?x :p ?y }", "(COUNT(?x) AS ?n)"),
        ("SELECT (COUNT(?x)«)» { ?x :p ?y }", "needs a name"),
        ("SELECT ?x «AS» ?z { ?x :p ?y }", "brackets"),
        ("SELECT ?x«,» ?y { ?x :p ?y }", "not by commas"),
        ("SELECT «x» { ?x :p ?y }", "a variable starts with `?`"),
        ("SELECT * { ?x :p ?y «?y» :q ?z }", "`.` comes before a new subject"),
        ("SELECT * { ?x :p ?y . :q ?z «}» ", "end the one before with `;`"),
        ("SELECT * «{» ?x :p ?y OPTIONAL { ?y :q ?z }", "never closed"),
        ("SELECT * { ?x :p ?y FILTER (STR(?y) = 'a' «}»", "expected `)`"),
        ("SELECT * { ?x :p «'open }»", "never closed"),
        ("SELECT * { ?x :p ?y «FILTR» (?y) }", "did you mean `FILTER`?"),
        ("SELECT * { ?x «A» :C }", "lower case"),
        ("SELECT * { ?x :p ?y FILTER «?y» > 1 }", "brackets around the whole condition"),
        ("SELECT * { ?x :p ?y FILTER STR(?y) «=» 'a' }", "brackets around the whole condition"),
        ("SELECT * { FILTER (?y =«=» 1) }", "equality is written `=`"),
        ("SELECT * { FILTER (?y <«>» 1) }", "`!=`"),
        ("SELECT * { FILTER (?x «AND» ?y) }", "`&&`"),
        ("SELECT * { FILTER (1 < ?x «<» 9) }", "`&&`"),
        ("SELECT * { FILTER («NOT» BOUND(?x)) }", "`!`"),
        ("SELECT * { FILTER («STRSTART»(?x, 'a')) }", "did you mean `STRSTARTS`?"),
        ("SELECT * { FILTER («SUBSTR»(?x)) }", "takes 2 or 3 arguments, but has 1"),
        ("SELECT * { FILTER REGEX(?x, '«\\d»+') }", "`\\\\` for a backslash"),
        ("SELECT (GROUP_CONCAT(?x«,» ' ') AS ?y) {}", "SEPARATOR"),
        ("SELECT * { ?x :p ?y } ORDER BY ?y «DESC»", "DESC(?x)"),
        ("SELECT ?x (SUM(?y) AS ?z) { ?x :p ?y } LIMIT 1 «GROUP» BY ?x", "in this order"),
        ("SELECT * { ?x :p ?y «LIMIT» 1 }", "after the `}`"),
        ("SELECT * { ?x :p ?y } «FILTER» (?y)", "inside the braces"),
        ("SELECT * { ?x :p ?y «SELECT» ?x {} }", "braces of its own"),
        ("SELECT * { ?x :p ?y «UNION» { ?x :q ?y } }", "between two groups"),
        ("SELECT * { VALUES (?x ?y) { «(1)» } }", "UNDEF"),
        ("SELECT * { _:b :p 1 OPTIONAL { «_:b» :q 2 } }", "use a variable"),
        ("SELECT * { ?x «foaf:»name ?y }", "`foaf:` is not declared"),
        ("SELECT * { ?x «a:»name ?y }", "`a:` is not declared"),
        ("SELECT * { «service:»x ?p ?y }", "`service:` is not declared"),
        ("SELECT * { ?x :p :a«/»b }", "the whole IRI"),
        ("SELECT * { ?x «<name>» ?y }", "relative IRI"),
        ("SELECT * { ?x «<»http://example.org/a b> ?y }", "no spaces"),
        ("SELECT * { ?x«\u{a0}»:p ?y }", "U+00A0"),
        ("SELECT * { << ?s ?p «(» 1 ) >> :p 1 }", "a list cannot stand"),
        ("«@prefix» e: <x:> . ASK {}", "without `@`"),
        ("PREFIX e: <x:> «.» ASK {}", "no final `.`"),
        ("PREFIX «e» <x:> ASK {}", "ends with a colon"),
        ("CONSTRUCT { ?x :p«/»:q ?y } {}", "only in a pattern"),
        ("«INSERT» DATA {}", "starts an update"),
    ];
    for (marked, advice) in mistakes {
        assert_blames(marked, advice, false);
    }
}

#[test]
fn mistakes_in_updates_are_blamed_on_their_token() {
    let mistakes = [
        ("INSERT DATA { :a :p «?x» }", "cannot have variables"),
        ("INSERT DATA { GRAPH «?g» { :a :p 1 } }", "cannot have variables"),
        ("INSERT DATA { «1» :p 1 }", "cannot be the subject"),
        ("INSERT DATA { «<<(» :a :p 1 )>> :q 1 }", "without the round brackets"),
        ("INSERT DATA { :a :p <<( «1» :p 1 )>> }", "cannot be the subject"),
        ("DELETE DATA { :a :p 1 «{|» :q 1 |} }", "reifier without a name"),
        ("DELETE DATA { :a :p «(» 1 ) }", "cannot have blank nodes"),
        ("DELETE { «_:b» :p 1 } WHERE {}", "cannot have blank nodes"),
        ("DELETE WHERE { «[»] :p 1 }", "cannot have blank nodes"),
        ("INSERT DATA { _:b :p 1 } ; INSERT DATA { «_:b» :p 2 }", "another INSERT DATA"),
        ("INSERT { :a :p 1 «}»", "INSERT DATA"),
        ("CLEAR ALL «CLEAR» ALL", "expected `;`"),
        ("INSERT { :a :p ?n } WHERE { BIND («COUNT»(*) AS ?n) }", "before the solutions are grouped"),
        ("«SELECT» * {}", "starts a query"),
    ];
    for (marked, advice) in mistakes {
        assert_blames(marked, advice, true);
    }
}

#[test]
fn the_limits_are_exact_and_data_does_not_count() {
    let nested =
        |depth: usize| format!("ASK {{ FILTER {}?x{} }}", "REGEX(!".repeat(depth), ", 'a')".repeat(depth));
    assert_round_trip_by_own_parser(&nested(MAX_QUERY_NESTING - 2));
    parse(&nested(MAX_QUERY_NESTING - 1));
    assert!(mistake(&nested(MAX_QUERY_NESTING), false).1.contains("nested more than 64 deep"));

    let long = |tokens: usize| format!("ASK {{ FILTER (-?x{}) }}", " + 1".repeat((tokens - 8) / 2));
    parse(&long(MAX_QUERY_TOKENS));
    assert!(mistake(&long(MAX_QUERY_TOKENS + 2), false).1.contains("more than 10000 tokens"));

    parse(&format!("ASK {{ VALUES ?x {{ {} }} }}", "1 ".repeat(10 * MAX_QUERY_TOKENS)));
    let data = format!("INSERT DATA {{ :a :p ({}) }}", "1 ".repeat(2 * MAX_QUERY_TOKENS));
    let operations = "CLEAR ALL ; ".repeat(MAX_QUERY_TOKENS);
    assert!(syntax::parse_update(&format!("{operations}{data}"), &prefixes(), None).is_ok());
}

/// For queries on which spargebra takes exponential time.
fn assert_round_trip_by_own_parser(text: &str) {
    let query = parse(text);
    assert_eq!(normal_form(&parse(&print_query(&query))), normal_form(&query));
}

/// `text` with one to three of its pieces removed, repeated or replaced.
fn mutated(text: &str, rng: &mut Rng) -> String {
    const PIECES: [&str; 41] = [
        "<<",
        ">>",
        "~",
        "{|",
        "|}",
        "{",
        "}",
        "(",
        ")",
        "[",
        "]",
        ".",
        ";",
        ",",
        "?x",
        "_:b",
        "a",
        "<",
        ">",
        "-",
        "+",
        "*",
        "!",
        "^",
        "'",
        "\"",
        "\\",
        "#",
        "@",
        "é",
        "\u{0}",
        "1",
        "1.",
        "e1",
        ":",
        "%",
        " AS ",
        " COUNT(*) ",
        " GROUP BY ?x ",
        " SELECT ",
        "\n",
    ];
    let mut characters: Vec<char> = text.chars().collect();
    for _ in 0..rng.usize(1..=3) {
        let start = rng.usize(..=characters.len());
        let end = characters.len().min(start + pick(rng, &[0, 1, 1, 2, 4, 12]));
        let replacement: Vec<char> = match rng.u8(..3) {
            0 => Vec::new(),
            1 => characters[start..end].repeat(2),
            _ => pick(rng, &PIECES).chars().collect(),
        };
        characters.splice(start..end, replacement);
    }
    characters.into_iter().collect()
}

#[test]
fn mutated_text_gets_a_place_or_an_algebra_and_stays_accepted() {
    let mut accepted = 0;
    let seeds = cases(20_000);
    for seed in seeds.clone() {
        let rng = &mut Rng::with_seed(seed);
        let is_update = seed % 4 == 0;
        let original = if is_update { pick(rng, UPDATES) } else { pick(rng, QUERIES) };
        let text = mutated(original, rng);
        let (error, is_accepted_by_oracle) = if is_update {
            (syntax::parse_update(&text, &prefixes(), None).err(), oracle().parse_update(&text).is_ok())
        } else {
            let parsed = syntax::parse_query(&text, &prefixes(), None);
            if let Ok(parsed) = &parsed {
                let printed = print_query(&parsed.query);
                let reread = syntax::parse_query(&printed, &Prefixes::default(), None);
                assert!(reread.is_ok(), "seed {seed}: {text}\n{printed}\n{reread:?}");
            }
            (parsed.err(), oracle().parse_query(&text).is_ok())
        };
        match error {
            Some(error) => {
                assert!(text.get(error.range.clone()).is_some(), "seed {seed}: {text}\n{error:?}");
                // The oracle lets an inverse path have an annotation, which SPARQL 1.2 forbids.
                let is_annotated_path = error.message == "a path cannot have an annotation";
                assert!(!is_accepted_by_oracle || is_annotated_path, "seed {seed}: {text}\n{error:?}");
            }
            None => accepted += 1,
        }
    }
    println!("{accepted} of {} mutants accepted", seeds.clone().count());
    assert!(accepted * 20 >= seeds.count());
}
