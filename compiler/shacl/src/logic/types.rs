//! The base types: the shapes that have a built-in name in programs.

use lsh_rdf::vocab::{DIR_LANG_STRING, rdf, xsd};
use lsh_rdf::xsd::INTEGER_TYPES;
use oxrdf::NamedNodeRef;

use super::{Formula, Logic, NodeKind};

/// A base type. Each comes before the base types that contain it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    String,
    Text,
    Int,
    Decimal,
    Double,
    Number,
    Bool,
    Date,
    DateTime,
    Literal,
    Iri,
    Blank,
    Triple,
    Node,
}

impl Base {
    pub const ALL: [Base; 14] = {
        use Base::*;
        [String, Text, Int, Decimal, Double, Number, Bool, Date, DateTime, Literal, Iri, Blank, Triple, Node]
    };

    pub fn name(self) -> &'static str {
        match self {
            Base::String => "string",
            Base::Text => "text",
            Base::Int => "int",
            Base::Decimal => "decimal",
            Base::Double => "double",
            Base::Number => "number",
            Base::Bool => "bool",
            Base::Date => "date",
            Base::DateTime => "dateTime",
            Base::Literal => "literal",
            Base::Iri => "iri",
            Base::Blank => "blank",
            Base::Triple => "triple",
            Base::Node => "node",
        }
    }

    /// The datatypes whose well-formed literals make up this shape, if that is what it is.
    pub fn datatypes(self) -> Vec<NamedNodeRef<'static>> {
        match self {
            Base::String => vec![xsd::STRING],
            Base::Text => vec![xsd::STRING, rdf::LANG_STRING, DIR_LANG_STRING],
            Base::Int => INTEGER_TYPES.iter().map(|(datatype, _)| *datatype).collect(),
            Base::Decimal => [Base::Int.datatypes(), vec![xsd::DECIMAL]].concat(),
            Base::Double => vec![xsd::DOUBLE, xsd::FLOAT],
            Base::Number => [Base::Decimal.datatypes(), Base::Double.datatypes()].concat(),
            Base::Bool => vec![xsd::BOOLEAN],
            Base::Date => vec![xsd::DATE],
            Base::DateTime => vec![xsd::DATE_TIME, xsd::DATE_TIME_STAMP],
            Base::Literal | Base::Iri | Base::Blank | Base::Triple | Base::Node => vec![],
        }
    }

    /// Whether every node of this shape is one of `other`.
    pub fn is_within(self, other: Base) -> bool {
        match (self, other) {
            (_, Base::Node) | (Base::String, Base::Text) | (Base::Int, Base::Decimal) => true,
            (Base::Int | Base::Decimal | Base::Double, Base::Number) => true,
            (_, Base::Literal) => !matches!(self, Base::Iri | Base::Blank | Base::Triple | Base::Node),
            _ => self == other,
        }
    }
}

impl Logic {
    pub fn base(&self, base: Base) -> Formula {
        self.bases[base as usize]
    }

    pub fn as_base(&self, formula: Formula) -> Option<Base> {
        let index = self.bases.iter().position(|&base| base == formula)?;
        Some(Base::ALL[index])
    }

    pub(super) fn define_bases(&mut self) {
        for base in Base::ALL {
            let formula = match base {
                Base::Literal => self.kind(NodeKind::Literal),
                Base::Iri => self.kind(NodeKind::Iri),
                Base::Blank => self.kind(NodeKind::Blank),
                Base::Triple => self.kind(NodeKind::Triple),
                Base::Node => Formula::TRUE,
                _ => {
                    let tests: Vec<Formula> =
                        base.datatypes().into_iter().map(|datatype| self.exact_datatype(datatype)).collect();
                    self.or(tests)
                }
            };
            self.bases.push(formula);
        }
    }
}
