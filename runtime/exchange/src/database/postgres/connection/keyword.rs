//! The keywords of libpq, and the environment variables that stand in for them.

use lsh_diagnostic::closest;

use crate::database::DatabaseError;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Keyword {
    pub name: &'static str,
    pub variable: Option<&'static str>,
}

/// Defines a constant for each keyword, and the list `ALL`.
macro_rules! keywords {
    ($($constant:ident = $name:literal, $variable:expr;)*) => {
        $(pub const $constant: Keyword = Keyword { name: $name, variable: $variable };)*
        pub const ALL: &[Keyword] = &[$($constant),*];
    };
}

keywords! {
    HOST = "host", Some("PGHOST");
    HOSTADDR = "hostaddr", Some("PGHOSTADDR");
    PORT = "port", Some("PGPORT");
    DBNAME = "dbname", Some("PGDATABASE");
    USER = "user", Some("PGUSER");
    PASSWORD = "password", Some("PGPASSWORD");
    PASSFILE = "passfile", Some("PGPASSFILE");
    SERVICE = "service", Some("PGSERVICE");
    OPTIONS = "options", Some("PGOPTIONS");
    APPLICATION_NAME = "application_name", Some("PGAPPNAME");
    FALLBACK_APPLICATION_NAME = "fallback_application_name", None;
    TARGET_SESSION_ATTRS = "target_session_attrs", Some("PGTARGETSESSIONATTRS");
    LOAD_BALANCE_HOSTS = "load_balance_hosts", Some("PGLOADBALANCEHOSTS");
    CONNECT_TIMEOUT = "connect_timeout", Some("PGCONNECT_TIMEOUT");
    TCP_USER_TIMEOUT = "tcp_user_timeout", None;
    KEEPALIVES = "keepalives", None;
    KEEPALIVES_IDLE = "keepalives_idle", None;
    KEEPALIVES_INTERVAL = "keepalives_interval", None;
    KEEPALIVES_COUNT = "keepalives_count", None;
    CHANNEL_BINDING = "channel_binding", Some("PGCHANNELBINDING");
    SSLMODE = "sslmode", Some("PGSSLMODE");
    SSLNEGOTIATION = "sslnegotiation", Some("PGSSLNEGOTIATION");
    SSLROOTCERT = "sslrootcert", Some("PGSSLROOTCERT");
    SSLCRL = "sslcrl", Some("PGSSLCRL");
    SSLCERT = "sslcert", Some("PGSSLCERT");
    SSLKEY = "sslkey", Some("PGSSLKEY");
    SSLCERTMODE = "sslcertmode", Some("PGSSLCERTMODE");
    SSLSNI = "sslsni", Some("PGSSLSNI");
    SSL_MIN_PROTOCOL_VERSION = "ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION");
    SSL_MAX_PROTOCOL_VERSION = "ssl_max_protocol_version", Some("PGSSLMAXPROTOCOLVERSION");

    // These are errors if they ask for something, since lsh cannot do it.
    SSLCRLDIR = "sslcrldir", Some("PGSSLCRLDIR");
    REQUIREPEER = "requirepeer", Some("PGREQUIREPEER");
    REQUIRE_AUTH = "require_auth", Some("PGREQUIREAUTH");
    GSSENCMODE = "gssencmode", Some("PGGSSENCMODE");

    // These have no effect. lsh always asks for UTF-8, and has no compression, no GSSAPI and no encrypted keys.
    CLIENT_ENCODING = "client_encoding", None;
    SSLCOMPRESSION = "sslcompression", None;
    SSLPASSWORD = "sslpassword", None;
    KRBSRVNAME = "krbsrvname", None;
    GSSLIB = "gsslib", None;
    GSSDELEGATION = "gssdelegation", None;
}

pub fn find(name: &str) -> Option<Keyword> {
    // This is the driver's own name for the keyword, which URLs written for lsh may have.
    if name == "keepalives_retries" {
        return Some(KEEPALIVES_COUNT);
    }
    ALL.iter().copied().find(|keyword| keyword.name == name)
}

pub fn parse(name: &str) -> Result<Keyword, DatabaseError> {
    if let Some(keyword) = find(name) {
        return Ok(keyword);
    }
    // Anything but a plain word may be a piece of a password that lacks its quotes.
    if !name.chars().all(|c| c.is_ascii_alphabetic() || c == '_') {
        return Err("the connection has a setting whose name is not a word".into());
    }
    match closest(name, ALL.iter().map(|keyword| keyword.name)) {
        Some(meant) => Err(format!("lsh knows no connection setting `{name}`; did you mean `{meant}`?")),
        None => Err(format!("lsh knows no connection setting `{name}`")),
    }
}
