//! Runs checked λ-SHACL programs on RDF graphs.

mod arithmetic;
mod code;
mod compare;
mod fault;
mod gate;
mod list;
mod load;
mod lower;
mod machine;
mod native;
mod output;
mod read;
mod run;
mod store;
mod value;

/// What the command line needs. None of it is covered by any promise of stability.
#[doc(hidden)]
pub mod internal {
    pub use crate::gate::Validate;
    pub use crate::load::load;
    pub use crate::output::Format;
    pub use crate::run::Run;
    pub use crate::store::StoreGraph;
}
