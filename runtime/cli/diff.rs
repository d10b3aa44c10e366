//! `lsh diff`

use std::path::{Path, PathBuf};

use lsh_compiler::{Compiler, Diagnostics};
use lsh_diagnostic::count;
use lsh_reason::{Answer, Change};
use lsh_shacl::Shapes;
use serde_json::{Value, json};

use crate::answer::{graph_lines, object, used, used_json, used_lines, word};
use crate::console::{Outcome, Status, Stop, TextOrJson, conclude};
use crate::files::Disk;
use crate::schema::{self, Workspace};

#[derive(clap::Args)]
pub struct Arguments {
    /// The old shapes: a file, or a folder whose files are read together
    old: PathBuf,
    /// The new shapes
    new: PathBuf,
    /// Programs to check against each version, in place of the shapes that they name
    #[arg(value_name = "PROGRAM")]
    programs: Vec<PathBuf>,
    /// A file whose rdfs:subClassOf triples join the data
    #[arg(long, value_name = "FILE")]
    hierarchy: Vec<PathBuf>,
    /// List the harmless changes too, with the old constraints that imply them
    #[arg(long)]
    why: bool,
    /// How to write the answer
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

pub fn diff(arguments: &Arguments, disk: &Disk) -> Outcome {
    let mut workspace = Workspace::default();
    let versions = [files_of(&arguments.old)?, files_of(&arguments.new)?];
    let mut read = |shapes: &[PathBuf]| {
        workspace.read(
            &schema::Arguments { shapes: shapes.to_vec(), hierarchy: arguments.hierarchy.clone() },
            &[],
            disk,
        )
    };
    let (old, new) = (read(&versions[0])?, read(&versions[1])?);
    let mut changes = lsh_reason::diff(&mut workspace.logic, &old, &new);
    // One constraint can reach several targets; its worst outcome speaks for it.
    changes.sort_by_key(|it| {
        (new.theory[it.axiom].span, new.theory[it.axiom].constraint, std::cmp::Reverse(status_of(it)))
    });
    changes.dedup_by_key(|it| new.theory[it.axiom].constraint);
    let broken = broken_programs(&arguments.programs, &versions, disk)?;

    let answer = changes.iter().map(status_of).max().unwrap_or(Status::Yes);
    let number = |status| changes.iter().filter(|it| status_of(it) == status).count();
    let (texts, objects): (Vec<String>, Vec<Value>) =
        changes.iter().map(|change| describe(change, [&old, &new], &workspace)).unzip();
    let first_example =
        changes.iter().find_map(|it| if let Answer::No(example) = &it.answer { Some(example) } else { None });
    let mut json = object(answer, first_example, &old.prefixes);
    json["changes"] = objects.into();
    let program_json = |(path, errors): &(_, Diagnostics)| {
        let objects: Vec<Value> = errors
            .iter()
            .filter(|it| it.is_error())
            .filter_map(|it| it.to_json(errors.sources()).parse().ok())
            .collect();
        json!({ "file": path, "errors": objects })
    };
    json["programs"] = broken.iter().map(program_json).collect();
    conclude(answer.max(if broken.is_empty() { Status::Yes } else { Status::No }), |out| {
        if arguments.format == TextOrJson::Json {
            return writeln!(out, "{json}");
        }
        match answer {
            Status::Yes => writeln!(out, "yes: every graph that conformed still does")?,
            _ => writeln!(
                out,
                "{}: {}, {} undecided",
                word(answer),
                count(number(Status::No), "breaking change"),
                number(Status::Unknown)
            )?,
        }
        for (_, text) in
            changes.iter().zip(&texts).filter(|(change, _)| arguments.why || status_of(change) != Status::Yes)
        {
            write!(out, "\n{text}")?;
        }
        for (path, errors) in &broken {
            writeln!(out, "\n{} stops checking:", path.display())?;
            errors
                .iter()
                .filter(|it| it.is_error())
                .try_for_each(|it| write!(out, "{}", it.render(errors.sources(), false)))?;
        }
        if !arguments.programs.is_empty() {
            writeln!(
                out,
                "\n{} of {} will still check",
                arguments.programs.len() - broken.len(),
                count(arguments.programs.len(), "program")
            )
        } else {
            Ok(())
        }
    })
}

fn status_of(change: &Change) -> Status {
    match change.answer {
        Answer::Yes(_) => Status::Yes,
        Answer::No(_) => Status::No,
        Answer::Unknown(_) => Status::Unknown,
    }
}

fn describe(change: &Change, [old, new]: [&Shapes; 2], workspace: &Workspace) -> (String, Value) {
    let axiom = &new.theory[change.axiom];
    let (place, description) =
        (workspace.sources.locate(axiom.span), axiom.describe(new, &workspace.logic, &new.prefixes));
    let mut json = object(
        status_of(change),
        if let Answer::No(example) = &change.answer { Some(example) } else { None },
        &old.prefixes,
    );
    (json["file"], json["line"], json["description"]) =
        (json!(place.file), json!(place.line), json!(description));
    let (kind, details) = match &change.answer {
        Answer::No(example) => (
            "breaking",
            format!(
                "  this graph conformed, and now {} does not:\n{}",
                old.prefixes.show(&example.focus),
                graph_lines(&example.triples, &old.prefixes, "    ")
            ),
        ),
        Answer::Unknown(reason) => {
            json["reason"] = json!(reason.to_string());
            ("unknown", format!("  {reason}\n"))
        }
        Answer::Yes(proof) => {
            let used = used(proof, old, workspace);
            json["used"] = used_json(&used);
            ("harmless", used_lines(&used, "  follows from "))
        }
    };
    (format!("{kind}: {place}: {description}\n{details}"), json)
}

fn files_of(path: &Path) -> Result<Vec<PathBuf>, Stop> {
    let Ok(entries) = path.read_dir() else { return Ok(vec![path.into()]) };
    let is_rdf = |file: &PathBuf| {
        file.extension().is_some_and(|it| {
            ["ttl", "nt", "nq", "trig", "rdf", "owl", "xml", "jsonld", "shacl", "gz"]
                .iter()
                .any(|known| it.eq_ignore_ascii_case(known))
        })
    };
    let mut files: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).filter(is_rdf).collect();
    files.sort();
    if files.is_empty() {
        Err(Stop::Usage(format!("the folder `{}` has no RDF files", path.display())))
    } else {
        Ok(files)
    }
}

/// The programs that check against the old shapes and not against the new.
fn broken_programs<'a>(
    programs: &'a [PathBuf],
    [old, new]: &[Vec<PathBuf>; 2],
    disk: &Disk,
) -> Result<Vec<(&'a PathBuf, Diagnostics)>, Stop> {
    let mut broken = Vec::new();
    for program in programs {
        let check = |shapes: &[PathBuf]| Compiler::new(disk.clone()).with_shapes(shapes).check(program);
        check(old)?;
        broken.extend(check(new).err().map(|errors| (program, errors)));
    }
    Ok(broken)
}
