//! Checks, builds and runs a program, and calls one of its functions: `cargo run --example embed`.

use lambda_shacl::oxigraph::model::NamedNode;
use lambda_shacl::{Cancellation, Compiler, Data, FileLoader, MemoryLoader, Value};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let compiled = Compiler::default().build("examples/university/roster.lsh")?;
    let program = Compiler::new(MemoryLoader::new().with("roster.lshc", compiled)).check("roster.lshc")?;
    println!("the result is {}", program.result_type());

    let data = Data::from_files(FileLoader::new(), ["examples/university/data.ttl"]);
    // Another thread could end the run with `cancellation.cancel()`.
    let cancellation = Cancellation::new();
    let mut instance =
        program.gate(&data).printing_to(std::io::stderr()).cancelled_by(&cancellation).pass()?;

    for student in instance.result()?.as_list().unwrap_or_default() {
        let greeting = student.field("greeting").and_then(Value::as_str).ok_or("no greeting")?;
        let credits = student.field("credits").and_then(Value::as_i64).ok_or("no credits")?;
        println!("{greeting}: {credits} credits");
    }
    let alice = NamedNode::new("http://example.org/alice")?;
    assert_eq!(instance.call("greet", &[alice.into()])?, Value::from("Hello, Alice"));
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
