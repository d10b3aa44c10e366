//! `lsh infer`

use std::path::{Path, PathBuf};

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_query::{Form, Presence, Query};
use lsh_rdf::read::{BlankScope, Document, read_text};
use lsh_reason::Reasoner;
use lsh_shacl::{Formula, Shapes, Vocabulary};
use serde_json::{Value, json};

use crate::console::{Outcome, Status, Stop, TextOrJson, conclude, show};
use crate::files::Disk;
use crate::schema::{self, Workspace};

#[derive(clap::Args)]
pub struct Arguments {
    /// A shapes file; without any, only the query itself gives types
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// A file whose rdfs:subClassOf triples join the data
    #[arg(long, value_name = "FILE")]
    hierarchy: Vec<PathBuf>,
    /// SELECT or ASK queries; `-` is standard input
    #[arg(required = true, value_name = "QUERY")]
    queries: Vec<PathBuf>,
    /// With json, one object a line
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

pub fn infer(arguments: &Arguments, disk: &Disk) -> Outcome {
    let mut workspace = Workspace::default();
    let shapes = workspace.read(
        &schema::Arguments { shapes: arguments.shapes.clone(), hierarchy: arguments.hierarchy.clone() },
        &[],
        disk,
    )?;
    let vocabulary = Vocabulary::new(&shapes, &workspace.logic);
    let (mut status, mut output) = (Status::Yes, String::new());
    for path in &arguments.queries {
        match row_type(path, &shapes, &vocabulary, &mut workspace, disk) {
            Ok(typed) if arguments.format == TextOrJson::Json => output += &format!("{typed}\n"),
            Ok(typed) if arguments.queries.len() > 1 => {
                output += &format!("{}: {}\n", path.display(), typed["type"].as_str().unwrap_or_default())
            }
            Ok(typed) => output += &format!("{}\n", typed["type"].as_str().unwrap_or_default()),
            Err(stop) => status = status.max(stop.report()),
        }
    }
    conclude(status, |out| out.write_all(output.as_bytes()))
}

fn row_type(
    path: &Path,
    shapes: &Shapes,
    vocabulary: &Vocabulary<'_>,
    Workspace { logic, sources }: &mut Workspace,
    disk: &Disk,
) -> Result<Value, Stop> {
    let text = read_text(disk, path).map_err(|error| Stop::at(error.diagnostic(sources, None), sources))?;
    let span = Span::new(sources.add(path.display().to_string(), &text), 0..text.len());
    let base = Document { loader: disk.loader(), path: path.into(), scope: BlankScope::Data(0) }.base_iri();
    let query = Query::parse(&text, span, &shapes.prefixes, Some(&base))
        .map_err(|error| Stop::at(*error, sources))?;
    if matches!(query.form(), Form::Construct | Form::Describe) {
        let error = Diagnostic::new(Code::UnsupportedQuery, "queries that give a graph are not supported");
        return Err(Stop::at(
            error.at(query.keyword(&["CONSTRUCT", "DESCRIBE"]), "only SELECT and ASK have a row type"),
            sources,
        ));
    }
    let row = lsh_query::infer(&query, &vec![Formula::TRUE; query.parameters.len()], logic, &shapes.theory);
    let mut warnings = [lsh_query::misspellings(&query, vocabulary), row.warnings].concat();
    warnings.extend(query.refusals().into_iter().map(|mut refusal| {
        refusal.code = Code::Untyped;
        refusal.note("what it binds is typed as any node, or none; a program cannot run this query")
    }));
    show(&warnings, sources);
    let (mut fields, mut columns) = (Vec::new(), Vec::new());
    for column in &row.columns {
        let summary = Reasoner::for_programs(logic, &shapes.theory).summarize(column.shape);
        let shape = if column.presence == Presence::Never {
            "never".into()
        } else {
            logic.show(summary, &query.prefixes)
        };
        let is_optional = !matches!(column.presence, Presence::Always(_));
        let ty = match (is_optional, shape.contains(['&', '|'])) {
            (false, _) => shape.clone(),
            (true, false) => format!("{shape} option"),
            (true, true) => format!("({shape}) option"),
        };
        fields.push(format!("{} : {ty}", column.name));
        columns.push(json!({ "name": column.name, "type": ty, "shape": shape, "optional": is_optional }));
    }
    let ty = match query.form() {
        Form::Ask => "bool".into(),
        _ if fields.is_empty() => "{}".into(),
        _ => format!("{{ {} }}", fields.join(", ")),
    };
    let warnings: Vec<Value> = warnings.iter().filter_map(|it| it.to_json(sources).parse().ok()).collect();
    Ok(json!({ "file": path, "type": ty, "columns": columns, "warnings": warnings }))
}
