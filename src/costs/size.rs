//! The width of the objects of a mask, from the shortest chords through a sample of its pixels.
//!
//! A short chord stays inside one object, so clumps and leaks between objects hardly change it.

use super::maps::PIXELS_PER_TASK;
use crate::filters::quantile;
use crate::geometry::{Directions, Step};
use crate::image::Image;
use crate::note::Note;
use crate::options::Estimates;
use rayon::prelude::*;

/// The diameter to assume where there are no objects.
pub(super) const ANY_DIAMETER: f64 = 20.0;

/// The most pixels through which chords are measured.
const SAMPLE: usize = 1024;

/// Objects agree with a diameter if their width is within this factor of it.
const TOLERANCE: f64 = 2.0;

/// The automatic `min_size` for objects of this diameter: a square or cube whose side is a share of it.
pub(super) fn min_size(image: &Image, diameter: f64) -> usize {
    const SHARE: f64 = 0.3;
    let side = |axis: usize| (SHARE * diameter / f64::from(image.spacing()[axis])).min(image.grid.shape[axis] as f64);
    image.grid.axes().map(side).product::<f64>() as usize
}

/// A note if the objects of the label image `numbers` are far from every size that was sought.
pub(super) fn mismatch(image: &Image, numbers: &[u32], sought: &Estimates) -> Option<Note> {
    // Chords between slices would be cut short in a stack that is thinner than its objects.
    let (given, found) = (sought.diameter?, diameter_along(image, |pixel| numbers[pixel], |step| step[0] == 0)?);
    let [finer, coarser] = [sought.finer_scales, sought.coarser_scales].map(|count| f64::from(1 << count.unwrap_or(0)));
    let agreeing = given / finer / TOLERANCE..=given * coarser * TOLERANCE;
    (!agreeing.contains(&found)).then(|| {
        let finding = format!(
            "The objects that were found are about {found:.0} pixels wide, but the diameter is {given:.1}. \
             The diameter guides the search, and does not limit the size of an object."
        );
        let remedy = "Correct {diameter}, or drop objects by their size with {min_size} and {max_size}.";
        Note::new("diameter_mismatch", finding).with_remedy(remedy)
    })
}

/// The typical diameter of the objects, in pixel widths, or `None` if there are none. `region` gives each pixel's
/// object or class, and 0 for the background.
pub(super) fn diameter(image: &Image, region: impl Fn(usize) -> u32 + Sync) -> Option<f64> {
    diameter_along(image, region, |_| true)
}

/// [`diameter`], from the chords along the steps that are `used`.
fn diameter_along(image: &Image, region: impl Fn(usize) -> u32 + Sync, used: fn(&Step) -> bool) -> Option<f64> {
    let (grid, spacing) = (&image.grid, image.spacing());
    let inside = |task: usize| {
        (task * PIXELS_PER_TASK..grid.len().min((task + 1) * PIXELS_PER_TASK)).filter(|&pixel| region(pixel) != 0)
    };
    let mut before = vec![0];
    before.par_extend((0..grid.len().div_ceil(PIXELS_PER_TASK)).into_par_iter().map(|task| inside(task).count()));
    (1..before.len()).for_each(|task| before[task] += before[task - 1]);
    let total = before.pop().filter(|&total| total > 0)?;

    let mut steps = Directions::Count(4).steps(grid).expect("4 is a valid count");
    steps.retain(used);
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
            let mut image = Image::from_channels(grid, vec![vec![0.0; grid.len()]]);
            image.set_voxel_size(voxel).unwrap();
            let offset = |pixel, a: usize| (grid.point(pixel)[a] as f32 * image.spacing()[a]) % 30.0 - 14.5;
            let ball = |pixel| u32::from(grid.axes().map(|axis| offset(pixel, axis).powi(2)).sum::<f32>() < 225.0);
            let found = crate::threads::run(None, || diameter(&image, ball)).unwrap().unwrap();
            assert!((found / 30.0 - 1.0).abs() < 0.12, "{found}");
            assert_eq!(crate::threads::run(None, || diameter(&image, |_| 0)).unwrap(), None);
        }
    }
}
