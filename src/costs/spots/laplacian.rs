//! The Laplacian of Gaussian on one scale, and the curvatures that tell a round blob from an edge.
//!
//! A stack is smoothed in 3D, but its curvatures are those within each slice, since slices are often far apart.

use crate::costs::maps::{blurred, per_pixel};
use crate::filters::{gaussian, per_axis};
use crate::geometry::Grid;
use crate::image::Image;
use rayon::prelude::*;

pub(in crate::costs) struct Laplacian {
    /// The standard deviation of the Gaussian, in pixel widths.
    pub sigma: f32,
    /// The negative Laplacian times the square of `sigma`. It is half the height of a spot of the filter's own size.
    pub response: Vec<f32>,
    /// The difference between the two principal curvatures, in the same unit. It is 0 at the centre of a round blob,
    /// and as large as the response on a straight edge or ridge.
    pub elongation: Vec<f32>,
    /// The standard deviation of the response to white noise of standard deviation 1.
    pub noise_gain: f32,
}

impl Laplacian {
    pub fn new(image: &Image, values: &[f32], sigma: f32) -> Self {
        let (grid, spacing) = (&image.grid, image.spacing());
        let [response, elongation] = curvatures(grid, &blurred(image, values.to_vec(), sigma), sigma, spacing[1]);

        let widths = per_axis(sigma, spacing);
        let shape = [0, 1, 2].map(|axis| grid.shape[axis].min(2 * (3.0 * widths[axis]) as usize + 5));
        let small = Grid { shape, ..*grid };
        let centre = small.index(shape.map(|length| length as i32 / 2));
        let mut impulse = per_pixel(&small, |pixel| f32::from(pixel == centre));
        gaussian(&small, &mut impulse, widths);
        let [kernel, _] = curvatures(&small, &impulse, sigma, spacing[1]);
        Self {
            sigma,
            response,
            elongation,
            noise_gain: kernel.iter().map(|weight| weight * weight).sum::<f32>().sqrt(),
        }
    }

    /// How clearly a pixel is the centre of a bright blob. Unlike the response, this is low along the rim of a nucleus.
    pub fn brightness(&self, pixel: usize) -> f32 {
        self.response[pixel] - 0.5 * self.elongation[pixel]
    }

    /// How clearly a pixel is the centre of a dark blob. It is 0 on edges, and all round a bright spot.
    pub fn darkness(&self, pixel: usize) -> f32 {
        (-self.response[pixel] - self.elongation[pixel]).max(0.0)
    }
}

/// The response and the elongation of a `smooth` map, whose pixels are `aspect` times as high as wide.
fn curvatures(grid: &Grid, smooth: &[f32], sigma: f32, aspect: f32) -> [Vec<f32>; 2] {
    let [_, height, width] = grid.shape;
    let (mut response, mut elongation) = (vec![0.0; grid.len()], vec![0.0; grid.len()]);
    let rows = response.par_chunks_mut(width).zip(elongation.par_chunks_mut(width)).enumerate();
    rows.for_each(|(row, (response, elongation))| {
        let y = row % height;
        let [above, own, below] =
            [y.saturating_sub(1), y, (y + 1).min(height - 1)].map(|at| &smooth[(row - y + at) * width..][..width]);
        for x in 0..width {
            let (left, right) = (x.saturating_sub(1), (x + 1).min(width - 1));
            let along_x = 2.0 * own[x] - own[left] - own[right];
            let along_y = (2.0 * own[x] - above[x] - below[x]) / (aspect * aspect);
            let twice_mixed = ((below[right] - below[left]) - (above[right] - above[left])) / (2.0 * aspect);
            let squares = f64::from(along_x - along_y).powi(2) + f64::from(twice_mixed).powi(2);
            response[x] = sigma * sigma * (along_x + along_y);
            elongation[x] = sigma * sigma * squares.sqrt() as f32;
        }
    });
    [response, elongation]
}
