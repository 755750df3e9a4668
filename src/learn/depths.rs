//! The depth of each labelled pixel: its distance from its object's outline.
//!
//! The border between known and unknown labels is not an outline, since the object may go on there.

use super::lesson::UNKNOWN;
use crate::geometry::Grid;
use crate::geometry::distance::spread;
use ndarray::Array3;
use std::ops::Range;

/// The depth of every pixel where the labels have no outline at all.
const DEPTH_WITHOUT_OUTLINE: f32 = 1e6;

/// Each pixel's depth, in pixel widths. An object ends halfway to the next pixel, and to the next slice.
pub(super) fn depths(grid: &Grid, labels: &[u32], spacing: [f32; 3]) -> Vec<f32> {
    let differ = |a: usize, b: usize| labels[a] != labels[b] && labels[a] != UNKNOWN && labels[b] != UNKNOWN;
    let mark = |nearest: &mut Array3<_>, axes: Range<usize>| {
        let pixels = nearest.as_slice_mut().expect("it is whole");
        for (_, a, b) in grid.edges().filter(|&(axis, a, b)| axes.contains(&axis) && differ(a, b)) {
            (pixels[a], pixels[b]) = ((0f32, 1), (0.0, 1));
        }
    };
    let mut nearest = Array3::from_elem(grid.shape, (0.0, 0));
    mark(&mut nearest, 0..1);
    spread(&mut nearest, 0, spacing[0].into(), f64::INFINITY);
    // An outline along z is half a slice away. Half a pixel of that is added at the end, as for the other axes.
    nearest.map_inplace(|(square, _)| *square = (square.sqrt() + (spacing[0] - 1.0).max(0.0) / 2.0).powi(2));
    mark(&mut nearest, 1..3);
    (1..3).for_each(|axis| spread(&mut nearest, axis, spacing[axis].into(), f64::INFINITY));
    nearest.iter().map(|&(square, found)| if found > 0 { square.sqrt() + 0.5 } else { DEPTH_WITHOUT_OUTLINE }).collect()
}

/// Each pixel's depth in 255ths of the greatest depth in its object, and 0 outside the `count` objects.
pub(super) fn relative_depths(grid: &Grid, labels: &[u32], spacing: [f32; 3], count: usize) -> Vec<u8> {
    let (depths, mut deepest) = (depths(grid, labels, spacing), vec![0f32; count]);
    let pixels = || labels.iter().map(|label| label.wrapping_sub(1) as usize).zip(&depths);
    for (object, &depth) in pixels().filter(|pixel| pixel.0 < count) {
        deepest[object] = deepest[object].max(depth);
    }
    pixels().map(|(object, depth)| deepest.get(object).map_or(0, |most| (255.0 * depth / most).round() as u8)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_object_ends_halfway_to_the_next_slice_but_not_at_an_unknown_one() {
        let grid = Grid::new(&[5, 1, 21], "labels").unwrap();
        let label = |[z, _, x]: [i32; 3]| if z == 4 { UNKNOWN } else { u32::from(z > 0 && (1..20).contains(&x)) };
        let labels: Vec<u32> = grid.bounds().points().map(label).collect();
        let found = depths(&grid, &labels, [4.0, 1.0, 1.0]);
        let at = [[1, 0, 10], [2, 0, 10], [3, 0, 10], [3, 0, 2]].map(|point| grid.index(point));
        assert_eq!(at.map(|pixel| found[pixel]), [2.0, 6.0, 9.5, 1.5]);
        let shares = relative_depths(&grid, &labels, [4.0, 1.0, 1.0], 1);
        assert_eq!((at.map(|pixel| shares[pixel]), shares[0], shares[grid.len() - 1]), ([54, 161, 255, 40], 0, 0));
    }
}
