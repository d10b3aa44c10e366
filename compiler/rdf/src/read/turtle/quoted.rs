//! The triples that RDF 1.2 writes within other triples: `<<( s p o )>>` and `<< s p o ~ reifier >>`.
//!
//! Each is read in one step of the grammar, by recursion up to a limit.

use super::Dialect;
use super::lexer::{Kind, Token};
use super::stop::Stop;
use super::table::Node;
use super::terms::TermReader;
use crate::read::error::{ErrorKind, ParseError};
use crate::{MAX_TRIPLE_TERM_DEPTH, TermError};

impl TermReader<'_, '_> {
    /// The object that starts with `token` and is neither a list nor in square brackets. `depth` counts the
    /// quoted triples around it.
    #[inline(always)]
    pub fn object(&mut self, token: Token, depth: usize) -> Result<Node, Stop> {
        match token.kind {
            Kind::OpenTripleTerm => self.triple_term(token, depth),
            Kind::OpenReified if self.settings.dialect == Dialect::Trig => self.reified_triple(token, depth),
            _ => self.simple_object(token, false),
        }
    }

    /// Reads on after `opening`, and gives the reifier.
    pub fn reified_triple(&mut self, opening: Token, depth: usize) -> Result<Node, Stop> {
        check_depth(depth + 1, opening)?;
        let token = self.lexer.next()?;
        let subject = match token.kind {
            Kind::OpenReified => self.reified_triple(token, depth + 1)?,
            _ => self.subject(token)?,
        };
        let token = self.lexer.next()?;
        let predicate = self.predicate(token)?;
        let token = self.lexer.next()?;
        let object = self.object(token, depth + 1)?;
        let reifier = if self.lexer.eat(b'~')? { self.reifier()? } else { self.unlabelled()? };
        self.expect(Kind::CloseReified, "`>>`")?;
        self.emit_reification(reifier, [subject, predicate, object], opening)?;
        Ok(reifier)
    }

    /// Reads on after `~`. If no name follows, the reifier is a new blank node.
    pub fn reifier(&mut self) -> Result<Node, Stop> {
        let after_tilde = self.lexer.at;
        let token = self.lexer.next()?;
        if matches!(token.kind, Kind::Iri | Kind::PrefixedName | Kind::BlankLabel | Kind::Anonymous) {
            return self.resource(token, "a reifier");
        }
        self.lexer.at = after_tilde;
        self.unlabelled()
    }

    /// States that `reifier` reifies `triple`, as `token` asks.
    pub fn emit_reification(&mut self, reifier: Node, triple: [Node; 3], token: Token) -> Result<(), Stop> {
        let term = self.parsed.terms.add_triple(triple)?;
        check_depth(self.parsed.terms.depth(term), token)?;
        self.emit([reifier, Node::REIFIES, term])
    }

    fn triple_term(&mut self, opening: Token, depth: usize) -> Result<Node, Stop> {
        check_depth(depth + 1, opening)?;
        let token = self.lexer.next()?;
        let subject = self.subject(token)?;
        let token = self.lexer.next()?;
        let predicate = self.predicate(token)?;
        let token = self.lexer.next()?;
        let object = match token.kind {
            Kind::OpenTripleTerm => self.triple_term(token, depth + 1)?,
            _ => self.simple_object(token, false)?,
        };
        self.expect(Kind::CloseTripleTerm, "`)>>`")?;
        Ok(self.parsed.terms.add_triple([subject, predicate, object])?)
    }
}

/// Fails unless this build can have a triple within others to `depth`.
fn check_depth(depth: usize, token: Token) -> Result<(), Stop> {
    if !cfg!(feature = "rdf-12") {
        return Err(Stop::malformed(token.start, TermError::Unsupported.to_string()));
    }
    if depth > MAX_TRIPLE_TERM_DEPTH {
        let cause =
            format!("triples lie within one another deeper than the limit of {MAX_TRIPLE_TERM_DEPTH}");
        return Err(Stop::at(token.start, ParseError::new(ErrorKind::TooLarge, cause)));
    }
    Ok(())
}
