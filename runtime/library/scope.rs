//! Which nodes and shapes a validation covers, and which of its results count as a failure.

use lsh_compiler::internal::named_shape;
use lsh_rdf::{Graph, Prefixes};
use lsh_shacl::validate::Selection;
use lsh_shacl::{SeverityRank, Shapes};
use oxrdf::{NamedNode, Term};

use crate::{Error, Result};

/// Narrows a validation to some nodes or some shapes. The default is a whole validation.
///
/// If both nodes and shapes are given, each node is validated against each shape, whatever the targets are.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Scope {
    focus_nodes: Vec<String>,
    shapes: Vec<String>,
}

impl Scope {
    /// Validates only these nodes, each against the shapes that target it. A node is written as in Turtle, with
    /// the prefixes of the shapes and the data. An IRI may also be written without its brackets.
    pub fn with_focus_nodes(self, nodes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { focus_nodes: nodes.into_iter().map(Into::into).collect(), ..self }
    }

    /// Validates only these shapes, each on its targets. A shape is named by its IRI, a prefixed name, or a
    /// local name that no other shape has.
    pub fn with_shapes(self, shapes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { shapes: shapes.into_iter().map(Into::into).collect(), ..self }
    }

    /// The scope in terms of `shapes` and `graph`.
    pub(crate) fn selection(
        &self,
        shapes: &Shapes,
        graph: &dyn Graph,
        prefixes: &Prefixes,
    ) -> Result<Selection> {
        let mut selection = Selection::default();
        for name in &self.shapes {
            let shape = named_shape(shapes, name).map_err(Error::Usage)?;
            if self.focus_nodes.is_empty() && shapes[shape].targets.is_empty() {
                return Err(Error::Usage(format!(
                    "the shape `{name}` has no target, so it needs a focus node"
                )));
            }
            selection.shapes.push(shape);
        }
        for text in &self.focus_nodes {
            let node = parse_term(text, prefixes)
                .map_err(|cause| Error::Usage(format!("the focus node `{text}` cannot be read: {cause}")))?;
            selection.nodes.push(graph.id(node.as_ref()));
        }
        selection.nodes.sort_unstable();
        selection.nodes.dedup();
        Ok(selection)
    }
}

/// Reads a prefixed name, an IRI with or without brackets, or any other term as N-Triples writes it.
fn parse_term(text: &str, prefixes: &Prefixes) -> Result<Term, String> {
    let name = if text.starts_with(['<', '"', '_']) { None } else { text.split_once(':') };
    let Some((prefix, local)) = name else {
        return text.parse().map_err(|_| "write it as `ex:name`, `<http://…>` or a literal".into());
    };
    let iri = match prefixes.namespace(prefix) {
        _ if local.starts_with("//") => text.into(),
        Some(namespace) => format!("{namespace}{}", local.replace('\\', "")),
        None if prefix == "urn" => text.into(),
        None => return Err(format!("neither the shapes nor the data declare the prefix `{prefix}:`")),
    };
    NamedNode::new(iri).map(Term::from).map_err(|cause| cause.to_string())
}

/// The mildest severity whose results count as a failure. A severity of the shapes' own always counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailOn {
    /// Results of `sh:Warning` and `sh:Info` pass.
    Violation,
    /// Results of `sh:Info` pass.
    Warning,
    /// Only data that conforms passes.
    #[default]
    Info,
}

impl FailOn {
    pub(crate) fn mildest_failure(self) -> SeverityRank {
        match self {
            FailOn::Violation => SeverityRank::Custom,
            FailOn::Warning => SeverityRank::Warning,
            FailOn::Info => SeverityRank::Trace,
        }
    }
}
