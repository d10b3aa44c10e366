//! The language server: its message loop, over standard input and output.

mod buffers;
mod features;
mod positions;
mod semantic_tokens;
mod transport;
mod uris;
mod workspace;

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use lsh_compiler::Loader;
use lsp_types::{
    CodeActionParams, CompletionParams, DidChangeTextDocumentParams, DidCloseTextDocumentParams,
    DidOpenTextDocumentParams, PublishDiagnosticsParams, SemanticTokensParams, TextDocumentPositionParams,
    TextDocumentSyncKind,
};
use serde_json::{Value, from_value, json};
use transport::{ErrorCode, Incoming, ResponseError};
use uris::Spellings;
use workspace::Workspace;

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
    #[error("the connection to the editor failed: {0}")]
    Connection(#[from] io::Error),
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Uninitialized,
    Running,
    ShutDown,
}

struct Server {
    phase: Phase,
    workspace: Workspace,
    spellings: Spellings,
}

/// Serves one editor. `loader` supplies the files that the editor has not opened, and `library_manual` is the
/// manual's page on the standard library.
pub fn serve(loader: Arc<dyn Loader>, library_manual: &'static str) -> Result<Ending, Error> {
    let workspace = Workspace::new(loader, library_manual);
    let mut server = Server { phase: Phase::Uninitialized, workspace, spellings: Spellings::default() };
    let messages = transport::listen();
    loop {
        let message = match messages.try_recv() {
            Ok(waiting) => waiting?,
            // While more changes wait, checking the latest would be wasted.
            Err(_) => {
                server.refresh()?;
                match messages.recv_timeout(POLL) {
                    Ok(message) => message?,
                    Err(RecvTimeoutError::Timeout) => continue,
                    Err(RecvTimeoutError::Disconnected) => break,
                }
            }
        };
        match message {
            Incoming::Notification { method, .. } if method == "exit" => break,
            Incoming::Notification { method, params } => server.take_notification(&method, params)?,
            Incoming::Request { id, method, params } => {
                server.refresh()?;
                transport::respond(id, server.take_request(&method, params))?;
            }
            Incoming::Malformed { id, error } => transport::respond(id, Err(error))?,
            Incoming::Response => {}
        }
    }
    Ok(if server.phase == Phase::ShutDown { Ending::AfterShutdown } else { Ending::Abrupt })
}

fn capabilities() -> Value {
    json!({
        "textDocumentSync": { "openClose": true, "change": TextDocumentSyncKind::FULL },
        "hoverProvider": true,
        "definitionProvider": true,
        "completionProvider": { "triggerCharacters": [".", ":"] },
        "codeActionProvider": { "codeActionKinds": ["quickfix"] },
        "semanticTokensProvider": {
            "legend": { "tokenTypes": semantic_tokens::LEGEND.map(|(_, name)| name), "tokenModifiers": [] },
            "full": true,
        },
    })
}

impl From<serde_json::Error> for ResponseError {
    fn from(cause: serde_json::Error) -> Self {
        ErrorCode::InvalidParams.because(cause)
    }
}

impl Server {
    fn take_notification(&mut self, method: &str, mut params: Value) -> io::Result<()> {
        if self.phase != Phase::Running {
            return Ok(());
        }
        self.spellings.translate_incoming(&mut params);
        match self.apply(method, params) {
            Ok(Some(diagnostics)) => self.publish(diagnostics)?,
            Ok(None) => {}
            // Editors keep a server's standard error as its log.
            Err(error) => drop(writeln!(io::stderr(), "ignored a notification: {}", error.message)),
        }
        Ok(())
    }

    /// Applies a notification. If it closes a program, the result withdraws that program's diagnostics.
    fn apply(
        &mut self,
        method: &str,
        params: Value,
    ) -> Result<Option<PublishDiagnosticsParams>, ResponseError> {
        match method {
            "textDocument/didOpen" => {
                self.workspace.open(from_value::<DidOpenTextDocumentParams>(params)?.text_document);
            }
            "textDocument/didChange" => {
                let DidChangeTextDocumentParams { text_document, mut content_changes } = from_value(params)?;
                let change =
                    content_changes.pop().ok_or(ErrorCode::InvalidParams.because("it holds no change"))?;
                self.workspace.change(&text_document.uri, change.text);
            }
            "textDocument/didClose" => {
                return Ok(self
                    .workspace
                    .close(&from_value::<DidCloseTextDocumentParams>(params)?.text_document.uri));
            }
            _ => {}
        }
        Ok(None)
    }

    /// Analyses each program whose analysis is out of date, and publishes its diagnostics.
    fn refresh(&mut self) -> io::Result<()> {
        if self.phase == Phase::Running {
            for diagnostics in self.workspace.refresh() {
                self.publish(diagnostics)?;
            }
        }
        Ok(())
    }

    fn publish(&self, diagnostics: PublishDiagnosticsParams) -> io::Result<()> {
        let mut params = json!(diagnostics);
        self.spellings.translate_outgoing(&mut params);
        transport::notify("textDocument/publishDiagnostics", params)
    }

    fn take_request(&mut self, method: &str, mut params: Value) -> Result<Value, ResponseError> {
        match (self.phase, method) {
            (Phase::Uninitialized, "initialize") => {
                self.phase = Phase::Running;
                Ok(json!({ "capabilities": capabilities() }))
            }
            (Phase::Uninitialized, _) => {
                Err(ErrorCode::ServerNotInitialized.because("`initialize` comes first"))
            }
            (Phase::Running, "initialize") => {
                Err(ErrorCode::InvalidRequest.because("the server is running already"))
            }
            (Phase::Running, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (Phase::Running, _) => {
                self.spellings.translate_incoming(&mut params);
                let mut result = self.answer(method, params)?;
                self.spellings.translate_outgoing(&mut result);
                Ok(result)
            }
            (Phase::ShutDown, _) => Err(ErrorCode::InvalidRequest.because("the server has shut down")),
        }
    }

    /// The result of a request about a document. For a file that is no open program, it is null.
    fn answer(&self, method: &str, params: Value) -> Result<Value, ResponseError> {
        let workspace = &self.workspace;
        Ok(match method {
            "textDocument/hover" => {
                let TextDocumentPositionParams { text_document, position } = from_value(params)?;
                json!(workspace.document(&text_document.uri).map(|document| document.hover(position)))
            }
            "textDocument/definition" => {
                let TextDocumentPositionParams { text_document, position } = from_value(params)?;
                json!(workspace.document(&text_document.uri).map(|document| document.definitions(position)))
            }
            "textDocument/completion" => self.complete(from_value(params)?),
            "textDocument/codeAction" => {
                let CodeActionParams { text_document, range, .. } = from_value(params)?;
                json!(workspace.document(&text_document.uri).map(|document| document.fixes(range)))
            }
            "textDocument/semanticTokens/full" => {
                let SemanticTokensParams { text_document, .. } = from_value(params)?;
                json!(workspace.document(&text_document.uri).map(|document| document.semantic_tokens()))
            }
            _ => return Err(ErrorCode::MethodNotFound.because(format!("lsh has no `{method}`"))),
        })
    }

    fn complete(&self, params: CompletionParams) -> Value {
        let TextDocumentPositionParams { text_document, position } = params.text_document_position;
        let Some(document) = self.workspace.document(&text_document.uri) else { return Value::Null };
        // Outside a query, a colon that has just been typed most often begins a type annotation.
        let trigger = params.context.and_then(|context| context.trigger_character);
        if trigger.as_deref() == Some(":") && !document.is_in_query(position) {
            return json!([]);
        }
        json!(document.completions(position))
    }
}
