//! Writes the outlines of objects for other programs. They follow the edges of the pixels, and so cover them exactly.

mod archive;
mod geojson;
mod roi;

use super::file_kind::FileKind;
use super::limits::MemoryTally;
use super::output::{OutputFile, unwritable};
use crate::error::{Error, Result};
use crate::geometry::Grid;
use crate::objects::{KindLayer, ObjectKind, Outline, Regions, Section, outlines};
use crate::{capacity, threads};
use archive::Archive;
use ndarray::{ArrayView, Dimension};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Objects are traced in parallel and then written, in batches of about this many runs of pixels.
const BATCH_RUNS: usize = 1 << 15;

/// The memory that a zip archive keeps of each ROI until it is finished, in bytes.
pub(crate) const ROI_BYTES: u64 = archive::ENTRY_BYTES;

/// A file format for outlines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutlineFormat {
    /// A zip of ImageJ ROIs, for the ROI Manager.
    RoiZip,
    /// A GeoJSON feature collection, as QuPath imports it.
    GeoJson,
}

impl OutlineFormat {
    fn file_kind(self) -> FileKind {
        match self {
            Self::RoiZip => FileKind::Rois,
            Self::GeoJson => FileKind::GeoJson,
        }
    }
}

/// Writes an outline for each object of any label images, in each of its slices. The file appears at [`Self::finish`].
pub struct OutlineWriter {
    path: PathBuf,
    sink: Sink,
    frames: usize,
    pushed: usize,
}

/// The open file, in either format.
enum Sink {
    Rois { archive: Box<Archive>, directory: MemoryTally },
    GeoJson { output: OutputFile, has_features: bool },
}

/// Where an outline lies in a stack or a series. All indices count from 0.
#[derive(Clone, Copy)]
struct Position {
    /// Absent in 2D.
    slice: Option<usize>,
    /// Absent unless the series has several frames.
    frame: Option<usize>,
    /// The index among all planes of the label image, through the slices of each frame in turn.
    plane: usize,
}

impl Position {
    fn is_in_stack(self) -> bool {
        self.slice.or(self.frame).is_some()
    }
}

impl OutlineWriter {
    /// A file for a series of `frames` time points; 1 for a single image.
    pub fn new(path: impl AsRef<Path>, format: OutlineFormat, frames: usize) -> Result<Self> {
        let (path, mut output) = (path.as_ref(), OutputFile::create_as(path.as_ref(), format.file_kind())?);
        let sink = match format {
            OutlineFormat::RoiZip => {
                Sink::Rois { archive: Box::new(Archive::new(output)), directory: MemoryTally::default() }
            }
            OutlineFormat::GeoJson => {
                output.write_all(geojson::OPENING.as_bytes()).map_err(|cause| unwritable(path, cause))?;
                Sink::GeoJson { output, has_features: false }
            }
        };
        Ok(Self { path: path.into(), sink, frames, pushed: 0 })
    }

    /// Whether the file holds the measurements of the objects.
    pub(crate) fn takes_properties(&self) -> bool {
        matches!(self.sink, Sink::GeoJson { .. })
    }

    /// Adds the next time point, of the shape `[y, x]` or `[z, y, x]`.
    pub fn push<D: Dimension>(&mut self, labels: ArrayView<u32, D>) -> Result<()> {
        let grid = Grid::new(labels.shape(), "labels")?;
        if !labels.is_standard_layout() {
            capacity::require("labels", (size_of::<u32>() * grid.len()) as u64)?;
        }
        let labels = labels.as_standard_layout();
        let labels = labels.as_slice().expect("the layout is standard");
        self.push_layers(&grid, &[KindLayer::plain(labels)])
    }

    /// Adds the next time point, with its layers from the outermost inwards.
    pub(crate) fn push_layers(&mut self, grid: &Grid, layers: &[KindLayer]) -> Result<()> {
        if self.pushed == self.frames {
            return Err(Error::argument("labels", format!("the series has only {} time points", self.frames)));
        }
        self.pushed += 1;
        self.push_part(grid, layers, self.pushed - 1)
    }

    /// Adds some of the objects of a time point.
    pub(crate) fn push_part(&mut self, grid: &Grid, layers: &[KindLayer], frame: usize) -> Result<()> {
        threads::run(None, || self.write_frame(grid, layers, frame))?
    }

    /// Writes the file. Time points that were not pushed have no outlines.
    pub fn finish(self) -> Result<()> {
        self.prepare()?.commit()
    }

    /// Writes a file that is ready to commit.
    pub(crate) fn prepare(self) -> Result<OutputFile> {
        let flushed = self.sink.close().and_then(|mut output| output.flush().map(|()| output));
        flushed.map_err(|cause| unwritable(&self.path, cause))
    }

    fn write_frame(&mut self, grid: &Grid, layers: &[KindLayer], frame: usize) -> Result<()> {
        let mut layers = layers.iter().peekable();
        while let Some(layer) = layers.next() {
            // GeoJSON has the nuclei within their cells, and not as objects of their own.
            let holds_nuclei = matches!(self.sink, Sink::GeoJson { .. }) && layer.kind == ObjectKind::Cell;
            let nuclei = layers.next_if(|inner| holds_nuclei && inner.kind == ObjectKind::Nucleus);
            self.write_layer(grid, layer, nuclei, frame)?;
        }
        Ok(())
    }

    fn write_layer(&mut self, grid: &Grid, layer: &KindLayer, nuclei: Option<&KindLayer>, frame: usize) -> Result<()> {
        let blame = |error: Error| error.within(self.path.display());
        let regions = match &layer.wholes {
            Some(wholes) => wholes,
            None => &Regions::of(grid, &layer.labels).map_err(blame)?,
        };
        let nuclei = match nuclei {
            Some(KindLayer { wholes: None, labels, .. }) => Some(&Regions::of(grid, labels).map_err(blame)?),
            other => other.and_then(|nuclei| nuclei.wholes.as_ref()),
        };
        let sections = || regions.numbers.iter().flat_map(|&number| regions.sections(number));
        if let Sink::Rois { directory, .. } = &mut self.sink {
            let count = sections().count() as u64;
            let counted = directory.add(&format!("a list of {count} ROIs"), count * archive::ENTRY_BYTES);
            counted.map_err(|fault| fault.of(&self.path))?;
        }
        for batch in batches(sections()) {
            let within = |cell: &Section| nuclei?.section(cell.number, cell.runs[0].z);
            let inner: Vec<Section> = batch.iter().filter_map(within).collect();
            let mut inner = outlines(grid, &inner).map_err(blame)?.into_iter().peekable();
            for outline in outlines(grid, &batch).map_err(blame)? {
                let nucleus = inner.next_if(|own| (own.number, own.slice) == (outline.number, outline.slice));
                let position = Position {
                    slice: (grid.ndim == 3).then_some(outline.slice),
                    frame: (self.frames > 1).then_some(frame),
                    plane: frame * grid.shape[0] + outline.slice,
                };
                self.sink.add(layer, outline, nucleus, position).map_err(|cause| unwritable(&self.path, cause))?;
            }
        }
        Ok(())
    }
}

/// Groups sections into batches that end as soon as they hold [`BATCH_RUNS`] runs.
fn batches<'a>(mut sections: impl Iterator<Item = Section<'a>>) -> impl Iterator<Item = Vec<Section<'a>>> {
    std::iter::from_fn(move || {
        let (mut batch, mut runs) = (Vec::new(), 0);
        while runs < BATCH_RUNS {
            let Some(section) = sections.next() else { break };
            runs += section.runs.len();
            batch.push(section);
        }
        (!batch.is_empty()).then_some(batch)
    })
}

impl Sink {
    fn add(
        &mut self,
        layer: &KindLayer,
        outline: Outline,
        nucleus: Option<Outline>,
        position: Position,
    ) -> io::Result<()> {
        match self {
            Self::Rois { archive, .. } => {
                let name = roi::name(layer.kind, outline.number, position);
                let bytes = roi::encode(layer.kind, &outline, position, &name)?;
                // The archive copies the bytes, and an outline can be large.
                drop(outline);
                archive.add(&format!("{name}.roi"), &bytes)
            }
            Self::GeoJson { output, has_features } => {
                output.write_all(if *has_features { b",\n" } else { b"\n" })?;
                *has_features = true;
                geojson::write(output, layer, &outline, nucleus.as_ref(), position)
            }
        }
    }

    fn close(self) -> io::Result<OutputFile> {
        match self {
            Self::Rois { archive, .. } => archive.finish(),
            Self::GeoJson { mut output, .. } => output.write_all(geojson::CLOSING.as_bytes()).map(|()| output),
        }
    }
}
