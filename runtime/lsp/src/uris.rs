//! The protocol's URIs, to and from paths.
//!
//! Editors spell the URI of one file in many ways, some of them invalid: `file:/a b`, `file:///a%20b` and
//! `file://localhost/a%20b`. Each knows a document only by its own spelling. So the server works with one
//! canonical URI, and translates at the edge.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use lsh_rdf::read::file_path;
use lsp_types::Uri;
use serde_json::Value;

/// How the editor spells each document that it has named, by the canonical URI.
#[derive(Default)]
pub struct Spellings {
    by_canonical: HashMap<String, String>,
}

impl Spellings {
    /// Makes the URI of the document that `params` are about canonical.
    pub fn translate_incoming(&mut self, params: &mut Value) {
        if let Some(Value::String(uri)) = params.pointer_mut("/textDocument/uri") {
            let spelling = std::mem::replace(uri, canonical(uri));
            self.by_canonical.insert(uri.clone(), spelling);
        }
    }

    /// Puts the editor's own spellings into `value`. URIs are in fields called `uri`, and are the keys of an edit.
    pub fn translate_outgoing(&self, value: &mut Value) {
        match value {
            Value::Array(items) => {
                for item in items {
                    self.translate_outgoing(item);
                }
            }
            Value::Object(fields) => {
                for (key, mut field) in std::mem::take(fields) {
                    match &mut field {
                        Value::String(uri) if key == "uri" => *uri = self.spelling(std::mem::take(uri)),
                        other => self.translate_outgoing(other),
                    }
                    fields.insert(self.spelling(key), field);
                }
            }
            _ => {}
        }
    }

    fn spelling(&self, uri: String) -> String {
        self.by_canonical.get(&uri).cloned().unwrap_or(uri)
    }
}

fn canonical(spelling: &str) -> String {
    let (scheme, rest) = spelling.split_once(':').unwrap_or(("file", spelling));
    if !scheme.eq_ignore_ascii_case("file") {
        return format!("{scheme}:{}", escape(&unescape(rest)));
    }
    let path = rest.strip_prefix("//localhost/").unwrap_or(rest);
    file_uri(&unescape(path))
}

fn file_uri(path: &[u8]) -> String {
    format!("file:///{}", escape(path).trim_start_matches('/'))
}

fn escape(bytes: &[u8]) -> String {
    let mut escaped = String::new();
    for &byte in bytes {
        if byte.is_ascii_alphanumeric() || b"/-._~+,=".contains(&byte) {
            escaped.push(char::from(byte));
        } else {
            escaped.push_str(&format!("%{byte:02X}"));
        }
    }
    escaped
}

/// A `%` that two hexadecimal digits do not follow stands for itself.
fn unescape(text: &str) -> Vec<u8> {
    let mut pieces = text.split('%');
    let mut bytes: Vec<u8> = pieces.next().unwrap_or_default().into();
    for piece in pieces {
        if let Some(digits) = piece.get(..2)
            && !digits.starts_with('+')
            && let Ok(byte) = u8::from_str_radix(digits, 16)
        {
            bytes.push(byte);
            bytes.extend(piece[2..].bytes());
        } else {
            bytes.push(b'%');
            bytes.extend(piece.bytes());
        }
    }
    bytes
}

/// The path of a canonical URI. A buffer that has no file, such as `untitled:1`, goes by its URI.
pub fn path(uri: &Uri) -> PathBuf {
    file_path(uri.as_str()).unwrap_or_else(|| uri.as_str().into())
}

/// The canonical URI of an absolute path.
pub fn of_path(path: &Path) -> Option<Uri> {
    if !path.is_absolute() {
        return None;
    }
    file_uri(path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/").as_bytes()).parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_file_has_one_path() {
        for spelling in [
            "file:///a%20b/%C3%A9%23%5B1%5D%25.lsh",
            "file:/a b/é#[1]%.lsh",
            "FILE://localhost/a b/%c3%a9#[1]%25.lsh",
            "/a b/é#[1]%.lsh",
        ] {
            let uri: Uri = canonical(spelling).parse().expect(spelling);
            assert_eq!(path(&uri), Path::new("/a b/é#[1]%.lsh"), "{spelling}");
        }
        assert_eq!(canonical("untitled:New file"), "untitled:New%20file");
    }
}
