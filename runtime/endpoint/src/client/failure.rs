//! What a failed request means: whether to try again, and what to tell the user.

use std::io::Read;
use std::time::{Duration, SystemTime};

use lsh_diagnostic::{Remedy, printable};
use lsh_rdf::GraphError;
use rustls::CertificateError;
use ureq::http::Uri;

use super::retry::{LONGEST_PAUSE, requested_pause};
use super::secrets::Secrets;
use super::{ReadFailure, Response, header, html, media_type};

const MAX_ERROR_BYTES: u64 = 64 << 10;
const QUOTED_CHARACTERS: usize = 300;

/// Why an attempt failed.
pub enum RequestFailure {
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

/// Words the failures of one endpoint. Any text that lsh did not write goes through [`Explainer::quoted`].
pub struct Explainer {
    /// What the messages call the endpoint.
    pub endpoint: String,
    pub secrets: Secrets,
    pub has_credentials: bool,
    pub timeout: Duration,
    /// The environment variable that names the proxy, if one is used.
    pub proxy_variable: Option<&'static str>,
    /// Why some of the system's certificates could not be read.
    pub unread_certificates: Option<String>,
}

/// The host and the path of `url`. The query string is left out, since some services take a key there.
pub fn name_of(url: &Uri, secrets: &Secrets) -> String {
    let host = url.authority().map_or("", |authority| authority.as_str());
    format!("{host}{}", secrets.redact(url.path()))
}

/// The target of a redirect, without the parts in which a server may repeat a key or issue a new one.
fn without_keys(location: &str) -> String {
    let (address, rest) = location.split_at(location.find(['?', '#', ';']).unwrap_or(location.len()));
    let mut shown = address.to_owned();
    if let Some((scheme, after_scheme)) = address.split_once("//") {
        let authority = after_scheme.split('/').next().unwrap_or_default();
        if let Some(end_of_user) = authority.rfind('@') {
            shown = format!("{scheme}//{}", &after_scheme[end_of_user + 1..]);
        }
    }
    if let Some(separator) = rest.chars().next() {
        shown.push(separator);
        shown.push('…');
    }
    shown
}

/// The error of TLS that is behind `error`, if there is one.
fn tls_error(error: &ureq::Error) -> Option<&rustls::Error> {
    match error {
        ureq::Error::Rustls(cause) => Some(cause),
        ureq::Error::Io(cause) => cause.get_ref()?.downcast_ref(),
        _ => None,
    }
}

impl Explainer {
    pub fn error(&self, cause: &str) -> GraphError {
        GraphError::new(self.message(cause))
    }

    fn message(&self, cause: &str) -> String {
        format!("the endpoint {} {cause}", self.endpoint)
    }

    /// The start of `text`, on one line and without secrets.
    fn quoted(&self, text: &str) -> String {
        let line = self.secrets.redact(text).split_whitespace().collect::<Vec<_>>().join(" ");
        printable(&line.chars().take(QUOTED_CHARACTERS).collect::<String>()).into()
    }

    pub fn read_failure(&self, failure: ReadFailure, media_type: &str) -> RequestFailure {
        let permanent = match failure {
            ReadFailure::Io(error) => return self.transport_failure(error.into()),
            ReadFailure::BrokeOff => return RequestFailure::transient("broke off its reply"),
            ReadFailure::NotResults(cause) => {
                let media_type = if media_type.is_empty() { "no stated type" } else { media_type };
                let details = self.quoted(&format!("{media_type}; {cause}"));
                self.error(&format!("did not answer with SPARQL results ({details})"))
            }
            ReadFailure::Other(error) => {
                let cause = self.secrets.redact(&error.to_string());
                error.with_cause(cause)
            }
        };
        RequestFailure::Permanent(permanent)
    }

    pub fn transport_failure(&self, error: ureq::Error) -> RequestFailure {
        if let Some(rustls::Error::InvalidCertificate(cause)) = tls_error(&error) {
            return RequestFailure::Permanent(self.certificate_error(cause));
        }
        let unreachable = match self.proxy_variable {
            Some(variable) => format!("cannot be reached through the proxy in {variable}"),
            None => "cannot be reached".to_owned(),
        };
        let permanent = match error {
            ureq::Error::Io(cause) => {
                let cause = self.quoted(&cause.to_string());
                return RequestFailure::transient(format!("{unreachable}, or broke off: {cause}"));
            }
            ureq::Error::Decompress(..) => {
                return RequestFailure::transient("broke off its compressed reply, or damaged it");
            }
            ureq::Error::Timeout(_) => self
                .error(&format!("gave no answer within {} s", self.timeout.as_secs_f64()))
                .with_remedy(Remedy::LongerTimeout, "if it needs longer, raise the timeout"),
            ureq::Error::BodyExceedsLimit(_) => {
                GraphError::limit(self.message("sent a reply of more than 4 GB"))
            }
            other => self.error(&format!("{unreachable}: {}", self.quoted(&other.to_string()))),
        };
        RequestFailure::Permanent(permanent)
    }

    fn certificate_error(&self, cause: &CertificateError) -> GraphError {
        let mut reason = match cause {
            CertificateError::UnknownIssuer | CertificateError::BadSignature => {
                "no trusted authority has signed it; set SSL_CERT_FILE to a PEM file with the authority's certificate"
                    .to_owned()
            }
            CertificateError::Other(other) => format!(
                "{other}; it must be of X.509 version 3, and must not be marked as an authority's own (CA:TRUE)"
            ),
            _ => self.quoted(&cause.to_string()),
        };
        if let Some(unread) = &self.unread_certificates {
            reason.push_str(&format!(" ({unread})"));
        }
        self.error(&format!("has a certificate that lsh cannot accept: {reason}"))
    }

    /// The failure that a status other than 200 and 206 stands for.
    pub fn status_failure(&self, response: Response) -> RequestFailure {
        let status = response.status();
        let location = self.quoted(&without_keys(header(&response, "Location")));
        let retry_after =
            requested_pause(header(&response, "Retry-After"), header(&response, "Date"), SystemTime::now());
        let text = self.error_text(response);
        let detail = if text.is_empty() { text } else { format!(": {text}") };
        let cause = format!("answered {status}{detail}");
        let permanent = match status.as_u16() {
            408 | 429 | 502..=504 if retry_after > LONGEST_PAUSE => self.error(&format!(
                "{cause} (it asks for a pause of {} s, and lsh waits at most {} s)",
                retry_after.as_secs(),
                LONGEST_PAUSE.as_secs()
            )),
            408 | 429 | 502..=504 => return RequestFailure::Transient { cause, retry_after },
            300..=399 if !location.is_empty() => {
                self.error(&format!("redirects to {location}; lsh goes only where it is told to"))
            }
            401 | 403 if self.has_credentials => {
                self.error(&format!("answered {status} to the credentials given{detail}"))
            }
            401 => self
                .error(&cause)
                .with_remedy(Remedy::GiveCredentials, "give a user and a password, or a token"),
            403 => self.error(&cause).with_remedy(
                Remedy::IdentifyClient,
                "it may want credentials, or a User-Agent that says who you are",
            ),
            400 | 413 | 414 | 500 => GraphError::refusal(self.message(&cause)),
            _ => self.error(&cause),
        };
        RequestFailure::Permanent(permanent)
    }

    /// What the server says in the body of an error.
    fn error_text(&self, response: Response) -> String {
        let is_html = media_type(&response) == "text/html";
        let mut body = Vec::new();
        // The body only adds detail, so whatever could be read of it is enough.
        let _ = response.into_body().into_reader().take(MAX_ERROR_BYTES).read_to_end(&mut body);
        let text = String::from_utf8_lossy(&body);
        if is_html {
            // A secret that holds a `<` would lose a part with the tags, and no longer be recognised.
            self.quoted(&html::visible_text(&self.secrets.redact(&text)))
        } else {
            self.quoted(&text)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::without_keys;

    #[test]
    fn a_redirect_shows_only_the_address() {
        for (location, shown) in [
            ("/elsewhere", "/elsewhere"),
            ("https://a.example/sparql?key=1", "https://a.example/sparql?…"),
            ("https://ann:p@ss@a.example/@me#token=1", "https://a.example/@me#…"),
            ("/login;jsessionid=1", "/login;…"),
        ] {
            assert_eq!(without_keys(location), shown);
        }
    }
}
