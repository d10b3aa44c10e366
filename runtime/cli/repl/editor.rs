//! The REPL on a terminal: line editing, history, colours, completion and Ctrl-C.

use std::borrow::Cow;
use std::path::PathBuf;

use lambda_shacl::Cancellation;
use lambda_shacl::unstable::repl::{COMMANDS, Repl, Style, ends_in_backticks, is_unfinished, split, styles};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::DefaultHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context, Editor};

use super::respond;
use crate::console::{Outcome, Status, say, usage, wants_color};

#[derive(rustyline::Helper, rustyline::Hinter)]
struct Assistant {
    repl: Repl,
}

pub fn converse(repl: Repl, cancellation: Cancellation) -> Outcome {
    let broken = |cause: ReadlineError| usage(format!("the terminal cannot be used: {cause}"));
    let colors = if wants_color() { ColorMode::Enabled } else { ColorMode::Disabled };
    let config =
        Config::builder().completion_type(CompletionType::List).color_mode(colors).auto_add_history(true);
    let config =
        config.completion_show_all_if_ambiguous(true).max_history_size(1000).map_err(broken)?.build();
    let mut editor = Editor::<Assistant, DefaultHistory>::with_config(config).map_err(broken)?;
    editor.set_helper(Some(Assistant { repl }));
    ctrlc::set_handler(move || {
        // Oxigraph can be deep in a join that reads no triple, and so never sees the flag.
        if cancellation.is_cancelled() {
            say("\nstill stopping; Ctrl-\\ ends lsh");
        }
        cancellation.cancel();
    })
    .map_err(|cause| usage(cause.to_string()))?;
    // The REPL works as well without a history file.
    let history = history_file();
    if let Some(file) = &history {
        let _ = editor.load_history(file);
    }
    say(concat!("lsh ", env!("CARGO_PKG_VERSION"), "; :help lists the commands"));
    loop {
        let input = match editor.readline("lsh> ") {
            Ok(input) => input,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(Status::SUCCESS),
            Err(cause) => return Err(broken(cause)),
        };
        if let Some(file) = &history {
            let _ = editor.append_history(file);
        }
        let assistant = editor.helper_mut().expect("the editor has been given its helper");
        if respond(&mut assistant.repl, &input).is_none() {
            return Ok(Status::SUCCESS);
        }
    }
}

fn history_file() -> Option<PathBuf> {
    let named = std::env::var_os("LSH_HISTORY").map(PathBuf::from);
    named.or_else(|| Some(std::env::home_dir()?.join(".lsh_history")))
}

impl Validator for Assistant {
    /// An empty line ends an input, so that a stray bracket traps nobody. A string may have empty lines.
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        let input = context.input();
        let goes_on = is_unfinished(input) && (!input.ends_with('\n') || ends_in_backticks(input));
        Ok(if goes_on { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(&self, line: &str, at: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..at];
        let mut commands = Vec::new();
        for command in COMMANDS {
            if !typed.is_empty() && command.name.starts_with(typed) {
                commands
                    .push(Pair { display: command.name.into(), replacement: format!("{} ", command.name) });
            }
        }
        if !commands.is_empty() {
            return Ok((0, commands));
        }
        let (command, _) = split(typed);
        let skipped = match command {
            Some(command) if command.name == ":load" => {
                return FilenameCompleter::new().complete_path(line, at);
            }
            Some(command) => line.len() - line.trim_start().len() + command.name.len(),
            None => 0,
        };
        let text = &line[skipped..];
        let completions = self.repl.complete(text, at - skipped);
        let start = completions.first().map_or(at, |first| skipped + first.range.start);
        let mut pairs = Vec::new();
        for completion in completions {
            let label = completion.label;
            // A name that needs parentheses or quotes is found without them.
            let word = &text[completion.range];
            if label.starts_with(word) || label.trim_start_matches(['(', '"']).starts_with(word) {
                let display = if completion.detail.is_empty() {
                    label.clone()
                } else {
                    format!("{label} : {}", completion.detail)
                };
                pairs.push(Pair { display, replacement: label });
            }
        }
        Ok((start, pairs))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let (mut painted, mut done) = (String::new(), 0);
        for (range, style) in styles(line) {
            let color = match style {
                Style::Keyword => 35,
                Style::String | Style::Number => 32,
                Style::Iri => 36,
                Style::Type => 33,
                Style::Comment => 90,
                Style::Variable | Style::Function | Style::Property => continue,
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
