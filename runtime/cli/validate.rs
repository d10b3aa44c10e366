//! `lsh validate`

use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueEnum;
use lambda_shacl::{Data, Report};
use serde::Serialize;

use crate::console::{Outcome, conclude, report_as_unusable, show, usage};
use crate::evidence::hint_at_allowing;
use crate::files::{Files, read_shapes};
use crate::flags::{SourceFlags, ToleranceFlags};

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
    source: SourceFlags,
    #[command(flatten)]
    tolerance: ToleranceFlags,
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

pub fn validate(arguments: &Arguments, files: &Files) -> Outcome {
    let data = arguments.source.open()?.unwrap_or_else(|| Data::from_files(files.clone(), &arguments.data));
    let shapes_files = match data.shapes_file() {
        _ if !arguments.shapes.is_empty() => arguments.shapes.clone(),
        Some(remembered) => vec![remembered.into()],
        None => return Err(usage("this store remembers no shapes; give --shapes")),
    };
    let compiler = files.compiler().for_data(&data).with_hierarchy(&arguments.hierarchy);
    let shapes = read_shapes(&compiler, &shapes_files, arguments.tolerance.tolerance())?;
    show(&data.load()?);
    let report = match shapes.validate(&data) {
        Ok(report) => report,
        // A validation that could not be finished must not look like one that found violations.
        Err(error) => return report_as_unusable(&error),
    };
    let outcome = conclude(report.answer(), |out| match arguments.format {
        Format::Text => report.write_text(arguments.show, out),
        Format::Json => write_json(&report, out),
        Format::Turtle => report.write_turtle(out),
    });
    show(&report.warnings());
    hint_at_allowing(report.answer(), &report.unchecked(), arguments.tolerance);
    outcome
}

fn write_json(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    report
        .serialize(&mut serde_json::Serializer::with_formatter(&mut *out, LineForEachResult { depth: 0 }))?;
    writeln!(out)
}

/// Starts a line for each item of the outermost arrays, so that a large report suits `grep` and `head`.
struct LineForEachResult {
    depth: usize,
}

impl serde_json::ser::Formatter for LineForEachResult {
    fn begin_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth += 1;
        out.write_all(b"[")
    }

    fn end_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth -= 1;
        out.write_all(b"]")
    }

    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, is_first: bool) -> io::Result<()> {
        if !is_first {
            out.write_all(b",")?;
        }
        if self.depth == 1 { out.write_all(b"\n") } else { Ok(()) }
    }
}
