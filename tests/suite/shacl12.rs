//! SHACL 1.2 Core, as reports, as proofs and as types.

use crate::support::{Folder, Output};

fn folder(shapes: &str, data: &str) -> Folder {
    Folder::new().with_turtle("shapes.ttl", shapes).with_turtle("data.ttl", data)
}

fn validate(shapes: &str, data: &str) -> Output {
    folder(shapes, data).lsh("validate --shapes shapes.ttl --data data.ttl")
}

fn run(shapes: &str, data: &str, program: &str) -> Output {
    let folder = folder(shapes, data).with("main.lsh", format!("shapes \"shapes.ttl\";\n{program}"));
    folder.lsh("run main.lsh --data data.ttl --format json")
}

#[test]
fn each_constraint_accepts_and_explains() {
    let cases = [
        ("sh:class ( :C :D )", "[ a :D ]", "[ a :E ]", "must be an instance of one of :C, :D"),
        (
            "sh:datatype ( xsd:date xsd:integer )",
            "1",
            "true",
            "a valid literal of one of xsd:date, xsd:integer",
        ),
        ("sh:nodeKind sh:BlankNodeOrIRI", ":b", "<<( :a :b :c )>>", "must be of the kind sh:BlankNodeOrIRI"),
        (
            "sh:nodeKind ( sh:IRI sh:TripleTerm )",
            "<<( :a :b :c )>>",
            "1",
            "one of the kinds sh:IRI, sh:TripleTerm",
        ),
        ("sh:maxLength 99", "1", "<<( :a :b :c )>>", "at most 99 characters"),
        ("sh:singleLine true", "'a\\tb', :b", "'a\\rb'", "must have no line break"),
        (
            "sh:memberShape [ sh:nodeKind sh:IRI ]",
            "( :b ), ()",
            "( :b 7 )",
            "because the node must be of the kind sh:IRI",
        ),
        ("sh:minListLength 2", "( 1 2 )", "( 1 )", "a list of 1 member"),
        ("sh:maxListLength 1", "( 1 )", ":b", ":b, which is not a well-formed list"),
        ("sh:uniqueMembers true", "( 1 2 )", "( 1 2 1 )", "a list that repeats 1"),
        ("sh:uniqueMembers false", "( 1 1 )", "1", "must be a list"),
        ("sh:someValue [ sh:class :C ]", "1, [ a :C ]", "1", ":p needs a value conforming to `class :C`"),
        (
            "sh:rootClass ( :C :D )",
            ":C, :E . :E rdfs:subClassOf :D",
            "[ rdfs:subClassOf :C ]",
            "or a subclass of it",
        ),
        (
            "sh:subsetOf ( :q :r )",
            "1 ; :q [ :r 1, 2 ]",
            "1, 3 ; :q [ :r 1, 2 ]",
            "must be a value of :q/:r too",
        ),
        ("sh:lessThan [ sh:inversePath :q ]", "1", "1 . :b :q :a", "less than each value of ^:q"),
        (
            "sh:uniqueLang true",
            "'a'@ar, 'b'@ar--rtl",
            "'a'@ar--rtl, 'b'@ar--rtl",
            "one value in each language",
        ),
        ("sh:languageIn ( 'ar' )", "'a'@ar--rtl", "'a'@he--rtl", "one of the languages"),
        ("sh:reifierShape [ sh:class :C ]", "1 {| a :C |}, 2", "1 ~ :r", ":r, which has no rdf:type"),
        ("sh:reificationRequired true", "1 ~ :r", "1 ~ :r, 2", "each triple with :p needs a reifier"),
    ];
    for (constraint, good, bad, explanation) in cases {
        println!("{constraint}");
        let shapes = format!(":S sh:targetNode :a ; sh:property [ sh:path :p ; {constraint} ] .");
        validate(&shapes, &format!(":a :p {good} .")).says(0, &["The data conforms (1 focus node checked)."]);
        validate(&shapes, &format!(":a :p {bad} .")).says(1, &[explanation, "1 violation"]);
    }
}

#[test]
fn a_key_is_all_the_values_of_all_its_properties() {
    let shapes = ":S sh:targetWhere [ sh:class :C ] ; sh:uniqueValuesFor ( :p :q ) .";
    let distinct =
        ":a a :C ; :p 1, 2 . :b a :C ; :p 1 . :c a :C ; :p 1 ; :q 1 . :d :p 1 . :e a :C . :f a :C .";
    validate(shapes, distinct).says(0, &[]);
    validate(shapes, &format!("{distinct} :d a :C .")).says(1, &[":b has the same as :d", "2 violations"]);
}

#[test]
fn a_node_is_closed_by_the_shapes_of_its_types() {
    let shapes = ":S sh:targetNode :a ; sh:closed sh:ByTypes ; sh:ignoredProperties ( :note ) .
        :Dog a rdfs:Class ; rdfs:subClassOf :Animal . :Animal a sh:ShapeClass ; sh:node :Named .
        :Named sh:property [ sh:path :name ] . :Barking sh:targetClass :Dog ; sh:property [ sh:path :bark ] .";
    validate(shapes, ":a a :Dog ; :name 1 ; :bark 1 ; :note 1 .").says(0, &[]);
    validate(shapes, ":a a :Animal ; :name 1 ; :bark 1 .").says(1, &[":a has :bark 1", "1 violation"]);
}

#[test]
fn targets_are_chosen_by_a_shape_or_by_the_data() {
    let negative = ":S sh:targetWhere [ sh:maxExclusive 0 ] ; sh:datatype xsd:integer .";
    validate(negative, ":a :p -1, 2.5 .").says(0, &["1 focus node"]);
    validate(negative, ":a :p -1.5 .").says(1, &[]);
    validate(":S sh:class :C .", ":a sh:shape :S .").says(1, &[":a, which has no rdf:type"]);
    validate(":S sh:js [] .", ":a sh:shape :S .").says(3, &["1 constraint skipped"]);
}

#[test]
fn one_constraint_has_its_own_settings() {
    let shapes =
        ":S sh:targetClass :C ; sh:property [ sh:path :p ; sh:severity sh:Warning ; sh:message 'shared' ;
        sh:minCount 1 {| sh:severity sh:Violation ; sh:message 'its own' |} ; sh:maxCount 1 ;
        sh:pattern 'x' ; sh:flags 'i' {| sh:deactivated true |} ] .";
    validate(shapes, ":a a :C .").says(1, &["violation: :p needs at least 1 value", "message: its own"]);
    validate(shapes, ":a a :C ; :p 1, 2 .").says(1, &["message: shared", ": 1 warning, from 1 constraint"]);
    // Only the Violation is a guarantee.
    let program = "query { SELECT ?x { ?x a :C } } |> map (fun row -> first row.x.p)";
    assert_eq!(run(shapes, ":a a :C ; :p 1, 2 .", program).json(), serde_json::json!([1]));
    run(shapes, ":a a :C .", program).says(1, &["E0301"]);
}

#[test]
fn debug_and_trace_are_reported_and_fail_nothing() {
    let shapes = ":S sh:targetNode :a ; sh:node :Inner ;
          sh:property [ sh:path :p ; sh:property [ sh:path :q ; sh:minCount 1 ; sh:severity sh:Trace ] ] .
        :Inner sh:class :C ; sh:severity sh:Debug .";
    validate(shapes, ":a :p :b .")
        .says(0, &["trace: :q needs at least 1 value (1 result)", "The data conforms"]);
}

#[test]
fn a_graph_that_defines_a_new_parameter_itself_keeps_its_meaning() {
    let shapes = ":S sh:targetNode 'a' ; sh:singleLine true .
        :Never a sh:ConstraintComponent ; sh:parameter [ sh:path sh:singleLine ] ;
          sh:validator [ sh:ask 'ASK { FILTER (false) }' ] .";
    validate(shapes, ":a :p 1 .").says(1, &["must pass :Never"]);
}

#[test]
fn the_reasoner_proves_and_refutes() {
    let on_p = |constraint: &str| format!("sh:property [ sh:path :p ; {constraint} ]");
    let cases = [
        ("sh:memberShape [ sh:class :C ]", "sh:memberShape [ sh:nodeKind sh:BlankNodeOrIRI ]"),
        ("sh:memberShape [ sh:class :C ]", "sh:property [ sh:path ( rdf:rest rdf:first ) ; sh:class :C ]"),
        ("sh:minListLength 3", "sh:minListLength 2"),
        ("sh:minListLength 1", "sh:property [ sh:path rdf:first ; sh:minCount 1 ; sh:maxCount 1 ]"),
        ("sh:in ( () ) ; sh:minListLength 0", "sh:uniqueMembers true"),
        ("sh:class :C", "sh:class ( :C :D )"),
        ("sh:datatype xsd:integer", "sh:singleLine true"),
        ("sh:rootClass :C", "sh:nodeKind sh:IRI"),
        ("sh:nodeKind sh:BlankNodeOrIRI", "sh:not [ sh:nodeKind sh:Literal ]"),
        ("sh:nodeKind sh:TripleTerm", "sh:closed true"),
        ("sh:datatype rdf:langString", "sh:languageIn ( '*' )"),
        ("sh:property [ sh:path [ sh:oneOrMorePath [ sh:inversePath :p ] ] ; sh:hasValue 1 ]", "sh:class :C"),
        (&on_p("sh:equals ( :q :r )"), &on_p("sh:subsetOf ( :q :r )")),
        (&on_p("sh:hasValue 1"), &on_p("sh:someValue [ sh:datatype xsd:integer ]")),
        (&on_p("sh:reifierShape [ sh:class :C ]"), &on_p("sh:reifierShape [ sh:class ( :C :D ) ]")),
        (&on_p("sh:maxCount 0"), &on_p("sh:reificationRequired true")),
    ];
    for (narrow, wide) in cases {
        println!("{narrow} within {wide}");
        let folder = folder(&format!(":A {narrow} . :B {wide} ."), "");
        folder.lsh("contains --shapes shapes.ttl :A :B").says(0, &["yes: "]);
        folder.lsh("contains --shapes shapes.ttl :B :A").says(1, &["no: "]);
    }
}

#[test]
fn a_diff_sees_the_new_constraints_and_targets() {
    let plain = ":S sh:targetClass :C ; sh:nodeKind sh:IRI .";
    let stricter = [
        ":T sh:targetClass :C ; sh:uniqueValuesFor :p .",
        ":T sh:targetWhere [ sh:datatype xsd:integer ] ; sh:minInclusive 0 .",
        ":T sh:targetObjectsOf :p ; sh:uniqueMembers true .",
        ":T sh:targetClass :C ; sh:closed sh:ByTypes .",
    ];
    for added in stricter {
        let folder =
            Folder::new().with_turtle("old.ttl", plain).with_turtle("new.ttl", &format!("{plain} {added}"));
        folder.lsh("diff old.ttl new.ttl").says(1, &["1 breaking change"]);
        folder.lsh("diff new.ttl old.ttl").says(0, &[]);
        folder.lsh("diff new.ttl new.ttl").says(0, &[]);
    }
}

#[test]
fn a_conditional_target_gives_types() {
    let shapes = ":S sh:targetWhere [ sh:class :C ; sh:not [ sh:class :D ] ] ;
        sh:property [ sh:path :p ; sh:minCount 1 ; sh:maxCount 1 ; sh:datatype xsd:integer ] .";
    let program =
        "query { SELECT ?x { ?x a :C } } |> map (fun row -> if row.x is class :D then 0 else row.x.p + 1)";
    assert_eq!(run(shapes, ":a a :C ; :p 1 . :b a :C, :D .", program).json(), serde_json::json!([2, 0]));
    run(shapes, ":a a :C .", program).says(1, &["E0301"]);
    run(shapes, "", &program.replace("class :D", "blank")).says(1, &["E0201"]);
}

#[test]
fn a_list_has_a_length_and_members_in_its_type() {
    let shapes = ":S sh:targetClass :C ; sh:property [ sh:path :p ; sh:minCount 1 ; sh:maxCount 1 ;
        sh:minListLength 1 ; sh:memberShape [ sh:datatype xsd:integer ] ] .";
    let program =
        "query { SELECT ?x { ?x a :C } } |> map (fun row -> row.x.p.(rdf:first) + sum (rdf_list row.x.p))";
    assert_eq!(run(shapes, ":a a :C ; :p ( 1 2 ) .", program).json(), serde_json::json!([4]));
    run(shapes, ":a a :C ; :p () .", program).says(1, &["E0301", "a list of 0 members"]);

    let folder = folder(shapes, "").with("main.lsh", "shapes \"shapes.ttl\";");
    folder.lsh("check main.lsh --emit shapes").says(0, &["([a list] & has rdf:rest* [2..] node)"]);
}

#[test]
fn the_round_trip_through_scl_keeps_the_new_constraints() {
    let shapes = ":S sh:targetWhere [ sh:not [ sh:nodeKind ( sh:Literal sh:TripleTerm ) ] ] ;
        sh:property [ sh:path :p ; sh:memberShape [ sh:singleLine true ] ; sh:subsetOf ( :q :r ) ] .";
    let folder = folder(shapes, "");
    folder.write("shapes.scl", folder.lsh("scl --shapes shapes.ttl").success());
    folder.write("again.ttl", folder.lsh("scl shapes.scl").success());
    folder.lsh("diff shapes.ttl again.ttl").says(0, &[]);
    folder.lsh("diff again.ttl shapes.ttl").says(0, &[]);

    let folder = folder.with_turtle("shapes.ttl", ":S sh:uniqueMembers true .");
    folder.lsh("scl --shapes shapes.ttl").says(2, &["SCL cannot state sh:uniqueMembers"]);
    folder.lsh("scl --shapes shapes.ttl --format tptp").says(0, &[]);
}

const BY_KIND: &str = "let kind (v : node) = if v is iri then \"iri\" else if v is blank then \"blank\" else str (datatype_of v);
    query { SELECT ?v { :a :p ?v } } |> map (fun row -> kind row.v)";

#[test]
fn a_program_for_rdf_1_1_runs_unless_it_could_meet_a_triple_term() {
    let program = BY_KIND;
    assert_eq!(run("", ":a :p :b {| :q 'x'@ar--rtl |} .", program).json(), serde_json::json!(["iri"]));
    run("", ":a :p <<( :a :b :c )>> .", program).says(1, &["E0301", "having no triple terms", "main.lsh:2"]);

    // One that makes a triple term, or speaks of them, has to cover them.
    run("", "", &program.replace(":a :p ?v", "BIND (TRIPLE(:a, :b, :c) AS ?v)")).says(1, &["E0203"]);
    run(":S sh:nodeKind sh:TripleTerm .", "", program).says(1, &["E0203"]);
    let covering = program.replace("else str", "else if v is triple then \"triple\" else str");
    assert_eq!(run("", ":a :p <<( :a :b :c )>> .", &covering).json(), serde_json::json!(["triple"]));
}

#[test]
fn a_program_for_rdf_1_1_runs_unless_it_could_meet_a_direction() {
    let shapes = ":S sh:targetObjectsOf :p ; sh:languageIn ( 'ar' ) .";
    let program = |ty: &str| {
        format!(
            "let size (v : {ty}) = text_length v; query {{ SELECT ?v {{ :a :p ?v }} }} |> map (fun row -> size row.v)"
        )
    };
    let plain = program("datatype rdf:langString");
    assert_eq!(run(shapes, ":a :p 'x'@ar .", &plain).json(), serde_json::json!([1]));
    run(shapes, ":a :p 'x'@ar--rtl .", &plain).says(1, &["E0301", "having no strings with a direction"]);
    assert_eq!(run(shapes, ":a :p 'x'@ar--rtl .", &program("text")).json(), serde_json::json!([1]));
}
