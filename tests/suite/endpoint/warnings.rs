//! The warning about a server that rewrites literals, which the mock does as Oxigraph does.

use super::{ROSTER, on_both, program, students};
use crate::mock::{Habits, Mock};
use crate::support::Folder;

const DATA: &str = ":a a :C ; :n 01 ; :text \"x\" .";

#[test]
fn a_validation_warns_if_a_spelling_can_matter() {
    let url = Mock::start(DATA, Habits::default()).url;
    for (constraint, can_matter) in [
        ("sh:path :n ; sh:datatype xsd:int", true),
        ("sh:path :n ; sh:maxLength 1", true),
        ("sh:path :n ; sh:in ( 1 )", true),
        ("sh:path :n ; sh:maxCount 1", true),
        ("sh:path ( :n [ sh:inversePath :n ] ) ; sh:minCount 1", true),
        ("sh:path :n ; sh:minCount 1 ; sh:minInclusive 0 ; sh:nodeKind sh:Literal", false),
        ("sh:path :text ; sh:maxCount 1 ; sh:pattern \"x\"", false),
    ] {
        let folder = Folder::new()
            .with_turtle("shapes.ttl", &format!(":S sh:targetClass :C ; sh:property [ {constraint} ] ."));
        let output = folder.lsh(&format!("validate --shapes shapes.ttl --endpoint {url}"));
        assert_eq!(output.status, 0, "{output:?}");
        assert_eq!(output.stderr.contains("[W0109]"), can_matter, "{constraint}: {output:?}");
        assert_eq!(output.stderr.contains("the values of :n"), can_matter, "{constraint}: {output:?}");
    }
}

#[test]
fn a_program_warns_if_it_reads_such_literals() {
    let url = Mock::start(DATA, Habits::default()).url;
    for body in
        ["map str :a*.n", "query { ASK { ?s :n ?n FILTER (STR(?n) = \"01\") } }", ":a is has :n [2..]"]
    {
        on_both(&program(body), DATA, &url).1.says(0, &["W0109", "the values of :n"]);
    }
    assert_eq!(on_both(&program(":a*.text"), DATA, &url).1.stderr, "");
    assert_eq!(on_both(ROSTER, &students(3), &Mock::start(&students(3), Habits::default()).url).1.stderr, "");
}
