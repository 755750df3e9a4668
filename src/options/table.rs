//! The one list of options, from which the command, the C API and the wrappers build their own.

use super::Options;
use super::value::{Method, Mode, Value};
use crate::error::{Error, Result};

/// The values that an option takes. One whose default is `auto` takes that too.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum OptionKind {
    /// `true` or `false`.
    Flag,
    /// A whole number from the first value to the second.
    Integer(f64, f64),
    /// A number from the first value to the second.
    Number(f64, f64),
    /// One of these names.
    Choice(&'static [&'static str]),
    /// Text, in the form that the help gives.
    Text,
}

/// The description of one option.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct OptionSpec {
    /// The name, in lower case with underscores.
    pub name: &'static str,
    /// The values that it takes.
    pub kind: OptionKind,
    /// A sentence or two for the user.
    pub help: &'static str,
    /// The modes of `segment` in which it has an effect.
    pub modes: &'static [Mode],
    /// Whether `solve` uses it.
    pub for_solve: bool,
    /// Whether a dialog should fold it away.
    pub advanced: bool,
    pub(super) set: fn(&mut Options, &str) -> Result<()>,
    pub(super) get: fn(&Options) -> String,
}

impl OptionSpec {
    /// The default, as the text that [`Options::set`] takes.
    pub fn default_value(&self) -> String {
        (self.get)(&Options::default())
    }

    pub(super) fn check(&self, options: &Options) -> Result<()> {
        let (Integer(min, max) | Number(min, max)) = self.kind else { return Ok(()) };
        match (self.get)(options).parse::<f64>() {
            Ok(value) if !(min..=max).contains(&value) => {
                let range = match (min > f64::MIN, max < f64::MAX) {
                    (true, true) => format!("from {min} to {max}"),
                    (true, false) => format!("at least {min}"),
                    (false, _) => "finite".to_string(),
                };
                Err(Error::argument(self.name, format!("{value} is out of range; it must be {range}")))
            }
            _ => Ok(()),
        }
    }
}

macro_rules! option {
    ($name:ident: $kind:expr, $modes:expr, solve: $solve:literal, advanced: $advanced:literal, $help:literal) => {
        OptionSpec {
            name: stringify!($name),
            kind: $kind,
            help: $help,
            modes: $modes,
            for_solve: $solve,
            advanced: $advanced,
            set: |options, text| Value::parse(stringify!($name), text).map(|value| options.$name = value),
            get: |options| options.$name.text(),
        }
    };
}

use Mode::{Auto, Bright, Dark, Mask, Membranes, Probability, Scribbles, Superpixels};
use OptionKind::{Choice, Flag, Integer, Number, Text};

const UNIT: OptionKind = Number(0.0, 1.0);
const LEARNED: &[Mode] = Mode::LEARNED;
const OBJECT_MODES: &[Mode] = &[Auto, Bright, Dark, Membranes, Probability, Mask, Scribbles];

pub(super) const SPECS: &[OptionSpec] = &[
    option!(mode: Choice(Mode::NAMES), Mode::ALL, solve: false, advanced: false,
        "What the image shows. Auto finds out; bright, dark and membranes settle which objects are meant. The others \
         take a classifier's probability map, a binary mask to split, classes painted as scribbles, or anything to \
         cut into superpixels."),
    option!(model: Text, LEARNED, solve: false, advanced: false,
        "The file of a model that has learned your own kind of image. Unless given: the embedded network."),
    option!(diameter: Number(1.0, 1e5), OBJECT_MODES, solve: false, advanced: false,
        "The width of a typical object, in pixels along x. Estimated from the image unless given."),
    option!(sensitivity: UNIT, &[Auto, Bright, Dark, Membranes, Probability, Scribbles], solve: false, advanced: false,
        "Higher finds fainter objects and makes them larger; lower keeps only the clearest."),
    option!(split: UNIT, OBJECT_MODES, solve: false, advanced: false,
        "How readily a clump is split. Raise it if touching objects stay merged; lower it if single ones break up."),
    option!(smoothness: UNIT, &[Auto, Bright, Dark, Membranes, Probability, Scribbles], solve: false, advanced: true,
        "Higher gives smoother outlines and fewer specks; lower follows fine detail."),
    option!(finer_scales: Integer(0.0, 3.0), LEARNED, solve: false, advanced: true,
        "Also look for objects of half the diameter (1), a quarter (2) or an eighth (3). Unless given: estimated \
         with the diameter, or 0 where that is given."),
    option!(coarser_scales: Integer(0.0, 3.0), LEARNED, solve: false, advanced: true,
        "Also look for objects of twice the diameter (1), four times (2) or eight times (3). Unless given: estimated \
         with the diameter, or 0 where that is given."),
    option!(slice_spacing: Number(0.01, 1e3), Mode::ALL, solve: false, advanced: true,
        "The distance between a stack's slices, in pixels along x. Unless given it follows the voxel size; without \
         one, auto and its hints estimate it from the objects, and the other modes take 1. Measurements ignore it."),
    option!(min_size: Integer(0.0, 2147483647.0), OBJECT_MODES, solve: false, advanced: true,
        "The smallest object to keep, in pixels or voxels. Follows the diameter unless given; a mask keeps all."),
    option!(max_size: Integer(1.0, 2147483647.0), OBJECT_MODES, solve: false, advanced: true,
        "The largest object to keep, in pixels or voxels. Unless given there is no limit."),
    option!(drop_border: Flag, Mode::ALL, solve: false, advanced: true,
        "Drop the objects that touch the border of the image, or of the region."),
    option!(tessellate: Flag, &[Auto, Membranes], solve: false, advanced: false,
        "Grow the cells until no gaps are left between them. They are then no longer guaranteed convex."),
    option!(grow: Number(0.0, 1e5), Mode::ALL, solve: false, advanced: true,
        "Also measure a ring of this width round each object, in pixels along x: from nuclei to cells. Rings do \
         not overlap, and the objects themselves stay as they are."),
    option!(coarseness: UNIT, &[Superpixels], solve: false, advanced: false,
        "Higher gives fewer and larger superpixels."),
    option!(boundary_map: Flag, &[Superpixels], solve: false, advanced: false,
        "The image is already a boundary map, bright on the boundaries."),
    option!(background: Integer(0.0, 4294967295.0), &[Probability, Mask, Scribbles], solve: false, advanced: true,
        "What is background: a channel, counted from 1, a stroke's value, or a value of the mask. Unless given: the \
         class that has most of the image's rim; in a mask 0, or the value round the objects if that is not 0."),
    option!(hull: Text, &[Probability, Scribbles], solve: true, advanced: true,
        "K=A,B: only classes A and B may lie inside the hull of an object of class K. The list must hold K; \
         several are joined by semicolons. An apple (2) in front of an orange (3) is 2=2;3=2,3. A class that \
         is not named is convex, and one whose list holds every class is free. For solve these are labels from 0, \
         which are free unless named."),
    option!(contrast: Number(0.0, f64::MAX), &[Auto, Bright, Dark, Membranes, Probability, Superpixels], solve: false, advanced: true,
        "How far a typical object stands out from its background, in the image's units. Estimated unless given; \
         give it to treat several images or tiles alike. In a probability map, the step from probability 0 to 1."),
    option!(baseline: Number(f64::MIN, f64::MAX), &[Probability], solve: false, advanced: true,
        "The value of the map that means a probability of 0. Estimated unless given."),
    option!(noise: Number(0.0, f64::MAX), &[Auto, Bright, Dark, Membranes, Probability, Superpixels], solve: false, advanced: true,
        "The standard deviation of the noise, in the image's units. Estimated unless given."),
    option!(directions: Text, Mode::ALL, solve: true, advanced: true,
        "The lines along which objects are convex: a count (4, 8, 16, ... in 2D; 13, 49, ... in 3D), all, or steps \
         such as 1,1;1,-1. Unless given: a problem's own, else 8 in 2D and 13 in 3D."),
    option!(convexity: Flag, Mode::ALL, solve: true, advanced: true,
        "Require convex objects. Turn it off to see what convexity changes."),
    option!(gap: Number(0.0, f64::INFINITY), Mode::ALL, solve: true, advanced: true,
        "Go on until the result is proven to be within this share of the optimum: 0.02 is 2%, and 0 the optimum \
         itself. Unless given, solve proves 0.02 and segment stops after its quick search."),
    option!(time_limit: Number(0.0, f64::INFINITY), Mode::ALL, solve: true, advanced: true,
        "Stop the solver after this many seconds, with the best result so far; inf for no limit. Unless given: \
         60 when there is a gap to prove."),
    option!(threads: Integer(1.0, 1024.0), Mode::ALL, solve: true, advanced: true,
        "The number of threads. One for each core unless given. The result does not depend on it."),
    option!(method: Choice(Method::NAMES), &[], solve: true, advanced: true,
        "The solver: auto, or the much slower published loop of Royer et al. as a cross-check."),
];
