//! The loader of the command line, which shows progress on large files.

use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lambda_shacl::oxigraph::model::NamedNode;
use lambda_shacl::{Compiler, FileLoader, Loader, ReadOptions, Result, Shapes, Tolerance};

use crate::console::show;

/// Smaller files load before a progress bar could be read.
const PROGRESS_BYTES: u64 = 16 << 20;

/// A JSON-LD context, and the file that stands in for it.
#[derive(Clone)]
pub struct Context {
    url: String,
    path: PathBuf,
}

pub fn parse_context(argument: &str) -> Result<Context, String> {
    let (url, path) = argument.rsplit_once('=').ok_or("write it as URL=FILE")?;
    Ok(Context { url: url.into(), path: path.into() })
}

pub fn parse_base(argument: &str) -> Result<NamedNode, String> {
    NamedNode::new(argument)
        .map_err(|cause| format!("it must be an absolute IRI, such as http://example.org/ ({cause})"))
}

#[derive(Clone)]
pub struct Files(FileLoader);

impl Files {
    pub fn new(contexts: Vec<Context>, options: ReadOptions) -> Self {
        let mut loader = FileLoader::new().with_options(options);
        for Context { url, path } in contexts {
            loader = loader.with_context(url, path);
        }
        Self(loader)
    }

    pub fn compiler(&self) -> Compiler {
        Compiler::new(self.clone())
    }
}

impl Loader for Files {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        let input = self.0.open(path)?;
        let size =
            if path == "-" { Path::new("/dev/stdin") } else { path }.metadata().map_or(0, |file| file.len());
        if size < PROGRESS_BYTES || !io::stderr().is_terminal() {
            return Ok(input);
        }
        let style = ProgressStyle::with_template("reading {msg} {wide_bar} {bytes}/{total_bytes}")
            .map_err(io::Error::other)?;
        let bar = ProgressBar::new(size)
            .with_style(style)
            .with_message(path.display().to_string())
            .with_finish(ProgressFinish::AndClear);
        Ok(Box::new(bar.wrap_read(input)))
    }

    fn identity(&self, path: &Path) -> PathBuf {
        self.0.identity(path)
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        self.0.context(url)
    }

    fn options(&self) -> ReadOptions {
        self.0.options()
    }

    fn list(&self, path: &Path) -> io::Result<Option<Vec<PathBuf>>> {
        self.0.list(path)
    }
}

/// Reads shapes, and shows the warnings about them.
pub fn read_shapes(compiler: &Compiler, paths: &[PathBuf], tolerance: Tolerance) -> Result<Shapes> {
    let shapes = compiler.shapes(paths)?;
    show(&shapes.warnings());
    Ok(shapes.with_tolerance(tolerance))
}
