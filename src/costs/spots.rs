//! Spots: small bright objects, such as foci.

use super::Costs;
use super::maps::{blurred, cleaned, combined, edges, two_labels};
use crate::error::Result;
use crate::filters::noise;
use crate::image::Image;
use crate::options::CostOptions;

/// The costs of the spots in an image of one channel.
pub(super) fn build(image: &Image, options: &CostOptions) -> Result<Costs> {
    let values = cleaned(&image.grid, &image.channels[0]);
    let [narrow, wide] = [1.0, 3.0].map(|sigma| blurred(image, values.clone(), sigma));
    let least = 2.0 * noise(&image.grid, &values).max(f32::MIN_POSITIVE);
    let excess = combined([&narrow, &wide], |[narrow, wide]| (1.0 - (narrow - wide) / least).clamp(-1.0, 1.0));
    Ok(Costs::new(two_labels(&image.grid, excess, edges(image, |_, _, _| 0.05))?, options.given))
}
