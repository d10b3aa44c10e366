//! A clash in words, with the rows that cause it.

use lsh_diagnostic::{Code, Diagnostic, Span, count};
use lsh_rdf::{Graph, Index, Prefixes, TermId};
use lsh_shacl::Logic;

use crate::chase::{Clash, ClashKind};
use crate::invent::{MAX_INVENTED, Obstacle};
use crate::{Needs, Quad};

/// Of a long chain of triples, this many are shown from each end.
const SHOWN_AT_EACH_END: usize = 5;

/// The row that a triple came from, and the place of its term map.
type Origin = (String, Span);

/// Finds the rows of a clash while the export is run again.
pub struct Explainer<'a> {
    clash: &'a Clash,
    graph: &'a Index,
    /// The triples to show, each with its origin once that is found.
    origins: Vec<([TermId; 3], Option<Origin>)>,
    omitted: usize,
}

impl<'a> Explainer<'a> {
    pub fn new(clash: &'a Clash, graph: &'a Index) -> Self {
        let mut triples: Vec<_> =
            clash.triples.iter().copied().collect::<indexmap::IndexSet<_>>().into_iter().collect();
        let omitted = triples.len().saturating_sub(2 * SHOWN_AT_EACH_END);
        let start = SHOWN_AT_EACH_END.min(triples.len());
        triples.drain(start..start + omitted);
        Self { clash, graph, origins: triples.into_iter().map(|it| (it, None)).collect(), omitted }
    }

    pub fn observe(
        &mut self,
        Quad { triple, origin: (scan, row, span), .. }: &Quad<'_>,
    ) -> std::ops::ControlFlow<()> {
        for (_, origin) in
            self.origins.iter_mut().filter(|(own, _)| own.map(|id| self.graph.term(id)) == *triple)
        {
            origin.get_or_insert_with(|| (scan.describe(row), *span));
        }
        if self.origins.iter().all(|(_, it)| it.is_some()) {
            std::ops::ControlFlow::Break(())
        } else {
            std::ops::ControlFlow::Continue(())
        }
    }

    pub fn diagnostic(&self, needs: &Needs<'_>, logic: &Logic, prefixes: &Prefixes) -> Diagnostic {
        let (show, theory) = (|id| prefixes.show(self.graph.term(id)), &needs.shapes.theory);
        let (node, axiom) = (show(self.clash.node), &theory[self.clash.axiom]);
        let name = |predicate: &lsh_shacl::Const| prefixes.show(logic.term(*predicate));
        let none =
            |cause: String| Diagnostic::new(Code::NoSolution, format!("there is no solution: {cause}"));
        let (error, others) = match &self.clash.kind {
            ClashKind::TwoValues(predicate, [a, b]) => (
                none(format!("{node} has two values of {}, {} and {}", name(predicate), show(*a), show(*b))),
                &[][..],
            ),
            ClashKind::WrongTerm => {
                (none(format!("{node} is not the kind of value that is needed")), &[][..])
            }
            ClashKind::NoValue(predicate, Obstacle::Contradiction(route, axioms)) => {
                let path: Vec<String> = std::iter::once(predicate).chain(route).map(name).collect();
                (
                    none(format!("{node} needs a value of {}, and no term can be one", path.join("/"))),
                    &axioms[..],
                )
            }
            ClashKind::NoValue(predicate, Obstacle::Undecided(axioms)) => (
                Diagnostic::new(
                    Code::OutsideSetting,
                    format!("{node} needs a value of {}, and lsh finds none", name(predicate)),
                ),
                &axioms[..],
            ),
            ClashKind::NoValue(_, Obstacle::TooMany) => (
                Diagnostic::new(
                    Code::Limit,
                    format!("the solution needs more than {MAX_INVENTED} invented values"),
                ),
                &[][..],
            ),
        };
        let mut error = error.at(axiom.span, axiom.describe(needs.shapes, logic, prefixes));
        for other in others.iter().map(|&it| &theory[it]).take(SHOWN_AT_EACH_END) {
            if !error.labels.iter().any(|it| it.span == other.span) {
                error = error.at(other.span, other.describe(needs.shapes, logic, prefixes));
            }
        }
        for (at, (triple, origin)) in self.origins.iter().enumerate() {
            error.notes.extend(
                (at == SHOWN_AT_EACH_END && self.omitted > 0)
                    .then(|| format!("… {}", count(self.omitted, "more triple"))),
            );
            let row = origin.as_ref().map_or("a row", |(row, _)| row);
            error = error.note(format!("{row} gives {}", triple.map(show).join(" ")));
        }
        let last = self.origins.last().and_then(|(_, origin)| origin.as_ref());
        last.into_iter().fold(error, |error, (_, span)| error.at(*span, "this exports it"))
    }
}
