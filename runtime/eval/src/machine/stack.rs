//! The stack of values.
//!
//! Most of what a program moves about is an integer. Copying or dropping a `Value` in general is a call
//! that dispatches on its variant, so the methods here deal with integers in line first.

use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::vec::Drain;

use crate::fault::Fault;
use crate::value::Value;

#[derive(Clone)]
pub struct Stack(Vec<Value>);

impl Stack {
    pub fn with_bottom(value: Value) -> Self {
        Self(vec![value])
    }

    /// Makes room for `count` more values, within the memory budget.
    #[inline(always)]
    pub fn reserve(&mut self, count: usize) -> Result<(), Fault> {
        Ok(lsh_memory::reserve(&mut self.0, count)?)
    }

    #[inline(always)]
    pub fn push(&mut self, value: Value) {
        // If a panic had to drop `value`, it would be built in memory and then copied, which stalls the processor.
        let value = ManuallyDrop::new(value);
        if self.0.len() == self.0.capacity() {
            self.grow();
        }
        assert!(self.0.len() < self.0.capacity());
        self.0.push(ManuallyDrop::into_inner(value));
    }

    #[cold]
    fn grow(&mut self) {
        self.0.reserve(1);
    }

    /// Pushes a value that a call has just written.
    #[inline(always)]
    pub fn push_result(&mut self, value: Value) {
        match value {
            Value::Int(number) => {
                std::mem::forget(value);
                self.push(Value::Int(number));
            }
            _ => self.push(value),
        }
    }

    /// Pushes a copy of the value at `position`.
    #[inline(always)]
    pub fn push_copy(&mut self, position: usize) {
        match &self.0[position] {
            &Value::Int(number) => self.push(Value::Int(number)),
            Value::Function(function) => self.push(Value::Function(function.clone())),
            Value::Record(record) => self.push(Value::Record(record.clone())),
            other => self.push(other.clone()),
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Value {
        self.0.pop().expect("each instruction finds its operands on the stack")
    }

    /// Pops `count` values, and gives them with the lowest first.
    pub fn take(&mut self, count: usize) -> Drain<'_, Value> {
        self.0.drain(self.0.len() - count..)
    }

    /// Drops the top `count` values.
    #[inline(always)]
    pub fn discard(&mut self, count: usize) {
        self.truncate(self.0.len() - count);
    }

    #[inline(always)]
    pub fn truncate(&mut self, height: usize) {
        while self.0.len() > height {
            if let Value::Int(_) = self.0[self.0.len() - 1] {
                std::mem::forget(self.0.pop());
            } else {
                self.0.truncate(self.0.len() - 1);
            }
        }
    }

    /// Drops everything from `height` up, and leaves the value at `position` there.
    #[inline(always)]
    pub fn collapse(&mut self, height: usize, position: usize) {
        match self.0[position] {
            _ if position == height => self.truncate(height + 1),
            Value::Int(number) => {
                self.truncate(height);
                self.push(Value::Int(number));
            }
            _ => {
                self.0.swap(height, position);
                self.truncate(height + 1);
            }
        }
    }

    /// Drops the values from `start` to `end`, and moves those above them down.
    #[inline(always)]
    pub fn remove(&mut self, start: usize, end: usize) {
        let kept = self.0.len() - end;
        for offset in 0..kept {
            if let Value::Int(number) = self.0[end + offset]
                && let Value::Int(old) = &mut self.0[start + offset]
            {
                *old = number;
            } else {
                self.0.swap(start + offset, end + offset);
            }
        }
        self.truncate(start + kept);
    }

    /// Replaces the value at `position` by `values`.
    pub fn expand(&mut self, position: usize, values: &[Value]) -> Result<(), Fault> {
        self.reserve(values.len())?;
        self.0.splice(position..=position, values.iter().cloned());
        Ok(())
    }
}

impl Deref for Stack {
    type Target = [Value];

    #[inline(always)]
    fn deref(&self) -> &[Value] {
        &self.0
    }
}

impl DerefMut for Stack {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Value] {
        &mut self.0
    }
}
