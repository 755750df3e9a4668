//! The costs of objects that hide one another: label 0 is background, and each further label is a depth.
//!
//! The hull of an object of depth `k` may hold the nearer depths: `L_k = {1, ..., k}`. The basins of the predicted depth
//! map are a first guess at the objects. Each outline between two basins bulges into the one behind, which ranks them.
//! A pixel then costs what it would without overlap if it takes its basin's depth, and gains nothing from any other.

use super::basins::{OUTSIDE, basins};
use super::blend::Prediction;
use super::potts::{FlatCosts, Valleys, heights};
use crate::costs::maps::{edges, per_pixel};
use crate::error::Result;
use crate::geometry::{Grid, Sets, pixel_count};
use crate::image::Image;
use crate::note::Note;
use crate::objects::Regions;
use crate::options::CostOptions;
use crate::overlap::Dents;
use crate::problem::{Hulls, Problem};
use crate::{capacity, memory};
use rustc_hash::FxHashMap;

/// The most depths. Where more objects lie behind one another, the two with the smallest dent meet in a flat side.
const DEEPEST: u32 = 6;

/// A dent asks for a depth of its own from this share of its object's area on. A smaller one is roughness.
const LEAST_DENT: f64 = 0.004;

/// What a pixel pays for a depth that is not its basin's, beyond what it would pay as background.
const FOREIGN_COST: f32 = 0.02;

/// The note that suggests `overlap` needs at least this many objects, and this share of all, to be dented by the last
/// share of their area.
const MANY_DENTED: (usize, f64, f64) = (5, 0.2, 0.04);

/// That note looks at a square of at most this many network pixels to a side.
const SAMPLE_SIDE: usize = 256;

/// The problem for a prediction that was made on network pixels of this `width`, in pixels of the image.
pub(super) fn problem(image: &Image, width: f32, prediction: Prediction, options: &CostOptions) -> Result<Problem> {
    let grid = &image.grid;
    let (numbers, objects, dents) = dented_basins(grid, &prediction, options.split)?;
    let counts = |rear: u32, area: usize| area as f64 >= LEAST_DENT * pixel_count(objects.runs(rear)) as f64;
    let ranks = dents.depths(&objects, DEEPEST, counts);
    let deepest = ranks.iter().copied().max().unwrap_or(1);
    capacity::require("image", memory::to_solve(grid, deepest as usize + 1, false))?;

    // A basin that is too faint to be an object has no depth, and nor has the background.
    let depth_of: FxHashMap<u32, u8> =
        objects.numbers.iter().zip(ranks).map(|(&own, rank)| (own, rank as u8)).collect();
    let depths = per_pixel(grid, |pixel| depth_of.get(&numbers[pixel]).copied().unwrap_or(0));
    let differ = |u: usize, v: usize| depths[u] != depths[v] && depths[u].min(depths[v]) != 0;
    // Two objects of different depths need no seam between them.
    let needs_no_seam = |pixel: usize| {
        let mut others = grid.neighbours(pixel).filter(|&(_, other)| ![0, numbers[pixel]].contains(&numbers[other]));
        others.next().is_some_and(|first| [first].into_iter().chain(others).all(|(_, other)| differ(pixel, other)))
    };
    let FlatCosts { excess, stiffness } = FlatCosts::new(grid, width, prediction, options, Some(&needs_no_seam));
    let edges = edges(image, |_, u, v| if differ(u, v) { 0.0 } else { stiffness[u].min(stiffness[v]) });
    let of_depth = |depth: u32| {
        per_pixel(grid, |pixel| match u32::from(depths[pixel]) {
            own if own == depth || (own == 0 && (depth == 1 || excess[pixel] > 0.0)) => excess[pixel].max(0.0),
            _ => excess[pixel].abs() + FOREIGN_COST,
        })
    };
    let background = per_pixel(grid, |pixel| (-excess[pixel]).max(0.0));
    let mut problem =
        Problem::from_costs(*grid, edges, [background].into_iter().chain((1..=deepest).map(of_depth)).collect())?;
    let mut hulls = Hulls::new();
    (1..=deepest as usize).try_for_each(|depth| hulls.set(depth, &Vec::from_iter(1..=depth)))?;
    problem.set_hulls(hulls)?;
    Ok(problem)
}

/// Each pixel's basin or 0, the parts of the basins that are inside objects, and how these dent one another.
fn dented_basins(grid: &Grid, prediction: &Prediction, split: f64) -> Result<(Vec<u32>, Regions, Dents)> {
    let valleys = Valleys::new(&prediction.tuning, split);
    let heights = heights(prediction);
    let peaks = basins(grid, &heights, valleys.prominence, u32::MAX);
    // The depth also dips where the network merely doubts an object. Without a boundary there, two basins are one.
    let mut borders = FxHashMap::<[u32; 2], f32>::default();
    let is_inside = |pixel: usize| heights[pixel] != OUTSIDE && prediction.inside[pixel] > 0.0;
    for (_, u, v) in grid.edges().filter(|&(_, u, v)| peaks[u] != peaks[v] && is_inside(u) && is_inside(v)) {
        *borders.entry([peaks[u].min(peaks[v]), peaks[u].max(peaks[v])]).or_default() +=
            prediction.boundary[u].max(prediction.boundary[v]) - valleys.least_boundary;
    }
    let mut joined = Sets::new(grid.len());
    borders.iter().filter(|(_, trace)| **trace < 0.0).for_each(|(&[a, b], _)| joined.join(a as usize, b as usize));
    let numbers: Vec<u32> = peaks
        .into_iter()
        .map(|peak| if peak == u32::MAX { 0 } else { joined.root(peak as usize) as u32 + 1 })
        .collect();
    let inner = per_pixel(grid, |pixel| if is_inside(pixel) { numbers[pixel] } else { 0 });
    let objects = Regions::of(grid, &inner)?;
    let dents = Dents::of(grid, &inner, &objects);
    Ok((numbers, objects, dents))
}

/// A note if many objects in the middle of a 2D image lie behind others. `width` is that of a network pixel.
pub(super) fn suggestion(grid: &Grid, width: f32, prediction: &Prediction, split: f64) -> Result<Option<Note>> {
    let step = (width / 1.5).ceil() as usize;
    let shape = grid.shape.map(|length| length.div_ceil(step).min(SAMPLE_SIDE));
    let (sample, corner) = (Grid { shape, ndim: 2 }, [1, 2].map(|a| (grid.shape[a] - 1 - (shape[a] - 1) * step) / 2));
    let rows = (0..shape[1]).map(|y| (corner[0] + y * step) * grid.shape[2] + corner[1]);
    let cut =
        |map: &[f32]| rows.clone().flat_map(|row| map[row..].iter().step_by(step).take(shape[2])).copied().collect();
    let boundary: Vec<f32> = cut(&prediction.boundary);
    let (count, share, dent) = MANY_DENTED;
    // Each dent takes some ten pixels of boundary, so most images need no closer look.
    if boundary.iter().filter(|&&chance| chance > 0.5).count() < 10 * count {
        return Ok(None);
    }
    let (inside, depth) = (cut(&prediction.inside), cut(&prediction.depth));
    let (_, objects, dents) = dented_basins(
        &sample,
        &Prediction { inside, boundary, depth, size: Vec::new(), tuning: prediction.tuning },
        split,
    )?;
    let mut hidden = FxHashMap::<u32, usize>::default();
    dents.largest_first().into_iter().for_each(|(rear, _, area)| *hidden.entry(rear).or_default() += area);
    let dented =
        hidden.iter().filter(|&(&rear, &area)| area as f64 > dent * pixel_count(objects.runs(rear)) as f64).count();
    Ok((dented >= count && dented as f64 >= share * objects.numbers.len() as f64).then(|| {
        Note::new("objects_overlap", "Many objects seem to lie partly behind others, and were given flat sides there.")
            .with_remedy("For their true outlines and whole sizes, turn on {overlap}.")
    }))
}
