//! A whole run in tiles, in one process.

use super::budget::Budget;
use super::frame::{Frame, Job};
use super::progress::{Tracker, nth};
use super::store::{Shelf, Store};
use super::summary::FrameSummary;
use crate::analysis::{Analysis, Counts};
use crate::control::Control;
use crate::error::{Error, ErrorKind, Result};
use crate::options::Options;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The objects of an image that was segmented in tiles. They lie on disk, and are read as they are needed.
pub struct Tiled {
    pub(super) analysis: Analysis,
    pub(super) budget: Budget,
    pub(super) frames: BTreeMap<usize, Frame>,
    pub(super) shelf: Shelf,
    resumed: usize,
}

impl Tiled {
    /// How many frames of an analysis could be segmented whole and side by side, within the `budget` and the memory
    /// that is free. If none could, the image needs tiles.
    pub fn whole_frames(analysis: &Analysis, budget: Option<Budget>) -> Result<usize> {
        match analysis.frames_that_fit() {
            Err(error) if error.kind() == ErrorKind::TooLarge => Ok(0),
            Err(error) => Err(error),
            Ok(free) => budget.map_or(Ok(free), |budget| Ok(budget.frames(analysis)?.min(free))),
        }
    }

    /// Whether these options ask for objects that hide one another, which tiles cannot find.
    pub fn refuses_overlap(options: &Options) -> bool {
        options.completes_objects()
    }

    /// The folder for the finished tiles of a run whose labels go to this file.
    pub fn folder_beside(labels: &Path) -> PathBuf {
        let mut name = labels.file_name().unwrap_or_default().to_os_string();
        name.push(".unfinished");
        labels.with_file_name(name)
    }

    /// Segments the chosen frames. Finished tiles go to `folder`, which is made if need be. Those that an earlier run
    /// has left there are taken up if their pixels and settings are the same. A cancel is an error.
    pub fn new(analysis: &Analysis, budget: Option<Budget>, folder: &Path, control: Control) -> Result<Self> {
        require_tileable(analysis)?;
        let most_threads = budget.map_or(usize::MAX, Budget::threads);
        let budget = budget.unwrap_or_else(Budget::usual);
        budget.require_possible(analysis)?;
        let mut analysis = analysis.for_tiles(budget.share(), most_threads);
        let (chosen, store) = (analysis.frames_to_segment()?, Store::open(folder)?);

        let (mut frames, mut tracker) = (BTreeMap::new(), Tracker::new(control, analysis.image().name()));
        let mut segment = || {
            let mut shelf = Shelf::new(folder, 0)?;
            let mut job = Job { analysis: &analysis, budget, store: &store, shelf: &mut shelf, next: [1; 2] };
            for (done, &frame) in chosen.iter().enumerate() {
                job.next = if analysis.has_unique_numbers() { job.next } else { [1; 2] };
                frames.insert(frame, job.frame(frame, &mut tracker, &nth(&(0.0..1.0), done, chosen.len()))?);
                if job.next.iter().any(|&next| next > u32::MAX.into()) {
                    let cause = format!("it has more than {} objects", u32::MAX - 1);
                    return Err(Error::new(ErrorKind::TooLarge, analysis.image().name(), cause));
                }
            }
            shelf.limit(budget.spare(&analysis) / 3);
            Ok(shelf)
        };
        // The folder stays only if it has finished tiles.
        let shelf = segment().inspect_err(|_| drop(std::fs::remove_dir(folder)))?;
        Ok(Self { analysis, budget, frames, shelf, resumed: store.recalled() })
    }

    /// The analysis that was segmented.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// Each frame that was segmented, with its result.
    pub fn frames(&self) -> impl Iterator<Item = (usize, &FrameSummary)> {
        self.frames.iter().map(|(&frame, own)| (frame, &own.summary))
    }

    /// The objects of all the frames.
    pub fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        self.frames().for_each(|(_, summary)| counts.add(&summary.counts));
        counts
    }

    /// How many windows were taken from an earlier run.
    pub fn resumed(&self) -> usize {
        self.resumed
    }
}

/// Refuses the options whose result depends on more than what lies near an object.
pub(super) fn require_tileable(analysis: &Analysis) -> Result<()> {
    let options = analysis.options();
    let (option, cause) = if options.uses_strokes() {
        ("mode", "scribbles would train a different model in each tile; segment a probability map, or learn a model")
    } else if options.completes_objects() {
        ("overlap", "objects that hide one another are not found in tiles, since their order runs through a whole heap")
    } else {
        return Ok(());
    };
    Err(Error::argument(option, cause))
}
