//! The axioms that hold in every RDF graph, for the symbols that a translation has used.

use lsh_shacl::logic::{NodeKind, Test};
use lsh_shacl::{Const, Form};

use super::{Translator, closure_symbol, kind_symbol, uninterpreted_symbol};
use crate::sentence::Sentence::{self, And, Or};
use crate::sentence::{atom, equal, exists, for_all, iff, not, rule, signed};

/// A relation that stands for edges of the graph.
struct EdgeRelation {
    /// This is `None` for the relation of all predicates that the shapes do not mention.
    predicate: Option<Const>,
    /// The sentence that the relation holds from `X` to `Y`.
    holds: Sentence,
}

/// A test on terms, with the predicate that stands for it.
struct TestPredicate {
    symbol: String,
    test: Test,
}

impl Translator<'_> {
    pub(super) fn background_axioms(&mut self, rdf_type: Const, subclass_of: Const) -> Vec<Sentence> {
        let mut axioms = self.fixed_axioms(rdf_type, subclass_of);
        // The closures come first, because their paths can mention new predicates.
        axioms.extend(self.closure_axioms());

        let edges = self.edge_relations();
        for edge in &edges {
            axioms.push(rule(&["X", "Y"], edge.holds.clone(), is_of_kind(&[NodeKind::Iri, NodeKind::Blank])));
        }

        if self.outline.targets.iter().any(|(target, _)| target.condition().is_some()) {
            let both_ends = And(vec![atom("in_graph", &["X"]), atom("in_graph", &["Y"])]);
            axioms.extend(edges.iter().map(|edge| rule(&["X", "Y"], edge.holds.clone(), both_ends.clone())));
        }

        let mut tests = Vec::new();
        for kind in NodeKind::ALL {
            tests.push(TestPredicate { symbol: kind_symbol(kind).into(), test: Test::Kind(kind) });
        }
        for (number, &formula) in self.uninterpreted.iter().enumerate() {
            let symbol = uninterpreted_symbol(number);
            match self.logic.form(formula) {
                Form::Test(test) => {
                    axioms.push(test_axiom(&symbol, test, &tests));
                    tests.push(TestPredicate { symbol, test: test.clone() });
                }
                Form::Closed(allowed) => axioms.push(closed_axiom(&symbol, allowed, &edges)),
                _ => {}
            }
        }

        axioms.extend(self.tests_on_constants(&tests));
        axioms.extend(self.distinct_constants());
        axioms
    }

    /// The axioms on node kinds, class membership and order, which every problem has.
    fn fixed_axioms(&mut self, rdf_type: Const, subclass_of: Const) -> Vec<Sentence> {
        let [iri, blank, literal] = ["iri", "blank", "literal"].map(|kind| atom(kind, &["X"]));
        let triple = atom("triple", &["X"]);
        let is_a = |class| atom("is_a", &["X", class]);
        let is_strictly_less = And(vec![atom("at_most", &["X", "Y"]), not(atom("at_most", &["Y", "X"]))]);
        vec![
            for_all(&["X"], iff(triple, not(Or(vec![iri.clone(), blank.clone(), literal.clone()])))),
            rule(&["X"], iri.clone(), not(blank.clone())),
            rule(&["X"], literal, not(Or(vec![iri, blank]))),
            rule(&["X", "Y"], self.edge(rdf_type, "X", "Y"), is_a("Y")),
            rule(&["X", "Y", "Z"], And(vec![is_a("Y"), self.edge(subclass_of, "Y", "Z")]), is_a("Z")),
            rule(&["X", "Y"], is_a("Y"), exists("Z", self.edge(rdf_type, "X", "Z"))),
            rule(&["X", "Y"], atom("less", &["X", "Y"]), is_strictly_less),
        ]
    }

    /// States that each closure is a fixed point. First-order logic cannot state that it is the least one.
    fn closure_axioms(&mut self) -> Vec<Sentence> {
        let mut axioms = Vec::new();
        // Translating one closure's path can add further closures.
        while let Some(step) = self.closures.get_index(axioms.len()).cloned() {
            let closure = closure_symbol(axioms.len());
            let after_a_step =
                exists("Y", And(vec![self.path(&step, "X", "Y"), atom(&closure, &["Y", "Z"])]));
            let unfolded = Or(vec![equal("X", "Z"), after_a_step]);
            axioms.push(for_all(&["X", "Z"], iff(atom(&closure, &["X", "Z"]), unfolded)));
        }
        axioms
    }

    fn edge_relations(&mut self) -> Vec<EdgeRelation> {
        let mut relations =
            vec![EdgeRelation { predicate: None, holds: atom("other_predicate", &["X", "Y"]) }];
        for predicate in self.predicates.clone() {
            relations
                .push(EdgeRelation { predicate: Some(predicate), holds: self.edge(predicate, "X", "Y") });
        }
        relations
    }

    /// States the outcome of each test on each constant, where it is known.
    fn tests_on_constants(&mut self, tests: &[TestPredicate]) -> Vec<Sentence> {
        let mut axioms = Vec::new();
        for TestPredicate { symbol, test } in tests {
            for constant in self.constants.clone() {
                if let Some(passes) = self.logic.passes(test, self.logic.term(constant)) {
                    axioms.push(signed(passes, atom(symbol, &[&self.constant(constant)])));
                }
            }
        }
        axioms
    }

    /// Numbers the constants in binary, which keeps them apart without an inequality for each pair.
    fn distinct_constants(&mut self) -> Vec<Sentence> {
        let mut axioms = Vec::new();
        for (number, constant) in self.constants.clone().into_iter().enumerate() {
            let symbol = self.constant(constant);
            let mut bits = Vec::new();
            for bit in 0..=self.constants.len().ilog2() {
                bits.push(signed(number & (1 << bit) != 0, atom(&format!("bit{bit}"), &[&symbol])));
            }
            axioms.push(And(bits));
        }
        axioms
    }
}

/// States that `X` is of one of `kinds`.
fn is_of_kind(kinds: &[NodeKind]) -> Sentence {
    Or(kinds.iter().map(|&kind| atom(kind_symbol(kind), &["X"])).collect())
}

/// States which kinds of node can pass `test`, and that a literal has none of the `earlier` datatypes as well.
fn test_axiom(symbol: &str, test: &Test, earlier: &[TestPredicate]) -> Sentence {
    let mut consequences = Vec::new();
    for other in earlier {
        if let (Test::Datatype(_), Test::Datatype(_)) = (test, &other.test) {
            consequences.push(not(atom(&other.symbol, &["X"])));
        }
    }
    consequences.push(match test {
        Test::MinLength(_) | Test::Pattern(_) => is_of_kind(&[NodeKind::Iri, NodeKind::Literal]),
        _ => atom("literal", &["X"]),
    });
    rule(&["X"], atom(symbol, &["X"]), And(consequences))
}

/// States that a node fails `sh:closed` exactly if it has an edge whose predicate is not `allowed`.
fn closed_axiom(symbol: &str, allowed: &[Const], edges: &[EdgeRelation]) -> Sentence {
    let mut forbidden = Vec::new();
    for edge in edges {
        if !edge.predicate.is_some_and(|predicate| allowed.contains(&predicate)) {
            forbidden.push(edge.holds.clone());
        }
    }
    for_all(&["X"], iff(not(atom(symbol, &["X"])), exists("Y", Or(forbidden))))
}
