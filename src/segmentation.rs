//! What [`segment`](crate::segment()) gives, and what can be done with it: outlines, tables and corrections.

use crate::control::{CancelToken, Watch};
use crate::correct::{Change, Edit, Editor, History};
use crate::costs;
use crate::error::{Error, Result};
use crate::image::Image;
use crate::inner::InnerLayers;
use crate::measure::{InnerLabels, LabelledImage, Table};
use crate::note::Note;
use crate::objects::{self, Object};
use crate::options::Options;
use crate::problem::Problem;
use crate::solve::Report;
use ndarray::ArrayD;
use std::time::Instant;

/// The code of the note that says that edits were made.
const EDITED: &str = "edited";

/// The objects of an image.
///
/// A cancel before the costs are built leaves no objects and no estimates. The report's energy is then infinite,
/// and `problem` is a stand-in without costs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Segmentation {
    /// One number for each object, from 1; 0 is background. Edits can leave gaps in the numbers.
    ///
    /// Every object passes [`nonconvex_objects`](crate::nonconvex_objects), except in a tessellation, with convexity
    /// off, under the option `overlap`, and in the classes that the option `hull` leaves free or lets other classes cover.
    pub labels: ArrayD<u32>,
    /// Each pixel's class, from 1, where there are several classes. The background has its class too.
    pub classes: Option<ArrayD<u8>>,
    /// The measurements, in the order of the objects' numbers.
    pub objects: Vec<Object>,
    /// The energy, the bound and the gap. They describe `solution`, before seams are handed back, objects dropped or
    /// edits made.
    pub report: Report,
    /// The options, with the automatic ones replaced by their estimates. They repeat the run.
    pub settings: Options,
    /// What the user should know of this result, a sentence each.
    pub notes: Vec<String>,
    /// The same notes with their codes, for front ends that word the remedies in their own terms.
    pub(crate) coded_notes: Vec<Note>,
    /// The problem that was solved.
    pub problem: Problem,
    /// The solver's own solution, which [`Control::start_from`](crate::Control::start_from) takes.
    pub solution: ArrayD<u32>,
    /// The image that was segmented. It shares its pixels with the caller's.
    pub(crate) image: Image,
    pub(crate) history: History,
    pub(crate) inner: InnerLayers,
    /// For whole cells and for depths, the problem of just objects and background that edits are fitted to. An edit
    /// makes it if need be.
    pub(crate) flat_problem: Option<Problem>,
}

impl Segmentation {
    /// The nuclei, if the objects are whole cells. Each lies wholly in its cell, and has that cell's number.
    pub fn nuclei(&self) -> Option<ArrayD<u32>> {
        let (grid, labels) = (self.image.grid, self.labels.iter().copied().collect());
        Some(grid.array(self.inner.nuclei(grid.bounds(), labels)?))
    }

    /// The spots, numbered from 1, if they were sought inside cells or nuclei.
    pub fn spots(&self) -> Option<ArrayD<u32>> {
        Some(self.image.grid.array(self.inner.spots(self.image.grid.bounds())?))
    }

    /// The closed polygon round an object in one slice (0 in 2D), as `[y, x]` pixel corners:
    /// pixel `(y, x)` spans from `[y, x]` to `[y + 1, x + 1]`. The last corner joins the first.
    /// Holes are ignored, and of several pieces the largest is taken. Empty where the object misses the slice.
    pub fn outline(&self, object: &Object, slice: usize) -> Vec<[u32; 2]> {
        objects::outline(self.labels.view(), object, slice)
    }

    /// Every measurement of the objects: what [`measure`](crate::measure()) gives for the labels under the run's options
    /// `grow` and `overlap`, with the class, confidence and `mean_intensity` of [`Self::objects`]. The row of a cell also measures
    /// its nucleus and its cytoplasm, and the row of a cell or a nucleus counts its spots.
    ///
    /// Intensities are measured in each channel of `image`, or of the segmented image if none is given.
    pub fn table(&self, image: Option<&Image>) -> Result<Table> {
        self.table_at([0; 3], image)
    }

    /// The measurements of [`Self::spots`], with the columns `parent` and `in_nucleus`. `image` is as for
    /// [`Self::table`], and `mean_intensity` is that of the channel in which the spots were found.
    pub fn spots_table(&self, image: Option<&Image>) -> Result<Option<Table>> {
        let stain = match self.image.legend().find_all(&self.settings.spots, "spots").as_deref() {
            Ok(&[channel]) => &self.image.channels[channel..=channel],
            _ => &self.image.channels[..],
        };
        self.with_labelled(image, |labelled| labelled.spot_table(stain, &self.settings))
    }

    /// Corrects the labels, the classes and the objects with a click. Only the objects that it names change.
    ///
    /// An edit that is impossible, or that contradicts an earlier one, is an error and changes nothing.
    /// The problem, its solution and the proof stay those of the run.
    pub fn edit(&mut self, edit: &Edit) -> Result<Change> {
        let named = [(edit.action().name().into(), edit)];
        Ok(self.with_editor(|editor| editor.apply(&named, &CancelToken::new()))??.expect("nobody holds the token"))
    }

    /// Makes the edits that belong to the time point `time`, from 1, in order. If one is refused, none is made.
    pub fn replay(&mut self, edits: &[Edit], time: usize) -> Result<Change> {
        Ok(self.replay_watched(edits, time, &CancelToken::new())?.expect("nobody holds the token"))
    }

    /// As [`Self::replay`], but a cancel takes all of the edits back and gives `None`.
    pub(crate) fn replay_watched(
        &mut self,
        edits: &[Edit],
        time: usize,
        cancel: &CancelToken,
    ) -> Result<Option<Change>> {
        let own = (1..).zip(edits).filter(|(_, edit)| edit.time() == time.max(1));
        let named: Vec<_> = own.map(|(at, edit)| (format!("edit {at} ({})", self.history.shown(edit)), edit)).collect();
        self.with_editor(|editor| editor.apply(&named, cancel))?
    }

    /// Takes back the last edit. It is an error if there is none.
    pub fn undo(&mut self) -> Result<Change> {
        self.with_editor(|editor| editor.undo())?
            .ok_or_else(|| Error::argument("undo", "there is no edit to take back"))
    }

    /// The edits that were made and not taken back, in order.
    pub fn edits(&self) -> &[Edit] {
        &self.history.edits
    }

    /// The pixel of an object that is nearest to the middle of its box.
    pub(crate) fn middle(&self, object: &Object) -> Vec<usize> {
        let (grid, bounds, labels) = (self.image.grid, object.bounds(), self.labels.as_slice().unwrap_or_default());
        let own = bounds.points().filter(|&point| labels.get(grid.index(point)) == Some(&object.label));
        let offset = |axis: usize, c: i32| i64::from(c - bounds.low[axis]) - i64::from(bounds.high[axis] - 1 - c);
        let nearest = own.min_by_key(|point| (0..3).map(|axis| offset(axis, point[axis]).pow(2)).sum::<i64>());
        nearest.unwrap_or(bounds.low)[grid.axes()].iter().map(|&c| c as usize).collect()
    }

    /// Lends the editable parts to `work`, and then brings the report and the notes up to date.
    fn with_editor<T>(&mut self, work: impl FnOnce(&mut Editor) -> T) -> Result<T> {
        if !self.report.energy.is_finite() {
            return Err(Error::argument("edits", "the run was cancelled before it had costs; segment the image again"));
        }
        let Self { labels, classes, objects, history, problem, flat_problem, image, settings, inner, .. } = self;
        if flat_problem.is_none() && (settings.finds_cells() || settings.has_depths()) {
            *flat_problem = Some(costs::flattened(problem)?);
        }
        let problem = flat_problem.as_ref().unwrap_or(problem);
        let by_label = costs::classes(image, settings);
        let changed = || Error::argument("labels", "they, or the problem, are no longer those of the run");
        let fits = |shape: &[usize]| shape == image.shape();
        if !fits(labels.shape()) || !fits(problem.shape()) || classes.as_ref().is_some_and(|all| !fits(all.shape())) {
            return Err(changed());
        }
        let labels = labels.as_slice_mut().ok_or_else(changed)?;
        let classes = classes.as_mut().and_then(ArrayD::as_slice_mut).zip(by_label.as_deref());
        let (nuclei, watch, overwritten) = (inner.nuclei_mut(), Watch::default(), Default::default());
        let result = work(&mut Editor {
            labels,
            classes,
            nuclei,
            objects,
            history,
            problem,
            image,
            settings,
            watch,
            overwritten,
        });
        self.report.objects = self.objects.len();
        self.note_edits();
        Ok(result)
    }

    /// Keeps one note on the edits for as long as there are any.
    fn note_edits(&mut self) {
        let finding = "The objects were corrected with clicks. The energy and the bound are of the result before them.";
        self.notes.retain(|note| note != finding);
        self.coded_notes.retain(|note| note.code() != EDITED);
        if !self.history.edits.is_empty() {
            self.notes.push(finding.to_string());
            self.coded_notes.push(Note::new(EDITED, finding));
        }
    }

    /// [`Self::table`] for a tile whose first pixel lies at the z, y and x of `origin` in a larger image.
    pub(crate) fn table_at(&self, origin: [usize; 3], image: Option<&Image>) -> Result<Table> {
        self.with_labelled(image, |mut labelled| {
            labelled.place.origin = origin;
            labelled.table(&self.settings)
        })
    }

    /// Lends all the layers to `work`, laid over `image` or else over the segmented image.
    fn with_labelled<T>(&self, image: Option<&Image>, work: impl FnOnce(LabelledImage) -> Result<T>) -> Result<T> {
        let labels = self.labels.as_slice().ok_or_else(|| Error::argument("labels", "they are not in pixel order"))?;
        let labelled = LabelledImage::of(self.labels.shape(), labels, Some(&self.image), None)?;
        let (nuclei, spots) = (self.nuclei(), self.spots());
        let [nuclei, spots] = [&nuclei, &spots].map(|layer| layer.as_ref()?.as_slice());
        let inner = InnerLabels { nuclei, spots };
        work(LabelledImage { known: &self.objects, inner, ..labelled }.on(image.unwrap_or(&self.image))?)
    }

    /// The result of a run that was cancelled before it had a problem.
    pub(crate) fn unreached(image: &Image, options: &Options, started: Instant) -> Result<Self> {
        let grid = image.grid;
        let note = Note::new("not_segmented", "Cancelled before the costs were built: the image was not segmented.");
        let report = Report::without_costs(started.elapsed().as_secs_f64());
        Ok(Self {
            labels: grid.array(vec![0; grid.len()]),
            classes: None,
            objects: Vec::new(),
            report,
            settings: options.clone(),
            notes: vec![note.to_string()],
            coded_notes: vec![note],
            problem: Problem::from_channels(grid, vec![vec![0.0; grid.len()]; grid.ndim], Vec::new())?,
            solution: grid.array(vec![0; grid.len()]),
            image: image.clone(),
            history: History::default(),
            inner: InnerLayers::default(),
            flat_problem: None,
        })
    }
}
