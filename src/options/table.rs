//! The one list of options, from which the command, the C API and the wrappers build their own.

use super::Options;
use super::value::{CellShape, Method, Mode, Value};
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
    /// The values that the option takes.
    pub kind: OptionKind,
    /// A sentence or two for the user.
    pub help: &'static str,
    /// The modes of `segment` in which the option has an effect. Empty if only `solve` uses it.
    pub modes: &'static [Mode],
    /// Whether `solve` uses the option.
    pub for_solve: bool,
    /// Whether a dialog should hide the option among the advanced ones.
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
            get: |options| options.in_units.get(stringify!($name)).map_or(options.$name.text(), |it| it.text.clone()),
        }
    };
}

use Mode::{Auto, Bright, Dark, Mask, Membranes, Probability, Scribbles, Superpixels};
use OptionKind::{Choice, Flag, Integer, Number, Text};

const UNIT: OptionKind = Number(0.0, 1.0);
const LEARNED: &[Mode] = Mode::LEARNED;
/// The modes that scale the image by its contrast and noise.
const INTENSITY_MODES: &[Mode] = &[Auto, Bright, Dark, Membranes, Probability, Superpixels];
/// The modes in which a pixel can be more or less surely part of an object.
const GRADED_MODES: &[Mode] = &[Auto, Bright, Dark, Membranes, Probability, Scribbles];
/// The modes that find objects on a background.
const OBJECT_MODES: &[Mode] = &[Auto, Bright, Dark, Membranes, Probability, Mask, Scribbles];

pub(super) const SPECS: &[OptionSpec] = &[
    option!(mode: Choice(Mode::NAMES), Mode::ALL, solve: false, advanced: false,
        "What the image shows. Auto suits most images. Bright, dark and membranes are auto with a hint: find bright \
         objects, dark objects, or cells between walls. Probability takes the output of a pixel classifier. Mask \
         splits the clumps of a binary mask. Scribbles finds objects like those that you paint on. Superpixels cuts \
         any image into convex regions."),
    option!(model: Text, LEARNED, solve: false, advanced: false,
        "The file of a model that was trained on your own kind of image. If none is given, the built-in network is \
         used."),
    option!(nuclei: Text, LEARNED, solve: false, advanced: false,
        "The channel that shows the nuclei, by its number from 1 or its name; or auto, to find it from the image. In \
         a colour image, 1 to 3 are red, green and blue."),
    option!(cells: Text, LEARNED, solve: false, advanced: false,
        "Find whole cells round the nuclei, in these channels: stains of the cytoplasm or the membrane, or \
         transmitted light. Join several with commas, or give auto, which also suits a stained smear. The diameter \
         is then that of a nucleus."),
    option!(spots: Text, LEARNED, solve: false, advanced: false,
        "Also find spots, such as foci, 2 to 8 pixels wide, in this channel; or auto, to find it from the image. They \
         are counted in each cell or nucleus."),
    option!(diameter: Number(1.0, 1e5), OBJECT_MODES, solve: false, advanced: false,
        "The width of a typical object, in pixels along x or with a unit, as in 15um. It guides the search, and does \
         not limit the size of an object. If it is not given, it is estimated from the image."),
    option!(sensitivity: UNIT, GRADED_MODES, solve: false, advanced: false,
        "Raise it to find fainter objects, and to make objects a little larger. Lower it to keep only the clearest \
         ones."),
    option!(split: UNIT, OBJECT_MODES, solve: false, advanced: false,
        "How readily a clump is split into several objects. Raise it if touching objects stay merged. Lower it if \
         single objects break up."),
    option!(overlap: Flag, &[Auto, Bright, Dark, Membranes, Mask], solve: false, advanced: false,
        "Objects lie partly behind one another, as in a heap of powder, bubbles or gravel. A front object keeps its \
         whole outline. The table also gives each object's size with its hidden part, and exported outlines include \
         that part. For 2D images only. In a mask, clumps are still cut along straight lines."),
    option!(smoothness: UNIT, GRADED_MODES, solve: false, advanced: true,
        "Raise it to round off bumps and corners, and to drop specks. Lower it to follow fine detail in the \
         outlines."),
    option!(cell_shape: Choice(CellShape::NAMES), LEARNED, solve: false, advanced: true,
        "Whether whole cells are convex, or free to have any shape, as spread cells need. With auto, the image \
         decides. Nuclei are always convex."),
    option!(spot_sensitivity: UNIT, LEARNED, solve: false, advanced: true,
        "Raise it to find fainter spots. Lower it to keep only the clearest ones."),
    option!(finer_scales: Integer(0.0, 3.0), LEARNED, solve: false, advanced: true,
        "Also look for smaller objects: down to half the diameter (1), a quarter (2) or an eighth (3). If it is not \
         given, it is estimated along with the diameter; if you give the diameter, it is 0."),
    option!(coarser_scales: Integer(0.0, 3.0), LEARNED, solve: false, advanced: true,
        "Also look for larger objects: up to twice the diameter (1), four times (2) or eight times (3). If it is not \
         given, it is estimated along with the diameter; if you give the diameter, it is 0."),
    option!(slice_spacing: Number(0.01, 1e3), Mode::ALL, solve: false, advanced: true,
        "The distance between the slices of a stack, in pixel widths. It helps to find the objects, and does not \
         change the unit of the measurements. If it is not given, it comes from the voxel size. Without a voxel \
         size, the modes auto, bright, dark and membranes estimate it from the objects, and the other modes take 1."),
    option!(min_size: Integer(0.0, 2147483647.0), OBJECT_MODES, solve: false, advanced: false,
        "The smallest object to keep, as a number of pixels or voxels; or with a unit, as in 20um2, or 5um for its \
         diameter. If it is not given, it follows from the diameter; the mask mode then keeps every object."),
    option!(max_size: Integer(1.0, 2147483647.0), OBJECT_MODES, solve: false, advanced: false,
        "The largest object to keep, as a number of pixels or voxels; or with a unit, as in 300um2, or 20um for its \
         diameter. If it is not given, there is no limit."),
    option!(drop_border: Flag, Mode::ALL, solve: false, advanced: false,
        "Drop the objects that touch the border of the image, or of the region that you chose."),
    option!(tessellate: Flag, &[Auto, Membranes], solve: false, advanced: false,
        "Grow the cells until no gaps are left between them. They are then no longer guaranteed convex."),
    option!(grow: Number(0.0, 1e5), Mode::ALL, solve: false, advanced: false,
        "Also measure a ring of this width round each object, such as the cytoplasm round a nucleus: in pixels along \
         x or with a unit, as in 2um. Rings do not overlap, and the objects themselves stay as they are."),
    option!(stains: Text, Mode::ALL, solve: false, advanced: false,
        "Also measure each stain of an RGB image, as an optical density in columns such as mean_intensity_dab. Give \
         h-dab for hematoxylin and DAB, h-e for hematoxylin and eosin, or two or three vectors of your own, as in \
         blue=0.65,0.7,0.29;red=0.21,0.85,0.48."),
    option!(positive: Text, Mode::ALL, solve: false, advanced: false,
        "Mark the objects that pass a test on any column of the table, as in mean_intensity_dab>0.2 or spots>=3. Join \
         several tests with the word and. The summary then gives the percentage of positive objects."),
    option!(coarseness: UNIT, &[Superpixels], solve: false, advanced: false,
        "Raise it for fewer and larger superpixels."),
    option!(boundary_map: Flag, &[Superpixels], solve: false, advanced: false,
        "The image already shows boundaries as bright lines, and the superpixels are to follow those lines."),
    option!(background: Integer(0.0, 4294967295.0), &[Probability, Mask, Scribbles], solve: false, advanced: true,
        "Which part of the input is the background: a channel of a probability map (counted from 1), the value of a \
         stroke, or a value of a mask. If it is not given, it is the class that covers most of the image's border. \
         In a mask it is then 0, unless another value surrounds the objects."),
    option!(hull: Text, &[Probability, Scribbles], solve: true, advanced: true,
        "Lets objects of one class cover or lie inside objects of another. K=A,B means that only the classes A and B \
         may lie inside the convex hull of an object of class K; the list must include K. Join several rules with \
         semicolons: for an apple (2) in front of an orange (3), give 2=2;3=2,3. A class without a rule is convex, \
         and a class whose list includes every class may have any shape. For solve, the numbers are labels counted \
         from 0, and a label without a rule may have any shape."),
    option!(contrast: Number(0.0, f64::MAX), INTENSITY_MODES, solve: false, advanced: true,
        "How much a typical object differs from its background, in the image's intensity units. In a probability \
         map, it is the difference between the values for probability 0 and probability 1. It is estimated if it is \
         not given; give it to treat several images or tiles alike."),
    option!(baseline: Number(f64::MIN, f64::MAX), &[Probability], solve: false, advanced: true,
        "The value in a probability map that means a probability of 0. It is estimated if it is not given."),
    option!(noise: Number(0.0, f64::MAX), INTENSITY_MODES, solve: false, advanced: true,
        "The standard deviation of the noise, in the image's intensity units. It is estimated if it is not given."),
    option!(directions: Text, Mode::ALL, solve: true, advanced: true,
        "The directions along which an object must have no dent; more are stricter and slower. Give a count (4, 8, \
         16, ... in 2D; 13, 49, ... in 3D), all, or steps such as 1,1;1,-1. The default is 8 in 2D and 13 in 3D, \
         unless a saved problem has its own."),
    option!(convexity: Flag, Mode::ALL, solve: true, advanced: true,
        "Require every object to be convex. Turn it off to see what difference that makes."),
    option!(gap: Number(0.0, f64::INFINITY), Mode::ALL, solve: true, advanced: true,
        "Keep searching until the result is proven to be within this share of the best possible one: 0.02 is 2%, and \
         0 asks for the best itself. If it is not given, solve proves 0.02, and segment stops after its quick \
         search."),
    option!(time_limit: Number(0.0, f64::INFINITY), Mode::ALL, solve: true, advanced: true,
        "Stop the solver after this many seconds, and keep its best result so far; inf means no limit. The time to \
         read the image and run the network is not counted. If it is not given, the limit is 60 seconds when there \
         is a gap to prove, and otherwise there is none."),
    option!(threads: Integer(1.0, 1024.0), Mode::ALL, solve: true, advanced: true,
        "The number of processor threads to use; by default, one for each core. The result does not depend on it."),
    option!(method: Choice(Method::NAMES), &[], solve: true, advanced: true,
        "The solver for solve: auto, or published, which is the much slower method of Royer et al. and serves as a \
         cross-check. It has no effect when an image is segmented."),
];
