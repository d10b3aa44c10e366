//! gzip, bzip2, xz and zstd. A file may have several streams in a row, as parallel compressors write them.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::decode::Input;
use super::error::{ErrorKind, ParseError};

/// The most memory that a decoder may get. The largest window of zstd is a quarter of it.
const MAX_DECODER_BYTES: u64 = 8 << 30;
const MIN_DECODER_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    /// The compression of a file that starts with `head`.
    pub fn detect(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }

    pub fn decompress(self, input: Input) -> Input {
        let decoder: Input = match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(input)),
            Self::Bzip2 => Box::new(MultiBzDecoder::new(input)),
            Self::Xz => {
                let kilobytes = (affordable_bytes() >> 10) as u32;
                Box::new(XzReader::new_mem_limit(BufReader::new(input), true, kilobytes))
            }
            Self::Zstd => Box::new(ZstdFrames::new(input)),
        };
        Box::new(Decompressed { compression: self, decoder, failure: None })
    }
}

/// About how much of the memory budget is left. A file chooses how much its decoder needs.
fn affordable_bytes() -> u64 {
    let mut bytes = MAX_DECODER_BYTES;
    while bytes > MIN_DECODER_BYTES && lsh_memory::charge(bytes.try_into().unwrap_or(usize::MAX)).is_err() {
        bytes /= 2;
    }
    bytes
}

/// Words the errors of a decoder, and never calls it again after one.
struct Decompressed {
    compression: Compression,
    decoder: Input,
    failure: Option<ParseError>,
}

impl Decompressed {
    fn explain(&self, error: &io::Error) -> ParseError {
        let name = self.compression.name();
        match error.kind() {
            _ if error.raw_os_error().is_some() => error.into(),
            io::ErrorKind::UnexpectedEof => error.into(),
            io::ErrorKind::OutOfMemory => ParseError::new(
                ErrorKind::OutOfMemory,
                format!(
                    "it passes the memory limit: {name} needs too large a window for it; unpack it first"
                ),
            ),
            _ => {
                ParseError::new(ErrorKind::Unreadable, format!("its {name} compression is damaged: {error}"))
            }
        }
    }
}

impl Read for Decompressed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone().into());
        }
        // The decoder of xz would take an empty buffer for the end of a block.
        if buffer.is_empty() {
            return Ok(0);
        }
        match self.decoder.read(buffer) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                let failure = self.explain(&error);
                self.failure = Some(failure.clone());
                Err(failure.into())
            }
            outcome => outcome,
        }
    }
}

/// ruzstd decodes one frame, and leaves its checksum to the caller.
struct ZstdFrames {
    input: BufReader<Input>,
    frame: Option<FrameDecoder>,
    max_window: u64,
}

impl ZstdFrames {
    fn new(input: Input) -> Self {
        // The buffer for a window may be twice its size, and is copied when it grows.
        Self { input: BufReader::new(input), frame: None, max_window: affordable_bytes() / 4 }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(self.max_window);
        match frame.init(&mut self.input) {
            Ok(()) => self.frame = Some(frame),
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length, ..
            })) => {
                let skipped = io::copy(&mut self.input.by_ref().take(length.into()), &mut io::sink())?;
                if skipped < length.into() {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
            }
            Err(error) => return Err(self.convert(error)),
        }
        Ok(())
    }

    fn convert(&mut self, error: FrameDecoderError) -> io::Error {
        if matches!(error, FrameDecoderError::WindowSizeTooBig { .. }) {
            return io::ErrorKind::OutOfMemory.into();
        }
        match self.input.fill_buf() {
            Ok([]) => io::ErrorKind::UnexpectedEof.into(),
            Ok(_) => io::Error::other(error),
            Err(cause) => cause,
        }
    }
}

impl Read for ZstdFrames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let Some(frame) = &mut self.frame else {
                if self.input.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.start_frame()?;
                continue;
            };
            if frame.can_collect() > 0 {
                return frame.read(buffer);
            }
            if frame.is_finished() {
                let written = frame.get_checksum_from_data();
                if written.is_some() && written != frame.get_calculated_checksum() {
                    return Err(io::Error::other("its checksum does not match"));
                }
                self.frame = None;
            } else if let Err(error) =
                frame.decode_blocks(&mut self.input, BlockDecodingStrategy::UptoBlocks(1))
            {
                return Err(self.convert(error));
            }
        }
    }
}
