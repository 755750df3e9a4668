//! Finds the false fragments that the colour classifier leaves, such as a shadow or a highlight that has some class's
//! colour.
//!
//! The painted objects of a class show how strongly the costs favour a real object, and how large it is.

use crate::geometry::Run;
use crate::problem::Problem;
use rayon::prelude::*;
use std::sync::Arc;

/// An object as large as the smallest painted one needs this share of the weakest painted one's strength.
const NEEDED_IF_LARGE: f64 = 0.45;

/// An object far smaller than any painted one needs this share of that strength.
const NEEDED_IF_TINY: f64 = 0.9;

pub(super) struct FragmentFilter {
    /// For each pixel its stroke's class, or 0.
    pub(super) painted: Arc<[u8]>,
    pub(super) sensitivity: f64,
}

struct Support {
    /// The mean over the object's pixels of how much less its label costs than the next cheapest, each counted up to 1.
    strength: f64,
    size: f64,
    is_painted: bool,
}

impl FragmentFilter {
    /// For each object, given by its label and pixels, whether it is a false fragment: unpainted, and either far weaker
    /// than the painted objects of its label, or both weaker and smaller.
    pub fn fragments(&self, problem: &Problem, objects: &[(u32, &[Run])]) -> Vec<bool> {
        let measures: Vec<_> = objects.par_iter().map(|&(label, runs)| self.measure(problem, label, runs)).collect();
        let labelled = || objects.iter().map(|object| object.0 as usize).zip(&measures);
        let mut least = vec![None; problem.label_count()];
        for (label, own) in labelled().filter(|(_, own)| own.is_painted) {
            let [weakest, smallest] = least[label].unwrap_or([f64::MAX; 2]);
            least[label] = Some([own.strength.min(weakest), own.size.min(smallest)]);
        }
        let is_fragment = |(label, own): (usize, &Support)| {
            least[label].is_some_and(|[weakest, smallest]| {
                let needed = NEEDED_IF_TINY - (NEEDED_IF_TINY - NEEDED_IF_LARGE) * (own.size / smallest).min(1.0);
                !own.is_painted && own.strength < needed * weakest * (2.0 * (1.0 - self.sensitivity)).min(1.1)
            })
        };
        labelled().map(is_fragment).collect()
    }

    fn measure(&self, problem: &Problem, own: u32, runs: &[Run]) -> Support {
        let pixels = || runs.iter().flat_map(|run| run.pixels(problem.grid()));
        let others = (0..problem.label_count() as u32).filter(|&label| label != own);
        let saving = |pixel: usize| {
            let next = others.clone().map(|label| problem.unary(label)[pixel]).fold(f32::MAX, f32::min);
            f64::from((next - problem.unary(own)[pixel]).clamp(0.0, 1.0))
        };
        let (size, is_painted) = (pixels().count() as f64, pixels().any(|pixel| self.painted[pixel] != 0));
        Support { strength: pixels().map(saving).sum::<f64>() / size, size, is_painted }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::costs::maps::two_labels;
    use crate::geometry::{Components, Grid};

    #[test]
    fn only_unpainted_objects_that_are_weak_for_their_size_are_fragments() {
        // Along one row: the painted object, a weaker one of its size, a far weaker one, and two specks.
        let savings = [(10, 0.8), (10, 0.5), (10, 0.2), (1, 0.5), (1, 0.8)];
        let excess: Vec<f32> = savings.iter().flat_map(|&(size, own)| [vec![-own; size], vec![1.0]].concat()).collect();
        let grid = Grid::new(&[1, excess.len()], "image").unwrap();
        let painted: Arc<[u8]> = (0..grid.len()).map(|pixel| u8::from(pixel == 3)).collect();
        let fragments = |sensitivity: f64| {
            let inside: Vec<bool> = excess.iter().map(|&own| own < 0.0).collect();
            let components = Components::find(&grid, &inside, |inside| inside);
            let objects: Vec<_> = components.iter().map(|runs| (1, runs)).collect();
            let edges =
                crate::costs::edges(&crate::image::Image::from_channels(grid, vec![excess.clone()]), |_, _, _| 0.0);
            let problem = two_labels(&grid, excess.clone(), edges).unwrap();
            FragmentFilter { painted: painted.clone(), sensitivity }.fragments(&problem, &objects)
        };
        let [usual, most] = crate::threads::run(None, || [0.5, 1.0].map(fragments)).unwrap();
        assert_eq!(usual, [false, false, true, true, false]);
        assert_eq!(most, [false; 5]);
    }
}
