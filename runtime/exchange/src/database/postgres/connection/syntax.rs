//! Parses libpq's two kinds of connection string: a URL, and `keyword=value` pairs.
//!
//! The driver's parser cannot be used, because it refuses most of libpq's keywords, and fills in a port where the
//! environment should. No error here repeats a value, which may be a password.

use std::iter::Peekable;
use std::str::Chars;

use percent_encoding::percent_decode_str;
use rustc_hash::FxHashMap;

use super::keyword::{self, DBNAME, HOST, HOSTADDR, Keyword, PASSWORD, PORT, SSLMODE, USER};
use crate::database::DatabaseError;

/// The values are bytes, since a password need not be UTF-8.
pub type Values = FxHashMap<Keyword, Vec<u8>>;

/// What follows the scheme, if `text` is a URL of PostgreSQL.
pub fn after_scheme(text: &str) -> Option<&str> {
    text.strip_prefix("postgresql://").or_else(|| text.strip_prefix("postgres://"))
}

/// Whether `text` looks like `keyword=value` pairs. Text with a password counts even if it is malformed, so that
/// it is never shown as the name of a file.
pub fn looks_like_pairs(text: &str) -> bool {
    let starts_with_keyword =
        text.split_once('=').is_some_and(|(name, _)| keyword::find(name.trim()).is_some());
    starts_with_keyword || (text.to_lowercase().contains("password=") && !text.contains("://"))
}

pub fn parse(text: &str) -> Result<Values, DatabaseError> {
    match after_scheme(text) {
        Some(rest) => parse_url(rest),
        None => parse_pairs(text),
    }
}

fn decoded(text: &str) -> Vec<u8> {
    percent_decode_str(text).collect()
}

/// Parses `[user[:password]@][host[:port][,…]][/dbname][?keyword=value[&…]]`.
fn parse_url(url: &str) -> Result<Values, DatabaseError> {
    let (credentials, rest) = match url.split_once('@') {
        Some((before, after)) if is_credentials(before) => (before, after),
        _ => ("", url),
    };
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (authority, dbname) = rest.split_once('/').unwrap_or((rest, ""));
    if authority.contains('@') {
        return Err("the URL has a second `@`; in a user or a password, write it as %40".into());
    }
    let mut hosts = Vec::new();
    let mut ports = Vec::new();
    for server in authority.split(',') {
        let (host, port) = split_port(server)?;
        hosts.push(host);
        ports.push(port);
    }

    let mut values = Values::default();
    let parts = [
        (USER, user),
        (PASSWORD, password),
        (HOST, &hosts.join(",")),
        (PORT, &ports.join(",")),
        (DBNAME, dbname),
    ];
    for (keyword, text) in parts {
        if !text.is_empty() {
            values.insert(keyword, decoded(text));
        }
    }
    values.extend(parse_query(query)?);
    Ok(values)
}

/// Whether `text`, which stands before the first `@` of a URL, is a user and a password. Otherwise the `@` belongs
/// to the database's name or to a parameter. Unlike libpq, this lets a password have a `/` that is not escaped.
fn is_credentials(text: &str) -> bool {
    let user = text.split(':').next().unwrap_or_default();
    let first_parameter = text.split_once('?').and_then(|(_, query)| query.split_once('='));
    !user.contains('/') && first_parameter.is_none_or(|(name, _)| keyword::find(name).is_none())
}

/// Splits `host:port`. An IPv6 address stands in brackets.
fn split_port(server: &str) -> Result<(&str, &str), DatabaseError> {
    let Some(bracketed) = server.strip_prefix('[') else {
        return Ok(server.split_once(':').unwrap_or((server, "")));
    };
    match bracketed.split_once(']') {
        Some((address, "")) => Ok((address, "")),
        Some((address, rest)) if let Some(port) = rest.strip_prefix(':') => Ok((address, port)),
        _ => Err("in the URL, an IPv6 address is written as [ADDRESS] or [ADDRESS]:PORT".into()),
    }
}

fn parse_query(query: &str) -> Result<Values, DatabaseError> {
    let mut values = Values::default();
    for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
        let Some((name, value)) = parameter.split_once('=') else {
            return Err("a parameter of the URL has no `=`".into());
        };
        // libpq accepts this spelling of JDBC's.
        if parameter == "ssl=true" {
            values.insert(SSLMODE, "require".into());
            continue;
        }
        let keyword = keyword::parse(&percent_decode_str(name).decode_utf8_lossy())?;
        match values.get_mut(&keyword) {
            Some(list) if [HOST, HOSTADDR, PORT].contains(&keyword) => {
                list.push(b',');
                list.extend(decoded(value));
            }
            _ => {
                values.insert(keyword, decoded(value));
            }
        }
    }
    Ok(values)
}

fn parse_pairs(text: &str) -> Result<Values, DatabaseError> {
    let mut values = Values::default();
    let mut characters = text.chars().peekable();
    loop {
        skip_spaces(&mut characters);
        if characters.peek().is_none() {
            break;
        }
        let mut name = String::new();
        while let Some(character) = characters.next_if(|c| *c != '=' && !c.is_ascii_whitespace()) {
            name.push(character);
        }
        skip_spaces(&mut characters);
        if characters.next() != Some('=') {
            return Err("a word of the connection has no `=`; put a value with spaces between ' and '".into());
        }
        skip_spaces(&mut characters);
        values.insert(keyword::parse(&name)?, read_value(&mut characters)?.into());
    }
    if values.keys().all(|keyword| *keyword == PASSWORD) {
        return Err("this is only a password; add `host=… dbname=…`, or write the connection as a URL".into());
    }
    Ok(values)
}

fn skip_spaces(characters: &mut Peekable<Chars<'_>>) {
    while characters.next_if(char::is_ascii_whitespace).is_some() {}
}

fn read_value(characters: &mut Peekable<Chars<'_>>) -> Result<String, DatabaseError> {
    let is_quoted = characters.next_if_eq(&'\'').is_some();
    let mut value = String::new();
    loop {
        match characters.next() {
            Some('\\') => value.extend(characters.next()),
            Some('\'') if is_quoted => return Ok(value),
            Some(character) if is_quoted || !character.is_ascii_whitespace() => value.push(character),
            None if is_quoted => return Err("a quote in the connection is never closed".into()),
            _ => return Ok(value),
        }
    }
}
