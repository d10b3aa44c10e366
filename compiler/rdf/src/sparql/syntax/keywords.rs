//! The words of SPARQL.

use std::ops::RangeInclusive;

use spargebra::algebra::{AggregateFunction, Function};

use crate::TermError;
use crate::sparql::Function12;

/// A function that is called by a keyword.
#[derive(Clone)]
pub struct Builtin {
    pub name: &'static str,
    pub function: Function,
    /// How many arguments the function takes.
    pub arity: RangeInclusive<usize>,
}

const fn builtin(name: &'static str, function: Function, arity: RangeInclusive<usize>) -> Builtin {
    Builtin { name, function, arity }
}

/// Where a function has two names, the one to print comes first.
static BUILTINS: [Builtin; 49] = [
    builtin("STR", Function::Str, 1..=1),
    builtin("LANG", Function::Lang, 1..=1),
    builtin("LANGMATCHES", Function::LangMatches, 2..=2),
    builtin("DATATYPE", Function::Datatype, 1..=1),
    builtin("IRI", Function::Iri, 1..=1),
    builtin("URI", Function::Iri, 1..=1),
    builtin("BNODE", Function::BNode, 0..=1),
    builtin("RAND", Function::Rand, 0..=0),
    builtin("ABS", Function::Abs, 1..=1),
    builtin("CEIL", Function::Ceil, 1..=1),
    builtin("FLOOR", Function::Floor, 1..=1),
    builtin("ROUND", Function::Round, 1..=1),
    builtin("CONCAT", Function::Concat, 0..=usize::MAX),
    builtin("SUBSTR", Function::SubStr, 2..=3),
    builtin("STRLEN", Function::StrLen, 1..=1),
    builtin("REPLACE", Function::Replace, 3..=4),
    builtin("UCASE", Function::UCase, 1..=1),
    builtin("LCASE", Function::LCase, 1..=1),
    builtin("ENCODE_FOR_URI", Function::EncodeForUri, 1..=1),
    builtin("CONTAINS", Function::Contains, 2..=2),
    builtin("STRSTARTS", Function::StrStarts, 2..=2),
    builtin("STRENDS", Function::StrEnds, 2..=2),
    builtin("STRBEFORE", Function::StrBefore, 2..=2),
    builtin("STRAFTER", Function::StrAfter, 2..=2),
    builtin("YEAR", Function::Year, 1..=1),
    builtin("MONTH", Function::Month, 1..=1),
    builtin("DAY", Function::Day, 1..=1),
    builtin("HOURS", Function::Hours, 1..=1),
    builtin("MINUTES", Function::Minutes, 1..=1),
    builtin("SECONDS", Function::Seconds, 1..=1),
    builtin("TIMEZONE", Function::Timezone, 1..=1),
    builtin("TZ", Function::Tz, 1..=1),
    builtin("NOW", Function::Now, 0..=0),
    builtin("UUID", Function::Uuid, 0..=0),
    builtin("STRUUID", Function::StrUuid, 0..=0),
    builtin("MD5", Function::Md5, 1..=1),
    builtin("SHA1", Function::Sha1, 1..=1),
    builtin("SHA256", Function::Sha256, 1..=1),
    builtin("SHA384", Function::Sha384, 1..=1),
    builtin("SHA512", Function::Sha512, 1..=1),
    builtin("STRLANG", Function::StrLang, 2..=2),
    builtin("STRDT", Function::StrDt, 2..=2),
    builtin("isIRI", Function::IsIri, 1..=1),
    builtin("isURI", Function::IsIri, 1..=1),
    builtin("isBlank", Function::IsBlank, 1..=1),
    builtin("isLiteral", Function::IsLiteral, 1..=1),
    builtin("isNumeric", Function::IsNumeric, 1..=1),
    builtin("REGEX", Function::Regex, 2..=3),
    builtin("ADJUST", Function::Adjust, 2..=2),
];

/// The name of each function that SPARQL 1.2 adds, and how many arguments it takes.
static BUILTINS_12: [(&str, Function12, usize); 9] = [
    ("TRIPLE", Function12::Triple, 3),
    ("SUBJECT", Function12::Subject, 1),
    ("PREDICATE", Function12::Predicate, 1),
    ("OBJECT", Function12::Object, 1),
    ("isTRIPLE", Function12::IsTriple, 1),
    ("LANGDIR", Function12::LangDir, 1),
    ("hasLANG", Function12::HasLang, 1),
    ("hasLANGDIR", Function12::HasLangDir, 1),
    ("STRLANGDIR", Function12::StrLangDir, 3),
];

pub static AGGREGATES: [(&str, AggregateFunction); 7] = [
    ("COUNT", AggregateFunction::Count),
    ("SUM", AggregateFunction::Sum),
    ("AVG", AggregateFunction::Avg),
    ("MIN", AggregateFunction::Min),
    ("MAX", AggregateFunction::Max),
    ("SAMPLE", AggregateFunction::Sample),
    ("GROUP_CONCAT", AggregateFunction::GroupConcat { separator: None }),
];

/// These are written like functions, but each has a form of its own in the algebra.
const FUNCTIONAL_FORMS: [&str; 4] = ["BOUND", "IF", "COALESCE", "sameTerm"];

#[rustfmt::skip]
const OTHER_KEYWORDS: [&str; 55] = [
    "a", "ADD", "ALL", "AS", "ASC", "ASK", "BASE", "BIND", "BY", "CLEAR", "CONSTRUCT", "COPY", "CREATE",
    "DATA", "DEFAULT", "DELETE", "DESC", "DESCRIBE", "DISTINCT", "DROP", "EXISTS", "false", "FILTER",
    "FROM", "GRAPH", "GROUP", "HAVING", "IN", "INSERT", "INTO", "LATERAL", "LIMIT", "LOAD", "MINUS", "MOVE",
    "NAMED", "NOT", "OFFSET", "OPTIONAL", "ORDER", "PREFIX", "REDUCED", "SELECT", "SEPARATOR", "SERVICE",
    "SILENT", "TO", "true", "UNDEF", "UNION", "USING", "VALUES", "VERSION", "WHERE", "WITH",
];

/// Fails for a function of SPARQL 1.2 in a build that lacks it.
pub fn find_builtin(name: &str) -> Result<Option<Builtin>, TermError> {
    if let Some(&(name, function, arity)) =
        BUILTINS_12.iter().find(|(own, ..)| own.eq_ignore_ascii_case(name))
    {
        return Ok(Some(builtin(name, function.function()?, arity..=arity)));
    }
    Ok(BUILTINS.iter().find(|builtin| builtin.name.eq_ignore_ascii_case(name)).cloned())
}

/// The keyword of `function`. A custom function has none.
pub fn builtin_name(function: &Function) -> Option<&'static str> {
    match Function12::of(function) {
        Some(function) => BUILTINS_12.iter().find(|(_, own, _)| *own == function).map(|(name, ..)| *name),
        None => BUILTINS.iter().find(|builtin| builtin.function == *function).map(|builtin| builtin.name),
    }
}

pub fn find_aggregate(name: &str) -> Option<&'static AggregateFunction> {
    AGGREGATES.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, function)| function)
}

/// The keywords that a list of arguments follows.
pub fn function_names() -> impl Iterator<Item = &'static str> {
    let builtins =
        BUILTINS.iter().map(|builtin| builtin.name).chain(BUILTINS_12.iter().map(|(name, ..)| *name));
    builtins.chain(AGGREGATES.iter().map(|(name, _)| *name)).chain(FUNCTIONAL_FORMS)
}

pub fn keywords() -> impl Iterator<Item = &'static str> {
    OTHER_KEYWORDS.into_iter().chain(function_names())
}

pub fn is_function_name(word: &str) -> bool {
    function_names().any(|name| name.eq_ignore_ascii_case(word))
}

pub fn is_keyword(word: &str) -> bool {
    keywords().any(|keyword| strip_keyword(word, keyword) == Some(""))
}

/// What follows `keyword` in `text`, if `text` starts with it. Case matters only for the keyword `a`.
pub fn strip_keyword<'t>(text: &'t str, keyword: &str) -> Option<&'t str> {
    let (start, rest) = text.split_at_checked(keyword.len())?;
    let is_match = if keyword == "a" { start == keyword } else { start.eq_ignore_ascii_case(keyword) };
    if is_match { Some(rest) } else { None }
}
