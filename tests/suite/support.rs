//! Running `lsh`, and finding what the tests read.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use lsh_compiler::internal::{NamedFile, read_schema};
use lsh_compiler::{Diagnostic, Loader, MemoryLoader, Sources, Span};
use lsh_query::Query;
use lsh_rdf::read::{BlankScope, Document};
use lsh_rdf::{Index, IndexBuilder, Prefixes};
use lsh_shacl::{Logic, Shapes};
use oxigraph::io::{RdfFormat, RdfParser};
use oxrdf::Graph;
use serde_json::Value;

pub const TURTLE: &str = "@prefix : <http://example.org/> . @prefix ex: <http://example.org/> . \
    @prefix sh: <http://www.w3.org/ns/shacl#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> . \
    @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n";
pub const ENGINES: [&str; 2] = ["index", "store"];

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A folder of the public test data, which is not part of the project. A test that reads it is marked as ignored.
pub fn public_data(folder: &str) -> PathBuf {
    let root =
        std::env::var_os("LSH_DATA").expect("LSH_DATA names the public data; see spec/architecture.md");
    let path = project("").join(root).join(folder);
    path.canonicalize().unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// How many cases a seeded test tries: `usual`, unless `LSH_CASES` asks for a long run.
pub fn cases(usual: u64) -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().map(|it: String| it.parse::<u64>().expect("a number"));
    let first = number("LSH_SEED").unwrap_or(0);
    first..first + number("LSH_CASES").unwrap_or(usual)
}

/// The files directly in `folder` that have `extension`, in order.
pub fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<PathBuf> =
        entries.filter(|path| path.extension().unwrap_or_default() == extension).collect();
    files.sort();
    files
}

pub fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.as_ref().display()))
}

pub fn text(path: &Path) -> &str {
    path.to_str().expect("test paths are UTF-8")
}

#[derive(Debug)]
pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    #[track_caller]
    pub fn json(&self) -> Value {
        self.stdout.parse().unwrap_or_else(|_| panic!("no JSON in {self:#?}"))
    }

    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.stdout
    }

    /// Asserts the exit status, and that the two streams together have each of `parts`.
    #[track_caller]
    pub fn says(&self, status: i32, parts: &[&str]) {
        let all = format!("{}{}", self.stdout, self.stderr);
        let shown: String = all.chars().take(3000).collect();
        assert_eq!(self.status, status, "{shown}");
        parts.iter().for_each(|part| assert!(all.contains(part), "no `{part}` in:\n{shown}"));
    }
}

/// `lsh`, with all three streams piped.
pub fn command<'a>(folder: &Path, arguments: impl IntoIterator<Item = &'a str>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lsh"));
    command
        .current_dir(folder)
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

pub fn lsh_in(folder: &Path, arguments: &[&str], input: &[u8]) -> Output {
    finish(&mut command(folder, arguments.iter().copied()), input)
}

pub fn finish(command: &mut Command, input: &[u8]) -> Output {
    let mut child = command.spawn().expect("lsh starts");
    let mut stdin = child.stdin.take().expect("stdin is piped");
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().expect("lsh ends")
    });
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).expect("lsh writes UTF-8"));
    Output { status: output.status.code().unwrap_or(-1), stdout, stderr }
}

pub fn lsh(arguments: &[&str]) -> Output {
    lsh_in(&project(""), arguments, b"")
}

/// A temporary folder to run `lsh` in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().expect("a temporary folder"))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.write(name, content);
        self
    }

    pub fn with_turtle(self, name: &str, statements: &str) -> Self {
        self.with(name, format!("{TURTLE}{statements}"))
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        path.parent()
            .into_iter()
            .try_for_each(std::fs::create_dir_all)
            .and_then(|()| std::fs::write(&path, content))
            .expect("the folder is writable");
    }

    /// The arguments are separated by spaces.
    pub fn lsh(&self, arguments: &str) -> Output {
        lsh_in(self.path(), &arguments.split(' ').collect::<Vec<_>>(), b"")
    }
}

/// Reads shapes from Turtle into `logic`, within this process.
pub fn shapes_in(turtle: &str, logic: &mut Logic) -> (Option<Shapes>, Vec<Diagnostic>, Sources) {
    let loader: Arc<dyn Loader> = Arc::new(MemoryLoader::new().with("shapes.ttl", turtle));
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    (
        read_schema(
            &loader,
            [&NamedFile::all(&["shapes.ttl".into()]), &[]],
            &[],
            logic,
            &mut sources,
            &mut diagnostics,
        ),
        diagnostics,
        sources,
    )
}

pub fn parse_query(text: &str, prefixes: &Prefixes, base: Option<&str>) -> Result<Query, String> {
    Query::parse(text, Span::new(Sources::default().add("query.rq", text), 0..text.len()), prefixes, base)
        .map_err(|error| format!("{error:?}"))
}

pub fn index_of(turtle: &str) -> Index {
    let mut builder = IndexBuilder::default();
    let document = Document {
        loader: Arc::new(MemoryLoader::new().with("data.ttl", turtle)),
        path: "data.ttl".into(),
        scope: BlankScope::Data(0),
    };
    document.read_into(&mut builder).unwrap_or_else(|error| panic!("{error} in\n{turtle}"));
    builder.build()
}

/// Turtle as Oxigraph reads it, which keeps the tests' own reading apart from lsh's.
pub fn parse_turtle(turtle: &str, base: &Path) -> Graph {
    let parser = RdfParser::from_format(RdfFormat::Turtle)
        .with_base_iri(format!("file://{}", base.display()))
        .expect("a valid base");
    parser
        .for_slice(turtle)
        .map(|quad| oxrdf::Triple::from(quad.unwrap_or_else(|error| panic!("{error} in {}", base.display()))))
        .collect()
}

/// A copy of `examples/university`.
pub fn university() -> Folder {
    let copy = |folder: Folder, name| folder.with(name, read(project("examples/university").join(name)));
    ["shapes.ttl", "data.ttl", "roster.lsh", "directory.lsh", "directory.shapes.ttl"]
        .into_iter()
        .fold(Folder::new(), copy)
}
