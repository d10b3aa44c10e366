//! The `--shapes` and `--hierarchy` flags, which many commands share.

use std::path::PathBuf;

use lsh_compiler::Diagnostics;
use lsh_compiler::internal::{NamedFile, read_schema};
use lsh_diagnostic::{Sources, closest};
use lsh_rdf::local_name;
use lsh_rdf::read::Document;
use lsh_shacl::{Logic, Shape, Shapes};

use crate::console::{Stop, show};
use crate::files::Disk;

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// A shapes file; several are read as one shapes graph
    #[arg(long, required = true, value_name = "FILE")]
    pub shapes: Vec<PathBuf>,
    /// A file whose rdfs:subClassOf triples join the data
    #[arg(long, value_name = "FILE")]
    pub hierarchy: Vec<PathBuf>,
}

/// What reading shapes builds up.
#[derive(Default)]
pub struct Workspace {
    pub logic: Logic,
    pub sources: Sources,
}

impl Workspace {
    /// Reads the shapes, and shows the warnings about them. `data` are the files that will be validated.
    pub fn read(&mut self, arguments: &Arguments, data: &[Document], disk: &Disk) -> Result<Shapes, Stop> {
        let (shapes, hierarchy, mut diagnostics) =
            (NamedFile::all(&arguments.shapes), NamedFile::all(&arguments.hierarchy), Vec::new());
        match read_schema(
            &disk.loader(),
            [&shapes, &hierarchy],
            data,
            &mut self.logic,
            &mut self.sources,
            &mut diagnostics,
        ) {
            Some(shapes) => {
                show(&diagnostics, &self.sources);
                Ok(shapes)
            }
            None => Err(Diagnostics::new(diagnostics, self.sources.clone()).into()),
        }
    }
}

/// The shape that `name` stands for: an IRI with or without brackets, a prefixed name, or a unique local name.
pub fn find_shape<'a>(shapes: &'a Shapes, name: &str) -> Result<&'a Shape, Stop> {
    let bare = name.trim_start_matches('<').trim_end_matches('>');
    let expanded = name
        .split_once(':')
        .and_then(|(prefix, local)| Some(format!("{}{local}", shapes.prefixes.namespace(prefix)?)));
    let matching: Vec<_> = shapes
        .names()
        .filter(|iri| {
            [Some(bare), expanded.as_deref()].contains(&Some(iri.as_str()))
                || local_name(iri.as_str()) == name
        })
        .collect();
    let found = if let [only] = matching[..] { shapes.find(&only.clone().into()) } else { None };
    found.ok_or_else(|| {
        let near = closest(local_name(bare), shapes.names().map(|iri| local_name(iri.as_str())))
            .unwrap_or(local_name(bare));
        let options: Vec<String> = shapes
            .names()
            .filter(|iri| local_name(iri.as_str()) == near)
            .map(|iri| format!("`{}`", shapes.prefixes.show(iri)))
            .collect();
        let hint = if options.is_empty() {
            String::new()
        } else {
            format!("; did you mean {}?", options.join(" or "))
        };
        Stop::Usage(format!(
            "`{name}` names {} shape of the shapes files{hint}",
            if matching.is_empty() { "no" } else { "more than one" }
        ))
    })
}
