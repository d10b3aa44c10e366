//! What only graphs of RDF 1.2 have: reifiers, and the terms that some programs rely on never meeting.

use lsh_rdf::vocab::{DIR_LANG_STRING, REIFIES};
use lsh_rdf::{ActiveGraph, Graph, TermId, as_triple_term, triple_parts};
use oxrdf::NamedNode;
use rustc_hash::FxHashMap;

use super::evaluate::make_room;
use super::pushdown::select;
use super::{Evaluator, Failure};
use crate::logic::{Const, Rdf12Terms};

/// The reifiers of each triple that has any.
pub(crate) type Reifiers = FxHashMap<[TermId; 3], Vec<TermId>>;

/// One pass over `rdf:reifies` is cheaper than making a triple term for each triple that is asked about.
pub(crate) fn find_reifiers(graph: &dyn Graph) -> Result<Reifiers, Failure> {
    let mut reifiers = Reifiers::default();
    for quad in graph.quads([None, Some(graph.id(REIFIES.into())), None], ActiveGraph::Union) {
        let ([reifier, _, object], _) = quad?;
        if let Some(triple) = as_triple_term(graph.term(object)) {
            make_room(&mut reifiers, 1)?;
            reifiers.entry(triple_parts(triple).map(|part| graph.id(part))).or_default().push(reifier);
        }
    }
    Ok(reifiers)
}

/// A value of a predicate, with the reifiers of its triple.
pub(super) struct ReifiedValue {
    pub value: TermId,
    pub reifiers: Vec<TermId>,
}

impl Evaluator<'_> {
    pub(super) fn reified_values(
        &mut self,
        predicate: Const,
        node: TermId,
    ) -> Result<Vec<ReifiedValue>, Failure> {
        let predicate = self.id(predicate);
        let known = match &mut self.reifiers {
            Some(known) => known,
            unknown => unknown.insert(find_reifiers(self.graph)?),
        };
        let mut values = Vec::new();
        for &value in self.graph.objects(node, predicate)?.iter() {
            let reifiers = known.get(&[node, predicate, value]).cloned().unwrap_or_default();
            values.push(ReifiedValue { value, reifiers });
        }
        Ok(values)
    }
}

/// A triple whose object is of one of the `sorts`, and whose predicate is one of `predicates` if those are given.
pub fn find_rdf_12_term(
    graph: &dyn Graph,
    sorts: Rdf12Terms,
    predicates: Option<&[NamedNode]>,
) -> Result<Option<[TermId; 3]>, Failure> {
    let wanted: Vec<Option<TermId>> = match predicates {
        Some(predicates) => predicates.iter().map(|predicate| Some(graph.id(predicate.into()))).collect(),
        None => vec![None],
    };
    for predicate in wanted {
        for subject in likely_subjects(graph, predicate)? {
            for quad in graph.quads([subject, predicate, None], ActiveGraph::Union) {
                let (triple @ [.., object], _) = quad?;
                if Rdf12Terms::of(graph.term(object)).overlaps(sorts) {
                    return Ok(Some(triple));
                }
            }
        }
    }
    Ok(None)
}

/// The subjects to look at, where `None` stands for all. A server is asked in SPARQL 1.1 for the few that matter.
fn likely_subjects(graph: &dyn Graph, predicate: Option<TermId>) -> Result<Vec<Option<TermId>>, Failure> {
    let Some(server) = graph.server() else { return Ok(vec![None]) };
    let predicate = predicate.map_or("?p".into(), |predicate| graph.term(predicate).to_string());
    let is_new =
        format!("!isIRI(?o) && !isBlank(?o) && (!isLiteral(?o) || DATATYPE(?o) = {DIR_LANG_STRING})");
    let query = format!("SELECT DISTINCT ?this WHERE {{ ?this {predicate} ?o FILTER ({is_new}) }}");
    Ok(select(server, &query)?.into_iter().map(Some).collect())
}
