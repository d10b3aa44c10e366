//! SQL identifiers.

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identifier {
    pub name: String,
    /// Whether the name stands in double quotes, which makes its case significant.
    pub is_delimited: bool,
}

/// `name` as a delimited identifier.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

impl Identifier {
    pub fn delimited(name: impl Into<String>) -> Self {
        Self { name: name.into(), is_delimited: true }
    }

    pub fn regular(name: impl Into<String>) -> Self {
        Self { name: name.into(), is_delimited: false }
    }

    /// Parses identifiers with dots between them, as in `schema."Table"`.
    pub fn parse_qualified(mut text: &str) -> Option<Vec<Self>> {
        let mut parts = Vec::new();
        loop {
            let (part, rest) = match text.strip_prefix('"') {
                Some(after_quote) => split_delimited(after_quote)?,
                None => split_regular(text)?,
            };
            if part.name.is_empty() || part.name.contains('\0') {
                return None;
            }
            parts.push(part);
            if rest.is_empty() {
                return Some(parts);
            }
            text = rest.strip_prefix('.')?;
        }
    }

    pub fn sql(&self) -> String {
        if self.is_delimited { quoted(&self.name) } else { self.name.clone() }
    }

    pub fn qualified_sql(parts: &[Self]) -> String {
        parts.iter().map(Self::sql).collect::<Vec<_>>().join(".")
    }
}

/// Splits `text`, which follows an opening quote, into the identifier and what follows the closing quote.
fn split_delimited(mut text: &str) -> Option<(Identifier, &str)> {
    let mut name = String::new();
    loop {
        let (before_quote, after_quote) = text.split_once('"')?;
        name.push_str(before_quote);
        // Two quotes in a row stand for one quote in the name.
        let Some(after_pair) = after_quote.strip_prefix('"') else {
            return Some((Identifier::delimited(name), after_quote));
        };
        name.push('"');
        text = after_pair;
    }
}

/// Splits `text` into the identifier without quotes that starts it, and the rest.
fn split_regular(text: &str) -> Option<(Identifier, &str)> {
    if !text.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        return None;
    }
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '_' && c != '$').unwrap_or(text.len());
    Some((Identifier::regular(&text[..end]), &text[end..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_qualified_name_is_split_at_the_dots_outside_quotes() {
        let parts = Identifier::parse_qualified(r#"s$1."a.""b""""#);
        assert_eq!(parts, Some(vec![Identifier::regular("s$1"), Identifier::delimited(r#"a."b""#)]));
        for malformed in ["", "1a", "a.", "a b", r#""""#, r#""a"#, r#""a"""#, r#""a"b"#, "\"\0\""] {
            assert_eq!(Identifier::parse_qualified(malformed), None, "{malformed}");
        }
    }
}
