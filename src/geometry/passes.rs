//! Passes over many pixels, in forms that the compiler can vectorise.

use std::ops::Range;

/// The indices of the `flags` that are true, in rising order. Eight flags are tested at a time, which is quick where
/// few are true.
#[inline]
pub(crate) fn places(flags: impl Iterator<Item = bool>) -> impl Iterator<Item = usize> {
    const WORD: usize = size_of::<u64>();
    let mut bytes: Vec<u8> = Vec::with_capacity(flags.size_hint().0 + WORD);
    bytes.extend(flags.map(u8::from));
    bytes.resize(bytes.len().next_multiple_of(WORD), 0);
    let (mut words, mut left) = (0, 0u64);
    std::iter::from_fn(move || {
        while left == 0 {
            (left, words) = (u64::from_le_bytes(*bytes.as_chunks().0.get(words)?), words + 1);
        }
        let place = (words - 1) * WORD + left.trailing_zeros() as usize / 8;
        left &= left - 1;
        Some(place)
    })
}

/// The index ranges of consecutive equal values.
pub(crate) fn stretches<T: Copy + PartialEq>(values: &[T]) -> impl Iterator<Item = Range<usize>> {
    let changes = places(values.iter().zip(values.get(1..).unwrap_or_default()).map(|(a, b)| a != b));
    let lasts = changes.chain(values.len().checked_sub(1));
    lasts.scan(0, |start, last| Some(std::mem::replace(start, last + 1)..last + 1))
}

/// The sum of some values in 64 bits, added up in a fixed order.
pub(crate) fn total<T: Copy + Into<f64>>(values: &[T]) -> f64 {
    let (eights, rest) = values.as_chunks::<8>();
    let sums = eights.iter().fold([0.0; 8], |sums, next| std::array::from_fn(|lane| sums[lane] + next[lane].into()));
    sums.into_iter().chain(rest.iter().map(|&value| value.into())).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_agrees_with_the_plain_loop() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in 0..70 {
            let values: Vec<u8> = (0..length).map(|_| rng.u8(..3 + length % 7) / (1 + length % 7)).collect();
            assert!(places(values.iter().map(|&value| value > 0)).eq((0..values.len()).filter(|&at| values[at] > 0)));
            assert!(stretches(&values).map(|stretch| &values[stretch]).eq(values.chunk_by(|a, b| a == b)));
            assert_eq!(total(&values), values.iter().map(|&value| f64::from(value)).sum::<f64>());
        }
    }
}
