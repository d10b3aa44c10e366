//! Output that is gathered in memory, within the budget.

use std::io::{self, Write};

use crate::fault::{Fault, MAX_TEXT_BYTES};

/// A write that does not fit fails with an error that converts back to its [`Fault`].
pub struct Buffer {
    bytes: Vec<u8>,
    limit: usize,
}

impl Buffer {
    /// A buffer whose content becomes one text value, and so has the size limit of a text.
    pub fn for_text() -> Self {
        Self { bytes: Vec::new(), limit: MAX_TEXT_BYTES }
    }

    /// A buffer that only the memory budget limits.
    pub fn for_document() -> Self {
        Self { bytes: Vec::new(), limit: usize::MAX }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
    }

    pub fn into_string(self) -> String {
        String::from_utf8(self.bytes).expect("values are written as UTF-8")
    }
}

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.bytes.len() + bytes.len() > self.limit {
            return Err(io::Error::other(TextTooLarge));
        }
        lsh_memory::reserve(&mut self.bytes, bytes.len()).map_err(io::Error::other)?;
        self.bytes.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the text is too large")]
struct TextTooLarge;

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.get_ref() {
            Some(cause) if cause.is::<TextTooLarge>() => Fault::TextTooLarge,
            Some(cause) if let Some(&exhausted) = cause.downcast_ref() => Fault::OutOfMemory(exhausted),
            _ => Fault::Output(error),
        }
    }
}
