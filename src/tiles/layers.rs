//! Draws the objects that tiles have kept into a box, and lets an analysis measure them there.

use super::piece::{Piece, meet, widened, within};
use super::record::Record;
use crate::analysis::{Analysis, Joined, Layer};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Point, Run};
use crate::objects::Object;
use crate::options::Options;
use crate::threads;

/// No spot is wider than this. One that lies partly on an object must be seen whole, to tell whose it is.
const SPOT_REACH: i32 = 24;

/// The type of a label image's values.
pub(super) trait Label: Copy + TryFrom<u64> {}

impl<T: Copy + TryFrom<u64>> Label for T {}

fn narrow<T: Label>(number: u64) -> Result<T> {
    T::try_from(number).map_err(|_| Error::argument("labels", "there are too many objects"))
}

/// Every `step`th row and column of a box of one layer.
pub(super) struct Canvas<T> {
    layer: Layer,
    bounds: Bounds,
    step: usize,
    pub values: Vec<T>,
}

impl<T: Label> Canvas<T> {
    /// A canvas without objects. `settings` are those of the run, which name the class of the background.
    pub fn new(layer: Layer, bounds: Bounds, step: usize, settings: &Options) -> Result<Self> {
        let [slices, rows, columns] = bounds.extent().map(|length| length as usize);
        let ground = narrow(settings.background.filter(|_| layer == Layer::Classes).unwrap_or(0) as u64)?;
        Ok(Self { layer, bounds, step, values: vec![ground; slices * rows.div_ceil(step) * columns.div_ceil(step)] })
    }
}

/// The objects and the spots near a box, each with its number, in the order of those.
pub(super) struct Drawing<'a> {
    pub layers: [Vec<(u64, &'a Piece)>; 2],
}

impl<'a> Drawing<'a> {
    /// What lies in `bounds` of some records. Each comes with the first number of its objects and that of its spots,
    /// from which the numbers rise by `step`.
    pub fn new(records: impl Iterator<Item = (&'a Record, [u64; 2])>, step: u64, bounds: Bounds) -> Self {
        let mut layers = [Vec::new(), Vec::new()];
        for (record, firsts) in records {
            for ((all, pieces), first) in layers.iter_mut().zip(&record.layers).zip(firsts) {
                let numbered = pieces.iter().zip(0..).map(|(piece, at)| (first + at * step, piece));
                all.extend(numbered.filter(|(_, piece)| meet(&piece.bounds, &bounds)));
            }
        }
        layers.iter_mut().for_each(|layer| layer.sort_unstable_by_key(|&(number, _)| number));
        Self { layers }
    }

    /// Gives the objects and the spots the numbers from 1 on, in the same order. Returns their former numbers.
    pub fn renumber(&mut self) -> [Vec<u64>; 2] {
        let renumber = |layer: &mut Vec<(u64, &Piece)>| {
            layer.iter_mut().zip(1..).map(|((number, _), rank)| std::mem::replace(number, rank)).collect()
        };
        self.layers.each_mut().map(renumber)
    }

    /// The layer of objects, nuclei, spots or classes in a box. `settings` are those of the run.
    pub fn paint<T: Label>(&self, layer: Layer, bounds: Bounds, settings: &Options) -> Result<Vec<T>> {
        let mut canvas = Canvas::new(layer, bounds, 1, settings)?;
        self.paint_on(&mut canvas).map(|()| canvas.values)
    }

    pub fn paint_on<T: Label>(&self, canvas: &mut Canvas<T>) -> Result<()> {
        let Canvas { layer, bounds, step, ref mut values } = *canvas;
        let [_, rows, columns] = bounds.extent().map(|length| (length as usize).div_ceil(step));
        for &(number, piece) in &self.layers[usize::from(layer == Layer::Spots)] {
            let value = narrow(if layer == Layer::Classes { piece.class.into() } else { number })?;
            for run in within(if layer == Layer::Nuclei { &piece.nuclei } else { &piece.runs }, bounds) {
                let Run { z, y, start, end } = run.moved(bounds.low.map(|c| -c));
                if (y as usize).is_multiple_of(step) {
                    let row = &mut values[(z as usize * rows + y as usize / step) * columns..];
                    row[(start as usize).div_ceil(step)..(end as usize).div_ceil(step)].fill(value);
                }
            }
        }
        Ok(())
    }

    /// An analysis of a `window` of a frame that has this drawing as its result. Its tables have only the rows of the
    /// `own` objects and spots, whose numbers rise.
    pub fn analysis(
        &self,
        whole: &Analysis,
        frame: usize,
        window: Bounds,
        settings: &Options,
        own: [Vec<u32>; 2],
    ) -> Result<Analysis> {
        let inner = Layer::inner(settings);
        let paint = |layer: Layer| inner.contains(&layer).then(|| self.paint(layer, window, settings)).transpose();
        let (place, back) = (whole.place_of(window)?, window.low.map(|c| -c));
        let object = |&(number, piece): &(u64, &Piece)| {
            let runs: Vec<_> = within(&piece.runs, window).map(|run| run.moved(back)).collect();
            let object = (!runs.is_empty()).then(|| Object::new(number as u32, &runs, &place, &[]))?;
            Some(Object { class: piece.class, confidence: piece.confidence, ..object })
        };
        let joined = Joined {
            labels: self.paint(Layer::Objects, window, settings)?,
            nuclei: paint(Layer::Nuclei)?,
            spots: paint(Layer::Spots)?,
            objects: threads::run(Some(1), || self.layers[0].iter().filter_map(object).collect())?,
            settings: settings.clone(),
            own,
        };
        whole.with_joined(frame, window, joined)
    }
}

/// How far round an object the pixels lie that bear on its row: two rings, its neighbours' pixels, and its spots.
pub(super) fn reach_of_rows(analysis: &Analysis) -> Point {
    let (options, voxel) = (analysis.options(), analysis.voxel());
    let spots = if Layer::inner(options).contains(&Layer::Spots) { SPOT_REACH } else { 0 };
    let ring = |axis: usize| (options.grow * voxel[2] / voxel[axis]).ceil().min(f64::from(1 << 28)) as i32;
    std::array::from_fn(|axis| if axis < 3 - analysis.ndim() { 0 } else { (2 * ring(axis) + 2).max(spots) })
}

/// The window in which the objects and the spots within `bounds` are measured.
pub(super) fn window_of_rows(analysis: &Analysis, bounds: Bounds) -> Bounds {
    widened(bounds, reach_of_rows(analysis)).intersection(&analysis.window())
}
