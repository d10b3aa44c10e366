//! Checks the server's certificate as a [`Policy`](super::policy::Policy) demands.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_cert_signed_by_trust_anchor};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use webpki::RawPublicKeyEntity;
use x509_cert::Certificate;
use x509_cert::der::Decode;

use super::certificate;

/// A certificate must satisfy `named` or `system`. With neither, any is accepted.
#[derive(Debug)]
pub struct Verifier {
    pub named: Option<NamedAuthorities>,
    pub system: Option<Arc<WebPkiServerVerifier>>,
    pub algorithms: WebPkiSupportedAlgorithms,
}

/// The authorities in the user's root file.
#[derive(Debug)]
pub struct NamedAuthorities {
    pub certificates: Vec<Certificate>,
    pub store: Arc<RootCertStore>,
    /// This has the same authorities and their revocation lists, if there are any lists.
    pub revocation: Option<Arc<WebPkiServerVerifier>>,
    pub checks_host: bool,
}

/// What the server presents in the handshake.
struct Presented<'a> {
    certificate: &'a CertificateDer<'a>,
    intermediates: &'a [CertificateDer<'a>],
    host: &'a ServerName<'a>,
    now: UnixTime,
}

impl Presented<'_> {
    fn verify_with(&self, verifier: &WebPkiServerVerifier) -> Result<ServerCertVerified, Error> {
        verifier.verify_server_cert(self.certificate, self.intermediates, self.host, &[], self.now)
    }
}

impl NamedAuthorities {
    fn verify(&self, presented: &Presented<'_>, algorithms: &WebPkiSupportedAlgorithms) -> Result<(), Error> {
        let leaf = Certificate::from_der(presented.certificate).map_err(|_| CertificateError::BadEncoding)?;
        let is_root = self.certificates.contains(&leaf);
        if is_root || certificate::is_version_1(&leaf) {
            let is_issued = |root| certificate::is_issued_by(&leaf, root, algorithms.all);
            if !is_root && !self.certificates.iter().any(is_issued) {
                return Err(CertificateError::UnknownIssuer.into());
            }
            if self.revocation.is_some() {
                return Err(CertificateError::UnknownRevocationStatus.into());
            }
            certificate::check_dates(&leaf, presented.now)?;
        } else {
            self.verify_chain(presented, algorithms)?;
        }
        if self.checks_host { self.verify_host(&leaf, presented) } else { Ok(()) }
    }

    fn verify_chain(
        &self,
        presented: &Presented<'_>,
        algorithms: &WebPkiSupportedAlgorithms,
    ) -> Result<(), Error> {
        let leaf = ParsedCertificate::try_from(presented.certificate)?;
        verify_server_cert_signed_by_trust_anchor(
            &leaf,
            &self.store,
            presented.intermediates,
            presented.now,
            algorithms.all,
        )?;
        let Some(revocation) = &self.revocation else { return Ok(()) };
        // rustls checks revocation only together with the name, which it checks last.
        match presented.verify_with(revocation) {
            Ok(_) => Ok(()),
            Err(Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            )) => Ok(()),
            Err(error) => Err(error),
        }
    }

    fn verify_host(&self, leaf: &Certificate, presented: &Presented<'_>) -> Result<(), Error> {
        // The check of the chain applies name constraints only to the names that count on the web.
        let may_constrain = |der: &CertificateDer<'_>| {
            Certificate::from_der(der).map_or(true, |authority| certificate::constrains_names(&authority))
        };
        if self.certificates.iter().any(certificate::constrains_names)
            || presented.intermediates.iter().any(may_constrain)
        {
            return rustls::client::verify_server_name(
                &ParsedCertificate::try_from(presented.certificate)?,
                presented.host,
            );
        }
        if certificate::is_for_host(leaf, &presented.host.to_str()) {
            return Ok(());
        }
        Err(CertificateError::NotValidForName.into())
    }
}

/// The public key in `certificate`. Unlike rustls's own parser, this one accepts version 1.
fn public_key(certificate: &CertificateDer<'_>) -> Result<SubjectPublicKeyInfoDer<'static>, Error> {
    let anchor = webpki::anchor_from_trusted_cert(certificate).map_err(|_| CertificateError::BadEncoding)?;
    Ok(webpki::spki_for_anchor(&anchor))
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let presented = Presented { certificate, intermediates, host, now };
        let Some(named) = &self.named else {
            return match &self.system {
                Some(system) => presented.verify_with(system),
                None => Ok(ServerCertVerified::assertion()),
            };
        };
        match (named.verify(&presented, &self.algorithms), &self.system) {
            (Ok(()), _) => Ok(ServerCertVerified::assertion()),
            (
                Err(Error::InvalidCertificate(
                    CertificateError::UnknownIssuer | CertificateError::BadSignature,
                )),
                Some(system),
            ) => presented.verify_with(system),
            (Err(error), _) => Err(error),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = public_key(certificate)?;
        let key = RawPublicKeyEntity::try_from(&key).map_err(|_| CertificateError::BadEncoding)?;
        for (scheme, algorithms) in self.algorithms.mapping {
            if *scheme == signed.scheme
                && algorithms
                    .iter()
                    .any(|algorithm| key.verify_signature(*algorithm, message, signed.signature()).is_ok())
            {
                return Ok(HandshakeSignatureValid::assertion());
            }
        }
        Err(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature_with_raw_key(message, &public_key(certificate)?, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
