//! Writes label images that Fiji opens in colour, with their axes and calibration.

use super::calibration::Calibration;
use super::file_kind::{FileKind, has_zarr_name};
use super::metadata::imagej;
use super::output::{OutputFile, unwritable};
use super::pyramid::PyramidWriter;
use super::signatures::{INNER_LAYER_SIGNATURE, colour_table, is_our_inner_layer, is_our_label_image};
use super::staged::folder_of;
use super::tiff::{Plane, Stack};
use crate::capacity;
use crate::error::{Error, Result};
use crate::geometry::Grid;
use crate::threads;
use ndarray::{ArrayView, Dimension};
use std::path::{Path, PathBuf};

/// Writes one 2D or 3D label image as a TIFF: 16 bits while the labels fit, and 32 beyond.
/// A name that ends in `.zarr` gives an OME-Zarr of 32 bits.
///
/// An earlier image at `path` that is no label image of convexcut is kept as `NAME.original.tif`.
pub fn write_labels<D: Dimension>(
    path: impl AsRef<Path>,
    labels: ArrayView<u32, D>,
    calibration: &Calibration,
) -> Result<()> {
    let mut writer = LabelWriter::new(path, labels.shape(), calibration)?;
    writer.push(labels)?;
    writer.finish()
}

/// Writes a time series of label images, without holding it in memory. The file appears at [`Self::finish`].
pub struct LabelWriter {
    path: PathBuf,
    grid: Grid,
    calibration: Calibration,
    stack: Stack,
    /// The writer that takes the stack's place for a Zarr.
    zarr: Option<Box<PyramidWriter>>,
    frames: usize,
    highest: u32,
    is_inner_layer: bool,
}

impl LabelWriter {
    /// A series whose time points have the shape `[y, x]` or `[z, y, x]`.
    pub fn new(path: impl AsRef<Path>, shape: &[usize], calibration: &Calibration) -> Result<Self> {
        let (path, grid) = (path.as_ref(), Grid::new(shape, "labels")?);
        let stack = Stack::new([grid.shape[1], grid.shape[2]], folder_of(path));
        Ok(Self {
            path: path.into(),
            grid,
            calibration: calibration.clone(),
            stack,
            zarr: has_zarr_name(path)
                .then(|| PyramidWriter::new(path, 0, grid, calibration))
                .transpose()?
                .map(Box::new),
            frames: 0,
            highest: 0,
            is_inner_layer: false,
        })
    }

    /// Marks the file as the nuclei or the spots within other objects. Only an earlier file with that mark is replaced
    /// without being kept.
    pub(crate) fn mark_as_inner_layer(&mut self) {
        self.is_inner_layer = true;
        self.zarr.iter_mut().for_each(|zarr| zarr.mark_as_inner_layer());
    }

    /// Adds the next time point.
    pub fn push<D: Dimension>(&mut self, labels: ArrayView<u32, D>) -> Result<()> {
        if labels.shape() != self.grid.dims() {
            let cause = format!("the shape {:?} is not the series' {:?}", labels.shape(), self.grid.dims());
            return Err(Error::argument("labels", cause));
        }
        if !labels.is_standard_layout() {
            capacity::require("labels", (labels.len() * size_of::<u32>()) as u64)?;
        }
        let labels = labels.as_standard_layout();
        let labels = labels.as_slice().expect("the layout is standard");
        if let Some(zarr) = &mut self.zarr {
            zarr.lengthen();
            zarr.push(|window| Ok(window.cut(&self.grid, labels)))?;
        } else {
            self.highest = labels.iter().fold(self.highest, |highest, &label| highest.max(label));
            let plane = if self.highest <= u16::MAX.into() { Plane::Short } else { Plane::Long };
            let planes: Vec<Plane> = labels.chunks(self.grid.strides()[0]).map(plane).collect();
            threads::run(None, || self.stack.push(&planes))?.map_err(|cause| unwritable(&self.path, cause))?;
        }
        self.frames += 1;
        Ok(())
    }

    /// Writes the file.
    pub fn finish(self) -> Result<()> {
        self.prepare()?.commit()
    }

    /// Writes a file that is ready to commit.
    #[doc(hidden)]
    pub fn prepare(self) -> Result<OutputFile> {
        if self.frames == 0 {
            return Err(Error::argument("labels", "the series has no time points"));
        } else if let Some(zarr) = self.zarr {
            return zarr.prepare();
        }
        // ImageJ spreads its 256 colours over the display range: up to 255, each label gets its own.
        let counts = [self.frames, self.grid.shape[0], 1];
        let mut description = imagej::describe(counts, &self.calibration, Some(self.highest.max(255)));
        if self.is_inner_layer {
            description += INNER_LAYER_SIGNATURE;
        }
        let mut file = OutputFile::prepare_as(&self.path, FileKind::Labels, |output| {
            self.stack.write(output, &description, &self.calibration, Some(&colour_table()))
        })?;
        if self.is_inner_layer && is_our_label_image(&self.path) && !is_our_inner_layer(&self.path) {
            file.keep_earlier();
        }
        Ok(file)
    }
}
