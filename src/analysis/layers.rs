//! The label images that an analysis has of each frame.

use super::frame::FrameResult;
use super::{Analysis, Role};
use crate::capacity;
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Grid};
use crate::objects::ObjectKind;
use crate::options::Options;
use std::str::FromStr;

/// One of the label images of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    /// A number for each object.
    Objects,
    /// The nuclei of whole cells, each with its cell's number.
    Nuclei,
    /// The spots that were sought within cells or nuclei, with numbers of their own.
    Spots,
    /// Each pixel's class, in the modes that have several.
    Classes,
    /// The objects together with their rings, under the option `grow`.
    Grown,
    /// The solver's own solution.
    Solution,
    /// 1 in the objects, with gaps so that no two touch.
    Separated,
}

impl Layer {
    const ALL: [Self; 7] =
        [Self::Objects, Self::Nuclei, Self::Spots, Self::Classes, Self::Grown, Self::Solution, Self::Separated];

    /// The layer's name in the C API, and in the name of its file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Objects => "objects",
            Self::Nuclei => "nuclei",
            Self::Spots => "spots",
            Self::Classes => "classes",
            Self::Grown => "grown",
            Self::Solution => "solution",
            Self::Separated => "separated",
        }
    }

    /// The layers that a run with these options finds within its objects.
    pub fn inner(options: &Options) -> Vec<Self> {
        let has_spots = options.has_roles() && !options.spots.is_empty() && !options.finds_only_spots();
        [options.finds_cells().then_some(Self::Nuclei), has_spots.then_some(Self::Spots)]
            .into_iter()
            .flatten()
            .collect()
    }

    /// The layer whose objects hold this layer's.
    pub fn parent(self) -> Option<Self> {
        matches!(self, Self::Nuclei | Self::Spots).then_some(Self::Objects)
    }
}

impl FromStr for Layer {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let unknown =
            || Error::argument("layer", format!("{name:?} is not one of {}", Self::ALL.map(Self::name).join(", ")));
        Self::ALL.into_iter().find(|layer| layer.name() == name).ok_or_else(unknown)
    }
}

impl Analysis {
    /// The layers that a host should show.
    pub fn layers(&self) -> Vec<Layer> {
        let any = |has: fn(&FrameResult) -> bool, layer| self.results.values().any(has).then_some(layer);
        let nuclei = any(|result| result.inner().has_nuclei(), Layer::Nuclei);
        let spots = any(|result| result.inner().has_spots(), Layer::Spots);
        let classes = any(FrameResult::has_classes, Layer::Classes);
        [Some(Layer::Objects), nuclei, spots, classes, (self.options.grow > 0.0).then_some(Layer::Grown)]
            .into_iter()
            .flatten()
            .collect()
    }

    /// The objects and the layers within them, from the outermost inwards, each with what its objects are.
    pub(super) fn outlined_layers(&self) -> Vec<(Layer, ObjectKind)> {
        let options = self.results.values().next().map_or(&self.options, |result| &result.asked);
        let outermost =
            if self.mask(Role::Labels).is_some() { ObjectKind::Object } else { ObjectKind::outermost(options) };
        let with_kind = |layer: Layer| match layer {
            Layer::Objects => Some((layer, outermost)),
            Layer::Nuclei => Some((layer, ObjectKind::Nucleus)),
            Layer::Spots => Some((layer, ObjectKind::Spot)),
            _ => None,
        };
        self.layers().into_iter().filter_map(with_kind).collect()
    }

    /// A layer of a frame in a box of the image, or else in the window. A frame without a result is all 0.
    pub(crate) fn layer(&mut self, layer: Layer, frame: usize, bounds: Option<Bounds>) -> Result<Vec<u32>> {
        self.require_frame(frame)?;
        let (window, grid) = (self.window(), self.grid()?);
        let bounds = bounds.unwrap_or(window);
        if bounds.is_empty() {
            return Ok(Vec::new());
        } else if bounds.intersection(&window) != bounds {
            return Err(Error::argument("box", "it reaches past the part of the image that is analysed"));
        }
        capacity::require(self.image.name(), (bounds.volume() * size_of::<u32>()) as u64)?;
        let (bounds, result) = (bounds.moved(window.low.map(|c| -c)), self.results.get(&frame));
        let values = match layer {
            Layer::Objects => Some(self.objects_in(frame, bounds)?),
            Layer::Nuclei | Layer::Spots => Some(self.inner_in(layer, frame, bounds)),
            Layer::Classes => result.and_then(|result| result.classes(bounds)),
            Layer::Solution => result.map(|result| result.solution(bounds)),
            Layer::Grown if self.options.grow == 0.0 => Some(self.objects_in(frame, bounds)?),
            Layer::Grown if result.is_none() && self.mask(Role::Labels).is_none() => None,
            Layer::Grown => Some(self.grown(frame, bounds)?),
            Layer::Separated => Some(bounds.cut(&grid, &separated(&grid, &self.objects_in(frame, grid.bounds())?))),
        };
        Ok(values.unwrap_or_else(|| vec![0; bounds.volume()]))
    }

    /// Each pixel's object in a box of a frame's window: from the attached labels, or else from the segmentation.
    pub(super) fn objects_in(&self, frame: usize, bounds: Bounds) -> Result<Vec<u32>> {
        match (self.mask(Role::Labels), self.results.get(&frame)) {
            (Some(labels), _) => {
                let (time, place) = self.locate(frame, bounds.moved(self.window().low));
                labels.labels(time, place)
            }
            (None, Some(result)) => Ok(result.labels(bounds)),
            (None, None) => Ok(vec![0; bounds.volume()]),
        }
    }

    /// The nuclei or the spots in a box of a frame's window. They are all 0 where the frame lacks that layer.
    pub(super) fn inner_in(&self, layer: Layer, frame: usize, bounds: Bounds) -> Vec<u32> {
        let values = self.results.get(&frame).and_then(|result| match layer {
            Layer::Nuclei => result.inner().nuclei(bounds, result.labels(bounds)),
            _ => result.inner().spots(bounds),
        });
        values.unwrap_or_else(|| vec![0; bounds.volume()])
    }
}

/// A mask of the objects in which no two touch, even at a corner. Of each pair of pixels that would, the later one
/// goes.
fn separated(grid: &Grid, labels: &[u32]) -> Vec<u32> {
    let is_kept = |(point, &own): ([i32; 3], &u32)| {
        let neighbours = || Bounds::at(point).grown(1).intersection(&grid.bounds()).points();
        let is_another = |label: u32| label != 0 && label != own;
        own != 0 && !neighbours().take_while(|&other| other < point).any(|other| is_another(labels[grid.index(other)]))
    };
    grid.bounds().points().zip(labels).map(|pixel| u32::from(is_kept(pixel))).collect()
}
