//! Keeps the host's own Oxigraph store conforming, and runs a program on it: `cargo run --example guard`.

use lambda_shacl::oxigraph::io::RdfFormat;
use lambda_shacl::oxigraph::store::Store;
use lambda_shacl::{Compiler, Error, Guard};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let store = Store::new()?;
    store.load_from_slice(RdfFormat::Turtle, include_str!("university/data.ttl"))?;
    let compiler = Compiler::default().for_store();
    let guard = Guard::new(&compiler.shapes(["examples/university/shapes.ttl"])?, &store)?;

    assert_eq!(guard.update("INSERT DATA { :carol :age 20 }")?.inserted, 1);
    let Err(Error::Refused(refusal)) = guard.update("INSERT DATA { :bob :name 'Robert' }") else {
        return Err("a second name was let through".into());
    };
    for result in refusal.results {
        println!("refused for {}: {}", result.focus_node, result.description);
    }

    let program = compiler.check("examples/university/roster.lsh")?;
    let roster = guard.read(|data| program.run(data))?;
    assert_eq!(roster.as_list().map(<[_]>::len), Some(2));
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
