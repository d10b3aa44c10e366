//! Turtle and its relatives. The properties of the parser are tested beside it, where the size of its blocks
//! can be chosen.

use lsh_rdf::IndexBuilder;
use lsh_rdf::read::each_triple_with_line;

use super::{assert_refused, document_at, read};

const PREFIX: &str = "@prefix : <a:> .\n";

/// The quads of `statements`, without the namespaces.
#[track_caller]
fn quads(statements: &str) -> Vec<String> {
    let quads = read(format!("{PREFIX}{statements}")).quads;
    let shorten =
        |quad: &String| quad.replace("a:", "").replace("http://www.w3.org/1999/02/22-rdf-syntax-ns#", "");
    quads.iter().map(shorten).collect()
}

#[test]
fn each_annotation_has_the_reifier_before_it_or_a_new_one() {
    assert_eq!(
        quads(":s :p :o ~ :r {| :a :b |} {| :c :d |} ~ [] ."),
        [
            "<r> <a> <b>",
            "<r> <reifies> <<( <s> <p> <o> )>>",
            "<s> <p> <o>",
            "_:d0-0 <c> <d>",
            "_:d0-0 <reifies> <<( <s> <p> <o> )>>",
            "_:d0-1 <reifies> <<( <s> <p> <o> )>>",
        ]
    );
    assert_eq!(
        quads("VERSION '1.2' :g { << :s :p '''a'''@AR--rtl ~ :r >> }"),
        ["<r> <reifies> <<( <s> <p> \"a\"@ar--rtl )>> <g>"]
    );
}

#[test]
fn a_blank_node_in_a_triple_term_belongs_to_its_file() {
    assert_eq!(quads("_:d1 :p <<( _:d1 :p [] )>> ."), ["_:d0_d1 <p> <<( _:d0_d1 <p> _:d0-0 )>>"]);
    let n_quads = "VERSION \"1.2\"\n_:d1 <a:p> <<( _:d1 <a:p> \"a\"@en--ltr )>> <a:g> .\n";
    assert_eq!(read(n_quads).quads, ["_:d0_d1 <a:p> <<( _:d0_d1 <a:p> \"a\"@en--ltr )>> <a:g>"]);
}

#[test]
fn quoted_triples_have_a_limit_and_brackets_have_none() {
    let nested = |open: &str, close: &str, depth: usize| {
        format!("<a:s> <a:p> {}<a:o>{}", open.repeat(depth), close.repeat(depth))
    };
    let terms = |depth| nested("<<( <a:s> <a:p> ", " )>>", depth);
    assert_eq!(read(terms(32) + " .").quads.len(), 1);
    for too_deep in [terms(33), terms(32) + " ~ <a:r>", terms(9999), nested("<< <a:s> <a:p> ", " >>", 9999)] {
        assert_refused(format!("{too_deep} ."), &["the limit of 32", "data:1:"]);
        assert_refused(format!("<a:s> <a:p> <a:o> .\n{too_deep} ."), &["the limit of 32", "data:2:"]);
    }
    assert_eq!(read(nested("[ <a:p> ", " ]", 20_000) + " .").quads.len(), 20_001);
}

#[test]
fn a_triple_is_on_the_line_of_its_object() {
    let text =
        format!("{PREFIX}:s :p 'a'\n  , '''b\n''' {{|\n :q <<(\n :s :p :o )>> |}} ;\n :r (\n :m\n ) .");
    let mut lines = Vec::new();
    each_triple_with_line(&document_at("data", text), &mut |_, line| lines.push(line));
    assert_eq!(lines, [2, 4, 4, 6, 7, 8, 9]);
}

/// The file has many blocks of the usual size, and what is in its strings looks like the end of a block.
#[test]
fn a_large_file_keeps_its_late_prefixes_labels_and_lines() {
    let decoys = ":x :y :z .\n".repeat(9000);
    let mut text = String::new();
    for part in 0..4 {
        text += &format!("@prefix : <a:{part}/> .\n:s :long '''\n{decoys}''' .\n");
        text += &format!("[] :p :o . # {}\n", "filler . ".repeat(30)).repeat(1000);
    }
    let mut found = Vec::new();
    each_triple_with_line(&document_at("data", &text), &mut |[subject, predicate, _], line| {
        found.push(format!("{line} {subject} {predicate}"));
    });
    let mut expected = Vec::new();
    for part in 0..4 {
        let line = part * 10_003 + 9003;
        expected.push(format!("{line} <a:{part}/s> <a:{part}/long>"));
        expected.extend((0..1000).map(|n| format!("{} _:d0-{} <a:{part}/p>", line + 1 + n, part * 1000 + n)));
    }
    assert!(found == expected);
    let prefixes = document_at("data", &text).read_into(&mut IndexBuilder::default()).expect("it is Turtle");
    assert_eq!(prefixes.namespace(""), Some("a:3/"));
    assert_refused(format!("{text}:s :p late:o ."), &["`late:` is not declared", "data:40013:7"]);
}

#[test]
fn an_error_names_its_cause_and_place() {
    let cases = [
        (":s :p :o\n:t :p :o .", "expected `,`, `;` or `.`, but found `:t`", "3:1"),
        (":s :p [ :q 1 .", "or `]`, but found `.`", "2:14"),
        (":s :p ( 1 .", "a member of the list or `)`", "2:11"),
        (":s :p :o\n\n", "but the file ends", "2:9"),
        (":g { :s :p :o .", "expected `}`", "2:16"),
        (":s :p 'a\nb' .", "not closed on its line", "2:7"),
        (":s :p '''a\nb' .", "never closed", "2:7"),
        (":s :p 'C:\\data' .", "write a backslash itself as", "2:10"),
        (":s :p '\\uD83D\\uDE00' .", "not a Unicode character", "2:8"),
        (":s :p <a:o .\n", "no `>` on its line", "2:7"),
        (":s :p http://e.org/o .", "needs `<` and `>`", "2:7"),
        (":s :p “a” .", "straight quotes", "2:7"),
        ("<<( :s :p :o )>> :p :o .", "a triple term cannot be a subject", "2:1"),
        (":s :p 'a'@en--up .", "`ltr` or `rtl`", "2:10"),
        (":s\u{a0}:p :o .", "a no-break space (U+00A0)", "2:3"),
        ("\u{a0}\u{a0}:s :p :o .", "a no-break space", "2:1"),
        (":s a\u{a0}:C .", "a no-break space", "2:5"),
        (":s :p 'a'@en\u{a0}.", "a no-break space", "2:13"),
        (":s :p 1\u{202f}.", "a no-break space (U+202F)", "2:8"),
        ("@prefix\u{a0}b: <b:> .", "a no-break space", "2:8"),
        ("\u{feff}@prefix b: <b:> .", "a byte-order mark", "2:1"),
    ];
    for (statements, cause, place) in cases {
        assert_refused(format!("{PREFIX}{statements}"), &[cause, &format!("data:{place}")]);
    }
    assert_refused("<a:s> <a:p> <a:o> .\n<a:s>\u{a0}<a:p> <a:o> .", &["a no-break space", "data:2:6"]);
    assert_refused("{\"@id\":\u{a0}\"a:s\"}", &["a no-break space"]);
    assert_refused("<C xmlns='a:'><p\u{a0}xml:lang='en'/></C>", &["a no-break space"]);
    assert_eq!(quads(":s :p '\u{a0}' . # \u{a0}"), ["<s> <p> \"\u{a0}\""]);
}

#[test]
fn a_comment_may_be_in_any_encoding() {
    assert_eq!(read(b"# Zo\xeb\n<a:s> <a:p> <a:o> . # \xff").quads.len(), 1);
}
