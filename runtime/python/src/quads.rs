//! A copy of a dataset that another library holds, on its way to lsh.

use std::mem;

use lambda_shacl::Error;
use lambda_shacl::oxigraph::io::{RdfFormat, RdfParser};
use lambda_shacl::oxigraph::model::{BlankNode, GraphName, NamedNode, Quad, Term, TermRef, Triple};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::error::UsageError;
use crate::graph::Graph;
use crate::rdflib::Rdflib;
use crate::worker;

#[pyclass(module = "lambda_shacl._native")]
#[derive(Default)]
pub struct Quads(Vec<Quad>);

impl Quads {
    pub fn take(&mut self) -> Vec<Quad> {
        mem::take(&mut self.0)
    }
}

#[pymethods]
impl Quads {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// Adds the triples of rdflib terms that `triples` yields, in the graph `name`.
    fn add_rdflib_triples(
        &mut self,
        triples: &Bound<'_, PyAny>,
        name: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let rdflib = Rdflib::new(triples.py())?;
        rdflib.read_triples(triples, &rdflib.graph_name(name)?, &mut self.0)
    }

    /// Adds the triples of an index by subject, predicate and object, if there are just `count` of them.
    fn add_rdflib_index(
        &mut self,
        index: &Bound<'_, PyDict>,
        count: usize,
        name: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<bool> {
        let rdflib = Rdflib::new(index.py())?;
        let start = self.0.len();
        self.0.reserve(count);
        rdflib.read_index(index, &rdflib.graph_name(name)?, &mut self.0)?;
        let has_count = self.0.len() - start == count;
        if !has_count {
            self.0.truncate(start);
        }
        Ok(has_count)
    }

    /// Unlike lsh's own readers, this keeps the label of every blank node.
    fn add_n_quads(&mut self, py: Python<'_>, text: PyBackedBytes) -> PyResult<()> {
        let text = text.to_vec();
        let quads: Vec<Quad> = worker::run_bounded(py, move || {
            let parsed: Result<_, _> =
                RdfParser::from_format(RdfFormat::NQuads).lenient().for_slice(&text).collect();
            parsed.map_err(|cause| Error::Usage(format!("the dataset is not valid RDF: {cause}")))
        })?;
        self.0.extend(quads);
        Ok(())
    }

    fn add_graph(&mut self, graph: &Graph) {
        self.0
            .extend(graph.0.triples().iter().map(|triple| triple.clone().in_graph(GraphName::DefaultGraph)));
    }

    /// The quads as TriG, for what lsh reads only from a file. It declares those of `prefixes` that TriG allows.
    fn trig(&self, prefixes: Vec<(String, String)>) -> PyResult<String> {
        let mut text = String::new();
        for (prefix, namespace) in prefixes {
            if is_plain_name(&prefix)
                && let Ok(namespace) = NamedNode::new(namespace)
            {
                text += &format!("@prefix {prefix}: {namespace} .\n");
            }
        }
        for quad in &self.0 {
            let triple = write_triple(&quad.clone().into())?;
            text += &match &quad.graph_name {
                GraphName::DefaultGraph => format!("{triple} .\n"),
                GraphName::NamedNode(name) => format!("{} {{ {triple} }}\n", write_term(name.into())?),
                GraphName::BlankNode(name) => format!("{} {{ {triple} }}\n", write_term(name.into())?),
            };
        }
        Ok(text)
    }
}

fn is_plain_name(prefix: &str) -> bool {
    prefix.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '-' || letter == '_')
        && !prefix.starts_with(|letter: char| !letter.is_ascii_alphabetic())
}

fn write_triple(triple: &Triple) -> PyResult<String> {
    let subject = write_term(triple.subject.as_ref().into())?;
    let predicate = write_term(triple.predicate.as_ref().into())?;
    Ok(format!("{subject} {predicate} {}", write_term(triple.object.as_ref())?))
}

/// rdflib takes any text for an IRI or a label, and such a text must not be read as syntax.
fn write_term(term: TermRef<'_>) -> PyResult<String> {
    match term {
        TermRef::NamedNode(iri) => check_iri(iri.as_str())?,
        TermRef::Literal(literal) => check_iri(literal.datatype().as_str())?,
        TermRef::BlankNode(node) if !is_valid_label(node.as_str()) => {
            let digits: String = node.as_str().bytes().map(|byte| format!("{byte:02x}")).collect();
            return Ok(format!("_:label-{digits}"));
        }
        TermRef::BlankNode(_) => {}
        TermRef::Triple(triple) => return Ok(format!("<<( {} )>>", write_triple(triple)?)),
    }
    Ok(Term::from(term).to_string())
}

/// Fails unless `triple` can be written as it is.
pub fn check_writable(triple: &Triple) -> PyResult<()> {
    for term in [triple.subject.as_ref().into(), triple.predicate.as_ref().into(), triple.object.as_ref()] {
        match term {
            TermRef::NamedNode(iri) => check_iri(iri.as_str())?,
            TermRef::Literal(literal) => check_iri(literal.datatype().as_str())?,
            TermRef::BlankNode(node) if is_valid_label(node.as_str()) => {}
            TermRef::BlankNode(node) => {
                return Err(UsageError::new_err(format!(
                    "the graph has `{node}`, which is not a valid label"
                )));
            }
            TermRef::Triple(triple) => check_writable(triple)?,
        }
    }
    Ok(())
}

fn is_valid_label(label: &str) -> bool {
    !label.contains(':') && BlankNode::new(label).is_ok()
}

fn check_iri(iri: &str) -> PyResult<()> {
    match NamedNode::new(iri) {
        Ok(_) => Ok(()),
        Err(cause) => {
            Err(UsageError::new_err(format!("the graph has `{iri}`, which is not a valid IRI: {cause}")))
        }
    }
}
