//! A pattern in the syntax that XPath, Java, PCRE and Rust share, for text of printable ASCII.
//!
//! The dialects differ on line ends, on named sets of characters and on case. Such text has no line end, and each
//! set, with the flags already applied, can be spelt out.

use super::charset::CharSet;
use super::tree::{Assertion, Node, Quantifier, Tree};

/// Other engines backtrack, so a pattern with more alternatives and open counts than this could keep one busy.
const MAX_CHOICES: usize = 8;
/// Some engines unroll a count.
const MAX_COUNT: u64 = 255;

struct Writer<'a> {
    sets: &'a [CharSet],
    text: String,
    choices: usize,
}

pub fn for_printable_ascii(tree: &Tree) -> Option<String> {
    let mut writer = Writer { sets: &tree.sets, text: String::new(), choices: 0 };
    writer.node(&tree.root)?;
    if writer.choices > MAX_CHOICES {
        return None;
    }
    Some(writer.text)
}

impl Writer<'_> {
    fn node(&mut self, node: &Node) -> Option<()> {
        match node {
            Node::Char(set) => self.set(&self.sets[*set])?,
            Node::Sequence(parts) => {
                for part in parts {
                    self.node(part)?;
                }
            }
            Node::Alternation(options) => {
                self.choices += 1;
                self.text.push('(');
                for (position, option) in options.iter().enumerate() {
                    if position > 0 {
                        self.text.push('|');
                    }
                    self.node(option)?;
                }
                self.text.push(')');
            }
            Node::Repeat(body, quantifier) => self.repeat(body, *quantifier)?,
            Node::Capture(body, _) => self.node(body)?,
            Node::Assertion(Assertion::TextStart | Assertion::LineStart) => self.text.push('^'),
            Node::Assertion(Assertion::TextEnd | Assertion::LineEnd) => self.text.push('$'),
            Node::Assertion(_) | Node::BackReference(_) | Node::Subsearch(..) => return None,
        }
        Some(())
    }

    fn repeat(&mut self, body: &Node, Quantifier { min, max, .. }: Quantifier) -> Option<()> {
        if max.unwrap_or(min) > MAX_COUNT {
            return None;
        }
        match body {
            Node::Char(_) => self.node(body)?,
            _ if max == Some(1) => {
                self.text.push('(');
                self.node(body)?;
                self.text.push(')');
            }
            // A repeated group can take exponential time, and overflows Java's stack.
            _ => return None,
        }
        self.choices += usize::from(max != Some(min));
        let max = max.map(|max| max.to_string()).unwrap_or_default();
        self.text += &format!("{{{min},{max}}}");
        Some(())
    }

    fn set(&mut self, set: &CharSet) -> Option<()> {
        let mut members = String::new();
        for (first, last) in set.ranges() {
            let first = first.max(' ');
            let last = last.min('~');
            if first <= last {
                members += &in_class(first);
            }
            if first < last {
                members += &format!("-{}", in_class(last));
            }
        }
        if members.is_empty() {
            return None;
        }
        self.text += &format!("[{members}]");
        Some(())
    }
}

fn in_class(c: char) -> String {
    if "\\[]^-".contains(c) { format!("\\{c}") } else { c.to_string() }
}

#[cfg(test)]
mod tests {
    use crate::Pattern;

    fn portable(source: &str, flags: &str) -> Option<String> {
        Pattern::new(source, flags).expect("a pattern").for_printable_ascii()
    }

    #[test]
    fn sets_and_flags_are_spelt_out() {
        assert_eq!(portable(r"^\d{2}(-k)?$", "i").as_deref(), Some(r"^[0-9]{2,2}([\-][Kk]){0,1}$"));
        assert_eq!(portable("[a-e-[c]]+|.", "").as_deref(), Some("([a-bd-e]{1,}|[ -~])"));
    }

    #[test]
    fn what_other_engines_lack_or_dwell_on_is_left_out() {
        for source in [r"(a)\1", "(a+)+b", "é", "a{1000}", "a?a?a?a?a?a?a?a?a?"] {
            assert_eq!(portable(source, ""), None, "{source}");
        }
    }
}
