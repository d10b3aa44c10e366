//! How to reach a SPARQL endpoint.

use std::time::Duration;

use lsh_endpoint::{Client, Credentials};
use lsh_rdf::GraphError;

/// A server that speaks the SPARQL 1.1 Protocol. It has no `Debug`, so that no password ends up in a log.
#[derive(Clone)]
pub struct Endpoint {
    url: String,
    credentials: Option<Credentials>,
    timeout: Duration,
    user_agent: Option<String>,
}

impl Endpoint {
    /// The endpoint at `url`, without credentials, and with a minute for each request.
    pub fn new(url: impl Into<String>) -> Self {
        Self { url: url.into(), credentials: None, timeout: Duration::from_secs(60), user_agent: None }
    }

    /// Uses HTTP basic authentication.
    pub fn with_password(self, user: impl Into<String>, password: impl Into<String>) -> Self {
        Self {
            credentials: Some(Credentials::Basic { user: user.into(), password: password.into() }),
            ..self
        }
    }

    /// Sends a bearer token.
    pub fn with_token(self, token: impl Into<String>) -> Self {
        Self { credentials: Some(Credentials::Bearer(token.into())), ..self }
    }

    /// Sets how long the server may take over one request.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets the header `User-Agent`, in which some public servers want a way to contact you. It is `lsh/VERSION`
    /// otherwise.
    pub fn with_user_agent(self, user_agent: impl Into<String>) -> Self {
        Self { user_agent: Some(user_agent.into()), ..self }
    }

    pub(super) fn client(&self) -> Result<Client, GraphError> {
        Client::new(&self.url, self.credentials.clone(), self.timeout, self.user_agent.as_deref())
    }
}
