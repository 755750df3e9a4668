//! The pipeline: image, costs, solution, objects.

use crate::control::Stage;
use crate::objects::Objects;
use crate::segmentation::Segmentation;
use crate::{Control, Image, Mode, Options, Problem, Result, costs, solve, threads};
use std::time::Instant;

/// Finds the convex objects of an image.
pub fn segment(image: &Image, options: &Options, control: Control) -> Result<Segmentation> {
    let started = Instant::now();
    options.validate()?;
    control.run(options.threads, Stage::Costs, |watch, earlier| {
        // The mode turns the image into costs: for each pixel's label, and for cutting each edge.
        // An earlier solution can only be kept under whole costs, so a cancel then waits for them.
        let builder = if earlier.is_some() { &watch.patient() } else { watch };
        let built = costs::build(image, options, builder);
        if builder.cancelled() {
            // A mode may have left off anywhere, so nothing that it gave counts.
            drop(built);
            return Segmentation::unreached(image, options, started);
        }
        let costs::Costs { mut problem, settings, mut notes, belief, sieve } = built?;
        let classes = costs::classes(image, &settings);
        let strokes = image.scribbles.as_deref().filter(|_| settings.mode == Mode::Scribbles);

        // The solver finds cheap labels that meet the convexity constraints, and a bound on how cheap they can be.
        solve::constrain(&mut problem, &settings)?;
        let solve::Solution { labels: solution, mut report } = solve::run(&problem, &settings, watch, earlier)?;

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
        found.drop_small(settings.min_size.unwrap_or(0), strokes);
        if let Some(sieve) = sieve {
            found.dissolve(&sieve.shards(&problem, &found.list()));
        }
        notes.extend(Options { mode: settings.mode, ..options.clone() }.idle_notes());
        if image.scribbles.is_some() && strokes.is_none() {
            notes.push(format!("The scribbles have no effect in the {} mode.", options.mode.name()));
        }
        if region.is_some_and(|region| !region.contains(&true)) {
            notes.push("The region is empty, so there are no objects.".to_string());
        }
        notes.extend(classes.iter().flat_map(|classes| class_notes(&problem, classes, options)));
        if let (Some(classes), Some(strokes)) = (&classes, strokes) {
            notes.extend(stroke_note(found.overruled(classes, strokes)));
        }
        if let Some(belief) = &belief {
            found.retain(|runs| belief.accepts(runs, settings.sensitivity));
            found.grow_into(flat, costs::Belief::GROWTH, |pixel| belief.is_inside(pixel));
        }
        if settings.tessellates() {
            found.tessellate(region);
            notes.push("The cells were grown to a tessellation, and are no longer guaranteed convex.".to_string());
        }
        if let Some(max_size) = settings.max_size.filter(|_| settings.mode != Mode::Superpixels) {
            found.drop_large(max_size);
        }
        if settings.drop_border {
            found.drop_border(region);
        }

        let objects = found.measure(image, classes.as_deref(), |runs| Some(belief.as_ref()?.confidence(runs)));
        notes.extend(belief.filter(|_| !watch.cancelled()).and_then(|_| costs::doubt(&objects, options)));
        let classes = classes.map(|classes| image.grid.array(found.class_image(&classes, strokes)));
        let labels = image.grid.array(found.into_numbers());
        (report.objects, report.seconds) = (objects.len(), started.elapsed().as_secs_f64());
        watch.stage(Stage::Objects, 1.0);
        let (image, history) = (image.clone(), Default::default());
        Ok(Segmentation { labels, classes, objects, report, settings, notes, problem, solution, image, history })
    })
}

/// The options, with the object size and intensity scale estimated from `image` wherever they were automatic.
///
/// Segmenting the tiles or frames of a larger image under these options treats them all alike.
pub fn estimate(image: &Image, options: &Options) -> Result<Options> {
    options.validate()?;
    threads::run(options.threads, || costs::estimate(image, options))?
}

/// Says which class was taken as background, and which classes have objects that need not be convex.
fn class_notes(problem: &Problem, classes: &[u8], options: &Options) -> Vec<String> {
    let guess = format!("Class {} was taken as the background.", classes[0]);
    let loose = problem.hulls().iter().filter(|&(label, allowed)| label > 0 && allowed.len() > 1);
    let loose = loose.map(|(label, allowed)| match allowed.len() == classes.len() {
        true => format!("Class {} is free: its objects need not be convex.", classes[label]),
        false => format!("Objects of class {} are convex only together with what covers them.", classes[label]),
    });
    options.background.is_none().then_some(guess).into_iter().chain(loose).collect()
}

fn stroke_note(overruled: usize) -> Option<String> {
    (overruled > 0).then(|| {
        format!("{overruled} painted pixels fit no convex objects: they keep their class in the class image only.")
    })
}
