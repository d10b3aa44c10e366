//! Files as people have them: each gives the clean file's result, or a message that names the cause.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::support::{Folder, Output, lsh_in};

const PROGRAM: &str = "shapes \"shapes\";\nquery { SELECT ?x WHERE { ?x a <http://example.org/C> } } |> map (fun row -> \"¡\" ++ row.x.<http://example.org/name>)\n";
const SHAPES: &str = "@prefix sh: <http://www.w3.org/ns/shacl#> .\n[] sh:targetClass <http://example.org/C> ;\n  sh:property [ sh:path <http://example.org/name> ; sh:minCount 1 ; sh:maxCount 1 ;\n    sh:datatype <http://www.w3.org/2001/XMLSchema#string> ] .\n";
const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";
const XML: &str = "<rdf:RDF xmlns:rdf=\"http://www.w3.org/1999/02/22-rdf-syntax-ns#\" xmlns=\"http://example.org/\">\n<C rdf:about=\"a\">\n<name>Zoë</name>\n</C>\n</rdf:RDF>\n";

/// One graph in every syntax.
fn documents() -> Vec<String> {
    let lines = |graph: &str| {
        format!(
            "# data\n_:a {TYPE} <http://example.org/C> {graph}.\n_:a <http://example.org/name> \"Zo\\u00EB\" {graph}.\n"
        )
    };
    vec![
        "@prefix : <http://example.org/> .\n<#a> a :C ; :name \"Zoë\" .\n".into(),
        "PREFIX : <http://example.org/>\n:g { :a a :C ; :name \"Zoë\" }\n{ :a :name \"Zoë\" }\n".into(),
        format!(
            "<a:a> {TYPE} <http://example.org/C> .\n@prefix : <http://example.org/> .\n<a:a> :name \"Zoë\" .\n"
        ),
        lines(""),
        lines("<http://example.org/g> "),
        XML.into(),
        format!("<?xml version=\"1.0\" encoding=\"UTF-16\"?>\n{XML}"),
        "{\n\"@context\": { \"@vocab\": \"http://example.org/\" },\n\"@type\": \"C\", \"name\": \"Zoë\"\n}\n"
            .into(),
    ]
}

fn savings(text: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let (marked, mut gzip) = (format!("\u{feff}{text}"), GzEncoder::new(Vec::new(), Compression::fast()));
    gzip.write_all(marked.as_bytes()).expect("memory takes it");
    let plain = [text, &marked, &text.replace('\n', "\r\n"), &text.replace('\n', "\r"), text.trim_end()]
        .map(|it| it.as_bytes().to_vec());
    [
        plain.to_vec(),
        vec![
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            gzip.finish().expect("memory takes it"),
        ],
    ]
    .concat()
}

fn run(program: impl AsRef<[u8]>, shapes: impl AsRef<[u8]>, data: impl AsRef<[u8]>) -> Output {
    Folder::new()
        .with("MAIN.LSH", program)
        .with("shapes", shapes)
        .with("DATA.JSON", data)
        .lsh("run MAIN.LSH --data DATA.JSON")
}

#[test]
fn syntax_and_encoding_come_from_the_content() {
    let data = &documents()[0];
    let results = documents()
        .iter()
        .flat_map(|it| savings(it))
        .map(|data| run(PROGRAM, SHAPES, data))
        .collect::<Vec<_>>();
    let others =
        savings(PROGRAM).into_iter().zip(savings(SHAPES)).map(|(program, shapes)| run(program, shapes, data));
    results.into_iter().chain(others).for_each(|output| assert_eq!(output.success(), "¡Zoë\n"));
    let latin1: Vec<u8> =
        format!("<?xml version='1.0' encoding='ISO-8859-1'?>{XML}").chars().map(|c| c as u8).collect();
    assert_eq!(run(PROGRAM, SHAPES, latin1).success(), "¡Zoë\n");
}

#[test]
fn standard_input_is_a_file_like_any_other() {
    let folder = Folder::new().with("main.lsh", PROGRAM).with("shapes", SHAPES).with("data", &documents()[0]);
    assert_eq!(
        lsh_in(folder.path(), &["run", "main.lsh", "--data", "-"], documents()[5].as_bytes()).success(),
        "¡Zoë\n"
    );
    assert_eq!(
        lsh_in(folder.path(), &["run", "-", "--data", "data"], PROGRAM.as_bytes()).success(),
        "¡Zoë\n"
    );
    lsh_in(
        folder.path(),
        &["validate", "--shapes", "shapes", "--data", "-"],
        b"\n\n<a:a> a <http://example.org/C> .",
    )
    .says(1, &["-:3: <a:a> has none"]);
}

#[test]
fn one_blank_node_label_in_two_files_is_two_nodes() {
    let folder = Folder::new()
        .with("main.lsh", PROGRAM)
        .with("shapes", SHAPES)
        .with("one.nt", &documents()[3])
        .with("two.nt", documents()[3].replace("Zo", "Chlo"));
    assert_eq!(
        folder.lsh("run main.lsh --data one.nt --data two.nt --data ./one.nt").success(),
        "¡Zoë\n¡Chloë\n"
    );
}

#[test]
fn a_remote_context_is_mapped_and_never_fetched() {
    let document =
        |context: &str| format!("{{ \"@context\": \"{context}\", \"@type\": \"C\", \"name\": \"Zoë\" }}");
    let folder = Folder::new()
        .with("main.lsh", PROGRAM)
        .with("shapes", SHAPES)
        .with("context.json", r#"{ "@context": { "@vocab": "http://example.org/" } }"#);
    let folder = folder
        .with("remote.json", document("https://example.invalid/context"))
        .with("local.json", document("context.json"));
    folder
        .lsh("run main.lsh --data remote.json")
        .says(2, &["never fetches", "--context https://example.invalid/context=FILE"]);
    assert_eq!(
        folder
            .lsh("run main.lsh --data remote.json --context https://example.invalid/context=context.json")
            .success(),
        "¡Zoë\n"
    );
    assert_eq!(folder.lsh("run main.lsh --data local.json").success(), "¡Zoë\n");
}

#[test]
fn what_cannot_be_read_says_why() {
    let good = "<a:s> <a:p> <a:o> .\n".repeat(200_000);
    let entities: String =
        (1..12).map(|n| format!("<!ENTITY e{n} \"{}\">", format!("&e{};", n - 1).repeat(10))).collect();
    let cases: [(Vec<u8>, &[&str]); 10] = [
        (b"<a:s> <a:p> 1 .\n<a:s> <a:p> \"Zo\xeb\" .".into(), &["not UTF-8", "DATA.JSON:2:"]),
        (b"<!DOCTYPE html><html>Not found</html>".into(), &["an HTML page"]),
        (b"PK\x03\x04".into(), &["a zip archive"]),
        (savings(&good)[8][..500].into(), &["cut short"]),
        (format!("{good}<a:s> <a:p> <a:%zz> .\n{good}").into(), &["percent", "DATA.JSON:200001:13"]),
        (format!("{good}<a:s> <a:p> \"x\"@abcdefghijk .\n").into(), &["DATA.JSON:200001:"]),
        (format!("{good}<a:s> <a:p> \"open .\n").into(), &["DATA.JSON:200001:"]),
        (XML.replace("</C>", "</D>").into(), &["DATA.JSON:4:"]),
        (b"{\n\"@id\": ,\n}".into(), &["DATA.JSON:2:"]),
        (format!("<!DOCTYPE r [<!ENTITY e0 \"x\">{entities}]>{XML}").into(), &["entity `e5` expands"]),
    ];
    cases.into_iter().for_each(|(data, parts)| run(PROGRAM, SHAPES, data).says(2, parts));
}

#[test]
fn an_empty_data_file_gets_a_warning() {
    let folder = Folder::new().with("main.lsh", "query { ASK { ?s ?p ?o } }").with("export.ttl", "");
    folder
        .lsh("run main.lsh --data export.ttl")
        .says(0, &["[W0107]: `export.ttl` holds no triples", "false"]);
}

#[test]
fn what_is_not_an_rdf_file_is_named() {
    let owl = "xmlns='http://www.w3.org/2002/07/owl#'";
    let ontologies = [
        (format!("<?xml version='1.0'?>\n<Ontology {owl} ontologyIRI='a:o'></Ontology>"), "OWL/XML"),
        (format!("<Ontology {owl}><Declaration><Class IRI='#C'/></Declaration></Ontology>"), "OWL/XML"),
        ("Prefix(:=<a:>)\nOntology(<a:o>)".into(), "functional syntax"),
        ("Prefix: : <a:>\nOntology: <a:o>".into(), "Manchester syntax"),
    ];
    for (ontology, cause) in ontologies {
        run(PROGRAM, SHAPES, ontology).says(2, &[cause, "as Turtle or RDF/XML"]);
    }
    run(PROGRAM, SHAPES, format!("<Ontology {owl}><versionInfo>1</versionInfo></Ontology>")).success();

    let folder =
        Folder::new().with("shapes", SHAPES).with("main.lsh", "shapes \"https://example.invalid/s.ttl\"; 1");
    folder
        .lsh("validate --shapes shapes --data https://example.invalid/d.ttl")
        .says(2, &["a URL", "download it"]);
    folder.lsh("validate --shapes file:///shapes --data shapes").says(2, &["a URL", "without `file://`"]);
    folder.lsh("check ./main.lsh").says(2, &["a URL", "download it"]);
}

#[test]
fn a_base_joins_the_relative_iris_of_several_files() {
    let folder = Folder::new()
        .with("shapes", SHAPES)
        .with("one.ttl", "<#a> a <C> .")
        .with("two.rdf", XML.replace("rdf:about", "rdf:ID"))
        .with("own.ttl", "@base <other/> . <b> a </C> .");
    let validate = |data: &str| folder.lsh(&format!("validate --shapes shapes --data {data}"));
    validate("one.ttl --base http://example.org/grid").says(1, &["<http://example.org/grid#a>"]);
    validate("one.ttl two.rdf --base http://example.org/grid").says(0, &["1 focus node"]);
    validate("own.ttl --base http://example.org/grid").says(1, &["<http://example.org/other/b>"]);
    validate("one.ttl --base grid").says(2, &["an absolute IRI"]);
}

#[test]
fn a_folder_stands_for_its_rdf_files() {
    let named = |name: &str| format!("[] a <http://example.org/C> ; <http://example.org/name> '{name}' .");
    let folder = Folder::new()
        .with("main.lsh", PROGRAM)
        .with("shapes", SHAPES)
        .with("data/b.TTL", named("b"))
        .with("data/a/deep.nt.gz", crate::readers::gzip(named("a").as_bytes()))
        .with("data/c.xml", XML)
        .with("data/pom.xml", "<project/>")
        .with("data/package.json", "{\"name\": 1}")
        .with("data/.hidden/d.ttl", named("hidden"))
        .with("data/notes.txt", named("notes"))
        .with("other/notes.txt", "");
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", folder.path().join("data/a/loop")).expect("a link is made");

    let output = folder.lsh("run main.lsh --data data --data data/b.TTL");
    assert_eq!(output.stdout, "¡a\n¡b\n¡Zoë\n");
    output.says(0, &["[W0115]: `data` has 4 entries", ".hidden`", "notes.txt`", "package.json`", "pom.xml`"]);
    let validate = |rest: &str| folder.lsh(&format!("validate --shapes shapes --data {rest}"));
    validate("data").says(0, &["3 focus nodes checked; 1 slip"]);
    validate("data --each").says(0, &["deep.nt.gz <==", "3 files: 3 passed", "W0115"]);
    validate("other").says(2, &["`other`", "no RDF files"]);
    folder.write("data/a/broken.ttl", "\n<a:s> oops");
    validate("data").says(2, &["broken.ttl:2:7"]);
}
