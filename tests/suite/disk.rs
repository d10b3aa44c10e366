//! `lsh store` and `--store`, which need the feature `disk`.

mod load;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader, Write};
use std::time::Instant;

use fastrand::Rng;
use oxigraph::sparql::SparqlEvaluator;
use oxigraph::store::Store;

use crate::endpoint::students;
use crate::programs::differences;
use crate::support::{Folder, Output, cases, command, lsh_in, project, read, text, university};

fn loaded() -> Folder {
    let folder = university();
    folder.lsh("store load --store db --shapes shapes.ttl --data data.ttl").says(0, &["committed"]);
    folder
}

fn update(folder: &Folder, sparql: &str) -> Output {
    lsh_in(folder.path(), &["store", "update", "--store", "db", "-"], sparql.as_bytes())
}

fn dump(folder: &Folder) -> BTreeSet<String> {
    folder.lsh("store dump --store db").success().lines().map(Into::into).collect()
}

/// Writes to the store as a program that knows nothing of lsh would.
fn tamper(folder: &Folder, sparql: &str) {
    let store = Store::open(folder.path().join("db")).expect("a store");
    let update = SparqlEvaluator::new().parse_update(&format!("PREFIX : <http://example.org/> {sparql}"));
    update.expect("an update").on_store(&store).execute().expect("it runs");
}

#[test]
fn the_programs_give_the_marked_values() {
    assert_eq!(differences(&["--store", text(&loaded().path().join("db"))]), [""; 0]);
}

#[test]
fn a_store_keeps_triple_terms_and_directions() {
    let folder = loaded().with_turtle("claim.ttl", "_:k :says 'salam'@ar--rtl {| :source :x |} .");
    folder.lsh("store load --store db --data claim.ttl").says(0, &["committed"]);
    let query = "query { ASK { ?s :says 'salam'@ar--rtl {| :source :x |} } }";
    folder.write("main.lsh", format!("prefix : <http://example.org/>; {query}"));
    assert_eq!(folder.lsh("run main.lsh --store db").success(), "true\n");
    assert!(dump(&folder).iter().any(|line| line.contains("\"salam\"@ar--rtl )>>")));
}

#[test]
fn a_change_commits_only_if_the_result_conforms() {
    let folder = loaded()
        .with_turtle("nameless.ttl", ":dan a :Person .")
        .with_turtle("dan.ttl", ":dan a :Person ; :name \"Dan\" ; :age 007 .");
    let before = dump(&folder);
    update(&folder, "INSERT DATA { :bob :name \"Robert\" }")
        .says(1, &["E0307", ":name allows at most 1 value", ":bob", "lsh-shapes.ttl"]);
    folder.lsh("store load --store db --data nameless.ttl").says(1, &["E0307", ":dan"]);
    folder.lsh("store load --store db --data dan.ttl --data missing.ttl").says(2, &["missing.ttl"]);
    assert_eq!(dump(&folder), before);
    folder
        .lsh("store load --store db --shapes shapes.ttl --data dan.ttl")
        .says(0, &["3 quads inserted", "W0109", "becomes 7"]);
    update(&folder, "DELETE WHERE { :dan ?p ?o }").says(0, &["3 removed"]);
    assert_eq!(dump(&folder), before);
    folder
        .lsh("store load --store new --shapes shapes.ttl --data nameless.ttl")
        .says(1, &["E0307", "nameless.ttl:2"]);
    folder.lsh("store dump --store new").says(2, &["E0107", "no store there"]);
    folder.lsh("store load --store new --shapes shapes.ttl --data dan.ttl").says(0, &["3 quads inserted"]);
    folder.lsh("store load --store . --shapes shapes.ttl").says(2, &["other files in it"]);
}

#[test]
fn graphs_and_blank_nodes_survive_a_load() {
    let folder = university().with_turtle("data.trig", "_:x :p 1 . :a :p 2 . :g { _:x :q 1 . :a :p 2 }");
    for quads in [4, 6] {
        folder.lsh("store load --store db --shapes shapes.ttl --data data.trig").success();
        assert_eq!(dump(&folder).len(), quads);
    }
    folder.write("dump.trig", folder.lsh("store dump --store db --format trig").success());
    folder
        .lsh("store load --store copy --shapes db/lsh-shapes.ttl --data dump.trig")
        .says(0, &["6 quads inserted"]);
}

#[test]
fn the_store_remembers_its_shapes() {
    let source = "query { SELECT ?s { ?s a :Student } ORDER BY ?s } |> map (fun row -> row.s.name)";
    let aged = read(project("examples/university/shapes.ttl"))
        + ":PersonShape sh:property [ sh:path :age ; sh:minCount 1 ] .";
    let folder = loaded().with("bare.lsh", source).with("aged.ttl", aged);
    std::fs::remove_file(folder.path().join("shapes.ttl")).expect("a file");
    folder.lsh("run bare.lsh --store db").says(0, &["Bob\nCarol"]);
    folder.lsh("validate --store db").says(0, &[]);
    lsh_in(folder.path(), &["repl", "--store", "db"], source.as_bytes()).says(0, &["Bob\nCarol"]);
    folder.lsh("store load --store db --shapes aged.ttl").says(1, &["E0307", ":carol"]);
    folder.lsh("store load --store db --shapes aged.ttl --data data.ttl").says(2, &["one after the other"]);
    update(&folder, "INSERT DATA { :carol :age 20 }").success();
    folder.lsh("store load --store db --shapes aged.ttl").says(0, &["committed"]);
    update(&folder, "DELETE DATA { :carol :age 20 }").says(1, &["E0307"]);
}

#[test]
fn the_gate_is_skipped_only_when_that_is_safe() {
    let program = |extra: &str| {
        format!(
            "shapes \"shapes.ttl\"; {extra} query {{ SELECT ?s {{ ?s a :Person }} }} |> map (fun row -> row.s.age)"
        )
    };
    let folder = loaded()
        .with_turtle("aged.ttl", "[] sh:targetClass :Person ; sh:property [ sh:path :age ; sh:minCount 1 ] .")
        .with("aged.lsh", program("shapes \"aged.ttl\";"))
        .with_turtle("classes.ttl", ":Course rdfs:subClassOf :Student .")
        .with(
            "wider.lsh",
            format!("hierarchy \"classes.ttl\"; {}", read(project("examples/university/roster.lsh"))),
        );
    folder.lsh("run aged.lsh --store db").says(1, &["E0301", ":carol"]);
    folder.lsh("run wider.lsh --store db").says(1, &["E0301"]);
    tamper(&folder, "INSERT DATA { :bob :name \"Robert\" }");
    folder.lsh("run roster.lsh --store db").says(1, &["E0301", ":bob"]);
    update(&folder, "INSERT DATA { :x :y :z }").says(1, &["E0307", ":bob"]);
    folder.lsh("run roster.lsh --store db").says(1, &["E0301", ":bob"]);
    update(&folder, "DELETE DATA { :bob :name \"Robert\" }").success();
    folder.lsh("run roster.lsh --store db").says(0, &["Hello, Bob"]);
    let edited = read(folder.path().join("db/lsh-shapes.ttl")) + &read(folder.path().join("aged.ttl"));
    folder.write("db/lsh-shapes.ttl", edited);
    folder.lsh("run aged.lsh --store db").says(1, &["E0301", ":carol"]);
}

#[test]
fn a_second_writer_is_refused() {
    let folder = loaded();
    // The first holds the store while it waits for its input.
    let mut first =
        command(folder.path(), ["store", "update", "--store", "db", "-"]).spawn().expect("lsh starts");
    let mut input = first.stdin.take().expect("a pipe");
    // More than a pipe holds, so this ends only once it is reading.
    input.write_all(" ".repeat(2 << 20).as_bytes()).expect("it reads");
    update(&folder, "INSERT DATA { :x :y 2 }").says(2, &["E0107", "one writer at a time"]);
    input.write_all(b"INSERT DATA { :x :y 1 }").expect("it reads");
    drop(input);
    assert!(first.wait().expect("it ends").success());
    let _other = Store::open(folder.path().join("db")).expect("a store");
    update(&folder, "INSERT DATA { :x :y 2 }").says(2, &["E0107", "another program is writing"]);
}

#[test]
fn a_writer_waits_for_a_reader() {
    let folder = loaded().with("age.ru", "INSERT DATA { :carol :age 20 }");
    let mut repl = command(folder.path(), ["repl", "--store", "db"]).spawn().expect("lsh starts");
    let (mut input, mut output) =
        (repl.stdin.take().expect("a pipe"), BufReader::new(repl.stdout.take().expect("a pipe")).lines());
    let mut ages =
        || writeln!(input, ":carol*.age").and_then(|()| output.next().expect("a line")).expect("an answer");
    assert_eq!(ages(), "[]");
    let mut writer =
        command(folder.path(), ["store", "update", "--store", "db", "age.ru"]).spawn().expect("lsh starts");
    let note =
        BufReader::new(writer.stderr.take().expect("a pipe")).lines().next().expect("a line").expect("text");
    assert_eq!((&*note, &*ages()), ("waiting: another lsh is reading it", "[]"));
    drop(input);
    assert!(repl.wait().expect("it ends").success() && writer.wait().expect("it ends").success());
}

#[test]
fn a_kill_leaves_the_old_state_or_the_new() {
    let folder = university().with_turtle("data.ttl", &students(300));
    folder.lsh("store load --store db --shapes shapes.ttl --data data.ttl").success();
    let rename = |name: &str| {
        format!(
            "DELETE {{ ?s :name ?n }} WHERE {{ ?s :name ?n }} ; INSERT {{ ?s :name \"{name}\" }} WHERE {{ ?s a ?class }}"
        )
    };
    let (mut current, start) = ("first".to_owned(), Instant::now());
    update(&folder, &rename(&current)).success();
    let (mut reach, expected, mut outcomes) = (start.elapsed(), dump(&folder), [0, 0]);
    for seed in cases(100) {
        let name = format!("round {seed}");
        folder.write("rename.ru", rename(&name));
        let mut child = command(folder.path(), ["store", "update", "--store", "db", "rename.ru"])
            .spawn()
            .expect("lsh starts");
        std::thread::sleep(reach.mul_f64(0.3 + Rng::with_seed(seed).f64()));
        child.kill().and_then(|()| child.wait()).expect("it ends");
        let state = dump(&folder);
        let is_new = state.iter().any(|quad| quad.contains(&name));
        current = if is_new { name } else { current };
        assert!(
            state == expected.iter().map(|quad| quad.replace("first", &current)).collect(),
            "seed {seed}"
        );
        folder.lsh("validate --store db").says(0, &[]);
        // The kills keep to the time around the commit, however busy the machine is.
        reach = reach.mul_f64(if is_new { 0.9 } else { 1.1 });
        outcomes[usize::from(is_new)] += 1;
    }
    println!("old, new: {outcomes:?}");
    assert!(!outcomes.contains(&0), "{outcomes:?}");
}

#[test]
fn an_unfinished_first_load_counts_for_nothing() {
    let folder = loaded().with("db/lsh-unfinished", "");
    folder.lsh("run roster.lsh --store db").says(2, &["no store there"]);
    folder.lsh("store load --store db --shapes shapes.ttl").says(0, &["0 quads inserted"]);
    assert!(dump(&folder).is_empty());
}

/// The name and content of each file of the store.
fn files(folder: &Folder) -> BTreeMap<String, Vec<u8>> {
    let entries = folder.path().join("db").read_dir().expect("a folder").flatten();
    entries
        .map(|it| (it.file_name().display().to_string(), std::fs::read(it.path()).expect("a file")))
        .collect()
}

#[test]
fn a_load_removes_no_file_that_it_did_not_make() {
    let folder = university().with_turtle("nameless.ttl", ":dan a :Person .");
    folder.lsh("store load --store db --shapes shapes.ttl --data nameless.ttl").says(1, &["E0307"]);
    assert!(!folder.path().join("db").exists());

    let earlier_states: [&[&str]; 3] =
        [&[], &["lsh-writer.lock", "lsh-state.lock"], &["lsh-writer.lock", "lsh-unfinished", "000004.log"]];
    for earlier in earlier_states {
        for own in ["mine.ttl", "20240131.log"] {
            let folder = university();
            earlier.iter().for_each(|name| folder.write(&format!("db/{name}"), ""));
            folder.write(&format!("db/{own}"), read(folder.path().join("data.ttl")));
            let before = files(&folder);
            folder.lsh(&format!("store load --store db --shapes shapes.ttl --data db/{own}")).says(2, &[own]);
            assert_eq!(files(&folder), before);
        }
    }
}

#[test]
fn a_damaged_store_is_refused_untouched() {
    let whole = files(&loaded());
    let named = |start: &str, end: &str| {
        whole.keys().find(|name| name.starts_with(start) && name.ends_with(end)).expect("a file").clone()
    };
    let shapes = &whole["lsh-shapes.ttl"];
    let last_statement =
        shapes[..shapes.len() - 3].windows(3).rposition(|it| it == b" .\n").expect("two") + 3;
    let damages: [(String, Option<&[u8]>); 8] = [
        ("CURRENT".into(), None),
        ("CURRENT".into(), Some(b"")),
        (named("MANIFEST", ""), None),
        (named("", ".sst"), None),
        ("lsh-shapes.ttl".into(), None),
        ("lsh-shapes.ttl".into(), Some(b"")),
        ("lsh-shapes.ttl".into(), Some(b"# lsh store, format 1\n")),
        ("lsh-shapes.ttl".into(), Some(&shapes[..last_statement])),
    ];
    for (damaged, content) in damages {
        let folder = university();
        for (name, original) in &whole {
            let content = if *name == damaged { content } else { Some(&original[..]) };
            content.into_iter().for_each(|content| folder.write(&format!("db/{name}"), content));
        }
        let before = files(&folder);
        update(&folder, "INSERT DATA { :dan a :Person }").says(2, &["E0107"]);
        folder.lsh("store load --store db --shapes shapes.ttl --data data.ttl").says(2, &["E0107"]);
        folder.lsh("validate --store db").says(2, &["E0107"]);
        assert_eq!(files(&folder), before, "{damaged}");
        let repair = folder.lsh("store load --store db --shapes shapes.ttl");
        if damaged == "lsh-shapes.ttl" {
            repair.says(0, &["committed"]);
            assert_eq!(dump(&folder), dump(&loaded()));
        } else {
            repair.says(2, &["E0107"]);
            assert_eq!(files(&folder), before, "{damaged}");
        }
    }
}

#[test]
fn a_write_while_an_update_reads_its_input_is_not_sealed() {
    let folder = loaded();
    let mut writer =
        command(folder.path(), ["store", "update", "--store", "db", "-"]).spawn().expect("lsh starts");
    let mut input = writer.stdin.take().expect("a pipe");
    // More than a pipe holds, so this ends only once it is reading.
    input.write_all(" ".repeat(2 << 20).as_bytes()).expect("it reads");
    tamper(&folder, "INSERT DATA { :bob :name \"Robert\" }");
    input.write_all(b"INSERT DATA { :x :y 1 }").expect("it reads");
    drop(input);
    assert_eq!(writer.wait().expect("it ends").code(), Some(1));
    folder.lsh("run roster.lsh --store db").says(1, &["E0301", ":bob"]);
}

#[test]
fn a_skipped_constraint_stops_a_change_that_it_could_apply_to() {
    let folder = Folder::new()
        .with_turtle("shapes.ttl", ":S sh:targetClass :Item ; sh:js [ sh:jsFunctionName \"check\" ] .")
        .with_turtle("item.ttl", ":a a :Item .")
        .with("item.ru", "INSERT DATA { :a a :Item }");
    folder.lsh("store load --store db --shapes shapes.ttl --data item.ttl").says(3, &["E0310", "sh:js"]);
    folder.lsh("store load --store db --shapes shapes.ttl").says(0, &["0 quads inserted"]);
    update(&folder, "INSERT DATA { :b a :Other }").says(0, &["committed"]);
    folder.lsh("store update --store db item.ru").says(3, &["E0310", "--allow-skipped"]);
    assert_eq!(dump(&folder).len(), 1);
    folder
        .lsh("store update --store db item.ru --allow-skipped")
        .says(0, &["committed", "1 constraint skipped"]);
    folder.lsh("validate --store db").says(3, &["sh:js"]);
}

/// The folder was written when format 1 was, and is never made again.
#[test]
fn format_1_opens_and_a_newer_one_is_refused() {
    let folder = university();
    for file in project("tests/formats/store1").read_dir().expect("a folder").flatten() {
        folder.write(
            &format!("db/{}", file.file_name().display()),
            std::fs::read(file.path()).expect("a file"),
        );
    }
    folder.lsh("run roster.lsh --store db").says(0, &["Hello, Bob"]);
    update(&folder, "INSERT DATA { :bob :age 1 }").says(1, &["E0307"]);
    assert_eq!(dump(&folder), dump(&loaded()));
    folder.write(
        "db/lsh-shapes.ttl",
        read(folder.path().join("db/lsh-shapes.ttl")).replace("format 1", "format 2"),
    );
    update(&folder, "").says(2, &["needs a newer lsh"]);
}
