//! The options that depend on the image: sizes in units of length, the stains, and the rule for positive objects.

use super::source::Source;
use super::{Analysis, Layer, Role};
use crate::channels::Colours;
use crate::error::Result;
use crate::geometry::Bounds;
use crate::measure::{Headings, empty_table};
use crate::objects::ObjectKind;
use crate::options::Options;
use crate::options::length::micrometres_in;
use std::sync::Arc;

/// How far the part of an image that tells its range of values reaches from the middle.
const SAMPLE_REACH: i32 = 512;

impl Analysis {
    /// Fits the options to the image, after either has changed. A fault waits until the options are used, since what
    /// is set or attached next may mend it.
    pub(super) fn fit_options(&mut self) {
        let fitted = self.fitted_options().unwrap_or_else(|_| self.given.clone());
        let measured = |options: &Options| (options.grow, options.completes_objects(), options.stains.clone());
        if measured(&fitted) != measured(&self.options) {
            self.tables.clear();
        }
        self.options = fitted;
    }

    fn fitted_options(&self) -> Result<Options> {
        let in_micrometres = self.pixel_size().and_then(|size| {
            let scale = micrometres_in(&size.unit)?;
            Some(size.lengths.iter().map(|length| length * scale).collect::<Vec<_>>())
        });
        let mut options = self.given.in_pixels(in_micrometres.as_deref())?;
        if !options.stains.is_empty() {
            let may_have_alpha = self.measured_sources().iter().any(|it| it.channels.colours == Colours::LikelyRgb);
            options.stains.require_colours(self.measured_names().len(), may_have_alpha)?;
            // A host that holds only one tile cannot give the sample, and the pixels that are measured then stand in.
            if let Ok(sample) = self.range_sample() {
                options.stains = options.stains.with_white(&sample)?;
            }
        }
        Ok(options)
    }

    /// Refuses, before any work is done, the options that do not fit the image.
    pub fn require_fitting_options(&self) -> Result<()> {
        let check = || {
            let options = self.fitted_options()?;
            let inner = if self.mask(Role::Labels).is_some() { Vec::new() } else { Layer::inner(&options) };
            let [nuclei, spots] = [Layer::Nuclei, Layer::Spots].map(|layer| inner.contains(&layer));
            let columns = empty_table(self.ndim(), self.measured_names().len(), nuclei, spots, &options);
            columns.with_positive(&options.positive, &self.headings()).map(drop)
        };
        check().map_err(|error| if self.image.has_name() { error.within(self.image.name()) } else { error })
    }

    /// Values that show the range of the measured image.
    fn range_sample(&self) -> Result<Vec<Vec<f32>>> {
        let source = self.measured_sources()[0];
        if source.dtype == "uint8" || self.given.stains.white.is_some() {
            return Ok(Vec::new());
        }
        let (whole, mut middle) = (source.grid.bounds(), Bounds::at(source.grid.bounds().high.map(|end| end / 2)));
        middle = middle.grown(SAMPLE_REACH).in_slice(middle.low[0]).intersection(&whole);
        source.read(0, &source.channels.measured(), middle)
    }

    /// The sources whose channels the table measures. Labels that are their own image have none.
    pub(super) fn measured_sources(&self) -> Vec<&Source> {
        match self.mask(Role::Labels) {
            _ if !self.measured.is_empty() => self.measured.iter().collect(),
            Some(labels) if Arc::ptr_eq(&labels.source.pixels, &self.image.pixels) => Vec::new(),
            _ => vec![&self.image],
        }
    }

    /// The name of each measured channel, which may be empty.
    fn measured_names(&self) -> Vec<String> {
        let names = |source: &Source| {
            let channels = &source.channels;
            let colour = |at: usize| ["red", "green", "blue"].get(at).filter(|_| channels.colours == Colours::Rgb);
            let name = |at: usize| match channels.name(at) {
                "" => colour(at).copied().unwrap_or_default().to_string(),
                name => name.into(),
            };
            channels.measured().into_iter().map(name).collect::<Vec<_>>()
        };
        self.measured_sources().into_iter().flat_map(names).collect()
    }

    /// The headings under which people read the columns.
    pub(crate) fn headings(&self) -> Headings {
        Headings::new(&self.measured_names(), &self.options.stains.names)
    }

    /// What the outermost objects are.
    pub(super) fn kind(&self) -> ObjectKind {
        self.outlined_layers()[0].1
    }
}
