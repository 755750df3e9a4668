//! The pipeline: image, costs, solution, objects.

use crate::control::{Control, Stage, Watch};
use crate::costs::{self, Costs, FoundNuclei, NetworkInput};
use crate::error::Result;
use crate::image::Image;
use crate::inner::InnerLayers;
use crate::note::Note;
use crate::objects::Objects;
use crate::options::{Method, Options, SolverOptions};
use crate::problem::Problem;
use crate::segmentation::Segmentation;
use crate::{capacity, memory, overlap, solve, threads};
use ndarray::ArrayViewD;
use std::borrow::Cow;
use std::time::Instant;

/// Finds the convex objects of an image.
///
/// A job that does not fit in memory is refused before it starts, with [`ErrorKind::TooLarge`](crate::ErrorKind).
pub fn segment(image: &Image, options: &Options, control: Control) -> Result<Segmentation> {
    validate(image, options)?;
    memory::require_to_segment(image, options)?;
    control.run(options.threads, Stage::Costs, |watch, earlier| run(image, options, watch, earlier))
}

fn validate(image: &Image, options: &Options) -> Result<()> {
    options.validate()?;
    if options.completes_objects() { overlap::require_flat(&image.grid) } else { Ok(()) }
}

/// Segments on the current threads. The run starts from the `earlier` solution, if there is one.
fn run(image: &Image, options: &Options, watch: &Watch, earlier: Option<ArrayViewD<u32>>) -> Result<Segmentation> {
    // The mode turns the image into costs: for each pixel's label, and for cutting each edge. A cancelled run must be
    // no worse than its earlier solution, and needs the complete costs to keep that.
    let started = Instant::now();
    let costs_watch = if earlier.is_some() { &watch.ignoring_cancel() } else { watch };
    let built = costs_of(image, options, costs_watch);
    // Spots that lie within other objects are a problem of their own.
    let spots = built.as_ref().ok().and_then(|(costs, _)| costs.spots.as_ref());
    let spots = spots.map(|(image, options)| find_spots(image, options, costs_watch));
    if costs_watch.cancelled() {
        // A cancelled mode may have stopped at any point, so its costs are discarded.
        drop(built);
        return Segmentation::unreached(image, options, started);
    }
    let (Costs { mut problem, estimates, mut notes, finish, .. }, settings) = built?;
    let (mut inner, spot_notes) = spots.transpose()?.unwrap_or_default();
    notes.extend(spot_notes.into_iter().filter(|note| !notes.contains(note)).collect::<Vec<_>>());
    memory::release(&image.grid);

    // The solver finds cheap labels that meet the convexity constraints, and a bound on how cheap they can be.
    let solver = SolverOptions { method: Method::Auto, ..settings.for_solver() };
    solve::constrain(&mut problem, &solver)?;
    if settings.completes_objects() && settings.gap.is_some() {
        // Only now is the number of depths known, and a proof needs memory for each.
        capacity::require("image", memory::to_solve(&image.grid, problem.label_count(), true))?;
    }
    notes.extend(options.slow_costs_note(started.elapsed()));
    let solved = solve::run(&problem, &solver, watch, earlier)?;
    notes.extend(solved.unfinished_search_note());
    let solve::Solution { labels: solution, mut report, .. } = solved;

    // Each component of the solution, other than background, is an object. A whole cell is made of two labels.
    watch.stage(Stage::Objects, 0.95);
    let solved = solution.as_slice().expect("solutions are in pixel order");
    let cell_problem = settings.finds_cells().then(|| costs::flattened(&problem)).transpose()?;
    let flat = cell_problem.as_ref().map_or(Cow::from(solved), |cell_problem| {
        // Where a nucleus parts the cytoplasm into pieces, each is convex but their cell need not yet be.
        let cells: Vec<u32> = solved.iter().map(|&label| u32::from(label != 0)).collect();
        solve::convexify(cell_problem, &cells, watch).into()
    });
    let mut found = Objects::of(cell_problem.as_ref().unwrap_or(&problem), &flat);
    found.hand_back_seams(&flat);
    found.repair();
    if let Some(region) = image.region.as_deref() {
        found.confine(region);
    }

    // The mode and the options decide which objects are kept.
    notes.extend(finish.refine(&mut found, &flat, image, &settings.for_objects())?);
    let objects = finish.measure(&found, image);
    let classes = finish.class_image(&found).map(|classes| image.grid.array(classes));
    let numbers = found.into_numbers();
    if cell_problem.is_some() {
        inner.set_nuclei(&image.grid, &costs::nuclei_mask(&image.grid, solved, &numbers));
    }
    if !watch.cancelled() {
        notes.extend(finish.notes_on(image, &objects, &numbers, &estimates));
    }
    (report.objects, report.seconds) = (objects.len(), started.elapsed().as_secs_f64());
    watch.stage(Stage::Objects, 1.0);
    Ok(Segmentation {
        labels: image.grid.array(numbers),
        classes,
        objects,
        report,
        settings,
        notes: notes.iter().map(ToString::to_string).collect(),
        coded_notes: notes,
        problem,
        solution,
        image: image.clone(),
        history: Default::default(),
        inner,
        flat_problem: cell_problem,
    })
}

/// The costs of an image, and the options that repeat them. Those of whole cells begin with a run on the nuclei.
fn costs_of(image: &Image, options: &Options, watch: &Watch) -> Result<(Costs, Options)> {
    costs::build(image, options, watch, &|image, options| find_nuclei(image, options, watch))
}

/// What the network for the cells, or else for the nuclei, reads of an image whose channels have roles.
pub(crate) fn network_input(image: &Image, options: &Options, watch: &Watch) -> Result<NetworkInput> {
    costs::network_input(image, options, watch, &|image, options| find_nuclei(image, options, watch))
}

fn find_nuclei(image: &Image, options: &Options, watch: &Watch) -> Result<FoundNuclei> {
    let Segmentation { labels, objects, settings, coded_notes, .. } = run(image, options, &watch.silent(), None)?;
    Ok(FoundNuclei {
        numbers: labels.into_raw_vec_and_offset().0,
        confidences: objects.iter().map(|object| object.confidence).collect(),
        estimates: settings.estimates(),
        notes: coded_notes,
    })
}

/// The spots of an image as an inner layer, and the notes on them.
fn find_spots(image: &Image, options: &Options, watch: &Watch) -> Result<(InnerLayers, Vec<Note>)> {
    let (found, mut inner) = (run(image, options, &watch.silent(), None)?, InnerLayers::default());
    inner.set_spots(&image.grid, found.labels.as_slice().expect("labels are in pixel order"), found.report);
    // The note on an empty channel was given already, with the channel's true number.
    Ok((inner, found.coded_notes.into_iter().filter(|note| note.code() != "empty_channel").collect()))
}

/// The problem that [`segment`] solves for an image, or `None` after a cancel.
pub(crate) fn problem_of(image: &Image, options: &Options, control: Control) -> Result<Option<Problem>> {
    memory::require_to_segment(image, &Options { gap: None, ..options.clone() })?;
    control.run(options.threads, Stage::Costs, |watch, _| {
        let built = costs_of(image, options, watch);
        if watch.cancelled() {
            return Ok(None);
        }
        let (Costs { mut problem, .. }, settings) = built?;
        solve::constrain(&mut problem, &settings.for_solver())?;
        Ok(Some(problem))
    })
}

/// The options, with the object size and intensity scale estimated from `image` wherever they were automatic.
///
/// Segmenting the tiles or frames of a larger image under these options treats them all alike.
pub fn estimate(image: &Image, options: &Options) -> Result<Options> {
    validate(image, options)?;
    memory::require_to_segment(image, &Options { gap: None, ..options.clone() })?;
    threads::run(options.threads, || costs::estimate(image, options, &Watch::default()))?
}
