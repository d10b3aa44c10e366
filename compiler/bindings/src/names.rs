//! Identifiers for names that may contain anything.

use std::collections::HashSet;

/// The identifiers that are in use in one scope.
#[derive(Clone)]
pub struct Scope(HashSet<String>);

impl Scope {
    /// A scope in which the words of `reserved`, which spaces separate, are taken.
    pub fn new(reserved: &str) -> Self {
        Self(reserved.split_whitespace().map(String::from).collect())
    }

    pub fn reserve(&mut self, identifier: String) {
        self.0.insert(identifier);
    }

    /// `identifier`, or the nearest one that is free: `class_`, `class_2` and so on.
    pub fn claim(&mut self, identifier: String) -> String {
        let mut candidate = identifier.clone();
        let mut attempt = 1;
        while !self.0.insert(candidate.clone()) {
            candidate =
                if attempt == 1 { format!("{identifier}_") } else { format!("{identifier}_{attempt}") };
            attempt += 1;
        }
        candidate
    }
}

/// Whether Python and Rust both allow `character` anywhere in an identifier, and normalise it to itself.
fn is_letter(character: char) -> bool {
    matches!(character,
        'A'..='Z' | 'a'..='z' | 'À'..='Ö' | 'Ø'..='ö' | 'ø'..='ı' | 'Ł'..='ň' | 'Ŋ'..='ž' | 'Α'..='Ρ' | 'Σ'..='Ω'
        | 'ά'..='ώ' | 'Ѐ'..='џ' | 'ぁ'..='ゖ' | 'ァ'..='ヺ' | '一'..='龥' | '가'..='힣')
}

/// `name` with one `_` for each run of other characters than letters and digits. It starts with a letter.
pub fn identifier(name: &str) -> String {
    let is_separator = |character: char| !is_letter(character) && !character.is_ascii_digit();
    let words: Vec<&str> = name.split(is_separator).filter(|word| !word.is_empty()).collect();
    let joined = words.join("_");
    if joined.starts_with(is_letter) { joined } else { format!("n{joined}") }
}

/// `name` as the name of a type, such as `OpenBugs` for `open-bugs`.
pub fn type_name(name: &str) -> String {
    let mut joined = String::new();
    for word in identifier(name).split('_') {
        let mut characters = word.chars();
        joined.extend(characters.next().map(|first| first.to_ascii_uppercase()));
        joined.extend(characters);
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_becomes_an_identifier() {
        let names = ["@id", "__class__", "1st", "", "größe", "ﬁle name", "a\"\nb"];
        assert_eq!(names.map(identifier), ["id", "class", "n1st", "n", "größe", "le_name", "a_b"]);
        assert_eq!(type_name("open-bugs.v2"), "OpenBugsV2");
    }

    #[test]
    fn no_identifier_is_given_twice() {
        let mut scope = Scope::new("class");
        assert_eq!(
            ["class", "class", "id"].map(|name| scope.claim(name.into())),
            ["class_", "class_2", "id"]
        );
    }
}
