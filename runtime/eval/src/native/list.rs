//! Lists.

use super::{Context, Native, native};
use crate::code::Symbol;
use crate::compare::order;
use crate::fault::{Fault, charge_for, check_items};
use crate::layout::Layout;
use crate::list::List;
use crate::value::Value;

pub static NATIVES: &[Native] = &[
    native("cons", 2, |_, args| Ok(Value::List(List::cons(args[0].clone(), args[1].list()?)?))),
    native("head", 1, |_, args| args[0].list()?.iter().next().cloned().ok_or(Fault::EmptyList("head"))),
    native("first", 1, |_, args| args[0].list()?.iter().next().cloned().ok_or(Fault::Unexpected("a value"))),
    native("tail", 1, |_, args| tail(&args[0].list()?)),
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
    native("_sort", 3, |cx, args| sort(cx, args[0].as_layout(), &args[1].list()?, &args[2].list()?)),
];

fn tail(list: &List) -> Result<Value, Fault> {
    let (_, tail) = list.split().ok_or(Fault::EmptyList("tail"))?;
    Ok(Value::List(tail))
}

fn take(count: usize, list: &List) -> Result<Value, Fault> {
    Value::array(count.min(list.len()), list.iter().take(count).cloned())
}

fn skip(count: usize, mut list: List) -> Value {
    for _ in 0..count {
        let Some((_, tail)) = list.split() else { break };
        list = tail;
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
    for item in front.items()?.into_iter().rev() {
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

fn sort(cx: &Context<'_>, layout: &Layout, keys: &List, items: &List) -> Result<Value, Fault> {
    let positions = sorted_positions(cx, layout, &keys.items()?)?;
    select(&items.items()?, &positions)
}

/// The positions of `keys`, in the order of the keys and then of the positions.
fn sorted_positions(cx: &Context<'_>, layout: &Layout, keys: &[&Value]) -> Result<Vec<usize>, Fault> {
    // A stable sort takes up to as much room again.
    charge_for::<usize>(2 * keys.len())?;
    let mut positions: Vec<usize> = (0..keys.len()).collect();
    positions.sort_by(|&a, &b| order(keys[a], keys[b], layout, cx.graph));
    Ok(positions)
}

fn select(items: &[&Value], positions: &[usize]) -> Result<Value, Fault> {
    Value::array(positions.len(), positions.iter().map(|&position| items[position].clone()))
}
