//! Texts as Python source. Whatever a text contains, it cannot end the literal that holds it.

pub fn string(text: &str) -> String {
    let mut literal = String::from('"');
    for character in text.chars() {
        push_escaped(character, &mut literal);
    }
    literal + "\""
}

/// A docstring whose lines after the first are indented by `indent`.
pub fn docstring(text: &str, indent: &str) -> String {
    let mut lines = Vec::new();
    for line in text.lines() {
        let has_long_quotes = line.contains("\"\"\"");
        let mut escaped = String::new();
        for character in line.trim_end().chars() {
            match character {
                '"' if !has_long_quotes => escaped.push('"'),
                '\t' => escaped.push_str("    "),
                _ => push_escaped(character, &mut escaped),
            }
        }
        lines.push(if escaped.is_empty() || lines.is_empty() {
            escaped
        } else {
            format!("{indent}{escaped}")
        });
    }
    match &lines[..] {
        [line] if !line.ends_with('"') => format!("\"\"\"{line}\"\"\""),
        _ => format!("\"\"\"{}\n{indent}\"\"\"", lines.join("\n")),
    }
}

fn push_escaped(character: char, literal: &mut String) {
    match character {
        '"' | '\\' => literal.extend(['\\', character]),
        '\n' => literal.push_str("\\n"),
        ' '..='~' => literal.push(character),
        _ if character.is_alphanumeric() => literal.push(character),
        '\0'..='\u{FFFF}' => literal.push_str(&format!("\\u{:04x}", u32::from(character))),
        _ => literal.push_str(&format!("\\U{:08x}", u32::from(character))),
    }
}
