//! Keeps passwords, tokens and the keys in a URL out of messages, even where a server echoes them.
//!
//! A server may echo a secret with other escapes than it was sent with. So both the secret and the text are reduced
//! to one canonical form before they are compared.

use std::ops::Range;

use ureq::http::Uri;

const MASK: &str = "***";
/// The parameters that the protocol and well-known servers define. The value of any other may be a key.
const PUBLIC_PARAMETERS: [&str; 6] =
    ["default-graph-uri", "named-graph-uri", "format", "output", "timeout", "infer"];
/// A shorter secret is masked only where it is a whole word, or `?v=1` would mask every digit 1.
const DISTINCTIVE_BYTES: usize = 6;
/// A segment of the path is taken for a key if it is this long, and has both letters and digits.
const KEY_SEGMENT_BYTES: usize = 20;
const NAMED_ENTITIES: [(&str, char); 5] =
    [("&amp;", '&'), ("&lt;", '<'), ("&gt;", '>'), ("&quot;", '"'), ("&apos;", '\'')];
/// The longest numeric entity, `&#x10FFFF;`, has this many bytes.
const MAX_ENTITY_BYTES: usize = 10;

/// This type has no `Debug`, so that a secret cannot end up in a message.
#[derive(Default)]
pub struct Secrets {
    texts: Vec<String>,
}

/// A text with its escapes decoded, its letters in lower case, and each `+` as a space.
struct Canonical {
    bytes: Vec<u8>,
    /// For each byte, the part of the original text that it comes from.
    origins: Vec<Range<usize>>,
}

/// The bytes that the start of a text stands for, and the length of that start.
struct Decoded {
    bytes: Vec<u8>,
    length: usize,
}

impl Secrets {
    /// The parts of `url` that may be keys.
    pub fn in_url(url: &Uri) -> Self {
        let mut secrets = Self::default();
        for parameter in url.query().unwrap_or_default().split('&') {
            secrets.add_parameter(parameter);
        }
        for segment in url.path().split('/') {
            let mut parts = segment.split(';');
            let name = parts.next().unwrap_or_default();
            if name.len() >= KEY_SEGMENT_BYTES
                && name.contains(|c: char| c.is_ascii_digit())
                && name.contains(|c: char| c.is_ascii_alphabetic())
            {
                secrets.add(name);
            }
            for parameter in parts {
                secrets.add_parameter(parameter);
            }
        }
        secrets
    }

    fn add_parameter(&mut self, parameter: &str) {
        match parameter.split_once('=') {
            Some((name, _)) if PUBLIC_PARAMETERS.contains(&name) => {}
            // A key without a name may end in the padding of base64.
            Some((name, value)) if value.trim_matches('=').is_empty() => self.add(name),
            Some((_, value)) => self.add(value),
            None => self.add(parameter),
        }
    }

    pub fn add(&mut self, secret: &str) {
        if !secret.is_empty() {
            self.texts.push(secret.to_owned());
        }
    }

    /// `text` with a mask in place of each secret.
    pub fn redact(&self, text: &str) -> String {
        let mut is_secret = vec![false; text.len()];
        // The text is also searched as it stands, since a `%` before a secret would be decoded together with it.
        for form in [Canonical::decoded, Canonical::verbatim] {
            let haystack = form(text);
            for secret in &self.texts {
                for place in haystack.occurrences(&form(secret).bytes) {
                    is_secret[place].fill(true);
                }
            }
        }
        let mut redacted = String::new();
        let mut is_masking = false;
        for (position, character) in text.char_indices() {
            if !is_secret[position] {
                redacted.push(character);
            } else if !is_masking {
                redacted.push_str(MASK);
            }
            is_masking = is_secret[position];
        }
        redacted
    }
}

impl Canonical {
    fn verbatim(text: &str) -> Self {
        Self { bytes: text.into(), origins: (0..text.len()).map(|start| start..start + 1).collect() }
    }

    fn decoded(text: &str) -> Self {
        let mut canonical = Self { bytes: Vec::new(), origins: Vec::new() };
        let mut start = 0;
        while start < text.len() {
            let Decoded { bytes, length } = decode_start(&text.as_bytes()[start..]);
            for byte in bytes {
                canonical.bytes.push(if byte == b'+' { b' ' } else { byte.to_ascii_lowercase() });
                canonical.origins.push(start..start + length);
            }
            start += length;
        }
        canonical
    }

    /// The parts of the original text that spell `secret`, which is not empty.
    fn occurrences(&self, secret: &[u8]) -> Vec<Range<usize>> {
        let mut places = Vec::new();
        for (start, window) in self.bytes.windows(secret.len()).enumerate() {
            let end = start + secret.len();
            if window == secret && (secret.len() >= DISTINCTIVE_BYTES || self.is_whole_word(start..end)) {
                places.push(self.origins[start].start..self.origins[end - 1].end);
            }
        }
        places
    }

    fn is_whole_word(&self, place: Range<usize>) -> bool {
        let before = self.bytes[..place.start].last();
        let after = self.bytes.get(place.end);
        !before.is_some_and(u8::is_ascii_alphanumeric) && !after.is_some_and(u8::is_ascii_alphanumeric)
    }
}

/// Decodes the escape of a URL, of HTML or of JSON that `text` starts with, or else takes its first byte.
fn decode_start(text: &[u8]) -> Decoded {
    let escape = match text[0] {
        b'%' => percent_escape(text),
        b'&' => entity(text),
        b'\\' => json_escape(text),
        _ => None,
    };
    escape.unwrap_or_else(|| Decoded { bytes: vec![text[0]], length: 1 })
}

fn number(digits: &[u8], radix: u32) -> Option<u32> {
    if !digits.iter().all(u8::is_ascii_hexdigit) {
        return None;
    }
    u32::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()
}

fn character(character: char, length: usize) -> Decoded {
    Decoded { bytes: character.to_string().into(), length }
}

/// A URL inside another URL is escaped again, which turns `%2F` into `%252F`.
fn percent_escape(text: &[u8]) -> Option<Decoded> {
    let byte_at = |start: usize| u8::try_from(number(text.get(start..start + 2)?, 16)?).ok();
    let mut byte = byte_at(1)?;
    let mut length = 3;
    while byte == b'%'
        && let Some(inner) = byte_at(length)
    {
        byte = inner;
        length += 2;
    }
    Some(Decoded { bytes: vec![byte], length })
}

fn entity(text: &[u8]) -> Option<Decoded> {
    for (name, meaning) in NAMED_ENTITIES {
        if text.starts_with(name.as_bytes()) {
            return Some(character(meaning, name.len()));
        }
    }
    let end = text.iter().take(MAX_ENTITY_BYTES).position(|&byte| byte == b';')?;
    let code = match &text[..end] {
        [b'&', b'#', b'x' | b'X', digits @ ..] => number(digits, 16)?,
        [b'&', b'#', digits @ ..] => number(digits, 10)?,
        _ => return None,
    };
    Some(character(char::from_u32(code)?, end + 1))
}

fn json_escape(text: &[u8]) -> Option<Decoded> {
    match *text.get(1)? {
        escaped @ (b'/' | b'"' | b'\\') => Some(character(escaped.into(), 2)),
        b'u' => Some(character(char::from_u32(number(text.get(2..6)?, 16)?)?, 6)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn secrets(url: &str) -> Secrets {
        Secrets::in_url(&url.parse().expect("a URL"))
    }

    #[test]
    fn a_key_is_masked_however_it_is_escaped() {
        let secrets = secrets("http://a.example/sparql?key=k%2By%2F%C3%A9%26x%3D");
        for echo in [
            "k%2By%2F%C3%A9%26x%3D",
            "k%2by%2f%c3%a9%26x%3d",
            "k%252By%252F%25C3%25A9%2526x%253D",
            "k+y/é&x=",
            "k y/é&x=",
            "k&#43;y&#x2F;é&amp;x=",
            r"k+y\/\u00e9\u0026x=",
        ] {
            assert_eq!(secrets.redact(&format!("bad key%3D{echo}!")), "bad key%3D***!");
        }
    }

    #[test]
    fn only_what_may_be_a_key_is_masked() {
        let secrets = secrets(
            "http://a.example/0123456789abcdef0123/data2024;sid=hidden?v=1&timeout=30&default-graph-uri=urn:g&c2VjcmV0==",
        );
        assert_eq!(
            secrets.redact("/0123456789abcdef0123/data2024;sid=hidden v=1 line 12 urn:g 30 c2VjcmV0"),
            "/***/data2024;sid=*** v=*** line 12 urn:g 30 ***"
        );
    }

    #[test]
    fn no_surroundings_hide_a_key() {
        let pieces = ["%", "%2", "%25", "&", "&#", "&#x", ";", "\\", "\\u", "\\u00", "é", "4", "a", " ", "+"];
        let secrets = secrets("http://a.example/?key=41bcdef");
        for seed in 0..2000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut noise = || -> String { (0..4).map(|_| pieces[random.usize(..pieces.len())]).collect() };
            let text = format!("{}41bcdef{}", noise(), noise());
            assert!(!secrets.redact(&text).contains("bcdef"), "{text}");
        }
    }
}
