//! The natives of the standard library, in the most obvious way.

use std::cmp::Ordering;

use lsh_rdf::term_order;
use lsh_rdf::xsd::{Number, Value as Literal};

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
        ("show", [Value::Layout, value]) => Value::from(show(value)?),
        ("print", [Value::Layout, _]) => Value::Record(vec![]),
        // The generators write no tagged text, and ask for a language.
        ("in_lang", [Value::Layout, _, _]) => Value::List(vec![]),
        ("best_lang", [Value::Layout, _, list]) => {
            let untagged = list.items()?.into_iter().find(|item| item.node().is_ok());
            untagged.unwrap_or(split(list)?.0)
        }
        ("text_length", [text]) => match text.literal()? {
            Literal::String(text) | Literal::Tagged(text) => Value::from(text.chars().count() as i64),
            other => return stuck(other),
        },
        _ => return Ok(None),
    }))
}

fn split(list: &Value) -> Result<(Value, Vec<Value>), Stuck> {
    match list.items()?.split_first() {
        Some((head, tail)) => Ok((head.clone(), tail.to_vec())),
        None => stuck("an empty list has no head"),
    }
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
        (Value::Node(a), Value::Node(b)) => term_order(a.as_ref(), b.as_ref()),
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
        Value::Node(oxrdf::Term::Literal(literal)) => match value.literal()? {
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
                shown.push(format!("{name} = {}", show(field)?));
            }
            format!("{{ {} }}", shown.join(", "))
        }
        other => return stuck(other),
    })
}
