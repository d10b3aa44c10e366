//! `lsh infer`

use std::path::{Path, PathBuf};

use lambda_shacl::unstable::{count, printable};
use lambda_shacl::{Answer, Expectation, Query, QueryType, Shapes, UnprovedConstraint};
use serde::Serialize;

use crate::console::{
    Outcome, Status, TextOrJson, conclude_with_text, json_line, report, show, show_grouped,
};
use crate::evidence::{constraint_text, graph_lines, hint_at_allowing, unchecked_lines};
use crate::files::{Files, read_shapes};
use crate::flags::ToleranceFlags;

#[derive(clap::Args)]
pub struct Arguments {
    /// A shapes file; without any, only the query itself gives types
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// A file whose rdfs:subClassOf triples join the data
    #[arg(long, value_name = "FILE")]
    hierarchy: Vec<PathBuf>,
    /// Ask whether every output of a CONSTRUCT conforms to these shapes
    #[arg(long, value_name = "FILE")]
    expect: Vec<PathBuf>,
    #[command(flatten)]
    tolerance: ToleranceFlags,
    /// SELECT, ASK or CONSTRUCT queries; `-` is standard input
    #[arg(required = true, value_name = "QUERY")]
    queries: Vec<PathBuf>,
    /// With json, one object a line
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

/// The JSON object for one query.
#[derive(Serialize)]
struct ForFile<'a, T> {
    file: String,
    #[serde(flatten)]
    outcome: &'a T,
}

fn to_json(path: &Path, outcome: &impl Serialize) -> String {
    json_line(&ForFile { file: path.display().to_string(), outcome })
}

pub fn infer(arguments: &Arguments, files: &Files) -> Outcome {
    let tolerance = arguments.tolerance.tolerance();
    let shapes =
        read_shapes(&files.compiler().with_hierarchy(&arguments.hierarchy), &arguments.shapes, tolerance)?;
    if arguments.expect.is_empty() {
        return print_types(arguments, &shapes);
    }
    let expected = read_shapes(&files.compiler(), &arguments.expect, tolerance)?;
    show(&expected.warnings_as_expected());
    print_expectations(arguments, &shapes, &expected)
}

fn print_types(arguments: &Arguments, shapes: &Shapes) -> Outcome {
    let mut status = Status::SUCCESS;
    let mut warnings = Vec::new();
    let mut output = String::new();
    for path in &arguments.queries {
        match shapes.type_query(Query::File(path)) {
            Ok(typed) => {
                output += &match arguments.format {
                    TextOrJson::Text => type_to_text(&typed, path, arguments.queries.len() > 1),
                    TextOrJson::Json => to_json(path, &typed),
                };
                warnings.push(typed.warnings);
            }
            Err(error) => status = status.max(report(&error)),
        }
    }
    show_grouped(
        warnings.iter().flat_map(|of_query| of_query.iter().map(|warning| (warning, of_query.sources()))),
    );
    conclude_with_text(status, &output)
}

fn type_to_text(typed: &QueryType, path: &Path, names_file: bool) -> String {
    match &typed.shapes {
        Some(turtle) if names_file => {
            format!("# {}\n{turtle}", printable(&path.to_string_lossy()).replace('\n', " "))
        }
        Some(turtle) => turtle.clone(),
        None if names_file => format!("{}: {}\n", path.display(), typed.row),
        None => format!("{}\n", typed.row),
    }
}

fn print_expectations(arguments: &Arguments, shapes: &Shapes, expected: &Shapes) -> Outcome {
    let mut answer = Answer::Yes;
    let mut output = String::new();
    for path in &arguments.queries {
        let expectation = shapes.expect(Query::File(path), expected)?;
        hint_at_allowing(expectation.decision.answer, &expectation.decision.unchecked, arguments.tolerance);
        answer = answer.max(expectation.decision.answer);
        output += &match arguments.format {
            TextOrJson::Text if arguments.queries.len() > 1 => {
                format!("{}: {}", path.display(), expectation_to_text(&expectation))
            }
            TextOrJson::Text => expectation_to_text(&expectation),
            TextOrJson::Json => to_json(path, &expectation),
        };
    }
    conclude_with_text(answer, &output)
}

fn expectation_to_text(expectation: &Expectation) -> String {
    let Expectation { decision, constraints, .. } = expectation;
    let mut text = if !constraints.is_empty() {
        let broken = constraints.iter().filter(|unproved| unproved.decision.answer == Answer::No).count();
        let undecided = constraints.len() - broken;
        format!("{}: {} can be broken, {undecided} undecided\n", decision.answer, count(broken, "constraint"))
    } else if let Some(reason) = &decision.reason {
        format!("unknown: {reason}\n")
    } else {
        "yes: every output conforms\n".to_owned()
    };
    text.extend(constraints.iter().map(unproved_to_text));
    text + &unchecked_lines(&decision.unchecked)
}

fn unproved_to_text(unproved: &UnprovedConstraint) -> String {
    let constraint = constraint_text(&unproved.constraint);
    let (Some(input), Some(output)) = (&unproved.decision.example, &unproved.output) else {
        let reason = unproved.decision.reason.as_deref().unwrap_or_default();
        return format!("\nundecided: {constraint}\n  {reason}\n");
    };
    format!(
        "\nbroken: {constraint}\n  this input conforms:\n{}  and in its output, {} does not:\n{}",
        graph_lines(&input.graph, "    "),
        input.graph.abbreviate(&input.focus),
        graph_lines(output, "    "),
    )
}
