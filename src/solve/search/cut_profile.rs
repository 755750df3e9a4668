//! The values of the two parts into which each cutting plane divides a shape, for each normal and each level along it.
//! One pass over the pixels thus finds the best cut by a half-space, and the cheapest split.

use super::search_window::{FREE, SearchWindow};
use crate::geometry::polytope::Band;
use crate::geometry::{Run, Step, level};

/// The values of a shape's parts below and above each level along one normal.
pub(super) struct CutProfile {
    /// The narrowest band along the normal that holds the whole shape.
    pub band: Band,
    /// At `i`, the values of the parts at or below, and at or above, the level `band.low + i`.
    values: Vec<[f64; 2]>,
}

impl CutProfile {
    /// The value of the whole shape.
    pub fn total(&self) -> f64 {
        self.values[0][1]
    }

    /// The value of the part at or below a level.
    pub fn below(&self, level: i64) -> f64 {
        if level < self.band.low { 0.0 } else { self.values[(level.min(self.band.high) - self.band.low) as usize][0] }
    }

    /// The value of the part at or above a level.
    pub fn above(&self, level: i64) -> f64 {
        if level > self.band.high { 0.0 } else { self.values[(level.max(self.band.low) - self.band.low) as usize][1] }
    }

    /// The best cut from each of the two sides, as its gain, its outward normal and the band that it keeps.
    fn best_cuts(&self) -> [(f64, Step, Band); 2] {
        let (band, levels) = (self.band, self.band.low..=self.band.high);
        let high = levels.clone().max_by(|&a, &b| self.below(a).total_cmp(&self.below(b))).expect("not empty");
        let low = levels.rev().max_by(|&a, &b| self.above(a).total_cmp(&self.above(b))).expect("not empty");
        [
            (self.below(high) - self.total(), band.normal, Band { high, ..band }),
            (self.above(low) - self.total(), band.normal.map(|c| -c), Band { low, ..band }),
        ]
    }
}

impl SearchWindow<'_> {
    /// The profile of a shape, which is not empty, along each normal. With a `penalty`, a pixel that has an obstacle is
    /// worth minus that penalty.
    pub fn cut_profiles(&mut self, runs: &[Run], normals: &[Step], penalty: Option<f64>) -> Vec<CutProfile> {
        self.flag(runs, true);
        // An edge counts at its upper end for the part below a level, and at its lower end for the part above.
        // Which end is which depends only on the signs of the normal, so a pixel has one share for each of the eight
        // patterns of signs.
        let shares_of = |at: usize| {
            let (gain, blocked) = (self.pixel_values[at].gain, penalty.filter(|_| self.obstacle(at) != FREE));
            let mut shares = [blocked.map_or(gain, |penalty| gain - (self.density(at) + penalty) as f32); 8];
            for axis in self.axes() {
                let edge_value = |from: usize, other: usize| {
                    if self.flags[other] { self.pixel_values[from].edge_values[axis] } else { 0.0 }
                };
                let stride = self.strides[axis];
                let ends = [edge_value(at - stride, at - stride), edge_value(at, at + stride)];
                (0..8).for_each(|pattern| shares[pattern] += ends[pattern >> axis & 1]);
            }
            shares
        };
        let bands: Vec<Band> = normals.iter().map(|normal| Band::around(normal, runs)).collect();
        let mut sums: Vec<Vec<[f32; 2]>> =
            bands.iter().map(|band| vec![[0.0; 2]; (band.high - band.low + 1) as usize]).collect();
        let mut row = Vec::new();
        for run in runs {
            row.clear();
            row.extend(self.span(run).map(shares_of));
            for (band, sums) in bands.iter().zip(&mut sums) {
                let pattern: usize = (0..3).map(|axis| usize::from(band.normal[axis] < 0) << axis).sum::<usize>() & 7;
                let mut place = (level(&band.normal, [run.z, run.y, run.start]) - band.low) as usize;
                let add = |[below, above]: [f32; 2], shares: &[f32; 8]| {
                    [below + shares[pattern], above + shares[7 - pattern]]
                };
                if band.normal[2] == 0 {
                    sums[place] = row.iter().fold(sums[place], add);
                    continue;
                }
                for shares in &row {
                    sums[place] = add(sums[place], shares);
                    place = place.wrapping_add_signed(band.normal[2] as isize);
                }
            }
        }
        self.flag(runs, false);
        let accumulate = |(band, sums): (Band, Vec<[f32; 2]>)| {
            let mut values: Vec<[f64; 2]> = sums.into_iter().map(|sum| sum.map(f64::from)).collect();
            (1..values.len()).for_each(|i| values[i][0] += values[i - 1][0]);
            (1..values.len()).rev().for_each(|i| values[i - 1][1] += values[i][1]);
            CutProfile { band, values }
        };
        bands.into_iter().zip(sums).map(accumulate).collect()
    }

    /// Sets or clears the flags of some pixels.
    pub fn flag(&mut self, runs: &[Run], value: bool) {
        for run in runs {
            let span = self.span(run);
            self.flags[span].fill(value);
        }
    }
}

/// The bands to cut a shape back to: the best cut that gains more than `least`, and if that is shallow, the best
/// shallow cuts on other sides. Shallow cuts hardly overlap, so their gains add up.
pub(super) fn trims(profiles: &[CutProfile], least: f64) -> Vec<Band> {
    let cuts = profiles.iter().flat_map(|profile| profile.best_cuts().map(|cut| (cut, profile.band)));
    let mut cuts: Vec<_> = cuts.filter(|((gain, ..), _)| *gain > least).collect();
    cuts.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
    let mut chosen: Vec<(Step, Band)> = Vec::new();
    for ((_, outward, kept), whole) in cuts {
        let shallow = 5 * (kept.high - kept.low) >= 4 * (whole.high - whole.low);
        let apart = |(other, _): &(Step, Band)| level(other, outward) <= 0;
        if chosen.is_empty() || (shallow && chosen.iter().all(apart)) {
            chosen.push((outward, kept));
            if !shallow {
                break;
            }
        }
    }
    chosen.into_iter().map(|(_, kept)| kept).collect()
}
