//! `lsh exchange`

mod output;

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::Subcommand;
use lsh_diagnostic::{Code, Diagnostic, count, printable};
use lsh_exchange::database::{self, Database};
use lsh_exchange::{Consistency, Expression, Mapping, Needs, Plan, Solution, solve};
use lsh_rdf::Prefixes;
use lsh_rdf::read::{BlankScope, Document};
use lsh_shacl::Shapes;
use output::Output;
use oxrdf::NamedNode;
use serde_json::{Value, json};

use crate::answer::word;
use crate::console::{Outcome, Status, Stop, TextOrJson, conclude, say, show};
use crate::files::Disk;
use crate::schema::{self, Workspace};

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
    /// An SQLite file, or a postgresql:// URL; the password may be in PGPASSWORD
    #[arg(long, value_name = "FILE_OR_URL")]
    db: String,
    /// What to put before a relative IRI [default: the mapping's @base]
    #[arg(long, value_name = "IRI", value_parser = |it: &str| NamedNode::new(it))]
    base: Option<NamedNode>,
    /// A shapes file; several are read as one shapes graph
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
}

struct Exchange {
    workspace: Workspace,
    shapes: Shapes,
    prefixes: Prefixes,
    plan: Plan,
    database: Box<dyn Database>,
}

pub fn exchange(arguments: &Arguments, disk: &Disk) -> Outcome {
    match &arguments.command {
        Command::Export { inputs, output } => Exchange::open(inputs, disk)?
            .export(Output::new(output.as_deref(), inputs)?, inputs.shapes.is_empty()),
        Command::Check { inputs, format } => Exchange::open(inputs, disk)?.check(*format),
        Command::Answer { inputs, path, format } => Exchange::open(inputs, disk)?.answer(path, *format),
    }
}

impl Exchange {
    fn open(inputs: &Inputs, disk: &Disk) -> Result<Self, Stop> {
        let mut workspace = Workspace::default();
        let shapes = workspace.read(
            &schema::Arguments { shapes: inputs.shapes.clone(), hierarchy: vec![] },
            &[],
            disk,
        )?;
        let sources = &mut workspace.sources;
        let document =
            Document { loader: disk.loader(), path: inputs.mapping.clone(), scope: BlankScope::Data(0) };
        let mapping = Mapping::read(&document, sources).map_err(|error| Stop::at(*error, sources))?;
        let mut database = database::open(&inputs.db, std::env::var("PGPASSWORD").ok()).map_err(|cause| {
            Stop::at(
                Diagnostic::new(Code::Database, format!("the database cannot be opened: {cause}")),
                sources,
            )
        })?;
        let base = inputs.base.clone().map(NamedNode::into_string).or(mapping.base.clone());
        let plan = Plan::new(&mapping, base, &mut *database).map_err(|error| Stop::at(*error, sources))?;
        let mut prefixes = mapping.prefixes;
        prefixes.fill_from(&shapes.prefixes);
        Ok(Self { workspace, shapes, prefixes, plan, database })
    }

    /// `None` if it is not known whether there is one, which has then been said.
    fn solve(&mut self, warns: bool) -> Result<Option<Solution>, Stop> {
        let Workspace { logic, sources } = &mut self.workspace;
        let needs = Needs::new(&self.shapes, logic);
        let incomplete = needs
            .left_out(logic)
            .into_iter()
            .filter(|_| warns)
            .map(|it| it.note("answers that rest on it are missed"));
        show(&incomplete.collect::<Vec<_>>(), sources);
        match solve(&self.plan, &mut *self.database, &needs, logic, &self.prefixes) {
            Ok(solution) => Ok(Some(solution)),
            Err(error) if error.is_error() => Err(Stop::at(*error, sources)),
            Err(warning) => {
                show([&*warning], sources);
                Ok(None)
            }
        }
    }

    fn export(mut self, mut output: Output, streams: bool) -> Outcome {
        if streams {
            let mut written = Ok(());
            let exported = lsh_exchange::export(&self.plan, &mut *self.database, &mut |quad| {
                written = output.write(quad.triple, quad.graph);
                if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            exported.map_err(|error| Stop::at(*error, &self.workspace.sources))?;
            written.and_then(|()| output.finish())?;
            return Ok(Status::Yes);
        }
        let Some(solution) = self.solve(false)? else { return Ok(Status::Unknown) };
        solution
            .quads()
            .try_for_each(|(triple, graph)| output.write(triple, graph))
            .and_then(|()| output.finish())?;
        say(&format!(
            "{} exported, {} implied by the shapes, {} with {}",
            count(solution.exported.size(), "triple"),
            solution.implied.len(),
            solution.invented.len(),
            count(solution.looks.len(), "invented value"),
        ));
        Ok(Status::Yes)
    }

    fn check(mut self, format: TextOrJson) -> Outcome {
        let Workspace { logic, sources } = &mut self.workspace;
        let needs = Needs::new(&self.shapes, logic);
        let (status, summary, inserts, reasons) =
            match lsh_exchange::check(&self.plan, &mut *self.database, &needs, logic, &self.prefixes) {
                Consistency::Yes => (
                    Status::Yes,
                    "every database with these keys and column types has a solution".into(),
                    vec![],
                    vec![],
                ),
                Consistency::No(inserts, clash) => {
                    (Status::No, "this database has no solution".into(), inserts, vec![*clash])
                }
                Consistency::Unknown(reasons) => {
                    (Status::Unknown, reasons[0].message.clone(), vec![], reasons)
                }
            };
        if format == TextOrJson::Json {
            let reasons: Value =
                reasons.iter().filter_map(|it| it.to_json(sources).parse::<Value>().ok()).collect();
            return conclude(status, |out| {
                writeln!(out, "{}", json!({ "answer": word(status), "inserts": inserts, "reasons": reasons }))
            });
        }
        show(&reasons, sources);
        let inserts: String = inserts.iter().map(|it| format!("  {it}\n")).collect();
        conclude(status, |out| {
            write!(out, "{}", printable(&format!("{}: {summary}\n{inserts}", word(status))))
        })
    }

    fn answer(mut self, path: &str, format: TextOrJson) -> Outcome {
        let sources = &mut self.workspace.sources;
        let expression = Expression::parse(path, sources.add("<path>", path), &self.prefixes)
            .map_err(|error| Stop::at(*error, sources))?;
        let Some(solution) = self.solve(true)? else { return Ok(Status::Unknown) };
        let (pairs, holds) = expression.certain_answers(&solution);
        let status = if holds { Status::Yes } else { Status::No };
        conclude(status, |out| match format {
            TextOrJson::Json => {
                let pairs: Value = pairs.iter().map(|pair| json!(pair.map(|it| it.to_string()))).collect();
                writeln!(out, "{}", json!({ "answer": word(status), "pairs": pairs }))
            }
            TextOrJson::Text if pairs.is_empty() && holds => {
                writeln!(out, "yes: the path is in every solution, but no pair of nodes is")
            }
            TextOrJson::Text if pairs.is_empty() => writeln!(out, "no: some solution has no such path"),
            TextOrJson::Text => pairs.iter().try_for_each(|pair| {
                writeln!(out, "{}", printable(&pair.map(|it| self.prefixes.show(it)).join(" ")))
            }),
        })
    }
}
