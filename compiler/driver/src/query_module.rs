//! A query file that has parameters, as a module.
//!
//! Such a file declares each parameter in a comment, `# param min : int = 3`, and uses it as `${min}`. It means the
//! program that has those declarations and then the query.

use lsh_diagnostic::{Diagnostic, FileId, Span};
use lsh_syntax::ast::{Expr, ExprKind, Item, Module, Name};

pub fn has_parameters(text: &str) -> bool {
    text.contains("${") && !declarations(text).is_empty()
}

pub fn parse(file: FileId, text: &str, diagnostics: &mut Vec<Diagnostic>) -> Module {
    let mut module = Module { items: prefixes(file, text), is_whole: true };
    for declaration in declarations(text) {
        // The padding gives the declaration the place that it has in the file.
        let padding = " ".repeat(offset_in(text, declaration));
        let source = format!("{padding}{}\n;", declaration.trim_end_matches(';'));
        let parsed = lsh_syntax::parse(file, &source, diagnostics);
        module.is_whole &= parsed.is_whole;
        module.items.extend(parsed.items);
    }
    let span = Span::new(file, 0..text.len());
    module.items.push(Item::Expr(Expr::leaf(ExprKind::Query(Name { text: text.into(), span }), span)));
    module
}

/// Where `part`, which is a slice of `text`, starts in it.
fn offset_in(text: &str, part: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}

/// The comments that have a line to themselves and start with `param NAME :`, without their `#`.
fn declarations(text: &str) -> Vec<&str> {
    let mut found = Vec::new();
    for line in text.split(['\n', '\r']) {
        let Some(comment) = line.trim().strip_prefix('#').map(str::trim) else { continue };
        let Some((heading, _)) = comment.split_once(':') else { continue };
        if let ["param", _] = heading.split_whitespace().collect::<Vec<_>>()[..] {
            found.push(comment);
        }
    }
    found
}

/// The prefixes that the query starts with, which the types of its parameters may use. A mistake in them ends the
/// list, and is reported when the query is parsed.
fn prefixes(file: FileId, text: &str) -> Vec<Item> {
    let mut items = Vec::new();
    let mut rest = text.trim_start();
    loop {
        if rest.starts_with('#') {
            rest = rest.trim_start_matches(|c| c != '\n' && c != '\r').trim_start();
            continue;
        }
        let Some((heading, tail)) = rest.split_once('<') else { return items };
        let Some((iri, tail)) = tail.split_once('>') else { return items };
        match heading.split_whitespace().collect::<Vec<_>>()[..] {
            [keyword, name] if keyword.eq_ignore_ascii_case("PREFIX") && name.ends_with(':') => {
                // A relative namespace is left to the query, which knows its base.
                if iri.contains(':') {
                    let start = offset_in(text, iri);
                    let namespace =
                        Name { text: iri.into(), span: Span::new(file, start..start + iri.len()) };
                    items.push(Item::Prefix { prefix: name.trim_end_matches(':').into(), namespace });
                }
            }
            [keyword] if keyword.eq_ignore_ascii_case("BASE") => {}
            _ => return items,
        }
        rest = tail.trim_start();
    }
}
