//! Writes the outlines of objects for other programs. They follow the edges of the pixels, and so cover them exactly.

mod geojson;
mod roi;

use super::output::{OutputFile, unwritable};
use crate::error::{Error, Result};
use crate::geometry::Grid;
use crate::objects::{Polygon, Regions, polygons};
use crate::threads;
use ndarray::{ArrayView, Dimension};
use rayon::prelude::*;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// How many objects are traced before they are written.
const GROUP: usize = 4096;

/// A file format for outlines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutlineFormat {
    /// A zip of ImageJ ROIs, for the ROI Manager.
    RoiZip,
    /// A GeoJSON feature collection, as QuPath imports it.
    GeoJson,
}

/// Writes an outline for each object of any label images, in each of its slices. The file appears at [`Self::finish`].
pub struct OutlineWriter {
    path: PathBuf,
    sink: Sink,
    frames: usize,
    pushed: usize,
}

enum Sink {
    /// The zip is held in memory, where its writer cannot fail; on a drop it would print its fault.
    Rois(Box<ZipWriter<io::Cursor<Vec<u8>>>>, OutputFile),
    /// With whether a feature was written.
    GeoJson(OutputFile, bool),
}

/// One object in one slice.
struct Outline {
    number: u32,
    /// From 0; none in 2D.
    slice: Option<usize>,
    /// From 0; none unless there are several.
    time: Option<usize>,
    polygons: Vec<Polygon>,
}

impl OutlineWriter {
    /// A file for a series of `frames` time points; 1 for a single image.
    pub fn new(path: impl AsRef<Path>, format: OutlineFormat, frames: usize) -> Result<Self> {
        let (path, mut output) = (path.as_ref(), OutputFile::create(path.as_ref())?);
        let sink = match format {
            OutlineFormat::RoiZip => Sink::Rois(Box::new(ZipWriter::new(io::Cursor::default())), output),
            OutlineFormat::GeoJson => {
                output.write_all(geojson::OPENING.as_bytes()).map_err(|cause| unwritable(path, cause))?;
                Sink::GeoJson(output, false)
            }
        };
        Ok(Self { path: path.into(), sink, frames, pushed: 0 })
    }

    /// Adds the next time point, of the shape `[y, x]` or `[z, y, x]`.
    pub fn push<D: Dimension>(&mut self, labels: ArrayView<u32, D>) -> Result<()> {
        if self.pushed == self.frames {
            return Err(Error::argument("labels", format!("the series has only {} time points", self.frames)));
        }
        let (grid, time) = (Grid::new(labels.shape(), "labels")?, (self.frames > 1).then_some(self.pushed));
        let labels = labels.as_standard_layout();
        let labels = labels.as_slice().expect("the layout is standard");
        self.pushed += 1;
        threads::run(None, || {
            let regions = Regions::of(&grid, labels)?;
            let trace = |&number: &u32| {
                regions.runs(number).chunk_by(|a, b| a.z == b.z).map(move |runs| {
                    let slice = (grid.ndim == 3).then_some(runs[0].z as usize);
                    Outline { number, slice, time, polygons: polygons(&grid, runs) }
                })
            };
            for numbers in regions.numbers.chunks(GROUP) {
                let outlines: Vec<Outline> = numbers.par_iter().flat_map_iter(trace).collect();
                let written = outlines.iter().try_for_each(|outline| self.sink.add(outline));
                written.map_err(|cause| unwritable(&self.path, cause))?;
            }
            Ok(())
        })?
    }

    /// Writes the file. Time points that were not pushed have no outlines.
    pub fn finish(self) -> Result<()> {
        self.sink.close().map_err(|cause| unwritable(&self.path, cause))?.commit()
    }
}

impl Sink {
    fn add(&mut self, outline: &Outline) -> io::Result<()> {
        match self {
            Self::Rois(zip, _) => {
                let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
                zip.start_file(format!("{}.roi", roi::name(outline)), stored)?;
                zip.write_all(&roi::encode(outline))
            }
            Self::GeoJson(output, begun) => {
                output.write_all(if std::mem::replace(begun, true) { b",\n" } else { b"\n" })?;
                geojson::write(output, outline)
            }
        }
    }

    fn close(self) -> io::Result<OutputFile> {
        let (rest, mut output) = match self {
            Self::Rois(zip, output) => (zip.finish()?.into_inner(), output),
            Self::GeoJson(output, _) => (geojson::CLOSING.into(), output),
        };
        output.write_all(&rest).map(|()| output)
    }
}
