//! A graph as an argument. It must meet every constraint of its type, since the checker has assumed them all.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::read::{BlankScope, Document, Loader, rdf_files};
use lsh_rdf::{Graph, Overlay, TermId, TripleSet, map_basic_terms};
use lsh_shacl::skipped::{self, Severities};
use lsh_shacl::{Logic, Theory};
use lsh_types::{GraphId, Parameter};
use oxrdf::{BlankNode, TermRef, Triple};

use super::unreadable;
use crate::fault::{Fault, charge_for};
use crate::gate::{Gate, Rejection};
use crate::load::load;
use crate::run::Run;
use crate::value::{Value, intern};

impl Run<'_> {
    /// The graph of the RDF file at `path`, or of those in that folder.
    pub(super) fn read_graph(
        &mut self,
        parameter: Parameter<'_>,
        graph_type: GraphId,
        loader: &Arc<dyn Loader>,
        path: &Path,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Value, Rejection> {
        let listing = rdf_files(&**loader, path).map_err(|error| unreadable(&error, self.checked))?;
        warnings.extend(listing.warning);
        let mut documents = Document::all(loader, &listing.files, BlankScope::Argument);
        for document in &mut documents {
            document.scope = self.state.new_blank_scope();
        }
        let loaded =
            load(&documents, &Logic::default(), &Theory::default(), &mut |warning| warnings.push(warning));
        let (index, prefixes) = loaded.map_err(|(error, _)| unreadable(&error, self.checked))?;
        self.state.data_prefixes.fill_from(&prefixes);
        let triples = index.matching([None; 3]).map(|triple| triple.map(|id| index.term(id)));
        let triples = self.triple_set(triples, |term| intern(term, self.graph));
        self.gated(parameter, graph_type, triples, &documents, warnings)
    }

    /// The graph of `triples`. Like those of a file, its blank nodes are its own.
    pub(super) fn copy_graph(
        &mut self,
        parameter: Parameter<'_>,
        graph_type: GraphId,
        triples: &[Triple],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Value, Rejection> {
        let scope = self.state.new_blank_scope();
        let triples = triples.iter().map(|triple| {
            [triple.subject.as_ref().into(), triple.predicate.as_ref().into(), triple.object.as_ref()]
        });
        let relabel = |term: TermRef<'_>| match term {
            TermRef::BlankNode(node) => BlankNode::new_unchecked(scope.label(node.as_str())).into(),
            _ => term.into_owned(),
        };
        let triples = self
            .triple_set(triples, |term| intern(map_basic_terms(term, &mut &relabel).as_ref(), self.graph));
        self.gated(parameter, graph_type, triples, &[], warnings)
    }

    fn triple_set<'t>(
        &self,
        triples: impl Iterator<Item = [TermRef<'t>; 3]>,
        id: impl Fn(TermRef<'t>) -> Result<TermId, Fault>,
    ) -> Result<TripleSet, Fault> {
        let mut ids = Vec::new();
        for [subject, predicate, object] in triples {
            self.graph.check_cancelled()?;
            lsh_memory::reserve(&mut ids, 1)?;
            ids.push([id(subject)?, id(predicate)?, id(object)?]);
        }
        // The set keeps the triples in several orders, each with its own offsets.
        charge_for::<[TermId; 3]>(6 * ids.len())?;
        Ok(ids.into())
    }

    /// Validates the triples as the program will see them, which is with their literals rewritten if the data's are.
    fn gated(
        &self,
        parameter: Parameter<'_>,
        graph_type: GraphId,
        triples: Result<TripleSet, Fault>,
        documents: &[Document],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Value, Rejection> {
        let program = self.checked;
        let triples = triples.map_err(|fault| self.failure(fault.diagnostic(parameter.span)))?;
        let shapes =
            program.scope.graphs.known_shapes(graph_type).expect("a declared graph type has its shapes");
        let graph = Overlay::alone(self.graph, &triples);
        Gate::new(program, &graph, documents).check_argument(shapes, parameter.span)?;

        let skipped = skipped::applicable(shapes, &program.logic, &graph, Severities::OnlyViolations);
        for skipped in skipped.map_err(|failure| self.failure(failure.diagnostic()))? {
            let message =
                format!("the graph `{}` was not checked against a constraint of its type", parameter.name);
            warnings
                .push(Diagnostic::new(Code::PartlyChecked, message).at(skipped.span, &skipped.description));
        }
        Ok(Value::Graph(Rc::new(triples)))
    }
}
