//! Drawn shapes as a mask. They are turned into pixels a window at a time, so the image may be of any size.

use super::{Pixels, Source};
use crate::channels::{Channels, Colours};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Grid};
use crate::io::{Drawing, ImageFile, Position};
use std::path::Path;
use std::sync::Arc;

/// Shapes, with the planes of a certain image in which each lies.
struct Drawn {
    drawing: Arc<Drawing>,
    /// For each shape, its time point and its slice. `None` stands for all.
    planes: Vec<[Option<usize>; 2]>,
}

impl Source {
    /// Opens labels or a mask: an image, or shapes that serve as a region.
    pub fn open_mask(path: &Path) -> Result<Self> {
        let Some(drawing) = Drawing::open(path)? else { return Ok(Self::of_file(ImageFile::open(path)?)) };
        let (name, drawing) = (path.to_string_lossy().into_owned(), Arc::new(drawing));
        let (notes, planes) = (drawing.notes(&name), vec![[None; 2]; drawing.shapes.len()]);
        // Shapes have no size of their own until they are laid over an image.
        let (grid, channels) =
            (Grid { shape: [1; 3], ndim: 2 }, Channels { count: 1, names: Vec::new(), colours: Colours::Separate });
        let mut source = Self::new(1, grid, channels, "YX".into(), Drawn { drawing: drawing.clone(), planes });
        (source.name, source.dtype, source.notes, source.drawing) = (Some(name), "bool", notes, Some(drawing));
        Ok(source)
    }

    pub(in crate::analysis) fn is_drawn(&self) -> bool {
        self.drawing.is_some()
    }

    /// The mask that this source's shapes make on an image, or `None` if it has pixels of its own.
    pub(in crate::analysis) fn drawn_on(&self, image: &Source) -> Option<Result<Self>> {
        let drawing = self.drawing.clone()?;
        let planes: Vec<_> = drawing.shapes.iter().map(|shape| planes_of(shape.position, image)).collect();
        let lengths = [image.times, image.grid.shape[0]];
        let is_there = |own: &[Option<usize>; 2]| own.iter().zip(lengths).all(|(at, len)| at.is_none_or(|at| at < len));
        if !drawing.shapes.iter().zip(&planes).any(|(shape, own)| is_there(own) && shape.reaches(image.grid.bounds())) {
            let cause = format!("none of its shapes lies on {}, which has {}", image.name(), image.lengths());
            return Some(Err(Error::argument(self.name(), cause + "; their coordinates must be in its pixels")));
        }
        let [times, slices] =
            [0, 1].map(|axis| if planes.iter().any(|own| own[axis].is_some()) { lengths[axis] } else { 1 });
        let grid =
            Grid { shape: [slices, image.grid.shape[1], image.grid.shape[2]], ndim: 2 + usize::from(slices > 1) };
        let mut mask = self.clone();
        (mask.times, mask.grid, mask.pixels) = (times, grid, Arc::new(Drawn { drawing, planes }));
        Some(Ok(mask))
    }
}

/// The time point and the slice of an image that a position stands for. As in ImageJ, a position along an axis that
/// the image lacks has no effect, so that shapes from a stack can be laid on its projection.
fn planes_of(position: Position, image: &Source) -> [Option<usize>; 2] {
    let slices = image.grid.shape[0];
    let section = position
        .plane
        .map(|plane| plane / if image.channels.colours == Colours::Rgb { 1 } else { image.channels.count });
    let time = position.time.or(section.map(|section| section / slices));
    let slice = position.slice.or(section.map(|section| if image.times > 1 { section % slices } else { section }));
    [time.filter(|_| image.times > 1), slice.filter(|_| slices > 1)]
}

impl Pixels for Drawn {
    fn values(&self, time: usize, channels: &[usize], window: Bounds) -> Result<Vec<Vec<f32>>> {
        Ok(vec![self.marked(time, window)?.into_iter().map(f32::from).collect(); channels.len()])
    }

    fn exact_values(&self, time: usize, _: usize, window: Bounds) -> Result<Vec<f64>> {
        Ok(self.marked(time, window)?.into_iter().map(f64::from).collect())
    }

    fn labels(&self, time: usize, window: Bounds) -> Result<Vec<u32>> {
        Ok(self.marked(time, window)?.into_iter().map(u32::from).collect())
    }

    fn marked(&self, time: usize, window: Bounds) -> Result<Vec<bool>> {
        let mut marked = vec![false; window.volume()];
        let shapes = || self.drawing.shapes.iter().zip(&self.planes).filter(|(shape, _)| shape.reaches(window));
        for (z, pixels) in (window.low[0] as usize..).zip(marked.chunks_mut(window.strides()[0].max(1))) {
            let here =
                shapes().filter(|(_, own)| own.iter().zip([time, z]).all(|(own, at)| own.is_none_or(|own| own == at)));
            here.for_each(|(shape, _)| shape.fill(window, pixels));
        }
        Ok(marked)
    }
}
