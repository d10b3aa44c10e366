//! Reading quads that come from a program, such as a database export, and not from a file.

use lsh_memory::OutOfMemory;
use oxrdf::TermRef;

use crate::{Index, IndexBuilder};

/// Builds an index of generated quads under the same memory budget as the readers of files.
#[derive(Debug, Default)]
pub struct QuadCollector {
    builder: IndexBuilder,
}

impl QuadCollector {
    pub fn insert(
        &mut self,
        triple: [TermRef<'_>; 3],
        graph: Option<TermRef<'_>>,
    ) -> Result<(), OutOfMemory> {
        self.builder.try_insert(triple, graph)?;
        Ok(())
    }

    pub fn build(self) -> Result<Index, OutOfMemory> {
        self.builder.check_room_to_build()?;
        Ok(self.builder.build())
    }
}
