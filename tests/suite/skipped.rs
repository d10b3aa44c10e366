//! A constraint that was skipped is part of every verdict.

use std::io::Write;

use fastrand::Rng;
use lambda_shacl::{Answer, Compiler, Data, MemoryLoader, Shapes};
use oxrdf::NamedNodeRef;

use crate::databases::Engine;
use crate::random::graphs::Universe;
use crate::random::shapes::Generator;
use crate::support::{Folder, TURTLE, cases, files_in, parse_turtle, project, read};

const DASH: &str = "@prefix dash: <http://datashapes.org/dash#> .";
const SCRIPT: &str = "sh:js [ sh:jsFunctionName \"check\" ]";
const NAMED: &str = "sh:property [ sh:path :name ; sh:minCount 1 ]";

fn folder(shapes: &str) -> Folder {
    Folder::new()
        .with_turtle("shapes.ttl", &format!("{DASH} {shapes}"))
        .with_turtle("data.ttl", ":a a :Item ; :name \"A\" .")
}

fn validate(shapes: &str, flags: &str) -> crate::support::Output {
    folder(shapes).lsh(format!("validate --shapes shapes.ttl --data data.ttl {flags}").trim_end())
}

#[test]
fn no_format_says_that_unchecked_data_conforms() {
    let long_path = format!("sh:property [ sh:path ( {} ) ; sh:minCount 1 ]", ":p ".repeat(300));
    let deep_pattern = format!("sh:pattern \"{}a{}\"", "(".repeat(200), ")".repeat(200));
    let on_items = [
        SCRIPT,
        "sh:expression [ :undefined ( sh:this ) ]",
        "sh:sparql [ sh:select \"SELECT $this {\" ]",
        "sh:sparql [ sh:ask \"ASK {}\" ]",
        "sh:nodeByExpression [ sh:path :shape ]",
        "sh:property [ sh:path :name ; sh:values :other ]",
        "sh:property [ sh:path :name ; dash:stem \"x\" ]",
        "sh:property [ sh:path :name ; sh:or dash:StringOrLangString ]",
        "sh:property [ sh:path :name ; sh:node [ dash:symmetric true ] ]",
        &deep_pattern,
        "sh:node dash:ListShape",
        &long_path,
        ":limit 3 . :C a sh:ConstraintComponent ; sh:parameter [ sh:path :limit ]",
        ":limit 3 . :C a sh:ConstraintComponent ; sh:parameter [ sh:path :limit ] ; sh:validator [ sh:jsFunctionName \"f\" ]",
    ];
    let anywhere = [
        "<> sh:entailment <http://www.w3.org/ns/entailment/OWL-Direct> .",
        ":S sh:target [ a sh:SPARQLTarget ] ; sh:class :Other .",
        ":S sh:targetWhere [ dash:symmetric true ] ; sh:class :Other .",
        ":S sh:targetNode [ sh:select \"SELECT ?s ?o { ?s ?p ?o }\" ] ; sh:nodeKind sh:BlankNode .",
        ":Item a dash:ShapeClass ; sh:class :Other .",
    ];
    let on_items = on_items.map(|constraint| format!(":S sh:targetClass :Item ; {constraint} ."));
    for shapes in on_items.iter().map(String::as_str).chain(anywhere) {
        println!("{shapes}");
        let report = validate(shapes, "");
        report.says(3, &["skipped: shapes.ttl:2: ", "1 constraint skipped", "--allow-skipped"]);
        assert!(!report.stdout.contains("conforms"));

        let json = validate(shapes, "--format json").json();
        assert_eq!((&json["conforms"], &json["answer"]), (&false.into(), &"unknown".into()));
        assert_eq!(
            (&json["skipped"][0]["file"], &json["skipped"][0]["line"]),
            (&"shapes.ttl".into(), &2.into())
        );

        let graph = parse_turtle(&validate(shapes, "--format turtle").stdout, "/".as_ref());
        let conforms = NamedNodeRef::new_unchecked("http://www.w3.org/ns/shacl#conforms");
        assert_eq!(graph.triples_for_predicate(conforms).count(), 0);

        validate(shapes, "--allow-skipped")
            .says(0, &["conforms to the other constraints", "1 constraint skipped"]);
    }
}

#[test]
fn results_still_say_no() {
    validate(&format!(":S sh:targetClass :Item ; sh:class :Other ; {SCRIPT} ."), "")
        .says(1, &["1 violation, from 1 constraint; 1 constraint skipped."]);
}

#[test]
fn what_cannot_apply_leaves_the_verdict_alone() {
    for other in [
        format!(":T sh:targetClass :Absent ; {SCRIPT} ."),
        format!(":T {SCRIPT} ."),
        format!(":T sh:targetClass :Item ; sh:deactivated true ; {SCRIPT} ."),
        format!(":S sh:property [ sh:path :absent ; sh:node [ {SCRIPT} ] ] ."),
        ":S sh:js [ sh:deactivated true ] ; sh:property [ sh:path :name ; dash:singleLine false ] .".into(),
        ":S sh:property [ sh:path :name ; dash:editor dash:TextFieldEditor ; sh:name \"name\" ; sh:order 1 ] .".into(),
        ":T sh:target [ a sh:SPARQLTarget ] ; sh:rule [ a sh:TripleRule ] .".into(),
    ] {
        validate(&format!(":S sh:targetClass :Item ; {NAMED} . {other}"), "--strict")
            .says(0, &["The data conforms (1 focus node checked)."]);
    }
}

#[test]
fn a_dash_constraint_is_checked_when_its_definition_is_given() {
    let shapes = ":S sh:targetClass :Item ; sh:property [ sh:path :name ; dash:stem \"B\" ] .
        dash:StemConstraintComponent a sh:ConstraintComponent ; sh:parameter [ sh:path dash:stem ] ;
          sh:validator [ sh:ask \"ASK { FILTER STRSTARTS(STR($value), $stem) }\" ] .";
    validate(shapes, "").says(1, &["1 violation, from 1 constraint."]);
}

#[test]
fn slips_are_counted_and_strict_refuses_them() {
    for (slip, count) in [
        ("sh:property [ sh:path :name ; sh:minCount \"one\" ]", "1 slip"),
        ("sh:property [ sh:path :name ; sh:dataType xsd:integer ; sh:pattern \"(\" ]", "2 slips"),
        ("<http://www.w3.org/2002/07/owl#imports> :more", "1 slip"),
        ("sh:sparql [ sh:select \"SELECT $this { FILTER REGEX(STR($this), '(') }\" ]", "1 slip"),
    ] {
        let shapes = format!(":S sh:targetClass :Item ; {slip} .");
        let report = validate(&shapes, "").success();
        assert_eq!(report, format!("The data conforms (1 focus node checked; {count} in the input).\n"));
        validate(&shapes, "--strict").says(3, &["Unknown", count]);
        for question in
            ["sat --shapes shapes.ttl", "contains --shapes shapes.ttl :S :S", "diff shapes.ttl shapes.ttl"]
        {
            folder(&shapes).lsh(question).says(0, &["not checked: "]);
            folder(&shapes).lsh(&format!("{question} --strict")).says(3, &["unknown"]);
        }
    }
    validate(&format!(":S sh:targetClass :Absent ; {NAMED} ."), "--strict").says(3, &["W0104", "1 slip"]);
}

#[test]
fn what_is_dropped_from_a_file_is_a_slip() {
    let dropping = r#"{ "@id": "http://example.org/b c", "@type": "http://example.org/Item" }"#;
    let folder = folder(&format!(":S sh:targetClass :Item ; {NAMED} .")).with("more.jsonld", dropping);
    for flag in ["--data", "--shapes", "--hierarchy"] {
        let command = format!("validate --shapes shapes.ttl --data data.ttl {flag} more.jsonld");
        folder.lsh(&command).says(0, &["W0111", "slip"]);
        folder.lsh(&format!("{command} --strict")).says(3, &["W0111"]);
    }
}

#[test]
fn containment_heeds_the_sign_of_what_is_skipped() {
    let folder = folder(&format!(
        ":Named {NAMED} . :Checked {NAMED} ; {SCRIPT} . :NotNamed sh:not :Named . :NotChecked sh:not :Checked ."
    ));
    let ask = |question: &str| folder.lsh(&format!("contains --shapes shapes.ttl {question}"));
    ask(":Checked :Named").says(0, &["yes"]);
    ask(":Checked :Checked").says(0, &["yes"]);
    ask(":NotNamed :NotChecked").says(0, &["yes"]);
    ask(":NotNamed :Checked").says(1, &["no"]);
    for open in [":Named :Checked", ":NotChecked :NotNamed", "!:Checked !:Named", ":Checked :NotNamed"] {
        ask(open).says(3, &["unknown", "sh:js"]);
    }
    ask(":Named :Checked --allow-skipped").says(0, &["yes", "1 constraint skipped"]);
    assert_eq!(ask(":Named :Checked --format json").json()["skipped"][0]["line"], 2);

    folder.lsh("sat --shapes shapes.ttl :Named").says(0, &["yes"]);
    folder.lsh("sat --shapes shapes.ttl :Checked").says(3, &["sh:js"]);
    folder.lsh("sat --shapes shapes.ttl").says(3, &["sh:js"]);
    folder.lsh("sat --shapes shapes.ttl --allow-skipped").says(0, &["yes"]);

    let files = MemoryLoader::new().with("shapes.ttl", read(folder.path().join("shapes.ttl")));
    let schema = lsh_compiler::Compiler::new(files).schema(["shapes.ttl"]).expect("shapes");
    assert!(matches!(schema.contains(":Named", ":Checked"), Ok(lsh_compiler::Containment::Unknown(_))));
}

fn diff(old: &str, new: &str) -> crate::support::Output {
    Folder::new().with_turtle("old.ttl", old).with_turtle("new.ttl", new).lsh("diff old.ttl new.ttl")
}

#[test]
fn a_diff_is_unknown_where_the_versions_differ_in_what_is_skipped() {
    let checked = format!(":S sh:targetClass :Item ; {SCRIPT} .");
    let targeted =
        |constraint: &str| format!(":S sh:target [ a :Odd ] ; {constraint} . :Odd sh:select \"A\" .");
    for (old, new) in [
        (":S sh:targetClass :Item .".into(), checked.clone()),
        (checked.clone(), checked.replace("check", "other")),
        (checked.clone(), checked.replace(":Item", ":Item, :Other")),
        (checked.clone(), format!(":S sh:targetClass :Item ; sh:property [ sh:path :p ; {SCRIPT} ] .")),
        (checked.clone(), checked.replace(';', "; sh:severity sh:Warning ;")),
        (format!(":S sh:targetClass :Item ; sh:or ( [ {SCRIPT} ] [] ) ."), checked.clone()),
        (targeted("sh:class :A"), targeted("sh:class :B")),
        (targeted("sh:class :A"), targeted("sh:class :A").replace("\"A\"", "\"B\"")),
        (checked.clone(), format!("{checked} <> sh:entailment :RDFS .")),
    ] {
        diff(&old, &new).says(3, &["unknown", "skipped: "]);
    }
    let reworded = format!(
        "[] a :Note . {}",
        checked.replace("sh:js [", "sh:name \"item\" ; sh:js [ sh:message \"!\" ;")
    );
    diff(&format!("{checked} :S {NAMED} ."), &reworded).says(0, &["yes"]);
    diff(&targeted("sh:class :A"), &targeted("sh:class :A")).says(0, &["yes"]);
    diff(&checked, &format!("{checked} :S {NAMED} .")).says(1, &["1 breaking change"]);
}

#[test]
fn a_diff_names_new_warnings_and_a_side_without_shapes() {
    let with = |severity: &str| {
        format!(
            ":S sh:targetClass :T ; sh:property [ sh:path :v ; sh:node [ {NAMED} ] ; sh:severity sh:{severity} ] ."
        )
    };
    diff(":S sh:targetClass :T .", &with("Info")).says(0, &["yes", "new Info (not counted): new.ttl:2:"]);
    assert!(!diff(&with("Warning"), &with("Warning")).success().contains("not counted"));
    diff(&with("Violation"), ":a a :T .").says(0, &["the new version has no shapes", "1 slip"]);
}

#[test]
fn a_diff_sees_what_a_query_reads_from_the_shapes_graph() {
    let shapes = |limit: u32, note: &str| {
        format!(
            ":S sh:targetClass :Order ; :limit {limit} ; :note \"{note}\" ; sh:sparql [ sh:select \"\"\"SELECT $this {{
               $this :total ?t GRAPH $shapesGraph {{ $currentShape :limit ?max }} FILTER (?t > ?max) }}\"\"\" ] ."
        )
    };
    diff(&shapes(100, "old"), &shapes(100, "new")).says(0, &["yes"]);
    assert_ne!(diff(&shapes(100, "old"), &shapes(10, "old")).status, 0);
}

#[test]
fn expected_shapes_and_a_full_gate_heed_what_is_skipped() {
    let folder = folder(&format!(":S sh:targetClass :Item ; {SCRIPT} ."))
        .with("copy.rq", "CONSTRUCT { ?s a :Item } WHERE { ?s a :Item }")
        .with("main.lsh", "shapes \"shapes.ttl\"; data \"data.ttl\"; 6 * 7");
    folder.lsh("infer --expect shapes.ttl copy.rq").says(3, &["unknown", "sh:js"]);
    folder.lsh("infer --expect shapes.ttl copy.rq --allow-skipped").says(0, &["yes", "1 constraint skipped"]);
    assert_eq!(folder.lsh("run main.lsh").success(), "42\n");
    let refused = folder.lsh("run main.lsh --validate all");
    refused.says(3, &["E0310", "sh:js", "--allow-skipped"]);
    assert_eq!(refused.stdout, "");
    folder.lsh("run main.lsh --validate all --allow-skipped").says(0, &["42", "1 constraint skipped"]);
}

#[test]
fn a_program_is_warned_of_a_shape_that_is_not_wholly_checked() {
    let folder = folder(&format!(":Named {NAMED} . :Checked {SCRIPT} ."));
    folder.write("main.lsh", "shapes \"shapes.ttl\"; :a is :Checked");
    folder.lsh("run main.lsh").says(0, &["W0206", "sh:js"]);
    folder.write("main.lsh", "shapes \"shapes.ttl\"; :a is :Named");
    assert_eq!(folder.lsh("run main.lsh").stderr, "");
}

#[test]
fn a_constraint_that_may_answer_differently_proves_nothing() {
    let shapes = ":Lucky sh:sparql [ sh:select \"SELECT $this { FILTER (RAND() < 0.5) }\" ] .
         :Name sh:property [ sh:path :name ; sh:minCount 1 ; sh:maxCount 1 ] .
         :LuckyOrNamed sh:or ( :Lucky :Name ) . :Both sh:and ( :Lucky :Name ) .
         :Items sh:targetClass :Item ; sh:node :LuckyOrNamed .";
    let check = |body: &str| {
        let source =
            format!("shapes \"shapes.ttl\"; let both (x : :Both) = x.name; fun (x : class :Item) -> {body}");
        folder(shapes).with("main.lsh", source).lsh("check main.lsh")
    };
    check("if x is :LuckyOrNamed && not (x is :Lucky) then x.name else 0").says(1, &["error[E02"]);
    check("if x is :Lucky then 0 else x.name").says(1, &["error[E02"]);
    check("if x is :Both then both x else 0").says(0, &[]);
}

#[test]
fn an_export_heeds_what_is_skipped() {
    let example = |name| read(project("examples/bugs").join(name));
    let folder = Folder::new()
        .with("mapping.ttl", example("mapping.ttl"))
        .with("shapes.ttl", example("shapes.ttl") + &format!("[] sh:targetClass :User ; {SCRIPT} ."));
    let database = Engine::Sqlite.create(folder, &example("bugs.sql"));
    for command in [&["export", "-o", "bugs.nq"][..], &["check"], &["answer", ":rep"]] {
        database.with_shapes(command).says(3, &["E0310", "sh:js"]);
        assert!(command.len() < 3 || !database.folder.path().join("bugs.nq").exists());
        database.with_shapes(&[command, &["--allow-skipped"]].concat()).says(0, &["1 constraint skipped"]);
    }
}

#[test]
#[cfg(unix)]
fn a_terminated_export_leaves_nothing_behind() {
    let mapping = "@prefix rr: <http://www.w3.org/ns/r2rml#> . [] rr:logicalTable [ rr:sqlQuery \
        \"WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 100000000) SELECT n FROM c\" ] ; \
        rr:subjectMap [ rr:template \"urn:n:{n}\" ; rr:class <urn:C> ] .";
    let folder = Folder::new().with("mapping.ttl", mapping).with("empty.db", "");
    let arguments = "exchange export --mapping mapping.ttl --db empty.db -o out.nq";
    let mut export =
        crate::support::command(folder.path(), arguments.split(' ')).spawn().expect("lsh starts");
    while files_in(folder.path(), "partial").is_empty() {
        assert!(export.try_wait().expect("a child").is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    let mut shell =
        std::process::Command::new("sh").stdin(std::process::Stdio::piped()).spawn().expect("a shell");
    writeln!(shell.stdin.take().expect("a pipe"), "kill -TERM {}", export.id()).expect("it reads");
    assert!(shell.wait().expect("it ends").success());
    assert_eq!(export.wait().expect("it ends").code(), Some(143));
    assert_eq!(folder.path().read_dir().expect("a folder").count(), 2);
}

/// Properties of the random shapes, each with one that lsh skips and that stands for it.
const DISGUISES: [(&str, &str); 6] = [
    ("sh:class ", "dash:rootClass "),
    ("sh:hasValue ", "dash:hasValueIn "),
    ("sh:minCount ", "dash:stem "),
    ("sh:maxCount ", "dash:uriStart "),
    ("sh:not ", "dash:reifiableBy "),
    ("sh:targetClass ", "sh:target "),
];

fn shapes_of(turtle: &str) -> Shapes {
    let files = MemoryLoader::new().with("shapes.ttl", format!("{TURTLE}{DASH} {turtle}"));
    Compiler::new(files).shapes(["shapes.ttl"]).expect("readable shapes")
}

/// Shapes in which one kind of constraint is hidden from lsh must never get a yes that the real ones deny.
#[test]
fn hiding_constraints_gives_no_false_yes() {
    let mut compared = 0;
    let mut unknown = 0;
    for seed in cases(400) {
        let mut generator = Generator::new(seed);
        let old = generator.problem().turtle();
        let new = old.replacen(":p", ":q", Rng::with_seed(seed).usize(..3));
        let present: Vec<_> = DISGUISES.into_iter().filter(|(real, _)| old.contains(real)).collect();
        let Some((real, disguise)) = generator.rng.choice(present) else {
            continue;
        };
        let [real_old, real_new] = [&old, &new].map(|turtle| shapes_of(turtle));
        let [hidden_old, hidden_new] = [&old, &new].map(|turtle| shapes_of(&turtle.replace(real, disguise)));

        let universe = Universe::random(&mut generator.rng);
        let graph = universe.turtle(generator.rng.usize(..1 << 16) & generator.rng.usize(..));
        let data =
            Data::from_files(MemoryLoader::new().with("data.ttl", format!("{TURTLE}{graph}")), ["data.ttl"]);
        let answers = |old: &Shapes, new: &Shapes| -> [(&str, Answer); 4] {
            [
                ("validate", old.validate(&data).expect("a report").answer()),
                ("contains", old.contains(":A", ":B").expect("two shapes").answer),
                ("sat", old.satisfiable(":A").expect("a shape").answer),
                ("diff", old.diff(new).expect("two versions").decision.answer),
            ]
        };
        for ((question, hidden), (_, truth)) in
            answers(&hidden_old, &hidden_new).into_iter().zip(answers(&real_old, &real_new))
        {
            assert_ne!(
                (hidden, truth),
                (Answer::Yes, Answer::No),
                "seed {seed}, {question}, {real}:\n{old}\n{new}\n{graph}"
            );
            compared += 1;
            unknown += usize::from(hidden == Answer::Unknown);
        }
    }
    println!("{compared} answers, {unknown} unknown");
    assert!(0 < unknown && unknown < compared / 2);
}
