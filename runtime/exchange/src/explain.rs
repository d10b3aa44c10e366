//! Puts a clash into words, with the rows that cause it.
//!
//! An export does not remember which row gave which triple, so it is run a second time to find the rows.

use std::ops::ControlFlow;

use indexmap::IndexSet;
use lsh_diagnostic::{Code, Diagnostic, Span, count};
use lsh_rdf::{Graph, Index, Prefixes};
use lsh_shacl::{AxiomId, Const, Logic};

use crate::chase::{Clash, ClashKind};
use crate::invent::{MAX_INVENTED, Obstacle};
use crate::memory::solution_too_large;
use crate::{Quad, ShapeSchema, Triple};

/// Of a long chain of triples, this many are shown from each end.
const SHOWN_AT_EACH_END: usize = 5;
/// At most this many axioms are shown beside the one that cannot be met.
const MAX_OTHER_AXIOMS: usize = 5;

struct ShownTriple {
    triple: Triple,
    /// This is `None` until the second export has given the triple.
    origin: Option<Origin>,
}

struct Origin {
    /// A description of the row that gave the triple.
    row: String,
    /// The place of the term map that gave its object.
    object_map: Span,
}

/// Finds the rows of a clash while the export is run again.
pub struct Explainer<'a> {
    clash: &'a Clash,
    graph: &'a Index,
    shown: Vec<ShownTriple>,
    /// How many triples are left out of the middle of the chain.
    omitted: usize,
}

impl<'a> Explainer<'a> {
    pub fn new(clash: &'a Clash, graph: &'a Index) -> Self {
        let mut triples: IndexSet<Triple> = clash.triples.iter().copied().collect();
        let omitted = triples.len().saturating_sub(2 * SHOWN_AT_EACH_END);
        if omitted > 0 {
            triples.drain(SHOWN_AT_EACH_END..SHOWN_AT_EACH_END + omitted);
        }
        let shown = triples.into_iter().map(|triple| ShownTriple { triple, origin: None }).collect();
        Self { clash, graph, shown, omitted }
    }

    /// Takes note of `quad`, and breaks once every triple has its row.
    pub fn observe(&mut self, quad: &Quad<'_>) -> ControlFlow<()> {
        for shown in &mut self.shown {
            if shown.origin.is_none() && shown.triple.map(|id| self.graph.term(id)) == quad.triple {
                shown.origin =
                    Some(Origin { row: quad.scan.describe(quad.row), object_map: quad.object_map });
            }
        }
        if self.shown.iter().all(|shown| shown.origin.is_some()) {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    pub fn diagnostic(&self, schema: &ShapeSchema<'_>, logic: &Logic, prefixes: &Prefixes) -> Diagnostic {
        let mut error = self.headline(logic, prefixes);
        let others = self.other_axioms().iter().take(MAX_OTHER_AXIOMS);
        for &id in std::iter::once(&self.clash.axiom).chain(others) {
            let axiom = &schema.shapes.theory[id];
            if !error.labels.iter().any(|label| label.span == axiom.span) {
                error = error.at(axiom.span, axiom.describe(schema.shapes, logic, prefixes));
            }
        }
        for (position, shown) in self.shown.iter().enumerate() {
            if position == SHOWN_AT_EACH_END && self.omitted > 0 {
                error = error.note(format!("… {}", count(self.omitted, "more triple")));
            }
            let row = shown.origin.as_ref().map_or("a row", |origin| &origin.row);
            let triple = shown.triple.map(|id| prefixes.show(self.graph.term(id))).join(" ");
            error = error.note(format!("{row} gives {triple}"));
        }
        if let Some(ShownTriple { origin: Some(origin), .. }) = self.shown.last() {
            error = error.at(origin.object_map, "this exports it");
        }
        error
    }

    /// The diagnostic before it has any places.
    fn headline(&self, logic: &Logic, prefixes: &Prefixes) -> Diagnostic {
        let show = |id| prefixes.show(self.graph.term(id));
        let name = |predicate: &Const| prefixes.show(logic.term(*predicate));
        let node = show(self.clash.node);
        let cause = match &self.clash.kind {
            ClashKind::TwoValues { predicate, first, second } => {
                format!(
                    "{node} has two values of {}, {} and {}",
                    name(predicate),
                    show(*first),
                    show(*second)
                )
            }
            ClashKind::WrongTerm => format!("{node} is not the kind of value that is needed"),
            ClashKind::NoValue { predicate, obstacle } => match obstacle {
                Obstacle::Contradiction { path, .. } => {
                    let steps: Vec<String> = std::iter::once(predicate).chain(path).map(name).collect();
                    format!("{node} needs a value of {}, and no term can be one", steps.join("/"))
                }
                Obstacle::Undecided { .. } => {
                    let message = format!("{node} needs a value of {}, and lsh finds none", name(predicate));
                    return Diagnostic::new(Code::OutsideSetting, message);
                }
                Obstacle::TooMany => {
                    let message = format!("the solution needs more than {MAX_INVENTED} invented values");
                    return Diagnostic::new(Code::Limit, message);
                }
                Obstacle::OutOfMemory(cause) => return solution_too_large(*cause),
            },
        };
        Diagnostic::new(Code::NoSolution, format!("there is no solution: {cause}"))
    }

    /// The axioms whose tests a missing value would have to pass.
    fn other_axioms(&self) -> &[AxiomId] {
        match &self.clash.kind {
            ClashKind::NoValue {
                obstacle: Obstacle::Contradiction { axioms, .. } | Obstacle::Undecided { axioms },
                ..
            } => axioms,
            _ => &[],
        }
    }
}
