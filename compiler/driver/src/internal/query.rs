//! Queries that stand outside any program.

use std::path::Path;
use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic, Remedy, Sources, Span};
use lsh_query::construct::{Prover, Transformation};
use lsh_query::{Presence, Query, QueryForm};
use lsh_rdf::Prefixes;
use lsh_rdf::read::{BlankScope, Document, Loader, read_text};
use lsh_shacl::logic::Base;
use lsh_shacl::write::write_shapes;
use lsh_shacl::{Formula, Logic, Vocabulary};
use lsh_types::Type;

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

/// A query that stands outside any program.
pub fn parse_query(
    name: &str,
    text: &str,
    base: Option<&str>,
    prefixes: &Prefixes,
    sources: &mut Sources,
) -> Result<Query, Box<Diagnostic>> {
    let query = Query::parse(text, Span::new(sources.add(name, text), 0..text.len()), prefixes, base)?;
    let on_value = query.from.as_ref().map(|from| {
        Diagnostic::new(Code::UnsupportedQuery, "only a program has graph values")
            .at(from.span, "this names one")
    });
    query.describe_refusal().or(on_value).map_or(Ok(query), |error| Err(error.into()))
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

/// Types `query` against the shapes of `parts`.
pub fn type_query(query: &Query, parts: &CheckedProgram) -> TypedQuery {
    let theory = &parts.shapes.theory;
    let mut logic = parts.logic.clone();
    let arguments = vec![Formula::TRUE; query.parameters.len()];
    let inferred = lsh_query::infer(query, &arguments, &mut logic, theory);
    let mut warnings = lsh_query::misspellings(query, &Vocabulary::new(&parts.shapes, &logic));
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
        if !output.is_whole {
            let warning = Diagnostic::new(Code::Untyped, "not every candidate shape was tried")
                .at(place, "this template has many terms")
                .remedy(Remedy::ExpectShape, "any one shape can still be asked about, by expecting it");
            warnings.push(warning);
        }
        let shapes = write_shapes(&output.guarantees, &logic, &query.prefixes).ok();
        return TypedQuery { logic, row: None, shapes, warnings };
    }

    let mut fields = Vec::new();
    for column in inferred.columns {
        let ty = match column.presence {
            Presence::Always(_) => Type::Node(column.shape),
            Presence::Never => Type::Option(Type::Never.into(), None),
            _ => Type::Option(Type::Node(column.shape).into(), None),
        };
        fields.push((column.name.into(), ty));
    }
    let row = if query.form() == QueryForm::Ask {
        Type::Node(logic.base(Base::Bool))
    } else {
        Type::Record(fields.into())
    };
    TypedQuery { logic, row: Some(row), shapes: None, warnings }
}
