//! From text to a tree. Broken text still gives one, along with every error found.

pub mod ast;
mod builder;
mod context;
mod error;
mod lexer;
mod token;
pub mod unfinished;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, clippy::unwrap_used)]
    grammar
);

pub use builder::MAX_TREE_HEIGHT;
pub use context::MAX_BRACKET_DEPTH;
use lsh_diagnostic::{Diagnostic, FileId};

/// Later syntax errors in a file are mostly echoes of the first ones.
const MAX_ERRORS: usize = 20;

pub fn parse(file: FileId, text: &str, diagnostics: &mut Vec<Diagnostic>) -> ast::Module {
    let mut builder = builder::Builder::new(file, text);
    let items = match context::resolve(lexer::lex(text, &mut builder), &mut builder) {
        Some(tokens) => grammar::ItemsParser::new().parse(&mut builder, tokens).unwrap_or_else(|error| {
            builder.syntax_error(error);
            vec![None]
        }),
        None => vec![None],
    };
    builder.diagnostics.sort_by_key(Diagnostic::span);
    diagnostics.extend(builder.diagnostics.into_iter().take(MAX_ERRORS));
    ast::Module { is_whole: items.iter().all(Option::is_some), items: items.into_iter().flatten().collect() }
}
