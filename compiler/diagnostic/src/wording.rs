//! Small helpers for the text of messages.

use std::borrow::Cow;

/// The candidate that `word` is most likely a misspelling of.
pub fn closest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let length = word.chars().count();
    let allowed_edits = (length / 3).min(3);
    let lowercase = word.to_lowercase();
    let mut best: Option<(usize, S)> = None;
    for candidate in candidates {
        let text = candidate.as_ref();
        if text == word || text.chars().count().abs_diff(length) > allowed_edits {
            continue;
        }
        let edits = strsim::osa_distance(&lowercase, &text.to_lowercase());
        // A tie goes to the first candidate in alphabetical order, so that the order of `candidates` does not matter.
        let is_better =
            best.as_ref().is_none_or(|(best_edits, best)| (edits, text) < (*best_edits, best.as_ref()));
        if edits <= allowed_edits && is_better {
            best = Some((edits, candidate));
        }
    }
    best.map(|(_, candidate)| candidate)
}

/// A number with its noun, as in "1 value" and "2 values".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `text` with its control characters spelt out, so that data cannot steer a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |c: char| c.is_control() && c != '\n' && c != '\t';
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let mut escaped = String::new();
    for character in text.chars() {
        if is_unsafe(character) {
            escaped += &format!("\\u{:04X}", character as u32);
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_near_words() {
        assert_eq!(closest("nmae", ["age", "name"]), Some("name"));
        assert_eq!(closest("dataType", ["datatype"]), Some("datatype"));
        assert_eq!(closest("p", ["q"]), None);
        assert_eq!(closest("age", ["name"]), None);
    }

    #[test]
    fn escapes_terminal_controls() {
        assert_eq!(printable("a\x1b[2J\n"), "a\\u001B[2J\n");
    }
}
