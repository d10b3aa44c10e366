//! The REPL on a terminal: line editing, history, colours, completion and Ctrl-C.

use std::borrow::Cow;
use std::path::PathBuf;

use lsh_runtime::internal::set_interrupted;
use lsh_syntax::unfinished::{Style, styles};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::DefaultHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context, Editor};

use super::state::State;
use super::{COMMANDS, is_unfinished, respond, split};
use crate::console::{Outcome, Status, Stop, say, wants_color};

#[derive(rustyline::Helper, rustyline::Hinter)]
struct Assistant<'a> {
    state: State<'a>,
}

pub fn converse(state: State<'_>) -> Outcome {
    let broken = |cause: ReadlineError| Stop::Usage(format!("the terminal cannot be used: {cause}"));
    let colors = if wants_color() { ColorMode::Enabled } else { ColorMode::Disabled };
    let config =
        Config::builder().completion_type(CompletionType::List).color_mode(colors).auto_add_history(true);
    let config =
        config.completion_show_all_if_ambiguous(true).max_history_size(1000).map_err(broken)?.build();
    let mut editor = Editor::<Assistant<'_>, DefaultHistory>::with_config(config).map_err(broken)?;
    editor.set_helper(Some(Assistant { state }));
    ctrlc::set_handler(|| {
        // Oxigraph can be deep in a join that reads no triple, and so never sees the flag.
        if set_interrupted(true) {
            say("\nstill stopping; Ctrl-\\ ends lsh");
        }
    })
    .map_err(|cause| Stop::Usage(cause.to_string()))?;
    // The REPL works as well without a history file.
    let history = history_file();
    let _ = history.as_ref().map(|file| editor.load_history(file));
    say(concat!("lsh ", env!("CARGO_PKG_VERSION"), "; :help lists the commands"));
    loop {
        let input = match editor.readline("lsh> ") {
            Ok(input) => input,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(Status::Yes),
            Err(cause) => return Err(broken(cause)),
        };
        let _ = history.as_ref().map(|file| editor.append_history(file));
        if editor.helper_mut().and_then(|it| respond(&mut it.state, &input)).is_none() {
            return Ok(Status::Yes);
        }
    }
}

fn history_file() -> Option<PathBuf> {
    let named = std::env::var_os("LSH_HISTORY").map(PathBuf::from);
    named.or_else(|| Some(std::env::home_dir()?.join(".lsh_history")))
}

impl Validator for Assistant<'_> {
    /// An empty line ends any input, so that a stray bracket traps nobody.
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        let goes_on = is_unfinished(context.input()) && !context.input().ends_with('\n');
        Ok(if goes_on { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl Completer for Assistant<'_> {
    type Candidate = Pair;

    fn complete(&self, line: &str, at: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<Pair>)> {
        let commands = COMMANDS.iter().filter(|(name, ..)| at > 0 && name.starts_with(&line[..at]));
        let commands: Vec<Pair> = commands
            .map(|(name, ..)| Pair { display: (*name).into(), replacement: format!("{name} ") })
            .collect();
        let skipped = match split(&line[..at]).0 {
            _ if !commands.is_empty() => return Ok((0, commands)),
            Some(":load") => return FilenameCompleter::new().complete_path(line, at),
            Some(command) => line.len() - line.trim_start().len() + command.len(),
            None => 0,
        };
        let text = &line[skipped..];
        let found = self.state.session.complete(text, at - skipped);
        let start = found.first().map_or(at, |it| skipped + it.range.start);
        let pairs =
            found.into_iter().filter(|it| it.label.starts_with(&text[it.range.clone()])).map(|it| Pair {
                display: if it.is_name { it.label.clone() } else { format!("{} : {}", it.label, it.detail) },
                replacement: it.label,
            });
        Ok((start, pairs.collect()))
    }
}

impl Highlighter for Assistant<'_> {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let (mut painted, mut done) = (String::new(), 0);
        for (range, style) in styles(line) {
            let color = match style {
                Style::Keyword => 35,
                Style::Literal => 32,
                Style::Iri => 36,
                Style::Query => 33,
            };
            painted += &format!("{}\x1b[{color}m{}\x1b[0m", &line[done..range.start], &line[range.clone()]);
            done = range.end;
        }
        (painted + &line[done..]).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}
