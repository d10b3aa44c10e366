//! `lsh diff`

use std::path::{Path, PathBuf};

use lambda_shacl::unstable::{Sarif, count, similar_changes};
use lambda_shacl::{Answer, ConstraintChange, Diagnostic, Diagnostics, Diff, Error, RdfFiles, Result};
use serde::Serialize;

use crate::console::{
    Outcome, TextJsonOrSarif, add_to_sarif, conclude, conclude_with_text, json_line, show, usage,
};
use crate::evidence::{constraint_text, graph_lines, hint_at_allowing, proof_lines, unchecked_lines};
use crate::files::{Files, read_shapes};
use crate::flags::ToleranceFlags;
use crate::hints::with_hints;

const MAX_SIMILAR_IN_FULL: usize = 2;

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
    /// Show the evidence for every change, and list the harmless ones too
    #[arg(long)]
    why: bool,
    #[command(flatten)]
    tolerance: ToleranceFlags,
    /// How to write the answer
    #[arg(long, value_enum, default_value_t)]
    format: TextJsonOrSarif,
}

/// A program that checks against the old shapes, and not against the new.
struct BrokenProgram<'a> {
    path: &'a Path,
    diagnostics: Diagnostics,
}

impl BrokenProgram<'_> {
    fn errors(&self) -> impl Iterator<Item = Diagnostic> {
        self.diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).map(with_hints)
    }
}

pub fn diff(arguments: &Arguments, files: &Files) -> Outcome {
    let old_files = files_of(&arguments.old, files)?;
    let new_files = files_of(&arguments.new, files)?;
    let compiler = files.compiler().with_hierarchy(&arguments.hierarchy);
    let old = read_shapes(&compiler, &old_files, arguments.tolerance.tolerance())?;
    let new = read_shapes(&compiler, &new_files, arguments.tolerance.tolerance())?;
    let diff = old.diff(&new)?;
    show(&diff.warnings);

    let mut broken = Vec::new();
    for path in &arguments.programs {
        files.compiler().with_shapes(&old_files).check(path)?;
        match files.compiler().with_shapes(&new_files).check(path) {
            Ok(_) => {}
            Err(Error::Failed(diagnostics)) => broken.push(BrokenProgram { path, diagnostics }),
            Err(other) => return Err(other),
        }
    }

    hint_at_allowing(diff.decision.answer, &diff.decision.unchecked, arguments.tolerance);
    let answer = if broken.is_empty() { diff.decision.answer } else { Answer::No };
    match arguments.format {
        TextJsonOrSarif::Text => conclude_with_text(answer, &to_text(&diff, &broken, arguments)),
        TextJsonOrSarif::Json => conclude_with_text(answer, &to_json(&diff, &broken)),
        TextJsonOrSarif::Sarif => conclude(answer, |out| to_sarif(&diff, &broken).write(out)),
    }
}

fn to_sarif(diff: &Diff, broken: &[BrokenProgram<'_>]) -> Sarif {
    let mut sarif = Sarif::default();
    sarif.add_diff(diff);
    for program in broken {
        for error in program.errors() {
            sarif.add_diagnostic(&error, program.diagnostics.sources());
        }
    }
    add_to_sarif(&diff.warnings, &mut sarif);
    sarif
}

fn to_text(diff: &Diff, broken: &[BrokenProgram<'_>], arguments: &Arguments) -> String {
    let number_of = |answer| diff.changes.iter().filter(|change| change.decision.answer == answer).count();
    let mut text = match (diff.decision.answer, &diff.decision.reason) {
        (Answer::Yes, _) => "yes: every graph that conformed still does\n".to_owned(),
        (_, Some(reason)) => format!("unknown: {reason}\n"),
        (answer, None) => {
            let breaking = count(number_of(Answer::No), "breaking change");
            format!("{answer}: {breaking}, {} undecided\n", number_of(Answer::Unknown))
        }
    };
    if arguments.why {
        text.extend(diff.changes.iter().map(|change| format!("\n{}", change_to_text(change))));
    } else {
        for group in similar_changes(diff).iter().filter(|group| group[0].decision.answer != Answer::Yes) {
            text += &group_to_text(group);
        }
    }
    if !diff.advisories.is_empty() {
        text.push('\n');
    }
    for advisory in &diff.advisories {
        text +=
            &format!("new {} (not counted): {}\n", advisory.severity, constraint_text(&advisory.constraint));
    }
    for program in broken {
        text += &format!("\n{} stops checking:\n", program.path.display());
        text.extend(program.errors().map(|error| error.render(program.diagnostics.sources(), false)));
    }
    if !arguments.programs.is_empty() {
        let total = arguments.programs.len();
        text += &format!("\n{} of {} will still check\n", total - broken.len(), count(total, "program"));
    }
    text + &unchecked_lines(&diff.decision.unchecked)
}

/// Of many similar changes, only the first is shown with its evidence.
fn group_to_text(group: &[&ConstraintChange]) -> String {
    let in_full = if group.len() > MAX_SIMILAR_IN_FULL { 1 } else { group.len() };
    let (explained, listed) = group.split_at(in_full);
    let mut text: String = explained.iter().map(|change| format!("\n{}", change_to_text(change))).collect();
    if !listed.is_empty() {
        text += &format!("  and {} (`--why` explains each):\n", count(listed.len(), "similar change"));
    }
    for change in listed {
        text += &format!("    {}\n", constraint_text(&change.constraint));
    }
    text
}

fn change_to_text(change: &ConstraintChange) -> String {
    let constraint = constraint_text(&change.constraint);
    if let Some(example) = &change.decision.example {
        let focus = example.graph.abbreviate(&example.focus);
        let graph = graph_lines(&example.graph, "    ");
        return format!("breaking: {constraint}\n  this graph conformed, and now {focus} does not:\n{graph}");
    }
    match &change.decision.reason {
        Some(reason) => format!("unknown: {constraint}\n  {reason}\n"),
        None => format!(
            "harmless: {constraint}\n{}",
            proof_lines(change.decision.used.as_deref(), "  follows from ")
        ),
    }
}

fn to_json(diff: &Diff, broken: &[BrokenProgram<'_>]) -> String {
    #[derive(Serialize)]
    struct Fields<'a> {
        #[serde(flatten)]
        diff: &'a Diff,
        programs: Vec<ProgramFields>,
    }

    #[derive(Serialize)]
    struct ProgramFields {
        file: String,
        errors: Vec<serde_json::Value>,
    }

    let mut programs = Vec::new();
    for program in broken {
        let errors = program.errors().map(|error| error.to_json(program.diagnostics.sources()));
        let errors = errors.map(|json| json.parse().expect("a diagnostic is written as JSON")).collect();
        programs.push(ProgramFields { file: program.path.display().to_string(), errors });
    }
    json_line(&Fields { diff, programs })
}

/// The RDF files directly in the folder `path`, or else `path` itself. The folders below often hold examples.
fn files_of(path: &Path, files: &Files) -> Result<Vec<PathBuf>> {
    let mut paths = RdfFiles::find(files, [path])?.paths;
    paths.retain(|file| file == path || file.parent() == Some(path));
    if paths.is_empty() {
        return Err(usage(format!("the folder `{}` has no RDF files", path.display())));
    }
    Ok(paths)
}
