//! The authorities whose certificates an endpoint may have.

use std::sync::Arc;

use ureq::tls::{Certificate, RootCerts, TlsConfig};

#[derive(Default)]
pub struct Trust {
    pub config: TlsConfig,
    /// Why some of the system's certificates could not be read. That matters only if the server is not trusted.
    pub unread: Option<String>,
}

impl Trust {
    /// Trusts Mozilla's authorities, which are built in, and the system's. `SSL_CERT_FILE` and `SSL_CERT_DIR`
    /// replace the system's, as they do for OpenSSL.
    pub fn load() -> Self {
        let mut roots = Vec::new();
        for root in webpki_root_certs::TLS_SERVER_ROOT_CERTS {
            roots.push(Certificate::from_der(root));
        }
        let system = rustls_native_certs::load_native_certs();
        for root in &system.certs {
            roots.push(Certificate::from_der(root).to_owned());
        }
        Self {
            config: TlsConfig::builder().root_certs(RootCerts::Specific(Arc::new(roots))).build(),
            unread: system.errors.first().map(ToString::to_string),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_authorities_are_always_trusted() {
        let trust = Trust::load();
        let RootCerts::Specific(roots) = trust.config.root_certs() else { panic!("no list of roots") };
        for built_in in webpki_root_certs::TLS_SERVER_ROOT_CERTS {
            assert!(roots.iter().any(|root| root.der() == built_in.as_ref()));
        }
    }
}
