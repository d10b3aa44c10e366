//! `lsh store load`

use std::path::PathBuf;

use lsh_compiler::Compiler;
use lsh_diagnostic::{Diagnostic, Sources};
use lsh_rdf::Index;
use lsh_rdf::read::{BlankScope, Document};
use lsh_shacl::skipped::Caveats;
use lsh_shacl::{Logic, Theory};
use lsh_store::Writer;

use super::{committed, committed_as, tell_of_wait};
use crate::console::{Outcome, Stop, show};
use crate::files::Disk;
use crate::verdict;

#[derive(clap::Args)]
pub struct Arguments {
    /// The store's folder; it is made if there is none
    #[arg(long, value_name = "DIR")]
    store: PathBuf,
    /// The shapes for the store to remember; a new store needs them
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// A file whose rdfs:subClassOf triples join the data
    #[arg(long, value_name = "FILE")]
    hierarchy: Vec<PathBuf>,
    /// A data file; `-` is standard input
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    #[command(flatten)]
    verdict: verdict::Arguments,
}

pub fn load(arguments: &Arguments, disk: &Disk) -> Outcome {
    let mut given = None;
    if !arguments.shapes.is_empty() {
        let schema = Compiler::new(disk.clone()).for_store().schema(&arguments.shapes)?;
        show(schema.warnings().iter(), schema.warnings().sources());
        given = Some(schema);
    }
    let has_data = !(arguments.data.is_empty() && arguments.hierarchy.is_empty());
    if given.is_none() && !has_data {
        return Err(Stop::Usage("give --data to add, or --shapes to remember".into()));
    }
    let tolerance = arguments.verdict.tolerance();
    let mut writer = None;
    if lsh_store::exists(&arguments.store)? {
        writer = Some(Writer::open(&arguments.store, tolerance, &tell_of_wait)?);
    }
    match (writer, given) {
        (None, None) => Err(Stop::Usage("a new store needs --shapes".into())),
        (Some(writer), Some(schema)) if !has_data => {
            committed_as("the store has these shapes now", &writer.replace_shapes(&schema)?)
        }
        (Some(writer), Some(schema)) if !writer.remembers(&schema)? => Err(Stop::Usage(
            "these are not the shapes that the store remembers; load the data and the shapes one after the other".into(),
        )),
        (Some(writer), _) => {
            let (data, _, slips) = read(arguments, disk)?;
            let mut change = writer.add(&data)?;
            change.caveats.slips += slips;
            committed(&change)
        }
        (None, Some(schema)) => {
            let (data, documents, slips) = read(arguments, disk)?;
            let mut change = lsh_store::create(&arguments.store, &schema, &data, &documents, tolerance, &tell_of_wait)?;
            change.caveats.slips += slips;
            committed(&change)
        }
    }
}

/// The data, its files, and the number of slips in them.
fn read(arguments: &Arguments, disk: &Disk) -> Result<(Index, Vec<Document>, usize), Stop> {
    let (mut logic, mut sources, mut theory) = (Logic::default(), Sources::default(), Theory::default());
    for document in Document::all(&disk.loader(), &arguments.hierarchy, BlankScope::Shapes) {
        let links = document
            .read_hierarchy()
            .map_err(|error| Stop::at(error.diagnostic(&mut sources, None), &sources))?;
        links.iter().for_each(|(sub, sup)| theory.add_subclass(logic.constant(sub), logic.constant(sup)));
    }
    let documents = Document::all(&disk.loader(), &arguments.data, BlankScope::Data);
    let mut warnings: Vec<Diagnostic> = Vec::new();
    let (data, _) =
        lsh_runtime::internal::load(&documents, &logic, &theory, &mut |warning| warnings.push(warning))
            .map_err(|(error, _)| Stop::at(error.diagnostic(&mut sources, None), &sources))?;
    show(&warnings, &sources);
    let mut caveats = Caveats::default();
    caveats.count_slips(&warnings);
    caveats
        .require_yes(arguments.verdict.tolerance(), "nothing was changed")
        .map_err(|error| Stop::at(*error, &sources))?;
    Ok((data, documents, caveats.slips))
}
