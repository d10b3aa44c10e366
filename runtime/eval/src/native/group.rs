//! Gathering items by equal keys, with a hash table.

use hashbrown::HashTable;

use super::hash::hash;
use super::{Context, Native, native};
use crate::code::Symbol;
use crate::compare::order;
use crate::fault::{Fault, charge_for};
use crate::layout::Layout;
use crate::list::List;
use crate::value::Value;

pub static NATIVES: &[Native] = &[
    native("distinct", 2, |cx, args| distinct(cx, args[0].as_layout(), &args[1].list()?)),
    native("_group", 3, |cx, args| group(cx, args[0].as_layout(), &args[1].list()?, &args[2].list()?)),
    native("_hash_table", 3, |cx, args| {
        hash_table(cx, args[0].as_layout(), &args[1].list()?, &args[2].list()?)
    }),
    native("_look_up", 3, |cx, args| look_up(cx, args[0].as_layout(), &args[1].list()?, &args[2])),
];

#[derive(Clone, Copy)]
struct Key<'v> {
    value: &'v Value,
    hash: u64,
}

/// The different keys met so far, numbered in the order of their first occurrence.
#[derive(Default)]
struct KeySet<'v> {
    keys: Vec<Key<'v>>,
    numbers: HashTable<usize>,
}

impl<'v> KeySet<'v> {
    /// Gives the number of the key that equals `value`, after adding it if there is none.
    fn insert(&mut self, cx: &Context<'_>, layout: &Layout, value: &'v Value) -> Result<usize, Fault> {
        let hash = hash(value, layout, cx.graph)?;
        let is_equal = |&number: &usize| {
            let known = self.keys[number];
            known.hash == hash && order(known.value, value, layout, cx.graph).is_eq()
        };
        if let Some(&number) = self.numbers.find(hash, is_equal) {
            return Ok(number);
        }
        if self.numbers.len() == self.numbers.capacity() {
            charge_for::<usize>(3 * self.numbers.len())?;
        }
        let number = self.keys.len();
        lsh_memory::reserve(&mut self.keys, 1)?;
        self.keys.push(Key { value, hash });
        self.numbers.insert_unique(hash, number, |&number| self.keys[number].hash);
        Ok(number)
    }
}

struct Group<'v> {
    key: Key<'v>,
    items: Vec<Value>,
}

impl Group<'_> {
    fn into_record(self) -> Result<Value, Fault> {
        let fields = [(Symbol::KEY, self.key.value.clone()), (Symbol::ITEMS, Value::List(self.items.into()))];
        Value::record(fields.into_iter())
    }
}

fn distinct(cx: &Context<'_>, layout: &Layout, list: &List) -> Result<Value, Fault> {
    let mut set = KeySet::default();
    for item in list.iter() {
        set.insert(cx, layout, item)?;
    }
    Value::array(set.keys.len(), set.keys.iter().map(|key| key.value.clone()))
}

/// The groups in the order in which their keys first occur.
fn gather<'v>(
    cx: &Context<'_>,
    layout: &Layout,
    keys: &'v List,
    items: &List,
) -> Result<Vec<Group<'v>>, Fault> {
    let mut set = KeySet::default();
    let mut groups: Vec<Group<'v>> = Vec::new();
    for (key, item) in keys.iter().zip(items.iter()) {
        let number = set.insert(cx, layout, key)?;
        if number == groups.len() {
            lsh_memory::reserve(&mut groups, 1)?;
            groups.push(Group { key: set.keys[number], items: Value::room_for(1)? });
        }
        lsh_memory::reserve(&mut groups[number].items, 1)?;
        groups[number].items.push(item.clone());
    }
    Ok(groups)
}

fn group(cx: &Context<'_>, layout: &Layout, keys: &List, items: &List) -> Result<Value, Fault> {
    let mut groups = gather(cx, layout, keys, items)?;
    groups.sort_unstable_by(|a, b| order(a.key.value, b.key.value, layout, cx.graph));
    let mut records = Value::room_for(groups.len())?;
    for group in groups {
        records.push(group.into_record()?);
    }
    Ok(Value::List(records.into()))
}

/// The table is a plain list of buckets, so that nothing else in the runtime needs to know of it.
fn hash_table(cx: &Context<'_>, layout: &Layout, keys: &List, items: &List) -> Result<Value, Fault> {
    let groups = gather(cx, layout, keys, items)?;
    let size = groups.len().max(1);
    charge_for::<List>(size)?;
    let mut buckets = vec![List::Empty; size];
    for group in groups {
        let bucket = &mut buckets[bucket_of(group.key.hash, size)];
        *bucket = List::cons(group.into_record()?, std::mem::take(bucket))?;
    }
    Value::array(size, buckets.into_iter().map(Value::List))
}

fn look_up(cx: &Context<'_>, layout: &Layout, buckets: &List, key: &Value) -> Result<Value, Fault> {
    let position = bucket_of(hash(key, layout, cx.graph)?, buckets.len());
    let bucket = buckets.get(position).expect("a table has a bucket for every hash").list()?;
    for group in bucket.iter() {
        let Value::Record(group) = group else { unreachable!("a bucket holds groups") };
        if order(group.get(Symbol::KEY), key, layout, cx.graph).is_eq() {
            return Ok(group.get(Symbol::ITEMS).clone());
        }
    }
    Ok(Value::List(List::Empty))
}

fn bucket_of(hash: u64, size: usize) -> usize {
    (hash % size as u64) as usize
}
