//! The stack machine. Its frames live on the heap, so recursion is bounded by a stated limit and not by
//! the thread's stack.
//!
//! Functions are curried, but a call passes all its arguments at once. With too few, it makes a partial
//! application. With too many, the extra ones are moved under the function, and are passed to its result when
//! it returns. A call just before a `Return` reuses the frame.

use std::rc::Rc;

use lsh_shacl::validate::Evaluator;
use lsh_types::core::Operator;

use crate::code::{ChunkId, Instruction, MatchPattern, Op, Site};
use crate::fault::{Fault, MAX_CALL_DEPTH, MAX_TAIL_CALLS};
use crate::generic::Generic;
use crate::layout::Layout;
use crate::native::{Context, Native};
use crate::value::{Body, Value};
use crate::{arithmetic, compare, read};

#[derive(Clone, Copy)]
struct Frame<'a> {
    instructions: &'a [Instruction],
    /// The position of the next instruction.
    next: usize,
    /// Where the function is on the stack. Its arguments follow.
    base: usize,
    /// How many arguments the call had beyond the function's own. They lie below `base`, and are for its
    /// result.
    extra: u32,
    /// How many tail calls have reused this frame.
    tail_calls: u32,
    /// The program's latest call on the way here.
    caller: Site,
}

pub struct Machine<'a, 'e> {
    context: Context<'a>,
    evaluator: &'a mut Evaluator<'e>,
    stack: Vec<Value>,
    frame: Frame<'a>,
    /// The frames that wait for a result, with the innermost last.
    waiting: Vec<Frame<'a>>,
}

/// Runs a chunk that has no parameters. A fault comes with the place at which it happened.
pub fn evaluate<'a>(
    chunk: ChunkId,
    context: Context<'a>,
    evaluator: &'a mut Evaluator<'_>,
) -> Result<Value, (Fault, Site)> {
    let frame = Frame {
        instructions: &context.module.chunks[chunk.0].instructions,
        next: 0,
        base: 0,
        extra: 0,
        tail_calls: 0,
        caller: Site::default(),
    };
    let mut machine = Machine { context, evaluator, stack: vec![Value::NONE], frame, waiting: Vec::new() };
    machine.run().map_err(|fault| (fault, machine.site()))
}

impl<'a> Machine<'a, '_> {
    fn site(&self) -> Site {
        let current = &self.frame.instructions[self.frame.next.saturating_sub(1)];
        current.site.or(self.frame.caller)
    }

    fn pop(&mut self) -> Value {
        self.stack.pop().expect("each instruction finds its operands on the stack")
    }

    /// Pops the two operands of a binary operation, and gives the left one first.
    fn pop_pair(&mut self) -> (Value, Value) {
        let right = self.pop();
        let left = self.pop();
        (left, right)
    }

    fn take(&mut self, count: usize) -> std::vec::Drain<'_, Value> {
        self.stack.drain(self.stack.len() - count..)
    }

    fn run(&mut self) -> Result<Value, Fault> {
        let graph = self.context.graph;
        loop {
            let op = &self.frame.instructions[self.frame.next].op;
            self.frame.next += 1;
            let value = match op {
                Op::Constant(value) => value.clone(),
                Op::Slot(slot) => self.stack[self.frame.base + slot].clone(),
                Op::Captured(position) => {
                    let Value::Function(closure) = &self.stack[self.frame.base] else {
                        unreachable!("only closures have captured values");
                    };
                    closure.held[*position].clone()
                }
                Op::Global(index) => self.context.module.globals[*index].clone(),
                Op::Closure(chunk, captures) => {
                    Value::function(Body::Chunk(*chunk), self.take(*captures).collect())?
                }
                Op::CallNative(native) => self.native(native)?,
                Op::Call(arguments) => {
                    self.call(*arguments)?;
                    continue;
                }
                Op::Return => {
                    let result = self.pop();
                    let Frame { base, extra, .. } = self.frame;
                    let Some(caller) = self.waiting.pop() else { return Ok(result) };
                    self.frame = caller;
                    self.stack.truncate(base);
                    self.stack.insert(base - extra as usize, result);
                    self.call(extra as usize)?;
                    continue;
                }
                Op::Jump(target) => {
                    self.frame.next = *target;
                    continue;
                }
                Op::JumpUnless(target) => {
                    if !self.pop().is_true(graph)? {
                        self.frame.next = *target;
                    }
                    continue;
                }
                Op::Match(pattern, otherwise) => {
                    let height = self.stack.len();
                    if !self.matches(pattern, &self.stack[height - 1].clone())? {
                        self.stack.truncate(height);
                        self.frame.next = *otherwise;
                    }
                    continue;
                }
                Op::NoMatch => return Err(Fault::Unexpected("one of the values that the arms name")),
                Op::Slide(count) => {
                    let top = self.pop();
                    self.stack.truncate(self.stack.len() - count);
                    top
                }
                Op::List(count) => Value::array(*count, self.take(*count))?,
                Op::Record(names) => Value::record(names.iter().copied().zip(self.take(names.len())))?,
                Op::Field(name) => {
                    let Value::Record(record) = self.pop() else { return Err(Fault::Unexpected("a record")) };
                    record.get(*name).clone()
                }
                Op::Read(path, how) => read::project(&self.pop(), path, *how, &self.context)?,
                Op::ReadInOwnGraph(path, how) => {
                    read::project_in_own_graph(&self.pop(), path, *how, &self.context)?
                }
                Op::Query(query) => {
                    let arguments: Vec<Value> = self.take(query.arguments).collect();
                    let from = if query.is_on_value { Some(self.pop()) } else { None };
                    read::query(&query.template, &query.columns, &arguments, from.as_ref(), &self.context)?
                }
                Op::IsInOwnGraph(shape) => {
                    Value::Bool(read::conforms_in_own_graph(&self.pop(), *shape, self.context.logic, graph)?)
                }
                Op::Is(shape) => {
                    let node = self.pop().id(graph)?;
                    Value::Bool(self.evaluator.holds(*shape, node).map_err(Box::new)?)
                }
                Op::Equal(layout) => {
                    let (left, right) = self.pop_pair();
                    Value::Bool(compare::are_equal(&left, &right, layout, graph))
                }
                Op::EqualByLayout => {
                    let (left, right) = self.pop_pair();
                    let layout = self.pop();
                    Value::Bool(compare::are_equal(&left, &right, layout.as_layout(), graph))
                }
                Op::Layout(template, variables) => {
                    let layouts: Vec<Layout> =
                        self.take(variables.len()).map(|value| value.as_layout().clone()).collect();
                    Value::layout(template.substitute(variables, &layouts)?)?
                }
                Op::Generic(variables) => Generic::wrap(Rc::clone(variables), self.pop())?,
                Op::Binary(operator) => {
                    let (left, right) = self.pop_pair();
                    self.binary(*operator, &left, &right)?
                }
            };
            self.stack.push(value);
        }
    }

    fn binary(&self, operator: Operator, left: &Value, right: &Value) -> Result<Value, Fault> {
        let graph = self.context.graph;
        match operator {
            Operator::Add | Operator::Subtract | Operator::Multiply | Operator::Divide => {
                arithmetic::compute(operator, left, right, graph)
            }
            Operator::Concat => Value::concatenation(left.text(graph)?, right.text(graph)?),
            _ => compare::is_ordered(operator, left, right, graph).map(Value::Bool),
        }
    }

    fn native(&mut self, native: &Native) -> Result<Value, Fault> {
        let start = self.stack.len() - native.arity;
        let result = (native.run)(&mut self.context, &self.stack[start..]);
        self.stack.truncate(start);
        result
    }

    /// Applies the function that lies under the top `count` values. With none, there is nothing to do.
    fn call(&mut self, mut count: usize) -> Result<(), Fault> {
        while count > 0 {
            let callee = self.stack.len() - count - 1;
            let Value::Function(function) = &self.stack[callee] else {
                count -= self.instantiate(callee)?;
                continue;
            };
            let body = function.body;
            let arity = match body {
                Body::Chunk(chunk) => self.context.module.chunks[chunk.0].arity,
                Body::Native(native) => native.arity,
                Body::Partial => {
                    let partial = Rc::clone(function);
                    count += partial.held.len() - 1;
                    lsh_memory::reserve(&mut self.stack, partial.held.len())?;
                    self.stack.splice(callee..=callee, partial.held.iter().cloned());
                    continue;
                }
            };
            let Some(extra) = count.checked_sub(arity) else {
                let partial = Value::function(Body::Partial, self.take(count + 1).collect())?;
                self.stack.push(partial);
                return Ok(());
            };
            // The extra arguments go under the function, where its result will find them.
            self.stack[callee..].rotate_right(extra);
            match body {
                Body::Chunk(chunk) => return self.enter(chunk, callee + extra, extra),
                Body::Native(native) => {
                    let result = self.native(native)?;
                    self.stack.pop();
                    self.stack.insert(callee, result);
                    count = extra;
                }
                Body::Partial => unreachable!("a partial application has been unpacked above"),
            }
        }
        Ok(())
    }

    /// Applies the generic value at `position` to the layouts above it, and tells how many those were.
    #[cold]
    fn instantiate(&mut self, position: usize) -> Result<usize, Fault> {
        let Value::Generic(generic) = self.stack[position].clone() else {
            return Err(Fault::Unexpected("a function"));
        };
        let count = generic.variables.len();
        let layouts = self
            .stack
            .drain(position + 1..=position + count)
            .map(|value| value.as_layout().clone())
            .collect();
        self.stack[position] = generic.instantiate(layouts)?;
        Ok(count)
    }

    /// Starts to run `chunk`, whose function lies at `base` on the stack.
    fn enter(&mut self, chunk: ChunkId, base: usize, extra: usize) -> Result<(), Fault> {
        if self.context.cancellation.is_cancelled() {
            return Err(Fault::Interrupted);
        }
        let chunk = &self.context.module.chunks[chunk.0];
        let instructions = &chunk.instructions[..];
        let caller = self.site();
        lsh_memory::reserve(&mut self.stack, chunk.max_height)?;
        if extra == 0 && matches!(self.frame.instructions[self.frame.next].op, Op::Return) {
            if self.frame.tail_calls == MAX_TAIL_CALLS {
                return Err(Fault::TooLong);
            }
            self.stack.drain(self.frame.base..base);
            self.frame =
                Frame { instructions, next: 0, caller, tail_calls: self.frame.tail_calls + 1, ..self.frame };
        } else {
            if self.waiting.len() == MAX_CALL_DEPTH {
                return Err(Fault::TooDeep);
            }
            lsh_memory::reserve(&mut self.waiting, 1)?;
            self.waiting.push(self.frame);
            self.frame = Frame { instructions, next: 0, base, extra: extra as u32, tail_calls: 0, caller };
        }
        Ok(())
    }

    /// Pushes the values that `pattern` binds, as far as it matches.
    fn matches(&mut self, pattern: &MatchPattern, value: &Value) -> Result<bool, Fault> {
        Ok(match pattern {
            MatchPattern::Any => true,
            MatchPattern::Bind => {
                self.stack.push(value.clone());
                true
            }
            MatchPattern::Constant(constant) => {
                compare::matches_constant(value, constant, self.context.graph)
            }
            MatchPattern::None => value.content().is_none(),
            MatchPattern::Some(inner) => match value.content() {
                Some(content) => self.matches(inner, &content)?,
                None => false,
            },
            MatchPattern::Nil => value.list()?.len() == 0,
            MatchPattern::Cons(parts) => match value.list()?.split() {
                Some((head, tail)) => {
                    self.matches(&parts[0], head)? && self.matches(&parts[1], &Value::List(tail))?
                }
                None => false,
            },
        })
    }
}
