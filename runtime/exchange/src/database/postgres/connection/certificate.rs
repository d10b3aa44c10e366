//! The rules by which libpq accepts certificates that the web's rules refuse.
//!
//! PostgreSQL's manual shows how to make a self-signed certificate, and one of X.509 version 1. Both have the host
//! only as their common name. These rules apply only to the authorities that the user has named.

use std::net::IpAddr;

use rustls::CertificateError;
use rustls::pki_types::{SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer, UnixTime};
use webpki::RawPublicKeyEntity;
use x509_cert::der::Encode;
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{BasicConstraints, NameConstraints, SubjectAltName};
use x509_cert::{Certificate, Version};

pub fn check_dates(certificate: &Certificate, now: UnixTime) -> Result<(), CertificateError> {
    let validity = certificate.tbs_certificate.validity;
    if now.as_secs() < validity.not_before.to_unix_duration().as_secs() {
        return Err(CertificateError::NotValidYet);
    }
    if now.as_secs() > validity.not_after.to_unix_duration().as_secs() {
        return Err(CertificateError::Expired);
    }
    Ok(())
}

pub fn is_version_1(certificate: &Certificate) -> bool {
    certificate.tbs_certificate.version == Version::V1 && certificate.tbs_certificate.extensions.is_none()
}

/// Whether an authority limits the names that it may certify.
pub fn constrains_names(authority: &Certificate) -> bool {
    authority.tbs_certificate.filter::<NameConstraints>().next().is_some()
}

fn is_authority(certificate: &Certificate) -> bool {
    let constraints = certificate.tbs_certificate.get::<BasicConstraints>();
    is_version_1(certificate) || matches!(constraints, Ok(Some((_, BasicConstraints { ca: true, .. }))))
}

/// Whether `root` has signed `certificate`, and may certify any name.
pub fn is_issued_by(
    certificate: &Certificate,
    root: &Certificate,
    algorithms: &[&dyn SignatureVerificationAlgorithm],
) -> bool {
    if certificate.tbs_certificate.issuer != root.tbs_certificate.subject
        || !is_authority(root)
        || constrains_names(root)
    {
        return false;
    }
    let Ok(message) = certificate.tbs_certificate.to_der() else { return false };
    let Ok(key) = root.tbs_certificate.subject_public_key_info.to_der() else { return false };
    let key = SubjectPublicKeyInfoDer::from(key);
    let Ok(key) = RawPublicKeyEntity::try_from(&key) else { return false };
    let signature = certificate.signature.raw_bytes();
    algorithms.iter().any(|algorithm| key.verify_signature(*algorithm, &message, signature).is_ok())
}

/// Whether `certificate` is for `host`. Its common name counts only if it has no alternative name of the host's kind.
pub fn is_for_host(certificate: &Certificate, host: &str) -> bool {
    let names = match certificate.tbs_certificate.get::<SubjectAltName>() {
        Ok(Some((_, names))) => names.0,
        Ok(None) => Vec::new(),
        Err(_) => return false,
    };
    let address = match host.parse() {
        Ok(IpAddr::V4(address)) => Some(address.octets().to_vec()),
        Ok(IpAddr::V6(address)) => Some(address.octets().to_vec()),
        Err(_) => None,
    };
    let mut has_name_of_kind = false;
    for name in &names {
        match name {
            GeneralName::DnsName(name) if matches_name(name.as_bytes(), host) => return true,
            GeneralName::IpAddress(octets) if Some(octets.as_bytes()) == address.as_deref() => return true,
            GeneralName::DnsName(_) => has_name_of_kind |= address.is_none(),
            GeneralName::IpAddress(_) => has_name_of_kind |= address.is_some(),
            _ => {}
        }
    }
    !has_name_of_kind && common_name(certificate).is_some_and(|name| matches_name(name, host))
}

fn common_name(certificate: &Certificate) -> Option<&[u8]> {
    let mut attributes = certificate.tbs_certificate.subject.0.iter().flat_map(|part| part.0.iter());
    Some(attributes.find(|attribute| attribute.oid == COMMON_NAME)?.value.value())
}

/// A `*` at the start of `name` stands for one label.
pub fn matches_name(name: &[u8], host: &str) -> bool {
    match (name.strip_prefix(b"*."), host.split_once('.')) {
        (Some(domain), Some((_, host_domain))) => {
            !domain.is_empty() && domain.eq_ignore_ascii_case(host_domain.as_bytes())
        }
        _ => name.eq_ignore_ascii_case(host.as_bytes()),
    }
}
