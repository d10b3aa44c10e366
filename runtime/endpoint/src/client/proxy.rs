//! Chooses the proxy for an endpoint from the environment, by curl's rules. ureq's own choice ignores the scheme.

use std::net::IpAddr;

use lsh_rdf::GraphError;
use ureq::Proxy;
use ureq::http::Uri;

/// Gives the value of an environment variable.
pub type Variables<'a> = &'a dyn Fn(&str) -> Option<String>;

pub struct Route {
    pub proxy: Proxy,
    /// The variable that names the proxy. Messages show this, since its value may hold a password.
    pub variable: &'static str,
}

struct Setting {
    variable: &'static str,
    value: String,
}

/// The first of `names` that is set and not empty.
fn first_set(names: &[&'static str], variables: Variables<'_>) -> Option<Setting> {
    for &variable in names {
        if let Some(value) = variables(variable)
            && !value.trim().is_empty()
        {
            return Some(Setting { variable, value });
        }
    }
    None
}

/// The way to `url` through a proxy, or `None` if lsh is to connect directly.
pub fn route(url: &Uri, variables: Variables<'_>) -> Result<Option<Route>, GraphError> {
    let host = url.host().unwrap_or_default().trim_matches(['[', ']', '.']).to_ascii_lowercase();
    if matches!(host.as_str(), "localhost" | "127.0.0.1" | "::1") {
        return Ok(None);
    }
    if let Some(exceptions) = first_set(&["no_proxy", "NO_PROXY"], variables)
        && is_excepted(&host, &exceptions.value.to_ascii_lowercase())
    {
        return Ok(None);
    }
    let names: &[&str] = if url.scheme_str() == Some("https") {
        &["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]
    } else if variables("REQUEST_METHOD").is_some() {
        // In a CGI program, whoever sends the request can set HTTP_PROXY, through the header `Proxy`.
        &["http_proxy", "all_proxy", "ALL_PROXY"]
    } else {
        &["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"]
    };
    let Some(Setting { variable, value }) = first_set(names, variables) else { return Ok(None) };
    match Proxy::new(value.trim()) {
        Ok(proxy) => Ok(Some(Route { proxy, variable })),
        Err(_) => Err(GraphError::new(format!(
            "{variable} is not the URL of a proxy, such as http://HOST:PORT or socks5h://HOST:PORT"
        ))),
    }
}

/// Whether `host` matches an entry of `no_proxy`. Both are in lower case.
fn is_excepted(host: &str, no_proxy: &str) -> bool {
    no_proxy.split([',', ' ', '\t']).any(|entry| !entry.is_empty() && matches_entry(host, entry))
}

fn matches_entry(host: &str, entry: &str) -> bool {
    if let Some(suffix) = entry.strip_prefix('*') {
        return host.ends_with(suffix);
    }
    if let Some(prefix) = entry.strip_suffix('*') {
        return host.starts_with(prefix);
    }
    if let Ok(address) = host.parse() {
        let is_start_of_address = entry.ends_with('.') && host.starts_with(entry);
        return is_start_of_address || is_in_network(address, entry);
    }
    match host.strip_suffix(entry.trim_matches('.')) {
        Some(subdomain) => subdomain.is_empty() || subdomain.ends_with('.'),
        None => false,
    }
}

/// `network` is one address, or a range such as `10.0.0.0/8`.
fn is_in_network(address: IpAddr, network: &str) -> bool {
    let (start, prefix_length) = match network.split_once('/') {
        Some((start, length)) => (start, Some(length)),
        None => (network, None),
    };
    let common_bits = match (address, start.trim_matches(['[', ']']).parse()) {
        (IpAddr::V4(address), Ok(IpAddr::V4(start))) => (address.to_bits() ^ start.to_bits()).leading_zeros(),
        (IpAddr::V6(address), Ok(IpAddr::V6(start))) => (address.to_bits() ^ start.to_bits()).leading_zeros(),
        _ => return false,
    };
    match prefix_length {
        Some(length) => length.parse().is_ok_and(|length: u32| common_bits >= length),
        None => common_bits == if address.is_ipv4() { 32 } else { 128 },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The variable that is chosen for `url`, when each of `names` is set to a proxy.
    fn chosen(url: &str, names: &[&str]) -> Option<&'static str> {
        let variables = |name: &str| names.contains(&name).then(|| "proxy.example:3128".to_owned());
        let route = route(&url.parse().expect("a URL"), &variables).expect("a valid proxy");
        route.map(|route| route.variable)
    }

    #[test]
    fn the_scheme_chooses_the_variable() {
        let (plain, secure) = ("http://a.example/", "https://a.example/");
        assert_eq!(chosen(plain, &["https_proxy", "HTTPS_PROXY"]), None);
        assert_eq!(chosen(secure, &["http_proxy", "HTTP_PROXY"]), None);
        assert_eq!(chosen(plain, &["ALL_PROXY", "HTTP_PROXY", "http_proxy"]), Some("http_proxy"));
        assert_eq!(chosen(plain, &["ALL_PROXY", "HTTP_PROXY"]), Some("HTTP_PROXY"));
        assert_eq!(chosen(plain, &["REQUEST_METHOD", "HTTP_PROXY"]), None);
        assert_eq!(chosen(secure, &["all_proxy", "HTTPS_PROXY"]), Some("HTTPS_PROXY"));
        assert_eq!(chosen(secure, &["all_proxy", "http_proxy"]), Some("all_proxy"));
        assert_eq!(chosen("http://[::1]:7878/", &["all_proxy"]), None);
    }

    #[test]
    fn no_proxy_has_domains_and_networks() {
        for (host, no_proxy, expected) in [
            ("a.example", "*", true),
            ("a.example", "b.example, a.example", true),
            ("www.a.example", "a.example", true),
            ("a.example", ".a.example", true),
            ("www.a.example", "*.a.example", true),
            ("data.example", "a.example", false),
            ("a.example", ",.", false),
            ("10.1.2.3", "10.0.0.0/8", true),
            ("11.1.2.3", "10.0.0.0/8", false),
            ("10.1.2.3", "10.1.2.3", true),
            ("10.1.2.3", "2.3", false),
            ("10.1.2.3", "10.1.*", true),
            ("10.1.2.3", "10.1.2.3/33", false),
            ("fd00::7", "fd00::/16", true),
            ("fd00::7", "[fd00:0::7]", true),
        ] {
            assert_eq!(is_excepted(host, no_proxy), expected, "{host} in {no_proxy}");
        }
    }
}
