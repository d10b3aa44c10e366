//! `lsh validate`

use std::path::PathBuf;

use clap::ValueEnum;
use lsh_rdf::Prefixes;
use lsh_rdf::read::{BlankScope, Document};
use lsh_runtime::internal::load;
use lsh_shacl::Logic;
use lsh_shacl::logic::Literals;
use lsh_shacl::report::{Conformance, Reporter};
use lsh_shacl::skipped::{self, Caveats, Severities};

use crate::console::{Outcome, Status, Stop, conclude, show};
use crate::files::Disk;
use crate::schema::{self, Workspace};
use crate::{source, verdict};

#[derive(clap::Args)]
pub struct Arguments {
    /// A shapes file; several are read as one shapes graph. A store has its own
    #[arg(long, required_unless_present = "store", value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// A file whose rdfs:subClassOf triples join the data
    #[arg(long, value_name = "FILE")]
    hierarchy: Vec<PathBuf>,
    /// A data file; the data graph is the union of all their graphs; `-` is standard input
    #[arg(long, required_unless_present_any = ["store", "endpoint"], value_name = "FILE")]
    data: Vec<PathBuf>,
    #[command(flatten)]
    source: source::Arguments,
    #[command(flatten)]
    verdict: verdict::Arguments,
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
    let source = arguments.source.open()?;
    let files = if arguments.shapes.is_empty() {
        source.shapes().into_iter().collect()
    } else {
        arguments.shapes.clone()
    };
    if files.is_empty() {
        return Err(Stop::Usage("this store remembers no shapes; give --shapes".into()));
    }
    let logic = Logic::new(if source.is_files() { Literals::Exact } else { Literals::Normalized });
    let mut workspace = Workspace { logic, ..Workspace::default() };
    let shapes = workspace.read(
        &schema::Arguments { shapes: files, hierarchy: arguments.hierarchy.clone() },
        &data,
        disk,
    )?;
    let Workspace { logic, mut sources } = workspace;
    let mut data_warnings = Vec::new();
    let (graph, declared) = match source.graph(&shapes.theory, &logic)? {
        Some(opened) => (opened.graph, Prefixes::default()),
        None => load(&data, &logic, &shapes.theory, &mut |warning| data_warnings.push(warning))
            .map(|(index, declared)| (Box::new(index) as _, declared))
            .map_err(|(error, _)| Stop::at(error.diagnostic(&mut sources, None), &sources))?,
    };
    show(&data_warnings, &sources);
    let validation = lsh_shacl::validate::validate(&shapes, &logic, &*graph).and_then(|validation| {
        Ok((validation, skipped::applicable(&shapes, &logic, &*graph, Severities::All)?))
    });
    source.confirm()?;
    let (validation, skipped) = validation.map_err(|failure| Stop::at(failure.diagnostic(), &sources))?;
    let mut prefixes = shapes.prefixes.clone();
    prefixes.fill_from(&declared);
    let reporter = Reporter {
        shapes: &shapes,
        logic: &logic,
        graph: &*graph,
        sources: &sources,
        prefixes: &prefixes,
        data: &data,
    };
    let nothing_targeted = reporter.nothing_targeted(&validation);
    let mut caveats = Caveats::new(skipped, shapes.slips);
    caveats.count_slips(data_warnings.iter().chain(&nothing_targeted));
    let conformance =
        Conformance { validation: &validation, caveats: &caveats, tolerance: arguments.verdict.tolerance() };
    let status = match conformance.conforms() {
        Some(true) => Status::Yes,
        Some(false) => Status::No,
        None => Status::Unknown,
    };
    show(&nothing_targeted, &sources);
    arguments.verdict.hint(status, &caveats);
    let outcome = conclude(status, |out| match arguments.format {
        Format::Text => reporter.write_text(&conformance, arguments.show, out),
        Format::Json => reporter.write_json(&conformance, out),
        Format::Turtle => reporter.write_turtle(&conformance, out),
    });
    if arguments.hierarchy.is_empty() {
        show(&reporter.missing_hierarchy(&validation.findings), &sources);
    }
    outcome
}
