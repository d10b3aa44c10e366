//! A program on the host's own store: `cargo run --example embed`.

use lsh_compiler::{Compiler, MemoryLoader};
use lsh_runtime::Instance;
use lsh_runtime::oxigraph::io::RdfFormat;
use lsh_runtime::oxigraph::model::NamedNode;
use lsh_runtime::oxigraph::store::Store;

#[derive(serde::Deserialize)]
struct Student {
    greeting: String,
    credits: u32,
    advisor: Option<String>,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let store = Store::new()?;
    store.load_from_slice(RdfFormat::Turtle, include_str!("university/data.ttl"))?;

    let files = MemoryLoader::new()
        .with("roster.lsh", include_str!("university/roster.lsh"))
        .with("shapes.ttl", include_str!("university/shapes.ttl"));
    let program = Compiler::new(files).for_store().check("roster.lsh")?;
    let mut instance = Instance::new(&program, &store)?;

    for Student { greeting, credits, advisor } in instance.result::<Vec<Student>>()? {
        println!("{greeting}: {credits} credits, advised by {}", advisor.as_deref().unwrap_or("nobody"));
    }
    let alice = NamedNode::new("http://example.org/alice")?;
    println!("{}", instance.call::<String>("greet", &[alice.into()])?);
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
