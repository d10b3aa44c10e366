//! What the grammar's actions call. No tree taller than the limit is ever built, so every later pass
//! may recurse freely.

use lsh_diagnostic::{Code, Diagnostic, FileId, Span};

use crate::ast::{
    Binding, Constant, Expr, ExprKind, Label, Name, Node, Parameter, PathKind, PatternKind, TypeKind,
};

/// How many operators, branches and `let … in` may lie within one another.
pub const MAX_TREE_HEIGHT: usize = 2000;

pub struct Builder<'a> {
    file: FileId,
    pub text: &'a str,
    pub diagnostics: Vec<Diagnostic>,
}

impl<'a> Builder<'a> {
    pub fn new(file: FileId, text: &'a str) -> Self {
        Self { file, text, diagnostics: Vec::new() }
    }

    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.file, start..end.max(start))
    }

    pub fn node<K: Branch>(&mut self, start: usize, end: usize, kind: K) -> Node<K> {
        let (span, height) = (self.span(start, end), kind.tallest_child() + 1);
        if height <= MAX_TREE_HEIGHT {
            return Node { kind, span, height };
        }
        if !self.diagnostics.iter().any(|it| it.code == Code::TooDeep) {
            let error =
                Diagnostic::new(Code::TooDeep, format!("this is nested more than {MAX_TREE_HEIGHT} deep"));
            self.diagnostics.push(
                error
                    .at(span, "each operator, branch and `let … in` is a level")
                    .help("name the inner parts with `let`, or use a list"),
            );
        }
        Node { kind: K::default(), span, height }
    }

    pub fn pipe(&mut self, start: usize, end: usize, argument: Expr, function: Expr) -> Expr {
        let kind = match function.kind {
            ExprKind::Apply(callee, arguments) => {
                ExprKind::Apply(callee, arguments.into_iter().chain([argument]).collect())
            }
            _ => ExprKind::Apply(function.into(), vec![argument]),
        };
        self.node(start, end, kind)
    }

    pub fn negate(&mut self, start: usize, end: usize, operand: Expr) -> Expr {
        match operand.kind {
            ExprKind::Constant(
                number @ (Constant::Integer(_) | Constant::Decimal(_) | Constant::Double(_)),
            ) => self.node(start, end, ExprKind::Constant(number.negated())),
            _ => self.node(start, end, ExprKind::Negate(operand.into())),
        }
    }

    /// Narrows the span from the whole `query { … }` to the SPARQL.
    pub fn query(&self, Name { text, span }: Name) -> ExprKind {
        ExprKind::Query(Name { span: self.span(span.end - 1 - text.len(), span.end - 1), text })
    }

    pub fn count(&mut self, digits: Name) -> u64 {
        digits.text.parse::<i64>().map(i64::cast_unsigned).unwrap_or_else(|_| {
            self.diagnostics.push(
                Diagnostic::new(Code::BadLiteral, "this count is too large")
                    .at(digits.span, "leave the upper bound out to allow any number"),
            );
            0
        })
    }
}

impl Constant {
    pub(crate) fn negated(mut self) -> Self {
        if let Constant::Integer(digits) | Constant::Decimal(digits) | Constant::Double(digits) = &mut self {
            *digits = digits.strip_prefix('-').map_or_else(|| format!("-{digits}"), String::from);
        }
        self
    }
}

pub trait Branch: Default {
    fn tallest_child(&self) -> usize;
}

fn tallest<'a, K: 'a>(nodes: impl IntoIterator<Item = &'a Node<K>>) -> usize {
    nodes.into_iter().map(|node| node.height).max().unwrap_or(0)
}

/// Each parameter is a level too, since it adds an arrow to the function's type.
fn function_height(parameters: &[Parameter], body: &Expr) -> usize {
    parameters.len() + tallest(parameters.iter().flat_map(|it| &it.annotation)).max(body.height)
}

impl Branch for ExprKind {
    fn tallest_child(&self) -> usize {
        match self {
            ExprKind::Error | ExprKind::Constant(_) | ExprKind::Variable(_) | ExprKind::Query(_) => 0,
            ExprKind::Nil(item) => tallest(item),
            ExprKind::List(items) => tallest(items),
            ExprKind::Record(fields) => tallest(fields.iter().map(|(_, value)| value)),
            ExprKind::Function(parameters, body) => function_height(parameters, body),
            ExprKind::Apply(function, arguments) => {
                function.height.max(tallest(arguments)).max(arguments.len())
            }
            ExprKind::Let(binding, rest) => {
                let Binding { parameters, body, result, .. } = &**binding;
                function_height(parameters, body).max(tallest(result)).max(rest.height)
            }
            ExprKind::If(parts) => tallest(&**parts),
            ExprKind::Match(subject, arms) => arms
                .iter()
                .map(|(pattern, body)| pattern.height.max(body.height))
                .fold(subject.height, usize::max),
            ExprKind::Project(it) => {
                it.owner.height.max(if let Label::Path(path) = &it.label { path.height } else { 0 })
            }
            ExprKind::Is(inner, shape) | ExprKind::Annotated(inner, shape) => inner.height.max(shape.height),
            ExprKind::Not(inner) | ExprKind::Negate(inner) => inner.height,
            ExprKind::And(parts) | ExprKind::Or(parts) | ExprKind::Binary(_, _, parts) => tallest(&**parts),
        }
    }
}

impl Branch for TypeKind {
    fn tallest_child(&self) -> usize {
        match self {
            TypeKind::Function(parts) | TypeKind::And(parts) | TypeKind::Or(parts) => tallest(&**parts),
            TypeKind::Record(fields) => tallest(fields.iter().map(|(_, field)| field)),
            TypeKind::List(inner)
            | TypeKind::NonEmpty(inner)
            | TypeKind::Option(inner)
            | TypeKind::Member(inner, _)
            | TypeKind::Not(inner) => inner.height,
            TypeKind::Values(values) => values.path.height.max(tallest(&values.shape)),
            _ => 0,
        }
    }
}

impl Branch for PathKind {
    fn tallest_child(&self) -> usize {
        match self {
            PathKind::Error | PathKind::Predicate(_) => 0,
            PathKind::Sequence(parts) | PathKind::Alternative(parts) => tallest(&**parts),
            PathKind::Inverse(inner)
            | PathKind::ZeroOrOne(inner)
            | PathKind::ZeroOrMore(inner)
            | PathKind::OneOrMore(inner) => inner.height,
        }
    }
}

impl Branch for PatternKind {
    fn tallest_child(&self) -> usize {
        match self {
            PatternKind::Error | PatternKind::Constant(_) => 0,
            PatternKind::Name(_, parts) | PatternKind::List(parts) => tallest(parts) + parts.len(),
        }
    }
}
