//! Sets of characters, and those that have a name in XPath.

use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};
use rustc_hash::FxHashMap;

/// XML's `NameStartChar`.
const NAME_START: &[(char, char)] = &[
    (':', ':'),
    ('A', 'Z'),
    ('_', '_'),
    ('a', 'z'),
    ('\u{C0}', '\u{D6}'),
    ('\u{D8}', '\u{F6}'),
    ('\u{F8}', '\u{2FF}'),
    ('\u{370}', '\u{37D}'),
    ('\u{37F}', '\u{1FFF}'),
    ('\u{200C}', '\u{200D}'),
    ('\u{2070}', '\u{218F}'),
    ('\u{2C00}', '\u{2FEF}'),
    ('\u{3001}', '\u{D7FF}'),
    ('\u{F900}', '\u{FDCF}'),
    ('\u{FDF0}', '\u{FFFD}'),
    ('\u{10000}', '\u{EFFFF}'),
];

/// What XML's `NameChar` adds to that.
const NAME_REST: &[(char, char)] =
    &[('-', '.'), ('0', '9'), ('\u{B7}', '\u{B7}'), ('\u{300}', '\u{36F}'), ('\u{203F}', '\u{2040}')];

const PRIVATE_USE: &[(char, char)] =
    &[('\u{E000}', '\u{F8FF}'), ('\u{F0000}', '\u{FFFFD}'), ('\u{100000}', '\u{10FFFD}')];

static DIGITS: LazyLock<CharSet> = LazyLock::new(|| CharSet::built_in(r"\p{Nd}"));
static XPATH_WORD: LazyLock<CharSet> = LazyLock::new(|| CharSet::built_in(r"[^\p{P}\p{Z}\p{C}]"));
static PERL_WORD: LazyLock<CharSet> = LazyLock::new(|| CharSet::built_in(r"\w"));

/// The Unicode blocks by their names in `simplified` form.
static BLOCKS: LazyLock<FxHashMap<String, (char, char)>> = LazyLock::new(|| {
    let mut blocks = FxHashMap::default();
    // Every block starts at a multiple of 16.
    let mut code = 0;
    while code <= u32::from(char::MAX) {
        let Some(first) = char::from_u32(code) else {
            code += 16;
            continue;
        };
        let Some(block) = unicode_blocks::find_unicode_block(first) else {
            code += 16;
            continue;
        };
        let last = char::from_u32(block.end()).expect("only the blocks of surrogates end in one");
        blocks.insert(simplified(block.name()), (first, last));
        code = block.end() + 1;
    }
    blocks
});

/// Each character with each of its case variants, in order.
static CASE_VARIANTS: LazyLock<Vec<(char, char)>> = LazyLock::new(|| {
    let mut by_lower: FxHashMap<String, Vec<char>> = FxHashMap::default();
    let mut by_upper: FxHashMap<String, Vec<char>> = FxHashMap::default();
    for (first, last) in CharSet::built_in(r"\p{Cased}").ranges() {
        for c in first..=last {
            by_lower.entry(c.to_lowercase().collect()).or_default().push(c);
            by_upper.entry(c.to_uppercase().collect()).or_default().push(c);
        }
    }
    let mut pairs = Vec::new();
    for variants in by_lower.values().chain(by_upper.values()) {
        for &c in variants {
            pairs.extend(variants.iter().filter(|&&other| other != c).map(|&other| (c, other)));
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs
});

/// Whether two characters are the same under the flag `i`: they agree in lower case, or in upper case.
pub fn is_case_variant(a: char, b: char) -> bool {
    a == b || CASE_VARIANTS.binary_search(&(a, b)).is_ok()
}

/// Unicode compares the names of blocks without regard to case, spaces, hyphens and underscores.
fn simplified(name: &str) -> String {
    name.replace([' ', '-', '_'], "").to_ascii_lowercase()
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CharSet(ClassUnicode);

impl Hash for CharSet {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for range in self.ranges() {
            range.hash(state);
        }
    }
}

impl CharSet {
    /// Each range includes both of its ends.
    pub fn of_ranges(ranges: &[(char, char)]) -> Self {
        Self(ClassUnicode::new(ranges.iter().map(|&(first, last)| ClassUnicodeRange::new(first, last))))
    }

    pub fn of_chars(chars: &str) -> Self {
        Self(ClassUnicode::new(chars.chars().map(|c| ClassUnicodeRange::new(c, c))))
    }

    /// The set of `\s`, `\d`, `\w`, `\i` or `\c`, or of one of their capitals.
    pub fn of_escape(letter: char) -> Option<Self> {
        let set = match letter.to_ascii_lowercase() {
            's' => Self::of_chars(" \t\n\r"),
            'd' => DIGITS.clone(),
            'w' => XPATH_WORD.clone(),
            'i' => Self::of_ranges(NAME_START),
            'c' => Self::of_ranges(&[NAME_START, NAME_REST].concat()),
            _ => return None,
        };
        Some(if letter.is_ascii_uppercase() { set.complement() } else { set })
    }

    /// The characters at whose edge `\b` matches.
    pub fn perl_word() -> Self {
        PERL_WORD.clone()
    }

    /// The set of `\p{name}`: a block, a general category, or beyond XPath a script or another property.
    pub fn of_property(name: &str) -> Option<Self> {
        if let Some(block) = name.strip_prefix("Is").and_then(Self::of_block) {
            return Some(block);
        }
        match simplified(name).as_str() {
            "cs" => Some(Self::of_chars("")),
            "alnum" => Some(Self::built_in(r"[\p{Alphabetic}\p{Nd}]")),
            "blank" => Some(Self::built_in(r"[\p{Zs}\t]")),
            "graph" => Some(Self::built_in(r"[^\p{White_Space}\p{C}]")),
            "print" => Some(Self::built_in(r"\P{C}")),
            "word" => Some(Self::perl_word()),
            _ => Self::from_unicode_tables(&format!(r"\p{{{name}}}")),
        }
    }

    fn of_block(name: &str) -> Option<Self> {
        let name = simplified(name);
        // XML Schema keeps three names from Unicode 3.1. No text has a surrogate.
        let current_name = match name.as_str() {
            "greek" => "greekandcoptic",
            "combiningmarksforsymbols" => "combiningdiacriticalmarksforsymbols",
            "privateuse" => return Some(Self::of_ranges(PRIVATE_USE)),
            "highsurrogates" | "highprivateusesurrogates" | "lowsurrogates" => {
                return Some(Self::of_chars(""));
            }
            other => other,
        };
        Some(Self::of_ranges(&[*BLOCKS.get(current_name)?]))
    }

    /// `class` is in the syntax of `regex_syntax`, which has the tables.
    fn from_unicode_tables(class: &str) -> Option<Self> {
        match regex_syntax::parse(class).ok()?.into_kind() {
            HirKind::Class(Class::Unicode(set)) => Some(Self(set)),
            // A class of one character, such as `\p{Zl}`.
            HirKind::Literal(literal) => Some(Self::of_chars(str::from_utf8(&literal.0).ok()?)),
            _ => None,
        }
    }

    fn built_in(class: &str) -> Self {
        Self::from_unicode_tables(class).expect("regex-syntax is built with its Unicode tables")
    }

    pub fn ranges(&self) -> impl ExactSizeIterator<Item = (char, char)> {
        self.0.ranges().iter().map(|range| (range.start(), range.end()))
    }

    pub fn contains(&self, c: char) -> bool {
        let ranges = self.0.ranges();
        let at = ranges.partition_point(|range| range.end() < c);
        ranges.get(at).is_some_and(|range| range.start() <= c)
    }

    pub fn only_member(&self) -> Option<char> {
        match self.0.ranges() {
            [range] if range.start() == range.end() => Some(range.start()),
            _ => None,
        }
    }

    pub fn complement(self) -> Self {
        // `ClassUnicode::negate` goes wrong between two ranges that only the surrogates separate.
        let mut all = Self::of_ranges(&[('\0', char::MAX)]);
        all.remove(&self);
        all
    }

    pub fn add(&mut self, other: &Self) {
        self.0.union(&other.0);
    }

    pub fn remove(&mut self, other: &Self) {
        self.0.difference(&other.0);
    }

    pub fn add_case_variants(&mut self) {
        let mut variants = Vec::new();
        for (first, last) in self.ranges() {
            let start = CASE_VARIANTS.partition_point(|&(c, _)| c < first);
            let end = CASE_VARIANTS.partition_point(|&(c, _)| c <= last);
            variants.extend(CASE_VARIANTS[start..end].iter().map(|&(_, variant)| (variant, variant)));
        }
        self.add(&Self::of_ranges(&variants));
    }
}
