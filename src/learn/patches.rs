//! An endless, seeded supply of training patches: small squares of the examples, rotated, zoomed and lit at random.

use super::depths::relative_depths;
use super::example::{Example, typical_size};
use super::lesson::UNKNOWN;
use super::targets::{Target, targets};
use crate::costs::{CellInput, Colours, usual_mix};
use crate::geometry::{Grid, Point};
use crate::math::{exp2f, expf, hypotf, log2f, sincosf};
use crate::network::features::{self, Features, NUCLEUS_DIAMETER, PEAK_SIDE};
use crate::network::{Hints, Mix};
use fastrand::Rng;
use rayon::prelude::*;
use std::array::from_fn;
use std::f32::consts::TAU;

/// The side of a patch, in network pixels.
const SIDE: usize = 64;
/// The margin round a patch that is read as well, because a pixel's features depend on its surroundings.
const MARGIN: usize = 16;
const PADDED: usize = SIDE + 2 * MARGIN;

/// In a stack, a patch's slabs are averaged from this many parallel sections on either side of it.
const SLAB_SECTIONS: usize = 3;
/// The distance between those sections, in network pixels.
const SLAB_PITCH: f32 = 3.0;

/// The least width of a network pixel, in pixels of the image. `segment` never enlarges an image much more.
const MIN_PIXEL_WIDTH: f32 = 0.5;

/// The weight of the loss on the shapes of whole cells. It is above 1 because their size is not estimated.
const CELL_WEIGHT: f32 = 2.5;

/// The network's inputs for one patch, and the outputs that are wanted.
pub(super) struct TrainingPatch {
    pub features: Vec<f32>,
    pub hints: Hints,
    pub targets: Vec<Target>,
    /// The weight of the loss on shapes. It is lower where the objects are far from the network's size.
    pub weight: f32,
}

pub(super) struct PatchSampler<'a> {
    examples: Vec<SampledExample<'a>>,
    /// The size of the objects that the network is made for, in network pixels.
    diameter: f32,
    seed: u64,
}

/// An example, with what is computed once to cut patches from it.
struct SampledExample<'a> {
    example: &'a Example,
    /// The levels of the image's pyramid, each with the size of its pixels in pixels of the image.
    levels: Vec<(Colours, [f32; 3])>,
    /// Each pixel's depth, in 255ths of the greatest in its object.
    depths: Vec<u8>,
    noise: f32,
    /// The size of a typical object, in pixels along x.
    size: f32,
    /// How far the labelled objects stand out from the background, if there are any.
    contrast: Option<f32>,
    /// An even sample of the pixels whose labels are known.
    known_points: Vec<Point>,
    /// The indices of the objects that were not held back.
    objects: Vec<usize>,
    /// Whether enough adjacent slices are known for a section across them to show whole objects.
    is_thick: bool,
    /// The example is chosen for a patch in proportion to this weight.
    weight: f32,
}

/// Where a patch lies in an image. Positions and steps are z, y, x in pixels of the image.
#[derive(Clone, Copy)]
struct Section {
    centre: [f32; 3],
    /// The steps to the patch's next row and to its next column.
    steps: [[f32; 3]; 2],
    /// A step at right angles to the patch.
    normal: [f32; 3],
    /// The length of a step, in pixel widths.
    width: f32,
}

/// A random number with about a standard normal distribution.
fn gaussian(rng: &mut Rng) -> f32 {
    2.0 * (rng.f32() + rng.f32() + rng.f32() - 1.5)
}

impl<'a> PatchSampler<'a> {
    pub fn new(examples: &'a [Example], mix: &Mix, diameter: f32, seed: u64) -> Self {
        let usual_size = typical_size(examples.iter().filter_map(Example::size).collect());
        let sampled = examples.par_iter().filter_map(|example| SampledExample::new(example, mix, usual_size, diameter));
        Self { examples: sampled.collect(), diameter, seed }
    }

    /// The patch with this number. It depends only on the number and the seed.
    pub fn get(&self, number: usize) -> TrainingPatch {
        let rng = &mut Rng::with_seed(Rng::with_seed(self.seed).u64(..) ^ number as u64);
        let mut left = rng.f32() * self.examples.iter().map(|sampled| sampled.weight).sum::<f32>();
        let sampled = self.examples.iter().find(|sampled| {
            left -= sampled.weight;
            left <= 0.0
        });
        let sampled = sampled.unwrap_or(&self.examples[0]);
        if let Some(input) = &sampled.example.cell_input {
            return self.of_cells(rng, sampled, input);
        }
        // Most patches show objects near the network's size. The others teach it to tell objects that are far too
        // small or too large, which it needs for estimating the diameter.
        let is_off_scale = rng.f32() < 0.2;
        let octaves = if is_off_scale {
            (0.7 + 1.8 * rng.f32()) * if rng.bool() { 1.0 } else { -1.0 }
        } else {
            0.25 * gaussian(rng)
        };
        let slice = sampled.example.image.grid.shape[0] > 1;
        let hints = Hints { slice, across: slice && rng.f32() < 0.55, ..Hints::default() };
        let section = sampled.section(rng, self.diameter * exp2f(octaves + 0.1), hints.across && sampled.is_thick);
        // The estimate of the diameter looks at slices without their slabs, so the patches that train it do too.
        let beside = if slice && !is_off_scale { SLAB_SECTIONS } else { 0 };
        let mut colours = sampled.colours(&section, beside);

        let rough = || features::rough_contrast(&colours.detrended(beside).peaks());
        let contrast =
            sampled.contrast.filter(|_| !is_off_scale && rng.f32() < 0.85).map_or_else(rough, |known| 1.15 * known);
        let added = relight(rng, &mut colours, contrast);
        let noise = hypotf(sampled.noise, added * section.width.max(1.0)) * expf(0.2 * gaussian(rng));
        let (detrended, middle) = (colours.detrended(beside), (beside > 0).then(|| colours.slice(beside, SLAB_PITCH)));
        let slabs = middle.as_ref().map(|middle| middle.slabs());
        let all = detrended.features(contrast * expf(0.3 * gaussian(rng)), noise, slabs);
        let weight = if log2f(sampled.size / (section.width * self.diameter)).abs() < 1.1 { 1.0 } else { 0.25 };
        self.patch(sampled, &section, &all, hints, weight)
    }

    /// A patch for the network that finds whole cells. The nuclei set its scale, and it always lies within a slice.
    fn of_cells(&self, rng: &mut Rng, sampled: &SampledExample, input: &CellInput) -> TrainingPatch {
        let diameter = NUCLEUS_DIAMETER * exp2f(0.15 * gaussian(rng));
        let section = sampled.section(rng, diameter, false);
        let mut colours = sampled.colours(&section, 0);
        let added = relight(rng, &mut colours, input.contrast);
        let noise = hypotf(sampled.noise, added * section.width.max(1.0)) * expf(0.2 * gaussian(rng));
        let (to_nucleus, to_ridge): (Vec<f32>, Vec<f32>) =
            section.points(1).map(|at| input.distances_at(at, section.width)).unzip();
        let nuclei = features::FoundNuclei { to_nucleus: &to_nucleus, to_ridge: &to_ridge, levels: input.levels };
        let detrended = colours.detrended(0);
        let all = detrended.features(input.contrast * expf(0.2 * gaussian(rng)), noise, None).with_nuclei(nuclei);
        let hints = Hints { slice: sampled.example.image.grid.shape[0] > 1, ..Hints::default() };
        self.patch(sampled, &section, &all, hints, CELL_WEIGHT)
    }

    /// The patch of a section whose features are `all`, with the targets that its labels call for.
    fn patch(
        &self,
        sampled: &SampledExample,
        section: &Section,
        all: &Features,
        hints: Hints,
        weight: f32,
    ) -> TrainingPatch {
        let (labels, depths) = sampled.labels(section);
        let mut features = vec![[0.0; features::COUNT]; SIDE * SIDE];
        features.chunks_mut(SIDE).zip(MARGIN..).for_each(|(row, y)| all.read(y, MARGIN, row));

        let octaves_off = |size: f32| log2f(size / (section.width * self.diameter));
        let mut targets =
            targets(&labels, &depths, MARGIN, |label| octaves_off(sampled.example.objects[label as usize - 1].size));
        targets.iter_mut().zip(&features).for_each(|(target, seen)| target.known &= seen[features::PRESENT] > 0.0);
        TrainingPatch { features: features.into_flattened(), hints, targets, weight }
    }
}

impl<'a> SampledExample<'a> {
    /// `None` if no pixel is known. An example without objects is sampled as if they had the `usual_size`.
    fn new(example: &'a Example, mix: &Mix, usual_size: f32, diameter: f32) -> Option<Self> {
        let (Example { image, labels, .. }, grid) = (example, example.image.grid);
        let known = || (0..grid.len()).filter(|&pixel| labels[pixel] != UNKNOWN);
        let count = known().count();
        let known_points: Vec<Point> = known().step_by((count / 4096) | 1).map(|pixel| grid.point(pixel)).collect();
        let is_kept = |index: &usize| !example.objects[*index].is_held_back;
        let objects: Vec<usize> = (0..example.objects.len()).filter(is_kept).collect();
        let (size, spacing) = (example.size().unwrap_or(usual_size), image.spacing());

        // The network for whole cells has no mix of its own.
        let own_mix = example.cell_input.as_ref().map(|_| usual_mix(image));
        let (colours, noise) = Colours::whole(image, own_mix.as_ref().unwrap_or(mix));
        let mut levels = vec![(colours, [1.0; 3])];
        while let Some((last, own)) = levels.last().filter(|(last, _)| last.shape().iter().all(|&n| n > 16)) {
            let step = from_fn(|axis| if own[axis] * spacing[axis] <= 1.01 * own[2] { 2.0 } else { 1.0 });
            let shape = from_fn(|axis| last.grid.shape[axis].div_ceil(step[axis] as usize));
            levels.push((last.resampled(Grid { shape, ..grid }, step), from_fn(|a| own[a] * step[a] as f32)));
        }
        let slices: Vec<bool> = labels.chunks(grid.strides()[0]).map(|it| it.iter().any(|&at| at != UNKNOWN)).collect();
        let longest = slices.split(|known| !known).map(<[bool]>::len).max().unwrap_or(0);
        let is_thick = longest > 3 && longest as f32 * spacing[0] > size;
        let weight = (objects.len() as f32 + 3.0).sqrt();
        let depths = relative_depths(&grid, labels, spacing, example.objects.len());
        let mut sampled =
            Self { example, levels, depths, noise, size, contrast: None, known_points, objects, is_thick, weight };
        let of_cells = example.cell_input.as_ref().map(|input| input.contrast);
        sampled.contrast = (count > 0).then(|| of_cells.or_else(|| sampled.contrast(diameter)))?;
        Some(sampled)
    }

    /// How far the labelled objects stand out, measured as `segment` measures its `contrast`.
    fn contrast(&self, diameter: f32) -> Option<f32> {
        let (rng, mut peaks) = (&mut Rng::with_seed(0), Vec::new());
        for _ in 0..16 {
            let (section, mut held) = (self.section(rng, diameter, false), [0.0; (PADDED / PEAK_SIDE).pow(2)]);
            for (pixel, label) in self.labels(&section).0.into_iter().enumerate() {
                let [y, x] = [pixel / (2 * PADDED), pixel % (2 * PADDED)].map(|at| at / (2 * PEAK_SIDE));
                held[y * (PADDED / PEAK_SIDE) + x] += f32::from(label != 0 && label != UNKNOWN);
            }
            peaks.extend(self.colours(&section, 0).detrended(0).peaks().into_iter().zip(held));
        }
        features::contrast(peaks.into_iter())
    }

    /// A random section in which objects, or the nuclei of whole cells, are about `diameter` network pixels wide.
    /// It lies within a slice, unless it is `across` the slices, with z running down it.
    fn section(&self, rng: &mut Rng, diameter: f32, across: bool) -> Section {
        let (shape, spacing) = (self.example.image.grid.shape.map(|n| n as f32), self.example.image.spacing());
        let object = rng.choice(&self.objects).map(|&index| self.example.objects[index]);
        let size = object.filter(|_| rng.f32() < 0.2).map_or(self.size, |object| object.size.max(self.size / 3.0));
        let size = self.example.cell_input.as_ref().map_or(size, |input| NUCLEUS_DIAMETER * input.width());
        let width = (size / diameter).min(shape[1].max(shape[2]) / 12.0).max(MIN_PIXEL_WIDTH);
        let turns = if rng.f32() < 0.5 { rng.f32() } else { rng.u8(0..4) as f32 / 4.0 };
        let ((sin, cos), flip) = (sincosf(TAU * turns), if rng.bool() { 1.0 } else { -1.0 });
        let (down, stretch) = (if across { [1.0, 0.0, 0.0] } else { [0.0, cos, -sin] }, expf(0.08 * gaussian(rng)));
        let steps = [(down, if across { stretch } else { flip * stretch }), ([0.0, sin, cos], 1.0 / stretch)]
            .map(|(way, factor)| from_fn(|axis| way[axis] * factor * width / spacing[axis]));

        let near = object.filter(|_| rng.f32() < 0.7).map(|object| object.centre);
        let mut centre =
            near.unwrap_or(self.known_points[rng.usize(..self.known_points.len())]).map(|at| at as f32 + 0.5);
        let scatter = near.map_or(0.0, |_| 12.0 * width);
        for axis in usize::from(!self.is_thick)..3 {
            let moves = across || axis > 0;
            let reach = 0.4 * SIDE as f32 * (steps[0][axis].abs() + steps[1][axis].abs()).min(width / spacing[axis]);
            let (margin, by) = (reach.min(shape[axis] / 2.0), if moves { scatter } else { 0.25 * size });
            centre[axis] = (centre[axis] + by * gaussian(rng) / spacing[axis]).clamp(margin, shape[axis] - margin);
        }
        if !across {
            centre[0] = centre[0].floor().min(shape[0] - 1.0) + 0.5;
        }
        let way = if across { [0.0, cos, -sin] } else { [1.0, 0.0, 0.0] };
        Section { centre, steps, normal: from_fn(|axis| way[axis] * flip * width / spacing[axis]), width }
    }

    /// The image on a section, and on `beside` parallel ones on either side. Pixels outside the image are NaN.
    fn colours(&self, section: &Section, beside: usize) -> Colours {
        let fine_enough = self.levels.iter().rfind(|(_, own)| own[2] <= 0.8 * section.width);
        let (Colours { grid, parts: from, .. }, own) = fine_enough.unwrap_or(&self.levels[0]);
        let (strides, whole) = (grid.strides(), self.example.image.grid);
        let stack = Grid { shape: [2 * beside + 1, PADDED, PADDED], ndim: 3 };
        let mut parts = vec![vec![f32::NAN; stack.len()]; from.len()];
        let points = (0..stack.shape[0]).flat_map(|z| section.moved((z as f32 - beside as f32) * SLAB_PITCH).points(1));
        for (pixel, at) in points.enumerate().filter(|(_, at)| within(&whole, *at).is_some()) {
            let (mut first, mut next, mut shares) = (0, [0; 3], [0.0; 3]);
            for axis in 0..3 {
                let at = (at[axis] / own[axis] - 0.5).clamp(0.0, (grid.shape[axis] - 1) as f32);
                shares[axis] = at - at as usize as f32;
                (first, next[axis]) =
                    (first + at as usize * strides[axis], if shares[axis] > 0.0 { strides[axis] } else { 0 });
            }
            for (part, values) in parts.iter_mut().zip(from) {
                let mix = |axis: usize, a: f32, b: f32| a + shares[axis] * (b - a);
                let row = |at: usize| mix(2, values[at], values[at + next[2]]);
                let slice = |at: usize| mix(1, row(at), row(at + next[1]));
                part[pixel] = if next[0] > 0 { mix(0, slice(first), slice(first + next[0])) } else { slice(first) };
            }
        }
        Colours { grid: stack, parts, has_missing: true }
    }

    /// The labels on a section and their depths, at twice the network's resolution.
    fn labels(&self, section: &Section) -> (Vec<u32>, Vec<u8>) {
        let Example { image, labels, .. } = self.example;
        let pixels = section.points(2).map(|at| within(&image.grid, at));
        pixels.map(|pixel| pixel.map_or((UNKNOWN, 0), |pixel| (labels[pixel], self.depths[pixel]))).unzip()
    }
}

impl Section {
    /// The parallel section that lies so many steps away.
    fn moved(self, steps: f32) -> Self {
        Self { centre: from_fn(|axis| self.centre[axis] + steps * self.normal[axis]), ..self }
    }

    /// The centres of the section's pixels, after each is divided into `fine` by `fine` smaller ones.
    fn points(self, fine: usize) -> impl Iterator<Item = [f32; 3]> {
        let (Self { centre, steps: [down, right], .. }, count) = (self, PADDED * fine);
        let offsets = move || (0..count).map(move |at| (at as f32 + 0.5) / fine as f32 - PADDED as f32 / 2.0);
        offsets().flat_map(move |y| offsets().map(move |x| from_fn(|a| centre[a] + y * down[a] + x * right[a])))
    }
}

/// The pixel that holds a point.
fn within(grid: &Grid, at: [f32; 3]) -> Option<usize> {
    let point = at.map(|at| at as i32);
    (at.iter().all(|&at| at >= 0.0) && grid.contains(point)).then(|| grid.index(point))
}

/// Varies the brightness, colour and noise as another lamp, stain or sensor would. Returns the added noise level.
fn relight(rng: &mut Rng, colours: &mut Colours, contrast: f32) -> f32 {
    let noise = if rng.f32() < 0.3 { 0.1 * contrast * rng.f32() } else { 0.0 };
    let known = || colours.parts[0].iter().filter(|value| !value.is_nan());
    let mean = known().sum::<f32>() / known().count().max(1) as f32;
    let [bend, down, right] = [0.12, 0.15, 0.15].map(|spread| spread * gaussian(rng));
    for (pixel, value) in colours.parts[0].iter_mut().enumerate() {
        let [y, x] = [pixel / PADDED % PADDED, pixel % PADDED].map(|at| at as f32 / PADDED as f32 - 0.5);
        let rise = (*value - mean) / contrast.max(f32::MIN_POSITIVE);
        let gain = 1.0 + down * y + right * x + bend * rise.clamp(-1.5, 1.5);
        *value = mean + (*value - mean) * gain + if noise > 0.0 { noise * gaussian(rng) } else { 0.0 };
    }
    if let [grey, a, b] = &mut colours.parts[..] {
        let [own, other, tint]: [[f32; 2]; 3] = [0.15, 0.08, 0.02].map(|spread| from_fn(|_| spread * gaussian(rng)));
        for ((grey, a), b) in grey.iter().zip(a).zip(b) {
            let varied = |i: usize, x: f32, y: f32| x * (1.0 + own[i]) + y * other[i] + grey * tint[i];
            (*a, *b) = (varied(0, *a, *b), varied(1, *b, *a));
        }
    }
    noise
}
