//! Other encodings into UTF-8. Bytes that the encoding does not allow are an error, never replaced.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding};

use super::error::{ErrorKind, ParseError};
use super::position::Cursor;

const BUFFER_BYTES: usize = 32 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Charset {
    /// encoding_rs takes this name for windows-1252, which would let any byte pass.
    Ascii,
    Other(&'static Encoding),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Decoding,
    Ended,
    /// The text before the bad bytes is still handed out.
    Failed,
}

pub(super) struct Transcoder<R> {
    input: BufReader<R>,
    charset: Charset,
    decoder: Decoder,
    decoded: io::Cursor<Vec<u8>>,
    decoded_end: Cursor,
    state: State,
}

impl<R: Read> Transcoder<R> {
    pub fn new(input: R, charset: Charset) -> Self {
        let encoding = match charset {
            Charset::Ascii => encoding_rs::WINDOWS_1252,
            Charset::Other(encoding) => encoding,
        };
        Self {
            input: BufReader::new(input),
            charset,
            decoder: encoding.new_decoder_without_bom_handling(),
            decoded: io::Cursor::default(),
            decoded_end: Cursor::START,
            state: State::Decoding,
        }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let bytes = self.input.fill_buf()?;
        let is_last = bytes.is_empty();
        let text = self.decoded.get_mut();
        text.resize(BUFFER_BYTES, 0);
        let (result, read, written) = self.decoder.decode_to_utf8_without_replacement(bytes, text, is_last);
        text.truncate(written);
        self.input.consume(read);
        self.state = match result {
            DecoderResult::Malformed(..) => State::Failed,
            DecoderResult::InputEmpty if is_last => State::Ended,
            DecoderResult::InputEmpty | DecoderResult::OutputFull => State::Decoding,
        };
        if self.charset == Charset::Ascii && !text.is_ascii() {
            text.truncate(Encoding::ascii_valid_up_to(text));
            self.state = State::Failed;
        }
        self.decoded_end.advance(text);
        self.decoded.set_position(0);
        Ok(())
    }

    fn failure(&self) -> ParseError {
        let name = match self.charset {
            Charset::Ascii => "US-ASCII",
            Charset::Other(encoding) => encoding.name(),
        };
        let cause = format!("it has bytes that are not valid {name}; it is damaged, or in another encoding");
        ParseError::new(ErrorKind::Unreadable, cause).or_at(self.decoded_end.position)
    }
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() {
            match self.state {
                State::Decoding => self.decode_more()?,
                State::Ended => return Ok(0),
                State::Failed => return Err(self.failure().into()),
            }
        }
        self.decoded.read(buffer)
    }
}
