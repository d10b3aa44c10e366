//! The settings of a connection. Each comes from the connection string, or else from the service that is named, or
//! else from the environment.

use std::path::PathBuf;

use rustc_hash::FxHashMap;

use super::environment::Environment;
use super::keyword::{self, Keyword, PASSWORD, SERVICE, SSLMODE};
use super::{service, syntax};
use crate::database::DatabaseError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    Url,
    /// A connection string of `keyword=value` pairs.
    Pairs,
    /// An argument beside the connection string.
    Caller,
    Service,
    Variable(&'static str),
}

struct Setting {
    value: Vec<u8>,
    origin: Origin,
}

/// This type has no `Debug`, so that a password cannot end up in a message.
#[derive(Default)]
pub struct Settings {
    settings: FxHashMap<Keyword, Setting>,
}

impl Settings {
    /// `password` is used if `connection` has none.
    pub fn gather(
        connection: &str,
        password: Option<String>,
        environment: &Environment,
    ) -> Result<Self, DatabaseError> {
        let mut settings = Self::default();
        let origin = if syntax::after_scheme(connection).is_some() { Origin::Url } else { Origin::Pairs };
        for (keyword, value) in syntax::parse(connection)? {
            settings.add_default(keyword, value, origin);
        }
        if let Some(password) = password {
            settings.add_default(PASSWORD, password.into(), Origin::Caller);
        }
        settings.add_variable(SERVICE, environment);
        if let Some(name) = settings.text(SERVICE)? {
            for (keyword, value) in service::look_up(name, environment)? {
                settings.add_default(keyword, value, Origin::Service);
            }
        }
        for &keyword in keyword::ALL {
            settings.add_variable(keyword, environment);
        }
        if environment.variable("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) {
            settings.add_default(SSLMODE, "require".into(), Origin::Variable("PGREQUIRESSL"));
        }
        Ok(settings)
    }

    fn add_default(&mut self, keyword: Keyword, value: Vec<u8>, origin: Origin) {
        self.settings.entry(keyword).or_insert(Setting { value, origin });
    }

    fn add_variable(&mut self, keyword: Keyword, environment: &Environment) {
        if let Some(variable) = keyword.variable
            && let Some(value) = environment.variable(variable)
        {
            self.add_default(keyword, value.into(), Origin::Variable(variable));
        }
    }

    pub fn origin(&self, keyword: Keyword) -> Option<Origin> {
        self.settings.get(&keyword).map(|setting| setting.origin)
    }

    /// What a message calls `keyword`, so that the user knows where to change it.
    pub fn name(&self, keyword: Keyword) -> String {
        match self.origin(keyword) {
            Some(Origin::Variable(variable)) => variable.into(),
            Some(Origin::Service) => format!("the service's {}", keyword.name),
            _ => keyword.name.into(),
        }
    }

    /// An empty value stands for the default, and hides any value in the environment.
    pub fn bytes(&self, keyword: Keyword) -> Option<&[u8]> {
        let value = &self.settings.get(&keyword)?.value;
        if value.is_empty() { None } else { Some(value) }
    }

    pub fn text(&self, keyword: Keyword) -> Result<Option<&str>, DatabaseError> {
        let Some(bytes) = self.bytes(keyword) else { return Ok(None) };
        str::from_utf8(bytes).map(Some).map_err(|_| format!("{} is not UTF-8", self.name(keyword)))
    }

    pub fn path(&self, keyword: Keyword) -> Result<Option<PathBuf>, DatabaseError> {
        Ok(self.text(keyword)?.map(PathBuf::from))
    }

    /// The items of a list with commas.
    pub fn list(&self, keyword: Keyword) -> Result<Vec<&str>, DatabaseError> {
        Ok(self.text(keyword)?.map(|text| text.split(',').collect()).unwrap_or_default())
    }

    /// A negative number counts as zero.
    pub fn number(&self, keyword: Keyword) -> Result<Option<u32>, DatabaseError> {
        let Some(text) = self.text(keyword)? else { return Ok(None) };
        match text.trim().parse::<i64>() {
            Ok(number) => Ok(Some(u32::try_from(number.max(0)).unwrap_or(u32::MAX))),
            Err(_) => Err(format!("{} must be a whole number", self.name(keyword))),
        }
    }

    /// The meaning of the value, which must be one of the words in `choices`.
    pub fn choice<T: Copy>(
        &self,
        keyword: Keyword,
        choices: &[(&str, T)],
    ) -> Result<Option<T>, DatabaseError> {
        let Some(text) = self.text(keyword)? else { return Ok(None) };
        if let Some((_, meaning)) = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(text)) {
            return Ok(Some(*meaning));
        }
        let words: Vec<&str> = choices.iter().map(|(word, _)| *word).collect();
        Err(format!("{} must be one of {}", self.name(keyword), words.join(", ")))
    }

    /// The error for a setting that would protect the connection in a way that lsh lacks.
    pub fn unsupported(&self, keyword: Keyword, ability: &str) -> DatabaseError {
        format!("{} is set, and lsh cannot {ability}", self.name(keyword))
    }
}
