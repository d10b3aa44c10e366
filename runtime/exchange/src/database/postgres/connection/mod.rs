//! Connects to PostgreSQL as libpq would, with its connection strings, variables and files.
//!
//! The driver gets one address and one kind of encryption at a time. The order of the attempts is decided here,
//! because the driver knows neither `sslmode=allow` nor a password for each host.

mod attempt;
mod certificate;
mod environment;
mod keyword;
mod options;
mod password_file;
mod policy;
mod role;
mod servers;
mod service;
mod settings;
mod syntax;
#[cfg(test)]
mod tests;
mod tls;
mod verifier;

use std::net::{IpAddr, ToSocketAddrs};
use std::path::Path;
use std::time::Duration;

use attempt::{Failure, attempt, describe_certificate_error};
pub use environment::Environment;
use keyword::{CONNECT_TIMEOUT, HOST, LOAD_BALANCE_HOSTS, PASSFILE, PASSWORD, REQUIREPEER};
use password_file::{Login, PasswordFile};
use policy::{Policy, SslMode};
use postgres::config::{SslMode as Encryption, SslNegotiation};
use postgres::{Client, Config};
use role::Role;
use servers::Server;
use settings::{Origin, Settings};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::database::DatabaseError;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
/// Whether each way of balancing shuffles the servers.
const BALANCING: [(&str, bool); 2] = [("disable", false), ("random", true)];
/// The name of the protocol, which a server demands of a client that starts with TLS.
const ALPN_PROTOCOL: &[u8] = b"postgresql";

/// Whether `place` is a connection string, and not the path of a file.
pub fn is_connection_string(place: &str) -> bool {
    syntax::after_scheme(place).is_some() || (syntax::looks_like_pairs(place) && !Path::new(place).is_file())
}

/// `password` is used if `connection` has none. No error repeats `connection`, which may hold a password.
pub fn connect(
    connection: &str,
    password: Option<String>,
    environment: &Environment,
) -> Result<Client, DatabaseError> {
    let settings = Settings::gather(connection, password, environment)?;
    let connector = Connector::new(&settings, environment)?;
    // A host in a malformed URL may be a piece of the password, and the user can see a lone host there anyway.
    let names_servers = connector.servers.len() > 1 || settings.origin(HOST) != Some(Origin::Url);
    let mut causes = Vec::new();
    for &role in Role::wanted(&settings)? {
        causes.clear();
        for server in &connector.servers {
            match connector.connect(server, role) {
                Ok(client) => return Ok(client),
                Err(cause) if names_servers => causes.push(format!("{server}: {cause}")),
                Err(cause) => causes.push(cause),
            }
        }
    }
    causes.extend(connector.notes);
    Err(causes.join("; "))
}

struct Connector<'a> {
    settings: &'a Settings,
    environment: &'a Environment,
    servers: Vec<Server>,
    /// The driver's settings, without a server and a password.
    config: Config,
    policy: Policy,
    /// This is `None` if no server will be asked for TLS.
    tls: Option<MakeRustlsConnect>,
    password_file: PasswordFile,
    timeout: Duration,
    /// What was ignored, which may explain a failure.
    notes: Vec<String>,
}

impl<'a> Connector<'a> {
    fn new(settings: &'a Settings, environment: &'a Environment) -> Result<Self, DatabaseError> {
        let mut servers = servers::servers(settings, environment)?;
        if settings.choice(LOAD_BALANCE_HOSTS, &BALANCING)? == Some(true) {
            fastrand::shuffle(&mut servers);
        }
        if settings.bytes(REQUIREPEER).is_some() && servers.iter().any(Server::is_socket) {
            return Err(settings.unsupported(REQUIREPEER, "check who runs the server behind a socket"));
        }
        let policy = if servers.iter().all(Server::is_socket) {
            Policy::for_sockets(settings)?
        } else {
            Policy::new(settings, environment)?
        };
        let config = options::driver_config(settings, &policy, environment)?;

        let mut notes = Vec::new();
        let mut tls = None;
        if policy.mode != SslMode::Disable {
            let mut tls_config = tls::configure(&policy, settings, environment, &mut notes)?;
            if config.get_ssl_negotiation() == SslNegotiation::Direct {
                tls_config.alpn_protocols.push(ALPN_PROTOCOL.into());
            }
            tls = Some(MakeRustlsConnect::new(tls_config));
        }

        let mut password_file = PasswordFile::default();
        if settings.bytes(PASSWORD).is_none()
            && let Some(path) = settings.path(PASSFILE)?.or_else(|| environment.password_file())
        {
            match PasswordFile::read(&path) {
                Ok(file) => password_file = file,
                Err(cause) => notes.push(cause),
            }
        }
        let timeout = match settings.number(CONNECT_TIMEOUT)? {
            None => DEFAULT_TIMEOUT,
            Some(0) => Duration::MAX,
            Some(seconds) => Duration::from_secs(seconds.into()),
        };
        Ok(Self { settings, environment, servers, config, policy, tls, password_file, timeout, notes })
    }

    fn password(&self, server: &Server) -> Option<Vec<u8>> {
        if let Some(password) = self.settings.bytes(PASSWORD) {
            return Some(password.into());
        }
        let is_default_host = server.host == self.environment.default_host;
        self.password_file.password(&Login {
            host: if is_default_host { "localhost" } else { &server.host },
            port: server.port,
            database: self.config.get_dbname().unwrap_or_default(),
            user: self.config.get_user().unwrap_or_default(),
        })
    }

    /// Tries each address of `server`.
    fn connect(&self, server: &Server, role: Role) -> Result<Client, DatabaseError> {
        let password = self.password(server);
        let mut config = self.config.clone();
        config.host(&server.host).port(server.port);
        // No account has the empty password. With it, the server reports a missing one by a code, where the driver
        // would do so only in words.
        config.password(password.as_deref().unwrap_or_default());

        let mut causes = Vec::new();
        for address in addresses(server)? {
            let mut config = config.clone();
            if let Some(address) = address {
                config.hostaddr(address);
            }
            for &encryption in self.encryptions(server) {
                config.ssl_mode(encryption);
                let tls = if encryption == Encryption::Disable { None } else { self.tls.clone() };
                let failure = match attempt(config.clone(), tls, self.timeout) {
                    Ok(mut client) => return role.check(&mut client).map(|()| client),
                    Err(failure) => failure,
                };
                let may_depend_on_encryption = match failure {
                    Failure::Certificate(_) | Failure::Handshake(_) | Failure::Rejected(_) => true,
                    // A mistyped password is nearly the right one, so it is never sent again as plain text.
                    Failure::Password(_) => password.is_none() || encryption == Encryption::Disable,
                    Failure::Other(_) => false,
                };
                let cause = self.describe(failure, password.is_some());
                if !causes.contains(&cause) {
                    causes.push(cause);
                }
                if !may_depend_on_encryption {
                    break;
                }
            }
        }
        Err(causes.join("; "))
    }

    /// The kinds of encryption to try, in order. The driver's `Prefer` does without TLS if the server has none.
    fn encryptions(&self, server: &Server) -> &'static [Encryption] {
        match self.policy.mode {
            _ if server.is_socket() => &[Encryption::Disable],
            SslMode::Disable => &[Encryption::Disable],
            SslMode::Allow => &[Encryption::Disable, Encryption::Prefer],
            SslMode::Prefer => &[Encryption::Prefer, Encryption::Disable],
            SslMode::Require | SslMode::VerifyCa | SslMode::VerifyFull => &[Encryption::Require],
        }
    }

    fn describe(&self, failure: Failure, has_password: bool) -> DatabaseError {
        match failure {
            Failure::Certificate(error) => describe_certificate_error(&error, &self.policy),
            Failure::Password(_) if !has_password => {
                "it needs a password; set PGPASSWORD, or add a line to ~/.pgpass".into()
            }
            Failure::Password(message) if self.settings.bytes(PASSWORD).is_none() => {
                format!("{message}, with the password from the password file")
            }
            Failure::Password(message)
            | Failure::Handshake(message)
            | Failure::Rejected(message)
            | Failure::Other(message) => message,
        }
    }
}

/// The addresses of `server`. For a Unix socket there is one, which is `None`.
fn addresses(server: &Server) -> Result<Vec<Option<IpAddr>>, DatabaseError> {
    if server.is_socket() || server.address.is_some() {
        return Ok(vec![server.address]);
    }
    match (server.host.as_str(), server.port).to_socket_addrs() {
        Ok(found) => Ok(found.map(|address| Some(address.ip())).collect()),
        Err(error) => Err(format!("cannot connect, since the host is unknown: {error}")),
    }
}
