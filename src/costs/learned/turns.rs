//! The eight ways to mirror and transpose a plane. The mean of the network's outputs over all of them is steadier than
//! any one, and is the same for an image and its mirror image.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

/// Whether a plane's rows are reversed, whether its columns are, and whether it is then transposed.
#[derive(Clone, Copy)]
pub(super) struct Turn([bool; 3]);

impl Turn {
    /// The turns other than the identity: the three that only mirror, and then perhaps the four that transpose too.
    pub fn others(may_transpose: bool) -> impl Iterator<Item = Self> {
        (1..if may_transpose { 8 } else { 4 }).map(|bits| Self([1, 2, 4].map(|bit| bits & bit != 0)))
    }

    /// The height and width that a plane of this `shape` has after the turn.
    pub fn shape(self, [height, width]: [usize; 2]) -> [usize; 2] {
        if self.0[2] { [width, height] } else { [height, width] }
    }

    /// A plane of this `shape`, turned.
    pub fn apply(self, shape: [usize; 2], values: &[f32]) -> Vec<f32> {
        let mut view = ArrayView2::from_shape(shape, values).expect("one value for each pixel");
        (0..2).filter(|&axis| self.0[axis]).for_each(|axis| view.invert_axis(Axis(axis)));
        if self.0[2] { view.t().iter().copied().collect() } else { view.iter().copied().collect() }
    }

    /// Turns a `turned` plane back, and moves each value of a `mean` of this `shape` a `share` of the way towards it.
    pub fn blend_back(self, shape: [usize; 2], mean: &mut [f32], turned: &[f32], share: f32) {
        let mut view = ArrayViewMut2::from_shape(shape, mean).expect("one value for each pixel");
        (0..2).filter(|&axis| self.0[axis]).for_each(|axis| view.invert_axis(Axis(axis)));
        let mut view = if self.0[2] { view.reversed_axes() } else { view };
        view.iter_mut().zip(turned).for_each(|(mean, value)| *mean += share * (value - *mean));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_turns_differ_and_each_is_undone() {
        let plane = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
        let mut seen = vec![plane.to_vec()];
        for turn in Turn::others(true) {
            let (turned, mut mean) = (turn.apply([2, 3], &plane), [0.0; 6]);
            turn.blend_back([2, 3], &mut mean, &turned, 1.0);
            assert!(mean == plane && !seen.contains(&turned));
            seen.push(turned);
        }
        assert_eq!(seen.len(), 8);
    }
}
