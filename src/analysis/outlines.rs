//! The outlines that a host draws.

use super::{Analysis, Layer};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Point, Run};
use crate::objects::{Contour, Object, Place, Regions, outline, outlines};
use crate::overlap::Heap;
use crate::threads;

impl Analysis {
    /// Under the option `overlap`, the objects of some frames together with their hidden parts, within the window. An
    /// object of which too little is seen has only that. Each frame comes with the place for its first pixel.
    pub(super) fn wholes(&self, frames: impl Iterator<Item = (usize, Point)>) -> Result<Option<Regions>> {
        if !self.options.completes_objects() {
            return Ok(None);
        }
        let (grid, mut all) = (self.grid()?, Vec::new());
        for (frame, [z, y, x]) in frames {
            let (labels, region) = (self.objects_in(frame, grid.bounds())?, self.region(frame, self.window())?);
            threads::run(self.options.threads, || {
                let heap = Heap::new(grid, &labels[..], region.as_deref(), self.voxel())?;
                for (&number, whole) in heap.objects.numbers.iter().zip(heap.wholes()) {
                    for run in whole.as_deref().unwrap_or(heap.objects.runs(number)) {
                        let (start, end) = (run.start.max(0), run.end.min(grid.shape[2] as i32));
                        let is_within = start < end && grid.contains([0, run.y, start]);
                        all.extend(
                            is_within.then_some((number, Run { z, y: y + run.y, start: x + start, end: x + end })),
                        );
                    }
                }
                Ok(())
            })?
            .map_err(|error| self.blame(frame, error))?;
        }
        Ok(Some(Regions::of_runs(all)))
    }

    /// The outlines of a frame's objects together with their hidden parts, in the form of [`Self::outlines`].
    pub(crate) fn whole_outlines(&self, frame: usize) -> Result<Vec<u32>> {
        self.require_frame(frame)?;
        let Some(wholes) = self.wholes([(frame, [0; 3])].into_iter())? else {
            return self.outlines(Layer::Objects, frame, None);
        };
        let (grid, mut all) = (self.grid()?, Vec::new());
        let sections: Vec<_> = wholes.numbers.iter().flat_map(|&label| wholes.sections(label)).collect();
        for own in threads::run(self.options.threads, || outlines(&grid, &sections))?? {
            own.polygons.iter().for_each(|piece| append(&mut all, own.number, 0, &piece[0], self.window().low));
        }
        Ok(all)
    }

    /// The outlines in a layer of a frame, or at least those of the objects whose bounding boxes meet a box of the
    /// image. Each has its label, its slice, the number of its corners, and then y and x of each corner.
    ///
    /// An object has one outline in each slice. Nuclei and spots have one for each piece, since the nuclei of a cell
    /// share its number. So do objects that may hide one another.
    pub(crate) fn outlines(&self, layer: Layer, frame: usize, near: Option<Bounds>) -> Result<Vec<u32>> {
        self.require_frame(frame)?;
        if layer != Layer::Objects && layer.parent().is_none() {
            return Err(Error::argument(
                "layer",
                format!("{:?} has no outlines; objects, nuclei and spots have", layer.name()),
            ));
        }
        let near = near.map(|near| near.intersection(&self.window()).moved(self.window().low.map(|c| -c)));
        let (mut bounds, mut only) = (self.grid()?.bounds(), None);
        // The boxes of painted objects are not known, and a spot need not lie in any object.
        let result = self.results.get(&frame).filter(|result| result.painted.is_empty() && layer != Layer::Spots);
        if let Some((near, result)) = near.zip(result) {
            let objects = || result.objects().iter().filter(|object| !object.bounds().intersection(&near).is_empty());
            bounds = objects().fold(Bounds::EMPTY, |all, object| all.union(&object.bounds()));
            only = Some(objects().map(|object| object.label).collect::<Vec<u32>>());
        }
        if bounds.is_empty() {
            return Ok(Vec::new());
        }
        let (grid, origin) = (self.grid_of(bounds)?, bounds.moved(self.window().low).low);
        let labels = match layer {
            Layer::Objects => self.objects_in(frame, bounds)?,
            inner => self.inner_in(inner, frame, bounds),
        };
        let mut all = Vec::new();
        let mut add = |label: u32, slice: usize, corners: &Contour| append(&mut all, label, slice, corners, origin);
        threads::run(self.options.threads, || {
            let (regions, place) = (Regions::of(&grid, &labels)?, Place { grid, voxel: [1.0; 3], origin: [0; 3] });
            let (numbers, labels) = (only.as_ref().unwrap_or(&regions.numbers), grid.array(labels));
            if layer == Layer::Objects && !self.options.has_depths() {
                for object in numbers.iter().map(|&label| Object::new(label, regions.runs(label), &place, &[])) {
                    let slices = object.bounds().low[0] as usize..object.bounds().high[0] as usize;
                    slices.for_each(|slice| add(object.label, slice, &outline(labels.view(), &object, slice)));
                }
                return Ok(());
            }
            let sections: Vec<_> = numbers.iter().flat_map(|&label| regions.sections(label)).collect();
            for own in outlines(&grid, &sections)? {
                own.polygons.iter().for_each(|piece| add(own.number, own.slice, &piece[0]));
            }
            Ok::<_, Error>(())
        })??;
        Ok(all)
    }
}

/// Adds an outline, whose slice and corners count from `origin`, to a list in the form of [`Analysis::outlines`].
fn append(all: &mut Vec<u32>, label: u32, slice: usize, corners: &Contour, origin: Point) {
    let [z, y, x] = origin.map(|c| c as u32);
    if !corners.is_empty() {
        all.extend([label, z + slice as u32, corners.len() as u32]);
        all.extend(corners.iter().flat_map(|corner| [corner[0] + y, corner[1] + x]));
    }
}
