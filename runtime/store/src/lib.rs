//! A store on disk: Oxigraph's own folder, with lsh's files beside RocksDB's. `spec/stores.md` has the format.
//!
//! A [`Reader`] sees one state of the store for as long as it lives. A [`Writer`] makes one change, and commits
//! it only if the result conforms to the shapes that the store remembers. A [`Load`] makes a store, or is the
//! change of a writer, and holds only a part of its data in memory.

mod abandon;
mod buffer;
mod bulk;
mod database;
mod error;
mod files;
mod fingerprint;
mod folder;
mod load;
mod locks;
mod new_folder;
mod quads;
mod reader;
mod seal;
mod session;
mod shapes;
mod staging;
mod writer;

pub use abandon::Abandonment;
pub use error::{Error, Problem};
pub use files::exists;
pub use load::{Load, LoadSettings};
pub use locks::{Holder, OnWait};
pub use reader::Reader;
pub use writer::Writer;
