//! What the settings demand of TLS: whether to use it, whom to trust, and whether to check the host's name.
//!
//! These are libpq's rules, with two additions that keep the meaning which URLs have in every release of lsh.
//! A URL that demands TLS and names no `sslrootcert` gets the full check, even with `sslmode=require`. And unless
//! `sslrootcert` is set, the system's authorities are trusted for a full check.

use std::path::PathBuf;

use super::environment::Environment;
use super::keyword::{CHANNEL_BINDING, SSLMODE, SSLROOTCERT};
use super::settings::{Origin, Settings};
use crate::database::DatabaseError;

/// The modes are in the order of their strength.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SslMode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

const MODES: [(&str, SslMode); 6] = [
    ("disable", SslMode::Disable),
    ("allow", SslMode::Allow),
    ("prefer", SslMode::Prefer),
    ("require", SslMode::Require),
    ("verify-ca", SslMode::VerifyCa),
    ("verify-full", SslMode::VerifyFull),
];

/// With neither a root file nor the system's authorities, any certificate is accepted.
#[derive(Debug, PartialEq)]
pub struct Policy {
    pub mode: SslMode,
    /// The file with the authorities that may have signed the server's certificate.
    pub root_file: Option<PathBuf>,
    /// Whether the system's authorities may have signed it. It must then be for the host, whatever the mode.
    pub trusts_system: bool,
    /// Whether the mode is `verify-full` only because a URL demands TLS.
    pub is_raised: bool,
}

impl Policy {
    pub fn new(settings: &Settings, environment: &Environment) -> Result<Self, DatabaseError> {
        let stated_mode = settings.choice(SSLMODE, &MODES)?;
        if settings.text(SSLROOTCERT)? == Some("system") {
            return Self::for_system(stated_mode, settings);
        }
        let stated_mode = stated_mode.unwrap_or(SslMode::Prefer);
        let is_raised = is_raised(stated_mode, settings);
        let mode = if is_raised { SslMode::VerifyFull } else { stated_mode };

        if let Some(path) = settings.path(SSLROOTCERT)? {
            // The modes that allow plain text promise nothing, so they do without a file that is missing.
            let root_file = if mode >= SslMode::Require || path.exists() { Some(path) } else { None };
            return Ok(Self { mode, root_file, trusts_system: false, is_raised });
        }
        let root_file = environment.certificate_file("root.crt");
        let trusts_system = match mode {
            SslMode::Disable | SslMode::Allow | SslMode::Require => false,
            // A server that the system trusts must not be left for plain text because of `root.crt`.
            SslMode::Prefer => root_file.is_some(),
            SslMode::VerifyCa if root_file.is_some() => false,
            SslMode::VerifyCa => {
                return Err(format!(
                    "{} is verify-ca, which needs the authority's certificate; name its file as sslrootcert, or put it in ~/.postgresql/root.crt",
                    settings.name(SSLMODE)
                ));
            }
            SslMode::VerifyFull => {
                root_file.is_none() || is_raised || settings.origin(SSLMODE) == Some(Origin::Url)
            }
        };
        Ok(Self { mode, root_file, trusts_system, is_raised })
    }

    /// A Unix socket does not leave the machine, so it has no TLS in any mode. The mode must still be a valid one.
    pub fn for_sockets(settings: &Settings) -> Result<Self, DatabaseError> {
        settings.choice(SSLMODE, &MODES)?;
        Ok(Self { mode: SslMode::Disable, root_file: None, trusts_system: false, is_raised: false })
    }

    /// Anyone can get a certificate from a public authority, so `sslrootcert=system` needs the full check.
    fn for_system(stated_mode: Option<SslMode>, settings: &Settings) -> Result<Self, DatabaseError> {
        if stated_mode.is_some_and(|mode| mode != SslMode::VerifyFull && !is_raised(mode, settings)) {
            let root = settings.name(SSLROOTCERT);
            return Err(format!("{root} is `system`, so {} must be verify-full", settings.name(SSLMODE)));
        }
        Ok(Self { mode: SslMode::VerifyFull, root_file: None, trusts_system: true, is_raised: false })
    }
}

/// Whether a URL demands TLS, by a weaker mode than `verify-full`, and names no authority.
fn is_raised(mode: SslMode, settings: &Settings) -> bool {
    let is_in_url = |keyword| settings.origin(keyword) == Some(Origin::Url);
    let needs_channel_binding =
        is_in_url(CHANNEL_BINDING) && settings.bytes(CHANNEL_BINDING) == Some(b"require");
    let demands_tls = match mode {
        SslMode::Require => is_in_url(SSLMODE) || needs_channel_binding,
        SslMode::Prefer => needs_channel_binding,
        _ => false,
    };
    demands_tls && !is_in_url(SSLROOTCERT)
}
