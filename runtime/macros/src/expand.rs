//! Checks the source of a macro, and gives the module for it or lsh's errors.

use std::path::Path;
use std::sync::Arc;

use lsh_bindings::{Interface, rust};
use lsh_compiler::internal::is_query;
use lsh_compiler::{Compiler, Diagnostics};
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Error;

use crate::files::{CrateFiles, INLINE_QUERY};
use crate::input::{Input, Kind};

/// Paths start at `folder`.
pub fn expand(kind: Kind, input: &Input, folder: &Path) -> TokenStream {
    if let Some(error) = misuse(kind, input) {
        return error.into_compile_error();
    }
    let mut path = input.source.value();
    let mut text = String::new();
    if kind == Kind::Query {
        // The declarations follow the query, so that its lines keep their numbers.
        text = std::mem::replace(&mut path, INLINE_QUERY.into());
        for parameter in &input.parameters {
            text += &format!("\n# param {}", parameter.value().replace(['\r', '\n'], " "));
        }
    }
    let files = Arc::new(CrateFiles::new(folder, text));
    let mut compiler = Compiler::new(Arc::clone(&files)).with_hierarchy(&input.hierarchy);
    if !input.shapes.is_empty() {
        compiler = compiler.with_shapes(&input.shapes);
    }
    let interface = match Interface::read(&compiler, path.as_ref()) {
        Ok(interface) => interface,
        Err(diagnostics) => return errors(&diagnostics, input.source.span()),
    };

    let Input { attributes, visibility, name, .. } = input;
    let items: TokenStream =
        rust::items(&interface).parse().expect("the generated code is made of Rust's tokens");
    let warnings = warnings(&interface.warnings, input.source.span());
    // Including a file is how a macro tells Cargo to build again when that file changes.
    let dependencies = files.opened().into_iter().map(|file| file.display().to_string());
    quote! {
        #(#attributes)*
        #[allow(dead_code, non_snake_case, non_camel_case_types, clippy::too_many_arguments)]
        #visibility mod #name {
            #(const _: &[u8] = include_bytes!(#dependencies);)*
            #warnings
            #items
        }
    }
}

fn misuse(kind: Kind, input: &Input) -> Option<Error> {
    if kind != Kind::Query
        && let Some(parameter) = input.parameters.first()
    {
        return Some(Error::new(parameter.span(), "a file declares its own parameters"));
    }
    let message = match (kind, is_query(input.source.value().as_ref())) {
        (Kind::QueryFile, false) => "the name of a query's file ends in `.rq` or `.sparql`",
        (Kind::Program, true) => "this is a query, so use `query_file!`",
        _ => return None,
    };
    Some(Error::new(input.source.span(), message))
}

fn errors(diagnostics: &Diagnostics, span: Span) -> TokenStream {
    let mut tokens = TokenStream::new();
    for error in diagnostics.iter().filter(|diagnostic| diagnostic.is_error()) {
        tokens.extend(Error::new(span, error.render(diagnostics.sources(), false)).into_compile_error());
    }
    tokens
}

/// A macro cannot warn, but the use of a deprecated item does. Warnings about the shapes are left to `lsh check`,
/// since published shapes have many, which their users cannot mend.
fn warnings(diagnostics: &Diagnostics, span: Span) -> TokenStream {
    let mut tokens = TokenStream::new();
    for warning in diagnostics.iter().filter(|warning| !warning.code.is_about_shapes()) {
        let note = format!("\n{}", warning.render(diagnostics.sources(), false));
        tokens.extend(quote_spanned! {span=>
            const _: () = {
                #[deprecated(note = #note)]
                const LSH_WARNING: () = ();
                LSH_WARNING
            };
        });
    }
    tokens
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expansion(kind: Kind, arguments: &str) -> String {
        let university = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/university");
        expand(kind, &syn::parse_str(arguments).expect("the arguments parse"), &university).to_string()
    }

    #[test]
    fn a_mistake_is_a_compile_error_with_lshs_message() {
        let broken = expansion(Kind::Query, r#"q, shapes = "shapes.ttl", "SELECT ?s { ?s a ${class} }""#);
        assert!(broken.contains("compile_error") && broken.contains("class"), "{broken}");
        let missing = expansion(Kind::Program, r#"p, shapes = "none.ttl", "roster.lsh""#);
        assert!(missing.contains("compile_error") && missing.contains("E0101"), "{missing}");
    }

    #[test]
    fn a_misspelling_is_a_warning() {
        let module = expansion(Kind::Query, r#"q, shapes = "shapes.ttl", "SELECT ?n { ?s :nmae ?n }""#);
        assert!(module.contains("deprecated") && module.contains("did you mean `:name`"), "{module}");
    }

    #[test]
    fn the_module_depends_on_each_file_that_was_read() {
        let module = expansion(Kind::Program, r#"p, "roster.lsh""#);
        assert_eq!(module.matches("include_bytes").count(), 2);
        assert!(module.contains("roster.lsh\")") && module.contains("shapes.ttl\")"), "{module}");
    }
}
