//! A graph that does not fit its declared shapes, and a node that is used in another graph.

use lsh_diagnostic::{Code, Diagnostic, Span, Verdict, count};
use lsh_query::construct::Prover;
use lsh_rdf::vocab::{rdfs, xsd};
use lsh_rdf::write_turtle;
use lsh_shacl::logic::Base;
use lsh_shacl::{Axiom, Formula, Target};
use oxrdf::NamedNodeRef;

use super::{MAX_EXAMPLES, excerpt};
use crate::Checker;
use crate::graph::{Construction, GraphId, GraphScope, Origin, Piece};

/// Each type that has more values than the datatype of its name, with that datatype and one such value.
const WIDER_TYPES: [(Base, NamedNodeRef<'_>, &str); 4] = [
    (Base::Int, xsd::INTEGER, r#""1"^^xsd:long"#),
    (Base::Decimal, xsd::DECIMAL, "the integer 1"),
    (Base::Double, xsd::DOUBLE, r#""1"^^xsd:float"#),
    (Base::DateTime, xsd::DATE_TIME, "those of xsd:dateTimeStamp"),
];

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
        error = self.with_cause(error, found, axiom, &name);
        let others = unproved.len() - 1;
        if others > 0 {
            error = error.note(format!("and {} without a proof", count(others, "more constraint")));
        }
        Some(error)
    }

    /// Adds why a graph of the type `found` may break `axiom`, which the type `name` demands.
    fn with_cause(&mut self, error: Diagnostic, found: GraphId, axiom: &Axiom, name: &str) -> Diagnostic {
        match self.graphs[found].origin.clone() {
            Origin::Constructed(construction) => {
                let mut error = error.note(self.breach_note(&construction, axiom));
                error.helps.extend(self.wider_argument_help(&construction, axiom));
                error.help("match or filter for it in WHERE, add it to the template, or strengthen the input's shapes")
            }
            Origin::Union(pieces) => {
                let mut graphs = pieces.iter().map(|piece| piece.graph);
                match graphs.find(|&graph| self.guarantees(graph, axiom.target, axiom.formula).is_none()) {
                    Some(graph) => {
                        let error = error.note("one of the graphs in the union does not guarantee it either");
                        self.with_cause(error, graph, axiom, name)
                    }
                    None => self.with_loss_in_union(error, &pieces, axiom),
                }
            }
            _ if found == GraphId::ANY => error
                .help(format!("`graph` guarantees nothing; write `{name}` where this value gets its type")),
            _ => error,
        }
    }

    /// The advice for an argument such as an `int`, where `axiom` asks for just one of that type's datatypes.
    fn wider_argument_help(&mut self, construction: &Construction, axiom: &Axiom) -> Option<String> {
        let asked = self.logic.subformulas([axiom.formula]);
        for (base, datatype, example) in WIDER_TYPES {
            let is_asked = asked.contains(&self.logic.exact_datatype(datatype));
            if is_asked && construction.arguments.contains(&self.logic.base(base)) {
                let (name, datatype) = (base.name(), self.prefixes().show(datatype));
                return Some(format!(
                    "`{name}` also has values such as {example}; give the argument the type `datatype {datatype}`, or cast it in the query with `{datatype}(…)`"
                ));
            }
        }
        None
    }

    /// Adds why `axiom` does not survive in a union, though each of its `pieces` has it.
    fn with_loss_in_union(&mut self, error: Diagnostic, pieces: &[Piece], axiom: &Axiom) -> Diagnostic {
        let subclasses = Target::SubjectsOf(self.logic.constant(rdfs::SUB_CLASS_OF));
        if matches!(axiom.target, Target::Class(_))
            && pieces.iter().any(|piece| self.guarantees(piece.graph, subclasses, Formula::FALSE).is_none())
        {
            return error
                .note("each graph guarantees it, but an rdfs:subClassOf triple of one can give a class to the nodes of another")
                .help("if the graphs have no subclasses, say so in their shapes: `[] sh:targetSubjectsOf rdfs:subClassOf ; sh:in ()`");
        }
        if matches!(axiom.target, Target::Node(_)) && pieces.iter().all(|piece| !piece.is_certain) {
            return error.note(
                "each graph guarantees it, but the list may be empty, or two graphs may describe the node",
            );
        }
        error
            .note("each graph guarantees it, but two of them may describe the same node, which then has the values of both")
            .help("make the node a blank node of the template, which is new in each graph; or build the graph with one CONSTRUCT")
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
