//! Copying rdflib's terms, which are subclasses of `str`. They are taken as they are, valid or not, as pySHACL
//! takes them.

use lambda_shacl::oxigraph::model::{BlankNode, GraphName, Literal, NamedNode, Quad, Term};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::error::UsageError;
use crate::terms::as_resource;

pub struct Rdflib<'py> {
    uri_ref: Bound<'py, PyAny>,
    literal: Bound<'py, PyAny>,
    blank_node: Bound<'py, PyAny>,
}

impl<'py> Rdflib<'py> {
    pub fn new(py: Python<'py>) -> PyResult<Self> {
        let module = py.import("rdflib")?;
        Ok(Self {
            uri_ref: module.getattr("URIRef")?,
            literal: module.getattr("Literal")?,
            blank_node: module.getattr("BNode")?,
        })
    }

    pub fn read_triples(
        &self,
        triples: &Bound<'py, PyAny>,
        graph: &GraphName,
        quads: &mut Vec<Quad>,
    ) -> PyResult<()> {
        for triple in triples.try_iter()? {
            let (subject, predicate, object) = triple?.extract()?;
            let subject = as_resource(self.term(&subject)?)?;
            quads.push(Quad::new(subject, self.predicate(&predicate)?, self.term(&object)?, graph.clone()));
        }
        Ok(())
    }

    /// `index` has the predicates of each subject, and the objects of each of those, as the keys of dictionaries.
    pub fn read_index(
        &self,
        index: &Bound<'py, PyDict>,
        graph: &GraphName,
        quads: &mut Vec<Quad>,
    ) -> PyResult<()> {
        for (subject, predicates) in index {
            index.py().check_signals()?;
            // rdflib leaves the keys of a removed triple behind, so a bad key counts only once it has an object.
            let subject = self.term(&subject).and_then(as_resource);
            for (predicate, objects) in predicates.cast::<PyDict>()? {
                for (object, _) in objects.cast::<PyDict>()? {
                    let subject = subject.as_ref().map_err(|error| error.clone_ref(index.py()))?.clone();
                    quads.push(Quad::new(
                        subject,
                        self.predicate(&predicate)?,
                        self.term(&object)?,
                        graph.clone(),
                    ));
                }
            }
        }
        Ok(())
    }

    pub fn graph_name(&self, name: Option<&Bound<'py, PyAny>>) -> PyResult<GraphName> {
        match name {
            Some(name) => Ok(as_resource(self.term(name)?)?.into()),
            None => Ok(GraphName::DefaultGraph),
        }
    }

    fn predicate(&self, term: &Bound<'py, PyAny>) -> PyResult<NamedNode> {
        match self.term(term)? {
            Term::NamedNode(iri) => Ok(iri),
            other => {
                Err(UsageError::new_err(format!("the graph has the predicate {other}, which is not an IRI")))
            }
        }
    }

    fn term(&self, term: &Bound<'py, PyAny>) -> PyResult<Term> {
        // rdflib's classes are abstract base classes, for which `isinstance` runs Python code unless it is exact.
        let class = term.get_type();
        if class.is(&self.literal) {
            literal(term)
        } else if term.is_instance(&self.uri_ref)? {
            Ok(NamedNode::new_unchecked(text(term)?).into())
        } else if term.is_instance(&self.blank_node)? {
            Ok(BlankNode::new_unchecked(text(term)?).into())
        } else if term.is_instance(&self.literal)? {
            literal(term)
        } else {
            Err(UsageError::new_err(format!("the graph has {}, which is not an RDF term", term.repr()?)))
        }
    }
}

fn literal(term: &Bound<'_, PyAny>) -> PyResult<Term> {
    let datatype = term.getattr(intern!(term.py(), "datatype"))?;
    if !datatype.is_none() {
        return Ok(Literal::new_typed_literal(text(term)?, NamedNode::new_unchecked(text(&datatype)?)).into());
    }
    let language = term.getattr(intern!(term.py(), "language"))?;
    if language.is_none() {
        return Ok(Literal::new_simple_literal(text(term)?).into());
    }
    let language = text(&language)?.to_ascii_lowercase();
    Ok(Literal::new_language_tagged_literal_unchecked(text(term)?, language).into())
}

fn text<'a>(term: &'a Bound<'_, PyAny>) -> PyResult<&'a str> {
    let Ok(text) = term.cast::<PyString>()?.to_str() else {
        return Err(UsageError::new_err(format!(
            "the graph has {}, which is not valid Unicode",
            term.repr()?
        )));
    };
    Ok(text)
}
