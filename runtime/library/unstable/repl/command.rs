//! The inputs that start with a colon.

use lsh_diagnostic::closest;
use lsh_syntax::unfinished::needs_more;

use crate::Error;

/// One of the REPL's commands.
#[derive(Clone, Copy, Debug)]
pub struct Command {
    /// Its name, with the colon.
    pub name: &'static str,
    argument: &'static str,
    effect: &'static str,
}

/// Every command.
pub const COMMANDS: [Command; 6] = [
    Command { name: ":type", argument: "EXPRESSION", effect: "its type, without evaluating it" },
    Command {
        name: ":shape",
        argument: "CLASS | SHAPE | EXPRESSION",
        effect: "the properties of such a node",
    },
    Command { name: ":why", argument: "EXPRESSION", effect: "the constraints behind its type" },
    Command { name: ":load", argument: "FILE", effect: "a program, or a data file; again to reload" },
    Command { name: ":help", argument: "", effect: "this list" },
    Command { name: ":quit", argument: "", effect: "leave; so does Ctrl-D" },
];

/// The command that `input` starts with, and the rest. `:bob` is no command, but a name.
pub fn split(input: &str) -> (Option<Command>, &str) {
    let trimmed = input.trim_start();
    let (word, rest) = trimmed.split_once(char::is_whitespace).unwrap_or((trimmed, ""));
    match COMMANDS.into_iter().find(|command| command.name == word) {
        Some(command) => (Some(command), rest.trim()),
        None => (None, input),
    }
}

/// Whether `input` goes on in the next line.
pub fn is_unfinished(input: &str) -> bool {
    let (command, rest) = split(input);
    let takes_file_name = command.is_some_and(|command| command.name == ":load");
    !takes_file_name && needs_more(rest)
}

/// The error for an input that has failed, if it was most likely meant as a command.
pub(super) fn misspelt(input: &str) -> Option<Error> {
    match input.trim().trim_end_matches(';').trim_end_matches("()") {
        "help" | "?" | "\\?" | ":?" => return Some(Error::Usage("`:help` lists the commands".into())),
        "exit" | "quit" | ":exit" | "\\q" => {
            return Some(Error::Usage("to leave, type `:quit` or press Ctrl-D".into()));
        }
        _ => {}
    }
    let word = input.split_whitespace().next()?;
    if !word.starts_with(':') || word.len() == 1 {
        return None;
    }
    let names = COMMANDS.map(|command| command.name);
    let meant = names.into_iter().find(|name| name.starts_with(word)).or_else(|| closest(word, names))?;
    Some(Error::Usage(format!("there is no command `{word}`; did you mean `{meant}`?")))
}

pub(super) fn help() -> String {
    let mut text = String::from(
        "Type an expression, or a declaration: let, shape, prefix, shapes, hierarchy, data, import.\n\
         An unfinished input goes on in the next line. Tab completes, and Ctrl-C stops an evaluation.\n\
         An input that starts with |> goes on from the last value.\n",
    );
    for Command { name, argument, effect } in COMMANDS {
        text += &format!("  {:<35}{effect}\n", format!("{name} {argument}"));
    }
    text
}
