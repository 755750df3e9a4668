//! Joins shapes that were drawn slice by slice into objects.

use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// In `labels`, whose slices have `area` pixels, numbers from `first` up are sections in one slice. Each takes the
/// number of an object in the slice above or below, if the two share most of the smaller. The others become new
/// objects.
pub(super) fn link(labels: &mut [u32], area: usize, first: u32) {
    let first = first.max(1);
    let mut highest = labels.iter().copied().filter(|&label| label < first).max().unwrap_or(0);
    let slices = labels.len() / area;
    for z in 0..slices {
        let slice = |z: usize| &labels[z * area..][..area];
        let own = slice(z);
        let mut taken: FxHashSet<u32> = own.iter().copied().filter(|&label| label < first).collect();
        let mut numbers = FxHashMap::default();
        // The slice above has its final numbers, and the one below has only its numbered objects.
        let above = z.checked_sub(1).map(|z| (slice(z), u32::MAX));
        for (other, limit) in above.into_iter().chain((z + 1 < slices).then(|| (slice(z + 1), first))) {
            for (section, number) in matches(own, other) {
                if section >= first && number < limit && !numbers.contains_key(&section) && taken.insert(number) {
                    numbers.insert(section, number);
                }
            }
        }
        for section in own.iter().copied().filter(|&label| label >= first).collect::<BTreeSet<_>>() {
            numbers.entry(section).or_insert_with(|| {
                highest += 1;
                highest
            });
        }
        labels[z * area..][..area]
            .iter_mut()
            .filter(|label| **label >= first)
            .for_each(|label| *label = numbers[label]);
    }
}

/// The pairs of labels of two slices that share most of the smaller one, from the largest overlap down.
fn matches(own: &[u32], other: &[u32]) -> Vec<(u32, u32)> {
    let (mut shared, mut areas) = (FxHashMap::<(u32, u32), usize>::default(), [(); 2].map(|()| FxHashMap::default()));
    for (&a, &b) in own.iter().zip(other).filter(|pair| *pair.0 != 0 || *pair.1 != 0) {
        *areas[0].entry(a).or_insert(0usize) += 1;
        *areas[1].entry(b).or_insert(0usize) += 1;
        *shared.entry((a, b)).or_default() += 1;
    }
    let is_match =
        |&((a, b), count): &((u32, u32), usize)| a != 0 && b != 0 && 2 * count > areas[0][&a].min(areas[1][&b]);
    let mut pairs: Vec<_> = shared.into_iter().filter(is_match).collect();
    pairs.sort_unstable_by_key(|&(pair, count)| (Reverse(count), pair));
    pairs.into_iter().map(|(pair, _)| pair).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sections_join_the_object_that_they_mostly_overlap() {
        #[rustfmt::skip]
        let mut labels = [
            10, 10, 10, 0, 11, 11, 0, 0,
            0, 12, 12, 0, 3, 3, 0, 13,
            0, 0, 14, 14, 15, 15, 15, 0,
        ];
        link(&mut labels, 8, 10);
        assert_eq!(labels, [4, 4, 4, 0, 3, 3, 0, 0, 0, 4, 4, 0, 3, 3, 0, 5, 0, 0, 6, 6, 3, 3, 3, 0]);
    }
}
