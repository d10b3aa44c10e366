//! `lsh contains`

use lambda_shacl::{Decision, Result, Shapes};

use crate::console::{Outcome, TextOrJson, conclude_with_text, json_line, report_as_unusable};
use crate::evidence::{graph_lines, hint_at_allowing, proof_lines, unchecked_lines};
use crate::files::Files;
use crate::flags::ShapesFlags;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    shapes: ShapesFlags,
    /// The shape that nodes are known to have: <IRI>, prefix:name, a local name, or a type such as 'class :Person'
    sub: String,
    /// The shape that they should have too
    #[arg(value_name = "SUPER")]
    sup: String,
    /// With a yes, list the targeted constraints that the proof used
    #[arg(long)]
    why: bool,
    /// How to write the answer
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

pub fn contains(arguments: &Arguments, files: &Files) -> Outcome {
    let shapes = arguments.shapes.read(files)?;
    let decision = match shapes.contains(&arguments.sub, &arguments.sup) {
        Ok(decision) => decision,
        Err(error) => return report_as_unusable(&error),
    };
    hint_at_allowing(decision.answer, &decision.unchecked, arguments.shapes.tolerance);
    let text = match arguments.format {
        TextOrJson::Text => to_text(&decision, arguments, &shapes)? + &unchecked_lines(&decision.unchecked),
        TextOrJson::Json => json_line(&decision),
    };
    conclude_with_text(decision.answer, &text)
}

fn to_text(decision: &Decision, arguments: &Arguments, shapes: &Shapes) -> Result<String> {
    let sub = shapes.display_name(&arguments.sub)?;
    let sup = shapes.display_name(&arguments.sup)?;
    if let Some(example) = &decision.example {
        let focus = example.graph.abbreviate(&example.focus);
        let graph = graph_lines(&example.graph, "  ");
        return Ok(format!("no: in this graph, {focus} conforms to {sub} and not to {sup}\n{graph}"));
    }
    if let Some(reason) = &decision.reason {
        return Ok(format!("unknown: {reason}\n"));
    }
    let why = match decision.used.as_deref() {
        _ if !arguments.why => String::new(),
        Some([]) => "  by the two shapes alone, with no targeted constraint\n".into(),
        used => proof_lines(used, "  "),
    };
    Ok(format!("yes: every {sub} conforms to {sup}\n{why}"))
}
