//! The examples of the README and the manual, run in `examples/university`.
//!
//! - An `lsh` block is a program. It must check, and a `text` block right after it is its output.
//! - An `lsh,error` block must not check, and the `text` block after it is what `lsh check` says.
//! - In an `lsh,each` block, each line `EXPRESSION  # VALUE` is shown to have that value.
//! - A `turtle,NAME` block is a file, for the `console` blocks after it. So is such a block of `sparql`, `scl`,
//!   `shaclc`, `csv` or `lsh`.
//! - An `sql,NAME.db` block makes that SQLite file. `examples/bugs` is there too, as `bugs/`, with its `bugs.db`.
//! - In a `console` block, each `$ lsh …` line is followed by its output.

use crate::databases::Engine;
use crate::support::{ENGINES, files_in, project, read, text, university};

const HEADER: &str = "prefix : <http://example.org/>; shapes \"shapes.ttl\"; data \"data.ttl\"; ";

#[test]
fn every_example_does_what_it_says() {
    let mut seen = 0;
    for page in files_in(&project("spec"), "md").into_iter().chain([project("README.md")]) {
        let folder = university();
        let make_database = |name: &str, sql: &str| {
            folder.write(name, "");
            Engine::Sqlite.execute(text(&folder.path().join(name)), sql)
        };
        for name in ["mapping.ttl", "shapes.ttl", "report.lsh"] {
            folder.write(&format!("bugs/{name}"), read(project("examples/bugs").join(name)));
        }
        make_database("bugs/bugs.db", &read(project("examples/bugs/bugs.sql")));
        let text = read(&page);
        let blocks: Vec<(&str, &str)> =
            text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')).collect();
        for (at, &(kind, body)) in blocks.iter().enumerate() {
            let shown = blocks.get(at + 1).filter(|(kind, _)| *kind == "text").map(|(_, text)| *text);
            println!("{}:\n{body}", page.display());
            let program = |source: &str| {
                folder.write(
                    "main.lsh",
                    if source.contains("shapes \"") { source.into() } else { format!("{HEADER}\n{source}") },
                )
            };
            match kind.split_once(',').unwrap_or((kind, "")) {
                ("lsh", "") => {
                    program(body);
                    ENGINES
                        .iter()
                        .map(|engine| folder.lsh(&format!("run main.lsh --engine {engine}")).success())
                        .for_each(|output| assert_eq!(output, shown.unwrap_or(&output)));
                }
                ("lsh", "error") => {
                    program(body);
                    let output = folder.lsh("check main.lsh");
                    assert_eq!(
                        (output.status, output.stderr.trim_end()),
                        (1, shown.unwrap_or(&output.stderr).trim_end())
                    );
                }
                ("lsh", "each") => {
                    let (expressions, values): (Vec<String>, String) = body
                        .lines()
                        .filter_map(|line| line.rsplit_once("  # "))
                        .map(|(it, value)| (format!("show ({it})"), format!("{value}\n")))
                        .unzip();
                    program(&format!("[{}]", expressions.join(",\n")));
                    ENGINES.iter().for_each(|engine| {
                        assert_eq!(folder.lsh(&format!("run main.lsh --engine {engine}")).success(), values)
                    });
                }
                ("turtle", name) if !name.is_empty() => folder.write(
                    name,
                    format!(
                        "{}{body}",
                        if body.starts_with("@prefix") { "" } else { crate::support::TURTLE.trim_end() }
                    ),
                ),
                ("sparql" | "scl" | "shaclc" | "csv" | "lsh", name) if !name.is_empty() => {
                    folder.write(name, body)
                }
                ("sql", name) if !name.is_empty() => make_database(name, body),
                ("console", _) if body.contains("--store") && !cfg!(feature = "disk") => {}
                ("console", _) => {
                    for (command, expected) in body.split("$ lsh ").filter_map(|it| it.split_once('\n')) {
                        let output = folder.lsh(&command.replace('\'', ""));
                        assert_eq!((output.stderr + &output.stdout).trim_end(), expected.trim_end());
                    }
                }
                _ => continue,
            }
            seen += 1;
        }
    }
    assert!(seen > 20);
}
