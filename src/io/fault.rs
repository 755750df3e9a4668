//! What can be wrong with a file, before the file's name is put to it.

use crate::error::{Error, ErrorKind};
use std::fmt::Display;
use std::io;
use std::path::Path;
use tiff::TiffError;

/// What to do with a file that is not read.
pub(super) const CONVERT: &str =
    "open it in Fiji with Bio-Formats and save it as TIFF, or run `bfconvert INPUT OUTPUT.ome.tif`";

pub(super) type Outcome<T> = Result<T, Fault>;

#[derive(Debug)]
pub(super) struct Fault {
    kind: ErrorKind,
    cause: String,
}

impl Fault {
    /// A sound file of a kind that is not read.
    pub fn refused(cause: impl Display) -> Self {
        Self { kind: ErrorKind::Format, cause: cause.to_string() }
    }

    pub fn damaged(cause: impl Display) -> Self {
        Self::refused(format!("the file is damaged: {cause}"))
    }

    pub fn truncated(cause: impl Display) -> Self {
        Self::refused(format!("the file is truncated: {cause}"))
    }

    pub fn too_large(cause: impl Display) -> Self {
        Self { kind: ErrorKind::TooLarge, cause: format!("too large: {cause}") }
    }

    pub fn of(self, path: &Path) -> Error {
        Error::file(self.kind, path, self.cause)
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::truncated("it ends before the data that it points to"),
            // The second is what Windows says of a wildcard that matched nothing.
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
