//! The stack machine. Its frames live on the heap, so recursion is bounded by a stated limit and not by
//! the thread's stack.
//!
//! The running frame stays in the processor's registers only while no call takes its address. So whatever is given
//! the frame is inlined into the main loop, and the operations that do much work of their own are kept out of it.

mod call;
mod look_ahead;
pub mod loops;
mod stack;

use std::rc::Rc;

use call::Frame;
use look_ahead::{Pace, Real};
use lsh_shacl::validate::Evaluator;
use lsh_types::core::Operator;
use stack::Stack;

use crate::code::{ChunkId, MatchPattern, Op, Operand, Operands, Site};
use crate::fault::{Fault, charge_for};
use crate::generic::Generic;
use crate::layout::Layout;
use crate::native::Context;
use crate::value::{Body, Value};
use crate::{arithmetic, compare, read};

struct Machine<'a, 'e> {
    context: Context<'a>,
    evaluator: &'a mut Evaluator<'e>,
    stack: Stack,
    /// The frames that wait for a result, with the innermost last.
    waiting: Vec<Frame<'a>>,
    /// The lists that loops are building, with the innermost last.
    unfinished: Vec<UnfinishedList>,
}

struct UnfinishedList {
    items: Vec<Value>,
    /// How many of the items a loop has replaced.
    replaced: usize,
}

/// Runs a chunk that has no parameters. A fault comes with the place at which it happened.
pub fn evaluate<'a>(
    chunk: ChunkId,
    context: Context<'a>,
    evaluator: &'a mut Evaluator<'_>,
) -> Result<Value, (Fault, Site)> {
    let mut frame = Frame::outermost(&context.module.chunks[chunk.0]);
    let stack = Stack::with_bottom(Value::NONE);
    let mut machine = Machine { context, evaluator, stack, waiting: Vec::new(), unfinished: Vec::new() };
    match machine.run(&mut frame, &mut Real) {
        Ok(value) => Ok(value),
        Err(fault) => Err((fault, frame.site())),
    }
}

impl<'a> Machine<'a, '_> {
    #[inline(always)]
    fn run(&mut self, frame: &mut Frame<'a>, pace: &mut impl Pace) -> Result<Value, Fault> {
        loop {
            pace.step()?;
            let op = &frame.instructions[frame.next].op;
            frame.next += 1;
            match op {
                &Op::Constant(Value::Int(number)) => self.stack.push(Value::Int(number)),
                Op::Constant(value) => self.stack.push(value.clone()),
                Op::Slot(slot) => self.stack.push_copy(frame.base + slot),
                Op::Store(slot) => self.stack[frame.base + slot] = self.stack.pop(),
                Op::Itself => self.stack.push_copy(frame.closure),
                Op::Captured(position) => {
                    let Value::Function(closure) = &self.stack[frame.closure] else {
                        unreachable!("only closures have captured values");
                    };
                    self.stack.push(closure.held[*position].clone());
                }
                Op::Global(index) => self.stack.push(self.context.module.globals[*index].clone()),
                Op::Call(count) => self.call(frame, *count)?,
                &Op::CallItself { arguments, max_height } => {
                    self.call_itself(frame, arguments, max_height)?
                }
                Op::CallNative(native) => self.call_native(native)?,
                Op::Return => {
                    let Some(caller) = self.waiting.pop() else { return Ok(self.stack.pop()) };
                    self.resume(frame, caller, self.stack.len() - 1)?;
                }
                Op::ReturnSlot(slot) => {
                    let position = frame.base + slot;
                    let Some(caller) = self.waiting.pop() else { return Ok(self.stack[position].clone()) };
                    self.resume(frame, caller, position)?;
                }
                Op::Jump(target) => frame.next = *target,
                Op::JumpUnless(target) => {
                    let holds = self.stack[self.stack.len() - 1].is_true(self.context.graph)?;
                    self.stack.discard(1);
                    if !holds {
                        frame.next = *target;
                    }
                }
                Op::JumpUnlessHolds(operator, operands, target) => {
                    if !self.compare(*operator, operands, frame.base)? {
                        frame.next = *target;
                    }
                }
                Op::Match(pattern, otherwise) => {
                    let height = self.stack.len();
                    if !self.matches(pattern, self.stack[height - 1].clone())? {
                        self.stack.truncate(height);
                        frame.next = *otherwise;
                    }
                }
                Op::Slide(count) => {
                    let top = self.stack.len() - 1;
                    self.stack.collapse(top - count, top);
                }
                Op::Discard => self.stack.discard(1),
                Op::Compare(operator, operands) => {
                    let holds = self.compare(*operator, operands, frame.base)?;
                    self.stack.push(Value::Bool(holds));
                }
                Op::Compute(operator, operands) => self.compute(*operator, operands, frame.base)?,
                Op::FieldOfSlot(slot, name) => {
                    let Value::Record(record) = &self.stack[frame.base + slot] else {
                        return Err(Fault::Unexpected("a record"));
                    };
                    match record.get(*name) {
                        &Value::Int(number) => self.stack.push(Value::Int(number)),
                        field => self.stack.push(field.clone()),
                    }
                }
                Op::BeginList => self.begin_list(Vec::new())?,
                Op::BeginReplacing => {
                    let list = std::mem::take(self.stack.pop().list_mut()?);
                    self.begin_list(list.into_vec()?)?;
                }
                Op::NextToReplace { done } => {
                    self.check_cancelled()?;
                    let list = self.unfinished.last_mut().expect("a list has been begun");
                    match list.items.get_mut(list.replaced) {
                        Some(&mut Value::Int(number)) => self.stack.push(Value::Int(number)),
                        Some(item) => self.stack.push(std::mem::replace(item, Value::NONE)),
                        None => frame.next = *done,
                    }
                }
                Op::Replace => {
                    let list = self.unfinished.last_mut().expect("a list has been begun");
                    let top = self.stack.len() - 1;
                    std::mem::swap(&mut list.items[list.replaced], &mut self.stack[top]);
                    self.stack.discard(1);
                    list.replaced += 1;
                }
                Op::NextItem { list, done } => {
                    self.check_cancelled()?;
                    match self.stack[frame.base + list].list_mut()?.pop_front() {
                        Some(item) => self.stack.push_result(item),
                        None => frame.next = *done,
                    }
                }
                Op::Append => {
                    let items = &mut self.unfinished.last_mut().expect("a list has been begun").items;
                    lsh_memory::reserve(items, 1)?;
                    items.push(self.stack.pop());
                }
                _ => {
                    let value = self.operate(op)?;
                    self.stack.push(value);
                    if let Some(batches) = self.context.batches {
                        pace.after_operation(self, *frame, batches)?;
                    }
                }
            }
        }
    }

    /// Pops the operands of an operation that needs no frame, and gives its result.
    #[inline(never)]
    fn operate(&mut self, op: &Op) -> Result<Value, Fault> {
        let graph = self.context.graph;
        let stack = &mut self.stack;
        Ok(match op {
            Op::Closure(chunk, captures) => {
                Value::function(Body::Chunk(*chunk), stack.take(*captures).collect())?
            }
            Op::NoMatch => return Err(Fault::Unexpected("one of the values that the arms name")),
            Op::List(count) => Value::array(*count, stack.take(*count))?,
            Op::EndList => {
                let mut items = self.unfinished.pop().expect("a list has been begun").items;
                items.shrink_to_fit();
                Value::List(items.into())
            }
            Op::Record(names) => Value::record(names.iter().copied().zip(stack.take(names.len())))?,
            Op::Field(name) => {
                let Value::Record(record) = stack.pop() else { return Err(Fault::Unexpected("a record")) };
                record.get(*name).clone()
            }
            Op::Read(path, how) => read::project(&stack.pop(), path, *how, &self.context)?,
            Op::ReadInOwnGraph(path, how) => {
                read::project_in_own_graph(&stack.pop(), path, *how, &self.context)?
            }
            Op::Query(query) => {
                let arguments: Vec<Value> = stack.take(query.arguments).collect();
                let from = if query.is_on_value { Some(stack.pop()) } else { None };
                read::query(&query.template, &query.columns, &arguments, from.as_ref(), &self.context)?
            }
            Op::IsInOwnGraph(shape) => {
                Value::Bool(read::conforms_in_own_graph(&stack.pop(), *shape, self.context.logic, graph)?)
            }
            Op::Is(shape) => {
                let node = stack.pop().id(graph)?;
                let holds = self.evaluator.in_batches(|evaluator| evaluator.holds(*shape, node));
                Value::Bool(holds.map_err(Box::new)?)
            }
            Op::EqualByLayout => {
                let right = stack.pop();
                let left = stack.pop();
                let layout = stack.pop();
                Value::Bool(compare::are_equal(&left, &right, layout.as_layout(), graph))
            }
            Op::Layout(template, variables) => {
                let layouts: Vec<Layout> =
                    stack.take(variables.len()).map(|value| value.as_layout().clone()).collect();
                Value::layout(template.substitute(variables, &layouts)?)?
            }
            Op::Generic(variables) => Generic::wrap(Rc::clone(variables), stack.pop())?,
            _ => unreachable!("the main loop does this operation itself"),
        })
    }

    fn begin_list(&mut self, items: Vec<Value>) -> Result<(), Fault> {
        // The finished list has a header of its own.
        charge_for::<Vec<Value>>(1)?;
        lsh_memory::reserve(&mut self.unfinished, 1)?;
        self.unfinished.push(UnfinishedList { items, replaced: 0 });
        Ok(())
    }

    /// Each call asks this, and so does each round of a loop, whose function may be a native.
    #[inline(always)]
    fn check_cancelled(&self) -> Result<(), Fault> {
        if self.context.cancellation.is_cancelled() { Err(Fault::Interrupted) } else { Ok(()) }
    }

    /// The operands, if both are integers that need no look-up.
    #[inline(always)]
    fn integers(&self, operands: &Operands, base: usize) -> Option<[i64; 2]> {
        Some([self.integer(&operands.left, base)?, self.integer(&operands.right, base)?])
    }

    #[inline(always)]
    fn integer(&self, operand: &Operand, base: usize) -> Option<i64> {
        match *operand {
            Operand::Slot(slot) if let Value::Int(number) = self.stack[base + slot] => Some(number),
            Operand::Constant(Value::Int(number)) => Some(number),
            _ => None,
        }
    }

    fn operand<'v>(&'v self, operand: &'v Operand, base: usize) -> &'v Value {
        match operand {
            Operand::Slot(slot) => &self.stack[base + slot],
            Operand::Constant(value) => value,
        }
    }

    /// Tells whether a comparison holds, and pops those of its operands that were computed for it.
    #[inline(always)]
    fn compare(&mut self, operator: Operator, operands: &Operands, base: usize) -> Result<bool, Fault> {
        let holds = match self.integers(operands, base) {
            Some([left, right]) => compare::satisfies(operator, left.cmp(&right)),
            None => {
                let left = self.operand(&operands.left, base);
                let right = self.operand(&operands.right, base);
                compare::holds(operator, left, right, self.context.graph)?
            }
        };
        self.stack.discard(operands.computed);
        Ok(holds)
    }

    /// Does arithmetic, or joins two texts.
    #[inline(always)]
    fn compute(&mut self, operator: Operator, operands: &Operands, base: usize) -> Result<(), Fault> {
        if let Some([left, right]) = self.integers(operands, base)
            && let Some(result) = arithmetic::compute_integer(operator, left, right)
        {
            self.stack.discard(operands.computed);
            self.stack.push(Value::Int(result));
            return Ok(());
        }
        self.compute_any(operator, operands, base)
    }

    #[inline(never)]
    fn compute_any(&mut self, operator: Operator, operands: &Operands, base: usize) -> Result<(), Fault> {
        let graph = self.context.graph;
        let left = self.operand(&operands.left, base);
        let right = self.operand(&operands.right, base);
        let result = match operator {
            Operator::Concat => Value::concatenation(left.text(graph)?, right.text(graph)?)?,
            _ => arithmetic::compute(operator, left, right, graph)?,
        };
        self.stack.discard(operands.computed);
        self.stack.push(result);
        Ok(())
    }

    /// Pushes the values that `pattern` binds, as far as it matches.
    fn matches(&mut self, pattern: &MatchPattern, mut value: Value) -> Result<bool, Fault> {
        Ok(match pattern {
            MatchPattern::Any => true,
            MatchPattern::Bind => {
                self.stack.push(value);
                true
            }
            MatchPattern::Constant(constant) => {
                compare::matches_constant(&value, constant, self.context.graph)
            }
            MatchPattern::None => matches!(value, Value::None(0)),
            MatchPattern::Some(inner) => match value.content() {
                Some(content) => self.matches(inner, content)?,
                None => false,
            },
            MatchPattern::Nil => value.list_mut()?.len() == 0,
            MatchPattern::Cons(parts) => match value.list_mut()?.pop_front() {
                Some(head) => self.matches(&parts[0], head)? && self.matches(&parts[1], value)?,
                None => false,
            },
        })
    }
}
