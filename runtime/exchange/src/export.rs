//! Turns the rows of a plan's queries into quads (R2RML, section 11).

use std::ops::ControlFlow;

use lsh_diagnostic::{Code, Diagnostic, Remedy, Span};
use oxrdf::{BlankNodeRef, NamedNodeRef, TermRef};

use crate::Result;
use crate::database::{Database, Row};
use crate::plan::{Plan, Scan};
use crate::term_factory::{InvalidTerm, TermFactory, escape_for_label};

const DEFAULT_GRAPH: TermRef<'_> =
    TermRef::NamedNode(NamedNodeRef::new_unchecked("http://www.w3.org/ns/r2rml#defaultGraph"));

pub struct Quad<'a> {
    pub triple: [TermRef<'a>; 3],
    pub graph: Option<TermRef<'a>>,
    /// The query whose row gave the quad.
    pub(crate) scan: &'a Scan,
    pub(crate) row: &'a Row,
    /// The place of the term map that gave the object.
    pub(crate) object_map: Span,
}

pub type Sink<'a> = &'a mut dyn FnMut(&Quad<'_>) -> ControlFlow<()>;

/// Gives each quad to `sink`, until the sink breaks. A quad that several rows give comes several times.
pub fn export(plan: &Plan, database: &mut dyn Database, sink: Sink<'_>) -> Result<()> {
    for scan in &plan.scans {
        if export_scan(scan, plan.base.as_deref(), database, sink)?.is_break() {
            break;
        }
    }
    Ok(())
}

fn export_scan(
    scan: &Scan,
    base: Option<&str>,
    database: &mut dyn Database,
    sink: Sink<'_>,
) -> Result<ControlFlow<()>> {
    let mut emitter = Emitter::new(scan, base);
    let mut outcome = Ok(ControlFlow::Continue(()));
    let reading = database.rows(&scan.sql(), &mut |row| {
        outcome = emitter.emit(row, sink);
        match outcome {
            Ok(flow) => flow,
            Err(_) => ControlFlow::Break(()),
        }
    });
    if let Err(cause) = reading {
        return Err(Diagnostic::new(Code::Database, "the database cannot be read")
            .at(scan.span(), cause)
            .into());
    }
    outcome
}

/// Makes the quads of the rows of one scan.
pub struct Emitter<'a> {
    scan: &'a Scan,
    subject: TermFactory<'a>,
    outputs: Vec<OutputFactories<'a>>,
}

struct OutputFactories<'a> {
    predicate: TermFactory<'a>,
    object: TermFactory<'a>,
    graphs: Vec<TermFactory<'a>>,
}

impl<'a> Emitter<'a> {
    pub fn new(scan: &'a Scan, base: Option<&'a str>) -> Self {
        let factory = |map| TermFactory::new(map, base);
        let mut outputs = Vec::new();
        for output in &scan.outputs {
            outputs.push(OutputFactories {
                predicate: factory(&output.predicate),
                object: factory(&output.object),
                graphs: output.graphs.iter().map(factory).collect(),
            });
        }
        Self { scan, subject: factory(&scan.subject), outputs }
    }

    pub fn emit(&mut self, row: &Row, sink: Sink<'_>) -> Result<ControlFlow<()>> {
        self.try_emit(row, sink).map_err(|invalid| {
            let message = format!("{} gives no valid term", self.scan.describe(row));
            let mut error = Diagnostic::new(Code::InvalidTerm, message).at(invalid.span, invalid.cause);
            if invalid.lacks_base {
                error = error.remedy(Remedy::GiveBase, "a relative one needs a base IRI");
            }
            error.into()
        })
    }

    fn try_emit(&mut self, row: &Row, sink: Sink<'_>) -> std::result::Result<ControlFlow<()>, InvalidTerm> {
        let Some(subject) = self.subject.make(row)? else {
            return Ok(ControlFlow::Continue(()));
        };
        for output in &mut self.outputs {
            let object_map = output.object.map.span;
            let predicate = output.predicate.make(row)?;
            let object = output.object.make(row)?;
            let (Some(predicate), Some(object)) = (predicate, object) else { continue };

            let has_graph_maps = !output.graphs.is_empty();
            let mut names = Vec::new();
            for graph in &mut output.graphs {
                if let Some(name) = graph.make(row)?
                    && !names.contains(&name)
                {
                    names.push(name);
                }
            }
            // If there are graph maps and each gives NULL, the triple is in no graph, not even the default one.
            let names = if has_graph_maps { &names[..] } else { &[DEFAULT_GRAPH] };

            for &name in names {
                let graph = if name == DEFAULT_GRAPH { None } else { Some(name) };
                let subject_label = label_in_graph(subject, graph);
                let object_label = label_in_graph(object, graph);
                let triple =
                    [relabelled(subject, &subject_label), predicate, relabelled(object, &object_label)];
                if sink(&Quad { triple, graph, scan: self.scan, row, object_map }).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

/// R2RML keeps each blank node to one graph, so a blank node in a named graph gets a new label.
fn label_in_graph(term: TermRef<'_>, graph: Option<TermRef<'_>>) -> Option<String> {
    let (TermRef::BlankNode(node), Some(TermRef::NamedNode(graph))) = (term, graph) else { return None };
    let mut label = format!("{}-", node.as_str());
    escape_for_label(graph.as_str(), &mut label);
    Some(label)
}

fn relabelled<'a>(term: TermRef<'a>, new_label: &'a Option<String>) -> TermRef<'a> {
    match new_label {
        Some(label) => BlankNodeRef::new_unchecked(label).into(),
        None => term,
    }
}
