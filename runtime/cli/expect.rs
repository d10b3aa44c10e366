//! `lsh infer --expect`

use std::path::{Path, PathBuf};

use lsh_compiler::internal::read_query;
use lsh_diagnostic::{Code, Diagnostic, count};
use lsh_query::Form;
use lsh_query::construct::{Breach, Prover, Transformation, Verdict};
use lsh_rdf::{Prefixes, write_turtle};
use lsh_shacl::Formula;
use serde_json::{Value, json};

use crate::answer::{self, graph_lines};
use crate::console::{Outcome, Status, Stop, TextOrJson, conclude, show};
use crate::files::Disk;
use crate::schema::{self, Workspace};

/// A constraint of the expected shapes that is not proved.
struct Unproved {
    file: String,
    line: usize,
    description: String,
    breach: Option<Box<Breach>>,
}

impl Unproved {
    fn status(&self) -> Status {
        if self.breach.is_some() { Status::No } else { Status::Unknown }
    }

    fn to_json(&self, prefixes: &Prefixes) -> Value {
        let mut object = answer::object(self.status(), self.breach.as_ref().map(|it| &it.input), prefixes);
        if let Some(breach) = &self.breach {
            let (declarations, statements) = write_turtle(&breach.output, prefixes);
            object["output"] = json!(declarations + &statements);
        }
        (object["file"], object["line"], object["description"]) =
            (json!(self.file), json!(self.line), json!(self.description));
        object
    }

    fn to_text(&self, prefixes: &Prefixes) -> String {
        let Unproved { file, line, description, breach } = self;
        match breach {
            None => format!(
                "\nundecided: {file}:{line}: {description}\n  there is neither a proof nor a small counterexample\n"
            ),
            Some(breach) => format!(
                "\nbroken: {file}:{line}: {description}\n  this input conforms:\n{}  and in its output, {} does not:\n{}",
                graph_lines(&breach.input.triples, prefixes, "    "),
                prefixes.show(&breach.input.focus),
                graph_lines(&breach.output, prefixes, "    "),
            ),
        }
    }
}

pub fn expect(
    input: &schema::Arguments,
    expected: &[PathBuf],
    queries: &[PathBuf],
    format: TextOrJson,
    disk: &Disk,
) -> Outcome {
    let mut workspace = Workspace::default();
    let given = workspace.read(input, &[], disk)?;
    let wanted =
        workspace.read(&schema::Arguments { shapes: expected.into(), hierarchy: vec![] }, &[], disk)?;
    if wanted.theory.axioms().next().is_none() {
        let warning = Diagnostic::new(Code::NothingTargeted, "the expected shapes demand nothing");
        show(
            [&warning.help("only constraints of severity Violation, in shapes with a target, count")],
            &workspace.sources,
        );
    }
    let mut prefixes = given.prefixes.clone();
    prefixes.fill_from(&wanted.prefixes);
    let (mut status, mut output) = (Status::Yes, String::new());
    for path in queries {
        let Workspace { logic, sources } = &mut workspace;
        let query = read_query(&disk.loader(), path, &prefixes, sources)
            .map_err(|error| Stop::at(*error, sources))?;
        if query.form() != Form::Construct {
            return Err(Stop::Usage(format!(
                "--expect is about the graph of a CONSTRUCT, and `{}` is none",
                path.display()
            )));
        }
        let transformation =
            Transformation::new(&query, &vec![Formula::TRUE; query.parameters.len()], logic, &given.theory);
        let mut prover = Prover::new(&transformation, logic, &given.theory);
        let verdicts: Vec<Verdict> =
            wanted.theory.axioms().map(|(_, it)| prover.decide(it.target, it.formula)).collect();
        let mut unproved = Vec::new();
        for ((_, axiom), verdict) in wanted.theory.axioms().zip(verdicts) {
            let breach = match verdict {
                Verdict::Yes(_) => continue,
                Verdict::No(breach) => Some(breach),
                Verdict::Unknown => None,
            };
            let (place, description) =
                (sources.locate(axiom.span), axiom.describe(&wanted, logic, &query.prefixes));
            unproved.push(Unproved { file: place.file, line: place.line, description, breach });
        }
        unproved.sort_by_key(|it| it.breach.is_none());
        status = status.max(unproved.first().map_or(Status::Yes, Unproved::status));
        output += &match format {
            TextOrJson::Json => format!("{}\n", to_json(path, &unproved, &query.prefixes)),
            TextOrJson::Text if queries.len() > 1 => {
                format!("{}: {}", path.display(), to_text(&unproved, &query.prefixes))
            }
            TextOrJson::Text => to_text(&unproved, &query.prefixes),
        };
    }
    conclude(status, |out| out.write_all(output.as_bytes()))
}

fn to_json(path: &Path, unproved: &[Unproved], prefixes: &Prefixes) -> Value {
    let constraints: Vec<Value> = unproved.iter().map(|it| it.to_json(prefixes)).collect();
    let mut object = json!({ "answer": "yes" });
    for field in ["answer", "graph", "focus", "output"] {
        constraints
            .first()
            .and_then(|it| it.get(field))
            .into_iter()
            .for_each(|it| object[field] = it.clone());
    }
    (object["file"], object["constraints"]) = (json!(path.to_string_lossy()), json!(constraints));
    object
}

fn to_text(unproved: &[Unproved], prefixes: &Prefixes) -> String {
    let Some(worst) = unproved.first() else { return "yes: every output conforms\n".into() };
    let broken = unproved.iter().filter(|it| it.breach.is_some()).count();
    let details: String = unproved.iter().map(|it| it.to_text(prefixes)).collect();
    let (word, undecided) = (answer::word(worst.status()), unproved.len() - broken);
    format!("{word}: {} can be broken, {undecided} undecided\n{details}", count(broken, "constraint"))
}
