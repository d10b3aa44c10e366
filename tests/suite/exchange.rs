//! `lsh exchange` with shapes: solutions, consistency and certain answers, on the paper's examples and others.

use crate::databases::{Database, Engine, on_each_engine, rule, rules};
use crate::support::{Folder, project, read};

on_each_engine!(
    the_bug_tracker_goes_all_the_way,
    example_4_is_consistent_only_with_its_key,
    each_kind_of_key_is_read_from_the_catalogue,
    an_example_keeps_to_the_rest_of_the_schema,
    node_kinds_and_datatypes_can_clash,
    what_is_outside_the_setting_is_named,
);

const ONE_P: &str = ":S sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:maxCount 1 ] .";

fn bugs(engine: Engine, change: impl Fn(String) -> String) -> Database {
    let file = |name| read(project("examples/bugs").join(name));
    let folder = ["mapping.ttl", "shapes.ttl", "report.lsh"]
        .into_iter()
        .fold(Folder::new(), |it, name| it.with(name, file(name)));
    engine.create(folder, &change(file("bugs.sql")))
}

fn the_bug_tracker_goes_all_the_way(engine: Engine) {
    let database = bugs(engine, |it| it);
    assert_eq!(database.check(), "yes");
    // Edith lacks an address and a bug, which needs a text and a reporter. The three texts are one value.
    database
        .with_shapes(&["export", "-o", "bugs.nq"])
        .says(0, &["16 triples exported, 2 implied by the shapes, 9 with 3 invented values"]);
    database.folder.lsh("validate --shapes shapes.ttl --data bugs.nq").success();
    assert_eq!(
        database.folder.lsh("run report.lsh --format csv").success().lines().collect::<Vec<_>>(),
        ["bug,reporter,email", "Boom!,Jose,j@ex.com", "Kabang!,Jose,j@ex.com", "Bang!,Edith,"]
    );
}

#[test]
fn a_clash_is_explained_by_its_rows() {
    let unkeyed = |sql: String| sql.replace("INTEGER PRIMARY KEY REFERENCES", "INTEGER REFERENCES");
    let database = bugs(Engine::Sqlite, |sql| unkeyed(sql) + "INSERT INTO emails VALUES (1, 'k@ex.com');");
    database.with_shapes(&["export", "-o", "bugs.nq"]).says(
        1,
        &[
            "user:1 has two values of :email",
            "email = 'j@ex.com'",
            "email = 'k@ex.com'",
            "descr = 'Boom!'",
            "shapes.ttl:",
        ],
    );
    assert!(!database.folder.path().join("bugs.nq").exists());
    database.with_shapes(&["answer", ":rep"]).says(1, &["E0309"]);
    assert_eq!(bugs(Engine::Sqlite, |sql| unkeyed(sql).split("INSERT").take(1).collect()).check(), "no");
}

#[test]
fn answers_are_those_of_every_solution() {
    let database = bugs(Engine::Sqlite, |it| it);
    for (path, pairs) in [
        (":rep/:email", "bug:1 \"j@ex.com\", bug:2 \"j@ex.com\""),
        // Edith has an address in every solution, though not the same one.
        (":rep/[:email]/:name", "bug:1 \"Jose\", bug:2 \"Jose\", bug:3 \"Edith\""),
        ("[= user:2]/[(:tracks/:rep)+/:tracks/:descr]", "user:2 user:2"),
        (":rel+", "bug:1 bug:3, bug:2 bug:1, bug:2 bug:3"),
        ("[:descr/[= 'Bang!']]/:rel*/!(:descr|a)", "bug:3 user:2"),
        ("[:name]/a", "user:1 :User, user:2 :User"),
        ("[= bug:3]/(:rel|:descr)?", "bug:3 bug:3, bug:3 \"Bang!\""),
    ] {
        assert_eq!(
            database.with_shapes(&["answer", path]).success().lines().collect::<Vec<_>>().join(", "),
            pairs,
            "{path}"
        );
    }
    database.with_shapes(&["answer", "[= user:2]/:tracks/:rep"]).says(0, &["no pair of nodes"]);
    // Her name and her invented address are both strings, and the invented bug could be related to none.
    for path in
        ["[= user:2]/:tracks/:rel", ":email/[= 'urn:x-lsh:invented:1']", "[= user:2]/:tracks/:rep/[= user:2]"]
    {
        database.with_shapes(&["answer", path]).says(1, &["no: "]);
    }
    database
        .with_shapes(&["answer", ":tracks/^:tracks"])
        .says(1, &["inverse step", "<path>:1:9", "stands for many"]);
    for path in ["", ":rep/", "(:rep", "[=]", "[=", "nope:x", ":rep :rep", &"(".repeat(500)] {
        database.with_shapes(&["answer", path]).says(1, &["E0009"]);
    }
    let json = database.with_shapes(&["answer", ":email", "--format", "json"]).json();
    assert_eq!(json["pairs"], serde_json::json!([["<http://example.org/user/1>", "\"j@ex.com\""]]));
}

#[test]
fn invented_values_pass_the_tests_on_them() {
    let shapes = ":S sh:targetClass :C ;
        sh:property [ sh:path :n ; sh:minCount 1 ; sh:datatype xsd:integer ; sh:minInclusive 18 ], [ sh:path :b ; sh:minCount 1 ; sh:nodeKind sh:BlankNode ],
          [ sh:path :e ; sh:minCount 1 ; sh:in ( :x :y ) ], [ sh:path :l ; sh:minCount 1 ; sh:datatype rdf:langString ] .";
    let database = Engine::Sqlite.setting(
        "CREATE TABLE t (a INTEGER); INSERT INTO t VALUES (1), (2);",
        &rule("t", "f/{a} a :C"),
        shapes,
    );
    database.with_shapes(&["export", "-o", "out.nq"]).says(0, &["8 with 4 invented values"]);
    database.folder.lsh("validate --shapes shapes.ttl --data out.nq").success();
    assert_eq!(read(database.folder.path().join("out.nq")).matches("<urn:x-lsh:invented> .").count(), 8);
    database.with_shapes(&["answer", ":n/[= 18]"]).says(1, &["no: "]);
}

fn example_4_is_consistent_only_with_its_key(engine: Engine) {
    let mapping = rules(&[
        ("r", "g0/{b} a :U0"),
        ("r", "g0/{a} :r g/{b}"),
        ("r", "g/{a} :q f/{b}"),
        ("s", "f/{a} :p b"),
        ("SELECT r.a, s.b FROM r, s WHERE r.a = s.a", "f/{a} :p b"),
    ]);
    let shapes = ":U0S sh:targetClass :U0 ; sh:property [ sh:path :r ; sh:node :U ] . :U sh:property [ sh:path :q ; sh:node :T ] .
        :T sh:property [ sh:path :p ; sh:minCount 1 ; sh:maxCount 1 ; sh:nodeKind sh:Literal ] .";
    for (key, answer) in [("PRIMARY KEY", "yes"), ("", "no")] {
        let sql = format!("CREATE TABLE r (a TEXT, b TEXT); CREATE TABLE s (a TEXT {key}, b TEXT);");
        assert_eq!(engine.setting(&sql, &mapping, shapes).check(), answer);
    }
}

fn each_kind_of_key_is_read_from_the_catalogue(engine: Engine) {
    for (sql, answer) in [
        ("CREATE TABLE t (a INTEGER PRIMARY KEY, b TEXT, c TEXT)", "yes"),
        ("CREATE TABLE t (c TEXT, b TEXT, a INTEGER UNIQUE)", "yes"),
        ("CREATE TABLE t (a INTEGER, b TEXT, c TEXT); CREATE UNIQUE INDEX i ON t (a)", "yes"),
        ("CREATE TABLE t (a INTEGER, b TEXT, c TEXT); CREATE INDEX i ON t (a)", "no"),
        ("CREATE TABLE t (a INTEGER, b TEXT, c TEXT, PRIMARY KEY (a, c))", "no"),
        ("CREATE TABLE t (a INTEGER, b TEXT UNIQUE, c TEXT)", "no"),
        (
            "CREATE TABLE t (a INTEGER, b TEXT, c TEXT); CREATE UNIQUE INDEX i ON t (a) WHERE b IS NOT NULL",
            "unknown",
        ),
    ] {
        assert_eq!(engine.setting(sql, &rule("t", "f/{a} :p b"), ONE_P).check(), answer, "{sql}");
    }
}

fn an_example_keeps_to_the_rest_of_the_schema(engine: Engine) {
    let sql = "CREATE TABLE boss (id INTEGER PRIMARY KEY, since DATE NOT NULL, over INTEGER NOT NULL REFERENCES boss);
        CREATE TABLE t (id INTEGER PRIMARY KEY, a INTEGER NOT NULL REFERENCES boss, b TEXT CHECK (b IN ('on', 'off')), c BOOLEAN NOT NULL, d DECIMAL(5, 2) NOT NULL);";
    assert_eq!(engine.setting(sql, &rule("t", "f/{a} :p b"), ONE_P).check(), "no");
    let database = engine.setting(
        "CREATE TABLE t (a INTEGER, b INTEGER CHECK (b = 7))",
        &rule("t", "f/{a} :p b"),
        ONE_P,
    );
    database.with_shapes(&["check"]).says(3, &["CHECK constraint failed"]);
}

fn node_kinds_and_datatypes_can_clash(engine: Engine) {
    let on_c = |property: &str| format!(":S sh:targetClass :C ; sh:property [ sh:path :p ; {property} ] .");
    let on_d = |property: &str| format!(":T sh:targetClass :D ; sh:property [ sh:path :p ; {property} ] .");
    let both = on_c("sh:minCount 1 ; sh:class :E") + &on_d("sh:nodeKind sh:Literal");
    for (other, shapes, answer) in [
        ("f/{a} :p b", on_c("sh:class :D"), "no"),
        ("f/{a} :p g/{b}", on_c("sh:nodeKind sh:Literal"), "no"),
        ("f/{a} :p b", on_c("sh:datatype xsd:string"), "yes"),
        ("f/{a} :p a", on_c("sh:datatype xsd:string"), "no"),
        ("f/{a} :p a", on_c("sh:minInclusive 0"), "no"),
        ("g/{a} :p a", on_c("sh:datatype xsd:string"), "yes"),
        // One type needs the edge, and the other merely allows it.
        ("f/{a} a :D", both.clone(), "no"),
        ("g/{a} a :D", both, "yes"),
    ] {
        let database = engine.setting(
            "CREATE TABLE t (a INTEGER PRIMARY KEY, b TEXT)",
            &rules(&[("t", "f/{a} a :C"), ("t", other)]),
            &shapes,
        );
        assert_eq!(database.check(), answer, "{other} {shapes}");
    }
}

fn what_is_outside_the_setting_is_named(engine: Engine) {
    let sql = "CREATE TABLE t (a TEXT PRIMARY KEY, b TEXT UNIQUE); CREATE VIEW v AS SELECT * FROM t;";
    let either =
        ":S sh:targetClass :C ; sh:property [ sh:path :p ; sh:or ( [ sh:class :A ] [ sh:class :B ] ) ] .";
    for (mapping, shapes, part) in [
        (rules(&[("t", "f/{a} :p b"), ("t", "f/x{b} :p a")]), ONE_P, "overlapping templates"),
        (rule("t", "f/{a}{b} :p b"), ONE_P, "not one-to-one"),
        (rule("SELECT a, max(b) AS b FROM t GROUP BY a", "f/{a} :p b"), ONE_P, "it uses grouping"),
        (rule("SELECT lower(a) AS a, b FROM t", "f/{a} :p b"), ONE_P, "it computes `lower(a)`"),
        (rule("v", "f/{a} :p b"), ONE_P, "v is not a base table"),
        (rule("t", "f/{a} a :C"), either, "not a deterministic shape"),
    ] {
        engine.setting(sql, &mapping, shapes).with_shapes(&["check"]).says(3, &["W0110", part, "unknown: "]);
    }
}

#[test]
fn an_export_that_breaks_a_constraint_outside_the_setting_is_not_written() {
    let shapes = ":S sh:targetClass :C ; sh:property [ sh:path :p ; sh:minCount 2 ] .";
    let database = Engine::Sqlite.setting(
        "CREATE TABLE t (a INTEGER, b TEXT); INSERT INTO t VALUES (1, 'x');",
        &rules(&[("t", "f/{a} a :C"), ("t", "f/{a} :p b")]),
        shapes,
    );
    let output = database.with_shapes(&["export"]);
    output.says(3, &["no solution was found"]);
    assert_eq!(output.stdout, "");
    database.execute("INSERT INTO t VALUES (1, 'y')");
    database.with_shapes(&["export"]).says(0, &["3 triples exported"]);
}

/// The paper's proof of coNP-hardness: the setting is inconsistent exactly if the formula is satisfiable.
#[test]
fn the_reduction_from_sat() {
    let mut answers = Vec::new();
    for seed in crate::support::cases(40) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (variables, count) = (random.usize(2..=4), random.usize(2..=9));
        let clauses: Vec<Vec<(usize, bool)>> = (0..count)
            .map(|_| (0..random.usize(1..=3)).map(|_| (random.usize(..variables), random.bool())).collect())
            .collect();
        let tables = ["vt".into(), "vf".into()].into_iter().chain((0..variables).map(|it| format!("r{it}")));
        let sql: String =
            tables.map(|it: String| format!("CREATE TABLE {it} (a TEXT PRIMARY KEY, b TEXT);")).collect();
        let mut mapping: String = ["vt", "vf"]
            .map(|it| rule(it, &format!("f{count}/{{a}} :p b")) + &rule(it, "f0/{a} a :T0"))
            .concat();
        let mut shapes = format!(
            ":S0 sh:targetClass :T0 . :S{count} sh:property [ sh:path :p ; sh:minCount 1 ; sh:maxCount 1 ; sh:nodeKind sh:Literal ] ."
        );
        for (at, clause) in clauses.iter().enumerate() {
            shapes += &format!(":S{at} sh:property [ sh:path :p ; sh:node :S{} ] .", at + 1);
            for (variable, sign) in clause {
                let query =
                    format!("SELECT a FROM r{variable} NATURAL JOIN {}", if *sign { "vt" } else { "vf" });
                mapping += &rule(&query, &format!("f{at}/{{a}} :p f{}/{{a}}", at + 1));
            }
        }
        let satisfies = |model: usize| {
            clauses.iter().all(|clause| clause.iter().any(|&(it, sign)| (model >> it & 1 == 1) == sign))
        };
        let expected = if (0..1 << variables).any(satisfies) { "no" } else { "yes" };
        assert_eq!(
            Engine::Sqlite.setting(&sql, &mapping, &shapes).check(),
            expected,
            "seed {seed}: {clauses:?}"
        );
        answers.push(expected);
    }
    assert!(answers.len() < 10 || answers.contains(&"yes") && answers.contains(&"no"));
}

#[test]
fn a_key_without_a_type_proves_nothing() {
    let setting = |columns| {
        Engine::Sqlite.setting(&format!("CREATE TABLE t ({columns})"), &rule("t", "f/{a} :p b"), ONE_P)
    };
    for (columns, answer) in
        [("a PRIMARY KEY, b TEXT", "unknown"), ("a, b", "no"), ("a UUID PRIMARY KEY, b JSON, c", "yes")]
    {
        assert_eq!(setting(columns).check(), answer, "{columns}");
    }
    let database = setting("a PRIMARY KEY, b TEXT");
    database.execute("INSERT INTO t VALUES (1, 'x'), ('1', 'y')");
    database.with_shapes(&["export"]).says(1, &["two values"]);
}

/// A solution is held in memory. One that is too large ends in an error, and not in an abort.
#[cfg(target_os = "linux")]
mod out_of_memory {
    use std::process::{Command, Stdio};

    use crate::databases::{Engine, rule};
    use crate::support::{Output, finish};

    const LIMIT_KILOBYTES: usize = 500_000;

    /// Runs `lsh exchange` on a query that gives `columns` for each number `i` from 1 to `rows`.
    fn exchange(arguments: &str, rows: usize, columns: &str, shapes: &str) -> Output {
        let query = format!(
            "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {rows}) SELECT {columns} FROM n"
        );
        let database = Engine::Sqlite.setting("CREATE TABLE t (a);", &rule(&query, "n/{s} :p n/{o}"), shapes);
        let script = format!(
            "ulimit -v {LIMIT_KILOBYTES}; exec \"$0\" exchange {arguments} --mapping mapping.ttl --db test.db --shapes shapes.ttl"
        );
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_lsh")]).current_dir(database.folder.path());
        finish(shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()), b"")
    }

    const NO_CONSTRAINTS: &str = ":S sh:targetClass :C ; sh:nodeKind sh:IRI .";

    #[test]
    fn while_collecting_the_export() {
        exchange("export", 1_000_000, "i AS s, hex(zeroblob(5000)) || i AS o", NO_CONSTRAINTS)
            .says(1, &["E0304", "the solution passes the memory limit", "mapping.ttl:"]);
    }

    #[test]
    fn during_the_chase() {
        // The export is small, but each of its values gets a type from each of the constraints.
        let shapes: String = (100..1100)
            .map(|length| {
                format!(":S{length} sh:targetSubjectsOf :p ; sh:path :p ; sh:maxLength {length} .\n")
            })
            .collect();
        exchange("export", 30_000, "0 AS s, i AS o", &shapes)
            .says(1, &["E0304", "the solution passes the memory limit"]);
    }

    #[test]
    fn while_collecting_answers() {
        // On a cycle, every node reaches every other.
        let columns = "hex(zeroblob(500)) || (i - 1) AS s, hex(zeroblob(500)) || (i % 2000) AS o";
        exchange("answer :p+", 2000, columns, NO_CONSTRAINTS)
            .says(1, &["E0304", "the answers pass the memory limit"]);
    }
}
