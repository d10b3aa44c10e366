//! RDF/XML beyond what the W3C suite tries.

use super::{assert_has, assert_refused, read};

fn file(doctype: &str, properties: &str) -> String {
    format!(
        "{doctype}<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='a:' xmlns:e='a:'>\n\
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
        ("<p rdf:parseType='Triple'><C/></p>", "RDF 1.2"),
        ("<p rdf:annotation='a:r'/>", "RDF 1.2"),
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
fn nesting_needs_no_stack() {
    let depth = 20_000;
    let nested = format!("{}{}", "<p rdf:parseType='Resource'>".repeat(depth), "</p>".repeat(depth));
    assert_eq!(read(file("", &nested)).quads.len(), depth);
}
