//! The one error type of the crate.

use crate::note::with_terms;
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
#[error("{}", self.worded(&str::to_string))]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// What to do, with the names of options in braces, as in a [`Note`](crate::note::Note).
    remedy: Option<String>,
    disk_is_full: bool,
}

impl Error {
    /// An error that reads `subject: cause`, where the subject is a file or an argument.
    pub(crate) fn new(kind: ErrorKind, subject: impl Display, cause: impl Display) -> Self {
        Self { kind, message: format!("{subject}: {cause}"), remedy: None, disk_is_full: false }
    }

    pub(crate) fn argument(name: impl Display, cause: impl Display) -> Self {
        Self::new(ErrorKind::InvalidArgument, name, cause)
    }

    pub(crate) fn file(kind: ErrorKind, path: &Path, cause: impl Display) -> Self {
        Self::new(kind, path.display(), cause)
    }

    /// Adds a clause on what to do, with the names of options in braces. It must not quote the user's text.
    pub(crate) fn with_remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: Some(remedy.into()), ..self }
    }

    /// Marks an error that every further write would have too.
    pub(crate) fn of_full_disk(self) -> Self {
        Self { disk_is_full: true, ..self }
    }

    /// Whether a file could not be written for want of space.
    #[doc(hidden)]
    pub fn disk_is_full(&self) -> bool {
        self.disk_is_full
    }

    /// The same error, blamed on a file or an argument that it arose within.
    pub(crate) fn within(self, subject: impl Display) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }

    /// The message, where `term` gives the front end's word for the name of an option.
    #[doc(hidden)]
    pub fn worded(&self, term: &dyn Fn(&str) -> String) -> String {
        match &self.remedy {
            Some(remedy) => format!("{}; {}", self.message, with_terms(remedy, term)),
            None => self.message.clone(),
        }
    }

    /// What sort of fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}
