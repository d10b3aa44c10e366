//! What backtick strings and quoted fields do at their edges. `tests/programs/forms.lsh` has their values.

use crate::support::{Folder, Output};

fn run(source: &str, flags: &str) -> Output {
    Folder::new().with("main.lsh", source).lsh(format!("run main.lsh {flags}").trim_end())
}

#[test]
fn a_line_break_in_backticks_is_a_line_feed_however_the_file_was_saved() {
    assert_eq!(run("`a\r\nb\rc\\\r\nd${1}\r\n`", "--format json").json(), "a\nb\ncd1\n");
}

#[test]
fn backtick_strings_may_be_long_and_nest_as_deeply_as_brackets() {
    let long = format!("text_length `{}`", "a${1}".repeat(10_000));
    assert_eq!(run(&long, "").success(), "20000\n");
    let nested = |depth: usize| format!("{}1{}", "`${".repeat(depth), "}`".repeat(depth));
    assert_eq!(run(&nested(256), "").success(), "1\n");
    run(&nested(257), "").says(1, &["E0003"]);
    run(&"`${".repeat(100_000), "").says(1, &["`${` is never closed"]);
}

#[test]
fn an_unclosed_backtick_string_is_reported_at_its_start() {
    run("let a = 1;\n`one ${a}\ntwo", "").says(1, &["this string is never closed", "main.lsh:2:1"]);
}

#[test]
fn the_name_of_a_field_stays_text_in_a_header() {
    let source = r#"[{ "=1+1" = 1, "a,b" = 2, "c\n\u001B" = 3 }]"#;
    assert_eq!(run(source, "--format csv").success(), "'=1+1,\"a,b\",\"c\n\u{1b}\"\n1,2,3\n");
    assert!(run(source, "").success().starts_with("=1+1  a,b  c\\n\\u001B\n"));
}

#[test]
fn a_type_is_printed_with_the_quotes_that_it_needs() {
    let folder = Folder::new().with("main.lsh", r#"let r = { "@id" = 1, "b" = 2 };"#);
    assert_eq!(folder.lsh("check main.lsh --emit types").success(), "r : { \"@id\" : int, b : int }\n");
}
