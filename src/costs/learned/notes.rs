//! The notes that say when the network may have found other objects than were meant, or none.

use super::scale::Scales;
use super::views::FARTHEST_SLICES;
use crate::costs::estimate_notes;
use crate::filters::{quantile, sample};
use crate::image::Image;
use crate::network::Network;
use crate::note::Note;
use crate::objects::Object;
use crate::options::{CostOptions, Estimates, Hint};

/// The notes on how the image was shown to the network.
pub(super) fn on_reading(
    image: &Image,
    options: &CostOptions,
    estimates: &Estimates,
    network: &Network,
    scales: &Scales,
) -> Vec<Note> {
    let mut notes = Vec::new();
    if network.learned.is_none() {
        notes.extend(merged_stains(image).or_else(|| averaged(image)));
    } else if options.hint != Hint::None {
        let finding = "The model knows which objects are meant, so the mode's hint is not needed.";
        notes.push(Note::new("hint_unused", finding).with_remedy("Leave {mode} at auto."));
    }
    let estimated_spacing = estimates.slice_spacing.filter(|_| options.given.slice_spacing.is_none());
    notes.extend(estimated_spacing.map(estimate_notes::slice_spacing));
    if image.grid.shape[0] > 1 && scales.finest(image).pitch > FARTHEST_SLICES {
        let finding =
            "The slices are so far apart that an object lies in only one, so the stack was not viewed from the side.";
        notes.push(Note::new("slices_far_apart", finding).with_remedy("Check {voxel_size} and {slice_spacing}."));
    }
    if let Some(diameter) = options.given.diameter.filter(|&diameter| diameter < 0.5 * f64::from(scales.least_diameter))
    {
        let finding = format!(
            "A diameter of {diameter:.1} pixels acts like one of {:.0}, because an image is enlarged only so far. \
             Objects under about 4 pixels wide are missed or merged.",
            scales.least_diameter
        );
        let remedy = "For such small objects, enlarge the image first, and raise {diameter} to match.";
        notes.push(Note::new("diameter_too_small", finding).with_remedy(remedy));
    }
    if scales.finer < options.given.finer_scales.unwrap_or(0) {
        let finding = "The objects are too small for all of the finer scales, so some were left out.";
        notes.push(Note::new("finer_scales_left_out", finding).with_remedy("Lower {finer_scales}."));
    }
    notes
}

pub(super) fn line_offsets() -> Note {
    let finding = "The rows or columns each have an offset of their own, as from a scanning probe. They were levelled to \
                   find the objects, but the intensities are measured as they are.";
    Note::new("lines_levelled", finding)
}

/// A note if the objects stand out hardly more than the noise of one pixel.
pub(super) fn faint(estimates: &Estimates) -> Option<Note> {
    (estimates.contrast? < 1.5 * estimates.noise?).then(|| {
        let finding =
            "The contrast is hardly above the noise, so faint patches of background may be taken for objects.";
        Note::new("faint_objects", finding).with_remedy("If they are, lower {sensitivity}.")
    })
}

/// A note if the embedded network sees the mean of several channels that differ. Only three are read as colours.
fn averaged(image: &Image) -> Option<Note> {
    let (count, first) = (image.channels.len(), &image.channels[0]);
    (count != 3 && image.channels[1..].iter().any(|channel| channel != first)).then(|| {
        let finding = format!("The {count} channels are not red, green and blue, so their mean was segmented.");
        Note::new("channels_averaged", finding).with_remedy("To segment just one, give {channel}.")
    })
}

/// A note if the image is a merge of fluorescent channels: colours on black, two of which show different things.
fn merged_stains(image: &Image) -> Option<Note> {
    let [red, green, blue] = &image.channels[..] else { return None };
    let samples = [red, green, blue].map(|channel| sample(channel));
    let ranges = samples.clone().map(|mut values| [0.25, 0.99].map(|share| quantile(&mut values, share)));
    let highest = ranges.iter().map(|range| range[1]).fold(0.0, f32::max);
    let lit: Vec<usize> = (0..3).filter(|&channel| ranges[channel][1] > 0.25 * highest).collect();
    let differ = |a: usize| lit.iter().any(|&b| a < b && correlation(&samples[a], &samples[b]) < 0.75);
    (ranges.iter().all(|range| range[0] < 0.15 * highest) && lit.iter().any(|&a| differ(a))).then(|| {
        Note::new("merged_stains", "The colours look like a merge of several stains.")
            .with_remedy("To segment just one, give {channel}.")
    })
}

fn correlation(a: &[f32], b: &[f32]) -> f64 {
    let mean = |values: &[f32]| values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len() as f64;
    let covariance = |a: &[f32], b: &[f32]| {
        let (mean_a, mean_b) = (mean(a), mean(b));
        a.iter().zip(b).map(|(&a, &b)| (f64::from(a) - mean_a) * (f64::from(b) - mean_b)).sum::<f64>()
    };
    covariance(a, b) / (covariance(a, a) * covariance(b, b)).sqrt()
}

/// The options that are worth a try when a result under these `options` is doubtful.
pub(super) fn advice(options: &CostOptions) -> String {
    let diameter = if options.given.diameter.is_none() { "giving {diameter}" } else { "another {diameter}" };
    let hint = match (&options.model, options.hint) {
        (Some(_), _) => "no {model}",
        (None, Hint::None) => "{mode} bright, dark or membranes",
        (None, _) => "{mode} auto",
    };
    format!("{diameter}, {hint}, a higher {{sensitivity}}, or learning from a corrected image")
}

/// A note, with the [`advice`], if there are no objects or their mean confidence is below `least`.
pub(super) fn doubt(objects: &[Object], least: f64, advice: &str) -> Option<Note> {
    let mean = objects.iter().map(|object| object.confidence).sum::<f64>() / objects.len() as f64;
    let (note, opening) = match objects.len() {
        0 => {
            let finding = "No objects were found: the image looks empty, or shows only noise.";
            (Note::new("no_objects", finding), "If it has some, try")
        }
        _ if mean < least => {
            let finding = format!("The network is unsure of this image (mean confidence {mean:.2}).");
            (Note::new("low_confidence", finding), "Check the result, and try")
        }
        _ => return None,
    };
    Some(note.with_remedy(format!("{opening} {advice}.")))
}
