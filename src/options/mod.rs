//! The options of [`segment`](crate::segment()) and [`solve`](crate::solve()).

pub(crate) mod length;
mod parts;
pub(crate) mod rule;
mod sizes;
pub(crate) mod stains;
mod table;
mod unused;
mod value;

use crate::error::{Error, Result};
use crate::geometry::Directions;
use crate::network::{LearnedRoles, Model};
use crate::problem::Hulls;
use length::Quantity;
pub(crate) use parts::{CostOptions, Estimates, ObjectOptions, SolverOptions};
use rule::Rule;
use stains::Stains;
use std::collections::BTreeMap;
pub use table::{OptionKind, OptionSpec};
pub use value::{CellShape, Method, Mode};
pub(crate) use value::{ChannelUse, Hint};

/// Every option, under the names that the command, C, Python and Fiji use too.
///
/// [`Options::specs`] gives the range and help text of each. `None` means "automatic". The options `stains` and
/// `positive` have no field, and are given to [`Options::set`].
///
/// ```
/// let mut options = convexcut::Options::default();
/// options.mode = convexcut::Mode::Dark;
/// options.set("diameter", "24")?;
/// assert_eq!(options.diameter, Some(24.0));
/// # Ok::<(), convexcut::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// What the image shows.
    pub mode: Mode,
    /// A model from [`learn`](crate::learn()), to use in place of the embedded network.
    pub model: Option<Model>,
    /// The channel that shows the nuclei, by its number from 1 or its name; `auto`; or empty for none.
    pub nuclei: String,
    /// The channels that show whole cells, joined by commas; `auto`; or empty for none.
    pub cells: String,
    /// The channel that shows spots; `auto`; or empty for none.
    pub spots: String,
    /// Whether whole cells are convex.
    pub cell_shape: CellShape,
    /// From 0 to 1: higher finds fainter spots.
    pub spot_sensitivity: f64,
    /// The width of a typical object, in pixels along x.
    pub diameter: Option<f64>,
    /// The distance between slices, in pixels along x. Automatic: by the voxel size, or else estimated.
    pub slice_spacing: Option<f64>,
    /// The number of further searches for smaller objects, each at half the diameter of the one before.
    pub finer_scales: Option<usize>,
    /// The number of further searches for larger objects, each at twice the diameter of the one before.
    pub coarser_scales: Option<usize>,
    /// From 0 to 1: higher finds fainter objects.
    pub sensitivity: f64,
    /// From 0 to 1: higher splits clumps more readily.
    pub split: f64,
    /// Objects of a 2D image may lie partly behind one another. Tables then have their whole sizes too.
    pub overlap: bool,
    /// From 0 to 1: higher gives smoother outlines.
    pub smoothness: f64,
    /// Objects of fewer pixels are dropped.
    pub min_size: Option<usize>,
    /// Objects of more pixels are dropped. Automatic: none are.
    pub max_size: Option<usize>,
    /// Drops the objects that touch the border of the image, or of its region.
    pub drop_border: bool,
    /// Grows the objects until no gaps are left. They are then no longer guaranteed convex.
    pub tessellate: bool,
    /// The width of the ring that a [`Table`](crate::Table) measures round each object, in pixels along x.
    pub grow: f64,
    /// From 0 to 1: higher gives larger superpixels.
    pub coarseness: f64,
    /// The image of the superpixels mode is a boundary map.
    pub boundary_map: bool,
    /// The class, or the value of a mask, that is background.
    pub background: Option<usize>,
    /// Which classes may lie in the hull of which. Empty keeps the mode's or the problem's own.
    pub hull: Hulls,
    /// How far a typical object stands out from its background, in the image's units.
    pub contrast: Option<f64>,
    /// The value of a probability map that means a probability of 0.
    pub baseline: Option<f64>,
    /// The standard deviation of the noise, in the image's units.
    pub noise: Option<f64>,
    /// The lines along which objects are convex. `Auto` keeps the problem's own.
    pub directions: Directions,
    /// Whether the convexity constraints hold.
    pub convexity: bool,
    /// The gap to prove. Automatic: 0.02 for `solve`, and no proof for `segment`.
    pub gap: Option<f64>,
    /// The solver's time limit in seconds; building the costs is not counted.
    /// Automatic: 60 with a gap to prove, else none.
    pub time_limit: Option<f64>,
    /// The number of worker threads. Automatic: one for each core.
    pub threads: Option<usize>,
    /// The solver of [`solve`](crate::solve()). [`segment`](crate::segment()) always takes `Auto`.
    pub method: Method,
    /// The stains into which a table separates the colours.
    pub(crate) stains: Stains,
    /// The rule that gives a table the column `positive`.
    pub(crate) positive: Rule,
    /// The sizes that were given in a unit of length, by the names of their options. Their own fields are then at the
    /// defaults, until [`Self::in_pixels`] fills them in.
    pub(crate) in_units: BTreeMap<&'static str, Quantity>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            mode: Mode::Auto,
            model: None,
            nuclei: String::new(),
            cells: String::new(),
            spots: String::new(),
            cell_shape: CellShape::Auto,
            spot_sensitivity: 0.5,
            diameter: None,
            slice_spacing: None,
            finer_scales: None,
            coarser_scales: None,
            sensitivity: 0.5,
            split: 0.5,
            overlap: false,
            smoothness: 0.5,
            min_size: None,
            max_size: None,
            drop_border: false,
            tessellate: false,
            grow: 0.0,
            coarseness: 0.5,
            boundary_map: false,
            background: None,
            hull: Hulls::new(),
            contrast: None,
            baseline: None,
            noise: None,
            directions: Directions::Auto,
            convexity: true,
            gap: None,
            time_limit: None,
            threads: None,
            method: Method::Auto,
            stains: Stains::default(),
            positive: Rule::default(),
            in_units: BTreeMap::new(),
        }
    }
}

impl Options {
    /// The name, kind, range and help text of every option.
    pub fn specs() -> &'static [OptionSpec] {
        table::SPECS
    }

    /// Sets an option from text: a number, `true` or `false`, a choice, or `auto` where that is the default.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let spec = find(name)?;
        let mut changed = self.clone();
        let value = changed.take_unit(spec.name, value.trim(), spec.default_value())?;
        (spec.set)(&mut changed, &value)?;
        spec.check(&changed)?;
        *self = changed;
        Ok(())
    }

    /// An option's value, as the text that [`Self::set`] takes.
    pub fn get(&self, name: &str) -> Result<String> {
        Ok((find(name)?.get)(self))
    }

    /// The model that `segment` uses.
    pub(crate) fn model_or_embedded(&self) -> Result<Model> {
        self.for_costs().model_or_embedded()
    }

    /// The model that finds the outermost objects: the user's, or else the embedded one for these options.
    #[doc(hidden)]
    pub fn outermost_model(&self) -> Result<Model> {
        match &self.model {
            Some(model) => Ok(model.clone()),
            None if self.finds_cells() => Model::embedded_for_cells(),
            None => self.model_or_embedded(),
        }
    }

    /// The user's own model, if the mode uses a network.
    pub(crate) fn model_in_use(&self) -> Option<&Model> {
        self.model.as_ref().filter(|_| self.mode.is_learned())
    }

    /// Whether channels are given the roles of cells, nuclei or spots, in a mode that has such roles.
    pub(crate) fn has_roles(&self) -> bool {
        let is_given = [&self.cells, &self.nuclei, &self.spots].iter().any(|role| !role.is_empty());
        self.mode.is_learned() && (is_given || self.roles_of_model().is_some())
    }

    /// The roles that a model for whole cells has learned with. They count if neither cells nor nuclei are given.
    pub(crate) fn roles_of_model(&self) -> Option<&LearnedRoles> {
        self.model_in_use().filter(|_| self.cells.is_empty() && self.nuclei.is_empty())?.learned_roles()
    }

    /// The options with the [`Self::roles_of_model`] written into them.
    pub(crate) fn with_roles_of_model(&self) -> Self {
        match self.roles_of_model().cloned() {
            Some(LearnedRoles { nuclei, cells }) => Self { nuclei, cells, ..self.clone() },
            None => self.clone(),
        }
    }

    /// Whether the objects are whole cells, with their nuclei inside.
    pub(crate) fn finds_cells(&self) -> bool {
        self.has_roles() && (!self.cells.is_empty() || self.roles_of_model().is_some())
    }

    /// Whether the objects are spots, with no cells or nuclei round them.
    pub(crate) fn finds_only_spots(&self) -> bool {
        self.has_roles() && !self.finds_cells() && self.nuclei.is_empty()
    }

    /// The options for one layer by itself, on an image of just its channel. A model that finds the cells is left out.
    pub(crate) fn without_roles(&self) -> Self {
        let Self { nuclei, cells, spots, cell_shape, spot_sensitivity, .. } = Self::default();
        let model = self.model.clone().filter(|model| !(model.finds_cells() && self.finds_cells()));
        Self { nuclei, cells, spots, cell_shape, spot_sensitivity, model, ..self.clone() }
    }

    /// What the mode makes of an image's channels. A model may ask for channels of its own.
    pub(crate) fn channel_use(&self) -> ChannelUse {
        self.mode.channel_use()
    }

    /// Whether the mode takes its classes from the image's scribbles.
    pub(crate) fn uses_strokes(&self) -> bool {
        self.mode == Mode::Scribbles
    }

    /// Whether the mode runs the network, or may do so.
    pub(crate) fn may_run_network(&self) -> bool {
        self.mode.is_learned() || self.uses_strokes()
    }

    /// Whether the objects are completed behind those that hide them.
    pub(crate) fn completes_objects(&self) -> bool {
        self.overlap
            && (self.mode.is_learned() || self.mode == Mode::Mask)
            && !self.finds_cells()
            && !self.finds_only_spots()
    }

    /// Whether the problem gives each object a depth, and lets nearer objects dent it.
    pub(crate) fn has_depths(&self) -> bool {
        self.completes_objects() && self.mode.is_learned()
    }

    /// Whether the objects are grown to a tessellation: the option is set, and the mode has it.
    pub(crate) fn tessellates(&self) -> bool {
        self.tessellate
            && !self.has_depths()
            && !self.finds_cells()
            && !self.finds_only_spots()
            && matches!(self.mode, Mode::Auto | Mode::Membranes)
    }

    /// Refuses options that cannot be used as they are.
    pub(crate) fn validate(&self) -> Result<()> {
        self.require_pixels().and(self.require_ranges())
    }

    /// Refuses values that were written to the fields and are out of range.
    pub(crate) fn require_ranges(&self) -> Result<()> {
        self.directions.validate()?;
        if let Some((min, max)) = self.min_size.zip(self.max_size).filter(|(min, max)| min > max) {
            return Err(Error::argument("max_size", format!("{max} is less than min_size, which is {min}")));
        }
        Self::specs().iter().try_for_each(|spec| spec.check(self))
    }
}

fn find(name: &str) -> Result<&'static OptionSpec> {
    Options::specs().iter().find(|spec| spec.name == name).ok_or_else(|| {
        let names: Vec<_> = Options::specs().iter().map(|spec| spec.name).collect();
        Error::argument(name, format!("unknown option; the options are {}", names.join(", ")))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_default_reads_back() {
        for spec in Options::specs() {
            let mut options = Options::default();
            options.set(spec.name, &spec.default_value()).unwrap();
            assert_eq!(options, Options::default(), "{}", spec.name);
        }
    }

    #[test]
    fn a_refused_value_is_named_and_changes_nothing() {
        let mut options = Options::default();
        for (name, value, cause) in [
            ("sensitivity", "2", "from 0 to 1"),
            ("gap", "NaN", "at least 0"),
            ("diameter", "1,5", "not a number"),
            ("threads", "1.5", "not a whole number"),
            ("mode", "shiny", "bright, dark"),
            ("drop_border", "maybe", "true or false"),
            ("hull", "2=1", "must hold 2"),
            ("size", "3", "unknown option"),
        ] {
            let message = options.set(name, value).unwrap_err().to_string();
            assert!(message.starts_with(&format!("{name}: ")) && message.contains(cause), "{message}");
        }
        assert_eq!(options, Options::default());
        options.split = -1.0;
        assert!(options.validate().unwrap_err().to_string().starts_with("split: "));
    }
}
