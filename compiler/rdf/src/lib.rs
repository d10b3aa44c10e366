//! RDF for the rest of the compiler: interned terms, the [`Graph`] interface, the exact index, paths,
//! literal values, the readers, and SPARQL.

mod dictionary;
mod extend;
mod graph;
mod hierarchy;
mod index;
mod language;
mod order;
mod overlay;
mod paged_terms;
mod path;
mod prefixes;
pub mod read;
pub mod sparql;
mod statistics;
mod terms;
mod threads;
mod triple_term;
mod triples;
pub mod vocab;
mod write;
mod xml_name;
pub mod xsd;

pub use dictionary::TermId;
pub use graph::{ActiveGraph, ExpectedReads, Graph, GraphError, Nodes, QuadIter, owned_triples};
pub use index::{Index, IndexBuilder};
pub use language::{Direction, Language};
pub use order::term_order;
pub use overlay::{Overlay, TripleSet};
pub use paged_terms::PagedTerms;
pub use path::{Path, Position};
pub use prefixes::{Prefixes, local_name};
pub use statistics::Statistics;
pub use terms::Terms;
pub use triple_term::{
    MAX_TRIPLE_TERM_DEPTH, TermError, TermView, as_resource, as_triple_term, basic_terms, check_depth,
    has_blank_node, heap_size, is_resource, is_triple_term, map_basic_terms, triple_of, triple_parts,
    triple_term,
};
pub use write::{BlankLabels, merge_prefixes, write_json_ld, write_turtle, write_turtle_with};
