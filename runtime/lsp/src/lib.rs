//! The language server: its message loop, over standard input and output.

mod buffers;
mod features;
mod places;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use buffers::Buffers;
use features::Program;
use lsh_compiler::internal::Analysis;
use lsh_compiler::{Compiler, Loader};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::{
    CodeActionParams, DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    PublishDiagnosticsParams, TextDocumentPositionParams, Uri,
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

type Served<T> = Result<T, Box<dyn std::error::Error>>;

struct Server {
    connection: Connection,
    buffers: Buffers,
    /// Each open program, with its analysis unless that is out of date.
    programs: BTreeMap<PathBuf, (Uri, Option<Analysis>)>,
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
    fn serve(mut self) -> Served<Ending> {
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
                Ok(Message::Notification(it)) if it.method == "exit" => return Ok(Ending::Abrupt),
                Ok(Message::Notification(it)) => {
                    if let Err(cause) = self.notice(it) {
                        // Editors keep a server's standard error as its log.
                        let _ = writeln!(io::stderr(), "ignored a notification: {cause}");
                    }
                }
                Ok(Message::Response(_)) => {}
                Err(cause) if cause.is_disconnected() => return Ok(Ending::Abrupt),
                Err(_) => {}
            }
            // While more changes wait, checking this one would be wasted.
            if self.connection.receiver.is_empty() {
                self.refresh()?;
            }
        }
    }

    fn notice(&mut self, Notification { method, params }: Notification) -> Served<()> {
        match method.as_str() {
            "textDocument/didOpen" => {
                let document = from_value::<DidOpenTextDocumentParams>(params)?.text_document;
                let path = places::path(&document.uri);
                self.buffers.set(&path, Some(document.text));
                if document.language_id == "lsh" || path.extension().is_some_and(|it| it == "lsh") {
                    self.programs.insert(path, (document.uri, None));
                }
            }
            "textDocument/didChange" => {
                let mut change = from_value::<DidChangeTextDocumentParams>(params)?;
                let text = change.content_changes.pop().ok_or("it holds no change")?.text;
                self.buffers.set(&places::path(&change.text_document.uri), Some(text));
            }
            "textDocument/didClose" => {
                let path = places::path(&from_value::<DidCloseTextDocumentParams>(params)?.text_document.uri);
                self.buffers.set(&path, None);
                if let Some((uri, _)) = self.programs.remove(&path) {
                    publish(&self.connection, uri, vec![])?;
                }
            }
            _ => return Ok(()),
        }
        self.forget_analyses();
        Ok(())
    }

    fn forget_analyses(&mut self) {
        self.programs.values_mut().for_each(|(_, analysis)| *analysis = None);
    }

    fn refresh(&mut self) -> Served<()> {
        if self.buffers.take_changes() {
            self.forget_analyses();
        }
        for (path, (uri, slot)) in self.programs.iter_mut().filter(|(_, (_, slot))| slot.is_none()) {
            let analysis = slot.insert(Analysis::of(&Compiler::new(self.buffers.clone()), path));
            publish(
                &self.connection,
                uri.clone(),
                Program { uri, path, buffers: &self.buffers, analysis }.diagnostics(),
            )?;
        }
        Ok(())
    }

    fn reply(&mut self, Request { id, method, params }: Request) -> Served<()> {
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

    fn answer(&self, method: &str, params: Value) -> Served<Option<Value>> {
        let ask: fn(Program<'_>, lsp_types::Position) -> Value = match method {
            "textDocument/hover" => |program, at| json!(program.hover(at)),
            "textDocument/definition" => |program, at| json!(program.definitions(at)),
            "textDocument/completion" => |program, at| json!(program.completions(at)),
            "textDocument/codeAction" => {
                let CodeActionParams { text_document, range, .. } = from_value(params)?;
                return Ok(Some(json!(self.program(&text_document.uri).map(|program| program.fixes(range)))));
            }
            _ => return Ok(None),
        };
        let TextDocumentPositionParams { text_document, position } = from_value(params)?;
        Ok(Some(self.program(&text_document.uri).map(|program| ask(program, position)).unwrap_or_default()))
    }

    fn program(&self, uri: &Uri) -> Option<Program<'_>> {
        let (path, (uri, analysis)) = self.programs.get_key_value(&places::path(uri))?;
        Some(Program { uri, path, buffers: &self.buffers, analysis: analysis.as_ref()? })
    }
}

fn publish(connection: &Connection, uri: Uri, diagnostics: Vec<lsp_types::Diagnostic>) -> Served<()> {
    let params = PublishDiagnosticsParams::new(uri, diagnostics, None);
    Ok(connection.sender.send(Notification::new("textDocument/publishDiagnostics".into(), params).into())?)
}
