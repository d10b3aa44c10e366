//! What inference rules do to a schema, after Pareti, Konstantinidis, Norman and Şensoy, "SHACL Constraints
//! with Inference Rules" (ISWC 2019).

mod apply;
mod coverage;
mod from_shacl;
mod rule;
mod schema;
mod score;
mod search;
mod text;
mod to_shacl;
mod unify;

pub use apply::{ApplyError, apply};
pub use coverage::{Unchecked, unchecked_constraints};
pub use from_shacl::{Translation, World, from_shacl};
pub use rule::{Clause, Rule};
pub use schema::{Argument, Atom, Existential, Pattern, Place, Schema};
pub use score::{Consequence, consequence};
pub use search::{Possibility, Searcher};
pub use text::{read_schema, write_schema};
pub use to_shacl::to_shacl;
