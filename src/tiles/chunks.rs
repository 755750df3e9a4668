//! The same steps for a scheduler, whose tiles are whole chunks of an array. Each step reads only its own box of the
//! image, and needs nothing of the others but their records.

use super::estimates::{self, Margins, pool, sample, window_pixels, windows};
use super::join::settle;
use super::layers::{Drawing, reach_of_rows, window_of_rows};
use super::level::Level;
use super::offers::Tile;
use super::piece::{meet, widened};
use super::progress::Tracker;
use super::record::{Record, Remark};
use super::run::require_tileable;
use super::segmenter::Segmenter;
use crate::analysis::{Analysis, Layer};
use crate::capacity;
use crate::control::{Control, Stage};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Grid, Point};
use crate::measure::Table;
use crate::note::Note;
use crate::options::Options;
use std::array::from_fn;

/// The most windows that give a frame's estimates.
const WINDOWS: usize = 16;
/// How many pixels along x a tile can reach past its chunk, however small the chunk is: in 2D and in 3D.
const LEAST_REACH: [f64; 2] = [256.0, 128.0];
/// A tile can also reach this many diameters, where the diameter is given.
const REACH_DIAMETERS: f64 = 3.0;

/// The tiles of an image that is stored in chunks.
pub(crate) struct Chunks {
    pub(super) analysis: Analysis,
    chunk: Point,
    /// How far a tile's objects may reach past its core.
    reach: Point,
    is_overlap_given: bool,
    /// The borders of the cores along each axis.
    pub edges: [Vec<i32>; 3],
}

impl Chunks {
    /// `overlap` is the margin of each tile, in place of the automatic one. For an analysis of given labels, it is the
    /// width of the widest object.
    pub fn new(analysis: &Analysis, chunk: Point, overlap: Option<Point>) -> Result<Self> {
        let (options, area, ndim) = (analysis.options(), analysis.window(), analysis.ndim());
        let reach = if analysis.has_given_labels() {
            overlap.unwrap_or([LEAST_REACH[ndim - 2] as i32; 3])
        } else {
            require_tileable(analysis)?;
            analysis.require_channels()?;
            let diameter = options.diameter.or(options.model_in_use().and_then(|model| model.diameter()));
            let widest = diameter.unwrap_or(0.0) * f64::from(1 << options.coarser_scales.unwrap_or(0));
            let (along_x, spacing) = (LEAST_REACH[ndim - 2].max(REACH_DIAMETERS * widest), analysis.spacing(None));
            overlap.unwrap_or(from_fn(|axis| ((along_x / spacing[axis]).ceil() as i32).max(chunk[axis] / 2)))
        };
        let reach: Point = from_fn(|axis| reach[axis].min(area.extent()[axis] - 1));
        let (rows, tiles_meet) = (reach_of_rows(analysis), if analysis.has_given_labels() { 1 } else { 2 });
        // Small chunks are joined whole. The last core is at least as wide as what a tile reads past it.
        let edges = from_fn(|axis| {
            let (low, high, read) = (area.low[axis], area.high[axis], reach[axis] + rows[axis]);
            let size = (read.max(tiles_meet * reach[axis]).max(1) as usize).next_multiple_of(chunk[axis] as usize);
            [low].into_iter().chain((low..high - read.max(1) + 1).step_by(size).skip(1)).chain([high]).collect()
        });
        Ok(Self {
            analysis: analysis.for_tiles(0, usize::MAX),
            chunk,
            reach,
            is_overlap_given: overlap.is_some(),
            edges,
        })
    }

    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// The tiles of a frame, as a grid.
    fn places(&self) -> Grid {
        Grid { shape: from_fn(|axis| self.edges[axis].len() - 1), ndim: 3 }
    }

    /// The number of tiles in each frame.
    pub fn count(&self) -> usize {
        self.places().len()
    }

    /// How far the steps of a tile read past its core.
    pub fn margin(&self) -> Point {
        let rows = reach_of_rows(&self.analysis);
        from_fn(|axis| if self.edges[axis].len() > 2 { self.reach[axis] + rows[axis] } else { 0 })
    }

    /// The pixels that only this tile owns.
    pub fn core(&self, tile: usize) -> Result<Bounds> {
        if tile >= self.count() {
            return Err(Error::argument("tile", format!("{tile} is not one of {} tiles, from 0", self.count())));
        }
        let at = self.places().point(tile);
        let [low, high] = [0, 1].map(|end| from_fn(|axis| self.edges[axis][at[axis] as usize + end]));
        Ok(Bounds { low, high })
    }

    /// The box that the steps of a tile read.
    pub fn block(&self, tile: usize) -> Result<Bounds> {
        Ok(widened(self.core(tile)?, self.margin()).intersection(&self.analysis.window()))
    }

    /// The box in which a tile's objects lie.
    fn limit(&self, tile: usize) -> Result<Bounds> {
        Ok(widened(self.core(tile)?, self.reach).intersection(&self.analysis.window()))
    }

    /// The tiles whose objects may meet those of a tile, or with `for_rows` bear on their rows. It is one of them.
    pub fn near(&self, tile: usize, for_rows: bool) -> Result<Vec<usize>> {
        let (own, places) = (if for_rows { self.block(tile)? } else { self.limit(tile)? }, self.places());
        let round = Bounds::at(places.point(tile)).grown(2).intersection(&places.bounds());
        let is_near = |other: &usize| self.limit(*other).is_ok_and(|limit| meet(&limit, &own));
        Ok(round.points().map(|at| places.index(at)).filter(is_near).collect())
    }

    /// The windows that give the estimates, and whether they cover the frame. A lone tile makes its own estimates.
    pub fn windows(&self) -> (Vec<Bounds>, bool) {
        if self.count() == 1 || self.analysis.has_given_labels() {
            return (Vec::new(), true);
        }
        let all = windows(self.analysis.window(), window_pixels(self.analysis.ndim()), self.chunk);
        (all.iter().copied().take(WINDOWS).collect(), all.len() <= WINDOWS)
    }

    /// Takes one of the steps that `convexcut_tiles_step` lists.
    pub fn step(&self, step: &str, frame: usize, index: usize, inputs: &[Record], control: Control) -> Result<Record> {
        self.analysis.require_frame(frame)?;
        let mut tracker = Tracker::new(control, self.analysis.image().name());
        tracker.begin(Stage::Costs, 0.0..1.0)?;
        match step {
            "sample" => {
                let unknown = || Error::argument("index", format!("there is no window {index}"));
                let window = self.windows().0.get(index).copied().ok_or_else(unknown)?;
                sample(&self.segmenter(frame, &Record::default())?, window, &mut tracker)
            }
            "pool" if self.count() == 1 => Ok(Record::default()),
            "pool" => Ok(pool(&self.analysis, &inputs.iter().collect::<Vec<_>>(), self.windows().1)),
            "find" => match inputs {
                [pooled] => self.find(frame, index, pooled, &mut tracker),
                _ => Err(Error::argument("records", "the step \"find\" takes the one record of the step \"pool\"")),
            },
            "join" => self.join(index, inputs),
            _ => Err(Error::argument("step", format!("{step:?} is not one of sample, pool, find, join"))),
        }
    }

    fn segmenter(&self, frame: usize, pooled: &Record) -> Result<Segmenter<'_>> {
        let (analysis, level) = (&self.analysis, Level::full(&self.analysis));
        Ok(Segmenter { analysis, frame, options: estimates::options(analysis, &level, pooled)?, level, store: None })
    }

    fn find(&self, frame: usize, number: usize, pooled: &Record, tracker: &mut Tracker) -> Result<Record> {
        let segmenter = self.segmenter(frame, pooled)?;
        let mut margins =
            Margins::new(&segmenter, pooled.facts.width)?.on_all_scales(&segmenter.options, self.analysis.ndim());
        if self.is_overlap_given || pooled.facts.width == 0.0 {
            margins.width = self.reach;
        }
        let tile =
            Tile { number, core: self.core(number)?, limit: self.limit(number)?, margins, most_pixels: usize::MAX };
        let mut record = tile.offers(&segmenter, tracker)?;
        if self.count() == 1 {
            let of_reading =
                self.analysis.notes(None).into_iter().map(|note| Remark::new(&note, self.analysis.terms()));
            record.facts.notes.splice(..0, of_reading);
        } else {
            record.facts.notes.clear();
        }
        Ok(record)
    }

    fn join(&self, tile: usize, offers: &[Record]) -> Result<Record> {
        let mut kept = settle(&self.analysis, self.own(tile, offers, false)?, &offers.iter().collect::<Vec<_>>())?;
        kept.facts.notes.clear();
        if kept.layers[0].iter().any(|piece| piece.is_cut) {
            let finding = "overlap: an object on a chunk's border reaches past it, and may be cut; raise it";
            kept.facts.notes.push(Remark::new(&Note::new("objects_cut", finding), self.analysis.terms()));
        }
        Ok(kept)
    }

    /// The record of a tile among `records`, which must be those of the tiles near it.
    fn own<'a>(&self, tile: usize, records: &'a [Record], for_rows: bool) -> Result<&'a Record> {
        let near = self.near(tile, for_rows)?;
        if !records.iter().map(|record| record.facts.tile).eq(near.iter().copied()) {
            return Err(Error::argument("records", format!("they must be those of the tiles {near:?}, in that order")));
        }
        Ok(records.iter().find(|record| record.facts.tile == tile).expect("a tile is near itself"))
    }

    /// The tiles of all frames deal out the numbers in turn, which keeps them low without a count that all would wait
    /// for. This is the first number of a tile, and the step to its next.
    fn numbers(&self, frame: usize, tile: usize) -> (u64, u64) {
        ((frame * self.count() + tile + 1) as u64, (self.analysis.frames() * self.count()) as u64)
    }

    fn drawing<'a>(&self, frame: usize, kept: &'a [Record], bounds: Bounds) -> Drawing<'a> {
        let numbered = kept.iter().map(|record| (record, [self.numbers(frame, record.facts.tile).0; 2]));
        Drawing::new(numbered, self.numbers(frame, 0).1, bounds)
    }

    /// The options of the run of a tile whose joined record this is.
    fn settings(&self, kept: &Record) -> Result<Options> {
        estimates::options(&self.analysis, &Level::full(&self.analysis), kept)
    }

    /// A layer in a tile's core, from the joined records of the tiles near it.
    pub fn labels(&self, layer: Layer, frame: usize, tile: usize, kept: &[Record]) -> Result<Vec<u64>> {
        self.analysis.require_frame(frame)?;
        let (core, settings) = (self.core(tile)?, self.settings(self.own(tile, kept, false)?)?);
        capacity::require("tile", (core.volume() * size_of::<u64>()) as u64)?;
        if layer != Layer::Objects && layer.parent().is_none() {
            return Err(Error::argument("layer", "the tiles of chunks give objects, nuclei and spots"));
        }
        self.drawing(frame, kept, core).paint(layer, core, &settings)
    }

    /// The rows of a tile's own objects or spots, from the joined records of the tiles that bear on them.
    pub fn table(&self, layer: Layer, frame: usize, tile: usize, kept: &[Record]) -> Result<Table> {
        self.analysis.require_frame(frame)?;
        if self.analysis.has_given_labels() {
            return self.measure(frame, tile);
        }
        let (own, (first, step)) = (self.own(tile, kept, true)?, self.numbers(frame, tile));
        let held = Some(own.bounds()).filter(|bounds| !bounds.is_empty()).unwrap_or(Bounds::at(self.core(tile)?.low));
        let window = window_of_rows(&self.analysis, held);
        let mut drawing = self.drawing(frame, kept, window);
        // An analysis numbers its objects in 32 bits.
        let numbers = drawing.renumber();
        let ranks = |all: &Vec<u64>| {
            (1..).zip(all).filter(|(_, it)| *it % step == first % step).map(|(rank, _)| rank).collect()
        };
        let mut part =
            drawing.analysis(&self.analysis, frame, window, &self.settings(own)?, numbers.each_ref().map(ranks))?;
        let mut table = part.table(layer, frame)?;
        for (name, numbers) in [("label", &numbers[usize::from(layer == Layer::Spots)]), ("parent", &numbers[0])] {
            let true_number = |&rank: &f64| (rank as usize).checked_sub(1).map_or(0.0, |at| numbers[at] as f64);
            table.set_column(name, table.column(name).unwrap_or_default().iter().map(true_number).collect());
        }
        Ok(table)
    }
}
