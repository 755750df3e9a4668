//! The result of one frame. Its costs take most of the memory, so they are given up when other frames need it, and
//! built again when a click does. Coordinates here are those of the window.

use crate::correct::{History, Reviewer};
use crate::geometry::PackedLabels;
use crate::geometry::{Bounds, Grid};
use crate::image::Image;
use crate::inner::InnerLayers;
use crate::note::Note;
use crate::objects::Object;
use crate::options::Options;
use crate::problem::Problem;
use crate::segmentation::Segmentation;
use crate::solve::Report;
use ndarray::ArrayD;
use std::hash::{Hash, Hasher};
use std::ops::Range;

#[derive(Clone)]
pub(super) struct FrameResult {
    grid: Grid,
    state: State,
    /// The options that the run was given, from which the same costs are built again.
    pub asked: Options,
    /// The numbers that the run gave to its objects.
    pub numbers: Range<u32>,
    /// The pixels that the host's brush has set, in order, each with its label. They lie over the objects.
    pub painted: Vec<(usize, u32)>,
    pub reviewer: Reviewer,
    /// In a part that tiles have joined, the rising numbers of the objects and of the spots that are its own.
    pub own: Option<[Vec<u32>; 2]>,
}

#[derive(Clone)]
enum State {
    WithCosts(Box<Segmentation>),
    Packed(Box<PackedResult>),
}

/// A segmentation without its image and its costs.
#[derive(Clone)]
struct PackedResult {
    labels: PackedLabels,
    classes: Option<PackedLabels>,
    solution: PackedLabels,
    objects: Vec<Object>,
    report: Report,
    settings: Options,
    notes: Vec<Note>,
    history: History,
    inner: InnerLayers,
    /// Tells whether the pixels are still those that were segmented.
    fingerprint: u64,
}

impl FrameResult {
    /// Keeps a run's result, whose objects get the numbers from `first_number` on.
    pub fn new(mut found: Segmentation, asked: Options, first_number: u32, window: Bounds) -> Self {
        if first_number > 1 {
            found.labels.mapv_inplace(|label| if label == 0 { 0 } else { label + (first_number - 1) });
            found.objects.iter_mut().for_each(|object| object.label += first_number - 1);
        }
        found.history.origin = window.low.map(|c| c as usize);
        let (grid, numbers) = (found.image.grid, first_number..first_number + found.objects.len() as u32);
        let state = State::WithCosts(Box::new(found));
        Self { grid, state, asked, numbers, painted: Vec::new(), reviewer: Reviewer::default(), own: None }
    }

    /// The place for what is painted in a frame that was never segmented.
    pub fn blank(grid: Grid, options: &Options) -> Self {
        Self::of_labels(grid, options, &vec![0; grid.len()], Vec::new(), InnerLayers::default())
    }

    /// Objects that have no problem and no solution.
    pub fn of_labels(grid: Grid, options: &Options, labels: &[u32], objects: Vec<Object>, inner: InnerLayers) -> Self {
        let state = State::Packed(Box::new(PackedResult {
            labels: PackedLabels::new(&grid, labels),
            classes: None,
            solution: PackedLabels::new(&grid, &vec![0u8; grid.len()]),
            objects,
            report: Report::without_costs(0.0),
            settings: options.clone(),
            notes: Vec::new(),
            history: History::default(),
            inner,
            fingerprint: 0,
        }));
        Self {
            grid,
            state,
            asked: options.clone(),
            numbers: 1..1,
            painted: Vec::new(),
            reviewer: Reviewer::default(),
            own: None,
        }
    }

    /// The numbers that have rows among the objects or the spots, if this is a part that tiles have joined.
    pub fn own_numbers(&self, of_spots: bool) -> Option<&[u32]> {
        Some(&self.own.as_ref()?[usize::from(of_spots)])
    }

    /// The whole segmentation, unless its costs were given up.
    pub fn segmentation(&self) -> Option<&Segmentation> {
        match &self.state {
            State::WithCosts(found) => Some(found),
            State::Packed(_) => None,
        }
    }

    pub fn segmentation_mut(&mut self) -> Option<&mut Segmentation> {
        match &mut self.state {
            State::WithCosts(found) => Some(found),
            State::Packed(_) => None,
        }
    }

    pub fn report(&self) -> &Report {
        match &self.state {
            State::WithCosts(found) => &found.report,
            State::Packed(packed) => &packed.report,
        }
    }

    /// Whether the run got as far as its costs, and so has a result.
    pub fn is_segmented(&self) -> bool {
        self.report().energy.is_finite()
    }

    pub fn settings(&self) -> &Options {
        match &self.state {
            State::WithCosts(found) => &found.settings,
            State::Packed(packed) => &packed.settings,
        }
    }

    pub fn notes(&self) -> &[Note] {
        match &self.state {
            State::WithCosts(found) => &found.coded_notes,
            State::Packed(packed) => &packed.notes,
        }
    }

    pub fn objects(&self) -> &[Object] {
        match &self.state {
            State::WithCosts(found) => &found.objects,
            State::Packed(packed) => &packed.objects,
        }
    }

    /// A number that no object of this frame has or has had, the painted ones included.
    pub fn next_number(&self) -> u32 {
        let in_use = self.objects().last().map(|object| object.label).into_iter();
        let highest = in_use.chain(self.painted.iter().map(|&(_, label)| label)).max().unwrap_or(0);
        self.numbers.end.max(highest.saturating_add(1))
    }

    /// The objects within a box as the run and the clicks have made them, without what was painted.
    pub fn unpainted_labels(&self, bounds: Bounds) -> Vec<u32> {
        match &self.state {
            State::WithCosts(found) => bounds.cut(&self.grid, flat(&found.labels)),
            State::Packed(packed) => packed.labels.cut(bounds),
        }
    }

    /// The objects within a box as the user sees them.
    pub fn labels(&self, bounds: Bounds) -> Vec<u32> {
        let (mut labels, strides) = (self.unpainted_labels(bounds), bounds.strides());
        let painted = self.painted.iter().map(|&(pixel, label)| (self.grid.point(pixel), label));
        for (point, label) in painted.filter(|&(point, _)| bounds.contains(point)) {
            labels[bounds.index(&strides, point)] = label;
        }
        labels
    }

    /// The nuclei and the spots that lie within the objects.
    pub fn inner(&self) -> &InnerLayers {
        match &self.state {
            State::WithCosts(found) => &found.inner,
            State::Packed(packed) => &packed.inner,
        }
    }

    pub fn has_classes(&self) -> bool {
        match &self.state {
            State::WithCosts(found) => found.classes.is_some(),
            State::Packed(packed) => packed.classes.is_some(),
        }
    }

    pub fn classes(&self, bounds: Bounds) -> Option<Vec<u32>> {
        Some(match &self.state {
            State::WithCosts(found) => {
                bounds.cut(&self.grid, flat(found.classes.as_ref()?)).into_iter().map(u32::from).collect()
            }
            State::Packed(packed) => packed.classes.as_ref()?.cut(bounds),
        })
    }

    pub fn solution(&self, bounds: Bounds) -> Vec<u32> {
        match &self.state {
            State::WithCosts(found) => bounds.cut(&self.grid, flat(&found.solution)),
            State::Packed(packed) => packed.solution.cut(bounds),
        }
    }

    /// Gives up the image and the costs.
    pub fn pack(&mut self) {
        let State::WithCosts(found) = &mut self.state else { return };
        self.state = State::Packed(Box::new(PackedResult {
            labels: PackedLabels::new(&self.grid, flat(&found.labels)),
            classes: found.classes.as_ref().map(|classes| PackedLabels::new(&self.grid, flat(classes))),
            solution: PackedLabels::new(&self.grid, flat(&found.solution)),
            objects: std::mem::take(&mut found.objects),
            report: found.report,
            settings: found.settings.clone(),
            notes: std::mem::take(&mut found.coded_notes),
            history: std::mem::take(&mut found.history),
            inner: std::mem::take(&mut found.inner),
            fingerprint: fingerprint(&found.image),
        }));
    }

    /// Whether an image has the pixels from which this result was made.
    pub fn was_made_from(&self, image: &Image) -> bool {
        match &self.state {
            State::WithCosts(found) => fingerprint(&found.image) == fingerprint(image),
            State::Packed(packed) => packed.fingerprint == fingerprint(image),
        }
    }

    /// Takes back the image and the costs that [`Self::pack`] gave up.
    pub fn unpack(&mut self, image: Image, problem: Problem) {
        let (State::Packed(packed), grid) = (&mut self.state, self.grid) else { return };
        let whole = |labels: &PackedLabels| grid.array(labels.cut(grid.bounds()));
        self.state = State::WithCosts(Box::new(Segmentation {
            labels: whole(&packed.labels),
            classes: packed.classes.as_ref().map(|classes| whole(classes).mapv(|class| class as u8)),
            objects: std::mem::take(&mut packed.objects),
            report: packed.report,
            settings: packed.settings.clone(),
            notes: packed.notes.iter().map(Note::to_string).collect(),
            coded_notes: std::mem::take(&mut packed.notes),
            problem,
            solution: whole(&packed.solution),
            image,
            history: std::mem::take(&mut packed.history),
            inner: std::mem::take(&mut packed.inner),
            flat_problem: None,
        }));
    }
}

fn flat<T>(image: &ArrayD<T>) -> &[T] {
    image.as_slice().expect("results are in pixel order")
}

fn fingerprint(image: &Image) -> u64 {
    let mut hasher = rustc_hash::FxHasher::default();
    image.channels.iter().for_each(|channel| hasher.write(bytemuck::cast_slice(channel)));
    (&image.scribbles, &image.region).hash(&mut hasher);
    hasher.finish()
}
