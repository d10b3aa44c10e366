//! The operators of SPARQL's property paths, for the languages that embed them.
//!
//! ```text
//! path     = sequence ("|" sequence)*
//! sequence = step ("/" step)*
//! step     = "^"? primary ("*" | "+" | "?")?
//! primary  = "(" path ")" | atom
//! ```
//!
//! Each language supplies its own tokens, atoms, messages and limit on nesting.

use crate::Path;

/// A recursive-descent parser of a language that has paths. Implementing it gives [`PathParser::path`].
pub trait PathParser {
    /// What the operators combine. In SPARQL itself, an atom is a predicate.
    type Atom: Clone;
    type Error;

    /// Whether the language has `^`. If not, [`PathParser::atom`] meets that token and can explain why.
    const HAS_INVERSE: bool;

    /// Consumes `symbol` if it comes next, and tells whether it did.
    fn eat(&mut self, symbol: &str) -> bool;

    /// Consumes `symbol`, which must come next.
    fn expect(&mut self, symbol: &str) -> Result<(), Self::Error>;

    fn atom(&mut self) -> Result<Self::Atom, Self::Error>;

    /// Calls [`PathParser::path`] one level deeper, or fails if that passes the language's limit.
    fn nested_path(&mut self) -> Result<Path<Self::Atom>, Self::Error>;

    /// Parses the longest path that starts at the next token.
    fn path(&mut self) -> Result<Path<Self::Atom>, Self::Error> {
        let mut options = vec![sequence(self)?];
        while self.eat("|") {
            options.push(sequence(self)?);
        }
        Ok(Path::alternative(options))
    }
}

fn sequence<P: PathParser + ?Sized>(parser: &mut P) -> Result<Path<P::Atom>, P::Error> {
    let mut steps = vec![step(parser)?];
    while parser.eat("/") {
        steps.push(step(parser)?);
    }
    Ok(Path::sequence(steps))
}

fn step<P: PathParser + ?Sized>(parser: &mut P) -> Result<Path<P::Atom>, P::Error> {
    let is_inverse = P::HAS_INVERSE && parser.eat("^");
    let mut path = primary(parser)?;
    if parser.eat("*") {
        path = Path::ZeroOrMore(path.into());
    } else if parser.eat("+") {
        path = Path::OneOrMore(path.into());
    } else if parser.eat("?") {
        path = Path::ZeroOrOne(path.into());
    }
    Ok(if is_inverse { path.inverse() } else { path })
}

fn primary<P: PathParser + ?Sized>(parser: &mut P) -> Result<Path<P::Atom>, P::Error> {
    if !parser.eat("(") {
        return Ok(Path::Forward(parser.atom()?));
    }
    let path = parser.nested_path()?;
    parser.expect(")")?;
    Ok(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A language whose atoms are single letters. An error is the text that was left.
    struct Letters<'a>(&'a str);

    impl<'a> PathParser for Letters<'a> {
        type Atom = char;
        type Error = &'a str;
        const HAS_INVERSE: bool = true;

        fn eat(&mut self, symbol: &str) -> bool {
            let Some(rest) = self.0.strip_prefix(symbol) else { return false };
            self.0 = rest;
            true
        }

        fn expect(&mut self, symbol: &str) -> Result<(), &'a str> {
            if self.eat(symbol) { Ok(()) } else { Err(self.0) }
        }

        fn atom(&mut self) -> Result<char, &'a str> {
            let letter = self.0.chars().next().filter(char::is_ascii_alphabetic).ok_or(self.0)?;
            self.0 = &self.0[1..];
            Ok(letter)
        }

        fn nested_path(&mut self) -> Result<Path<char>, &'a str> {
            self.path()
        }
    }

    #[test]
    fn operators_bind_as_in_sparql() {
        let backwards = Path::ZeroOrMore(Path::Backward('c').into());
        let expected =
            Path::alternative([Path::Forward('a'), Path::sequence([Path::Forward('b'), backwards])]);
        assert_eq!(Letters("a|b/^c*").path(), Ok(expected));
        assert_eq!(Letters("^(a/b+)").path(), Letters("^b+/^a").path());
    }

    #[test]
    fn an_error_arises_at_the_token_that_does_not_fit() {
        assert_eq!(Letters("a/|b").path(), Err("|b"));
        assert_eq!(Letters("(a??)").path(), Err("?)"));
    }
}
