//! Lists: cells in front of a shared array, so that `cons`, `tail` and `length` all take constant time.

use std::rc::Rc;

use crate::fault::{Fault, charge_for, check_items};
use crate::value::Value;

#[derive(Clone, Default)]
pub enum List {
    #[default]
    Empty,
    /// The items from a position on. There is at least one.
    Array(Rc<Vec<Value>>, u32),
    Cons(Rc<ConsCell>),
}

pub struct ConsCell {
    head: Value,
    tail: List,
    length: usize,
}

/// Dropping a long chain of cells must not recurse along it.
impl Drop for ConsCell {
    fn drop(&mut self) {
        while let List::Cons(next) = std::mem::take(&mut self.tail) {
            let Some(mut next) = Rc::into_inner(next) else { break };
            self.tail = std::mem::take(&mut next.tail);
        }
    }
}

impl From<Vec<Value>> for List {
    fn from(items: Vec<Value>) -> Self {
        if items.is_empty() { List::Empty } else { List::Array(Rc::new(items), 0) }
    }
}

impl List {
    pub fn cons(head: Value, tail: List) -> Result<Self, Fault> {
        let length = tail.len() + 1;
        check_items(length)?;
        charge_for::<ConsCell>(1)?;
        Ok(List::Cons(Rc::new(ConsCell { head, length, tail })))
    }

    pub fn len(&self) -> usize {
        match self {
            List::Empty => 0,
            List::Array(items, start) => items.len() - *start as usize,
            List::Cons(cell) => cell.length,
        }
    }

    /// The head and the tail.
    pub fn split(&self) -> Option<(&Value, List)> {
        match self {
            List::Empty => None,
            List::Array(items, start) => {
                let tail =
                    if self.len() == 1 { List::Empty } else { List::Array(Rc::clone(items), start + 1) };
                Some((&items[*start as usize], tail))
            }
            List::Cons(cell) => Some((&cell.head, cell.tail.clone())),
        }
    }

    /// The item at `position`. It takes constant time in a list that no `cons` has made.
    pub fn get(&self, position: usize) -> Option<&Value> {
        match self {
            List::Array(items, start) => items.get(*start as usize + position),
            _ => self.iter().nth(position),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Value> + Clone {
        let parts = std::iter::successors(Some(self), |list| {
            if let List::Cons(cell) = list { Some(&cell.tail) } else { None }
        });
        parts.flat_map(|list| match list {
            List::Empty => &[],
            List::Array(items, start) => &items[*start as usize..],
            List::Cons(cell) => std::slice::from_ref(&cell.head),
        })
    }

    /// The items, for access in any order.
    pub fn items(&self) -> Result<Vec<&Value>, Fault> {
        charge_for::<&Value>(self.len())?;
        let mut items = Vec::with_capacity(self.len());
        items.extend(self.iter());
        Ok(items)
    }
}
