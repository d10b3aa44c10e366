//! Whole programs. Each file says what to expect of it, in comments that start with `#~` or `#=`.
//!
//! - `tests/errors`: `#~ E0201` on each line that must get that diagnostic, and a snapshot of the text.
//! - `tests/programs`: a record whose fields each end in `#= JSON`, run on both back ends.

mod forms;
mod habits;
mod messages;

use lsh_compiler::{Compiler, MemoryLoader};
use serde_json::Value;
use std::collections::BTreeSet;

use crate::support::{ENGINES, files_in, lsh, lsh_in, project, read, text};

#[test]
fn errors_stand_where_they_are_marked() {
    for file in files_in(&project("tests/errors"), "lsh") {
        let name = file.file_name().and_then(|name| name.to_str()).expect("a name");
        let source = read(&file);
        let mut marked = Vec::new();
        for (line, number) in source.lines().zip(1..) {
            for code in line.split("#~ ").skip(1).flat_map(str::split_whitespace) {
                marked.push(format!("{number} {code}"));
            }
        }
        let output = lsh_in(&project("tests/errors"), &["check", name, "--format", "json"], b"");
        let mut found = Vec::new();
        for line in output.stdout.lines() {
            let diagnostic: Value = line.parse().expect("JSON");
            if diagnostic["file"] == name {
                found.push(format!(
                    "{} {}",
                    diagnostic["line"],
                    diagnostic["code"].as_str().expect("a code")
                ));
            }
        }
        assert_eq!(found, marked, "{name}");
        assert_eq!(output.status, i32::from(source.contains("#~ E")), "{name}");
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
        // An endpoint that rewrites literals warns each program that reads a number.
        let mut said = output.stderr.split_terminator("\n\n");
        assert!(output.status == 0 && said.all(|said| said.contains("[W0109]: the endpoint")), "{output:?}");
        let Value::Object(fields) = output.json() else { panic!("{} gives no record", file.display()) };
        assert_eq!(fields.len(), marked.len(), "{}", file.display());
        for (found, (line, expected)) in fields.values().zip(&marked) {
            if *found != expected.parse::<Value>().expect("JSON") {
                differences.push(format!("{} gives {found}", line.trim()));
            }
        }
    }
    differences
}

#[test]
fn values_are_those_marked() {
    for engine in ENGINES {
        assert_eq!(differences(&["--engine", engine]), [""; 0], "{engine}");
    }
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

/// Writes `name : ty` with the members of each union in alphabetical order, since their order means nothing.
fn signature(name: &str, ty: &str) -> String {
    let mut parts = Vec::new();
    for part in ty.split(" -> ") {
        let mut members: Vec<&str> = part.split(" | ").collect();
        members.sort_unstable();
        parts.push(members.join(" | "));
    }
    format!("{name} : {}", parts.join(" -> "))
}

/// Each `name : type` that opens a row of a table in `text`.
fn signatures_in(text: &str) -> BTreeSet<String> {
    let mut signatures = BTreeSet::new();
    for line in text.lines() {
        if let Some(row) = line.strip_prefix("| `")
            && let Some((cell, _)) = row.split_once('`')
        {
            let (name, ty) = cell.split_once(" : ").expect("the row opens with a signature");
            assert!(signatures.insert(signature(name, &ty.replace("\\|", "|"))), "`{cell}` is listed twice");
        }
    }
    signatures
}

#[test]
fn the_manual_gives_every_signature_of_the_standard_library() {
    let check = |source: &str| {
        Compiler::new(MemoryLoader::new().with("main.lsh", source)).check("main.lsh").expect("it checks")
    };
    let empty = check("");
    let names: Vec<&str> = empty.checked().scope.names().collect();
    let aliases: String = names.iter().map(|name| format!("let alias_{name} = {name};\n")).collect();
    let program = check(&aliases);
    let mut general = BTreeSet::new();
    for name in names {
        let ty = program.type_of(&format!("alias_{name}")).expect("each alias is defined");
        general.insert(signature(name, &ty.to_string()));
    }

    let mut narrower = BTreeSet::new();
    for file in files_in(&project("stdlib"), "lsh") {
        for line in read(&file).lines() {
            if let Some(refinement) = line.strip_prefix("refine ") {
                let (name, ty) = refinement.split_once(" : ").expect("a refinement has a type");
                narrower.insert(signature(name, ty.trim_end_matches(';')));
            }
        }
    }

    let page = read(project("spec/stdlib.md"));
    let (functions, refinements) =
        page.split_once("## Narrower signatures").expect("the page has this section");
    assert_eq!(signatures_in(functions), general);
    assert_eq!(signatures_in(refinements), narrower);
}
