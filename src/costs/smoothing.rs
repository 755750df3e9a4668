//! The option `smoothness` above its default: bumps, corners and specks are trimmed off the objects.
//!
//! Costlier edges would not do this. A grid measures an outline along its axes, and so turns a disc into a square.
//! Nor would a plain blur, which draws neighbouring objects out towards each other. So a blur, which is the same in
//! every direction, decides where an object gives up pixels, and never adds any. Convexity already fills the dents.

use super::maps::{combine, combined, factor};
use crate::filters::{gaussian, per_axis};
use crate::geometry::Grid;

/// The default of the option, up to which nothing is trimmed.
const DEFAULT: f64 = 0.5;

/// The standard deviation of the blur at the greatest smoothness, in diameters.
const WIDEST_BLUR: f32 = 0.12;

/// How steeply the evidence for an object may rise with the blurred share of object pixels. A gentler slope would
/// leave the outline to the edge costs.
const STEEPNESS: f32 = 20.0;

/// The factor on the edge costs at outlines. It rises from `1 / range` to 1 at the default, and then stays.
pub(super) fn outline_factor(smoothness: f64, range: f32) -> f32 {
    factor(smoothness.min(DEFAULT), range)
}

/// Whether [`trim`] changes anything.
pub(super) fn trims(smoothness: f64) -> bool {
    smoothness > DEFAULT
}

/// Lowers the `evidence` for an object, which is positive inside it and counts as certain from `certain` on, wherever
/// too little of the neighbourhood is inside too. `spacing` and `diameter` are in the pixel widths of `grid`.
pub(super) fn trim(grid: &Grid, spacing: [f32; 3], evidence: &mut [f32], certain: f32, diameter: f32, smoothness: f64) {
    if !trims(smoothness) {
        return;
    }
    let strength = ((smoothness - DEFAULT) / (1.0 - DEFAULT)) as f32;
    let blur = WIDEST_BLUR * strength;
    let mut share = combined([evidence], |[own]| (0.5 + own / certain).clamp(0.0, 1.0));
    gaussian(grid, &mut share, per_axis(blur * diameter, spacing));
    // On the surface of a blurred ball the share is below one half, by (axes - 1) sigma / (diameter sqrt(2 pi)).
    // With this threshold, a round object of the typical diameter keeps its size.
    let curved_axes = if grid.shape[0] > 1 { 2.0 } else { 1.0 };
    let threshold = 0.5 - 0.4 * curved_axes * blur;
    // Outside the objects the slope starts at 1, so that a smoothness just above the default changes little.
    let outer_steepness = 1.0 + (STEEPNESS - 1.0) * strength * strength;
    combine(evidence, [&share], |_, own, [share]| {
        let steepness = if share > threshold { STEEPNESS } else { outer_steepness };
        own.min(certain * (steepness * (share - threshold)).max(-1.0))
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn corners_and_specks_go_while_a_disc_and_the_gap_beside_it_stay() {
        let grid = Grid::new(&[60, 100], "image").unwrap();
        let evidence = |pixel: usize| {
            let [_, y, x] = grid.point(pixel);
            let is_disc = (y - 30).pow(2) + (x - 25).pow(2) < 210;
            let is_square = (15..45).contains(&y) && (42..72).contains(&x);
            let is_speck = (y - 30).abs() < 2 && (x - 90).abs() < 2;
            if is_disc || is_square || is_speck { 1.0 } else { -1.0 }
        };
        let before: Vec<f32> = (0..grid.len()).map(evidence).collect();
        let mut after = before.clone();
        crate::threads::run(None, || trim(&grid, [1.0; 3], &mut after, 1.0, 30.0, 1.0)).unwrap();
        let changed = |pixel: &usize| (before[*pixel] > 0.0) != (after[*pixel] > 0.0);
        let changed: Vec<_> = (0..grid.len()).filter(changed).map(|pixel| grid.point(pixel)).collect();
        assert!(changed.contains(&[0, 15, 71]) && changed.contains(&[0, 30, 90]));
        assert!(changed.iter().all(|&[_, _, x]| x >= 42), "{changed:?}");
    }
}
