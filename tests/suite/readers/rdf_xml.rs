//! RDF/XML beyond what the W3C suite tries.

use super::{assert_has, assert_refused, read};
use crate::support::Folder;

fn file(doctype: &str, properties: &str) -> String {
    format!(
        "{doctype}<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='a:' xmlns:e='a:' \
         xmlns:its='http://www.w3.org/2005/11/its'>\n\
         <rdf:Description rdf:about='a:s'>\n{properties}\n</rdf:Description>\n</rdf:RDF>\n"
    )
}

#[track_caller]
fn assert_object(doctype: &str, property: &str, object: &str) {
    let reading = read(file(doctype, property));
    assert_has(&reading.quads.join("\n"), &[&format!("<a:p> {object}")]);
    assert_eq!(reading.warnings, "");
}

#[test]
fn texts_and_attributes_are_normalized_as_xml_says() {
    let cases = [
        ("<p>a\r\nb\rc&#13;&#10;</p>", r#""a\nb\nc\r\n""#),
        ("<p><![CDATA[a\r\n<&amp;]]></p>", r#""a\n<&amp;""#),
        ("<p>a<!-- x -->b<?pi?><![CDATA[c]]> <!---->d</p>", r#""abc d""#),
        ("<p> <!-- x --> a</p>", r#""  a""#),
        ("<q e:p='a\r\nb\tc&#9;&#xA;'/>", r#""a b c\t\n""#),
        ("<q xml:lang='EN' rdf:parseType='Resource'><p>a</p></q>", r#""a"@en"#),
        ("<p xml:base='http://b/c?d#e' rdf:resource='#f'/>", "<http://b/c?d#f>"),
        (
            "<p xml:lang='en' rdf:datatype='http://www.w3.org/1999/02/22-rdf-syntax-ns#langString'>a</p>",
            r#""a"@en"#,
        ),
        ("<p rdf:type='a:C'/>", "_:d0-0"),
        ("<p resource='a:o'/>", "<a:o>"),
        ("<p xml:base='http://b/c/'><C xml:base='d/' rdf:about='e'/></p>", "<http://b/c/d/e>"),
        ("<p rdf:parseType='Literal'/>", "\"\"^^"),
        (
            "<p rdf:parseType='Literal'><b e:z='\"' y='1'>&apos;&gt;<!--c--><i xmlns=''/></b></p>",
            r#""<b xmlns=\"a:\" xmlns:e=\"a:\" y=\"1\" e:z=\"&quot;\">'&gt;<!--c--><i xmlns=\"\"></i></b>"^^"#,
        ),
    ];
    for (property, object) in cases {
        assert_object("", property, object);
    }
    let untagged = read(file("", "<q xml:lang='en' rdf:parseType='Resource'><p xml:lang=''>a</p></q>"));
    assert_eq!(untagged.quads[1], "_:d0-0 <a:p> \"a\"");
}

#[test]
fn the_doctype_is_read_as_xml_says() {
    let cases = [
        ("<!ENTITY x 'a\"b'>", "<p>&x;</p>", r#""a\"b""#),
        ("<!-- don't > <!ENTITY x 'no'> --><!ENTITY x 'a>]'><!ENTITY x 'later'>", "<p>&x;</p>", r#""a>]""#),
        ("<!ENTITY x '&y;&amp;'><!ENTITY y '&#38;#60;'>", "<p>&x;</p>", r#""<&""#),
        ("<!ENTITY % x 'no'><!ENTITY x 'a\r\nb'>", "<q e:p='&x;'/>", r#""a b""#),
        ("<!ENTITY x 'a:'><!ENTITY unused SYSTEM 'f'>", "<n:p xmlns:n='&x;' rdf:resource='&x;o'/>", "<a:o>"),
        ("<!ELEMENT p ANY><!ATTLIST p xml:lang (de|fr) 'de' z CDATA #IMPLIED>", "<p>a</p>", r#""a"@de"#),
        ("<!ATTLIST q e:p NMTOKENS #REQUIRED>", "<q e:p=' a  b '/>", r#""a b""#),
    ];
    for (declarations, property, object) in cases {
        assert_object(&format!("<!DOCTYPE rdf:RDF [{declarations}]>"), property, object);
    }
    let refused = [
        ("<!ENTITY x '&y;'><!ENTITY y '&x;'>", "refers to itself"),
        ("<!ENTITY x SYSTEM 'file'>", "never fetches"),
        ("<!ENTITY x '<b/>'>", "holds markup"),
        ("<!ENTITY % y ''> %y;", "parameter entity"),
        ("", "`x` is not declared"),
    ];
    for (declarations, cause) in refused {
        assert_refused(file(&format!("<!DOCTYPE rdf:RDF [{declarations}]>"), "<p>&x;</p>"), &[cause]);
    }
}

#[test]
fn what_would_be_lost_is_refused_at_its_place() {
    let cases = [
        ("<p rdf:version='1.2' rdf:parseType='Triple'></p>", "has none"),
        ("<p rdf:version='1.2' rdf:parseType='Triple'><C e:q='1'/></p>", "is a second"),
        ("<p rdf:annotation='a:r' rdf:annotationNodeID='r'/>", "cannot have `rdf:annotationNodeID`"),
        ("<p><C rdf:annotation='a:r'/></p>", "cannot have `rdf:annotation`"),
        ("<p rdf:version='1.2' xml:lang='en' its:dir='up'/>", "`ltr` or `rtl`"),
        ("<p e:q=1/>", "`name=\"value\"`"),
        ("<p e:q e:r='1'/>", "`name=\"value\"`"),
        ("<p rdf:about='a:o'/>", "cannot have `rdf:about`"),
        ("<p><C rdf:resource='a:o'/></p>", "cannot have `rdf:resource`"),
        ("<p rdf:parseType='Resource' e:q='1'/>", "cannot have `e:q`"),
        ("<p rdf:resource='a:o' rdf:datatype='a:t'/>", "cannot have `rdf:datatype`"),
        ("<p rdf:resource='a:o'>text</p>", "already has a value"),
        ("<p rdf:datatype='a:t'><C/></p>", "already has a value or a datatype"),
        ("<p><C/><C/></p>", "already has a value"),
        ("<p>text<C/></p>", "already has a value"),
        ("<p e:q='1' e:q='2'/>", "given twice"),
        ("<p>R&D</p>", "`&amp;`"),
        ("<n:p/>", "`xmlns:n="),
        ("text", "belongs to no property"),
    ];
    for (property, cause) in cases {
        assert_refused(file("", property), &[cause, "data:3:"]);
    }
    let whole = file("", "");
    assert_refused(whole.replace("</rdf:RDF>", ""), &["cut short", "starts on line 1"]);
    assert_refused(whole.repeat(2), &["second XML document", "data:6:1"]);
}

#[test]
fn what_the_standard_passes_over_gets_a_warning() {
    let reading = read(file("", "<p rdf:parseType='resource'><q>1</q></p>\n<q rdf:bagID='b'/>"));
    assert_has(&reading.quads[0], &["XMLLiteral"]);
    assert_has(
        &reading.warnings,
        &["W0111", "`resource`, first at data:3:1", "`rdf:bagID`, first at data:4:1"],
    );
}

#[test]
fn triple_terms_and_directions_need_the_version() {
    let properties = "<p rdf:parseType='Triple'><C rdf:about='a:x'/></p><q xml:lang='ar' its:dir='rtl'>a</q>";
    let declared = read(file("", properties).replace("rdf:about='a:s'", "rdf:about='a:s' rdf:version='1.2'"));
    assert_has(&declared.quads.join("\n"), &["<a:p> <<( <a:x> ", "<a:C> )>>", "\"a\"@ar--rtl"]);
    assert_eq!((declared.quads.len(), declared.warnings.as_str()), (2, ""));
    let undeclared = read(file("", properties));
    assert_eq!(undeclared.quads, ["<a:s> <a:q> \"a\"@ar"]);
    assert_has(&undeclared.warnings, &["W0111", "`its:dir`", "Triple", "rdf:version=\"1.2\""]);
}

#[test]
fn triple_terms_nest_up_to_the_limit() {
    let nested = |depth| {
        let start = "<p rdf:version='1.2' rdf:parseType='Triple'><rdf:Description>".repeat(depth);
        file("", &format!("{start}<p/>{}", "</rdf:Description></p>".repeat(depth)))
    };
    assert_eq!(read(nested(lsh_rdf::MAX_TRIPLE_TERM_DEPTH)).quads.len(), 1);
    assert_refused(nested(lsh_rdf::MAX_TRIPLE_TERM_DEPTH + 1), &["nested more than 32 deep"]);
}

#[test]
fn nesting_needs_no_stack() {
    let depth = 20_000;
    let nested = format!("{}{}", "<p rdf:parseType='Resource'>".repeat(depth), "</p>".repeat(depth));
    assert_eq!(read(file("", &nested)).quads.len(), depth);
}

#[test]
fn a_lenient_reading_skips_each_triple_with_a_bad_term() {
    let properties = "<p>kept</p><p rdf:resource='a:b c' e:q='1'/>\n<p xml:lang='en_GB'>a</p>\n\
        <p rdf:datatype='http://www.w3.org/1999/02/22-rdf-syntax-ns#langString'>a</p>";
    let folder =
        Folder::new().with("data", file("", properties)).with("main.lsh", "query { SELECT ?o { ?s ?p ?o } }");
    folder.lsh("run main.lsh --data data").says(2, &["data:3:12", "`%20`", "--lenient"]);
    let output = folder.lsh("run main.lsh --data data --lenient --format json");
    output.says(0, &["4 triples", "data:3:12", "data:4:1: `en_GB`", "data:5:1"]);
    assert_eq!(output.json(), serde_json::json!([{ "o": "kept" }]));
}
