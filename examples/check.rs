//! Questions about shapes, with no data: `cargo run --example check`.

use lambda_shacl::{Answer, Compiler, MemoryLoader, Query, Result};

const SHAPES: &str = include_str!("university/shapes.ttl");

fn main() -> Result<()> {
    let stricter = format!("{SHAPES} :PersonShape sh:property [ sh:path :age ; sh:minCount 1 ] .");
    let compiler = Compiler::new(MemoryLoader::new().with("old.ttl", SHAPES).with("new.ttl", stricter));
    let shapes = compiler.shapes(["old.ttl"])?;

    let query = "SELECT ?name ?age { ?s a :Student ; :name ?name OPTIONAL { ?s :age ?age } }";
    for column in shapes.type_query(Query::Text(query))?.columns {
        println!("?{} is {}", column.name, column.ty);
    }

    assert_eq!(shapes.contains("class :Student", "has :name [1..1] string")?.answer, Answer::Yes);
    if let Some(example) = shapes.contains("class :Student", "has :age [1..]")?.example {
        println!("{} is a student with no age:\n{}", example.focus, example.graph);
    }
    assert_eq!(shapes.satisfiable("class :Student & has :name [2..]")?.answer, Answer::No);

    let stricter = compiler.shapes(["new.ttl"])?;
    for change in shapes.diff(&stricter)?.changes {
        println!("is it harmless that {}? {}", change.constraint.description, change.decision.answer);
    }

    let copy = Query::Text("CONSTRUCT { ?s a :Person ; :name ?name } WHERE { ?s a :Person ; :name ?name }");
    assert_eq!(shapes.expect(copy, &stricter)?.decision.answer, Answer::No);
    Ok(())
}

#[test]
fn runs() -> Result<()> {
    main()
}
