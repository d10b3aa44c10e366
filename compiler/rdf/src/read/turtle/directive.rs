//! Declarations of a prefix, a base or a version, in Turtle's form with `@` and in SPARQL's.

use super::Skipping;
use super::declarations::Namespace;
use super::lexer::{Kind, Token};
use super::spelling;
use super::stop::Stop;
use super::terms::TermReader;
use crate::read::error::ParseError;

#[derive(Clone, Copy)]
pub(super) enum Directive {
    Prefix,
    Base,
    Version,
}

impl Directive {
    /// The directive that `keyword` starts. Only SPARQL's form ignores case.
    pub fn of(keyword: &[u8]) -> Option<Self> {
        for (name, directive) in [("prefix", Self::Prefix), ("base", Self::Base), ("version", Self::Version)]
        {
            if keyword.strip_prefix(b"@") == Some(name.as_bytes())
                || keyword.eq_ignore_ascii_case(name.as_bytes())
            {
                return Some(directive);
            }
        }
        None
    }
}

impl TermReader<'_, '_> {
    /// Reads on after `keyword`. Nothing is declared until the whole directive has been read.
    pub fn directive(&mut self, directive: Directive, keyword: Token) -> Result<(), Stop> {
        let changes_before = self.declarations.changes;
        match directive {
            Directive::Prefix => self.prefix(keyword)?,
            Directive::Base => {
                let token = self.expect(Kind::Iri, "an IRI in `<` and `>`")?;
                let text = self.lexer.text_of(token)?;
                let base = self.resolve(text).map_err(|cause| Stop::malformed(token.start, cause))?;
                self.end_of_directive(keyword)?;
                self.declarations.set_base(base.into_owned());
            }
            Directive::Version => {
                self.version()?;
                self.end_of_directive(keyword)?;
            }
        }
        if self.declarations.changes != changes_before {
            self.forget_spellings();
        }
        Ok(())
    }

    fn prefix(&mut self, keyword: Token) -> Result<(), Stop> {
        const EXPECTED: &str = "a prefix, such as `ex:`";
        let name = self.expect(Kind::PrefixedName, EXPECTED)?;
        let prefix = match self.lexer.text_of(name)?.split_once(':') {
            Some((prefix, "")) if spelling::is_prefix(prefix) => prefix,
            _ => return Err(self.lexer.unexpected(name, EXPECTED)),
        };
        let token = self.expect(Kind::Iri, "an IRI in `<` and `>`")?;
        let namespace = match self.resolve(self.lexer.text_of(token)?) {
            Ok(iri) => Namespace::new(iri.into_owned()),
            Err(cause) if self.settings.skipping == Skipping::Nothing => {
                return Err(Stop::at(token.start, ParseError::skippable(cause)));
            }
            Err(cause) => Namespace::Invalid(cause),
        };
        self.end_of_directive(keyword)?;
        Ok(self.declarations.declare(prefix, namespace)?)
    }

    fn end_of_directive(&mut self, keyword: Token) -> Result<(), Stop> {
        if keyword.kind == Kind::Directive {
            self.expect(Kind::Dot, "`.` after the declaration")?;
        }
        Ok(())
    }
}
