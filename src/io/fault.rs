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
}

impl Fault {
    /// The fault of a valid file whose kind is not supported.
    pub fn refused(cause: impl Display) -> Self {
        Self { kind: ErrorKind::Format, cause: cause.to_string() }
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
        Self { kind: ErrorKind::TooLarge, cause: format!("too large: {cause}") }
    }

    /// The error that reports this fault in the file at `path`.
    pub fn of(self, path: &Path) -> Error {
        Error::file(self.kind, path, self.cause)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self { kind: error.kind(), cause: error.to_string() }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::truncated("it ends before the data that it points to"),
            // Windows reports an invalid name for a wildcard that matched nothing.
            kind if kind == io::ErrorKind::NotFound || (cfg!(windows) && kind == io::ErrorKind::InvalidFilename) => {
                Self { kind: ErrorKind::Io, cause: "no such file: it was not found".into() }
            }
            _ => Self { kind: ErrorKind::Io, cause: format!("cannot be read: {error}") },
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
