//! The language server: its message loop, over standard input and output.

mod buffers;
mod features;
mod positions;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use buffers::Buffers;
use features::Document;
use lsh_compiler::internal::Analysis;
use lsh_compiler::{Compiler, Loader};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::{
    CodeActionParams, DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    Position, PublishDiagnosticsParams, TextDocumentPositionParams, Uri,
};
use serde_json::{Value, from_value, json};

/// How often files that the editor has not opened are looked at.
const POLL: Duration = Duration::from_millis(500);

/// How a session with an editor ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The editor asked the server to shut down, and then to exit.
    AfterShutdown,
    /// The editor left without asking the server to shut down.
    Abrupt,
}

/// Why the server stopped by itself.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the editor's messages cannot be read: {0}")]
    Protocol(String),
    #[error("the connection to the editor failed: {0}")]
    Connection(#[from] io::Error),
}

type ServerResult<T> = Result<T, Box<dyn std::error::Error>>;

struct Server {
    connection: Connection,
    buffers: Buffers,
    programs: BTreeMap<PathBuf, OpenProgram>,
}

struct OpenProgram {
    uri: Uri,
    /// The analysis is dropped when any file changes, and made again before it is needed.
    analysis: Option<Analysis>,
}

/// Serves one editor. `loader` supplies the files that the editor has not opened.
pub fn serve(loader: Arc<dyn Loader>) -> Result<Ending, Error> {
    let (connection, threads) = Connection::stdio();
    let server = Server { connection, buffers: Buffers::new(loader), programs: BTreeMap::new() };
    let ending = server.serve().map_err(|cause| Error::Protocol(cause.to_string()))?;
    threads.join()?;
    Ok(ending)
}

impl Server {
    fn serve(mut self) -> ServerResult<Ending> {
        self.connection.initialize(json!({
            "textDocumentSync": { "openClose": true, "change": lsp_types::TextDocumentSyncKind::FULL },
            "hoverProvider": true,
            "definitionProvider": true,
            "completionProvider": { "triggerCharacters": ["."] },
            "codeActionProvider": { "codeActionKinds": ["quickfix"] },
        }))?;
        loop {
            match self.connection.receiver.recv_timeout(POLL) {
                Ok(Message::Request(request)) if self.connection.handle_shutdown(&request)? => {
                    return Ok(Ending::AfterShutdown);
                }
                Ok(Message::Request(request)) => self.reply(request)?,
                Ok(Message::Notification(notification)) if notification.method == "exit" => {
                    return Ok(Ending::Abrupt);
                }
                Ok(Message::Notification(notification)) => {
                    if let Err(cause) = self.handle_notification(notification) {
                        // Editors keep a server's standard error as its log.
                        let _ = writeln!(io::stderr(), "ignored a notification: {cause}");
                    }
                }
                Ok(Message::Response(_)) => {}
                Err(cause) if cause.is_disconnected() => return Ok(Ending::Abrupt),
                Err(_timeout) => {}
            }
            // While more changes wait, checking this one would be wasted.
            if self.connection.receiver.is_empty() {
                self.refresh()?;
            }
        }
    }

    fn handle_notification(&mut self, Notification { method, params }: Notification) -> ServerResult<()> {
        match method.as_str() {
            "textDocument/didOpen" => {
                let document = from_value::<DidOpenTextDocumentParams>(params)?.text_document;
                let path = positions::path(&document.uri);
                self.buffers.set(&path, document.text);
                if document.language_id == "lsh"
                    || path.extension().is_some_and(|extension| extension == "lsh")
                {
                    self.programs.insert(path, OpenProgram { uri: document.uri, analysis: None });
                }
            }
            "textDocument/didChange" => {
                let mut change = from_value::<DidChangeTextDocumentParams>(params)?;
                let text = change.content_changes.pop().ok_or("it holds no change")?.text;
                self.buffers.set(&positions::path(&change.text_document.uri), text);
            }
            "textDocument/didClose" => {
                let path =
                    positions::path(&from_value::<DidCloseTextDocumentParams>(params)?.text_document.uri);
                self.buffers.close(&path);
                if let Some(OpenProgram { uri, .. }) = self.programs.remove(&path) {
                    publish(&self.connection, uri, vec![])?;
                }
            }
            _ => return Ok(()),
        }
        self.forget_analyses();
        Ok(())
    }

    fn forget_analyses(&mut self) {
        for program in self.programs.values_mut() {
            program.analysis = None;
        }
    }

    /// Analyses each program whose analysis is out of date, and publishes its diagnostics.
    fn refresh(&mut self) -> ServerResult<()> {
        if self.buffers.take_changes() {
            self.forget_analyses();
        }
        for (path, program) in &mut self.programs {
            if program.analysis.is_some() {
                continue;
            }
            let analysis = program.analysis.insert(Analysis::of(&Compiler::new(self.buffers.clone()), path));
            let document = Document { uri: &program.uri, path, buffers: &self.buffers, analysis };
            publish(&self.connection, program.uri.clone(), document.diagnostics())?;
        }
        Ok(())
    }

    fn reply(&mut self, Request { id, method, params }: Request) -> ServerResult<()> {
        self.refresh()?;
        let response = match self.answer(&method, params) {
            Ok(Some(result)) => Response::new_ok(id, result),
            Ok(None) => {
                Response::new_err(id, ErrorCode::MethodNotFound as i32, format!("lsh has no `{method}`"))
            }
            Err(cause) => Response::new_err(id, ErrorCode::InvalidParams as i32, cause.to_string()),
        };
        Ok(self.connection.sender.send(response.into())?)
    }

    /// The result of a request, or `None` if the server has no such method.
    fn answer(&self, method: &str, params: Value) -> ServerResult<Option<Value>> {
        let result = match method {
            "textDocument/hover" => {
                self.at_position(params, |document, position| json!(document.hover(position)))?
            }
            "textDocument/definition" => {
                self.at_position(params, |document, position| json!(document.definitions(position)))?
            }
            "textDocument/completion" => {
                self.at_position(params, |document, position| json!(document.completions(position)))?
            }
            "textDocument/codeAction" => {
                let CodeActionParams { text_document, range, .. } = from_value(params)?;
                json!(self.document(&text_document.uri).map(|document| document.fixes(range)))
            }
            _ => return Ok(None),
        };
        Ok(Some(result))
    }

    /// Answers a request about a position. The answer for a file that is no open program is null.
    fn at_position(&self, params: Value, ask: fn(Document<'_>, Position) -> Value) -> ServerResult<Value> {
        let TextDocumentPositionParams { text_document, position } = from_value(params)?;
        match self.document(&text_document.uri) {
            Some(document) => Ok(ask(document, position)),
            None => Ok(Value::Null),
        }
    }

    fn document(&self, uri: &Uri) -> Option<Document<'_>> {
        let (path, program) = self.programs.get_key_value(&positions::path(uri))?;
        let analysis =
            program.analysis.as_ref().expect("analyses are refreshed before a request is answered");
        Some(Document { uri: &program.uri, path, buffers: &self.buffers, analysis })
    }
}

fn publish(connection: &Connection, uri: Uri, diagnostics: Vec<lsp_types::Diagnostic>) -> ServerResult<()> {
    let params = PublishDiagnosticsParams::new(uri, diagnostics, None);
    Ok(connection.sender.send(Notification::new("textDocument/publishDiagnostics".into(), params).into())?)
}
