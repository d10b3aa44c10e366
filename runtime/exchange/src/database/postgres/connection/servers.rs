//! The servers that the settings name.

use std::fmt;
use std::net::IpAddr;
use std::path::Path;

use super::environment::Environment;
use super::keyword::{HOST, HOSTADDR, PORT};
use super::settings::Settings;
use crate::database::DatabaseError;

const DEFAULT_PORT: u16 = 5432;

#[derive(Debug, PartialEq)]
pub struct Server {
    /// A name, an address, or the folder of a Unix socket.
    pub host: String,
    /// The address to use without looking up the host.
    pub address: Option<IpAddr>,
    pub port: u16,
}

impl Server {
    pub fn is_socket(&self) -> bool {
        self.address.is_none() && Path::new(&self.host).is_absolute()
    }
}

impl fmt::Display for Server {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} (port {})", self.host, self.port)
    }
}

/// Pairs up the lists of hosts, addresses and ports. A single port is for all the hosts.
pub fn servers(settings: &Settings, environment: &Environment) -> Result<Vec<Server>, DatabaseError> {
    let hosts = settings.list(HOST)?;
    let addresses = settings.list(HOSTADDR)?;
    let ports = settings.list(PORT)?;
    let count = hosts.len().max(addresses.len()).max(1);
    if !hosts.is_empty() && !addresses.is_empty() && hosts.len() != addresses.len() {
        return Err(format!("{} must have one address for each host", settings.name(HOSTADDR)));
    }
    if ports.len() > 1 && ports.len() != count {
        return Err(format!("{} must be one port, or one for each host", settings.name(PORT)));
    }

    let mut servers = Vec::new();
    for position in 0..count {
        let address: Option<IpAddr> = match addresses.get(position) {
            None | Some(&"") => None,
            Some(text) => {
                Some(text.parse().map_err(|_| format!("{} must be an IP address", settings.name(HOSTADDR)))?)
            }
        };
        let host = match (hosts.get(position), address) {
            (Some(host), _) if !host.is_empty() => host.to_string(),
            (_, Some(address)) => address.to_string(),
            (_, None) => environment.default_host.clone(),
        };
        let port = match ports.get(position).or(ports.first()) {
            None | Some(&"") => DEFAULT_PORT,
            Some(text) => text
                .trim()
                .parse()
                .map_err(|_| format!("{} must be a number up to 65535", settings.name(PORT)))?,
        };
        servers.push(Server { host, address, port });
    }
    Ok(servers)
}
