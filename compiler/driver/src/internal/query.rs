//! Query files.

use std::path::Path;
use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic, Sources, Span};
use lsh_query::Query;
use lsh_rdf::Prefixes;
use lsh_rdf::read::{BlankScope, Document, Loader, read_text};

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
