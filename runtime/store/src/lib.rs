//! A store on disk: Oxigraph's own folder, with lsh's files beside RocksDB's. `spec/stores.md` has the format.
//!
//! A [`Reader`] sees one state of the store for as long as it lives. A [`Writer`] makes one change, and commits
//! it only if the result conforms to the shapes that the store remembers.

mod create;
mod database;
mod error;
mod files;
mod fingerprint;
mod folder;
mod locks;
mod quads;
mod reader;
mod seal;
mod session;
mod shapes;
mod writer;

pub use create::create;
pub use error::{Error, Problem};
pub use files::exists;
pub use locks::{Holder, OnWait};
pub use reader::Reader;
pub use writer::Writer;
