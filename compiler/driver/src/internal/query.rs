//! Queries that stand outside any program.

use std::path::Path;
use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic, Remedy, Sources, Span};
use lsh_query::construct::{Prover, Transformation};
use lsh_query::{Query, QueryForm};
use lsh_rdf::Prefixes;
use lsh_rdf::read::{BlankScope, Document, Loader, read_text};
use lsh_shacl::logic::Base;
use lsh_shacl::write::write_shapes;
use lsh_shacl::{Formula, Logic, Vocabulary};
use lsh_types::{Type, row_type};

use super::CheckedProgram;

pub fn read_query(
    loader: &Arc<dyn Loader>,
    path: &Path,
    prefixes: &Prefixes,
    sources: &mut Sources,
) -> Result<Query, Box<Diagnostic>> {
    let text = read_text(&**loader, path).map_err(|error| error.diagnostic(sources, None))?;
    let base =
        Document { loader: Arc::clone(loader), path: path.into(), scope: BlankScope::Data(0) }.base_iri();
    parse_query(&path.display().to_string(), &text, Some(&base), prefixes, sources)
}

/// Parses a query that stands outside any program. `name` stands for it in diagnostics.
pub fn parse_query(
    name: &str,
    text: &str,
    base: Option<&str>,
    prefixes: &Prefixes,
    sources: &mut Sources,
) -> Result<Query, Box<Diagnostic>> {
    let query = Query::parse(text, Span::new(sources.add(name, text), 0..text.len()), prefixes, base)?;
    if let Some(error) = query.describe_refusal() {
        return Err(error.into());
    }
    if let Some(from) = &query.from {
        let error = Diagnostic::new(Code::UnsupportedQuery, "only a program has graph values");
        return Err(error.at(from.span, "this names one").into());
    }
    Ok(query)
}

/// What a query gives on every graph that conforms.
pub struct TypedQuery {
    /// The logic that `row` speaks in.
    pub logic: Logic,
    /// A record for a SELECT, and `bool` for an ASK. A CONSTRUCT has no rows.
    pub row: Option<Type>,
    /// For a CONSTRUCT, shapes that every output satisfies, as SHACL in Turtle.
    pub shapes: Option<String>,
    pub warnings: Vec<Diagnostic>,
}

/// Types `query` against the shapes of `program`.
pub fn type_query(query: &Query, program: &CheckedProgram) -> TypedQuery {
    let theory = &program.shapes.theory;
    let mut logic = program.logic.clone();
    let arguments = vec![Formula::TRUE; query.parameters.len()];
    let inferred = lsh_query::infer(query, &arguments, &mut logic, theory);
    let mut warnings = lsh_query::misspellings(query, &Vocabulary::new(&program.shapes, &logic));
    warnings.extend(inferred.warnings);
    for mut refusal in query.refusals() {
        refusal.code = Code::Untyped;
        warnings.push(
            refusal.note("what it binds is typed as any node, or none; a program cannot run this query"),
        );
    }

    if query.form() == QueryForm::Construct {
        let place = query.keyword(&["CONSTRUCT"]);
        let transformation = Transformation::new(query, &arguments, &mut logic, theory);
        let output = Prover::new(&transformation, &mut logic, theory).infer(place);
        if !output.is_complete {
            let warning = Diagnostic::new(Code::Untyped, "not every candidate shape was tried")
                .at(place, "this template has many terms")
                .remedy(Remedy::ExpectShape, "any one shape can still be asked about, by expecting it");
            warnings.push(warning);
        }
        let shapes = write_shapes(&output.guarantees, &logic, &query.prefixes).ok();
        return TypedQuery { logic, row: None, shapes, warnings };
    }

    let row = if query.form() == QueryForm::Ask {
        Type::Node(logic.base(Base::Bool))
    } else {
        row_type(inferred.columns, None, None)
    };
    TypedQuery { logic, row: Some(row), shapes: None, warnings }
}
