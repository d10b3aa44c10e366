//! `lsh exchange export` without shapes: R2RML, and the W3C's cases for it.

use oxigraph::io::{RdfFormat, RdfParser};
use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::vocab::rdf;
use oxrdf::{Dataset, NamedNode, Term};

use crate::databases::{Engine, on_each_engine, rule, rules};
use crate::manifest::value;
use crate::support::{Folder, Output, parse_turtle, public_data, read};

const TEST: &str = "http://purl.org/NET/rdb2rdf-test#";

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_w3c_cases_on_sqlite() {
    the_w3c_cases(Engine::Sqlite);
}

#[test]
#[ignore = "needs tests/servers.sh, and the public data in LSH_DATA"]
fn the_w3c_cases_on_postgres() {
    the_w3c_cases(Engine::Postgres);
}

on_each_engine!(
    values_have_their_natural_forms,
    text_stays_text,
    the_database_is_only_read,
    mistakes_are_located,
    a_null_graph_gives_no_triple
);

fn dataset(nquads: &str) -> Dataset {
    let quads = RdfParser::from_format(RdfFormat::NQuads).for_slice(nquads);
    let mut dataset: Dataset =
        quads.map(|it| it.unwrap_or_else(|error| panic!("{error} in {nquads}"))).collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

fn the_w3c_cases(engine: Engine) {
    let root = public_data("r2rml");
    let manifest = parse_turtle(&read(root.join("manifest.ttl")), &root);
    let text = |node: &Term, namespace, name| match value(&manifest, node, namespace, name) {
        Some(Term::Literal(it)) => Some(it.value().to_owned()),
        _ => None,
    };
    let kind = NamedNode::new_unchecked(format!("{TEST}R2RML"));
    let (mut failed, mut count) = (Vec::new(), 0);
    for case in manifest.subjects_for_predicate_object(rdf::TYPE, &kind).map(Term::from) {
        let name = text(&case, "http://purl.org/dc/terms/", "identifier").expect("a name");
        let file = |property| text(&case, TEST, property).map(|it| read(root.join(&name).join(it)));
        let script = value(&manifest, &case, TEST, "database")
            .and_then(|it| text(&it, TEST, "sqlScriptFile"))
            .expect("a script");
        let special = root.join("databases").join(script.replace(".sql", "-postgresql.sql"));
        let sql = read(if engine == Engine::Postgres && special.exists() {
            special
        } else {
            root.join("databases").join(script)
        });
        let sql =
            if engine == Engine::Sqlite { sql.replace(" cascade", "").replace(" CASCADE", "") } else { sql };
        let database = engine
            .create(Folder::new().with("mapping.ttl", file("mappingDocument").expect("a mapping")), &sql);
        let output = database.exchange(&["export", "--base", "http://example.com/base/"]);
        let expected =
            text(&case, TEST, "hasExpectedOutput").filter(|it| it == "true").and_then(|_| file("output"));
        let passes = match &expected {
            Some(nquads) => {
                output.status == 0 && output.stderr.is_empty() && dataset(&output.stdout) == dataset(nquads)
            }
            None => {
                matches!(output.status, 1 | 2)
                    && output.stdout.is_empty()
                    && output.stderr.contains("mapping.ttl:")
            }
        };
        if !passes {
            println!(
                "{name}: {}{}\nexpected {}",
                output.stdout,
                output.stderr,
                expected.unwrap_or("an error".into())
            );
            failed.push(name);
        }
        count += 1;
    }
    failed.sort();
    // `spec/exchange.md` explains these.
    let exceptions = if engine == Engine::Sqlite { &["R2RMLTC0002f", "R2RMLTC0018a"][..] } else { &[] };
    assert_eq!((count, failed.iter().map(String::as_str).collect::<Vec<_>>()), (62, exceptions.into()));
}

fn values_have_their_natural_forms(engine: Engine) {
    let columns = [
        ("BIGINT", "-9223372036854775807", "-9223372036854775807", "integer"),
        ("DECIMAL(8, 3)", "12.500", "12.5", "decimal"),
        ("DECIMAL(8, 3)", "100", "100", "decimal"),
        ("DOUBLE PRECISION", "0.00125", "1.25E-3", "double"),
        ("DOUBLE PRECISION", "100", "1.0E2", "double"),
        ("BOOLEAN", "FALSE", "false", "boolean"),
        ("DATE", "'2024-02-29'", "2024-02-29", "date"),
        ("TIME", "'23:59:01'", "23:59:01", "time"),
        ("TIMESTAMP", "'2024-02-29 10:00:00.25'", "2024-02-29T10:00:00.25", "dateTime"),
        ("TIMESTAMP WITH TIME ZONE", "'2024-02-29 10:00:00+00'", "2024-02-29T10:00:00Z", "dateTime"),
    ];
    let (mut sql, mut mapping, mut expected) = (String::new(), String::new(), String::new());
    for (at, (ty, value, lexical, datatype)) in columns.iter().enumerate() {
        sql += &format!("CREATE TABLE t{at} (v {ty}); INSERT INTO t{at} VALUES ({value}), (NULL);");
        mapping += &rule(&format!("t{at}"), ":s :p v");
        expected += &format!(
            "<http://example.org/s> <http://example.org/p> \"{lexical}\"^^<http://www.w3.org/2001/XMLSchema#{datatype}> .\n"
        );
    }
    assert_eq!(engine.setting(&sql, &mapping, "").exchange(&["export"]).success(), expected);
}

fn text_stays_text(engine: Engine) {
    let sql = r#"CREATE TABLE "a ""b""; --" ("c ""d""" TEXT); INSERT INTO "a ""b""; --" VALUES ('é> "\/%
');"#;
    let mapping = r#"[] rr:logicalTable [ rr:tableName '"a ""b""; --"' ] ; rr:subjectMap [ rr:template 'urn:x:{"c ""d"""}' ] ;
        rr:predicateObjectMap [ rr:predicate <urn:p> ; rr:objectMap [ rr:column '"c ""d"""' ], [ rr:column '"c ""d"""' ; rr:termType rr:BlankNode ] ] ."#;
    let start = "<urn:x:é%3E%20%22%5C%2F%25%0A> <urn:p>";
    let output = engine.setting(sql, mapping, "").exchange(&["export"]).success();
    assert_eq!(dataset(&output), dataset(&format!("{start} \"é> \\\"\\\\/%\\n\" .\n{start} _:b .")));
}

fn the_database_is_only_read(engine: Engine) {
    let database = engine.setting("CREATE TABLE t (a INTEGER); INSERT INTO t VALUES (1);", "", "");
    let export = |query: &str| {
        database.folder.write(
            "mapping.ttl",
            [crate::support::TURTLE, crate::databases::RR, &rule(query, "f/{a} :p a")].concat(),
        );
        database.exchange(&["export"])
    };
    for query in [
        "DELETE FROM t RETURNING a",
        "SELECT a FROM t; COMMIT; DELETE FROM t",
        "SELECT a FROM t) AS x; DELETE FROM t; SELECT * FROM (SELECT 1",
    ] {
        export(query).says(2, &["mapping.ttl:"]);
    }
    assert_eq!(export("SELECT a FROM t -- all").success().lines().count(), 1);
}

fn mistakes_are_located(engine: Engine) {
    for (mapping, cause) in [
        (rule("t", "f/{a} :p nmae"), "did you mean \\\"name\\\"?"),
        (rule("missing", "f/{a} :p a"), "missing"),
        (rule("t;drop", "f/{a} :p a"), "not the name of a table"),
        (rule("t", "f/{a :p a"), "never closed"),
        (rule("t", "f/{a} :p a").replace("rr:column", "rr:colum"), "did you mean rr:column?"),
        (rule("SELECT a, a FROM t", "f/{a} :p a"), "two columns named"),
        (":a :b :c .".into(), "no triples map"),
    ] {
        engine
            .setting("CREATE TABLE t (a INTEGER, name TEXT);", &mapping, "")
            .exchange(&["export"])
            .says(2, &["E0108", "mapping.ttl:", cause]);
    }
}

fn a_null_graph_gives_no_triple(engine: Engine) {
    let mapping = |graphs: &str| {
        format!(
            "[] rr:logicalTable [ rr:tableName 't' ] ; rr:subjectMap [ rr:template 'urn:s:{{a}}' ; {graphs} ] ;
                rr:predicateObjectMap [ rr:predicate <urn:p> ; rr:objectMap [ rr:column 'b' ] ] ."
        )
    };
    let sql =
        "CREATE TABLE t (a INTEGER, b TEXT, g TEXT); INSERT INTO t VALUES (1, 'x', 'one'), (2, 'y', NULL);";
    let template = "rr:graphMap [ rr:template 'urn:g:{g}' ]";
    let export = |graphs: &str| engine.setting(sql, &mapping(graphs), "").exchange(&["export"]).success();
    assert_eq!(export(template), "<urn:s:1> <urn:p> \"x\" <urn:g:one> .\n");
    assert!(
        export(&format!("{template} ; rr:graph rr:defaultGraph")).ends_with("<urn:s:2> <urn:p> \"y\" .\n")
    );

    // Rows clash only if they have a graph, so the example must give them one.
    let shapes = ":S sh:targetSubjectsOf <urn:p> ; sh:property [ sh:path <urn:p> ; sh:maxCount 1 ] .";
    for graphs in [template, "rr:graphMap [ rr:column 'g' ]"] {
        let database =
            engine.setting("CREATE TABLE t (a INTEGER, b TEXT, g TEXT);", &mapping(graphs), shapes);
        assert_eq!(database.check(), "no");
    }
}

/// Exports one row through a triples map that has `on_map`, and whose object map has `on_object`.
fn export_with(on_map: &str, on_object: &str) -> Output {
    let mapping = format!(
        "@prefix rml: <http://semweb.mmlab.be/ns/rml#> .
        :m rr:logicalTable [ rr:tableName 't' ] ; rr:subject <urn:s> ; {on_map} ;
            rr:predicateObjectMap [ rr:predicate <urn:p> ; rr:objectMap [ {on_object} ] ] ."
    );
    Engine::Sqlite
        .setting("CREATE TABLE t (a TEXT); INSERT INTO t VALUES ('x');", &mapping, "")
        .exchange(&["export"])
}

#[test]
fn a_constant_gets_the_language_or_datatype_beside_it() {
    export_with("", "rr:constant 'chat' ; rr:language 'fr'").says(0, &["<urn:p> \"chat\"@fr .", "W0112"]);
    export_with("", "rr:constant '7' ; rr:datatype xsd:int")
        .says(0, &["<urn:p> \"7\"^^<", "#int> .", "W0112"]);
    for redundant in [
        "rr:constant 'a'@fr ; rr:language 'FR'",
        "rr:constant 7 ; rr:datatype xsd:integer ; rr:termType rr:Literal",
    ] {
        let output = export_with("", redundant);
        assert_eq!((output.status, output.stderr.as_str()), (0, ""));
    }
    for (object, cause) in [
        ("rr:constant 'a'@en ; rr:language 'fr'", "contradicts the rr:language"),
        ("rr:constant 'seven' ; rr:datatype xsd:int", "is not a valid"),
        ("rr:constant :a ; rr:language 'fr'", "only a literal"),
    ] {
        export_with("", object).says(2, &["E0108", cause]);
    }
}

#[test]
fn no_property_is_ignored_silently() {
    for (on_map, on_object, ignored) in [
        ("rr:class :C", "rr:column 'a'", "class"),
        ("rr:graph :g", "rr:column 'a'", "graph"),
        ("", "rr:column 'a' ; rr:graph :g", "graph"),
        ("", "rr:column 'a' ; rr:joinCondition [ rr:child 'a' ; rr:parent 'a' ]", "joinCondition"),
        ("", "rr:parentTriplesMap :m ; rr:template 'urn:{a}'", "template"),
        ("", "rr:constant 'urn:a' ; rr:termType rr:IRI", "termType"),
    ] {
        export_with(on_map, on_object)
            .says(0, &["W0112", &format!("this rr:{ignored} is ignored"), "<urn:s> <urn:p>"]);
    }
    assert_eq!(export_with("", "rr:column 'a' ; rr:inverseExpression '{a}'").stderr, "");
}

#[test]
fn an_rml_mapping_is_named_as_such() {
    export_with("", "rml:reference 'a'").says(2, &["E0108", "this is an RML mapping", "`reference`"]);
    let newer = "@prefix rml: <http://w3id.org/rml/> . :m rml:logicalSource [ rml:source 'a.csv' ] .";
    Engine::Sqlite.setting("", newer, "").exchange(&["export"]).says(2, &["this is an RML mapping"]);
}

#[test]
fn a_failed_export_leaves_the_earlier_file() {
    let sql = "CREATE TABLE t (a TEXT); WITH RECURSIVE n (i) AS (SELECT 1 UNION SELECT i + 1 FROM n LIMIT 30000) INSERT INTO t SELECT 'urn:x:' || i FROM n;";
    let database = Engine::Sqlite.setting(sql, &rules(&[("t", "a :p a")]), "");
    let (export, path) = (|| database.exchange(&["export", "-o", "out.nq"]), database.folder.path());
    export().success();
    database.execute("INSERT INTO t VALUES ('no IRI')");
    export().says(1, &["E0308", "the row (a = 'no IRI') of t"]);
    assert_eq!(read(path.join("out.nq")).lines().count(), 30_000);
    assert_eq!(path.read_dir().into_iter().flatten().count(), 4);
    database.exchange(&["export", "-o", "test.db"]).says(2, &["would replace one of the inputs"]);
    database.exchange(&["export", "-o", "nowhere/out.nq"]).says(2, &["cannot write `nowhere/out.nq`"]);
}

#[test]
fn what_is_no_database_is_refused() {
    let folder = Engine::Sqlite.setting("", &rule("t", "f/{a} :p a"), "").folder;
    let closed = std::net::TcpListener::bind("127.0.0.1:0").and_then(|it| it.local_addr()).expect("a port");
    let url = format!("postgresql://me:secret@{closed}/db");
    for (place, cause) in [
        ("missing.db", "`missing.db`"),
        ("mapping.ttl", "not a database"),
        ("mysql://x", "not mysql://"),
        ("password=secret", "as a URL"),
        (&url, "connect"),
    ] {
        let output = folder.lsh(&format!("exchange export --mapping mapping.ttl --db {place}"));
        output.says(2, &["E0109", cause]);
        assert!(!output.stderr.contains("secret"));
    }
    assert!(!folder.path().join("missing.db").exists());
}
