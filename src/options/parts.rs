//! The options of each stage of the pipeline, and the values that can be estimated from an image.
//!
//! Users see one list of [`Options`]. Inside, a stage gets only its own part of it.

use super::Options;
use super::value::{Hint, Method};
use crate::error::{Error, Result};
use crate::geometry::Directions;
use crate::network::Model;
use crate::problem::Hulls;

/// The values that a mode estimates from the image unless the user gives them. Each is the option of the same name,
/// and `None` means that it is not known, or that the mode does not use it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Estimates {
    pub diameter: Option<f64>,
    pub slice_spacing: Option<f64>,
    pub finer_scales: Option<usize>,
    pub coarser_scales: Option<usize>,
    pub min_size: Option<usize>,
    pub background: Option<usize>,
    pub contrast: Option<f64>,
    pub baseline: Option<f64>,
    pub noise: Option<f64>,
}

/// What is asked of the costs.
#[derive(Clone, Debug)]
pub(crate) struct CostOptions {
    /// The values that the user gave, and that must therefore not be estimated.
    pub given: Estimates,
    pub hint: Hint,
    pub model: Option<Model>,
    pub sensitivity: f64,
    pub split: f64,
    pub smoothness: f64,
    pub coarseness: f64,
    pub boundary_map: bool,
    pub hull: Hulls,
    pub convexity: bool,
    /// Whether the objects are grown to a tessellation. It is false in a mode that has none.
    pub tessellate: bool,
    /// Whether nearer objects may dent those behind them.
    pub has_depths: bool,
}

/// What is asked of the solver.
#[derive(Clone, Debug)]
pub(crate) struct SolverOptions {
    pub directions: Directions,
    pub convexity: bool,
    pub gap: Option<f64>,
    pub time_limit: Option<f64>,
    pub method: Method,
}

/// Which of the solver's objects are kept.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ObjectOptions {
    pub min_size: usize,
    pub max_size: Option<usize>,
    pub drop_border: bool,
}

impl CostOptions {
    /// The user's model, or else the embedded one.
    pub fn model_or_embedded(&self) -> Result<Model> {
        if self.model.as_ref().is_some_and(Model::finds_cells) {
            let error =
                Error::argument("model", "it finds whole cells round their nuclei, and no cells were asked for");
            return Err(error.with_remedy("give {cells} too"));
        }
        self.model.clone().map_or_else(if self.has_depths { Model::embedded_for_heaps } else { Model::embedded }, Ok)
    }
}

impl Options {
    pub(crate) fn for_costs(&self) -> CostOptions {
        CostOptions {
            given: self.estimates(),
            hint: self.mode.hint().unwrap_or(Hint::None),
            model: self.model.clone(),
            sensitivity: self.sensitivity,
            split: self.split,
            smoothness: self.smoothness,
            coarseness: self.coarseness,
            boundary_map: self.boundary_map,
            hull: self.hull.clone(),
            convexity: self.convexity,
            tessellate: self.tessellates(),
            has_depths: self.has_depths(),
        }
    }

    pub(crate) fn for_solver(&self) -> SolverOptions {
        SolverOptions {
            directions: self.directions.clone(),
            convexity: self.convexity,
            gap: self.gap,
            time_limit: self.time_limit,
            method: self.method,
        }
    }

    pub(crate) fn for_objects(&self) -> ObjectOptions {
        ObjectOptions { min_size: self.min_size.unwrap_or(0), max_size: self.max_size, drop_border: self.drop_border }
    }

    /// The present values of the options that can be estimated.
    pub(crate) fn estimates(&self) -> Estimates {
        Estimates {
            diameter: self.diameter,
            slice_spacing: self.slice_spacing,
            finer_scales: self.finer_scales,
            coarser_scales: self.coarser_scales,
            min_size: self.min_size,
            background: self.background,
            contrast: self.contrast,
            baseline: self.baseline,
            noise: self.noise,
        }
    }

    /// The options that repeat a run which made these `estimates`.
    pub(crate) fn with_estimates(&self, estimates: &Estimates) -> Self {
        Self {
            diameter: estimates.diameter,
            slice_spacing: estimates.slice_spacing,
            finer_scales: estimates.finer_scales,
            coarser_scales: estimates.coarser_scales,
            min_size: estimates.min_size.map(|size| size.min(self.max_size.unwrap_or(size))),
            background: estimates.background,
            contrast: estimates.contrast,
            baseline: estimates.baseline,
            noise: estimates.noise,
            ..self.clone()
        }
    }
}
