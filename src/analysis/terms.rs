//! A front end's words for the options, in which notes and errors give their remedies.

use crate::error::{Error, Result};
use crate::note::Note;

/// How a front end names the options.
#[derive(Clone, Debug, Default)]
pub enum Terms {
    /// As the library does: `voxel_size`.
    #[default]
    Names,
    /// As flags: `--voxel-size`.
    Flags,
    /// By a list of names and their terms. An option that is not listed keeps its name.
    Listed(Vec<(String, String)>),
}

impl Terms {
    /// Reads pairs such as `voxel_size=spacing`, with semicolons or line ends between them.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let pair = |pair: &str| match pair.split_once('=') {
            Some((name, term)) => Ok((name.trim().to_string(), term.trim().to_string())),
            None => Err(Error::argument("terms", format!("{pair:?} is not NAME=TERM"))),
        };
        text.split([';', '\n'])
            .filter(|pair| !pair.trim().is_empty())
            .map(pair)
            .collect::<Result<_>>()
            .map(Self::Listed)
    }

    fn term(&self, name: &str) -> String {
        match self {
            Self::Names => name.into(),
            Self::Flags => format!("--{}", name.replace('_', "-")),
            Self::Listed(pairs) => pairs.iter().find(|pair| pair.0 == name).map_or(name, |pair| &pair.1).into(),
        }
    }

    /// The sentences of a note.
    pub fn note(&self, note: &Note) -> String {
        note.worded(&|name| self.term(name))
    }

    /// The message of an error.
    pub fn error(&self, error: &Error) -> String {
        error.worded(&|name| self.term(name))
    }
}
