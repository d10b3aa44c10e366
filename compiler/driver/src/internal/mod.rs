//! What the runtime and the command line need. None of it is covered by any promise of stability.

mod analysis;
mod emit;
mod parts;
mod query;
mod schema;
mod session;

pub use analysis::{Analysis, Completion};
pub use emit::{Emit, emit};
pub use parts::{NamedFile, Parts};
pub use query::{parse_query, read_query};
pub use schema::read_schema;
pub use session::Session;
