//! The command's errors.

use convexcut::analysis::Terms;
use std::fmt::Display;
use std::path::Path;

/// Why the command, or one file of a batch, gave no result.
pub struct Failure {
    pub message: String,
    pub status: u8,
    /// Whether every further file would fail too.
    pub disk_is_full: bool,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 1, disk_is_full: false }
    }

    pub fn usage(message: impl Display) -> Self {
        Self { status: 2, ..Self::new(message) }
    }

    /// The same failure, blamed on a file.
    pub fn within(self, path: &Path) -> Self {
        Self { message: format!("{}: {}", path.display(), self.message), ..self }
    }
}

impl From<convexcut::Error> for Failure {
    fn from(error: convexcut::Error) -> Self {
        Self { disk_is_full: error.disk_is_full(), ..Self::new(Terms::Flags.error(&error)) }
    }
}
