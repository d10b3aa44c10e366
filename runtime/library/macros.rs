#![doc = include_str!("../../spec/macros.md")]

/// A module with a typed function for the `.lsh` file's result, and for each of its definitions.
///
/// It is written `program!(pub name, "file.lsh")`, with any `shapes = "…"` and `hierarchy = "…"` before the file.
pub use lsh_macros::program;
/// A module with a function `run` for a SPARQL query, and a struct `Row` for its rows.
///
/// It is written `query!(pub name, shapes = "shapes.ttl", param = "min : int", "SELECT …")`.
pub use lsh_macros::query;
/// Like [`query!`](crate::query), for the query in a `.rq` file.
pub use lsh_macros::query_file;
