//! Relational data as RDF that fits its shapes.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::Path;

use lsh_diagnostic::Verdict;
use lsh_diagnostic::{Code, Diagnostic, SkippedTriples, Sources, with_deep_stack};
use lsh_exchange::database::{self, Database};
use lsh_exchange::{Mapping, PathQuery, Plan, ShapeSchema, Solution};
use lsh_rdf::Prefixes;
use lsh_rdf::read::{BlankScope, Document};
use lsh_shacl::Logic;
use lsh_shacl::skipped::{Caveats, Severities};
use oxrdf::{NamedNode, Term, TermRef};
use serde::{Serialize, Serializer};

use crate::{Answer, Diagnostics, Error, Result, Shapes, Unchecked, serialize};

/// Quads are held back until there are this many bytes, so that a small export that fails has written nothing.
const HELD_BYTES: usize = 1 << 20;

/// Where a database is. It has no `Debug`, so that no password ends up in a log.
pub struct Connection<'a> {
    /// An SQLite file, or a connection string of PostgreSQL, which libpq's variables and files complete.
    pub place: &'a str,
    /// The password, for a connection string without one.
    pub password: Option<String>,
}

/// A database, an R2RML mapping of it, and the shapes that its export is to fit.
pub struct Exchange {
    shapes: Shapes,
    logic: Logic,
    sources: Sources,
    prefixes: Prefixes,
    plan: Plan,
    database: Box<dyn Database>,
    mapping_warnings: Vec<Diagnostic>,
}

/// What an export with shapes wrote.
#[derive(Clone, Debug, Default)]
pub struct Export {
    /// It is unknown if no graph was found that is known to fit the shapes. Then nothing was written.
    pub answer: Answer,
    /// Why it is unknown.
    pub reasons: Diagnostics,
    /// How many triples the mapping gave.
    pub exported: usize,
    /// How many `rdf:type` triples the shapes imply for those.
    pub implied: usize,
    /// How many triples have an invented value.
    pub with_invented_values: usize,
    /// How many values were invented.
    pub invented_values: usize,
    /// What was not checked.
    pub unchecked: Unchecked,
}

/// Whether every database with one schema can be exported to fit the shapes.
#[derive(Clone, Debug, Serialize)]
pub struct Check {
    /// The answer.
    pub answer: Answer,
    /// For a no, the statements that fill an empty database so that it cannot be.
    pub inserts: Vec<String>,
    /// Why it is no or unknown.
    #[serde(serialize_with = "serialize::diagnostics")]
    pub reasons: Diagnostics,
    /// What was not checked.
    #[serde(flatten)]
    pub unchecked: Unchecked,
}

/// The pairs of nodes that a path relates in every export that fits the shapes.
#[derive(Clone, Debug, Default, Serialize)]
pub struct CertainAnswers {
    /// Whether the path relates any nodes in every such export, which it can also do through invented values.
    pub answer: Answer,
    /// The pairs.
    #[serde(serialize_with = "serialize_pairs")]
    pub pairs: Vec<[Term; 2]>,
    /// The constraints that were left out, and why the answer is unknown if it is.
    #[serde(skip)]
    pub warnings: Diagnostics,
    /// What was not checked.
    #[serde(flatten)]
    pub unchecked: Unchecked,
}

fn serialize_pairs<S: Serializer>(pairs: &[[Term; 2]], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(pairs.iter().map(|[from, to]| [from.to_string(), to.to_string()]))
}

/// The outcome of looking for an export that fits the shapes.
struct Solving {
    /// The error is why it is unknown whether there is one.
    solution: Result<Solution, Box<Diagnostic>>,
    caveats: Caveats,
}

impl Exchange {
    /// Reads the mapping at `mapping`, with the loader of `shapes`, and connects to the database. Relative IRIs
    /// get `base`, or else the mapping's own.
    pub fn open(
        shapes: &Shapes,
        mapping: &Path,
        connection: Connection<'_>,
        base: Option<NamedNode>,
    ) -> Result<Self> {
        let checked = shapes.checked();
        let mut sources = checked.sources.clone();
        let document = Document {
            loader: shapes.compiler.loader.clone(),
            path: mapping.into(),
            scope: BlankScope::Data(0),
        };
        let mapping = Mapping::read(&document, &mut sources).map_err(|error| Error::at(*error, &sources))?;
        let mut database = database::open(connection.place, connection.password).map_err(|cause| {
            Error::placeless(Diagnostic::new(
                Code::Database,
                format!("the database cannot be opened: {cause}"),
            ))
        })?;
        let base = base.map(NamedNode::into_string).or(mapping.base.clone());
        let plan = with_deep_stack(|| Plan::new(&mapping, base, &mut *database));
        let plan = plan.map_err(|error| Error::at(*error, &sources))?;
        let mut prefixes = mapping.prefixes;
        prefixes.fill_from(&checked.shapes.prefixes);
        Ok(Self {
            shapes: shapes.clone(),
            logic: checked.logic.clone(),
            sources,
            prefixes,
            plan,
            database,
            mapping_warnings: mapping.warnings,
        })
    }

    /// The warnings about the mapping's file.
    pub fn warnings(&self) -> Diagnostics {
        self.diagnostics(self.mapping_warnings.clone())
    }

    /// `skipped`, with the slips of the shapes and of the mapping.
    fn caveats<'a>(&self, skipped: impl IntoIterator<Item = &'a lsh_shacl::skipped::Skipped>) -> Caveats {
        let shapes = &self.shapes.checked().shapes;
        Caveats::new(skipped, shapes.slips + self.mapping_warnings.len())
            .with_skipped_triples(&shapes.skipped_triples)
            .with_skipped_triples(&SkippedTriples::among(&self.mapping_warnings))
    }

    /// Writes what the mapping gives as N-Quads, without regard to the shapes and in bounded memory.
    pub fn stream(&mut self, out: &mut dyn Write) -> Result<()> {
        let mut writer = QuadWriter { held: Vec::new(), out };
        let mut written = Ok(());
        let exported = lsh_exchange::export(&self.plan, &mut *self.database, &mut |quad| {
            written = writer.write(quad.triple, quad.graph);
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        exported.map_err(|error| Error::at(*error, &self.sources))?;
        written?;
        Ok(writer.release()?)
    }

    /// Writes what the mapping gives as N-Quads, completed so that it fits the shapes.
    pub fn export(&mut self, out: &mut dyn Write) -> Result<Export> {
        let Solving { solution, caveats } =
            self.solve("nothing was exported, since it may not fit the shapes")?;
        let unchecked = Unchecked::new(&caveats, &self.sources);
        let solution = match solution {
            Ok(solution) => solution,
            Err(reason) => {
                return Ok(Export {
                    reasons: self.diagnostics(vec![*reason]),
                    unchecked,
                    ..Export::default()
                });
            }
        };
        let mut writer = QuadWriter { held: Vec::new(), out };
        for (triple, graph) in solution.quads() {
            writer.write(triple, graph)?;
        }
        writer.release()?;
        Ok(Export {
            answer: Answer::Yes,
            reasons: Diagnostics::default(),
            exported: solution.exported.size(),
            implied: solution.implied.len(),
            with_invented_values: solution.invented.len(),
            invented_values: solution.written_as.len(),
            unchecked,
        })
    }

    /// Decides whether every database with these keys and column types can be exported to fit the shapes.
    pub fn check(&mut self) -> Check {
        let shapes = &self.shapes.checked().shapes;
        let caveats = self.caveats(shapes.skipped_in_force(Severities::OnlyViolations));
        let consistency = with_deep_stack(|| {
            let schema = ShapeSchema::new(shapes, &mut self.logic);
            lsh_exchange::check(&self.plan, &mut *self.database, &schema, &mut self.logic, &self.prefixes)
        });
        let (answer, inserts, reasons) = match consistency {
            Verdict::Yes(()) => {
                match caveats.require_yes(self.shapes.tolerance.0, "not everything was checked") {
                    Ok(()) => (Answer::Yes, Vec::new(), Vec::new()),
                    Err(reason) => (Answer::Unknown, Vec::new(), vec![*reason]),
                }
            }
            Verdict::No(database) => (Answer::No, database.inserts, vec![*database.reason]),
            Verdict::Unknown(reasons) => (Answer::Unknown, Vec::new(), reasons),
        };
        Check {
            answer,
            inserts,
            reasons: self.diagnostics(reasons),
            unchecked: Unchecked::new(&caveats, &self.sources),
        }
    }

    /// Answers `path`: a SPARQL path without `^`, in which `[ PATH ]` and `[= TERM ]` test the node.
    pub fn answer(&mut self, path: &str) -> Result<CertainAnswers> {
        let file = self.sources.add("<path>", path);
        let query = with_deep_stack(|| PathQuery::parse(path, file, &self.prefixes));
        let query = query.map_err(|error| Error::at(*error, &self.sources))?;
        let left_out = ShapeSchema::new(&self.shapes.checked().shapes, &mut self.logic).left_out(&self.logic);
        let mut warnings: Vec<Diagnostic> =
            left_out.into_iter().map(|warning| warning.note("answers that rest on it are missed")).collect();

        let Solving { solution, caveats } = self.solve("it is unknown which exports fit the shapes")?;
        let mut answers =
            CertainAnswers { unchecked: Unchecked::new(&caveats, &self.sources), ..Default::default() };
        match solution {
            Ok(solution) => {
                let found = with_deep_stack(|| query.certain_answers(&solution));
                let found = found.map_err(|error| Error::at(*error, &self.sources))?;
                answers.answer = if found.is_satisfied { Answer::Yes } else { Answer::No };
                answers.pairs = found.pairs;
            }
            Err(reason) => warnings.push(*reason),
        }
        Ok(CertainAnswers { warnings: self.diagnostics(warnings), ..answers })
    }

    /// `term` with the prefixes of the mapping and the shapes.
    pub fn abbreviate(&self, term: &Term) -> String {
        self.prefixes.show(term)
    }

    /// `consequence` is what to say if the solution is not known to fit the shapes.
    fn solve(&mut self, consequence: &str) -> Result<Solving> {
        let shapes = &self.shapes.checked().shapes;
        let solved = with_deep_stack(|| {
            let schema = ShapeSchema::new(shapes, &mut self.logic);
            lsh_exchange::solve(&self.plan, &mut *self.database, &schema, &mut self.logic, &self.prefixes)
        });
        let solution = match solved {
            Ok(solution) => solution,
            Err(error) if error.is_error() => return Err(Error::at(*error, &self.sources)),
            Err(reason) => {
                return Ok(Solving { solution: Err(reason), caveats: self.caveats([]) });
            }
        };
        let skipped =
            solution.skipped(shapes, &self.logic).map_err(|error| Error::at(*error, &self.sources))?;
        let caveats = self.caveats(skipped);
        let solution = caveats.require_yes(self.shapes.tolerance.0, consequence).map(|()| solution);
        Ok(Solving { solution, caveats })
    }

    fn diagnostics(&self, list: Vec<Diagnostic>) -> Diagnostics {
        Diagnostics::new(list, self.sources.clone())
    }
}

struct QuadWriter<'a> {
    held: Vec<u8>,
    out: &'a mut dyn Write,
}

impl QuadWriter<'_> {
    fn write(&mut self, triple: [TermRef<'_>; 3], graph: Option<TermRef<'_>>) -> io::Result<()> {
        lsh_exchange::write_quad(triple, graph, &mut self.held);
        if self.held.len() < HELD_BYTES { Ok(()) } else { self.release() }
    }

    fn release(&mut self) -> io::Result<()> {
        self.out.write_all(&self.held)?;
        self.held.clear();
        self.out.flush()
    }
}
