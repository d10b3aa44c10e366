//! A graph that does not fit its declared shapes, and a node that is used in another graph.

use lsh_diagnostic::Verdict;
use lsh_diagnostic::{Code, Diagnostic, Span, count};
use lsh_query::construct::Prover;
use lsh_rdf::write_turtle;
use lsh_shacl::Axiom;

use super::{MAX_EXAMPLES, excerpt};
use crate::Checker;
use crate::graph::{GraphId, GraphScope, Origin};

impl Checker<'_> {
    pub(super) fn not_conforming(
        &mut self,
        found: GraphId,
        expected: GraphId,
        span: Span,
    ) -> Option<Diagnostic> {
        let Origin::Declared(name) = self.graphs[expected].origin.clone() else { return None };
        let shapes = self.shapes_of(Some(expected));
        let unproved: Vec<&Axiom> = shapes
            .theory
            .axioms()
            .map(|(_, it)| it)
            .filter(|it| self.guarantees(found, it.target, it.formula).is_none())
            .collect();
        let axiom = unproved.first()?;
        let message = format!(
            "this graph is not guaranteed to be `{name}`: {}",
            axiom.describe(&shapes, self.logic, self.prefixes())
        );
        let mut error = Diagnostic::new(Code::NotConforming, message)
            .at(span, format!("it is needed as `{name}` here"))
            .at(axiom.span, "nothing proves this");
        if let Origin::Constructed(it) = self.graphs[found].origin.clone() {
            let input = self.shapes_of(it.input);
            let verdict = (self.output.diagnostics.len() < MAX_EXAMPLES).then(|| {
                Prover::new(&it.query, self.logic, &input.theory).decide(axiom.target, axiom.formula)
            });
            error = error.note(match verdict {
                Some(Verdict::No(breach)) => {
                    let [input, output] = [&breach.input.triples, &breach.output].map(|it| excerpt(&write_turtle(it, self.prefixes()).1));
                    let focus = self.prefixes().show(&breach.input.focus);
                    format!("this input conforms:\n  {input}\nand in its output, {focus} breaks the constraint:\n  {output}")
                }
                _ => "lsh can neither prove nor refute it".into(),
            });
            error = error.help(
                "match or filter for it in WHERE, add it to the template, or strengthen the input's shapes",
            );
        } else if found == GraphId::ANY {
            error = error
                .help(format!("`graph` guarantees nothing; write `{name}` where this value gets its type"));
        }
        let others = unproved.len() - 1;
        Some(if others > 0 {
            error.note(format!("and {} without a proof", count(others, "more constraint")))
        } else {
            error
        })
    }

    pub(super) fn other_graph(&mut self, found: GraphScope, expected: GraphScope, span: Span) -> Diagnostic {
        let [own, wanted] = [found, expected].map(|home| match home.map(|it| self.graphs.name(it)) {
            None => "the data".into(),
            Some("graph") => "a graph value".into(),
            Some(name) => format!("a `{name}` graph"),
        });
        let error = Diagnostic::new(
            Code::OtherGraph,
            format!("a node of {wanted} is needed, and this is a node of {own}"),
        )
        .at(span, "what is known of this holds in its own graph only");
        match found {
            Some(graph) => error.help(format!(
                "write the needed type as `S in {}`; or pass the bare term, `(x : node)`, and test it with `is`",
                self.graphs.name(graph)
            )),
            None => error.help("look the term up in the graph: `query { SELECT ?x FROM ${g} WHERE { VALUES ?x { ${x} } … } }`"),
        }
    }
}
