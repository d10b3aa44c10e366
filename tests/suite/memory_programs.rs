//! Programs that need more memory than there is.
#![cfg(target_os = "linux")]

use std::process::{Command, Stdio};

use crate::support::{Folder, Output, finish};

/// lsh needs some 300 MB of address space to start, most of it for a stack that it hardly touches.
const LIMIT_IN_KILOBYTES: usize = 550_000;

const PRELUDE: &str = "prefix : <http://example.org/>;\
    let rec doubled (n : int) (s : text) : text = if n == 0 then s else doubled (n - 1) (s ++ s);\
    let megabyte = doubled 20 \"x\"; let copies (n : int) (x : 'a) = map (fun _ -> x) (range 0 n);";

/// `source` stands on the second line.
fn run_limited(folder: &Folder, source: &str, flags: &str) -> Output {
    folder.write("main.lsh", format!("{PRELUDE}\n{source}"));
    let script = format!("ulimit -v {LIMIT_IN_KILOBYTES}; exec \"$0\" run main.lsh {flags}");
    let mut command = Command::new("sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_lsh")]).current_dir(folder.path());
    finish(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()), b"")
}

#[track_caller]
fn assert_exhausts(folder: &Folder, source: &str, flags: &str) {
    let output = run_limited(folder, source, flags);
    let is_located = ["E0304", "more memory", "main.lsh:2:"].iter().all(|part| output.stderr.contains(part));
    assert!(output.status == 1 && is_located, "{source}\ngives {}: {}", output.status, output.stderr);
}

#[test]
fn values_that_grow_without_end_meet_the_limit() {
    for source in [
        "let rec grow (xs : { n : int } list) : int = grow (cons { n = 1 } xs); grow []",
        "let rec grow (r : {}) : int = grow { inner = [r] }; grow {}",
        "let rec grow (f : int -> int) : int = grow (fun n -> f n); grow (fun n -> n)",
        "let call (f : int -> int) (n : int) = f n; let rec grow (f : int -> int) : int = grow (call f); grow abs",
        "let rec deep (a : int) (b : int) (c : int) (d : int) : int = a + deep a b c d; deep 1 2 3 4",
        "let rec grow (s : text) : int = grow (s ++ s); grow megabyte",
        "let rec grow (xs : int list) : int = grow (xs ++ xs); grow [1]",
        "let rec grow (n : int) : int = if (megabyte ++ str n) is iri then 0 else grow (n + 1); grow 0",
    ] {
        assert_exhausts(&Folder::new(), source, "");
    }
}

#[test]
fn large_results_of_the_library_meet_the_limit() {
    for source in [
        "length (range 0 49000000)",
        "let xs = range 0 7000 in length (flat_map (fun _ -> xs) xs)",
        "let xs = range 0 8000000 in length (sort xs)",
        "let xs = range 0 8000000 in length (distinct xs)",
        "let xs = range 0 100000 in length (map (fun _ -> reverse xs) xs)",
        "length (indexed (range 0 5000000))",
        "length (lookup_by abs (range 0 3000000) 1)",
        "text_length (repeat 1000 megabyte)",
        "text_length (pad_left 900000000 megabyte)",
        "text_length (replace_pattern \"x\" megabyte (doubled 10 \"x\"))",
        "length (map upper (copies 1000 megabyte))",
        "text_length (join \"\" (copies 1000 megabyte))",
        "text_length (replace \"x\" (doubled 9 \"y\") megabyte)",
        "length (split \"\" (doubled 5 megabyte))",
        "text_length (show (copies 1000 (doubled 10 \"x\") |> copies 1000))",
    ] {
        assert_exhausts(&Folder::new(), source, "");
    }
}

#[test]
fn large_output_meets_the_limit() {
    let row = "[{ cell = copies 1000 (doubled 10 \"x\") |> copies 1000 }]";
    assert_exhausts(&Folder::new(), row, "");
    assert_exhausts(&Folder::new(), row, "--format csv");
}

#[test]
fn reading_the_graph_meets_the_limit() {
    let spokes: String = (0..1000).map(|n| format!(":hub :p {n} .\n")).collect();
    let folder = Folder::new().with_turtle("data.ttl", &spokes);
    for source in [
        "length (copies 200000 :hub)*.p",
        "length (map (fun _ -> query { SELECT * { ?s ?p ?o } }) (range 0 100000))",
        "turtle (query { CONSTRUCT { [] :p ${megabyte} } WHERE { ?s ?p ?o } })",
    ] {
        assert_exhausts(&folder, source, "--data data.ttl");
    }
}

#[test]
fn memory_that_was_freed_does_not_count() {
    let source = "sum (map (fun _ -> text_length (substring 0 1 (megabyte ++ megabyte))) (range 0 2000))";
    assert_eq!(run_limited(&Folder::new(), source, "").success(), "2000\n");
}
