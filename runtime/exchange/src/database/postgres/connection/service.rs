//! The connection service file, which keeps settings in named sections.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::environment::Environment;
use super::keyword::{self, SERVICE};
use super::syntax::Values;
use crate::database::DatabaseError;

/// Where Debian's libpq looks for the file of the whole system.
const SYSTEM_FOLDER: &str = "/etc/postgresql-common";

/// The settings of the service `name`, from the user's file or else from the system's.
pub fn look_up(name: &str, environment: &Environment) -> Result<Values, DatabaseError> {
    let named_file = environment.variable("PGSERVICEFILE").map(PathBuf::from);
    let user_file = named_file.clone().or_else(|| environment.home_file(".pg_service.conf"));
    let system_file =
        Path::new(environment.variable("PGSYSCONFDIR").unwrap_or(SYSTEM_FOLDER)).join("pg_service.conf");
    for path in user_file.into_iter().chain([system_file]) {
        let bytes = match std::fs::read(&path) {
            Ok(bytes) => bytes,
            Err(error) if error.kind() == ErrorKind::NotFound && Some(&path) != named_file.as_ref() => {
                continue;
            }
            Err(error) => return Err(format!("cannot read the service file `{}`: {error}", path.display())),
        };
        match section(&String::from_utf8_lossy(&bytes), name) {
            Ok(Some(values)) => return Ok(values),
            Ok(None) => {}
            Err(cause) => return Err(format!("in the service file `{}`, {cause}", path.display())),
        }
    }
    Err(format!("no service file has a section [{name}]"))
}

/// The settings in the section `name` of `text`, if there is one. Of two values for a keyword, the first counts.
pub fn section(text: &str, name: &str) -> Result<Option<Values>, DatabaseError> {
    let heading = format!("[{name}]");
    if text.contains('\0') {
        return Err("the text is not UTF-8, and may be UTF-16".into());
    }
    let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n");
    let mut lines = text.split(['\n', '\r']).map(str::trim).zip(1..);
    if !lines.any(|(line, _)| line.starts_with(&heading)) {
        return Ok(None);
    }
    let mut values = Values::default();
    for (line, number) in lines {
        if line.starts_with('[') {
            break;
        }
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let Some((name, value)) = line.split_once('=') else {
            return Err(format!("line {number} has no `=`"));
        };
        let keyword = keyword::parse(name.trim_end()).map_err(|cause| format!("line {number}: {cause}"))?;
        if keyword == SERVICE {
            return Err(format!("line {number}: a service cannot name another"));
        }
        values.entry(keyword).or_insert_with(|| value.into());
    }
    Ok(Some(values))
}
