//! `lsh store load`

use std::collections::HashMap;
use std::path::PathBuf;

use lsh_compiler::Schema;
use lsh_diagnostic::count;
use lsh_rdf::read::{BlankScope, Document};
use lsh_rdf::{Graph, Index, IndexBuilder, owned_triples, write_turtle};
use lsh_runtime::internal::{Rewrites, admit};
use lsh_shacl::{Shapes, Theory};
use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term, TermRef, Triple};

use super::folder::Folder;
use super::{committed, guarded, read_schema, remembered};
use crate::console::{Outcome, Status, Stop, conclude, show};
use crate::files::Disk;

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
}

pub fn load(arguments: &Arguments, disk: &Disk) -> Outcome {
    let given = (!arguments.shapes.is_empty()).then(|| read_schema(&arguments.shapes, disk)).transpose()?;
    given.iter().map(Schema::warnings).for_each(|warnings| show(warnings.iter(), warnings.sources()));
    let has_data = !(arguments.data.is_empty() && arguments.hierarchy.is_empty());
    if given.is_none() && !(has_data && arguments.store.exists()) {
        return Err(Stop::Usage(
            if has_data {
                "a new store needs --shapes"
            } else {
                "give --data to add, or --shapes to remember"
            }
            .into(),
        ));
    }
    let folder = Folder::write(&arguments.store, given.is_some())?;
    let turtle = given.as_ref().map(|it| as_turtle(&it.parts().shapes)).filter(|it| !folder.remembers(it));
    let schema = given.map_or_else(|| remembered(&folder, disk), Ok)?;
    let documents = Document::all(&disk.loader(), &arguments.data, BlankScope::Data);
    let data = read(&documents, &arguments.hierarchy, &schema, disk)?;
    match turtle {
        Some(turtle) if folder.is_new() => create(&folder, &schema, &turtle, &data, &documents),
        Some(_) if has_data => Err(Stop::Usage(
            "these are not the shapes that the store remembers; load the data and the shapes one after the other".into(),
        )),
        Some(turtle) => {
            admit(schema.parts(), &lsh_runtime::internal::StoreGraph::new(folder.open(false)?), &[])?;
            folder.confirm_unchanged().and_then(|()| folder.remember(&turtle)).and_then(|()| folder.seal())?;
            conclude(Status::Yes, |out| writeln!(out, "committed: the store has these shapes now"))
        }
        None => committed(&guarded(&folder, &schema, folder.is_sealed(), |guard| guard.apply([], quads(&data)))?),
    }
}

fn read(documents: &[Document], hierarchy: &[PathBuf], schema: &Schema, disk: &Disk) -> Result<Index, Stop> {
    let (mut logic, mut sources, mut theory) =
        (lsh_shacl::Logic::default(), schema.parts().sources.clone(), Theory::default());
    for document in Document::all(&disk.loader(), hierarchy, BlankScope::Shapes) {
        let links = document
            .read_hierarchy()
            .map_err(|error| Stop::at(error.diagnostic(&mut sources, None), &sources))?;
        links.iter().for_each(|(sub, sup)| theory.add_subclass(logic.constant(sub), logic.constant(sup)));
    }
    let loaded =
        lsh_runtime::internal::load(documents, &logic, &theory, &mut |warning| show([&warning], &sources));
    Ok(loaded.map_err(|(error, _)| Stop::at(error.diagnostic(&mut sources, None), &sources))?.0)
}

/// The data is validated in memory, as the store will hold it, and only then written in bulk.
fn create(folder: &Folder, schema: &Schema, turtle: &str, data: &Index, documents: &[Document]) -> Outcome {
    let (parts, mut rewrites) = (schema.parts(), Rewrites::default());
    data.matching([None; 3]).for_each(|[.., object]| rewrites.note(data.term(object)));
    let warning = rewrites.warning(&parts.prefixes);
    let rewritten = warning.as_ref().map(|_| as_stored(data));
    show(&warning, &parts.sources);
    let stored = rewritten.as_ref().unwrap_or(data);
    admit(parts, stored, documents)?;
    folder.begin()?;
    let store = folder.open(true)?;
    let (mut loader, mut inserted) = (store.bulk_loader(), 0);
    let loaded = loader.load_quads(quads(stored).inspect(|_| inserted += 1)).and_then(|()| loader.commit());
    #[cfg(feature = "disk")]
    let loaded = loaded.and_then(|()| store.optimize());
    loaded.map_err(|cause| folder.failure(cause))?;
    drop(store);
    folder.remember(turtle).and_then(|()| folder.seal()).and_then(|()| folder.finish())?;
    conclude(Status::Yes, |out| writeln!(out, "committed: {} inserted, 0 removed", count(inserted, "quad")))
}

fn as_stored(data: &Index) -> Index {
    let mut builder = IndexBuilder::default();
    for (triple, graph) in data.each_quad() {
        let [subject, predicate, object] = triple.map(|id| data.term(id));
        builder.insert(
            [subject, predicate, lsh_rdf::xsd::normalize(object).as_ref()],
            graph.map(|id| data.term(id)),
        );
    }
    builder.build()
}

/// The quads of `data`, with blank nodes that no earlier load has.
fn quads(data: &Index) -> impl Iterator<Item = Quad> {
    let mut blanks: HashMap<_, BlankNode> = HashMap::new();
    data.each_quad().filter_map(move |(triple, graph)| {
        let mut term = |id| match data.term(id) {
            TermRef::BlankNode(_) => Term::from(blanks.entry(id).or_default().clone()),
            other => other.into_owned(),
        };
        let [subject, Term::NamedNode(predicate), object] = triple.map(&mut term) else { return None };
        let graph = graph
            .and_then(|id| NamedOrBlankNode::try_from(term(id)).ok())
            .map_or(GraphName::DefaultGraph, Into::into);
        Some(Quad::new(NamedOrBlankNode::try_from(subject).ok()?, predicate, object, graph))
    })
}

/// The shapes graph as one file, with every prefix, since queries and programs may count on them.
fn as_turtle(shapes: &Shapes) -> String {
    // Labels that start with `_` are written in place.
    let inline = |term: Term| match term {
        Term::BlankNode(node) => BlankNode::new_unchecked(format!("_{}", node.as_str())).into(),
        other => other,
    };
    let triples =
        owned_triples(&*shapes.graph, shapes.graph.matching([None; 3])).into_iter().filter_map(|it| {
            Some(Triple::new(
                NamedOrBlankNode::try_from(inline(it.subject.into())).ok()?,
                it.predicate,
                inline(it.object),
            ))
        });
    let declarations: String =
        shapes.prefixes.iter().map(|(name, iri)| format!("@prefix {name}: <{iri}> .\n")).collect();
    declarations + &write_turtle(&triples.collect::<Vec<_>>(), &shapes.prefixes).1
}
