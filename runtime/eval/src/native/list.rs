//! Lists.

use super::{Native, native};
use crate::code::Symbol;
use crate::compare::sort;
use crate::fault::{Fault, check_items};
use crate::list::List;
use crate::value::Value;

pub static NATIVES: &[Native] = &[
    native("cons", 2, |_, args| Ok(Value::List(List::cons(args[0].clone(), args[1].list()?)?))),
    native("head", 1, |_, args| args[0].list()?.iter().next().cloned().ok_or(Fault::EmptyList("head"))),
    native("first", 1, |_, args| args[0].list()?.iter().next().cloned().ok_or(Fault::Unexpected("a value"))),
    native("tail", 1, |_, args| tail(args[0].list()?)),
    native("null", 1, |_, args| Ok(Value::Bool(args[0].list()?.len() == 0))),
    native("length", 1, |_, args| Ok(Value::Int(args[0].list()?.len() as i64))),
    native("take", 2, |cx, args| take(cx.size(&args[0])?, &args[1].list()?)),
    native("drop", 2, |cx, args| Ok(skip(cx.size(&args[0])?, args[1].list()?))),
    native("range", 2, |cx, args| range(cx.integer(&args[0])?, cx.integer(&args[1])?)),
    native("append", 2, |_, args| append(&args[0].list()?, args[1].list()?)),
    native("reverse", 1, |_, args| reverse(&args[0].list()?)),
    native("flatten", 1, |_, args| flatten(&args[0].list()?)),
    native("zip", 2, |_, args| zip(&args[0].list()?, &args[1].list()?)),
    native("indexed", 1, |_, args| indexed(&args[0].list()?)),
    native("_sort", 3, |cx, args| {
        let keys = args[1].list()?;
        let items = args[2].list()?;
        sort(&keys.to_slice()?, args[0].as_layout(), &items.to_slice()?, cx.graph)
    }),
];

fn tail(mut list: List) -> Result<Value, Fault> {
    list.pop_front().ok_or(Fault::EmptyList("tail"))?;
    Ok(Value::List(list))
}

fn take(count: usize, list: &List) -> Result<Value, Fault> {
    Value::array(count.min(list.len()), list.iter().take(count).cloned())
}

fn skip(count: usize, mut list: List) -> Value {
    for _ in 0..count.min(list.len()) {
        list.pop_front();
    }
    Value::List(list)
}

fn range(start: i64, end: i64) -> Result<Value, Fault> {
    let length = end.saturating_sub(start).max(0) as usize;
    Value::array(length, (start..end).map(Value::Int))
}

/// The result shares `back`, so the cost is that of `front` alone.
fn append(front: &List, back: List) -> Result<Value, Fault> {
    check_items(front.len() + back.len())?;
    let mut list = back;
    for item in front.to_slice()?.iter().rev() {
        list = List::cons(item.clone(), list)?;
    }
    Ok(Value::List(list))
}

fn reverse(list: &List) -> Result<Value, Fault> {
    let mut items = Value::room_for(list.len())?;
    items.extend(list.iter().cloned());
    items.reverse();
    Ok(Value::List(items.into()))
}

fn flatten(lists: &List) -> Result<Value, Fault> {
    let mut length = 0;
    for list in lists.iter() {
        length += list.list()?.len();
    }
    let mut items = Value::room_for(length)?;
    for list in lists.iter() {
        items.extend(list.list()?.iter().cloned());
    }
    Ok(Value::List(items.into()))
}

fn zip(firsts: &List, seconds: &List) -> Result<Value, Fault> {
    let mut pairs = Value::room_for(firsts.len().min(seconds.len()))?;
    for (first, second) in firsts.iter().zip(seconds.iter()) {
        let fields = [(Symbol::FIRST, first.clone()), (Symbol::SECOND, second.clone())];
        pairs.push(Value::record(fields.into_iter())?);
    }
    Ok(Value::List(pairs.into()))
}

fn indexed(list: &List) -> Result<Value, Fault> {
    let mut pairs = Value::room_for(list.len())?;
    for (index, item) in (0..).zip(list.iter()) {
        let fields = [(Symbol::INDEX, Value::Int(index)), (Symbol::ITEM, item.clone())];
        pairs.push(Value::record(fields.into_iter())?);
    }
    Ok(Value::List(pairs.into()))
}
