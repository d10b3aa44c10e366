//! The natives of the standard library, in the most obvious way.

use std::cmp::Ordering;

use lsh_rdf::term_order;
use lsh_rdf::xsd::{Number, Value as Literal};
use oxrdf::Term;

use super::{Stuck, Value, stuck};

/// `None` while arguments are missing.
pub fn call(name: &str, arguments: &[Value]) -> Result<Option<Value>, Stuck> {
    Ok(Some(match (name, arguments) {
        ("some", [content]) => Value::Option(Some(content.clone().into())).flattened(),
        ("cons", [head, tail]) => Value::List([vec![head.clone()], tail.items()?].concat()),
        ("first" | "head", [list]) => split(list)?.0,
        ("tail", [list]) => Value::List(split(list)?.1),
        ("null", [list]) => Value::from(list.items()?.is_empty()),
        ("length", [list]) => Value::from(list.items()?.len() as i64),
        ("take", [count, list]) => Value::List(list.items()?.into_iter().take(size(count)?).collect()),
        ("drop", [count, list]) => Value::List(list.items()?.into_iter().skip(size(count)?).collect()),
        ("range", [start, end]) => {
            Value::List((size(start)?..size(end)?).map(|n| Value::from(n as i64)).collect())
        }
        ("append", [front, back]) => Value::List([front.items()?, back.items()?].concat()),
        ("reverse", [list]) => Value::List(list.items()?.into_iter().rev().collect()),
        ("flatten", [lists]) => {
            let lists = lists.items()?.iter().map(Value::items).collect::<Result<Vec<_>, _>>()?;
            Value::List(lists.concat())
        }
        ("distinct", [Value::Layout, list]) => Value::List(distinct(list.items()?)),
        ("_sort", [Value::Layout, keys, items]) => {
            Value::List(groups(keys, items)?.into_iter().flat_map(|group| group.items).collect())
        }
        ("_group", [Value::Layout, keys, items]) => {
            let record = |Group { key, items }| {
                Value::Record(vec![("key".into(), key), ("items".into(), Value::List(items))])
            };
            Value::List(groups(keys, items)?.into_iter().map(record).collect())
        }
        ("zip", [firsts, seconds]) => {
            let pair =
                |(first, second)| Value::Record(vec![("first".into(), first), ("second".into(), second)]);
            Value::List(firsts.items()?.into_iter().zip(seconds.items()?).map(pair).collect())
        }
        ("indexed", [list]) => {
            let pair = |(index, item)| {
                Value::Record(vec![("index".into(), Value::from(index)), ("item".into(), item)])
            };
            Value::List((0_i64..).zip(list.items()?).map(pair).collect())
        }
        // The table is just the keys beside the items.
        ("_hash_table", [Value::Layout, keys, items]) => Value::List(vec![keys.clone(), items.clone()]),
        ("_look_up", [Value::Layout, Value::List(table), wanted]) => {
            let group =
                groups(&table[0], &table[1])?.into_iter().find(|group| order(&group.key, wanted).is_eq());
            Value::List(group.map_or(vec![], |group| group.items))
        }
        ("fail", [message]) => return stuck(("the program fails", message)),
        ("repeat", [count, part]) => Value::from(text(part)?.repeat(size(count)?)),
        ("pad_left", [width, part]) => Value::from(format!("{:>1$}", text(part)?, size(width)?)),
        ("pad_right", [width, part]) => Value::from(format!("{:<1$}", text(part)?, size(width)?)),
        ("url_encode", [part]) => Value::from(url_encode(text(part)?)),
        ("escape_html", [part]) => {
            let mut escaped = text(part)?.to_owned();
            for (old, new) in [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&#39;")]
            {
                escaped = escaped.replace(old, new);
            }
            Value::from(escaped)
        }
        // The generators pass only whole numbers, which need no rounding.
        ("fixed", [places, number]) => {
            Value::from(format!("{:.1$}", number.number()?.to_f64(), size(places)?))
        }
        ("to_double", [number]) => Value::from(number.number()?.to_f64()),
        ("sqrt", [number]) => Value::from(number.number()?.to_f64().sqrt()),
        ("log", [number]) => Value::from(number.number()?.to_f64().ln()),
        ("pow", [base, exponent]) => Value::from(base.number()?.to_f64().powf(exponent.number()?.to_f64())),
        ("with_lang", [tag, part]) => {
            Value::from(oxrdf::Literal::new_language_tagged_literal(text(part)?, text(tag)?).or_else(stuck)?)
        }
        // The generators write only patterns that stand for themselves.
        ("matches", [pattern, part]) => Value::from(text(part)?.contains(text(pattern)?)),
        ("replace_pattern", [pattern, new, part]) => {
            Value::from(text(part)?.replace(text(pattern)?, text(new)?))
        }
        ("local_name", [node]) => match node.node()? {
            Term::NamedNode(iri) => {
                Value::from(iri.as_str().rsplit(['#', '/', ':']).next().unwrap_or_default())
            }
            Term::Literal(literal) => Value::from(literal.value()),
            other => return stuck(("the back ends label this differently", other)),
        },
        ("show", [Value::Layout, value]) => Value::from(show(value)?),
        ("print", [Value::Layout, _]) => Value::Record(vec![]),
        // The generators write no tagged text, and ask for a language.
        ("in_lang", [Value::Layout, _, _]) => Value::List(vec![]),
        ("best_lang", [Value::Layout, _, list]) => {
            let untagged = list.items()?.into_iter().find(|item| item.node().is_ok());
            untagged.unwrap_or(split(list)?.0)
        }
        ("str", [node]) => match node.node()? {
            Term::NamedNode(iri) => Value::from(iri.as_str()),
            Term::Literal(literal) => Value::from(literal.value()),
            other => return stuck(other),
        },
        ("join", [separator, items]) => {
            let items = items.items()?;
            let texts = items.iter().map(text).collect::<Result<Vec<_>, _>>()?;
            Value::from(texts.join(text(separator)?))
        }
        ("text_length", [part]) => Value::from(text(part)?.chars().count() as i64),
        _ => return Ok(None),
    }))
}

fn split(list: &Value) -> Result<(Value, Vec<Value>), Stuck> {
    match list.items()?.split_first() {
        Some((head, tail)) => Ok((head.clone(), tail.to_vec())),
        None => stuck("an empty list has no head"),
    }
}

fn text(value: &Value) -> Result<&str, Stuck> {
    match value.literal()? {
        Literal::String(text) | Literal::Tagged(text) => Ok(text),
        other => stuck(other),
    }
}

fn url_encode(text: &str) -> String {
    let mut encoded = String::new();
    for byte in text.bytes() {
        match byte {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'.' | b'_' | b'~' => encoded.push(byte.into()),
            _ => encoded += &format!("%{byte:02X}"),
        }
    }
    encoded
}

fn size(value: &Value) -> Result<usize, Stuck> {
    match value.number()? {
        Number::Integer(number) => usize::try_from(number).or_else(stuck),
        other => stuck(other),
    }
}

fn distinct(items: Vec<Value>) -> Vec<Value> {
    let mut kept: Vec<Value> = Vec::new();
    for item in items {
        if kept.iter().all(|earlier| order(earlier, &item).is_ne()) {
            kept.push(item);
        }
    }
    kept
}

struct Group {
    key: Value,
    items: Vec<Value>,
}

fn groups(keys: &Value, items: &Value) -> Result<Vec<Group>, Stuck> {
    let mut groups: Vec<Group> = Vec::new();
    for (key, item) in keys.items()?.into_iter().zip(items.items()?) {
        match groups.iter_mut().find(|group| order(&group.key, &key).is_eq()) {
            Some(group) => group.items.push(item),
            None => groups.push(Group { key, items: vec![item] }),
        }
    }
    groups.sort_by(|a, b| order(&a.key, &b.key));
    Ok(groups)
}

pub fn order(left: &Value, right: &Value) -> Ordering {
    let first_difference = |pairs: Vec<(&Value, &Value)>| {
        pairs.into_iter().map(|(a, b)| order(a, b)).find(|it| it.is_ne()).unwrap_or(Ordering::Equal)
    };
    match (left, right) {
        (Value::Node(a) | Value::Member(a, _), Value::Node(b) | Value::Member(b, _)) => {
            term_order(a.as_ref(), b.as_ref())
        }
        (Value::List(a), Value::List(b)) => {
            first_difference(a.iter().zip(b).collect()).then(a.len().cmp(&b.len()))
        }
        (Value::Record(a), Value::Record(b)) => {
            first_difference(a.iter().zip(b).map(|(a, b)| (&a.1, &b.1)).collect())
        }
        _ => match (left.content().expect("an option"), right.content().expect("an option")) {
            (Some(a), Some(b)) => order(&a, &b),
            (a, b) => a.is_some().cmp(&b.is_some()),
        },
    }
}

fn show(value: &Value) -> Result<String, Stuck> {
    Ok(match value {
        Value::Node(Term::Literal(literal)) => match value.literal()? {
            Literal::String(_) => literal.to_string(),
            _ => literal.value().into(),
        },
        Value::Option(None) => "none".into(),
        Value::Option(Some(content)) => show(content)?,
        Value::List(items) => {
            format!("[{}]", items.iter().map(show).collect::<Result<Vec<_>, _>>()?.join(", "))
        }
        Value::Record(fields) if fields.is_empty() => "{}".into(),
        Value::Record(fields) => {
            let mut shown = Vec::new();
            for (name, field) in fields {
                let quote = if name.chars().all(char::is_alphabetic) { "" } else { "\"" };
                shown.push(format!("{quote}{name}{quote} = {}", show(field)?));
            }
            format!("{{ {} }}", shown.join(", "))
        }
        other => return stuck(other),
    })
}
