//! The `lsh` command.

mod arguments;
mod build;
mod check;
mod console;
mod contains;
mod diff;
mod draft;
mod evidence;
mod exchange;
mod explain;
mod files;
mod flags;
mod generate;
mod hints;
mod infer;
mod lsp;
mod repl;
mod rules;
mod run;
mod sat;
mod scl;
mod signals;
mod store;
mod validate;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use console::Status;
use files::Files;
use lambda_shacl::ReadOptions;
use lambda_shacl::oxigraph::model::NamedNode;

/// λ-SHACL: a typed functional language over RDF, in which SHACL shapes are types.
///
/// Exit status: 0 success or yes; 1 the program, the data or the answer says no; 2 wrong usage or
/// unreadable input; 3 unknown.
#[derive(Parser)]
#[command(name = "lsh", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Read the JSON-LD context at URL from a local file; lsh never fetches one
    #[arg(long, global = true, value_name = "URL=FILE", value_parser = files::parse_context)]
    context: Vec<files::Context>,
    /// Resolve the relative IRIs of RDF files against this IRI, in place of each file's own location
    #[arg(long, global = true, value_name = "IRI", value_parser = files::parse_base)]
    base: Option<NamedNode>,
    /// Skip a triple with a bad IRI, a bad language tag or a literal subject, and report how many and where
    #[arg(long, global = true)]
    lenient: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Check programs against their shapes, without touching data
    Check(check::Arguments),
    /// Check a program, validate what it relies on, and evaluate it
    Run(run::Arguments),
    /// Compile a program and its shapes to one .lshc file
    Build(build::Arguments),
    /// Write a typed Python module for queries and programs
    Generate(generate::Arguments),
    /// Evaluate expressions and explore shapes, a line at a time
    Repl(repl::Arguments),
    /// Validate data against SHACL shapes
    Validate(validate::Arguments),
    /// Ask whether every node of one shape has another
    Contains(contains::Arguments),
    /// Ask whether shapes can be satisfied
    Sat(sat::Arguments),
    /// List the breaking changes between two versions of some shapes
    Diff(diff::Arguments),
    /// Translate SHACL to first-order logic, or SCL to SHACL
    Scl(scl::Arguments),
    /// Print the type of a SPARQL query's rows, or the shapes of its graph
    Infer(infer::Arguments),
    /// Find what inference rules do to shapes, or apply them to data
    Rules(rules::Arguments),
    /// Keep data in a store on disk that refuses to break its shapes
    Store(store::Arguments),
    /// Export a relational database to RDF that fits its shapes
    Exchange(exchange::Arguments),
    /// Explain an error or a warning, with an example
    Explain(explain::Arguments),
    /// Serve an editor, over standard input and output
    Lsp(lsp::Arguments),
    /// Print a script that completes lsh's commands and flags
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

pub fn main() -> ExitCode {
    ExitCode::from(run_command(std::env::args_os()))
}

/// Does what the command line `words` asks, and gives the exit status. The Python package's `lsh` calls this too.
pub fn run_command(words: impl IntoIterator<Item = OsString>) -> u8 {
    let Arguments { command, context, base, lenient } = Arguments::parse_from(words);
    if let Err(error) = lambda_shacl::unstable::check_room_for_stack() {
        return console::report(&error).code();
    }
    let mut options = ReadOptions::default().lenient(lenient);
    // For `exchange`, the base is that of the IRIs which a mapping makes from rows.
    if let Some(base) = base
        && !matches!(command, Command::Exchange(_))
    {
        options = options.with_base(base);
    }
    let files = Files::new(context, options);
    let outcome = lambda_shacl::unstable::with_deep_stack(|| match command {
        Command::Check(arguments) => check::check(&arguments, &files),
        Command::Run(arguments) => run::run(&arguments, &files),
        Command::Build(arguments) => build::build(&arguments, &files),
        Command::Generate(arguments) => generate::generate(&arguments, &files),
        Command::Repl(arguments) => repl::repl(&arguments, &files),
        Command::Validate(arguments) => validate::validate(&arguments, &files),
        Command::Contains(arguments) => contains::contains(&arguments, &files),
        Command::Sat(arguments) => sat::sat(&arguments, &files),
        Command::Diff(arguments) => diff::diff(&arguments, &files),
        Command::Scl(arguments) => scl::scl(&arguments, &files),
        Command::Infer(arguments) => infer::infer(&arguments, &files),
        Command::Rules(arguments) => rules::rules(&arguments, &files),
        Command::Store(arguments) => store::store(&arguments, &files),
        Command::Exchange(arguments) => exchange::exchange(&arguments, &files),
        Command::Explain(arguments) => explain::explain(&arguments),
        Command::Lsp(_) => lsp::lsp(&files),
        Command::Completions { shell } => {
            // The generator panics on a closed pipe, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "lsh", &mut script);
            console::conclude(Status::SUCCESS, |out| out.write_all(&script))
        }
    });
    let status = outcome.unwrap_or_else(|error| console::report(&error));
    status.code()
}
