//! `lsh lsp`, over real protocol messages.

use std::io::BufReader;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::support::{Folder, read, university};

/// Not a measure of speed: only a server that will never answer takes this long.
const PATIENCE: Duration = Duration::from_secs(60);
const START: &str = "shapes \"shapes.ttl\";\nquery { SELECT ?s { ?s a :Student } }\n";

struct Editor {
    folder: Folder,
    server: Child,
    messages: Receiver<Message>,
}

impl Editor {
    fn open(text: &str) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lsh"));
        let mut server =
            command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("lsh starts");
        let (mut output, (sender, messages)) =
            (BufReader::new(server.stdout.take().expect("piped")), channel());
        std::thread::spawn(move || {
            std::iter::from_fn(|| Message::read(&mut output).ok()?).all(|it| sender.send(it).is_ok())
        });
        let mut editor = Self { folder: university(), server, messages };
        assert_eq!(
            editor.ask("initialize", json!({ "capabilities": {} }))["capabilities"]["hoverProvider"],
            true
        );
        editor.tell("initialized", json!({}));
        editor.open_file("my%20caf%C3%A9.lsh", "lsh", text);
        editor
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}/{name}", self.folder.path().display())
    }

    fn document(&self) -> Value {
        json!({ "uri": self.uri("my%20caf%C3%A9.lsh"), "version": 1 })
    }

    fn open_file(&mut self, name: &str, language: &str, text: &str) {
        let document = json!({ "uri": self.uri(name), "languageId": language, "version": 0, "text": text });
        self.tell("textDocument/didOpen", json!({ "textDocument": document }));
    }

    fn change(&mut self, text: &str) {
        self.tell(
            "textDocument/didChange",
            json!({ "textDocument": self.document(), "contentChanges": [{ "text": text }] }),
        );
    }

    fn send(&mut self, message: Message) {
        message.write(self.server.stdin.as_mut().expect("piped")).expect("the server listens");
    }

    fn tell(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.into(), params).into());
    }

    /// The result, or the error's code.
    fn ask(&mut self, method: &str, params: Value) -> Value {
        self.send(Request::new(1.into(), method.into(), params).into());
        loop {
            if let Message::Response(response) = self.messages.recv_timeout(PATIENCE).expect("an answer") {
                return response.response_result.unwrap_or_else(|error| error.code.into());
            }
        }
    }

    /// Asks at the `‸` of `text`, which becomes the document.
    fn ask_at(&mut self, feature: &str, text: &str) -> Value {
        let before = &text[..text.find('‸').expect("a caret")];
        let character = before.rsplit('\n').next().unwrap_or_default().encode_utf16().count();
        self.change(&text.replace('‸', ""));
        let position = json!({ "line": before.matches('\n').count(), "character": character });
        self.ask(
            &format!("textDocument/{feature}"),
            json!({ "textDocument": self.document(), "position": position }),
        )
    }

    fn diagnostics(&mut self) -> Value {
        match self.messages.recv_timeout(PATIENCE).expect("diagnostics") {
            Message::Notification(it) => it.params["diagnostics"].clone(),
            other => panic!("{other:?}"),
        }
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        let _ = self.server.kill().and_then(|()| self.server.wait());
    }
}

#[test]
fn diagnostics_follow_the_program_and_its_shapes() {
    let source = format!("{START}|> map (fun r -> [\"😀\", r.s.age])");
    let mut editor = Editor::open(&source);
    let error = &editor.diagnostics()[0];
    assert_eq!(
        (&error["code"], &error["range"]["start"]),
        (&json!("E0201"), &json!({ "line": 2, "character": 28 }))
    );
    assert_eq!(error["relatedInformation"][0]["location"]["uri"], editor.uri("shapes.ttl"));

    let request = json!({ "textDocument": editor.document(), "range": error["range"], "context": { "diagnostics": [] } });
    let actions = editor.ask("textDocument/codeAction", request);
    let edit = &actions[0]["edit"]["changes"][editor.uri("my%20caf%C3%A9.lsh")][0];
    assert_eq!((&edit["newText"], &edit["range"]["start"]["character"]), (&json!("?."), &json!(27)));

    let shapes = read(editor.folder.path().join("shapes.ttl"));
    editor.folder.write("next.ttl", shapes.replace("sh:path :age ;", "sh:path :age ; sh:minCount 1 ;"));
    std::fs::rename(editor.folder.path().join("next.ttl"), editor.folder.path().join("shapes.ttl"))
        .expect("it moves");
    assert_eq!(editor.diagnostics(), json!([]));
    editor.open_file("shapes.ttl", "turtle", "not Turtle");
    assert_eq!(editor.diagnostics()[0]["code"], "E0102");

    assert_eq!(editor.ask("textDocument/rename", json!({})), -32601);
    assert_eq!(editor.ask("textDocument/hover", json!({})), -32602);
    editor.ask("shutdown", Value::Null);
    editor.tell("exit", Value::Null);
    assert_eq!(editor.server.wait().expect("it ends").code(), Some(0));
}

#[test]
fn hover_and_definition() {
    let mut editor = Editor::open("");
    let mut hover =
        |text: &str| editor.ask_at("hover", &format!("{START}{text}"))["contents"]["value"].clone();
    assert_eq!(hover("|> map (fun r -> r.s?.a‸ge)"), "age : int, at most one");
    assert_eq!(hover("|> map (fun r -> r.s.t‸akes + 1)"), "takes : class :Course, at least one");
    assert_eq!(hover("|> map (fun ‸r -> r.s)"), "{ s : class :Student }");
    assert_eq!(hover("|> ‸length"), "'a list -> int");
    let place = editor.ask_at("definition", &format!("{START}|> map (fun r -> r.s.‸name)"))[0].clone();
    assert_eq!(
        (&place["uri"], &place["range"]["start"]["line"]),
        (&json!(editor.uri("shapes.ttl")), &json!(6))
    );
    assert_eq!(
        editor.ask_at("definition", "let one = 1;\n‸one")[0]["range"]["start"],
        json!({ "line": 0, "character": 4 })
    );
}

#[test]
fn completion_works_in_unfinished_text() {
    let mut editor = Editor::open("");
    let mut offers = |text: &str| -> Vec<String> {
        let items = editor.ask_at("completion", &format!("{START}{text}"));
        let show = |it: &Value| {
            format!(
                "{} : {}",
                it["label"].as_str().unwrap_or_default(),
                it["detail"].as_str().unwrap_or_default()
            )
        };
        items.as_array().into_iter().flatten().map(show).collect()
    };
    let course =
        ["credits : int, exactly one", "name : string, exactly one", "rdf:type : node, at least one"];
    assert_eq!(offers("|> map (fun r -> r.s.takes*.‸)"), course);
    assert_eq!(offers("|> map (fun r -> r.s.takes.‸)"), course);
    assert_eq!(offers("|> map (fun r -> { a = if (first r.s.takes).cr‸"), course);
    assert_eq!(offers("|> map (fun r -> r.‸\n;1"), ["s : class :Student"]);
    assert!(offers("|> flat_‸").contains(&"flat_map : ".into()));
}
