//! The label images, tables, outlines and preview of a run in tiles, made a part at a time.

use super::layers::{Canvas, Drawing, window_of_rows};
use super::piece::{Piece, meet, widened};
use super::progress::{Tracker, nth};
use super::record::Record;
use super::run::Tiled;
use crate::analysis::{Analysis, Export, Exporter, Layer};
use crate::control::{Control, Stage};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::Bounds;
use crate::io::{OutlineFormat, OutputFile, PyramidWriter, ROI_BYTES, Rows};
use crate::options::Mode;
use std::path::Path;

/// A preview shows a square of this side, and in 3D this many slices.
const PREVIEW: (i32, i32) = (1024, 16);

impl Tiled {
    /// The layers that there are.
    pub fn layers(&self) -> Vec<Layer> {
        let options = self.analysis.options();
        let has_classes = options.mode == Mode::Probability && self.analysis.channels().is_ok_and(|it| it.len() > 1);
        let others = [has_classes.then_some(Layer::Classes), (options.grow > 0.0).then_some(Layer::Grown)];
        [Layer::Objects].into_iter().chain(Layer::inner(options)).chain(others.into_iter().flatten()).collect()
    }

    /// Every `step`th row and column of a layer in a box of a frame. It is 0 where nothing was segmented.
    pub(super) fn labels(&mut self, layer: Layer, frame: usize, bounds: Bounds, step: usize) -> Result<Vec<u32>> {
        let Some(own) = self.frames.get(&frame) else {
            return Ok(Canvas::new(Layer::Objects, bounds, step, self.analysis.options())?.values);
        };
        let mut canvas = Canvas::new(layer, bounds, step, &own.summary.settings)?;
        if layer != Layer::Grown {
            for tile in own.tiles.iter().filter(|tile| meet(&tile.slot.bounds, &bounds)) {
                let record = self.shelf.get(&tile.slot)?;
                Drawing::new([(&*record, tile.first())].into_iter(), 1, bounds).paint_on(&mut canvas)?;
            }
            return Ok(canvas.values);
        }
        let (inside, strides) = (bounds.intersection(&self.analysis.window()), bounds.strides());
        let window = window_of_rows(&self.analysis, inside);
        if !inside.is_empty() && own.tiles.iter().any(|tile| meet(&tile.slot.bounds, &window)) {
            let grown = self.part(frame, window, Default::default())?.layer(layer, frame, Some(inside))?;
            for (run, row) in inside.runs().zip(grown.chunks(inside.extent()[2] as usize)) {
                canvas.values[bounds.index(&strides, [run.z, run.y, run.start])..][..row.len()].copy_from_slice(row);
            }
        }
        Ok(canvas.values)
    }

    /// An analysis of a window of a frame that was segmented, in which these objects and spots have rows.
    pub(super) fn part(&mut self, frame: usize, window: Bounds, numbers: [Vec<u32>; 2]) -> Result<Analysis> {
        let (own, mut near) = (&self.frames[&frame], Vec::new());
        for tile in own.tiles.iter().filter(|tile| meet(&tile.slot.bounds, &window)) {
            near.push((self.shelf.get(&tile.slot)?, tile.first()));
        }
        let drawing = Drawing::new(near.iter().map(|(record, first)| (&**record, *first)), 1, window);
        drawing.analysis(&self.analysis, frame, window, &own.summary.settings, numbers)
    }

    /// Calls `work` with an analysis of each tile that has objects, and its frame. A frame without any has one call too.
    pub(crate) fn for_each_part(
        &mut self,
        control: Control,
        mut work: impl FnMut(&mut Analysis, usize) -> Result<()>,
    ) -> Result<()> {
        let mut tracker = Tracker::new(control, self.analysis.image().name());
        let parts = self.frames.iter().flat_map(|(&frame, own)| {
            let tiles = own.tiles.iter().map(move |tile| (frame, tile.slot.bounds, tile.numbers.clone()));
            tiles.chain(own.tiles.is_empty().then(|| (frame, Bounds::at(self.analysis.window().low), [1..1, 1..1])))
        });
        let parts: Vec<_> = parts.collect();
        for (done, (frame, bounds, numbers)) in parts.iter().cloned().enumerate() {
            tracker.begin(Stage::Objects, nth(&(0.0..1.0), done, parts.len()))?;
            let own = numbers.map(|numbers| numbers.map(|number| number as u32).collect());
            work(&mut self.part(frame, window_of_rows(&self.analysis, bounds), own)?, frame)?;
        }
        Ok(())
    }

    /// Hands the rows of the objects and of the spots within them to `take`, a tile at a time and in the order of their
    /// numbers. The image is called `file` in them.
    pub fn rows(&mut self, file: &str, control: Control, mut take: impl FnMut(Layer, &Rows)) -> Result<()> {
        let mut layers = self.layers();
        layers.retain(|layer| matches!(layer, Layer::Objects | Layer::Spots));
        self.for_each_part(control, |part, frame| {
            layers.iter().try_for_each(|&layer| part.rows(layer, frame, file).map(|rows| take(layer, &rows)))
        })
    }

    /// Writes a file for the whole image, which is then ready to commit.
    pub fn export(&mut self, export: Export, path: &Path, control: Control) -> Result<OutputFile> {
        match export {
            Export::Layer(layer) => self.write_labels(layer, path, control),
            Export::Outlines(format) => {
                if format == OutlineFormat::RoiZip {
                    self.require_room_for_rois()?;
                }
                let mut exporter = Exporter::new(&self.analysis, export, path)?;
                self.for_each_part(control, |part, frame| exporter.add_part(part, frame))?;
                exporter.finish(&mut self.analysis)
            }
        }
    }

    fn write_labels(&mut self, layer: Layer, path: &Path, control: Control) -> Result<OutputFile> {
        let (image, slices) = (self.analysis.image().clone(), self.analysis.slices_per_time());
        let mut writer = PyramidWriter::new(path, image.times, image.grid, self.analysis.calibration())?;
        if layer.parent().is_some() {
            writer.mark_as_inner_layer();
        }
        let (mut tracker, mut done) = (Tracker::new(control, image.name()), 0.0);
        for time in 0..image.times {
            writer.push(|bounds: Bounds| {
                tracker.begin(Stage::Objects, done..done)?;
                done += bounds.volume() as f64 / image.grid.len() as f64 / image.times as f64;
                if slices == 1 {
                    return self.labels(layer, time, bounds, 1);
                }
                let each = (bounds.low[0]..bounds.high[0])
                    .map(|z| self.labels(layer, time * slices + z as usize, bounds.in_slice(0), 1));
                Ok(each.collect::<Result<Vec<_>>>()?.concat())
            })?;
        }
        writer.prepare()
    }

    /// A zip archive keeps a list of its entries in memory, so that its size is bounded by the budget.
    fn require_room_for_rois(&mut self) -> Result<()> {
        let sections = |piece: &Piece| piece.bounds.extent()[0] as u64 * (1 + u64::from(!piece.nuclei.is_empty()));
        let mut count = 0;
        for tile in self.frames.values().flat_map(|frame| &frame.tiles) {
            count += self.shelf.get(&tile.slot)?.layers.iter().flatten().map(sections).sum::<u64>();
        }
        let spare = self.budget.spare(&self.analysis) / 3;
        if count * ROI_BYTES > spare {
            let cause = format!("a list of its {count} ROIs does not fit in the budget of {}", self.budget);
            let error = Error::new(ErrorKind::TooLarge, self.analysis.image().name(), cause);
            return Err(error.with_remedy("take {geojson} in place of {rois}, or raise {memory}"));
        }
        Ok(())
    }

    /// A picture of the outlines over a part of the first frame, as a file that is ready to commit; and the first
    /// corner of that part. It lies in the tile that has the most objects.
    pub fn preview(&mut self, path: &Path) -> Result<(OutputFile, Vec<usize>)> {
        let frame = *self.frames.keys().next().expect("a run has a frame");
        let (window, has_rule) = (self.shown_window(frame)?, !self.analysis.options().positive.is_empty());
        let table = has_rule.then(|| self.rows_near(frame, window)).transpose()?;
        let file = self.part(frame, window, Default::default())?.preview_of_part(frame, table.as_ref(), path)?;
        Ok((file, window.low[3 - self.analysis.ndim()..].iter().map(|&c| c as usize).collect()))
    }

    /// The part of a frame that its pictures show.
    pub(super) fn shown_window(&mut self, frame: usize) -> Result<Bounds> {
        let fullest = self.frames[&frame].tiles.iter().max_by_key(|tile| tile.numbers[0].end - tile.numbers[0].start);
        let record = fullest.map(|tile| self.shelf.get(&tile.slot)).transpose()?;
        let middle = |record: &Record| {
            let centre = Piece { bounds: record.bounds(), ..record.layers[0].first()?.clone() }.middle();
            let apart = |point: &[i32; 3]| (0..3).map(|axis| (point[axis] - centre[axis]).abs()).sum::<i32>();
            record.layers[0].iter().map(Piece::middle).min_by_key(apart)
        };
        let (area, half) = (self.analysis.window(), [PREVIEW.1 / 2, PREVIEW.0 / 2, PREVIEW.0 / 2]);
        let low = record.as_deref().and_then(middle).unwrap_or(area.low);
        Ok(widened(Bounds { low, high: low }, half).intersection(&area))
    }
}
