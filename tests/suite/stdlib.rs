//! How the functions of the standard library fail. Their values are tested in `tests/programs` and in the manual.

use crate::support::{ENGINES, Folder, Output};

fn run(source: &str) -> Output {
    Folder::new().with("main.lsh", source).lsh("run main.lsh")
}

#[test]
fn fail_ends_the_run_with_its_message_after_what_was_printed() {
    let output = run(
        "let _ = print \"before\";\nmap (fun n -> if n > 1 then fail (\"found \" ++ str n) else n) [1, 2]",
    );
    output.says(1, &["error[E0311]: found 2", "main.lsh:2:29"]);
    assert_eq!(output.stdout, "before\n");
}

#[test]
fn bad_computed_arguments_are_reported_at_the_call() {
    let cases = [
        (r#"matches ("(" ++ "a") "a""#, "E0002", "the pattern `(a`"),
        (r#"replace_pattern "a" (trim "$") "a""#, "E0002", "`$` is not a valid replacement"),
        (r#"with_lang (trim "a b") "a""#, "E0002", "`a b` is not a language tag"),
        (r#"matches "^(a*)*\\1b" (repeat 40 "a")"#, "E0304", "too many steps"),
        (r#"repeat 9000000000000000000 "abc""#, "E0304", "larger than 1 GB"),
        (r#"pad_left 9000000000000000000 "a""#, "E0304", "larger than 1 GB"),
        ("fixed 9000000000000000000 1", "E0304", "larger than 1 GB"),
        ("pow 2 9000000000000000000", "E0303", "decimal overflow"),
        ("pow 0 (-1)", "E0303", "division by zero"),
        ("to_duration (pow 10 30)", "E0303", "out of range"),
        (r#"seconds "P99999999999999999999Y"^^xsd:duration"#, "E0303", "out of range"),
        (r#"add_duration "P700000000000000000Y"^^xsd:duration now"#, "E0303", "out of range"),
    ];
    for (source, code, cause) in cases {
        run(source).says(1, &[code, cause, "main.lsh:1:1"]);
    }
}

#[test]
fn a_long_ring_in_the_data_is_read_once() {
    let cells: String =
        (0..5000).map(|n| format!(":c{n} rdf:first {n} ; rdf:rest :c{} .\n", (n + 1) % 5000)).collect();
    let folder = Folder::new()
        .with_turtle("data.ttl", &cells)
        .with("main.lsh", "rdf_list <http://example.org/c0> == range 0 5000");
    for engine in ENGINES {
        assert_eq!(
            folder.lsh(&format!("run main.lsh --data data.ttl --engine {engine}")).success(),
            "true\n"
        );
    }
}

#[test]
fn a_program_may_define_the_names_of_the_library() {
    let source = r#"let now = 1; let fail (n : int) = n + now; let matches (a : text) = a; [fail 1, text_length (matches "(")]"#;
    assert_eq!(run(source).success(), "2\n1\n");
}
