//! The costs of an image whose channels have roles. The problem is that of the outermost layer: whole cells if they
//! are asked for, else nuclei, else spots.

use super::cells::{self, CellInput, FoundNuclei, Roles};
use super::finish::FinishStep;
use super::{Costs, build_one_layer, estimate_one_layer, region, spots};
use crate::control::Watch;
use crate::error::Result;
use crate::image::Image;
use crate::network::LearnedRoles;
use crate::note::Note;
use crate::objects::{Object, Objects};
use crate::options::{Estimates, Options};

/// Segments an image of nuclei by itself. The costs of whole cells need that result.
pub(crate) type FindNuclei<'a> = &'a dyn Fn(&Image, &Options) -> Result<FoundNuclei>;

/// What the network of the outermost layer reads: the image of the nuclei, or that of the cells and what goes with it.
pub(crate) struct NetworkInput {
    pub image: Image,
    pub of_cells: Option<CellInput>,
}

/// The input that [`build`] would give to the network of the cells, or else to that of the nuclei.
pub(crate) fn network_input(image: &Image, options: &Options, watch: &Watch, find: FindNuclei) -> Result<NetworkInput> {
    let Roles { nuclei, cells, .. } = assign(image, options, watch)?;
    let (image, asked) = nuclei.expect("the outermost layer is not that of spots");
    let Some(cells) = cells else { return Ok(NetworkInput { image, of_cells: None }) };
    let of_cells = Some(cells::input(&cells, &find(&image, &for_nuclei(asked, options))?));
    Ok(NetworkInput { image: cells, of_cells })
}

/// The options with the roles chosen, and with the estimates of the nuclei.
pub(super) fn estimate(image: &Image, options: &Options, watch: &Watch) -> Result<Options> {
    let Roles { nuclei, settings, .. } = assign(image, options, watch)?;
    let Some((image, asked)) = nuclei else { return Ok(settings) };
    let estimates = estimate_one_layer(&image, &for_nuclei(asked, options), watch)?.estimates();
    Ok(settings.with_estimates(&of_outermost(estimates, options)))
}

/// The costs, and the options that repeat them.
pub(super) fn build(image: &Image, options: &Options, watch: &Watch, find: FindNuclei) -> Result<(Costs, Options)> {
    let Roles { nuclei, cells, mut spots, mut settings, mut notes, without_nuclei, is_smear } =
        assign(image, options, watch)?;
    let mut costs = match (nuclei, cells) {
        (Some((image, asked)), Some(cells)) => {
            let nuclei = find(&image, &for_nuclei(asked, options))?;
            notes.extend(without_nuclei.filter(|_| nuclei.confidences.is_empty()));
            let (costs, shape) = cells::build(&cells, nuclei, is_smear, options, watch)?;
            settings.cell_shape = shape;
            Costs { problem: region::confined(costs.problem, &cells), ..costs }
        }
        (Some((image, asked)), None) => {
            let mut costs = build_one_layer(&image, &for_nuclei(asked, options), watch)?.0;
            costs.finish.checks_diameter &= options.diameter.is_some();
            costs.finish.steps.push(Box::new(NoteIfEmpty(without_nuclei)));
            costs
        }
        (None, _) => {
            let image = spots.take().expect("an image without nuclei has the role of spots");
            let asked = Options { sensitivity: options.spot_sensitivity, ..options.clone() };
            let mut costs = spots::build(&image, &asked.for_costs())?;
            costs.notes.extend(region::note(&image));
            Costs { problem: region::confined(costs.problem, &image), ..costs }
        }
    };
    costs.estimates = of_outermost(costs.estimates, options);
    // The diameter of a smear's nuclei is estimated with their map, and is no fault of the user's if their lobes
    // differ.
    costs.notes.retain(|note| note.code() != "diameter_mismatch" || options.diameter.is_some());
    costs.notes.retain(|note| note.code() != "objects_overlap" || !options.finds_cells());
    notes.extend(costs.notes.drain(..).filter(|note| note.code() != "option_unused"));
    notes.extend(options.unused_notes(image.grid.ndim));
    costs.notes = notes;
    costs.spots = spots.map(|image| (image, for_inner_spots(options, &costs.estimates)));
    let settings = settings.with_estimates(&costs.estimates);
    Ok((costs, settings))
}

/// The images of the roles. Where the options give none, those count that a model for cells has learned with.
fn assign(image: &Image, options: &Options, watch: &Watch) -> Result<Roles> {
    let Some(LearnedRoles { nuclei, cells }) = options.roles_of_model() else {
        return cells::assign(image, options, watch);
    };
    let remedy = "give {cells} and {nuclei} to take other channels than the model has learned from";
    let mut roles = cells::assign(image, &options.with_roles_of_model(), watch).map_err(|it| it.with_remedy(remedy))?;
    let of_nuclei = if nuclei.is_empty() { String::new() } else { format!(", and {nuclei} for the nuclei") };
    let finding = format!("The model took the channels that it has learned from: {cells} for the cells{of_nuclei}.");
    roles.notes.push(Note::new("roles_from_model", finding).with_remedy("Give {cells} and {nuclei} to take others."));
    Ok(roles)
}

/// Gives its note if there are no objects.
struct NoteIfEmpty(Option<Note>);

impl FinishStep for NoteIfEmpty {
    fn apply(&self, _: &mut Objects, _: &[u32]) -> Option<Note> {
        None
    }

    fn note_on(&self, objects: &[Object]) -> Option<Note> {
        self.0.clone().filter(|_| objects.is_empty())
    }
}

/// The options under which the nuclei are found. Within whole cells, the limits on objects and the proof are not
/// theirs.
fn for_nuclei(mut asked: Options, options: &Options) -> Options {
    if options.finds_cells() {
        (asked.min_size, asked.max_size, asked.drop_border, asked.tessellate) = (None, None, false, false);
        (asked.gap, asked.time_limit, asked.overlap) = (None, None, false);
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
