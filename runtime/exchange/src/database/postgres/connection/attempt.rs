//! One attempt to connect, to one address and with one kind of encryption.

use std::error::Error;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use postgres::error::SqlState;
use postgres::{Client, Config, NoTls};
use rustls::CertificateError;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::policy::Policy;
use crate::database::postgres::describe_error;

pub enum Failure {
    /// The server's certificate is not acceptable.
    Certificate(CertificateError),
    /// The handshake of TLS failed for another reason.
    Handshake(String),
    /// The server does not accept the password. This has its message.
    Password(String),
    /// The server does not accept this user on this kind of connection. This has its message.
    Rejected(String),
    Other(String),
}

/// The driver's own timeout covers only the opening of the socket, so a silent server would hold it for ever. So the
/// driver runs on a thread, which is abandoned after `timeout`.
pub fn attempt(config: Config, tls: Option<MakeRustlsConnect>, timeout: Duration) -> Result<Client, Failure> {
    let (sender, receiver) = mpsc::channel();
    let connect = move || {
        let outcome = match tls {
            Some(tls) => config.connect(tls),
            None => config.connect(NoTls),
        };
        // Sending fails if the time is up, and then nobody wants the connection.
        let _ = sender.send(outcome);
    };
    std::thread::Builder::new().spawn(connect).map_err(|error| Failure::Other(error.to_string()))?;
    match receiver.recv_timeout(timeout) {
        Ok(outcome) => outcome.map_err(Failure::from),
        Err(RecvTimeoutError::Timeout) => Err(Failure::Other(format!(
            "no connection was made within {} s; connect_timeout sets that time",
            timeout.as_secs()
        ))),
        Err(RecvTimeoutError::Disconnected) => panic!("the driver of PostgreSQL has panicked"),
    }
}

fn tls_error(error: &postgres::Error) -> Option<&rustls::Error> {
    error.source()?.downcast_ref::<std::io::Error>()?.get_ref()?.downcast_ref()
}

impl From<postgres::Error> for Failure {
    fn from(error: postgres::Error) -> Self {
        match (tls_error(&error), error.code()) {
            (Some(rustls::Error::InvalidCertificate(cause)), _) => Failure::Certificate(cause.clone()),
            (Some(_), _) => Failure::Handshake(describe_error(error)),
            (_, Some(&SqlState::INVALID_PASSWORD)) => Failure::Password(describe_error(error)),
            (_, Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)) => {
                Failure::Rejected(describe_error(error))
            }
            _ => Failure::Other(describe_error(error)),
        }
    }
}

pub fn describe_certificate_error(error: &CertificateError, policy: &Policy) -> String {
    let cause = match error {
        CertificateError::UnknownIssuer | CertificateError::BadSignature => match &policy.root_file {
            Some(path) => format!("no authority in `{}` has signed it", path.display()),
            None => {
                "no authority that the system trusts has signed it; name the authority's file as sslrootcert"
                    .into()
            }
        },
        CertificateError::NotValidForName => "it is not for this host name".into(),
        CertificateError::Expired => "it has expired".into(),
        CertificateError::NotValidYet => "it is not valid yet".into(),
        CertificateError::Revoked => "it has been revoked".into(),
        CertificateError::UnknownRevocationStatus => "the revocation list cannot vouch for it".into(),
        CertificateError::Other(cause) if policy.root_file.is_none() => {
            format!(
                "{cause}; if it is self-signed or from a private authority, name that file as sslrootcert"
            )
        }
        other => other.to_string(),
    };
    let mut message = format!("the server's certificate is not accepted: {cause}");
    if policy.is_raised {
        message.push_str(
            " (a URL that requires TLS checks it fully; PGSSLMODE=require in its place does as libpq does)",
        );
    }
    message
}
