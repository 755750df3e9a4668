//! Segments one window of a frame, unless an earlier run has done so.

use super::enlarge::Enlargement;
use super::level::Level;
use super::piece::{Piece, Shapes};
use super::progress::Tracker;
use super::record::{Facts, Proof, Record, Remark};
use super::store::Store;
use crate::analysis::Analysis;
use crate::error::Result;
use crate::geometry::{Bounds, Grid, Point, Run, points};
use crate::image::Image;
use crate::objects::Regions;
use crate::options::{Mode, Options};
use crate::segment::segment;
use crate::segmentation::Segmentation;
use crate::{memory, threads};
use ndarray::ArrayD;
use rayon::prelude::*;
use rustc_hash::FxHasher;
use sha2::{Digest, Sha256};
use std::array::from_fn;
use std::hash::Hasher;

/// The options that a run may choose for itself.
const ESTIMATED: [&str; 14] = [
    "mode",
    "nuclei",
    "cells",
    "spots",
    "cell_shape",
    "diameter",
    "slice_spacing",
    "finer_scales",
    "coarser_scales",
    "min_size",
    "background",
    "contrast",
    "baseline",
    "noise",
];

/// All that decides the objects of a window, but for the window.
#[derive(Clone)]
pub(super) struct Segmenter<'a> {
    pub analysis: &'a Analysis,
    pub frame: usize,
    pub level: Level,
    /// The options, in the pixels of the level.
    pub options: Options,
    pub store: Option<&'a Store>,
}

impl Segmenter<'_> {
    /// The objects of a window, each marked if an option drops it.
    pub fn segment(&self, window: Bounds, tracker: &mut Tracker) -> Result<Record> {
        let region = self.analysis.region(self.frame, window)?;
        if region.as_ref().is_some_and(|region| !region.contains(&true)) && window != self.analysis.window() {
            return Ok(Record::default());
        }
        let mut image = self.level.read(self.frame, window)?;
        // The mask mode takes a lone image of one value for an object. In a part of a larger whole it is none.
        let is_part = window != self.analysis.window() || self.analysis.frames() > 1;
        if let Some(value) = flat_value(&image).filter(|_| is_part && self.options.mode != Mode::Superpixels) {
            let facts = Facts { flat_value: Some(value).filter(|value| value.is_finite()), ..Facts::default() };
            return Ok(Record { facts, ..Record::default() });
        }
        image.region = region.as_ref().map(|region| self.shrink(region, window).into());
        let key = self.store.map(|_| self.key(&image, window, region.as_deref())).transpose()?;
        if let Some(record) = self.store.zip(key.as_ref()).and_then(|(store, key)| store.recall(key)) {
            return Ok(record);
        }

        let found = segment(&image, &Options { drop_border: false, ..self.options.clone() }, tracker.control());
        tracker.require_running()?;
        let found = found.map_err(|error| self.analysis.blame(self.frame, error))?;
        let record = threads::run(self.options.threads, || self.record(found, window, region.as_deref()))??;
        memory::release(&image.grid);
        self.store.zip(key).map_or(Ok(()), |(store, key)| store.remember(&key, &record))?;
        Ok(record)
    }

    /// A full-size region at the middle of each of the level's pixels.
    fn shrink(&self, region: &[bool], window: Bounds) -> Vec<bool> {
        let (factor, strides) = (self.level.factor, window.strides());
        if factor == [1; 3] {
            return region.to_vec();
        }
        let middle =
            |at: Point| from_fn(|a| (at[a] * factor[a] + factor[a] / 2).clamp(window.low[a], window.high[a] - 1));
        self.level.cover(window).points().map(|at| region[window.index(&strides, middle(at))]).collect()
    }

    /// A digest of everything that the record of a window depends on, its pixels too.
    fn key(&self, image: &Image, window: Bounds, region: Option<&[bool]>) -> Result<String> {
        let (mut digest, analysis) = (Sha256::new(), self.analysis);
        for spec in Options::specs().iter().filter(|spec| !["threads", "model"].contains(&spec.name)) {
            digest.update([self.options.get(spec.name)?, analysis.options().get(spec.name)?, String::new()].join("\n"));
        }
        if self.options.mode.is_learned() {
            digest.update(self.options.outermost_model()?.sha256());
            digest.update(self.options.without_roles().outermost_model()?.sha256());
        }
        let (place, calibration) =
            ((window, analysis.window(), self.level.factor), (image.voxel_size, image.slices_apart));
        digest.update(format!("{place:?} {calibration:?} {:?} {:?}", image.legend, analysis.terms()));
        // The digest itself would take a noticeable share of the time on processors without instructions for it.
        let planes = image.channels.iter().map(|channel| bytemuck::cast_slice::<f32, u8>(channel));
        for part in planes.chain(region.map(bytemuck::cast_slice)).flat_map(|bytes| bytes.chunks(1 << 12)) {
            let mut hasher = FxHasher::default();
            hasher.write(part);
            digest.update(hasher.finish().to_le_bytes());
        }
        Ok(digest.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect())
    }

    fn record(&self, found: Segmentation, window: Bounds, region: Option<&[bool]>) -> Result<Record> {
        let setting = |name: &&str| Ok((name.to_string(), found.settings.get(name)?));
        let facts = Facts {
            settings: ESTIMATED.iter().map(setting).collect::<Result<_>>()?,
            proof: Some(Proof::of(&found.report)),
            notes: found.coded_notes.iter().map(|note| Remark::new(note, self.analysis.terms())).collect(),
            ..Facts::default()
        };
        let (grid, coarse) = (found.image.grid, self.level.cover(window));
        let mut layers = pieces(found, &grid, coarse.low)?;
        if self.level.number > 0 {
            let shapes = &Shapes { ndim: grid.ndim, directions: self.options.directions.clone() };
            let enlargement = Enlargement { factor: self.level.factor, coarse, window, shapes };
            let strides = window.strides();
            let enlarged = |piece: &Piece| {
                let Some(piece) = enlargement.of(piece)? else { return Ok(None) };
                let is_outside = |&point: &Point| region.is_some_and(|region| !region[window.index(&strides, point)]);
                let outside = shapes.components(&Run::joined(points(&piece.runs).filter(is_outside)));
                piece.without(&outside.iter().map(<[Run]>::to_vec).collect::<Vec<_>>(), shapes)
            };
            layers[0] = layers[0].par_iter().filter_map(|piece| enlarged(piece).transpose()).collect::<Result<_>>()?;
        }
        layers[0].par_iter_mut().for_each(|piece| piece.is_unwanted = self.is_unwanted(piece, window, region));
        Ok(Record { facts, layers })
    }

    /// Whether the options `drop_border` or `max_size` drop an object of the full-size image.
    fn is_unwanted(&self, piece: &Piece, window: Bounds, region: Option<&[bool]>) -> bool {
        let (options, area, strides) = (self.analysis.options(), self.analysis.window(), window.strides());
        let Bounds { low, high } = piece.bounds;
        let on_border = |a: usize| area.extent()[a] > 1 && (low[a] == area.low[a] || high[a] == area.high[a]);
        let beside = |point: Point| (0..6).map(move |i| from_fn(|a| point[a] + i32::from(a == i / 2) * [-1, 1][i % 2]));
        let on_edge = |region: &[bool]| {
            points(&piece.runs).flat_map(beside).any(|at| window.contains(at) && !region[window.index(&strides, at)])
        };
        let is_large = self.level.number > 0 && options.max_size.is_some_and(|most| piece.pixels() > most);
        is_large || options.drop_border && ((0..3).any(on_border) || region.is_some_and(on_edge))
    }
}

/// The objects and the spots of a result whose first pixel lies at `origin`.
fn pieces(found: Segmentation, grid: &Grid, origin: Point) -> Result<[Vec<Piece>; 2]> {
    let Segmentation { labels, objects, inner, problem, solution, flat_problem, .. } = found;
    drop((problem, solution, flat_problem));
    let labels = ArrayD::into_raw_vec_and_offset(labels).0;
    let regions = |labels: Option<Vec<u32>>| labels.map(|labels| Regions::of(grid, &labels)).transpose();
    let own = Some(Regions::of(grid, &labels)?);
    let (nuclei, spots) = (regions(inner.nuclei(grid.bounds(), labels))?, regions(inner.spots(grid.bounds()))?);
    let runs = |layer: &Option<Regions>, number: u32| -> Vec<Run> {
        layer.iter().flat_map(|layer| layer.runs(number)).map(|run| run.moved(origin)).collect()
    };
    let objects =
        objects.iter().map(|it| Piece::new(runs(&own, it.label), runs(&nuclei, it.label), it.class, it.confidence));
    let numbers = spots.iter().flat_map(|spots| &spots.numbers);
    Ok([objects.collect(), numbers.map(|&number| Piece::new(runs(&spots, number), Vec::new(), 1, f64::NAN)).collect()])
}

/// The value of the first channel, if no channel has two.
fn flat_value(image: &Image) -> Option<f32> {
    let is_flat = |channel: &Vec<f32>| channel.iter().all(|value| value.to_bits() == channel[0].to_bits());
    image.channels.iter().all(is_flat).then(|| image.channels[0][0])
}
