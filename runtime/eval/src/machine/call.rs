//! Calls and returns.
//!
//! Functions are curried, but a call passes all its arguments at once. With too few, it makes a partial
//! application. With too many, the extra ones are moved under the function, and are passed to its result when
//! it returns. A call just before a `Return` reuses the frame.
//!
//! A function that calls itself pushes only the arguments. The new frame shares the closure of the old one.

use std::rc::Rc;

use super::Machine;
use crate::code::{Chunk, Instruction, Op, Site};
use crate::fault::{Fault, MAX_CALL_DEPTH, MAX_TAIL_CALLS};
use crate::native::Native;
use crate::value::{Body, Value};

#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub instructions: &'a [Instruction],
    /// The position of the next instruction.
    pub next: usize,
    /// The position on the stack that slots count from. The arguments follow it.
    pub base: usize,
    /// Where the running function is on the stack. That is `base`, unless the function has called itself.
    pub closure: usize,
    /// How many arguments the call had beyond the function's own. They lie below `base`, and are for its
    /// result.
    extra: u32,
    /// How many tail calls have reused this frame.
    tail_calls: u32,
    /// The program's latest call on the way here.
    caller: Site,
}

impl<'a> Frame<'a> {
    pub fn outermost(chunk: &'a Chunk) -> Self {
        Self {
            instructions: &chunk.instructions,
            next: 0,
            base: 0,
            closure: 0,
            extra: 0,
            tail_calls: 0,
            caller: Site::default(),
        }
    }

    /// The lowest position on the stack that belongs to this frame. Its result goes there.
    #[inline(always)]
    fn bottom(&self) -> usize {
        self.base + usize::from(self.closure != self.base)
    }

    #[inline(always)]
    fn is_about_to_return(&self) -> bool {
        matches!(self.instructions[self.next].op, Op::Return)
    }

    #[inline(always)]
    fn count_tail_call(&mut self) -> Result<(), Fault> {
        if self.tail_calls == MAX_TAIL_CALLS {
            return Err(Fault::TooLong);
        }
        self.tail_calls += 1;
        Ok(())
    }

    /// The place in the program of the instruction that is running.
    #[inline(always)]
    pub fn site(&self) -> Site {
        self.instructions[self.next - 1].site.or(self.caller)
    }
}

/// A function of bytecode that has all its arguments on the stack.
struct Callee<'a> {
    chunk: &'a Chunk,
    base: usize,
    extra: usize,
}

impl<'a> Machine<'a, '_> {
    /// Applies the function that lies under the top `count` values.
    #[inline(always)]
    pub(super) fn call(&mut self, frame: &mut Frame<'a>, count: usize) -> Result<(), Fault> {
        let base = self.stack.len() - count - 1;
        if let Value::Function(function) = &self.stack[base]
            && let Body::Chunk(chunk) = function.body
            && let chunk = &self.context.module.chunks[chunk.0]
            && chunk.arity == count
        {
            return self.enter(frame, Callee { chunk, base, extra: 0 });
        }
        match self.apply(count)? {
            Some(callee) => self.enter(frame, callee),
            None => Ok(()),
        }
    }

    /// Applies the running function to the top `count` values, which are just its arguments. A frame of it has at most
    /// `max_height` values.
    #[inline(always)]
    pub(super) fn call_itself(
        &mut self,
        frame: &mut Frame<'a>,
        count: usize,
        max_height: usize,
    ) -> Result<(), Fault> {
        self.check_cancelled()?;
        let arguments = self.stack.len() - count;
        let caller = frame.site();
        if frame.is_about_to_return() {
            frame.count_tail_call()?;
            self.stack.remove(frame.base + 1, arguments);
            *frame = Frame { next: 0, caller, ..*frame };
        } else {
            self.suspend(frame, max_height)?;
            *frame = Frame { next: 0, base: arguments - 1, extra: 0, tail_calls: 0, caller, ..*frame };
        }
        Ok(())
    }

    /// Goes back to `caller` from `frame`, whose result is at `position` on the stack.
    #[inline(always)]
    pub(super) fn resume(
        &mut self,
        frame: &mut Frame<'a>,
        caller: Frame<'a>,
        position: usize,
    ) -> Result<(), Fault> {
        let Frame { base, extra, .. } = *frame;
        self.stack.collapse(frame.bottom(), position);
        *frame = caller;
        if extra == 0 {
            return Ok(());
        }
        self.stack[base - extra as usize..].rotate_right(1);
        match self.apply(extra as usize)? {
            Some(callee) => self.enter(frame, callee),
            None => Ok(()),
        }
    }

    /// Replaces the arguments of `native` on the stack by its result.
    #[inline(always)]
    pub(super) fn call_native(&mut self, native: &Native) -> Result<(), Fault> {
        let start = self.stack.len() - native.arity;
        let result = (native.run)(&mut self.context, &self.stack[start..])?;
        self.stack.truncate(start);
        self.stack.push_result(result);
        Ok(())
    }

    /// Does as much of a call as needs no frame. It gives the function to enter, unless the result is already on
    /// the stack.
    #[inline(never)]
    fn apply(&mut self, mut count: usize) -> Result<Option<Callee<'a>>, Fault> {
        let chunks = &self.context.module.chunks;
        while count > 0 {
            let callee = self.stack.len() - count - 1;
            let Value::Function(function) = &self.stack[callee] else {
                count -= self.instantiate(callee)?;
                continue;
            };
            let body = function.body;
            let arity = match body {
                Body::Chunk(chunk) => chunks[chunk.0].arity,
                Body::Native(native) => native.arity,
                Body::Partial => {
                    let partial = Rc::clone(function);
                    count += partial.held.len() - 1;
                    self.stack.expand(callee, &partial.held)?;
                    continue;
                }
            };
            let Some(extra) = count.checked_sub(arity) else {
                let partial = Value::function(Body::Partial, self.stack.take(count + 1).collect())?;
                self.stack.push(partial);
                return Ok(None);
            };
            // The extra arguments go under the function, where its result will find them.
            self.stack[callee..].rotate_right(extra);
            let base = callee + extra;
            match body {
                Body::Chunk(chunk) => return Ok(Some(Callee { chunk: &chunks[chunk.0], base, extra })),
                Body::Native(native) => {
                    self.call_native(native)?;
                    self.stack.collapse(base, base + 1);
                    self.stack[callee..].rotate_right(1);
                    count = extra;
                }
                Body::Partial => unreachable!("a partial application has been unpacked above"),
            }
        }
        Ok(None)
    }

    /// Applies the generic value at `position` to the layouts above it, and tells how many those were.
    #[cold]
    fn instantiate(&mut self, position: usize) -> Result<usize, Fault> {
        let Value::Generic(generic) = self.stack[position].clone() else {
            return Err(Fault::Unexpected("a function"));
        };
        let count = generic.variables.len();
        let end = position + 1 + count;
        let layouts = self.stack[position + 1..end].iter().map(|value| value.as_layout().clone()).collect();
        self.stack.remove(position + 1, end);
        self.stack[position] = generic.instantiate(layouts)?;
        Ok(count)
    }

    /// Starts to run `callee`.
    #[inline(always)]
    fn enter(
        &mut self,
        frame: &mut Frame<'a>,
        Callee { chunk, base, extra }: Callee<'a>,
    ) -> Result<(), Fault> {
        self.check_cancelled()?;
        let instructions = &chunk.instructions[..];
        let caller = frame.site();
        if extra == 0 && frame.is_about_to_return() {
            frame.count_tail_call()?;
            let bottom = frame.bottom();
            self.stack.remove(bottom, base);
            self.stack.reserve(chunk.max_height)?;
            *frame = Frame { instructions, next: 0, base: bottom, closure: bottom, caller, ..*frame };
        } else {
            self.suspend(frame, chunk.max_height)?;
            let extra = extra as u32;
            *frame = Frame { instructions, next: 0, base, closure: base, extra, tail_calls: 0, caller };
        }
        Ok(())
    }

    /// Makes `frame` wait for a call that needs room for `max_height` values.
    #[inline(always)]
    fn suspend(&mut self, frame: &Frame<'a>, max_height: usize) -> Result<(), Fault> {
        if self.waiting.len() == MAX_CALL_DEPTH {
            return Err(Fault::TooDeep);
        }
        self.stack.reserve(max_height)?;
        lsh_memory::reserve(&mut self.waiting, 1)?;
        self.waiting.push(*frame);
        Ok(())
    }
}
