//! The endpoint as triples.

use lsh_rdf::sparql::Server;
use lsh_rdf::{ActiveGraph, Graph, GraphError, Nodes, QuadIter, Statistics, TermId};
use oxrdf::{TermRef, Variable};

use crate::Endpoint;
use crate::read::{OBJECT, PREDICATE, SUBJECT, Step};
use crate::request::Select;
use crate::vocabulary::Blanks;

/// Counting would cost a request for each pattern, so the planner is given these guesses. They make it start from a
/// constant, and read on from there.
const TRIPLES_OF_A_PREDICATE: f64 = 1e6;
const SUBJECTS_OF_AN_OBJECT: f64 = 100.0;

fn sorted(mut nodes: Vec<TermId>) -> Nodes<'static> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes.into()
}

impl Endpoint {
    /// The values of `step` at `node`, on the server and in the hierarchy.
    fn read(&self, node: TermId, step: Step) -> Result<Nodes<'_>, GraphError> {
        let mut values = self.reader().values(node, step)?;
        values.extend(step.values_in(&self.hierarchy, node));
        Ok(sorted(values))
    }

    fn triples(&self, pattern: [Option<TermId>; 3]) -> Result<Vec<[TermId; 3]>, GraphError> {
        let mut found = Vec::new();
        match pattern {
            [Some(subject), predicate, _] => {
                let predicates = match predicate {
                    Some(predicate) => vec![predicate].into(),
                    None => self.read(subject, Step::Predicates)?,
                };
                for &predicate in predicates.iter() {
                    for &object in self.objects(subject, predicate)?.iter() {
                        found.push([subject, predicate, object]);
                    }
                }
            }
            [None, Some(predicate), Some(object)] => {
                for &subject in self.subjects(predicate, object)?.iter() {
                    found.push([subject, predicate, object]);
                }
            }
            [None, Some(predicate), None] => {
                found = self.reader().triples_of(predicate)?;
                found.extend(self.hierarchy.matching(pattern));
                found.sort_unstable();
                found.dedup();
            }
            // A blank node that the server never gave is in none of its triples.
            [None, None, Some(object)] if self.vocabulary.is_foreign_blank(object) => {}
            [None, None, _] => return Err(GraphError::refusal("lsh does not scan a whole endpoint")),
        }
        if let Some(object) = pattern[OBJECT] {
            found.retain(|triple| triple[OBJECT] == object);
        }
        Ok(found)
    }

    /// The subjects or the objects of `predicate`, which are often far fewer than its triples.
    fn ends_of(&self, predicate: TermId, position: usize) -> Result<Nodes<'_>, GraphError> {
        let pattern = [None, Some(predicate), None];
        let selected = Variable::new_unchecked(if position == SUBJECT { "s" } else { "o" });
        let query =
            Select::parse(&format!("SELECT DISTINCT {selected} WHERE {{ ?s {} ?o }}", self.term(predicate)))?;
        let table = self.connection.rows(&query)?;
        // A server that rewrites literals in its own way may take some of them to be the same.
        let has_doubtful_literals =
            self.connection.dialect.has_own_ways() && (0..table.rows).any(|row| table.text(row, 0).is_some());
        if has_doubtful_literals || (table.has_blank_nodes() && !self.reader().are_labels_stable()?) {
            return Ok(sorted(self.triples(pattern)?.iter().map(|triple| triple[position]).collect()));
        }
        let answers = self.vocabulary.receive(&table, Blanks::Keep)?;
        self.reader().note_columns(query, &answers);
        let mut nodes: Vec<TermId> = answers.cells.into_iter().flatten().collect();
        nodes.extend(self.hierarchy.matching(pattern).map(|triple| triple[position]));
        Ok(sorted(nodes))
    }
}

impl Graph for Endpoint {
    fn id(&self, term: TermRef<'_>) -> TermId {
        self.vocabulary.id(term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.vocabulary.term(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        let triples = match scope {
            ActiveGraph::Union => self.triples(pattern),
            _ => Err(GraphError::refusal("only the endpoint itself can read its named graphs")),
        };
        match triples {
            Ok(triples) => Box::new(triples.into_iter().map(|triple| Ok((triple, None)))),
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }

    fn objects(&self, subject: TermId, predicate: TermId) -> Result<Nodes<'_>, GraphError> {
        self.read(subject, Step::Objects(predicate))
    }

    fn subjects(&self, predicate: TermId, object: TermId) -> Result<Nodes<'_>, GraphError> {
        self.read(object, Step::Subjects(predicate))
    }

    fn statistics(&self, pattern: [Option<TermId>; 3]) -> Result<Statistics, GraphError> {
        let triples = match pattern {
            [Some(_), _, _] => 1.0,
            [None, Some(_), Some(_)] => SUBJECTS_OF_AN_OBJECT,
            [None, Some(_), None] => TRIPLES_OF_A_PREDICATE,
            [None, None, _] => TRIPLES_OF_A_PREDICATE * TRIPLES_OF_A_PREDICATE,
        };
        Ok(Statistics { triples, subjects: triples, objects: triples })
    }

    fn distinct(&self, pattern: [Option<TermId>; 3], position: usize) -> Result<Nodes<'_>, GraphError> {
        match (pattern, position) {
            ([Some(subject), None, None], PREDICATE) => self.read(subject, Step::Predicates),
            ([None, Some(predicate), None], SUBJECT | OBJECT) => self.ends_of(predicate, position),
            _ => Ok(sorted(self.triples(pattern)?.iter().map(|triple| triple[position]).collect())),
        }
    }

    fn server(&self) -> Option<&dyn Server> {
        Some(self)
    }
}

/// The endpoint's triples without its server, so that lsh evaluates a query on them itself.
pub struct WithoutServer<'a>(pub &'a Endpoint);

impl Graph for WithoutServer<'_> {
    fn id(&self, term: TermRef<'_>) -> TermId {
        self.0.id(term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.0.term(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        self.0.quads(pattern, scope)
    }

    fn statistics(&self, pattern: [Option<TermId>; 3]) -> Result<Statistics, GraphError> {
        self.0.statistics(pattern)
    }
}
