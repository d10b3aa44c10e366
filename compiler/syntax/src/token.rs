//! The tokens. Those without a pattern are made from others, by the lexer or from their context.

use logos::Logos;

#[derive(Logos, Clone, Debug, PartialEq)]
#[logos(skip r"[ \t\r\n\f\u{FEFF}]+")]
#[logos(skip(r"#[^\r\n]*", allow_greedy = true))]
#[logos(subpattern local = r"[\p{L}\p{N}_]|%[0-9A-Fa-f]{2}|\\[_~.\-!$&'()*+,;=/?#@%]")]
pub enum Token<'a> {
    #[regex(r"[[\p{L}_]&&[^λ]][\p{L}\p{N}_]*")]
    Name(&'a str),
    #[regex(r"([A-Za-z][A-Za-z0-9_]*(-[A-Za-z0-9_]+)*)?:(?&local)(-*(?&local))*")]
    PrefixedName(&'a str),
    #[regex(r#"<[A-Za-z][A-Za-z0-9+.\-]*:[^<>"{}|^`\\\x00-\x20]*>"#, |lexer| &lexer.slice()[1..lexer.slice().len() - 1])]
    Iri(&'a str),
    #[regex(r"\?[\p{L}\p{N}_]+", |lexer| &lexer.slice()[1..])]
    Column(&'a str),
    #[regex(r"'[A-Za-z][A-Za-z0-9_]*")]
    TypeVariable(&'a str),
    #[regex(r"[0-9]+")]
    Integer(&'a str),
    #[regex(r"[0-9]+\.[0-9]+")]
    Decimal(&'a str),
    #[regex(r"[0-9]+(\.[0-9]+)?[eE][+\-]?[0-9]+")]
    Double(&'a str),
    #[regex(r"@[A-Za-z]+(-[A-Za-z0-9]+)*(--ltr|--rtl)?", |lexer| &lexer.slice()[1..])]
    Language(&'a str),
    #[token("\"")]
    Quote,
    #[token("`")]
    Backtick,
    /// A string in quotes, or one in backticks that interpolates nothing.
    String(String),
    /// A backtick string up to and including its first `${`, with the text between the two.
    TemplateStart(String),
    /// From the `}` of one interpolation to the `${` of the next.
    TemplateMiddle(String),
    /// From the `}` of the last interpolation to the closing backtick.
    TemplateEnd(String),
    /// A part of a backtick string that reaches the end of the text. No rule takes it.
    UnclosedTemplate,
    /// It stands before the `|>` with which an input of a REPL starts.
    Previous,
    Query(&'a str),
    /// `prefix name:`, with the name.
    Prefix(&'a str),
    File(crate::ast::FileKind),
    Shape,
    Graph,
    Param,
    Native,
    Refine,
    /// A `|` between the arms of a `match`.
    ArmBar,
    /// A string or a query whose error has been reported.
    Invalid,
    /// A character that is no token, and has been reported. No rule takes it.
    Stray,

    #[token("let")]
    Let,
    #[token("rec")]
    Rec,
    #[token("in")]
    In,
    #[token("fun")]
    Fun,
    #[token("λ")]
    Lambda,
    #[token("if")]
    If,
    #[token("then")]
    Then,
    #[token("else")]
    Else,
    #[token("match")]
    Match,
    #[token("with")]
    With,
    #[token("end")]
    End,
    #[token("is")]
    Is,
    #[token("not")]
    Not,
    #[token("true")]
    True,
    #[token("false")]
    False,
    #[token("nil")]
    Nil,
    #[token("nil[")]
    TypedNil,
    #[token("has")]
    Has,
    #[token("count")]
    Count,
    #[token("class")]
    Class,
    #[token("value")]
    Value,
    #[token("datatype")]
    Datatype,
    #[token("list")]
    List,
    #[token("nonempty")]
    NonEmpty,
    #[token("option")]
    Option,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token(".")]
    Dot,
    #[token("..")]
    DotDot,
    #[token("?.")]
    QuestionDot,
    #[token("*.")]
    StarDot,
    #[token("->")]
    Arrow,
    #[token("|>")]
    Pipe,
    #[token("=")]
    Assign,
    #[token("==")]
    Equal,
    #[token("!=")]
    NotEqual,
    #[token("<")]
    Less,
    #[token("<=")]
    LessOrEqual,
    #[token(">")]
    Greater,
    #[token(">=")]
    GreaterOrEqual,
    #[token("+")]
    Plus,
    #[token("++")]
    PlusPlus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("&&")]
    AndAnd,
    #[token("||")]
    BarBar,
    #[token("&")]
    Ampersand,
    #[token("|")]
    Bar,
    #[token("!")]
    Bang,
    #[token("?")]
    Question,
    #[token("^")]
    Caret,
    #[token("^^")]
    CaretCaret,
}
