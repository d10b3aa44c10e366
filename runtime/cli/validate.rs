//! `lsh validate`

use std::path::PathBuf;

use clap::ValueEnum;
use lsh_rdf::read::{BlankScope, Document};
use lsh_runtime::internal::load;
use lsh_shacl::report::Reporter;

use crate::console::{Outcome, Status, Stop, conclude, show};
use crate::files::Disk;
use crate::schema::{self, Workspace};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    schema: schema::Arguments,
    /// A data file; the data graph is the union of all their graphs; `-` is standard input
    #[arg(long, required = true, value_name = "FILE")]
    data: Vec<PathBuf>,
    /// How to write the report
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// How many results of each constraint the text report lists
    #[arg(long, value_name = "N", default_value_t = 5)]
    show: usize,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    Turtle,
}

pub fn validate(arguments: &Arguments, disk: &Disk) -> Outcome {
    let data = Document::all(&disk.loader(), &arguments.data, BlankScope::Data);
    let mut workspace = Workspace::default();
    let shapes = workspace.read(&arguments.schema, &data, disk)?;
    let Workspace { logic, mut sources } = workspace;
    let (graph, declared) = load(&data, &logic, &shapes.theory, &mut |warning| show([&warning], &sources))
        .map_err(|(error, _)| Stop::at(error.diagnostic(&mut sources, None), &sources))?;
    let validation = lsh_shacl::validate::validate(&shapes, &logic, &graph)
        .map_err(|failure| Stop::at(failure.diagnostic(), &sources))?;
    let mut prefixes = shapes.prefixes.clone();
    prefixes.fill_from(&declared);
    let reporter = Reporter {
        shapes: &shapes,
        logic: &logic,
        graph: &graph,
        sources: &sources,
        prefixes: &prefixes,
        data: &data,
    };
    let outcome =
        conclude(
            if validation.findings.is_empty() { Status::Yes } else { Status::No },
            |out| match arguments.format {
                Format::Text => reporter.write_text(&validation, arguments.show, out),
                Format::Json => reporter.write_json(&validation, out),
                Format::Turtle => reporter.write_turtle(&validation, out),
            },
        );
    let hierarchy =
        reporter.missing_hierarchy(&validation.findings).filter(|_| arguments.schema.hierarchy.is_empty());
    show(reporter.nothing_targeted(&validation).iter().chain(&hierarchy), &sources);
    outcome
}
