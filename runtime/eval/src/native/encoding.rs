//! Text made fit for a URL or a page, and its digest.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use sha2::{Digest, Sha256};

use super::{Native, native};
use crate::fault::{Fault, check_text};
use crate::value::Value;

/// All but the unreserved characters of RFC 3986.
const ENCODED_IN_URLS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub static NATIVES: &[Native] = &[
    native("url_encode", 1, |cx, args| joined(utf8_percent_encode(args[0].text(cx.graph)?, ENCODED_IN_URLS))),
    native("escape_html", 1, |cx, args| {
        let characters = args[0].text(cx.graph)?.split_inclusive(|_: char| true);
        joined(characters.map(escaped_for_html))
    }),
    native("sha256", 1, |cx, args| Value::string(&format!("{:x}", Sha256::digest(args[0].text(cx.graph)?)))),
];

/// Both quotes are escaped, so that the result may stand in a quoted attribute.
fn escaped_for_html(character: &str) -> &str {
    match character {
        "&" => "&amp;",
        "<" => "&lt;",
        ">" => "&gt;",
        "\"" => "&quot;",
        "'" => "&#39;",
        other => other,
    }
}

fn joined<'t>(parts: impl Iterator<Item = &'t str> + Clone) -> Result<Value, Fault> {
    let length = parts.clone().map(str::len).sum();
    check_text(length)?;
    let mut text = String::with_capacity(length);
    text.extend(parts);
    Value::string(&text)
}
