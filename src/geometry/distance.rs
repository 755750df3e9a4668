//! The exact distance transform of Felzenszwalb and Huttenlocher, one axis after another.

use super::grid::Grid;
use ndarray::{Array3, ArrayViewMut1, Axis};
use rayon::prelude::*;

/// A pixel's squared distance to the nearest object pixel, and that object's number. The number is 0 where no object is
/// near enough.
pub(crate) type Nearest = (f32, u32);

/// About how many parallel tasks share the lines along one axis.
const TASKS: usize = 256;

/// The peak memory of a transform on `grid`, in bytes: its array, and the envelope of the longest line.
pub(crate) fn bytes_to_spread(grid: &Grid) -> u64 {
    let longest = grid.shape.into_iter().max().unwrap_or(0);
    let envelopes = (grid.len() / longest).min(rayon::current_num_threads());
    (grid.len() * size_of::<Nearest>()) as u64
        + (envelopes * longest.next_power_of_two() * size_of::<Parabola>()) as u64
}

/// One pass of the transform: each pixel takes the nearest object that any pixel of its line along `axis` knows of.
/// Pixels are `step` apart along that axis, and squared distances above `limit` are dropped.
pub(crate) fn spread(nearest: &mut Array3<Nearest>, axis: usize, step: f64, limit: f64) {
    if nearest.len_of(Axis(axis)) < 2 {
        return;
    }
    // The tasks are slabs across the longest other axis. A list of all the lines could be larger than the array.
    let others = [(axis + 1) % 3, (axis + 2) % 3].map(Axis);
    let across = std::cmp::max_by_key(others[0], others[1], |&other| nearest.len_of(other));
    let thickness = nearest.len_of(across).div_ceil(TASKS).max(1);
    let slabs: Vec<_> = nearest.axis_chunks_iter_mut(across, thickness).collect();
    slabs.into_par_iter().for_each_init(Vec::new, |envelope, mut slab| {
        slab.lanes_mut(Axis(axis)).into_iter().for_each(|line| transform_line(line, step, limit, envelope));
    });
}

/// One parabola of the lower envelope: the squared distance, along a line, to the object that one pixel knows of.
struct Parabola {
    /// The position of the parabola's vertex along the line, in pixels. Whole numbers break ties alike wherever the
    /// line begins.
    position: f64,
    /// The squared distance at the vertex.
    height: f64,
    /// The object's number.
    number: u32,
    /// The position from which this parabola is the lowest.
    from: f64,
}

/// Transforms one line. `envelope` is scratch space.
fn transform_line(mut line: ArrayViewMut1<Nearest>, step: f64, limit: f64, envelope: &mut Vec<Parabola>) {
    envelope.clear();
    for (at, &(height, number)) in line.iter().enumerate().filter(|(_, nearest)| nearest.1 != 0) {
        let (position, height, mut from) = (at as f64, f64::from(height), f64::NEG_INFINITY);
        while let Some(last) = envelope.last() {
            from =
                ((height - last.height) / (step * step) / (position - last.position) + position + last.position) / 2.0;
            if from > last.from {
                break;
            }
            envelope.pop();
        }
        envelope.push(Parabola { position, height, number, from });
    }
    let mut parabolas = &envelope[..];
    for (at, nearest) in line.iter_mut().enumerate().take_while(|_| !envelope.is_empty()) {
        let position = at as f64;
        while parabolas.get(1).is_some_and(|next| next.from < position) {
            parabolas = &parabolas[1..];
        }
        let squared = parabolas[0].height + ((position - parabolas[0].position) * step).powi(2);
        *nearest = if squared <= limit { (squared as f32, parabolas[0].number) } else { (0.0, 0) };
    }
}
