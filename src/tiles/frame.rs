//! Takes one frame through all the steps, a tile at a time.

use super::budget::Budget;
use super::estimates::{self, Margins, pool};
use super::glass::Glass;
use super::join::settle;
use super::level::Level;
use super::offers::Tile;
use super::piece::{Shapes, meet};
use super::plan::{cores, cores_round, least_pixels};
use super::progress::{Tracker, nth, part};
use super::record::{Record, Remark};
use super::scout::Samples;
use super::segmenter::Segmenter;
use super::store::{Shelf, Slot, Store};
use super::summary::FrameSummary;
use crate::analysis::Analysis;
use crate::control::Stage;
use crate::error::Result;
use crate::geometry::Bounds;
use crate::note::Note;
use crate::options::Mode;
use std::ops::Range;
use std::time::Instant;

/// The shares of a frame's progress at which the estimates, the search for tissue and the tiles are done.
const DONE_AT: [f64; 3] = [0.02, 0.04, 0.99];

/// The objects that one tile has kept.
pub(super) struct Kept {
    pub slot: Slot,
    /// The numbers of its objects, and those of its spots.
    pub numbers: [Range<u64>; 2],
}

impl Kept {
    /// The number of its first object, and that of its first spot.
    pub fn first(&self) -> [u64; 2] {
        self.numbers.each_ref().map(|numbers| numbers.start)
    }
}

/// A frame whose tiles are joined.
pub(super) struct Frame {
    pub tiles: Vec<Kept>,
    pub summary: FrameSummary,
}

/// What the frames of a run share.
pub(super) struct Job<'a> {
    pub analysis: &'a Analysis,
    pub budget: Budget,
    pub store: &'a Store,
    pub shelf: &'a mut Shelf,
    /// The next number of an object, and that of a spot.
    pub next: [u64; 2],
}

impl<'a> Job<'a> {
    /// Segments a frame, which is this `step` of the whole job.
    pub fn frame(&mut self, frame: usize, tracker: &mut Tracker, step: &Range<f64>) -> Result<Frame> {
        let (started, area) = (Instant::now(), self.analysis.window());
        let (segmenter, pooled, samples) = self.estimate(frame, tracker, &part(step, 0.0..DONE_AT[0]))?;
        let tiles =
            self.tiles(&segmenter, pooled.facts.width, samples, tracker, &part(step, DONE_AT[0]..DONE_AT[1]))?;
        let mut summary = FrameSummary::new(segmenter.level.enlarged(&segmenter.options), pooled.facts.notes);

        let windows: Vec<usize> = tiles.iter().map(|tile| tile.margins.around(tile.core, &area).volume()).collect();
        (summary.tiles, summary.level, summary.pixels) = (tiles.len(), segmenter.level.number, windows.iter().sum());
        summary.margin = tiles.first().map_or(Vec::new(), |tile| tile.margins.width[3 - self.analysis.ndim()..].into());
        summary.covered_share =
            (tiles.iter().map(|tile| tile.core.volume() as f64).sum::<f64>() / area.volume() as f64).min(1.0);
        let (mut offers, mut done, all) = (Vec::new(), 0, part(step, DONE_AT[1]..DONE_AT[2]));
        let reading = |notes: &[Remark]| notes.iter().find(|note| note.code == "read_as_stained").cloned();
        let mut disagree = 0;
        for (tile, pixels) in tiles.iter().zip(windows) {
            let shares = [done, done + pixels].map(|pixels| pixels as f64 / summary.pixels as f64);
            tracker.begin(Stage::Costs, part(&all, shares[0]..shares[1]))?;
            let record = tile.offers(&segmenter, tracker)?;
            disagree += usize::from(!record.layers[0].is_empty() && reading(record.notes()) != reading(&summary.notes));
            offers.push(self.shelf.put(&record)?);
            done += pixels;
        }
        let tiles = self.join(&offers, &mut summary, tracker, &part(step, DONE_AT[2]..1.0))?;
        let notes = notes(&segmenter, &summary, if pooled.facts.width > 0.0 { disagree } else { 0 });
        summary.notes.extend(notes.iter().map(|note| Remark::new(note, self.analysis.terms())));
        summary.seconds = started.elapsed().as_secs_f64();
        Ok(Frame { tiles, summary })
    }

    /// The level and the options for the tiles of a frame, the pooled estimates, and the samples that gave them.
    fn estimate(
        &self,
        frame: usize,
        tracker: &mut Tracker,
        step: &Range<f64>,
    ) -> Result<(Segmenter<'a>, Record, Samples)> {
        let analysis = self.analysis;
        let mut on = |level: Level| {
            let options = level.shrunk(analysis.options());
            let mut segmenter = Segmenter { analysis, frame, level, options, store: Some(self.store) };
            let samples = Samples::new(&segmenter, self.budget, tracker, step)?;
            let pooled = pool(analysis, &samples.windows.iter().map(|(_, it)| it).collect::<Vec<_>>(), samples.saw_all);
            segmenter.options = estimates::options(analysis, &segmenter.level, &pooled)?;
            Ok((segmenter, pooled, samples))
        };
        let first = on(Level::to_segment(analysis, analysis.options())?)?;
        let Segmenter { level, options, .. } = &first.0;
        // The contrast and the noise are not the same on another level, so all is estimated again there.
        match Level::to_segment(analysis, &level.enlarged(options))? {
            coarser if coarser.volume() > level.volume() && first.1.facts.width > 0.0 => on(coarser),
            _ if first.1.facts.width > 0.0 && self.budget.holds_survey(analysis)? => {
                let (segmenter, pooled, samples) = first;
                Ok((Segmenter { options: estimates::of_whole(&segmenter, tracker)?, ..segmenter }, pooled, samples))
            }
            _ => Ok(first),
        }
    }

    /// The tiles that cover what is not empty.
    fn tiles(
        &self,
        segmenter: &Segmenter,
        width: f64,
        samples: Samples,
        tracker: &mut Tracker,
        step: &Range<f64>,
    ) -> Result<Vec<Tile>> {
        let (analysis, area) = (self.analysis, self.analysis.window());
        let (mut margins, most_pixels) = (Margins::new(segmenter, width)?, self.budget.pixels(segmenter)?);
        let needed = Budget::needed(segmenter, least_pixels(area, &margins))?;
        let job = format!("a tile with a margin of {} pixels for its objects", margins.width[2]);
        let mut spaced = margins.on_all_scales(&segmenter.options, analysis.ndim());
        let all = cores(area, &mut spaced, most_pixels).ok_or_else(|| self.budget.refusal(analysis, &job, needed))?;
        margins.period = std::array::from_fn(|axis| margins.period[axis].min(spaced.period[axis]));
        let glass =
            Glass::new(analysis, segmenter.frame, &segmenter.level.enlarged(&segmenter.options), &samples.windows)?;
        let mut tiles = Vec::new();
        for (done, &core) in all.iter().enumerate() {
            tracker.begin(Stage::Costs, nth(step, done, all.len()))?;
            for core in cores_round(&mut glass.occupied(core)?, &margins, &area) {
                tiles.push(Tile { number: tiles.len(), core, limit: area, margins, most_pixels });
            }
        }
        Ok(tiles)
    }

    /// Settles the `offers` of all the tiles, and numbers what they keep.
    fn join(
        &mut self,
        offers: &[Slot],
        summary: &mut FrameSummary,
        tracker: &mut Tracker,
        step: &Range<f64>,
    ) -> Result<Vec<Kept>> {
        let shapes = Shapes { ndim: self.analysis.ndim(), directions: summary.settings.directions.clone() };
        let mut tiles = Vec::new();
        for (done, slot) in offers.iter().enumerate() {
            tracker.begin(Stage::Objects, nth(step, done, offers.len()))?;
            let near = offers.iter().filter(|other| meet(&other.bounds, &slot.bounds));
            let near: Vec<Record> =
                near.map(|other| Ok(self.shelf.get(other)?.within(slot.bounds))).collect::<Result<_>>()?;
            let kept = settle(self.analysis, &*self.shelf.get(slot)?, &near.iter().collect::<Vec<_>>())?;
            summary.count(&kept, kept.layers[0].iter().map(|cell| shapes.components(&cell.nuclei).len()).sum());
            let numbers = [0, 1].map(|layer| self.next[layer]..self.next[layer] + kept.layers[layer].len() as u64);
            self.next = numbers.clone().map(|own| own.end);
            if kept.bounds() != Bounds::EMPTY {
                tiles.push(Kept { slot: self.shelf.put(&kept)?, numbers });
            }
        }
        Ok(tiles)
    }
}

/// What the user should know of the tiling. So many tiles `disagree` with the samples on what kind of image this is.
fn notes(segmenter: &Segmenter, summary: &FrameSummary, disagree: usize) -> Vec<Note> {
    let (mut notes, Segmenter { level, options, .. }) = (Vec::new(), segmenter);
    if level.number > 0 {
        let finding = format!(
            "The objects are large, so they were found on level {} of the pyramid, which is {} times smaller. The \
             outlines were then enlarged, and all measurements are of the full-size image.",
            level.number, level.factor[2]
        );
        notes.push(Note::new("coarser_level", finding));
    }
    if summary.cut > 0 {
        let finding = format!("Objects that were too large for a tile, and may be cut: {}.", summary.cut);
        notes.push(Note::new("objects_cut", finding).with_remedy("Raise {memory}."));
    }
    if disagree > 0 {
        let finding = format!("Tiles that were read as another kind of stain than the rest: {disagree}.");
        notes
            .push(Note::new("tiles_disagree", finding).with_remedy("Check their objects, or give {nuclei} a channel."));
    }
    if summary.tiles > 1 && (options.tessellates() || options.mode == Mode::Superpixels) {
        notes.push(Note::new("gaps_between_tiles", "Where two tiles disagree, some pixels belong to no object."));
    }
    if summary.tiles > 1 && (options.gap.is_some() || options.time_limit.is_some()) {
        let finding = "The gap and the time limit hold for each tile by itself. No proof covers the whole image.";
        notes.push(Note::new("proof_of_tiles", finding));
    }
    notes
}
