//! The width of the objects of a mask, from the shortest chords through a sample of its pixels.
//!
//! A short chord stays inside one object, so clumps and leaks between objects hardly change it.

use super::planes::TASK;
use crate::filters::quantile;
use crate::geometry::{Directions, Step};
use crate::image::Image;
use rayon::prelude::*;

/// The diameter to assume where there are no objects.
pub(super) const ANY_DIAMETER: f64 = 20.0;
const SAMPLE: usize = 1024;

/// The diameter, in pixel widths, of the regions of equal non-zero `region`; `None` if there are none.
pub(super) fn diameter(image: &Image, region: impl Fn(usize) -> u8 + Sync) -> Option<f64> {
    let (grid, spacing) = (&image.grid, image.spacing());
    let inside = |task: usize| (task * TASK..grid.len().min((task + 1) * TASK)).filter(|&pixel| region(pixel) != 0);
    let mut before = vec![0];
    before.par_extend((0..grid.len().div_ceil(TASK)).into_par_iter().map(|task| inside(task).count()));
    (1..before.len()).for_each(|task| before[task] += before[task - 1]);
    let total = before.pop().filter(|&total| total > 0)?;

    let steps = Directions::Count(4).steps(grid).expect("4 is a valid count");
    let chord = |pixel: usize, step: &Step| {
        let (point, own) = (grid.point(pixel), region(pixel));
        let reach = |sign: i32| {
            let points = (1..).map(|t| std::array::from_fn(|axis| point[axis] + sign * t * step[axis]));
            points.take_while(|&point| grid.contains(point) && region(grid.index(point)) == own).count()
        };
        let length = (0..3).map(|axis| (step[axis] as f32 * spacing[axis]).powi(2)).sum::<f32>().sqrt();
        (reach(1) + reach(-1) + 1) as f32 * length
    };
    let shortest = |pixel| steps.iter().map(|step| chord(pixel, step)).reduce(f32::min).unwrap_or(1.0);
    let every = total.div_ceil(SAMPLE);
    let sampled = before
        .par_iter()
        .enumerate()
        .flat_map_iter(|(task, &before)| inside(task).skip((every - before % every) % every).step_by(every));
    let mut chords: Vec<f32> = sampled.map(shortest).collect();
    // In a ball, half of the pixels have a shortest chord below this share of the diameter.
    let share = if grid.ndim == 2 { 0.73 } else { 0.63 };
    Some((f64::from(quantile(&mut chords, 0.5)) / share * 10.0).round().clamp(10.0, 1e6) / 10.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Grid;

    #[test]
    fn touching_balls_have_their_own_diameter() {
        for (dims, voxel) in [(&[90, 150][..], &[1.0, 1.0][..]), (&[30, 60, 90], &[2.0, 1.0, 1.0])] {
            let grid = Grid::new(dims, "image").unwrap();
            let mut image = Image::from_planes(grid, vec![vec![0.0; grid.len()]]);
            image.set_voxel_size(voxel).unwrap();
            let offset = |pixel, a: usize| (grid.point(pixel)[a] as f32 * image.spacing()[a]) % 30.0 - 14.5;
            let ball = |pixel| u8::from(grid.axes().map(|axis| offset(pixel, axis).powi(2)).sum::<f32>() < 225.0);
            let found = crate::threads::run(None, || diameter(&image, ball)).unwrap().unwrap();
            assert!((found / 30.0 - 1.0).abs() < 0.12, "{found}");
            assert_eq!(crate::threads::run(None, || diameter(&image, |_| 0)).unwrap(), None);
        }
    }
}
