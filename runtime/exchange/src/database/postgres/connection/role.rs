//! Which of several servers will do: the setting `target_session_attrs`.

use postgres::{Client, SimpleQueryMessage};

use super::keyword::TARGET_SESSION_ATTRS;
use super::settings::Settings;
use crate::database::DatabaseError;
use crate::database::postgres::describe_error;

#[derive(Clone, Copy)]
pub enum Role {
    Any,
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
}

const CHOICES: [(&str, &[Role]); 6] = [
    ("any", &[Role::Any]),
    ("read-write", &[Role::ReadWrite]),
    ("read-only", &[Role::ReadOnly]),
    ("primary", &[Role::Primary]),
    ("standby", &[Role::Standby]),
    ("prefer-standby", &[Role::Standby, Role::Any]),
];

impl Role {
    /// The roles to look for among the servers, the best first.
    pub fn wanted(settings: &Settings) -> Result<&'static [Role], DatabaseError> {
        Ok(settings.choice(TARGET_SESSION_ATTRS, &CHOICES)?.unwrap_or(&[Role::Any]))
    }

    pub fn check(self, client: &mut Client) -> Result<(), DatabaseError> {
        let condition = match self {
            Role::Any => return Ok(()),
            Role::ReadWrite => "current_setting('transaction_read_only') = 'off'",
            Role::ReadOnly => "current_setting('transaction_read_only') = 'on'",
            Role::Primary => "NOT pg_is_in_recovery()",
            Role::Standby => "pg_is_in_recovery()",
        };
        let messages = client.simple_query(&format!("SELECT 1 WHERE {condition}")).map_err(describe_error)?;
        if messages.iter().any(|message| matches!(message, SimpleQueryMessage::Row(_))) {
            return Ok(());
        }
        Err("the server is not of the kind that target_session_attrs asks for".into())
    }
}
