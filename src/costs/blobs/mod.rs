//! The bright and dark modes: label 0 is background, and label 1 the convex objects.

use super::Costs;
use crate::control::Watch;
use crate::{Image, Mode, Options, Problem, Result};

pub(super) fn estimate(_image: &Image, options: &Options) -> Result<Options> {
    Ok(options.clone())
}

pub(super) fn build(image: &Image, options: &Options, _watch: &Watch) -> Result<Costs> {
    let (grid, pixels) = (image.grid, &image.channels[0]);
    let (low, high) = pixels.iter().fold((f32::MAX, f32::MIN), |(low, high), &v| (low.min(v), high.max(v)));
    let sign = if options.mode == Mode::Dark { -1.0 } else { 1.0 };
    let level = |v: &f32| if high > low && v.is_finite() { sign * ((v - low) / (high - low) - 0.5) } else { -0.5 };
    let unary = [1.0, -1.0].map(|side| pixels.iter().map(|v| 0.5 + side * level(v)).collect());
    let edges = [0, 1, 2].map(|axis| if grid.axes().contains(&axis) { vec![0.2; grid.len()] } else { Vec::new() });
    let mut problem = Problem::from_costs(grid, edges, unary.into())?;
    problem.set_hulls("1=1".parse()?)?;
    Ok(Costs { problem, settings: estimate(image, options)? })
}
