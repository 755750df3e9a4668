//! Holds a part of the labels back from the learning, and measures the F1 of `segment` there.

use super::example::Example;
use super::lesson::UNKNOWN;
use crate::control::Control;
use crate::error::Result;
use crate::geometry::{Bounds, Components};
use crate::options::Options;
use crate::segment::{estimate, segment};
use rustc_hash::FxHashMap;

/// From this many objects on, one in [`SHARE`] is held back; but no more once there are [`PLENTY`].
pub(super) const ENOUGH: usize = 30;
const SHARE: usize = 5;
const PLENTY: usize = 200;

/// A found piece of less than this share of the usual object may be the edge of one that was not labelled.
const SLIVER: f64 = 0.2;

pub(super) struct Test {
    parts: Vec<Part>,
    pub held_back: usize,
}

struct Part {
    /// With all its labels.
    example: Example,
    /// For each pixel of `bounds`, whether it counts.
    counts: Vec<bool>,
    bounds: Bounds,
}

impl Test {
    /// Takes a strip at one end of some examples, whose labels there become unknown. With too few, all is shared.
    pub fn take_from(examples: &mut [Example]) -> Self {
        let enough = examples.iter().map(|example| example.objects.len()).sum::<usize>() >= ENOUGH;
        let (mut test, mut seen) = (Self { parts: Vec::new(), held_back: 0 }, 0);
        for (index, example) in examples.iter_mut().enumerate() {
            seen += example.objects.len();
            let count = (seen / SHARE).min(PLENTY).saturating_sub(test.held_back);
            let count = count.min(example.objects.len().saturating_sub(1));
            let (whole, grid) = (example.clone(), example.image.grid);
            let mut counts: Vec<bool> = example.labels.iter().map(|&label| label != UNKNOWN).collect();
            if enough && count == 0 {
                continue;
            }
            if enough {
                let (axis, sign) = (if grid.shape[1] > grid.shape[2] { 1 } else { 2 }, [1, -1][index % 2]);
                let mut order: Vec<usize> = (0..whole.objects.len()).collect();
                order.sort_by_key(|&object| sign * whole.objects[object].centre[axis]);
                let cut: i32 = order[count - 1..=count].iter().map(|&at| sign * whole.objects[at].centre[axis]).sum();
                order[..count].iter().for_each(|&object| example.objects[object].pixels = 0);
                for (pixel, (label, counts)) in example.labels.iter_mut().zip(&mut counts).enumerate() {
                    *counts &= match example.objects.get(label.wrapping_sub(1) as usize) {
                        Some(object) => object.pixels == 0,
                        None => 2 * sign * grid.point(pixel)[axis] < cut,
                    };
                    *label = if *counts { UNKNOWN } else { *label };
                }
                test.held_back += count;
            }
            if let Some(bounds) = whole.around(|pixel| counts[pixel], 1.5 * whole.size().unwrap_or(0.0)) {
                test.parts.push(Part { counts: bounds.cut(&grid, &counts), example: whole, bounds });
            }
        }
        test
    }

    /// Over all the parts together, at an IoU of 0.5.
    pub fn f1(&self, options: &Options) -> Result<f64> {
        let [mut matched, mut all] = [0, 0];
        for Part { example, counts, bounds } in &self.parts {
            let (settings, part) = (estimate(&example.image, options)?, example.crop(*bounds));
            let found = segment(&part.image, &settings, Control::new())?.labels.into_raw_vec_and_offset().0;
            let [hits, objects] = compare(&part, counts, found);
            (matched, all) = (matched + hits, all + objects);
        }
        Ok(2.0 * matched as f64 / all.max(1) as f64)
    }
}

/// How many objects that count have their match; and how many those are, labelled and found together.
fn compare(Example { image, labels, objects, .. }: &Example, counts: &[bool], mut found: Vec<u32>) -> [usize; 2] {
    found.iter_mut().zip(labels).filter(|pair| *pair.1 == UNKNOWN).for_each(|(number, _)| *number = 0);
    let counted = labels.iter().zip(counts).filter(|&(&label, &counts)| counts && label != 0).map(|pair| *pair.0);
    let counted: rustc_hash::FxHashSet<u32> = counted.collect();
    let mut sizes: Vec<usize> = objects.iter().map(|object| object.pixels).collect();
    sizes.sort_unstable();
    let usual = sizes.get(sizes.len() / 2).filter(|_| labels.contains(&UNKNOWN));
    let least = usual.map_or(0.0, |&usual| SLIVER * usual as f64);
    let [mut matched, mut all] = [0, counted.len()];
    for runs in Components::find(&image.grid, &found, |number| number != 0).iter() {
        let (mut overlaps, mut size, mut within) = (FxHashMap::<u32, usize>::default(), 0, 0);
        for pixel in runs.iter().flat_map(|run| run.pixels(&image.grid)) {
            *overlaps.entry(labels[pixel]).or_default() += 1;
            (size, within) = (size + 1, within + usize::from(counts[pixel]));
        }
        let matches = |(&label, &shared): (&u32, &usize)| {
            counted.contains(&label) && 3 * shared > size + objects[label as usize - 1].pixels
        };
        let hit = overlaps.iter().any(matches);
        (matched, all) =
            (matched + usize::from(hit), all + usize::from(hit || (2 * within > size && size as f64 >= least)));
    }
    [matched, all]
}
