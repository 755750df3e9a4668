//! Reduces the channels of an image to what shows its nuclei, its cells and its spots.

use crate::control::Watch;
use crate::error::{Error, Result};
use crate::image::Image;
use crate::note::Note;
use crate::options::Options;

/// An image for each role that was asked for. Each keeps the voxel size and the region of the whole image.
pub(in crate::costs) struct Roles {
    /// One channel that shows the nuclei, and the options to find them under. Whole cells always come with nuclei.
    pub nuclei: Option<(Image, Options)>,
    /// One channel that shows the cells, or the three colours of a stained smear.
    pub cells: Option<Image>,
    pub spots: Option<Image>,
    /// The user's options, with the channels that `auto` has chosen.
    pub settings: Options,
    pub notes: Vec<Note>,
}

pub(in crate::costs) fn assign(image: &Image, options: &Options, _watch: &Watch) -> Result<Roles> {
    let legend = image.legend();
    let role = |name: &str, text: &str| -> Result<Option<Image>> {
        if text.is_empty() {
            return Ok(None);
        }
        let chosen = legend.find_all(text, name)?;
        let mean = |pixel: usize| chosen.iter().map(|&c| image.channels[c][pixel]).sum::<f32>() / chosen.len() as f32;
        Ok(Some(image.with_other_channels(vec![(0..image.grid.len()).map(mean).collect()])))
    };
    let nuclei = role("nuclei", &options.nuclei)?.map(|image| (image, options.without_roles()));
    let (cells, spots) = (role("cells", &options.cells)?, role("spots", &options.spots)?);
    if cells.is_some() && nuclei.is_none() {
        return Err(Error::argument("nuclei", "whole cells need the channel of their nuclei"));
    }
    Ok(Roles { nuclei, cells, spots, settings: options.clone(), notes: Vec::new() })
}
