//! Writes the results of an analysis to files.

use super::Analysis;
use super::layers::Layer;
use super::summary::Summary;
use crate::capacity;
use crate::control::{Control, Stage};
use crate::correct::Edit;
use crate::error::{Error, Result};
use crate::geometry::Grid;
use crate::io::{
    FileKind, LabelWriter, Merge, OutlineFormat, OutlineWriter, OutputFile, TableWriter, has_extension, prepare_preview,
};
use crate::objects::{KindLayer, ObjectKind, Properties};
use std::io::Write;
use std::path::Path;
use std::time::Instant;

/// A file that has something for every time point of the whole image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Export {
    /// A label image.
    Layer(Layer),
    /// The outlines of the objects, and of the nuclei and spots within them.
    Outlines(OutlineFormat),
}

impl Export {
    /// The export of a kind that `convexcut_analysis_write` lists, for a file at `path`.
    pub(crate) fn named(kind: &str, path: &Path) -> Result<Self> {
        Ok(match kind {
            "outlines" if has_extension(path, FileKind::Rois.extensions()) => Self::Outlines(OutlineFormat::RoiZip),
            "outlines" if has_extension(path, FileKind::GeoJson.extensions()) => Self::Outlines(OutlineFormat::GeoJson),
            "outlines" => {
                let cause = format!("{} must end in .zip, for ImageJ's ROIs, or in .geojson", path.display());
                return Err(Error::argument("path", cause));
            }
            "rois" => Self::Outlines(OutlineFormat::RoiZip),
            "geojson" => Self::Outlines(OutlineFormat::GeoJson),
            layer => Self::Layer(layer.parse().map_err(|_| {
                Error::argument(
                    "kind",
                    format!(
                        "{kind:?} is not table, spots_table, summary, html, edits, outlines, rois, geojson or a layer"
                    ),
                )
            })?),
        })
    }
}

/// Writes an export a time point at a time, so that a series need not be in memory.
pub struct Exporter {
    writer: Writer,
    next_time: usize,
}

enum Writer {
    Labels(Layer, LabelWriter),
    Outlines(OutlineWriter),
}

impl Exporter {
    /// Starts a file for the image of an analysis.
    pub fn new(analysis: &Analysis, export: Export, path: &Path) -> Result<Self> {
        let writer = match export {
            Export::Layer(layer) => {
                let mut writer =
                    LabelWriter::new(path, analysis.image.grid.dims(), &analysis.calibrated().calibration)?;
                if layer.parent().is_some() {
                    writer.mark_as_inner_layer();
                }
                Writer::Labels(layer, writer)
            }
            Export::Outlines(format) => Writer::Outlines(OutlineWriter::new(path, format, analysis.image.times)?),
        };
        Ok(Self { writer, next_time: 0 })
    }

    /// Adds the time points up to and including `time`. Those without a result are blank.
    pub fn add_until(&mut self, analysis: &mut Analysis, time: usize) -> Result<()> {
        let grid = Grid::new(analysis.image.grid.dims(), analysis.image.name())?;
        for time in self.next_time..=time {
            match &mut self.writer {
                Writer::Labels(layer, writer) => {
                    writer.push(grid.array(analysis.whole_time_point(*layer, time, &grid)?).view())?;
                }
                Writer::Outlines(writer) => {
                    let mut layers =
                        analysis.read_layers(|analysis, layer| analysis.whole_time_point(layer, time, &grid))?;
                    let (slices, chosen) = (analysis.slices_per_time(), analysis.chosen_frames());
                    let frames = (time * slices..(time + 1) * slices).filter(|frame| chosen.contains(frame));
                    let placed = frames.clone().map(|frame| (frame, analysis.locate(frame, analysis.window()).1.low));
                    layers[0].wholes = analysis.wholes(placed)?;
                    if writer.takes_properties() {
                        analysis.add_properties(&mut layers, frames)?;
                    }
                    writer.push_layers(&grid, &layers)?;
                }
            }
            self.next_time = time + 1;
        }
        Ok(())
    }

    /// Adds the outlines of the own objects of a `part` that tiles have joined. Parts take the place of time points.
    pub(crate) fn add_part(&mut self, part: &mut Analysis, frame: usize) -> Result<()> {
        let Writer::Outlines(writer) = &mut self.writer else { unreachable!("labels are written by box") };
        self.next_time = part.image.times;
        let mut layers = part.own_layers(frame)?;
        if writer.takes_properties() {
            part.add_properties(&mut layers, [frame].into_iter())?;
        }
        writer.push_part(&part.image.grid, &layers, frame / part.slices_per_time())
    }

    /// Adds the remaining time points, and returns a file that is ready to commit.
    pub fn finish(mut self, analysis: &mut Analysis) -> Result<OutputFile> {
        self.add_until(analysis, analysis.image.times - 1)?;
        match self.writer {
            Writer::Labels(_, writer) => writer.prepare(),
            Writer::Outlines(writer) => writer.prepare(),
        }
    }
}

impl Analysis {
    /// Writes a file of one of the kinds that `convexcut_analysis_write` lists.
    pub(crate) fn write(&mut self, kind: &str, path: &Path, mut control: Control) -> Result<()> {
        let export = match kind {
            "table" => return self.write_table(Layer::Objects, path, control),
            "spots_table" => return self.write_table(Layer::Spots, path, control),
            "summary" | "html" => {
                let mut summary = Summary::default();
                summary.add(self.sheets((kind == "html").then_some(0), control)?);
                return summary.write(kind, path);
            }
            "edits" => {
                let text = Edit::to_json(&self.edits(None));
                return OutputFile::prepare_as(path, FileKind::Edits, |file| file.write_all(text.as_bytes()))?.commit();
            }
            _ => Export::named(kind, path)?,
        };
        let (mut exporter, times, started) = (Exporter::new(self, export, path)?, self.image.times, Instant::now());
        for time in 0..times {
            control.announce(Stage::Objects, time as f64 / times as f64, started);
            if control.token().is_cancelled() {
                return Err(Error::argument(path.display(), "stopped, so it was not written"));
            }
            exporter.add_until(self, time)?;
        }
        exporter.finish(self)?.commit()
    }

    fn write_table(&mut self, layer: Layer, path: &Path, control: Control) -> Result<()> {
        FileKind::Table.may_replace(path)?;
        let (mut table, name) = (TableWriter::default(), self.table_name().to_string());
        self.for_each_frame(control, |analysis, frame| {
            analysis.rows(layer, frame, &name).map(|rows| table.add(&rows))
        })?;
        table.finish(path)?.commit()
    }

    /// A picture of a frame's outlines over its image, as a file that is ready to commit.
    pub fn preview(&mut self, frame: usize, path: &Path) -> Result<OutputFile> {
        let mut layers = self.read_layers(|analysis, layer| analysis.layer(layer, frame, None))?;
        layers[0].wholes = self.wholes([(frame, [0; 3])].into_iter())?;
        if !self.options.positive.is_empty() {
            layers[0].properties.add(None, self.full_table(frame)?.classes());
        }
        let spots = layers.iter().find(|layer| layer.kind == ObjectKind::Spot).map(|layer| &layer.labels[..]);
        let found = self.with_costs(frame, Control::new())?;
        prepare_preview(path, &found.image, &Merge::of_roles(&found.image, &found.settings, spots), &layers)
    }

    /// The objects and the layers within them, each as `read` gives it.
    pub(super) fn read_layers(
        &mut self,
        read: impl Fn(&mut Self, Layer) -> Result<Vec<u32>>,
    ) -> Result<Vec<KindLayer<'static>>> {
        let layers = self.outlined_layers().into_iter();
        let layer = |(layer, kind)| {
            Ok(KindLayer { kind, labels: read(self, layer)?.into(), wholes: None, properties: Properties::default() })
        };
        layers.map(layer).collect()
    }

    /// Gives the objects and the spots of some frames of one time point their measurements.
    fn add_properties(&mut self, layers: &mut [KindLayer], frames: impl Iterator<Item = usize>) -> Result<()> {
        let slices = self.slices_per_time();
        for frame in frames.filter(|&frame| self.has_objects(frame)).collect::<Vec<_>>() {
            let slice = (slices > 1).then_some(frame % slices);
            layers[0].properties.add(slice, self.full_table(frame)?.named_values());
            if let Some(spots) = layers[1..].iter_mut().find(|layer| layer.kind == ObjectKind::Spot) {
                spots.properties.add(slice, self.table(Layer::Spots, frame)?.named_values());
            }
        }
        Ok(())
    }

    /// A layer of one time point over the `grid` of the whole image. It is 0 outside the window and the chosen frames.
    fn whole_time_point(&mut self, layer: Layer, time: usize, grid: &Grid) -> Result<Vec<u32>> {
        let slices = self.slices_per_time();
        let chosen = self.chosen_frames();
        if self.window() == grid.bounds() && chosen.contains(&time) {
            return self.layer(layer, time, None);
        }
        capacity::require(self.image.name(), (grid.len() * size_of::<u32>()) as u64)?;
        let mut whole = vec![0; grid.len()];
        for frame in (time * slices..(time + 1) * slices).filter(|frame| chosen.contains(frame)) {
            let (labels, (_, place)) = (self.layer(layer, frame, None)?, self.locate(frame, self.window()));
            for (run, row) in place.runs().zip(labels.chunks(place.extent()[2] as usize)) {
                whole[run.pixels(grid)].copy_from_slice(row);
            }
        }
        Ok(whole)
    }
}
