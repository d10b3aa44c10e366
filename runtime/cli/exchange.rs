//! `lsh exchange`

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Subcommand;
use lambda_shacl::oxigraph::model::NamedNode;
use lambda_shacl::unstable::exchange::{CertainAnswers, Connection, Exchange};
use lambda_shacl::unstable::{count, printable};
use lambda_shacl::{Answer, Result};

use crate::console::{Outcome, Status, TextOrJson, conclude_with_text, json_line, say, show, stdout, usage};
use crate::draft::Draft;
use crate::evidence::unchecked_lines;
use crate::files::{Files, read_shapes};
use crate::flags::ToleranceFlags;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write the database as N-Quads; with shapes, completed so that it fits them
    Export {
        #[command(flatten)]
        inputs: Inputs,
        /// The file to write, in place of standard output. It appears only if the export succeeds
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Ask whether every database with this schema can be exported to fit the shapes
    #[command(mut_arg("shapes", |it| it.required(true)))]
    Check {
        #[command(flatten)]
        inputs: Inputs,
        /// How to write the answer
        #[arg(long, value_enum, default_value_t)]
        format: TextOrJson,
    },
    /// Print the pairs of nodes that a path relates in every export that fits the shapes
    Answer {
        #[command(flatten)]
        inputs: Inputs,
        /// A SPARQL path without `^`, in which `[ PATH ]` and `[= TERM ]` test the node
        path: String,
        /// How to write the answers
        #[arg(long, value_enum, default_value_t)]
        format: TextOrJson,
    },
}

#[derive(clap::Args)]
struct Inputs {
    /// An R2RML mapping
    #[arg(long, value_name = "FILE")]
    mapping: PathBuf,
    /// An SQLite file, a postgresql:// URL, or `host=… dbname=…`; the PG… variables and ~/.pgpass apply as for psql
    #[arg(long, value_name = "FILE_OR_URL")]
    db: String,
    /// What to put before a relative IRI [default: the mapping's @base]
    #[arg(long, value_name = "IRI", value_parser = |it: &str| NamedNode::new(it))]
    base: Option<NamedNode>,
    /// A shapes file; several are read as one shapes graph
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    #[command(flatten)]
    tolerance: ToleranceFlags,
}

impl Inputs {
    fn open(&self, files: &Files) -> Result<Exchange> {
        let shapes = read_shapes(&files.compiler(), &self.shapes, self.tolerance.tolerance())?;
        let connection = Connection { place: &self.db, password: None };
        let exchange = Exchange::open(&shapes, &self.mapping, connection, self.base.clone())?;
        show(&exchange.warnings());
        Ok(exchange)
    }

    fn includes(&self, path: &Path) -> bool {
        let Ok(real) = path.canonicalize() else {
            return false;
        };
        let mut inputs = self.shapes.iter().map(PathBuf::as_path).chain([&self.mapping, Path::new(&self.db)]);
        inputs.any(|input| input.canonicalize().is_ok_and(|input| input == real))
    }
}

pub fn exchange(arguments: &Arguments, files: &Files) -> Outcome {
    match &arguments.command {
        Command::Export { inputs, output } => export(inputs.open(files)?, inputs, output.as_deref()),
        Command::Check { inputs, format } => check(inputs.open(files)?, *format),
        Command::Answer { inputs, path, format } => answer(inputs.open(files)?, path, *format),
    }
}

fn export(mut exchange: Exchange, inputs: &Inputs, output: Option<&Path>) -> Outcome {
    let path = match output {
        Some(path) if path != "-" => path,
        _ => return write_export(&mut exchange, inputs, &mut stdout()),
    };
    if inputs.includes(path) {
        return Err(usage("the output would replace one of the inputs"));
    }
    let mut draft =
        Draft::new(path).map_err(|cause| usage(format!("cannot write `{}`: {cause}", path.display())))?;
    let status = write_export(&mut exchange, inputs, &mut draft)?;
    if status == Status::SUCCESS {
        draft.finish()?;
    }
    Ok(status)
}

fn write_export(exchange: &mut Exchange, inputs: &Inputs, out: &mut dyn Write) -> Outcome {
    if inputs.shapes.is_empty() {
        exchange.stream(out)?;
        return Ok(Status::SUCCESS);
    }
    let export = exchange.export(out)?;
    show(&export.reasons);
    if export.answer == Answer::Yes {
        let summary = format!(
            "{} exported, {} implied by the shapes, {} with {}\n{}",
            count(export.exported, "triple"),
            export.implied,
            export.with_invented_values,
            count(export.invented_values, "invented value"),
            unchecked_lines(&export.unchecked),
        );
        say(summary.trim_end());
    }
    Ok(export.answer.into())
}

fn check(mut exchange: Exchange, format: TextOrJson) -> Outcome {
    let check = exchange.check();
    if format == TextOrJson::Json {
        return conclude_with_text(check.answer, &json_line(&check));
    }
    show(&check.reasons);
    let summary = match check.answer {
        Answer::Yes => "every database with these keys and column types has a solution",
        Answer::No => "this database has no solution",
        Answer::Unknown => check.reasons.iter().next().map_or("", |reason| &reason.message),
    };
    let mut text = format!("{}: {summary}\n", check.answer);
    text.extend(check.inserts.iter().map(|insert| format!("  {insert}\n")));
    conclude_with_text(check.answer, &(printable(&text).into_owned() + &unchecked_lines(&check.unchecked)))
}

fn answer(mut exchange: Exchange, path: &str, format: TextOrJson) -> Outcome {
    let answers = exchange.answer(path)?;
    show(&answers.warnings);
    if format == TextOrJson::Json {
        return conclude_with_text(answers.answer, &json_line(&answers));
    }
    // Standard output has the pairs alone, for other programs to read.
    if answers.answer != Answer::Unknown && answers.unchecked.summary().is_some() {
        say(unchecked_lines(&answers.unchecked).trim_end());
    }
    conclude_with_text(answers.answer, &answers_to_text(&answers, &exchange))
}

fn answers_to_text(answers: &CertainAnswers, exchange: &Exchange) -> String {
    match answers.answer {
        Answer::Unknown => String::new(),
        Answer::No => "no: some solution has no such path\n".into(),
        Answer::Yes if answers.pairs.is_empty() => {
            "yes: the path is in every solution, but no pair of nodes is\n".into()
        }
        Answer::Yes => {
            let mut text = String::new();
            for [from, to] in &answers.pairs {
                text += &format!("{} {}\n", exchange.abbreviate(from), exchange.abbreviate(to));
            }
            printable(&text).into_owned()
        }
    }
}
