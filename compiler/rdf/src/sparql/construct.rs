//! CONSTRUCT: the pattern runs as a SELECT, and each row fills in the template.

use std::sync::atomic::{AtomicU64, Ordering};

use oxrdf::{BlankNode, Term, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};

use super::template::MAX_ROWS;
use super::walk::{Part, walk};
use super::{ExtraGraph, Template, parameter_index};
use crate::overlay::INDEX_BYTES_PER_TRIPLE;
use crate::{Graph, GraphError, TermId};

const BYTES_PER_BLANK: usize = 128;
const ROWS_BETWEEN_CHARGES: usize = 1024;

/// Where one position of a template's triple gets its term.
#[derive(Clone, Copy)]
enum Source {
    Fixed(TermId),
    Column(usize),
    /// The template's blank node of this number, which is new in each row.
    Blank(usize),
}

/// Makes blank nodes that are distinct from each other and from those of the graph.
#[derive(Debug, Default)]
pub struct Mint(AtomicU64);

impl Mint {
    pub fn blank(&self, graph: &dyn Graph) -> TermId {
        loop {
            let number = self.0.fetch_add(1, Ordering::Relaxed);
            let id = graph.id(BlankNode::new_unchecked(format!("_new{number}")).as_ref().into());
            let occurs =
                |pattern| matches!(graph.quads(pattern, crate::ActiveGraph::Union).next(), Some(Ok(_)));
            if !occurs([Some(id), None, None]) && !occurs([None, None, Some(id)]) {
                return id;
            }
        }
    }
}

pub fn positions(triple: &TriplePattern) -> [TermPattern; 3] {
    [triple.subject.clone(), triple.predicate.clone().into(), triple.object.clone()]
}

/// The variables of `triples`, in order of appearance.
pub fn variables_of(triples: &[TriplePattern]) -> Vec<Variable> {
    let mut variables = Vec::new();
    for term in triples.iter().flat_map(positions) {
        if let TermPattern::Variable(variable) = term
            && !variables.contains(&variable)
        {
            variables.push(variable);
        }
    }
    variables
}

impl Template {
    /// The triples of a CONSTRUCT, with repeats. Its columns must be the variables of its template.
    ///
    /// As the standard says, a triple with an unbound variable or a misplaced literal is left out.
    pub fn construct(
        &self,
        graph: &dyn Graph,
        arguments: &[TermId],
        extra: Option<&ExtraGraph>,
        mint: &Mint,
    ) -> Result<Vec<[TermId; 3]>, GraphError> {
        self.construct_once(graph, arguments, extra, mint, &mut |_| true)
    }

    /// Whether a CONSTRUCT can give terms that neither it nor its input has.
    pub fn makes_terms(&self) -> bool {
        let Query::Construct { template, mut pattern, .. } = self.query.clone() else { return false };
        let mut computes = false;
        walk(&mut pattern, &mut |part| {
            computes |= matches!(part, Part::Pattern(GraphPattern::Extend { .. }))
        });
        computes || template.iter().flat_map(positions).any(|it| matches!(it, TermPattern::BlankNode(_)))
    }

    /// Like [`Template::construct`]. If the template has blank nodes, only the rows that are `is_due` count.
    pub fn construct_once(
        &self,
        graph: &dyn Graph,
        arguments: &[TermId],
        extra: Option<&ExtraGraph>,
        mint: &Mint,
        is_due: &mut dyn FnMut(&[Option<TermId>]) -> bool,
    ) -> Result<Vec<[TermId; 3]>, GraphError> {
        let Query::Construct { template, dataset, pattern, base_iri } = self.query.clone() else {
            return Err(GraphError::new("only a CONSTRUCT query gives a graph"));
        };
        let mut labels = Vec::new();
        let mut source = |term: TermPattern| match term {
            TermPattern::Variable(it) => {
                Source::Column(self.columns.iter().position(|column| *column == it).unwrap_or_default())
            }
            TermPattern::BlankNode(label) => {
                Source::Blank(labels.iter().position(|it| *it == label).unwrap_or_else(|| {
                    labels.push(label);
                    labels.len() - 1
                }))
            }
            TermPattern::NamedNode(iri) => Source::Fixed(
                parameter_index(iri.as_str())
                    .and_then(|at| arguments.get(at).copied())
                    .unwrap_or_else(|| graph.id(iri.as_ref().into())),
            ),
            TermPattern::Literal(it) => Source::Fixed(graph.id(Term::from(it).as_ref())),
        };
        let sources: Vec<[Source; 3]> = template.iter().map(|it| positions(it).map(&mut source)).collect();
        let select =
            Template { query: Query::Select { dataset, pattern, base_iri }, columns: self.columns.clone() };
        let answers = select.run(graph, arguments, extra)?;
        let mut triples = Vec::new();
        for row in 0..answers.rows {
            let cells = &answers.cells[row * self.columns.len()..][..self.columns.len()];
            if !labels.is_empty() && !is_due(cells) {
                continue;
            }
            lsh_memory::reserve(&mut triples, sources.len())?;
            // The graph keeps the blank nodes, and the caller may keep their rows, in storage that grows by doubling.
            if !labels.is_empty() && row.is_multiple_of(ROWS_BETWEEN_CHARGES) {
                lsh_memory::charge(row * labels.len() * BYTES_PER_BLANK)?;
            }
            let blanks: Vec<TermId> = labels.iter().map(|_| mint.blank(graph)).collect();
            let term = |source| match source {
                Source::Fixed(id) => Some(id),
                Source::Column(column) => cells[column],
                Source::Blank(number) => Some(blanks[number]),
            };
            for triple in &sources {
                if let [Some(subject), Some(predicate), Some(object)] = triple.map(term)
                    && !graph.term(subject).is_literal()
                    && graph.term(predicate).is_named_node()
                {
                    triples.push([subject, predicate, object]);
                }
            }
            if triples.len() > MAX_ROWS {
                return Err(GraphError::limit(format!("the query makes more than {MAX_ROWS} triples")));
            }
        }
        // Every caller indexes the triples.
        lsh_memory::charge(triples.len() * INDEX_BYTES_PER_TRIPLE)?;
        Ok(triples)
    }
}
