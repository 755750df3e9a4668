//! The one error type of the crate.

use std::fmt::Display;
use std::path::Path;

/// The result of every fallible function of this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What sort of fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or option is wrong.
    InvalidArgument,
    /// A file could not be read or written.
    Io,
    /// A file is damaged, or of a format that is not read.
    Format,
    /// The job is past a stated limit, or does not fit in memory.
    TooLarge,
    /// A fault in convexcut itself.
    Internal,
}

/// A fault, with a message that names the file or argument and the cause.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    /// An error that reads `subject: cause`, where the subject is a file or an argument.
    pub(crate) fn new(kind: ErrorKind, subject: impl Display, cause: impl Display) -> Self {
        Self { kind, message: format!("{subject}: {cause}") }
    }

    pub(crate) fn argument(name: impl Display, cause: impl Display) -> Self {
        Self::new(ErrorKind::InvalidArgument, name, cause)
    }

    pub(crate) fn file(kind: ErrorKind, path: &Path, cause: impl Display) -> Self {
        Self::new(kind, path.display(), cause)
    }

    /// What sort of fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}
