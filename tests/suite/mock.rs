//! A SPARQL endpoint on loopback, with the bad habits of real ones.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use oxigraph::io::RdfFormat;
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use serde_json::Value;

use crate::support::TURTLE;

#[derive(Clone)]
pub struct Request {
    pub number: usize,
    pub headers: String,
    pub query: String,
}

/// Gives a whole HTTP reply in place of the honest one, or `None`. It may also change the data.
type Hook = Box<dyn Fn(&Request, &Store) -> Option<String> + Send + Sync>;

#[derive(Default)]
pub struct Habits {
    pub cap: Option<usize>,
    /// Whether each reply numbers its blank nodes from zero.
    pub relabels: bool,
    pub hook: Option<Hook>,
}

impl Habits {
    pub fn hook(hook: impl Fn(&Request, &Store) -> Option<String> + Send + Sync + 'static) -> Self {
        Self { hook: Some(Box::new(hook)), ..Self::default() }
    }
}

pub struct Mock {
    pub url: String,
    /// The number of rows in each honest reply, and `None` for any other.
    replies: Arc<Mutex<Vec<Option<usize>>>>,
}

pub fn reply(status: &str, headers: &str, body: &str) -> String {
    format!("HTTP/1.1 {status}\r\n{headers}Content-Length: {}\r\nConnection: close\r\n\r\n{body}", body.len())
}

impl Mock {
    /// Its thread lasts as long as the tests do.
    pub fn start(statements: &str, habits: Habits) -> Self {
        let (store, listener) =
            (Store::new().expect("a store"), TcpListener::bind("127.0.0.1:0").expect("a port"));
        store.load_from_slice(RdfFormat::Turtle, &format!("{TURTLE}{statements}")).expect("valid Turtle");
        let mock = Self {
            url: format!("http://{}/sparql", listener.local_addr().expect("an address")),
            replies: Arc::default(),
        };
        let replies = Arc::clone(&mock.replies);
        std::thread::spawn(move || {
            for (number, mut stream) in listener.incoming().flatten().enumerate() {
                let Some(request) = receive(&stream, number) else { continue };
                let hooked = habits.hook.as_ref().and_then(|hook| hook(&request, &store));
                let (text, rows) =
                    hooked.map_or_else(|| answer(&request.query, &store, &habits), |it| (it, None));
                replies.lock().expect("no panic").push(rows);
                let _ = stream.write_all(text.as_bytes());
            }
        });
        mock
    }

    pub fn requests(&self) -> usize {
        self.replies.lock().expect("no panic").len()
    }

    pub fn rows_sent(&self) -> usize {
        self.replies.lock().expect("no panic").iter().flatten().sum()
    }
}

fn receive(stream: &TcpStream, number: usize) -> Option<Request> {
    let (mut reader, mut headers) = (BufReader::new(stream), String::new());
    while reader.read_line(&mut headers).ok()? > 2 {}
    let length = headers
        .to_lowercase()
        .lines()
        .find_map(|line| line.strip_prefix("content-length: ")?.parse().ok())?;
    let mut body = vec![0; length];
    reader.read_exact(&mut body).ok()?;
    let query = form_urlencoded::parse(&body).find(|(name, _)| name == "query")?.1.into_owned();
    Some(Request { number, headers, query })
}

/// What a server without bad habits replies, or `None` if it refuses the query.
pub fn honest_json(query: &str, store: &Store) -> Option<Value> {
    let serializer = QueryResultsSerializer::from_format(QueryResultsFormat::Json);
    let bytes = match SparqlEvaluator::new().parse_query(query).ok()?.on_store(store).execute().ok()? {
        QueryResults::Boolean(holds) => serializer.serialize_boolean_to_writer(vec![], holds),
        QueryResults::Solutions(solutions) => {
            let mut writer =
                serializer.serialize_solutions_to_writer(vec![], solutions.variables().into()).expect("room");
            solutions.flatten().for_each(|row| writer.serialize(&row).expect("room"));
            writer.finish()
        }
        QueryResults::Graph(_) => return None,
    };
    Some(serde_json::from_slice(&bytes.expect("room")).expect("JSON"))
}

fn answer(query: &str, store: &Store, habits: &Habits) -> (String, Option<usize>) {
    let Some(mut json) = honest_json(query, store) else {
        return (reply("400 Bad Request", "", query), None);
    };
    if let Some(rows) = json.pointer_mut("/results/bindings").and_then(Value::as_array_mut) {
        rows.truncate(habits.cap.unwrap_or(usize::MAX));
    }
    let (mut labels, mut rows) = (Vec::new(), 0);
    for row in json.pointer_mut("/results/bindings").and_then(Value::as_array_mut).into_iter().flatten() {
        rows += 1;
        for cell in row
            .as_object_mut()
            .into_iter()
            .flat_map(|it| it.values_mut())
            .filter(|it| habits.relabels && it["type"] == "bnode")
        {
            labels.extend((!labels.contains(&cell["value"])).then(|| cell["value"].clone()));
            cell["value"] =
                format!("b{}", labels.iter().take_while(|it| **it != cell["value"]).count()).into();
        }
    }
    (reply("200 OK", "Content-Type: application/sparql-results+json\r\n", &json.to_string()), Some(rows))
}
