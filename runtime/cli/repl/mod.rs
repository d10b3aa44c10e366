//! `lsh repl`

mod editor;
mod state;

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

use lsh_diagnostic::closest;
use lsh_runtime::internal::set_interrupted;
use lsh_syntax::unfinished::needs_more;
use state::State;

use crate::console::{Outcome, Status, Stop, is_pipe_closed, say};
use crate::files::Disk;
use crate::setting;

#[derive(clap::Args)]
pub struct Arguments {
    /// A program whose definitions, shapes and data to start with
    file: Option<PathBuf>,
    /// A data file, in place of those that the program names
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    #[command(flatten)]
    setting: setting::Arguments,
}

const COMMANDS: [(&str, &str, &str); 6] = [
    (":type", "EXPRESSION", "its type, without evaluating it"),
    (":shape", "SHAPE | EXPRESSION", "the properties of such a node"),
    (":why", "EXPRESSION", "the constraints behind its type"),
    (":load", "FILE", "a program, or a data file; again to reload"),
    (":help", "", "this list"),
    (":quit", "", "leave; so does Ctrl-D"),
];

pub fn repl(arguments: &Arguments, disk: &Disk) -> Outcome {
    let mut state = State::start(arguments, disk)?;
    if io::stdin().is_terminal() { editor::converse(state) } else { read_piped(&mut state) }
}

/// The exit status is the worst of any input, so that a script notices a failure.
fn read_piped(state: &mut State<'_>) -> Outcome {
    let (mut status, mut input) = (Status::Yes, String::new());
    let mut lines = io::stdin().lock().lines().peekable();
    while let Some(line) = lines.next() {
        input += &line.map_err(|cause| Stop::Usage(format!("the input cannot be read: {cause}")))?;
        if is_unfinished(&input) && lines.peek().is_some() {
            input.push('\n');
            continue;
        }
        let Some(outcome) = respond(state, &std::mem::take(&mut input)) else { break };
        status = status.max(outcome);
    }
    Ok(status)
}

/// The command that `input` starts with, and the rest. `:bob` is no command, but a name.
fn split(input: &str) -> (Option<&str>, &str) {
    let (word, rest) = input.trim_start().split_once(char::is_whitespace).unwrap_or((input.trim_start(), ""));
    if COMMANDS.iter().any(|(name, ..)| *name == word) { (Some(word), rest.trim()) } else { (None, input) }
}

fn is_unfinished(input: &str) -> bool {
    let (command, rest) = split(input);
    command != Some(":load") && needs_more(rest)
}

/// `None` when it is time to leave.
fn respond(state: &mut State<'_>, input: &str) -> Option<Status> {
    set_interrupted(false);
    let outcome = match split(input) {
        (Some(":quit"), _) => return None,
        (Some(":help"), _) => state::print(&help()),
        (Some(command), "") => Err(Stop::Usage(format!("`{command}` needs an argument; see `:help`"))),
        (Some(":type"), expression) => state.show_type(expression),
        (Some(":shape"), subject) => state.show_shape(subject),
        (Some(":why"), expression) => state.show_grounds(expression),
        (Some(_), file) => state.load(file),
        (None, input) => state.evaluate(input).map_err(|stop| misspelt_command(input).unwrap_or(stop)),
    };
    let status = match outcome {
        Ok(()) => Status::Yes,
        Err(_) if set_interrupted(false) => {
            say("\ninterrupted");
            Status::No
        }
        Err(stop) => stop.report(),
    };
    (!is_pipe_closed()).then_some(status)
}

fn misspelt_command(input: &str) -> Option<Stop> {
    let word = input.split_whitespace().next().filter(|word| word.starts_with(':') && word.len() > 1)?;
    let names = || COMMANDS.iter().map(|(name, ..)| *name);
    let meant = names().find(|name| name.starts_with(word)).or_else(|| closest(word, names()))?;
    Some(Stop::Usage(format!("there is no command `{word}`; did you mean `{meant}`?")))
}

fn help() -> String {
    let commands =
        COMMANDS.map(|(name, argument, effect)| format!("  {:<26}{effect}\n", format!("{name} {argument}")));
    format!(
        "Type an expression, or a declaration: let, shape, prefix, shapes, hierarchy, data, import.\n\
         An unfinished input goes on in the next line. Tab completes, and Ctrl-C stops an evaluation.\n{}",
        commands.concat()
    )
}
