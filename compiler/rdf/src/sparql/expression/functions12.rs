//! The functions of SPARQL 1.2, on triple terms and on text direction.

use oxrdf::Literal;

use super::{Evaluated, NoValue, Operand, OrError};
use crate::sparql::Function12;
use crate::{
    Direction, GraphError, Language, as_triple_term, heap_size, triple_of, triple_parts, triple_term,
};

pub(super) fn apply<'a>(function: Function12, arguments: &[Operand<'a>]) -> Evaluated<Operand<'a>> {
    let direction = |argument: &Operand<'a>| argument.spelled_literal().and_then(Direction::of);
    Ok(match (function, arguments) {
        (Function12::Triple, [subject, predicate, object]) => make_triple_term([subject, predicate, object])?,
        (Function12::Subject, [whole]) => part(whole, 0)?,
        (Function12::Predicate, [whole]) => part(whole, 1)?,
        (Function12::Object, [whole]) => part(whole, 2)?,
        (Function12::IsTriple, [term]) => Operand::Boolean(term.spelled().and_then(as_triple_term).is_some()),
        (Function12::HasLang, [term]) => {
            Operand::Boolean(term.spelled_literal().and_then(Language::of).is_some())
        }
        (Function12::HasLangDir, [term]) => Operand::Boolean(direction(term).is_some()),
        (Function12::LangDir, [literal]) => {
            literal.datatype().or_error()?;
            direction(literal).map_or("", Direction::as_str).to_owned().into()
        }
        (Function12::StrLangDir, [text, tag, direction]) => {
            let tagged =
                Literal::new_language_tagged_literal("", tag.string().or_error()?).ok().or_error()?;
            let language = Language {
                tag: tagged.language().expect("the literal was made with a language"),
                direction: Some(Direction::parse(direction.string().or_error()?).ok().or_error()?),
            };
            super::text::copy(text.string().or_error()?, Some(language))?
        }
        _ => unreachable!("the grammar checks the number of arguments"),
    })
}

/// The types promise that `TRIPLE` has a value for any fitting parts, so a term that is too deep stops the query.
fn make_triple_term(parts: [&Operand<'_>; 3]) -> Evaluated<Operand<'static>> {
    let [subject, predicate, object] = parts;
    let subject = subject.spelled().or_error()?;
    let predicate = predicate.spelled().or_error()?;
    let triple = object.with_term(|object| triple_of([subject, predicate, object])).or_error()?;
    let term = triple_term(triple).map_err(|cause| NoValue::from(GraphError::limit(cause)))?;
    lsh_memory::charge(heap_size(term.as_ref()))?;
    Ok(Operand::Owned(term))
}

fn part<'a>(whole: &Operand<'a>, position: usize) -> Evaluated<Operand<'a>> {
    if let Some(triple) = whole.borrowed().and_then(as_triple_term) {
        return Ok(Operand::Borrowed(triple_parts(triple)[position]));
    }
    let triple = whole.spelled().and_then(as_triple_term).or_error()?;
    Ok(Operand::Owned(triple_parts(triple)[position].into_owned()))
}
