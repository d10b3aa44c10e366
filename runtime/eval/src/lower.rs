//! Lowering from the core language to bytecode. Variables become stack slots, and IRIs become the graph's ids.

use std::rc::Rc;

use lsh_diagnostic::Span;
use lsh_rdf::{Graph, Path, TermId};
use lsh_shacl::{Logic, PathId};
use lsh_types::core::{self, Core, Global, Local, Operator};
use rustc_hash::FxHashSet;

use crate::code::{
    BytecodeModule, Chunk, ChunkId, Instruction, MatchPattern, Op, Operand, Operands, Query, Site,
};
use crate::layout::Layout;
use crate::machine::loops;
use crate::native;
use crate::value::{Body, Function, Value};

/// Adds to `module` a chunk without parameters that computes `global`.
pub fn lower(global: &Global, module: &mut BytecodeModule, logic: &Logic, graph: &dyn Graph) -> ChunkId {
    let mut lowering =
        Lowering { module, logic, graph, is_library: global.is_library, bound: FxHashSet::default() };
    lowering.function(None, &[], &global.value).chunk
}

/// A function that holds no values, and so can be a constant of the bytecode.
fn plain_function(body: Body) -> Value {
    Value::Function(Rc::new(Function { body, held: vec![] }))
}

/// A test of two nodes for equality or order.
struct Comparison<'c> {
    operator: Operator,
    sides: &'c [Core; 2],
    span: Span,
}

impl<'c> Comparison<'c> {
    fn of(core: &'c Core) -> Option<Self> {
        use Operator::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
        match core {
            Core::Equal(sides, core::Layout::Leaf, span) => {
                Some(Self { operator: Equal, sides, span: *span })
            }
            Core::Binary(operator @ (Less | LessOrEqual | Greater | GreaterOrEqual), sides, span) => {
                Some(Self { operator: *operator, sides, span: *span })
            }
            _ => None,
        }
    }
}

struct LoweredFunction {
    chunk: ChunkId,
    /// The locals of enclosing functions that the closure must capture, in order.
    captures: Vec<Local>,
}

/// Where an expression stands in its function.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    /// The value of the expression is the function's result.
    Tail,
    /// The value is left on the stack for what follows.
    Operand,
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
struct ChunkBuilder {
    instructions: Vec<Instruction>,
    /// The local by which the function calls itself.
    own: Option<Local>,
    arity: usize,
    /// The stack as it will be at this point, with the locals among its values.
    stack: Vec<Option<Local>>,
    max_height: usize,
    captures: Vec<Local>,
}

impl ChunkBuilder {
    /// Adds an instruction that takes `taken` values and leaves one.
    fn emit(&mut self, op: Op, taken: usize, site: Site) {
        self.instructions.push(Instruction { op, site });
        self.stack.truncate(self.stack.len() - taken);
        self.stack.push(None);
        self.max_height = self.max_height.max(self.stack.len());
    }

    fn push_constant(&mut self, value: Value) {
        self.emit(Op::Constant(value), 0, Site::default());
    }

    /// Adds a jump or a return, which leaves the model of the stack as it is, and returns its position.
    fn emit_control(&mut self, op: Op, site: Site) -> usize {
        self.instructions.push(Instruction { op, site });
        self.instructions.len() - 1
    }

    /// Makes the jump at `from` lead to the next instruction.
    fn patch_jump(&mut self, from: usize) {
        let here = self.instructions.len();
        if let Op::Jump(target)
        | Op::JumpUnless(target)
        | Op::JumpUnlessHolds(_, _, target)
        | Op::Match(_, target) = &mut self.instructions[from].op
        {
            *target = here;
        }
    }

    /// The slot of `local`, unless it is the function itself or belongs to an enclosing one.
    fn slot(&self, local: Local) -> Option<usize> {
        self.stack.iter().position(|slot| *slot == Some(local))
    }

    /// Pushes `local`. If it is not on this function's stack, the closure captures it.
    fn load(&mut self, local: Local) {
        let op = match self.slot(local) {
            Some(slot) => Op::Slot(slot),
            None if self.own == Some(local) => Op::Itself,
            None => Op::Captured(self.capture(local)),
        };
        self.emit(op, 0, Site::default());
    }

    fn capture(&mut self, local: Local) -> usize {
        if let Some(position) = self.captures.iter().position(|captured| *captured == local) {
            return position;
        }
        self.captures.push(local);
        self.captures.len() - 1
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

    /// `own` is the local by which the function calls itself.
    fn function(&mut self, own: Option<Local>, parameters: &[Local], body: &Core) -> LoweredFunction {
        let mut builder = ChunkBuilder { own, arity: parameters.len(), ..ChunkBuilder::default() };
        builder.stack.push(None);
        builder.stack.extend(parameters.iter().copied().map(Some));
        self.bound.extend(parameters);
        self.core(body, &mut builder, Position::Tail);
        let ChunkBuilder { mut instructions, arity, max_height, captures, .. } = builder;
        for instruction in &mut instructions {
            if let Op::CallItself { max_height: needed, .. } = &mut instruction.op {
                *needed = max_height;
            }
        }
        self.module.chunks.push(Chunk { arity, max_height, instructions });
        LoweredFunction { chunk: ChunkId(self.module.chunks.len() - 1), captures }
    }

    /// Leaves the value of `core` on the stack, or in tail position returns it.
    fn core(&mut self, core: &Core, builder: &mut ChunkBuilder, position: Position) {
        let height = builder.stack.len();
        match core {
            Core::Let(local, parts) => {
                let [value, body] = &**parts;
                self.core(value, builder, Position::Operand);
                builder.stack[height] = Some(*local);
                self.core(body, builder, position);
                builder.slide_to(height);
            }
            Core::If(parts, span) => {
                let [test, if_true, if_false] = &**parts;
                let to_else = self.jump_unless(test, *span, builder);
                self.core(if_true, builder, position);
                let to_end = builder.emit_control(Op::Jump(0), Site::default());
                builder.stack.pop();
                builder.patch_jump(to_else);
                self.core(if_false, builder, position);
                builder.patch_jump(to_end);
            }
            Core::Match(subject, arms, span) => {
                self.core(subject, builder, Position::Operand);
                let site = self.site(*span);
                let mut exits = Vec::new();
                for (pattern, body) in arms {
                    builder.stack.truncate(height + 1);
                    let test = Op::Match(self.pattern(pattern, &mut builder.stack), 0);
                    let to_next = builder.emit_control(test, site);
                    self.core(body, builder, position);
                    builder.slide_to(height);
                    exits.push(builder.emit_control(Op::Jump(0), site));
                    builder.patch_jump(to_next);
                }
                builder.emit_control(Op::NoMatch, site);
                for exit in exits {
                    builder.patch_jump(exit);
                }
            }
            Core::Local(local)
                if position == Position::Tail
                    && let Some(slot) = builder.slot(*local) =>
            {
                builder.emit(Op::ReturnSlot(slot), 0, Site::default());
            }
            _ => {
                self.operation(core, builder);
                if position == Position::Tail {
                    builder.emit_control(Op::Return, Site::default());
                }
            }
        }
    }

    /// Adds a jump that is taken if `test` is false, and returns its position. Nothing is left on the stack.
    fn jump_unless(&mut self, test: &Core, span: Span, builder: &mut ChunkBuilder) -> usize {
        let height = builder.stack.len();
        let jump = match Comparison::of(test) {
            Some(Comparison { operator, sides, span }) => {
                let operands = self.sides(sides, builder);
                builder.emit_control(Op::JumpUnlessHolds(operator, operands, 0), self.site(span))
            }
            None => {
                self.core(test, builder, Position::Operand);
                builder.emit_control(Op::JumpUnless(0), self.site(span))
            }
        };
        builder.stack.truncate(height);
        jump
    }

    /// Lowers a form that has no branches, and leaves its value on the stack.
    fn operation(&mut self, core: &Core, builder: &mut ChunkBuilder) {
        match core {
            Core::Let(..) | Core::If(..) | Core::Match(..) => {
                unreachable!("these forms are lowered by `core`")
            }
            Core::Parameter(Some(default)) => self.core(default, builder, Position::Operand),
            Core::Parameter(None) => unreachable!("a parameter without a default has been given a value"),
            Core::Local(local) => builder.load(*local),
            Core::Constant(term) => builder.push_constant(Value::constant(term, self.graph)),
            Core::Native(name) => self.native(name, builder),
            Core::Global(index) => builder.emit(Op::Global(*index), 0, Site::default()),
            Core::Layout(layout) => self.layout(layout, builder),
            Core::Generic(variables, body) => self.generic(variables, body, builder),
            Core::Function(own, parameters, body) => {
                let LoweredFunction { chunk, captures } = self.function(*own, parameters, body);
                if captures.is_empty() {
                    return builder.push_constant(plain_function(Body::Chunk(chunk)));
                }
                for &local in &captures {
                    builder.load(local);
                }
                builder.emit(Op::Closure(chunk, captures.len()), captures.len(), Site::default());
            }
            Core::Apply(function, arguments, span) => self.application(function, arguments, *span, builder),
            Core::List(items) => {
                let count = self.operands(items, builder);
                builder.emit(Op::List(count), count, Site::default());
            }
            Core::Record(fields) => {
                let names = fields.iter().map(|(name, _)| self.module.symbol(name)).collect();
                let count = self.operands(fields.iter().map(|(_, value)| value), builder);
                builder.emit(Op::Record(names), count, Site::default());
            }
            Core::Field(record, name, span) => {
                let name = self.module.symbol(name);
                if let Core::Local(local) = **record
                    && let Some(slot) = builder.slot(local)
                {
                    builder.emit(Op::FieldOfSlot(slot, name), 0, self.site(*span));
                } else {
                    self.emit_on(Op::Field(name), [&**record], *span, builder);
                }
            }
            Core::Read(owner, path, read, span) => {
                self.emit_on(Op::Read(self.path(*path), *read), [&**owner], *span, builder)
            }
            Core::Is(node, shape, span) => self.emit_on(Op::Is(*shape), [&**node], *span, builder),
            Core::InOwnGraph(inner) => match &**inner {
                Core::Read(owner, path, read, span) => {
                    self.emit_on(Op::ReadInOwnGraph(self.path(*path), *read), [&**owner], *span, builder)
                }
                Core::Is(node, shape, span) => {
                    self.emit_on(Op::IsInOwnGraph(*shape), [&**node], *span, builder)
                }
                _ => unreachable!("only a read or a test looks at a node's own graph"),
            },
            Core::Query { template, arguments, from, span } => {
                let columns =
                    template.columns.iter().map(|column| self.module.symbol(column.as_str())).collect();
                let query = Query {
                    template: template.clone(),
                    columns,
                    arguments: arguments.len(),
                    is_on_value: from.is_some(),
                };
                let operands = from.as_deref().into_iter().chain(arguments);
                self.emit_on(Op::Query(query.into()), operands, *span, builder);
            }
            _ if let Some(Comparison { operator, sides, span }) = Comparison::of(core) => {
                let operands = self.sides(sides, builder);
                let taken = operands.computed;
                builder.emit(Op::Compare(operator, operands), taken, self.site(span));
            }
            Core::Equal(parts, layout, span) => {
                self.layout(layout, builder);
                let count = self.operands(parts.iter(), builder);
                builder.emit(Op::EqualByLayout, count + 1, self.site(*span));
            }
            Core::Binary(operator, sides, span) => {
                let operands = self.sides(sides, builder);
                let taken = operands.computed;
                builder.emit(Op::Compute(*operator, operands), taken, self.site(*span));
            }
        }
    }

    /// Pushes the native of this name. One without parameters is called at each use.
    fn native(&mut self, name: &str, builder: &mut ChunkBuilder) {
        if name == "none" {
            return builder.push_constant(Value::NONE);
        }
        if let Some(chunk) = loops::find(name) {
            let id = ChunkId(self.module.chunks.len());
            self.module.chunks.push(chunk);
            return builder.push_constant(plain_function(Body::Chunk(id)));
        }
        let native = native::find(name).expect("the runtime implements each native of the standard library");
        if native.arity == 0 {
            builder.emit(Op::CallNative(native), 0, Site::default());
        } else {
            builder.push_constant(plain_function(Body::Native(native)));
        }
    }

    /// Computes those sides of an operator that cannot be read where they are.
    fn sides(&mut self, [left, right]: &[Core; 2], builder: &mut ChunkBuilder) -> Operands {
        let height = builder.stack.len();
        let left = self.side(left, builder);
        let right = self.side(right, builder);
        Operands { left, right, computed: builder.stack.len() - height }
    }

    fn side(&mut self, side: &Core, builder: &mut ChunkBuilder) -> Operand {
        match side {
            Core::Constant(term) => Operand::Constant(Value::constant(term, self.graph)),
            Core::Local(local) if let Some(slot) = builder.slot(*local) => Operand::Slot(slot),
            _ => {
                self.core(side, builder, Position::Operand);
                Operand::Slot(builder.stack.len() - 1)
            }
        }
    }

    /// A native that gets exactly its arguments is called directly, and so is the function itself.
    fn application(&mut self, function: &Core, arguments: &[Core], span: Span, builder: &mut ChunkBuilder) {
        if let Core::Native(name) = function
            && let Some(native) = native::find(name)
            && native.arity == arguments.len()
        {
            self.emit_on(Op::CallNative(native), arguments, span, builder);
        } else if let Core::Local(local) = function
            && builder.own == Some(*local)
            && builder.arity == arguments.len()
        {
            // The height is filled in once the whole function has been lowered.
            self.emit_on(
                Op::CallItself { arguments: arguments.len(), max_height: 0 },
                arguments,
                span,
                builder,
            );
        } else {
            self.emit_on(
                Op::Call(arguments.len()),
                std::iter::once(function).chain(arguments),
                span,
                builder,
            );
        }
    }

    /// Leaves the values of `operands` on the stack, and tells how many they are.
    fn operands<'c>(
        &mut self,
        operands: impl IntoIterator<Item = &'c Core>,
        builder: &mut ChunkBuilder,
    ) -> usize {
        let mut count = 0;
        for operand in operands {
            self.core(operand, builder, Position::Operand);
            count += 1;
        }
        count
    }

    /// Evaluates `operands`, and applies `op` to them. A fault of `op` is reported at `span`.
    fn emit_on<'c>(
        &mut self,
        op: Op,
        operands: impl IntoIterator<Item = &'c Core>,
        span: Span,
        builder: &mut ChunkBuilder,
    ) {
        let count = self.operands(operands, builder);
        builder.emit(op, count, self.site(span));
    }

    /// Leaves `layout` on the stack, with the layouts that were passed in place of its variables.
    fn layout(&mut self, layout: &core::Layout, builder: &mut ChunkBuilder) {
        let variables = self.bound_variables(layout);
        for &variable in &variables {
            builder.load(variable);
        }
        let template = self.module.layout(layout);
        let taken = variables.len();
        if taken == 0 {
            builder.push_constant(Value::Layout(template.into()));
        } else if !matches!(template, Layout::Variable(_)) {
            builder.emit(Op::Layout(template.into(), variables.into()), taken, Site::default());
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
    fn generic(&mut self, variables: &[Local], body: &Core, builder: &mut ChunkBuilder) {
        let height = builder.stack.len();
        for (position, &variable) in variables.iter().enumerate() {
            builder.push_constant(Value::Layout(Layout::Variable(variable).into()));
            builder.stack[height + position] = Some(variable);
        }
        self.bound.extend(variables);
        self.core(body, builder, Position::Operand);
        builder.emit(Op::Generic(variables.into()), 1, Site::default());
        builder.slide_to(height);
    }

    fn path(&self, path: PathId) -> Box<Path<TermId>> {
        self.logic.path(path).map(&mut |&predicate| self.graph.id(self.logic.term(predicate))).into()
    }

    fn pattern(&mut self, pattern: &core::Pattern, stack: &mut Vec<Option<Local>>) -> MatchPattern {
        match pattern {
            core::Pattern::Any => MatchPattern::Any,
            core::Pattern::Bind(local) => {
                stack.push(Some(*local));
                MatchPattern::Bind
            }
            core::Pattern::Constant(term) => MatchPattern::Constant(Value::constant(term, self.graph)),
            core::Pattern::None => MatchPattern::None,
            core::Pattern::Some(inner) => MatchPattern::Some(self.pattern(inner, stack).into()),
            core::Pattern::Nil => MatchPattern::Nil,
            core::Pattern::Cons(parts) => {
                MatchPattern::Cons(parts.each_ref().map(|part| self.pattern(part, stack)).into())
            }
        }
    }
}
