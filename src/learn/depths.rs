//! How deep each labelled pixel lies in its object. Where the known labels end, there is no outline.

use super::lesson::UNKNOWN;
use crate::model::Grid;
use crate::model::distance::spread;
use ndarray::{Array3, Axis};

/// The depth of an object that has no outline at all.
const BOTTOMLESS: f32 = 1e6;

/// In pixel widths. An object ends halfway to the next pixel, and to the next slice.
pub(super) fn depths(grid: &Grid, labels: &[u32], spacing: [f32; 3]) -> Vec<f32> {
    let differ = |a: usize, b: usize| labels[a] != labels[b] && labels[a] != UNKNOWN && labels[b] != UNKNOWN;
    let (mut nearest, area) = (Array3::from_elem(grid.shape, (0.0, 0)), grid.strides()[0]);
    let pixels = nearest.as_slice_mut().expect("it is new");
    for pixel in (area..grid.len()).filter(|&pixel| differ(pixel, pixel - area)) {
        (pixels[pixel].1, pixels[pixel - area].1) = (1, 1);
    }
    spread(&mut nearest, 0, spacing[0].into(), f64::INFINITY);
    // The half pixel is added at the end.
    nearest.map_inplace(|(square, _)| *square = (square.sqrt() + (spacing[0] - 1.0).max(0.0) / 2.0).powi(2));
    for (z, mut slice) in nearest.axis_iter_mut(Axis(0)).enumerate() {
        let (pixels, width) = (slice.as_slice_mut().expect("it is whole"), grid.shape[2]);
        for (step, at) in [1, width].into_iter().flat_map(|step| (step..area).map(move |at| (step, at))) {
            if differ(z * area + at, z * area + at - step) && (step == width || at % width > 0) {
                (pixels[at], pixels[at - step]) = ((0.0, 1), (0.0, 1));
            }
        }
    }
    (1..3).for_each(|axis| spread(&mut nearest, axis, spacing[axis].into(), f64::INFINITY));
    nearest.iter().map(|&(square, found)| if found > 0 { square.sqrt() + 0.5 } else { BOTTOMLESS }).collect()
}

/// Those depths in 255ths of the greatest in the same object, of which there are `count`; and 0 outside the objects.
pub(super) fn shares(grid: &Grid, labels: &[u32], spacing: [f32; 3], count: usize) -> Vec<u8> {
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
        let shares = shares(&grid, &labels, [4.0, 1.0, 1.0], 1);
        assert_eq!((at.map(|pixel| shares[pixel]), shares[0], shares[grid.len() - 1]), ([54, 161, 255, 40], 0, 0));
    }
}
