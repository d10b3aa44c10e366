//! Values that a host passes in, checked against the parameter's type.

use lsh_shacl::Formula;
use lsh_shacl::logic::Rdf12Terms;
use lsh_shacl::validate::Evaluator;
use lsh_types::{Size, Type};
use oxrdf::{BlankNode, Literal, NamedNode, Term};

use crate::run::Run;
use crate::value::{Record, Value};

/// An argument for a function or a parameter of an [`Instance`](crate::Instance). Most Rust values convert with `into()`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Argument {
    /// An IRI, a blank node or a literal.
    Node(Term),
    /// A list.
    List(Vec<Argument>),
    /// The name and value of each field.
    Record(Vec<(String, Argument)>),
    /// `none`. Any other argument for an option is `some` of it.
    None,
}

macro_rules! nodes {
    ($($from:ty => $via:ty),*) => {$(
        impl From<$from> for Argument {
            fn from(value: $from) -> Self {
                Self::Node(<$via>::from(value).into())
            }
        }
    )*};
}

nodes!(Term => Term, NamedNode => Term, BlankNode => Term, Literal => Term);
nodes!(&str => Literal, String => Literal, bool => Literal, i64 => Literal, f64 => Literal);

impl<T: Into<Argument>> From<Vec<T>> for Argument {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Argument>> From<Option<T>> for Argument {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::None, Into::into)
    }
}

impl Run<'_> {
    /// Converts `argument`, or says why it is not of type `ty`. A type variable stands for any node.
    pub(crate) fn convert_argument(
        &mut self,
        argument: &Argument,
        ty: &Type,
        evaluator: &mut Evaluator<'_>,
    ) -> Result<Value, String> {
        let program = self.checked;
        let expected = || program.show_expected(ty);
        match (argument, ty) {
            (Argument::None, Type::Option(..)) => Ok(Value::NONE),
            (_, Type::Option(content, _)) => {
                self.convert_argument(argument, content, evaluator).map(Value::some)
            }
            (Argument::Node(_), Type::Variable(_)) => {
                self.convert_argument(argument, &Type::Node(Formula::TRUE), evaluator)
            }
            (Argument::Node(_), Type::List(item, _)) => self.convert_argument(argument, item, evaluator),
            (Argument::Node(term), &Type::Node(shape)) => {
                let absent = program.absent_terms.sorts;
                if Rdf12Terms::of(term.as_ref()).overlaps(absent) {
                    return Err(format!("the program relies on meeting no {}", absent.describe()));
                }
                let id = self.graph.id(term.as_ref());
                if !evaluator.holds(shape, id).map_err(|failure| failure.to_string())? {
                    return Err(format!("{} is not `{}`", program.prefixes.show(term), expected()));
                }
                Ok(Value::Term(id))
            }
            (Argument::List(items), Type::List(item, size)) if *size == Size::Any || !items.is_empty() => {
                let mut values = Value::room_for(items.len()).map_err(|fault| fault.to_string())?;
                for argument in items {
                    values.push(self.convert_argument(argument, item, evaluator)?);
                }
                Ok(Value::List(values.into()))
            }
            (Argument::Record(given), Type::Record(fields)) => {
                let mut values = Vec::new();
                for (name, field_type) in fields.iter() {
                    let Some((_, field)) = given.iter().find(|(given_name, _)| **given_name == **name) else {
                        return Err(format!("the field `{name}` is missing"));
                    };
                    let symbol = self.state.module.symbol(name);
                    values.push((symbol, self.convert_argument(field, field_type, evaluator)?));
                }
                Ok(Value::Record(Record(values.into())))
            }
            _ => Err(format!("it is not `{}`", expected())),
        }
    }
}
