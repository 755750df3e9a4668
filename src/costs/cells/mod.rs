//! Whole cells round their nuclei, as one Potts problem of background, cytoplasm and nucleus.
//!
//! A nucleus is convex: `L_nucleus = {nucleus}`. Cytoplasm is convex together with the nuclei that it holds,
//! `L_cytoplasm = {cytoplasm, nucleus}`, or else free. A cell is a connected set of pixels that are not background.
//!
//! The nuclei are found first. A second network sees them and the cells' channel, and predicts the same maps as the
//! first. A watershed from the nuclei then says where the seams between cells are cheap. docs/cells.md has the method.

mod appearance;
mod choice;
mod finish;
mod partition;
mod potts;
mod predict;
mod roles;
mod smear;

use super::Costs;
use super::finish::Finish;
use crate::control::Watch;
use crate::error::Result;
use crate::image::Image;
use crate::note::Note;
use crate::options::{CellShape, Estimates, Options};
use finish::CellFilter;
pub(crate) use finish::nuclei_mask;
use partition::Partition;
pub(crate) use predict::CellInput;
pub(super) use roles::{Roles, assign};

/// Cells are left free if they fill less than this share of their convex hulls.
const LEAST_SOLIDITY: f64 = 0.98;

/// The result of segmenting the nuclei by themselves.
pub(crate) struct FoundNuclei {
    /// Each pixel's nucleus, from 1, or 0.
    pub numbers: Vec<u32>,
    /// The confidence of each nucleus, in the order of their numbers.
    pub confidences: Vec<f64>,
    pub estimates: Estimates,
    pub notes: Vec<Note>,
}

impl FoundNuclei {
    /// The diameter that sets the scale on which the cells are seen.
    fn diameter(&self) -> f32 {
        self.estimates.diameter.unwrap_or(super::size::ANY_DIAMETER) as f32
    }
}

/// What the network reads in [`build`].
pub(super) fn input(image: &Image, nuclei: &FoundNuclei) -> CellInput {
    CellInput::new(&image.spaced(nuclei.estimates.slice_spacing), &nuclei.numbers, nuclei.diameter())
}

/// The costs of the cells that an `image` shows round some `nuclei`, and the shape that the cells are given.
pub(super) fn build(
    image: &Image,
    nuclei: FoundNuclei,
    is_smear: bool,
    options: &Options,
    watch: &Watch,
) -> Result<(Costs, CellShape)> {
    let (image, diameter) = (&image.spaced(nuclei.estimates.slice_spacing), nuclei.diameter());
    let (prediction, width) = predict::cells(image, &nuclei.numbers, diameter, options, watch)?;
    let partition = Partition::new(&image.grid, &prediction, &nuclei.numbers, is_smear, options.split);
    let (shape, note) = match options.cell_shape {
        CellShape::Auto if options.convexity => choose_shape(partition.solidity(&image.grid, &prediction.inside)),
        given => (given, None),
    };
    let mut finish = Finish::default();
    finish.steps.push(Box::new(CellFilter::new(image, &prediction, &partition, &nuclei, diameter)));
    let problem = potts::problem(image, width, &prediction, &partition, shape, options.smoothness)?;
    let notes = nuclei.notes.into_iter().chain(note).collect();
    Ok((Costs { problem, estimates: nuclei.estimates, notes, finish, spots: None }, shape))
}

/// The shape for cells that fill this share of their hulls, with a note on it unless there are no cells.
fn choose_shape(solidity: Option<f64>) -> (CellShape, Option<Note>) {
    let Some(solidity) = solidity else { return (CellShape::Convex, None) };
    let (shape, outcome, remedy) = match solidity < LEAST_SOLIDITY {
        true => (CellShape::Free, "they may have any shape", "Set {cell_shape} to convex for convex cells."),
        false => (CellShape::Convex, "they were made convex", "Set {cell_shape} to free for cells of any shape."),
    };
    let finding = format!("The cells fill {:.1}% of their convex hulls, so {outcome}.", 100.0 * solidity);
    (shape, Some(Note::new("cell_shape_chosen", finding).with_remedy(remedy)))
}
