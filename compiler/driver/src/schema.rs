//! Questions about shapes, without a program.

use std::path::Path;

use lsh_diagnostic::{Code, Span, with_deep_stack};
use lsh_query::{Form, Presence, Query};
use lsh_rdf::read::{BlankScope, Document, read_text};
use lsh_reason::{Answer, Reasoner};
use lsh_shacl::{Formula, Vocabulary};
use lsh_types::TypePrinter;

use crate::internal::Session;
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
    /// A record with a field for each selected variable; for an ASK, `bool`.
    pub row: Type,
    /// Misspelt terms, patterns that can match nothing, and the like.
    pub warnings: Diagnostics,
}

impl Compiler {
    /// Reads `shapes` as one shapes graph.
    pub fn schema(&self, shapes: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Schema, Diagnostics> {
        let compiler = self.clone().with_shapes(shapes);
        Ok(Schema { session: Session::new(compiler, "<schema>", "")? })
    }
}

impl Schema {
    /// The warnings about the shapes.
    pub fn warnings(&self) -> Diagnostics {
        Diagnostics::new(self.session.parts.warnings.clone(), self.session.parts.sources.clone())
    }

    /// Decides containment. Each shape is written as in a program: `ex:PersonShape`, `class ex:Student`,
    /// `has ex:name [1..1] string`. The prefixes are those of the shapes files.
    pub fn contains(&self, sub: &str, sup: &str) -> Result<Containment, Diagnostics> {
        let (session, sub) = self.session.shape("<sub>", sub)?;
        let (Session { mut parts, .. }, sup) = session.shape("<super>", sup)?;
        Ok(match Reasoner::new(&mut parts.logic, &parts.shapes.theory).contains(sub, sup) {
            Answer::Yes(_) => Containment::Yes,
            Answer::No(example) => {
                let (declarations, statements) = example.turtle(&parts.prefixes);
                Containment::No { graph: declarations + &statements, focus: example.focus.to_string() }
            }
            Answer::Unknown(reason) => Containment::Unknown(reason.to_string()),
        })
    }

    /// Types a SELECT or ASK query. It may use the prefixes of the shapes files.
    pub fn check_query(&self, sparql: &str) -> Result<QueryType, Diagnostics> {
        with_deep_stack(|| self.row_type("<query>", sparql, None))
    }

    /// Like [`Schema::check_query`], for a file of the compiler's loader.
    pub fn check_query_file(&self, path: impl AsRef<Path>) -> Result<QueryType, Diagnostics> {
        let (path, loader) = (path.as_ref(), self.session.compiler.loader.clone());
        let text = read_text(&*loader, path).map_err(|error| {
            let mut sources = self.session.parts.sources.clone();
            Diagnostics::new(vec![error.diagnostic(&mut sources, None)], sources)
        })?;
        let base = Document { loader, path: path.into(), scope: BlankScope::Data(0) }.base_iri();
        with_deep_stack(|| self.row_type(&path.display().to_string(), &text, Some(&base)))
    }

    fn row_type(&self, name: &str, text: &str, base: Option<&str>) -> Result<QueryType, Diagnostics> {
        let parts = &self.session.parts;
        let (shapes, mut logic, mut sources) = (&parts.shapes, parts.logic.clone(), parts.sources.clone());
        let span = Span::new(sources.add(name, text), 0..text.len());
        let refuse = |error| Diagnostics::new(vec![error], sources.clone());
        let query = Query::parse(text, span, &shapes.prefixes, base).map_err(|error| refuse(*error))?;
        if let Some(error) = query.graph_refusal("only SELECT and ASK have a row type") {
            return Err(refuse(error));
        }
        let row = lsh_query::infer(
            &query,
            &vec![Formula::TRUE; query.parameters.len()],
            &mut logic,
            &shapes.theory,
        );
        let mut warnings =
            [lsh_query::misspellings(&query, &Vocabulary::new(shapes, &logic)), row.warnings].concat();
        warnings.extend(query.refusals().into_iter().map(|mut refusal| {
            refusal.code = Code::Untyped;
            refusal.note("what it binds is typed as any node, or none; a program cannot run this query")
        }));
        let mut printer =
            TypePrinter { logic: &mut logic, theory: &shapes.theory, prefixes: &query.prefixes };
        let fields = row.columns.into_iter().map(|column| {
            let value = printer.describe(&match column.presence {
                Presence::Never => lsh_types::Type::Never,
                _ => lsh_types::Type::Node(column.shape),
            });
            (
                column.name,
                if matches!(column.presence, Presence::Always(_)) {
                    value
                } else {
                    Type::Option(value.into())
                },
            )
        });
        let row = if query.form() == Form::Ask {
            Type::Node("bool".into())
        } else {
            Type::Record(fields.collect())
        };
        Ok(QueryType { row, warnings: Diagnostics::new(warnings, sources) })
    }
}
