//! `lsh contains`

use lsh_reason::{Answer, Reasoner};
use serde_json::json;

use crate::answer::{graph_lines, object, used, used_json, used_lines};
use crate::console::{Outcome, Status, TextOrJson, conclude};
use crate::files::Disk;
use crate::schema::{self, Workspace, find_shape};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    schema: schema::Arguments,
    /// The shape that nodes are known to have: <IRI>, prefix:name or a local name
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

pub fn contains(arguments: &Arguments, disk: &Disk) -> Outcome {
    let mut workspace = Workspace::default();
    let shapes = workspace.read(&arguments.schema, &[], disk)?;
    let (sub, sup, prefixes) =
        (find_shape(&shapes, &arguments.sub)?, find_shape(&shapes, &arguments.sup)?, &shapes.prefixes);
    let answer =
        Reasoner::new(&mut workspace.logic, &shapes.theory).contains(sub.no_violation, sup.no_violation);
    let (sub, sup) = (prefixes.show(&sub.node), prefixes.show(&sup.node));
    let (status, text, json) = match &answer {
        Answer::Yes(proof) => {
            let used = used(proof, &shapes, &workspace);
            let why = match (arguments.why, used.is_empty()) {
                (false, _) => String::new(),
                (true, true) => "  by the two shapes alone, with no targeted constraint\n".into(),
                (true, false) => used_lines(&used, "  "),
            };
            (
                Status::Yes,
                format!("yes: every {sub} conforms to {sup}\n{why}"),
                json!({ "answer": "yes", "used": used_json(&used) }),
            )
        }
        Answer::No(example) => {
            let text = format!(
                "no: in this graph, {} conforms to {sub} and not to {sup}\n{}",
                prefixes.show(&example.focus),
                graph_lines(&example.triples, prefixes, "  ")
            );
            (Status::No, text, object(Status::No, Some(example), prefixes))
        }
        Answer::Unknown(reason) => (
            Status::Unknown,
            format!("unknown: {reason}\n"),
            json!({ "answer": "unknown", "reason": reason.to_string() }),
        ),
    };
    conclude(status, |out| {
        if arguments.format == TextOrJson::Json {
            writeln!(out, "{json}")
        } else {
            out.write_all(text.as_bytes())
        }
    })
}
