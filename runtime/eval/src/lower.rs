//! From the core language to instructions: variables become slots, and IRIs the graph's ids.

use std::rc::Rc;

use lsh_diagnostic::Span;
use lsh_rdf::{Graph, Path, TermId};
use lsh_shacl::{Logic, PathId};
use lsh_types::core::{self, Core, Global, Local};
use rustc_hash::FxHashSet;

use crate::code::{BytecodeModule, Code, CodeId, Op, Pattern, Query, Site};
use crate::layout::Layout;
use crate::native;
use crate::value::{Body, Function, Value};

/// The code, of no parameters, that computes `global`.
pub fn lower(global: &Global, module: &mut BytecodeModule, logic: &Logic, graph: &dyn Graph) -> CodeId {
    let mut lowering =
        Lowering { module, logic, graph, is_library: global.is_library, bound: FxHashSet::default() };
    lowering.function(None, &[], &global.value).0
}

fn native_value(name: &str) -> Value {
    match native::find(name) {
        Some(native) => Value::Function(Rc::new(Function { body: Body::Native(native), held: vec![] })),
        None => Value::NONE,
    }
}

struct Lowering<'a> {
    module: &'a mut BytecodeModule,
    logic: &'a Logic,
    graph: &'a dyn Graph,
    is_library: bool,
    /// The parameters met so far. A layout variable that is none of them has no layout passed.
    bound: FxHashSet<Local>,
}

/// A function being lowered.
#[derive(Default)]
struct Frame {
    ops: Vec<(Op, Site)>,
    /// The stack as it will be at this point, with the locals among its values.
    stack: Vec<Option<Local>>,
    max_height: usize,
    captures: Vec<Local>,
}

impl Frame {
    /// Adds an instruction that takes `taken` values and leaves one.
    fn emit(&mut self, op: Op, taken: usize, site: Site) {
        self.ops.push((op, site));
        self.stack.truncate(self.stack.len() - taken);
        self.stack.push(None);
        self.max_height = self.max_height.max(self.stack.len());
    }

    /// Adds an instruction that only steers, and returns its position.
    fn control(&mut self, op: Op, site: Site) -> usize {
        self.ops.push((op, site));
        self.ops.len() - 1
    }

    /// Makes the jump at `from` lead to the next instruction.
    fn land(&mut self, from: usize) {
        let here = self.ops.len();
        if let Op::Jump(target) | Op::JumpUnless(target) | Op::Match(_, target) = &mut self.ops[from].0 {
            *target = here;
        }
    }

    fn load(&mut self, local: Local) {
        let op = self.stack.iter().position(|it| *it == Some(local)).map(Op::Slot).unwrap_or_else(|| {
            Op::Captured(self.captures.iter().position(|it| *it == local).unwrap_or_else(|| {
                self.captures.push(local);
                self.captures.len() - 1
            }))
        });
        self.emit(op, 0, Site::default());
    }

    /// Leaves the value on top at `height`, without what lies between.
    fn slide_to(&mut self, height: usize) {
        let between = self.stack.len() - 1 - height;
        self.emit(Op::Slide(between), between + 1, Site::default());
    }
}

impl Lowering<'_> {
    fn site(&mut self, span: Span) -> Site {
        if self.is_library { Site::default() } else { self.module.site(span) }
    }

    fn function(&mut self, own: Option<Local>, parameters: &[Local], body: &Core) -> (CodeId, Vec<Local>) {
        let mut frame = Frame {
            stack: std::iter::once(own).chain(parameters.iter().copied().map(Some)).collect(),
            ..Frame::default()
        };
        self.bound.extend(parameters);
        self.core(body, &mut frame, true);
        self.module.codes.push(Code {
            arity: parameters.len(),
            max_height: frame.max_height,
            ops: frame.ops,
        });
        (CodeId(self.module.codes.len() - 1), frame.captures)
    }

    /// Leaves the value of `core` on the stack, or in tail position returns it.
    fn core(&mut self, core: &Core, frame: &mut Frame, is_tail: bool) {
        let height = frame.stack.len();
        match core {
            Core::Let(local, parts) => {
                self.core(&parts[0], frame, false);
                frame.stack[height] = Some(*local);
                self.core(&parts[1], frame, is_tail);
                frame.slide_to(height);
            }
            Core::If(parts, span) => {
                self.core(&parts[0], frame, false);
                let to_else = frame.control(Op::JumpUnless(0), self.site(*span));
                frame.stack.pop();
                self.core(&parts[1], frame, is_tail);
                let to_end = frame.control(Op::Jump(0), Site::default());
                frame.stack.pop();
                frame.land(to_else);
                self.core(&parts[2], frame, is_tail);
                frame.land(to_end);
            }
            Core::Match(subject, arms, span) => {
                self.core(subject, frame, false);
                let (site, mut exits) = (self.site(*span), Vec::new());
                for (pattern, body) in arms {
                    frame.stack.truncate(height + 1);
                    let test = Op::Match(self.pattern(pattern, &mut frame.stack), 0);
                    let to_next = frame.control(test, site);
                    self.core(body, frame, is_tail);
                    frame.slide_to(height);
                    exits.push(frame.control(Op::Jump(0), site));
                    frame.land(to_next);
                }
                frame.control(Op::NoMatch, site);
                exits.into_iter().for_each(|exit| frame.land(exit));
            }
            _ => {
                self.operation(core, frame);
                if is_tail {
                    frame.control(Op::Return, Site::default());
                }
            }
        }
    }

    fn operation(&mut self, core: &Core, frame: &mut Frame) {
        let (op, operands, span): (Op, Vec<&Core>, Option<&Span>) = match core {
            Core::Local(local) => return frame.load(*local),
            Core::Function(own, parameters, body) => {
                let (code, captures) = self.function(*own, parameters, body);
                captures.iter().for_each(|&local| frame.load(local));
                return frame.emit(Op::Closure(code, captures.len()), captures.len(), Site::default());
            }
            Core::Let(..) | Core::If(..) | Core::Match(..) => return self.core(core, frame, false),
            Core::Constant(term) => (Op::Constant(Value::constant(term, self.graph)), vec![], None),
            Core::Global(index) => (Op::Global(*index), vec![], None),
            Core::Native(name) => (Op::Constant(native_value(name)), vec![], None),
            Core::Layout(layout) => return self.layout(layout, frame),
            Core::Generic(variables, body) => return self.generic(variables, body, frame),
            Core::Apply(function, arguments, span) => match &**function {
                Core::Native(name)
                    if let Some(native) = native::find(name).filter(|it| it.arity == arguments.len()) =>
                {
                    (Op::CallNative(native), arguments.iter().collect(), Some(span))
                }
                _ => (
                    Op::Call(arguments.len()),
                    std::iter::once(&**function).chain(arguments).collect(),
                    Some(span),
                ),
            },
            Core::List(items) => (Op::List(items.len()), items.iter().collect(), None),
            Core::Record(fields) => (
                Op::Record(fields.iter().map(|(name, _)| self.module.symbol(name)).collect()),
                fields.iter().map(|(_, value)| value).collect(),
                None,
            ),
            Core::Field(record, name, span) => {
                (Op::Field(self.module.symbol(name)), vec![record], Some(span))
            }
            Core::Read(owner, path, read, span) => {
                (Op::Read(self.path(*path), *read), vec![owner], Some(span))
            }
            Core::InOwnGraph(inner) => match &**inner {
                Core::Read(owner, path, read, span) => {
                    (Op::ReadAtHome(self.path(*path), *read), vec![owner], Some(span))
                }
                Core::Is(node, shape, span) => (Op::IsAtHome(*shape), vec![node], Some(span)),
                other => return self.operation(other, frame),
            },
            Core::Query { template, arguments, from, span } => {
                let columns = template.columns.iter().map(|it| self.module.symbol(it.as_str())).collect();
                let query = Query {
                    template: template.clone(),
                    columns,
                    arguments: arguments.len(),
                    is_on_value: from.is_some(),
                };
                (Op::Query(query.into()), from.as_deref().into_iter().chain(arguments).collect(), Some(span))
            }
            Core::Is(node, shape, span) => (Op::Is(*shape), vec![node], Some(span)),
            Core::Equal(parts, layout, span) if !self.bound_variables(layout).is_empty() => {
                self.layout(layout, frame);
                self.core(&parts[0], frame, false);
                self.core(&parts[1], frame, false);
                return frame.emit(Op::EqualByLayout, 3, self.site(*span));
            }
            Core::Equal(parts, layout, span) => {
                (Op::Equal(self.module.layout(layout)), parts.iter().collect(), Some(span))
            }
            Core::Binary(operator, parts, span) => {
                (Op::Binary(*operator), parts.iter().collect(), Some(span))
            }
        };
        operands.iter().for_each(|operand| self.core(operand, frame, false));
        frame.emit(op, operands.len(), span.map(|&span| self.site(span)).unwrap_or_default());
    }

    /// Leaves `layout` on the stack, with the layouts that were passed in place of its variables.
    fn layout(&mut self, layout: &core::Layout, frame: &mut Frame) {
        let variables = self.bound_variables(layout);
        for &variable in &variables {
            frame.load(variable);
        }
        let template = self.module.layout(layout);
        let taken = variables.len();
        if taken == 0 {
            frame.emit(Op::Constant(Value::Layout(template.into())), 0, Site::default());
        } else if !matches!(template, Layout::Variable(_)) {
            frame.emit(Op::Layout(template.into(), variables.into()), taken, Site::default());
        }
    }

    fn bound_variables(&self, layout: &core::Layout) -> Vec<Local> {
        let mut variables = Vec::new();
        let mut pending = vec![layout];
        while let Some(part) = pending.pop() {
            match part {
                core::Layout::Leaf => {}
                core::Layout::Variable(variable) => {
                    if self.bound.contains(variable) && !variables.contains(variable) {
                        variables.push(*variable);
                    }
                }
                core::Layout::List(item) => pending.push(item),
                core::Layout::Record(fields) => pending.extend(fields.iter().map(|(_, field)| field)),
            }
        }
        variables
    }

    /// Evaluates `body` with each variable standing for itself.
    fn generic(&mut self, variables: &[Local], body: &Core, frame: &mut Frame) {
        let height = frame.stack.len();
        for (position, &variable) in variables.iter().enumerate() {
            frame.emit(Op::Constant(Value::Layout(Layout::Variable(variable).into())), 0, Site::default());
            frame.stack[height + position] = Some(variable);
        }
        self.bound.extend(variables);
        self.core(body, frame, false);
        frame.emit(Op::Generic(variables.into()), 1, Site::default());
        frame.slide_to(height);
    }

    fn path(&self, path: PathId) -> Box<Path<TermId>> {
        self.logic.path(path).map(&mut |&it| self.graph.id(self.logic.term(it))).into()
    }

    fn pattern(&mut self, pattern: &core::Pattern, stack: &mut Vec<Option<Local>>) -> Pattern {
        match pattern {
            core::Pattern::Any => Pattern::Any,
            core::Pattern::Bind(local) => {
                stack.push(Some(*local));
                Pattern::Bind
            }
            core::Pattern::Constant(term) => Pattern::Constant(Value::constant(term, self.graph)),
            core::Pattern::None => Pattern::None,
            core::Pattern::Some(inner) => Pattern::Some(self.pattern(inner, stack).into()),
            core::Pattern::Nil => Pattern::Nil,
            core::Pattern::Cons(parts) => {
                Pattern::Cons(parts.each_ref().map(|part| self.pattern(part, stack)).into())
            }
        }
    }
}
