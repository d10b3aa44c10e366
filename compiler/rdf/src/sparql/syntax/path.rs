//! Property paths.

use oxrdf::NamedNode;
use spargebra::algebra::PropertyPathExpression as Path;

use super::Result;
use super::parser::Parser;
use crate::vocab::rdf;

impl Parser<'_> {
    pub fn at_path(&self) -> bool {
        self.at_predicate_iri() || self.at("^") || self.at("!") || self.at("(")
    }

    pub fn path(&mut self) -> Result<Path> {
        let mut path = self.sequence_path()?;
        while self.eat("|")? {
            path = Path::Alternative(path.into(), self.sequence_path()?.into());
        }
        Ok(path)
    }

    fn sequence_path(&mut self) -> Result<Path> {
        let mut path = self.path_element()?;
        while self.eat("/")? {
            path = Path::Sequence(path.into(), self.path_element()?.into());
        }
        Ok(path)
    }

    fn path_element(&mut self) -> Result<Path> {
        let is_inverse = self.eat("^")?;
        let mut path = self.primary_path()?;
        if self.eat("*")? {
            path = Path::ZeroOrMore(path.into());
        } else if self.eat("?")? {
            path = Path::ZeroOrOne(path.into());
        } else if !self.at_signed_number() && self.eat("+")? {
            path = Path::OneOrMore(path.into());
        }
        Ok(if is_inverse { Path::Reverse(path.into()) } else { path })
    }

    fn primary_path(&mut self) -> Result<Path> {
        if self.eat("!")? {
            return self.negated_property_set();
        }
        if self.eat("(")? {
            let path = self.path()?;
            self.expect(")")?;
            return Ok(path);
        }
        Ok(self.predicate_iri()?.into())
    }

    /// Reads what follows the `!` of a path.
    fn negated_property_set(&mut self) -> Result<Path> {
        let mut forward = Vec::new();
        let mut backward = Vec::new();
        let is_list = self.eat("(")?;
        if is_list && self.eat(")")? {
            return Ok(Path::NegatedPropertySet(forward));
        }
        loop {
            let excluded = if self.eat("^")? { &mut backward } else { &mut forward };
            excluded.push(self.predicate_iri()?);
            if !is_list || !self.eat("|")? {
                break;
            }
        }
        if is_list {
            self.expect(")")?;
        }
        if backward.is_empty() {
            return Ok(Path::NegatedPropertySet(forward));
        }
        let inverse = Path::Reverse(Path::NegatedPropertySet(backward).into());
        if forward.is_empty() {
            return Ok(inverse);
        }
        Ok(Path::Alternative(Path::NegatedPropertySet(forward).into(), inverse.into()))
    }

    pub fn at_predicate_iri(&self) -> bool {
        self.at_iri() || self.at_keyword("a")
    }

    /// Reads an IRI, or the keyword `a`.
    pub fn predicate_iri(&mut self) -> Result<NamedNode> {
        if self.eat_keyword("a")? {
            return Ok(rdf::TYPE.into());
        }
        if !self.at_iri() {
            return Err(self.expected("a predicate"));
        }
        self.iri()
    }
}
