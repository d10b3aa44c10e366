//! The SPARQL 1.1 Protocol: one query, one reply, and what to do when that fails.

use std::io::{self, BufReader, Read};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use lsh_diagnostic::{Remedy, printable};
use lsh_rdf::GraphError;
use ureq::http::{HeaderValue, Response, Uri};
use ureq::{Agent, Body};

use crate::reply::Reply;

/// The pause before each further attempt. A read can safely be repeated.
const PAUSES: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(1)];
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const MAX_REPLY_BYTES: u64 = 4 << 30;
const QUOTED_CHARACTERS: usize = 300;

/// It has no `Debug`, so that it cannot end up in a message.
#[derive(Clone)]
pub enum Credentials {
    Basic { user: String, password: String },
    Bearer(String),
}

pub struct Client {
    agent: Agent,
    url: Uri,
    authorization: Option<HeaderValue>,
    /// What must not be repeated, should the server echo it.
    secrets: Vec<String>,
    timeout: Duration,
}

enum Fault {
    /// Another attempt may work, after at least this long.
    Passing(String, Duration),
    Lasting(GraphError),
}

impl Client {
    /// `timeout` is for each request.
    pub fn new(url: &str, credentials: Option<Credentials>, timeout: Duration) -> Result<Self, GraphError> {
        // The URL is not repeated in these, as it may hold a password.
        if url.split(['/', '?']).nth(2).is_some_and(|authority| authority.contains('@')) {
            let error = GraphError::new("the endpoint's URL holds a user");
            return Err(
                error.with_remedy(Remedy::SeparateCredentials, "give the credentials apart from the URL")
            );
        }
        let url = url.parse::<Uri>().ok().filter(|it| matches!(it.scheme_str(), Some("http" | "https")));
        let url = url.ok_or_else(|| {
            GraphError::new("the endpoint must be a URL that starts with http:// or https://")
        })?;
        let (scheme, mut secrets) = match credentials {
            None => ("", vec![]),
            Some(Credentials::Bearer(token)) => ("Bearer", vec![token]),
            Some(Credentials::Basic { user, password }) => {
                ("Basic", vec![BASE64_STANDARD.encode(format!("{user}:{password}")), password])
            }
        };
        let authorization =
            secrets.first().map(|secret| HeaderValue::from_str(&format!("{scheme} {secret}"))).transpose();
        let authorization = authorization
            .map_err(|_| GraphError::new("the token has characters that a header cannot hold"))?;
        secrets.retain(|it| !it.is_empty());
        let is_local = matches!(url.host(), Some("localhost" | "127.0.0.1" | "[::1]"));
        let config = Agent::config_builder()
            .timeout_global(Some(timeout))
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("lsh/", env!("CARGO_PKG_VERSION")));
        let agent = if is_local { config.proxy(None) } else { config }.build().into();
        Ok(Self { agent, url, authorization, secrets, timeout })
    }

    pub(crate) fn ask(&self, query: &str) -> Result<Reply, GraphError> {
        let mut pauses = PAUSES.into_iter();
        loop {
            match (self.attempt(query), pauses.next()) {
                (Ok(reply), _) => return Ok(reply),
                (Err(Fault::Lasting(error)), _) => return Err(error),
                (Err(Fault::Passing(_, asked)), Some(pause)) => {
                    std::thread::sleep(pause.max(asked).min(LONGEST_PAUSE))
                }
                (Err(Fault::Passing(cause, _)), None) => {
                    return Err(GraphError::new(
                        self.message(&format!("{cause} (tried {} times)", PAUSES.len() + 1)),
                    ));
                }
            }
        }
    }

    /// The URL's own query is left out, since some services take a key there.
    fn message(&self, cause: &str) -> String {
        let host = self.url.authority().map_or("", |it| it.as_str());
        self.redacted(&format!("the endpoint {host}{} {cause}", self.url.path()))
    }

    fn redacted(&self, text: &str) -> String {
        self.secrets.iter().fold(text.into(), |text, secret| text.replace(secret, "***"))
    }

    fn broken(&self, error: ureq::Error) -> Fault {
        let lasting = |cause: String| Fault::Lasting(GraphError::new(self.message(&cause)));
        match error {
            ureq::Error::Timeout(_) => {
                let cause = format!("gave no answer within {} s", self.timeout.as_secs_f64());
                let error = GraphError::new(self.message(&cause));
                Fault::Lasting(
                    error.with_remedy(Remedy::LongerTimeout, "if it needs longer, raise the timeout"),
                )
            }
            ureq::Error::BodyExceedsLimit(_) => {
                Fault::Lasting(GraphError::limit(self.message("sent a reply of more than 4 GB")))
            }
            ureq::Error::Io(cause) => {
                Fault::Passing(format!("cannot be reached, or broke off: {cause}"), Duration::ZERO)
            }
            other => lasting(format!("cannot be reached: {other}")),
        }
    }

    fn attempt(&self, query: &str) -> Result<Reply, Fault> {
        let mut request = self.agent.post(&self.url).header("Accept", "application/sparql-results+json");
        if let Some(authorization) = &self.authorization {
            request = request.header("Authorization", authorization);
        }
        let response = request.send_form([("query", query)]).map_err(|error| self.broken(error))?;
        if response.status() != 200 {
            return Err(self.refused(response));
        }
        // This is how Virtuoso says that it ran out of time, and has sent what it had.
        if response.headers().get("X-SQL-State").is_some_and(|state| state == "S1TAT") {
            return Err(Fault::Lasting(GraphError::new(
                self.message("ran out of time, and gave only part of the answer"),
            )));
        }
        let kind = response.body().mime_type().unwrap_or("no stated type").to_owned();
        let body = BufReader::new(response.into_body().into_with_config().limit(MAX_REPLY_BYTES).reader());
        let reply: Result<Reply, _> = serde_json::from_reader(body);
        let malformed = |cause: &str| {
            let cause = self.quoted(&format!("{kind}; {cause}"));
            Fault::Lasting(GraphError::new(
                self.message(&format!("did not answer with SPARQL results in JSON ({cause})")),
            ))
        };
        match reply {
            Ok(reply) if reply.is_answer() => Ok(reply),
            Ok(_) => Err(malformed("it has neither `results` nor `boolean`")),
            Err(error) if error.is_io() => Err(self.broken(io::Error::from(error).into())),
            Err(error) if error.is_eof() => Err(Fault::Passing("broke off its reply".into(), Duration::ZERO)),
            Err(error) => Err(malformed(&error.to_string())),
        }
    }

    /// Some of the server's own words, on one line.
    fn quoted(&self, text: &str) -> String {
        let words = self.redacted(text).split_whitespace().collect::<Vec<_>>().join(" ");
        printable(&words.chars().take(QUOTED_CHARACTERS).collect::<String>()).into()
    }

    fn refused(&self, response: Response<Body>) -> Fault {
        let header = |name| {
            response.headers().get(name).and_then(|it| it.to_str().ok()).unwrap_or_default().to_owned()
        };
        let (status, location, pause) =
            (response.status(), header("Location"), header("Retry-After").parse().unwrap_or(0));
        let mut body = Vec::new();
        let _ = response.into_body().into_reader().take(64 << 10).read_to_end(&mut body);
        let cause = format!("answered {status}: {}", self.quoted(&String::from_utf8_lossy(&body)));
        let cause = cause.trim_end_matches([':', ' ']);
        Fault::Lasting(match status.as_u16() {
            408 | 429 | 502..=504 => return Fault::Passing(cause.into(), Duration::from_secs(pause)),
            300..=399 => GraphError::new(self.message(&format!(
                "redirects to {}; lsh goes only where it is told to",
                self.quoted(&location)
            ))),
            401 | 403 if self.authorization.is_some() => {
                GraphError::new(self.message(&format!("answered {status} to the credentials given")))
            }
            401 | 403 => GraphError::new(self.message(&format!(
                "answered {status}; set LSH_ENDPOINT_USER and LSH_ENDPOINT_PASSWORD, or LSH_ENDPOINT_TOKEN"
            ))),
            400 | 413 | 414 | 500 => GraphError::refusal(self.message(cause)),
            _ => GraphError::new(self.message(cause)),
        })
    }
}
