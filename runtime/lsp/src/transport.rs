//! JSON-RPC messages over standard input and output.
//!
//! The reader of the crate `lsp-server` stops at the first message that it cannot read. This one reports it, and
//! finds the start of the next.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::{Receiver, channel};

use serde_json::{Value, json};

/// A message holds at most one file, which may have 256 MB and grows when JSON quotes it.
const MAX_MESSAGE_BYTES: u64 = 1 << 30;

#[derive(Debug, PartialEq)]
pub enum Incoming {
    Request {
        id: Value,
        method: String,
        params: Value,
    },
    Notification {
        method: String,
        params: Value,
    },
    /// The answer to a request of the server, which makes none.
    Response,
    /// The id is null unless it could be read.
    Malformed {
        id: Value,
        error: ResponseError,
    },
}

#[derive(Debug, PartialEq)]
pub struct ResponseError {
    pub code: ErrorCode,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ErrorCode {
    ParseError = -32700,
    InvalidRequest = -32600,
    MethodNotFound = -32601,
    InvalidParams = -32602,
    ServerNotInitialized = -32002,
}

impl ErrorCode {
    pub fn because(self, cause: impl ToString) -> ResponseError {
        ResponseError { code: self, message: cause.to_string() }
    }
}

/// Reads standard input on a thread of its own. The channel closes at the end of the input.
pub fn listen() -> Receiver<io::Result<Incoming>> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Some(message) = read(&mut input).transpose() {
            let has_failed = message.is_err();
            if sender.send(message).is_err() || has_failed {
                break;
            }
        }
    });
    receiver
}

/// The next message, or `None` at the end of the input.
fn read(input: &mut impl BufRead) -> io::Result<Option<Incoming>> {
    let mut length = None;
    let mut has_header = false;
    loop {
        let mut line = Vec::new();
        if input.by_ref().take(MAX_MESSAGE_BYTES).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if !line.trim().is_empty() {
            has_header = true;
        } else if has_header {
            break;
        }
        // What is left of a message whose length was wrong stands before the header on its line.
        if let Some((_, digits)) = line.rsplit_once("content-length:") {
            length = digits.trim().parse::<u64>().ok();
        }
    }
    let Some(length @ ..=MAX_MESSAGE_BYTES) = length else {
        let error = ErrorCode::ParseError.because("the message has no valid Content-Length of at most 1 GB");
        return Ok(Some(Incoming::Malformed { id: Value::Null, error }));
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body)?;
    Ok(Some(match serde_json::from_slice(&body) {
        Ok(message) => classify(message),
        Err(cause) => Incoming::Malformed { id: Value::Null, error: ErrorCode::ParseError.because(cause) },
    }))
}

fn classify(mut message: Value) -> Incoming {
    let is_response = message.get("result").is_some() || message.get("error").is_some();
    let mut take = |field: &str| message.get_mut(field).map(Value::take);
    let params = take("params").unwrap_or_default();
    match (take("id"), take("method")) {
        (Some(id), Some(Value::String(method))) => Incoming::Request { id, method, params },
        (None, Some(Value::String(method))) => Incoming::Notification { method, params },
        (_, None) if is_response => Incoming::Response,
        (id, _) => {
            let error = ErrorCode::InvalidRequest.because("a message is an object with a `method`");
            Incoming::Malformed { id: id.unwrap_or_default(), error }
        }
    }
}

pub fn respond(id: Value, outcome: Result<Value, ResponseError>) -> io::Result<()> {
    write(&match outcome {
        Ok(result) => json!({ "jsonrpc": "2.0", "id": id, "result": result }),
        Err(ResponseError { code, message }) => {
            json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code as i32, "message": message } })
        }
    })
}

pub fn notify(method: &str, params: Value) -> io::Result<()> {
    write(&json!({ "jsonrpc": "2.0", "method": method, "params": params }))
}

fn write(message: &Value) -> io::Result<()> {
    let body = message.to_string();
    let mut output = io::stdout().lock();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXIT: &[u8] = b"Content-Length: 17\r\n\r\n{\"method\":\"exit\"}";

    /// A length that is too large eats into what follows, so the stream goes on with several sound messages.
    #[test]
    fn sound_messages_are_read_after_a_damaged_one() {
        let exit = Incoming::Notification { method: "exit".into(), params: Value::Null };
        for position in 0..EXIT.len() {
            for replacement in
                [&b""[..], b"\n", b"\r\n\r\n", b"9", b"0", b"-", b"\xff", b"\"", b"99999999999999999999"]
            {
                let stream =
                    [&EXIT[..position], replacement, &EXIT[position + 1..], &EXIT.repeat(30)].concat();
                let mut input = &stream[..];
                let last = std::iter::from_fn(|| read(&mut input).expect("bytes can be read")).last();
                assert_eq!(last.as_ref(), Some(&exit), "{}", String::from_utf8_lossy(&stream));
            }
        }
    }
}
