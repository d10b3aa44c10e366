//! The SPARQL 1.1 Protocol: one query, one reply, and another attempt where that may help.

mod failure;
mod html;
mod proxy;
mod retry;
mod secrets;
mod trust;

use std::io::{self, BufRead, BufReader};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use failure::{Explainer, RequestFailure};
use lsh_diagnostic::Remedy;
use lsh_rdf::GraphError;
use retry::{Embargo, PAUSES};
use secrets::Secrets;
use trust::Trust;
use ureq::http::{HeaderValue, StatusCode, Uri};
use ureq::{Agent, ProxyProtocol};

type Response = ureq::http::Response<ureq::Body>;

const USER_AGENT: &str = concat!("lsh/", env!("CARGO_PKG_VERSION"));
const MAX_REPLY_BYTES: u64 = 4 << 30;
const BUFFER_BYTES: usize = 64 << 10;
/// Each thread that sends queries keeps its connection open.
const IDLE_CONNECTIONS: usize = 4;

/// This type has no `Debug`, so that a secret cannot end up in a message.
#[derive(Clone)]
pub enum Credentials {
    Basic { user: String, password: String },
    Bearer(String),
}

/// Several threads may send queries through one client at the same time.
pub struct Client {
    agent: Agent,
    url: Uri,
    authorization: Option<HeaderValue>,
    embargo: Embargo,
    explainer: Explainer,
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

/// The value of the header `Authorization`. Whatever is secret in it is added to `secrets`.
fn authorization(credentials: Credentials, secrets: &mut Secrets) -> Result<HeaderValue, GraphError> {
    let value = match credentials {
        Credentials::Bearer(token) => {
            secrets.add(&token);
            format!("Bearer {token}")
        }
        Credentials::Basic { user, password } => {
            let encoded = BASE64_STANDARD.encode(format!("{user}:{password}"));
            secrets.add(&encoded);
            secrets.add(&password);
            format!("Basic {encoded}")
        }
    };
    HeaderValue::from_str(&value)
        .map_err(|_| GraphError::new("the token has characters that a header cannot hold"))
}

fn check_user_agent(user_agent: &str) -> Result<(), GraphError> {
    if user_agent.trim().is_empty() || !user_agent.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
        return Err(GraphError::new("the User-Agent must be one line of printable ASCII characters"));
    }
    Ok(())
}

/// The header `name` of `response`, or nothing if it is missing or is not text.
fn header<'r>(response: &'r Response, name: &str) -> &'r str {
    response.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

impl Client {
    /// `timeout` applies to each request. The proxy and the trusted certificates come from the environment.
    pub fn new(
        url: &str,
        credentials: Option<Credentials>,
        timeout: Duration,
        user_agent: Option<&str>,
    ) -> Result<Self, GraphError> {
        let url = parse_url(url)?;
        let mut secrets = Secrets::in_url(&url);
        let authorization = match credentials {
            Some(credentials) => Some(authorization(credentials, &mut secrets)?),
            None => None,
        };
        let user_agent = user_agent.unwrap_or(USER_AGENT);
        check_user_agent(user_agent)?;
        let route = proxy::route(&url, &|name| std::env::var(name).ok())?;
        let proxy = route.as_ref().map(|route| route.proxy.clone());

        let has_tls_proxy = proxy.as_ref().is_some_and(|proxy| proxy.protocol() == ProxyProtocol::Https);
        let needs_tls = url.scheme_str() == Some("https") || has_tls_proxy;
        let trust = if needs_tls { Trust::load() } else { Trust::default() };
        let config = Agent::config_builder()
            .timeout_global(Some(timeout))
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_connections_per_host(IDLE_CONNECTIONS)
            .user_agent(user_agent)
            .proxy(proxy)
            .tls_config(trust.config)
            .build();
        let explainer = Explainer {
            endpoint: failure::name_of(&url, &secrets),
            secrets,
            has_credentials: authorization.is_some(),
            timeout,
            proxy_variable: route.map(|route| route.variable),
            unread_certificates: trust.unread,
        };
        Ok(Self { agent: config.into(), url, authorization, embargo: Embargo::default(), explainer })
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
            self.embargo.wait();
            match self.post(query, accept).and_then(|response| self.read_body(response, &read)) {
                Ok(reply) => return Ok(reply),
                Err(RequestFailure::Permanent(error)) => return Err(error),
                Err(RequestFailure::Transient { cause, retry_after }) => {
                    let Some(pause) = pauses.next() else {
                        let attempts = PAUSES.len() + 1;
                        return Err(self.explainer.error(&format!("{cause} (tried {attempts} times)")));
                    };
                    self.embargo.extend(retry_after);
                    std::thread::sleep(pause);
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
            request.send_form([("query", query)]).map_err(|error| self.explainer.transport_failure(error))?;
        // This is how Virtuoso says that it ran out of time, and has sent what it had. The status varies.
        if header(&response, "X-SQL-State") == "S1TAT" {
            let error = self.explainer.error("ran out of time, and gave only part of the answer");
            return Err(RequestFailure::Permanent(error));
        }
        match response.status() {
            StatusCode::OK | StatusCode::PARTIAL_CONTENT => Ok(response),
            _ => Err(self.explainer.status_failure(response)),
        }
    }

    fn read_body<T>(
        &self,
        response: Response,
        read: impl Fn(Body<'_>) -> Result<T, ReadFailure>,
    ) -> Result<T, RequestFailure> {
        let media_type = media_type(&response);
        let is_capped = response.status() == StatusCode::PARTIAL_CONTENT
            || response.headers().contains_key("X-SPARQL-MaxRows");
        // The limit counts the bytes after they are decompressed.
        let bytes = response.into_body().into_with_config().limit(MAX_REPLY_BYTES).reader();
        let mut reader = BufReader::with_capacity(BUFFER_BYTES, bytes);
        let body = Body { media_type: &media_type, is_capped, reader: &mut reader };
        read(body).map_err(|failure| self.explainer.read_failure(failure, &media_type))
    }
}

fn media_type(response: &Response) -> String {
    response.body().mime_type().unwrap_or_default().trim().to_ascii_lowercase()
}
