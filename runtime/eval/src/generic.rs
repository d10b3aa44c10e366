//! Polymorphic values that take work to compute, such as `let shown = map show`.
//!
//! Such a definition is evaluated once, where it stands, with its layout variables left open. Its closures
//! capture the open layouts, and a use gets a copy of those closures with the layouts filled in.

use std::cell::RefCell;
use std::rc::Rc;

use lsh_types::core::Local;
use rustc_hash::FxHashMap;

use crate::fault::{Fault, charge_for};
use crate::layout::Layout;
use crate::list::List;
use crate::value::{Value, descend};

pub struct Generic {
    pub variables: Rc<[Local]>,
    value: Value,
    /// The copies made so far, so that a use in a loop does not search the value each time.
    instances: RefCell<Vec<(Vec<Layout>, Value)>>,
}

impl Generic {
    pub fn wrap(variables: Rc<[Local]>, value: Value) -> Result<Value, Fault> {
        charge_for::<Generic>(1)?;
        Ok(Value::Generic(Rc::new(Generic { variables, value, instances: RefCell::default() })))
    }

    pub fn instantiate(&self, layouts: Vec<Layout>) -> Result<Value, Fault> {
        if let Some((_, instance)) = self.instances.borrow().iter().find(|(known, _)| *known == layouts) {
            return Ok(instance.clone());
        }
        let mut substitution =
            Substitution { variables: &self.variables, layouts: &layouts, visited: FxHashMap::default() };
        let instance = substitution.value(&self.value)?.unwrap_or_else(|| self.value.clone());
        self.instances.borrow_mut().push((layouts, instance.clone()));
        Ok(instance)
    }
}

/// Tells a shared part of a value from the others.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Allocation(*const ()),
    /// The address of the first item.
    List(*const Value),
}

struct Substitution<'a> {
    variables: &'a [Local],
    layouts: &'a [Layout],
    visited: FxHashMap<Identity, Option<Value>>,
}

impl Substitution<'_> {
    /// Copies `value` with the layouts filled in. It gives `None` if the value holds no layout, and needs no
    /// copy.
    fn value(&mut self, value: &Value) -> Result<Option<Value>, Fault> {
        let identity = match value {
            Value::Layout(layout) => {
                return Ok(Some(Value::layout(layout.substitute(self.variables, self.layouts)?)?));
            }
            Value::Function(function) => Identity::Allocation(Rc::as_ptr(function).cast()),
            Value::Generic(inner) if *inner.variables != *self.variables => {
                Identity::Allocation(Rc::as_ptr(inner).cast())
            }
            Value::Record(record) => Identity::Allocation(Rc::as_ptr(&record.0).cast()),
            Value::List(list) if let Some(first) = list.iter().next() => Identity::List(first),
            _ => return Ok(None),
        };
        if let Some(known) = self.visited.get(&identity) {
            return Ok(known.clone());
        }
        let copy = descend(|| self.compound(value))?;
        if self.visited.len() == self.visited.capacity() {
            charge_for::<(Identity, Value)>(3 * self.visited.len())?;
        }
        self.visited.insert(identity, copy.clone());
        Ok(copy)
    }

    fn compound(&mut self, value: &Value) -> Result<Option<Value>, Fault> {
        let copy = match value {
            Value::Function(function) if let Some(held) = self.parts(function.held.iter())? => {
                Value::function(function.body, held)?
            }
            Value::Generic(inner) if let Some(content) = self.value(&inner.value)? => {
                Generic::wrap(Rc::clone(&inner.variables), content)?
            }
            Value::Record(record)
                if let Some(values) = self.parts(record.0.iter().map(|(_, field)| field))? =>
            {
                Value::record(record.0.iter().map(|(name, _)| *name).zip(values))?
            }
            Value::List(list) if let Some(items) = self.parts(list.iter())? => Value::List(List::from(items)),
            _ => return Ok(None),
        };
        Ok(Some(copy))
    }

    fn parts<'v>(&mut self, parts: impl Iterator<Item = &'v Value>) -> Result<Option<Vec<Value>>, Fault> {
        // This also stands for the stack that one more level takes.
        lsh_memory::charge(1024)?;
        let mut copies = Vec::new();
        let mut has_changed = false;
        for part in parts {
            let copy = self.value(part)?;
            has_changed |= copy.is_some();
            lsh_memory::reserve(&mut copies, 1)?;
            copies.push(copy.unwrap_or_else(|| part.clone()));
        }
        Ok(if has_changed { Some(copies) } else { None })
    }
}
