//! Validates data, and reads the report as data: `cargo run --example validate`.

use lambda_shacl::oxigraph::model::vocab::rdf;
use lambda_shacl::oxigraph::model::{NamedNode, Triple};
use lambda_shacl::{Answer, Compiler, Data, FileLoader};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let shapes = Compiler::default().shapes(["examples/university/shapes.ttl"])?;

    let files = Data::from_files(FileLoader::new(), ["examples/university/data.ttl"]);
    assert_eq!(shapes.validate(&files)?.answer(), Answer::Yes);

    let dan = NamedNode::new("http://example.org/dan")?;
    let person = NamedNode::new("http://example.org/Person")?;
    let report = shapes.validate(&Data::from_triples([Triple::new(dan, rdf::TYPE, person)]))?;
    assert_eq!(report.answer(), Answer::No);
    for result in report.results() {
        println!(
            "{}: {} ({}:{})",
            result.focus_node, result.description, result.shapes_file, result.shapes_line
        );
    }
    println!("{}", serde_json::to_string_pretty(&report)?);
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
