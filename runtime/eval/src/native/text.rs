//! Text, languages, and the parts of terms.

use std::borrow::Cow;

use lsh_rdf::is_triple_term;
use lsh_rdf::vocab::xsd;
use lsh_shacl::logic::language_matches;
use oxrdf::{Literal, NamedNodeRef, TermRef};
use smol_str::{SmolStr, StrExt};

use super::{Context, Native, native};
use crate::fault::{Fault, charge_for, check_text, quoted};
use crate::layout::Layout;
use crate::list::List;
use crate::value::{Node, Value, intern};

pub static NATIVES: &[Native] = &[
    native("join", 2, |cx, args| join(cx, args[0].text(cx.graph)?, &args[1].list()?)),
    native("split", 2, |cx, args| split(args[0].text(cx.graph)?, args[1].text(cx.graph)?)),
    native("replace", 3, |cx, args| {
        replace(args[0].text(cx.graph)?, args[1].text(cx.graph)?, args[2].text(cx.graph)?)
    }),
    native("substring", 3, |cx, args| {
        let text = args[2].text(cx.graph)?;
        let rest = &text[byte_offset(text, cx.size(&args[0])?)..];
        Value::string(&rest[..byte_offset(rest, cx.size(&args[1])?)])
    }),
    native("text_length", 1, |cx, args| Ok(Value::Int(args[0].text(cx.graph)?.chars().count() as i64))),
    native("upper", 1, |cx, args| {
        change_case(args[0].text(cx.graph)?, str::to_ascii_uppercase_smolstr, str::to_uppercase)
    }),
    native("lower", 1, |cx, args| {
        change_case(args[0].text(cx.graph)?, str::to_ascii_lowercase_smolstr, str::to_lowercase)
    }),
    native("trim", 1, |cx, args| Value::string(args[0].text(cx.graph)?.trim())),
    native("starts_with", 2, |cx, args| {
        Ok(Value::Bool(args[1].text(cx.graph)?.starts_with(args[0].text(cx.graph)?)))
    }),
    native("ends_with", 2, |cx, args| {
        Ok(Value::Bool(args[1].text(cx.graph)?.ends_with(args[0].text(cx.graph)?)))
    }),
    native("contains", 2, |cx, args| {
        Ok(Value::Bool(args[1].text(cx.graph)?.contains(args[0].text(cx.graph)?)))
    }),
    native("repeat", 2, |cx, args| repeat(cx.size(&args[0])?, args[1].text(cx.graph)?)),
    native("pad_left", 2, |cx, args| {
        let text = args[1].text(cx.graph)?;
        Value::concatenation(&padding(cx.size(&args[0])?, text)?, text)
    }),
    native("pad_right", 2, |cx, args| {
        let text = args[1].text(cx.graph)?;
        Value::concatenation(text, &padding(cx.size(&args[0])?, text)?)
    }),
    native("with_lang", 2, |cx, args| with_lang(cx, args[0].text(cx.graph)?, args[1].text(cx.graph)?)),
    native("lang", 1, |cx, args| Value::string(args[0].node(cx.graph)?.language())),
    native("in_lang", 3, |cx, args| {
        in_lang(cx, args[0].as_layout(), args[1].text(cx.graph)?, &args[2].list()?)
    }),
    native("best_lang", 3, |cx, args| best_lang(cx, args[0].as_layout(), &args[1].list()?, &args[2].list()?)),
    native("str", 1, |cx, args| match &args[0] {
        Value::Int(number) => Value::string(itoa::Buffer::new().format(*number)),
        Value::Text(_) => Ok(args[0].clone()),
        node => Value::string(&spelling(&node.node(cx.graph)?)),
    }),
    native("local_name", 1, |cx, args| Value::string(&local_name(&args[0].node(cx.graph)?))),
    native("datatype_of", 1, |cx, args| match args[0].node(cx.graph)?.term() {
        TermRef::Literal(literal) => cx.term(literal.datatype()),
        _ => Err(Fault::Unexpected("a literal")),
    }),
    native("parse_iri", 1, |cx, args| match NamedNodeRef::new(args[0].text(cx.graph)?) {
        Ok(iri) => Ok(Value::Term(intern(iri.into(), cx.graph)?)),
        Err(_) => Ok(Value::NONE),
    }),
];

fn join(cx: &Context<'_>, separator: &str, items: &List) -> Result<Value, Fault> {
    let mut length = separator.len() * items.len().saturating_sub(1);
    for item in items.iter() {
        length += item.text(cx.graph)?.len();
    }
    check_text(length)?;
    let mut joined = String::with_capacity(length);
    for (position, item) in items.iter().enumerate() {
        if position > 0 {
            joined.push_str(separator);
        }
        joined.push_str(item.text(cx.graph)?);
    }
    Value::string(&joined)
}

fn replace(old: &str, new: &str, text: &str) -> Result<Value, Fault> {
    let count = text.matches(old).count();
    let length = (text.len() - count * old.len()).saturating_add(count.saturating_mul(new.len()));
    check_text(length)?;
    let mut replaced = String::with_capacity(length);
    for (position, part) in text.split(old).enumerate() {
        if position > 0 {
            replaced.push_str(new);
        }
        replaced.push_str(part);
    }
    Value::string(&replaced)
}

/// An empty separator splits a text into its characters.
fn split(separator: &str, text: &str) -> Result<Value, Fault> {
    if separator.is_empty() && !text.is_empty() {
        return strings(text.split_inclusive(|_: char| true));
    }
    if text.is_empty() {
        return strings([text].into_iter());
    }
    strings(text.split(separator))
}

fn strings<'t>(parts: impl Iterator<Item = &'t str> + Clone) -> Result<Value, Fault> {
    let mut items = Value::room_for(parts.clone().count())?;
    for part in parts {
        items.push(Value::string(part)?);
    }
    Ok(Value::List(items.into()))
}

/// Where the character at `position` starts, or else the end of `text`.
fn byte_offset(text: &str, position: usize) -> usize {
    text.char_indices().nth(position).map_or(text.len(), |(offset, _)| offset)
}

fn change_case(
    text: &str,
    change_ascii: impl Fn(&str) -> SmolStr,
    change_any: impl Fn(&str) -> String,
) -> Result<Value, Fault> {
    if text.is_ascii() {
        // A long text is changed in a buffer, and then copied.
        charge_for::<u8>(2 * text.len())?;
        return Ok(Value::Text(change_ascii(text)));
    }
    // Outside ASCII a text can grow threefold, in a buffer that doubles.
    charge_for::<u8>(4 * text.len())?;
    Value::string(&change_any(text))
}

fn repeat(count: usize, text: &str) -> Result<Value, Fault> {
    check_text(count.saturating_mul(text.len()))?;
    Value::string(&text.repeat(count))
}

/// The spaces that bring `text` to `width` characters.
fn padding(width: usize, text: &str) -> Result<String, Fault> {
    let missing = width.saturating_sub(text.chars().count());
    check_text(missing)?;
    Ok(" ".repeat(missing))
}

/// Only what spells an IRI has a namespace to drop. Cutting `12:30` or `and/or` would lose data.
fn local_name<'n>(node: &'n Node<'_>) -> Cow<'n, str> {
    match node.term() {
        TermRef::NamedNode(iri) => lsh_rdf::local_name(iri.as_str()).into(),
        TermRef::Literal(literal) if literal.datatype() == xsd::ANY_URI => {
            lsh_rdf::local_name(literal.value()).into()
        }
        _ => spelling(node),
    }
}

/// The text of a node. A triple term is written as in N-Triples.
fn spelling<'n>(node: &'n Node<'_>) -> Cow<'n, str> {
    if is_triple_term(node.term()) { node.term().to_string().into() } else { node.text().into() }
}

/// The empty tag stands for no language, as it does in the result of `lang`.
fn with_lang(cx: &Context<'_>, tag: &str, text: &str) -> Result<Value, Fault> {
    if tag.is_empty() {
        return Value::string(text);
    }
    charge_for::<u8>(text.len() + tag.len())?;
    match Literal::new_language_tagged_literal(text, tag) {
        Ok(literal) => cx.term(literal),
        Err(_) => Err(Fault::Malformed(format!("{} is not a language tag", quoted(tag)).into())),
    }
}

fn in_lang(cx: &Context<'_>, layout: &Layout, range: &str, items: &List) -> Result<Value, Fault> {
    let kept = items.iter().filter(|item| is_in_language(cx, item, layout, range));
    Value::array(kept.clone().count(), kept.cloned())
}

fn best_lang(cx: &Context<'_>, layout: &Layout, ranges: &List, items: &List) -> Result<Value, Fault> {
    let first_in = |range| items.iter().find(|item| is_in_language(cx, item, layout, range));
    for range in ranges.iter() {
        if let Some(item) = first_in(range.text(cx.graph)?) {
            return Ok(item.clone());
        }
    }
    first_in("").or(items.iter().next()).cloned().ok_or(Fault::Unexpected("a value"))
}

/// The empty range stands for having no language. A node that stands for a list is in none.
fn is_in_language(cx: &Context<'_>, item: &Value, layout: &Layout, range: &str) -> bool {
    let (Layout::Leaf, Ok(node)) = (layout, item.node(cx.graph)) else { return false };
    node.language() == range || language_matches(node.language(), range)
}
