//! `lsh infer`

use std::path::{Path, PathBuf};

use lsh_compiler::{Compiler, QueryType, Type};
use lsh_diagnostic::printable;
use serde_json::{Value, json};

use crate::console::{Outcome, Status, Stop, TextOrJson, conclude, show};
use crate::expect::expect;
use crate::files::Disk;
use crate::schema;

#[derive(clap::Args)]
pub struct Arguments {
    /// A shapes file; without any, only the query itself gives types
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// A file whose rdfs:subClassOf triples join the data
    #[arg(long, value_name = "FILE")]
    hierarchy: Vec<PathBuf>,
    /// Ask whether every output of a CONSTRUCT conforms to these shapes
    #[arg(long, value_name = "FILE")]
    expect: Vec<PathBuf>,
    /// SELECT, ASK or CONSTRUCT queries; `-` is standard input
    #[arg(required = true, value_name = "QUERY")]
    queries: Vec<PathBuf>,
    /// With json, one object a line
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

pub fn infer(arguments: &Arguments, disk: &Disk) -> Outcome {
    if !arguments.expect.is_empty() {
        let input =
            schema::Arguments { shapes: arguments.shapes.clone(), hierarchy: arguments.hierarchy.clone() };
        return expect(&input, &arguments.expect, &arguments.queries, arguments.format, disk);
    }
    let schema =
        Compiler::new(disk.clone()).with_hierarchy(&arguments.hierarchy).schema(&arguments.shapes)?;
    let warnings = schema.warnings();
    show(warnings.iter(), warnings.sources());
    let (mut status, mut output) = (Status::Yes, String::new());
    for path in &arguments.queries {
        match schema.check_query_file(path).inspect(|it| show(it.warnings.iter(), it.warnings.sources())) {
            Ok(typed) if arguments.format == TextOrJson::Json => {
                output += &format!("{}\n", to_json(path, &typed))
            }
            Ok(QueryType { shapes: Some(shapes), .. }) => {
                let heading = format!("# {}\n", printable(&path.to_string_lossy()).replace('\n', " "));
                output += &format!("{}{shapes}", if arguments.queries.len() > 1 { &heading } else { "" })
            }
            Ok(typed) if arguments.queries.len() > 1 => {
                output += &format!("{}: {}\n", path.display(), typed.row)
            }
            Ok(typed) => output += &format!("{}\n", typed.row),
            Err(errors) => status = status.max(Stop::from(errors).report()),
        }
    }
    conclude(status, |out| out.write_all(output.as_bytes()))
}

fn to_json(path: &Path, QueryType { row, shapes, warnings, .. }: &QueryType) -> Value {
    let column = |(name, ty): &(String, Type)| {
        let shape = if let Type::Option(content) = ty { &**content } else { ty };
        json!({ "name": name, "type": ty.to_string(), "shape": shape.to_string(), "optional": shape != ty })
    };
    let columns: Vec<Value> =
        if let Type::Record(fields) = row { fields.iter().map(column).collect() } else { vec![] };
    let warnings: Vec<Value> =
        warnings.iter().filter_map(|it| it.to_json(warnings.sources()).parse().ok()).collect();
    let mut object = json!({ "file": path.to_string_lossy(), "type": row.to_string(), "columns": columns, "warnings": warnings });
    shapes.iter().for_each(|shapes| object["shapes"] = json!(shapes));
    object
}
