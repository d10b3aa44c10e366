//! `--store` and `--endpoint`: data that is not in files.

use std::path::PathBuf;
use std::time::Duration;

use lsh_compiler::internal::Parts;
use lsh_diagnostic::{Code, Diagnostic, Sources};
use lsh_endpoint::{Client, Credentials, Endpoint};
use lsh_rdf::Graph;
use lsh_runtime::internal::StoreGraph;
use lsh_shacl::{AxiomId, Logic, Theory};
use lsh_store::Reader;

use crate::console::Stop;
use crate::store::tell_of_wait;

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Read the store in this folder, in place of data files
    #[arg(long, value_name = "DIR", conflicts_with_all = ["data", "endpoint"])]
    store: Option<PathBuf>,
    /// Read this SPARQL endpoint, in place of data files. Credentials come from LSH_ENDPOINT_USER and
    /// LSH_ENDPOINT_PASSWORD, or LSH_ENDPOINT_TOKEN
    #[arg(long, value_name = "URL", conflicts_with = "data")]
    endpoint: Option<String>,
    /// How long the endpoint may take over one request
    #[arg(long, value_name = "SECONDS", default_value_t = 60, requires = "endpoint", value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
}

pub enum Source<'a> {
    Files,
    Store { reader: Reader, shapes: Option<PathBuf> },
    Endpoint(&'a str, Duration),
}

pub struct Opened {
    pub graph: Box<dyn Graph>,
    /// Whether the hierarchy of the shapes has added nothing.
    pub is_as_stored: bool,
}

impl Arguments {
    /// A store stays as it is for as long as the source is kept.
    pub fn open(&self) -> Result<Source<'_>, Stop> {
        Ok(match (&self.store, &self.endpoint) {
            (Some(folder), _) => {
                let reader = Reader::open(folder, &tell_of_wait)?;
                Source::Store { shapes: reader.shapes_file()?, reader }
            }
            (_, Some(url)) => Source::Endpoint(url, Duration::from_secs(self.timeout.into())),
            _ => Source::Files,
        })
    }
}

fn credentials() -> Option<Credentials> {
    let variable = |name| std::env::var(format!("LSH_ENDPOINT_{name}")).ok().filter(|it| !it.is_empty());
    let basic = || {
        Some(Credentials::Basic {
            user: variable("USER")?,
            password: variable("PASSWORD").unwrap_or_default(),
        })
    };
    variable("TOKEN").map(Credentials::Bearer).or_else(basic)
}

impl Source<'_> {
    pub fn is_files(&self) -> bool {
        matches!(self, Source::Files)
    }

    /// The file of the shapes that a store remembers.
    pub fn shapes(&self) -> Option<PathBuf> {
        if let Source::Store { shapes, .. } = self { shapes.clone() } else { None }
    }

    /// The graph, with the hierarchy of `theory`. `None` for files.
    pub fn graph(&self, theory: &Theory, logic: &Logic) -> Result<Option<Opened>, Stop> {
        Ok(Some(match self {
            Source::Files => return Ok(None),
            Source::Store { reader, .. } => {
                let graph = StoreGraph::new(reader.database()?).with_hierarchy(theory.hierarchy_terms(logic));
                Opened { is_as_stored: graph.is_as_stored(), graph: Box::new(graph) }
            }
            Source::Endpoint(url, timeout) => {
                let client = Client::new(url, credentials(), *timeout).map_err(Stop::Usage)?;
                let endpoint = Endpoint::open(client, theory.hierarchy_terms(logic)).map_err(|cause| {
                    Stop::at(Diagnostic::new(Code::Io, cause.to_string()), &Sources::default())
                })?;
                Opened { graph: Box::new(endpoint), is_as_stored: false }
            }
        }))
    }

    /// Those of the constraints that `parts` relies on which follow from the shapes of a sealed store.
    pub fn assured(&self, parts: &Parts) -> Vec<AxiomId> {
        if let Source::Store { reader, .. } = self { reader.proved_constraints(parts) } else { vec![] }
    }

    /// Fails if what has been read may not all be of one state of a store.
    pub fn confirm(&self) -> Result<(), Stop> {
        if let Source::Store { reader, .. } = self { Ok(reader.confirm_unchanged()?) } else { Ok(()) }
    }
}
