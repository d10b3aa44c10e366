//! Where an export goes.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use oxrdf::TermRef;

use super::Inputs;
use crate::console::{Stop, stdout};
use crate::draft::Draft;

/// Quads are held back until there are this many bytes, so a small export that fails has written nothing.
const HELD_BYTES: usize = 1 << 20;

pub struct Output {
    held: Vec<u8>,
    /// `None` for standard output.
    file: Option<Draft>,
}

impl Output {
    pub fn new(path: Option<&Path>, inputs: &Inputs) -> Result<Self, Stop> {
        let path = path.filter(|it| *it != "-");
        let mut read =
            inputs.shapes.iter().map(PathBuf::as_path).chain([&inputs.mapping, Path::new(&inputs.db)]);
        if let Some(real) = path.and_then(|it| it.canonicalize().ok())
            && read.any(|it| it.canonicalize().is_ok_and(|it| it == real))
        {
            return Err(Stop::Usage("the output would replace one of the inputs".into()));
        }
        let draft = |path: &Path| {
            Draft::new(path)
                .map_err(|cause| Stop::Usage(format!("cannot write `{}`: {cause}", path.display())))
        };
        let file = path.map(draft).transpose()?;
        Ok(Self { held: Vec::new(), file })
    }

    pub fn write(&mut self, triple: [TermRef<'_>; 3], graph: Option<TermRef<'_>>) -> io::Result<()> {
        lsh_exchange::write_quad(triple, graph, &mut self.held);
        if self.held.len() < HELD_BYTES { Ok(()) } else { self.release() }
    }

    fn release(&mut self) -> io::Result<()> {
        match &mut self.file {
            Some(file) => file.write(&self.held)?,
            None => {
                let mut out = stdout();
                out.write_all(&self.held).and_then(|()| out.flush())?
            }
        }
        self.held.clear();
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.release()?;
        self.file.map_or(Ok(()), Draft::finish)
    }
}
