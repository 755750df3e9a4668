//! Stained cells in bright field: tells such an image from fluorescence, and maps the nuclei of a blood smear.
//!
//! The dyes of nuclei absorb green and red, and let blue pass. Haemoglobin absorbs blue too. A difference of optical
//! densities therefore shows the nuclei and hides the red cells, whatever the colour and the brightness of the lamp.

use super::predict::{distances, nearest_objects};
use crate::channels::Colours;
use crate::costs::maps::{blurred, combine, combined, per_pixel, update};
use crate::costs::{region, size};
use crate::filters::{fill_missing, otsu, quantile, quantiles, sample};
use crate::geometry::{Components, Grid, Run, pixel_count};
use crate::image::Image;
use crate::math::logf;

/// The weights of the optical densities of red, green and blue in the purple density.
const PURPLE: [f32; 3] = [0.3, 0.7, -0.85];

/// The purple density of nuclei is above this share of their green density, and that of red cells below.
const LEAST_HUE: f32 = 0.33;

/// The nuclei of a smear have at least this purple density. Red cells alone reach about 0.2.
const LEAST_LEVEL: f32 = 0.22;

/// A red cell has more than this green density.
const LEAST_RED: f32 = 0.15;

/// The blue density of DAB is about 1.4 times its green density, and that of stained red cells at most 1.15 times.
const BROWN: f32 = 1.27;

/// The core of a nucleus has more than this share of the nuclei's typical purple density.
const CORE_SHARE: f32 = 0.65;

/// Below this share of the nuclei's purple density, which cytoplasm seldom reaches, the nuclear map is 0.
const FLOOR_SHARE: f32 = 0.45;

/// A core is a platelet if it is narrower than this share of a typical lobe of a nucleus.
const PLATELET_SHARE: f32 = 0.28;

/// The nuclei of a smear's white cells.
pub(super) struct SmearNuclei {
    /// Nuclei of about 1 on a background of 0.
    pub map: Vec<f32>,
    /// The width of a typical nucleus with all its lobes, in pixels. It is `None` if there are no nuclei.
    pub diameter: Option<f64>,
}

/// Whether an image shows dark things on a bright ground in colours, and is no merge of fluorescent channels.
pub(super) fn is_stained(image: &Image) -> bool {
    let [red, green, blue] = &image.channels[..] else { return false };
    let is_grey = red.iter().zip(green).zip(blue).all(|((r, g), b)| !r.is_finite() || (r == g && g == b));
    if is_grey || image.legend().colours == Colours::Separate {
        return false;
    }
    let brightness = combined([red, green, blue], |[r, g, b]| r + g + b);
    let [darkest, median, bright] = quantiles(&brightness, [0.001, 0.5, 0.99]);
    // Absorption multiplies, so the two tails are compared as ratios.
    let has_dark_tail = median / darkest.max(0.05 * median) > (bright / median).sqrt();
    // Every dye takes some green, whereas fluorescent channels vary each by itself.
    let follows_green = |other: &[f32]| correlation(green, other) > 0.3;
    median > 0.35 * bright && has_dark_tail && follows_green(red) && follows_green(blue)
}

fn correlation(a: &[f32], b: &[f32]) -> f32 {
    let deviation = |values: &[f32]| {
        let values: Vec<f64> = sample(values).into_iter().map(f64::from).collect();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt() as f32
    };
    let (of_a, of_b) = (deviation(a), deviation(b));
    deviation(&combined([a, b], |[a, b]| a / of_a + b / of_b)).powi(2) / 2.0 - 1.0
}

/// The nuclei of a stained image that is a blood smear or a close view of a few cells. For a section of tissue, or
/// other crowded nuclei without red cells, there is no map: the network reads those better in colour.
pub(super) fn nuclei(image: &Image) -> Option<SmearNuclei> {
    // The slices of a stack are laid one below another, so that all widths are those within a slice.
    let ([depth, height, width], channels) = (image.grid.shape, region::blanked(image).channels);
    let grid = Grid { shape: [1, depth * height, width], ndim: 2 };
    let image = &Image { grid, channels, region: None, scribbles: None, ..image.clone() };

    let [red, green, blue] = [0, 1, 2].map(|colour| density(image, colour));
    let mut purple = combined([&red, &green, &blue], |[r, g, b]| PURPLE[0] * r + PURPLE[1] * g + PURPLE[2] * b);
    drop(red);
    let [ground] = quantiles(&purple, [0.25]);
    update(&mut purple, |_, value| value - ground);
    let smooth = blurred(image, purple.clone(), 1.5);
    let level = nuclear_level(&smooth);
    let sum = |map: &[f32], runs: &[Run]| runs.iter().flat_map(|run| &map[run.pixels(&grid)]).sum::<f32>();
    let cores = Components::find(&grid, &per_pixel(&grid, |pixel| smooth[pixel] > CORE_SHARE * level), |core| core)
        // A glare of the lamp may be purple, but is not dark.
        .retain(|runs| (LEAST_HUE..2.0).contains(&(sum(&smooth, runs) / sum(&green, runs))));

    if is_brown(&green, &blue, &smooth) {
        return None;
    }
    drop(blue);
    let red_cells = RedCells::new(image, &green, &smooth);
    let mut widths = widths(&grid, &cores);
    widths.retain(|&(width, _)| level >= LEAST_LEVEL && width > 0.7 * red_cells.width);
    let Some(lobe) = typical(widths) else {
        return red_cells.are_distinct.then(|| SmearNuclei { map: vec![0.0; grid.len()], diameter: None });
    };
    let cores = cores.retain(|runs| disc_width(pixel_count(runs)) > PLATELET_SHARE * lobe);
    let core_area: usize = cores.iter().map(pixel_count).sum();
    if !(red_cells.are_distinct || red_cells.area > 5 * core_area || cores.len() <= 3) {
        return None;
    }

    let numbers = cores.numbered();
    let to_core = distances(&grid, &nearest_objects(&grid, numbers.iter().copied(), None));
    // The blur hides the chromatin and the granules, which the network could take for nuclei.
    let mut map = blurred(image, purple, lobe / 30.0);
    combine(&mut map, [&to_core], |_, purple, [distance]| {
        let share = (purple / level - FLOOR_SHARE) / (1.0 - FLOOR_SHARE);
        if distance < lobe / 8.0 { share.clamp(0.0, 1.1) } else { 0.0 }
    });
    Some(SmearNuclei { map: blurred(image, map, 0.7), diameter: Some(whole_diameter(image, &numbers, lobe)) })
}

/// The optical density of one colour, against the bare glass. It is 0 on missing pixels.
fn density(image: &Image, colour: usize) -> Vec<f32> {
    let mut values = image.channels[colour].clone();
    let [glass] = quantiles(&values, [0.9]);
    fill_missing(&mut values, glass);
    let mut values = blurred(image, values, 1.0);
    // The constant keeps the density of a black pixel finite.
    update(&mut values, |_, value| -logf(((value / glass).max(0.0) + 0.05) / 1.05));
    values
}

/// The typical purple density of the nuclei, which may be a tiny part of a field: the peak of the histogram that is
/// nearest to its top.
fn nuclear_level(purple: &[f32]) -> f32 {
    let above = (0.0003 * purple.len() as f32).min(300.0);
    let mut level = quantile(&mut purple.to_vec(), 1.0 - above / purple.len() as f32);
    for _ in 0..8 {
        let mut cores: Vec<f32> = purple.iter().copied().filter(|&value| value >= CORE_SHARE * level).collect();
        level = quantile(&mut cores, 0.5);
    }
    level
}

/// Whether a pixel of these densities is darker than `least`, without being purple.
fn is_red(green: f32, purple: f32, least: f32) -> bool {
    green > least && purple < LEAST_HUE * green
}

/// Whether what is dark without being purple is an immunostain, and not red cells.
fn is_brown(green: &[f32], blue: &[f32], purple: &[f32]) -> bool {
    let stained = (0..green.len()).filter(|&pixel| is_red(green[pixel], purple[pixel], LEAST_RED));
    stained.map(|pixel| f64::from(blue[pixel] - BROWN * green[pixel])).sum::<f64>() > 0.0
}

/// What is dark without being purple.
struct RedCells {
    /// The number of their pixels.
    area: usize,
    /// Whether they are many, and the image has two clear tones: cells and glass. A section has all tones.
    are_distinct: bool,
    /// Their typical width if they are distinct, and else 0. A red cell with a pale centre counts by its ring.
    width: f32,
}

impl RedCells {
    fn new(image: &Image, green: &[f32], purple: &[f32]) -> Self {
        let [low, high] = quantiles(green, [0.05, 0.9]);
        let tones: Vec<f32> = sample(green).into_iter().map(|density| density.clamp(low, high)).collect();
        let (threshold, explained) = otsu(tones);
        let is_red = |pixel: usize, least: f32| is_red(green[pixel], purple[pixel], least);
        let area = (0..green.len()).filter(|&pixel| is_red(pixel, LEAST_RED)).count();
        let are_distinct = explained > 0.76 && area > green.len() / 8;
        let width = are_distinct.then(|| size::diameter(image, |pixel| is_red(pixel, threshold).into())).flatten();
        Self { area, are_distinct, width: width.unwrap_or(0.0) as f32 }
    }
}

/// The typical width of whole nuclei, from the `numbers` of their cores, which are typically one `lobe` wide.
fn whole_diameter(image: &Image, numbers: &[u32], lobe: f32) -> f64 {
    let grid = &image.grid;
    let share = blurred(image, per_pixel(grid, |pixel| f32::from(numbers[pixel] != 0)), lobe / 5.0);
    let joined = per_pixel(grid, |pixel| numbers[pixel] != 0 || share[pixel] > 0.3);
    let width = typical(widths(grid, &Components::find(grid, &joined, |inside| inside))).unwrap_or(lobe);
    // Joining the lobes has also widened each nucleus.
    (10.0 * f64::from((width - 0.15 * lobe).max(lobe))).round() / 10.0
}

/// The width and the area of each component. A clump counts as at most twice as wide as it is thick.
fn widths(grid: &Grid, components: &Components) -> Vec<(f32, usize)> {
    let outside = components.numbered().into_iter().map(|number| u32::from(number == 0));
    let depths = distances(grid, &nearest_objects(grid, outside, None));
    let measure = |runs: &[Run]| {
        let deepest = runs.iter().flat_map(|run| &depths[run.pixels(grid)]).copied().fold(0.0, f32::max);
        (disc_width(pixel_count(runs)).min(4.0 * deepest), pixel_count(runs))
    };
    components.iter().map(measure).collect()
}

/// The width that three fifths of the area lie below.
fn typical(mut widths: Vec<(f32, usize)>) -> Option<f32> {
    widths.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (total, mut below) = (widths.iter().map(|each| each.1).sum::<usize>(), 0);
    widths.into_iter().find_map(|(width, area)| {
        below += area;
        (5 * below >= 3 * total).then_some(width)
    })
}

fn disc_width(area: usize) -> f32 {
    2.0 * (area as f32 / std::f32::consts::PI).sqrt()
}
