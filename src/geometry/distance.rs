//! The exact distance transform of Felzenszwalb and Huttenlocher, one axis after another.

use ndarray::{Array3, ArrayViewMut1, Axis};
use rayon::prelude::*;

/// The squared distance to the nearest source, and its number; 0 where none is near enough.
pub(crate) type Nearest = (f32, u32);

/// Hands the nearest sources on along an `axis`, whose pixels are `step` apart, up to a squared distance of `limit`.
pub(crate) fn spread(nearest: &mut Array3<Nearest>, axis: usize, step: f64, limit: f64) {
    let lines: Vec<_> = nearest.lanes_mut(Axis(axis)).into_iter().filter(|line| line.len() > 1).collect();
    lines.into_par_iter().for_each_init(Vec::new, |envelope, line| along(line, step, limit, envelope));
}

/// One parabola of the lower envelope.
struct Source {
    place: f64,
    height: f64,
    number: u32,
    /// The place from which it is the lowest.
    from: f64,
}

fn along(mut line: ArrayViewMut1<Nearest>, step: f64, limit: f64, envelope: &mut Vec<Source>) {
    envelope.clear();
    for (at, &(height, number)) in line.iter().enumerate().filter(|(_, nearest)| nearest.1 != 0) {
        let (place, height, mut from) = (at as f64 * step, f64::from(height), f64::NEG_INFINITY);
        while let Some(last) = envelope.last() {
            from = ((height - last.height) / (place - last.place) + place + last.place) / 2.0;
            if from > last.from {
                break;
            }
            envelope.pop();
        }
        envelope.push(Source { place, height, number, from });
    }
    let mut sources = &envelope[..];
    for (at, nearest) in line.iter_mut().enumerate().take_while(|_| !envelope.is_empty()) {
        let place = at as f64 * step;
        while sources.get(1).is_some_and(|next| next.from < place) {
            sources = &sources[1..];
        }
        let squared = sources[0].height + (place - sources[0].place).powi(2);
        *nearest = if squared <= limit { (squared as f32, sources[0].number) } else { (0.0, 0) };
    }
}
