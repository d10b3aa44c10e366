//! Lists: cells in front of a shared array, so that `cons`, `tail` and `length` all take constant time.

use std::borrow::Cow;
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

    /// Takes the first item off. If nothing else shares the array, the item is moved out of it, so that a loop frees
    /// the items that it does not keep as it goes.
    #[inline(always)]
    pub fn pop_front(&mut self) -> Option<Value> {
        match self {
            List::Empty => None,
            List::Array(items, start) => {
                let position = *start as usize;
                let item = match Rc::get_mut(items) {
                    Some(items) => std::mem::replace(&mut items[position], Value::NONE),
                    None => items[position].clone(),
                };
                *start += 1;
                if position + 1 == items.len() {
                    *self = List::Empty;
                }
                Some(item)
            }
            List::Cons(cell) => {
                let item = cell.head.clone();
                *self = cell.tail.clone();
                Some(item)
            }
        }
    }

    /// The item at `position`. It takes constant time in a list that no `cons` has made.
    pub fn get(&self, position: usize) -> Option<&Value> {
        match self {
            List::Array(items, start) => items.get(*start as usize + position),
            _ => self.iter().nth(position),
        }
    }

    pub fn iter(&self) -> Items<'_> {
        Items { run: [].iter(), rest: Some(self) }
    }

    /// The items, which are not copied if nothing else shares their array.
    pub fn into_vec(mut self) -> Result<Vec<Value>, Fault> {
        if let List::Array(items, 0) = &mut self
            && let Some(items) = Rc::get_mut(items)
        {
            return Ok(std::mem::take(items));
        }
        let mut items = Value::room_for(self.len())?;
        items.extend(self.iter().cloned());
        Ok(items)
    }

    /// The items, for access in any order. Only a list that `cons` has made is copied.
    pub fn to_slice(&self) -> Result<Cow<'_, [Value]>, Fault> {
        if let List::Array(items, start) = self {
            return Ok(Cow::Borrowed(&items[*start as usize..]));
        }
        Ok(Cow::Owned(self.clone().into_vec()?))
    }
}

#[derive(Clone)]
pub struct Items<'a> {
    /// What is left of the array, once the cells before it have been passed.
    run: std::slice::Iter<'a, Value>,
    rest: Option<&'a List>,
}

impl<'a> Iterator for Items<'a> {
    type Item = &'a Value;

    #[inline]
    fn next(&mut self) -> Option<&'a Value> {
        if let Some(item) = self.run.next() {
            return Some(item);
        }
        match self.rest.take()? {
            List::Empty => None,
            List::Array(items, start) => {
                self.run = items[*start as usize..].iter();
                self.run.next()
            }
            List::Cons(cell) => {
                self.rest = Some(&cell.tail);
                Some(&cell.head)
            }
        }
    }
}
