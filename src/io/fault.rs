//! The errors of the readers. They do not know the file's path, which [`Fault::of`] adds.

use crate::error::{Error, ErrorKind};
use std::fmt::Display;
use std::io;
use std::path::Path;
use tiff::TiffError;

/// The remedy for a file of a kind that is not supported.
pub(super) const CONVERT: &str =
    "open it in Fiji with Bio-Formats and save it as TIFF, or run `bfconvert INPUT OUTPUT.ome.tif`";

/// The result of one step in reading a file.
pub(super) type ReadResult<T> = Result<T, Fault>;

/// What is wrong with a file.
#[derive(Clone, Debug)]
pub(super) struct Fault {
    kind: ErrorKind,
    cause: String,
    /// What to do, with the names of options in braces.
    remedy: Option<String>,
}

impl Fault {
    fn new(kind: ErrorKind, cause: impl Display) -> Self {
        Self { kind, cause: cause.to_string(), remedy: None }
    }

    /// The fault of asking a sound file for what it does not have.
    pub fn argument(cause: impl Display) -> Self {
        Self::new(ErrorKind::InvalidArgument, cause)
    }

    /// The fault of a valid file whose kind is not supported.
    pub fn refused(cause: impl Display) -> Self {
        Self::new(ErrorKind::Format, cause)
    }

    pub fn damaged(cause: impl Display) -> Self {
        Self::refused(format!("the file is damaged: {cause}"))
    }

    pub fn truncated(cause: impl Display) -> Self {
        Self::refused(format!("the file is truncated: {cause}"))
    }

    pub fn undecodable(cause: impl Display) -> Self {
        Self::refused(format!("the file is damaged or truncated: its pixels cannot be decoded ({cause})"))
    }

    pub fn too_large(cause: impl Display) -> Self {
        Self::new(ErrorKind::TooLarge, format!("too large: {cause}"))
    }

    /// The same fault, found in the `part` of the file that is named.
    pub fn at(self, part: impl Display) -> Self {
        Self { cause: format!("{part}: {}", self.cause), ..self }
    }

    pub fn with_remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: Some(remedy.into()), ..self }
    }

    /// The error that reports this fault in the file at `path`.
    pub fn of(self, path: &Path) -> Error {
        self.remedy.into_iter().fold(Error::file(self.kind, path, self.cause), Error::with_remedy)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::new(error.kind(), error)
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::truncated("it ends before the data that it points to"),
            // Windows reports an invalid name for a wildcard that matched nothing.
            kind if kind == io::ErrorKind::NotFound || (cfg!(windows) && kind == io::ErrorKind::InvalidFilename) => {
                Self::new(ErrorKind::Io, "no such file: it was not found")
            }
            _ => Self::new(ErrorKind::Io, format!("cannot be read: {error}")),
        }
    }
}

impl From<TiffError> for Fault {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::IoError(error) if error.kind() == io::ErrorKind::InvalidInput => {
                Self::damaged("an offset points outside it")
            }
            TiffError::IoError(error) => error.into(),
            TiffError::LimitsExceeded => Self::too_large("a tag is past the limit on metadata"),
            other => Self::damaged(other),
        }
    }
}
