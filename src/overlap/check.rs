//! Checks that a label image could show convex objects that hide one another.
//!
//! On a lattice line, between two pixels of one object, there may be no background. Any other object there is nearer,
//! and no objects may be nearer than each other in a ring. Then the objects can be given depths `k`, such that the label
//! image keeps the relation `L_k = {1, ..., k}`.

use super::require_flat;
use crate::error::Result;
use crate::geometry::{Grid, Point, Run, Step, points};
use crate::objects::Regions;
use crate::options::Options;
use crate::problem::nonconvex_objects;
use crate::{capacity, threads};
use ndarray::ArrayViewD;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// The numbers of the objects that break the shape constraint of the options `directions` and `overlap`.
pub fn misshapen_objects(labels: ArrayViewD<u32>, options: &Options) -> Result<Vec<u32>> {
    if !options.overlap {
        return nonconvex_objects(labels, &options.directions);
    }
    let grid = Grid::new(labels.shape(), "labels")?;
    let (steps, labels) = (options.directions.steps(&grid)?, capacity::in_pixel_order("labels", &labels)?);
    threads::run(None, || impossible_objects(&grid, labels.as_slice().expect("the layout is standard"), &steps))?
}

/// The numbers, in rising order, of the objects that the background dents or parts, or that hide one another in a ring.
pub(super) fn impossible_objects(grid: &Grid, labels: &[u32], steps: &[Step]) -> Result<Vec<u32>> {
    require_flat(grid)?;
    let objects = Regions::of(grid, labels)?;
    let of = |&number: &u32| (number, between(grid, labels, objects.runs(number), steps));
    let mut nearer: FxHashMap<u32, Vec<u32>> = objects.numbers.par_iter().map(of).collect();
    let dented: FxHashSet<u32> = nearer.iter().filter(|(_, own)| own.contains(&0)).map(|(&number, _)| number).collect();
    // What an object that the background dents has in its hull says nothing of the depths.
    nearer.retain(|number, _| !dented.contains(number));
    let is_in_ring = |number: u32| {
        let (mut open, mut seen) = (vec![number], FxHashSet::default());
        while let Some(own) = open.pop().filter(|_| !seen.contains(&number)) {
            open.extend(nearer.get(&own).into_iter().flatten().filter(|&&next| seen.insert(next)));
        }
        seen.contains(&number)
    };
    Ok(objects.numbers.par_iter().copied().filter(|&number| dented.contains(&number) || is_in_ring(number)).collect())
}

/// The other labels that lie on a line between two pixels of an object, or only 0 if that is one of them.
fn between(grid: &Grid, labels: &[u32], runs: &[Run], steps: &[Step]) -> Vec<u32> {
    let (bounds, own) = (Run::bounds(runs), labels[runs[0].pixels(grid).start]);
    let (mut found, mut passed) = (FxHashSet::default(), Vec::new());
    for (step, start) in steps.iter().flat_map(|step| points(runs).map(move |point| (step, point))) {
        let next = |point: &Point| Some(std::array::from_fn(|axis| point[axis] + step[axis]));
        let line = std::iter::successors(next(&start), next).take_while(|&point| bounds.contains(point));
        passed.clear();
        for label in line.map(|point| labels[grid.index(point)]) {
            if label == own {
                found.extend(passed.drain(..));
                break;
            }
            passed.push(label);
        }
        if found.contains(&0) {
            return vec![0];
        }
    }
    found.into_iter().collect()
}
