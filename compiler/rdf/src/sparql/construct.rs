//! CONSTRUCT: the pattern runs as a SELECT, and each row fills in the template.

use std::sync::atomic::{AtomicU64, Ordering};

use oxrdf::{BlankNode, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};

use super::execute::MAX_ROWS;
use super::walk::{Part, walk};
use super::{ExtraGraph, PatternView, Prepared, Template, basic_patterns, parameter_index};
use crate::overlay::INDEX_BYTES_PER_TRIPLE;
use crate::{ActiveGraph, Graph, GraphError, TermId, heap_size, is_resource, triple_of, triple_term};

const BYTES_PER_BLANK: usize = 128;
const ROWS_BETWEEN_CHARGES: usize = 1024;

/// Where one position of a template's triple gets its term.
enum Source {
    Fixed(TermId),
    Column(usize),
    /// The template's blank node of this number, which is new in each row.
    Blank(usize),
    TripleTerm(Box<[Source; 3]>),
}

/// What fills in a template for one solution.
struct Filler<'a> {
    graph: &'a dyn Graph,
    cells: &'a [Option<TermId>],
    blanks: Vec<TermId>,
}

impl Filler<'_> {
    /// `None` if a variable is unbound, or a term cannot stand in its place.
    fn triple(&self, sources: &[Source; 3]) -> Result<Option<[TermId; 3]>, GraphError> {
        let [subject, predicate, object] = sources;
        Ok(match [self.term(subject)?, self.term(predicate)?, self.term(object)?] {
            [Some(subject), Some(predicate), Some(object)]
                if is_resource(self.graph.term(subject)) && self.graph.term(predicate).is_named_node() =>
            {
                Some([subject, predicate, object])
            }
            _ => None,
        })
    }

    fn term(&self, source: &Source) -> Result<Option<TermId>, GraphError> {
        Ok(match source {
            Source::Fixed(id) => Some(*id),
            Source::Column(column) => self.cells[*column],
            Source::Blank(number) => Some(self.blanks[*number]),
            Source::TripleTerm(sources) => {
                let Some(parts) = self.triple(sources)? else { return Ok(None) };
                let triple =
                    triple_of(parts.map(|id| self.graph.term(id))).expect("each part fits its place");
                let term = triple_term(triple).map_err(GraphError::limit)?;
                lsh_memory::charge(2 * heap_size(term.as_ref()))?;
                Some(self.graph.id(term.as_ref()))
            }
        })
    }
}

/// Makes blank nodes that are distinct from each other and from those of the graph.
#[derive(Debug, Default)]
pub struct Mint(AtomicU64);

impl Mint {
    /// Does `work`, none of whose blank nodes may outlive it, and gives out their labels again afterwards.
    pub fn on_trial<R>(&self, work: impl FnOnce() -> R) -> R {
        let next = self.0.load(Ordering::Relaxed);
        let result = work();
        self.0.store(next, Ordering::Relaxed);
        result
    }

    pub fn blank(&self, graph: &dyn Graph) -> TermId {
        loop {
            let number = self.0.fetch_add(1, Ordering::Relaxed);
            let id = graph.id(BlankNode::new_unchecked(format!("_new{number}")).as_ref().into());
            let occurs = |pattern| matches!(graph.quads(pattern, ActiveGraph::Union).next(), Some(Ok(_)));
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
    for term in triples.iter().flat_map(basic_patterns) {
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
        self.construct_prepared(&mut self.prepare(graph, extra)?, arguments, extra, mint, &mut |_| true)
    }

    /// Whether a CONSTRUCT can give terms that neither it nor its input has.
    pub fn makes_terms(&self) -> bool {
        let Query::Construct { template, mut pattern, .. } = self.query.clone() else { return false };
        let mut computes = false;
        walk(&mut pattern, &mut |part| {
            computes |= matches!(part, Part::Pattern(GraphPattern::Extend { .. }))
        });
        let is_new = |term: TermPattern| {
            matches!(PatternView::of(&term), PatternView::BlankNode(_) | PatternView::Triple(_))
        };
        computes || template.iter().flat_map(positions).any(is_new)
    }

    /// Like [`Template::construct`], for the query as it has been `prepared`. Only the rows that are `is_due` count.
    pub fn construct_prepared(
        &self,
        prepared: &mut Prepared<'_>,
        arguments: &[TermId],
        extra: Option<&ExtraGraph>,
        mint: &Mint,
        is_due: &mut dyn FnMut(&[Option<TermId>]) -> bool,
    ) -> Result<Vec<[TermId; 3]>, GraphError> {
        if let Query::Describe { .. } = self.query {
            return self.describe(&prepared.run(arguments, extra)?, prepared.graph());
        }
        let Query::Construct { template, .. } = &self.query else {
            return Err(GraphError::new("only a CONSTRUCT query gives a graph"));
        };
        let graph = prepared.graph();
        let answers = prepared.run(arguments, extra)?;
        if answers.rows == 0 {
            return Ok(Vec::new());
        }
        let mut labels = Vec::new();
        let mut sources = Vec::new();
        for triple in template {
            sources.push(positions(triple).map(|term| self.source(&term, graph, arguments, &mut labels)));
        }
        let mut triples = Vec::new();
        for row in 0..answers.rows {
            let cells = &answers.cells[row * self.columns.len()..][..self.columns.len()];
            if !is_due(cells) {
                continue;
            }
            lsh_memory::reserve(&mut triples, sources.len())?;
            if row.is_multiple_of(ROWS_BETWEEN_CHARGES) {
                graph.check_cancelled()?;
                // The graph keeps the blank nodes, and the caller may keep their rows. Both grow by doubling.
                lsh_memory::charge(row * labels.len() * BYTES_PER_BLANK)?;
            }
            let filler = Filler { graph, cells, blanks: labels.iter().map(|_| mint.blank(graph)).collect() };
            for triple in &sources {
                triples.extend(filler.triple(triple)?);
            }
            if triples.len() > MAX_ROWS {
                return Err(GraphError::limit(format!("the query makes more than {MAX_ROWS} triples")));
            }
        }
        // Every caller indexes the triples.
        lsh_memory::charge(triples.len() * INDEX_BYTES_PER_TRIPLE)?;
        Ok(triples)
    }

    /// `labels` are the blank nodes of the template that have been met so far.
    fn source(
        &self,
        term: &TermPattern,
        graph: &dyn Graph,
        arguments: &[TermId],
        labels: &mut Vec<BlankNode>,
    ) -> Source {
        match PatternView::of(term) {
            PatternView::Variable(variable) => {
                let column = self.columns.iter().position(|column| column == variable);
                Source::Column(column.expect("the columns of a CONSTRUCT are the variables of its template"))
            }
            PatternView::BlankNode(label) => {
                if let Some(number) = labels.iter().position(|known| known == label) {
                    return Source::Blank(number);
                }
                labels.push(label.clone());
                Source::Blank(labels.len() - 1)
            }
            PatternView::NamedNode(iri) => {
                match parameter_index(iri.as_str()).and_then(|index| arguments.get(index)) {
                    Some(&argument) => Source::Fixed(argument),
                    None => Source::Fixed(graph.id(iri.as_ref().into())),
                }
            }
            PatternView::Literal(literal) => Source::Fixed(graph.id(literal.as_ref().into())),
            PatternView::Triple(triple) => Source::TripleTerm(
                positions(triple).map(|part| self.source(&part, graph, arguments, labels)).into(),
            ),
        }
    }
}
