//! `lsh validate`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use lambda_shacl::unstable::{Sarif, count, printable};
use lambda_shacl::{Answer, Data, Diagnostics, Error, RdfFiles, Report, Result, Scope, Shapes};
use serde::Serialize;

use crate::console::{
    Outcome, Status, add_to_sarif, conclude, conclude_with_text, json_line, report_as_unusable, say, show,
    usage,
};
use crate::evidence::hint_at_allowing;
use crate::files::Files;
use crate::flags::{SourceFlags, ToleranceFlags};

#[derive(clap::Args)]
pub struct Arguments {
    /// Shapes files, which are read as one shapes graph. A store has its own
    #[arg(long, required_unless_present = "store", value_name = "FILE", num_args = 1..)]
    shapes: Vec<PathBuf>,
    /// A file whose rdfs:subClassOf triples join the data
    #[arg(long, value_name = "FILE")]
    hierarchy: Vec<PathBuf>,
    /// Data files or folders; the data graph is the union of all their graphs; `-` is standard input
    #[arg(long, required_unless_present_any = ["store", "endpoint"], value_name = "FILE", num_args = 1..)]
    data: Vec<PathBuf>,
    /// Files that join the data, and whose own nodes are not validated
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["store", "endpoint"])]
    ontology: Vec<PathBuf>,
    /// Apply the sh:rules of the shapes to the data first, until they add nothing
    #[arg(long, conflicts_with_all = ["store", "endpoint"])]
    rules: bool,
    /// Add inferred triples to the data first
    #[arg(long, value_enum, default_value_t, value_name = "KIND", conflicts_with_all = ["store", "endpoint"])]
    inference: Inference,
    /// Validate each data file by itself
    #[arg(long, conflicts_with_all = ["store", "endpoint"])]
    each: bool,
    /// Validate only this node, written as in Turtle; may be repeated
    #[arg(long, value_name = "NODE")]
    focus: Vec<String>,
    /// Validate only this shape; with --focus, on those nodes whatever its targets are; may be repeated
    #[arg(long, value_name = "SHAPE")]
    shape: Vec<String>,
    /// The mildest severity whose results give exit status 1
    #[arg(long, value_enum, default_value_t, value_name = "SEVERITY")]
    fail_on: FailOn,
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

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    Turtle,
    /// SARIF 2.1.0, for code scanning
    Sarif,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Inference {
    /// Only what the shapes ask for with sh:entailment
    #[default]
    None,
    /// What follows from subclasses, subproperties, domains and ranges
    Rdfs,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum FailOn {
    Violation,
    Warning,
    #[default]
    Info,
}

impl From<FailOn> for lambda_shacl::FailOn {
    fn from(severity: FailOn) -> Self {
        match severity {
            FailOn::Violation => Self::Violation,
            FailOn::Warning => Self::Warning,
            FailOn::Info => Self::Info,
        }
    }
}

/// What the validations of one command share.
struct Validator<'a> {
    arguments: &'a Arguments,
    shapes: Shapes,
    ontology: Option<Data>,
    /// It is filled only if that is the format.
    sarif: Sarif,
}

pub fn validate(arguments: &Arguments, files: &Files) -> Outcome {
    if arguments.each && arguments.format == Format::Turtle {
        return Err(usage(
            "--each gives a report for each file, which one graph cannot keep apart; use json",
        ));
    }
    let data = arguments.source.open()?.unwrap_or_else(|| Data::from_files(files.clone(), &arguments.data));
    let shapes_files = match data.shapes_file() {
        _ if !arguments.shapes.is_empty() => arguments.shapes.clone(),
        Some(remembered) => vec![remembered.into()],
        None => return Err(usage("this store remembers no shapes; give --shapes")),
    };
    let mut compiler = files.compiler().with_hierarchy(&arguments.hierarchy);
    if !arguments.each {
        compiler = compiler.for_data(&data);
    }
    let shapes = compiler.shapes(&shapes_files)?.with_tolerance(arguments.tolerance.tolerance());
    let warnings = if arguments.rules { shapes.warnings_with_rules() } else { shapes.warnings() };
    let mut validator = Validator { arguments, shapes, ontology: None, sarif: Sarif::default() };
    validator.warn(&warnings);
    if !arguments.ontology.is_empty() {
        let ontology = Data::from_files(files.clone(), &arguments.ontology);
        validator.warn(&ontology.load()?);
        validator.ontology = Some(ontology);
    }

    let status = if arguments.each {
        validator.validate_each(&arguments.data, files)?
    } else {
        match validator.report(&data) {
            Ok(report) => validator.write(&report, None)?,
            // A validation that could not be finished must not look like one that found violations.
            Err(error) => return report_as_unusable(&error),
        }
    };
    if arguments.format == Format::Sarif {
        return conclude(status, |out| validator.sarif.write(out));
    }
    Ok(status)
}

impl Validator<'_> {
    fn report(&mut self, data: &Data) -> Result<Report> {
        self.warn(&data.load()?);
        let mut data = data.clone();
        if let Some(ontology) = &self.ontology {
            data = data.with_ontology(ontology)?;
        }
        if self.arguments.inference == Inference::Rdfs {
            data = self.shapes.apply_rdfs(&data)?;
        }
        if self.arguments.rules {
            data = self.shapes.apply_rules(&data)?;
        }
        let scope =
            Scope::default().with_focus_nodes(&self.arguments.focus).with_shapes(&self.arguments.shape);
        self.shapes.validate_within(&data, &scope)
    }

    /// `file` is given if the report is one of several.
    fn write(&mut self, report: &Report, file: Option<&Path>) -> Outcome {
        let answer = report.passes(self.arguments.fail_on.into());
        let outcome = conclude(answer, |out| match self.arguments.format {
            Format::Text => report.write_text(self.arguments.show, out),
            Format::Json => write_json(report, file, out),
            Format::Turtle => report.write_turtle(out),
            Format::Sarif => {
                self.sarif.add_report(report, answer);
                Ok(())
            }
        });
        self.warn(&report.warnings());
        if report.answer() == Answer::No && answer != Answer::No {
            let rest = if answer == Answer::Unknown { ", but not everything was checked" } else { "" };
            say(&format!("note: no result is grave enough for --fail-on{rest}"));
        }
        hint_at_allowing(answer, &report.unchecked(), self.arguments.tolerance);
        outcome
    }

    /// A file that cannot be validated does not stop the others.
    fn validate_each(&mut self, paths: &[PathBuf], files: &Files) -> Outcome {
        let is_text = self.arguments.format == Format::Text;
        let mut statuses = Vec::new();
        let found = RdfFiles::find(files, paths)?;
        self.warn(&found.warnings);
        for path in &found.paths {
            if is_text {
                let heading = format!("==> {} <==\n", path.display());
                conclude_with_text(Status::SUCCESS, &printable(&heading))?;
            }
            statuses.push(match self.report(&Data::from_files(files.clone(), [path])) {
                Ok(report) => self.write(&report, Some(path))?,
                Err(error) => self.write_failure(&error, path)?,
            });
            if is_text {
                conclude_with_text(Status::SUCCESS, "\n")?;
            }
        }
        let worst = statuses.iter().copied().max().unwrap_or(Status::SUCCESS);
        if is_text { conclude_with_text(worst, &summary(&statuses)) } else { Ok(worst) }
    }

    fn write_failure(&mut self, error: &Error, file: &Path) -> Outcome {
        let status = report_as_unusable(error)?;
        let message = match error.diagnostics() {
            Some(diagnostics) => {
                self.record(diagnostics);
                let messages: Vec<&str> = diagnostics.iter().map(|error| error.message.as_str()).collect();
                messages.join("; ")
            }
            None => error.to_string(),
        };
        if self.arguments.format != Format::Json {
            return Ok(status);
        }
        let file = file.display().to_string();
        let line = serde_json::json!({ "file": file, "conforms": false, "answer": Answer::Unknown, "error": message });
        conclude_with_text(status, &json_line(&line))
    }

    fn warn(&mut self, warnings: &Diagnostics) {
        show(warnings);
        self.record(warnings);
    }

    fn record(&mut self, diagnostics: &Diagnostics) {
        if self.arguments.format == Format::Sarif {
            add_to_sarif(diagnostics, &mut self.sarif);
        }
    }
}

/// Such as "3 files: 2 passed, 1 failed".
fn summary(statuses: &[Status]) -> String {
    let outcomes = [
        (Status::SUCCESS, "passed"),
        (Answer::No.into(), "failed"),
        (Answer::Unknown.into(), "unknown"),
        (Status::Unusable, "could not be validated"),
    ];
    let mut parts = Vec::new();
    for (outcome, words) in outcomes {
        let number = statuses.iter().filter(|&&status| status == outcome).count();
        if number > 0 {
            parts.push(format!("{number} {words}"));
        }
    }
    format!("{}: {}\n", count(statuses.len(), "file"), parts.join(", "))
}

/// The report of one file among several takes one line.
fn write_json(report: &Report, file: Option<&Path>, out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct OfFile<'a> {
        file: String,
        #[serde(flatten)]
        report: &'a Report,
    }

    if let Some(file) = file {
        serde_json::to_writer(&mut *out, &OfFile { file: file.display().to_string(), report })?;
    } else {
        let formatter = LineForEachResult { depth: 0 };
        report.serialize(&mut serde_json::Serializer::with_formatter(&mut *out, formatter))?;
    }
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
