//! The command's errors.

use std::fmt::Display;

/// Why the command, or one file of a batch, gave no result.
pub struct Failure {
    pub message: String,
    pub status: u8,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 1 }
    }

    pub fn usage(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 2 }
    }
}

impl From<convexcut::Error> for Failure {
    fn from(error: convexcut::Error) -> Self {
        Self::new(error)
    }
}
