//! RDF terms, to and from the classes of `lambda_shacl._terms`.

use std::collections::HashMap;

use lambda_shacl::oxigraph::model::{
    BaseDirection, BlankNode, Literal, LiteralRef, NamedNode, NamedNodeRef, NamedOrBlankNode, Term, TermRef,
    Triple,
};
use pyo3::prelude::*;

use crate::error::UsageError;

/// Triple terms may be nested as deeply as in a file.
const MAX_DEPTH: usize = 32;

pub struct Terms<'py> {
    iri: Bound<'py, PyAny>,
    blank_node: Bound<'py, PyAny>,
    literal: Bound<'py, PyAny>,
    triple: Bound<'py, PyAny>,
    /// The predicates and datatypes made so far. They are few, and come up again and again.
    vocabulary: HashMap<String, Bound<'py, PyAny>>,
}

impl<'py> Terms<'py> {
    pub fn new(py: Python<'py>) -> PyResult<Self> {
        let module = py.import("lambda_shacl._terms")?;
        Ok(Self {
            iri: module.getattr("Iri")?,
            blank_node: module.getattr("BlankNode")?,
            literal: module.getattr("Literal")?,
            triple: module.getattr("Triple")?,
            vocabulary: HashMap::new(),
        })
    }

    pub fn make<'a>(&mut self, term: impl Into<TermRef<'a>>) -> PyResult<Bound<'py, PyAny>> {
        match term.into() {
            TermRef::NamedNode(iri) => self.iri.call1((iri.as_str(),)),
            TermRef::BlankNode(node) => self.blank_node.call1((node.as_str(),)),
            TermRef::Literal(literal) => self.make_literal(literal),
            TermRef::Triple(triple) => self.make_triple(triple),
        }
    }

    pub fn make_triple(&mut self, triple: &Triple) -> PyResult<Bound<'py, PyAny>> {
        let subject = self.make(triple.subject.as_ref())?;
        let predicate = self.make_common(triple.predicate.as_ref())?;
        let object = self.make(triple.object.as_ref())?;
        self.triple.call1((subject, predicate, object))
    }

    pub fn make_common(&mut self, iri: NamedNodeRef<'_>) -> PyResult<Bound<'py, PyAny>> {
        if let Some(known) = self.vocabulary.get(iri.as_str()) {
            return Ok(known.clone());
        }
        let made = self.iri.call1((iri.as_str(),))?;
        self.vocabulary.insert(iri.as_str().into(), made.clone());
        Ok(made)
    }

    fn make_literal(&mut self, literal: LiteralRef<'_>) -> PyResult<Bound<'py, PyAny>> {
        let datatype = self.make_common(literal.datatype())?;
        let direction = literal.direction().map(|direction| direction.to_string());
        self.literal.call1((literal.value(), datatype, literal.language(), direction))
    }

    /// The term that `object` is. It may be sent to a server, so all of its parts are checked.
    pub fn read(&self, object: &Bound<'py, PyAny>) -> PyResult<Term> {
        self.read_nested(object, 0)
    }

    fn read_nested(&self, object: &Bound<'py, PyAny>, depth: usize) -> PyResult<Term> {
        if object.is_instance(&self.iri)? {
            Ok(self.read_iri(object)?.into())
        } else if object.is_instance(&self.blank_node)? {
            Ok(BlankNode::new_unchecked(object.getattr("label")?.extract::<String>()?).into())
        } else if object.is_instance(&self.literal)? {
            Ok(self.read_literal(object)?.into())
        } else if object.is_instance(&self.triple)? {
            Ok(self.read_triple(object, depth)?.into())
        } else {
            Err(UsageError::new_err(format!("{} is not an RDF term", object.repr()?)))
        }
    }

    fn read_iri(&self, object: &Bound<'py, PyAny>) -> PyResult<NamedNode> {
        if !object.is_instance(&self.iri)? {
            return Err(UsageError::new_err(format!("{} stands where an `Iri` must", object.repr()?)));
        }
        let text: String = object.getattr("value")?.extract()?;
        NamedNode::new(&text)
            .map_err(|cause| UsageError::new_err(format!("`{text}` is not a valid IRI: {cause}")))
    }

    fn read_literal(&self, object: &Bound<'py, PyAny>) -> PyResult<Literal> {
        let lexical: String = object.getattr("lexical")?.extract()?;
        let Some(language) = object.getattr("language")?.extract::<Option<String>>()? else {
            return Ok(Literal::new_typed_literal(lexical, self.read_iri(&object.getattr("datatype")?)?));
        };
        let direction: Option<String> = object.getattr("direction")?.extract()?;
        let tagged = match direction.as_deref() {
            None => Literal::new_language_tagged_literal(lexical, &language),
            Some("ltr") => {
                Literal::new_directional_language_tagged_literal(lexical, &language, BaseDirection::Ltr)
            }
            Some("rtl") => {
                Literal::new_directional_language_tagged_literal(lexical, &language, BaseDirection::Rtl)
            }
            Some(other) => {
                return Err(UsageError::new_err(format!("a direction is `ltr` or `rtl`, not `{other}`")));
            }
        };
        tagged.map_err(|_| UsageError::new_err(format!("`{language}` is not a valid language tag")))
    }

    fn read_triple(&self, object: &Bound<'py, PyAny>, depth: usize) -> PyResult<Triple> {
        if depth == MAX_DEPTH {
            return Err(UsageError::new_err(format!("triple terms are nested more than {MAX_DEPTH} deep")));
        }
        let subject = as_resource(self.read_nested(&object.getattr("subject")?, depth + 1)?)?;
        let predicate = self.read_iri(&object.getattr("predicate")?)?;
        Ok(Triple::new(subject, predicate, self.read_nested(&object.getattr("object")?, depth + 1)?))
    }
}

/// `term` as a subject or as the name of a graph.
pub fn as_resource(term: Term) -> PyResult<NamedOrBlankNode> {
    match term {
        Term::NamedNode(iri) => Ok(iri.into()),
        Term::BlankNode(node) => Ok(node.into()),
        other => Err(UsageError::new_err(format!("{other} stands where RDF needs an IRI or a blank node"))),
    }
}
