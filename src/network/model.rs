//! A network together with its file.

use super::Network;
use super::choice::Choice;
use super::file::{Finds, LearnedChannels, LearnedRoles, Weights};
use crate::capacity;
use crate::error::{Error, ErrorKind, Result};
use sha2::{Digest, Sha256};
use std::borrow::Cow;
use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, OnceLock};

/// The size limit of a model's file. A model that [`learn`](crate::learn()) makes has about 2 MB.
const MAX_BYTES: usize = 32 << 20;
/// The peak memory of loading, for each byte of tensors: they are widened to 32 bits in a list that grows by doubling,
/// and Winograd's transform then makes 36 weights of 9.
const MEMORY_PER_BYTE: u64 = 13;
/// The peak memory of parsing one byte of a file's JSON header.
const MEMORY_PER_HEADER_BYTE: u64 = 128;

/// A network for [`segment`](crate::segment()): the embedded one, or what [`learn`](crate::learn()) made of it.
///
/// A model never changes, and clones share their data. Two models are equal if their files are.
#[derive(Clone)]
pub struct Model(Arc<Shared>);

struct Shared {
    bytes: Cow<'static, [u8]>,
    network: Network,
    path: Option<PathBuf>,
    hash: OnceLock<String>,
}

impl Model {
    /// The network that is used where no model is given.
    pub fn embedded() -> Result<Self> {
        static EMBEDDED: LazyLock<Result<Model>> =
            LazyLock::new(|| Model::new(include_bytes!("embedded.safetensors").into(), None, "the embedded network"));
        EMBEDDED.clone()
    }

    /// The network that finds whole cells where no model for them is given.
    pub(crate) fn embedded_for_cells() -> Result<Self> {
        static EMBEDDED: LazyLock<Result<Model>> =
            LazyLock::new(|| Model::new(include_bytes!("cells.safetensors").into(), None, "the network for cells"));
        EMBEDDED.clone()
    }

    /// The network that finds objects which hide one another, where no model is given.
    pub(crate) fn embedded_for_heaps() -> Result<Self> {
        static EMBEDDED: LazyLock<Result<Model>> =
            LazyLock::new(|| Model::new(include_bytes!("heaps.safetensors").into(), None, "the network for heaps"));
        EMBEDDED.clone()
    }

    /// Reads a model's file. [`write_model`](crate::io::write_model) writes one.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let unreadable = |cause: io::Error| match cause.kind() {
            io::ErrorKind::NotFound => Error::file(ErrorKind::Io, path, "no such file: it was not found"),
            _ => Error::file(ErrorKind::Io, path, format!("cannot be read: {cause}")),
        };
        let found = path.metadata().map_err(unreadable)?;
        // Opening a pipe would wait for its writer.
        if !found.is_file() {
            return Err(unreadable(io::Error::other("it is a folder, a pipe or a device, not a file")));
        }
        require_size(found.len(), path.display())?;
        let mut bytes = Vec::with_capacity(found.len() as usize);
        File::open(path).and_then(|file| file.take(found.len()).read_to_end(&mut bytes)).map_err(unreadable)?;
        require_memory_to_load(&bytes, path.display())?;
        Self::new(bytes.into(), Some(path.into()), path.display())
    }

    /// The model whose file has these bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        require_size(bytes.len() as u64, "model")?;
        require_memory_to_load(bytes, "model")?;
        Self::new(bytes.to_vec().into(), None, "model")
    }

    fn new(bytes: Cow<'static, [u8]>, path: Option<PathBuf>, subject: impl Display) -> Result<Self> {
        let weights = Weights::parse(&bytes).map_err(|cause| Error::new(ErrorKind::Format, subject, cause))?;
        let network = Network::new(&weights, super::instructions()?);
        Ok(Self(Arc::new(Shared { bytes, network, path, hash: OnceLock::new() })))
    }

    /// The bytes of the model's file.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0.bytes
    }

    /// The SHA-256 of the model's file, in hexadecimal.
    pub fn sha256(&self) -> &str {
        self.0.hash.get_or_init(|| Sha256::digest(self.as_bytes()).iter().map(|byte| format!("{byte:02x}")).collect())
    }

    /// The path that the model was read from, or else `embedded` or `unsaved`.
    pub fn name(&self) -> Cow<'_, str> {
        match (&self.0.path, &self.0.bytes) {
            (Some(path), _) => path.to_string_lossy(),
            (None, Cow::Borrowed(_)) => "embedded".into(),
            (None, Cow::Owned(_)) => "unsaved".into(),
        }
    }

    /// How many channels the model's examples had, if it has learned from any. An image must have as many.
    /// Only a model of one channel takes a colour image too, by its brightness.
    /// A model for whole cells has no such number, since it takes the channels that have their roles.
    pub fn channels(&self) -> Option<usize> {
        self.network().learned.as_ref().filter(|_| !self.finds_cells()).map(|kind| kind.mix[0].len())
    }

    /// The size of a typical object of the model's examples, in their pixels along x, if it has learned from any.
    pub fn diameter(&self) -> Option<f64> {
        self.network().learned.as_ref().map(|kind| kind.size.into())
    }

    /// Which channels the model's examples were taken from, if those were only some of their images' channels.
    pub(crate) fn learned_channels(&self) -> Option<&LearnedChannels> {
        self.network().learned.as_ref()?.channels.as_ref()
    }

    /// The roles that the channels of the examples had, if the model has learned whole cells.
    pub(crate) fn learned_roles(&self) -> Option<&LearnedRoles> {
        self.network().learned.as_ref()?.roles.as_ref().filter(|roles| self.finds_cells() && !roles.cells.is_empty())
    }

    /// Whether the model finds whole cells round their nuclei, and not convex objects by themselves.
    pub(crate) fn finds_cells(&self) -> bool {
        self.network().finds == Finds::Cells
    }

    /// The choice of objects that goes with a network: its own, or else the embedded network's.
    pub(crate) fn choice_for(network: &Network) -> Choice {
        let embedded = || Self::embedded().ok()?.network().tunings.choice;
        network.tunings.choice.or_else(embedded).expect("the embedded network has a choice")
    }

    pub(crate) fn network(&self) -> &Network {
        &self.0.network
    }

    pub(crate) fn weights(&self) -> Weights {
        Weights::parse(self.as_bytes()).expect("it was parsed before")
    }
}

/// Refuses a file of `len` bytes that is too large to be a model, or to be held in memory.
fn require_size(len: u64, subject: impl Display) -> Result<()> {
    if len > MAX_BYTES as u64 {
        let cause = format!("too large: a convexcut model has at most {} MB", MAX_BYTES >> 20);
        return Err(Error::new(ErrorKind::TooLarge, subject, cause));
    }
    require_memory(len, subject)
}

/// Refuses a file whose network does not fit in memory. Its first eight bytes are the length of its header, and a file
/// where they cannot be is left for the parser to refuse.
fn require_memory_to_load(bytes: &[u8], subject: impl Display) -> Result<()> {
    let len = bytes.len() as u64;
    match bytes.first_chunk().map(|&first| u64::from_le_bytes(first)) {
        Some(header) if header <= len => {
            require_memory(MEMORY_PER_BYTE * len + MEMORY_PER_HEADER_BYTE * header, subject)
        }
        _ => Ok(()),
    }
}

fn require_memory(bytes: u64, subject: impl Display) -> Result<()> {
    capacity::require_or_advise(subject, bytes, "free some memory, or raise the limit").map(drop)
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.as_bytes() == other.as_bytes()
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Model").field("name", &self.name()).field("sha256", &self.sha256()).finish()
    }
}
