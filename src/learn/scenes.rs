//! An endless, seeded supply of small planes through the examples: turned, zoomed and lit anew.

use super::depths::shares;
use super::example::Example;
use super::lesson::UNKNOWN;
use super::targets::{Target, targets};
use crate::costs::Colours;
use crate::geometry::{Grid, Point};
use crate::math::{exp2f, expf, hypotf, log2f, sincosf};
use crate::network::features::{self, PEAK_SIDE};
use crate::network::{Hints, Mix};
use fastrand::Rng;
use rayon::prelude::*;
use std::array::from_fn;
use std::f32::consts::TAU;

/// The side of a scene in the network's pixels, and the margin round it from which its features are drawn too.
const SIDE: usize = 64;
const MARGIN: usize = 16;
const WHOLE: usize = SIDE + 2 * MARGIN;

/// In a stack, a scene's slabs are made of this many planes on either side, so many of its pixels apart.
const BESIDE: (usize, f32) = (3, 3.0);

/// The least width of a scene's pixels, in the image's. The network never sees an image enlarged much more.
const FINEST: f32 = 0.5;

pub(super) struct Scene {
    pub features: Vec<f32>,
    pub hints: Hints,
    pub targets: Vec<Target>,
    /// Outlines count for less where the objects are far from the network's size.
    pub weight: f32,
}

pub(super) struct Scenes<'a> {
    sources: Vec<Source<'a>>,
    /// That of the objects that the network is made for.
    diameter: f32,
    seed: u64,
}

struct Source<'a> {
    example: &'a Example,
    /// The image on ever coarser grids, each with the size of its pixels in the image's.
    levels: Vec<(Colours, [f32; 3])>,
    /// For each pixel, its depth in 255ths of its object's greatest.
    depths: Vec<u8>,
    noise: f32,
    size: f32,
    contrast: Option<f32>,
    /// A sample of the known pixels, and the objects that were not held back.
    places: Vec<Point>,
    objects: Vec<usize>,
    /// Whether so many slices in a row are known that planes across them show whole objects.
    thick: bool,
    /// How often it is drawn from.
    share: f32,
}

/// Where a scene lies: its centre, and the steps to its next row and column, in the image's pixels.
#[derive(Clone, Copy)]
struct Plane {
    centre: [f32; 3],
    steps: [[f32; 3]; 2],
    /// A step at right angles to it.
    normal: [f32; 3],
    /// The length of a step, in pixel widths.
    width: f32,
}

fn normal(rng: &mut Rng) -> f32 {
    2.0 * (rng.f32() + rng.f32() + rng.f32() - 1.5)
}

impl<'a> Scenes<'a> {
    pub fn new(examples: &'a [Example], mix: &Mix, diameter: f32, seed: u64) -> Self {
        let usual = super::example::typical(examples.iter().filter_map(Example::size).collect());
        let sources = examples.par_iter().filter_map(|example| Source::new(example, mix, usual, diameter));
        Self { sources: sources.collect(), diameter, seed }
    }

    /// The scene of this number. It depends on nothing else but the seed.
    pub fn get(&self, number: usize) -> Scene {
        let rng = &mut Rng::with_seed(Rng::with_seed(self.seed).u64(..) ^ number as u64);
        let mut left = rng.f32() * self.sources.iter().map(|source| source.share).sum::<f32>();
        let source = self.sources.iter().find(|source| {
            left -= source.share;
            left <= 0.0
        });
        let source = source.unwrap_or(&self.sources[0]);
        // Mostly near the network's size. To find the size, it must also tell what is far too small or too large.
        let far = rng.f32() < 0.2;
        let octaves =
            if far { (0.7 + 1.8 * rng.f32()) * if rng.bool() { 1.0 } else { -1.0 } } else { 0.25 * normal(rng) };
        let slice = source.example.image.grid.shape[0] > 1;
        let hints = Hints { slice, across: slice && rng.f32() < 0.55, ..Hints::default() };
        let plane = source.plane(rng, self.diameter * exp2f(octaves + 0.1), hints.across && source.thick);
        // The survey, which must tell the size, sees no slabs.
        let beside = if slice && !far { BESIDE.0 } else { 0 };
        let (mut colours, (labels, depths)) = (source.colours(&plane, beside), source.labels(&plane));

        let rough = || features::rough_contrast(&colours.relief(beside).peaks());
        let contrast = source.contrast.filter(|_| !far && rng.f32() < 0.85).map_or_else(rough, |known| 1.15 * known);
        let added = relight(rng, &mut colours, contrast);
        let noise = hypotf(source.noise, added * plane.width.max(1.0)) * expf(0.2 * normal(rng));
        let (relief, middle) = (colours.relief(beside), (beside > 0).then(|| colours.slice(beside, BESIDE.1)));
        let slabs = middle.as_ref().map(|middle| middle.slabs());
        let all = relief.features(contrast * expf(0.3 * normal(rng)), noise, slabs);
        let mut features = vec![[0.0; features::COUNT]; SIDE * SIDE];
        features.chunks_mut(SIDE).zip(MARGIN..).for_each(|(row, y)| all.read(y, MARGIN, row));

        let off = |size: f32| log2f(size / (plane.width * self.diameter));
        let mut targets =
            targets(&labels, &depths, MARGIN, |label| off(source.example.objects[label as usize - 1].size));
        targets.iter_mut().zip(&features).for_each(|(target, seen)| target.known &= seen[features::PRESENT] > 0.0);
        let weight = if off(source.size).abs() < 1.1 { 1.0 } else { 0.25 };
        Scene { features: features.into_flattened(), hints, targets, weight }
    }
}

impl<'a> Source<'a> {
    /// Nothing if no pixel is known. `usual` is the size for an example without objects.
    fn new(example: &'a Example, mix: &Mix, usual: f32, diameter: f32) -> Option<Self> {
        let (Example { image, labels, .. }, grid) = (example, example.image.grid);
        let known = || (0..grid.len()).filter(|&pixel| labels[pixel] != UNKNOWN);
        let count = known().count();
        let places: Vec<Point> = known().step_by((count / 4096) | 1).map(|pixel| grid.point(pixel)).collect();
        let is_kept = |index: &usize| example.objects[*index].pixels > 0;
        let objects: Vec<usize> = (0..example.objects.len()).filter(is_kept).collect();
        let (size, spacing) = (example.size().unwrap_or(usual), image.spacing());

        let (colours, noise) = Colours::whole(image, mix);
        let mut levels = vec![(colours, [1.0; 3])];
        while let Some((last, own)) = levels.last().filter(|(last, _)| last.shape().iter().all(|&n| n > 16)) {
            let step = from_fn(|axis| if own[axis] * spacing[axis] <= 1.01 * own[2] { 2.0 } else { 1.0 });
            let shape = from_fn(|axis| last.grid.shape[axis].div_ceil(step[axis] as usize));
            levels.push((last.resampled(Grid { shape, ..grid }, step), from_fn(|a| own[a] * step[a] as f32)));
        }
        let slices: Vec<bool> = labels.chunks(grid.strides()[0]).map(|it| it.iter().any(|&at| at != UNKNOWN)).collect();
        let longest = slices.split(|known| !known).map(<[bool]>::len).max().unwrap_or(0);
        let thick = longest > 3 && longest as f32 * spacing[0] > size;
        let share = (objects.len() as f32 + 3.0).sqrt();
        let depths = shares(&grid, labels, spacing, example.objects.len());
        let mut source = Self { example, levels, depths, noise, size, contrast: None, places, objects, thick, share };
        source.contrast = (count > 0).then(|| source.contrast(diameter))?;
        Some(source)
    }

    /// How far the labelled objects stand out, as the survey would measure it.
    fn contrast(&self, diameter: f32) -> Option<f32> {
        let (rng, mut peaks) = (&mut Rng::with_seed(0), Vec::new());
        for _ in 0..16 {
            let (plane, mut held) = (self.plane(rng, diameter, false), [0.0; (WHOLE / PEAK_SIDE).pow(2)]);
            for (pixel, label) in self.labels(&plane).0.into_iter().enumerate() {
                let [y, x] = [pixel / (2 * WHOLE), pixel % (2 * WHOLE)].map(|at| at / (2 * PEAK_SIDE));
                held[y * (WHOLE / PEAK_SIDE) + x] += f32::from(label != 0 && label != UNKNOWN);
            }
            peaks.extend(self.colours(&plane, 0).relief(0).peaks().into_iter().zip(held));
        }
        features::contrast(peaks.into_iter())
    }

    /// A random plane on which objects are about `diameter` across: along the slices, or with z running down it.
    fn plane(&self, rng: &mut Rng, diameter: f32, across: bool) -> Plane {
        let (shape, spacing) = (self.example.image.grid.shape.map(|n| n as f32), self.example.image.spacing());
        let object = rng.choice(&self.objects).map(|&index| self.example.objects[index]);
        let size = object.filter(|_| rng.f32() < 0.2).map_or(self.size, |object| object.size.max(self.size / 3.0));
        let width = (size / diameter).min(shape[1].max(shape[2]) / 12.0).max(FINEST);
        let turns = if rng.f32() < 0.5 { rng.f32() } else { rng.u8(0..4) as f32 / 4.0 };
        let ((sin, cos), flip) = (sincosf(TAU * turns), if rng.bool() { 1.0 } else { -1.0 });
        let (down, stretch) = (if across { [1.0, 0.0, 0.0] } else { [0.0, cos, -sin] }, expf(0.08 * normal(rng)));
        let steps = [(down, if across { stretch } else { flip * stretch }), ([0.0, sin, cos], 1.0 / stretch)]
            .map(|(way, factor)| from_fn(|axis| way[axis] * factor * width / spacing[axis]));

        let near = object.filter(|_| rng.f32() < 0.7).map(|object| object.centre);
        let mut centre = near.unwrap_or(self.places[rng.usize(..self.places.len())]).map(|at| at as f32 + 0.5);
        let scatter = near.map_or(0.0, |_| 12.0 * width);
        for axis in usize::from(!self.thick)..3 {
            let moves = across || axis > 0;
            let reach = 0.4 * SIDE as f32 * (steps[0][axis].abs() + steps[1][axis].abs()).min(width / spacing[axis]);
            let (margin, by) = (reach.min(shape[axis] / 2.0), if moves { scatter } else { 0.25 * size });
            centre[axis] = (centre[axis] + by * normal(rng) / spacing[axis]).clamp(margin, shape[axis] - margin);
        }
        if !across {
            centre[0] = centre[0].floor().min(shape[0] - 1.0) + 0.5;
        }
        let way = if across { [0.0, cos, -sin] } else { [1.0, 0.0, 0.0] };
        Plane { centre, steps, normal: from_fn(|axis| way[axis] * flip * width / spacing[axis]), width }
    }

    /// The image on a plane and on so many `beside` it on either side, with NaN where there is none.
    fn colours(&self, plane: &Plane, beside: usize) -> Colours {
        let fine_enough = self.levels.iter().rfind(|(_, own)| own[2] <= 0.8 * plane.width);
        let (Colours { grid, parts: from, .. }, own) = fine_enough.unwrap_or(&self.levels[0]);
        let (strides, whole) = (grid.strides(), self.example.image.grid);
        let stack = Grid { shape: [2 * beside + 1, WHOLE, WHOLE], ndim: 3 };
        let mut parts = vec![vec![f32::NAN; stack.len()]; from.len()];
        let points = (0..stack.shape[0]).flat_map(|z| plane.moved((z as f32 - beside as f32) * BESIDE.1).points(1));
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

    /// The labels on a plane and their depths, at twice the network's resolution.
    fn labels(&self, plane: &Plane) -> (Vec<u32>, Vec<u8>) {
        let Example { image, labels, .. } = self.example;
        let pixels = plane.points(2).map(|at| within(&image.grid, at));
        pixels.map(|pixel| pixel.map_or((UNKNOWN, 0), |pixel| (labels[pixel], self.depths[pixel]))).unzip()
    }
}

impl Plane {
    /// The one that lies so many steps beside it.
    fn moved(self, steps: f32) -> Self {
        Self { centre: from_fn(|axis| self.centre[axis] + steps * self.normal[axis]), ..self }
    }

    /// The centres of its pixels, each cut into `fine` by `fine`.
    fn points(self, fine: usize) -> impl Iterator<Item = [f32; 3]> {
        let (Self { centre, steps: [down, right], .. }, count) = (self, WHOLE * fine);
        let offsets = move || (0..count).map(move |at| (at as f32 + 0.5) / fine as f32 - WHOLE as f32 / 2.0);
        offsets().flat_map(move |y| offsets().map(move |x| from_fn(|a| centre[a] + y * down[a] + x * right[a])))
    }
}

/// The pixel that holds a point.
fn within(grid: &Grid, at: [f32; 3]) -> Option<usize> {
    let point = at.map(|at| at as i32);
    (at.iter().all(|&at| at >= 0.0) && grid.contains(point)).then(|| grid.index(point))
}

/// Another lamp, stain and sensor. Returns the noise that it added.
fn relight(rng: &mut Rng, colours: &mut Colours, contrast: f32) -> f32 {
    let noise = if rng.f32() < 0.3 { 0.1 * contrast * rng.f32() } else { 0.0 };
    let known = || colours.parts[0].iter().filter(|value| !value.is_nan());
    let mean = known().sum::<f32>() / known().count().max(1) as f32;
    let [bend, down, right] = [0.12, 0.15, 0.15].map(|spread| spread * normal(rng));
    for (pixel, value) in colours.parts[0].iter_mut().enumerate() {
        let [y, x] = [pixel / WHOLE % WHOLE, pixel % WHOLE].map(|at| at as f32 / WHOLE as f32 - 0.5);
        let rise = (*value - mean) / contrast.max(f32::MIN_POSITIVE);
        let gain = 1.0 + down * y + right * x + bend * rise.clamp(-1.5, 1.5);
        *value = mean + (*value - mean) * gain + if noise > 0.0 { noise * normal(rng) } else { 0.0 };
    }
    if let [grey, a, b] = &mut colours.parts[..] {
        let [own, other, tint]: [[f32; 2]; 3] = [0.15, 0.08, 0.02].map(|spread| from_fn(|_| spread * normal(rng)));
        for ((grey, a), b) in grey.iter().zip(a).zip(b) {
            let varied = |i: usize, x: f32, y: f32| x * (1.0 + own[i]) + y * other[i] + grey * tint[i];
            (*a, *b) = (varied(0, *a, *b), varied(1, *b, *a));
        }
    }
    noise
}
