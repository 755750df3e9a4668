//! Checks that a label image could show convex objects that hide one another.
//!
//! On a lattice line, between two pixels of one object, there may be no background. Any other object there is nearer,
//! and no objects may be nearer than each other in a ring. Then the objects can be given depths `k`, such that the label
//! image keeps the relation `L_k = {1, ..., k}`.
//!
//! Each line is walked from end to end, so the work is in proportion to the image however the labels are scattered.

use super::require_flat;
use crate::error::Result;
use crate::geometry::vector::minus;
use crate::geometry::{Grid, Point, Step};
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
    let numbers = Regions::of(grid, labels)?.numbers;
    let lines = || steps.par_iter().flat_map_iter(|&step| lines(grid, labels, step));
    let dented: FxHashSet<u32> = lines().flat_map_iter(|line| parted_by_background(&line)).collect();
    // What an object that the background dents has in its hull says nothing of the depths.
    let order: FxHashSet<[u32; 2]> = lines().flat_map_iter(|line| rear_and_front(&line, &dented)).collect();
    let index = |number: u32| numbers.binary_search(&number).expect("the number is an object's");
    let pairs: Vec<[usize; 2]> = order.into_iter().map(|pair| pair.map(index)).collect();
    let marked = numbers.iter().zip(in_rings(numbers.len(), &pairs));
    Ok(marked.filter(|&(number, is_in_ring)| is_in_ring || dented.contains(number)).map(|(&own, _)| own).collect())
}

/// The labels along each line of one direction, with one entry for each stretch of equal pixels.
fn lines(grid: &Grid, labels: &[u32], step: Step) -> impl Iterator<Item = Vec<u32>> {
    let next = move |point: &Point| Some(std::array::from_fn(|axis| point[axis] + step[axis]));
    grid.bounds().points().filter(move |&point| !grid.contains(minus(point, step))).map(move |start| {
        let points = std::iter::successors(Some(start), next).take_while(|&point| grid.contains(point));
        let mut line: Vec<u32> = points.map(|point| labels[grid.index(point)]).collect();
        line.dedup();
        line
    })
}

/// The objects that lie on both sides of some background in a line.
fn parted_by_background(line: &[u32]) -> Vec<u32> {
    let mut first_part = FxHashMap::default();
    let parts = line.split(|&label| label == 0).enumerate();
    let labels = parts.flat_map(|(part, labels)| labels.iter().map(move |&label| (part, label)));
    labels.filter(|&(part, label)| *first_part.entry(label).or_insert(part) != part).map(|(_, label)| label).collect()
}

/// Pairs of an object and another that lies between two of its pixels in a line. Every such pair is given, or follows
/// from a chain of those that are. The `dented` objects are the rear one of no pair.
fn rear_and_front(line: &[u32], dented: &FxHashSet<u32>) -> Vec<[u32; 2]> {
    // The stack holds the places in the line that no object has yet enclosed.
    let (mut last_place, mut stack, mut pairs) = (FxHashMap::default(), Vec::<usize>::new(), Vec::new());
    for (place, &label) in line.iter().enumerate().filter(|(_, label)| **label != 0) {
        if let Some(last) = last_place.insert(label, place).filter(|_| !dented.contains(&label)) {
            let enclosed = stack.partition_point(|&other| other <= last);
            pairs.extend(stack.drain(enclosed..).map(|other| [label, line[other]]));
        }
        stack.push(place);
    }
    pairs
}

/// Marks the nodes of a directed graph that lie on a cycle, by Kosaraju's two searches.
fn in_rings(nodes: usize, edges: &[[usize; 2]]) -> Vec<bool> {
    let (mut ahead, mut behind) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
    for &[from, to] in edges {
        ahead[from].push(to);
        behind[to].push(from);
    }
    let (mut is_open, mut finished) = (vec![true; nodes], Vec::new());
    for root in 0..nodes {
        let mut path = Vec::from_iter(std::mem::take(&mut is_open[root]).then_some(root));
        while let Some(&node) = path.last() {
            match ahead[node].pop() {
                Some(next) => path.extend(std::mem::take(&mut is_open[next]).then_some(next)),
                None => finished.extend(path.pop()),
            }
        }
    }
    let (mut is_open, mut is_in_ring) = (vec![true; nodes], vec![false; nodes]);
    for root in finished.into_iter().rev() {
        let mut open = Vec::from_iter(std::mem::take(&mut is_open[root]).then_some(root));
        while let Some(node) = open.pop() {
            for &next in behind[node].iter().filter(|&&next| std::mem::take(&mut is_open[next])) {
                (is_in_ring[root], is_in_ring[next]) = (true, true);
                open.push(next);
            }
        }
    }
    is_in_ring
}
