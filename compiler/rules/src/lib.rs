//! What inference rules do to a schema, after Pareti, Konstantinidis, Norman and Şensoy, "SHACL Constraints
//! with Inference Rules" (ISWC 2019).

mod apply;
mod clause_index;
mod confirm;
mod coverage;
mod datalog;
mod derive;
mod from_shacl;
mod rdfs;
mod repetition;
mod rule;
mod schema;
mod score;
mod search;
mod text;
mod to_shacl;
mod triple;
mod triple_rule;
mod unify;

pub use apply::{ApplyError, apply, apply_with_rdfs};
pub use coverage::{LeftOut, unchecked_constraints};
pub use datalog::Clause;
pub use from_shacl::{Translation, World, from_shacl};
pub use rule::Rule;
pub use schema::{Existential, TriplestoreSchema};
pub use score::{Consequence, consequence};
pub use search::{Possibility, Searcher};
pub use text::{read_schema, write_schema};
pub use to_shacl::to_shacl;
