//! The helpers with which the grammar's actions build the tree.
//!
//! No tree taller than the limit is ever built, so every later pass
//! may recurse freely.

use lsh_diagnostic::{Code, Diagnostic, FileId, Span};

use crate::ast::{
    Binding, Constant, Expr, ExprKind, Iri, Label, Name, Node, Parameter, PathKind, PatternKind,
    TemplatePart, TypeKind,
};

/// How many operators, branches and `let … in` may lie within one another.
pub const MAX_TREE_HEIGHT: usize = 2000;

pub struct Builder<'a> {
    file: FileId,
    pub text: &'a str,
    pub diagnostics: Vec<Diagnostic>,
    /// Where the outermost types stand, in order. Words have other meanings there.
    pub type_spans: Vec<Span>,
}

impl<'a> Builder<'a> {
    pub fn new(file: FileId, text: &'a str) -> Self {
        Self { file, text, diagnostics: Vec::new(), type_spans: Vec::new() }
    }

    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.file, start..end.max(start))
    }

    /// Builds a node. One that would be too tall is reported, and becomes an error node.
    pub fn node<K: NodeKind>(&mut self, start: usize, end: usize, kind: K) -> Node<K> {
        let span = self.span(start, end);
        if kind.is_type() {
            let outside = self.type_spans.partition_point(|earlier| earlier.start < start);
            self.type_spans.truncate(outside);
            self.type_spans.push(span);
        }
        let height = kind.tallest_child() + 1;
        if height <= MAX_TREE_HEIGHT {
            return Node { kind, span, height };
        }
        if !self.diagnostics.iter().any(|earlier| earlier.code == Code::TooDeep) {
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

    /// Builds `argument |> function` as an application.
    pub fn pipe(&mut self, start: usize, end: usize, argument: Expr, function: Expr) -> Expr {
        let kind = match function.kind {
            ExprKind::Apply(callee, mut arguments) => {
                arguments.push(argument);
                ExprKind::Apply(callee, arguments)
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

    /// Reads a bound of `has` or `count`.
    pub fn count(&mut self, digits: Name) -> u64 {
        if let Ok(count) = digits.text.parse::<i64>() {
            return count.cast_unsigned();
        }
        let error = Diagnostic::new(Code::BadLiteral, "this count is too large");
        self.diagnostics.push(error.at(digits.span, "leave the upper bound out to allow any number"));
        0
    }
}

/// Builds a backtick string. Each expression of `middle` comes with the text that follows it.
pub fn template(start: String, middle: Vec<(Expr, String)>, last: Expr, end: String) -> ExprKind {
    let mut parts = vec![TemplatePart::Text(start)];
    for (expr, text) in middle.into_iter().chain([(last, end)]) {
        parts.push(TemplatePart::Interpolation(expr));
        parts.push(TemplatePart::Text(text));
    }
    parts.retain(|part| !matches!(part, TemplatePart::Text(text) if text.is_empty()));
    ExprKind::Template(parts)
}

/// In a prefixed name, a backslash only makes the next character a part of the name.
pub fn prefixed_name(Name { text, span }: Name) -> Iri {
    Iri::Prefixed(Name { text: text.replace('\\', ""), span })
}

impl Constant {
    pub(crate) fn negated(mut self) -> Self {
        if let Constant::Integer(digits) | Constant::Decimal(digits) | Constant::Double(digits) = &mut self {
            *digits = match digits.strip_prefix('-') {
                Some(magnitude) => magnitude.into(),
                None => format!("-{digits}"),
            };
        }
        self
    }
}

/// The kinds of node. The default of each is its error node.
pub trait NodeKind: Default {
    fn tallest_child(&self) -> usize;

    fn is_type(&self) -> bool {
        false
    }
}

fn tallest<'a, K: 'a>(nodes: impl IntoIterator<Item = &'a Node<K>>) -> usize {
    nodes.into_iter().map(|node| node.height).max().unwrap_or(0)
}

/// Each parameter is a level too, since it adds an arrow to the function's type.
fn function_height(parameters: &[Parameter], body: &Expr) -> usize {
    parameters.len() + tallest(parameters.iter().flat_map(|parameter| &parameter.annotation)).max(body.height)
}

impl NodeKind for ExprKind {
    fn tallest_child(&self) -> usize {
        match self {
            ExprKind::Error
            | ExprKind::Constant(_)
            | ExprKind::Variable(_)
            | ExprKind::Query(_)
            | ExprKind::Previous => 0,
            ExprKind::Template(parts) => tallest(parts.iter().filter_map(|part| match part {
                TemplatePart::Text(_) => None,
                TemplatePart::Interpolation(expr) => Some(expr),
            })),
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
            ExprKind::Match(subject, arms) => {
                let patterns = tallest(arms.iter().map(|(pattern, _)| pattern));
                let bodies = tallest(arms.iter().map(|(_, body)| body));
                subject.height.max(patterns).max(bodies)
            }
            ExprKind::Project(projection) => match &projection.label {
                Label::Path(path) => projection.owner.height.max(path.height),
                Label::Name(_) | Label::Column(_) => projection.owner.height,
            },
            ExprKind::Is(inner, shape) | ExprKind::Annotated(inner, shape) => inner.height.max(shape.height),
            ExprKind::Not(inner) | ExprKind::Negate(inner) => inner.height,
            ExprKind::And(parts) | ExprKind::Or(parts) | ExprKind::Binary(_, _, parts) => tallest(&**parts),
        }
    }
}

impl NodeKind for TypeKind {
    fn is_type(&self) -> bool {
        !matches!(self, TypeKind::Error)
    }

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

impl NodeKind for PathKind {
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

impl NodeKind for PatternKind {
    fn tallest_child(&self) -> usize {
        match self {
            PatternKind::Error | PatternKind::Constant(_) => 0,
            PatternKind::Name(_, parts) | PatternKind::List(parts) => tallest(parts) + parts.len(),
        }
    }
}
