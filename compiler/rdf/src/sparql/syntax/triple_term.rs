//! Triple terms, reified triples and annotations, which SPARQL 1.2 adds.
//!
//! Only the first are terms. `<< s p o ~ r >>` stands for `r`, and adds the triple `r rdf:reifies <<( s p o )>>`.

use spargebra::algebra::Expression;
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};

use super::lexer::Kind;
use super::parser::Parser;
use super::triples::{Context, Triples};
use super::{QuerySyntaxError, Result};
use crate::sparql::{Function12, constant_of, triple_term_pattern};
use crate::vocab::REIFIES;

impl Parser<'_> {
    /// Reads `<<( subject predicate object )>>` in a pattern, a template or data.
    pub fn triple_term(&mut self, context: Context) -> Result<TermPattern> {
        let start = self.token.start;
        self.expect("<<(")?;
        self.check_subject(context)?;
        let subject = self.part_of_triple_term(context, "a subject")?;
        let predicate = self.inner_predicate(context)?;
        let object = self.part_of_triple_term(context, "an object")?;
        self.expect(")>>")?;
        self.as_term(TriplePattern { subject, predicate, object }, start)
    }

    fn part_of_triple_term(&mut self, context: Context, role: &str) -> Result<TermPattern> {
        if self.at("<<") {
            let error = self.error("a reified triple cannot stand in a triple term");
            return Err(error.with_help("write a triple term, as in `<<( ?s ?p ?o )>>`"));
        }
        if self.at("[") {
            return self.empty_blank_node(context);
        }
        if self.at("(") {
            return Err(self.error("a list cannot stand between `<<` and `>>`"));
        }
        self.term(context, role)
    }

    fn empty_blank_node(&mut self, context: Context) -> Result<TermPattern> {
        self.check_blank_node(context)?;
        self.expect("[")?;
        if !self.eat("]")? {
            return Err(self.expected_with_help("`]`", "a blank node cannot have properties here"));
        }
        Ok(self.fresh_blank_node().into())
    }

    fn inner_predicate(&mut self, context: Context) -> Result<NamedNodePattern> {
        if self.at_variable() {
            self.check_variable(context)?;
            return Ok(self.variable()?.into());
        }
        let predicate = self.predicate_iri()?;
        if self.at("/") || self.at("|") || self.at("*") {
            return Err(self.error("a path cannot stand between `<<` and `>>`"));
        }
        Ok(predicate.into())
    }

    /// Reads `<< subject predicate object ~ reifier >>`, and returns the reifier.
    pub fn reified_triple(&mut self, triples: &mut Triples) -> Result<TermPattern> {
        let start = self.token.start;
        self.expect("<<")?;
        self.check_subject(triples.context)?;
        let subject = self.part_of_reified_triple(triples, "a subject")?;
        let predicate = self.inner_predicate(triples.context)?;
        let object = self.part_of_reified_triple(triples, "an object")?;
        let reifier = self.reifier(triples.context)?;
        self.expect(">>")?;
        let term = self.as_term(TriplePattern { subject, predicate, object }, start)?;
        triples.push(reifier.clone(), REIFIES.into_owned(), term);
        Ok(reifier)
    }

    fn part_of_reified_triple(&mut self, triples: &mut Triples, role: &str) -> Result<TermPattern> {
        if self.at("<<") {
            self.reified_triple(triples)
        } else {
            self.part_of_triple_term(triples.context, role)
        }
    }

    /// Reads `~` and the name after it. Where either is missing, the reifier is a new blank node.
    fn reifier(&mut self, context: Context) -> Result<TermPattern> {
        if self.eat("~")? {
            if self.at("[") {
                return self.empty_blank_node(context);
            }
            if self.at_variable() || self.at_iri() || self.token.kind == Kind::BlankLabel {
                return self.term(context, "a reifier");
            }
        }
        if context.deletes() {
            let error = self.error("the triples to delete cannot have a reifier without a name");
            return Err(error.with_help("name it, as in `~ ?reifier`"));
        }
        Ok(self.fresh_blank_node().into())
    }

    pub fn at_annotation(&self) -> bool {
        self.at("~") || self.at("{|")
    }

    /// Reads the reifiers and the blocks `{| … |}` that follow `triple`.
    pub fn annotations(&mut self, triple: TriplePattern, triples: &mut Triples) -> Result<()> {
        let term = triple_term_pattern(triple).map_err(|cause| self.error(cause.to_string()))?;
        while self.at_annotation() {
            let reifier = self.reifier(triples.context)?;
            triples.push(reifier.clone(), REIFIES.into_owned(), term.clone());
            if self.eat("{|")? {
                self.property_list(&reifier, triples)?;
                self.expect("|}")?;
            }
        }
        Ok(())
    }

    /// Reads a triple term in `VALUES`.
    pub fn constant_triple_term(&mut self) -> Result<GroundTerm> {
        let start = self.token.start;
        let pattern = self.triple_term(Context::Values)?;
        constant_of(&pattern).and_then(|term| GroundTerm::try_from(term).ok()).ok_or_else(|| {
            let message = "a triple term in VALUES cannot have a parameter";
            QuerySyntaxError::new(message, self.range_from(start))
                .with_help("make the term with BIND, as in `BIND (<<( … )>> AS ?t)`")
        })
    }

    /// Reads a triple term in an expression, where it stands for a call of `TRIPLE`.
    pub fn triple_term_expression(&mut self) -> Result<Expression> {
        let function = Function12::Triple.function().map_err(|cause| self.error(cause.to_string()))?;
        self.expect("<<(")?;
        self.check_subject(Context::Values)?;
        let subject = self.operand_of_triple_term()?;
        let predicate =
            if self.at_variable() { self.operand_of_triple_term()? } else { self.predicate_iri()?.into() };
        let object = self.operand_of_triple_term()?;
        self.expect(")>>")?;
        Ok(Expression::FunctionCall(function, vec![subject, predicate, object]))
    }

    fn operand_of_triple_term(&mut self) -> Result<Expression> {
        if self.at_iri() {
            return Ok(self.iri()?.into());
        }
        if self.at_variable() || self.at_literal() || self.at("<<(") {
            return self.primary();
        }
        let help = "to compute a part, write `TRIPLE(subject, predicate, object)`";
        Err(self.expected_with_help("a variable, an IRI, a literal or a triple term", help))
    }

    /// The term for `triple`, whose text starts at `start` and has just been read.
    fn as_term(&self, triple: TriplePattern, start: usize) -> Result<TermPattern> {
        triple_term_pattern(triple)
            .map_err(|cause| QuerySyntaxError::new(cause.to_string(), self.range_from(start)))
    }
}
