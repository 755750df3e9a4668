//! What to tell the user when the network may have answered another question, or none.

use crate::filters::{quantile, sample};
use crate::image::Image;
use crate::network::Network;
use crate::note::Note;
use crate::objects::Object;
use crate::options::{Mode, Options};

/// An image is unsure when the mean confidence of its objects is lower.
const SURE: f64 = 0.77;

/// How the image was read under the user's `options`, which became `settings`, on so many `scales`.
pub(super) fn on_reading(
    image: &Image,
    options: &Options,
    settings: &Options,
    network: &Network,
    scales: usize,
) -> Vec<Note> {
    let mut notes = Vec::new();
    if network.learned.is_none() {
        notes.extend(merge(image).or_else(|| averaged(image)));
    } else if options.mode != Mode::Auto {
        let finding =
            format!("The model knows which objects are meant, so the mode {} is not needed.", options.mode.name());
        notes.push(Note::new("hint_unused", finding));
    }
    if let Some(spacing) = settings.slice_spacing.filter(|_| options.slice_spacing.is_none()) {
        let finding =
            format!("With no voxel size, the slice spacing was estimated from the objects: {spacing} pixels.");
        notes.push(Note::new("slice_spacing_estimated", finding).with_remedy("Give {voxel_size} if you know it."));
    }
    if scales < 1 + options.finer_scales.unwrap_or(0) + settings.coarser_scales.unwrap_or(0) {
        let finding = "The objects are too small for all of the finer scales, so some were left out.";
        notes.push(Note::new("finer_scales_left_out", finding).with_remedy("Lower {finer_scales}."));
    }
    notes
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
fn merge(image: &Image) -> Option<Note> {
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

/// A note, with what to try, if there are no objects or they are doubtful on the whole. `options` are the user's own.
pub(super) fn doubt(objects: &[Object], options: &Options) -> Option<Note> {
    // Strokes have already settled the hint and the size.
    if !options.mode.is_learned() {
        return None;
    }
    let mean = objects.iter().map(|object| object.confidence).sum::<f64>() / objects.len() as f64;
    let (note, opening) = match objects.len() {
        0 => {
            let finding = "No objects were found: the image looks empty, or shows only noise.";
            (Note::new("no_objects", finding), "If it has some, try")
        }
        _ if mean < SURE => {
            let finding = format!("The network is unsure of this image (mean confidence {mean:.2}).");
            (Note::new("low_confidence", finding), "Check the result, and try")
        }
        _ => return None,
    };
    let hint = match (&options.model, options.mode) {
        (Some(_), _) => "no {model}",
        (None, Mode::Auto) => "{mode} bright, dark or membranes",
        (None, _) => "{mode} auto",
    };
    let diameter = if options.diameter.is_none() { "giving {diameter}" } else { "another {diameter}" };
    let remedy = format!("{opening} {diameter}, {hint}, a higher {{sensitivity}}, or learning from a corrected image.");
    Some(note.with_remedy(remedy))
}
