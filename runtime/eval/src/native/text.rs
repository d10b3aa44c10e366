//! Text, languages, and the parts of terms.

use lsh_shacl::logic::language_matches;
use oxrdf::{NamedNode, TermRef};

use super::{Context, Native, native};
use crate::fault::{Fault, check_items, check_text};
use crate::value::Value;

pub static NATIVES: &[Native] = &[
    native("join", 2, |cx, args| {
        let (separator, items) = (args[0].text(cx.graph)?, args[1].list()?);
        let parts = items.iter().map(|item| item.text(cx.graph)).collect::<Result<Vec<_>, _>>()?;
        check_text(parts.iter().map(|part| part.len() + separator.len()).sum())
            .map(|()| parts.join(separator).into())
    }),
    native("split", 2, |cx, args| match (args[0].text(cx.graph)?, args[1].text(cx.graph)?) {
        (separator, text) if text.is_empty() || !separator.is_empty() && !text.contains(separator) => {
            Ok([text.into()].into_iter().collect())
        }
        ("", text) => check_items(text.len()).map(|()| text.chars().map(|c| c.to_string().into()).collect()),
        (separator, text) => check_items(text.matches(separator).count())
            .map(|()| text.split(separator).map(Value::from).collect()),
    }),
    native("replace", 3, |cx, args| {
        let (old, new, text) = (args[0].text(cx.graph)?, args[1].text(cx.graph)?, args[2].text(cx.graph)?);
        check_text(text.len().saturating_add(text.matches(old).count().saturating_mul(new.len())))
            .map(|()| text.replace(old, new).into())
    }),
    native("substring", 3, |cx, args| {
        Ok(args[2]
            .text(cx.graph)?
            .chars()
            .skip(cx.size(&args[0])?)
            .take(cx.size(&args[1])?)
            .collect::<String>()
            .into())
    }),
    native("text_length", 1, |cx, args| Ok(Value::Int(args[0].text(cx.graph)?.chars().count() as i64))),
    native("upper", 1, |cx, args| Ok(args[0].text(cx.graph)?.to_uppercase().into())),
    native("lower", 1, |cx, args| Ok(args[0].text(cx.graph)?.to_lowercase().into())),
    native("trim", 1, |cx, args| Ok(args[0].text(cx.graph)?.trim().into())),
    native("starts_with", 2, |cx, args| {
        Ok(Value::Bool(args[1].text(cx.graph)?.starts_with(args[0].text(cx.graph)?)))
    }),
    native("ends_with", 2, |cx, args| {
        Ok(Value::Bool(args[1].text(cx.graph)?.ends_with(args[0].text(cx.graph)?)))
    }),
    native("contains", 2, |cx, args| {
        Ok(Value::Bool(args[1].text(cx.graph)?.contains(args[0].text(cx.graph)?)))
    }),
    native("lang", 1, |cx, args| Ok(args[0].node(cx.graph)?.language().into())),
    native("in_lang", 2, |cx, args| {
        let range = args[0].text(cx.graph)?;
        Ok(args[1].list()?.iter().filter(|item| is_in_language(cx, item, range)).cloned().collect())
    }),
    native("best_lang", 2, |cx, args| {
        let (ranges, items) = (args[0].list()?, args[1].list()?);
        let ranges = ranges.iter().map(|range| range.text(cx.graph)).collect::<Result<Vec<_>, _>>()?;
        let best = ranges
            .into_iter()
            .chain([""])
            .find_map(|range| items.iter().find(|item| is_in_language(cx, item, range)));
        best.or(items.iter().next()).cloned().ok_or(Fault::Unexpected("a value"))
    }),
    native("str", 1, |cx, args| Ok(args[0].node(cx.graph)?.text().into())),
    native("local_name", 1, |cx, args| Ok(lsh_rdf::local_name(args[0].node(cx.graph)?.text()).into())),
    native("datatype_of", 1, |cx, args| match args[0].node(cx.graph)?.term() {
        TermRef::Literal(literal) => Ok(cx.term(literal.datatype())),
        _ => Err(Fault::Unexpected("a literal")),
    }),
    native("parse_iri", 1, |cx, args| {
        Ok(Value::option(NamedNode::new(args[0].text(cx.graph)?).ok().map(|iri| cx.term(iri))))
    }),
];

/// The empty range stands for having no language.
fn is_in_language(cx: &Context<'_>, item: &Value, range: &str) -> bool {
    item.node(cx.graph).is_ok_and(|node| node.language() == range || language_matches(node.language(), range))
}
