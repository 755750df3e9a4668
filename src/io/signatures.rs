//! The marks by which convexcut knows its own label images and previews, and the colours of objects.

use super::zarr_group::{Origin, origin};
use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use tiff::decoder::Decoder;
use tiff::tags::Tag;

/// A preview names this as the software that made it.
pub(super) const PREVIEW_SIGNATURE: &str = "convexcut preview";

/// A line in the description of a label image that holds the nuclei or the spots within other objects.
pub(super) const INNER_LAYER_SIGNATURE: &str = "convexcut=inner layer\n";

/// A line in the comment before the OME-XML of a label image that is a pyramid.
pub(super) const PYRAMID_SIGNATURE: &str = "convexcut=labels\n";

/// Whether a TIFF or a Zarr is a label image as any release writes them. One that ImageJ has saved again, perhaps after
/// the user has painted in it, keeps the colours but names another version of ImageJ.
pub(crate) fn is_our_label_image(path: &Path) -> bool {
    our_description(path).is_some() || matches!(origin(path), Some(Origin::Ours { .. }))
}

/// Whether a file was written as the nuclei or the spots within other objects. A name such as `a.nuclei.tif` does
/// not tell, since users give it to their own images and results too.
pub(crate) fn is_our_inner_layer(path: &Path) -> bool {
    our_description(path).is_some_and(|description| description.contains(INNER_LAYER_SIGNATURE))
        || origin(path) == Some(Origin::Ours { is_inner_layer: true })
}

/// The description of a TIFF file, if it is one of convexcut's label images.
fn our_description(path: &Path) -> Option<String> {
    // Opening a pipe would wait for a writer.
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    let mut tiff = Decoder::new(BufReader::new(file)).ok()?;
    let description = tiff.get_tag_ascii_string(Tag::ImageDescription).ok()?;
    if description.contains(&format!("<!-- {PYRAMID_SIGNATURE}")) && tiff.get_tag(Tag::TileWidth).is_ok() {
        return Some(description);
    }
    let colours = tiff.get_tag_u16_vec(Tag::ColorMap).ok()?;
    (description.starts_with("ImageJ=1.11a\n") && colours == colour_table()).then_some(description)
}

/// The 256 reds, greens and blues of a label image's look-up table.
pub(super) fn colour_table() -> Vec<u16> {
    (0..3).flat_map(|part| (0..256).map(move |label| 257 * u16::from(colour(label)[part]))).collect()
}

/// Black for 0, and else a light colour. Hues step by the golden angle, so that near numbers differ most.
pub(super) fn colour(label: u32) -> [u8; 3] {
    let hue = (f64::from(label) * 0.618_033_988_749_895).fract() * 6.0;
    let (saturation, value) = [(0.72, 255.0), (0.48, 255.0), (0.62, 225.0)][label as usize % 3];
    [5.0, 3.0, 1.0].map(|start| {
        let turn = (start + hue) % 6.0;
        let level = value * (1.0 - saturation * turn.min(4.0 - turn).clamp(0.0, 1.0));
        if label == 0 { 0 } else { level as u8 }
    })
}
