//! Small helpers for the text of messages.

use std::borrow::Cow;

/// The candidate that `word` is most likely a misspelling of.
pub fn closest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let length = word.chars().count();
    let allowed = (length / 3).min(3);
    let lower = word.to_lowercase();
    candidates
        .into_iter()
        .filter(|it| it.as_ref() != word && it.as_ref().chars().count().abs_diff(length) <= allowed)
        .map(|it| (strsim::osa_distance(&lower, &it.as_ref().to_lowercase()), it))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by(|(a, left), (b, right)| a.cmp(b).then_with(|| left.as_ref().cmp(right.as_ref())))
        .map(|(_, it)| it)
}

/// "1 value", "2 values".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `text` with its control characters spelt out, so that data cannot steer a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |c: char| c.is_control() && c != '\n' && c != '\t';
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars().map(|c| if is_unsafe(c) { format!("\\u{:04X}", c as u32) } else { c.to_string() }).collect()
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
