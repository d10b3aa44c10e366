//! What each piece of a text is, so that an editor or a terminal can colour it. The text may have errors.

use std::ops::Range;

use lsh_diagnostic::{Sources, Span, with_deep_stack};
use lsh_rdf::sparql::scan::{self, Kind};

use crate::builder::Builder;
use crate::grammar::ItemsParser;
use crate::lexer::Spanned;
use crate::token::Token;
use crate::tokens;
use crate::unfinished::sparql_range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Keyword,
    Comment,
    String,
    Number,
    Iri,
    Variable,
    /// Only the checker can tell this from another variable, so [`styles`] never gives it.
    Function,
    /// A field, or a property after a dot.
    Property,
    Type,
}

pub type Styled = (Range<usize>, Style);

/// The parts of `text` that get a colour, in order. No two overlap.
pub fn styles(text: &str) -> Vec<Styled> {
    let tokens = tokens(text);
    let type_spans = type_spans(text, &tokens);
    let mut styled = Vec::new();
    let mut gap_start = 0;
    for (index, spanned @ (start, token, end)) in tokens.iter().enumerate() {
        add_comments(text, gap_start..*start, &mut styled);
        gap_start = *end;
        if let Some(sparql) = sparql_range(spanned, text) {
            styled.push((*start..start + "query".len(), Style::Keyword));
            add_sparql(text, sparql, &mut styled);
        } else if let Token::Prefix(name) = token {
            let keyword_end = start + usize::from(text[*start..].starts_with('@')) + "prefix".len();
            let name_start = text[..end - 1].trim_end().len() - name.len();
            styled.push((*start..keyword_end, Style::Keyword));
            styled.push((name_start..*end, Style::Iri));
        } else {
            let next_type = type_spans.get(type_spans.partition_point(|span| span.end <= *start));
            let is_in_type = next_type.is_some_and(|span| span.start <= *start);
            if let Some(style) = style(&tokens, index, is_in_type) {
                styled.push((*start..*end, style));
            }
        }
    }
    // There are no tokens if the brackets nest too deeply.
    if !tokens.is_empty() || text.trim_start().starts_with('#') {
        add_comments(text, gap_start..text.len(), &mut styled);
    }
    styled
}

fn type_spans(text: &str, tokens: &[Spanned<'_>]) -> Vec<Span> {
    with_deep_stack(|| {
        let mut builder = Builder::new(Sources::default().add("", ""), text);
        // The types before a syntax error are known even if there is no tree.
        let _ = ItemsParser::new().parse(&mut builder, tokens.to_vec());
        builder.type_spans
    })
}

fn style(tokens: &[Spanned<'_>], index: usize, is_in_type: bool) -> Option<Style> {
    use Token::*;
    let previous = tokens[..index].last().map(|(_, token, _)| token);
    let next = tokens.get(index + 1).map(|(_, token, _)| token);
    let is_label = matches!(previous, Some(Dot | QuestionDot | StarDot))
        || matches!((previous, next), (Some(OpenBrace | Comma), Some(Assign | Colon)));
    Some(match tokens[index].1 {
        Name(_) | Column(_) | String(_) if is_label => Style::Property,
        Name(_) if is_in_type || matches!(previous, Some(Shape | Graph)) => Style::Type,
        TypeVariable(_) => Style::Type,
        Has | Count | Class | Value | Datatype | List | NonEmpty | Option if is_in_type => Style::Keyword,
        Name(_) | Has | Count | Class | Value | Datatype | List | NonEmpty | Option => Style::Variable,
        Let | Rec | In | Fun | If | Then | Else | Match | With | End | Is | Not => Style::Keyword,
        File(_) | Shape | Graph | Param | Native | Refine | True | False | Nil => Style::Keyword,
        Integer(_) | Decimal(_) | Double(_) => Style::Number,
        String(_) | Language(_) | Invalid => Style::String,
        TemplateStart(_) | TemplateMiddle(_) | TemplateEnd(_) | UnclosedTemplate => Style::String,
        PrefixedName(_) | Iri(_) => Style::Iri,
        _ => return None,
    })
}

/// Adds the comments in `gap`, which holds no token.
fn add_comments(text: &str, gap: Range<usize>, styled: &mut Vec<Styled>) {
    let mut line_start = gap.start;
    for line in text[gap].split(['\n', '\r']) {
        if let Some(hash) = line.find('#') {
            styled.push((line_start + hash..line_start + line.len(), Style::Comment));
        }
        line_start += line.len() + 1;
    }
}

fn add_sparql(text: &str, sparql: Range<usize>, styled: &mut Vec<Styled>) {
    let mut gap_start = sparql.start;
    for token in scan::tokens(&text[sparql.clone()]) {
        let range = sparql.start + token.range.start..sparql.start + token.range.end;
        add_comments(text, gap_start..range.start, styled);
        gap_start = range.end;
        let style = match token.kind {
            Kind::Iri | Kind::PrefixedName => Style::Iri,
            Kind::Variable | Kind::Parameter => Style::Variable,
            Kind::String => Style::String,
            Kind::Word if token.text.starts_with(|c: char| c.is_ascii_digit()) => Style::Number,
            Kind::Word if token.text.starts_with("_:") => Style::Variable,
            Kind::Word if text[..range.start].ends_with('@') => Style::String,
            Kind::Word => Style::Keyword,
            Kind::Mark => continue,
        };
        styled.push((range, style));
    }
    add_comments(text, gap_start..sparql.end, styled);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn described(text: &str) -> String {
        let pieces: Vec<String> =
            styles(text).into_iter().map(|(range, style)| format!("{style:?}({})", &text[range])).collect();
        pieces.join(" ")
    }

    #[test]
    fn a_word_is_styled_by_its_place() {
        assert_eq!(
            described("let list : int list = { end = x.end } # why"),
            "Keyword(let) Variable(list) Type(int) Keyword(list) Property(end) Variable(x) Property(end) Comment(# why)"
        );
    }

    #[test]
    fn queries_and_backtick_strings_are_styled_within() {
        assert_eq!(
            described("@prefix ex: <a:#> . `#${1}` query { ASK { ?s ex:p '#' # open"),
            "Keyword(@prefix) Iri(ex:) Iri(<a:#>) String(`#${) Number(1) String(}`) \
             Keyword(query) Keyword(ASK) Variable(?s) Iri(ex:p) String('#') Comment(# open)"
        );
    }
}
