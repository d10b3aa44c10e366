//! What the runtime and the crate `lambda-shacl` need. None of it is covered by any promise of stability.

mod analysis;
mod checked;
mod emit;
mod footprint;
mod query;
pub(crate) mod query_file;
mod question;
mod schema;
mod session;

pub use analysis::{Analysis, Completion, CompletionKind, Documentation, Hover};
pub use checked::{CheckedProgram, NamedFile};
pub(crate) use emit::subexpressions;
pub use emit::{Emit, emit};
pub use query::{TypedQuery, parse_query, read_query, type_query};
pub use query_file::is_query;
pub use question::{Question, RelevantSkips, WrittenShape, named_shape};
pub use schema::read_schema;
pub use session::Session;

pub use crate::shapes_cache::ShapesCache;
