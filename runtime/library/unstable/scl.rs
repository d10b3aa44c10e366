//! SCL, the first-order reading of SHACL, and problems for theorem provers.

use std::path::Path;

use lsh_compiler::internal::{Question, named_shape};
use lsh_diagnostic::{Sources, with_deep_stack};
use lsh_scl::Problem;

use crate::{Error, Result, Shapes};

/// A language that theorem provers read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProverFormat {
    /// TPTP.
    Tptp,
    /// SMT-LIB.
    Smtlib,
}

/// Translates the SCL sentences `text`, from the file at `path`, to SHACL in Turtle.
pub fn to_shacl(path: &Path, text: &str) -> Result<String> {
    let mut sources = Sources::default();
    let file = sources.add(path.display().to_string(), text);
    with_deep_stack(|| lsh_scl::to_shacl(file, text)).map_err(|error| Error::at(*error, &sources))
}

/// Translates `shapes` to SCL.
pub fn to_scl(shapes: &Shapes) -> Result<String> {
    let checked = shapes.checked();
    with_deep_stack(|| lsh_scl::to_scl(&checked.shapes, &checked.logic))
        .map_err(|error| Error::at(*error, &checked.sources))
}

/// Writes the problem whether the first of two named shapes is within the second, or, without them, whether
/// any graph conforms.
pub fn to_problem(shapes: &Shapes, containment: Option<[&str; 2]>, format: ProverFormat) -> Result<String> {
    let checked = shapes.checked();
    let mut question = Question::new(&shapes.schema);
    let mut nodes = None;
    if let Some([sub, sup]) = containment {
        let sub = named_shape(&checked.shapes, sub).map_err(Error::Usage)?;
        let sup = named_shape(&checked.shapes, sup).map_err(Error::Usage)?;
        nodes = Some([&checked.shapes[sub].node, &checked.shapes[sup].node]);
    }
    with_deep_stack(|| {
        let problem = Problem::new(&checked.shapes, question.logic(), nodes)
            .map_err(|error| Error::at(*error, &checked.sources))?;
        Ok(match format {
            ProverFormat::Tptp => problem.tptp(),
            ProverFormat::Smtlib => problem.smtlib(),
        })
    })
}
