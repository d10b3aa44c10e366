//! The constraint components of SHACL Core.

use lsh_rdf::vocab::SH;
use oxrdf::NamedNode;

use crate::logic::{Comparison, Pair};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Component {
    Class,
    Datatype,
    NodeKind,
    MinCount,
    MaxCount,
    Range(Comparison),
    MinLength,
    MaxLength,
    Pattern,
    LanguageIn,
    UniqueLang,
    Pair(Pair),
    Not,
    And,
    Or,
    Xone,
    Node,
    Property,
    QualifiedMinCount,
    QualifiedMaxCount,
    Closed,
    HasValue,
    In,
    Sparql,
    /// One that the shapes graph declares.
    Custom(NamedNode),
}

impl Component {
    pub(crate) const BUILT_IN: [Component; 30] = {
        use Component::*;
        [
            MinCount,
            MaxCount,
            Class,
            Datatype,
            NodeKind,
            Range(Comparison::Above),
            Range(Comparison::AtLeast),
            Range(Comparison::Below),
            Range(Comparison::AtMost),
            MinLength,
            MaxLength,
            Pattern,
            LanguageIn,
            UniqueLang,
            Pair(self::Pair::Equals),
            Pair(self::Pair::Disjoint),
            Pair(self::Pair::LessThan),
            Pair(self::Pair::LessThanOrEquals),
            Not,
            And,
            Or,
            Xone,
            Node,
            QualifiedMinCount,
            QualifiedMaxCount,
            Closed,
            HasValue,
            In,
            Sparql,
            Property,
        ]
    };

    /// The local name of the property that declares such a constraint.
    pub fn parameter(&self) -> &str {
        match self {
            Component::Class => "class",
            Component::Datatype => "datatype",
            Component::NodeKind => "nodeKind",
            Component::MinCount => "minCount",
            Component::MaxCount => "maxCount",
            Component::Range(comparison) => comparison.parameter(),
            Component::MinLength => "minLength",
            Component::MaxLength => "maxLength",
            Component::Pattern => "pattern",
            Component::LanguageIn => "languageIn",
            Component::UniqueLang => "uniqueLang",
            Component::Pair(relation) => relation.parameter(),
            Component::Not => "not",
            Component::And => "and",
            Component::Or => "or",
            Component::Xone => "xone",
            Component::Node => "node",
            Component::Property => "property",
            Component::QualifiedMinCount => "qualifiedMinCount",
            Component::QualifiedMaxCount => "qualifiedMaxCount",
            Component::Closed => "closed",
            Component::HasValue => "hasValue",
            Component::In => "in",
            Component::Sparql => "sparql",
            Component::Custom(iri) => lsh_rdf::local_name(iri.as_str()),
        }
    }

    pub fn iri(&self) -> NamedNode {
        let name = match self {
            Component::Custom(iri) => return iri.clone(),
            Component::Sparql => "SPARQL".into(),
            _ => self.parameter()[..1].to_uppercase() + &self.parameter()[1..],
        };
        NamedNode::new_unchecked(format!("{SH}{name}ConstraintComponent"))
    }

    /// Whether one shape may give the parameter several values.
    pub(crate) fn is_repeatable(&self) -> bool {
        use Component::*;
        matches!(self, Class | Pair(_) | Not | And | Or | Xone | Node | Property | HasValue | Sparql)
    }

    pub(crate) fn needs_path(&self) -> bool {
        use Component::*;
        matches!(
            self,
            MinCount
                | MaxCount
                | UniqueLang
                | QualifiedMinCount
                | QualifiedMaxCount
                | Pair(self::Pair::LessThan | self::Pair::LessThanOrEquals)
        )
    }
}
