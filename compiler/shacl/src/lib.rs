//! The shape logic, SHACL read into it and written from it, and the validator.
//!
//! A [`Shape`] keeps what reports need: which constraint stands where. What a shape *means* is a
//! [`Formula`], and that is all that the evaluator, the reasoner and the type checker look at.

mod axiom;
mod component;
mod digest;
mod expression;
pub mod footprint;
mod function;
pub mod logic;
pub mod pattern;
mod prebind;
mod read;
pub mod report;
mod rule;
mod severity;
mod shape;
pub mod skipped;
mod sparql;
pub mod validate;
mod vocabulary;
pub mod write;

pub use axiom::{Axiom, AxiomId, Theory};
pub use component::Component;
pub use expression::NodeExpression;
pub use logic::{Const, Form, Formula, Logic, PathId};
pub use pattern::Pattern;
pub use read::{MAX_SHAPE_DEPTH, ShapesFile, read_shapes};
pub use rule::{ConstructRule, RuleBody, ShapeRule, TripleRule};
pub use severity::SeverityRank;
pub use shape::{AllowedPredicates, Constraint, ConstraintId, ResultKind, Shape, ShapeId, Shapes, Target};
pub use sparql::ShapeQuery;
pub use vocabulary::{TermKind, Vocabulary};
