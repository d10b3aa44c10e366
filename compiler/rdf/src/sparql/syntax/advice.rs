//! The error for an unexpected token, with advice if the token shows a common mistake.

use lsh_diagnostic::{closest, printable};

use super::QuerySyntaxError;
use super::keywords::{find_aggregate, function_names, is_keyword, keywords};
use super::lexer::{Kind, Token, is_iri_character};
use super::parser::Parser;
use crate::sparql::parameter_index;

const MAX_QUOTED_CHARACTERS: usize = 40;

/// Words of SQL, each with what SPARQL has instead.
const SQL_WORDS: [(&str, &str); 8] = [
    ("AND", "SPARQL writes `&&` between conditions, and `.` between triple patterns"),
    ("OR", "SPARQL writes `||` between conditions, and UNION between patterns"),
    ("LIKE", "use CONTAINS, STRSTARTS or REGEX"),
    ("BETWEEN", "write two comparisons, joined by `&&`"),
    ("IS", "test for a missing value with `!BOUND(?x)`"),
    ("NULL", "test for a missing value with `!BOUND(?x)`, and write UNDEF in VALUES"),
    ("CASE", "write `IF(condition, then, otherwise)`"),
    ("TOP", "write LIMIT at the end of the query"),
];

/// How a token is named in a message.
pub fn quote(token: Token<'_>) -> String {
    if token.kind == Kind::Iri && parameter_index(token.text.trim_matches(['<', '>'])).is_some() {
        return "a parameter".into();
    }
    let first_line = token.text.lines().next().unwrap_or(token.text);
    let shown: String = first_line.chars().take(MAX_QUOTED_CHARACTERS).collect();
    match token.text.chars().next() {
        Some(invisible) if invisible.is_whitespace() || invisible.is_control() || invisible == '\u{FEFF}' => {
            format!("the character U+{:04X}", u32::from(invisible))
        }
        _ if shown.len() < token.text.len() => format!("`{}…`", printable(&shown)),
        _ => format!("`{}`", printable(&shown)),
    }
}

impl Parser<'_> {
    /// The error for a next token that is not what is `wanted`.
    pub fn expected(&self, wanted: &str) -> QuerySyntaxError {
        match self.token.kind {
            Kind::End => match self.open_brackets.last() {
                Some(bracket) => {
                    QuerySyntaxError::new(format!("this `{}` is never closed", bracket.text), bracket.range())
                }
                None => QuerySyntaxError::new(
                    format!("expected {wanted}, but the text ends"),
                    self.previous.range(),
                ),
            },
            Kind::UnclosedString => self
                .error("this string is never closed")
                .with_help("a string that spans lines needs three quotes on each side"),
            _ => QuerySyntaxError {
                help: self.advice(),
                ..self.error(format!("expected {wanted}, found {}", quote(self.token)))
            },
        }
    }

    /// Like [`Parser::expected`], with `help` for the case that the token itself suggests none.
    pub fn expected_with_help(&self, wanted: &str, help: &str) -> QuerySyntaxError {
        let error = self.expected(wanted);
        if error.help.is_some() || self.token.kind == Kind::End { error } else { error.with_help(help) }
    }

    fn advice(&self) -> Option<String> {
        match self.token.kind {
            Kind::Word if !is_keyword(self.token.text) => Some(self.advice_on_unknown_word()),
            Kind::Word => self.advice_on_keyword().map(String::from),
            Kind::LanguageTag if matches!(self.token.text, "@prefix" | "@base") => Some(
                "SPARQL writes `PREFIX ex: <…>` and `BASE <…>`, without `@` and without a final `.`".into(),
            ),
            Kind::Symbol | Kind::Iri => self.advice_on_symbol().map(String::from),
            _ => None,
        }
    }

    fn advice_on_unknown_word(&self) -> String {
        let word = self.token.text;
        if word == "A" {
            return "the keyword `a` is written in lower case".into();
        }
        if let Some((_, advice)) = SQL_WORDS.iter().find(|(sql, _)| sql.eq_ignore_ascii_case(word)) {
            return (*advice).into();
        }
        let is_called = self.peek().text == "(";
        let function = if is_called { closest(word, function_names()) } else { None };
        if let Some(meant) = function.or_else(|| closest(word, keywords())) {
            return format!("did you mean `{meant}`?");
        }
        if is_called {
            return "SPARQL has no function of this name".into();
        }
        "a variable starts with `?`, a name has a prefix as in `ex:name`, and a string has quotes".into()
    }

    fn advice_on_keyword(&self) -> Option<&'static str> {
        let is_nested = !self.open_brackets.is_empty();
        if find_aggregate(self.token.text).is_some() && !is_nested {
            return Some("an aggregate is selected in brackets and with a name, as in `(COUNT(?x) AS ?n)`");
        }
        Some(match self.token.text.to_ascii_uppercase().as_str() {
            "AS" => "a new name needs brackets around the whole, as in `(?x AS ?y)`",
            "ASC" | "DESC" => "the direction comes before its key, as in `ORDER BY DESC(?x)`",
            "DISTINCT" => {
                "DISTINCT stands directly after SELECT, or in an aggregate as in `COUNT(DISTINCT ?x)`"
            }
            "GROUP" | "HAVING" | "ORDER" | "LIMIT" | "OFFSET" => {
                "after the `}` of WHERE come GROUP BY, HAVING, ORDER BY, LIMIT and OFFSET, in this order"
            }
            "FILTER" | "OPTIONAL" | "BIND" | "MINUS" if !is_nested => {
                "this belongs inside the braces of WHERE"
            }
            "SELECT" if is_nested => "a subquery needs braces of its own, as in `{ SELECT … }`",
            "UNION" => "UNION stands between two groups, as in `{ { … } UNION { … } }`",
            "NOT" | "EXISTS" => {
                "write `FILTER NOT EXISTS { … }` or `FILTER EXISTS { … }`, and negate a condition with `!`"
            }
            "FROM" => "FROM stands before WHERE, and only in the outermost query",
            "PREFIX" | "BASE" | "VERSION" => "declarations stand before the query",
            _ => return None,
        })
    }

    fn advice_on_symbol(&self) -> Option<&'static str> {
        let rest = &self.text[self.token.start..];
        let touches_previous = self.previous.end() == self.token.start;
        Some(match self.token.text {
            "<<" => {
                "a reified triple stands only as a subject or an object; a triple term is written `<<( ?s ?p ?o )>>`"
            }
            "{|" | "~" => "an annotation follows the object of a triple",
            ">>" | ")>>" => {
                "a triple term is written `<<( ?s ?p ?o )>>`, and a reified triple `<< ?s ?p ?o >>`"
            }
            "=" if touches_previous && self.previous.text == "=" => "equality is written `=`",
            ">" if touches_previous && self.previous.text == "<" => "inequality is written `!=`",
            "&" => "conditions are joined by `&&`",
            "|" => "conditions are joined by `||`",
            "," if self.open_brackets.is_empty() => {
                "variables and keys are separated by spaces, not by commas"
            }
            "/" if rest.starts_with("//") || rest.starts_with("/*") => "a comment starts with `#`",
            "/" | "?" | "(" if touches_previous && self.previous.kind == Kind::PrefixedName => {
                "in a prefixed name this character needs a `\\` before it; or write the whole IRI in `<…>`"
            }
            "-" if touches_previous && self.previous.kind == Kind::Variable => {
                "a variable's name cannot have a `-`"
            }
            "<" if rest[1..].starts_with(is_iri_character) => {
                "an IRI ends with `>`, and has no spaces and none of `<\"{}|^`"
            }
            "“" | "”" | "‘" | "’" => "a string has straight quotes",
            _ => return None,
        })
    }
}
