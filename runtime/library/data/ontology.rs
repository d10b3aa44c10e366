//! Data together with an ontology, which is consulted and not validated.

use std::collections::HashSet;
use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::read::QuadCollector;
use lsh_rdf::{Graph, Index, basic_terms, map_basic_terms};
use oxrdf::{BlankNode, Term, TermRef};

use super::{Data, Loaded, Source};
use crate::{Diagnostics, Error, Result};

impl Data {
    /// The union of this data and `ontology`, both of which must come from files or triples.
    ///
    /// Constraints see the whole union. But a node that only the ontology describes is no focus node, unless a
    /// `sh:targetNode` names it, or the data has it as the object of a `sh:targetObjectsOf`.
    pub fn with_ontology(&self, ontology: &Data) -> Result<Data> {
        let (Source::Index(memory), Some(ontology)) = (&*self.0, ontology.memory()) else {
            return Err(Error::Usage(
                "an ontology can join only data from files; use a hierarchy instead".into(),
            ));
        };
        let data = memory.load()?;
        let ontology = ontology.load()?;
        let mut prefixes = data.prefixes.clone();
        prefixes.fill_from(&ontology.prefixes);

        let mut consulted = HashSet::clone(&data.consulted);
        let blank_prefix = unused_label_prefix(&data.index);
        let mut union = QuadCollector::default();
        let too_large = |cause| {
            Error::placeless(Diagnostic::new(
                Code::Limit,
                format!("the data and the ontology are too large: {cause}"),
            ))
        };
        for (triple, graph) in data.index.each_quad() {
            let triple = triple.map(|id| data.index.term(id));
            union.insert(triple, graph.map(|name| data.index.term(name))).map_err(too_large)?;
        }
        for triple in ontology.index.matching([None; 3]) {
            let triple = triple.map(|id| relabelled(ontology.index.term(id), &blank_prefix));
            union.insert(triple.each_ref().map(Term::as_ref), None).map_err(too_large)?;
            let [subject, _, _] = triple;
            let in_data = data.index.id(subject.as_ref());
            if data.index.matching([Some(in_data), None, None]).next().is_none() {
                consulted.insert(subject);
            }
        }
        let loaded = Loaded {
            index: union.build().map_err(too_large)?,
            prefixes,
            warnings: joined(&data.warnings, &ontology.warnings),
            consulted: Arc::new(consulted),
            inferences: data.inferences.after_growth(),
        };
        Ok(Data(Arc::new(Source::Index(Arc::new(memory.with_content(loaded))))))
    }
}

/// The warnings about the ontology count as slips too. Their places are in other sources, so they are left out.
fn joined(about_data: &Diagnostics, about_ontology: &Diagnostics) -> Diagnostics {
    let mut warnings: Vec<Diagnostic> = about_data.iter().cloned().collect();
    for warning in about_ontology.iter() {
        let mut placeless = warning.clone();
        placeless.labels.clear();
        warnings.push(placeless);
    }
    Diagnostics::new(warnings, about_data.sources().clone())
}

/// A text that no label of a blank node in `index` starts with.
fn unused_label_prefix(index: &Index) -> String {
    let mut prefix = String::from("ontology_");
    for (triple, graph) in index.each_quad() {
        for term in triple.into_iter().chain(graph).flat_map(|id| basic_terms(index.term(id))) {
            while matches!(term, TermRef::BlankNode(node) if node.as_str().starts_with(&prefix)) {
                prefix.push('_');
            }
        }
    }
    prefix
}

/// The blank nodes of an ontology are not those of the data, even if their labels are the same.
fn relabelled(term: TermRef<'_>, prefix: &str) -> Term {
    map_basic_terms(term, &mut |part| match part {
        TermRef::BlankNode(node) => BlankNode::new_unchecked(format!("{prefix}{}", node.as_str())).into(),
        other => other.into_owned(),
    })
}
