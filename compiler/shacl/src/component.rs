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
    SingleLine,
    MemberShape,
    MinListLength,
    MaxListLength,
    UniqueMembers,
    SomeValue,
    NodeByExpression,
    RootClass,
    UniqueValuesFor,
    ReifierShape,
    ReificationRequired,
    Sparql,
    Expression,
    /// One that the shapes graph declares.
    Custom(NamedNode),
}

impl Component {
    pub(crate) const BUILT_IN: [Component; 43] = {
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
            Pair(self::Pair::SubsetOf),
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
            SingleLine,
            MemberShape,
            MinListLength,
            MaxListLength,
            UniqueMembers,
            SomeValue,
            NodeByExpression,
            RootClass,
            UniqueValuesFor,
            ReifierShape,
            ReificationRequired,
            Sparql,
            Expression,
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
            Component::SingleLine => "singleLine",
            Component::MemberShape => "memberShape",
            Component::MinListLength => "minListLength",
            Component::MaxListLength => "maxListLength",
            Component::UniqueMembers => "uniqueMembers",
            Component::SomeValue => "someValue",
            Component::NodeByExpression => "nodeByExpression",
            Component::RootClass => "rootClass",
            Component::UniqueValuesFor => "uniqueValuesFor",
            Component::ReifierShape => "reifierShape",
            Component::ReificationRequired => "reificationRequired",
            Component::Sparql => "sparql",
            Component::Expression => "expression",
            Component::Custom(iri) => lsh_rdf::local_name(iri.as_str()),
        }
    }

    pub fn iri(&self) -> NamedNode {
        let name = match self {
            Component::Custom(iri) => return iri.clone(),
            Component::Sparql => "SPARQL".into(),
            Component::ReificationRequired => "ReifierShape".into(),
            _ => self.parameter()[..1].to_uppercase() + &self.parameter()[1..],
        };
        NamedNode::new_unchecked(format!("{SH}{name}ConstraintComponent"))
    }

    /// Whether one shape may give the parameter several values.
    pub(crate) fn is_repeatable(&self) -> bool {
        use Component::*;
        matches!(
            self,
            Class | Pair(_) | Not | And | Or | Xone | Node | Property | HasValue | Sparql | Expression
        ) || self.is_new_in_1_2()
    }

    /// Whether SHACL 1.0 lacks the component, so that a shapes graph may have defined the parameter for itself.
    pub(crate) fn is_new_in_1_2(&self) -> bool {
        use Component::*;
        matches!(
            self,
            Pair(self::Pair::SubsetOf)
                | SingleLine
                | MemberShape
                | MinListLength
                | MaxListLength
                | UniqueMembers
                | SomeValue
                | NodeByExpression
                | RootClass
                | UniqueValuesFor
                | ReifierShape
                | ReificationRequired
        )
    }

    /// Whether the results name the value of the parameter as their `sh:sourceConstraint`.
    pub(crate) fn has_source_constraint(&self) -> bool {
        matches!(self, Component::Sparql | Component::Expression | Component::NodeByExpression)
    }

    /// Whether the constraint demands that each value node is a list.
    pub(crate) fn is_about_list(&self) -> bool {
        use Component::*;
        matches!(self, MemberShape | MinListLength | MaxListLength | UniqueMembers)
    }

    /// The other properties of a shape that belong to such a constraint.
    pub(crate) fn further_parameters(&self) -> &'static [&'static str] {
        match self {
            Component::Pattern => &["flags"],
            Component::Closed => &["ignoredProperties"],
            Component::QualifiedMinCount | Component::QualifiedMaxCount => {
                &["qualifiedValueShape", "qualifiedValueShapesDisjoint"]
            }
            _ => &[],
        }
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
