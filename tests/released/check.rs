//! Questions about shapes held in memory, with `lsh-compiler` alone: `cargo run --example check`.

use lsh_compiler::{Compiler, Containment, Diagnostics, MemoryLoader};

fn main() -> Result<(), Diagnostics> {
    let files = MemoryLoader::new().with("shapes.ttl", include_str!("university/shapes.ttl"));
    let schema = Compiler::new(files).schema(["shapes.ttl"])?;

    let query =
        schema.check_query("SELECT ?name ?age { ?s a :Student ; :name ?name OPTIONAL { ?s :age ?age } }")?;
    println!("a row is {}", query.row);

    for needed in ["has :name [1..1] string", "has :age [1..]"] {
        match schema.contains("class :Student", needed)? {
            Containment::Yes => println!("every student {needed}"),
            Containment::No { graph, .. } => println!("not every student {needed}:\n{graph}"),
            Containment::Unknown(reason) => println!("unknown: {reason}"),
        }
    }
    Ok(())
}

#[test]
fn runs() -> Result<(), Diagnostics> {
    main()
}
