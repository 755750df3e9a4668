//! The image that [`segment`](crate::segment()) takes.

use crate::capacity;
use crate::channels::{Channels, Colours};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Grid};
use ndarray::{ArrayView, Dimension};
use std::sync::Arc;

/// The least and greatest distance between slices that the costs are built for, in pixel widths.
const SLICE_SPACING_LIMITS: [f32; 2] = [0.01, 1000.0];

/// The least and greatest height of a pixel that the costs are built for, in pixel widths.
const ASPECT_LIMITS: [f32; 2] = [1.0 / 32.0, 32.0];

/// One 2D image or 3D volume, with one channel or several. NaN pixels count as background.
#[derive(Clone, Debug)]
pub struct Image {
    pub(crate) grid: Grid,
    /// The pixels of each channel, `grid.len()` values each.
    pub(crate) channels: Arc<[Vec<f32>]>,
    /// The names and colours of the channels, where a file or a host has given them.
    pub(crate) legend: Option<Arc<Channels>>,
    /// The size of a pixel in z, y, x order, in the user's unit. In 2D, z is 1.
    pub(crate) voxel_size: Option<[f64; 3]>,
    /// The distance between slices in pixel widths, if it is known. The costs use it, and the measurements do not.
    pub(crate) slices_apart: Option<f32>,
    /// The class that is painted on each pixel, or 0.
    pub(crate) scribbles: Option<Arc<[u8]>>,
    /// Marks the pixels where objects may lie.
    pub(crate) region: Option<Arc<[bool]>>,
}

impl Image {
    /// A grey image of the shape `[y, x]` or `[z, y, x]`.
    pub fn new<T: Copy + Into<f64>, D: Dimension>(pixels: ArrayView<T, D>) -> Result<Self> {
        Self::with_channels(pixels.insert_axis(ndarray::Axis(0)))
    }

    /// An image of the shape `[channels, y, x]` or `[channels, z, y, x]`. Values are rounded to 32-bit floats.
    ///
    /// The channels are classes in the probability mode, and features in the scribbles and superpixels modes. A learned
    /// model takes the channels that it was trained on. Otherwise three channels are red, green and blue, and any other
    /// number is averaged.
    pub fn with_channels<T: Copy + Into<f64>, D: Dimension>(pixels: ArrayView<T, D>) -> Result<Self> {
        let Some((&count @ 1.., dims)) = pixels.shape().split_first() else {
            return Err(Error::argument("image", format!("the shape {:?} has no channels", pixels.shape())));
        };
        let grid = Grid::new(dims, "image")?;
        let per_channel = grid.len() * size_of::<f32>() + size_of::<Vec<f32>>();
        capacity::require("image", (per_channel as u64).saturating_mul(count as u64))?;
        let single = |&value: &T| value.into() as f32;
        let pixels = pixels.into_dyn();
        let channels = pixels.outer_iter().map(|channel| match channel.as_slice() {
            Some(values) => values.iter().map(single).collect(),
            None => channel.iter().map(single).collect(),
        });
        Ok(Self::from_channels(grid, channels.collect()))
    }

    pub(crate) fn from_channels(grid: Grid, channels: Vec<Vec<f32>>) -> Self {
        assert!(!channels.is_empty() && channels.iter().all(|channel| channel.len() == grid.len()));
        Self {
            grid,
            channels: channels.into(),
            legend: None,
            voxel_size: None,
            slices_apart: None,
            scribbles: None,
            region: None,
        }
    }

    /// A copy that has other channels on the same grid.
    pub(crate) fn with_other_channels(&self, channels: Vec<Vec<f32>>) -> Self {
        Self { channels: channels.into(), legend: None, ..self.clone() }
    }

    /// What the channels are. Three that nobody has described may be red, green and blue.
    pub(crate) fn legend(&self) -> Channels {
        let count = self.channels.len();
        let colours = if count == 3 { Colours::LikelyRgb } else { Colours::Separate };
        self.legend.as_deref().cloned().unwrap_or(Channels { count, names: Vec::new(), colours })
    }

    /// The part within `bounds`.
    pub(crate) fn crop(&self, bounds: Bounds) -> Self {
        if bounds == self.grid.bounds() {
            return self.clone();
        }
        Self {
            grid: Grid { shape: bounds.extent().map(|length| length as usize), ..self.grid },
            channels: self.channels.iter().map(|channel| bounds.cut(&self.grid, channel)).collect(),
            legend: self.legend.clone(),
            scribbles: self.scribbles.as_ref().map(|strokes| bounds.cut(&self.grid, strokes).into()),
            region: self.region.as_ref().map(|region| bounds.cut(&self.grid, region).into()),
            ..*self
        }
    }

    /// A copy whose slices are `slice_spacing` pixel widths apart, if that is given.
    pub(crate) fn spaced(&self, slice_spacing: Option<f64>) -> Self {
        Self { slices_apart: slice_spacing.map(|apart| apart as f32).or(self.slices_apart), ..self.clone() }
    }

    /// Sets the size of a pixel along each axis, in `[y, x]` or `[z, y, x]` order and in any one unit.
    /// It shapes the filters and the edge costs, and is the unit of the measurements.
    pub fn set_voxel_size(&mut self, size: &[f64]) -> Result<()> {
        let full = self.grid.voxel(size)?;
        self.voxel_size = Some(full);
        self.slices_apart = Some((full[0] / full[2]) as f32);
        Ok(())
    }

    /// Sets a voxel size whose first length only stands in for the distance between slices, unless it `knows_spacing`.
    pub(crate) fn calibrate(&mut self, size: &[f64], knows_spacing: bool) -> Result<()> {
        self.set_voxel_size(size)?;
        self.slices_apart = self.slices_apart.filter(|_| knows_spacing);
        Ok(())
    }

    /// Sets the strokes of the scribbles mode: a class from 1 to 255 for each painted pixel, and 0 elsewhere.
    pub fn set_scribbles<D: Dimension>(&mut self, strokes: ArrayView<u32, D>) -> Result<()> {
        self.require_shape(strokes.shape(), "scribbles")?;
        let class = |&value: &u32| {
            u8::try_from(value)
                .map_err(|_| Error::argument("scribbles", format!("class {value} is past the limit of 255")))
        };
        self.scribbles = Some(strokes.iter().map(class).collect::<Result<_>>()?);
        Ok(())
    }

    /// Keeps objects within the pixels where `region` is not 0. Its edge counts as a border of the image.
    pub fn set_region<D: Dimension>(&mut self, region: ArrayView<u32, D>) -> Result<()> {
        self.require_shape(region.shape(), "region")?;
        self.region = Some(region.iter().map(|&marked| marked != 0).collect());
        Ok(())
    }

    /// Refuses an array whose shape is not the image's. `name` is the argument that the array came as.
    pub(crate) fn require_shape(&self, shape: &[usize], name: &str) -> Result<()> {
        if shape != self.shape() {
            return Err(Error::argument(name, format!("the shape {shape:?} is not the image's {:?}", self.shape())));
        }
        Ok(())
    }

    /// The lengths of the image: `[y, x]` or `[z, y, x]`.
    pub fn shape(&self) -> &[usize] {
        self.grid.dims()
    }

    /// The size of a pixel along each axis, if it was set.
    pub fn voxel_size(&self) -> Option<&[f64]> {
        self.voxel_size.as_ref().map(|size| &size[self.grid.axes()])
    }

    /// The classes that the scribbles have, in rising order.
    pub(crate) fn painted_classes(&self) -> Vec<u8> {
        let mut seen = [false; 256];
        self.scribbles.iter().flat_map(|strokes| strokes.iter()).for_each(|&class| seen[usize::from(class)] = true);
        (1..=255).filter(|&class| seen[usize::from(class)]).collect()
    }

    /// Whether a pixel is NaN in some channel.
    pub(crate) fn is_missing(&self, pixel: usize) -> bool {
        self.channels.iter().any(|channel| channel[pixel].is_nan())
    }

    /// The size of a pixel in z, y, x order, in units of its width.
    ///
    /// Extreme ratios are limited, because the time and memory of resampling grow with them.
    pub(crate) fn spacing(&self) -> [f32; 3] {
        let [z, y, x] = self.stated_spacing();
        [z.clamp(SLICE_SPACING_LIMITS[0], SLICE_SPACING_LIMITS[1]), y.clamp(ASPECT_LIMITS[0], ASPECT_LIMITS[1]), x]
    }

    /// [`Self::spacing`] before it is limited.
    pub(crate) fn stated_spacing(&self) -> [f32; 3] {
        let size = self.voxel_size.unwrap_or([1.0; 3]);
        [self.slices_apart.filter(|_| self.grid.ndim == 3).unwrap_or(1.0), (size[1] / size[2]) as f32, 1.0]
    }
}
