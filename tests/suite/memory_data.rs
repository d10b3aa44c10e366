//! A file too large for memory ends in an error with a place, not in an abort.
#![cfg(target_os = "linux")]

use std::process::{Command, Stdio};

use crate::readers::gzip;
use crate::support::{Folder, Output, finish};

const LIMIT_KILOBYTES: usize = 500_000;
const XML_START: &str = "<C xmlns='a:'>\n";

/// `start`, and then about `megabytes` of `unit` over and over. Members of a gzip file simply follow one another.
fn repeated(start: &str, unit: &str, megabytes: usize) -> Vec<u8> {
    let megabyte = gzip(unit.repeat((1 << 20) / unit.len()).as_bytes());
    [gzip(start.as_bytes()), megabyte.repeat(megabytes)].concat()
}

fn validate_in_little_memory(arguments: &str, large: &[u8]) -> Output {
    let folder = Folder::new().with("large", large).with_turtle("small", ":S sh:targetClass :C .");
    let script = format!("ulimit -v {LIMIT_KILOBYTES}; exec \"$0\" validate {arguments}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_lsh")]).current_dir(folder.path());
    finish(shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()), b"")
}

#[track_caller]
fn assert_data_passes_a_limit(large: &[u8], place: &str) {
    validate_in_little_memory("--shapes small --data large", large).says(2, &["limit", place]);
}

#[test]
fn one_enormous_line() {
    let starts = [
        "<a:s> <a:p> <a:o> .\n<a:s> <a:p> \"",
        "@prefix : <a:> .\n:s :p \"",
        "{\n\"a:p\": \"",
        &format!("{XML_START}<p>"),
        &format!("{XML_START}<p q='"),
    ];
    for start in starts {
        let large = repeated(start, "a", 1000);
        assert_data_passes_a_limit(&large, "large:2:");
    }
    let shapes = repeated(starts[1], "a", 1000);
    validate_in_little_memory("--shapes large --data small", &shapes).says(2, &["limit", "large:2:"]);
}

#[test]
fn an_error_in_an_enormous_line_has_an_excerpt() {
    let large = repeated("<a:s> oops ", "a ", 1000);
    validate_in_little_memory("--shapes small --data large", &large).says(2, &["large:1:7", "oops a a"]);
}

#[test]
fn too_many_distinct_terms() {
    let namespace = format!("a:{}/", "n".repeat(50_000));
    let statements: String = (0..20_000).map(|n| format!(":s{n} a :C .\n")).collect();
    let turtle = format!("@prefix : <{namespace}> .\n{statements}");
    assert_data_passes_a_limit(turtle.as_bytes(), "large:");
    validate_in_little_memory("--shapes large --data small", turtle.as_bytes()).says(2, &["limit", "large:"]);
}

#[test]
fn what_a_parser_holds_counts() {
    assert_data_passes_a_limit(&repeated("{\"a:p\": [", "1,", 1000), "large:1:");
    assert_data_passes_a_limit(&repeated("<a:s> <a:p> ", "(", 1000), "large:1:");
    assert_data_passes_a_limit(&repeated(XML_START, "<p><C>", 1000), "large:2:");
    let entity = format!("<!DOCTYPE C [<!ENTITY e '{}'>]>{XML_START}", "e".repeat(60_000));
    assert_data_passes_a_limit(
        format!("{entity}<p>{}</p></C>", "&e;".repeat(100_000)).as_bytes(),
        "large:2:",
    );
}
