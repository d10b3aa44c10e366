//! `lsh explain`

use crate::console::{Outcome, Status, conclude, usage};

/// The manual's page is the one source: a section for each code, headed `### CODE: summary`.
const PAGE: &str = include_str!("../../spec/diagnostics.md");

#[derive(clap::Args)]
pub struct Arguments {
    /// A code, such as E0201; without one, all are listed
    code: Option<String>,
}

pub fn explain(arguments: &Arguments) -> Outcome {
    let mut sections = PAGE.split("\n### ").skip(1);
    let Some(code) = &arguments.code else {
        return conclude(Status::SUCCESS, |out| {
            sections.filter_map(|it| it.lines().next()).try_for_each(|it| writeln!(out, "{it}"))
        });
    };
    let heading = format!("{}:", code.to_uppercase());
    let section = sections.find(|it| it.starts_with(&heading));
    let section =
        section.ok_or_else(|| usage(format!("there is no code `{code}`; `lsh explain` lists them")))?;
    conclude(Status::SUCCESS, |out| out.write_all(plain(section).as_bytes()))
}

/// Fenced blocks become indented ones, each under the name of its file.
fn plain(section: &str) -> String {
    let (mut text, mut indent) = (String::new(), "");
    for line in section.split("\n## ").next().unwrap_or_default().trim_end().lines() {
        match line.strip_prefix("```") {
            None => text += &format!("{indent}{line}\n"),
            Some("") => indent = "",
            Some("sh") => indent = "$ ",
            Some(kind) => {
                text += &format!("In {}:\n", kind.split_once(',').map_or(kind, |(_, file)| file));
                indent = "    ";
            }
        }
    }
    text
}
