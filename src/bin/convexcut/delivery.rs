//! Gives finished files their names. What a stopped run has written never replaces what a whole run has.

use crate::failure::Result;
use convexcut::io::OutputFile;
use convexcut::{Report, Status};
use std::path::PathBuf;

/// Whether a stop came before the search had ended, so that the result may be far worse than a whole run's.
/// Once a round of the proof is done, a stop only settles for a wider gap.
pub fn was_cut_short(report: &Report) -> bool {
    report.status == Status::Cancelled && report.iterations == 0
}

/// The files of one run or one image, and what the user must be told of them.
pub struct Delivery {
    is_partial: bool,
    /// Whether a file had to take another name than the one that was asked for.
    pub is_diverted: bool,
    pub notes: Vec<String>,
}

impl Delivery {
    pub fn new(is_partial: bool) -> Self {
        Self { is_partial, is_diverted: false, notes: Vec::new() }
    }

    /// Commits a file, and returns the name that it has got.
    pub fn commit(&mut self, mut file: OutputFile) -> Result<PathBuf> {
        let asked = file.path().to_path_buf();
        if let Some(other) = self.is_partial.then(|| file.yield_to_earlier("stopped")).flatten() {
            self.is_diverted = true;
            let (asked, other) = (asked.display(), other.display());
            self.notes.push(format!("The run was stopped, so the earlier {asked} stays. What was done is in {other}."));
        }
        let path = file.path().to_path_buf();
        if let Some(kept) = file.commit_and_tell()? {
            self.notes.push(format!(
                "The earlier {} would have been lost, and is now {}.",
                asked.display(),
                kept.display()
            ));
        }
        Ok(path)
    }
}
