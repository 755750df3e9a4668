//! The pipeline: image, costs, solution, objects.

use crate::control::Stage;
use crate::model::Components;
use crate::{Control, Image, Object, Options, Problem, Report, Result, costs, objects, solve, threads};
use ndarray::ArrayD;
use std::time::Instant;

/// The objects of an image.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Segmentation {
    /// One number for each object, from 1; 0 is background.
    pub labels: ArrayD<u32>,
    /// Each pixel's class, from 1, where there are several classes.
    pub classes: Option<ArrayD<u8>>,
    /// The measurements, in the order of the objects' numbers.
    pub objects: Vec<Object>,
    /// The proof. It is about `solution`, before seams are handed back or objects dropped.
    pub report: Report,
    /// The options, with the automatic ones replaced by their estimates. They repeat the run.
    pub settings: Options,
    /// What the user should know of this result, a sentence each.
    pub notes: Vec<String>,
    /// The problem that was solved.
    pub problem: Problem,
    /// The solver's own solution, which [`Control::start_from`] takes.
    pub solution: ArrayD<u32>,
}

impl Segmentation {
    /// The closed polygon round an object in one slice (0 in 2D), as `[y, x]` pixel corners:
    /// pixel `(y, x)` spans from `[y, x]` to `[y + 1, x + 1]`. Empty where the object misses the slice.
    pub fn outline(&self, object: &Object, slice: usize) -> Vec<[u32; 2]> {
        objects::outline(self.labels.view(), object, slice)
    }
}

/// Finds the convex objects of an image.
pub fn segment(image: &Image, options: &Options, control: Control) -> Result<Segmentation> {
    let started = Instant::now();
    options.validate()?;
    control.run(options.threads, Stage::Costs, |watch, earlier| {
        let costs::Costs { mut problem, settings } = costs::build(image, options, watch)?;
        solve::constrain(&mut problem, &settings)?;
        let solve::Solution { labels: solution, mut report } = solve::run(&problem, &settings, watch, earlier)?;

        let flat = solution.as_slice().expect("solutions are in pixel order");
        let components = Components::find(&image.grid, flat, |label| label != 0);
        let labels = image.grid.array(components.numbered());
        (report.objects, report.seconds) = (components.len(), started.elapsed().as_secs_f64());
        watch.stage(Stage::Objects, 1.0);
        Ok(Segmentation {
            labels,
            classes: None,
            objects: Vec::new(),
            report,
            settings,
            notes: Vec::new(),
            problem,
            solution,
        })
    })
}

/// The options, with the object size and intensity scale estimated from `image` wherever they were automatic.
///
/// Segmenting the tiles or frames of a larger image under these options treats them all alike.
pub fn estimate(image: &Image, options: &Options) -> Result<Options> {
    options.validate()?;
    threads::run(options.threads, || costs::estimate(image, options))?
}
