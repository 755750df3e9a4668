//! The resolution tags, which give the size of a pixel where no other metadata does.

use super::{Contents, imagej};
use crate::io::calibration::Calibration;
use crate::io::tiff::TagReader;
use tiff::Directory;
use tiff::tags::Tag;

/// Takes the size of a pixel from the resolution tags, in ImageJ's unit or else in the unit of those tags.
pub(super) fn calibrate(
    contents: &mut Contents,
    tags: &mut TagReader,
    first: &Directory,
    imagej: Option<&imagej::Description>,
) {
    let mut size = |tag| tags.fraction(first, tag).map(|per_unit| 1.0 / per_unit);
    let (x, y) = (size(Tag::XResolution), size(Tag::YResolution));
    let lengths = x.map(|x| [y.unwrap_or(x), x]);
    // The tags' unit in micrometres, or 0 if they have none. With an `Option` here, the optimised code compares
    // the unset payload of `None`, which valgrind reports.
    let microns = match tags.number(first, Tag::ResolutionUnit) {
        Ok(Some(2)) => 25_400.0,
        Ok(Some(3)) => 1e4,
        _ => 0.0,
    };
    let standard = lengths.filter(|[_, x]| microns > 0.0 && *x != 1.0);
    let standard = standard.and_then(|[y, x]| Some((Calibration::microns(None, y * microns, x * microns)?, None)));
    let stack = contents.axes.shape().z > 1;
    let from_imagej = imagej.and_then(|description| description.calibration(lengths, microns, stack));
    let physical = from_imagej.as_ref().is_some_and(|found| found.0.micrometres().is_some());
    // A screen's resolution is what programs write when they know none.
    let is_screen = |(_, _, x): (_, _, f64)| [72.0, 96.0].iter().any(|dpi| (x * dpi / 25_400.0 - 1.0).abs() < 2e-4);
    let candidates = if physical { [from_imagej, standard] } else { [standard, from_imagej] };
    let found = candidates.into_iter().flatten().find(|found| !found.0.micrometres().is_some_and(is_screen));
    if let Some((calibration, guess)) = found {
        contents.about.calibration =
            Calibration { interval: contents.about.calibration.interval.take(), ..calibration };
        contents.about.calibration_guess = guess;
    }
}
