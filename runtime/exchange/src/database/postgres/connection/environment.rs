//! The variables and the folders in which libpq looks for settings.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

/// Where the packages of most Linux distributions put the server's socket. PostgreSQL's own default is `/tmp`.
const PACKAGED_SOCKET_FOLDER: &str = "/var/run/postgresql";

/// This type has no `Debug`, so that a password cannot end up in a message.
#[derive(Default)]
pub struct Environment {
    pub variables: FxHashMap<String, String>,
    pub home: Option<PathBuf>,
    /// The name under which the user is logged in.
    pub login: Option<String>,
    /// The host to use if none is named.
    pub default_host: String,
}

impl Environment {
    pub fn of_process() -> Self {
        let mut variables = FxHashMap::default();
        for (name, value) in std::env::vars_os() {
            variables.insert(name.to_string_lossy().into_owned(), value.to_string_lossy().into_owned());
        }
        let default_host = if cfg!(windows) {
            "localhost"
        } else if Path::new(PACKAGED_SOCKET_FOLDER).is_dir() {
            PACKAGED_SOCKET_FOLDER
        } else {
            "/tmp"
        };
        Self {
            variables,
            home: std::env::home_dir(),
            login: whoami::username().ok(),
            default_host: default_host.into(),
        }
    }

    /// An empty variable counts as one that is not set.
    pub fn variable(&self, name: &str) -> Option<&str> {
        self.variables.get(name).map(String::as_str).filter(|value| !value.is_empty())
    }

    /// The file `name` in the folder that libpq takes for the user's home.
    pub fn home_file(&self, name: &str) -> Option<PathBuf> {
        if cfg!(windows) {
            return Some(Path::new(self.variable("APPDATA")?).join("postgresql").join(name));
        }
        Some(self.home.as_ref()?.join(name))
    }

    pub fn password_file(&self) -> Option<PathBuf> {
        self.home_file(if cfg!(windows) { "pgpass.conf" } else { ".pgpass" })
    }

    /// The file `name` among the user's certificates, if it exists.
    pub fn certificate_file(&self, name: &str) -> Option<PathBuf> {
        let folder = self.home_file(if cfg!(windows) { "" } else { ".postgresql" })?;
        Some(folder.join(name)).filter(|path| path.exists())
    }
}
