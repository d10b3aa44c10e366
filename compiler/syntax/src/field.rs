//! The names of fields, as a program writes them.

use std::borrow::Cow;

use logos::Logos;

use crate::token::Token;

/// `name` as it is written in a record or after a dot: bare if it is a word, and otherwise in quotes.
pub fn field_name(name: &str) -> Cow<'_, str> {
    if is_word(name) {
        return name.into();
    }
    let mut quoted = String::from('"');
    for character in name.chars() {
        match character {
            '"' => quoted.push_str("\\\""),
            '\\' => quoted.push_str("\\\\"),
            '\n' => quoted.push_str("\\n"),
            '\t' => quoted.push_str("\\t"),
            _ if character.is_control() => quoted.push_str(&format!("\\u{:04X}", u32::from(character))),
            _ => quoted.push(character),
        }
    }
    quoted.push('"');
    quoted.into()
}

fn is_word(name: &str) -> bool {
    let mut lexer = Token::lexer(name);
    let is_name = matches!(lexer.next(), Some(Ok(Token::Name(_))));
    let is_keyword = name.bytes().all(|byte| byte.is_ascii_lowercase());
    !name.is_empty() && lexer.slice() == name && (is_name || is_keyword)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_words_stand_bare() {
        for word in ["a", "end", "größe", "_1", "query"] {
            assert_eq!(field_name(word), word);
        }
        for other in ["", "@id", "a b", " a", "a-b", "1", "λx", "ex:a", "?a", "#a"] {
            assert_eq!(field_name(other), format!("\"{other}\""));
        }
        assert_eq!(field_name("\"\\\n\u{1b}"), r#""\"\\\n\u001B""#);
    }
}
