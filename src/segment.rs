//! The pipeline: image, costs, solution, objects.

use crate::control::{Control, Stage, Watch};
use crate::costs::{self, Costs};
use crate::error::Result;
use crate::image::Image;
use crate::objects::Objects;
use crate::options::{Method, Options, SolverOptions};
use crate::problem::Problem;
use crate::segmentation::Segmentation;
use crate::{memory, solve, threads};
use std::time::Instant;

/// Finds the convex objects of an image.
///
/// A job that does not fit in memory is refused before it starts, with [`ErrorKind::TooLarge`](crate::ErrorKind).
pub fn segment(image: &Image, options: &Options, control: Control) -> Result<Segmentation> {
    let started = Instant::now();
    options.validate()?;
    memory::require_to_segment(image, options)?;
    control.run(options.threads, Stage::Costs, |watch, earlier| {
        // The mode turns the image into costs: for each pixel's label, and for cutting each edge. A cancelled run must
        // be no worse than its earlier solution, and needs the complete costs to keep that.
        let costs_watch = if earlier.is_some() { &watch.ignoring_cancel() } else { watch };
        let built = costs::build(image, options, costs_watch);
        if costs_watch.cancelled() {
            // A cancelled mode may have stopped at any point, so its costs are discarded.
            drop(built);
            return Segmentation::unreached(image, options, started);
        }
        let (Costs { mut problem, estimates, mut notes, finish }, settings) = built?;
        memory::release(&image.grid);

        // The solver finds cheap labels that meet the convexity constraints, and a bound on how cheap they can be.
        let solver = SolverOptions { method: Method::Auto, ..settings.for_solver() };
        solve::constrain(&mut problem, &solver)?;
        let solve::Solution { labels: solution, mut report } = solve::run(&problem, &solver, watch, earlier)?;

        // Each component of the solution, other than background, is an object.
        watch.stage(Stage::Objects, 0.95);
        let flat = solution.as_slice().expect("solutions are in pixel order");
        let mut found = Objects::of(&problem, flat);
        found.hand_back_seams(flat);
        found.repair();
        let region = image.region.as_deref();
        if let Some(region) = region {
            found.confine(region);
        }

        // The mode and the options decide which objects are kept.
        notes.extend(finish.refine(&mut found, flat, region, &settings.for_objects()));
        let objects = finish.measure(&found, image);
        let classes = finish.class_image(&found).map(|classes| image.grid.array(classes));
        let numbers = found.into_numbers();
        if !watch.cancelled() {
            notes.extend(finish.notes_on(image, &objects, &numbers, &estimates));
        }
        let labels = image.grid.array(numbers);
        (report.objects, report.seconds) = (objects.len(), started.elapsed().as_secs_f64());
        watch.stage(Stage::Objects, 1.0);
        let (image, history) = (image.clone(), Default::default());
        let (notes, coded_notes) = (notes.iter().map(ToString::to_string).collect(), notes);
        Ok(Segmentation {
            labels,
            classes,
            objects,
            report,
            settings,
            notes,
            coded_notes,
            problem,
            solution,
            image,
            history,
        })
    })
}

/// The problem that [`segment`] solves for an image, or `None` after a cancel.
pub(crate) fn problem_of(image: &Image, options: &Options, control: Control) -> Result<Option<Problem>> {
    memory::require_to_segment(image, &Options { gap: None, ..options.clone() })?;
    control.run(options.threads, Stage::Costs, |watch, _| {
        let built = costs::build(image, options, watch);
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
    options.validate()?;
    memory::require_to_segment(image, &Options { gap: None, ..options.clone() })?;
    threads::run(options.threads, || costs::estimate(image, options, &Watch::default()))?
}
