//! A file with one SPARQL query, as the program that gives the query's result.

use std::path::Path;
use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_query::{Query, QueryForm};
use lsh_rdf::read::{BlankScope, Document, Loader, read_text};
use lsh_shacl::Vocabulary;
use lsh_shacl::logic::Base;
use lsh_types::core::{Core, Global};
use lsh_types::{GraphId, Size, Type, row_type};

use super::CheckedProgram;

pub fn is_query(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    extension.eq_ignore_ascii_case("rq") || extension.eq_ignore_ascii_case("sparql")
}

/// Makes the query at `path` the result of `program`, whose shapes have been read.
pub fn add_query(loader: &Arc<dyn Loader>, path: &Path, program: &mut CheckedProgram) {
    // A query would be checked against shapes that are not all there.
    if program.warnings.iter().any(Diagnostic::is_error) {
        return;
    }
    let (query, span) = match parse(loader, path, program) {
        Ok(parsed) => parsed,
        Err(error) => return program.warnings.push(*error),
    };
    program.warnings.extend(query.refusals());
    if let Some(parameter) = query.from.iter().chain(&query.parameters).next() {
        let error = Diagnostic::new(Code::UnsupportedQuery, "the query declares no parameters")
            .at(parameter.span, "this has no value")
            .help("declare it in a comment on a line of its own, such as `# param min : int`");
        return program.warnings.push(error);
    }
    let ty = result_type(&query, program);
    program.has_queries = query.template.reads_triples();
    program.prefixes = query.prefixes;
    let value = Core::Query { template: query.template.into(), arguments: Vec::new(), from: None, span };
    program.globals.push(Global { name: None, span, scheme: ty.into(), value, is_library: false });
}

fn parse(
    loader: &Arc<dyn Loader>,
    path: &Path,
    program: &mut CheckedProgram,
) -> Result<(Query, Span), Box<Diagnostic>> {
    let text = read_text(&**loader, path).map_err(|error| error.diagnostic(&mut program.sources, None))?;
    let base =
        Document { loader: Arc::clone(loader), path: path.into(), scope: BlankScope::Data(0) }.base_iri();
    let span = Span::new(program.sources.add(path.display().to_string(), &text), 0..text.len());
    Ok((Query::parse(&text, span, &program.prefixes, Some(&base))?, span))
}

/// The type relies on no constraint, so the query runs on any data.
fn result_type(query: &Query, program: &mut CheckedProgram) -> Type {
    let CheckedProgram { logic, shapes, warnings, .. } = program;
    warnings.extend(lsh_query::misspellings(query, &Vocabulary::new(shapes, logic)));
    if query.form() == QueryForm::Describe {
        return Type::Graph(GraphId::ANY);
    }
    let row = lsh_query::infer(query, &[], logic, &shapes.theory);
    warnings.extend(row.warnings);
    match query.form() {
        QueryForm::Ask => Type::Node(logic.base(Base::Bool)),
        QueryForm::Construct | QueryForm::Describe => Type::Graph(GraphId::ANY),
        QueryForm::Select => {
            Type::List(row_type(row.columns, None, Some(&mut |axioms| axioms.to_vec())).into(), Size::Any)
        }
    }
}
