//! `lsh sat`

use std::collections::BTreeSet;

use lsh_diagnostic::count;
use lsh_reason::{Answer, Reasoner};
use lsh_shacl::{Formula, Shape, Shapes, Target};
use serde_json::{Value, json};

use crate::answer::{graph_lines, object, used, used_json, used_lines, word};
use crate::console::{Outcome, Status, TextOrJson, conclude};
use crate::files::Disk;
use crate::schema::{self, Workspace, find_shape};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    schema: schema::Arguments,
    /// The shape to ask about; without one, every shape with a name or a target is tried
    shape: Option<String>,
    /// How to write the answer
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

pub fn sat(arguments: &Arguments, disk: &Disk) -> Outcome {
    let mut workspace = Workspace::default();
    let shapes = workspace.read(&arguments.schema, &[], disk)?;
    let (status, text, json) = match &arguments.shape {
        Some(name) => one(find_shape(&shapes, name)?, &shapes, &mut workspace),
        None => all(&shapes, &mut workspace),
    };
    conclude(status, |out| {
        if arguments.format == TextOrJson::Json {
            writeln!(out, "{json}")
        } else {
            out.write_all(text.as_bytes())
        }
    })
}

/// A yes from the reasoner means that no node of a conforming graph meets `formula`.
fn is_empty(formula: Formula, shapes: &Shapes, workspace: &mut Workspace) -> Answer {
    Reasoner::new(&mut workspace.logic, &shapes.theory).contains(formula, Formula::FALSE)
}

fn one(shape: &Shape, shapes: &Shapes, workspace: &mut Workspace) -> (Status, String, Value) {
    let (name, prefixes) = (shapes.prefixes.show(&shape.node), &shapes.prefixes);
    match is_empty(shape.no_violation, shapes, workspace) {
        Answer::No(example) => {
            let text = format!(
                "yes: in this graph, {} conforms to {name}\n{}",
                prefixes.show(&example.focus),
                graph_lines(&example.triples, prefixes, "  ")
            );
            (Status::Yes, text, object(Status::Yes, Some(&example), prefixes))
        }
        Answer::Yes(proof) => {
            let used = used(&proof, shapes, workspace);
            (
                Status::No,
                format!("no: nothing can conform to {name}\n{}", used_lines(&used, "  ")),
                json!({ "answer": "no", "used": used_json(&used) }),
            )
        }
        Answer::Unknown(reason) => (
            Status::Unknown,
            format!("unknown: {reason}\n"),
            json!({ "answer": "unknown", "reason": reason.to_string() }),
        ),
    }
}

fn all(shapes: &Shapes, workspace: &mut Workspace) -> (Status, String, Value) {
    let whole = is_empty(Formula::TRUE, shapes, workspace);
    let (mut lines, mut unsatisfiable, mut unknown, mut empty) =
        (String::new(), Vec::new(), Vec::new(), Vec::new());
    let tried: Vec<&Shape> = shapes
        .iter()
        .map(|(_, shape)| shape)
        .filter(|it| it.node.is_named_node() || !it.targets.is_empty())
        .collect();
    for shape in &tried {
        let name =
            format!("{} ({})", shapes.prefixes.show(&shape.node), workspace.sources.locate(shape.span));
        match if shape.no_violation == Formula::TRUE || matches!(whole, Answer::Yes(_)) {
            whole.clone()
        } else {
            is_empty(shape.no_violation, shapes, workspace)
        } {
            Answer::No(_) => {}
            Answer::Yes(proof) => {
                lines += &format!(
                    "  nothing can conform to {name}\n{}",
                    used_lines(&used(&proof, shapes, workspace), "    ")
                );
                unsatisfiable.push(shape.node.to_string());
            }
            Answer::Unknown(reason) => {
                lines += &format!("  unknown for {name}: {reason}\n");
                unknown.push(shape.node.to_string());
            }
        }
    }
    // Shapes that are each satisfiable can still leave no room for a class that they all target.
    let classes: BTreeSet<_> = shapes
        .theory
        .axioms()
        .filter_map(|(_, it)| if let Target::Class(class) = it.target { Some(class) } else { None })
        .collect();
    for class in classes.into_iter().filter(|_| !matches!(whole, Answer::Yes(_))) {
        let instance = workspace.logic.class(class);
        if let Some(proof) =
            Reasoner::new(&mut workspace.logic, &shapes.theory).prove(instance, Formula::FALSE)
        {
            let class = workspace.logic.term(class);
            lines += &format!(
                "  {} can have no instance\n{}",
                shapes.prefixes.show(class),
                used_lines(&used(&proof, shapes, workspace), "    ")
            );
            empty.push(class.to_string());
        }
    }
    let (status, summary) = match &whole {
        Answer::Yes(proof) => {
            lines = used_lines(&used(proof, shapes, workspace), "  ");
            (Status::No, "no graph conforms to these shapes".into())
        }
        _ if !unsatisfiable.is_empty() => (
            Status::No,
            format!("{} of {} cannot be satisfied", unsatisfiable.len(), count(tried.len(), "shape")),
        ),
        Answer::Unknown(reason) => (Status::Unknown, reason.to_string()),
        _ if !unknown.is_empty() => {
            (Status::Unknown, format!("{} of {} stay undecided", unknown.len(), count(tried.len(), "shape")))
        }
        Answer::No(_) => (Status::Yes, format!("every shape can be satisfied ({} tried)", tried.len())),
    };
    let mut json = object(
        status,
        if let (Answer::No(example), Status::Yes) = (&whole, status) { Some(example) } else { None },
        &shapes.prefixes,
    );
    (json["unsatisfiable"], json["unknown"], json["emptyClasses"]) =
        (json!(unsatisfiable), json!(unknown), json!(empty));
    (status, format!("{}: {summary}\n{lines}", word(status)), json)
}
