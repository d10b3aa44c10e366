//! A graph that does not fit its declared shapes, and a node that is used in another graph.

use lsh_diagnostic::{Code, Diagnostic, Span, Verdict, count};
use lsh_query::construct::Prover;
use lsh_rdf::write_turtle;
use lsh_shacl::Axiom;

use super::{MAX_EXAMPLES, excerpt};
use crate::Checker;
use crate::graph::{Construction, GraphId, GraphScope, Origin};

impl Checker<'_> {
    /// The error for the first constraint of `expected` that `found` does not guarantee, if there is one.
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
            .map(|(_, axiom)| axiom)
            .filter(|axiom| self.guarantees(found, axiom.target, axiom.formula).is_none())
            .collect();
        let axiom = unproved.first()?;
        let message = format!(
            "this graph is not guaranteed to be `{name}`: {}",
            axiom.describe(&shapes, self.logic, self.prefixes())
        );
        let mut error = Diagnostic::new(Code::NotConforming, message)
            .at(span, format!("it is needed as `{name}` here"))
            .at(axiom.span, "nothing proves this");
        if let Origin::Constructed(construction) = self.graphs[found].origin.clone() {
            error = error.note(self.breach_note(&construction, axiom));
            error = error.help(
                "match or filter for it in WHERE, add it to the template, or strengthen the input's shapes",
            );
        } else if found == GraphId::ANY {
            error = error
                .help(format!("`graph` guarantees nothing; write `{name}` where this value gets its type"));
        }
        let others = unproved.len() - 1;
        if others > 0 {
            error = error.note(format!("and {} without a proof", count(others, "more constraint")));
        }
        Some(error)
    }

    /// Shows a conforming input on which the output of `construction` breaks `axiom`, if one can be found.
    fn breach_note(&mut self, construction: &Construction, axiom: &Axiom) -> String {
        let input_shapes = self.shapes_of(construction.input);
        if self.output.diagnostics.len() < MAX_EXAMPLES
            && let Verdict::No(breach) = Prover::new(&construction.query, self.logic, &input_shapes.theory)
                .decide(axiom.target, axiom.formula)
        {
            let (_, input) = write_turtle(&breach.input.triples, self.prefixes());
            let (_, output) = write_turtle(&breach.output, self.prefixes());
            let focus = self.prefixes().show(&breach.input.focus);
            return format!(
                "this input conforms:\n  {}\nand in its output, {focus} breaks the constraint:\n  {}",
                excerpt(&input),
                excerpt(&output)
            );
        }
        "lsh can neither prove nor refute it".into()
    }

    fn describe_scope(&self, scope: GraphScope) -> String {
        match scope {
            None => "the data".into(),
            Some(graph) if self.graphs.has_own_name(graph) => {
                format!("a `{}` graph", self.graphs.name(graph))
            }
            Some(_) => "a graph value".into(),
        }
    }

    pub(super) fn other_graph(&mut self, found: GraphScope, expected: GraphScope, span: Span) -> Diagnostic {
        let own = self.describe_scope(found);
        let wanted = self.describe_scope(expected);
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
