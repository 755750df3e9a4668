//! The proof that an image is done, by which a rerun skips it.
//!
//! A receipt lies in a hidden folder beside the image's labels. It holds a hash of the settings and of the contents of
//! every input, a hash of each output, and all that the image gave to the tables of the run.

use crate::error::{Error, ErrorKind, Result};
use crate::io::OutputFile;
use crate::solve::{Report, Status};
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

const FOLDER: &str = ".convexcut";

/// The place of an image's receipt, and what the receipt must say if the image is done.
pub struct Receipt {
    path: PathBuf,
    fingerprint: String,
}

/// The first line of a receipt.
#[derive(Serialize, Deserialize)]
struct Head {
    fingerprint: String,
    /// Each file that was written, with its hash.
    outputs: Vec<(String, String)>,
}

impl Receipt {
    /// Reads all the `inputs` of the image whose label image is `labels`. `settings` is all else that decides its
    /// results.
    pub fn new<'a>(labels: &Path, settings: &str, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<Self> {
        let mut hash = Sha256::new_with_prefix(format!("{} {settings}", env!("CARGO_PKG_VERSION")));
        for input in inputs {
            let own = hash_of(input).map_err(|cause| Error::file(ErrorKind::Io, input, cause))?;
            hash.update(format!("\n{input:?} {own}"));
        }
        Ok(Self { path: Self::beside(labels, "done"), fingerprint: in_hex(hash) })
    }

    /// The path of a file with this extension among the receipts, for the image whose label image is `labels`.
    pub fn beside(labels: &Path, extension: &str) -> PathBuf {
        labels.with_file_name(FOLDER).join(labels.file_name().unwrap_or_default()).with_extension(extension)
    }

    /// What the image gave, if nothing has changed since, and the `wanted` outputs are among those that it wrote.
    pub fn redeem<'a, T: DeserializeOwned>(&self, wanted: impl IntoIterator<Item = &'a PathBuf>) -> Option<T> {
        let (mut file, mut line) = (BufReader::new(GzDecoder::new(File::open(&self.path).ok()?)), String::new());
        file.read_line(&mut line).ok()?;
        let Head { fingerprint, outputs } = serde_json::from_str(&line).ok()?;
        let was_written = |path: &PathBuf| outputs.iter().any(|output| output.0 == path.to_string_lossy());
        let is_unchanged = |(path, hash): &(String, String)| hash_of(path.as_ref()).is_ok_and(|now| now == *hash);
        let is_done =
            fingerprint == self.fingerprint && wanted.into_iter().all(was_written) && outputs.iter().all(is_unchanged);
        is_done.then(|| serde_json::from_reader(file).ok())?
    }

    /// Writes the receipt, once the image's `outputs` are in place.
    pub fn write<'a>(&self, outputs: impl IntoIterator<Item = &'a PathBuf>, given: &impl Serialize) -> Result<()> {
        let folder = self.path.parent().expect("it lies in the hidden folder");
        fs::create_dir_all(folder).map_err(|cause| Error::file(ErrorKind::Io, folder, cause))?;
        OutputFile::write_with(&self.path, |file| {
            let hashed = |path: &PathBuf| Ok((path.to_string_lossy().into_owned(), hash_of(path)?));
            let outputs = outputs.into_iter().map(hashed).collect::<io::Result<_>>()?;
            let mut text = BufWriter::new(GzEncoder::new(file, Compression::fast()));
            serde_json::to_writer(&mut text, &Head { fingerprint: self.fingerprint.clone(), outputs })?;
            text.write_all(b"\n")?;
            serde_json::to_writer(&mut text, given)?;
            text.into_inner().map_err(io::IntoInnerError::into_error)?.finish().map(drop)
        })
    }
}

/// The report of a finished solve, from its keys in the command's JSON report, where an infinite number is null.
pub fn report_in(entry: &Map<String, Value>) -> Option<Report> {
    let finished = [Status::Optimal, Status::WithinGap, Status::Feasible, Status::TimeLimit];
    let number = |key: &str| entry.get(key).and_then(Value::as_f64).unwrap_or(f64::INFINITY);
    let count = |key: &str| entry.get(key)?.as_u64().map(|count| count as usize);
    Some(Report {
        status: finished.into_iter().find(|status| entry.get("status").is_some_and(|name| name == status.name()))?,
        energy: number("energy"),
        lower_bound: entry.get("lower_bound")?.as_f64().unwrap_or(f64::NEG_INFINITY),
        gap: number("gap"),
        unconstrained_energy: number("unconstrained_energy"),
        iterations: count("iterations")?,
        seconds: number("seconds"),
        objects: count("objects")?,
    })
}

/// The hash of a file's contents, or of all the files in a folder.
fn hash_of(path: &Path) -> io::Result<String> {
    let mut hash = Sha256::new();
    if path.metadata()?.is_file() {
        let mut file = BufReader::with_capacity(1 << 20, File::open(path)?);
        while let bytes @ [_, ..] = file.fill_buf()? {
            hash.update(bytes);
            let length = bytes.len();
            file.consume(length);
        }
    } else {
        // A pipe or a device is refused here, as no folder.
        let mut entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        entries.sort();
        for entry in entries.iter().filter(|entry| !(entry.is_symlink() && entry.is_dir())) {
            hash.update(format!("\n{:?} {}", entry.file_name(), hash_of(entry)?));
        }
    }
    Ok(in_hex(hash))
}

fn in_hex(hash: Sha256) -> String {
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}
