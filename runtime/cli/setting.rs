//! What a program is checked against and run on.

use std::path::PathBuf;

use clap::ValueEnum;
use lsh_compiler::Compiler;
use lsh_compiler::internal::{NamedFile, Parts};
use lsh_rdf::Graph;
use lsh_rdf::read::{BlankScope, Document};
use lsh_runtime::internal::{StoreGraph, load};
use lsh_shacl::AxiomId;

use crate::console::{Stop, show};
use crate::files::Disk;
use crate::source::{self, Opened, Source};

/// What a program is checked against.
#[derive(clap::Args)]
pub struct Checking {
    /// A shapes file, in place of those that the program names
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// Where the data of files is held
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    #[command(flatten)]
    checking: Checking,
    #[command(flatten)]
    source: source::Arguments,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Engine {
    /// lsh's own index, which keeps every literal as written
    #[default]
    Index,
    /// An Oxigraph store in memory, which rewrites literals
    Store,
}

pub struct Setting<'a> {
    checking: &'a Checking,
    pub source: Source<'a>,
    disk: &'a Disk,
}

/// A program's data.
pub struct Data {
    pub graph: Box<dyn Graph>,
    /// The files that it came from.
    pub documents: Vec<Document>,
    /// Whether it is just what a store holds.
    pub is_as_stored: bool,
}

impl Checking {
    pub fn compiler(&self, disk: &Disk) -> Compiler {
        let compiler = Compiler::new(disk.clone());
        let compiler = if self.shapes.is_empty() { compiler } else { compiler.with_shapes(&self.shapes) };
        if self.engine == Engine::Store { compiler.for_store() } else { compiler }
    }
}

impl Arguments {
    pub fn open<'a>(&'a self, disk: &'a Disk) -> Result<Setting<'a>, Stop> {
        Ok(Setting { checking: &self.checking, source: self.source.open()?, disk })
    }
}

impl Setting<'_> {
    pub fn compiler(&self) -> Compiler {
        let compiler = self.checking.compiler(self.disk).with_fallback_shapes(self.source.shapes());
        if self.source.is_files() { compiler } else { compiler.for_store() }
    }

    /// The store, the endpoint or else `files`, with the program's hierarchy.
    pub fn load(&self, files: &[NamedFile], parts: &Parts) -> Result<Data, Stop> {
        if let Some(Opened { graph, is_as_stored }) = self.source.graph(&parts.shapes.theory, &parts.logic)? {
            return Ok(Data { graph, documents: vec![], is_as_stored });
        }
        let documents = NamedFile::documents(files, &self.disk.loader(), BlankScope::Data);
        let (index, _) = load(&documents, &parts.logic, &parts.shapes.theory, &mut |warning| {
            show([&warning], &parts.sources)
        })
        .map_err(|(error, document)| {
            let mut sources = parts.sources.clone();
            Stop::at(error.diagnostic(&mut sources, NamedFile::place(files, document)), &sources)
        })?;
        let graph: Box<dyn Graph> = match self.checking.engine {
            Engine::Index => Box::new(index),
            Engine::Store => {
                Box::new(StoreGraph::copy_of(&index).map_err(|error| Stop::Usage(error.to_string()))?)
            }
        };
        Ok(Data { graph, documents, is_as_stored: false })
    }

    /// The constraints that `parts` relies on and that the gate need not check.
    pub fn assured(&self, parts: &Parts, is_as_stored: bool) -> Vec<AxiomId> {
        if is_as_stored { self.source.assured(parts) } else { vec![] }
    }
}
