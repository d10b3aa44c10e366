//! The groups of flags that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;
use lambda_shacl::{Compiler, Data, Endpoint, Result, Shapes, StoreFolder, Tolerance};

use crate::console::say;
use crate::files::{Files, read_shapes};

/// The shapes that a question is about.
#[derive(clap::Args)]
#[group(skip)]
pub struct ShapesFlags {
    /// A shapes file; several are read as one shapes graph
    #[arg(long, required = true, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// A file whose rdfs:subClassOf triples join the data
    #[arg(long, value_name = "FILE")]
    hierarchy: Vec<PathBuf>,
    #[command(flatten)]
    pub tolerance: ToleranceFlags,
}

impl ShapesFlags {
    pub fn read(&self, files: &Files) -> Result<Shapes> {
        read_shapes(
            &files.compiler().with_hierarchy(&self.hierarchy),
            &self.shapes,
            self.tolerance.tolerance(),
        )
    }
}

/// What may go unchecked behind a yes.
#[derive(clap::Args, Clone, Copy)]
#[group(skip)]
pub struct ToleranceFlags {
    /// Go ahead even if a constraint that lsh cannot check could change the answer
    #[arg(long)]
    pub allow_skipped: bool,
    /// Answer unknown in place of yes if the input has a slip, such as a misspelt sh: term
    #[arg(long)]
    strict: bool,
}

impl ToleranceFlags {
    pub fn tolerance(self) -> Tolerance {
        Tolerance::default().allow_skipped(self.allow_skipped).strict(self.strict)
    }
}

/// What a program is checked against.
#[derive(clap::Args)]
#[group(skip)]
pub struct CheckingFlags {
    /// A shapes file, in place of those that the program names
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// Where the data of files is held
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Engine {
    /// lsh's own index, which keeps every literal as written
    #[default]
    Index,
    /// An Oxigraph store in memory, which rewrites literals
    Store,
}

impl CheckingFlags {
    /// `source` is the store or the endpoint that the program will read, if it reads no files.
    pub fn compiler(&self, files: &Files, source: Option<&Data>) -> Compiler {
        let mut compiler = files.compiler();
        if !self.shapes.is_empty() {
            compiler = compiler.with_shapes(&self.shapes);
        }
        match source {
            Some(data) => compiler.for_data(data),
            None if self.holds_files_in_store() => compiler.for_store(),
            None => compiler,
        }
    }

    pub fn holds_files_in_store(&self) -> bool {
        self.engine == Engine::Store
    }
}

/// Data that is not in files.
#[derive(clap::Args)]
#[group(skip)]
pub struct SourceFlags {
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
    /// What to call this client in requests to the endpoint [default: LSH_ENDPOINT_USER_AGENT, or lsh/VERSION]
    #[arg(long, value_name = "TEXT", requires = "endpoint")]
    user_agent: Option<String>,
}

impl SourceFlags {
    /// `None` if the data is in files.
    pub fn open(&self) -> Result<Option<Data>> {
        if let Some(path) = &self.store {
            return Data::from_folder(&store_folder(path)).map(Some);
        }
        let Some(url) = &self.endpoint else {
            return Ok(None);
        };
        let mut endpoint = Endpoint::new(url).with_timeout(Duration::from_secs(self.timeout.into()));
        if let Some(token) = variable("LSH_ENDPOINT_TOKEN") {
            endpoint = endpoint.with_token(token);
        } else if let Some(user) = variable("LSH_ENDPOINT_USER") {
            endpoint = endpoint.with_password(user, variable("LSH_ENDPOINT_PASSWORD").unwrap_or_default());
        }
        if let Some(user_agent) = self.user_agent.clone().or_else(|| variable("LSH_ENDPOINT_USER_AGENT")) {
            endpoint = endpoint.with_user_agent(user_agent);
        }
        Ok(Some(Data::from_endpoint(endpoint)))
    }
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

pub fn store_folder(path: &std::path::Path) -> StoreFolder {
    StoreFolder::new(path).on_wait(|reason| say(&format!("waiting: {reason}")))
}
