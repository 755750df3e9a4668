//! The bright and dark modes: label 0 is background, and label 1 the convex objects.

use super::Costs;
use super::filters::{self, per_axis};
use crate::control::Watch;
use crate::model::{Components, Grid};
use crate::{Image, Mode, Options, Problem, Result};

fn grey(image: &Image, mode: Mode) -> Vec<f32> {
    let scale = if mode == Mode::Dark { -1.0 } else { 1.0 } / image.channels.len() as f32;
    let mut grey: Vec<f32> =
        (0..image.grid.len()).map(|i| scale * image.channels.iter().map(|plane| plane[i]).sum::<f32>()).collect();
    let [low] = filters::quantiles(&grey, [0.1]);
    filters::fill_missing(&mut grey, low);
    grey
}

fn signal(grid: &Grid, grey: &[f32], diameter: f32, spacing: [f32; 3]) -> Vec<f32> {
    let mut smooth = grey.to_vec();
    filters::gaussian(grid, &mut smooth, per_axis((0.05 * diameter).max(0.7), spacing));
    let mut background = smooth.clone();
    for filter in [filters::minimum, filters::maximum, filters::mean] {
        filter(grid, &mut background, per_axis(2.0 * diameter, spacing));
    }
    smooth.iter().zip(&background).map(|(value, floor)| value - floor).collect()
}

/// Positive inside objects, and about 1 at their peaks.
fn evidence(grid: &Grid, signal: &[f32], diameter: f32, floor: f32, spacing: [f32; 3]) -> Vec<f32> {
    let mut peak = signal.to_vec();
    filters::maximum(grid, &mut peak, per_axis(0.5 * diameter, spacing));
    filters::mean(grid, &mut peak, per_axis(0.25 * diameter, spacing));
    let level = |(value, peak): (&f32, &f32)| (value / (0.42 * peak).max(floor).max(1e-30) - 1.0).clamp(-1.0, 1.0);
    signal.iter().zip(&peak).map(level).collect()
}

pub(super) fn estimate(image: &Image, options: &Options) -> Result<Options> {
    let (grid, spacing, grey) = (&image.grid, image.spacing(), grey(image, options.mode));
    let noise = options.noise.map_or_else(|| filters::noise(grid, &grey), |noise| noise as f32);
    let (mut diameter, mut contrast) = (options.diameter.unwrap_or(30.0) as f32, 0.0);
    for _ in 0..2 {
        let signal = signal(grid, &grey, diameter, spacing);
        let sample = filters::sample(&signal);
        contrast = filters::quantiles(&signal, [0.999])[0];
        for _ in 0..8 {
            let mut above: Vec<f32> = sample.iter().copied().filter(|&value| value > 0.45 * contrast).collect();
            contrast = filters::quantile(&mut above, 0.5).max(0.0);
        }
        if options.diameter.is_none() {
            let evidence = evidence(grid, &signal, diameter, (0.35 * contrast).max(2.0 * noise), spacing);
            let mask: Vec<bool> = evidence.iter().map(|&level| level > 0.0).collect();
            let components = Components::find(grid, &mask, |inside| inside);
            let sizes = components.iter().map(|runs| runs.iter().map(|run| run.len()).sum::<usize>() as f32);
            let mut sizes: Vec<f32> = sizes.filter(|&size| size > 12.0).collect();
            let size = filters::quantile(&mut sizes, 0.6) * spacing.iter().product::<f32>();
            diameter = if grid.ndim == 2 { (1.27 * size).sqrt() } else { (1.91 * size).cbrt() }.max(4.0);
        }
    }
    let contrast = options.contrast.or(Some(contrast.into()));
    Ok(Options { diameter: Some(diameter.into()), contrast, noise: Some(noise.into()), ..options.clone() })
}

pub(super) fn build(image: &Image, options: &Options, _watch: &Watch) -> Result<Costs> {
    let (grid, spacing, settings) = (image.grid, image.spacing(), estimate(image, options)?);
    let [diameter, contrast, noise] = [settings.diameter, settings.contrast, settings.noise].map(|v| v.unwrap() as f32);
    let signal = signal(&grid, &grey(image, options.mode), diameter, spacing);
    let floor = (0.35 * contrast).max(2.0 * noise) * (1.5 - options.sensitivity as f32);
    let evidence = evidence(&grid, &signal, diameter, floor, spacing);
    let unary = [1.0, -1.0].map(|side| evidence.iter().map(|level| (side * level).max(0.0)).collect());
    let edge = |axis: usize| vec![0.2 * options.smoothness as f32 / spacing[axis]; grid.len()];
    let edges = [0, 1, 2].map(|axis| if grid.axes().contains(&axis) { edge(axis) } else { Vec::new() });
    let mut problem = Problem::from_costs(grid, edges, unary.into())?;
    problem.set_hulls("1=1".parse()?)?;
    Ok(Costs { problem, settings })
}
