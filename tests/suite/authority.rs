//! A private certificate authority. `openssl` makes its keys anew for each test.

use std::path::PathBuf;
use std::process::Command;

use crate::support::Folder;

/// The extension that makes a certificate valid for the addresses that the tests serve on.
pub const LOOPBACK: &str = "subjectAltName = IP:127.0.0.1, IP:127.0.0.2";

const NEW_KEY: &str = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";

pub struct Authority {
    folder: Folder,
}

/// The files of a certificate and of its key.
pub struct Identity {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

impl Authority {
    /// The authority's own certificate has the common name `name`.
    pub fn new(name: &str) -> Self {
        let settings =
            "[ca]\ndefault_ca = own\n[own]\ndatabase = index\ncrlnumber = number\ndefault_md = sha256\n";
        let folder = Folder::new().with("ca.cnf", settings).with("index", "").with("number", "01\n");
        let authority = Self { folder };
        authority
            .openssl(&format!("req -x509 {NEW_KEY} -days 2 -subj /CN={name} -keyout ca.key -out ca.crt"));
        authority
    }

    fn openssl(&self, arguments: &str) {
        let output =
            Command::new("openssl").current_dir(self.folder.path()).args(arguments.split(' ')).output();
        let output = output.expect("openssl is installed");
        assert!(output.status.success(), "openssl {arguments}: {}", String::from_utf8_lossy(&output.stderr));
    }

    fn identity(&self, name: &str) -> Identity {
        let file = |extension| self.folder.path().join(format!("{name}.{extension}"));
        Identity { certificate: file("crt"), key: file("key") }
    }

    /// The authority's own certificate, which it has signed itself.
    pub fn root(&self) -> Identity {
        self.identity("ca")
    }

    /// A certificate with the common name `name`.
    pub fn issue(&self, name: &str, extensions: &str) -> Identity {
        self.issue_for_days(name, extensions, 2)
    }

    /// With a negative number of `days`, the certificate has expired.
    pub fn issue_for_days(&self, name: &str, extensions: &str, days: i32) -> Identity {
        self.folder.write("extensions", extensions);
        self.openssl(&format!("req {NEW_KEY} -subj /CN={name} -keyout {name}.key -out request"));
        // Without extensions, OpenSSL 3.0 writes a certificate of version 1.
        let extensions = if extensions.is_empty() { "" } else { " -extfile extensions" };
        self.openssl(&format!(
            "x509 -req -in request -CA ca.crt -CAkey ca.key -days {days} -out {name}.crt{extensions}"
        ));
        self.identity(name)
    }

    /// Revokes `identities`, and gives the file of the revocation list.
    pub fn revoke(&self, identities: &[&Identity]) -> PathBuf {
        let as_authority = "ca -config ca.cnf -cert ca.crt -keyfile ca.key";
        for identity in identities {
            self.openssl(&format!("{as_authority} -revoke {}", identity.certificate.display()));
        }
        self.openssl(&format!("{as_authority} -gencrl -crldays 2 -out list.crl"));
        self.folder.path().join("list.crl")
    }
}
