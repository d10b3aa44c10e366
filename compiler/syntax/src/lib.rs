//! The parser. Text with syntax errors still gives a tree, along with every error that was found.

pub mod ast;
mod builder;
mod context;
mod dotted;
mod error;
mod field;
pub mod foreign;
mod habits;
mod lexer;
mod strings;
pub mod style;
mod token;
pub mod unfinished;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, clippy::unwrap_used)]
    grammar
);

use std::convert::Infallible;

use builder::Builder;
pub use builder::MAX_TREE_HEIGHT;
pub use context::MAX_BRACKET_DEPTH;
pub use field::field_name;
use lalrpop_util::ParseError;
use lexer::Spanned;
use lsh_diagnostic::{Diagnostic, FileId, Sources};
use token::Token;

/// Later syntax errors in a file are mostly echoes of the first ones.
const MAX_ERRORS: usize = 20;

/// Parses a program.
pub fn parse(file: FileId, text: &str, diagnostics: &mut Vec<Diagnostic>) -> ast::Module {
    module(run(file, text, diagnostics, |builder, tokens| grammar::ItemsParser::new().parse(builder, tokens)))
}

/// Parses an input of a REPL. If it is one expression, it may start with `|>`.
pub fn parse_input(file: FileId, text: &str, diagnostics: &mut Vec<Diagnostic>) -> ast::Module {
    module(run(file, text, diagnostics, |builder, mut tokens| {
        if let [(start, Token::Pipe, end), ref inner @ .., _] = tokens[..]
            && inner.iter().all(|(_, token, _)| *token != Token::Semicolon)
        {
            tokens.insert(0, (start, Token::Previous, end));
        }
        grammar::ItemsParser::new().parse(builder, tokens)
    }))
}

fn module(items: Option<Vec<Option<ast::Item>>>) -> ast::Module {
    let Some(items) = items else {
        return ast::Module { items: Vec::new(), is_whole: false };
    };
    // An item that a syntax error has swallowed is `None`.
    ast::Module { is_whole: items.iter().all(Option::is_some), items: items.into_iter().flatten().collect() }
}

/// Parses a type or a shape that stands alone. The result is `None` if an error leaves no tree.
pub fn parse_type(file: FileId, text: &str, diagnostics: &mut Vec<Diagnostic>) -> Option<ast::Type> {
    run(file, text, diagnostics, |builder, tokens| grammar::TypeParser::new().parse(builder, tokens))
}

fn run<'a, T>(
    file: FileId,
    text: &'a str,
    diagnostics: &mut Vec<Diagnostic>,
    parser: impl FnOnce(&mut Builder<'a>, Vec<Spanned<'a>>) -> Result<T, ParseError<usize, Token<'a>, Infallible>>,
) -> Option<T> {
    let mut builder = Builder::new(file, text);
    let mut tree = None;
    let mut tokens = lexer::lex(text, &mut builder);
    strings::discard_unclosed_template(&mut tokens, &mut builder);
    if let Some(tokens) = context::resolve(tokens, &mut builder) {
        match parser(&mut builder, tokens) {
            Ok(parsed) => tree = Some(parsed),
            Err(error) => builder.syntax_error(error),
        }
    }
    builder.diagnostics.sort_by_key(Diagnostic::span);
    diagnostics.extend(habits::explain(builder.diagnostics, text, MAX_ERRORS));
    tree
}

/// The tokens of text that may be unfinished. Errors are not reported.
fn tokens(text: &str) -> Vec<Spanned<'_>> {
    let mut builder = Builder::new(Sources::default().add("", ""), text);
    context::resolve(lexer::lex(text, &mut builder), &mut builder).unwrap_or_default()
}
