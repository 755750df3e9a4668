//! The layers that lie within a result's objects: the nuclei of whole cells, and spots.
//!
//! Neither stores its parents. They are read from the present objects, so both layers follow every correction.

use crate::geometry::{Bounds, Grid, PackedLabels};
use crate::solve::Report;
use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub(crate) struct InnerLayers {
    /// 1 on the pixels of nuclei. No two nuclei of one cell touch.
    nuclei: Option<PackedLabels>,
    /// The numbered spots, and the proof of the problem that they solve.
    spots: Option<(PackedLabels, Report)>,
    /// What is added to the number of each spot, where the numbers run on from other frames.
    spot_offset: u32,
}

impl InnerLayers {
    pub fn set_nuclei(&mut self, grid: &Grid, mask: &[bool]) {
        self.nuclei = Some(PackedLabels::new(grid, mask));
    }

    pub fn set_spots(&mut self, grid: &Grid, numbers: &[u32], report: Report) {
        self.spots = Some((PackedLabels::new(grid, numbers), report));
    }

    /// The mask of the nuclei, for the edits that must change it.
    pub fn nuclei_mut(&mut self) -> Option<&mut PackedLabels> {
        self.nuclei.as_mut()
    }

    pub fn has_nuclei(&self) -> bool {
        self.nuclei.is_some()
    }

    pub fn has_spots(&self) -> bool {
        self.spots.is_some()
    }

    /// The nuclei within a box, each with the number that `cells` has there.
    pub fn nuclei(&self, bounds: Bounds, mut cells: Vec<u32>) -> Option<Vec<u32>> {
        cells.iter_mut().zip(self.nuclei.as_ref()?.cut(bounds)).for_each(|(number, mask)| *number *= mask);
        Some(cells)
    }

    /// The spots within a box.
    pub fn spots(&self, bounds: Bounds) -> Option<Vec<u32>> {
        let mut spots = self.spots.as_ref()?.0.cut(bounds);
        spots.iter_mut().filter(|number| **number != 0).for_each(|number| *number += self.spot_offset);
        Some(spots)
    }

    /// The numbers that the spots have.
    pub fn spot_numbers(&self) -> Range<u32> {
        let count = self.spots_report().map_or(0, |report| report.objects as u32);
        self.spot_offset + 1..self.spot_offset + 1 + count
    }

    pub fn number_spots_from(&mut self, first: u32) {
        self.spot_offset = first - 1;
    }

    /// The energy, the bound and the number of the spots.
    pub fn spots_report(&self) -> Option<&Report> {
        Some(&self.spots.as_ref()?.1)
    }
}
