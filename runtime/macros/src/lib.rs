//! The macros of `lambda-shacl`, which documents them.

mod expand;
mod files;
mod input;

use input::{Input, Kind};
use proc_macro::TokenStream;

#[proc_macro]
pub fn query(tokens: TokenStream) -> TokenStream {
    run(Kind::Query, tokens)
}

#[proc_macro]
pub fn query_file(tokens: TokenStream) -> TokenStream {
    run(Kind::QueryFile, tokens)
}

#[proc_macro]
pub fn program(tokens: TokenStream) -> TokenStream {
    run(Kind::Program, tokens)
}

fn run(kind: Kind, tokens: TokenStream) -> TokenStream {
    let folder = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
    match syn::parse::<Input>(tokens) {
        Ok(input) => expand::expand(kind, &input, folder.as_ref()).into(),
        Err(error) => error.into_compile_error().into(),
    }
}
