//! One node from text. Of the terms that the text can spell, it is the first that has the shape.

use std::rc::Rc;

use lsh_rdf::vocab::{DIR_LANG_STRING, rdf, xsd};
use lsh_shacl::logic::{Base, Rdf12Terms, Test};
use lsh_shacl::{Form, Formula, Logic};
use lsh_types::Type;
use oxrdf::{Literal, NamedNode, NamedNodeRef, Term, TermRef};
use rustc_hash::FxHashSet;

use super::misfit::{Misfit, Problem, quoted};
use super::reader::Reader;
use super::spelling;
use crate::fault::Fault;
use crate::value::{Value, intern};

/// The datatypes that a shape mentions for the node itself. They only guide the reading, and prove nothing.
#[derive(Default)]
pub struct Datatypes {
    has_text: bool,
    /// All but the two of text.
    others: Vec<NamedNode>,
}

impl Datatypes {
    fn of(shape: Formula, logic: &Logic) -> Self {
        let mut datatypes = Self::default();
        let mut pending = vec![shape];
        let mut seen = FxHashSet::default();
        while let Some(formula) = pending.pop() {
            if !seen.insert(formula) {
                continue;
            }
            let is_positive = !formula.is_negated();
            match logic.form(formula) {
                Form::And(parts) => pending.extend(parts.iter().rev().map(|part| part.signed(is_positive))),
                Form::Test(Test::Datatype(datatype)) if is_positive => {
                    datatypes.add(NamedNodeRef::new_unchecked(logic.iri(*datatype)));
                }
                Form::OneOf(members) if is_positive => {
                    for &member in members.iter() {
                        if let TermRef::Literal(literal) = logic.term(member) {
                            datatypes.add(literal.datatype());
                        }
                    }
                }
                _ => {}
            }
        }
        datatypes
    }

    fn add(&mut self, datatype: NamedNodeRef<'_>) {
        if datatype == xsd::STRING || datatype == rdf::LANG_STRING || datatype == DIR_LANG_STRING {
            self.has_text = true;
        } else if !self.has(datatype) {
            self.others.push(datatype.into());
        }
    }

    fn has(&self, datatype: NamedNodeRef<'_>) -> bool {
        self.others.iter().any(|other| *other == datatype)
    }

    fn is_text(&self) -> bool {
        self.has_text && self.others.is_empty()
    }

    fn is_number(&self) -> bool {
        let numbers = Base::Number.datatypes();
        !self.has_text
            && !self.others.is_empty()
            && self.others.iter().all(|other| numbers.contains(&other.as_ref()))
    }

    fn literals(&self, text: &str) -> impl Iterator<Item = Term> {
        self.others.iter().filter_map(move |datatype| Some(spelling::typed(text, datatype.as_ref())?.into()))
    }

    /// How to write a value.
    fn advice(&self) -> Option<&'static str> {
        if self.has(xsd::DATE) {
            Some("write a date as 2024-01-31")
        } else if self.has(xsd::DATE_TIME) {
            Some("write a date and a time as 2024-01-31T09:30:00")
        } else if self.has(xsd::BOOLEAN) {
            Some("write `true` or `false`")
        } else if self.has(xsd::DECIMAL) || self.has(xsd::DOUBLE) {
            Some("write a number as 1234.5, with no unit and no separator for thousands")
        } else if self.is_number() {
            Some("write a whole number as 1234, with no unit and no separator for thousands")
        } else if !self.has_text && self.others.is_empty() {
            Some("write a node as in Turtle, such as `ex:bob` or `<http://example.org/bob>`")
        } else {
            None
        }
    }
}

impl Reader<'_> {
    fn datatypes(&mut self, shape: Formula) -> Rc<Datatypes> {
        let logic = &self.program.logic;
        Rc::clone(self.datatypes.entry(shape).or_insert_with(|| Datatypes::of(shape, logic).into()))
    }

    /// Whether `ty` is text, or an option of it.
    pub fn is_text(&mut self, ty: &Type) -> bool {
        matches!(*ty.without_option(), Type::Node(shape) if self.datatypes(shape).is_text())
    }

    /// Whether `ty` is a number, or an option of one.
    pub fn is_number(&mut self, ty: &Type) -> bool {
        matches!(*ty.without_option(), Type::Node(shape) if self.datatypes(shape).is_number())
    }

    /// Reads a text that a person wrote.
    pub fn node(&mut self, text: &str, shape: Formula) -> Result<Value, Problem> {
        let datatypes = self.datatypes(shape);
        if datatypes.is_text() {
            return self.text_node(text, shape);
        }
        let written = spelling::term(text.trim(), &self.prefixes);
        // A misspelt prefix must not turn a node into a text, unless the shape asks for literals.
        let may_be_text =
            written.is_ok() || datatypes.has_text || shape == self.program.logic.base(Base::Literal);
        let plain = if may_be_text { Some(Literal::from(text).into()) } else { None };
        let as_term = written.clone().unwrap_or_default();
        let candidates = as_term.into_iter().chain(datatypes.literals(text.trim())).chain(plain);
        if let Some(value) = self.first_with_shape(candidates, shape)? {
            return Ok(value);
        }
        Err(match written {
            Ok(Some(term)) if !term.is_literal() => self.explain(&term, shape)?,
            Err(cause) if datatypes.others.is_empty() => Misfit::new(cause),
            _ => self.not_of_shape(text, shape),
        }
        .into())
    }

    /// Text is taken as it is, quotes and all. Only a language tag makes it Turtle.
    fn text_node(&mut self, text: &str, shape: Formula) -> Result<Value, Problem> {
        let mut candidates = Vec::new();
        if let Ok(Some(term)) = spelling::term(text, &self.prefixes)
            && !matches!(&term, Term::Literal(literal) if literal.language().is_none())
        {
            candidates.push(term);
        }
        candidates.push(Literal::from(text).into());
        match self.first_with_shape(candidates, shape)? {
            Some(value) => Ok(value),
            None => Err(self.not_of_shape(text, shape).into()),
        }
    }

    /// Reads a string of JSON, which is an IRI or a text if the shape allows that.
    pub fn node_of_string(&mut self, text: &str, shape: Formula) -> Result<Value, Problem> {
        let mut candidates: Vec<Term> = Vec::new();
        if spelling::is_absolute_iri(text)
            && let Ok(iri) = NamedNode::new(text)
        {
            candidates.push(iri.into());
        }
        candidates.push(Literal::from(text).into());
        match self.first_with_shape(candidates, shape)? {
            Some(value) => Ok(value),
            None => self.node(text, shape),
        }
    }

    /// Reads a number or a boolean of JSON, which is never taken for a text.
    pub fn number_or_boolean(&mut self, text: &str, shape: Formula) -> Result<Value, Problem> {
        let datatypes = self.datatypes(shape);
        let candidates =
            spelling::number_or_boolean(text).map(Term::from).into_iter().chain(datatypes.literals(text));
        match self.first_with_shape(candidates, shape)? {
            Some(value) => Ok(value),
            None => Err(self.not_of_shape(text, shape).into()),
        }
    }

    pub fn exact_node(&mut self, term: Term, shape: Formula) -> Result<Value, Problem> {
        match self.first_with_shape([term.clone()], shape)? {
            Some(value) => Ok(value),
            None => Err(self.explain(&term, shape)?.into()),
        }
    }

    fn first_with_shape(
        &mut self,
        candidates: impl IntoIterator<Item = Term>,
        shape: Formula,
    ) -> Result<Option<Value>, Problem> {
        let absent = self.program.absent_terms.sorts;
        for term in candidates {
            if Rdf12Terms::of(term.as_ref()).overlaps(absent) {
                return Err(
                    Misfit::new(format!("the program relies on meeting no {}", absent.describe())).into()
                );
            }
            let id = intern(term.as_ref(), self.graph)?;
            if self.evaluator.holds(shape, id)? {
                return Ok(Some(Value::Term(id)));
            }
        }
        Ok(None)
    }

    fn not_of_shape(&mut self, text: &str, shape: Formula) -> Misfit {
        let expected = self.program.show_expected(&Type::Node(shape));
        let shown = if text.is_empty() { "an empty text".into() } else { quoted(text) };
        let misfit = Misfit::new(format!("{shown} is not `{expected}`"));
        match self.datatypes(shape).advice() {
            Some(advice) => misfit.help(advice),
            None => misfit,
        }
    }

    /// Why `term` lacks `shape`.
    fn explain(&mut self, term: &Term, shape: Formula) -> Result<Misfit, Problem> {
        let logic = &self.program.logic;
        let shown = self.prefixes.show(term);
        let misfit =
            Misfit::new(format!("{shown} is not `{}`", self.program.show_expected(&Type::Node(shape))));
        let id = self.graph.id(term.as_ref());
        if !logic.is_about_term(shape)
            && !self.graph.has_match([Some(id), None, None]).map_err(Fault::from)?
        {
            return Ok(misfit.note(format!("no triple of the data has the subject {term}")));
        }
        for part in logic.conjuncts(shape) {
            if part != shape && !self.evaluator.holds(part, id)? {
                return Ok(misfit.note(format!("it does not meet `{}`", logic.show(part, &self.prefixes))));
            }
        }
        Ok(misfit)
    }
}
