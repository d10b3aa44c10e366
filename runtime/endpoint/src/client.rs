//! The SPARQL 1.1 Protocol: one query, one reply, and what to do when that fails.

use std::io::{self, BufRead, BufReader, Read};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use lsh_diagnostic::{Remedy, printable};
use lsh_rdf::GraphError;
use ureq::Agent;
use ureq::http::{HeaderValue, StatusCode, Uri};

type Response = ureq::http::Response<ureq::Body>;

/// The pause before each further attempt. A read can safely be repeated.
const PAUSES: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(1)];
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const MAX_REPLY_BYTES: u64 = 4 << 30;
const MAX_ERROR_BYTES: u64 = 64 << 10;
const QUOTED_CHARACTERS: usize = 300;

/// This type has no `Debug`, so that a secret cannot end up in a message.
#[derive(Clone)]
pub enum Credentials {
    Basic { user: String, password: String },
    Bearer(String),
}

pub struct Client {
    agent: Agent,
    url: Uri,
    authorization: Option<HeaderValue>,
    /// Text that no message may repeat, even if the server echoes it.
    secrets: Vec<String>,
    timeout: Duration,
}

/// The body of a successful reply.
pub(crate) struct Body<'a> {
    /// The media type in lower case and without parameters. It is empty if the server states none.
    pub media_type: &'a str,
    /// Whether the server says that it has reached its limit on the rows of a reply.
    pub is_capped: bool,
    pub reader: &'a mut dyn BufRead,
}

/// Why the body of a reply could not be read.
pub(crate) enum ReadFailure {
    Io(io::Error),
    /// The body ends in the middle of the results.
    BrokeOff,
    /// The body is not SPARQL results, for this reason.
    NotResults(String),
    Other(GraphError),
}

/// Why an attempt failed.
enum RequestFailure {
    /// Another attempt may work, after a pause of at least `retry_after`.
    Transient {
        cause: String,
        retry_after: Duration,
    },
    Permanent(GraphError),
}

impl RequestFailure {
    fn transient(cause: impl Into<String>) -> Self {
        Self::Transient { cause: cause.into(), retry_after: Duration::ZERO }
    }
}

/// The errors here do not repeat the URL, since it may hold a password.
fn parse_url(url: &str) -> Result<Uri, GraphError> {
    if url.split(['/', '?']).nth(2).is_some_and(|authority| authority.contains('@')) {
        let error = GraphError::new("the endpoint's URL holds a user");
        return Err(error.with_remedy(Remedy::SeparateCredentials, "give the credentials apart from the URL"));
    }
    match url.parse::<Uri>() {
        Ok(url) if matches!(url.scheme_str(), Some("http" | "https")) => Ok(url),
        _ => Err(GraphError::new("the endpoint must be a URL that starts with http:// or https://")),
    }
}

fn authorization_header(scheme: &str, secret: &str) -> Result<HeaderValue, GraphError> {
    HeaderValue::from_str(&format!("{scheme} {secret}"))
        .map_err(|_| GraphError::new("the token has characters that a header cannot hold"))
}

/// The header `name` of `response`, or nothing if it is missing or is not text.
fn header<'r>(response: &'r Response, name: &str) -> &'r str {
    response.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

impl Client {
    /// `timeout` applies to each request.
    pub fn new(url: &str, credentials: Option<Credentials>, timeout: Duration) -> Result<Self, GraphError> {
        let url = parse_url(url)?;
        let mut authorization = None;
        let mut secrets = Vec::new();
        match credentials {
            None => {}
            Some(Credentials::Bearer(token)) => {
                authorization = Some(authorization_header("Bearer", &token)?);
                secrets.push(token);
            }
            Some(Credentials::Basic { user, password }) => {
                let encoded = BASE64_STANDARD.encode(format!("{user}:{password}"));
                authorization = Some(authorization_header("Basic", &encoded)?);
                secrets.extend([encoded, password]);
            }
        }
        secrets.retain(|secret| !secret.is_empty());
        let mut config = Agent::config_builder()
            .timeout_global(Some(timeout))
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("lsh/", env!("CARGO_PKG_VERSION")));
        if matches!(url.host(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            config = config.proxy(None);
        }
        Ok(Self { agent: config.build().into(), url, authorization, secrets, timeout })
    }

    /// Sends `query`, asks for the media types in `accept`, and gives the reply to `read`. After a transient failure
    /// the query is sent again, so `read` may be called more than once.
    pub(crate) fn send<T>(
        &self,
        query: &str,
        accept: &str,
        read: impl Fn(Body<'_>) -> Result<T, ReadFailure>,
    ) -> Result<T, GraphError> {
        let mut pauses = PAUSES.into_iter();
        loop {
            match self.post(query, accept).and_then(|response| self.read_body(response, &read)) {
                Ok(reply) => return Ok(reply),
                Err(RequestFailure::Permanent(error)) => return Err(error),
                Err(RequestFailure::Transient { cause, retry_after }) => {
                    let Some(pause) = pauses.next() else {
                        let attempts = PAUSES.len() + 1;
                        return Err(self.error(&format!("{cause} (tried {attempts} times)")));
                    };
                    std::thread::sleep(pause.max(retry_after).min(LONGEST_PAUSE));
                }
            }
        }
    }

    /// Makes one request, and gives the response if it has results.
    fn post(&self, query: &str, accept: &str) -> Result<Response, RequestFailure> {
        let mut request = self.agent.post(&self.url).header("Accept", accept);
        if let Some(authorization) = &self.authorization {
            request = request.header("Authorization", authorization);
        }
        let response =
            request.send_form([("query", query)]).map_err(|error| self.transport_failure(error))?;
        // This is how Virtuoso says that it ran out of time, and has sent what it had. The status varies.
        if header(&response, "X-SQL-State") == "S1TAT" {
            return Err(RequestFailure::Permanent(
                self.error("ran out of time, and gave only part of the answer"),
            ));
        }
        match response.status() {
            StatusCode::OK | StatusCode::PARTIAL_CONTENT => Ok(response),
            _ => Err(self.status_failure(response)),
        }
    }

    fn read_body<T>(
        &self,
        response: Response,
        read: impl Fn(Body<'_>) -> Result<T, ReadFailure>,
    ) -> Result<T, RequestFailure> {
        let media_type = response.body().mime_type().unwrap_or_default().trim().to_ascii_lowercase();
        let is_capped = response.status() == StatusCode::PARTIAL_CONTENT
            || response.headers().contains_key("X-SPARQL-MaxRows");
        let mut reader =
            BufReader::new(response.into_body().into_with_config().limit(MAX_REPLY_BYTES).reader());
        let body = Body { media_type: &media_type, is_capped, reader: &mut reader };
        read(body).map_err(|failure| self.read_failure(failure, &media_type))
    }

    fn read_failure(&self, failure: ReadFailure, media_type: &str) -> RequestFailure {
        match failure {
            ReadFailure::Io(error) => self.transport_failure(error.into()),
            ReadFailure::BrokeOff => RequestFailure::transient("broke off its reply"),
            ReadFailure::NotResults(cause) => {
                let media_type = if media_type.is_empty() { "no stated type" } else { media_type };
                let details = self.quoted(&format!("{media_type}; {cause}"));
                RequestFailure::Permanent(
                    self.error(&format!("did not answer with SPARQL results ({details})")),
                )
            }
            ReadFailure::Other(error) => RequestFailure::Permanent(error),
        }
    }

    fn transport_failure(&self, error: ureq::Error) -> RequestFailure {
        let permanent = match error {
            ureq::Error::Io(cause) => {
                return RequestFailure::transient(format!("cannot be reached, or broke off: {cause}"));
            }
            ureq::Error::Timeout(_) => self
                .error(&format!("gave no answer within {} s", self.timeout.as_secs_f64()))
                .with_remedy(Remedy::LongerTimeout, "if it needs longer, raise the timeout"),
            ureq::Error::BodyExceedsLimit(_) => {
                GraphError::limit(self.message("sent a reply of more than 4 GB"))
            }
            other => self.error(&format!("cannot be reached: {other}")),
        };
        RequestFailure::Permanent(permanent)
    }

    /// The failure that a status other than 200 and 206 stands for.
    fn status_failure(&self, response: Response) -> RequestFailure {
        let status = response.status();
        let location = self.quoted(header(&response, "Location"));
        let retry_after = Duration::from_secs(header(&response, "Retry-After").parse().unwrap_or(0));
        let mut body = Vec::new();
        // The body only adds detail, so whatever could be read of it is enough.
        let _ = response.into_body().into_reader().take(MAX_ERROR_BYTES).read_to_end(&mut body);
        let cause = format!("answered {status}: {}", self.quoted(&String::from_utf8_lossy(&body)));
        let cause = cause.trim_end_matches([':', ' ']);
        let permanent = match status.as_u16() {
            408 | 429 | 502..=504 => return RequestFailure::Transient { cause: cause.into(), retry_after },
            300..=399 => self.error(&format!("redirects to {location}; lsh goes only where it is told to")),
            401 | 403 if self.authorization.is_some() => {
                self.error(&format!("answered {status} to the credentials given"))
            }
            401 | 403 => self.error(&format!(
                "answered {status}; set LSH_ENDPOINT_USER and LSH_ENDPOINT_PASSWORD, or LSH_ENDPOINT_TOKEN"
            )),
            400 | 413 | 414 | 500 => GraphError::refusal(self.message(cause)),
            _ => self.error(cause),
        };
        RequestFailure::Permanent(permanent)
    }

    fn error(&self, cause: &str) -> GraphError {
        GraphError::new(self.message(cause))
    }

    /// A sentence about the endpoint. The URL's query string is left out, since some services take a key there.
    fn message(&self, cause: &str) -> String {
        let host = self.url.authority().map_or("", |authority| authority.as_str());
        self.redacted(&format!("the endpoint {host}{} {cause}", self.url.path()))
    }

    fn redacted(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for secret in &self.secrets {
            text = text.replace(secret, "***");
        }
        text
    }

    /// The start of what the server said, on one line.
    fn quoted(&self, text: &str) -> String {
        let line = self.redacted(text).split_whitespace().collect::<Vec<_>>().join(" ");
        printable(&line.chars().take(QUOTED_CHARACTERS).collect::<String>()).into()
    }
}
