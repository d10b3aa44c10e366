//! Makes the term that a term map gives for a row (R2RML, section 11.2).
//!
//! This runs for every term of an export, so it writes into one buffer and allocates nothing.

use std::fmt::Write;

use lsh_diagnostic::Span;
use lsh_rdf::xsd::is_well_formed;
use oxrdf::{BlankNodeRef, LiteralRef, NamedNodeRef, TermRef};

use crate::database::Row;
use crate::mapping::{TermSource, TermType};
use crate::plan::ResolvedTermMap;

/// Why a term map gives no valid term for a row.
pub struct InvalidTerm {
    pub span: Span,
    pub cause: String,
    /// Whether the term is an IRI that a base might have made valid.
    pub lacks_base: bool,
}

/// A term map, with a buffer for the text of its term.
pub struct TermFactory<'a> {
    pub map: &'a ResolvedTermMap,
    base: Option<&'a str>,
    text: String,
    /// Whether the map is a template that gives a valid IRI whatever the values, so that none needs checking.
    is_always_valid: bool,
}

impl<'a> TermFactory<'a> {
    pub fn new(map: &'a ResolvedTermMap, base: Option<&'a str>) -> Self {
        let is_always_valid = match &map.source {
            // Past the host, escaped text may stand anywhere, so one sample value speaks for all.
            TermSource::Template { texts, .. } => {
                ends_past_host(&texts[0]) && NamedNodeRef::new(&texts.join("z")).is_ok()
            }
            _ => false,
        };
        Self { map, base, text: String::new(), is_always_valid }
    }

    /// Gives `None` if one of the map's columns is NULL in `row`.
    pub fn make<'r>(&'r mut self, row: &'r Row) -> Result<Option<TermRef<'r>>, InvalidTerm> {
        let term_type = &self.map.term_type;
        self.text.clear();
        if *term_type == TermType::Blank {
            self.text.push('b');
        }
        match &self.map.source {
            TermSource::Constant(term) => return Ok(Some(term.as_ref())),
            TermSource::Column(column) => {
                let Some((value, natural_type)) = row.get(*column) else { return Ok(None) };
                if *term_type == TermType::Literal {
                    return Ok(Some(LiteralRef::new_typed_literal(value, natural_type.datatype()).into()));
                }
                self.push_text(value);
            }
            TermSource::Template { texts, columns } => {
                self.push_text(&texts[0]);
                for (&column, text_after) in columns.iter().zip(&texts[1..]) {
                    let Some((value, _)) = row.get(column) else { return Ok(None) };
                    self.push_template_value(value);
                    self.push_text(text_after);
                }
            }
        }
        if *term_type == TermType::Iri && !self.is_always_valid {
            self.resolve_iri()?;
        }
        self.term().map(Some)
    }

    fn push_text(&mut self, text: &str) {
        match self.map.term_type {
            TermType::Blank => escape_for_label(text, &mut self.text),
            _ => self.text.push_str(text),
        }
    }

    fn push_template_value(&mut self, value: &str) {
        match self.map.term_type {
            TermType::Iri => escape(value, is_iri_safe, '%', &mut self.text),
            _ => self.push_text(value),
        }
    }

    /// Puts the base before the text, unless the text is an absolute IRI already.
    fn resolve_iri(&mut self) -> Result<(), InvalidTerm> {
        if NamedNodeRef::new(&self.text).is_ok() {
            return Ok(());
        }
        self.text.insert_str(0, self.base.unwrap_or_default());
        if let Err(cause) = NamedNodeRef::new(&self.text) {
            let cause = format!("<{}> is not an IRI: {cause}", self.text);
            return Err(InvalidTerm { span: self.map.span, cause, lacks_base: self.base.is_none() });
        }
        Ok(())
    }

    /// The term whose text is in the buffer.
    #[inline]
    fn term(&self) -> Result<TermRef<'_>, InvalidTerm> {
        let text = &self.text;
        Ok(match &self.map.term_type {
            TermType::Iri => NamedNodeRef::new_unchecked(text).into(),
            TermType::Blank => BlankNodeRef::new_unchecked(text).into(),
            TermType::Literal => LiteralRef::new_simple_literal(text).into(),
            TermType::Tagged(language) => {
                LiteralRef::new_language_tagged_literal_unchecked(text, language).into()
            }
            TermType::Typed(datatype) => {
                let literal = LiteralRef::new_typed_literal(text, datatype);
                if !is_well_formed(literal) {
                    let cause = format!("{text:?} is not a valid {datatype}");
                    return Err(InvalidTerm { span: self.map.span, cause, lacks_base: false });
                }
                literal.into()
            }
        })
    }
}

/// Whether whatever follows `start` in an IRI comes after its scheme and its host.
fn ends_past_host(start: &str) -> bool {
    let Some((_, after_scheme)) = start.split_once(':') else { return false };
    match after_scheme.strip_prefix("//") {
        Some(from_host) => from_host.contains(['/', '?', '#']),
        None => !matches!(after_scheme, "" | "/"),
    }
}

/// Whether `c` is in RFC 3987's `iunreserved`.
pub fn is_iri_safe(c: char) -> bool {
    if c.is_ascii_alphanumeric() {
        return true;
    }
    match c {
        '-' | '.' | '_' | '~' => true,
        '\u{A0}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFEF}' => true,
        // The last two code points of each plane are not characters.
        '\u{10000}'..='\u{DFFFF}' | '\u{E1000}'..='\u{EFFFF}' => c as u32 & 0xFFFE != 0xFFFE,
        _ => false,
    }
}

/// Appends `text` in a form that may be part of a blank node's label. Different texts give different forms.
pub fn escape_for_label(text: &str, out: &mut String) {
    escape(text, |c| c.is_ascii_alphanumeric(), '_', out);
}

/// Appends `text`. Each byte of a character that is not safe is written as `mark` and two hexadecimal digits.
fn escape(text: &str, is_safe: impl Fn(char) -> bool, mark: char, out: &mut String) {
    for character in text.chars() {
        if is_safe(character) {
            out.push(character);
            continue;
        }
        for byte in character.encode_utf8(&mut [0; 4]).bytes() {
            let _ = write!(out, "{mark}{byte:02X}");
        }
    }
}
