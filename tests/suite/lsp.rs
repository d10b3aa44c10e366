//! `lsh lsp`, over real protocol messages.

use std::io::{BufRead, BufReader, Read, Write};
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
    messages: Receiver<Value>,
}

/// The crate `lsp-server` cannot read the answer to a malformed message, whose id is null.
fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    output.read_line(&mut header).ok()?;
    let length = header.strip_prefix("Content-Length: ")?.trim().parse().expect("a length");
    output.read_line(&mut header).ok()?;
    Some(serde_json::from_reader(output.take(length)).expect("JSON"))
}

impl Editor {
    fn open(text: &str) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lsh"));
        let mut server =
            command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("lsh starts");
        let (mut output, (sender, messages)) =
            (BufReader::new(server.stdout.take().expect("piped")), channel());
        std::thread::spawn(move || {
            std::iter::from_fn(|| read_message(&mut output)).all(|it| sender.send(it).is_ok())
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
        self.answer()
    }

    fn answer(&mut self) -> Value {
        loop {
            let message = self.messages.recv_timeout(PATIENCE).expect("an answer");
            if message.get("id").is_some() {
                return message.get("result").unwrap_or(&message["error"]["code"]).clone();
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
        self.published()["diagnostics"].clone()
    }

    fn published(&mut self) -> Value {
        let message = self.messages.recv_timeout(PATIENCE).expect("diagnostics");
        assert_eq!(message["method"], "textDocument/publishDiagnostics");
        message["params"].clone()
    }

    /// The labels that are offered at the `‸` of `text`, and the text that they replace.
    fn labels_at(&mut self, text: &str) -> (Vec<String>, String) {
        let items = self.ask_at("completion", text);
        let labels =
            items.as_array().expect("a list").iter().map(|item| item["label"].as_str().expect("a label"));
        let start = items[0]["textEdit"]["range"]["start"]["character"].as_u64().unwrap_or(u64::MAX);
        let line = text[..text.find('‸').expect("a caret")].rsplit('\n').next().unwrap_or_default();
        (labels.map(String::from).collect(), line.chars().skip(start as usize).collect())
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
    assert_eq!(hover("|> ‸length"), "'a list -> int\n\nCounts the items.");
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

const GRID: &str = r#"
    @prefix : <http://example.org/> . @prefix sh: <http://www.w3.org/ns/shacl#> .
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
    :Line rdfs:comment "Een lijn."@nl, "Carries power."@en .
    :LineShape sh:targetClass :Line ;
      sh:property [ sh:path :Line.length ; sh:minCount 1 ; sh:maxCount 1 ; sh:description "In metres." ],
        [ sh:path :bay ; sh:class :Bay ; sh:name "bay of the line" ] ."#;

#[test]
fn completion_offers_the_terms_of_the_shapes() {
    let mut editor = Editor::open("");
    editor.folder.write("grid.ttl", GRID);
    let mut offers = |text: &str| {
        let (labels, replaced) = editor.labels_at(&format!("shapes \"grid.ttl\";\n{text}"));
        format!("{replaced} => {}", labels.join(" "))
    };
    assert_eq!(offers("query { SELECT * { ?s a :L‸ } }"), ":L => :Bay :Line");
    assert_eq!(
        offers("map f (query { SELECT * { ?s ?p ?o. ?s :Line.‸"),
        ":Line. => :Bay :Line :Line.length :bay"
    );
    assert_eq!(
        offers("query { PREFIX : <a:> PREFIX g: <http://example.org/> ASK { ?s a ‸ } }"),
        " => g:Bay g:Line"
    );
    assert_eq!(offers("query { SELECT ?li‸ { ?line :bay ?bay } }"), "?li => ?bay ?line");
    assert!(offers("let wanted = 1; query { ASK { ?s ?p ${wa‸} } }").contains(" wanted "));
    assert_eq!(offers("query { ASK { ?s ?p 'a :‸' } }"), " => ");
    assert_eq!(offers("query { ASK { # a :‸\n} }"), " => ");
    assert_eq!(offers("fun (x : class :‸"), ": => :Bay :Line");
    let labels = "(:Line.length) bay";
    assert_eq!(offers("fun (x : class :Line) -> `a ${x.‸"), format!(" => {labels}"));
    assert_eq!(offers("fun (x : class :Line) -> x.(:Line.l‸)"), "(:Line.l => (:Line.length (bay");
    assert_eq!(offers("{ \"@id\" = 1, a = 2 }.‸"), " => \"@id\" a");
}

#[test]
fn hover_shows_documentation() {
    let mut editor = Editor::open("");
    editor.folder.write("grid.ttl", GRID);
    let mut hover = |text: &str| {
        editor.ask_at("hover", &format!("shapes \"grid.ttl\";\n{text}"))["contents"]["value"].clone()
    };
    assert_eq!(
        hover("fun (x : class :Line) -> x.(:Line.len‸gth)"),
        "(:Line.length) : node, exactly one\n\nIn metres."
    );
    assert_eq!(hover("fun (x : class :Li‸ne) -> 1"), "class :Line\n\nCarries power.");
    assert_eq!(hover("query { ASK { ?s :b‸ay ?o } }"), "property :bay\n\nbay of the line");
    let doubling = "# Not this.\n\n# Doubles\n# a number.\nlet twice (n : int) = 2 * n;\n";
    assert_eq!(hover(&format!("{doubling}tw‸ice 1")), "int -> int\n\nDoubles\na number.");
    assert_eq!(hover(&doubling.replace("* n", "* ‸n")), "int");
    assert_eq!(hover("let length = 1; ‸length"), "int");
}

#[test]
fn semantic_tokens_count_in_utf16_and_stay_on_their_lines() {
    let mut editor = Editor::open("let f (x : int) = `😀${x}\r\nb`; # c\nf 1");
    let tokens = editor.ask("textDocument/semanticTokens/full", json!({ "textDocument": editor.document() }));
    let [keyword, comment, string, number, _, variable, function, _, ty] = std::array::from_fn(|index| index);
    let expected = [
        [0, 0, 3, keyword, 0],
        [0, 4, 1, function, 0],
        [0, 3, 1, variable, 0],
        [0, 4, 3, ty, 0],
        [0, 7, 5, string, 0],
        [0, 5, 1, variable, 0],
        [0, 1, 1, string, 0],
        [1, 0, 2, string, 0],
        [0, 4, 3, comment, 0],
        [1, 0, 1, function, 0],
        [0, 2, 1, number, 0],
    ];
    assert_eq!(tokens["data"], json!(expected.concat()));
}

#[test]
fn a_document_keeps_the_uri_that_the_editor_gave_it() {
    let mut editor = Editor::open("");
    editor.diagnostics();
    let folder = editor.folder.path().display().to_string();
    for uri in [
        format!("file:{folder}/a.lsh"),
        format!("file://{folder}/é [1] 100%.lsh"),
        format!("file://localhost{folder}/b.lsh"),
    ] {
        let text = format!("{START}|> map (fun r -> r.s.age)");
        let document = json!({ "uri": uri, "languageId": "lsh", "version": 0, "text": text });
        editor.tell("textDocument/didOpen", json!({ "textDocument": document }));
        let published =
            std::iter::repeat_with(|| editor.published()).find(|published| published["uri"] == *uri);
        let error = &published.expect("diagnostics")["diagnostics"][0];
        assert_eq!(error["code"], "E0201", "{uri}");
        let request =
            json!({ "textDocument": document, "range": error["range"], "context": { "diagnostics": [] } });
        assert_eq!(
            editor.ask("textDocument/codeAction", request)[0]["edit"]["changes"][&uri][0]["newText"],
            "?."
        );
    }
}

#[test]
fn the_server_survives_malformed_and_untimely_messages() {
    let mut editor = Editor::open("");
    let malformed: [(&[u8], i32); 6] = [
        (b"Content-Length: 5\r\n\r\n{oops", -32700),
        (b"Content-Length: 2\r\n\r\n\xff\xfe", -32700),
        (b"Content-Length: 2\r\n\r\n[]", -32600),
        (b"Content-Length: 3\r\n\r\n{\"id\":1}", -32700),
        (b"Content-Length: many\r\n\r\n{}", -32700),
        (b"Content-Length: 99999999999999\r\n\r\n", -32700),
    ];
    for (bytes, code) in malformed {
        editor.server.stdin.as_mut().expect("piped").write_all(bytes).expect("the server listens");
        assert_eq!(editor.answer(), code);
        assert_eq!(editor.ask_at("hover", "‸1")["contents"]["value"], "int");
    }
    editor.tell("textDocument/didChange", json!({ "textDocument": 1 }));
    assert_eq!(editor.ask("initialize", json!({})), -32600);
    assert_eq!(editor.ask("shutdown", Value::Null), Value::Null);
    assert_eq!(editor.ask_at("hover", "‸1"), -32600);
    editor.tell("exit", Value::Null);
    assert_eq!(editor.server.wait().expect("it ends").code(), Some(0));
}

#[test]
fn shapes_are_kept_between_keystrokes_until_their_file_changes() {
    let source = format!("graph G = shapes \"shapes.ttl\"; {START}|> map (fun r -> r.s.name)");
    let mut editor = Editor::open(&source);
    assert_eq!(editor.diagnostics(), json!([]));

    // This change leaves the file's length and time as they were, so only reading it again would reveal it.
    let path = editor.folder.path().join("shapes.ttl");
    let modified = path.metadata().and_then(|metadata| metadata.modified()).expect("a time");
    let replace_shapes = |modified| {
        let next = path.with_extension("next");
        std::fs::write(&next, read(&path).replace("sh:minCount 1", "sh:minCount 0")).expect("it is written");
        let file = std::fs::File::options().write(true).open(&next).expect("it opens");
        file.set_modified(modified).expect("its time is set");
        std::fs::rename(&next, &path).expect("it moves");
    };
    replace_shapes(modified);
    editor.change(&format!("\n\n{source}; fun (p : class :Person in G) -> p.name"));
    assert_eq!(editor.diagnostics(), json!([]));

    replace_shapes(modified + Duration::from_secs(5));
    assert_eq!(editor.diagnostics().as_array().map(Vec::len), Some(2));
}
