//! `lsh sat`

use lambda_shacl::unstable::count;
use lambda_shacl::{Answer, Decision, Satisfiability, ShapeDecision};

use crate::console::{Outcome, TextOrJson, conclude_with_text, json_line, report_as_unusable};
use crate::evidence::{graph_lines, hint_at_allowing, proof_lines, unchecked_lines};
use crate::files::Files;
use crate::flags::ShapesFlags;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    shapes: ShapesFlags,
    /// The shape to ask about, by name or as a type; without one, every shape with a name or a target is tried
    shape: Option<String>,
    /// How to write the answer
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

pub fn sat(arguments: &Arguments, files: &Files) -> Outcome {
    let shapes = arguments.shapes.read(files)?;
    let conclude = |decision: &Decision, text: String, json: String| {
        hint_at_allowing(decision.answer, &decision.unchecked, arguments.shapes.tolerance);
        match arguments.format {
            TextOrJson::Text => {
                conclude_with_text(decision.answer, &(text + &unchecked_lines(&decision.unchecked)))
            }
            TextOrJson::Json => conclude_with_text(decision.answer, &json),
        }
    };
    let Some(shape) = &arguments.shape else {
        let all = shapes.satisfiability();
        return conclude(&all.decision, all_to_text(&all), json_line(&all));
    };
    match shapes.satisfiable(shape) {
        Ok(decision) => {
            conclude(&decision, one_to_text(&decision, &shapes.display_name(shape)?), json_line(&decision))
        }
        Err(error) => report_as_unusable(&error),
    }
}

fn one_to_text(decision: &Decision, name: &str) -> String {
    if let Some(example) = &decision.example {
        let focus = example.graph.abbreviate(&example.focus);
        return format!(
            "yes: in this graph, {focus} conforms to {name}\n{}",
            graph_lines(&example.graph, "  ")
        );
    }
    match &decision.reason {
        Some(reason) => format!("unknown: {reason}\n"),
        None => format!("no: nothing can conform to {name}\n{}", proof_lines(decision.used.as_deref(), "  ")),
    }
}

fn all_to_text(all: &Satisfiability) -> String {
    let decision = &all.decision;
    if let Some(used) = &decision.used {
        return format!("no: no graph conforms to these shapes\n{}", proof_lines(Some(used), "  "));
    }
    let mut text = match decision.answer {
        Answer::Yes => format!("yes: every shape can be satisfied ({} tried)\n", all.tried),
        Answer::No => {
            format!("no: {} of {} cannot be satisfied\n", all.unsatisfiable.len(), count(all.tried, "shape"))
        }
        Answer::Unknown => format!("unknown: {}\n", reason(decision)),
    };
    for shape in &all.unsatisfiable {
        text += &format!("  nothing can conform to {}\n", located_name(shape));
        text += &proof_lines(shape.decision.used.as_deref(), "    ");
    }
    for shape in &all.unknown {
        text += &format!("  unknown for {}: {}\n", located_name(shape), reason(&shape.decision));
    }
    for class in &all.empty_classes {
        text += &format!("  {} can have no instance\n", class.name);
        text += &proof_lines(class.decision.used.as_deref(), "    ");
    }
    text
}

fn reason(decision: &Decision) -> &str {
    decision.reason.as_deref().unwrap_or_default()
}

fn located_name(shape: &ShapeDecision) -> String {
    match &shape.location {
        Some(location) => format!("{} ({location})", shape.name),
        None => shape.name.clone(),
    }
}
