//! Hands the driver the settings that are the same for every server, and refuses those that it cannot honour.

use std::time::Duration;

use postgres::Config;
use postgres::config::{ChannelBinding, SslNegotiation};

use super::environment::Environment;
use super::keyword::{
    APPLICATION_NAME, CHANNEL_BINDING, DBNAME, FALLBACK_APPLICATION_NAME, GSSENCMODE, KEEPALIVES,
    KEEPALIVES_COUNT, KEEPALIVES_IDLE, KEEPALIVES_INTERVAL, OPTIONS, REQUIRE_AUTH, SSLNEGOTIATION,
    TCP_USER_TIMEOUT, USER,
};
use super::policy::{Policy, SslMode};
use super::settings::Settings;
use crate::database::DatabaseError;

const CHANNEL_BINDINGS: [(&str, ChannelBinding); 3] = [
    ("disable", ChannelBinding::Disable),
    ("prefer", ChannelBinding::Prefer),
    ("require", ChannelBinding::Require),
];
const NEGOTIATIONS: [(&str, SslNegotiation); 2] =
    [("postgres", SslNegotiation::Postgres), ("direct", SslNegotiation::Direct)];
/// Whether each mode insists on GSSAPI.
const GSS_MODES: [(&str, bool); 3] = [("disable", false), ("prefer", false), ("require", true)];

pub fn driver_config(
    settings: &Settings,
    policy: &Policy,
    environment: &Environment,
) -> Result<Config, DatabaseError> {
    if settings.choice(GSSENCMODE, &GSS_MODES)? == Some(true) {
        return Err(settings.unsupported(GSSENCMODE, "encrypt with GSSAPI"));
    }
    if settings.bytes(REQUIRE_AUTH).is_some() {
        let ability = "limit the methods of authentication, except to SCRAM by channel_binding=require";
        return Err(settings.unsupported(REQUIRE_AUTH, ability));
    }

    let mut config = Config::new();
    let Some(user) = settings.text(USER)?.or(environment.login.as_deref()) else {
        return Err("the connection names no user; add one, or set PGUSER".into());
    };
    config.user(user);
    config.dbname(settings.text(DBNAME)?.unwrap_or(user));
    if let Some(options) = settings.text(OPTIONS)? {
        config.options(options);
    }
    if let Some(name) = settings.text(APPLICATION_NAME)?.or(settings.text(FALLBACK_APPLICATION_NAME)?) {
        config.application_name(name);
    }
    if let Some(binding) = settings.choice(CHANNEL_BINDING, &CHANNEL_BINDINGS)? {
        config.channel_binding(binding);
    }
    if let Some(negotiation) = settings.choice(SSLNEGOTIATION, &NEGOTIATIONS)? {
        if negotiation == SslNegotiation::Direct && matches!(policy.mode, SslMode::Allow | SslMode::Prefer) {
            return Err(format!(
                "{} is direct, so sslmode must be at least require",
                settings.name(SSLNEGOTIATION)
            ));
        }
        config.ssl_negotiation(negotiation);
    }
    set_tcp_options(&mut config, settings)?;
    Ok(config)
}

/// For each of the times and counts, zero stands for the system's default.
fn set_tcp_options(config: &mut Config, settings: &Settings) -> Result<(), DatabaseError> {
    config.keepalives(settings.number(KEEPALIVES)? != Some(0));
    if let Some(seconds @ 1..) = settings.number(KEEPALIVES_IDLE)? {
        config.keepalives_idle(Duration::from_secs(seconds.into()));
    }
    if let Some(seconds @ 1..) = settings.number(KEEPALIVES_INTERVAL)? {
        config.keepalives_interval(Duration::from_secs(seconds.into()));
    }
    if let Some(count @ 1..) = settings.number(KEEPALIVES_COUNT)? {
        config.keepalives_retries(count);
    }
    if let Some(milliseconds @ 1..) = settings.number(TCP_USER_TIMEOUT)? {
        config.tcp_user_timeout(Duration::from_millis(milliseconds.into()));
    }
    Ok(())
}
