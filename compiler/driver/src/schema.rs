//! Questions about shapes, without a program.

use std::path::Path;

use lsh_diagnostic::{Diagnostic, Sources, Verdict, with_deep_stack};
use lsh_query::Query;
use lsh_rdf::Prefixes;
use lsh_reason::Reasoner;
use lsh_types::{Graphs, TypePrinter};

use crate::internal::{
    CheckedProgram, Question, RelevantSkips, Session, TypedQuery, parse_query, read_query, type_query,
};
use crate::{Compiler, Diagnostics, Type};

/// Shapes that have been read, ready for questions. It can be shared between threads.
#[derive(Clone)]
pub struct Schema {
    session: Session,
}

/// Whether every node of one shape has another, in every graph that conforms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Containment {
    /// It is proved.
    Yes,
    /// It is refuted, by a graph that the validator has confirmed.
    #[non_exhaustive]
    No {
        /// The graph, in Turtle.
        graph: String,
        /// The node that has the one shape and lacks the other, as in N-Triples.
        focus: String,
    },
    /// There is neither a proof nor a counterexample, for this reason.
    Unknown(String),
}

/// The outcome of checking a SPARQL query.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QueryType {
    /// A record with a field for each selected variable; for an ASK, `bool`; for a CONSTRUCT, `graph`.
    pub row: Type,
    /// For a CONSTRUCT, shapes that every output satisfies, as SHACL in Turtle.
    pub shapes: Option<String>,
    /// Misspelt terms, patterns that can match nothing, and the like.
    pub warnings: Diagnostics,
}

impl Compiler {
    /// Reads `shapes` as one shapes graph.
    pub fn schema(&self, shapes: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Schema, Diagnostics> {
        let compiler = self.clone().with_shapes(shapes);
        Ok(Schema { session: Session::of_shapes(compiler)? })
    }
}

impl Schema {
    #[doc(hidden)]
    pub fn checked(&self) -> &CheckedProgram {
        &self.session.checked
    }

    /// The warnings about the shapes.
    pub fn warnings(&self) -> Diagnostics {
        Diagnostics::new(self.session.checked.warnings.clone(), self.session.checked.sources.clone())
    }

    /// Decides containment. Each shape is written as in a program: `ex:PersonShape`, `class ex:Student`,
    /// `has ex:name [1..1] string`. The prefixes are those of the shapes files.
    pub fn contains(&self, sub: &str, sup: &str) -> Result<Containment, Diagnostics> {
        let shapes = &self.checked().shapes;
        let mut question = Question::new(self);
        let sub = question.shape_as_type("<sub>", sub)?;
        let sup = question.shape_as_type("<super>", sup)?;
        let answer = Reasoner::new(question.logic(), &shapes.theory).contains(sub.formula, sup.formula);
        let skips = RelevantSkips::about_containment(&answer, &sub, &sup, shapes, question.logic());
        if let Some(skipped) = skips.decisive.first() {
            return Ok(Containment::Unknown(skipped.description.clone()));
        }
        Ok(match answer {
            Verdict::Yes(_) => Containment::Yes,
            Verdict::No(example) => {
                let (declarations, statements) = example.turtle(&self.checked().prefixes);
                Containment::No { graph: declarations + &statements, focus: example.focus.to_string() }
            }
            Verdict::Unknown(reason) => Containment::Unknown(reason.to_string()),
        })
    }

    /// Types a SELECT, ASK or CONSTRUCT query. It may use the prefixes of the shapes files.
    pub fn check_query(&self, sparql: &str) -> Result<QueryType, Diagnostics> {
        self.query_type(|prefixes, sources| parse_query("<query>", sparql, None, prefixes, sources))
    }

    /// Like [`Schema::check_query`], for a file of the compiler's loader.
    pub fn check_query_file(&self, path: impl AsRef<Path>) -> Result<QueryType, Diagnostics> {
        self.query_type(|prefixes, sources| {
            read_query(&self.session.compiler.loader, path.as_ref(), prefixes, sources)
        })
    }

    fn query_type(
        &self,
        read: impl FnOnce(&Prefixes, &mut Sources) -> Result<Query, Box<Diagnostic>>,
    ) -> Result<QueryType, Diagnostics> {
        let mut sources = self.session.checked.sources.clone();
        with_deep_stack(|| match read(&self.session.checked.shapes.prefixes, &mut sources) {
            Ok(query) => Ok(self.type_of(&query, sources)),
            Err(error) => Err(Diagnostics::new(vec![*error], sources)),
        })
    }

    fn type_of(&self, query: &Query, sources: Sources) -> QueryType {
        let TypedQuery { mut logic, row, shapes, warnings } = type_query(query, self.checked());
        let mut printer = TypePrinter {
            logic: &mut logic,
            theory: &self.checked().shapes.theory,
            prefixes: &query.prefixes,
            graphs: &Graphs::default(),
        };
        let row = match row {
            Some(row) => printer.describe(&row),
            None => Type::Graph("graph".into()),
        };
        QueryType { row, shapes, warnings: Diagnostics::new(warnings, sources) }
    }
}
