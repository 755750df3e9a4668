//! The costs of an image whose channels have roles. The problem is that of the outermost layer: whole cells if they
//! are asked for, else nuclei, else spots.

use super::cells::{self, FoundNuclei, Roles};
use super::{Costs, build_one_layer, estimate_one_layer, region, spots};
use crate::control::Watch;
use crate::error::Result;
use crate::image::Image;
use crate::options::{Estimates, Options};

/// Segments an image of nuclei by itself. The costs of whole cells need that result.
pub(crate) type FindNuclei<'a> = &'a dyn Fn(&Image, &Options) -> Result<FoundNuclei>;

/// The options with the roles chosen, and with the estimates of the nuclei.
pub(super) fn estimate(image: &Image, options: &Options, watch: &Watch) -> Result<Options> {
    let Roles { nuclei, settings, .. } = cells::assign(image, options, watch)?;
    let Some((image, asked)) = nuclei else { return Ok(settings) };
    let estimates = estimate_one_layer(&image, &for_nuclei(asked, options), watch)?.estimates();
    Ok(settings.with_estimates(&of_outermost(estimates, options)))
}

/// The costs, and the options that repeat them.
pub(super) fn build(image: &Image, options: &Options, watch: &Watch, find: FindNuclei) -> Result<(Costs, Options)> {
    let Roles { nuclei, cells, mut spots, mut settings, mut notes } = cells::assign(image, options, watch)?;
    let mut costs = match (nuclei, cells) {
        (Some((image, asked)), Some(cells)) => {
            let nuclei = find(&image, &for_nuclei(asked, options))?;
            let (costs, shape) = cells::build(&cells, nuclei, options, watch)?;
            settings.cell_shape = shape;
            Costs { problem: region::confined(costs.problem, &cells), ..costs }
        }
        (Some((image, asked)), None) => build_one_layer(&image, &for_nuclei(asked, options), watch)?.0,
        (None, _) => {
            let image = spots.take().expect("an image without nuclei has the role of spots");
            let asked = Options { sensitivity: options.spot_sensitivity, ..options.clone() };
            let mut costs = spots::build(&image, &asked.for_costs())?;
            costs.notes.extend(region::note(&image));
            Costs { problem: region::confined(costs.problem, &image), ..costs }
        }
    };
    costs.estimates = of_outermost(costs.estimates, options);
    notes.extend(costs.notes.drain(..).filter(|note| note.code() != "option_unused"));
    notes.extend(options.unused_notes(image.grid.ndim));
    costs.notes = notes;
    costs.spots = spots.map(|image| (image, for_inner_spots(options, &costs.estimates)));
    let settings = settings.with_estimates(&costs.estimates);
    Ok((costs, settings))
}

/// The options under which the nuclei are found. Within whole cells, the limits on objects and the proof are not theirs.
fn for_nuclei(mut asked: Options, options: &Options) -> Options {
    if options.finds_cells() {
        (asked.min_size, asked.max_size, asked.drop_border, asked.tessellate) = (None, None, false, false);
        (asked.gap, asked.time_limit) = (None, None);
        asked.model.take_if(|model| model.finds_cells());
    }
    asked
}

/// The options under which the spots within other objects are found, on an image of just their channel.
fn for_inner_spots(options: &Options, estimates: &Estimates) -> Options {
    Options {
        spots: "1".into(),
        spot_sensitivity: options.spot_sensitivity,
        slice_spacing: estimates.slice_spacing,
        directions: options.directions.clone(),
        convexity: options.convexity,
        ..Options::default()
    }
}

/// The estimates that repeat a run: those of its nuclei or spots, where the user has given none.
fn of_outermost(estimates: Estimates, options: &Options) -> Estimates {
    Estimates { min_size: options.min_size.or(estimates.min_size), background: options.background, ..estimates }
}
