//! The tree, as written: names are unresolved and queries are still text.

use lsh_diagnostic::Span;

/// An expression, a type, a pattern or a path, with its place in the text.
#[derive(Clone, Debug)]
pub struct Node<K> {
    pub kind: K,
    pub span: Span,
    /// How many levels the tree has from here down. The builder keeps this within a limit.
    pub(crate) height: usize,
}

impl<K> Node<K> {
    /// A node with no others within it.
    pub fn leaf(kind: K, span: Span) -> Self {
        Self { kind, span, height: 1 }
    }
}

pub type Expr = Node<ExprKind>;
pub type Type = Node<TypeKind>;
pub type Pattern = Node<PatternKind>;
pub type Path = Node<PathKind>;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Module {
    pub items: Vec<Item>,
    /// This is false if a syntax error swallowed a whole item, which may have been a declaration.
    pub is_whole: bool,
}

#[derive(Clone, Debug)]
pub enum Item {
    Prefix {
        prefix: String,
        namespace: Name,
    },
    File(FileKind, Name),
    Shape(Name, Type),
    /// `graph Name = shapes "file";`
    Graph(Name, Name),
    Let(Binding),
    Param(Param),
    /// The standard library declares a function that the runtime implements.
    Native(Name, Type),
    /// The standard library gives a function a further, narrower type, which is taken on trust.
    Refine(Name, Type),
    Expr(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Shapes,
    Hierarchy,
    Data,
    Import,
    /// The shapes of a graph type.
    GraphShapes,
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub name: Name,
    pub is_recursive: bool,
    pub parameters: Vec<Parameter>,
    pub result: Option<Type>,
    pub body: Expr,
}

/// `param name : T = default;` declares an input of the program.
#[derive(Clone, Debug)]
pub struct Param {
    pub name: Name,
    pub annotation: Type,
    pub default: Option<Expr>,
}

/// A parameter of a function.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: Name,
    pub annotation: Option<Type>,
}

#[derive(Clone, Debug)]
pub enum Iri {
    Full(Name),
    /// The name has its escapes undone.
    Prefixed(Name),
    /// A name without a colon, read with the default prefix.
    Bare(Name),
}

impl Iri {
    pub fn span(&self) -> Span {
        let (Iri::Full(name) | Iri::Prefixed(name) | Iri::Bare(name)) = self;
        name.span
    }
}

/// An RDF term. Numbers keep their digits.
#[derive(Clone, Debug)]
pub enum Constant {
    Iri(Iri),
    Bool(bool),
    Integer(String),
    Decimal(String),
    Double(String),
    String(String),
    Tagged(String, String),
    Typed(String, Iri),
}

#[derive(Clone, Debug, Default)]
pub enum ExprKind {
    /// This stands for text whose error has been reported.
    #[default]
    Error,
    Constant(Constant),
    /// A backtick string that holds at least one `${…}`. One that holds none is a constant.
    Template(Vec<TemplatePart>),
    Variable(String),
    /// What a REPL's input that starts with `|>` passes on: the value of the input before it.
    Previous,
    Nil(Option<Type>),
    List(Vec<Expr>),
    Record(Vec<(Name, Expr)>),
    Function(Vec<Parameter>, Box<Expr>),
    /// `a |> f x` is already `f x a` here.
    Apply(Box<Expr>, Vec<Expr>),
    Let(Box<Binding>, Box<Expr>),
    If(Box<[Expr; 3]>),
    Match(Box<Expr>, Vec<(Pattern, Expr)>),
    Project(Box<Projection>),
    /// The SPARQL between the braces.
    Query(Name),
    Is(Box<Expr>, Type),
    Annotated(Box<Expr>, Type),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    And(Box<[Expr; 2]>),
    Or(Box<[Expr; 2]>),
    Binary(Operator, Span, Box<[Expr; 2]>),
}

#[derive(Clone, Debug)]
pub enum TemplatePart {
    Text(String),
    /// `${expression}`
    Interpolation(Expr),
}

#[derive(Clone, Debug)]
pub struct Projection {
    pub owner: Expr,
    pub dot: Dot,
    pub dot_span: Span,
    pub label: Label,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dot {
    /// `.`
    Plain,
    /// `?.`
    Optional,
    /// `*.`
    All,
}

#[derive(Clone, Debug)]
pub enum Label {
    /// A field of a record, or a property with the default prefix.
    Name(Name),
    /// A label that can only be a field: `?x` or `"x"`. The name leaves out the question mark or the quotes.
    Column(Name),
    Path(Path),
}

impl Label {
    pub fn span(&self) -> Span {
        match self {
            Label::Name(name) | Label::Column(name) => name.span,
            Label::Path(path) => path.span,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Concat,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Concat => "++",
            Operator::Equal => "==",
            Operator::NotEqual => "!=",
            Operator::Less => "<",
            Operator::LessOrEqual => "<=",
            Operator::Greater => ">",
            Operator::GreaterOrEqual => ">=",
        }
    }
}

#[derive(Clone, Debug, Default)]
pub enum PathKind {
    #[default]
    Error,
    Predicate(Iri),
    Inverse(Box<Path>),
    Sequence(Box<[Path; 2]>),
    Alternative(Box<[Path; 2]>),
    ZeroOrOne(Box<Path>),
    ZeroOrMore(Box<Path>),
    OneOrMore(Box<Path>),
}

#[derive(Clone, Debug, Default)]
pub enum TypeKind {
    #[default]
    Error,
    /// A built-in shape, a declared one, or one of the shapes files.
    Named(Iri),
    Variable(String),
    Function(Box<[Type; 2]>),
    Record(Vec<(Name, Type)>),
    List(Box<Type>),
    NonEmpty(Box<Type>),
    Option(Box<Type>),
    Class(Iri),
    Datatype(Iri),
    Value(Constant),
    /// `has`, where every value has the shape, or `count`, which counts those that have it.
    Values(Box<Values>),
    And(Box<[Type; 2]>),
    Or(Box<[Type; 2]>),
    Not(Box<Type>),
    /// A node of a graph of the named type.
    Member(Box<Type>, Name),
}

/// The shape `has PATH [min..max] SHAPE`, or the same with `count`.
#[derive(Clone, Debug)]
pub struct Values {
    pub is_count: bool,
    pub path: Path,
    pub min: u64,
    pub max: Option<u64>,
    pub shape: Option<Type>,
}

#[derive(Clone, Debug, Default)]
pub enum PatternKind {
    #[default]
    Error,
    Constant(Constant),
    /// `some p`, `none`, `cons p q`, or with no arguments a variable.
    Name(Name, Vec<Pattern>),
    List(Vec<Pattern>),
}
