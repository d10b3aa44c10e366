//! `sh:pattern`: XPath's regular expressions, translated to the dialect of the regex crates.

use std::hash::{Hash, Hasher};
use std::iter::Peekable;
use std::str::Chars;

use fancy_regex::Regex;

const NAME_START: &str = r":A-Z_a-z\u{C0}-\u{D6}\u{D8}-\u{F6}\u{F8}-\u{2FF}\u{370}-\u{37D}\u{37F}-\u{1FFF}\u{200C}\u{200D}\u{2070}-\u{218F}\u{2C00}-\u{2FEF}\u{3001}-\u{D7FF}\u{F900}-\u{FDCF}\u{FDF0}-\u{FFFD}\u{10000}-\u{EFFFF}";
const NAME_REST: &str = r"\-.0-9\u{B7}\u{300}-\u{36F}\u{203F}\u{2040}";
const BLOCKS: [(&str, &str); 8] = [
    ("IsBasicLatin", r"\x00-\x7F"),
    ("IsLatin-1Supplement", r"\u{80}-\u{FF}"),
    ("IsLatinExtended-A", r"\u{100}-\u{17F}"),
    ("IsLatinExtended-B", r"\u{180}-\u{24F}"),
    ("IsGreek", r"\u{370}-\u{3FF}"),
    ("IsCyrillic", r"\u{400}-\u{4FF}"),
    ("IsHebrew", r"\u{590}-\u{5FF}"),
    ("IsArabic", r"\u{600}-\u{6FF}"),
];

#[derive(Debug)]
pub struct Pattern {
    source: String,
    flags: String,
    regex: Regex,
}

impl Pattern {
    pub fn new(source: &str, flags: &str) -> Result<Self, String> {
        if let Some(flag) = flags.chars().find(|&flag| !"smixq".contains(flag)) {
            return Err(format!("`{flag}` is not a flag; the flags are s, m, i, x and q"));
        }
        let body = if flags.contains('q') {
            fancy_regex::escape(source).into_owned()
        } else {
            translate(source, flags)?
        };
        let modes: String = ['i', 'm']
            .into_iter()
            .filter(|&mode| flags.contains(mode))
            .map(|mode| format!("(?{mode})"))
            .collect();
        let regex = Regex::new(&(modes + &body)).map_err(|error| error.to_string())?;
        Ok(Self { source: source.into(), flags: flags.into(), regex })
    }

    pub fn source(&self) -> &str {
        &self.source
    }

    pub fn flags(&self) -> &str {
        &self.flags
    }

    /// The expression in the regex crates' dialect, flags included.
    pub fn translated(&self) -> &str {
        self.regex.as_str()
    }

    /// `None` if backtracking, which only back-references and look-around need, ran out of steps.
    pub fn is_match(&self, text: &str) -> Option<bool> {
        self.regex.is_match(text).ok()
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.translated() == other.translated()
    }
}

impl Eq for Pattern {}

impl Hash for Pattern {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.translated().hash(state);
    }
}

fn translate(source: &str, flags: &str) -> Result<String, String> {
    let mut out = String::new();
    let mut chars = source.chars().peekable();
    let (mut class_depth, mut after_subtrahend) = (0, false);
    while let Some(c) = chars.next() {
        match c {
            '\\' => out += &escape(&mut chars)?,
            '-' if class_depth > 0 && chars.next_if_eq(&'[').is_some() => {
                class_depth += 1;
                out += "]--[[";
            }
            // Each class is doubly bracketed, so that `^` applies before a subtraction does.
            '[' if class_depth == 0 => {
                class_depth = 1;
                out += "[[";
            }
            ']' if class_depth > 0 => {
                class_depth -= 1;
                out += if std::mem::replace(&mut after_subtrahend, class_depth > 0) { "]" } else { "]]" };
            }
            '[' | '&' | '~' if class_depth > 0 => out.extend(['\\', c]),
            _ if class_depth > 0 => out.push(c),
            ' ' | '\t' | '\n' | '\r' if flags.contains('x') => {}
            '.' => out += if flags.contains('s') { "(?s:.)" } else { r"[^\n\r]" },
            '{' if !chars.peek().is_some_and(char::is_ascii_digit) => out += r"\{",
            _ => out.push(c),
        }
    }
    Ok(out)
}

fn escape(chars: &mut Peekable<Chars<'_>>) -> Result<String, String> {
    let c = chars.next().ok_or("the pattern ends in a backslash")?;
    let class = |members: &str| format!("[{}{members}]", if c.is_uppercase() { "^" } else { "" });
    Ok(match c {
        's' | 'S' => class(r" \t\n\r"),
        'w' | 'W' => class(r"\p{L}\p{M}\p{N}\p{S}"),
        'i' | 'I' => class(NAME_START),
        'c' | 'C' => class(&format!("{NAME_START}{NAME_REST}")),
        'p' | 'P' if chars.next_if_eq(&'{').is_some() => {
            let name: String = chars.by_ref().take_while(|&c| c != '}').collect();
            BLOCKS
                .iter()
                .find(|(block, _)| *block == name)
                .map_or_else(|| format!("\\{c}{{{name}}}"), |(_, range)| class(range))
        }
        _ if c.is_ascii_alphanumeric() => format!("\\{c}"),
        _ => format!("\\x{{{:X}}}", c as u32),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_xpath() {
        let cases = [
            ("^[a-z-[aeiou]]+$", "", "xyz", "axe"),
            ("^[^a-c-[x]]$", "", "d", "x"),
            ("^[a-z-[b-y-[m]]]$", "", "m", "n"),
            (r"^(a|b)\1$", "", "aa", "ab"),
            ("^a.b$", "", "a b", "a\rb"),
            ("^a.b$", "s", "a\nb", "ab"),
            ("^a$", "", "a", "a\n"),
            ("^a$", "m", "b\na\n", "ba"),
            ("a b", "x", "ab", "a b"),
            ("a.b", "qi", "A.B", "axb"),
            (r"^\w+$", "", "é+1", "a_b"),
            (r"^\i\c*$", "", "a-1", "1a"),
            (r"^[^\/]+\/\p{IsBasicLatin}$", "", "é/a", "a/é"),
            ("^({)[a&&b]}$", "", "{&}", "{c}"),
        ];
        for (source, flags, matching, other) in cases {
            let pattern = Pattern::new(source, flags).expect(source);
            assert_eq!(
                (pattern.is_match(matching), pattern.is_match(other)),
                (Some(true), Some(false)),
                "{source}"
            );
        }
    }
}
