//! Adds a whole cell at a click, with the nuclei that the run found there.
//!
//! The costs know the outline of a cell that was dropped or removed, and that outline is taken. Where they show no cell,
//! it is sought in the image like any other object.

use super::Attempt;
use super::editor::Editor;
use super::nuclei::{NUCLEUS_VALUE, Nucleus, holds, union};
use crate::capacity;
use crate::geometry::carve::{Anchor, CANDIDATE_BYTES, carve};
use crate::geometry::hull::hull_of;
use crate::geometry::{Point, Run, pixel_count, points};
use std::f64::consts::PI;

/// The label of a cell in the problem of cells and background.
const CELL: u32 = 1;

/// The costs show a cell if it is between these multiples of a typical cell's size.
const SIZES: [f64; 2] = [0.15, 20.0];

/// An unowned nucleus of less than this share of a typical nucleus' size was trimmed off another cell's.
const SLIVER: f64 = 0.1;

impl Editor<'_> {
    /// Makes a cell at a free pixel. `other_clicks` are as for [`Self::ensure_object`].
    pub(super) fn add_cell(&mut self, click: Point, other_clicks: &[Point]) -> Attempt<()> {
        let outline = match self.cell_in_costs(click, other_clicks) {
            Some(outline) => outline,
            None => Run::joined(self.search(click, other_clicks, CELL)?),
        };
        self.heed_cancel()?;

        // The cell takes the clicked nucleus and those that it mostly covers, and keeps clear of all others.
        let (number, mut own) = (self.new_number()?, self.unowned_nuclei(points(&outline).chain([click])));
        let least = SLIVER * self.size_of_round(self.settings.diameter.unwrap_or(0.0));
        let is_sliver = |nucleus: &mut Nucleus| !holds(nucleus, click) && (pixel_count(nucleus) as f64) < least;
        let slivers: Vec<Nucleus> = own.extract_if(.., is_sliver).collect();
        self.replace_nuclei(number, &slivers, &[]);
        let covered = |nucleus: &[Run]| points(nucleus).filter(|&point| holds(&outline, point)).count();
        own.retain(|nucleus| holds(nucleus, click) || 2 * covered(nucleus) >= pixel_count(nucleus));

        let whole = union(points(&outline).chain(own.iter().flat_map(|nucleus| points(nucleus))).chain([click]));
        let value = |point: Point| match self.is_nucleus(point) {
            _ if !self.is_free(point) => None,
            true => own.iter().any(|nucleus| holds(nucleus, point)).then_some(NUCLEUS_VALUE),
            false => Some(if holds(&whole, point) { 1.0 } else { self.preference(point, CELL) }),
        };
        let cell = if self.is_convex(CELL) {
            let hull = hull_of(&whole, self.grid().ndim);
            capacity::require("the added cell", CANDIDATE_BYTES * pixel_count(&hull) as u64)?;
            let candidates = points(&hull).map(|point| (point, value(point))).collect();
            carve(candidates, &[Anchor { point: click, clicks: 1 }], self.grid().ndim, || self.watch.cancelled())
                .unwrap_or_default()
        } else {
            points(&whole).filter(|&point| value(point).is_some()).collect()
        };
        self.draw(number, CELL, cell, click)?;
        own.retain(|nucleus| points(nucleus).any(|point| self.at(point) == number));
        let fitted: Vec<Nucleus> = own.iter().map(|nucleus| self.fitted(nucleus, number)).collect();
        self.replace_nuclei(number, &own, &fitted);
        Ok(())
    }

    /// The pixels round a click that cost less as a cell than as background, if they have the size of a cell.
    fn cell_in_costs(&self, click: Point, other_clicks: &[Point]) -> Option<Vec<Run>> {
        let is_open = self.open_to(click, other_clicks);
        let is_cell = |point: Point| self.preference(point, CELL) > 0.0 && is_open(point);
        let [least, most] = SIZES.map(|share| (share * self.size_of_round(self.typical_diameter())) as usize);
        let cell = is_cell(click).then(|| self.flood(click, most, is_cell))??;
        // A found nucleus always costs less than background, so only the cytoplasm shows that a cell was seen.
        (points(&cell).filter(|&point| !self.is_nucleus(point)).count() >= least).then_some(cell)
    }

    /// About how many pixels a disc or ball of this diameter has, where the stack is deep enough for it.
    fn size_of_round(&self, diameter: f64) -> f64 {
        let [depth, height, _] = self.spacing().map(f64::from);
        let slices = (2.0 / 3.0 * diameter / depth).clamp(1.0, self.grid().shape[0] as f64);
        slices * PI / 4.0 * diameter * diameter / height
    }
}
