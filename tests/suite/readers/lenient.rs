//! `--lenient` skips the invalid triples and no others, and every verdict says so.

use lambda_shacl::{Answer, Compiler, Data, MemoryLoader, ReadOptions};
use serde_json::json;

use super::assert_has;
use crate::support::{Folder, TURTLE};

const SHAPES: &str = ":S sh:targetClass :C ; sh:property [ sh:path :name ; sh:minCount 1 ] .\n";
const DATA: &str = ":a a :C ; :name 'A' ; :page <http://example.org/a#b#c> .\n";
const LITERAL_SUBJECT: &str = "'C' a rdfs:Class ; rdfs:label 'C' .\n";

/// The triples that are kept, and the warning.
#[track_caller]
fn read_leniently(text: &str) -> (Vec<String>, String) {
    let program = "query { SELECT ?s ?p ?o { ?s ?p ?o } }";
    let folder = Folder::new().with("main.lsh", program).with("data", text);
    folder.lsh("run main.lsh --data data").says(2, &["--lenient"]);
    let output = folder.lsh("run main.lsh --data data --lenient --format csv");
    assert_eq!(output.status, 0, "{}", output.stderr);
    (output.stdout.lines().skip(1).map(String::from).collect(), output.stderr)
}

#[test]
fn only_the_triples_with_an_invalid_term_are_skipped() {
    let (kept, warning) = read_leniently(
        "@prefix : <a:> . @prefix bad: <a b> .\n\
         :s :p <a:x y>, :kept, 'a'@en_US ;\n   <a:|> :o, :o2 ; :q '1'^^bad:t .\n\
         'literal' :p :o .\n\
         <a:%> { :s :p :o }\n\
         :s :p <<( :s :p :a%2 )>> .",
    );
    assert_eq!(kept, ["a:s,a:p,a:kept"]);
    assert_has(
        &warning,
        &[
            "`data` has 8 triples that are not valid RDF",
            "data:2:7: `a:x y` is not a valid IRI; write a space as `%20`",
            "data:2:26: `en_US` is not a valid language tag",
            "data:3:4: `a:|`",
            "data:3:28: `a b`",
            "data:4:1: the literal `'literal'` cannot be a subject",
            "data:5:1",
            "data:6:17",
        ],
    );
}

#[test]
fn a_relative_iri_is_invalid_only_in_n_quads() {
    let (kept, warning) =
        read_leniently("<a:s> <a:p> <a: > <a:g> .\n<s> <a:p> <a:o> .\n<a:s> <a:p> <a:o> <a:g> .\n");
    assert_eq!(kept, ["a:s,a:p,a:o"]);
    assert_has(&warning, &["2 triples", "data:1:13", "data:2:1"]);
    let (kept, warning) = read_leniently("<a:s> <a:p> <a: > .\n<s> <a:p> <a:o> .\n");
    assert!(matches!(&kept[..], [only] if only.starts_with("file:")), "{kept:?}");
    assert_has(&warning, &["1 triple"]);
}

#[test]
fn a_broken_grammar_is_still_refused_and_gets_no_advice_to_be_lenient() {
    let folder = Folder::new().with_turtle("shapes", SHAPES).with_turtle("data", ":a :name 'A' :b .");
    for flag in ["", " --lenient"] {
        let output = folder.lsh(&format!("validate --shapes shapes --data data{flag}"));
        output.says(2, &["expected"]);
        assert!(!output.stderr.contains("lenient"), "{}", output.stderr);
    }
}

#[test]
fn the_verdict_counts_what_was_skipped_in_the_data_and_the_shapes() {
    let folder =
        Folder::new().with_turtle("shapes", &format!("{SHAPES}{LITERAL_SUBJECT}")).with_turtle("data", DATA);
    let validate =
        |flags: &str| folder.lsh(&format!("validate --shapes shapes --data data --lenient{flags}"));
    assert_has(
        &validate("").success(),
        &["3 invalid triples skipped", "skipped: shapes:3:1", "skipped: data:2:29"],
    );
    assert_has(&validate(" --format turtle").success(), &["3 invalid triples skipped"]);
    validate(" --strict").says(3, &["Unknown"]);
    let report = validate(" --format json").json();
    assert_eq!(report["skippedTriples"], 3);
    let description = "`http://example.org/a#b#c` is not a valid IRI; write the second `#` as `%23`";
    assert_eq!(
        report["invalidTerms"][1],
        json!({ "file": "data", "line": 2, "column": 29, "description": description })
    );

    for command in ["sat --shapes shapes", "contains --shapes shapes :S :S", "diff shapes shapes"] {
        let output = folder.lsh(&format!("{command} --lenient --format json"));
        assert_eq!(output.json()["skippedTriples"], 2, "{command}");
    }
    let both = folder.lsh("validate --shapes shapes --data shapes --lenient --format json");
    assert_eq!(both.json()["skippedTriples"], 2);
}

#[test]
fn all_are_counted_and_the_first_are_listed() {
    let data = "<a:s> <a:p> \"x\"@abcdefghi .\n".repeat(12_000);
    let folder = Folder::new().with_turtle("shapes", SHAPES).with("data", data);
    let output = folder.lsh("validate --shapes shapes --data data --lenient --format json");
    output.says(0, &["12000 triples", "data:10:16", "at least 990 more places"]);
    assert_eq!(output.json()["skippedTriples"], 12_000);
    assert_eq!(output.json()["invalidTerms"][999]["line"], 1000);
}

#[test]
fn a_compiled_program_reads_its_shapes_as_they_were_read_for_it() {
    let name = "[ sh:path :name ; sh:minCount 1 ; sh:maxCount 1 ]";
    let shapes = format!(":S sh:targetClass <C> ; sh:property {name} .\n{LITERAL_SUBJECT}");
    let program = "shapes \"shapes\"; query { SELECT ?x { ?x a :C } } |> map (fun row -> row.x.name)";
    let folder = Folder::new()
        .with("main.lsh", program)
        .with_turtle("shapes", &shapes)
        .with_turtle("data", ":a a :C ; :name 'A' .");
    folder.lsh("build main.lsh -o main.lshc --lenient --base http://example.org/").success();
    folder.lsh("run main.lshc --data data").says(0, &["A"]);
}

#[test]
fn the_library_reads_leniently() -> lambda_shacl::Result<()> {
    let files = MemoryLoader::new()
        .with("shapes", format!("{TURTLE}{SHAPES}"))
        .with("data", format!("{TURTLE}{DATA}"));
    let refusal =
        Data::from_files(files.clone(), ["data"]).load().expect_err("the IRI is invalid").to_string();
    assert!(refusal.contains("a lenient reading") && !refusal.contains("--"), "{refusal}");

    let files = files.with_options(ReadOptions::default().lenient(true));
    let report =
        Compiler::new(files.clone()).shapes(["shapes"])?.validate(&Data::from_files(files, ["data"]))?;
    assert_eq!(report.answer(), Answer::Yes);
    assert_eq!(report.unchecked().skipped_triples, 1);
    assert_eq!(report.unchecked().invalid_terms[0].line, 2);
    Ok(())
}
