//! From bytes on disk to UTF-8: compression, byte-order marks, UTF-16 and declared encodings.

use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::compression::Compression;
use super::error::{ErrorKind, NOT_UTF8, ParseError};
use super::position::{self, Position, count_line_breaks};
use super::transcode::{Charset, Transcoder};
use super::{Loader, ReadError};

/// The most that a program, query or shapes file may hold. Data files are streamed.
pub const MAX_TEXT_BYTES: usize = 256 << 20;
const PIECE_BYTES: usize = 64 << 10;
const ASCII_LABELS: [&str; 3] = ["us-ascii", "ascii", "ansi_x3.4-1968"];

/// This much of a file tells how it is packed and encoded.
const HEAD_BYTES: usize = 512;
const TAR_MAGIC_OFFSET: usize = 257;

const OTHER_PACKINGS: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "it is a zip archive; unpack it first"),
    (b"7z\xbc\xaf", "it is a 7z archive; unpack it first"),
    (b"$HDT", "it is in the binary format HDT; convert it to N-Triples"),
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
    let file = loader.open(path).map_err(|error| explain_if_url(error, path))?;
    let (mut head, mut input) = peek(file, HEAD_BYTES)?;
    if let Some(compression) = Compression::detect(&head) {
        (head, input) = peek(compression.decompress(input), HEAD_BYTES)?;
    }
    if let Some(inner) = Compression::detect(&head) {
        let name = inner.name();
        return Err(io::Error::other(format!("it is compressed twice, first with {name}; unpack it once")));
    }
    if is_tar(&head) {
        return Err(io::Error::other("it is a tar archive; unpack it first"));
    }
    if let Some((_, cause)) = OTHER_PACKINGS.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(io::Error::other(*cause));
    }
    let (charset, mark_length) = match Encoding::for_bom(&head) {
        Some((encoding, length)) => (Charset::Other(encoding), length),
        None => (unmarked_charset(&head)?, 0),
    };
    input.read_exact(&mut [0; 3][..mark_length])?;
    if charset == Charset::Other(UTF_8) {
        return Ok(input);
    }
    Ok(Box::new(Transcoder::new(input, charset)))
}

/// The path of a URL that a program names has the program's folder before it.
fn explain_if_url(error: io::Error, path: &Path) -> io::Error {
    if !matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::InvalidFilename) {
        return error;
    }
    for part in path.to_string_lossy().to_lowercase().split(['/', '\\']) {
        let cause = match part {
            "http:" | "https:" | "ftp:" => "it is a URL, and lsh never fetches a file; download it first",
            "file:" => "it is a URL; give the path of the file, without `file://`",
            _ => continue,
        };
        return io::Error::other(cause);
    }
    error
}

fn is_tar(head: &[u8]) -> bool {
    let magic = head.get(TAR_MAGIC_OFFSET..).unwrap_or_default();
    magic.starts_with(b"ustar\0") || magic.starts_with(b"ustar  \0")
}

fn unmarked_charset(head: &[u8]) -> Result<Charset, ParseError> {
    match head {
        [1..=255, 0, 1..=255, 0, ..] => return Ok(Charset::Other(UTF_16LE)),
        [0, 1..=255, 0, 1..=255, ..] => return Ok(Charset::Other(UTF_16BE)),
        _ => {}
    }
    let Some(label) = declared_encoding(head) else {
        return Ok(Charset::Other(UTF_8));
    };
    if ASCII_LABELS.iter().any(|ascii| label.eq_ignore_ascii_case(ascii)) {
        return Ok(Charset::Ascii);
    }
    let Some(encoding) = Encoding::for_label_no_replacement(label.as_bytes()) else {
        let cause = format!("it declares the encoding `{label}`, which lsh does not know; save it as UTF-8");
        return Err(ParseError::new(ErrorKind::Unreadable, cause).or_at(Position::START));
    };
    // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    Ok(Charset::Other(encoding.output_encoding()))
}

/// The value of `encoding` in an XML declaration.
fn declared_encoding(head: &[u8]) -> Option<&str> {
    let end = memchr::memmem::find(head, b"?>")?;
    let declaration = str::from_utf8(&head[..end]).ok()?.trim_start().strip_prefix("<?xml")?;
    if !declaration.starts_with(char::is_whitespace) {
        return None;
    }
    let (_, after_name) = declaration.split_once("encoding")?;
    after_name.split(['"', '\'']).nth(1)
}

/// The whole of a text file. In a file without line feeds, carriage returns become line feeds.
pub fn read_text(loader: &dyn Loader, path: &Path) -> Result<String, ReadError> {
    let read = open(loader, path).map_err(ParseError::from).and_then(read_whole);
    read.map_err(|error| ReadError::new(loader, path, error))
}

fn read_whole(input: Input) -> Result<String, ParseError> {
    let end_of = |text: &[u8]| position::Cursor::START.after(text).position;
    let mut bytes = Vec::new();
    if let Err(error) = read_within_limits(input, &mut bytes) {
        return Err(error.or_at(end_of(&bytes)));
    }
    if memchr::memchr(b'\n', &bytes).is_none() {
        for byte in &mut bytes {
            if *byte == b'\r' {
                *byte = b'\n';
            }
        }
    }
    String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        ParseError::new(ErrorKind::Unreadable, NOT_UTF8).or_at(end_of(valid))
    })
}

fn read_within_limits(mut input: Input, bytes: &mut Vec<u8>) -> Result<(), ParseError> {
    loop {
        lsh_memory::reserve(bytes, PIECE_BYTES)?;
        if input.by_ref().take(PIECE_BYTES as u64).read_to_end(bytes)? == 0 {
            break;
        }
        if bytes.len() > MAX_TEXT_BYTES {
            let cause = format!("it is larger than {} MB, which is the limit", MAX_TEXT_BYTES >> 20);
            return Err(ParseError::new(ErrorKind::TooLarge, cause));
        }
    }
    bytes.shrink_to_fit();
    // The source map keeps the offset of each line, in a vector that doubles.
    lsh_memory::charge(count_line_breaks(bytes) * 2 * size_of::<usize>())?;
    Ok(())
}
