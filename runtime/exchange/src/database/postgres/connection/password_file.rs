//! The password file, whose lines are `host:port:database:user:password`.

use std::fs::Metadata;
use std::io::ErrorKind;
use std::path::Path;

/// This type has no `Debug`, so that a password cannot end up in a message.
#[derive(Default)]
pub struct PasswordFile {
    text: Vec<u8>,
}

/// What a line must match.
pub struct Login<'a> {
    pub host: &'a str,
    pub port: u16,
    pub database: &'a str,
    pub user: &'a str,
}

struct Field {
    text: Vec<u8>,
    /// Whether the field is `*`, and that is not escaped.
    is_wildcard: bool,
}

impl PasswordFile {
    /// A missing file has no passwords. The error says why a file that exists is ignored.
    pub fn read(path: &Path) -> Result<Self, String> {
        let ignored = |cause: &str| format!("the password file `{}` is ignored: {cause}", path.display());
        let metadata = match path.metadata() {
            Ok(metadata) => metadata,
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Self::default()),
            Err(error) => return Err(ignored(&error.to_string())),
        };
        if !metadata.is_file() {
            return Err(ignored("it is not a plain file"));
        }
        if is_shared(&metadata) {
            return Err(ignored("others have access to it, which `chmod 600` ends"));
        }
        let text = std::fs::read(path).map_err(|error| ignored(&error.to_string()))?;
        if text.contains(&0) {
            return Err(ignored("it is not UTF-8, and may be UTF-16"));
        }
        Ok(Self::new(text))
    }

    pub fn new(text: Vec<u8>) -> Self {
        Self { text }
    }

    /// The password on the first line that matches `login`.
    pub fn password(&self, login: &Login<'_>) -> Option<Vec<u8>> {
        let wanted = [login.host, &login.port.to_string(), login.database, login.user];
        let text = self.text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&self.text);
        for line in text.split(|&byte| byte == b'\n') {
            if line.starts_with(b"#") {
                continue;
            }
            let fields = fields(line.strip_suffix(b"\r").unwrap_or(line));
            let Some(password) = fields.get(wanted.len()) else { continue };
            if fields
                .iter()
                .zip(wanted)
                .all(|(field, value)| field.is_wildcard || field.text == value.as_bytes())
            {
                return Some(password.text.clone());
            }
        }
        None
    }
}

/// Splits `line` at its colons. A backslash makes the next byte stand for itself.
fn fields(line: &[u8]) -> Vec<Field> {
    let mut fields = Vec::new();
    let mut text = Vec::new();
    let mut has_escape = false;
    let mut bytes = line.iter().copied();
    loop {
        match bytes.next() {
            Some(b'\\') => {
                text.push(bytes.next().unwrap_or(b'\\'));
                has_escape = true;
            }
            end @ (Some(b':') | None) => {
                let is_wildcard = text == b"*" && !has_escape;
                fields.push(Field { text: std::mem::take(&mut text), is_wildcard });
                has_escape = false;
                if end.is_none() {
                    return fields;
                }
            }
            Some(byte) => text.push(byte),
        }
    }
}

#[cfg(unix)]
fn is_shared(metadata: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::mode(metadata) & 0o077 != 0
}

#[cfg(not(unix))]
fn is_shared(_: &Metadata) -> bool {
    false
}
