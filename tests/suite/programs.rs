//! Whole programs. Each file says what to expect of it, in comments that start with `#~` or `#=`.
//!
//! - `tests/errors`: `#~ E0201` on each line that must get that diagnostic, and a snapshot of the text.
//! - `tests/programs`: a record whose fields each end in `#= JSON`, run on both back ends.

use serde_json::Value;

use crate::support::{ENGINES, files_in, lsh, lsh_in, project, read, text};

#[test]
fn errors_stand_where_they_are_marked() {
    for file in files_in(&project("tests/errors"), "lsh") {
        let (name, source) = (file.file_name().and_then(|it| it.to_str()).expect("a name"), read(&file));
        let marks = source.lines().zip(1..).flat_map(|(line, number)| {
            line.split("#~ ")
                .skip(1)
                .flat_map(str::split_whitespace)
                .map(move |code| format!("{number} {code}"))
        });
        let found = lsh_in(&project("tests/errors"), &["check", name, "--format", "json"], b"");
        let own = found
            .stdout
            .lines()
            .map(|line| line.parse::<Value>().expect("JSON"))
            .filter(|it| it["file"] == name);
        assert_eq!(
            own.map(|it| format!("{} {}", it["line"], it["code"].as_str().unwrap_or_default()))
                .collect::<Vec<_>>(),
            marks.collect::<Vec<_>>(),
            "{name}"
        );
        assert_eq!(found.status, i32::from(source.contains("#~ E")), "{name}");
        let rendered = lsh_in(&project("tests/errors"), &["check", name], b"").stderr;
        insta::with_settings!({ snapshot_path => "../errors", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(name.trim_end_matches(".lsh"), rendered);
        });
    }
}

/// Runs each program of `tests/programs` with `flags`. Gives each marked line whose value is another.
pub fn differences(flags: &[&str]) -> Vec<String> {
    let mut differences = Vec::new();
    for file in files_in(&project("tests/programs"), "lsh") {
        let source = read(&file);
        let marked: Vec<(&str, &str)> = source.lines().filter_map(|line| line.split_once("#= ")).collect();
        let output = lsh(&[&["run", text(&file), "--format", "json"], flags].concat());
        assert_eq!((output.status, output.stderr.as_str()), (0, ""), "{}", file.display());
        let Value::Object(fields) = output.json() else { panic!("{} gives no record", file.display()) };
        assert_eq!(fields.len(), marked.len(), "{}", file.display());
        for (found, (line, expected)) in fields.values().zip(&marked) {
            differences.extend(
                (*found != expected.parse::<Value>().expect("JSON"))
                    .then(|| format!("{} gives {found}", line.trim())),
            );
        }
    }
    differences
}

#[test]
fn values_are_those_marked() {
    ENGINES.iter().for_each(|engine| assert_eq!(differences(&["--engine", engine]), [""; 0], "{engine}"));
}

#[test]
fn the_examples_run_on_both_back_ends() {
    for engine in ENGINES {
        let run = |file| lsh(&["run", file, "--format", "json", "--engine", engine]).json();
        assert_eq!(
            run("examples/university/roster.lsh")[0].to_string(),
            r#"{"greeting":"Hello, Bob","credits":6,"advisor":"Alice","age":27}"#
        );
        assert!(run("examples/university/directory.lsh").to_string().contains("foaf:knows :alice"));
        let catalogue = run("examples/dcat/catalogue.lsh");
        assert_eq!(
            [&catalogue[0]["publisher"], &catalogue[2]["publisher"], &catalogue[2]["title"]],
            ["http://example.org/agency", "City office", "Street trees"]
        );
    }
}
