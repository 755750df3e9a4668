//! Images whose values lie on an offset that is far larger than the differences between them.
//!
//! Filters add up values in 32-bit floats, whose rounding would drown such differences. Subtracting the offset first
//! is exact. Only the costs see the result, so that the measured intensities stay the image's own.

use super::maps::combined;
use crate::filters::{quantile, sample};
use crate::image::Image;
use crate::note::Note;

/// An offset is large if it is more than this many times the range of the values.
const LARGE: f32 = 4096.0;

/// No 16-bit image has a value beyond this.
const BEYOND_16_BITS: f32 = 65536.0;

/// From this value on, a 32-bit float cannot hold every whole number.
const BEYOND_WHOLE_NUMBERS: f32 = (1 << f32::MANTISSA_DIGITS) as f32;

/// A range of fewer steps between neighbouring floats has probably lost detail to rounding.
const FEWEST_STEPS: f32 = 32.0;

/// The image with any large offset subtracted from each channel. Without one, the pixels are shared.
pub(super) fn without_offset(image: &Image) -> Image {
    let offset = |channel: &Vec<f32>| narrow_range(channel).filter(|[low, high]| low < high).map(|[low, _]| low);
    let offsets: Vec<Option<f32>> = image.channels.iter().map(offset).collect();
    if offsets.iter().all(Option::is_none) {
        return image.clone();
    }
    let shifted = |(channel, offset): (&Vec<f32>, Option<f32>)| {
        let offset = offset.unwrap_or(0.0);
        combined([channel], |[value]| value - offset)
    };
    image.with_other_channels(image.channels.iter().zip(offsets).map(shifted).collect())
}

/// A note if a channel's offset is so large that 32-bit floats cannot hold the differences on top of it.
/// No subtraction brings those back, since an [`Image`] is rounded when it is made.
pub(super) fn note(image: &Image) -> Option<Note> {
    let step = |value: f32| value.abs().next_up() - value.abs();
    let is_coarse = |&[low, high]: &[f32; 2]| match low < high {
        true => high - low < FEWEST_STEPS * step(low),
        false => low.abs() >= BEYOND_WHOLE_NUMBERS,
    };
    let [low, _] = image.channels.iter().filter_map(|channel| narrow_range(channel)).find(is_coarse)?;
    let finding = format!(
        "The values lie near {low:.3e}, where the 32-bit floats that are used here are {} apart. \
         Any finer contrast was lost, so objects may be missing or wrong.",
        step(low)
    );
    Some(Note::new("contrast_lost", finding).with_remedy("Subtract the offset from the image first."))
}

/// The least and greatest value of a channel, if they lie on a large offset.
fn narrow_range(channel: &[f32]) -> Option<[f32; 2]> {
    let is_narrow = |[low, high]: &[f32; 2]| low <= high && (high - low) * LARGE < low.abs();
    let mut sample = sample(channel);
    // The sample rules out most images at once, but may have missed sparse objects.
    if is_narrow(&extremes(&sample)) {
        return Some(extremes(channel)).filter(is_narrow);
    }
    // Padding, and dead or hot pixels, would hide the offset of the rest.
    let count = sample.len();
    sample.retain(|value| value.abs() > BEYOND_16_BITS);
    let [low, high] = [0.005, 0.995].map(|share| quantile(&mut sample, share));
    Some([low, high]).filter(|range| 10 * sample.len() > count && low < high && is_narrow(range))
}

/// The least and greatest finite value.
fn extremes(values: &[f32]) -> [f32; 2] {
    let finite = values.iter().filter(|value| value.is_finite());
    finite.fold([f32::MAX, f32::MIN], |[low, high], &value| [low.min(value), high.max(value)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_range_far_below_its_offset_is_narrow() {
        let ramp = |offset: f32| (0..1000).map(|i| offset + (i % 100) as f32).collect::<Vec<f32>>();
        assert_eq!(narrow_range(&ramp(60_000.0)), None);
        assert_eq!(narrow_range(&ramp(-1e7)), Some([-1e7, -1e7 + 99.0]));
        assert_eq!(narrow_range(&[ramp(1e7), vec![0.0; 3000], vec![f32::NAN]].concat()), Some([1e7, 1e7 + 99.0]));
        assert_eq!(narrow_range(&[0.0, 1e9, 1e9, 0.0]), None);
        assert_eq!(narrow_range(&[f32::NAN]), None);
    }
}
