//! `--arg`, which gives values to a program's parameters.

use lambda_shacl::Arguments;

#[derive(clap::Args)]
#[group(skip)]
pub struct ArgumentFlags {
    /// A value for a `param` of the program. A graph or a table takes the name of a file; `-` is standard input
    #[arg(long = "arg", value_name = "NAME=VALUE", value_parser = parse_assignment)]
    assignments: Vec<Assignment>,
}

#[derive(Clone)]
struct Assignment {
    name: String,
    word: String,
}

fn parse_assignment(text: &str) -> Result<Assignment, String> {
    match text.split_once('=') {
        Some((name, word)) if !name.is_empty() => Ok(Assignment { name: name.into(), word: word.into() }),
        _ => Err("write it as NAME=VALUE".into()),
    }
}

impl ArgumentFlags {
    pub fn arguments(&self) -> Arguments {
        let mut arguments = Arguments::new();
        for Assignment { name, word } in &self.assignments {
            arguments = arguments.with_word(name, word);
        }
        arguments
    }
}
