//! Makes, changes and reads a store on disk: `cargo run --features disk --example store`.

use lambda_shacl::{Compiler, Data, FileLoader, StoreFolder};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let temporary = tempfile::tempdir()?;
    let folder = StoreFolder::new(temporary.path().join("campus"));
    let shapes = Compiler::default().for_store().shapes(["examples/university/shapes.ttl"])?;
    let created =
        folder.create(&shapes, &Data::from_files(FileLoader::new(), ["examples/university/data.ttl"]))?;
    println!("{} quads inserted", created.inserted);

    folder.writer()?.update(&[("age", "INSERT DATA { :carol :age 20 }")])?;

    // The store's guard has validated what the program relies on, so the gate has nothing left to do.
    let data = Data::from_folder(&folder)?;
    let roster = Compiler::default().for_data(&data).check("examples/university/roster.lsh")?.run(&data)?;
    assert_eq!(roster.as_list().map(<[_]>::len), Some(2));
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
