//! From bytes on disk to UTF-8: gzip, byte-order marks, UTF-16 and declared encodings.

use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::{Loader, ReadError};

/// The most that a program, query or shapes file may hold. Data files are streamed, and have no limit.
pub const MAX_TEXT_BYTES: usize = 256 << 20;

const OTHER_PACKINGS: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "it is a zip archive; unpack it first"),
    (b"BZh", "it is compressed with bzip2; unpack it, or use gzip"),
    (b"\xfd7zXZ", "it is compressed with xz; unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "it is compressed with zstd; unpack it, or use gzip"),
    (b"\xff\xfe\0\0", "it is in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "it is in UTF-32; save it as UTF-8"),
];

pub(super) type Input = Box<dyn Read + Send>;

/// The first `length` bytes of `input`, and an input that still starts with them.
pub(super) fn peek(mut input: Input, length: usize) -> io::Result<(Vec<u8>, Input)> {
    let mut head = Vec::new();
    input.by_ref().take(length as u64).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

pub(super) fn open(loader: &dyn Loader, path: &Path) -> io::Result<Input> {
    let (mut head, mut input) = peek(loader.open(path)?, 256)?;
    if head.starts_with(b"\x1f\x8b") {
        (head, input) = peek(Box::new(MultiGzDecoder::new(input)), 256)?;
    }
    if let Some((_, cause)) = OTHER_PACKINGS.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(io::Error::other(*cause));
    }
    let (encoding, mark_length) = Encoding::for_bom(&head).unwrap_or_else(|| (unmarked_encoding(&head), 0));
    input.read_exact(&mut [0; 3][..mark_length])?;
    if encoding != UTF_8 {
        input = Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(input));
    }
    // An XML declaration may still name the encoding that the text has just left.
    let mut head = Vec::new();
    input.by_ref().take(256).read_to_end(&mut head)?;
    if let Some(declaration) = declared_encoding(&head) {
        head[declaration.0].fill(b' ');
    }
    Ok(Box::new(Cursor::new(head).chain(input)))
}

fn unmarked_encoding(head: &[u8]) -> &'static Encoding {
    match head {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        _ => declared_encoding(head).map_or(UTF_8, |(_, encoding)| encoding.output_encoding()),
    }
}

/// The `encoding` attribute of an XML declaration, and the encoding that it names.
fn declared_encoding(head: &[u8]) -> Option<(std::ops::Range<usize>, &'static Encoding)> {
    let declaration = str::from_utf8(&head[..memchr::memmem::find(head, b"?>")?])
        .ok()
        .filter(|it| it.starts_with("<?xml"))?;
    let start = declaration.find("encoding")?;
    let mut pieces = declaration[start..].split(['"', '\'']);
    let (name, label) = (pieces.next()?, pieces.next()?);
    Some((start..start + name.len() + label.len() + 2, Encoding::for_label(label.as_bytes())?))
}

/// The whole of a text file. A lone carriage return counts as a line break.
pub fn read_text(loader: &dyn Loader, path: &Path) -> Result<String, ReadError> {
    let mut bytes = Vec::new();
    let read =
        open(loader, path).and_then(|input| input.take(MAX_TEXT_BYTES as u64 + 1).read_to_end(&mut bytes));
    let too_large = || io::Error::other(format!("it is larger than {} MB", MAX_TEXT_BYTES >> 20));
    read.and_then(|size| if size > MAX_TEXT_BYTES { Err(too_large()) } else { Ok(()) })
        .map_err(|cause| ReadError::unreadable(path, &cause))?;
    let text = String::from_utf8(bytes)
        .map_err(|error| ReadError::not_utf8(path, error.as_bytes(), error.utf8_error().valid_up_to()))?;
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}
