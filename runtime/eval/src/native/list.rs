//! Lists.

use std::rc::Rc;

use super::{Context, Native, native};
use crate::code::Symbol;
use crate::compare::order;
use crate::fault::{Fault, check_items};
use crate::list::List;
use crate::value::{Record, Value};

pub static NATIVES: &[Native] = &[
    native("cons", 2, |_, args| {
        let tail = args[1].list()?;
        check_items(tail.len() + 1).map(|()| Value::List(List::cons(args[0].clone(), tail)))
    }),
    native("head", 1, |_, args| args[0].list()?.iter().next().cloned().ok_or(Fault::EmptyList("head"))),
    native("first", 1, |_, args| args[0].list()?.iter().next().cloned().ok_or(Fault::Unexpected("a value"))),
    native("tail", 1, |_, args| Ok(Value::List(args[0].list()?.split().ok_or(Fault::EmptyList("tail"))?.1))),
    native("null", 1, |_, args| Ok(Value::Bool(args[0].list()?.len() == 0))),
    native("length", 1, |_, args| Ok(Value::Int(args[0].list()?.len() as i64))),
    native("take", 2, |cx, args| Ok(args[1].list()?.iter().take(cx.size(&args[0])?).cloned().collect())),
    native("drop", 2, |cx, args| {
        let mut rests = std::iter::successors(Some(args[1].list()?), |list| Some(list.split()?.1));
        Ok(Value::List(rests.nth(cx.size(&args[0])?).unwrap_or_default()))
    }),
    native("range", 2, |cx, args| {
        let (start, end) = (cx.integer(&args[0])?, cx.integer(&args[1])?);
        check_items(end.saturating_sub(start).max(0) as usize)
            .map(|()| (start..end).map(Value::Int).collect())
    }),
    native("append", 2, |_, args| {
        let (front, back) = (args[0].list()?, args[1].list()?);
        check_items(front.len() + back.len())?;
        Ok(Value::List(front.to_vec().into_iter().rev().fold(back, |rest, item| List::cons(item, rest))))
    }),
    native("reverse", 1, |_, args| Ok(args[0].list()?.to_vec().into_iter().rev().collect())),
    native("flatten", 1, |_, args| {
        let lists = args[0].list()?.iter().map(Value::list).collect::<Result<Vec<_>, _>>()?;
        check_items(lists.iter().map(List::len).sum())
            .map(|()| lists.iter().flat_map(List::iter).cloned().collect())
    }),
    native("distinct", 1, |cx, args| {
        let items = args[0].list()?.to_vec();
        let mut firsts: Vec<usize> = runs(cx, &items).into_iter().map(|run| run[0]).collect();
        firsts.sort_unstable();
        Ok(firsts.into_iter().map(|at| items[at].clone()).collect())
    }),
    native("_group", 2, |cx, args| {
        let (keys, items) = (args[0].list()?.to_vec(), args[1].list()?.to_vec());
        let group = |run: Vec<usize>| {
            [
                (Symbol::KEY, keys[run[0]].clone()),
                (Symbol::ITEMS, run.iter().map(|&at| items[at].clone()).collect()),
            ]
        };
        Ok(runs(cx, &keys).into_iter().map(|run| Value::Record(Record(Rc::new(group(run))))).collect())
    }),
];

/// The positions of equal keys, in the order of the keys and then of the positions.
fn runs(cx: &Context<'_>, keys: &[Value]) -> Vec<Vec<usize>> {
    let mut positions: Vec<usize> = (0..keys.len()).collect();
    positions.sort_by(|&a, &b| order(&keys[a], &keys[b], cx.graph));
    positions.chunk_by(|&a, &b| order(&keys[a], &keys[b], cx.graph).is_eq()).map(<[usize]>::to_vec).collect()
}
