//! Reads the certificates and keys that the settings name, and configures TLS with them.

use std::fs::Metadata;
use std::path::Path;
use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer, UnixTime};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, RootCertStore, SupportedProtocolVersion};
use x509_cert::Certificate;
use x509_cert::der::Decode;

use super::certificate::check_dates;
use super::environment::Environment;
use super::keyword::{
    SSL_MAX_PROTOCOL_VERSION, SSL_MIN_PROTOCOL_VERSION, SSLCERT, SSLCERTMODE, SSLCRL, SSLCRLDIR, SSLKEY,
    SSLSNI,
};
use super::policy::{Policy, SslMode};
use super::settings::Settings;
use super::verifier::{NamedAuthorities, Verifier};
use crate::database::DatabaseError;

/// The versions of TLS, with their minor numbers.
const VERSIONS: [(&str, u8); 4] = [("TLSv1", 0), ("TLSv1.1", 1), ("TLSv1.2", 2), ("TLSv1.3", 3)];

#[derive(Clone, Copy, PartialEq)]
enum CertificateMode {
    Disable,
    Allow,
    Require,
}

const CERTIFICATE_MODES: [(&str, CertificateMode); 3] = [
    ("disable", CertificateMode::Disable),
    ("allow", CertificateMode::Allow),
    ("require", CertificateMode::Require),
];

struct Loader<'a> {
    settings: &'a Settings,
    environment: &'a Environment,
    provider: Arc<CryptoProvider>,
}

/// Adds to `notes` why a file that nobody asked for, and that the connection can do without, is ignored.
pub fn configure(
    policy: &Policy,
    settings: &Settings,
    environment: &Environment,
    notes: &mut Vec<String>,
) -> Result<ClientConfig, DatabaseError> {
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let loader = Loader { settings, environment, provider: Arc::clone(&provider) };
    let builder = ClientConfig::builder_with_provider(provider)
        .with_protocol_versions(&loader.versions()?)
        .map_err(|error| error.to_string())?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(loader.verifier(policy, notes)?));
    let mut config = match loader.client_identity(notes)? {
        Some(identity) => builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity))),
        None => builder.with_no_client_auth(),
    };
    config.enable_sni = settings.number(SSLSNI)? != Some(0);
    Ok(config)
}

/// All items of one kind in a PEM file, of which there must be at least one. `kind` names them in an error.
fn read_pem<T: PemObject>(path: &Path, kind: &str) -> Result<Vec<T>, DatabaseError> {
    let unreadable = |cause: String| format!("cannot read a {kind} from `{}`: {cause}", path.display());
    let bytes = std::fs::read(path).map_err(|error| unreadable(error.to_string()))?;
    let text = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&bytes);
    match T::pem_slice_iter(text).collect::<Result<Vec<T>, _>>() {
        Ok(items) if items.is_empty() => Err(unreadable("it has none in PEM format".into())),
        Ok(items) => Ok(items),
        // The parser's own error may quote a line of a key.
        Err(_) => Err(unreadable("it is not valid PEM".into())),
    }
}

impl Loader<'_> {
    fn versions(&self) -> Result<Vec<&'static SupportedProtocolVersion>, DatabaseError> {
        let oldest = self.settings.choice(SSL_MIN_PROTOCOL_VERSION, &VERSIONS)?.unwrap_or(u8::MIN);
        let newest = self.settings.choice(SSL_MAX_PROTOCOL_VERSION, &VERSIONS)?.unwrap_or(u8::MAX);
        let mut versions = Vec::new();
        for (minor, version) in [(3, &TLS13), (2, &TLS12)] {
            if (oldest..=newest).contains(&minor) {
                versions.push(version);
            }
        }
        if versions.is_empty() {
            let name = self.settings.name(SSL_MAX_PROTOCOL_VERSION);
            return Err(format!(
                "{name} leaves neither TLSv1.2 nor TLSv1.3, which are the versions that lsh has"
            ));
        }
        Ok(versions)
    }

    fn verifier(&self, policy: &Policy, notes: &mut Vec<String>) -> Result<Verifier, DatabaseError> {
        let algorithms = self.provider.signature_verification_algorithms;
        let mut verifier = Verifier { named: None, system: None, algorithms };
        if policy.root_file.is_none() && !policy.trusts_system {
            for keyword in [SSLCRL, SSLCRLDIR] {
                if policy.mode == SslMode::Require && self.settings.bytes(keyword).is_some() {
                    return Err(self
                        .settings
                        .unsupported(keyword, "check revocation without an sslrootcert"));
                }
            }
            return Ok(verifier);
        }
        let lists = self.revocation_lists(policy)?;
        let mut unread = Vec::new();
        if let Some(path) = &policy.root_file {
            match self.named_authorities(path, &lists, policy) {
                Ok(named) => verifier.named = Some(named),
                Err(cause) => unread.push(cause),
            }
        }
        if policy.trusts_system {
            // The user's own lists are about the user's own authorities, if there are any.
            let lists = if policy.root_file.is_some() { &[] } else { &lists[..] };
            match self.system_authorities(lists) {
                Ok(system) => verifier.system = Some(system),
                Err(cause) => unread.push(cause),
            }
        }
        if verifier.named.is_none() && verifier.system.is_none() {
            return Err(unread.join("; "));
        }
        notes.extend(unread);
        Ok(verifier)
    }

    fn revocation_lists(
        &self,
        policy: &Policy,
    ) -> Result<Vec<CertificateRevocationListDer<'static>>, DatabaseError> {
        if self.settings.bytes(SSLCRLDIR).is_some() {
            return Err(self
                .settings
                .unsupported(SSLCRLDIR, "read a folder of revocation lists; name one file as sslcrl"));
        }
        let path = match self.settings.path(SSLCRL)? {
            Some(path) => Some(path),
            None if policy.root_file.is_some() => self.environment.certificate_file("root.crl"),
            None => None,
        };
        match path {
            Some(path) => read_pem(&path, "revocation list"),
            None => Ok(Vec::new()),
        }
    }

    fn web_verifier(
        &self,
        store: Arc<RootCertStore>,
        lists: &[CertificateRevocationListDer<'static>],
    ) -> Result<Arc<WebPkiServerVerifier>, DatabaseError> {
        WebPkiServerVerifier::builder_with_provider(store, Arc::clone(&self.provider))
            .with_crls(lists.to_vec())
            .enforce_revocation_expiration()
            .build()
            .map_err(|error| format!("the revocation list cannot be used: {error}"))
    }

    fn named_authorities(
        &self,
        path: &Path,
        lists: &[CertificateRevocationListDer<'static>],
        policy: &Policy,
    ) -> Result<NamedAuthorities, DatabaseError> {
        let mut certificates = Vec::new();
        let mut store = RootCertStore::empty();
        for der in read_pem::<CertificateDer<'static>>(path, "root certificate")? {
            // A bundle may hold certificates that are of no use, and trusting fewer is safe.
            if let Ok(certificate) = Certificate::from_der(&der)
                && check_dates(&certificate, UnixTime::now()).is_ok()
                && store.add(der).is_ok()
            {
                certificates.push(certificate);
            }
        }
        if store.is_empty() {
            return Err(format!("each root certificate in `{}` is malformed or out of date", path.display()));
        }
        let store = Arc::new(store);
        let revocation =
            if lists.is_empty() { None } else { Some(self.web_verifier(Arc::clone(&store), lists)?) };
        Ok(NamedAuthorities {
            certificates,
            store,
            revocation,
            checks_host: policy.mode == SslMode::VerifyFull,
        })
    }

    fn system_authorities(
        &self,
        lists: &[CertificateRevocationListDer<'static>],
    ) -> Result<Arc<WebPkiServerVerifier>, DatabaseError> {
        let system = rustls_native_certs::load_native_certs();
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(system.certs);
        if store.is_empty() {
            let cause = system.errors.first().map(|error| format!(" ({error})")).unwrap_or_default();
            return Err(format!(
                "the system has no root certificates{cause}; name a file of them as sslrootcert"
            ));
        }
        self.web_verifier(Arc::new(store), lists)
    }

    /// The certificate by which the client proves who it is, if it has one.
    fn client_identity(&self, notes: &mut Vec<String>) -> Result<Option<CertifiedKey>, DatabaseError> {
        match self.settings.choice(SSLCERTMODE, &CERTIFICATE_MODES)? {
            Some(CertificateMode::Disable) => return Ok(None),
            Some(CertificateMode::Require) => {
                return Err(self
                    .settings
                    .unsupported(SSLCERTMODE, "insist that the server asks for a certificate"));
            }
            Some(CertificateMode::Allow) | None => {}
        }
        if let Some(path) = self.settings.path(SSLCERT)? {
            if path.exists() {
                return self.read_identity(&path).map(Some);
            }
            // Naming a missing file is the usual way to keep libpq from sending the default one.
            notes.push(format!("the client certificate `{}` does not exist", path.display()));
            return Ok(None);
        }
        let Some(path) = self.environment.certificate_file("postgresql.crt") else { return Ok(None) };
        match self.read_identity(&path) {
            Ok(identity) => Ok(Some(identity)),
            Err(cause) => {
                notes.push(format!("no client certificate was sent: {cause}"));
                Ok(None)
            }
        }
    }

    fn read_identity(&self, certificate_file: &Path) -> Result<CertifiedKey, DatabaseError> {
        let chain = read_pem(certificate_file, "client certificate")?;
        let key_file =
            self.settings.path(SSLKEY)?.or_else(|| self.environment.certificate_file("postgresql.key"));
        let Some(key_file) = key_file else {
            return Err(format!("`{}` needs its key; name that file as sslkey", certificate_file.display()));
        };
        if key_file.metadata().is_ok_and(|metadata| is_key_exposed(&metadata)) {
            return Err(format!(
                "others have access to the key `{}`, which `chmod 600` ends",
                key_file.display()
            ));
        }
        let key: PrivateKeyDer<'static> = read_pem(&key_file, "key without a passphrase")?.remove(0);
        match self.provider.key_provider.load_private_key(key) {
            Ok(key) => Ok(CertifiedKey::new(chain, key)),
            Err(error) => Err(format!("the key `{}` cannot be used: {error}", key_file.display())),
        }
    }
}

/// A key that root owns may be read by its group, so that a system can hand it to a service.
#[cfg(unix)]
fn is_key_exposed(metadata: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    let forbidden = if metadata.uid() == 0 { 0o037 } else { 0o077 };
    metadata.mode() & forbidden != 0
}

#[cfg(not(unix))]
fn is_key_exposed(_: &Metadata) -> bool {
    false
}
