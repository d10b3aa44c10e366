//! Validates the data of a SPARQL server: `cargo run --example endpoint SHAPES URL`.

use std::time::Duration;

use lambda_shacl::{Compiler, Data, Endpoint};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [shapes, url] = &arguments[..] else {
        return Err("give a shapes file and the URL of an endpoint".into());
    };
    let data = Data::from_endpoint(Endpoint::new(url).with_timeout(Duration::from_secs(30)));
    let report = Compiler::default().for_data(&data).shapes([shapes])?.validate(&data)?;
    Ok(report.write_text(5, &mut std::io::stdout())?)
}
